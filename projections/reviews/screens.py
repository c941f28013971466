"""JPX-Nikkei 400: who is eligible, screens (a) to (i), and the three years of figures that are scored."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from msgspec import Struct

from ledger.events import Decision, FinancialsReported, Verdict
from ledger.numbers import exact_sum
from projections.reviews.inputs import LONGEST_YEAR, Inputs, MissingData
from projections.rules.rulebooks import parameter

_FLAG_SCREENS = {
    "not_common": ("eligibility", "it is not a common stock"),
    "foreign_primary": ("eligibility", "it trades more on another exchange"),
    "going_concern": ("screen (f)", "its statements carry a going concern note"),
    "internal_control": ("screen (g)", "its internal control report is qualified"),
    "to_be_delisted": ("screen (h)", "it is designated to be delisted"),
    "on_alert": ("screen (h)", "it is a security on alert"),
    "sanctioned": ("screen (i)", "it was sanctioned within the year"),
}


class Rejection(Struct, frozen=True):
    """Why an issue is not in the index after a review, and the step that says so."""

    step: str
    reason: str

    def decision(self, code: str, verdict: Verdict = "out") -> Decision:
        return Decision(code, verdict, self.step, f"{self.step}: {self.reason}")


class Candidate(Struct, frozen=True):
    """An issue that passed the screens, with its sums over three years.

    `equity` adds each year's start and end, so it is twice the averages.
    """

    code: str
    trading_value: Decimal
    market_value: int
    net_income: Decimal
    equity: Decimal
    operating_profit: Decimal
    ranked_last: str | None

    def roe(self) -> Fraction | None:
        """The three-year average ROE (JPX III.4(1) ②). Our ruling: None, which ranks last, if equity is not above 0."""
        return 2 * Fraction(self.net_income) / Fraction(self.equity) if self.equity > 0 else None


class _Year(Struct, frozen=True):
    net_income: Decimal
    equity_start: Decimal
    equity_end: Decimal
    profit: Decimal


def screen(inputs: Inputs, code: str, missing: list[MissingData]) -> Candidate | Rejection:
    """Tests an issue's eligibility (JPX III.1(2) ①) and the screens (②), and notes if it must rank last (⑥)."""
    issue, price = inputs.close.issues[code], inputs.close.prices[code]
    if issue.market is None:
        missing.append(MissingData(code, "market", "taken to be on an eligible market"))
    elif issue.market not in inputs.rulebook.markets:
        return Rejection("eligibility", f"its market, {issue.market}, is not eligible")
    years = _too_new(inputs, code, missing) or _three_years(inputs, code, missing)
    if isinstance(years, Rejection):
        return years
    if rejection := _on_its_figures(years) or _on_its_standing(inputs, code):
        return rejection
    trading_value = _trading_value(inputs, code)
    if trading_value is None or not price:
        return _lacking(code, ["price" if not price else "trading_value"], "", missing)
    income, profit = exact_sum(y.net_income for y in years), exact_sum(y.profit for y in years)
    equity_twice = exact_sum(equity for y in years for equity in (y.equity_start, y.equity_end))
    ranked_last = None
    if profit < 0:
        ranked_last = "its three-year operating profit is negative"
    elif income < 0 and years[-1].net_income < 0:
        ranked_last = "its three-year and latest ROE are negative"
    return Candidate(
        code, trading_value, issue.listed_shares * price, income, equity_twice, profit, ranked_last
    )


def _trading_value(inputs: Inputs, code: str) -> Decimal | None:
    """An issue's trading value, or else its main body's (JPX III.1(2) ③)."""
    values = (inputs.metric(company, "trading_value") for company in inputs.lineage(code))
    return next((value for value in values if value is not None), None)


def _too_new(inputs: Inputs, code: str, missing: list[MissingData]) -> Rejection | None:
    """Screen (a): the years of listing (JPX III.1(2) ②)."""
    listed_on, base = inputs.listed_on(code), inputs.schedule.base_date
    years = int(parameter(inputs.rulebook, "years_listed"))
    if listed_on is None:
        missing.append(MissingData(code, "listed_on", "screen (a) was not applied"))
    elif not _spans(listed_on, base, years):
        return Rejection("screen (a)", f"listed on {listed_on}, under {years} years before the base date")
    elif inputs.rules.three_years_end_at_the_delisting and (delisted := inputs.main_body_delisted_on(code)):
        own = inputs.close.issues[code].listed_on or delisted
        if not _spans(own, base, years) and not _spans(listed_on, delisted, years):
            reason = f"its main body was listed on {listed_on}, under {years} years before its delisting on {delisted}"
            return Rejection("screen (a)", reason)
    return None


