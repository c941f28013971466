"""Where a state finds the events that it no longer holds."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

from ledger.entries import Entry, Fact
from ledger.events import AnyEvent


class Entries(Protocol):
    def entry(self, position: int) -> Entry: ...

    def entries_at(self, positions: Iterable[int]) -> Iterator[Entry]: ...


class Source:
    """A log's events, and after position `after` those of a `draft` that is not appended yet."""

    def __init__(self, log: Entries, after: int = 0, draft: Sequence[Fact] | None = None) -> None:
        self._log, self._after, self._draft = log, after, draft

    def __call__(self, position: int) -> AnyEvent:
        if self._draft is not None and position > self._after:
            return self._draft[position - self._after - 1].event
        return self._log.entry(position).event

    def each(self, positions: Sequence[int]) -> Iterator[tuple[int, AnyEvent]]:
        """In the log's order."""
        drafted = [] if self._draft is None else sorted(p for p in positions if p > self._after)
        stored = [p for p in positions if p <= self._after] if drafted else positions
        yield from ((entry.position, entry.event) for entry in self._log.entries_at(stored))
        yield from ((position, self(position)) for position in drafted)

    def with_draft(self, after: int, draft: Sequence[Fact]) -> "Source":
        return Source(self._log, after, draft)
