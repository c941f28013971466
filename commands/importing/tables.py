"""A table of cells, whatever held it: a file, a sheet, a list of dicts or a dict of lists."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from msgspec import Struct

from commands.importing.cells.text import Cell, cell_of
from commands.importing.faults import MAX_COLUMNS, MAX_ROWS_ABOVE_HEADER, MAX_SHEET_CELLS, Fault, Unrecognised

HEAD_ROWS = MAX_ROWS_ABOVE_HEADER + 10
BATCH_ROWS = 20_000

Row = Sequence[Cell]


class Rows(Struct):
    """Consecutive rows, with the number that the user sees for each."""

    numbers: Sequence[int]
    cells: Sequence[Row]


class Block(Struct):
    """Many rows that may be taken whole as Arrow columns, and else as `rows`.

    `columns` gives the arrays at the positions that were asked for, or None where the block is irregular.
    It is safe to call from another thread.
    """

    columns: Callable[[Sequence[int], Sequence[int]], list[Any] | None]
    rows: Callable[[int], Iterator[Rows]]


class Table:
    """`head` holds the first rows, among which the header is sought. Row i of it is row i + 1 to the user."""

    name: str
    container: str
    head: Sequence[Row]
    separator: str | None = None
    # Columns named by a schema or by keys: the header is then no row, and the first record is row 1.
    has_schema = False
    wrappers: tuple[str, ...] = ()
    json_key = ""
    ticker: str | None = None
    is_yahoos = False
    notes: Sequence[str] = ()
    # Of a table that was reshaped: the rows that stood above its figures.
    preamble: Sequence[Row] = ()
    # Each issue had dates of its own, so a day that it lacks between two others is one without a trade.
    omits_untraded_days = False
    # The number and width of a last row that has no line end, once the body has been read.
    unended_row: tuple[int, int] | None = None
    # Where each row was made of one cell of a wide table: the position of that cell's title.
    title_position: int | None = None

    def body(self, header_at: int) -> Iterator[Rows | Block]:
        """The rows below `head[header_at]`."""
        raise NotImplementedError


class Grid(Table):
    """A table that is in memory."""

    def __init__(
        self,
        name: str,
        container: str,
        rows: Sequence[Row],
        has_schema: bool = False,
        numbers: Sequence[int] | None = None,
    ) -> None:
        self.name = name
        self.container = container
        self.has_schema = has_schema
        self.head = rows[:HEAD_ROWS]
        self._rows = rows
        first = 0 if has_schema else 1
        self._numbers = range(first, first + len(rows)) if numbers is None else numbers
        check_width(max(map(len, self.head), default=0))

    def body(self, header_at: int) -> Iterator[Rows]:
        for start in range(header_at + 1, len(self._rows), BATCH_ROWS):
            yield Rows(self._numbers[start : start + BATCH_ROWS], self._rows[start : start + BATCH_ROWS])


def all_rows(table: Table, header_at: int) -> Iterator[Rows]:
    next_number = 1 if table.has_schema else header_at + 2
    for part in table.body(header_at):
        for rows in part.rows(next_number) if isinstance(part, Block) else [part]:
            next_number = rows.numbers[-1] + 1
            yield rows


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise Fault(f"the table has more than {MAX_COLUMNS:,} columns", "keep one record to a row")


def check_extent(rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise Fault(
            f"the sheet spans {rows:,} rows by {columns:,} columns, more than {MAX_SHEET_CELLS:,} cells",
            "clear any stray cell far from the table, or save it as CSV",
        )


def records_grid(name: str, container: str, records: Sequence[Any]) -> Grid:
    if not any(isinstance(record, Mapping) for record in records):
        raise Unrecognised("it holds no records", "give a list of objects, one for each row")
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise Fault("the record is not an object with named values", "write it like the others", number)
    names = list(dict.fromkeys(chain.from_iterable(records)))
    check_width(len(names))
    check_extent(len(records), len(names))
    rows: list[Row] = [list(map(cell_of, names))]
    rows += [list(map(cell_of, map(record.get, names))) for record in records]
    return Grid(name, container, rows, has_schema=True)


def columns_grid(name: str, container: str, columns: Mapping[Any, Sequence[Any]]) -> Grid:
    if len(set(map(len, columns.values()))) > 1:
        raise Unrecognised("its columns differ in length", "give each column one value for each row")
    rows: list[Row] = [list(map(cell_of, columns))]
    rows += zip(*(map(cell_of, column) for column in columns.values()), strict=True)
    return Grid(name, container, rows, has_schema=True)
