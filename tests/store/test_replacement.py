"""Another file is put in a ledger's place while the ledger is open."""

import shutil
from decimal import Decimal

import pytest

from commands import IndexLedger
from ledger.errors import LedgerReplacedError, StorageError
from ledger.log import Log
from tests.store.backdoor import facts, started, write
from tests.support.market import Market
from tests.support.program import run

ways = pytest.mark.parametrize("put", [shutil.move, shutil.copyfile], ids=["mv", "cp"])


@pytest.fixture
def twins(tmp_path, keep):
    """An open log, and a file that shares its first three entries and has as many writes."""
    path, twin = tmp_path / "ledger.db", tmp_path / "twin.db"
    started(str(path), 3).close()
    shutil.copyfile(path, twin)
    write(other := Log.open(str(twin)), 2, "theirs")
    other.close()
    write(log := keep(Log.open(str(path))), 2, "ours  ")
    return log, twin


@ways
def test_an_open_ledger_seals_from_the_file_that_is_there_now(tmp_path, put):
    market = Market(tmp_path).open()
    market.close("2021-06-01")
    shutil.copyfile(market.path, twin := tmp_path / "twin.db")
    with IndexLedger(twin) as other:
        other.record(market.file("date,code,close\n2021-06-02,1001,1100\n2021-06-02,1002,250"))
    market.trade("2021-06-02", {"2021-06-02": {"1001": 1020}})
    assert market.ledger.state("topix", "2021-06-02").constituents[0].price == 1020

    put(twin, market.path)
    market.ledger.close("2021-06-02")
    assert market.figure("2021-06-02") == Decimal("1050.00")  # 550m + 500m over a base of 1,000m.
    market.ledger.disconnect()
    run("verify", market.path)


@ways
def test_a_replacement_in_the_middle_of_some_work_stops_its_reads_and_its_write(twins, put):
    log, twin = twins
    with log.steady():
        entries = log.stamp(facts(1), "tester", 5)
        put(twin, log.store.path)
        for step in (log.size, lambda: log.entry(2), lambda: log.append(entries)):
            with pytest.raises(LedgerReplacedError):
                step()
    assert (log.size(), log.entry(5).reason) == (5, "theirs")


@ways
def test_a_longer_copy_of_the_same_history_is_no_replacement(twins, put):
    log, twin = twins
    shutil.copyfile(log.store.path, twin)
    write(longer := Log.open(str(twin)), 1)
    longer.close()
    with log.steady():
        put(twin, log.store.path)
        assert log.entry(log.size()).position == 6


def test_the_identity_is_that_of_the_ledger_there_now(twins, tmp_path):
    log, _ = twins
    run("init", tmp_path / "new.db")
    shutil.move(tmp_path / "new.db", log.store.path)
    assert log.identity.ledger_id != "test"


def test_a_deleted_ledger_gives_no_more_answers(twins):
    log, _ = twins
    log.store.path.unlink()
    with pytest.raises(StorageError, match="cannot be opened"):
        log.entry(2)
