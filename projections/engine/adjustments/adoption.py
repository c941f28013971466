"""Bringing a list to the members and index shares that its provider published."""

from decimal import Decimal
from fractions import Fraction
from math import prod

from msgspec.structs import replace

from ledger.events import AdoptedMember, BaseAdopted, MembersAdopted
from ledger.numbers import to_scaled
from projections.engine.adjustments.membership import lacking_column, list_rulebook
from projections.engine.adjustments.styles import monthly_fraction
from projections.engine.adjustments.transfers import moved_by_today, queue_removal
from projections.engine.state.opening import Opening
from projections.engine.state.records import Issue, Task, Terms
from projections.rules.arithmetic import (
    ONE,
    SHARE,
    SHARE_DECIMALS,
    adjusted_base,
    as_amount,
    nearest,
    scaled_price,
)
from projections.rules.views import TOPIX

CAUSE = "adoption"


def adopt_members(opening: Opening, task: Task, adopted: MembersAdopted) -> None:
    """Only the list's own terms change. Listed shares stay as they are, so no other index moves."""
    members, rulebook = adopted.index, list_rulebook(opening, adopted.index)
    issues = {member.code: opening.issue(member.code) for member in adopted.members}
    for issue in opening.members_of(members).values():
        if issue.code not in issues:
            opening.adjust(issue, CAUSE, task.position, {members: None})
    for member in adopted.members:
        issue = issues[member.code]
        if issue.delisted:
            opening.warn(
                task.position, f"{issue.code} left the market on {issue.delisted}, so it is not adopted"
            )
            continue
        held = issue.holdings[members] if issue.is_member(members) else None
        if member.price and not opening.prices.price(issue.code):
            opening.set_basis(issue.code, scaled_price(member.price), "base price")
        terms = held.terms if held else Terms()
        terms = replace(terms, size=member.size or terms.size)
        if members == TOPIX and (terms.size is None or terms.value_fraction is None):
            terms = _classed(opening, task, member.code, terms, is_joining=not held)
        terms = _giving_shares(issue, terms, member, in_units=rulebook.weighting == "share-units")
        opening.adjust(issue, CAUSE, task.position, {members: terms})
        if not held and rulebook.on_transfer == "leave-next-october":
            move = moved_by_today(opening, issue.code, rulebook)
            if move:
                queue_removal(opening, opening.state.position_of(move), move)


def adopted_bases(
    row: BaseAdopted, bases: tuple[Decimal, Decimal, Decimal], market_value: int
) -> tuple[Decimal, Decimal, Decimal]:
    """`bases` and `market_value` are the index's own at that close."""
    now = as_amount(market_value)

    def scaled(base: Decimal) -> Decimal:
        return (
            adjusted_base(base, now, row.market_value)
            if now and row.market_value and row.market_value != now
            else base
        )

    price = scaled(row.base_market_value)
    total, net = (
        scaled(given) if given else adjusted_base(own, price, bases[0])
        for given, own in ((row.base_market_value_total, bases[1]), (row.base_market_value_net, bases[2]))
    )
    return price, total, net


def _classed(opening: Opening, task: Task, code: str, terms: Terms, *, is_joining: bool) -> Terms:
    """A file may lack what a size or style index reads. Such an issue is classed as a new listing is."""
    indices = opening.state.indices_of(TOPIX).items()
    reading = [name for name, index in indices if index.running or (is_joining and not index.first_day)]
    if any(lacking_column(name, terms) == "size" for name in reading):
        terms = replace(terms, size="small")
    if any(lacking_column(name, terms) for name in reading):
        terms = replace(terms, value_fraction=monthly_fraction(opening, task, code, terms.size))
    return terms


def _giving_shares(issue: Issue, terms: Terms, member: AdoptedMember, *, in_units: bool) -> Terms:
    """The cap ratio takes up the difference, and so may exceed 1."""
    shares = to_scaled(member.index_shares, SHARE_DECIMALS)
    if in_units:
        return replace(terms, units=shares, weighted=True, adopted=True)
    factors = issue.ffw, terms.liquidity_factor, terms.transition_factor, terms.included
    uncapped = Fraction(issue.listed_shares * SHARE * prod(factors), ONE ** len(factors))
    if not uncapped:
        return terms
    return replace(terms, cap_ratio=max(1, nearest(shares * ONE / uncapped)), weighted=True, adopted=True)
