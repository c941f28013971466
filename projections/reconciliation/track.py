"""One index's gap, period by period, beside what each of its issues did in those periods."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np

from ledger.columns import Integers
from ledger.limits import PRICE_SCALE
from projections.queries.panel import Flags, Floats, Panel
from projections.reconciliation.levels import Closes
from projections.rules.arithmetic import SHARE
from projections.rules.views import View

_USUAL_SPREAD = 0.012
_NARROWEST_SPREAD = 0.003
_DAYS_OF_TRUST = 8  # An issue's own spread counts as much as the market's once it has this many days.
_MEDIAN_TO_SCALE = 0.765  # of Student's t with three degrees of freedom
_SAME = 1e-9


class Track:
    """One index's gap and holdings, as arrays with a row for each period.

    A period runs from one official close to the next, and is usually a day.
    Columns are the issues that the index ever holds; `columns` gives their places in the panel.
    `gap` is our return less the official one.
    """

    def __init__(self, panel: Panel, index: str, variant: str, closes: Closes) -> None:
        self.panel, self.index, self.variant, self.closes = panel, index, variant, closes
        self.view: View = panel.views[index]
        self.rows, self._corrections = closes.rows[1:], list[int]()
        self.dates: list[date] = [panel.days[row] for row in self.rows]
        shares = panel.index_shares(self.view)
        self.columns: Integers = np.flatnonzero(shares[closes.rows[0] : closes.rows[-1] + 1].any(axis=0))
        shares, price = shares[:, self.columns], panel.price[:, self.columns]
        self.shares, self.price = shares[self.rows], price[self.rows]
        self.traded: Flags = panel.traded[self.rows][:, self.columns]
        self.gross = self.compounded(panel.gross[:, self.columns])
        self.previous_shares, self.previous_price = shares[closes.rows[:-1]], price[closes.rows[:-1]]
        self._held_before = self.previous_shares * self.previous_price
        self.theirs: Floats = closes.theirs[1:] / closes.theirs[:-1]
        self.ours: Floats = closes.ours[1:] / closes.ours[:-1]
        self.gap: Floats = self.ours - self.theirs
        at_the_open = self.shares * self.price / self.gross
        self.growth: Floats = np.divide(
            at_the_open,
            self._held_before,
            out=np.ones_like(at_the_open),
            where=at_the_open * self._held_before > 0,
        )
        """What our own changes of shares did to each holding before the open."""
        self.value: Floats = at_the_open.sum(axis=1)
        self.weight: Floats = at_the_open / self.value[:, None]

    def allow_for_jumps(self) -> None:
        """Allows for a late fact or a rectification, which moves the level before any price does.

        Where that narrowed the gap it was a correction, and is no fault. Otherwise it counts as its issue's move.
        """
        by_prices = (self.weight * self.gross).sum(axis=1)
        apart = np.abs(self.closes.ours / self.closes.theirs - 1)
        is_one_day = np.diff(self.closes.rows) == 1
        for period in np.flatnonzero(is_one_day & (np.abs(by_prices - self.ours) > _SAME)).tolist():
            if apart[period + 1] < apart[period] + abs(by_prices[period] - self.theirs[period]):
                self.ours[period] = by_prices[period]
                self._corrections.append(period)
            else:
                self._open_at_adjusted_values(period)
        self.gap = self.ours - self.theirs

    def mended_on(self, trace: Floats) -> date | None:
        """The day on which the level jumped back by at least half of what this trace had made, and it ended."""
        last, made = int(np.flatnonzero(trace).max(initial=0)), float(trace.sum())
        for period in self._corrections:
            jump = self.closes.ours[period + 1] / self.closes.ours[period] - self.ours[period]
            if period > last and made and -jump / made > 0.5:
                return self.dates[period]
        return None

    def compounded(self, daily: Floats) -> Floats:
        first, last = self.closes.rows[0] + 1, self.closes.rows[-1] + 1
        if last - first == len(self.rows):
            return daily[first:last]
        return np.multiply.reduceat(daily[first:last], self.closes.rows[:-1] + 1 - first, axis=0)

    @cached_property
    def basis(self) -> Floats:
        return self.price / self.gross

    @cached_property
    def market_move(self) -> Floats:
        """The logarithm of the usual issue's move: the median where there are enough, else the official one."""
        if len(self.columns) < 20:
            return np.log(self.theirs)
        sample = self.gross[:, :: max(1, len(self.columns) // 200)]
        return np.log(np.median(sample, axis=1))

    @cached_property
    def spread(self) -> Floats:
        """How far each issue usually moves against the market in a period."""
        recent = np.abs(np.log(self.gross[-60:]) - self.market_move[-60:, None])
        usual = float(np.median(recent)) / _MEDIAN_TO_SCALE if recent.size >= 20 else _USUAL_SPREAD
        own = np.median(recent, axis=0) / _MEDIAN_TO_SCALE if len(recent) > 4 else usual + 0 * recent[0]
        blended = (own * len(recent) + usual * _DAYS_OF_TRUST) / (len(recent) + _DAYS_OF_TRUST)
        return np.maximum(blended, _NARROWEST_SPREAD)

    @cached_property
    def excess_trace(self) -> Floats:
        """The gap that each issue would make if all of our shares of it were too many."""
        return self.weight * (self.gross - self.theirs[:, None])

    def places_of(self, codes: Sequence[str]) -> Flags:
        return np.isin(self.columns, [self.panel.columns.get(code, -1) for code in codes])

    def place_of(self, code: str) -> int:
        return int(self.places_of([code]).argmax())

    def code(self, place: int) -> str:
        return self.panel.codes[int(self.columns[place])]

    def _open_at_adjusted_values(self, period: int) -> None:
        places = {self.code(place): place for place in np.flatnonzero(self.shares[period]).tolist()}
        at_the_open = self._held_before[period].copy()
        touched = set()
        for line in self.panel.lines_on(self.dates[period])[0]:
            if line.list_id == self.view.list_id and line.code in places:
                change = self.view.shares(line.after) - self.view.shares(line.before)
                at_the_open[places[line.code]] += change / SHARE * line.price / PRICE_SCALE
                touched.add(places[line.code])
        values = self.weight[period] * self.value[period]
        for place in touched:
            if at_the_open[place] > 0:
                values[place] = at_the_open[place]
                self.gross[period, place] = (
                    self.shares[period, place] * self.price[period, place] / values[place]
                )
        self.value[period] = values.sum()
        self.weight[period] = values / self.value[period]
