"""A table of cells, whatever held it, with its header and the columns that a layout looks for there."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import Any

from msgspec import Struct

from commands.importing.cells.text import Cell, cell_of, key, tidy, written
from commands.importing.cells.types import CellType
from commands.importing.faults import MAX_COLUMNS, MAX_ROWS_ABOVE_HEADER, MAX_SHEET_CELLS, Fault, Unrecognised
from commands.importing.results import ReadOptions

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
    It is safe to call from another thread. Arrow is less strict about quotes than `rows`, which matters for prose.
    """

    columns: Callable[[Sequence[int], Sequence[int]], list[Any] | None]
    rows: Callable[[int], Iterator[Rows]]
    has_quotes: bool = False


class Table:
    """Rows of cells, and what their container or an earlier shape says about them.

    `head` holds the first rows, among which the header is sought. Row i of it is row i + 1 to the user.
    """

    name: str
    container: str
    head: Sequence[Row]
    separator: str | None = None
    # Columns named by a schema or by keys: the header is then no row, and the first record is row 1.
    has_schema = False
    wrappers: tuple[str, ...] = ()
    json_key = ""
    # Roughly how many rows a large table has, so that room for them can be made at once.
    expected_rows = 0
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

    @property
    def file_name(self) -> str:
        """The name without its folders and archives."""
        return self.name.rpartition("/")[2]

    def possible_headers(self) -> Iterator[tuple[int, Row]]:
        """The rows that may be the header, each with its place in `head`."""
        return enumerate(self.head[: 1 if self.has_schema else MAX_ROWS_ABOVE_HEADER + 1])

    def header_number(self, header_at: int) -> int | None:
        return None if self.has_schema else header_at + 1

    def first_number(self, header_at: int) -> int:
        """The number of the first row below the header."""
        return (self.header_number(header_at) or 0) + 1

    def inherit(self, source: "Table") -> None:
        """Keeps what is known of the table that this one is a new shape of."""
        self.separator, self.wrappers = source.separator, source.wrappers
        self.notes, self.preamble = source.notes, source.preamble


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
    next_number = table.first_number(header_at)
    for part in table.body(header_at):
        for rows in part.rows(next_number) if isinstance(part, Block) else [part]:
            next_number = rows.numbers[-1] + 1
            yield rows


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise Fault(f"the table has more than {MAX_COLUMNS:,} columns", "keep one record to a row")


def shifted_row(number: int, cells: int, titles: int) -> Fault:
    """For a table that is reshaped, where a cell too many or too few would move figures to another column."""
    return Fault(
        f"the row has {cells:,} cells, but the header has {titles:,}",
        "give it one for each column; if the file is a download, it may be cut short",
        number,
    )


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


CODES = "code コード 銘柄コード 証券コード issue_code stock_code security_code securities_code local_code ticker symbol"
# The other headers that a column goes by wherever it appears, the likeliest first.
_COMMON_HEADERS = {
    "code": CODES,
    "date": "日付 年月日",
    "name": "銘柄名 名称 会社名 社名 issue_name company_name company issue",
    "index": "指数 指数名 指数ID index_id",
    "announced": "発表日 公表日 開示日 announcement_date announced_on announced_date",
    "reason": "理由 事由",
    "market": "市場 市場区分",
    "size": "規模 規模区分",
    "shares": "株数 株式数",
    "listed_shares": "上場株式数 発行済株式数",
    "ffw": "浮動株比率 free_float_weight",
    "price": "価格",
    "applies": "適用日",
    "record_date": "基準日 権利確定日 割当基準日 配当基準日",
    "weight": "ウエイト ウェイト ウエート ウェート 構成比 構成比率 組入比率 target_weight weight_pct weights",
    "rulebook": "算出要領 ルールブック",
    "value_fraction": "バリュー比率",
}


class Field(Struct, frozen=True):
    """A column. `required` is about the header, and `may_be_blank` about the cells.

    It goes by its name, by the headers in `also`, and failing those by any whose key matches `pattern`.
    A required column may be absent where the one that `unless` names is there.
    """

    name: str
    type: CellType
    also: str = ""
    required: bool = True
    may_be_blank: bool = False
    default: Any = None
    pattern: str = ""
    unless: str = ""

    @property
    def keys(self) -> tuple[str, ...]:
        return keys_of(f"{self.name} {self.also} {_COMMON_HEADERS.get(self.name, '')}")


def optional(name: str, type: CellType, also: str = "", default: Any = None) -> Field:
    return Field(name, type, also, required=False, may_be_blank=True, default=default)


_key_of = cache(key)


@cache
def keys_of(headers: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(_key_of, headers.split())))


class Header(Struct):
    """A row that may be the header, with what else could tell two layouts apart."""

    table: Table
    at: int
    keys: list[str]
    options: ReadOptions

    @property
    def row(self) -> int | None:
        return self.table.header_number(self.at)

    def has(self, headers: str) -> bool:
        """Whether any of these is here."""
        return any(key in self.keys for key in keys_of(headers))

    def position_of(self, field: Field) -> int | None:
        found = next((key for key in field.keys if key in self.keys), None)
        if found is None and field.pattern:
            found = next((key for key in self.keys if re.fullmatch(field.pattern, key)), None)
        return None if found is None else self.keys.index(found)

    def title_at(self, position: int) -> str:
        return written(self.table.head[self.at][position]).strip()

    def first_cells(self, field: Field) -> list[str]:
        at = self.position_of(field)
        return [] if at is None else self.first_cells_at(at)

    def first_cells_at(self, position: int, rows: int | None = None) -> list[str]:
        """What the first rows have in that column, without the blanks."""
        return [cell for row in self.rows_below()[:rows] if (cell := tidy(row[position]))]

    def rows_below(self) -> list[Row]:
        return [row for row in self.table.head[self.at + 1 :] if len(row) >= len(self.keys)]
