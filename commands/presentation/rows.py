"""Records as CSV, beside the tables that the commands print."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from projections.presentation.results import Rows
from projections.presentation.tables import cell, grid, printable, table, width

__all__ = ["Rows", "cell", "csv_text", "grid", "inert", "printable", "table", "width"]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def inert(value: object) -> str:
    """As `cell`, but text that a spreadsheet would take for a formula gets a leading apostrophe."""
    written = cell(value)
    is_text = isinstance(value, str | list | tuple)
    return f"'{written}" if is_text and written.lstrip(" ").startswith(_FORMULA_STARTS) else written


def csv_text(rows: Iterable[Any], columns: Sequence[str]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([inert(getattr(row, name)) for name in columns] for row in rows)
    return out.getvalue()
