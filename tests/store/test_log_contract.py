"""What a log promises on every back end."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import UTC, datetime

import msgspec
import pytest
from freezegun import freeze_time

from ledger.errors import CheckFailedError, LedgerError, WriteConflictError
from ledger.log import Log
from ledger.proofs.tree import Tree
from ledger.stores import create_store, open_store
from tests.proofs import plain_tree
from tests.store.backdoor import audit, facts, started, write


def leaves(log):
    return [data for _, data in log.encoded_entries(1, log.size())]


def test_what_is_appended_is_read_back_under_the_rfcs_root(location, keep):
    writer = keep(started(location, 2))
    write(writer, 3, "why")
    write(writer, 0)

    log = keep(Log.open(location))
    assert log.identity.ledger_id == "test"
    assert [(entry.position, entry.write_end, entry.reason) for entry in audit(log)] == [
        *[(1, 2, None), (2, 2, None)],
        *[(3, 5, "why"), (4, 5, "why"), (5, 5, "why")],
    ]
    assert [entry.event for entry in log.entries(3, 99)] == [fact.event for fact in facts(3)]
    for size in range(6):
        assert log.tree(size).root() == plain_tree.root(leaves(log)[:size])


def test_the_slower_of_two_writers_is_told_and_stores_nothing(location, keep):
    quick, slow = keep(started(location)), keep(Log.open(location))
    stale = slow.stamp(facts(3), "slow", 1)
    write(quick, 1)
    with pytest.raises(WriteConflictError):
        slow.append(stale)
    assert [entry.actor for entry in audit(slow)] == ["tester", "tester"]


def test_eight_writers_at_once_store_each_acknowledged_write_once(location, keep):
    log = keep(started(location))

    def write_twice(name):
        with closing(Log.open(location)) as own:
            waiting = [f"{name}1", f"{name}2"]
            while waiting:
                with suppress(WriteConflictError):
                    write(own, 3, waiting[0])
                    waiting.pop(0)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write_twice, "abcdefgh"))
    reasons = [entry.reason for entry in audit(log)[1:]]
    assert reasons[0::3] == reasons[1::3] == reasons[2::3]
    assert sorted(reasons[::3]) == [name + turn for name in "abcdefgh" for turn in "12"]


def test_a_log_of_several_pages_is_read_whole_and_an_audit_can_resume(location, keep):
    log = keep(started(location, 4_001))
    assert [entry.position for entry in log.entries(1, 4_001)] == list(range(1, 4_002))
    assert [entry.position for entry in log.entries(1, 4_001, ["ledger-started"])] == [1]
    tree = Tree()
    assert len(list(log.audited(1_999, tree))) == 1_999
    assert len(list(log.audited(4_001, tree))) == 2_002
    assert tree.root() == plain_tree.root(leaves(log))


def test_a_restored_log_has_the_same_root_and_goes_on(location, keep, tmp_path):
    original = leaves(keep(started(str(tmp_path / "original.db"), 13)))
    restored = keep(Log.restore(location, iter(original)))
    assert restored.tree(13).root() == plain_tree.root(original)
    write(restored, 1)
    assert len(audit(restored)) == 14


def test_entries_that_are_no_whole_log_are_not_restored(location, keep, tmp_path):
    one, two, three = leaves(keep(started(str(tmp_path / "original.db"), 3)))
    for entries, message in [
        ([], "no events"),
        ([two, three], "does not start a ledger"),
        ([one, three, two], "position 2: the event was written as number 3"),
        ([one, two], "position 3: the event is missing"),
        ([one, two, b"junk"], "position 3: the entry cannot be decoded"),
    ]:
        with pytest.raises(LedgerError, match=message):
            Log.restore(location, entries)
    with pytest.raises(LedgerError, match="start one with `init`"):
        open_store(location)


def test_ledger_time_never_runs_backward(location, keep):
    def day(number):
        return datetime(2024, 3, number, tzinfo=UTC)

    log = None
    for number in (10, 20, 5, 25):
        # The driver's deadlines keep the real clock.
        with freeze_time(day(number), ignore=["psycopg"]):
            if log:
                write(log, 1)
            else:
                log = keep(started(location))
    assert [entry.time for entry in audit(log)] == [day(10), day(20), day(20), day(25)]
    assert [log.position_at(day(number)) for number in (9, 10, 19, 20, 25, 30)] == [0, 1, 1, 3, 4, 4]


def test_a_newer_format_asks_for_an_upgrade(location):
    first = msgspec.msgpack.encode([1, 1, 0, "", None, None, {"format": 99, "new": 1}, "also new"])
    create_store(location, [(1, "ledger-started", first + plain_tree.root([first]))]).close()
    with pytest.raises(LedgerError, match=r"format 99.*Upgrade") as caught:
        Log.open(location)
    assert not isinstance(caught.value, CheckFailedError)


def test_large_entries_that_are_decoded_a_few_at_a_time_all_come_in_order(location, keep):
    log = keep(started(location))
    write(log, 7, "x" * 2_000_000)
    for entries in (audit(log), log.entries(1, 8), log.entries_at(range(1, 9))):
        assert [entry.position for entry in entries] == [1, 2, 3, 4, 5, 6, 7, 8]
