"""The layouts of J-Quants' statements and dividend notices, and the joining of statements across files."""

import re
from collections import defaultdict
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from msgspec.structs import replace

from commands.importing.cells import types
from commands.importing.cells.text import Cell, tidy
from commands.importing.cells.types import CellType, Style, keyword
from commands.importing.layouts.base import Layout
from commands.importing.parsing import Sheet
from commands.importing.results import FileReading
from commands.importing.tables import Field, optional
from ledger.events import DividendAnnounced, FinancialsReported
from ledger.numbers import rounded

_LONGEST_YEAR_DAYS = 372  # 53 weeks


def join_disclosures(files: list[FileReading]) -> None:
    statements = [file for file in files if file.disclosures]
    _keep_the_last_of_each_day(statements)
    _fill_opening_equity(statements)


def _keep_the_last_of_each_day(statements: list[FileReading]) -> None:
    """The ledger dates a statement by its day, so it could not tell which of two is the correction."""

    def subject(report: object) -> tuple[object, ...]:
        assert isinstance(report, FinancialsReported)
        return report.code, report.fiscal_year_end, report.announced, report.consolidated

    last: dict[tuple[object, ...], tuple[str, str]] = {}
    for file in statements:
        for fact, moment in zip(file.facts, file.disclosures, strict=True):
            last[subject(fact.event)] = max(moment, last.get(subject(fact.event), moment))
    for file in statements:
        pairs = zip(file.facts, file.disclosures, strict=True)
        kept = [(fact, moment) for fact, moment in pairs if moment == last[subject(fact.event)]]
        if earlier := len(file.facts) - len(kept):
            file.notes.append(
                f"statements that were replaced later on the same day are left out: {earlier:,}"
            )
            file.facts, file.disclosures = [fact for fact, _ in kept], [moment for _, moment in kept]
            file.rows = len(kept)


def _fill_opening_equity(statements: list[FileReading]) -> None:
    """A statement opens with the previous year's closing equity, which may be in another file."""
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
                f"statements with no previous year in this input have no equity_start ({lacking:,} here), "
                "so a review takes the equity_end of the previous year on record"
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


_RATIO_STEP = Fraction(1, 1000)  # the equity ratio is published to three decimals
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


