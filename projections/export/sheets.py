"""A worksheet that is written row by row, that prints on A4, and on which text can never become a formula."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from textwrap import wrap
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from ledger.errors import LedgerError
from projections.export.printing import lay_out
from projections.presentation.tables import width

MAX_ROWS = 1_048_576
_NUMBER_FORMATS = {
    "text": "General",
    "date": "yyyy-mm-dd",
    "count": "#,##0",
    "position": "0",
    "amount": "#,##0.00",
    "price": "#,##0.00##",
    "factor": "0.00########",
}
_MOST_DECIMALS = {"amount": 2, "price": 4, "factor": 10}
_INPUT_COLOUR = "#1F4E9E"
_HEADER_LINES = 3
_FONT = {"font_name": "Arial", "font_size": 10}
_LINE_POINTS, _TALLEST_ROW_POINTS = 14.5, 409


class Column(NamedTuple):
    """A column is as wide as its cells need. Text wraps where it would be wider than `widest`."""

    key: str
    title: str
    style: str
    widest: int = 24


class Formula(NamedTuple):
    """`{key}` in `text` stands for that column's cell on the same row. `value` shows until recalculation."""

    text: str
    value: Decimal | int | str


class Estimate(NamedTuple):
    """A figure that was derived from published weights, and is shown in italics on a tint."""

    value: Decimal | int


class Styles:
    """As auditors expect: figures from the ledger are blue, and formulas are black."""

    def __init__(self, workbook: Any) -> None:
        def each(**look: object) -> dict[str, Any]:
            return {
                style: workbook.add_format({"num_format": pattern, "valign": "top", **look})
                for style, pattern in _NUMBER_FORMATS.items()
            }

        self.formulas = each() | {"text": each(indent=1)["text"]}
        self.inputs = each(font_color=_INPUT_COLOUR)
        self.estimates = each(font_color=_INPUT_COLOUR, italic=True, bg_color="#FFF4D6")
        # The prefix keeps a cell text even after someone edits it.
        text = {"num_format": "@", "quote_prefix": True, "valign": "top", "align": "left", "indent": 1}
        self.text = workbook.add_format(text)
        self.wrapped = workbook.add_format(text | {"text_wrap": True})
        header = {"bold": True, "font_size": 9, "text_wrap": True, "valign": "top", "align": "center"}
        self.header = workbook.add_format(header | {"bg_color": "#E8ECF2", "bottom": 1})
        self.failed = workbook.add_format({"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"})


