"""The October review of TOPIX's sizes. Only its dates and its two rankings are official; the rest is our ruling."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from ledger.events import Decision, OverrideDecided, Size
from projections.engine.state.pre_open import index_shares_of
from projections.reviews.inputs import Inputs, MissingData, Outcome
from projections.rules.views import TOPIX


class Tier(NamedTuple):
    """A tier contains those before it. `size` is that of its further places."""

    name: str
    size: Size
    places: int
    trading_rank: int
    """No issue beyond it takes a place."""
    float_rank: int
    """A present member within it comes before any other issue."""
    largest: int = 0
    """So many come first of all."""


TIERS = (
    Tier("TOPIX Core30", "core30", 30, 90, 40, largest=15),
    Tier("TOPIX 100", "large70", 100, 200, 130),
    Tier("TOPIX 500", "mid400", 500, 1000, 600),
    Tier("TOPIX 1000", "small500", 1000, 1200, 1200),
)


class Candidate(NamedTuple):
    code: str
    size: Size | None
    float_rank: int
    trading_rank: int


def review(inputs: Inputs, overrides: Mapping[str, OverrideDecided]) -> Outcome:
    """Gives each member of the base date a size. One that is overridden, or unranked, takes its place first."""
    inputs.require_members("sizes")
    outcome = Outcome()
    ranked = _ranked(inputs, outcome)
    decisions, ranks = outcome.decisions, {each.code: each.float_rank for each in ranked}
    for code in overrides.keys() & inputs.members.keys():
        size = overrides[code].size
        decisions[code] = Decision(code, "keep", "override", "reclassified", ranks.get(code), size=size)
    for tier in TIERS:
        _fill(tier, ranked, outcome)
    for each in ranked:
        if each.code not in decisions:
            decisions[each.code] = _decision(each, "micro", "the rest", "it has no place in TOPIX 1000")
    if plain := sum(each.size == "small" for each in ranked):
        outcome.warnings.append(
            f"{plain:,} member(s) are `small`, not `small500` or `micro`, so they compete for TOPIX 1000 as newcomers"
        )
    outcome.warnings += _vacancies(inputs, decisions.values())
    return outcome


def _ranked(inputs: Inputs, outcome: Outcome) -> list[Candidate]:
    """The members that have both figures, by float value. Each of the others is decided: it keeps its size."""
    factors = {code: issue.holdings[TOPIX].factors for code, issue in inputs.members.items()}
    float_ranks = _ranks(
        {
            code: index_shares_of(issue, factors[code]).shares * price
            for code, issue in inputs.members.items()
            if (price := inputs.close.prices[code])
        }
    )
    trading_ranks = _ranks(
        {code: value for code in factors if (value := inputs.metric(code, "trading_value")) is not None}
    )
    ranked = []
    for code, held in factors.items():
        if code in float_ranks and code in trading_ranks:
            ranked.append(Candidate(code, held.size, float_ranks[code], trading_ranks[code]))
            if held.size is None:
                outcome.missing.append(MissingData(code, "size", "it competes as a newcomer to every tier"))
            continue
        column = "trading_value" if code in float_ranks else "price"
        outcome.missing.append(MissingData(code, column, "it keeps its size, and so its place"))
        reason = f"no {column}: it keeps its size, and so its place"
        outcome.decisions[code] = Decision(
            code, "keep", "missing", reason, float_ranks.get(code), size=held.size
        )
    return sorted(ranked, key=lambda each: each.float_rank)


def _ranks(values: Mapping[str, int | Decimal]) -> dict[str, int]:
    """The largest is first, and a tie goes by code."""
    order = sorted(sorted(values), key=values.__getitem__, reverse=True)
    return {code: rank for rank, code in enumerate(order, 1)}


def _fill(tier: Tier, ranked: list[Candidate], outcome: Outcome) -> None:
    decisions, sizes = outcome.decisions, {each.size for each in TIERS[: TIERS.index(tier) + 1]}
    free = tier.places - sum(decision.size in sizes for decision in decisions.values())
    if free < 0:
        outcome.warnings.append(
            f"{tier.name} is {-free} over its {tier.places:,} places, by sizes that no rank gave"
        )
    liquid = [each for each in ranked if each.trading_rank <= tier.trading_rank]
    present = [each for each in liquid if each.size in sizes and each.float_rank <= tier.float_rank]
    for step, why, candidates in (
        ("largest", f"it is one of the {tier.largest} largest in {tier.name}", liquid[: tier.largest]),
        ("buffer", f"it keeps its place in {tier.name}", present),
        ("refill", f"it takes a free place in {tier.name}", liquid),
    ):
        for each in candidates:
            if free > 0 and each.code not in decisions:
                decisions[each.code] = _decision(each, tier.size, step, why)
                free -= 1


def _decision(each: Candidate, size: Size, step: str, why: str) -> Decision:
    parts = [why, f"float rank {each.float_rank}, trading rank {each.trading_rank}"]
    if each.size not in (None, size):
        parts.insert(0, f"it moves from {each.size} to {size}")
    order = [tier.size for tier in TIERS]
    if each.size in order and size not in order[: order.index(each.size) + 1]:
        parts.append(_why_it_lost(each, TIERS[order.index(each.size)]))
    return Decision(each.code, "keep", step, "; ".join(parts), each.float_rank, size=size)


def _why_it_lost(each: Candidate, tier: Tier) -> str:
    if each.trading_rank > tier.trading_rank:
        return f"{tier.name} needs a trading rank within {tier.trading_rank}"
    if each.float_rank > tier.float_rank:
        return f"{tier.name} keeps a member within a float rank of {tier.float_rank}"
    return f"{tier.name} was full"


def _vacancies(inputs: Inputs, decisions: Iterable[Decision]) -> list[str]:
    """Warns of the places that go to members which are known to leave by the day that the review applies."""
    staying, sizes = inputs.constituents_by(inputs.schedule.applies), {tier.size for tier in TIERS}
    leaving = sorted(
        d.code for d in decisions if d.size in sizes and (d.code not in staying or inputs.delisting(d.code))
    )
    said = (
        f"{', '.join(leaving)} will have left by {inputs.schedule.applies}. Such a member's place stays empty"
    )
    return [said] if leaving else []
