"""Where a state finds its events: in the log, or for prices in memory. No figure depends on which."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Protocol, cast

from ledger.entries import Entry, Fact
from ledger.events import AnyEvent, DayPrices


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


class WatchedSource(Source):
    """Calls `on_fetch` at each event. Days that are run again report no progress, so a server stops them here."""

    def __init__(self, log: Entries, on_fetch: Callable[[], None]) -> None:
        super().__init__(log)
        self._on_fetch = on_fetch

    def __call__(self, position: int) -> AnyEvent:
        self._on_fetch()
        return super().__call__(position)

    def each(self, positions: Sequence[int]) -> Iterator[tuple[int, AnyEvent]]:
        for found in super().each(positions):
            self._on_fetch()
            yield found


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


_MOST_AT_HAND = 100
_WEEK = timedelta(days=7)


class PriceEvents:
    """The price events in memory, by position.

    Those that are `waiting` for their day may not be stored yet, so they are never dropped.
    """

    def __init__(self) -> None:
        self.waiting: dict[int, DayPrices] = {}
        self._at_hand: dict[int, DayPrices] = {}
        self._ahead = timedelta(0)

    def copy(self) -> "PriceEvents":
        copy = PriceEvents()
        copy.waiting, copy._at_hand = dict(self.waiting), dict(self._at_hand)
        return copy

    def get(self, position: int) -> DayPrices | None:
        return self.waiting.get(position) or self._at_hand.get(position)

    def read_ahead(self, fetch: Source, positions_within: Callable[[timedelta], Iterable[int]]) -> None:
        """Loads the prices of the days to come.

        One read for many days is far quicker than one for each. Each read goes further than the last.
        """
        wanted = [position for position in positions_within(self._ahead) if position not in self.waiting]
        self._at_hand = cast(dict[int, DayPrices], dict(fetch.each(wanted)))
        self._ahead = min(2 * self._ahead + _WEEK, 9 * _WEEK)

    def put_by(self, positions: Iterable[int]) -> None:
        """Releases a closed day's events. The latest stay at hand, since hindsight mostly goes back only so far."""
        for position in positions:
            if used := self.waiting.pop(position, None):
                self._at_hand[position] = used
        while len(self._at_hand) > _MOST_AT_HAND:
            del self._at_hand[next(iter(self._at_hand))]
