"""The October review of the TOPIX Style indices (Style 2020 II.5(1); Style 2023 II.3(1))."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ledger.events import Decision, OverrideDecided, Size, Thresholds
from ledger.numbers import rounded, text
from projections.engine.adjustments.membership import with_row
from projections.engine.adjustments.styles import classed, style_group
from projections.engine.state.pre_open import index_shares_of
from projections.engine.state.records import WeightFactors
from projections.reviews.inputs import Inputs, MissingData, Outcome
from projections.rules.arithmetic import ONE, as_factor
from projections.rules.rulebooks import parameter
from projections.rules.views import TOPIX, default_name

_GROWTH, _BOTH, _VALUE = Decimal(0), Decimal("0.5"), Decimal(1)


class Population(Struct):
    """Each issue that will be a constituent with its factors, and why each of the others will have left."""

    factors: dict[str, WeightFactors]
    leaving: dict[str, str]


class _Weighed(NamedTuple):
    pbr: Decimal
    code: str
    value: int


def review(inputs: Inputs, overrides: Mapping[str, OverrideDecided]) -> Outcome:
    """Divides TOPIX 500 and TOPIX Small by PBR. An override is the judgement that the notes to b and c allow."""
    inputs.require_members("value fractions")
    outcome, sizes = Outcome(), inputs.sizes_to_come()
    if inputs.state.core.format > 2 and not inputs.reviewed_sizes and _sizes_can_be_reviewed(inputs):
        outcome.warnings.append(
            "this year's size review is not on record, so the issues are grouped by their present sizes. "
            "To group them by its result, record `review --kind size` first"
        )
    in_october = inputs.rules.weighs_octobers_constituents(inputs.rulebook)
    population = _after_october(inputs) if in_october else _of_the_base_date(inputs)
    for code, why in population.leaving.items():
        outcome.decisions[code] = Decision(code, "out", "leaves", f"not weighed: {why}")
    groups, newcomers = _grouped(inputs, population, sizes, outcome)
    third = parameter(inputs.rulebook, "third")
    outcome.thresholds = {
        name: _divide(name, group, third, outcome) for name, group in groups.items() if group
    }
    for code, size in newcomers.items():
        _class_newcomer(inputs, code, style_group(sizes.get(code, size)), outcome)
    for code in (overrides.keys() & outcome.decisions.keys()) - population.leaving.keys():
        rank, fraction = outcome.decisions[code].rank, overrides[code].value_fraction
        outcome.decisions[code] = Decision(
            code, "keep", "override", "reclassified", rank, value_fraction=fraction
        )
    return outcome


def _grouped(
    inputs: Inputs, population: Population, sizes: Mapping[str, Size], outcome: Outcome
) -> tuple[dict[str, list[_Weighed]], dict[str, Size | None]]:
    """The issues that are weighed, by group, and the newcomers that are only classed, with their sizes.

    A member that has no PBR is decided here. Our ruling: it keeps its value fraction.
    """
    groups: dict[str, list[_Weighed]] = {"topix-500": [], "topix-small": []}
    listings = inputs.listings_to_come(inputs.schedule.base_date)
    newcomers = {code: listing.size for code, listing in listings.items()}
    for code, factors in population.factors.items():
        pbr, price = inputs.metric(code, "pbr"), inputs.close.prices[code]
        size = sizes.get(code, factors.size)
        if code not in inputs.members and (pbr is None or not price):
            if price:
                newcomers[code] = size
            continue
        newcomers.pop(code, None)
        if size is None:
            outcome.missing.append(MissingData(code, "size", "classed with TOPIX Small"))
        if pbr is not None:
            value = index_shares_of(inputs.close.issues[code], factors).shares * price
            groups[style_group(size)].append(_Weighed(pbr, code, value))
            continue
        held = factors.value_fraction
        fraction = as_factor(ONE // 2 if held is None else held)
        treatment = f"left out of the ordering, with a value fraction of {text(fraction)}"
        outcome.missing.append(MissingData(code, "pbr", treatment))
        outcome.decisions[code] = Decision(
            code, "keep", "missing", f"no pbr: {treatment}", value_fraction=fraction
        )
    return groups, newcomers


def _sizes_can_be_reviewed(inputs: Inputs) -> bool:
    return any(inputs.metric(code, "trading_value") is not None for code in inputs.members)


def _class_newcomer(inputs: Inputs, code: str, group: str, outcome: Outcome) -> None:
    """Classes a new listing against this review's thresholds. Our ruling: it is not weighed, and moves neither."""
    pbr, thresholds = inputs.metric(code, "pbr"), (outcome.thresholds or {}).get(group, Thresholds())
    if pbr is None:
        outcome.missing.append(MissingData(code, "pbr", "it keeps the value fraction that it joins with"))
        return
    reason = f"new listing: PBR {text(pbr)} against this review's thresholds for {default_name(group)}"
    fraction = as_factor(classed(pbr, thresholds))
    outcome.decisions[code] = Decision(code, "keep", "new listing", reason, value_fraction=fraction)


