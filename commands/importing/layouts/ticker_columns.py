"""Splits yfinance's tables, which head each column with a field and a ticker, into one for each ticker."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from commands.importing.cells.codes import EXCHANGE_CODE
from commands.importing.cells.text import key, tidy
from commands.importing.layouts.titles import ANY_DATE, is_among
from commands.importing.tables import Grid, Row, Table, all_rows

_TICKER = rf"{EXCHANGE_CODE}[0-9]?\.T"
_LABELS = ({"price", "ticker"}, {"attributes", "symbols"})  # yfinance's and pandas-datareader's
_DATE_KEYS = frozenset({"date", "datetime"})

# The field and the ticker of each column.
_Titles = list[tuple[str, str]]


def tables_by_ticker(table: Table) -> Iterator[Table]:
    """A plain table for each ticker. Any other table passes through."""
    header_at, titles = 1, [] if table.has_schema else _stacked_titles(table)
    if not titles:
        header_at, titles = 0, _joined_titles(table)
    # A table with dates for each ticker is a terminal's.
    has_one_date = sum(is_among(field, ANY_DATE) or not (field or ticker) for field, ticker in titles) <= 1
    if not has_one_date or not any(
        ticker and key(field) in ("close", "adjclose") for field, ticker in titles
    ):
        _name_the_dates(table)
        yield table
        return
    if header_at and len(table.head) > 2 and _DATE_KEYS.issuperset(filter(None, map(key, table.head[2]))):
        header_at = 2
    dates_at = next((at for at, title in enumerate(titles) if _DATE_KEYS & set(map(key, title))), 0)
    body = [
        pair for rows in all_rows(table, header_at) for pair in zip(rows.numbers, rows.cells, strict=True)
    ]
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
