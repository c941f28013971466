"""The layouts of many issues' prices: our own, J-Quants' and KABU+'s."""

from collections.abc import Iterator
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from itertools import chain

from commands.importing.cells import types
from commands.importing.cells.figures import decimals_of, simplest_near
from commands.importing.cells.text import Cell, tidy
from commands.importing.cells.types import CellType, Style
from commands.importing.columns import Field, Header, optional
from commands.importing.faults import Fault
from commands.importing.layouts.base import Layout
from commands.importing.layouts.price_columns import PriceColumns
from commands.importing.layouts.titles import CLOSES, DATES
from commands.importing.parsing import Sheet
from commands.importing.tables import Block, Rows
from ledger.limits import MAX_RATIO, PRICE_DECIMALS, PRICE_SCALE
from ledger.numbers import ratio_text, rounded, to_scaled

_KABU_PRECISION = PRICE_SCALE // 100  # 前日比 is given to a hundredth of a yen


def neat_ratio(ratio: Fraction, relative_error: Fraction) -> str:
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
    return neat_ratio(1 / Fraction(factor), last_place / Fraction(factor))


def _marks_rights(cell: Cell, style: Style) -> bool:
    """1 is a split, 2 a reverse split and 3 a rights issue."""
    return tidy(cell).removesuffix(".0") == "3"


def _build_prices(sheet: Sheet) -> None:
    with PriceColumns(sheet) as prices:
        for rows in _rows_not_taken_in_bulk(sheet, prices):
            batch = sheet.parse(rows)
            days, codes = batch.columns["date"], batch.columns["code"]
            prices.add(
                batch.numbers,
                days,
                codes,
                batch.columns["close"],
                prices.untraded_in(batch),
                batch.columns.get("quote"),
            )
            for at, ratio in enumerate(batch.columns.get("adjustment_factor", ())):
                if ratio is not None:
                    is_for_rights = "is_for_rights" in batch.columns and batch.columns["is_for_rights"][at]
                    prices.add_adjustment(days[at].toordinal(), codes[at], ratio, bool(is_for_rights))


def _rows_not_taken_in_bulk(sheet: Sheet, prices: PriceColumns) -> Iterator[Rows]:
    parts = sheet.table.body(sheet.header.at)
    next_number = 1
    for part in parts:
        if isinstance(part, Block):
            from commands.importing.layouts.bulk_prices import take_in_bulk

            yield from take_in_bulk(sheet, prices, chain([part], parts), next_number)
            return
        next_number = part.numbers[-1] + 1
        yield part


def is_kabu_index(code: str) -> bool:
    """No share's code starts with 0. A spreadsheet drops the zeros of 0001."""
    return code[0] == "0" or len(code) < 4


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
    if (ratio := neat_ratio(Fraction(previous, basis), error)) != "1":
        prices.split_ratios[day.toordinal(), code] = ratio


def _are_jquants_prices(header: Header) -> bool:
    if header.has("AdjustmentFactor AdjFactor AdjustmentClose AdjC Vo"):
        return True
    # Its indices have the same columns, but codes of four characters.
    if not (header.has("C") and "code" in header.keys):
        return False
    return any(
        len(tidy(row[header.keys.index("code")]).removesuffix(".0")) == 5 for row in header.rows_below()
    )


def close_field(also: str, type: CellType = types.CLOSE) -> Field:
    return Field("close", type, also, may_be_blank=True, default=0)


PRICES = Layout(
    "prices",
    "prices",
    (
        Field("date", types.DATE, DATES),
        Field("code", types.CODE),
        close_field(CLOSES),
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
        close_field("C"),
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
        close_field("株価 終値"),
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
