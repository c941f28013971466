"""One index at one close."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from ledger.events import VARIANTS, Figures
from ledger.messages import joined, msg
from ledger.numbers import EXACT, half_up, plain, rounded
from projections.cache.reader import Member, Reader
from projections.presentation.results import Shown
from projections.queries.caveats import no_dividend_notes, without_dividends
from projections.rules.arithmetic import SHARE, as_factor, as_price, as_shares
from projections.rules.views import broad_size

WHAT_IF = msg("this is a what-if: nothing is written, and the published figures stand")
WEIGHT_DECIMALS = 10
FACTORS = "cap_ratio", "liquidity_factor", "transition_factor", "included"
"""What multiplies a member's shares, beside its free-float weight."""
_COEFFICIENT_FACTOR = 100_000


class Constituent(Shown, Struct, frozen=True, gc=False):
    """A member of an index at a close.

    `weight` is a fraction of 1. `coefficient` is Mothers Core's; `included` is below 1 during instalments.
    `size` says `small` for both `small500` and `micro`, which `fine_size` tells apart.
    """

    code: str
    name: str
    price: Decimal
    price_source: str
    listed_shares: int
    ffw: Decimal
    index_shares: Decimal
    weight: Decimal
    size: str | None
    value_fraction: Decimal | None
    cap_ratio: Decimal
    liquidity_factor: Decimal
    transition_factor: Decimal
    included: Decimal
    coefficient: Decimal | None
    implied: bool
    fine_size: str | None = None
    sector: str | None = None


class VariantState(Shown, Struct, frozen=True):
    level: Decimal
    base_market_value: Decimal


class IndexState(Shown, Struct, frozen=True):
    """An index's figures and constituents at one close.

    `status` is `closed`, `pro-forma` for an open day, or `what-if`. Only the first has a `seal_position`.

    With `no_dividend`, the total and net returns have taken in none so far.
    """

    index: str
    name: str
    as_of: date
    status: str
    note: str | None
    known_at: int
    seal_position: int | None
    rulebook: str
    base_value: Decimal
    market_value: Decimal
    variants: dict[str, VariantState]
    constituents: list[Constituent]
    no_dividend: bool = False
    __rows__ = ("constituents",)

    @property
    def notes(self) -> list[str]:
        """The caveats on these figures."""
        return [*filter(None, [self.note]), *no_dividend_notes([self.index] * self.no_dividend)]


def status_of(reader: Reader, index: str, day: date, note: str | None) -> tuple[str, str | None]:
    if reader.is_what_if:
        return "what-if", joined("; ", [note, WHAT_IF])
    if reader.seal_position(day):
        return "closed", note
    pro_forma = msg(
        "pro-forma: {day} is not closed, so this uses the facts and the last prices known so far", day=day
    )
    return "pro-forma", joined("; ", [note, pro_forma, _unrecorded_review(reader, index, day)])


def _unrecorded_review(reader: Reader, index: str, day: date) -> str | None:
    """Names the first review that an index's own rule calls for by an open day, and that a pro-forma lacks."""
    known = reader.known_state()
    list_id, first = known.view_of(index).list_id, known.next_open_day()
    if not (first and list_id in known.core.indices and known.core.indices[list_id].definition.rebalance):
        return None
    from projections.reviews.due import by_own_rule

    for open_day in known.calendar.business_days(first, day):
        if by_own_rule(known, open_day, [list_id]):
            return msg(
                "the review of {index} for {day} is not on record, so the members are those from before it",
                index=list_id,
                day=open_day,
            )
    return None


def variants_of(figures: Figures) -> dict[str, VariantState]:
    return dict(zip(VARIANTS, map(VariantState, figures.levels, map(plain, figures.bases)), strict=True))


def state(reader: Reader, index: str, as_of: date) -> IndexState:
    reader = reader.about(index, as_of)
    day, figures, note = reader.last_close(index, as_of)
    record, members = reader.index_on(index, day), reader.members(index, day)
    return IndexState(
        index,
        reader.name_of(index),
        day,
        *status_of(reader, index, day, note),
        reader.known,
        reader.seal_position(day),
        record.edition_on(day),
        record.definition.base_value,
        plain(figures.market_value),
        variants_of(figures),
        constituents(members),
        bool(without_dividends(reader, [(day, figures)])),
    )


def constituents(members: list[Member]) -> list[Constituent]:
    total = sum(member.shares * member.price for member in members)
    return [_constituent(member, total) for member in members]


def _constituent(member: Member, total: int) -> Constituent:
    issue, factors = member.issue, member.holding.factors
    weight = half_up(member.shares * member.price * 10**WEIGHT_DECIMALS, total)
    coefficient = None
    if factors.units is not None and not factors.equal:
        coefficient = plain(
            rounded(Fraction(factors.units * _COEFFICIENT_FACTOR, SHARE * issue.listed_shares), 12)
        )
    return Constituent(
        issue.code,
        issue.name,
        as_price(member.price),
        member.price_source,
        issue.listed_shares,
        as_factor(issue.ffw),
        as_shares(member.shares),
        EXACT.scaleb(weight, -WEIGHT_DECIMALS),
        broad_size(factors.size),
        None if factors.value_fraction is None else as_factor(factors.value_fraction),
        as_factor(issue.cap_ratio(factors)),
        as_factor(factors.liquidity_factor),
        as_factor(factors.transition_factor),
        as_factor(factors.included),
        coefficient,
        issue.is_implied_in(member.holding),
        factors.size,
        issue.sector,
    )


def factors_in_use(members: Sequence[Constituent]) -> list[str]:
    """The factors that are worth a column, because they are not 1 for every member."""
    return [name for name in FACTORS if any(getattr(member, name) != 1 for member in members)]
