"""The recorded prices and vendors' hints of any day, open or closed, looked up issue by issue."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from ledger.columns import Integers, code_key, unpack
from ledger.events import DayPrices
from ledger.prices import latest_limits, latest_prices, prices_used
from projections.engine.state.state import State

LOOK_AROUND = 10  # business days
_WHOLE_MARKET = 3_000  # issues: how a format 1 ledger, which cannot mark such a file, knows one


class Session:
    """One day's price events."""

    def __init__(self, events: Sequence[DayPrices]) -> None:
        self.events = events
        self.split_ratios = {code: r for event in events for code, r in (event.split_ratios or {}).items()}
        self.rights_ratios = {code: r for event in events for code, r in (event.rights_ratios or {}).items()}

    @cached_property
    def columns(self) -> tuple[Integers, Integers]:
        """The code keys in order, and the price used for each."""
        if not self.events:
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        if len(self.events) == 1:
            return unpack(self.events[0].codes), prices_used(self.events[0])
        keys, closes, quotes = latest_prices(self.events)
        return keys, np.where(quotes > 0, quotes, closes)

    @cached_property
    def limit_columns(self) -> tuple[Integers, Integers, Integers] | None:
        return latest_limits(self.events)

    def is_whole_market(self, *, by_size: bool) -> bool:
        if by_size:
            return len(self.columns[0]) >= _WHOLE_MARKET
        return any(event.whole_market for event in self.events)

    def lists(self, code: str) -> bool:
        """Whether the issue has a row, with or without a trade."""
        return _place(self.columns[0], code) is not None

    def price(self, code: str) -> int:
        place = _place(self.columns[0], code)
        return 0 if place is None else self.columns[1].item(place)

    def limits(self, code: str) -> tuple[int, int] | None:
        if not (columns := self.limit_columns) or (place := _place(columns[0], code)) is None:
            return None
        return columns[1].item(place), columns[2].item(place)


class PriceHistory:
    def __init__(self, state: State) -> None:
        self._state = state
        self.session = lru_cache(maxsize=8 * LOOK_AROUND)(self._session)

    def _session(self, day: date) -> Session:
        """A correction is the better evidence, even before a rectification takes it up."""
        file = self._state.day_record(day)
        standing = [p for p in file.prices + file.corrections if p not in self._state.core.withdrawn]
        return Session([self._state.price_event(position) for position in standing])

    def trade_before(self, code: str, day: date) -> tuple[date, int] | None:
        relisting = self._state.book.listed_again.get(code)
        for _ in range(LOOK_AROUND):
            day = self._state.calendar.before(day)
            if relisting and day < relisting.listed:
                break
            if price := self.session(day).price(code):
                return day, price
        return None

    def trade_from(self, code: str, day: date) -> tuple[date, int] | None:
        for _ in range(LOOK_AROUND):
            if price := self.session(day).price(code):
                return day, price
            day = self._state.calendar.next(day)
        return None


def _place(keys: Integers, code: str) -> int | None:
    place = int(keys.searchsorted(key := code_key(code)))
    return place if place < len(keys) and keys[place] == key else None
