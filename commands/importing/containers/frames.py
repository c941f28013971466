"""Data frames, known by what they can do, so that no data frame library is imported."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

from commands.importing.cells.text import Cell, cell_of, written
from commands.importing.faults import Fault, damaged
from commands.importing.tables import Grid, Row, Table, all_rows, columns_grid, records_grid

_CONTAINER = "data frame"
_Opened = tuple[Table, Iterator[bytes]]


def frame_table(frame: Any, name: str) -> tuple[Table, bytes]:
    """The table, and the SHA-256 of `frame_bytes`."""
    table, pieces = _opened(frame, name)
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return table, digest.digest()


def frame_bytes(frame: Any) -> Iterator[bytes]:
    """A frame has no bytes of its own, so its cells as text stand for it in the log and in an archive."""
    return _opened(frame, _CONTAINER)[1]


def _opened(frame: Any, name: str) -> _Opened:
    try:
        if isinstance(frame, list | tuple):
            return _with_text(records_grid(name, "list of dicts", frame))
        if isinstance(frame, Mapping):
            return _with_text(columns_grid(name, "dict of lists", frame))
        if hasattr(frame, "iloc") and hasattr(frame, "reset_index"):
            return _from_pandas(frame.to_frame() if frame.ndim == 1 else frame, name)
        if hasattr(frame, "to_arrow") or hasattr(frame, "__arrow_c_stream__"):
            import pyarrow as pa

            table = frame.to_arrow() if hasattr(frame, "to_arrow") else frame
            return _from_arrow(pa.RecordBatchReader.from_stream(table).read_all(), name)
    except Fault:
        raise
    except Exception as error:  # another library's object may raise anything
        raise damaged(_CONTAINER, error) from None
    raise Fault(
        f"an object of type {type(frame).__name__} is not an input",
        "give a path, a pandas, polars or Arrow table, or a list of dicts",
    )


def _from_pandas(frame: Any, name: str) -> _Opened:
    import pyarrow as pa

    titles, columns = list(frame.columns), [frame.iloc[:, at] for at in range(frame.shape[1])]
    for level, title in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if title is None and values.inferred_type in ("date", "datetime", "datetime64", "period"):
            title = "date"
        if title is not None and title not in titles:
            titles.insert(0, title)
            columns.insert(0, values)
    # Arrow would hold a period as a bare count.
    columns = [each.astype(str) if str(each.dtype).startswith("period") else each for each in columns]
    if frame.columns.nlevels == 2:
        if len(titles) == frame.shape[1] and titles[0][1] == "":  # an index that was reset
            titles[0] = titles[0][0]
        return _with_text(
            Grid(name, _CONTAINER, _two_headers(titles) + _rows(columns), numbers=range(-1, len(frame) + 1))
        )
    try:
        table = pa.table(
            [pa.array(column, from_pandas=True) for column in columns], names=list(map(str, titles))
        )
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):  # a column of mixed types
        return _with_text(Grid(name, _CONTAINER, [list(map(str, titles)), *_rows(columns)], has_schema=True))
    return _from_arrow(table, name)


def _rows(columns: list[Any]) -> list[Row]:
    return list(zip(*(map(cell_of, column.array) for column in columns), strict=True))


def _two_headers(titles: list[Any]) -> list[Row]:
    """As yfinance's frame would be saved: a row of fields and a row of tickers, each labelled."""
    pairs = [title for title in titles if isinstance(title, tuple)]
    fields_at = 1 if any(str(pair[1]).lower() == "close" for pair in pairs) else 0
    fields: list[Cell] = ["Price", *(str(pair[fields_at]) for pair in pairs)]
    tickers: list[Cell] = ["Ticker", *(str(pair[1 - fields_at]) for pair in pairs)]
    if len(titles) != len(pairs) + 1:
        raise Fault("the frame has two levels of columns, but no index of dates", "flatten its columns")
    return [fields, tickers]


def _from_arrow(table: Any, name: str) -> _Opened:
    import pyarrow as pa
    import pyarrow.csv

    from commands.importing.containers.arrow import BLOCK_ROWS, ArrowTable

    def as_csv(batch: Any) -> bytes:
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
        return bytes(text.getvalue())

    def pieces() -> Iterator[bytes]:
        yield repr(table.column_names).encode()
        try:
            yield from map(as_csv, batches)
        except pa.ArrowException as error:
            raise damaged(_CONTAINER, error) from None

    batches = table.to_batches(BLOCK_ROWS)
    result = ArrowTable(name, _CONTAINER, table.column_names, lambda: batches, table.num_rows)
    # CSV cannot hold every type, nor bytes that are no text, wherever in the column those are.
    has_bytes = any("binary" in str(field.type) for field in table.schema)
    try:
        for batch in batches:
            as_csv(batch if has_bytes else batch.slice(0, 1))
    except pa.ArrowException:
        return _with_text(result)
    return result, pieces()


def _with_text(table: Table) -> _Opened:
    def pieces() -> Iterator[bytes]:
        yield ascii(list(map(written, table.head[0]))).encode()
        for rows in all_rows(table, 0):
            yield "".join(ascii(list(map(written, row))) for row in rows.cells).encode()

    return table, pieces()
