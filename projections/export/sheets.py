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
from xlsxwriter.utility import quote_sheetname, xl_col_to_name, xl_rowcol_to_cell

from ledger.errors import LedgerError
from projections.presentation.tables import width
from projections.translation import Translator

MAX_ROWS = 1_048_576
_CELL_LENGTH = 32_767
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
_A4 = 9
_MARGIN_INCHES = 0.35
# The long side, at a spreadsheet's 96 pixels an inch.
_PAGE_PIXELS = (297 / 25.4 - 2 * _MARGIN_INCHES) * 96
# A digit of Arial is 7 pixels wide. This is that of DejaVu Sans, the widest font that commonly stands in for it.
_DIGIT_PIXELS = 8.5
_PADDING_DIGITS = 0.72
# The sheet's 10-point text is then printed at 7 points.
_SMALLEST_PERCENT = 70
# A sheet that runs over several pages anyway would only waste paper at a larger size.
_LARGEST_PERCENT = 80


class Column(NamedTuple):
    """A column of a sheet. It is as wide as its cells need, and text wraps where it would pass `widest`."""

    key: str
    title: str
    style: str
    widest: int = 24


class Formula(NamedTuple):
    """A formula, in which `{key}` is that column's cell on the same row. `value` shows until recalculation."""

    text: str
    value: Decimal | int | str


class Estimate(NamedTuple):
    """A figure that was derived from published weights, and is shown in italics on a tint."""

    value: Decimal | int


