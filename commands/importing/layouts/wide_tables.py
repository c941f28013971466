"""Reshapes tables with columns for each issue or index into a row for each close."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from msgspec import Struct

from commands.importing.cells.codes import tokyo_code
from commands.importing.cells.dates import is_date, is_numbered_date, is_written_date
from commands.importing.cells.figures import foreign_currency, is_figure, not_yen
from commands.importing.cells.text import Cell, key, tidy
from commands.importing.cells.types import has_no_value
from commands.importing.faults import Fault, Unrecognised, shown
from commands.importing.layouts.index_names import OWN_ID, series_named
from commands.importing.layouts.titles import (
    ADJUSTED_CLOSE,
    ANY_CLOSE,
    ANY_DATE,
    LEVEL_TITLES,
    in_our_words,
    is_among,
    is_in_utc,
    is_index_ticker,
    role_of,
)
from commands.importing.parsing import some_of
from commands.importing.results import ReadOptions
from commands.importing.tables import BATCH_ROWS, CODES, Row, Rows, Table, all_rows, keys_of, shifted_row

_DATE_TITLES = f"{ANY_DATE} observation_date __index_level_0__"
_UNTITLED = keys_of("unnamed0 ticker symbol symbols code index")  # what pandas leaves above its index
_OTHER_FIELDS = (
    f"{ADJUSTED_CLOSE} open high low open_price high_price low_price 始値 高値 安値 MV PO PH PL RI"
)
_TERMINAL_TICKER = r"(?i)\S+( [A-Z]{1,2})? (equity|index)"
_OTHER_FIGURES = (
    r"(?<![a-z])(adj|volumes?|open|high|low|weights?|returns?|shares|dividends?|caps?|pbrs?)(?![b-z])"
)
_OTHER_FIGURES += "|adjusted|adjclose|出来高|始値|高値|安値|調整|ウ[エェ]イト|株式数|時価総額|配当金"


class _Column(Struct):
    """A column of a wide table. `subject` is the issue or index as it is written, and "" where it is shared."""

    at: int
    subject: str
    field: str


class _Series(Struct):
    """The columns of one issue or index: its dates, and its other fields by their keys."""

    name: str
    dates_at: int
    fields: dict[str, _Column]


class _Unpivoted(Table):
    """A wide table as a long one. Each of its rows keeps the number of the row that it came from."""

    title_position = 1

    def __init__(self, wide: Table, header_at: int, series: list[_Series], leading: Row) -> None:
        self.inherit(wide)
        self.name, self.container, self.has_schema = wide.name, wide.container, wide.has_schema
        self.preamble = [*wide.preamble, *wide.head[: header_at + 1]]
        self.omits_untraded_days = len({each.dates_at for each in series}) > 1
        self._wide, self._header_at = wide, header_at
        self._width = max(map(len, wide.head[max(0, header_at - 3) : header_at + 1]))
        titles = {name: column.field for each in series for name, column in each.fields.items()}
        # A field that a series lacks is taken from past the row's end, and so is empty.
        self._places = [
            (
                each.name,
                each.dates_at,
                [each.fields[n].at if n in each.fields else self._width for n in titles],
            )
            for each in series
        ]
        self._last = max(column.at for each in series for column in each.fields.values())
        first = [row for each in wide.head[header_at + 1 : header_at + 3] for row in self._closes(each)]
        self.head = [*[[]] * header_at, [*leading, *titles.values()], *first]

    def body(self, header_at: int) -> Iterator[Rows]:
        numbers: list[int] = []
        cells: list[Row] = []
        for rows in all_rows(self._wide, self._header_at):
            for number, row in zip(rows.numbers, rows.cells, strict=True):
                self._check_width(number, row)
                closes = self._closes(row)
                numbers += [number] * len(closes)
                cells += closes
                if len(cells) >= BATCH_ROWS:
                    yield Rows(numbers, cells)
                    numbers, cells = [], []
        if cells:
            yield Rows(numbers, cells)
        self.container = self._wide.container

    def _check_width(self, number: int, row: Row) -> None:
        """A cell too many or too few would give every later close to the wrong issue."""
        is_short = len(row) <= self._last and any(tidy(cell)[:1].isdigit() for cell in row[1:])
        # Where each issue has its dates, a row may end with the last series that is long enough.
        if is_short and self.omits_untraded_days:
            is_short = any(dates_at < len(row) <= max(places[:1]) for _, dates_at, places in self._places)
        if self.separator and (is_short or any(map(tidy, row[self._width :]))):
            raise shifted_row(number, len(row), self._width)

    def _closes(self, row: Row) -> list[Row]:
        if row in self.preamble:
            return []
        row = [*row[: self._width], *[""] * (self._width + 1 - min(len(row), self._width))]
        closes: list[Row] = [[row[day], name, *map(row.__getitem__, at)] for name, day, at in self._places]
        day = closes[0][0]
        if not any(each[2] for each in closes) and not any(is_date(each[0]) for each in closes):
            is_remark = not has_no_value(day) and tidy(day).lower() != "date"
            return [[day, *[""] * (len(closes[0]) - 1)]] if is_remark else []
        if self.omits_untraded_days:
            return [each for each in closes if not (has_no_value(each[0]) and has_no_value(each[2]))]
        return closes


def unpivoted(table: Table, options: ReadOptions) -> Table:
    """The closes of its issues or, if it has none, of its indices. A table that is not wide passes through."""
    for at, row in table.possible_headers():
        if len(row) > 1 and is_date(row[0]) and not is_date(row[1]) and is_figure(row[1]):
            break
        if row and row[0] == "SC":  # KABU+, whose hundreds of daily files are never wide
            break
        titles = list(map(tidy, row))
        if any(is_among(title, CODES) for title in titles[1:]):
            break
        if any(is_written_date(title) or re.fullmatch("[0-9]{8}", title) for title in titles):
            continue  # a row of data, or a terminal's `Start Date`
        found = _stacked_columns(table, at, options) if any(map(_is_field, titles)) else None
        found = found or _titled_columns(table, at, options)
        if found and (long := _long_table(table, *found, options)):
            return long
    return table


def _stacked_columns(table: Table, at: int, options: ReadOptions) -> tuple[int, list[_Column]] | None:
    """A row of fields, with a row of tickers near it. A single ticker becomes the table's own."""
    fields = list(map(tidy, table.head[at]))
    if table.has_schema:
        return None
    is_dated = any(_is_for_dates(field) for field in fields)
    if is_dated and "code" in in_our_words(list(map(key, fields)), table.head[at + 1 : at + 10]):
        return None
    closes = [key(field) for field in fields if _is_field(field)]
    is_repeated = len(set(closes)) < len(closes)
    for near in (*range(at - 1, -1, -1), at + 1):
        row = list(map(tidy, table.head[near])) if near < len(table.head) else []
        if near > at and (is_dated or any(map(is_date, row[:1])) or any(map(is_written_date, row))):
            break
        # A bare number above a single history may be a year.
        tickers = {cell for cell in row if _is_ticker(cell) and (is_repeated or not cell.isalnum())}
        if len(tickers) == 1 and is_dated and not is_repeated:
            ticker = tickers.pop()
            if not table.ticker and not (
                options.index and not tokyo_code(ticker) and not series_named(ticker)
            ):
                table.ticker = ticker
            return None
        if tickers:
            subject = ""
            columns: list[_Column] = []
            for place, (title, field) in enumerate(zip_longest(row, fields, fillvalue="")):
                subject = title if title and (place or title in tickers) else subject
                if title in tickers and not field and columns and _is_field(columns[-1].field):
                    field = columns[-1].field  # One field stands over several tickers.
                columns.append(_Column(place, subject, field if subject or place else "date"))
            return max(at, near), columns
    return None


