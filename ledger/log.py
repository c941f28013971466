"""The append-only log: entries in order, each stored with the Merkle peak at its position.

Every entry that is read is checked against that peak first.
"""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from typing import Self

import msgspec

from ledger.entries import Entry, Fact, decode, encode, microseconds_of
from ledger.errors import DamagedLedgerError, LedgerError, LedgerReplacedError
from ledger.events import FORMAT_VERSION, TYPE_NAMES, LedgerStarted
from ledger.integrity import (
    Shared,
    audited_page,
    binary,
    entries_of,
    require_stored_hashes,
    require_to_follow,
    require_whole_write,
)
from ledger.messages import msg
from ledger.proofs.tree import HASH_SIZE, Tree, subtree_ends
from ledger.stores import Row, Store, create_store, open_store

_PAGE = 500
_RUN_BYTES = 4 << 20  # A seal of thousands of indices decodes to six times its size.


@dataclass
class _Footing:
    """The history that a piece of work began on, and the store's revision when it was last seen there."""

    revision: object
    size: int
    peaks: dict[int, bytes]
    appended: Tree | None = None


class _ThreadsWork(threading.local):
    footing: _Footing | None = None


class Log:
    """A ledger's entries, read from a store and appended to it."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._work = _ThreadsWork()
        self._started = store.revision(), self._read_identity()

    @classmethod
    def open(cls, location: str) -> Self:
        return cls._owning(open_store(location))

    @classmethod
    def _owning(cls, store: Store) -> Self:
        try:
            return cls(store)
        except LedgerError:
            store.close()
            raise

    @classmethod
    def create(cls, location: str, facts: Sequence[Fact], actor: str) -> Self:
        return cls._owning(create_store(location, _rows(_stamped(facts, actor, None), Tree())))

    @classmethod
    def restore(cls, location: str, encoded: Iterable[bytes]) -> Self:
        """Builds a new store from entries' exact bytes, so that it has the same root.

        Entries that `audited` would refuse leave no store behind.
        """
        return cls._owning(create_store(location, _restored_rows(encoded)))

    def close(self) -> None:
        self.store.close()

    @property
    def identity(self) -> LedgerStarted:
        """The first event of the ledger that is there now."""
        if (revision := self.store.revision()) != self._started[0]:
            self._started = revision, self._read_identity()
        return self._started[1]

    def size(self) -> int:
        size = self.store.size()
        self._require_footing()
        if (footing := self._work.footing) and size > footing.size:
            footing.size, footing.peaks = size, self.store.peaks(subtree_ends(size))
        return size

    @contextmanager
    def steady(self) -> Iterator[None]:
        """Holds the log to its history for a block. It may grow, but its replacement raises LedgerReplacedError.

        So no answer mixes two histories, and no write that was worked out on one lands on the other.
        """
        outer = self._work.footing
        revision, size = self.store.revision(), self.size()
        self._work.footing = _Footing(revision, size, self.store.peaks(subtree_ends(size)))
        try:
            yield
        finally:
            self._work.footing = outer

    def stamp(self, facts: Sequence[Fact], actor: str, after: int) -> list[Entry]:
        """The entries that `facts` would be if they were appended now, after position `after`."""
        return _stamped(facts, actor, self.entry(after))

    def append(self, entries: Sequence[Entry]) -> None:
        """Appends all the entries or none. Raises WriteConflictError if the log has grown since they were stamped."""
        if entries:
            tree = self.tree(entries[0].position - 1)
            self.append_rows(_rows(entries, tree))
            if footing := self._work.footing:
                footing.appended = tree

    def append_rows(self, rows: Sequence[Row]) -> None:
        """Appends rows that have their peaks already, and are known to follow this log's."""
        self._require_footing(even_if_unchanged=True)
        self.store.append(rows)

    def entry(self, position: int) -> Entry:
        return entries_of(self._rows_at([position]))[0]

    def suspect_entry(self, position: int) -> Entry | None:
        """What a row says, unchecked, if it can be read at all. It serves only to describe a fault."""
        for _, _, state in self.store.read_at([position]):
            with suppress(DamagedLedgerError):
                return decode(binary(state, position)[:-HASH_SIZE], position)
        return None

    def encoded(self, position: int) -> bytes:
        """The entry's bytes: the Merkle leaf."""
        return self._rows_at([position])[0][2][:-HASH_SIZE]

    def peak(self, position: int) -> bytes:
        return self._rows_at([position])[0][2][-HASH_SIZE:]

    def tree(self, size: int) -> Tree:
        """The tree of the first `size` entries, from a few stored peaks. Only `audited` hashes all below them."""
        footing = self._work.footing
        if footing and footing.appended and footing.appended.size == size:
            return footing.appended.copy()  # A write that is stored must not fail over one more read.
        peaks = {position: state[-HASH_SIZE:] for position, _, state in self._rows_at(subtree_ends(size))}
        return Tree.resumed(size, peaks.__getitem__)

    def entries(self, first: int, last: int, types: Sequence[str] = ()) -> Iterator[Entry]:
        runs = chain.from_iterable(map(_runs, self._pages(first, last, types)))
        return chain.from_iterable(map(entries_of, runs))

    def fact(self, position: int) -> Fact:
        """The event at a position, with its source and reason."""
        entry = self.entry(position)
        return Fact(entry.event, entry.source, entry.reason)

    def entries_at(self, positions: Iterable[int]) -> Iterator[Entry]:
        """The entries at these positions, in the log's order, and far quicker than one by one."""
        wanted = sorted(set(positions))
        for start in range(0, len(wanted), _PAGE):
            for run in _runs(self._rows_at(wanted[start : start + _PAGE])):
                yield from entries_of(run)

    def encoded_entries(
        self, first: int, last: int, types: Sequence[str] = ()
    ) -> Iterator[tuple[int, bytes]]:
        for rows in self._pages(first, last, types):
            for position, _, state in rows:
                yield position, state[:-HASH_SIZE]

    def rows(self, first: int, last: int) -> Iterator[Row]:
        """The stored rows themselves, each checked for its hash, its position and its type."""
        for run in chain.from_iterable(map(_runs, self._pages(first, last, ()))):
            entries_of(run)
            yield from run

    def audited(self, last: int, tree: Tree, shared: Shared | None = None) -> Iterator[Entry]:
        """Reads on from `tree`'s size to `last`, growing it, and checks each entry's place, hash and time."""
        return chain.from_iterable(self.audited_pages(last, tree, shared))

    def audited_pages(self, last: int, tree: Tree, shared: Shared | None = None) -> Iterator[list[Entry]]:
        previous = self.entry(tree.size) if tree.size else None
        while tree.size < last:
            sharing = shared if shared and tree.size < shared.through else None
            end = min(tree.size + _PAGE, last, sharing.through if sharing else last)
            page = self.store.read(tree.size + 1, end)
            self._require_footing()
            for rows in _runs(page):
                try:
                    entries = audited_page(rows, previous, tree, sharing)
                except DamagedLedgerError:
                    # One by one, the sound entries before the fault get through, and it is named exactly.
                    for row in rows:
                        entries = audited_page([row], previous, tree, sharing)
                        previous = entries[-1]
                        yield entries
                    raise
                previous = entries[-1]
                yield entries
        if previous and previous.write_end > last:
            require_whole_write(previous, self.size())

    def position_at(self, moment: datetime) -> int:
        """The last position that had been written at `moment`, or 0."""
        limit, low, high = microseconds_of(moment), 0, self.size()
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self.entry(middle).microseconds <= limit else (low, middle - 1)
        return low

    def _pages(self, first: int, last: int, types: Sequence[str]) -> Iterator[list[Row]]:
        for start in range(first, last + 1, _PAGE):
            end = min(start + _PAGE - 1, last)
            rows = self.store.read(start, end, types)
            if not types and len(rows) <= end - start:  # A short page is damage, unless the log ends there.
                yield self._rows_at(range(max(start, 1), min(end, self.size()) + 1))
            else:
                yield self._checked(rows)

    def _rows_at(self, positions: Sequence[int]) -> list[Row]:
        rows = self.store.read_at(positions)
        if missing := set(positions).difference(row[0] for row in rows):
            self._require_footing()
            raise DamagedLedgerError(msg("the event is missing"), min(missing))
        return self._checked(rows)

    def _checked(self, rows: list[Row]) -> list[Row]:
        try:
            require_stored_hashes(rows, self.store)
        finally:
            self._require_footing()  # Rows from two files would look like damage.
        return rows

    def _require_footing(self, *, even_if_unchanged: bool = False) -> None:
        footing = self._work.footing
        if footing and ((revision := self.store.revision()) != footing.revision or even_if_unchanged):
            if self.store.peaks(subtree_ends(footing.size)) != footing.peaks:
                raise LedgerReplacedError(
                    msg(
                        "{name} was replaced by another history while this command ran, so nothing was written. Check "
                        "that the right ledger is there, then run the command again",
                        name=self.store.name,
                    )
                )
            footing.revision = revision

    def _read_identity(self) -> LedgerStarted:
        return _start(self.encoded(1), self.store.name)


