import pytest

from commands import IndexLedger
from tests.web import mistakes
from tests.web.explorers import ACTOR, NAME, REASON, client_of


@pytest.fixture(scope="session")
def gap_folder(built_once):
    """`gap.db`, with its mistakes sealed, and `official.csv`."""
    return built_once("gap", mistakes.build)


@pytest.fixture(scope="module")
def gap_client(gap_folder):
    with client_of(gap_folder / "gap.db", official=gap_folder / "official.csv") as client:
        yield client


@pytest.fixture(scope="module")
def client(_demo_folder):
    """The sample market's explorer. It only reads, so tests may share it."""
    with client_of(_demo_folder / "demo.db") as client:
        yield client


@pytest.fixture(scope="session")
def hostile_db(tmp_path_factory):
    """A ledger in which all that a person can word is markup or a formula."""
    path = tmp_path_factory.mktemp("hostile") / "hostile.db"
    start = "2024-04-01"
    issue = {"name": NAME, "date": start, "listed_shares": 1_000_000, "ffw": 1}
    index = {"index": "own", "name": NAME, "rulebook": "topix-2020", "base_date": start, "base_value": 100}
    days = [start, "2024-04-02", "2024-04-03", "2024-04-04"]
    late = {"id": "=late", "code": "1001", "type": "public_offering", "announced": start, "date": start}
    with IndexLedger.init(path, actor=ACTOR, reason=REASON) as ledger:
        ledger.record(
            [issue | {"code": "1001"}],
            [index],
            [{"date": start, "index": "own", "code": "1001", "change": "add"}],
            [{"date": day, "code": "1001", "close": 500 + n} for n, day in enumerate(days)],
            reason=REASON,
        )
        ledger.close(days[2])
        ledger.record([late | {"shares": 1000}, late | {"id": "other", "shares": 7}], reason=REASON)
        ledger.withdraw("other", reason=REASON)
        ledger.close(days[3], reason=REASON)
    return path


@pytest.fixture(scope="session")
def wordy_db(tmp_path_factory):
    """A ledger whose names, actor and reasons are long and have no space to break at."""
    path, word = tmp_path_factory.mktemp("wordy") / "wordy.db", "index_operations_" * 7
    start, days = "2024-04-01", ["2024-04-01", "2024-04-02"]
    with IndexLedger.init(path, actor=f"{word}@example.com") as ledger:
        ledger.record(
            [{"code": "1001", "name": word, "date": start, "listed_shares": 10**9, "ffw": 1}],
            [{"index": "own", "name": word, "rulebook": "topix-2020", "base_date": start, "base_value": 100}],
            [{"date": start, "index": "own", "code": "1001", "change": "add"}],
            [{"date": day, "code": "1001", "close": 500} for day in days],
        )
        ledger.close(days[1])
        ledger.record([{"date": days[1], "code": "1001", "close": 501}], reason=f"https://example.com/{word}")
    return path
