"""What each issue added to an index's level on each day. `attribution` and `explain` both read it.

The engine sets new base = old base × (M + A − D) ÷ M, so the old level is (M + A − D) ÷ new base, and the level
moves by (new M − M − A + D) ÷ new base. Each of those four terms is a sum over issues, which gives an issue's gain:

    its value at the close − (its value at the close before + its adjustment amounts) + its dividends

The bracket is its index shares at its basis, or at its joining price. Where the two differ, by a rounding or because
a split came late, the level follows the bracket. So does the gain, and nothing is left over.

The arrays are floats, good to about 15 digits, and each day's sums are held to its seal.
"""

from collections.abc import Iterator, Sequence
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ledger.events import VARIANTS, Figures
from ledger.limits import PRICE_SCALE
from ledger.numbers import EXACT, rounded
from projections.cache.pages import BadCacheError
from projections.cache.reader import Reader
from projections.engine.state.records import Adjustment, Issue, Payout
from projections.presentation.results import Shown
from projections.queries.lines import (
    RECTIFICATION,
    base_adoptions,
    rectified_closes,
    scaled_lines,
    start_of,
)
from projections.queries.panel import Floats, panel_of_days
from projections.rules.arithmetic import AMOUNT_DECIMALS, SHARE, as_price
from projections.rules.views import TOPIX

ADOPTION = "adoption"
POINT_DECIMALS = 8
_MOVERS = 10
_DAYS_AT_ONCE = 260
_YEN = 10**AMOUNT_DECIMALS
_FLOAT_ERROR = 1e-11  # of a level. Far above what floats lose, and far below a published digit.


class Close(NamedTuple):
    day: Date
    figures: Figures


class LevelJump(NamedTuple):
    """A move of the level that no issue made: that of a rectification, or of adopted bases."""

    day: Date
    cause: str
    points: float


class Mover(Shown, Struct, frozen=True):
    """An issue whose price moved the level.

    `points` is what the issue's move from its basis added to the price level.
    """

    code: str
    name: str
    basis: Decimal
    price: Decimal
    points: Decimal


class Movers(NamedTuple):
    """A day's largest movers, the points of all other issues, and those of any adopted bases."""

    largest: list[Mover]
    remainder: Decimal | None = None
    adoption_step: Decimal | None = None


def as_points(value: float, decimals: int = POINT_DECIMALS) -> Decimal:
    """Fewer decimals are rounded from the usual ones, so that a float's last bit cannot decide a half."""
    points = EXACT.scaleb(round(value * 10**POINT_DECIMALS), -POINT_DECIMALS)
    return points if decimals == POINT_DECIMALS else rounded(Fraction(points), decimals)


