"""The price events that are in memory, so that a run of days seldom reads the log. No figure depends on which."""

from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import cast

from ledger.events import DayPrices
from projections.engine.state.source import Source

_MOST_AT_HAND = 100
_WEEK = timedelta(days=7)


class PriceEvents:
    """By position. Those that are `waiting` for their day may not be stored yet, so they are never dropped."""

    def __init__(self) -> None:
        self.waiting: dict[int, DayPrices] = {}
        self._at_hand: dict[int, DayPrices] = {}
        self._ahead = timedelta(0)

    def get(self, position: int) -> DayPrices | None:
        return self.waiting.get(position) or self._at_hand.get(position)

    def read_ahead(self, fetch: Source, positions_within: Callable[[timedelta], Iterable[int]]) -> None:
        """One read for many days is far quicker than one for each. Each read goes further than the last."""
        wanted = [position for position in positions_within(self._ahead) if position not in self.waiting]
        self._at_hand = cast(dict[int, DayPrices], dict(fetch.each(wanted)))
        self._ahead = min(2 * self._ahead + _WEEK, 9 * _WEEK)

    def put_by(self, positions: Iterable[int]) -> None:
        """Their day is closed. The latest stay at hand, since hindsight mostly goes back only so far."""
        for position in positions:
            if used := self.waiting.pop(position, None):
                self._at_hand[position] = used
        while len(self._at_hand) > _MOST_AT_HAND:
            del self._at_hand[next(iter(self._at_hand))]
