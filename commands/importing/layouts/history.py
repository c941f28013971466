"""The layout of price histories from Yahoo and from terminals, which may be adjusted for splits."""

import re
from collections.abc import Iterator
from datetime import date as Date
from decimal import Decimal
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from commands.importing.cells import types
from commands.importing.cells.codes import EXCHANGE_CODE, code_of, read_code, tokyo_code
from commands.importing.cells.figures import without_float32_noise
from commands.importing.cells.text import Cell, tidy
from commands.importing.cells.types import NO_VALUE, CellType, Style
from commands.importing.columns import Field, Header, optional
from commands.importing.faults import Fault, shown
from commands.importing.layouts.base import Layout
from commands.importing.layouts.price_columns import PriceColumns, refuse_long_bars
from commands.importing.layouts.prices import close_field
from commands.importing.layouts.titles import ADJUSTED_CLOSE, CLOSES, CODES, DATES, TERMINAL_CLOSES, is_among
from commands.importing.parsing import Sheet
from ledger.limits import PRICE_SCALE

_FINEST_TICK = Decimal("0.1")
_FINE_TICKS_UP_TO = 1000 * PRICE_SCALE
_HALF_YEN = PRICE_SCALE // 2
_JAPANESE_ADJUSTED_CLOSE = "調整後終値 終値調整値"  # beside these, 終値 is as it was traded


class _Bar(Struct, gc=False):
    row: int
    date: Date
    code: str
    close: int
    split: Decimal | str | None
    has_no_volume: bool


def code_in_name(name: str) -> str | None:
    """From `7203.T.csv` or `toyota_7203.csv`. A number that may be a year needs the `.T`."""
    base = tidy(name.rpartition("/")[2]).upper()
    found = re.findall(rf"(?<![0-9A-Z])({EXCHANGE_CODE}[0-9]?)(?![0-9A-Z])([._](?:T|JP)(?![0-9A-Z]))?", base)
    codes = {code for code, suffix in found if suffix}
    if not codes and not re.search(r"[0-9]{4}[-_][0-9]{2}(?![0-9])|(19|20)[0-9]{2}[-_][01][0-9]{3}", base):
        codes = {code for code, _ in found if not re.fullmatch("(19|20)[0-9]{2}|0.*", code)}
    return code_of(codes.pop()) if len(codes) == 1 else None


def _traded_close(cell: Cell, style: Style) -> int:
    number = types.NUMBER.parse(cell, style)
    traded = without_float32_noise(number, _FINEST_TICK) if number > 0 else number
    if traded is None:
        raise Fault(
            "has more decimals than any traded price, so the series is already adjusted",
            "download unadjusted prices in yen (in yfinance, auto_adjust=False) from after the last split",
        )
    return types.scaled_close(traded, style)


def _code_for(sheet: Sheet) -> str:
    given, ticker = sheet.options.code, sheet.table.ticker
    named = read_code(ticker) if ticker else code_in_name(sheet.table.name)
    is_certain = ticker or re.search(r"(?i)\.T\b", sheet.table.name)
    if given and named and given != named and is_certain:
        raise Fault(f"the file is of {named}, but --code says {given}", "leave --code out")
    if (code := given or named) is None:
        for at, cell in enumerate(next(iter(sheet.header.rows_below()), ())):
            if tokyo_code(cell) and (title := sheet.header.title_at(at)) in sheet.result.ignored_columns[:1]:
                raise Fault(
                    f"the price history does not name its issue, and the column {shown(title)} is not recognised",
                    f"if {shown(title)} holds the codes, rename it to code; if not, give --code",
                )
        raise Fault(
            "the price history does not name its issue",
            "give --code, or name the file like 7203.T.csv; if it is of an index, it is for `reconcile`",
        )
    sheet.note(
        f"the code {code} is from {'--code' if given else 'the header' if ticker else 'the file name'}"
    )
    return code


