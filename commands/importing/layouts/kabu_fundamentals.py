"""KABU+'s stock data, for its PBRs, and its financial results."""

import re
from datetime import date as Date
from decimal import Decimal

from commands.importing.cells import types
from commands.importing.cells.codes import is_kabu_index
from commands.importing.cells.text import Cell, bare_digits, tidy
from commands.importing.cells.types import CellType, Style
from commands.importing.faults import FIRST_YEAR, LAST_YEAR, Fault
from commands.importing.layouts.base import Layout
from commands.importing.parsing import Sheet
from commands.importing.tables import Field, optional
from ledger.events import FinancialsReported, MetricsReported
from ledger.numbers import EXACT, plain
from projections.rules.calendar import DAY, first_of_month

_RESULTS = ("net_income", "equity_end", "operating_profit", "ordinary_profit")


def _day_of_data(sheet: Sheet) -> Date:
    """KABU+ dates its files by their names alone, and the newest not at all."""
    given, named = sheet.options.date, None
    if found := re.search(r"(?<!\d)20\d\d[-_]?[01]\d[-_]?[0-3]\d(?!\d)", sheet.table.file_name):
        try:
            named = Date.fromisoformat(re.sub("[-_]", "", found[0]))
        except ValueError:
            named = None
    if given and named and given != named:
        raise Fault(
            f"the file's name says {named}, but the day given is {given}",
            "leave --date or --file-date out, or rename the file",
        )
    if (day := given or named) is None:
        raise Fault(
            "KABU+'s stock data do not say which day they are of",
            "give that day with --file-date (in `record`, also --date)",
        )
    sheet.note(f"the PBRs are recorded as of {day}, which is from {'--date' if given else 'the file name'}")
    return day


def _build_stock_data(sheet: Sheet) -> None:
    only_day = None if "date" in sheet.parsers else _day_of_data(sheet)
    lacking = 0
    for row, day, code, pbr in sheet.records("date", "code", "pbr"):
        if is_kabu_index(code):
            continue
        if pbr is None:
            lacking += 1
        else:
            sheet.add_fact(row, MetricsReported(only_day or day, code, pbr))
    sheet.result.rows = len(sheet.result.facts)
    if lacking:
        sheet.note(f"issues with no PBR are left out: {lacking:,}")
    if sheet.header.has("発行済株式数 1株配当(予想) 1株配当"):
        sheet.note(
            "its shares and dividends are not recorded, since the file has no free-float weights and no ex-dates: "
            "give those in a securities file and a dividends file"
        )


def _year_end(cell: Cell, style: Style) -> Date:
    """202503 is the year that ended in March 2025. A spreadsheet may have made a whole date of it."""
    found = re.fullmatch(r"(\d{4})[-/.年]?(\d\d?)(?:月期?|\.0)?", bare_digits(tidy(cell)))
    if found and FIRST_YEAR <= int(found[1]) <= LAST_YEAR and 1 <= int(found[2]) <= 12:
        year, month = int(found[1]), int(found[2])
    elif found and len(found[0]) > 5:
        raise Fault("is not a year and a month", "write it as YYYYMM")
    else:
        day = types.DATE.parse(cell, style)
        year, month = day.year, day.month
    return first_of_month(year, month + 1) - DAY


def _millions(cell: Cell, style: Style) -> Decimal:
    if re.search("[千万億兆]", tidy(cell)):
        raise Fault("has a unit of its own, in a column of millions of yen", "give the millions alone")
    return plain(EXACT.scaleb(types.NUMBER.parse(cell, style), 6))


def _build_results(sheet: Sheet) -> None:
    undated = 0
    names = ("code", "fiscal_year_end", "announced", *(f"{name}_millions" for name in _RESULTS))
    for row, code, year_end, announced, *figures in sheet.records(*names):
        if is_kabu_index(code):
            continue
        if year_end is None or announced is None:
            undated += 1
        elif announced < year_end.replace(day=1):
            sheet.problems.add(
                row, "the results are announced before the fiscal year ends", "correct one of the dates"
            )
        else:
            # A year that ends in the middle of a month may be reported within it.
            results = dict(zip(_RESULTS, figures, strict=True))
            sheet.add_fact(row, FinancialsReported(code, min(year_end, announced), announced, **results))
            sheet.result.disclosures.append(("", ""))
    sheet.result.rows = len(sheet.result.facts)
    sheet.note(
        "the figures are read as consolidated, in millions of yen, for years that end with their month"
    )
    if undated:
        sheet.note(f"issues with no fiscal year or no announcement date are left out: {undated:,}")


_CODE = Field("code", types.CODE, "SC")
_MILLIONS = CellType("number", _millions)

KABU_STOCK_DATA = Layout(
    "metrics",
    "KABU+ stock data",
    (
        _CODE,
        Field("date", types.DATE, required=False),
        Field("pbr", types.NUMBER, "PBR(実績)", may_be_blank=True),
    ),
    _build_stock_data,
    applies=lambda header: header.has("SC PBR(実績)") and not header.has("株価 終値 close"),
    published=True,
    whole_market=True,
)
KABU_RESULTS = Layout(
    "financials",
    "KABU+ financial results",
    (
        _CODE,
        Field("fiscal_year_end", CellType("text", _year_end, types.DATE.blanks), "決算期", may_be_blank=True),
        Field("announced", types.DATE, "決算発表日(本決算) 決算発表日", may_be_blank=True),
        Field("net_income_millions", _MILLIONS, "当期利益(百万円) 当期純利益(百万円)", may_be_blank=True),
        optional("equity_end_millions", _MILLIONS, "自己資本(百万円)"),
        optional("operating_profit_millions", _MILLIONS, "営業利益(百万円)"),
        optional("ordinary_profit_millions", _MILLIONS, "経常利益(百万円)"),
    ),
    _build_results,
    applies=lambda header: header.has("当期利益(百万円) 当期純利益(百万円)") and not header.has("株価 終値"),
    published=True,
    whole_market=True,
)
