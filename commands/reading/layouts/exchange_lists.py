"""The exchange's lists: weights, listed issues and JPX-Nikkei 400 constituents."""

import re
from datetime import date as Date
from decimal import Decimal

from msgspec.structs import replace

from commands.reading.cells import types
from commands.reading.cells.codes import code_of
from commands.reading.cells.figures import decimals_of
from commands.reading.cells.style import Style
from commands.reading.cells.text import Cell, key, tidy
from commands.reading.cells.types import CellType
from commands.reading.columns import Field, Header, optional
from commands.reading.faults import Fault
from commands.reading.layouts.base import Layout
from commands.reading.layouts.keywords import NAMES_THE_400, SIZE
from commands.reading.parsing import Sheet
from commands.reading.results import Weight
from ledger.events import IssueDescribed, Market, MemberChanged
from ledger.numbers import EXACT, plain

_WEIGHT_TOLERANCE = Decimal("0.005")  # of the whole; rounding 2,200 weights moves their sum far less
_ROUNDED_DECIMALS = 4  # a spreadsheet shows 0.0066% as 0.01%, and saves it so
_FEWEST_ISSUES = 500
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


def _build_weights(sheet: Sheet) -> None:
    by_day: dict[Date, dict[str, Weight]] = {}
    for row, day, code, name, weight, size in sheet.records("date", "code", "name", "weight", "size"):
        weights = by_day.setdefault(day, {})
        if weight < 0:
            sheet.problems.add(row, "the weight is negative", "download the file again")
        elif code in weights:
            sheet.problems.add(row, f"{code} has a weight in row {weights[code].row} already", "keep one")
        else:
            weights[code] = Weight(day, code, name or code, weight, size, row)
    for day, weights in by_day.items():
        total = Decimal(0)
        for each in weights.values():
            total = EXACT.add(total, each.weight)
        if _is_whole(EXACT.scaleb(total, -2)):
            sheet.note("the weights add up to 100, and are read as percentages")
            weights = {
                code: replace(each, weight=plain(EXACT.scaleb(each.weight, -2)))
                for code, each in weights.items()
            }
            total = EXACT.scaleb(total, -2)
        if _are_rounded([each.weight for each in weights.values()]):
            cause = f"the weights of {day} are rounded to 0.01% or more, which loses those of small issues"
            sheet.problems.add(
                None, cause, "use the file as JPX publishes it, not saved again by a spreadsheet"
            )
        elif not _is_whole(total) and not sheet.problems.count:
            percent = plain(EXACT.scaleb(total, 2))
            cause = f"the weights of {day} add up to {percent:f}%, so some are missing or wrong"
            sheet.problems.add(None, cause, "use the whole file, as JPX publishes it")
        sheet.result.weights += weights.values()


def _are_rounded(weights: list[Decimal]) -> bool:
    return (
        len(weights) >= _FEWEST_ISSUES
        and 0 in weights
        and max(map(decimals_of, weights)) <= _ROUNDED_DECIMALS
    )


def _is_whole(total: Decimal) -> bool:
    return EXACT.abs(EXACT.subtract(total, 1)) <= _WEIGHT_TOLERANCE


def _market(cell: Cell, style: Style) -> str:
    value = key(tidy(cell).removesuffix(".0")).zfill(4)
    return next(
        (name for name, signs in _MARKET_SIGNS.items() if any(s in value for s in signs)), _NOT_SHARES
    )


def _build_issues(sheet: Sheet) -> None:
    others = 0
    for row, day, code, name, market in sheet.records("date", "code", "name", "market"):
        if market == _NOT_SHARES:
            others += 1
        else:
            sheet.add_fact(row, IssueDescribed(code, name, day, market))
    sheet.result.rows -= others
    sheet.note("the list has no listed shares and no FFW: those come from a securities file")
    if others:
        sheet.note(f"{others:,} funds, PRO Market issues and the like are left out")


def _build_constituents(sheet: Sheet) -> None:
    day, index = sheet.options.date, sheet.options.index or "jpx-nikkei-400"
    if day is None:
        raise Fault("a list of constituents does not say when they join", "give that day with --date")
    rows: dict[str, int] = {}
    for row, code in sheet.records("code"):
        if rows.setdefault(code, row) != row:
            sheet.problems.add(row, f"{code} is in row {rows[code]} already", "keep one")
        else:
            sheet.add_fact(row, MemberChanged(day, index, code, "add"))
    sheet.note(f"each issue is added to {index} on {day}; nobody is removed, and the list has no cap ratios")


def _listed_code(cell: Cell, style: Style) -> str:
    """A list needs nothing but codes, so the last word of the file could pass for one."""
    if key(cell) in ("total", "end", "eof", "note", "notes", "source"):
        raise Fault("is not the code of an issue", "remove the row")
    return code_of(cell)


def _has_weights_of_400(header: Header) -> bool:
    """They come in the form of TOPIX's weights, which they must not pass for."""
    titles = [each for each in header.keys if re.search("ウ[エェ][イー]ト|weight", each)]
    text = " ".join([*titles, key(header.table.name.rpartition("/")[2])])
    return bool(titles) and "topix" not in "".join(titles) and re.search(NAMES_THE_400, text) is not None


def _is_constituent_list(header: Header) -> bool:
    if _has_weights_of_400(header) and not header.has("change ffw close 終値"):
        return True
    if header.has(_SIGNS_OF_OTHER_KINDS):
        return False
    is_named_so = "400" in header.table.name.rpartition("/")[2]
    return header.has(_TIMES_SELECTED) or header.options.index is not None or is_named_so


WEIGHTS = Layout(
    "weights",
    "JPX weights",
    (
        Field("date", types.DATE),
        Field("code", types.CODE),
        optional("name", types.TEXT),
        Field(
            "weight",
            types.SHARE_OF_WHOLE,
            "TOPIXに占める個別銘柄のウエイト TOPIXに占める個別銘柄のウェイト "
            "Component_Weight_(TOPIX) ウエイト ウェイト",
        ),
        optional("size", SIZE, "ニューインデックス区分 New_Index_Series_Code"),
    ),
    _build_weights,
    applies=lambda header: not header.has("close 終値 change ffw") and not _has_weights_of_400(header),
    published=True,
)
JPX_ISSUES = Layout(
    "issues",
    "JPX list of issues",
    (
        Field("date", types.DATE, "Effective_Date"),
        Field("code", types.CODE),
        Field("name", types.TEXT, "Name_(English)"),
        Field("market", CellType("text", _market), "市場・商品区分 Section/Products"),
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
