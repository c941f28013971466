"""Tables with a row for each day and a column for each issue or index, turned into one row for each close."""

import re
from collections.abc import Iterator

from commands.importing.cells.codes import EXCHANGE_CODE, code_of
from commands.importing.cells.dates import date_of
from commands.importing.cells.text import Cell, key, tidy
from commands.importing.cells.types import NO_VALUE
from commands.importing.columns import keys_of
from commands.importing.faults import MAX_ROWS_ABOVE_HEADER, Fault, Unrecognised, shown
from commands.importing.layouts.index_histories import LEVEL_HEADERS
from commands.importing.layouts.index_names import OWN_ID, series_named
from commands.importing.parsing import some_of
from commands.importing.results import ReadOptions
from commands.importing.tables import BATCH_ROWS, Grid, Row, Rows, Table, all_rows

_DATE_TITLES = "date datetime 日付 年月日 trade_date trading_date 取引日 observation_date"
_UNTITLED = (
    "",
    "unnamed0",
    "ticker",
    "symbol",
    "symbols",
    "code",
    "index",
)  # what pandas leaves above its index
_OTHER_FIGURES = (
    r"(?<![a-z])(adj|volumes?|open|high|low|weights?|returns?|shares|dividends?|caps?|pbrs?)(?![b-z])"
)
_OTHER_FIGURES += "|adjusted|adjclose|出来高|始値|高値|安値|調整|ウ[エェ]イト|株式数|時価総額|配当金"


class _Unpivoted(Table):
    """Each of its rows keeps the number of the row that it came from."""

    title_position = 1

    def __init__(
        self, wide: Table, header_at: int, dates_at: int, titles: dict[int, str], subject: str
    ) -> None:
        self.name, self.container, self.wrappers = wide.name, wide.container, wide.wrappers
        self.separator, self.has_schema = wide.separator, wide.has_schema
        self._wide, self._header_at, self._dates_at, self._titles = wide, header_at, dates_at, titles
        first = [row for each in wide.head[header_at + 1 : header_at + 2] for row in self._closes(each)]
        self.head = [*[[]] * header_at, ["date", subject, "close"], *first]

    def body(self, header_at: int) -> Iterator[Rows]:
        width = len(self._wide.head[self._header_at])
        numbers: list[int] = []
        cells: list[Row] = []
        for rows in all_rows(self._wide, self._header_at):
            for number, row in zip(rows.numbers, rows.cells, strict=True):
                self._check_width(number, row, width)
                closes = self._closes(row)
                numbers += [number] * len(closes)
                cells += closes
                if len(cells) >= BATCH_ROWS:
                    yield Rows(numbers, cells)
                    numbers, cells = [], []
        if cells:
            yield Rows(numbers, cells)
        self.container = self._wide.container

    def _check_width(self, number: int, row: Row, width: int) -> None:
        """A cell too many or too few would give every later close to the wrong issue."""
        is_short = len(row) <= max(self._titles) and any(tidy(cell)[:1].isdigit() for cell in row[1:])
        if self.separator and (is_short or any(map(tidy, row[width:]))):
            raise Fault(
                f"the row has {len(row):,} cells, but the header has {width:,}",
                "give it one for each column; if the file is a download, it may be cut short",
                number,
            )

    def _closes(self, row: Row) -> list[Row]:
        day, *closes = (row[at] if at < len(row) else "" for at in (self._dates_at, *self._titles))
        if row == self._wide.head[self._header_at]:
            return []
        if not any(closes) and not _is_date(day):  # a blank row or a remark
            return [[day, "", ""]] if tidy(day).lower() not in {*NO_VALUE, "date"} else []
        return [[day, title, close] for title, close in zip(self._titles.values(), closes, strict=True)]


