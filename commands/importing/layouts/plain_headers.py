"""Gives a plain header to a table that has none, or whose fields are in rows or paired with yfinance's tickers."""

import re
from collections.abc import Iterator
from itertools import dropwhile, zip_longest

from commands.importing.cells.codes import EXCHANGE_CODE
from commands.importing.cells.dates import is_date, is_written_date
from commands.importing.cells.figures import is_figure
from commands.importing.cells.text import Cell, key, tidy
from commands.importing.faults import Fault, shown
from commands.importing.layouts.titles import ANY_CODE, ANY_DATE, is_among, role_of
from commands.importing.results import ReadOptions
from commands.importing.tables import Grid, Row, Table, all_rows, shifted_row

_TICKER = rf"{EXCHANGE_CODE}[0-9]?\.T"
_LABELS = ({"price", "ticker"}, {"attributes", "symbols"})  # yfinance's and pandas-datareader's
_FIELD_TITLES = "field datatype"
_DATE_KEYS = frozenset({"date", "datetime"})

# The field and the ticker of each column.
_Titles = list[tuple[str, str]]


def plain_tables(table: Table, options: ReadOptions) -> Iterator[Table]:
    """The table under one row of titles or, if it is yfinance's, such a table for each ticker."""
    header_at, titles = 1, [] if table.has_schema else _stacked_titles(table)
    if not titles:
        header_at, titles = 0, _joined_titles(table)
    # A table with dates for each ticker is a terminal's.
    has_one_date = sum(is_among(field, ANY_DATE) or not (field or ticker) for field, ticker in titles) <= 1
    if not has_one_date or not any(
        ticker and key(field) in ("close", "adjclose") for field, ticker in titles
    ):
        _name_the_dates(table)
        yield _with_plain_header(table, options)
        return
    yield from _tables_by_ticker(table, titles, header_at)


def _tables_by_ticker(table: Table, titles: _Titles, header_at: int) -> Iterator[Table]:
    dates_at = next((at for at, title in enumerate(titles) if _DATE_KEYS & set(map(key, title))), 0)
    body = _numbered_rows(table, header_at, len(titles))
    if table.unended_row and table.unended_row[1] < len(titles) and body and is_date(body[-1][1][dates_at]):
        raise shifted_row(*table.unended_row, len(titles))
    if header_at:  # Below two rows of titles, pandas gives the title of the dates a row of its own.
        body = list(dropwhile(lambda each: _DATE_KEYS.issuperset(filter(None, map(key, each[1]))), body))
    by_ticker: dict[str, list[int]] = {}
    for at, (_, ticker) in enumerate(titles):
        if ticker and at != dates_at:
            by_ticker.setdefault(ticker, []).append(at)
    for ticker, positions in by_ticker.items():
        rows: list[Row] = [["Date", *(titles[at][0] for at in positions)]]
        rows += [[row[at] for at in (dates_at, *positions)] for _, row in body]
        part = _regridded(table, rows, [number for number, _ in body], table.has_schema)
        part.ticker = ticker
        yield part


def _stacked_titles(table: Table) -> _Titles:
    """Two rows, in either order. A workbook merges the equal cells of the upper one."""
    if len(table.head) < 2 or not all(table.head[:2]):
        return []
    upper, lower = (list(map(tidy, row)) for row in table.head[:2])
    is_labelled = {key(upper[0]), key(lower[0])} in _LABELS
    if not is_labelled and not (_are_tickers(upper) or (not lower[0] and _are_tickers(lower))):
        return []
    for at in range(2, len(upper)):
        upper[at] = upper[at] or upper[at - 1]
    fields, tickers = (lower, upper) if key(lower[0]) == "price" or _are_tickers(upper) else (upper, lower)
    if not is_labelled and {"code", "ticker", "symbol"} & set(map(key, fields)):
        return []
    return [(fields[0], ""), *zip_longest(fields[1:], tickers[1:], fillvalue="")]


def _are_tickers(row: list[str]) -> bool:
    cells = [cell for cell in row[1:] if cell and cell != "Date"]
    return bool(cells) and all(re.fullmatch(_TICKER, cell) for cell in cells)


def _joined_titles(table: Table) -> _Titles:
    """`Close_7203.T`, or `('Close', '7203.T')` as Parquet and JSON have it."""
    titles = []
    for title in map(tidy, table.head[0] if table.head else ()):
        match = re.search(_TICKER, title) if ".T" in title else None
        ticker = match[0] if match else ""
        titles.append((title.replace(ticker, "").strip("()',_ "), ticker))
    return titles