def _is_for_dates(title: str) -> bool:
    """A join numbers or letters a title that comes again: `Date2`, `Date_y`."""
    return is_among(re.sub("[ _]?[0-9]+$|_[xy]$", "", title).rstrip("."), _DATE_TITLES)


def _is_field(title: Cell) -> bool:
    """Whether it names a figure of an issue, the close or another."""
    is_terminals = re.match(r"(?i)(PX|IQ|EQY|CUR|TOT)_[A-Z]|TR\.[A-Z]", tidy(title)) is not None
    return is_terminals or is_among(title, f"{ANY_CLOSE} {_OTHER_FIELDS}") or role_of(title) == "volume"


def _is_ticker(cell: str) -> bool:
    return bool(tokyo_code(cell) or is_index_ticker(cell) or re.fullmatch(_TERMINAL_TICKER, cell)) and (
        not cell.lower().endswith(" index") or cell.split()[0].isupper()
    )


def _titled_columns(table: Table, at: int, options: ReadOptions) -> tuple[int, list[_Column]] | None:
    """One row of titles, each an issue or an index, perhaps with a field or the company's name."""
    titles = list(map(tidy, table.head[at]))
    plain = keys_of(f"code コード name index weight open 始値 close {LEVEL_TITLES}")
    if not titles or any(key(title) in plain or is_among(title, ANY_CLOSE) for title in titles[1:]):
        return None
    below = table.head[at + 1 : at + 5]
    is_dated = any(_is_for_dates(title) for title in titles)
    if is_dated and key(titles[0]) in plain:
        return None
    # Fields below the titles make this the row of tickers, and tickers below make it a row of names.
    next_row = [] if not below or any(map(is_date, below[0])) else list(map(tidy, below[0]))
    if any(_is_field(cell) or (not is_figure(cell) and _split_title(cell)) for cell in next_row):
        return None
    # With no title for the dates, they stand below nothing, or below a ticker that could be nothing else.
    is_untitled = key(titles[0]) in ("", *_UNTITLED)
    if not (is_dated or is_untitled or (not titles[0].isalnum() and _is_ticker(titles[0].partition("_")[0]))):
        return None
    return at, _columns_under(titles, below, is_dated, is_untitled)