def unpivoted(table: Table, options: ReadOptions) -> Table:
    """The closes of its issues or, if it has none, of its indices. A table that is not wide passes through."""
    if options.expected == "official" and _has_no_header(table):
        return _with_header(table)
    for at, row in enumerate(table.head[: 1 if table.has_schema else MAX_ROWS_ABOVE_HEADER + 1]):
        if len(row) > 1 and _is_date(row[0]) and not _is_date(row[1]) and tidy(row[1])[:1].isdigit():
            break
        if row and row[0] == "SC":  # KABU+, whose hundreds of daily files are never wide
            break
        if (dates_at := _position_of_dates(table, at)) is None:
            continue
        titles = {
            position: tidy(cell) for position, cell in enumerate(row) if position != dates_at and tidy(cell)
        }
        issues = {position: code for position, title in titles.items() if (code := _ticker(title))}
        if _is_one_column_of_levels(table, at, titles):
            table.head = [
                *table.head[:at],
                ["level", "date"] if dates_at else ["date", "level"],
                *table.head[at + 1 :],
            ]
            return table
        indices = {
            each: title for each, title in titles.items() if _names_an_index(title, len(titles), options)
        }
        if _has_plain_columns(titles) or not (issues or indices):
            continue
        if issues:
            _check_issues(table, at, issues)
            long = _Unpivoted(table, at, dates_at, issues, "code")
            long.notes = ["each column is read as the unadjusted closes of the issue that heads it"]
            long.is_yahoos = any(titles[position].upper().endswith(".T") for position in issues)
        else:
            long = _Unpivoted(table, at, dates_at, indices, "name")
        if others := [
            shown(title) for position, title in titles.items() if position not in (issues or indices)
        ]:
            what = "Tokyo issue" if issues else "known index"
            long.notes = [*long.notes, f"columns that name no {what} are left out: {some_of(others)}"]
        return long
    return table


def _names_an_index(title: str, columns: int, options: ReadOptions) -> bool:
    """Only where official values are expected may a title be an id of the user's own."""
    if series_named(title):
        return True
    if options.expected != "official":
        return False
    is_given = options.index is not None and (columns == 1 or key(title) == key(options.index))
    return is_given or re.fullmatch(OWN_ID, title) is not None


def _is_one_column_of_levels(table: Table, at: int, titles: dict[int, str]) -> bool:
    """`Date,Index`, where the word stands for the level and not for an id."""
    if [key(title) for title in titles.values()] not in (["index"], ["指数"]) or len(table.head[at]) != 2:
        return False
    below = [row[min(titles)] for row in table.head[at + 1 : at + 2] if len(row) == 2]
    return any(map(_is_figure, below))


def _has_no_header(table: Table) -> bool:
    first = table.head[0] if table.head and not table.has_schema else []
    return len(first) == 2 and _is_date(first[0]) and _is_figure(first[1])


def _with_header(table: Table) -> Table:
    body = [pair for rows in all_rows(table, -1) for pair in zip(rows.numbers, rows.cells, strict=True)]
    rows: list[Row] = [["date", "level"], *(row for _, row in body)]
    grid = Grid(table.name, table.container, rows, True, [0, *(number for number, _ in body)])
    grid.separator, grid.wrappers = table.separator, table.wrappers
    grid.notes = ["there is no header, so the two columns are read as the date and the level"]
    return grid


def _is_figure(cell: Cell) -> bool:
    return re.fullmatch("[0-9][0-9,.]*", tidy(cell)) is not None


def _check_issues(table: Table, at: int, issues: dict[int, str]) -> None:
    if found := re.search(_OTHER_FIGURES, table.name.rpartition("/")[2].lower()):
        raise Unrecognised(
            f"it has a column for each issue, but {shown(found[0])} in its name says that these are not the closes",
            "if they are the unadjusted closes, rename it",
        )
    seen: set[str] = set()
    for code in issues.values():
        if code in seen:
            raise Fault(f"{code} has two columns", "remove one of them", None if table.has_schema else at + 1)
        seen.add(code)


def _position_of_dates(table: Table, at: int) -> int | None:
    row = table.head[at]
    keys = list(map(key, row))
    if (found := next((each for each in keys_of(_DATE_TITLES) if each in keys), None)) is not None:
        return keys.index(found)
    below = [each[0] for each in table.head[at + 1 : at + 3] if each]
    return 0 if keys and keys[0] in _UNTITLED and any(map(_is_date, below)) else None


def _has_plain_columns(titles: dict[int, str]) -> bool:
    plain = keys_of(f"code コード name index weight open 始値 volume close {LEVEL_HEADERS}")
    return any(key(title) in plain for title in titles.values())


def _ticker(title: str) -> str | None:
    """`7203`, `7203.T` or `7203 JP Equity`, perhaps with the company's name after it."""
    for text in (title, re.split(r"[ _(]", title)[0]):
        if re.search(EXCHANGE_CODE, text.upper()):
            try:
                code = code_of(text)
            except Fault:
                continue
            if re.fullmatch(f"(?!0){EXCHANGE_CODE}[1-9]?", code):
                return code
    return None


def _is_date(cell: Cell) -> bool:
    if not any(letter.isdigit() for letter in tidy(cell)):
        return False
    for order in ("mdy", "dmy"):
        try:
            date_of(cell, order, order_is_given=True)
        except Fault:
            continue
        return True
    return False