def _divide(name: str, group: list[_Weighed], third: Fraction, outcome: Outcome) -> Thresholds:
    """Cuts a group into thirds by value (Style 2020 II.5(1)b and c; Style 2023 II.3(1)b and c).

    Our ruling: an issue lies where the midpoint of its own value falls, and exactly on a boundary is the middle.
    """
    group.sort(key=lambda member: (member.pbr.copy_negate(), member.code))
    total, above = sum(member.value for member in group) or 1, 0
    growth = value_threshold = None
    for rank, (pbr, code, value) in enumerate(group, 1):
        midpoint = Fraction(2 * above + value, 2 * total)
        above += value
        if pbr < 0:
            step, fraction = "negative PBR", _VALUE
        elif midpoint < third:
            step, fraction, growth = "top third", _GROWTH, pbr
        elif midpoint > 1 - third:
            step, fraction = "bottom third", _VALUE
            value_threshold = pbr if value_threshold is None else value_threshold
        else:
            step, fraction = "middle third", _BOTH
        place = f"{text(rounded(midpoint * 100, 2))}% of the way down {default_name(name)} by market value"
        outcome.decisions[code] = Decision(
            code, "keep", step, f"{step}: PBR {text(pbr)} lies {place}", rank, value_fraction=fraction
        )
    return Thresholds(growth, value_threshold)


def _of_the_base_date(inputs: Inputs) -> Population:
    return Population({code: issue.holdings[TOPIX].factors for code, issue in inputs.members.items()}, {})


def _after_october(inputs: Inputs) -> Population:
    """TOPIX once October's changes have applied (Style 2023 II.3(1)a).

    Our ruling: only issues that were listed on the base date can be weighed, and only news that came in time
    counts.
    """
    factors, issues = _of_the_base_date(inputs).factors, inputs.close.issues
    for code, listing in inputs.listings_to_come(listed_by=inputs.schedule.applies).items():
        factors[code] = WeightFactors(listing.size or "small")
    leaving: dict[str, str] = {}
    for day, row in inputs.rows_in_time():
        if row.change == "remove" and row.code in factors:
            leaving[row.code] = f"a members row removes it on {day}"
        elif row.change == "add" and row.code in issues:
            factors[row.code] = with_row(WeightFactors(), row)
            leaving.pop(row.code, None)
    survivors = _survivors(inputs)
    for code in sorted(factors.keys() - leaving.keys()):
        if departure := _departure(inputs, code, survivors):
            leaving[code], heir = departure
            if heir:
                size = inputs.reviewed_sizes.get(code, factors[code].size)
                factors.setdefault(heir, replace(factors[code], size=size))
    return Population(
        {code: factors[code] for code in sorted(factors) if code not in leaving},
        {code: why for code, why in leaving.items() if code in inputs.members},
    )


def _survivors(inputs: Inputs) -> dict[str, str]:
    """For each issue that is to be absorbed by a company outside TOPIX, that company."""
    return {
        action.other_code: code
        for code in sorted(inputs.close.issues.keys() - inputs.members.keys())
        for action in inputs.actions(code)
        if action.type == "merger" and action.other_code
    }


def _departure(inputs: Inputs, code: str, survivors: dict[str, str]) -> tuple[str, str | None] | None:
    """Why it leaves, and who joins for it. An issue stands in for a successor that has no price yet."""
    if leaves := inputs.delisting(code):
        day, action = leaves
        heir = survivors.get(code) if action.type == "delisting" else None
        return f"it leaves on {day} ({action.id})", heir
    if succession := inputs.succession(code):
        day, action = succession
        if action.other_code in inputs.close.issues and inputs.close.prices[action.other_code]:
            return f"{action.other_code} succeeds it on {day} ({action.id})", action.other_code
    return None
