"""The bridge from one day's base to the next, and what moved the level."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from ledger.events import VARIANTS, Figures
from ledger.messages import joined, msg
from ledger.numbers import EXACT, exact_sum, plain
from projections.cache.reader import Reader
from projections.oversight.records import Intervention
from projections.presentation.results import Shown
from projections.queries.caveats import no_dividend_notes, without_dividends
from projections.queries.gains import Mover, Movers, movers
from projections.queries.lines import (
    DIVIDEND_CAUSES,
    RECTIFICATION,
    AdjustmentLine,
    LineTracer,
    base_adoptions,
    require_sealed_base,
    start_of,
)
from projections.queries.state import status_of

_ROUNDING = Fraction(1, 10**18)  # Far more than the rounding of a base can explain.


class Bridge(Shown, Struct, frozen=True):
    """One variant's way from the old base to the new.

    new_base = old_base × (M + `amount` − `dividends`) ÷ M. An index's first day has no old figures.

    After a rectification, the old figures are the rectified ones, and those of the seal are `published_`.
    """

    old_base: Decimal | None
    amount: Decimal
    dividends: Decimal
    new_base: Decimal
    old_level: Decimal | None
    level: Decimal
    published_old_base: Decimal | None = None
    published_old_level: Decimal | None = None


class Explanation(Shown, Struct, frozen=True):
    """One index's day: each variant's bridge, its adjustments and its movers.

    `previous_market_value` is M. `tax_rate` is given on a day with dividends.

    `remainder` is what all other issues than the `movers` added to the price level, and `adoption_step` what
    adopted bases did. Together they lead from the old level to the new.

    `interventions` are those that bear on the day, or took effect on it.
    """

    index: str
    name: str
    date: Date
    status: str
    note: str | None
    seal_position: int | None
    rulebook: str
    base_value: Decimal
    previous_date: Date | None
    previous_market_value: Decimal | None
    market_value: Decimal
    tax_rate: Decimal | None
    variants: dict[str, Bridge]
    adjustments: list[AdjustmentLine]
    movers: list[Mover]
    interventions: list[Intervention] = []
    no_dividend: bool = False
    remainder: Decimal | None = None
    adoption_step: Decimal | None = None
    __rows__ = ("adjustments",)

    @property
    def notes(self) -> list[str]:
        """The caveats on these figures."""
        return [*filter(None, [self.note]), *no_dividend_notes([self.index] * self.no_dividend)]


def total(lines: list[AdjustmentLine], *, dividends: bool) -> Decimal:
    """The sum of the dividends, or of the other lines."""
    return plain(exact_sum(line.amount for line in lines if (line.cause in DIVIDEND_CAUSES) == dividends))


def explain(
    reader: Reader,
    index: str,
    asked: Date,
    interventions: Callable[[Reader, str, Date, Date], list[Intervention]] | None = None,
    *,
    bridge_only: bool = False,
) -> Explanation:
    """One index's day, explained. `interventions` lists those of a period; `bridge_only` leaves out the movers."""
    reader = reader.about(index, asked)
    day, figures, note = reader.last_close(index, asked)
    previous_day = reader.calendar.before(day)
    previous, list_id = start_of(reader, index, day), reader.state.view_of(index, day).list_id
    published = reader.figures(index, previous_day) if reader.rectified_at(day) else None
    adopted = bool(base_adoptions(reader, index, day))
    lines = list(LineTracer(reader).lines([index], [day]))
    amount, gross = total(lines, dividends=False), total(lines, dividends=True)
    tax_rate = reader.journal.lines(day, list_id).tax_rate if gross else None
    net = plain(EXACT.multiply(gross, EXACT.subtract(1, tax_rate or 0)))
    variants = {
        variant: _bridge(previous, published, figures, number, (amount, dividends), is_set=adopted)
        for number, (variant, dividends) in enumerate(zip(VARIANTS, (Decimal(0), gross, net), strict=True))
    }
    if previous is None:
        note = joined("; ", [note, msg("this is the index's first day, so nothing is adjusted")])
    elif adopted:
        note = joined("; ", [note, msg("the new bases were adopted from official values")])
    record = reader.index_on(index, day)
    moved = Movers([]) if bridge_only else movers(reader, index, day)
    return Explanation(
        index,
        reader.name_of(index),
        day,
        *status_of(reader, index, day, note),
        reader.seal_position(day),
        record.edition_on(day),
        record.definition.base_value,
        previous_day if previous else None,
        plain(previous.market_value) if previous else None,
        plain(figures.market_value),
        tax_rate,
        variants,
        lines,
        moved.largest,
        interventions(reader.as_recorded, index, day, day) if interventions and not reader.is_what_if else [],
        bool(without_dividends(reader, [(day, figures)])),
        moved.remainder,
        moved.adoption_step,
    )


def _bridge(
    old: Figures | None,
    published: Figures | None,
    new: Figures,
    number: int,
    totals: tuple[Decimal, Decimal],
    *,
    is_set: bool,
) -> Bridge:
    if old and not is_set:
        require_sealed_base(old, new, number, *totals)
    return Bridge(
        plain(old.bases[number]) if old else None,
        *totals,
        plain(new.bases[number]),
        old.levels[number] if old else None,
        new.levels[number],
        plain(published.bases[number]) if published else None,
        published.levels[number] if published else None,
    )


class BaseMoves(Struct, frozen=True):
    """Each cause, with its number of lines and its move in yen. `is_adopted` if official values gave the base."""

    causes: list[tuple[str, int, Fraction]]
    is_adopted: bool


def base_moves(day: Explanation, variant: str) -> BaseMoves | None:
    """What each cause added to the base that was published the day before. A first day has none."""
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
    return BaseMoves([(cause, len(amounts[cause]), move) for cause, move in moves.items()], is_adopted)
