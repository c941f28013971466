"""The exchange's ticks and daily price limits, by date. Tables are in yen, and prices in 10^-4 yen."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date
from math import inf

import numpy as np

from ledger.columns import Integers
from ledger.limits import PRICE_SCALE

WIDENING = 4
LEAST_MOVE_TO_A_LIMIT = 8  # No limit is below an eighth of the base price.

Table = Sequence[tuple[float, float]]


def _repeated(*rows: tuple[float, float]) -> Table:
    """The rows, and again at each power of ten, up to 50,000,000 yen."""
    every = ((price * 10**power, step * 10**power) for power in range(5) for price, step in rows)
    return [row for row in every if row[0] <= 50_000_000]


def _by_liquidity(*ticks: float) -> Table:
    rows = list(zip((100, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000), ticks, strict=True))
    return [*rows[:-3], *_repeated(*rows[-3:]), (inf, ticks[-1] * 1000)]


class Edition:
    """The tables in force from a day. Which table of ticks an issue has is not known, so any of them will do.

    `widths` has the daily limit from each base price up. Each of `ticks` has the tick up to each price, and the
    last is the coarsest, which gives the widest limits.
    """

    def __init__(self, since: date, widths: Table, *ticks: Table) -> None:
        self.since = since
        self._floors, self._widths = _scaled(widths)
        self._ceilings, self._ticks = _scaled(ticks[-1])
        self._tables = [np.array(_scaled(table)) for table in ticks]
        self._whole_yen_to = max(
            price for price, tick in zip(*_scaled(ticks[0]), strict=True) if tick <= PRICE_SCALE
        )

    def width(self, base: int) -> int:
        return self._widths[bisect_right(self._floors, base) - 1]

    def upper_limit(self, base: int, times: int = 1) -> int:
        """The highest price that a day allows from `base`.

        A theoretical base price is itself rounded to a tick first; the higher one is allowed for.
        """
        base = self._up_to_tick(base)
        return self._up_to_tick(base + times * self.width(base))

    def lower_limit(self, base: int, times: int = 1) -> int:
        lowest = max(base - times * self.width(self._up_to_tick(base)), 0)
        return lowest - max(lowest % self._tick(base), lowest % self._tick(lowest))

    def can_reach(self, base: int, price: int, sessions: int = 1, at_limit: int = 0) -> bool:
        """Whether so many days in a row at the limit, after `at_limit` such days, could take `base` to `price`."""
        rising, bound = price > base, base
        for days in range(at_limit, at_limit + sessions):
            bound = (self.upper_limit if rising else self.lower_limit)(bound, WIDENING if days >= 2 else 1)
        return price <= bound if rising else price >= bound

    def base_price(self, lower: int, upper: int, near: int) -> int | None:
        """The price that a day's limits were set from, if they follow the table. One side may have been widened."""
        found, slack = [], 2 * self._tick(upper)
        for step in (width for width in self._widths if width <= upper):
            if lower > PRICE_SCALE and self.width(base := lower + step) == step:
                found += [base for times in (1, WIDENING) if abs(base + times * step - upper) <= slack]
            if self.width(base := upper - step) == step:
                floored = lower <= PRICE_SCALE and base - step <= PRICE_SCALE
                if floored or abs(max(base - WIDENING * step, PRICE_SCALE) - lower) <= slack:
                    found.append(base)
        return min(found, key=lambda base: abs(base - near), default=None)

    def off_the_tick(self, prices: Integers) -> Integers:
        """The places of the prices that no issue could have traded at."""
        # Most are small and in whole yen, and dividing by one number is far quicker than by many.
        odd = np.flatnonzero((prices // PRICE_SCALE * PRICE_SCALE != prices) | (prices > self._whole_yen_to))
        for table in self._tables:
            if len(odd):
                chosen = prices.take(odd)
                odd = odd.compress(chosen % table[1].take(table[0].searchsorted(chosen)) > 0)
        return odd

    def ticks(self, prices: Integers, *, finest: bool) -> Integers:
        """The tick at each price, in the finest table or the coarsest."""
        ceilings, ticks = self._tables[0 if finest else -1]
        found: Integers = ticks.take(ceilings.searchsorted(prices))
        return found

    def _tick(self, price: int) -> int:
        return self._ticks[bisect_left(self._ceilings, price)]

    def _up_to_tick(self, price: int) -> int:
        return price + -price % self._tick(price)


def _scaled(table: Table) -> tuple[list[int], list[int]]:
    prices = [round(min(price * PRICE_SCALE, 2**63 - 1)) for price, _ in table]
    return prices, [round(step * PRICE_SCALE) for _, step in table]


_WIDTHS_OF_2010 = [
    *((0, 30), (100, 50), (200, 80), (500, 100), (700, 150)),
    *_repeated((1000, 300), (1500, 400), (2000, 500), (3000, 700), (5000, 1000), (7000, 1500)),
]
_ORDINARY_TICKS = [*_repeated((3000, 1), (5000, 5)), (inf, 100_000)]
_EDITIONS = (
    Edition(
        date.min,
        _WIDTHS_OF_2010,
        [(1000, 0.1), (5000, 0.5), (10_000, 1), (50_000, 5), (inf, 10)],
        _ORDINARY_TICKS,
    ),
    Edition(
        date(2015, 9, 24),
        _WIDTHS_OF_2010,
        [(1000, 0.1), (3000, 0.5), (10_000, 1), (30_000, 5), (inf, 10)],
        _ORDINARY_TICKS,
    ),
    Edition(  # Tables A, B and C, from a secondary source.
        date(2027, 3, 1),
        _WIDTHS_OF_2010,
        _by_liquidity(0.1, 0.1, 0.1, 0.2, 0.5, 1, 2, 5, 10),
        _by_liquidity(0.1, 0.1, 0.1, 0.5, 1, 2, 5, 10, 20),
        _by_liquidity(0.1, 0.5, 1, 2, 5, 10, 20, 50, 100),
    ),
)


def on(day: date) -> Edition:
    """The tables for a price of that day."""
    return next(edition for edition in reversed(_EDITIONS) if edition.since <= day)
