"""Official index values: those of KABU+, J-Quants and Nikkei, our own, and plain histories."""

import re
from decimal import Decimal

from commands.importing.cells import types
from commands.importing.cells.codes import EXCHANGE_CODE, code_in_name
from commands.importing.cells.figures import without_float32_noise
from commands.importing.cells.text import Cell, bare_digits, key, tidy
from commands.importing.cells.types import NO_VALUE, CellType, Style
from commands.importing.faults import Fault, Unrecognised, shown
from commands.importing.layouts.base import Layout
from commands.importing.layouts.index_names import (
    NAMES_THE_400,
    OWN_ID,
    SERIES_BY_CODE,
    THE_400,
    Series,
    names_an_unknown_index,
    rules_out_the_400,
    series_in_file_name,
    series_named,
    series_of_id,
)
from commands.importing.layouts.keywords import VARIANT
from commands.importing.layouts.qualifiers import refuse_long_bars
from commands.importing.layouts.titles import DATES, LEVEL_TITLES
from commands.importing.parsing import Sheet, some_of
from commands.importing.tables import Field, Header, Row, keys_of, optional
from ledger.messages import msg
from projections.reconciliation.official import OfficialValue

_BAR_KEYS = frozenset({"date", "code", "open", "high", "low", "close", "o", "h", "l", "c", "", "unnamed0"})


def _index_code(cell: Cell) -> str:
    """A spreadsheet drops the zeros of 0028, and makes 0 of 0000."""
    return bare_digits(tidy(cell).upper()).removesuffix(".0").zfill(4)


def _build_coded(sheet: Sheet) -> None:
    unknown = set()
    names = ("date", "code", "close", "market_value", "base_market_value", "constituents")
    for row, day, code, level, *others in sheet.records(*names):
        if code not in SERIES_BY_CODE:
            unknown.add(code)
        elif level is None or level <= 0:
            sheet.problems.add(row, f"index {code} has no close above zero", "download the file again")
        else:
            figures = (figure or None for figure in others)
            sheet.result.official.append(OfficialValue(day, *SERIES_BY_CODE[code], level, row, *figures))
    sheet.result.rows = len(sheet.result.official)
    if unknown:
        sheet.note(f"indices that the ledger does not calculate are left out: {some_of(sorted(unknown))}")


def _build_nikkei(sheet: Sheet) -> None:
    records = list(sheet.records("date", "close", "total", "net"))
    refuse_long_bars(record[1] for record in records)
    for row, day, *levels in records:
        for variant, level in zip(("price", "total", "net"), levels, strict=True):
            if level is not None:
                sheet.result.official.append(OfficialValue(day, THE_400, variant, level, row))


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
    if codes and codes <= SERIES_BY_CODE.keys():
        raise Fault(
            f"{some_of(sorted(codes))} can be read two ways, as the code of an index or of a share",
            "give --index for an index; for a share keep only the columns date,code,close",
        )
    return False


def _is_nikkei_history(header: Header) -> bool:
    """Nikkei's other indices come in the same form, without the two columns that name this one."""
    if not header.has("データ日付 Date_of_Data"):
        return False
    if header.options.index == THE_400 or re.search(NAMES_THE_400, " ".join(header.keys)):
        return True
    name = header.table.name
    is_named_so = re.search(NAMES_THE_400, key(name)) or re.search(r"(?<!\d)400(?!\d)", name)
    return bool(is_named_so) and not rules_out_the_400(header.table.file_name)


_INDEX_CODE = CellType("text", lambda cell, style: _index_code(cell))
_LEVEL = Field("close", types.POSITIVE, "終値 C")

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
NIKKEI_HISTORY = Layout(
    "official",
    "Nikkei's JPX-Nikkei 400 history",
    (
        Field("date", types.DATE, "データ日付 Date_of_Data"),
        _LEVEL,
        optional("total", types.POSITIVE, "終値(配当込JPX日経400) Close(JPX-Nikkei_400_Total_Return_Index)"),
        optional(
            "net", types.POSITIVE, "終値(税引後配当込JPX日経400) Close(JPX-Nikkei_400_Net_Total_Return_Index)"
        ),
    ),
    _build_nikkei,
    applies=_is_nikkei_history,
    published=True,
)


_HUNDREDTH = Decimal("0.01")


def _level(cell: Cell, style: Style) -> Decimal:
    level: Decimal = types.POSITIVE.parse(cell, style)
    # Four decimals may be meant. Yahoo's noise has six or more.
    return (
        without_float32_noise(level, _HUNDREDTH) if int(level.as_tuple().exponent) < -4 else None
    ) or level


_DATE = Field("date", types.DATE, f"{DATES} observation_date")
# A full stop is how FRED writes a holiday.
_CLOSE = Field("close", CellType("number", _level, NO_VALUE | {"."}), LEVEL_TITLES, may_be_blank=True)
_VOLUME = Field("volume", types.TEXT, "出来高")
_CODE = Field("code", types.TEXT)
_NAME = Field(
    "name", types.TEXT, "index_name series 指数名称 指数名 銘柄 ticker symbol code コード 銘柄コード"
)


def _build_levels(sheet: Sheet) -> None:
    names = ("date", "index", "variant", "level", "market_value", "base_market_value", "constituents")
    for row, day, name, variant, level, *others in sheet.records(*names):
        index, named_variant = series_of_id(name, sheet.options.own_ids)
        sheet.result.official.append(OfficialValue(day, index, variant or named_variant, level, row, *others))


