"""The exchange's daily price limits, as in force since 2010, and its ticks. Prices are in 10^-4 yen."""

from bisect import bisect_left, bisect_right
from datetime import date

import numpy as np

from ledger.columns import Integers
from ledger.limits import PRICE_SCALE

WIDENING = 4

# From this base price up, this width; both in yen.
_WIDTHS = [(0, 30), (100, 50), (200, 80), (500, 100), (700, 150)] + [
    (floor * scale, width * scale)
    for scale in (1, 10, 100, 1_000, 10_000)
    for floor, width in ((1000, 300), (1500, 400), (2000, 500), (3000, 700), (5000, 1000), (7000, 1500))
    if floor * scale <= 50_000_000
]
# Up to this price, this tick. These are the coarser ticks, which give the wider limit.
_TICKS = [
    (ceiling * scale, tick * scale)
    for scale in (1, 10, 100, 1_000, 10_000)
    for ceiling, tick in ((3000, 1), (5000, 5))
] + [(10**12, 100_000)]
# The finest ticks of any issue, each up to its price. Half yen went up to 5,000 yen before this day.
_HALF_YEN_TO_3000_FROM = date(2015, 9, 24)
_FINEST_TICKS = np.array([1_000, 5_000, 10_000, 50_000, 100_000])
_CEILINGS = np.array([1_000, 3_000, 10_000, 30_000]) * PRICE_SCALE
_EARLIER_CEILINGS = np.array([1_000, 5_000, 10_000, 50_000]) * PRICE_SCALE


def width(base: int) -> int:
    return _WIDTHS[bisect_right(_WIDTHS, base // PRICE_SCALE, key=lambda row: row[0]) - 1][1] * PRICE_SCALE


def tick(price: int) -> int:
    return _TICKS[bisect_left(_TICKS, price, key=lambda row: row[0] * PRICE_SCALE)][1] * PRICE_SCALE


def upper_limit(base: int, times: int = 1) -> int:
    """The highest price that a day allows from `base`.

    A theoretical base price is itself rounded to a tick first; the higher one is allowed for.
    """
    base = _up_to_tick(base)
    return _up_to_tick(base + times * width(base))


def lower_limit(base: int, times: int = 1) -> int:
    lowest = base - times * width(_up_to_tick(base))
    return max(lowest - lowest % tick(base), 0)


def can_reach(base: int, price: int, sessions: int = 1, at_limit: int = 0) -> bool:
    """Whether so many days in a row at the limit, after `at_limit` such days, could take `base` to `price`."""
    rising, bound = price > base, base
    for days in range(at_limit, at_limit + sessions):
        bound = (upper_limit if rising else lower_limit)(bound, WIDENING if days >= 2 else 1)
    return price <= bound if rising else price >= bound


def base_price(lower: int, upper: int, near: int) -> int | None:
    """The price that a day's limits were set from, if they follow the table. One side may have been widened."""
    found = []
    for step in (yen * PRICE_SCALE for _, yen in _WIDTHS if yen * PRICE_SCALE <= upper):
        if lower > PRICE_SCALE and width(base := lower + step) == step:
            found += [base for times in (1, WIDENING) if abs(base + times * step - upper) <= 2 * tick(upper)]
        if width(base := upper - step) == step:
            floored = lower <= PRICE_SCALE and base - step <= PRICE_SCALE
            if floored or abs(max(base - WIDENING * step, PRICE_SCALE) - lower) <= 2 * tick(upper):
                found.append(base)
    return min(found, key=lambda base: abs(base - near), default=None)


def off_the_tick(prices: Integers, day: date) -> Integers:
    """The places of the prices that no issue could have traded at."""
    ceilings = _CEILINGS if day >= _HALF_YEN_TO_3000_FROM else _EARLIER_CEILINGS
    # Most are whole yen below the first tick of five, and dividing by one number is far quicker than by many.
    odd = np.flatnonzero((prices // PRICE_SCALE * PRICE_SCALE != prices) | (prices > ceilings[2]))
    chosen = prices.take(odd)
    return odd.compress(chosen % _FINEST_TICKS.take(ceilings.searchsorted(chosen)) > 0)


def _up_to_tick(price: int) -> int:
    return price + -price % tick(price)
