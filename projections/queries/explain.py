"""The bridge from one day's base to the next, and what moved the level."""

from datetime import date as Date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from ledger.events import VARIANTS, Figures
from ledger.numbers import EXACT, plain, rounded
from projections.queries.lines import DIVIDEND_CAUSES, AdjustmentLine, LineTracer, require_sealed_base
from projections.queries.reader import Reader
from projections.queries.state import status_of
from projections.results import Shown
from projections.rules.arithmetic import AMOUNT_DECIMALS, as_price
from projections.rules.views import view_of

_MOVERS = 10


class Bridge(Shown, Struct, frozen=True):
    """new_base = old_base × (M + `amount` − `dividends`) ÷ M. An index's first day has no old figures."""

    old_base: Decimal | None
    amount: Decimal
    dividends: Decimal
    new_base: Decimal
    old_level: Decimal | None
    level: Decimal


class Mover(Shown, Struct, frozen=True):
    """`points` is what the issue's move from its basis added to the price level."""

    code: str
    name: str
    basis: Decimal
    price: Decimal
    points: Decimal


class Explanation(Shown, Struct, frozen=True):
    """`previous_market_value` is M. `tax_rate` is given on a day with dividends."""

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


def total(lines: list[AdjustmentLine], *, dividends: bool) -> Decimal:
    amount = Decimal(0)
    for line in lines:
        if (line.cause in DIVIDEND_CAUSES) == dividends:
            amount = EXACT.add(amount, line.amount)
    return plain(amount)


def explain(reader: Reader, index: str, asked: Date) -> Explanation:
    reader.index(index)
    reader = reader.through(asked)
    day, figures, note = reader.last_close(index, asked)
    previous_day = reader.calendar.before(day)
    previous = reader.figures(index, previous_day)
    lines = list(LineTracer(reader).lines([index], [day]))
    amount, gross = total(lines, dividends=False), total(lines, dividends=True)
    tax_rate = reader.journal.lines(day).tax_rate if gross else None
    net = plain(EXACT.multiply(gross, EXACT.subtract(1, tax_rate or 0)))
    variants = {
        variant: _bridge(previous, figures, number, amount, dividends)
        for number, (variant, dividends) in enumerate(zip(VARIANTS, (Decimal(0), gross, net), strict=True))
    }
    if previous is None:
        note = "; ".join(filter(None, (note, "this is the index's first day, so nothing is adjusted")))
    record = reader.index(index)
    return Explanation(
        index,
        reader.name_of(index),
        day,
        *status_of(reader, day, note),
        reader.seal_position(day),
        record.edition_on(day),
        record.definition.base_value,
        previous_day if previous else None,
        plain(previous.market_value) if previous else None,
        plain(figures.market_value),
        tax_rate,
        variants,
        lines,
        _movers(reader, index, previous_day, day, figures) if previous else [],
    )


def _bridge(old: Figures | None, new: Figures, number: int, amount: Decimal, dividends: Decimal) -> Bridge:
    base = new.bases[number]
    if old is None:
        return Bridge(None, amount, dividends, plain(base), None, new.levels[number])
    require_sealed_base(old, new, number, amount, dividends)
    return Bridge(
        plain(old.bases[number]), amount, dividends, plain(base), old.levels[number], new.levels[number]
    )


def _movers(reader: Reader, index: str, previous_day: Date, day: Date, figures: Figures) -> list[Mover]:
    members = view_of(index).members
    basis = {member.issue.code: member.price for member in reader.members(index, previous_day)}
    # An issue that has moved in from another view of the list did so at its basis.
    for line in reader.journal.lines(day).adjustments:
        if line.members == members and line.before and line.after and line.price:
            basis.setdefault(line.code, line.price)
    basis |= reader.journal.pricing(day).basis
    moves = [
        (member.shares * (member.price - basis[member.issue.code]), member)
        for member in reader.members(index, day)
        if member.price != basis.get(member.issue.code, member.price)
    ]
    moves.sort(key=lambda move: -abs(move[0]))
    base_value = reader.index(index).definition.base_value
    points = Fraction(base_value) / Fraction(figures.bases[0]) / 10**AMOUNT_DECIMALS
    return [
        Mover(
            m.issue.code,
            m.issue.name,
            as_price(basis[m.issue.code]),
            as_price(m.price),
            rounded(v * points, 4),
        )
        for v, m in moves[:_MOVERS]
    ]