def _runs(rows: list[Row]) -> Iterator[list[Row]]:
    """Splits a page into parts that are small enough to decode at once. An empty page is one part."""
    start, size = 0, 0
    for end, (_, _, state) in enumerate(rows):
        if size >= _RUN_BYTES:
            yield rows[start:end]
            start, size = end, 0
        size += len(state) if state.__class__ is bytes else 0
    yield rows[start:]


def require_known_format(first_entry: bytes, name: str) -> None:
    """Refuses a ledger of a format that this program does not read.

    Every format keeps the first entry an array whose seventh item is a map with `format`.
    """
    try:
        version = int(msgspec.msgpack.decode(first_entry)[6]["format"])
    except (msgspec.DecodeError, ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
        raise DamagedLedgerError(msg("the first event does not start a ledger"), 1) from None
    if version > FORMAT_VERSION:
        raise LedgerError(
            msg(
                "{name} is in format {version}, newer than the format {format_version} that this program reads. "
                "Upgrade index-ledger",
                name=name,
                version=version,
                format_version=FORMAT_VERSION,
            )
        )


def _start(first_entry: bytes, name: str) -> LedgerStarted:
    require_known_format(first_entry, name)
    event = decode(first_entry, 1).event
    if not isinstance(event, LedgerStarted):
        raise DamagedLedgerError(msg("the first event does not start a ledger"), 1)
    return event


def _restored_rows(encoded: Iterable[bytes]) -> Iterator[Row]:
    tree, previous = Tree(), None
    for position, data in enumerate(encoded, 1):
        if position == 1:
            _start(data, "the ledger to restore")
        entry = decode(data, position)
        require_to_follow(previous, entry, position)
        previous = entry
        yield position, entry.type, data + tree.append(data)
    if previous is None:
        raise LedgerError("there are no events to restore")
    require_whole_write(previous, tree.size)


def _stamped(facts: Sequence[Fact], actor: str, previous: Entry | None) -> list[Entry]:
    now = microseconds_of(datetime.now(UTC))
    # Ledger time never runs backward, even when the clock does.
    time, after = (max(now, previous.microseconds), previous.position) if previous else (max(now, 0), 0)
    end = after + len(facts)
    return [
        Entry(position, end, time, actor, fact.reason, fact.source, fact.event)
        for position, fact in enumerate(facts, after + 1)
    ]


def _rows(entries: Sequence[Entry], tree: Tree) -> list[Row]:
    rows: list[Row] = []
    for start in range(0, len(entries), _PAGE):  # So that a long write's bytes are not held twice.
        page = entries[start : start + _PAGE]
        encoded = list(map(encode, page))
        rows += [
            (entry.position, TYPE_NAMES[entry.event.__class__], data + peak)
            for entry, data, peak in zip(page, encoded, tree.extend(encoded), strict=True)
        ]
    return rows