def _columns_under(
    titles: list[str], below: Sequence[Row], is_dated: bool, is_untitled: bool
) -> list[_Column]:
    """`is_dated` is whether some title is for dates, and `is_untitled` whether the first says nothing."""
    first_cells = [[row[place] for row in below if place < len(row)] for place in range(len(titles))]
    has_written_dates = [any(map(is_written_date, cells)) for cells in first_cells]
    has_numbered_dates = [any(map(is_numbered_date, cells)) for cells in first_cells]
    # A close of 45,000 yen looks like a date too, so the first ticker's closes must show that they are none.
    is_over_dates = not (is_dated or is_untitled or any(has_written_dates)) and has_numbered_dates[:2] == [
        True,
        False,
    ]
    columns: list[_Column] = []
    subject = ""
    for place, (title, cells, has_dates) in enumerate(
        zip(titles, first_cells, has_written_dates, strict=True)
    ):
        if not title or (is_over_dates and titles[place + 1 : place + 2] == [""]):
            has_dates = has_dates or has_numbered_dates[place]
        if place == 0 and is_untitled and (has_dates or (not is_dated and any(map(is_date, cells)))):
            column = _Column(place, "", "date")
        elif found := _split_title(title):
            column = _Column(place, found[0], "date" if has_dates else found[1])
        elif not title and columns and columns[-1].subject and columns[-1].field == "date":
            column = _Column(place, subject, "close")  # The ticker stands above its dates.
        elif not title:
            column = _Column(place, "", "date" if has_dates else "")
        elif _is_for_dates(title) or role_of(title) or has_dates:
            column = _Column(place, "", title if role_of(title) or _is_for_dates(title) else "date")
        else:
            column = _Column(place, title, "close")
        columns.append(column)
        subject = column.subject
    return columns


def _split_title(title: str) -> tuple[str, str] | None:
    """The ticker and the field in `7203`, `7203 JT Equity PX_LAST`, `7203.T(UP)` or `7203 Toyota`."""
    title = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1 \2", title)  # as Parquet and JSON keep two levels
    if not re.search("[0-9]|Index", title):
        return None
    ends = [len(title), *reversed([found.start() for found in re.finditer("[ _(]", title)])]
    for end in ends:
        ticker, rest = title[:end], title[end:].strip(" _()")
        if tokyo_code(ticker) or (rest and is_index_ticker(ticker) and is_among(rest, ANY_CLOSE)):
            if re.match(r"(?i)[A-Z]{1,2} equity", rest):  # another exchange's
                return None
            if foreign_currency(rest) or "~" in rest:
                raise not_yen().about(f"the column {shown(title)}")
            is_field = _is_field(rest) or role_of(rest) in ("date", "currency")
            return ticker, rest if is_field else "close"
    return None


def _long_table(table: Table, header_at: int, columns: list[_Column], options: ReadOptions) -> Table | None:
    subjects = list(dict.fromkeys(column.subject for column in columns if column.subject))
    issues = {subject: code for subject in subjects if (code := tokyo_code(subject))}
    named = issues or {each: each for each in subjects if _names_an_index(each, len(subjects), options)}
    if not named or not any(_is_for_dates(column.field) for column in columns):
        return None
    row = table.header_number(header_at)
    series, above = _series(columns, named, row), table.head[:header_at]
    dates = "date_utc" if is_in_utc(columns[series[0].dates_at].field) else "date"
    long = _Unpivoted(table, _end_of_header(table, header_at), series, [dates, "code" if issues else "name"])
    if issues:
        _check_figures(table, above, columns)
        long.notes = [*long.notes, "each column is read as the unadjusted closes of the issue that heads it"]
        long.is_yahoos = any(subject.upper().endswith(".T") for subject in issues)
    if others := [shown(subject) for subject in subjects if subject not in named]:
        what = "Tokyo issue" if issues else "known index"
        long.notes = [*long.notes, f"columns that name no {what} are left out: {some_of(others)}"]
    return long


def _end_of_header(table: Table, titles_at: int) -> int:
    """Rows of labels, such as the currency's, may stand between the titles and the figures."""
    end = titles_at
    for at, row in enumerate([] if table.has_schema else table.head[titles_at + 1 : titles_at + 4], end + 1):
        if text := "".join(map(tidy, row)):
            if not tidy(row[0]) or re.search("[0-9]", text):
                break
            end = at
    return end


