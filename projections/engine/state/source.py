"""Where a state finds the events that it no longer holds."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

from ledger.entries import Entry, Fact
from ledger.events import AnyEvent


class Entries(Protocol):
    def entry(self, position: int) -> Entry: ...

    def entries_at(self, positions: Iterable[int]) -> Iterator[Entry]: ...


class Source:
    """The events of a log, by position."""

    def __init__(self, log: Entries) -> None:
        self._log = log

    def __call__(self, position: int) -> AnyEvent:
        return self._log.entry(position).event

    def each(self, positions: Sequence[int]) -> Iterator[tuple[int, AnyEvent]]:
        """The events at those positions, in the log's order."""
        return ((entry.position, entry.event) for entry in self._log.entries_at(positions))

    def with_draft(self, after: int, draft: Sequence[Fact]) -> "Source":
        """These events up to position `after`, and then facts that are not appended. The draft may still grow."""
        return _WithDraft(self, after, draft)


class _WithDraft(Source):
    def __init__(self, earlier: Source, after: int, draft: Sequence[Fact]) -> None:
        self._earlier, self._after, self._draft = earlier, after, draft

    def __call__(self, position: int) -> AnyEvent:
        drafted = position - self._after
        return self._draft[drafted - 1].event if drafted > 0 else self._earlier(position)

    def each(self, positions: Sequence[int]) -> Iterator[tuple[int, AnyEvent]]:
        drafted = sorted(p for p in positions if p > self._after)
        yield from self._earlier.each([p for p in positions if p <= self._after] if drafted else positions)
        yield from ((position, self(position)) for position in drafted)