def _build(sheet: Sheet) -> None:
    header = sheet.header
    if header.has("Dividends") and not header.has(ADJUSTED_CLOSE):
        raise Fault(
            "Close comes with Dividends and no Adj Close, so it is already adjusted for them",
            "download it again with auto_adjust=False",
            sheet.result.header_row,
        )
    only_code = None if "code" in sheet.parsers else _code_for(sheet)
    sheet.subject = only_code or ""
    if _is_terminals(header):
        sheet.note(
            "a terminal adjusts closes for later splits unless it is told not to: export them unadjusted"
        )
        # A terminal pads a short series with rows that hold only the issue.
        sheet.wants = lambda row: (
            not NO_VALUE.issuperset(sheet.cell(row, n).lower() for n in ("date", "close"))
        )
    elif not header.has(_JAPANESE_ADJUSTED_CLOSE):
        sheet.note("Yahoo's Close is adjusted for later splits: use it only from the issue's last split on")
    if header.has("Dividends"):
        sheet.note("Dividends has no announcement dates, and is left out: give a dividends file")
    with PriceColumns(sheet) as prices:
        bars = list(_bars(sheet, prices))
        by_code: dict[str, list[_Bar]] = {}
        for bar in sorted(bars, key=attrgetter("date")):
            bar.code = only_code or bar.code
            by_code.setdefault(bar.code, []).append(bar)
        # A table copied from the web page has a second row, without prices, on the day of a dividend.
        empty = {(bar.date, bar.code) for bar in bars if not bar.close}
        if empty:
            empty.difference_update((bar.date, bar.code) for bar in bars if bar.close)
            bars = [bar for bar in bars if bar.close or (bar.date, bar.code) in empty]
        prices.add(
            *(list(map(attrgetter(name), bars)) for name in ("row", "date", "code", "close", "has_no_volume"))
        )
    for history in by_code.values():
        if header.has("open 始値") or sheet.table.is_yahoos or _is_terminals(header):
            refuse_long_bars(bar.date for bar in history)
        if header.has("Stock_Splits") or not header.has(_JAPANESE_ADJUSTED_CLOSE):
            _check_splits(sheet, history)


def _bars(sheet: Sheet, prices: PriceColumns) -> Iterator[_Bar]:
    for batch in sheet.batches():
        columns = (sheet.column(batch, name) for name in ("date", "code", "close", "stock_splits"))
        rows = zip(batch.numbers, batch.cells, prices.untraded_in(batch), *columns, strict=True)
        for row, cells, untraded, day, code, close, split in rows:
            if not close and not split:  # the web page tells of a split in a row without prices
                split = next((cell for cell in cells if "stock split" in str(cell).lower()), None)
            yield _Bar(row, day, code, close, split, untraded)


def _check_splits(sheet: Sheet, history: list[_Bar]) -> None:
    first_day = next((bar.date for bar in history if bar.close), Date.max)
    for bar in history:
        if bar.split and bar.split != 1 and first_day < bar.date:
            sheet.problems.add(
                bar.row,
                f"{bar.code} split by {shown(bar.split)} on {bar.date}, so the closes before it are already adjusted",
                f"keep only the rows from {bar.date} on, and take earlier ones from another source",
            )
    if odd := [bar for bar in history if bar.close > _FINE_TICKS_UP_TO and bar.close % _HALF_YEN]:
        sheet.note(
            f"{odd[-1].code} looks adjusted for a split after {odd[-1].date}: up to that day it has closes "
            "above 1,000 yen that are no multiple of 0.5 yen"
        )


def _is_terminals(header: Header) -> bool:
    return "close" in header.keys and is_among(header.title_at(header.keys.index("close")), TERMINAL_CLOSES)


def _is_history(header: Header) -> bool:
    if header.has(CODES):
        is_yahoos = header.has("adj_close Dividends Stock_Splits") or _are_bars_of_tickers(header)
        return (is_yahoos or header.table.is_yahoos or _is_terminals(header)) and not header.has("quote")
    if header.has("index 指数 SC 指数名 データ日付"):
        return False
    named = header.options.code or header.table.ticker or code_in_name(header.table.name)
    return bool(named) or header.has(f"volume vol 出来高 {ADJUSTED_CLOSE}")


def _are_bars_of_tickers(header: Header) -> bool:
    """As yfinance's frame is once stacked, and as Stooq's files are. Both are adjusted by default."""
    at = next((at for at, each in enumerate(header.keys) if each in ("ticker", "symbol")), None)
    if at is None or not (header.has("open") and header.has("volume vol")):
        return False
    return any(tidy(row[at]).upper().endswith((".T", ".JP")) for row in header.rows_below())


HISTORY = Layout(
    "prices",
    "Yahoo-style price history",
    (
        Field("date", types.DATE, DATES),
        close_field(
            f"{CLOSES} Close_Close_price_adjusted_for_splits Close/Last", CellType("number", _traded_close)
        ),
        Field("code", types.CODE, required=False),
        optional("stock_splits", types.NOT_NEGATIVE),
    ),
    _build,
    applies=_is_history,
    published=True,
)


TERMINAL_PRICES = replace(
    HISTORY, title="a terminal's prices", applies=lambda header: _is_terminals(header) and _is_history(header)
)
