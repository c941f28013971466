"""The layouts of prices: our own, J-Quants', KABU+'s, and the histories of Yahoo and of terminals."""

import re
from collections.abc import Iterator
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from itertools import chain, compress
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from commands.importing.cells import types
from commands.importing.cells.codes import (
    code_in_name,
    is_kabu_index,
    read_code,
    tokyo_code,
)
from commands.importing.cells.figures import decimals_of, simplest_near, without_float32_noise
from commands.importing.cells.text import Cell, tidy
from commands.importing.cells.types import CellType, Style, has_no_value
from commands.importing.faults import Fault, shown
from commands.importing.layouts.base import Layout
from commands.importing.layouts.price_columns import ADJUSTMENT, PriceColumns
from commands.importing.layouts.qualifiers import refuse_long_bars
from commands.importing.layouts.titles import ADJUSTED_CLOSE, CLOSES, DATES, TERMINAL_CLOSES, is_among
from commands.importing.parsing import Sheet
from commands.importing.tables import CODES, Block, Field, Header, Rows, optional
from ledger.limits import MAX_RATIO, PRICE_DECIMALS, PRICE_SCALE
from ledger.numbers import ratio_text, rounded, to_scaled

_KABU_PRECISION = PRICE_SCALE // 100  # 前日比 is given to a hundredth of a yen


def _neat_ratio(ratio: Fraction, relative_error: Fraction) -> str:
    """A vendor's rounded ratio as the simple fraction behind it, where there is one."""
    larger = max(ratio, 1 / ratio)
    if larger > MAX_RATIO:
        raise Fault("implies an impossible split", "correct the figure")
    neat = simplest_near(larger, larger * relative_error, 100) or Fraction(rounded(larger, 6))
    return ratio_text(neat if ratio >= 1 else 1 / neat)


def _split_from_factor(cell: Cell, style: Style) -> str | None:
    """J-Quants' factor multiplies the earlier prices, so the split is its inverse."""
    factor: Decimal = types.POSITIVE.parse(cell, style)
    if factor == 1:
        return None
    # 0.2 is exact, but 0.333 is what a spreadsheet left of 0.333333.
    decimals = (
        decimals_of(factor)
        if factor < 1 and len(factor.as_tuple().digits) > 2
        else max(decimals_of(factor), 6)
    )
    last_place = Fraction(1, 10 ** min(decimals, 12))
    return _neat_ratio(1 / Fraction(factor), last_place / Fraction(factor))


def _marks_rights(cell: Cell, style: Style) -> bool:
    """1 is a split, 2 a reverse split and 3 a rights issue."""
    return tidy(cell).removesuffix(".0") == "3"


def _build_prices(sheet: Sheet) -> None:
    with PriceColumns(sheet) as prices:
        for rows in _rows_not_taken_in_bulk(sheet, prices):
            batch = sheet.parse(rows)
            days, codes, closes = (batch.columns[name] for name in ("date", "code", "close"))
            prices.add(
                batch.numbers, days, codes, closes, prices.untraded_in(batch), batch.columns.get("quote")
            )
            if ratios := batch.columns.get("adjustment_factor"):
                rows_of_fields = zip(*(sheet.column(batch, name) for name in ADJUSTMENT), strict=True)
                for adjustment in compress(rows_of_fields, ratios):
                    prices.add_adjustment(*adjustment)


def _rows_not_taken_in_bulk(sheet: Sheet, prices: PriceColumns) -> Iterator[Rows]:
    parts = sheet.table.body(sheet.header.at)
    next_number = sheet.table.first_number(sheet.header.at)
    for part in parts:
        if isinstance(part, Block):
            from commands.importing.layouts.bulk_prices import take_in_bulk

            yield from take_in_bulk(sheet, prices, chain([part], parts), next_number)
            return
        next_number = part.numbers[-1] + 1
        yield part


def _scaled_change(cell: Cell, style: Style) -> int:
    if isinstance(cell, str) and cell.isascii() and len(cell) < 10 and cell.removeprefix("-").isdigit():
        return int(cell) * PRICE_SCALE
    return to_scaled(types.NUMBER.parse(cell, style), PRICE_DECIMALS)


def _price_limit(cell: Cell, style: Style) -> int:
    """A limit is only a hint, so one that cannot be read is none."""
    try:
        return types.scaled_close(cell, style)
    except Fault:
        return 0


