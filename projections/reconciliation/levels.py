"""Our closes beside the official ones."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from ledger.events import VARIANTS, Figures
from ledger.numbers import EXACT
from projections.cache.reader import Reader
from projections.reconciliation.official import OfficialValue
from projections.reconciliation.results import Comparison
from projections.rules.arithmetic import basis_points

_NO_GAP = Decimal("0.0000")
Pair = tuple[Figures, OfficialValue]
Series = dict[tuple[str, str], list[Pair]]
"""For each index and variant, the days that both sides have, in order."""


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