class Styles:
    """A workbook's cell formats. As auditors expect, figures from the ledger are blue and formulas are black."""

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
    """A worksheet with a header.

    The first `key_columns` say what a row is about. They stay in view, and are repeated on each printed page.
    """

    def __init__(self, book: "Book", name: str, columns: Sequence[Column], key_columns: int = 0) -> None:
        self.name, self._book, styles = name, book, book.styles
        self.last_row = 1
        """As a spreadsheet counts: the header is row 1."""
        self._letters = {column.key: xl_col_to_name(number) for number, column in enumerate(columns)}
        self._columns, self._styles, self._key_columns = columns, styles, key_columns
        self._widths = [_title_width(column.title) for column in columns]
        self._sheet = sheet = book.workbook.add_worksheet(name)
        sheet.freeze_panes(1, key_columns)
        sheet.set_row(0, _LINE_POINTS * _HEADER_LINES)
        for number, column in enumerate(columns):
            sheet.write_string(0, number, column.title, styles.header)

    def add(self, cells: Mapping[str, object]) -> int:
        """Writes the next row, and returns its number."""
        require_room(self.name, self.last_row)
        row, sheet, styles = self.last_row, self._sheet, self._styles
        self.last_row += 1
        here = {key: self.cell(key, self.last_row) for key in self._letters}
        # Not every program makes a row taller for wrapped text, and the lines would print over each other.
        texts = ((words, c.widest) for c in self._columns if isinstance(words := cells.get(c.key), str))
        lines = (3 if _is_too_long(words) else _lines(words, widest) for words, widest in texts)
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
                self._book.write_text(sheet, row, number, value, styles.wrapped)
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
        """A cell's address for a formula on another sheet."""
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
    """The width that a title needs. English breaks between words, and Japanese anywhere."""
    longest_word = max(len(word) if word.isascii() else 2 for word in title.split())
    return max(longest_word, 2 * -(-width(title) // (2 * _HEADER_LINES)) + 1, 4)


def _cell_width(column: Column, value: object) -> float:
    """A cell's width in digits, with a little to spare: a figure that does not fit is shown as ####."""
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


class Book:
    """A workbook whose rows go to disk as they are written, so each sheet is written from the top down.

    Text that is too long for a cell is never cut: its items become rows of one more sheet, at the end.
    """

    def __init__(self, workbook: Any, t: Translator) -> None:
        self.workbook, self.styles, self._t = workbook, Styles(workbook), t
        self._long_texts: list[tuple[str, str, list[str]]] = []

    def write_text(self, sheet: Any, row: int, column: int, words: str, style: Any) -> None:
        if _is_too_long(words):
            items = _items_of(words)
            self._long_texts.append((sheet.name, xl_rowcol_to_cell(row, column), items))
            words = self._t("Too long for a cell: see the sheet Lists (rows: {count})", count=len(items))
        # XlsxWriter would copy text between these tags into the sheet's XML as it stands.
        markup = words.startswith("<r>") and words.endswith("</r>")
        sheet.write_string(row, column, f"{words} " if markup else words, style)

    def add_lists(self) -> None:
        if not self._long_texts:
            return
        t = self._t
        columns = Column("sheet", t("Sheet"), "text"), Column("cell", t("Cell"), "text")
        lists = Sheet(self, t("Lists"), [*columns, Column("item", t("Content"), "text", 100)])
        for sheet, cell, items in self._long_texts:
            for item in items:
                lists.add({"sheet": sheet, "cell": cell, "item": item})
        lists.add_filter()
        lists.finish("")


def _is_too_long(words: str) -> bool:
    """Whether text overflows a cell. A spreadsheet counts some characters twice."""
    return len(words) > _CELL_LENGTH // 2 and len(words.encode("utf-16-le", "replace")) > 2 * _CELL_LENGTH


def _items_of(words: str, joints: Sequence[str] = ("\n", "; ", ";", "、", ", ", " ")) -> list[str]:
    """Splits at the loosest joint. An item that is still too long is split at the next."""
    if not joints:
        half = _CELL_LENGTH // 2
        return [words[start : start + half] for start in range(0, len(words), half)]
    parts = words.split(joints[0])
    return [
        item for part in parts for item in (_items_of(part, joints[1:]) if _is_too_long(part) else [part])
    ]


@contextmanager
def new_workbook(draft: Path, t: Translator) -> Iterator[Book]:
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
        yield (book := Book(workbook, t))
        book.add_lists()
        workbook.close()
    except FileCreateError as error:
        raise OSError(str(error)) from error
    finally:
        for sheet in workbook.worksheets():  # Only a workbook that is written closes its row files.
            sheet.row_data_fh.close()


def require_room(sheet: str, rows: int) -> None:
    if rows >= MAX_ROWS:
        raise LedgerError(
            f"the sheet {sheet} would need more than the {MAX_ROWS:,} rows that a sheet can hold. "
            "Choose fewer indices with --index, a shorter period or a smaller sample, or export to .sqlite"
        )


def lay_out(sheet: Any, widths: Sequence[float], key_columns: int, heading: str) -> None:
    """Fits a worksheet to A4 paper, with text that can still be read.

    A sheet that is too wide for one page runs on to the next, where its key columns are repeated.
    """
    for number, digits in enumerate(widths):
        sheet.set_column(number, number, digits)
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.set_margins(_MARGIN_INCHES, _MARGIN_INCHES, 0.65, 0.6)
    sheet.set_header(f"&L&A&R{heading.replace('&', '&&')}", {"scale_with_doc": False})
    sheet.set_footer("&C&P / &N", {"scale_with_doc": False})
    sheet.hide_gridlines(0)
    sheet.repeat_rows(0)
    pixels = [_DIGIT_PIXELS * (digits + _PADDING_DIGITS) for digits in widths]
    if sum(pixels) * _SMALLEST_PERCENT / 100 <= _PAGE_PIXELS:
        sheet.fit_to_pages(1, 0)
        return
    scale, breaks = _fewest_pages(pixels, key_columns)
    sheet.set_print_scale(scale)
    sheet.set_v_pagebreaks(breaks)
    sheet.print_across()
    if key_columns:
        sheet.repeat_columns(0, key_columns - 1)


def _fewest_pages(pixels: Sequence[float], key_columns: int) -> tuple[int, list[int]]:
    """The largest scale, in percent, that takes the fewest pages across, and the columns that start a page."""
    choices = [
        (scale, _breaks(pixels, key_columns, scale))
        for scale in range(_SMALLEST_PERCENT, _LARGEST_PERCENT + 1)
    ]
    return min(choices, key=lambda choice: (len(choice[1]), -choice[0]))


def _breaks(pixels: Sequence[float], key_columns: int, scale: int) -> list[int]:
    room = _PAGE_PIXELS * 100 / scale - sum(pixels[:key_columns])
    breaks, used = [], 0.0
    for number in range(key_columns, len(pixels)):
        if used and used + pixels[number] > room:
            breaks.append(number)
            used = 0
        used += pixels[number]
    return breaks
