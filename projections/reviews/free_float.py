"""Free-float weights from lists of shareholders."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from math import ceil

from ledger.events import Decision, Holder, OverrideDecided, ShareholdersReported
from ledger.numbers import from_scaled, rounded, text
from projections.engine.state import filing
from projections.reviews.inputs import Inputs, MissingData, Outcome
from projections.rules.arithmetic import as_factor
from projections.rules.calendar import first_of_month

_MAJOR_HOLDERS = 10
_ALWAYS_FIXED = ("treasury", "cross_holding", "officer", "other_fixed")
_FREE_AS_A_RULE = ("securities_finance", "depository", "nominee")


def fixed_shares(holders: Iterable[Holder]) -> int:
    """Among the ten largest, a trust bank, custodian, insurer or broker is fixed unless judged to be free."""
    by_size = sorted(holders, key=lambda holder: (-holder.shares, holder.name))
    largest = [holder for holder in by_size if holder.holder_class != "treasury"][:_MAJOR_HOLDERS]

    def is_fixed(holder: Holder) -> bool:
        if holder.free_float is not None:
            return not holder.free_float
        among_largest = holder in largest and holder.holder_class not in _FREE_AS_A_RULE
        return among_largest or holder.holder_class in _ALWAYS_FIXED

    return sum(holder.shares for holder in by_size if is_fixed(holder))


def free_float_weight(fixed: int, listed: int) -> Decimal:
    """Rounded up to 0.05. The guidebook's table has no step below that."""
    return from_scaled(5 * max(1, ceil(Fraction(20 * (listed - fixed), listed))), 2)


def review(inputs: Inputs, overrides: Mapping[str, OverrideDecided]) -> Outcome:
    outcome, issues = Outcome(), inputs.close.issues
    for code, report in sorted(_lists(inputs).items()):
        if code not in issues:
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
        outcome.decisions[code] = Decision(
            code, "keep", "free float", reason, ffw=free_float_weight(fixed, listed)
        )
    if inputs.schedule.kind == "ffw":
        for code in sorted(issues.keys() - outcome.decisions.keys()):
            reports = inputs.financials(code)
            if reports and (inputs.schedule.applies.month - reports[-1].fiscal_year_end.month) % 12 in (
                7,
                8,
                9,
            ):
                outcome.missing.append(MissingData(code, "shareholders", "its FFW stays as it is"))
    return outcome


def _lists(inputs: Inputs) -> dict[str, ShareholdersReported]:
    """Periodic: the lists dated in the settlement quarter. Extraordinary: each named issue's latest."""
    schedule, state = inputs.schedule, inputs.state
    rows = [
        (report.date, report.announced, position, report)
        for year in filing.years(state, ShareholdersReported)
        if year >= schedule.year - 2
        for position, report in filing.everything(state, ShareholdersReported, year)
        if report.announced < schedule.announced
    ]
    if schedule.kind == "ffw":
        start, end = (first_of_month(schedule.year, schedule.applies.month - back) for back in (9, 6))
        return {report.code: report for *_, report in sorted(rows) if start <= report.date < end}
    return {report.code: report for *_, report in sorted(rows) if report.code in schedule.codes}
