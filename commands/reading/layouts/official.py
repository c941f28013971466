"""Published index values, for `reconcile` and `adopt`."""

import re

from commands.reading.cells import types
from commands.reading.cells.style import Style
from commands.reading.cells.text import Cell, bare_digits, key, tidy
from commands.reading.cells.types import CellType
from commands.reading.columns import Field, Header, optional
from commands.reading.faults import Fault
from commands.reading.layouts.base import Layout
from commands.reading.layouts.history import code_in_name
from commands.reading.layouts.keywords import NAMES_THE_400, VARIANT
from commands.reading.layouts.periods import refuse_long_bars
from commands.reading.parsing import Sheet, some_of
from projections.official import OfficialValue

_SIZE_CODES = {"28": "topix-core30", "29": "topix-large70", "2B": "topix-mid400"}
_PART_CODES = {"00": "topix", "2C": "topix-500", "2D": "topix-small"}
_STYLE_CODES = {"1": "-value", "2": "-growth"}
_PRICE_INDICES = {
    **{f"00{code}": index for code, index in (_PART_CODES | _SIZE_CODES).items()},
    **{
        f"{series}{style}{code}": index + suffix
        for series, parents in (("8", _PART_CODES), ("A", _SIZE_CODES))
        for code, index in parents.items()
        for style, suffix in _STYLE_CODES.items()
    },
    "8507": "jpx-nikkei-400",
}
_TOTAL_SERIES = {"0": "6", "8": "B"}  # the first character of a price index's code, and of its total return's
_SERIES_BY_CODE = {
    **{code: (index, "price") for code, index in _PRICE_INDICES.items()},
    **{
        _TOTAL_SERIES[code[0]] + code[1:]: (index, "total")
        for code, index in _PRICE_INDICES.items()
        if code[0] in _TOTAL_SERIES
    },
    "6095": ("topix", "net"),
    "6096": ("jpx-nikkei-400", "net"),
}
_BAR_KEYS = frozenset({"date", "code", "open", "high", "low", "close", "o", "h", "l", "c", "", "unnamed0"})


def _index_code(cell: Cell, style: Style | None = None) -> str:
    """A spreadsheet drops the zeros of 0028, and makes 0 of 0000."""
    return bare_digits(tidy(cell).upper()).removesuffix(".0").zfill(4)


def _build_levels(sheet: Sheet) -> None:
    names = ("date", "index", "variant", "level", "market_value", "base_market_value", "constituents")
    for row, day, index, variant, level, *others in sheet.records(*names):
        sheet.result.official.append(OfficialValue(day, index, variant, level, row, *others))


def _build_coded(sheet: Sheet) -> None:
    unknown = set()
    names = ("date", "code", "close", "market_value", "base_market_value", "constituents")
    for row, day, code, level, *others in sheet.records(*names):
        if code not in _SERIES_BY_CODE:
            unknown.add(code)
        elif level is None or level <= 0:
            sheet.problems.add(row, f"index {code} has no close above zero", "download the file again")
        else:
            figures = (figure or None for figure in others)
            sheet.result.official.append(OfficialValue(day, *_SERIES_BY_CODE[code], level, row, *figures))
    sheet.result.rows = len(sheet.result.official)
    if unknown:
        sheet.note(f"indices that the ledger does not calculate are left out: {some_of(sorted(unknown))}")


def _build_one_index(sheet: Sheet) -> None:
    index = sheet.options.index or "topix"
    if sheet.options.index is None:
        sheet.note("the file names no index, and is taken as TOPIX; --index names another, --code a share")
    for row, day, level in sheet.records("date", "close"):
        sheet.result.official.append(OfficialValue(day, index, "price", level, row))


def _build_nikkei(sheet: Sheet) -> None:
    records = list(sheet.records("date", "close", "total", "net"))
    refuse_long_bars(record[1] for record in records)
    for row, day, *levels in records:
        for variant, level in zip(("price", "total", "net"), levels, strict=True):
            if level is not None:
                sheet.result.official.append(OfficialValue(day, "jpx-nikkei-400", variant, level, row))


