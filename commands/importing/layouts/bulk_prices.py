"""Takes large price tables a block at a time, as arrays. A block with anything odd goes the general way."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
from msgspec import Struct
from numpy.typing import NDArray

from commands.importing.cells.text import Cell
from commands.importing.containers.arrow import distinct_cells, is_valid, values_of
from commands.importing.faults import Fault
from commands.importing.layouts.price_columns import PriceColumns
from commands.importing.layouts.qualifiers import Qualifiers, has_no_volume
from commands.importing.parsing import Sheet
from commands.importing.tables import Block, Rows
from ledger.columns import code_keys
from ledger.limits import MAX_PRICE, PRICE_DECIMALS, PRICE_SCALE

_WORKERS = 2
_BLOCKS_AHEAD = 3
_PRICE_TYPE = pa.decimal128(18, PRICE_DECIMALS)


class _Coded(Struct):
    cells: list[Cell]
    places: NDArray[Any]


# By field. The volume is there as `untraded`, and each other qualifier by its position.
_Columns = dict[str | int, _Coded | NDArray[Any]]


def take_in_bulk(
    sheet: Sheet, prices: PriceColumns, parts: Iterator[Rows | Block], next_number: int
) -> Iterator[Rows]:
    """Yields the rows that it could not take, for the caller to add before it goes on."""
    next_number = max(next_number, 1 if sheet.table.has_schema else sheet.header.at + 2)
    with ThreadPoolExecutor(_WORKERS) as pool:
        for block, future in _ahead(pool, sheet, prices.qualifiers, parts):
            columns = future.result()
            if columns is not None and (count := _add(sheet, prices, columns, next_number)):
                next_number += count
                continue
            for rows in block.rows(next_number):
                next_number = rows.numbers[-1] + 1
                yield rows


def _ahead(
    pool: ThreadPoolExecutor, sheet: Sheet, qualifiers: Qualifiers, parts: Iterator[Rows | Block]
) -> Iterator[tuple[Block, Future[_Columns | None]]]:
    waiting: deque[tuple[Block, Future[_Columns | None]]] = deque()
    try:
        for block in parts:
            assert isinstance(block, Block)
            waiting.append((block, pool.submit(_decode, sheet, qualifiers, block)))
            if len(waiting) > _BLOCKS_AHEAD:
                yield waiting.popleft()
    except Fault:
        yield from waiting
        raise
    yield from waiting


def _decode(sheet: Sheet, qualifiers: Qualifiers, block: Block) -> _Columns | None:
    """The work that needs no shared state, and mostly not the interpreter's lock."""
    repeating: dict[str | int, int] = {name: parser.position for name, parser in sheet.parsers.items()}
    varied: dict[str | int, int] = {
        name: repeating.pop(name) for name in ("close", "quote") if name in repeating
    }
    repeating |= {at: at for at in qualifiers.positions[1:]}
    if qualifiers.volume_at is not None:
        varied["untraded"] = qualifiers.volume_at
    arrays = block.columns(list(repeating.values()), list(varied.values()))
    if arrays is None:
        return None
    columns: _Columns = {}
    try:
        for name, array in zip(repeating | varied, arrays, strict=True):
            if name == "untraded":
                columns[name] = _without_volume(array)
                continue
            scaled = _scaled(array, sheet.style.decimal_mark) if name in varied else None
            columns[name] = _Coded(*distinct_cells(array)) if scaled is None else scaled
    except (pa.ArrowException, ValueError, OverflowError):
        return None
    return columns


def _without_volume(array: Any) -> NDArray[np.bool_]:
    if pa.types.is_int64(array.type) or pa.types.is_float64(array.type):
        return ~(is_valid(array) & (values_of(array, np.dtype(str(array.type))) > 0))
    if pa.types.is_string(array.type) and array.null_count < len(array) and array.buffers()[2].size:
        # Only the few cells that do not start with 1 to 9 need a closer look.
        offsets = np.frombuffer(array.buffers()[1], np.int32)[array.offset : array.offset + len(array) + 1]
        first = np.frombuffer(array.buffers()[2], np.uint8).take(offsets[:-1], mode="clip")
        result: NDArray[np.bool_] = ~is_valid(array) | (np.diff(offsets) == 0)
        for at in np.flatnonzero(~result & ((first < ord("1")) | (first > ord("9")))).tolist():
            result[at] = has_no_volume(array[at].as_py())
        return result
    cells, places = distinct_cells(array)
    return np.array(list(map(has_no_volume, cells))).take(places)


