"""The way from one figure to another, as one bar for each cause: of a base in a day, or of a level in a period."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

from msgspec import Struct

from ledger.numbers import rounded
from projections.queries.explain import Explanation
from projections.queries.lines import DIVIDEND_CAUSES, RECTIFICATION

_STUB = 16  # The axis is cut: to scale, a day's moves would be invisible beside the base.
_THINNEST = 0.3
_ROUNDING = Fraction(1, 10**18)  # Far more than the rounding of a base can explain.


class Bar(Struct, frozen=True):
    """`start`, `width` and `end` are percentages. `value` is a cause's share of the move."""

    cause: str
    lines: int
    value: Decimal
    start: float
    width: float
    end: float


class Waterfall(Struct, frozen=True):
    """It runs from the base that was published to the new one, so a rectification is one of its bars."""

    old: float
    bars: list[Bar]
    new: float
    is_adopted: bool


def waterfall(day: Explanation, variant: str) -> Waterfall | None:
    bridge = day.variants[variant]
    old_base, market_value = bridge.old_base, day.previous_market_value
    if old_base is None or not market_value:
        return None
    reinvested = {"price": Fraction(0), "total": Fraction(1), "net": 1 - Fraction(day.tax_rate or 0)}[variant]
    amounts: dict[str, list[Fraction]] = defaultdict(list)
    for line in day.adjustments:
        if weight := -reinvested if line.cause in DIVIDEND_CAUSES else 1:
            amounts[line.cause].append(weight * Fraction(line.amount))
    moves = {
        cause: sum(each) * Fraction(old_base) / Fraction(market_value) for cause, each in amounts.items()
    }
    # Bases that were adopted from official values do not follow from the lines.
    rest = Fraction(bridge.new_base) - Fraction(old_base) - sum(moves.values())
    if is_adopted := abs(rest) > Fraction(old_base) * _ROUNDING:
        moves["adoption"] = moves.get("adoption", Fraction(0)) + rest
    if RECTIFICATION in moves:
        moves[RECTIFICATION] = Fraction(old_base) - Fraction(bridge.published_old_base or old_base)
    causes = [(cause, len(amounts[cause]), move) for cause, move in moves.items()]
    return laid_out(causes, is_adopted=is_adopted)


def laid_out(causes: Sequence[tuple[str, int, Fraction]], *, is_adopted: bool = False) -> Waterfall:
    """Each cause comes with its number of lines, and its move."""
    heights = list(accumulate((move for _, _, move in causes), initial=Fraction(0)))
    low, span = min(heights), max(heights) - min(heights)
    places = [round(_STUB + (99 - _STUB) * float((h - low) / span), 2) if span else 60 for h in heights]
    bars = [
        Bar(cause, lines, rounded(move, 2), min(a, b), max(round(abs(b - a), 2), _THINNEST), b)
        for (cause, lines, move), a, b in zip(causes, places[:-1], places[1:], strict=True)
    ]
    return Waterfall(places[0], bars, places[-1], is_adopted)