def _build_named(sheet: Sheet) -> None:
    """Other indices are left out, but a name in the form of an id may be one of the user's own."""
    own, unknown = sheet.options.index, set()
    names = set(sheet.header.first_cells(_NAME))

    def series(name: str) -> Series | None:
        if name.lower() in sheet.options.own_ids:
            return name.lower(), "price"
        if found := series_named(name):
            return found
        if own and (key(name) == key(own) or names == {name}):
            return own, "price"
        return (name, "price") if sheet.options.expected and re.fullmatch(OWN_ID, name) else None

    def wants(row: Row) -> bool:
        name = sheet.cell(row, "name")
        if is_other := bool(name) and series(name) is None:
            unknown.add(name)
        return not is_other

    sheet.wants = wants
    for row, day, name, level in sheet.records("date", "name", "close"):
        if level is not None and (found := series(name)):
            sheet.result.official.append(OfficialValue(day, *found, level, row))
    sheet.result.rows = len(sheet.result.official)
    others = some_of([shown(name) for name in sorted(unknown)])
    if unknown and not sheet.result.rows:
        raise Fault(
            f"the table has names and no codes, and none is the name of an index that is known here: {others}",
            "for the prices of shares add a column code; for an index of your own, give its id as --index",
        )
    if unknown:
        sheet.note(f"indices that the ledger does not calculate are left out: {others}")
    if sheet.header.has("open 始値"):
        refuse_long_bars(value.date for value in sheet.result.official)


def _names_indices(header: Header) -> bool:
    if header.has("index index_id 指数ID 指数 variant market_value 時価総額 基準時価総額 quote"):
        return False
    names = header.first_cells(_NAME)
    has_known_name = any(map(series_named, names))
    if header.position_of(_CODE) is None:
        return has_known_name or not (header.options.code or code_in_name(header.table.name))
    shares = [code for code in header.first_cells(_CODE) if re.match(f"(?!0){EXCHANGE_CODE}", code)]
    return has_known_name and all(code in SERIES_BY_CODE or code == "998405" for code in shares)


def _build_one_index(sheet: Sheet) -> None:
    index, variant = _the_one_index(sheet)
    rows: dict[object, tuple[int, Decimal]] = {}
    for row, day, level in sheet.records("date", "close"):
        if level is None:
            sheet.note("days without a close are left out")
        elif rows.setdefault(day, (row, level))[1] != level:
            raise Fault(
                f"{day} has another close in row {rows[day][0]}, so this is not the history of one index",
                "add a column that tells the rows apart: index for indices, or code for shares",
                row,
            )
        else:
            sheet.result.official.append(OfficialValue(day, index, variant, level, row))
    sheet.result.rows = len(sheet.result.official)
    if sheet.header.has("open 始値"):
        refuse_long_bars(value.date for value in sheet.result.official)


def _note_index(sheet: Sheet, note: str) -> None:
    sheet.note(note)
    sheet.result.index_note = note


def _the_one_index(sheet: Sheet) -> Series:
    given, named = sheet.options.index, _series_of(sheet.header)
    if named and (given is None or given == named[0]):
        sheet.note(f"the file is taken as {named[0]} ({named[1]}), as its name shows")
        return named
    if named:
        _note_index(
            sheet,
            msg(
                "the file is named after {named}, but is taken as {given}, as --index says",
                named=named[0],
                given=given,
            ),
        )
    if given:
        return given, "price"
    if names_an_unknown_index(sheet.table.file_name):
        raise Unrecognised(
            "by its name, this is the history of an index that is not calculated here",
            "if it is one of yours, give its id as --index",
        )
    _note_index(sheet, msg("the file names no index, and is taken as TOPIX; --index names another"))
    return "topix", "price"


def _series_of(header: Header) -> Series | None:
    """A ticker or a title above the header counts as the file's name."""
    titles = [header.table.ticker or "", *(row[0] for row in header.table.head[: header.at] if row)]
    return next(filter(None, map(series_named, titles)), None) or series_in_file_name(header.table.file_name)


def _is_one_index(header: Header) -> bool:
    table, options = header.table, header.options
    if header.position_of(_CODE) is not None or header.has(
        "index 指数 指数名 指数ID index_id SC データ日付 Date_of_Data"
    ):
        return False
    if _series_of(header) and not options.code:
        return True
    if options.code or table.ticker or code_in_name(table.name):
        return False
    if table.json_key == "topix" or options.index or options.expected or _are_bars_without_volume(header):
        return True
    if header.has("volume 出来高") and header.rows_below() and set(header.first_cells(_VOLUME)) <= {"0", "-"}:
        return not header.has("Dividends")  # A share has some trades.
    # A price file that has lost its codes has two columns as well.
    is_named_as_prices = re.search("price|株価", key(table.file_name))
    others = set(header.keys) - {"", "unnamed0", *_DATE.keys, *_CLOSE.keys}
    return not is_named_as_prices and others <= set(keys_of("open high low 始値 高値 安値 前日比"))


LEVELS = Layout(
    "official",
    "index levels",
    (
        _DATE,
        Field("index", types.LOWER_CASE),
        Field("level", types.POSITIVE, "指数値 close 終値"),
        optional("variant", VARIANT),
        optional("market_value", types.NOT_NEGATIVE, "時価総額"),
        optional("base_market_value", types.NOT_NEGATIVE, "基準時価総額"),
        optional("constituents", types.COUNT, "銘柄数"),
    ),
    _build_levels,
    applies=lambda header: not header.has("code ticker コード"),
)
NAMED_INDICES = Layout(
    "official",
    "index values by name",
    (_DATE, _NAME, _CLOSE),
    _build_named,
    applies=_names_indices,
    published=True,
)
ONE_INDEX = Layout(
    "official",
    "values of one index",
    (_DATE, _CLOSE),
    _build_one_index,
    applies=_is_one_index,
    published=True,
)
