"""Mothers Core in October: transferred issues leave, and the list is filled up again."""

from collections.abc import Mapping
from datetime import date

from ledger.events import ActionAnnounced, Decision, OverrideDecided
from projections.engine.adjustments.successions import is_an_older_company
from projections.engine.adjustments.transfers import move_away
from projections.reviews.inputs import LONGEST_YEAR, Inputs, MissingData, Outcome
from projections.reviews.screens import Rejection
from projections.rules import timing
from projections.rules.arithmetic import as_amount
from projections.rules.rulebooks import parameter


def review(inputs: Inputs, overrides: Mapping[str, OverrideDecided]) -> Outcome:
    """Fills the vacant places in order of free-float value (Mothers II.4(2))."""
    outcome, issues = Outcome(missing=inputs.recorded_too_late()), inputs.close.issues
    forced = {code: o.override for code, o in overrides.items() if code in issues}
    decisions, constituents = outcome.decisions, inputs.constituents_by(inputs.schedule.applies)
    members = inputs.members.keys() | (constituents & issues.keys())
    for code in sorted(members):
        decisions[code] = _of_member(inputs, code, forced.get(code), is_removed=code not in constituents)
    staying = [code for code in constituents if code not in decisions or decisions[code].decision == "keep"]
    heirs = {_heir(inputs, code): code for code in sorted(staying)}
    eligible = []
    for code in sorted(issues.keys() - members):
        if code in forced:
            included = forced[code] == "include"
            decisions[code] = Decision(code, "add" if included else "out", "override", f"{forced[code]}d")
        elif code in heirs:
            decisions[code] = Decision(code, "add", "succession", f"it takes the place of {heirs[code]}")
        elif why := _ineligible(inputs, code, outcome.missing):
            decisions[code] = why.decision(code)
        else:
            eligible.append(code)
    count = int(parameter(inputs.rulebook, "constituents"))
    taken = heirs.keys() | {code for code, decision in decisions.items() if decision.decision == "add"}
    vacancies = max(0, count - len(taken))
    for rank, code in enumerate(sorted(eligible, key=lambda code: -inputs.free_float_value(code)), 1):
        value = as_amount(inputs.free_float_value(code))
        reason = f"rank {rank} by free-float value ({value:,f}); places to fill: {vacancies}"
        decisions[code] = Decision(code, "add" if rank <= vacancies else "out", "refill", reason, rank)
        if rank <= vacancies:
            outcome.missing += inputs.lapsed_flags(code)
    if len(eligible) < vacancies:
        outcome.warnings.append(f"only {len(eligible)} issues qualify for the {vacancies} places")
    return outcome


def _of_member(inputs: Inputs, code: str, override: str | None, *, is_removed: bool) -> Decision:
    if override == "exclude":
        return Decision(code, "remove", "override", "excluded")
    if why := _departure(inputs, code):
        return why.decision(code, "remove")
    if is_removed:
        return Rejection("members row", "a members row removes it").decision(code, "remove")
    return Decision(code, "keep", "constituent", "a constituent stays until it leaves the market")


def _heir(inputs: Inputs, code: str) -> str:
    """Who holds a constituent's place when the review applies. Two that merge leave one place free."""
    succession = inputs.succession(code)
    return (succession and succession[1].other_code) or code


def _transferred_on(inputs: Inputs, code: str) -> date | None:
    """The day on which the issue left, or is known to leave, the index's market for good."""
    actions = [action for company in inputs.lineage(code) for action in inputs.actions(company)]
    move = move_away(actions, inputs.rulebook)
    return move.date if move else None


def _departure(inputs: Inputs, code: str) -> Rejection | None:
    """Why a constituent will have left (Mothers II.4(1)).

    A succession is no departure, nor is the delisting that goes with it: a new company takes the place.
    """
    applies, moved = inputs.schedule.applies, _transferred_on(inputs, code)
    if leaves := inputs.delisting(code) or _absorption(inputs, code):
        return Rejection("delisting", f"it leaves on {leaves[0]} ({leaves[1].id})")
    if moved and timing.next_october_end(inputs.state.calendar, moved) <= applies:
        return Rejection("transfer", f"it moved to another market on {moved}")
    return None


def _absorption(inputs: Inputs, code: str) -> tuple[date, ActionAnnounced] | None:
    """A succession by a company that is listed already, which takes no place (Mothers II.4(1))."""
    succession, close = inputs.succession(code), inputs.close
    if not succession or not inputs.rules.admits_only_new_companies(inputs.rulebook):
        return None
    successor = close.issues.get(succession[1].other_code or "")
    is_older = successor and is_an_older_company(
        successor, [(close.issues[code], succession[1])], traded_before=bool(close.prices[successor.code])
    )
    return succession if is_older else None


def _ineligible(inputs: Inputs, code: str, missing: list[MissingData]) -> Rejection | None:
    """Why an issue may not be added (Mothers II.4(2)b). Our ruling: missing data keeps it out."""

    def lacking(column: str) -> Rejection:
        missing.append(MissingData(code, column, "out: it cannot be shown to qualify"))
        return Rejection("missing", f"missing {column}, so it cannot be shown to qualify")

    market, flags = inputs.close.issues[code].market, inputs.flags(code)
    if market is None:
        return lacking("market")
    if market not in inputs.rulebook.markets:
        return Rejection("eligibility", f"its market is {market}")
    if inputs.departures(code) or "to_be_delisted" in flags:
        return Rejection("eligibility", "it is to be delisted")
    if moved := _transferred_on(inputs, code):
        return Rejection("eligibility", f"it transfers to another market on {moved}")
    if not inputs.close.prices[code]:
        return lacking("price")
    reports = inputs.financials(code)
    if not reports:
        return lacking("financials")
    latest = reports[-1]
    if inputs.schedule.base_date - latest.fiscal_year_end > LONGEST_YEAR:
        missing.append(
            MissingData(code, "financials", f"judged on an old report, to {latest.fiscal_year_end}")
        )
    if latest.operating_profit is None:
        return lacking("operating_profit")
    if latest.operating_profit <= 0:
        return Rejection("profit", f"it had no operating profit in the year to {latest.fiscal_year_end}")
    if latest.dividend is None:
        return lacking("dividend")
    if latest.dividend <= 0:
        return Rejection("dividend", f"it paid no dividend for the year to {latest.fiscal_year_end}")
    if latest.dividend_forecast is None:
        missing.append(MissingData(code, "dividend_forecast", "not taken as a forecast to stop paying"))
    elif latest.dividend_forecast <= 0:
        return Rejection("dividend", "it forecasts no dividend for the next year")
    return Rejection("liquidity", "it is flagged illiquid") if "illiquid" in flags else None
