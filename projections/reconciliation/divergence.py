"""Whether a gap lies in the base or in the market value, and on which day it began."""

from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from ledger.events import VARIANTS
from ledger.messages import joined, msg
from ledger.numbers import plain, rounded, text
from projections.cache.reader import Reader
from projections.engine.state.records import Late
from projections.queries.corrections import described, lates_with_those_to_come
from projections.queries.gains import movers
from projections.queries.lines import DIVIDEND_CAUSES, LineTracer
from projections.reconciliation.levels import Pair
from projections.reconciliation.results import Comparison, Divergence
from projections.rules.arithmetic import BP

_LARGEST_MOVE = Fraction(3, 10)  # of one issue in a day, within the usual limits


class Diagnoser:
    """Finds the cause of a series' first gap, and keeps what several series have in common."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._tracer = LineTracer(reader)

    @cached_property
    def _lates(self) -> list[Late]:
        return lates_with_those_to_come(self._reader.known_state())

    def diagnosed(self, pairs: list[Pair], compared: list[Comparison], first: int) -> Divergence:
        reader, (figures, value) = self._reader, pairs[first]
        base_value = reader.index_on(value.index, value.date).definition.base_value
        origin = _origin(pairs[: first + 1], base_value) if _has_a_side(pairs[first]) else first
        day = pairs[origin][1].date
        every = self._tracer.lines([value.index], [day])
        lines = [a for a in every if value.variant != "price" or a.cause not in DIVIDEND_CAUSES]
        if _has_a_side(pairs[origin]):
            suspect, cause = _from_both_sides(*_new_gaps(pairs, origin, base_value))
            if origin < first:
                cause = msg("on {day} {cause}; the level followed as prices moved", day=day, cause=cause)
        else:
            suspect, cause = _from_levels_alone(reader, compared, first, bool(lines))
        if value.constituents not in (None, figures.constituents):
            counts = msg(
                "The official index has {count} constituents, ours {ours}",
                count=value.constituents,
                ours=figures.constituents,
            )
            cause = joined(". ", [cause, counts])
        due = [late for late in self._lates if day in (late.rule_day, late.if_in_time, late.took_effect)]
        corrections = described(reader.log, due, reader.last_closed)
        gap, moved = compared[first].gap_bp, movers(reader, value.index, day).largest
        is_measured = _has_a_side(pairs[origin])
        return Divergence(value.date, day, gap, suspect, cause, lines, corrections, moved, is_measured)


def _gaps(pair: Pair, base_value: Decimal) -> tuple[Fraction, Fraction]:
    """Our market value and base over the official ones, less 1."""
    figures, value = pair
    points = Fraction(value.level) / Fraction(base_value)
    market_value = Fraction(value.market_value or 0) or Fraction(value.base_market_value or 0) * points
    base = Fraction(value.base_market_value or 0) or market_value / points
    ours = figures.bases[VARIANTS.index(value.variant)]
    return Fraction(figures.market_value) / market_value - 1, Fraction(ours) / base - 1


def _has_a_side(pair: Pair) -> bool:
    return bool(pair[1].market_value or pair[1].base_market_value)


def _new_gaps(pairs: list[Pair], number: int, base_value: Decimal) -> tuple[Fraction, Fraction]:
    """By how much the two gaps changed on one day."""
    value_gap, base_gap = _gaps(pairs[number], base_value)
    if number and _has_a_side(pairs[number - 1]):
        earlier = _gaps(pairs[number - 1], base_value)
        return (1 + value_gap) / (1 + earlier[0]) - 1, (1 + base_gap) / (1 + earlier[1]) - 1
    return value_gap, base_gap


def _origin(pairs: list[Pair], base_value: Decimal) -> int:
    """The place of the day on which the cause lies.

    A missing change of shares moves base and market value alike, so the level parts only when prices move.
    """
    last = len(pairs) - 1
    value_gap, base_gap = _new_gaps(pairs, last, base_value)
    jumps = {
        number: abs(_new_gaps(pairs, number, base_value)[1])
        for number in range(1, last)
        if _has_a_side(pairs[number]) and _has_a_side(pairs[number - 1])
    }
    largest = max(jumps, key=jumps.__getitem__, default=last)
    if (
        jumps
        and abs(base_gap) < jumps[largest]
        and abs(value_gap - base_gap) <= jumps[largest] * _LARGEST_MOVE
    ):
        return largest
    return last


def _from_both_sides(value_gap: Fraction, base_gap: Fraction) -> tuple[str, str]:
    value_bp, base_bp = (text(plain(rounded(gap * BP, 2))) for gap in (value_gap, base_gap))
    if abs(base_gap) * 2 > abs(value_gap):
        missing = msg("an adjustment is missing, extra, or at another price or date")
        if abs(value_gap) * 2 > abs(base_gap):
            missing = msg(
                "the market value moved with it, so a change of shares or members is missing or extra"
            )
        return "base", msg("the base is off by {base_bp} bp: {missing}", base_bp=base_bp, missing=missing)
    return (
        "market value",
        msg(
            "the market value is off by {value_bp} bp: a price is wrong, or a split is missing",
            value_bp=value_bp,
        ),
    )


def _from_levels_alone(
    reader: Reader, compared: list[Comparison], first: int, adjusted: bool
) -> tuple[str, str]:
    row = compared[first]
    if first + 1 < len(compared) and compared[first + 1].within_tolerance:
        if reader.rectified_at(compared[first + 1].date):
            return "base", msg("a rectification closes the gap the next day")
        return "market value", msg(
            "the gap closes the next day, which points to the market value: a wrong price"
        )
    if row.date == reader.index(row.index).first_day:
        return "base", msg("the gap is there from the first day, which points to the starting base")
    if row.variant != "price":
        return "base", msg("the gap stays, which points to the base: a dividend or an adjustment differs")
    if adjusted:
        return "base", msg("the gap opens with that day's adjustments, which points to the base")
    return "market value", (
        msg(
            "we adjusted nothing that day, which points to the market value: a wrong price, or a missing action"
        )
    )
