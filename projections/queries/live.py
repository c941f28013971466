"""One day's price levels as its ticks arrive. Time is the ticks' own: microseconds since midnight in Tokyo."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
from msgspec import Struct

from ledger.columns import code_keys, pack
from ledger.errors import LedgerError
from ledger.events import VARIANTS, DayPrices
from ledger.numbers import EXACT
from projections.engine.loop.day import close_day, lead_in, open_day, simulate
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.rules.arithmetic import as_amount, level
from projections.rules.calendar import DAY, TOKYO
from projections.rules.views import TOPIX_FAMILY

SECOND = 1_000_000
WHOLE_DAY = 86_400 * SECOND
_MARKET_OPENS = 9 * 3_600 * SECOND
_BROAD_STYLES = {
    f"{group}-{style}" for group in ("topix", "topix-500", "topix-small") for style in ("value", "growth")
}


class LiveLevel(Shown, Struct, frozen=True, gc=False):
    """An index's level at one moment.

    `final` marks the levels at the end of the ticks: those that `close` would seal for the same prices.
    """

    time: datetime
    index: str
    level: Decimal
    variant: str = "price"
    final: bool = False


class OutOfOrderError(ValueError):
    """A tick is earlier than one that was taken before it."""


def interval_seconds(state: State, index: str, day: date) -> int | None:
    """How often an index is published, or None if at the close only.

    Style 2020 IV.1; Style 2023 III.1(1); JPX V.1; Mothers IV.1.
    """
    if index in TOPIX_FAMILY and index not in _BROAD_STYLES:
        return None
    return int(state.rulebook(index, day).parameters.get("live_seconds", 0)) or None


class LiveDay:
    """A day in progress.

    It opens `day` on `state`, which it uses up. With `closing`, the end gives every index and variant.
    """

    def __init__(self, state: State, day: date, indices: Sequence[str], *, closing: bool) -> None:
        self.day = day
        self.notes: list[str] = []
        self._state, self._closing = state, closing
        self._midnight = datetime.combine(day, time(), TOKYO)
        self._run_up()
        self._pre_open = open_day(state, day)
        self.notes += [finding.cause for finding in self._pre_open.findings if finding.stops_close]

        calculated = [n for n, i in state.core.indices.items() if i.running or n in self._pre_open.starting]
        self._wanted = [name for name in calculated if not indices or name in indices]
        self._intervals = self._choose_intervals(indices)
        lists = {state.view_of(name).list_id for name in calculated}
        self._tables = {list_id: state.tables[list_id] for list_id in lists}
        self._slots = {
            code: state.prices.slot(code)
            for code, issue in state.book.issues.items()
            if not lists.isdisjoint(issue.holdings)
        }
        self._frozen = set(state.book.frozen)
        self._moved: dict[int, int] = {}
        self._booked: dict[int, int] = {}
        self._quoted_at: dict[str, int] = {}
        self._levels: dict[str, Decimal] = {}
        self._now = -1
        self._boundary = -1

    def tick(self, at: int, code: str, price: int, is_quote: bool) -> Sequence[LiveLevel]:
        """Takes a price in 1/10,000 yen. Returns the levels at each boundary before `at` not yet given."""
        slot = self._slots.get(code)
        if slot is None:
            return ()
        due: Sequence[LiveLevel] = ()
        if at != self._now:
            if at < self._now:
                raise OutOfOrderError(
                    f"its time {self._moment(at).time()} is before {self._moment(self._now).time()}, "
                    "which an earlier line has reached"
                )
            if self._now < 0:
                self._boundary = self._boundary_from(at)
            if at > self._boundary:
                due = list(self._levels_before(at))
            self._now = at
        if is_quote:
            self._quoted_at[code] = at
        elif self._quoted_at.get(code) == at:
            return due  # Only a later trade ends a quote.
        if code not in self._frozen:
            self._moved[slot] = price
        return due

    def finish(self) -> list[LiveLevel]:
        """Closes the day as `close` would, at each issue's last tick."""
        self._book_prices()
        moment = self._moment(self._now if self._now >= 0 else _MARKET_OPENS)
        shown, variants = (self._wanted, VARIANTS) if self._closing else (self._intervals, VARIANTS[:1])
        seal = close_day(self._pre_open, self._as_price_events()).seal
        return [
            LiveLevel(moment, figures.index, value, variant, final=True)
            for figures in seal.figures
            if figures.index in shown
            for variant, value in zip(variants, figures.levels, strict=False)
        ]

    def _as_price_events(self) -> list[DayPrices]:
        if not self._booked:
            return []
        keys = code_keys([self._state.prices.codes[slot] for slot in self._booked])
        closes, order = np.array(list(self._booked.values()), np.int64), keys.argsort()
        return [DayPrices(self.day, pack(keys[order]), pack(closes[order]), row_steps=pack(0 * closes))]

    def _run_up(self) -> None:
        state, first = self._state, self._state.next_open_day()
        assert first is not None and first <= self.day
        lead_in(state, first)
        if first < self.day:
            for _ in simulate(state, self.day - DAY, first=first, depth="figures"):
                pass
            self.notes.append(
                f"pro-forma: the days from {first} are not closed, so {self.day} opens from the prices known so far"
            )

    def _choose_intervals(self, named: Sequence[str]) -> dict[str, int]:
        for name in named:
            if name not in self._wanted:
                raise LedgerError(f"{name} is not calculated on {self.day}. See `indices`")
        intervals = {}
        for name in self._wanted:
            seconds = interval_seconds(self._state, name, self.day)
            if seconds and name in self._pre_open.starting:
                self.notes.append(f"{name} starts at the close of {self.day}, so it has no base yet")
            elif seconds:
                intervals[name] = seconds * SECOND
            elif named and not self._closing:
                raise LedgerError(
                    f"{name} is published at the close only. Add --closing to get it at the end"
                )
        if not intervals and not self._closing:
            self.notes.append(f"no index is live on {self.day}. Add --closing to get the levels at the end")
        return intervals

    def _boundary_from(self, at: int) -> int:
        return min((at + -at % interval for interval in self._intervals.values()), default=WHOLE_DAY)

    def _levels_before(self, at: int) -> Iterator[LiveLevel]:
        self._book_prices()
        values: dict[str, list[int]] = {}
        while self._boundary < at:
            moment = self._moment(self._boundary)
            for name, interval in self._intervals.items():
                if self._boundary % interval == 0:
                    if name not in self._levels:
                        self._levels[name] = self._level(name, values)
                    yield LiveLevel(moment, name, self._levels[name])
            self._boundary = self._boundary_from(self._boundary + 1)

    def _level(self, name: str, values: dict[str, list[int]]) -> Decimal:
        """An index's price level at the ticks so far.

        `values` remembers each list's market values, which all of its views share.
        """
        view, index = self._state.view_of(name), self._state.core.indices[name]
        if view.list_id not in values:
            values[view.list_id] = self._tables[view.list_id].market_values(self._state.prices.last)
        assert index.bases is not None
        market_value = as_amount(values[view.list_id][view.slot])
        return level(EXACT.multiply(market_value, index.definition.base_value), index.bases[0])

    def _book_prices(self) -> None:
        if self._moved:
            self._state.prices.last[list(self._moved)] = list(self._moved.values())
            self._booked |= self._moved
            self._moved.clear()
            self._levels.clear()

    def _moment(self, at: int) -> datetime:
        return self._midnight + timedelta(microseconds=at)