class Gains:
    """One variant of an index over some closes, as arrays with a row for each close after the first.

    The columns follow `codes`. `opening` and `closing` are values in yen. `sizes` has each issue's size on the day,
    or for one that has left, the size that it had.
    """

    def __init__(self, reader: Reader, index: str, variant: str, closes: Sequence[Close]) -> None:
        self._reader, self._index, self._view = reader, index, reader.state.view_of(index, closes[-1].day)
        self._variant, self._closes = VARIANTS.index(variant), closes
        self.days = [close.day for close in closes[1:]]
        self._lines = [list(scaled_lines(reader, index, day)) for day in self.days]
        self._lay_out()
        self.points = np.zeros_like(self.closing)
        self.jumps: list[LevelJump] = []
        for row in range(len(self.days)):
            self._work_out(row)

    def _lay_out(self) -> None:
        days = self._reader.calendar.business_days(self._closes[0].day, self.days[-1])
        panel = panel_of_days(self._reader, self._view.list_id, days)
        rows, held = [days.index(close.day) for close in self._closes], panel.cell_of.shape[1]
        with_lines = {line.code for lines in self._lines for line, _, _ in lines}
        self.codes = [*panel.codes[:held], *sorted(with_lines.difference(panel.codes[:held]))]
        self._columns = {code: column for column, code in enumerate(self.codes)}
        room = (0, 0), (0, len(self.codes) - held)
        shares = np.pad(panel.index_shares(self._view)[rows], room)
        price, sizes = np.pad(panel.price[rows, :held], room), np.pad(panel.sizes(rows), room)
        values = shares * price
        self.shares, self.price, self.sizes = shares[1:], price[1:], sizes[1:]
        self.opening, self.closing = values[:-1].copy(), values[1:]

    def _work_out(self, row: int) -> None:
        reader, (before, (day, figures)) = self._reader, self._closes[row : row + 2]
        level = self._level(before.figures, before.day)
        for rectified in rectified_closes(reader, self._index, day).values():
            if rectified:
                self.jumps.append(LevelJump(day, RECTIFICATION, self._level(rectified, day) - level))
                level = self._level(rectified, day)
        new_level = self._level(figures, day)
        if reader.rectified_at(day):
            if not start_of(reader, self._index, day):  # The rectification has made the index start anew.
                self.jumps.append(LevelJump(day, RECTIFICATION, new_level - level))
                return
            self._open_as_rectified(row)
        old_value, dividends = self.opening[row].sum(), self._take_lines(row)
        per_yen = new_level / float(figures.market_value)
        self.points[row] = (self.closing[row] - self.opening[row] + dividends) * per_yen
        if base_adoptions(reader, self._index, day):
            on_new_base = float(self.opening[row].sum() - dividends.sum()) * per_yen
            self.jumps.append(LevelJump(day, ADOPTION, on_new_base - level))
            level = on_new_base
        largest = max(level, new_level, old_value * per_yen)  # What left may dwarf what stayed.
        if abs(level + self.points[row].sum() - new_level) > _FLOAT_ERROR * largest:
            raise BadCacheError(f"the cache does not give the seal of {day}")

    def _level(self, figures: Figures, day: Date) -> float:
        base_value = self._reader.index_on(self._index, day).definition.base_value
        return float(figures.market_value) / float(figures.bases[self._variant]) * float(base_value)

    def _open_as_rectified(self, row: int) -> None:
        """The journal has the close before as it was published, so the rectified one is read back from this day."""
        pricing, shares = self._reader.journal.pricing(self.days[row]), self.shares[row].copy()
        for line, _, _ in reversed(self._lines[row]):
            if isinstance(line, Adjustment):
                shares[self._columns[line.code]] = self._view.shares(line.before) / SHARE
        closes = pricing.basis | pricing.repriced_from
        self.opening[row] = shares * [closes.get(code, 0) / PRICE_SCALE for code in self.codes]

    def _take_lines(self, row: int) -> Floats:
        """Adds the day's adjustment amounts to the opening values, and gives the dividends that are reinvested."""
        opening, dividends = self.opening[row], np.zeros(len(self.codes))
        for line, shares, price in self._lines[row]:
            column = self._columns[line.code]
            is_payout = isinstance(line, Payout)
            (dividends if is_payout else opening)[column] += shares * price / _YEN
            held = line.index_shares if isinstance(line, Payout) else line.before
            if held and not self.shares[row, column] and self._view.holds(held):
                self.sizes[row, column] = held.size
        tax_rate = self._reader.journal.lines(self.days[row], self._view.list_id).tax_rate or 0
        return dividends * (0, 1, 1 - float(tax_rate))[self._variant]

    def bases(self, row: int) -> Floats:
        """What each gain counts from, in the engine's units: a theoretical price, or else what a share opened at."""
        shares, lines = self.shares[row], [line for line, _, _ in self._lines[row]]
        bases = (
            np.divide(self.opening[row], shares, out=np.zeros_like(shares), where=shares > 0) * PRICE_SCALE
        )
        pricing = self._reader.journal.pricing(self.days[row])
        joined = {line.code for line in lines if isinstance(line, Adjustment) and line.before is None}
        for code in (pricing.repriced_from if pricing.rectified_at else pricing.basis).keys() - joined:
            if code in self._columns:
                bases[self._columns[code]] = pricing.basis[code]
        whole: Floats = np.rint(bases)
        return whole

    def described(self) -> Iterator[dict[int, Issue]]:
        """For each row, the issues that may have changed since the row before, by column."""
        journal, columns = self._reader.journal, self._columns
        for row, day in enumerate(self.days):
            issues = journal.pricing(day).issues if row else journal.issues(day, TOPIX).values()
            yield {columns[issue.code]: issue for issue in issues if issue.code in columns}

    def names(self) -> list[str]:
        """The latest name of each column."""
        names = {column: issue.name for issues in self.described() for column, issue in issues.items()}
        return [names.get(column, code) for column, code in enumerate(self.codes)]


def gains_over(reader: Reader, index: str, variant: str, closes: Sequence[Close]) -> Iterator[Gains]:
    """A period in parts: a long one to save memory, and at each rectification, which may have redefined the index."""
    firsts = [
        first
        for first, close in enumerate(closes[1:])
        if first % _DAYS_AT_ONCE == 0 or reader.rectified_at(close.day)
    ]
    for first, last in pairwise([*firsts, len(closes) - 1]):
        yield Gains(reader, index, variant, closes[first : last + 1])


def movers(reader: Reader, index: str, day: Date) -> Movers:
    """What moved the price level on a day. An index's first day has none."""
    eve = reader.calendar.before(day)
    figures, before = reader.figures(index, day), reader.figures(index, eve) or start_of(reader, index, day)
    if not (figures and before and start_of(reader, index, day)):
        return Movers([])
    gains = Gains(reader, index, "price", [Close(eve, before), Close(day, figures)])
    points, names, bases = gains.points[0], gains.names(), gains.bases(0)
    has_moved = (gains.shares[0] > 0) & (bases != np.rint(gains.price[0] * PRICE_SCALE))
    ranked = np.argsort(-np.abs(points).round(12), kind="stable")
    largest = ranked[has_moved[ranked]][:_MOVERS].tolist()
    return Movers(
        [
            Mover(
                gains.codes[column],
                names[column],
                as_price(int(bases[column])),
                as_price(round(gains.price[0, column] * PRICE_SCALE)),
                as_points(points[column], 4),
            )
            for column in largest
        ],
        as_points(np.delete(points, largest).sum(), 4),
        next((as_points(jump.points, 4) for jump in gains.jumps if jump.cause == ADOPTION), None),
    )