def _time_of_day(cell: Cell, style: Style) -> str:
    """As text that sorts. A workbook may hold it as a part of a day."""
    if found := re.search(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?", tidy(cell)):
        return f"{found[1]:0>2}:{found[2]}:{found[3] or '00'}"
    return tidy(cell)


def _is_full_year(row: dict[str, Any]) -> bool:
    """Without the type of document, a quarter shows by its period, and a forecast by its lack of results."""
    if document := row["document"]:
        return bool(document.startswith("fyfinancialstatements") and not document.endswith("reit"))
    year_end = row["fiscal_year_end"]
    if row["period"] not in (None, "fy") or row["period_end"] not in (None, year_end):
        return False
    return row["net_income"] is not None and (year_end is None or year_end < row["announced"])


def _full_years(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A quarter that is corrected after the year's end still names no next year, as the full year does."""
    rows = list(filter(_is_full_year, rows))
    with_next_year = {(row["code"], row["fiscal_year_end"]) for row in rows if row["next_year_end"]}
    return [
        row
        for row in rows
        if any(row[name] for name in ("document", "period", "period_end", "next_year_end"))
        or (row["code"], row["fiscal_year_end"]) not in with_next_year
    ]


def _build_statements(sheet: Sheet) -> None:
    names = [field.name for field in STATEMENTS.fields]
    rows = [dict(zip(["row", *names], record, strict=True)) for record in sheet.records(*names)]
    full_years = _full_years(rows)
    for row in full_years:
        if row["fiscal_year_end"] is None:
            sheet.problems.add(row["row"], "the statement has no fiscal year end", "download it again")
            continue
        if (equity := row["equity_capital"]) is None:
            equity = _equity_capital(*map(row.get, _BALANCES))
            sheet.note(
                "where there is no ShEq, equity capital is derived from book value per share or the equity "
                "ratio, as Equity is net assets"
            )
        report = FinancialsReported(
            row["code"],
            row["fiscal_year_end"],
            row["announced"],
            equity_end=equity,
            consolidated="nonconsolidated" not in (row["document"] or ""),
            **{name: row[name] for name in _RESULTS},
        )
        sheet.add_fact(row["row"], report)
        sheet.result.disclosures.append((row["time"] or "", row["number"] or ""))
    sheet.result.rows = len(sheet.result.facts)
    if not all(row["document"] for row in rows):
        sheet.note(
            "with no DocType, results announced after the year's end are taken as the consolidated full year"
        )
    if others := len(rows) - len(full_years):
        sheet.note(f"quarterly statements, forecasts and REIT statements are left out: {others:,}")


STATEMENTS = Layout(
    "financials",
    "J-Quants statements",
    (
        Field("code", types.CODE, "LocalCode"),
        Field("announced", types.DATE, "DisclosedDate DiscDate"),
        optional("time", CellType("text", _time_of_day), "DisclosedTime DiscTime"),
        optional("number", types.IDENTIFIER, "DisclosureNumber DiscNo"),
        optional("document", types.LOWER_CASE, "TypeOfDocument DocType"),
        optional("period", types.LOWER_CASE, "TypeOfCurrentPeriod CurPerType"),
        optional("period_end", types.DATE, "CurrentPeriodEndDate CurPerEn"),
        optional("next_year_end", types.DATE, "NextFiscalYearEndDate NxtFYEn"),
        Field("fiscal_year_end", types.DATE, "CurrentFiscalYearEndDate CurFYEn", may_be_blank=True),
        Field("net_income", types.NUMBER, "Profit NP", may_be_blank=True),
        optional("operating_profit", types.NUMBER, "OP"),
        optional("ordinary_profit", types.NUMBER, "OdP"),
        optional("dividend", types.NOT_NEGATIVE, "ResultDividendPerShareAnnual DivAnn"),
        optional("dividend_forecast", types.NOT_NEGATIVE, "NextYearForecastDividendPerShareAnnual NxFDivAnn"),
        optional("equity_capital", types.NUMBER, "ShEq"),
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
    _build_statements,
    applies=lambda header: header.has("TypeOfDocument DocType CurrentFiscalYearEndDate CurFYEn"),
    published=True,
    whole_market=True,
)


_STATUS = keyword({"new": "1", "correction": "2", "deletion": "3"}, "1, 2, 3")
_CERTAINTY = keyword({"actual": "1", "estimate": "2"}, "1, 2")
_TERM = keyword({"interim": "1", "final": "2"}, "1, 2")


def _build_notices(sheet: Sheet) -> None:
    """Every correction and deletion names the first notice of its dividend, never the one just before."""
    notices = list(
        sheet.records(
            "reference", "first_reference", "code", "ex_date", "announced", "status", "kind", "amount", "term"
        )
    )
    ex_dates: dict[tuple[str, str], Date | None] = {}
    undated = 0
    for row, reference, first, code, ex_date, announced, status, kind, amount, term in sorted(
        notices, key=lambda notice: (notice[5], notice[1])
    ):
        if status != "new" and first is None:
            sheet.problems.add(
                row, f"the {status} does not name the notice it is for", "keep the CARefNo column"
            )
            continue
        dividend = (code, reference if status == "new" else first)
        if ex_date is None and status == "deletion":
            if dividend not in ex_dates:
                cause = f"the deletion has no ex-date, and notice {first} is not in this file"
                sheet.problems.add(row, cause, "fill in the ex-date of the deleted dividend")
                continue
            ex_date = ex_dates[dividend]
        ex_dates[dividend] = ex_date or ex_dates.get(dividend)
        if ex_date is None:
            undated += 1
            continue
        if status == "deletion":
            kind, amount = "deleted", None
        elif amount is None or kind is None:
            kind = "estimate"
        replaces = None if status == "new" else first
        notice = DividendAnnounced(code, ex_date, announced, kind, amount, term, None, reference, replaces)
        sheet.add_fact(row, notice)
    sheet.result.facts.sort(key=lambda fact: (fact.source and fact.source.row) or 0)
    sheet.result.rows = len(sheet.result.facts)
    if undated:
        sheet.note(f"{undated:,} notices have no ex-date yet, and are left out")


DIVIDEND_NOTICES = Layout(
    "dividends",
    "J-Quants dividends",
    (
        Field("code", types.CODE),
        Field("announced", types.DATE, "AnnouncementDate PubDate"),
        Field("reference", types.IDENTIFIER, "ReferenceNumber RefNo"),
        Field("status", _STATUS, "StatusCode StatCode"),
        Field("kind", _CERTAINTY, "ForecastResultCode FRCode", may_be_blank=True),
        Field("amount", types.DIVIDEND, "GrossDividendRate DivRate", may_be_blank=True),
        Field("ex_date", types.DATE, may_be_blank=True),
        optional("term", _TERM, "InterimFinalCode IFCode"),
        optional("first_reference", types.IDENTIFIER, "CAReferenceNumber CARefNo"),
    ),
    _build_notices,
    applies=lambda header: header.has("GrossDividendRate DivRate"),
    published=True,
    whole_market=True,
)