def _spans(first: date, last: date, years: int) -> bool:
    return (first.year + years, first.month, first.day) <= (last.year, last.month, last.day)


def _three_years(inputs: Inputs, code: str, missing: list[MissingData]) -> list[_Year] | Rejection:
    """The figures of the three years to March (JPX III.4(1) ①), or a rejection under screen (b)."""
    year, reports = inputs.schedule.year, inputs.financials(code)
    first, last = date(year - 3, 4, 1), date(year, 3, 31)
    inside = [report for report in reports if first <= report.fiscal_year_end <= last]
    if absent := _unreported([report.fiscal_year_end for report in inside], year):
        missing.append(MissingData(code, "financials", f"out: no report for {absent}"))
        return Rejection("screen (b)", f"financials are missing for {absent}")
    years = []
    for report in inside:
        income, start, end = report.net_income, _equity_at_start(report, reports), report.equity_end
        profit = _profit(report)
        if income is None or start is None or end is None or profit is None:
            figures = {
                "net_income": income,
                "equity_start": start,
                "equity_end": end,
                "operating_profit": profit,
            }
            lacking = [column for column, value in figures.items() if value is None]
            return _lacking(code, lacking, f" for the year to {report.fiscal_year_end}", missing)
        years.append(_Year(income, start, end, profit))
    return years


def _unreported(ends: list[date], year: int) -> str | None:
    """The period that has no report, if any.

    Our ruling: a company that moved its year end can cover the window with no report in one of its years to March.
    """
    reported = {end.year + (end.month > 3) for end in ends}
    if len(ends) < 3 or year not in reported:
        return (
            f"the year to March {', '.join(str(y) for y in range(year - 2, year + 1) if y not in reported)}"
        )
    return next((f"a period between {a} and {b}" for a, b in pairwise(ends) if b - a > LONGEST_YEAR), None)


def _equity_at_start(report: FinancialsReported, reports: list[FinancialsReported]) -> Decimal | None:
    if report.equity_start is not None:
        return report.equity_start
    end = report.fiscal_year_end
    earlier = [r for r in reports if end - LONGEST_YEAR <= r.fiscal_year_end < end]
    return earlier[-1].equity_end if earlier else None


def _profit(report: FinancialsReported) -> Decimal | None:
    """Operating profit, or else ordinary profit, or else profit before tax (JPX III.4(1) ③)."""
    if report.operating_profit is not None:
        return report.operating_profit
    return report.pretax_profit if report.ordinary_profit is None else report.ordinary_profit


def _on_its_figures(years: list[_Year]) -> Rejection | None:
    """Screens (c) to (e) (JPX III.1(2) ②)."""
    if any(year.equity_end < 0 for year in years):
        return Rejection("screen (c)", "its liabilities exceeded its assets in one of the three years")
    if all(year.profit < 0 for year in years):
        return Rejection("screen (d)", "it had an operating deficit in all three years")
    if all(year.net_income < 0 for year in years):
        return Rejection("screen (e)", "it had a net loss in all three years")
    return None


def _on_its_standing(inputs: Inputs, code: str) -> Rejection | None:
    """Eligibility and screens (f) to (i), which the metrics' flags report (JPX III.1(2) ① and ②)."""
    flags = inputs.flags(code)
    if any(action.type == "delisting_designation" for _, action in inputs.departures(code)):
        flags = (*flags, "to_be_delisted")
    for flag, (step, reason) in _FLAG_SCREENS.items() if flags else ():
        if flag in flags:
            return Rejection(step, f"{reason} ({flag})")
    return None


def _lacking(code: str, columns: list[str], when: str, missing: list[MissingData]) -> Rejection:
    missing.extend(
        MissingData(code, column, f"out: it cannot be ranked without it{when}") for column in columns
    )
    return Rejection("missing", f"missing {', '.join(columns)}{when}, so it cannot be ranked")
