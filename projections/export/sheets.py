"""A worksheet that is written row by row, and on which text can never become a formula."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import xl_col_to_name

from ledger.errors import LedgerError

MAX_ROWS = 1_048_576
_NUMBER_FORMATS = {
    "text": "@",
    "date": "yyyy-mm-dd",
    "count": "#,##0",
    "position": "0",
    "amount": "#,##0.00",
    "price": "#,##0.00##",
    "factor": "0.00########",
}
_INPUT_COLOUR = "#1F4E9E"


class Column(NamedTuple):
    key: str
    title: str
    style: str
    width: int


class Formula(NamedTuple):
    """`{key}` in `text` stands for that column's cell on the same row. `value` shows until recalculation."""

    text: str
    value: Decimal | int | str


class Styles:
    """As auditors expect: figures from the ledger are blue, and formulas are black."""

    def __init__(self, workbook: Any) -> None:
        self.formulas = {
            style: workbook.add_format({"num_format": "General" if style == "text" else pattern})
            for style, pattern in _NUMBER_FORMATS.items()
        }
        self.inputs = {
            style: workbook.add_format({"num_format": pattern, "font_color": _INPUT_COLOUR})
            for style, pattern in _NUMBER_FORMATS.items()
        }
        # The prefix keeps a cell text even after someone edits it.
        self.text = workbook.add_format({"num_format": "@", "quote_prefix": True, "indent": 1})
        self.header = workbook.add_format(
            {
                "bold": True,
                "text_wrap": True,
                "valign": "top",
                "align": "center",
                "bg_color": "#E8ECF2",
                "bottom": 1,
            }
        )
        self.failed = workbook.add_format({"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"})


class Sheet:
    def __init__(
        self, workbook: Any, styles: Styles, name: str, columns: Sequence[Column], frozen_columns: int = 0
    ) -> None:
        self.name = name
        self.last_row = 1
        """As a spreadsheet counts: the header is row 1."""
        self._letters = {column.key: xl_col_to_name(number) for number, column in enumerate(columns)}
        self._columns, self._styles = columns, styles
        self._sheet = sheet = workbook.add_worksheet(name)
        sheet.freeze_panes(1, frozen_columns)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_row(0, 32)
        for number, column in enumerate(columns):
            sheet.set_column(number, number, column.width)
            sheet.write_string(0, number, column.title, styles.header)

    def add(self, cells: Mapping[str, object]) -> int:
        """Returns the row's number."""
        require_room(self.name, self.last_row)
        row, sheet, styles = self.last_row, self._sheet, self._styles
        self.last_row += 1
        here = {key: self.cell(key, self.last_row) for key in self._letters}
        for number, column in enumerate(self._columns):
            value = cells.get(column.key)
            if isinstance(value, Formula):
                cached = value.value if isinstance(value.value, str) else float(value.value)
                formula = value.text.format_map(here)
                sheet.write_formula(row, number, formula, styles.formulas[column.style], cached)
            elif isinstance(value, str):
                write_text(sheet, row, number, value, styles.text)
            elif isinstance(value, date):
                sheet.write_datetime(row, number, value, styles.formulas["date"])
            elif isinstance(value, Decimal | int):
                sheet.write_number(row, number, float(value), styles.inputs[column.style])
        return self.last_row

    def cell(self, key: str, row: int) -> str:
        return f"{self._letters[key]}{row}"

    def span(self, key: str, first: int, last: int) -> str:
        """For a formula on another sheet."""
        return f"{self.name}!{self.cell(key, first)}:{self.cell(key, last)}"

    def add_filter(self) -> None:
        self._sheet.autofilter(0, 0, self.last_row - 1, len(self._columns) - 1)

    def highlight(self, key: str, word: str) -> None:
        rule = {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": self._styles.failed}
        self._sheet.conditional_format(f"{self.cell(key, 2)}:{self.cell(key, self.last_row)}", rule)


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    """Its rows go to disk as they are written, so each sheet must be written from the top down."""
    with TemporaryDirectory() as folder:
        workbook = Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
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
            "Choose fewer indices with --index or a shorter period, or export to .sqlite"
        )
