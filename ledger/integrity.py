"""What stored rows must hold to: each in its place, with its hash and its type, in a whole write, in time order."""

from collections.abc import Sequence
from hashlib import sha256

from ledger.entries import Entry, decode, decode_all
from ledger.errors import DamagedLedgerError
from ledger.events import TYPE_NAMES
from ledger.messages import msg
from ledger.proofs.tree import HASH_SIZE, Tree, peak_of, positions_under
from ledger.stores import Row, Store

_NOT_BINARY = msg("the stored event is not binary data")
_WRONG_HASH = msg(
    "the stored hash does not match, so this event was changed, moved or inserted after it was written"
)


class Shared:
    """An audit that two processes share.

    The entries up to `through` are read by two processes. One checks their hashes, and the other all else.

    That is sound if `bytes_read` comes to the same in both.
    """

    def __init__(self, through: int, *, hashed_elsewhere: bool) -> None:
        self.through, self.hashed_elsewhere, self.bytes_read = through, hashed_elsewhere, sha256()


def audited_page(
    rows: Sequence[Row], previous: Entry | None, tree: Tree, shared: Shared | None
) -> list[Entry]:
    """The entries that follow `previous`. `tree` grows by all of them, or none.

    A fault anywhere in the page is reported at its first position.
    """
    first = tree.size + 1
    positions, topics, states = zip(*rows, strict=True) if rows else ((), (), ())
    if not rows or positions != tuple(range(first, first + len(rows))):
        raise DamagedLedgerError(msg("the event is missing"), first)
    if {*map(type, states)} != {bytes}:
        raise DamagedLedgerError(_NOT_BINARY, first)
    encoded, peaks = [state[:-HASH_SIZE] for state in states], [state[-HASH_SIZE:] for state in states]
    is_ours_to_hash = not (shared and shared.hashed_elsewhere)
    if is_ours_to_hash and tree.copy().extend(encoded) != peaks:
        raise DamagedLedgerError(_WRONG_HASH, first)
    entries = decode_all(encoded, first)
    if not (shared and is_ours_to_hash):
        _require_in_place(entries, positions, topics, previous)
    tree.extend_by_peaks(peaks)
    if shared:
        shared.bytes_read.update(b"".join(states))
    return entries


def _require_in_place(
    entries: list[Entry], positions: tuple[int, ...], topics: tuple[str, ...], previous: Entry | None
) -> None:
    if tuple([entry.position for entry in entries]) != positions:
        raise _misplaced(entries[0], positions[0])
    is_one_write = len({e.write_end for e in entries}) == len({e.microseconds for e in entries}) == 1
    # What holds for both ends of a write holds between them.
    for entry in (entries[0], entries[-1]) if is_one_write else entries:
        require_to_follow(previous, entry, entry.position)
        previous = entry
    if tuple([TYPE_NAMES[entry.event.__class__] for entry in entries]) != topics:
        raise _mislabelled(entries[0], topics[0])


def require_stored_hashes(rows: Sequence[Row], store: Store) -> None:
    """Holds any rows to their peaks, at the cost of one more query and about two hashes a row."""
    peaks = {position: binary(state, position)[-HASH_SIZE:] for position, _, state in rows}
    needed = {under for position in peaks if not position & 1 for under in positions_under(position)}
    if absent := sorted(needed - peaks.keys()):
        stored = store.peaks(absent)
        for position in absent:
            if position not in stored:
                raise DamagedLedgerError(msg("the event is missing"), position)
            peaks[position] = binary(stored[position], position)
    peak_at = peaks.__getitem__
    for position, _, state in rows:
        if peak_of(position, state[:-HASH_SIZE], peak_at) != peaks[position]:
            # The fault may lie in an earlier peak that this one is made from.
            require_stored_hashes(store.read_at(positions_under(position)), store)
            raise DamagedLedgerError(_WRONG_HASH, position)


def entries_of(rows: Sequence[Row]) -> list[Entry]:
    """Decodes rows, and checks each one's position and type.

    A row at an odd position keeps a fitting hash when it is moved, and no hash covers the type column.
    """
    entries = []
    for position, topic, state in rows:
        entry = decode(state[:-HASH_SIZE], position)
        if entry.position != position:
            raise _misplaced(entry, position)
        if TYPE_NAMES[entry.event.__class__] != topic:
            raise _mislabelled(entry, topic)
        entries.append(entry)
    return entries


def require_to_follow(previous: Entry | None, entry: Entry, position: int) -> None:
    time, write_end = (previous.microseconds, previous.write_end) if previous else (0, 0)
    if entry.position != position:
        raise _misplaced(entry, position)
    if entry.microseconds < time:
        raise DamagedLedgerError(msg("ledger time runs backward"), position)
    if entry.write_end < position or position <= write_end != entry.write_end:
        raise DamagedLedgerError(msg("the event is not part of the write that it lies in"), position)


def require_whole_write(entry: Entry, size: int) -> None:
    if entry.write_end > size:
        raise DamagedLedgerError(
            msg(
                "the event is missing: the log ends inside a write that ran to position {write_end}",
                write_end=entry.write_end,
            ),
            size + 1,
        )


def binary(state: object, position: int) -> bytes:
    if not isinstance(state, bytes):
        raise DamagedLedgerError(_NOT_BINARY, position)
    return state


def _misplaced(entry: Entry, position: int) -> DamagedLedgerError:
    return DamagedLedgerError(
        msg("the event was written as number {position}", position=entry.position), position
    )


def _mislabelled(entry: Entry, topic: str) -> DamagedLedgerError:
    cause = msg("the type column says {topic!r}, not {type!r}", topic=topic, type=entry.type)
    return DamagedLedgerError(cause, entry.position)