def _build_kabu_prices(sheet: Sheet) -> None:
    with PriceColumns(sheet) as prices:
        for batch in sheet.batches():
            rows, days, codes, closes, untraded, lowers, uppers = [], [], [], [], [], [], []
            names = ("date", "code", "close", "change", "previous_close", "lower_limit", "upper_limit")
            for row, is_untraded, day, code, close, change, previous, lower, upper in zip(
                batch.numbers,
                prices.untraded_in(batch),
                *(sheet.column(batch, name) for name in names),
                strict=True,
            ):
                if is_kabu_index(code):
                    sheet.note("the rows of indices, such as 0001 and 0002, are left out")
                    continue
                rows.append(row)
                days.append(day)
                codes.append(code)
                closes.append(close)
                untraded.append(is_untraded)
                lowers.append(lower if 0 < lower < upper else 0)
                uppers.append(upper if 0 < lower < upper else 0)
                if previous and not close:
                    prices.previous_closes[day.toordinal(), code] = previous
                elif previous and change is not None and abs(close - change - previous) > _KABU_PRECISION:
                    _note_adjustment(sheet, prices, row, day, code, previous, close - change)
            prices.add(rows, days, codes, closes, untraded)
            prices.add_limits(lowers, uppers)


def _note_adjustment(
    sheet: Sheet, prices: PriceColumns, row: int, day: Date, code: str, previous: int, basis: int
) -> None:
    """On an ex-rights date the change is counted from the adjusted previous close."""
    if basis <= 0 or not Fraction(1, MAX_RATIO) < Fraction(previous, basis) < MAX_RATIO:
        sheet.problems.add(row, "the close, the change and the previous close disagree", "download it again")
        return
    # The vendor's own ratio has five digits.
    error = Fraction(_KABU_PRECISION, basis) + Fraction(1, 20_000)
    if (ratio := _neat_ratio(Fraction(previous, basis), error)) != "1":
        prices.add_adjustment(day, code, ratio, is_for_rights=False)


def _are_jquants_prices(header: Header) -> bool:
    if header.has("AdjustmentFactor AdjFactor AdjustmentClose AdjC Vo"):
        return True
    # Its indices have the same columns, but codes of four characters.
    if not (header.has("C") and "code" in header.keys):
        return False
    return any(
        len(tidy(row[header.keys.index("code")]).removesuffix(".0")) == 5 for row in header.rows_below()
    )


def _close_field(also: str, type: CellType = types.CLOSE) -> Field:
    return Field("close", type, also, may_be_blank=True, default=0)


PRICES = Layout(
    "prices",
    "prices",
    (
        Field("date", types.DATE, DATES),
        Field("code", types.CODE),
        _close_field(CLOSES),
        optional("quote", types.CLOSE, "気配 気配値 特別気配", default=0),
    ),
    _build_prices,
)
JQUANTS_PRICES = Layout(
    "prices",
    "J-Quants prices",
    (
        Field("date", types.DATE),
        Field("code", types.CODE),
        _close_field("C"),
        optional("adjustment_factor", CellType("number", _split_from_factor), "AdjFactor"),
        optional("is_for_rights", CellType("text", _marks_rights), "ExRT"),
    ),
    _build_prices,
    applies=_are_jquants_prices,
    published=True,
    whole_market=True,
)
KABU_PRICES = Layout(
    "prices",
    "KABU+ prices",
    (
        Field("code", types.CODE, "SC"),
        Field("date", types.DATE, "日時"),
        _close_field("株価 終値"),
        optional("change", CellType("number", _scaled_change), "前日比"),
        optional("previous_close", types.CLOSE, "前日終値", default=0),
        optional("lower_limit", CellType("number", _price_limit), "値幅下限", default=0),
        optional("upper_limit", CellType("number", _price_limit), "値幅上限", default=0),
    ),
    _build_kabu_prices,
    applies=lambda header: header.has("SC") and not header.has("指数名"),
    published=True,
    whole_market=True,
)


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
        for at, cell in enumerate(next(iter(sheet.header.rows_below()), ())[: len(sheet.header.keys)]):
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


def _build_history(sheet: Sheet) -> None:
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
        sheet.wants = lambda row: not all(has_no_value(sheet.cell(row, name)) for name in ("date", "close"))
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
        _close_field(
            f"{CLOSES} Close_Close_price_adjusted_for_splits Close/Last", CellType("number", _traded_close)
        ),
        Field("code", types.CODE, required=False),
        optional("stock_splits", types.NOT_NEGATIVE),
    ),
    _build_history,
    applies=_is_history,
    published=True,
)


TERMINAL_PRICES = replace(
    HISTORY, title="a terminal's prices", applies=lambda header: _is_terminals(header) and _is_history(header)
)
