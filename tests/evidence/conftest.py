import pytest

from tests.evidence.markets import EVENTFUL, GUIDEBOOK, built
from tests.support.reference import read_csv
from tests.support.shared_ledgers import copied


@pytest.fixture(scope="session")
def expected_levels():
    return read_csv(EVENTFUL, "expected-levels")


@pytest.fixture(scope="session")
def eventful(built_once, expected_levels):
    def build(folder):
        built(folder / "ledger.db", EVENTFUL / "input", through=expected_levels[-1]["date"])

    return built_once("eventful", build) / "ledger.db"


@pytest.fixture
def guidebook(built_once, tmp_path_factory):
    def build(folder):
        built(folder / "ledger.db", GUIDEBOOK / "input", through="2020-06-03")

    ledger = built_once("guidebook", build) / "ledger.db"
    return copied(ledger, tmp_path_factory.mktemp("guidebook") / "ledger.db")
