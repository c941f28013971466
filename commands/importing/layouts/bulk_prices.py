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
from commands.importing.containers.arrow import distinct_cells, is_valid, text_of, values_of
from commands.importing.faults import Fault
from commands.importing.layouts.price_columns import ADJUSTMENT, PriceColumns
from commands.importing.layouts.qualifiers import Qualifiers, has_no_volume
from commands.importing.parsing import Sheet
from commands.importing.tables import Block, Rows
from ledger.columns import code_keys
from ledger.limits import MAX_PRICE, PRICE_DECIMALS, PRICE_SCALE

_PRICES: tuple[str, ...] = ("close", "quote")
_WORKERS = 2
_BLOCKS_AHEAD = 3
_PRICE_TYPE = pa.decimal128(18, PRICE_DECIMALS)


class _Coded(Struct):
    """A column as its distinct cells, and for each row the place of its own among them."""

    cells: list[Cell]
    places: NDArray[Any]


class _Decoded(Struct):
    """The columns of a block. A price is in `scaled` if all its cells are plain, and else among the `fields`."""

    fields: dict[str, _Coded]
    scaled: dict[str, NDArray[np.int64]]
    decimal_mark: str | None  # the one that `scaled` was read with
    qualifiers: list[_Coded]  # those beside the date
    has_no_volume: NDArray[np.bool_] | bool


def take_in_bulk(
    sheet: Sheet, prices: PriceColumns, parts: Iterator[Rows | Block], next_number: int
) -> Iterator[Rows]:
    """Yields the rows that it could not take, for the caller to add before it goes on."""
    with ThreadPoolExecutor(_WORKERS) as pool:
        for block, future in _ahead(pool, sheet, prices.qualifiers, parts):
            decoded = future.result()
            if decoded is not None and (count := _add(sheet, prices, decoded, next_number)):
                next_number += count
                continue
            for rows in block.rows(next_number):
                next_number = rows.numbers[-1] + 1
                yield rows


def _ahead(
    pool: ThreadPoolExecutor, sheet: Sheet, qualifiers: Qualifiers, parts: Iterator[Rows | Block]
) -> Iterator[tuple[Block, Future[_Decoded | None]]]:
    waiting: deque[tuple[Block, Future[_Decoded | None]]] = deque()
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


def _decode(sheet: Sheet, qualifiers: Qualifiers, block: Block) -> _Decoded | None:
    """The work that needs no shared state, and mostly not the interpreter's lock."""
    fields = {name: parser.position for name, parser in sheet.parsers.items()}
    prices = {name: fields.pop(name) for name in _PRICES if name in fields}
    repeating, varied = (
        [*fields.values(), *qualifiers.positions[1:]],
        [*prices.values(), *sheet.untitled_tail],
    )
    if (volume_at := qualifiers.volume_at) is not None:
        varied.append(volume_at)
    if (columns := block.columns(repeating, varied)) is None:
        return None
    arrays = dict(zip(repeating + varied, columns, strict=True))
    if any(arrays[at].null_count < len(arrays[at]) for at in sheet.untitled_tail):
        return None
    mark = sheet.style.likely_decimal_mark
    try:
        scaled = {
            name: each for name, at in prices.items() if (each := _scaled(arrays[at], mark)) is not None
        }
        fields |= {name: at for name, at in prices.items() if name not in scaled}
        return _Decoded(
            {name: _Coded(*distinct_cells(arrays[at])) for name, at in fields.items()},
            scaled,
            mark,
            [_Coded(*distinct_cells(arrays[at])) for at in qualifiers.positions[1:]],
            volume_at is not None and _without_volume(arrays[volume_at]),
        )
    except (pa.ArrowException, ValueError, OverflowError):
        return None


def _without_volume(array: Any) -> NDArray[np.bool_]:
    """`has_no_volume` for each cell."""
    if pa.types.is_int64(array.type) or pa.types.is_float64(array.type):
        is_nonzero: NDArray[np.bool_] = np.abs(values_of(array, np.dtype(str(array.type)))) > 0
        return ~(is_valid(array) & is_nonzero)
    if pa.types.is_string(array.type) and array.null_count < len(array) and array.buffers()[2].size:
        # Only the few cells that do not start with 1 to 9 need a closer look.
        letters, offsets = text_of(array)
        first = letters.take(offsets[:-1], mode="clip")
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
    letters, offsets = text_of(array)
    letters = letters[offsets[0] : offsets[-1]]
    is_digits = letters.size and letters.min() >= ord(".") and letters.max() <= ord("9")
    return bool(is_digits and np.diff(offsets).max() <= 15)


def _add(sheet: Sheet, prices: PriceColumns, block: _Decoded, first: int) -> int:
    """The number of rows that were added: all of the block's, or none."""
    values = sheet.values_of({name: column.cells for name, column in block.fields.items()})
    if values is None or (block.scaled and block.decimal_mark != sheet.style.decimal_mark):
        return 0
    if not _are_plain_closes(prices.qualifiers, [block.fields["date"], *block.qualifiers]):
        return 0

    def spread(name: str, distinct: Any) -> NDArray[Any]:
        return np.asarray(distinct).take(block.fields[name].places)

    def value_at(name: str, at: int) -> Any:
        return values[name][block.fields[name].places[at]] if name in values else None

    days = spread("date", np.array([day.toordinal() for day in values["date"]], np.int32))
    codes = spread("code", code_keys(values["code"]))
    scaled = block.scaled | {name: spread(name, values[name]) for name in _PRICES if name in values}
    count = len(days)
    sheet.count(count, first + count - 1, count)
    rows = np.arange(first, first + count, dtype=np.int32)
    prices.add_arrays(rows, days, codes, scaled["close"], block.has_no_volume, scaled.get("quote"))
    if any(ratios := values.get("adjustment_factor", [])):
        for at in np.flatnonzero(spread("adjustment_factor", list(map(bool, ratios)))).tolist():
            prices.add_adjustment(*(value_at(name, at) for name in ADJUSTMENT))
    return count