def _name_the_dates(table: Table) -> None:
    """pandas leaves an index untitled, or titled `Price` once the row of tickers is dropped."""
    if len(table.head) < 2 or not all(table.head[:2]):
        return
    keys = list(map(key, table.head[0]))
    is_untitled = keys[0] in ("", "unnamed0", "price") and not re.search("date|日", " ".join(keys))
    if is_untitled and "close" in keys and re.match(r"\d{4}-\d\d-\d\d", tidy(table.head[1][0])):
        _retitle(table, 0, ["Date", *table.head[0][1:]])


def _with_plain_header(table: Table, options: ReadOptions) -> Table:
    if options.expected == "official" and _has_no_header(table):
        return _with_header(table)
    for at, row in table.possible_headers():
        if row and (row[0] == "SC" or is_written_date(row[0])):
            break
        field_at, value_at = _place_of(_FIELD_TITLES, row), _place_of("value", row)
        if field_at is not None and value_at is not None:
            return _with_fields_as_columns(table, at, field_at, value_at)
        if _is_one_column_of_levels(table, at):
            _retitle(table, at, ["level" if _is_level(title) else "date" for title in row])
            break
    return table


def _place_of(titles: str, row: Row) -> int | None:
    return next((at for at, title in enumerate(row) if is_among(title, titles)), None)


def _retitle(table: Table, at: int, titles: Row) -> None:
    table.head = [*table.head[:at], titles, *table.head[at + 1 :]]


def _with_fields_as_columns(table: Table, at: int, field_at: int, value_at: int) -> Table:
    """From `date,ticker,field,value`, as Bloomberg's libraries give it."""
    keys = list(map(key, table.head[at]))
    kept = [n for n, title in enumerate(keys) if is_among(title, f"{ANY_DATE} {ANY_CODE}") or role_of(title)]
    records: dict[Row, tuple[int, dict[str, Cell]]] = {}
    fields: dict[str, None] = {}
    for number, row in _numbered_rows(table, at, len(keys)):
        if any(row):
            field = tidy(row[field_at])
            _, values = records.setdefault(tuple(row[n] for n in kept), (number, {}))
            if values.setdefault(field, row[value_at]) != row[value_at]:
                raise Fault(f"{shown(field)} has another value in an earlier row", "keep one", number)
            fields[field] = None
    rows: list[Row] = [[*(table.head[at][place] for place in kept), *fields]]
    rows += [[*cells, *(values.get(field, "") for field in fields)] for cells, (_, values) in records.items()]
    grid = _regridded(table, rows, [number for number, _ in records.values()])
    grid.preamble = [*table.preamble, *table.head[:at]]
    return grid


def _numbered_rows(table: Table, header_at: int, width: int) -> list[tuple[int, Row]]:
    """The rows below the header, each at least that wide. A row of figures that spills past it is refused."""
    body: list[tuple[int, Row]] = []
    for rows in all_rows(table, header_at):
        for number, row in zip(rows.numbers, rows.cells, strict=True):
            if table.separator and any(map(tidy, row[width:])) and any(map(is_date, row)):
                raise shifted_row(number, len(row), width)
            body.append((number, [*row, *[""] * (width - len(row))]))
    return body


def _regridded(table: Table, rows: list[Row], numbers: list[int], has_schema: bool = True) -> Grid:
    """A table's new shape: a row of titles, and rows that keep the numbers that the user sees."""
    grid = Grid(table.name, table.container, rows, has_schema, [0, *numbers])
    grid.inherit(table)
    return grid


def _is_level(title: Cell) -> bool:
    return key(title) in ("index", "指数")


def _is_one_column_of_levels(table: Table, at: int) -> bool:
    """`Date,Index`, where the word stands for the level and not for an id."""
    titles, below = table.head[at], table.head[at + 1 : at + 2]
    if len(titles) != 2 or not below or len(below[0]) != 2:
        return False
    return any(
        _is_level(titles[place]) and is_figure(below[0][place]) and is_date(below[0][1 - place])
        for place in (0, 1)
    )


def _has_no_header(table: Table) -> bool:
    first = table.head[0] if table.head and not table.has_schema else []
    return len(first) == 2 and is_date(first[0]) and is_figure(first[1])


def _with_header(table: Table) -> Table:
    body = _numbered_rows(table, -1, 2)
    grid = _regridded(table, [["date", "level"], *(row for _, row in body)], [number for number, _ in body])
    grid.notes = ["there is no header, so the two columns are read as the date and the level"]
    return grid