def _are_bars_without_volume(header: Header) -> bool:
    return header.has("open O") and _BAR_KEYS.issuperset(header.keys)


def _are_index_bars(header: Header) -> bool:
    """J-Quants gives a share's bars a volume and a five-character code, and an index's neither."""
    if header.table.json_key == "indices":
        return True
    if not _are_bars_without_volume(header) or "code" not in header.keys:
        return False
    codes = {_index_code(row[header.keys.index("code")]) for row in header.rows_below() if any(row)}
    if any(len(code) > 4 for code in codes):
        return False
    if header.has("C") or header.options.index or any(re.match("0|[AB][0-9]", code) for code in codes):
        return True
    if codes and codes <= _SERIES_BY_CODE.keys():
        raise Fault(
            f"{some_of(sorted(codes))} can be read two ways, as the code of an index or of a share",
            "give --index for an index; for a share keep only the columns date,code,close",
        )
    return False


def _are_one_index_bars(header: Header) -> bool:
    if header.has("code") or header.options.code or header.table.ticker:
        return False
    if header.table.json_key == "topix" or (header.options.index and not header.has("index")):
        return not code_in_name(header.table.name)
    return _are_bars_without_volume(header) and not code_in_name(header.table.name)


def _is_nikkei_history(header: Header) -> bool:
    """Nikkei's other indices come in the same form, without the two columns that name this one."""
    if not header.has("データ日付 Date_of_Data"):
        return False
    name = header.table.name
    is_named_so = re.search(NAMES_THE_400, " ".join([*header.keys, key(name)])) or re.search(
        r"(?<!\d)400(?!\d)", name
    )
    return bool(is_named_so) or header.options.index == "jpx-nikkei-400"


_INDEX_CODE = CellType("text", _index_code)
_LEVEL = Field("close", types.POSITIVE, "終値 C")

LEVELS = Layout(
    "official",
    "index levels",
    (
        Field("date", types.DATE),
        Field("index", types.LOWER_CASE),
        Field("level", types.POSITIVE, "指数値 close 終値"),
        optional("variant", VARIANT, default="price"),
        optional("market_value", types.NOT_NEGATIVE, "時価総額"),
        optional("base_market_value", types.NOT_NEGATIVE, "基準時価総額"),
        optional("constituents", types.COUNT, "銘柄数"),
    ),
    _build_levels,
    applies=lambda header: not header.has("code ticker コード"),
)
KABU_INDICES = Layout(
    "official",
    "KABU+ index values",
    (
        Field("code", _INDEX_CODE, "SC"),
        Field("date", types.DATE),
        Field("close", types.NUMBER, "終値", may_be_blank=True),
        optional("market_value", types.NOT_NEGATIVE, "時価総額（指数用・浮動株ベース）"),
        optional("base_market_value", types.NOT_NEGATIVE, "基準時価総額"),
        optional("constituents", types.COUNT, "銘柄数"),
    ),
    _build_coded,
    applies=lambda header: header.has("SC") and header.has("指数名"),
    published=True,
)
JQUANTS_INDICES = Layout(
    "official",
    "J-Quants index values",
    (
        Field("date", types.DATE),
        Field("code", _INDEX_CODE),
        Field("close", types.NUMBER, "C", may_be_blank=True),
    ),
    _build_coded,
    applies=_are_index_bars,
    published=True,
)
ONE_INDEX = Layout(
    "official",
    "values of one index",
    (Field("date", types.DATE), _LEVEL),
    _build_one_index,
    applies=_are_one_index_bars,
    published=True,
)
NIKKEI_HISTORY = Layout(
    "official",
    "Nikkei's JPX-Nikkei 400 history",
    (
        Field("date", types.DATE, "データ日付 Date_of_Data"),
        _LEVEL,
        optional("total", types.POSITIVE, "終値(配当込JPX日経400)"),
        optional("net", types.POSITIVE, "終値(税引後配当込JPX日経400)"),
    ),
    _build_nikkei,
    applies=_is_nikkei_history,
    published=True,
)
