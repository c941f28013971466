"""Changes made behind the triggers' back, on every back end."""

from contextlib import closing

import pytest
from msgspec.structs import replace

from ledger.entries import encode
from ledger.errors import DamagedLedgerError
from ledger.log import Log
from ledger.proofs.tree import Tree
from tests.store.backdoor import audit, execute, remove_triggers, started, write


@pytest.fixture
def log(location, keep):
    """Two writes: positions 1 to 4, and 5 to 7."""
    log = keep(started(location, 4))
    write(log, 3)
    remove_triggers(location)
    return log


def first_bad_position(location):
    with pytest.raises(DamagedLedgerError) as caught, closing(Log.open(location)) as log:
        audit(log)
    return caught.value.position


def change(location, position, column, value):
    execute(location, f"UPDATE stored_events SET {column} = ? WHERE originator_version = ?", value, position)


def test_a_changed_byte_of_an_event_or_its_hash_is_found(location, log):
    for position in (1, 4, 7):
        [(_, _, state)] = log.store.read(position, position)
        for at in (0, len(state) - 33, len(state) - 1):
            change(location, position, "state", state[:at] + bytes([state[at] ^ 1]) + state[at + 1 :])
            assert first_bad_position(location) == position
        change(location, position, "state", state)
    assert len(audit(log)) == 7


READINGS = {
    "entry": lambda log, position: log.entry(position),
    "encoded": lambda log, position: log.encoded(position),
    "entries_at": lambda log, position: list(log.entries_at([position, 7])),
    "entries": lambda log, position: list(log.entries(2, 7)),
    "by type": lambda log, position: list(log.encoded_entries(position, 7, ["tax-rate-set"])),
    "tree": lambda log, position: log.tree(position),
}


def test_every_way_of_reading_checks_the_hash_and_names_the_position(location, log):
    for position in range(2, 8):
        [(_, _, state)] = log.store.read(position, position)
        for at in (len(state) - 33, len(state) - 1):  # The rate's digit, and the peak.
            change(location, position, "state", state[:at] + bytes([state[at] ^ 1]) + state[at + 1 :])
            for name, read in READINGS.items():
                with pytest.raises(DamagedLedgerError) as caught:
                    read(log, position)
                assert caught.value.position == position, name
        change(location, position, "state", state)


def test_a_damaged_peak_is_named_and_not_the_sound_entry_that_rests_on_it(location, log):
    [(_, _, state)] = log.store.read(2, 2)
    change(location, 2, "state", state[:-32] + bytes(32))
    with pytest.raises(DamagedLedgerError, match="position 2"):
        log.entry(4)
    assert log.entry(5).position == 5


def test_a_changed_or_emptied_type_or_state_is_found(location, log):
    for position, column, value in [
        (6, "topic", "tax-rate-sel"),
        (5, "topic", None),
        (4, "state", None),
        (3, "state", b""),
    ]:
        change(location, position, column, value)
        assert first_bad_position(location) == position


def test_a_changed_stream_or_position_is_found(location, log):
    change(location, 7, "originator_version", 2**62)
    assert first_bad_position(location) == 7
    change(location, 3, "originator_id", "ledges")
    assert (first_bad_position(location), log.store.stray_rows()) == (3, 1)
    execute(location, "UPDATE stored_events SET originator_id = 'ledges'")
    assert (first_bad_position(location), log.store.stray_rows()) == (1, 7)


def test_a_deleted_row_is_found_even_by_plain_reading(location, log):
    execute(location, "DELETE FROM stored_events WHERE originator_version = 3")
    assert first_bad_position(location) == 3
    with pytest.raises(DamagedLedgerError, match="position 3"):
        list(log.entries(1, 7))


def test_an_emptied_ledger_is_damaged_and_not_unknown(location, log):
    execute(location, "DELETE FROM stored_events")
    assert first_bad_position(location) == 1


def test_a_tail_cut_inside_a_write_is_found(location, log):
    execute(location, "DELETE FROM stored_events WHERE originator_version = 7")
    assert first_bad_position(location) == 7


def test_an_inserted_row_is_found(location, log):
    [(_, topic, state)] = log.store.read(3, 3)
    insert = "INSERT INTO stored_events VALUES (?, ?, ?, ?)"
    execute(location, insert, "other", 8, topic, state)
    execute(location, insert, "ledger", 0, topic, state)
    assert (len(audit(log)), log.store.stray_rows()) == (7, 2)
    for position in (7, 6, 5, 4):
        change(location, position, "originator_version", position + 1)
    execute(location, insert, "ledger", 4, topic, state)
    assert first_bad_position(location) == 4


def test_reordered_rows_are_found(location, log):
    # At odd positions a row's peak is its own leaf hash, so these two still match their hashes.
    for old, new in [(3, 99), (5, 3), (99, 5)]:
        change(location, old, "originator_version", new)
    assert first_bad_position(location) == 3
    with pytest.raises(DamagedLedgerError, match="position 5: the event was written as number 3"):
        log.entry(5)


def test_a_backdated_or_regrouped_event_is_found_despite_a_fitting_hash(location, log):
    last = log.entry(7)
    for forged in (replace(last, microseconds=0), replace(last, write_end=8)):
        change(location, 7, "state", encode(forged) + Tree().append(encode(forged)))
        assert first_bad_position(location) == 7
