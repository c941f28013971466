"""Brings a list to the members and index shares that its provider published. All of it is our ruling."""

from decimal import Decimal
from fractions import Fraction
from math import prod

from msgspec.structs import replace

from ledger.events import AdoptedMember, BaseAdopted, MembersAdopted
from ledger.numbers import to_scaled
from projections.engine.adjustments.fading import as_adopted, at_todays_stage
from projections.engine.adjustments.membership import lacking_column, with_size
from projections.engine.adjustments.styles import monthly_fraction
from projections.engine.adjustments.transfers import queue_removal_if_moved
from projections.engine.state.pre_open import PreOpen, index_shares_of
from projections.engine.state.records import Issue, Task, WeightFactors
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
_SAME_SHARES = 10**6  # to within one part in so many


def adopt_members(pre_open: PreOpen, task: Task, adopted: MembersAdopted) -> None:
    """Sets a list's members and factors. Listed shares stay as they are, so no other index moves."""
    list_id, rulebook = adopted.index, pre_open.rulebook_of(adopted.index)
    issues = {member.code: pre_open.issue(member.code) for member in adopted.members}
    for code, sector in adopted.sectors or ():
        pre_open.set_sector(code, sector, adopted.date, task.position)
        issues[code] = pre_open.issues[code]
    in_units = rulebook.weighting == "share-units"
    right_already = _right_already(pre_open, adopted, in_units=in_units)
    for issue in pre_open.members_of(list_id).values():
        if issue.code not in issues:
            pre_open.adjust(issue, CAUSE, task.position, {list_id: None})
    for member in adopted.members:
        issue = issues[member.code]
        if issue.delisted:
            pre_open.warn(
                task.position, f"{issue.code} left the market on {issue.delisted}, so it is not adopted"
            )
            continue
        held = issue.holdings[list_id] if issue.is_member(list_id) else None
        if member.price:
            pre_open.price_if_it_has_none(issue.code, scaled_price(member.price))
        factors = held.factors if held else at_todays_stage(pre_open, list_id, issue.code, WeightFactors())
        factors = with_size(factors, member.size)
        if list_id == TOPIX and (factors.size is None or factors.value_fraction is None):
            factors = _classed(pre_open, task, member.code, factors, is_joining=not held)
        if member.code not in right_already:
            factors = _giving_shares(issue, factors, member, in_units=in_units)
        pre_open.adjust(issue, CAUSE, task.position, {list_id: as_adopted(factors, pre_open.day)})
        if not held:
            queue_removal_if_moved(pre_open, issue.code, rulebook)


def is_as_published(ours: int, published: int, *, in_units: bool) -> bool:
    """Whether two numbers of index shares differ by no more than the rounding of a weight."""
    return abs(ours - published) <= max(1 if in_units else SHARE, ours // _SAME_SHARES)


def _right_already(pre_open: PreOpen, adopted: MembersAdopted, *, in_units: bool) -> set[str]:
    """The members that keep their factors. Units mean something only in proportion, so there it is all or none."""
    if not pre_open.rules.adoption_leaves_right_shares_alone:
        return set()
    held = pre_open.members_of(adopted.index)
    right = {
        member.code
        for member in adopted.members
        if member.code in held
        and is_as_published(
            index_shares_of(held[member.code], held[member.code].holdings[adopted.index].factors).shares,
            to_scaled(member.index_shares, SHARE_DECIMALS),
            in_units=in_units,
        )
    }
    return set() if in_units and len(right) < len(adopted.members) else right


def adopted_bases(
    row: BaseAdopted, bases: tuple[Decimal, Decimal, Decimal], market_value: int
) -> tuple[Decimal, Decimal, Decimal]:
    """The three bases that an adoption gives. `bases` and `market_value` are the index's own at that close."""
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


def _classed(
    pre_open: PreOpen, task: Task, code: str, factors: WeightFactors, *, is_joining: bool
) -> WeightFactors:
    """Fills in a size or style that an index reads and the file lacks, as for a new listing."""
    indices = pre_open.state.indices_of(TOPIX).items()
    reading = [
        pre_open.state.view_of(name)
        for name, index in indices
        if index.running or (is_joining and not index.first_day)
    ]
    if any(lacking_column(view, factors) == "size" for view in reading):
        factors = replace(factors, size="small")
    if any(lacking_column(view, factors) for view in reading):
        factors = replace(factors, value_fraction=monthly_fraction(pre_open, task, code, factors.size))
    return factors


def _giving_shares(
    issue: Issue, factors: WeightFactors, member: AdoptedMember, *, in_units: bool
) -> WeightFactors:
    """The factors that give the published index shares. The cap ratio takes up the difference, and so may exceed 1."""
    shares = to_scaled(member.index_shares, SHARE_DECIMALS)
    if in_units:
        return replace(factors, units=shares, weighted=True, adopted=True)
    others = issue.ffw, factors.liquidity_factor, factors.transition_factor, factors.included
    uncapped = Fraction(
        issue.listed_shares * SHARE * prod(others) * ONE, ONE ** len(others) * factors.cap_divisor
    )
    if not uncapped:
        return factors
    return replace(factors, cap_ratio=max(1, nearest(shares * ONE / uncapped)), weighted=True, adopted=True)