def _series(columns: list[_Column], named: dict[str, str], row: int | None) -> list[_Series]:
    """The columns of each issue or index. `named` gives the name of each subject that is wanted."""
    dates = [column for column in columns if _is_for_dates(column.field)]
    order = keys_of(_DATE_TITLES)
    series: dict[str, _Series] = {}
    for its_dates, others in _dated_blocks(columns, dates[0]):
        its_dates.sort(key=lambda each: order.index(word) if (word := key(each.field)) in order else 0)
        shared = [*its_dates[1:], *(each for each in others if not each.subject)]
        for column in others:
            if (name := named.get(column.subject)) is None:
                continue
            each = series.setdefault(name, _Series(name, (its_dates or dates)[0].at, {}))
            if key(column.field) in each.fields or each.dates_at != (its_dates or dates)[0].at:
                raise Fault(
                    f"{name} has two columns", "remove one of them, or head it with its own ticker", row
                )
            each.fields[key(column.field)] = column
        for each in (
            series[name] for name in dict.fromkeys(named.get(each.subject) for each in others) if name
        ):
            each.fields = _close_first(each, row)
            each.fields |= _shared_with(each, shared)
    if lost := [name for name in named.values() if name not in series]:
        raise Fault(
            f"{lost[0]} heads no column of closes", "put each ticker above its dates or its closes", row
        )
    return sorted(series.values(), key=lambda each: each.fields["close"].at)


def _dated_blocks(columns: list[_Column], first_dates: _Column) -> list[tuple[list[_Column], list[_Column]]]:
    """Each run of date columns with the columns on its right, or on its left in a table that starts with a close."""
    if any(is_among(column.field, ANY_CLOSE) for column in columns if column.at < first_dates.at):
        columns = columns[::-1]
    blocks: list[tuple[list[_Column], list[_Column]]] = [([], [])]
    for column in columns:
        if _is_for_dates(column.field):
            if any(each.subject for each in blocks[-1][1]):
                blocks.append(([], []))
            blocks[-1][0].append(column)
        elif column.field:
            blocks[-1][1].append(column)
    if len(blocks) > 1 and not any(each.subject for each in blocks[-1][1]):  # They date nothing of their own.
        blocks[-2][1].extend(_Column(each.at, "", each.field) for part in blocks.pop() for each in part)
    return blocks


def _close_first(series: _Series, row: int | None) -> dict[str, _Column]:
    best = next((each for each in keys_of(ANY_CLOSE) if each in series.fields), None)
    if best is None:
        titles = some_of([shown(column.field) for column in series.fields.values()])
        raise Fault(f"{series.name} has no unadjusted close, only {titles}", "export its close too", row)
    others = {name: column for name, column in series.fields.items() if not is_among(name, ANY_CLOSE)}
    return {"close": series.fields[best], **others}


def _shared_with(series: _Series, shared: Sequence[_Column]) -> dict[str, _Column]:
    """Where a title such as `Currency` comes again, an issue has the first one after its close."""
    found: dict[str, _Column] = {}
    for column in sorted(shared, key=lambda each: (each.at < series.fields["close"].at, each.at)):
        title = "other date" if key(column.field) == "date" else re.sub(r"\.[0-9]+$", "", column.field)
        if key(title) not in series.fields and not is_among(title, ANY_CLOSE):
            found.setdefault(key(title), _Column(column.at, "", title))
    return found


def _names_an_index(title: str, columns: int, options: ReadOptions) -> bool:
    """Only where official values are expected may a title be an id of the user's own."""
    if series_named(title):
        return True
    if options.expected != "official":
        return False
    is_given = options.index is not None and (columns == 1 or key(title) == key(options.index))
    return is_given or title.lower() in options.own_ids or re.fullmatch(OWN_ID, title) is not None


def _check_figures(table: Table, above: Sequence[Row], columns: list[_Column]) -> None:
    """Where no field says that the figures are closes, nothing else may say that they are not."""
    if any(column.field != "close" and is_among(column.field, ANY_CLOSE) for column in columns):
        return
    fields = [tidy(cell) for row in above for cell in row if _is_field(cell)]
    if fields and not any(is_among(field, ANY_CLOSE) for field in fields):
        raise Unrecognised(
            f"{shown(fields[0])} above the table says that these are not the closes", "export those"
        )
    if found := re.search(_OTHER_FIGURES, table.file_name.lower()):
        raise Unrecognised(
            f"it has a column for each issue, but {shown(found[0])} in its name says that these are not the closes",
            "if they are the unadjusted closes, rename it",
        )