class Sheet:
    """The first `key_columns` say what a row is about. They stay in view, and are repeated on each printed page."""

    def __init__(
        self, workbook: Any, styles: Styles, name: str, columns: Sequence[Column], key_columns: int = 0
    ) -> None:
        self.name = name
        self.last_row = 1
        """As a spreadsheet counts: the header is row 1."""
        self._letters = {column.key: xl_col_to_name(number) for number, column in enumerate(columns)}
        self._columns, self._styles, self._key_columns = columns, styles, key_columns
        self._widths = [_title_width(column.title) for column in columns]
        self._sheet = sheet = workbook.add_worksheet(name)
        sheet.freeze_panes(1, key_columns)
        sheet.set_row(0, _LINE_POINTS * _HEADER_LINES)
        for number, column in enumerate(columns):
            sheet.write_string(0, number, column.title, styles.header)

    def add(self, cells: Mapping[str, object]) -> int:
        """Returns the row's number."""
        require_room(self.name, self.last_row)
        row, sheet, styles = self.last_row, self._sheet, self._styles
        self.last_row += 1
        here = {key: self.cell(key, self.last_row) for key in self._letters}
        # Not every program makes a row taller for wrapped text, and the lines would print over each other.
        lines = (_lines(words, c.widest) for c in self._columns if isinstance(words := cells.get(c.key), str))
        if (most := max(lines, default=1)) > 1:
            sheet.set_row(row, min(_LINE_POINTS * most, _TALLEST_ROW_POINTS))
        for number, column in enumerate(self._columns):
            value = cells.get(column.key)
            if isinstance(value, Formula):
                formula, value = value.text.format_map(here), value.value
                cached = value if isinstance(value, str) else float(value)
                sheet.write_formula(row, number, formula, styles.formulas[column.style], cached)
            elif isinstance(value, Estimate):
                value = value.value
                sheet.write_number(row, number, float(value), styles.estimates[column.style])
            elif isinstance(value, str):
                write_text(sheet, row, number, value, styles.wrapped)
            elif isinstance(value, date):
                sheet.write_datetime(row, number, value, styles.formulas["date"])
            elif isinstance(value, Decimal | int):
                sheet.write_number(row, number, float(value), styles.inputs[column.style])
            else:
                continue
            self._widths[number] = max(self._widths[number], _cell_width(column, value))
        return self.last_row

    def cell(self, key: str, row: int) -> str:
        return f"{self._letters[key]}{row}"

    def reference(self, key: str, row: int) -> str:
        """For a formula on another sheet."""
        return f"{quote_sheetname(self.name)}!{self.cell(key, row)}"

    def span(self, key: str, first: int, last: int) -> str:
        return f"{self.reference(key, first)}:{self.cell(key, last)}"

    def add_filter(self) -> None:
        self._sheet.autofilter(0, 0, self.last_row - 1, len(self._columns) - 1)

    def highlight(self, key: str, word: str) -> None:
        rule = {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": self._styles.failed}
        self._sheet.conditional_format(f"{self.cell(key, 2)}:{self.cell(key, self.last_row)}", rule)

    def finish(self, heading: str) -> None:
        lay_out(self._sheet, self._widths, self._key_columns, heading)


def _title_width(title: str) -> float:
    """English breaks between words, and Japanese anywhere."""
    longest_word = max(len(word) if word.isascii() else 2 for word in title.split())
    return max(longest_word, 2 * -(-width(title) // (2 * _HEADER_LINES)) + 1, 4)


def _cell_width(column: Column, value: object) -> float:
    """In digits, with a little to spare: a figure that does not fit is shown as ####."""
    if isinstance(value, Decimal | int):
        if column.style in ("count", "position"):
            shown = f"{value:,}"
        else:
            whole, _, fraction = f"{value:,.{_MOST_DECIMALS[column.style]}f}".partition(".")
            shown = f"{whole},{fraction.rstrip('0'):0<2}"
        return len(shown) - shown.count(",") * 0.4 + 1
    return min(_text_width(value), column.widest) + 1.5 if isinstance(value, str) else len(str(value))


@lru_cache(maxsize=1 << 12)
def _text_width(words: str) -> float:
    return max(width(line) + sum(map(line.count, "mwMW")) / 2 for line in words.split("\n"))


@lru_cache(maxsize=1 << 12)
def _lines(words: str, widest: int) -> int:
    if "\n" in words:
        return sum(_lines(line, widest) for line in words.split("\n"))
    if _text_width(words) <= widest:
        return 1
    # A wide character counts twice, and a line may end after it.
    narrow = "".join(c if width(c) < 2 else "x " for c in words)
    return len(wrap(narrow, widest - 1, break_on_hyphens=False))


@contextmanager
def new_workbook(draft: Path) -> Iterator[Any]:
    """Its rows go to disk as they are written, so each sheet must be written from the top down."""
    parts = Path(f"{draft}-parts")  # This folder is removed with the draft, even after a kill.
    parts.mkdir(exist_ok=True)
    options = {
        "constant_memory": True,
        "tmpdir": parts,
        "use_zip64": True,
        "default_format_properties": _FONT,
    }
    workbook = Workbook(draft, options)
    try:
        yield workbook
        workbook.close()
    except FileCreateError as error:
        raise OSError(str(error)) from error
    finally:
        for sheet in workbook.worksheets():  # Only a workbook that is written closes its row files.
            sheet.row_data_fh.close()


def write_text(sheet: Any, row: int, column: int, words: str, style: Any) -> None:
    # XlsxWriter would copy text between these tags into the sheet's XML as it stands.
    markup = words.startswith("<r>") and words.endswith("</r>")
    sheet.write_string(row, column, f"{words} " if markup else words, style)


def require_room(sheet: str, rows: int) -> None:
    if rows >= MAX_ROWS:
        raise LedgerError(
            f"the sheet {sheet} would need more than the {MAX_ROWS:,} rows that a sheet can hold. "
            "Choose fewer indices with --index, a shorter period or a smaller sample, or export to .sqlite"
        )
