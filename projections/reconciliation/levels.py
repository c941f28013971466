"""Our closes beside the official ones: exactly for the comparison, and as floats for the search for suspects."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import hypot, sqrt

import numpy as np

from ledger.columns import Integers
from ledger.events import VARIANTS, Figures
from ledger.numbers import EXACT
from projections.cache.reader import Reader
from projections.queries.panel import Floats, Panel
from projections.reconciliation.official import OfficialValue
from projections.reconciliation.results import Comparison
from projections.rules.arithmetic import BP, basis_points

_NO_GAP = Decimal("0.0000")
Pair = tuple[Figures, OfficialValue]
Series = dict[tuple[str, str], list[Pair]]
"""For each index and variant, the days that both sides have, in order."""
_FINEST_ERROR = 1e-8


def paired(reader: Reader, official: Sequence[OfficialValue]) -> Series:
    values = {(value.date, value.index, value.variant): value for value in official}
    days = [day for day, _, _ in values]
    series: Series = defaultdict(list)
    for seal in reader.seals(min(days), max(days)) if days else ():
        for figures in seal.figures:
            for variant in VARIANTS:
                if value := values.get((seal.date, figures.index, variant)):
                    series[figures.index, variant].append((figures, value))
    return dict(series)


def compared(figures: Figures, value: OfficialValue, tolerance_bp: Decimal) -> Comparison:
    level = figures.levels[VARIANTS.index(value.variant)]
    gap = EXACT.scaleb(EXACT.subtract(level, value.level).copy_abs(), 4)
    within = gap <= EXACT.multiply(tolerance_bp, value.level)
    gap_bp = basis_points(level, value.level) if gap else _NO_GAP
    return Comparison(value.date, value.index, value.variant, level, value.level, gap_bp, within)


@dataclass(frozen=True)
class Closes:
    """The levels at some rows of a panel. `error` is the relative rounding error of theirs.

    `missing` is their count of constituents less ours, and `excess` is the part of our market value that they
    lack. Both are NaN where the source does not say.
    """

    rows: Integers
    ours: Floats
    theirs: Floats
    error: float
    missing: Floats
    excess: Floats

    @property
    def moves_apart(self) -> bool:
        """Whether the two sides part by more than rounding would make them."""
        steps = np.diff(np.log(self.ours / self.theirs))
        return bool(len(steps)) and float(steps @ steps) > 4 * self.error**2 * len(steps)

    def beside(self, price: "Closes") -> "Closes":
        """A return index against the price index of the same days, which leaves only what dividends do."""
        theirs = self.theirs * price.ours / price.theirs
        return Closes(self.rows, self.ours, theirs, hypot(self.error, price.error), self.missing, self.excess)


def closes_of(pairs: Sequence[Pair], base_value: Decimal, rows: Mapping[date, int]) -> Closes:
    variant, points = VARIANTS.index(pairs[0][1].variant), float(base_value)
    ours = np.array([float(mine.market_value) / float(mine.bases[variant]) for mine, _ in pairs]) * points
    theirs = np.array([float(value.level) for _, value in pairs])
    unit = 10.0 ** min(-2, *(int(value.level.as_tuple().exponent) for _, value in pairs))
    error = max(unit / sqrt(12) / float(theirs.mean()), _FINEST_ERROR)
    if all(value.market_value and value.base_market_value for _, value in pairs):
        # Together these give the close to more than its two decimals.
        finer = (
            np.array([float(v.market_value or 0) / float(v.base_market_value or 1) for _, v in pairs])
            * points
        )
        if np.abs(finer - theirs).max() <= 0.51 * unit:
            theirs, error = finer, _FINEST_ERROR
    missing = [
        value.constituents - mine.constituents if value.constituents else np.nan for mine, value in pairs
    ]
    excess = [1 - float(value.market_value or "nan") / float(mine.market_value) for mine, value in pairs]
    own_rows = np.array([rows[value.date] for _, value in pairs])
    return Closes(own_rows, ours, theirs, error, np.array(missing, float), np.array(excess))


def closes_of_move(panel: Panel, index: str, level: Decimal, gap_bp: float) -> Closes:
    """The closes of a panel of two days, where the gap was taken from four rounded levels."""
    shares = panel.index_shares(panel.views[index])[1]
    ours = np.array([1, shares @ panel.price[1, : len(shares)] / (shares @ panel.basis[1, : len(shares)])])
    theirs, unknown = ours / np.array([1, 1 + gap_bp / BP]), np.full(2, np.nan)
    return Closes(np.arange(2), ours, theirs, 0.01 / sqrt(6) / float(level or 1), unknown, unknown)
