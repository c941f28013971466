"""Free-float weights from lists of shareholders (JPX II.5)."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil

from ledger.events import Decision, Holder, OverrideDecided, ReviewDecided, ShareholdersReported
from ledger.numbers import from_scaled, rounded, text
from projections.engine.state import fact_index
from projections.reviews.inputs import Inputs, MissingData, Outcome
from projections.rules.arithmetic import as_factor
from projections.rules.calendar import first_of_month

_MAJOR_HOLDERS = 10
_ALWAYS_FIXED = ("treasury", "cross_holding", "officer", "other_fixed")
_FREE_AS_A_RULE = ("securities_finance", "depository", "nominee")


def fixed_shares(holders: Iterable[Holder]) -> int:
    """The shares that are not free to trade (JPX II.5(4)b).

    Our ruling: among the ten largest, a trust bank, custodian, insurer or broker is fixed unless judged to be free.
    """
    by_size = sorted(holders, key=lambda holder: (-holder.shares, holder.name))
    largest = [holder for holder in by_size if holder.holder_class != "treasury"][:_MAJOR_HOLDERS]

    def is_fixed(holder: Holder) -> bool:
        if holder.free_float is not None:
            return not holder.free_float
        among_largest = holder in largest and holder.holder_class not in _FREE_AS_A_RULE
        return among_largest or holder.holder_class in _ALWAYS_FIXED

    return sum(holder.shares for holder in by_size if is_fixed(holder))


def free_float_weight(fixed: int, listed: int) -> Decimal:
    """1 − fixed ÷ listed, rounded up to a multiple of 0.05, and no lower than that (JPX II.5(2))."""
    return from_scaled(5 * max(1, ceil(Fraction(20 * (listed - fixed), listed))), 2)


def review(inputs: Inputs, overrides: Mapping[str, OverrideDecided]) -> Outcome:
    """The periodic review (JPX II.5(2)), or an extraordinary one of the named issues (II.5(3))."""
    outcome, issues, reviewed = Outcome(), inputs.close.issues, _reviewed_within_a_year(inputs)
    for code, report in sorted(_lists(inputs).items()):
        if code not in issues:
            continue
        if passed_over := _in_another_quarter(inputs, report, reviewed) or _older_than_the_ffw(
            inputs, report
        ):
            outcome.decisions[code] = passed_over
            continue
        fixed, listed = fixed_shares(report.holders), report.listed_shares
        if listed is None:
            splits = inputs.state.split_factor(code, report.date, inputs.schedule.base_date)
            listed = max(1, int(Fraction(issues[code].listed_shares) / splits))
            outcome.missing.append(MissingData(code, "listed_shares", f"the ledger's {listed:,} were used"))
        if fixed > listed:
            reason = f"its {fixed:,} fixed shares exceed its {listed:,} listed shares, so its FFW stays"
            outcome.warnings.append(f"{code}: {reason}")
            outcome.decisions[code] = Decision(code, "out", "missing", reason)
            continue
        reason = (
            f"1 − {fixed:,} fixed ÷ {listed:,} listed = {text(rounded(1 - Fraction(fixed, listed), 5))}, "
            f"rounded up; it was {text(as_factor(issues[code].ffw))}"
        )
        dated = report.date if inputs.rules.older_list_never_replaces_an_ffw else None
        outcome.decisions[code] = Decision(
            code, "keep", "free float", reason, ffw=free_float_weight(fixed, listed), list_date=dated
        )
    if inputs.schedule.kind == "ffw":
        for code in sorted(issues.keys() - outcome.decisions.keys()):
            reports = inputs.financials(code)
            if reports and _is_its_quarter(inputs, reports[-1].fiscal_year_end):
                outcome.missing.append(MissingData(code, "shareholders", "its FFW stays as it is"))
    return outcome


def _is_its_quarter(inputs: Inputs, year_end: date) -> bool:
    """Whether this review is the one for a settlement term (JPX II.5(2))."""
    return (inputs.schedule.applies.month - year_end.month) % 12 in (7, 8, 9)


def _reviewed_within_a_year(inputs: Inputs) -> dict[str, date]:
    """By code, the day on which one of the three periodic reviews before this one set its FFW."""
    schedule = inputs.schedule
    since, until = (first_of_month(schedule.year, schedule.applies.month - back) for back in (9, 0))
    return {
        decision.code: review.applies
        for year in (schedule.year - 1, schedule.year)
        for _, review in fact_index.lookup(inputs.state, ReviewDecided, schedule.index, year)
        if review.kind == "ffw" and since <= review.applies < until
        for decision in review.decisions
        if decision.ffw is not None
    }


def _in_another_quarter(
    inputs: Inputs, report: ShareholdersReported, reviewed: Mapping[str, date]
) -> Decision | None:
    """Passes over an issue whose settlement term gives another quarter (JPX II.5(1) and (2)).

    Our ruling: where the term is unknown, its last review tells.
    """
    schedule, code = inputs.schedule, report.code
    if schedule.kind != "ffw" or not inputs.rules.ffw_is_reviewed_once_a_year:
        return None
    quarter_over = first_of_month(schedule.year, schedule.applies.month - 6)
    if ends := [row.fiscal_year_end for row in inputs.financials(code)]:
        end = max((end for end in ends if end < quarter_over), default=ends[0])
        if _is_its_quarter(inputs, end):
            return None
        reason = f"its fiscal year ended on {end}, so the list of {report.date} is an interim one"
    elif code in reviewed:
        reason = f"it was reviewed on {reviewed[code]}, less than a year before"
    else:
        return None
    return Decision(code, "out", "once a year", f"{reason}, and its FFW stays")


def _older_than_the_ffw(inputs: Inputs, report: ShareholdersReported) -> Decision | None:
    """Passes over a list that is older than the issue's FFW. Our ruling."""
    newer = inputs.state.book.free_float.newer_than(report.code, report.date)
    if not newer or not inputs.rules.older_list_never_replaces_an_ffw:
        return None
    reason = f"its FFW of {newer} is newer than the list of {report.date}, and stays"
    return Decision(report.code, "out", "newer FFW", reason)


def _lists(inputs: Inputs) -> dict[str, ShareholdersReported]:
    """The lists to read: those dated in the settlement quarter, or each named issue's latest."""
    schedule, state = inputs.schedule, inputs.state
    rows = [
        (report.date, report.announced, position, report)
        for year in fact_index.years(state, ShareholdersReported)
        if year >= schedule.year - 2
        for position, report in fact_index.everything(state, ShareholdersReported, year)
        if report.announced < schedule.announced
        and not inputs.is_an_earlier_companys(report.code, report.date)
    ]
    if schedule.kind == "ffw":
        start, end = (first_of_month(schedule.year, schedule.applies.month - back) for back in (9, 6))
        return {report.code: report for *_, report in sorted(rows) if start <= report.date < end}
    return {report.code: report for *_, report in sorted(rows) if report.code in schedule.codes}
