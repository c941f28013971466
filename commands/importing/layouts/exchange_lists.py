"""The exchange's lists: listed issues, JPX-Nikkei 400 constituents and business days."""

from msgspec.structs import replace

from commands.importing.cells import types
from commands.importing.cells.codes import code_of
from commands.importing.cells.text import Cell, key, tidy
from commands.importing.cells.types import CellType, Style, keyword
from commands.importing.faults import Fault
from commands.importing.layouts.base import Layout
from commands.importing.layouts.index_names import THE_400, rules_out_the_400
from commands.importing.layouts.keywords import EXCHANGE_SECTOR
from commands.importing.layouts.weights import lists_the_400
from commands.importing.parsing import Sheet
from commands.importing.tables import Field, Header, optional
from ledger.events import CalendarCorrected, IssueDescribed, Market, MemberChanged

_NOT_SHARES = "other"
# JASDAQ comes first: its sections were called Standard and Growth too.
_MARKET_SIGNS: dict[Market, tuple[str, ...]] = {
    "jasdaq": ("jasdaq", "0106", "0107"),
    "first": ("一部", "1stsection", "firstsection", "0101"),
    "second": ("二部", "2ndsection", "secondsection", "0102"),
    "mothers": ("マザーズ", "mothers", "0104"),
    "prime": ("プライム", "prime", "0111"),
    "standard": ("スタンダード", "standard", "0112"),
    "growth": ("グロース", "growth", "0113"),
}
_TIMES_SELECTED = "累積採用回数 採用回数"
_SIGNS_OF_OTHER_KINDS = "date 日付 announced 発表日 ffw listed_shares close 終値 change override cap_ratio"


def _market(cell: Cell, style: Style) -> str:
    value = key(tidy(cell).removesuffix(".0")).zfill(4)
    return next(
        (name for name, signs in _MARKET_SIGNS.items() if any(s in value for s in signs)), _NOT_SHARES
    )


def _build_issues(sheet: Sheet) -> None:
    others = 0
    for row, day, code, name, market, sector in sheet.records("date", "code", "name", "market", "sector"):
        if market == _NOT_SHARES:
            others += 1
        else:
            sheet.add_fact(row, IssueDescribed(code, name, day, market, sector))
    sheet.result.rows -= others
    sheet.note("the list has no listed shares and no FFW: those come from a securities file")
    if others:
        sheet.note(f"{others:,} funds, PRO Market issues and the like are left out")


def _build_constituents(sheet: Sheet) -> None:
    day, index = sheet.options.date, sheet.options.index or THE_400
    if sheet.options.expected == "weights":
        raise Fault(
            "this list of constituents has no weights in it",
            "give a weight file, an ETF's basket, or a table with the columns date, code and weight",
        )
    is_known = sheet.options.index or sheet.header.has(_TIMES_SELECTED) or lists_the_400(sheet.header)
    if not is_known and rules_out_the_400(sheet.table.file_name):
        raise Fault(
            "by its name, this list of constituents is not that of the JPX-Nikkei 400",
            "give the id of its index as --index",
        )
    if day is None:
        raise Fault(
            "a list of constituents does not say when they join",
            "give that day with --file-date (in `record`, also --date)",
        )
    rows: dict[str, int] = {}
    for row, code in sheet.records("code"):
        if rows.setdefault(code, row) != row:
            sheet.problems.add(row, f"{code} is in row {rows[code]} already", "keep one")
        else:
            sheet.add_fact(row, MemberChanged(day, index, code, "add"))
    sheet.note(f"this is taken as the whole list of {index} from {day}; it has no cap ratios")


def _listed_code(cell: Cell, style: Style) -> str:
    """A list needs nothing but codes, so the last word of the file could pass for one."""
    if key(cell) in ("total", "end", "eof", "note", "notes", "source"):
        raise Fault("is not the code of an issue", "remove the row")
    return code_of(cell)


def _is_constituent_list(header: Header) -> bool:
    if lists_the_400(header):
        return True
    if header.has(_SIGNS_OF_OTHER_KINDS):
        return False
    return header.has(_TIMES_SELECTED) or header.options.index is not None or "400" in header.table.file_name


def _build_calendar(sheet: Sheet) -> None:
    for row, day, is_open in sheet.records("date", "business_day"):
        sheet.add_fact(row, CalendarCorrected(day, is_open))


_IS_OPEN = keyword({True: "1 2", False: "0 3"}, "0, 1, 2, 3")  # 2 is a half day; on 3 only derivatives trade

JQUANTS_CALENDAR = Layout(
    "calendar",
    "J-Quants calendar",
    (
        Field("date", types.DATE),
        Field("business_day", _IS_OPEN, "HolDiv HolidayDivision"),
    ),
    _build_calendar,
    applies=lambda header: header.has("HolDiv HolidayDivision") and not header.has("business_day 営業日"),
    published=True,
    whole_market=True,
)
JPX_ISSUES = Layout(
    "issues",
    "JPX list of issues",
    (
        Field("date", types.DATE, "Effective_Date"),
        Field("code", types.CODE),
        Field("name", types.TEXT, "Name_(English)"),
        Field("market", CellType("text", _market), "市場・商品区分 Section/Products"),
        optional("sector", EXCHANGE_SECTOR, "33業種コード 33業種区分 33_Sector(Code) 33_Sector(name)"),
    ),
    _build_issues,
    applies=lambda header: header.has("市場・商品区分 Section/Products") and not header.has("ffw close 終値"),
    published=True,
    whole_market=True,
)
JQUANTS_ISSUES = Layout(
    "issues",
    "J-Quants listed issues",
    (
        Field("date", types.DATE),
        Field("code", types.CODE),
        Field("name", types.TEXT, "CompanyName CoName"),
        Field("market", CellType("text", _market), "MarketCode Mkt MarketCodeName MktNm"),
        optional("sector", EXCHANGE_SECTOR, "Sector33Code S33 Sector33CodeName S33Nm"),
    ),
    _build_issues,
    applies=lambda header: (
        header.has("MarketCode Mkt MarketCodeName MktNm") and not header.has("ffw close C")
    ),
    published=True,
    whole_market=True,
)
CONSTITUENTS = Layout(
    "constituents",
    "JPX-Nikkei 400 constituents",
    (Field("code", replace(types.CODE, parse=_listed_code)), Field("name", types.TEXT, may_be_blank=True)),
    _build_constituents,
    applies=_is_constituent_list,
    published=True,
)
