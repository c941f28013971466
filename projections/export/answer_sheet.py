"""A command's answer as a workbook of one sheet, with numbers as numbers and codes as text."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from ledger.errors import LedgerError
from projections.export import sheets
from projections.presentation.tables import cell, width

_SPREADSHEET_DIGITS = 15
_MOST_DECIMALS = 10
_NARROWEST, _WIDEST = 8, 60
_ROWS_MEASURED = 2_000


def write_answer_sheet(
    path: Path, name: str | None, rows: Sequence[Any], columns: Sequence[str]
) -> list[str]:
    """Returns what the user should be told about the file."""
    if len(rows) >= sheets.MAX_ROWS:
        raise LedgerError(
            f"the answer has {len(rows):,} rows, and a sheet holds {sheets.MAX_ROWS - 1:,}. "
            "Write it to a .csv file, or ask for less"
        )
    rounded: dict[str, None] = {}
    with sheets.new_workbook(path) as workbook:
        sheet = workbook.add_worksheet(name)
        styles, formats = sheets.Styles(workbook), []
        for number, column in enumerate(columns):
            values = [getattr(row, column) for row in rows[:_ROWS_MEASURED]]
            pattern, widest = _layout(column, values)
            formats.append(workbook.add_format({"num_format": pattern}))
            sheet.set_column(number, number, min(max(widest, len(column) + 2, _NARROWEST) + 2, _WIDEST))
            sheet.write_string(0, number, column, styles.header)
        for line, row in enumerate(rows, 1):
            for number, column in enumerate(columns):
                value = getattr(row, column)
                if isinstance(value, bool):
                    sheet.write_boolean(line, number, value)
                elif isinstance(value, int | Decimal):
                    sheet.write_number(line, number, float(value), formats[number])
                    if len(cell(value).replace(".", "").strip("-0")) > _SPREADSHEET_DIGITS:
                        rounded[column] = None
                # A time stays text, so that it reaches its own event when it is pasted into --known-at.
                elif isinstance(value, date) and not isinstance(value, datetime):
                    sheet.write_datetime(line, number, value, styles.formulas["date"])
                elif words := cell(value):
                    sheets.write_text(sheet, line, number, words, styles.text)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), max(len(columns) - 1, 0))
    if not rounded:
        return []
    return [
        f"a spreadsheet keeps 15 digits, so {', '.join(rounded)} is rounded. A .csv or .json file has them all"
    ]


def _layout(column: str, values: Sequence[object]) -> tuple[str, int]:
    """The column's number format, and the width that its cells need."""
    figures = [Decimal(v) for v in values if isinstance(v, int | Decimal) and not isinstance(v, bool)]
    if not figures:
        return "General", max((width(cell(value)) for value in values), default=0)
    whole = max(max(figure.adjusted() + 1 for figure in figures), 1)
    given = max(len(cell(figure).partition(".")[2]) for figure in figures)
    decimals = min(given, _MOST_DECIMALS, max(_SPREADSHEET_DIGITS - whole, 0))
    grouped = "0" if column.endswith(("position", "row", "year", "_at")) else "#,##0"
    return f"{grouped}.{'0' * decimals}" if decimals else grouped, whole * 4 // 3 + decimals + 2
