"""The contract that every store keeps."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from eventsourcing.persistence import StoredEvent

Row = tuple[int, str, bytes]
"""Position, type name, and the entry's bytes followed by the Merkle peak at that position."""

# One stream, whose version is the log position: two writers cannot both take the next one.
STREAM = "ledger"
TABLE = "stored_events"
FIRST_TYPE = "ledger-started"
APPLICATION_ID = b"IxLg"  # In the header of a SQLite ledger.


class Store(ABC):
    """The rows of one log.

    Safe to share between threads. Reading never writes. Errors are those of `ledger.errors`.
    """

    name: str
    """For messages: it never holds a password."""

    path: Path | None
    """The file, if the store is one."""

    @abstractmethod
    def size(self) -> int:
        """The highest position, or 0."""

    @abstractmethod
    def read(self, first: int, last: int, types: Sequence[str] = ()) -> list[Row]:
        """The rows from `first` to `last`, both included, in order; with `types`, only those."""

    @abstractmethod
    def read_at(self, positions: Sequence[int]) -> list[Row]:
        """The rows at these positions, in the log's order."""

    @abstractmethod
    def peaks(self, positions: Sequence[int]) -> dict[int, bytes]:
        """The stored peak at each of these positions that has a row."""

    def revision(self) -> object:
        """A value that changes whenever the store's file is written or replaced. It reads no row."""
        return None

    @abstractmethod
    def append(self, rows: Sequence[Row]) -> None:
        """Stores all rows durably, or none. Raises WriteConflictError unless they follow the last row."""

    @abstractmethod
    def stray_rows(self) -> int:
        """How many rows of the table lie outside the stream's positions from 1 up."""

    @abstractmethod
    def is_append_only(self) -> bool:
        """Whether the triggers that refuse changes are in place."""

    @abstractmethod
    def close(self) -> None: ...


class BackEnd(Store):
    """A store that lasts."""

    @classmethod
    @abstractmethod
    def open(cls, location: str) -> Self: ...

    @classmethod
    @abstractmethod
    def create(cls, location: str, rows: Iterable[Row]) -> Self: ...

    @classmethod
    def require_room(cls, location: str) -> None:
        """Raises if it is plain already that `create` would fail there."""


def stored_events(rows: Iterable[Row]) -> "list[StoredEvent]":
    from eventsourcing.persistence import StoredEvent

    return [StoredEvent(STREAM, position, topic, state) for position, topic, state in rows]
