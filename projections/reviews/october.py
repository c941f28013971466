"""TOPIX as it will be once October's changes have applied, which the 2023 style review weighs."""

from msgspec import Struct

from projections.engine.adjustments.membership import with_row
from projections.engine.state.records import WeightFactors
from projections.reviews.inputs import Inputs
from projections.rules.views import TOPIX


class Population(Struct):
    """Each issue that will be a constituent with its terms, and why each of the others will have left."""

    factors: dict[str, WeightFactors]
    leaving: dict[str, str]


def of_the_base_date(inputs: Inputs) -> Population:
    return Population({code: issue.holdings[TOPIX].factors for code, issue in inputs.members.items()}, {})


def after_october(inputs: Inputs) -> Population:
    """Only issues that were listed on the base date can be weighed, and only news that came in time counts."""
    factors, issues = of_the_base_date(inputs).factors, inputs.close.issues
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
                factors.setdefault(heir, factors[code])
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
        return f"it leaves on {day} ({action.id})", survivors.get(
            code
        ) if action.type == "delisting" else None
    if succession := inputs.succession(code):
        day, action = succession
        if action.other_code in inputs.close.issues and inputs.close.prices[action.other_code]:
            return f"{action.other_code} succeeds it on {day} ({action.id})", action.other_code
    return None
