"""Gives a plain header to a table that has none, or whose fields are in rows or paired with yfinance's tickers."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from commands.importing.cells.codes import EXCHANGE_CODE
from commands.importing.cells.dates import is_date, is_written_date
from commands.importing.cells.figures import is_figure
from commands.importing.cells.text import Cell, key, tidy
from commands.importing.faults import Fault, shown
from commands.importing.layouts.titles import ANY_CODE, ANY_DATE, is_among, role_of
from commands.importing.results import ReadOptions
from commands.importing.tables import Grid, Row, Table, all_rows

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
    if header_at and len(table.head) > 2 and _DATE_KEYS.issuperset(filter(None, map(key, table.head[2]))):
        header_at = 2
    dates_at = next((at for at, title in enumerate(titles) if _DATE_KEYS & set(map(key, title))), 0)
    body = _numbered_rows(table, header_at)
    by_ticker: dict[str, list[int]] = {}
    for at, (_, ticker) in enumerate(titles):
        if ticker and at != dates_at:
            by_ticker.setdefault(ticker, []).append(at)
    for ticker, positions in by_ticker.items():
        rows: list[Row] = [["Date", *(titles[at][0] for at in positions)]]
        rows += [[row[at] if at < len(row) else "" for at in (dates_at, *positions)] for _, row in body]
        part = Grid(table.name, table.container, rows, table.has_schema, [1, *(number for number, _ in body)])
        part.ticker, part.wrappers = ticker, table.wrappers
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
        table.head = [["Date", *table.head[0][1:]], *table.head[1:]]


def _with_plain_header(table: Table, options: ReadOptions) -> Table:
    if options.expected == "official" and _has_no_header(table):
        return _with_header(table)
    for at, row in table.possible_headers():
        if row and (row[0] == "SC" or is_written_date(row[0])):
            break
        if any(is_among(title, "value") for title in row) and any(
            is_among(title, _FIELD_TITLES) for title in row
        ):
            return _with_fields_as_columns(table, at)
        if _is_one_column_of_levels(table, at):
            table.head = [
                *table.head[:at],
                ["level" if _is_level(t) else "date" for t in row],
                *table.head[at + 1 :],
            ]
            break
    return table


def _with_fields_as_columns(table: Table, at: int) -> Table:
    """From `date,ticker,field,value`, as Bloomberg's libraries give it."""
    keys = list(map(key, table.head[at]))
    field_at, value_at = (
        next(n for n, each in enumerate(keys) if is_among(each, _FIELD_TITLES)),
        keys.index("value"),
    )
    kept = [
        place
        for place, title in enumerate(keys)
        if is_among(title, f"{ANY_DATE} {ANY_CODE}") or role_of(title)
    ]
    records: dict[Row, tuple[int, dict[str, Cell]]] = {}
    fields: dict[str, None] = {}
    for number, row in _numbered_rows(table, at):
        if any(row):
            row = [*row, *[""] * (len(keys) - len(row))]
            field, values = (
                tidy(row[field_at]),
                records.setdefault(tuple(row[n] for n in kept), (number, {}))[1],
            )
            if values.setdefault(field, row[value_at]) != row[value_at]:
                raise Fault(f"{shown(field)} has another value in an earlier row", "keep one", number)
            fields[field] = None
    rows: list[Row] = [[*(table.head[at][place] for place in kept), *fields]]
    rows += [[*cells, *(values.get(field, "") for field in fields)] for cells, (_, values) in records.items()]
    return _regridded(table, rows, [number for number, _ in records.values()], table.head[:at])


def _numbered_rows(table: Table, header_at: int) -> list[tuple[int, Row]]:
    return [
        pair for rows in all_rows(table, header_at) for pair in zip(rows.numbers, rows.cells, strict=True)
    ]


def _regridded(table: Table, rows: list[Row], numbers: list[int], preamble: Sequence[Row] = ()) -> Grid:
    grid = Grid(table.name, table.container, rows, True, [0, *numbers])
    grid.separator, grid.wrappers, grid.preamble = table.separator, table.wrappers, preamble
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
    body = _numbered_rows(table, -1)
    grid = _regridded(table, [["date", "level"], *(row for _, row in body)], [number for number, _ in body])
    grid.notes = ["there is no header, so the two columns are read as the date and the level"]
    return grid
