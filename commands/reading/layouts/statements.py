"""J-Quants' financial statements."""

from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from commands.reading.cells import types
from commands.reading.columns import Field, optional
from commands.reading.layouts.base import Layout
from commands.reading.parsing import Sheet
from commands.reading.results import FileReading
from ledger.events import FinancialsReported
from ledger.numbers import rounded

_RATIO_STEP = Fraction(1, 1000)  # the equity ratio is published to three decimals
_LONGEST_YEAR_DAYS = 372  # 53 weeks
_RESULTS = ("net_income", "operating_profit", "ordinary_profit", "dividend", "dividend_forecast")
_BALANCES = ("net_assets", "total_assets", "equity_ratio", "book_value_per_share", "issued", "treasury")


def _equity_capital(
    net_assets: Decimal | None,
    total_assets: Decimal | None,
    ratio: Decimal | None,
    per_share: Decimal | None,
    issued: Decimal | None,
    treasury: Decimal | None,
) -> Decimal | None:
    """Net assets less non-controlling interests, which the summary gives only through two rounded ratios.

    Book value per share has more digits, but preferred shares or a later split can put it out.
    """
    capital = None
    if per_share is not None and issued:
        capital = Fraction(per_share) * (Fraction(issued) - Fraction(treasury or 0))
    if total_assets and ratio is not None:
        by_ratio = Fraction(total_assets) * Fraction(ratio)
        if capital is None or abs(capital - by_ratio) > Fraction(total_assets) * _RATIO_STEP:
            capital = by_ratio
    if capital is None:
        return None
    return rounded(min(capital, Fraction(net_assets)) if net_assets and net_assets > 0 else capital, 0)


def _build(sheet: Sheet) -> None:
    others = 0
    for row, code, announced, document, year_end, *figures in sheet.records(
        "code", "announced", "document", "fiscal_year_end", *_RESULTS, *_BALANCES
    ):
        if not document.startswith("fyfinancialstatements") or document.endswith("reit"):
            others += 1
        elif year_end is None:
            sheet.problems.add(row, "the statement has no fiscal year end", "download it again")
        else:
            report = FinancialsReported(
                code,
                year_end,
                announced,
                equity_end=_equity_capital(*figures[len(_RESULTS) :]),
                consolidated="nonconsolidated" not in document,
                **dict(zip(_RESULTS, figures, strict=False)),
            )
            sheet.add_fact(row, report)
    sheet.result.rows -= others
    sheet.note(
        "equity capital is derived from book value per share or the equity ratio, as Equity is net assets"
    )
    if others:
        sheet.note(f"{others:,} quarterly statements, forecasts and REIT statements are left out")


def fill_opening_equity(files: list[FileReading]) -> None:
    """A statement opens with the previous year's closing equity, which may be in another file."""
    statements = [file for file in files if file.layout == STATEMENTS.title]
    by_code: dict[str, list[FinancialsReported]] = defaultdict(list)
    for file in statements:
        for fact in file.facts:
            if isinstance(fact.event, FinancialsReported) and fact.event.equity_end is not None:
                by_code[fact.event.code].append(fact.event)
    for file in statements:
        lacking = 0
        for at, fact in enumerate(file.facts):
            assert isinstance(fact.event, FinancialsReported)
            opening = _opening_equity(fact.event, by_code[fact.event.code])
            lacking += opening is None
            file.facts[at] = replace(fact, event=replace(fact.event, equity_start=opening))
        if lacking:
            file.notes.append(
                f"{lacking:,} statements have no previous year in this input, so no equity_start: "
                "a review takes the previous recorded year's equity_end"
            )


def _opening_equity(report: FinancialsReported, reports: list[FinancialsReported]) -> Decimal | None:
    earlier = [
        other
        for other in reports
        if 0 < (report.fiscal_year_end - other.fiscal_year_end).days <= _LONGEST_YEAR_DAYS
        and other.announced <= report.announced
    ]
    if not earlier:
        return None
    return max(
        earlier,
        key=lambda other: (other.fiscal_year_end, other.consolidated == report.consolidated, other.announced),
    ).equity_end


STATEMENTS = Layout(
    "financials",
    "J-Quants statements",
    (
        Field("code", types.CODE, "LocalCode"),
        Field("announced", types.DATE, "DisclosedDate DiscDate"),
        Field("document", types.LOWER_CASE, "TypeOfDocument DocType"),
        Field("fiscal_year_end", types.DATE, "CurrentFiscalYearEndDate CurFYEn", may_be_blank=True),
        Field("net_income", types.NUMBER, "Profit NP", may_be_blank=True),
        optional("operating_profit", types.NUMBER, "OP"),
        optional("ordinary_profit", types.NUMBER, "OdP"),
        optional("dividend", types.NOT_NEGATIVE, "ResultDividendPerShareAnnual DivAnn"),
        optional("dividend_forecast", types.NOT_NEGATIVE, "NextYearForecastDividendPerShareAnnual NxFDivAnn"),
        optional("net_assets", types.NUMBER, "Equity Eq"),
        optional("total_assets", types.NUMBER, "TA"),
        optional("equity_ratio", types.SHARE_OF_WHOLE, "EquityToAssetRatio EqAR"),
        optional("book_value_per_share", types.NUMBER, "BPS"),
        optional(
            "issued",
            types.NUMBER,
            "NumberOfIssuedAndOutstandingSharesAtTheEndOfFiscalYearIncludingTreasuryStock ShOutFY",
        ),
        optional("treasury", types.NUMBER, "NumberOfTreasuryStockAtTheEndOfFiscalYear TrShFY"),
    ),
    _build,
    applies=lambda header: header.has("TypeOfDocument DocType"),
    published=True,
    whole_market=True,
)
