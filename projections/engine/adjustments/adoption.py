"""Bringing a list to the members and index shares that its provider published."""

from fractions import Fraction
from math import prod

from msgspec.structs import replace

from ledger.events import AdoptedMember, MembersAdopted
from ledger.numbers import to_scaled
from projections.engine.adjustments.membership import lacking_column, list_rulebook
from projections.engine.adjustments.styles import monthly_fraction
from projections.engine.adjustments.transfers import moved_by_today, queue_removal
from projections.engine.state.opening import Opening
from projections.engine.state.records import Issue, Task, Terms
from projections.rules.arithmetic import ONE, SHARE, SHARE_DECIMALS, nearest, scaled_price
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
        terms = _classed(opening, task, members, member.code, replace(terms, size=member.size or terms.size))
        terms = _giving_shares(issue, terms, member, in_units=rulebook.weighting == "share-units")
        opening.adjust(issue, CAUSE, task.position, {members: terms})
        if not held and rulebook.on_transfer == "leave-next-october":
            move = moved_by_today(opening, issue.code, rulebook)
            if move:
                queue_removal(opening, opening.state.position_of(move), move)


def _classed(opening: Opening, task: Task, members: str, code: str, terms: Terms) -> Terms:
    """A file may lack what a running index reads. Such an issue is classed as a new listing is."""
    if members != TOPIX or (terms.size and terms.value_fraction is not None):
        return terms
    running = [name for name, index in opening.state.indices_of(TOPIX).items() if index.running]
    if any(lacking_column(name, terms) == "size" for name in running):
        terms = replace(terms, size="small")
    if any(lacking_column(name, terms) for name in running):
        terms = replace(terms, value_fraction=monthly_fraction(opening, task, code, terms.size))
    return terms


def _giving_shares(issue: Issue, terms: Terms, member: AdoptedMember, *, in_units: bool) -> Terms:
    """The cap ratio takes up the difference, and so may exceed 1."""
    shares = to_scaled(member.index_shares, SHARE_DECIMALS)
    if in_units:
        return replace(terms, units=shares, weighted=True)
    factors = issue.ffw, terms.liquidity_factor, terms.transition_factor, terms.included
    uncapped = Fraction(issue.listed_shares * SHARE * prod(factors), ONE ** len(factors))
    if not uncapped:
        return terms
    return replace(terms, cap_ratio=max(1, nearest(shares * ONE / uncapped)), weighted=True)
