"""Arrow's part: blocks of CSV as columns, Parquet files and Arrow tables.

Nothing here turns Python objects into Arrow or calls `to_numpy`: either would import pandas if it is there.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from typing import IO, Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from commands.importing.cells.text import Cell, cell_of, narrow_float_cell
from commands.importing.containers.files import Packed
from commands.importing.faults import MAX_BYTES_IN_MEMORY, MAX_FILE_BYTES, MAX_PRICE_ROWS, Fault, damaged
from commands.importing.tables import BATCH_ROWS, HEAD_ROWS, Block, Row, Rows, Table, check_width

BLOCK_ROWS = 1 << 17
_UNITS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_ERRORS = (pa.ArrowException, OSError, ValueError, OverflowError)


def csv_columns(
    block: bytes, separator: str, width: int, repeating: Sequence[int], varied: Sequence[int]
) -> list[Any] | None:
    """None unless the block is one row to a line, each as wide as the header."""
    types = {str(at): pa.dictionary(pa.int32(), pa.string()) for at in repeating}
    types |= {str(at): pa.string() for at in varied}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=[str(at) for at in range(width)], use_threads=False, block_size=len(block) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, quote_char=b'"' in block and '"'),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")):
        return None
    columns = (table.column(str(at)) for at in (*repeating, *varied))
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in columns]


def values_of(array: Any, dtype: Any, words: int = 1) -> NDArray[Any]:
    """The array's memory, undefined where it is null. Of a value of several words, the lowest."""
    values = np.frombuffer(array.buffers()[1], dtype, (array.offset + len(array)) * words)
    return values[array.offset * words :: words]


def text_of(array: Any) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """The memory of an array of strings: its bytes, and where each string starts and the last ends."""
    offsets = np.frombuffer(array.buffers()[1], np.int32)[array.offset : array.offset + len(array) + 1]
    return np.frombuffer(array.buffers()[2], np.uint8), offsets


def is_valid(array: Any) -> NDArray[np.bool_]:
    if array.null_count in (0, len(array)):
        return np.full(len(array), not array.null_count)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(np.bool_)


def distinct_cells(array: Any) -> tuple[list[Cell], NDArray[np.integer[Any]]]:
    """The different cells of a column, and for each row the place of its own among them."""
    if pa.types.is_null(array.type):
        return [""], np.zeros(len(array), np.int32)
    if pa.types.is_nested(array.type):
        return _cells(array), np.arange(len(array))
    if not pa.types.is_dictionary(array.type):
        array = array.dictionary_encode()
    cells = _cells(array.dictionary)
    places = values_of(array.indices, np.dtype(str(array.indices.type)))
    if array.null_count:
        return [*cells, ""], np.where(is_valid(array.indices), places.astype(np.int32), len(cells))
    return cells, places


def distinct_columns(block: Block, positions: Sequence[int]) -> list[tuple[list[Cell], NDArray[Any]]]:
    """`distinct_cells` of each of these columns, or nothing where the block is irregular."""
    try:
        return list(map(distinct_cells, block.columns(positions, ()) or ()))
    except _ERRORS:
        return []


def _cells(array: Any) -> list[Cell]:
    if pa.types.is_timestamp(array.type):
        per_second, zone = _UNITS_PER_SECOND[array.type.unit], _zone(array.type.tz)
        epoch = datetime(1970, 1, 1, tzinfo=UTC if zone else None)
        moments = (
            None if ticks is None else epoch + timedelta(seconds=ticks // per_second)
            for ticks in array.view(pa.int64()).to_pylist()
        )
        return [(each.astimezone(zone) if zone else each).isoformat() if each else "" for each in moments]
    values = array.to_pylist()
    if pa.types.is_float32(array.type):
        return ["" if value is None else narrow_float_cell(np.float32(value)) for value in values]
    return values if pa.types.is_string(array.type) and not array.null_count else list(map(cell_of, values))


def _zone(name: str | None) -> tzinfo | None:
    """A column's own zone shows which stamps are midnight. Where it is not known, UTC gives the same moments."""
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        return UTC


def _rows_of(batch: Any) -> list[Row]:
    try:
        columns = []
        for array in batch.columns:
            cells, places = distinct_cells(array)
            columns.append(list(map(cells.__getitem__, places.tolist())))
    except (*_ERRORS, IndexError) as error:
        raise damaged("table", error) from None
    return list(zip(*columns, strict=True))


class ArrowTable(Table):
    """A Parquet file or a data frame, as Arrow's batches of rows."""

    has_schema = True

    def __init__(
        self, name: str, container: str, names: Row, batches: Callable[[], Iterable[Any]], rows: int
    ) -> None:
        check_width(len(names))
        self.name = name
        self.container = container
        self.expected_rows = rows
        self._batches = batches
        first = next(iter(batches()), None)
        self.head = [names, *([] if first is None else _rows_of(first.slice(0, HEAD_ROWS)))]

    def body(self, header_at: int) -> Iterator[Block]:
        for batch in self._batches():
            if batch.num_rows:
                yield Block(partial(_chosen_columns, batch), partial(_batch_rows, batch))


def _chosen_columns(batch: Any, repeating: Sequence[int], varied: Sequence[int]) -> list[Any]:
    return [batch.column(at) for at in (*repeating, *varied)]


def _batch_rows(batch: Any, first: int) -> Iterator[Rows]:
    for start in range(0, batch.num_rows, BATCH_ROWS):
        rows = _rows_of(batch.slice(start, BATCH_ROWS))
        yield Rows(range(first + start, first + start + len(rows)), rows)


def parquet_table(packed: Packed, stream: IO[bytes]) -> ArrowTable:
    # The dataset layer behind `read_table` would import pandas; the plain file reader does not.
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(stream)
        names, metadata = file.schema_arrow.names, file.metadata
        sizes = [metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups)]
        texts = [
            field.name
            for field in file.schema_arrow
            if "string" in str(field.type) and not field.type.num_fields
        ]
        # As dictionaries, one long text that is repeated in every row is held once.
        # No buffer_size: with one, pyarrow 17 now and then decodes garbage from a Python stream.
        file = ParquetFile(stream, read_dictionary=texts, pre_buffer=False, page_checksum_verification=True)
    except _ERRORS as error:
        raise damaged("Parquet file", error) from None
    if metadata.num_rows > MAX_PRICE_ROWS:
        raise Fault(f"the table has more than {MAX_PRICE_ROWS:,} rows", "split it")
    if sum(sizes) > MAX_FILE_BYTES or max(sizes, default=0) > MAX_BYTES_IN_MEMORY:
        raise Fault("the Parquet file or one of its row groups is too large", "write it in smaller parts")
    rows_at_once = max(HEAD_ROWS, min(BLOCK_ROWS, 16 * BLOCK_ROWS // max(1, len(names))))

    def batches() -> Iterator[Any]:
        try:
            for batch in file.iter_batches(rows_at_once, use_threads=False):
                batch.validate(full=True)
                yield batch
        except _ERRORS as error:
            raise damaged("Parquet file", error) from None

    return ArrowTable(packed.name, "Parquet", names, batches, metadata.num_rows)
