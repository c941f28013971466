"""Index values as KABU+, J-Quants and Nikkei publish them, for `reconcile` and `adopt`."""

import re

from commands.importing.cells import types
from commands.importing.cells.style import Style
from commands.importing.cells.text import Cell, bare_digits, key, tidy
from commands.importing.cells.types import CellType
from commands.importing.columns import Field, Header, optional
from commands.importing.faults import Fault
from commands.importing.layouts.base import Layout
from commands.importing.layouts.index_names import NAMES_THE_400, SERIES_BY_CODE
from commands.importing.layouts.periods import refuse_long_bars
from commands.importing.parsing import Sheet, some_of
from projections.reconciliation.official import OfficialValue

_BAR_KEYS = frozenset({"date", "code", "open", "high", "low", "close", "o", "h", "l", "c", "", "unnamed0"})


def _index_code(cell: Cell, style: Style | None = None) -> str:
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
                sheet.result.official.append(OfficialValue(day, "jpx-nikkei-400", variant, level, row))


def are_bars_without_volume(header: Header) -> bool:
    return header.has("open O") and _BAR_KEYS.issuperset(header.keys)


def _are_index_bars(header: Header) -> bool:
    """J-Quants gives a share's bars a volume and a five-character code, and an index's neither."""
    if header.table.json_key == "indices":
        return True
    if not are_bars_without_volume(header) or "code" not in header.keys:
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
    name = header.table.name
    is_named_so = re.search(NAMES_THE_400, " ".join([*header.keys, key(name)])) or re.search(
        r"(?<!\d)400(?!\d)", name
    )
    return bool(is_named_so) or header.options.index == "jpx-nikkei-400"


_INDEX_CODE = CellType("text", _index_code)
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
        optional("total", types.POSITIVE, "終値(配当込JPX日経400)"),
        optional("net", types.POSITIVE, "終値(税引後配当込JPX日経400)"),
    ),
    _build_nikkei,
    applies=_is_nikkei_history,
    published=True,
)