def _are_plain_closes(qualifiers: Qualifiers, columns: list[_Coded]) -> bool:
    """Whether the qualifiers have nothing to say of any row. Each distinct set of their cells is judged once."""
    if len(columns) == 1:
        return not any(qualifiers.verdict((cell,)) for cell in columns[0].cells)
    sets = firsts = np.zeros(len(columns[0].places), np.int64)
    for column in columns:
        _, firsts, sets = np.unique(
            sets * len(column.cells) + column.places, return_index=True, return_inverse=True
        )
    cells = ([column.cells[at] for at in column.places[firsts].tolist()] for column in columns)
    return not any(map(qualifiers.verdict, zip(*cells, strict=True)))


def _scaled(array: Any, decimal_mark: str | None) -> NDArray[np.int64] | None:
    """Plain, valid prices in 1/10,000 yen. None leaves the judgement to the parser of single cells."""
    if array.null_count == len(array):
        return np.zeros(len(array), np.int64)
    given = is_valid(array)
    if decimal_mark == "." and _is_plain_text(array):
        try:
            array = array.cast(pa.float64())  # Faster than to a decimal, and checked below to be as exact.
        except pa.ArrowInvalid:
            return None
    if pa.types.is_float64(array.type):
        doubles = values_of(array, np.float64)
        given = given & ~np.isnan(doubles)
        doubles = np.where(given, doubles, 0)
        if np.abs(doubles).max() > MAX_PRICE:
            return None
        scaled = np.rint(doubles * PRICE_SCALE).astype(np.int64)
        # Division rounds correctly, so equality proves that each double stands for just this decimal.
        if not np.array_equal(scaled / PRICE_SCALE, doubles):
            return None
    elif pa.types.is_int64(array.type):
        scaled = np.where(given, values_of(array, np.int64), 0).clip(-1, MAX_PRICE + 1) * PRICE_SCALE
    elif pa.types.is_decimal(array.type):
        try:
            scaled = np.where(given, values_of(array.cast(_PRICE_TYPE), np.int64, words=2), 0)
        except pa.ArrowInvalid:
            return None
    else:
        return None
    is_in_range = np.count_nonzero(scaled > 0) == np.count_nonzero(given)
    return scaled if is_in_range and scaled.max() <= MAX_PRICE * PRICE_SCALE else None


def _is_plain_text(array: Any) -> bool:
    """Of digits and points only, and so short that no two such numbers share a double."""
    if not pa.types.is_string(array.type):
        return False
    offsets = np.frombuffer(array.buffers()[1], np.int32)[array.offset : array.offset + len(array) + 1]
    letters = np.frombuffer(array.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
    is_digits = letters.size and letters.min() >= ord(".") and letters.max() <= ord("9")
    return bool(is_digits and np.diff(offsets).max() <= 15)


def _add(sheet: Sheet, prices: PriceColumns, columns: _Columns, first: int) -> int:
    """The number of rows that were added: all of the block's, or none."""
    coded = {name: column for name, column in columns.items() if isinstance(column, _Coded)}
    values = sheet.values_of({name: column.cells for name, column in coded.items() if isinstance(name, str)})
    qualifying = [coded["date"], *(coded[at] for at in prices.qualifiers.positions[1:])]
    if values is None or not _are_plain_closes(prices.qualifiers, qualifying):
        return 0

    def spread(name: str, distinct: Any) -> NDArray[Any]:
        return np.asarray(distinct).take(coded[name].places)

    days = spread("date", np.array([day.toordinal() for day in values["date"]], np.int32))
    codes = spread("code", code_keys(values["code"]))
    closes, quotes = (
        spread(name, values[name]) if isinstance(column := columns.get(name), _Coded) else column
        for name in ("close", "quote")
    )
    assert closes is not None
    count = len(days)
    sheet.count(count, first + count - 1, count)
    untraded = columns.get("untraded", False)
    assert not isinstance(untraded, _Coded)
    prices.add_arrays(np.arange(first, first + count, dtype=np.int32), days, codes, closes, untraded, quotes)
    if any(ratios := values.get("adjustment_factor", [])):
        for at in np.flatnonzero(spread("adjustment_factor", [ratio is not None for ratio in ratios])):
            code = values["code"][coded["code"].places[at]]
            is_for_rights = (
                "is_for_rights" in values and values["is_for_rights"][coded["is_for_rights"].places[at]]
            )
            ratio = ratios[coded["adjustment_factor"].places[at]]
            prices.add_adjustment(int(days[at]), code, ratio, bool(is_for_rights))
    return count
