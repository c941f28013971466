"""How one table writes its dates and numbers: given as options, or shown by cells that leave no doubt."""

from collections.abc import Iterable

from commands.importing.cells.dates import order_shown_by
from commands.importing.cells.figures import marks_shown_by
from commands.importing.cells.text import Cell
from commands.importing.results import ReadOptions


class Style:
    def __init__(self, options: ReadOptions, separator: str | None = None) -> None:
        self.date_order: str | None = options.date_order
        self.date_order_is_given = options.date_order is not None
        self.decimal_mark: str | None = options.decimal_mark
        self.notes: list[str] = []
        self._separator = separator

    def learn_dates(self, cells: Iterable[Cell]) -> None:
        if self.date_order is None and (order := order_shown_by(cells)):
            self.date_order = order
            first = "day" if order == "dmy" else "month"
            self.notes.append(f"dates are read {first} first, as the days above 12 show")

    def learn_numbers(self, cells: Iterable[Cell]) -> None:
        if self.decimal_mark is not None:
            return
        marks = marks_shown_by(cells)
        # Where commas part the cells, a lone "1,23" is likelier a slip than a decimal comma.
        if marks == {","} and self._separator not in (",", None):
            self.decimal_mark = ","
            self.notes.append("numbers are read with a decimal comma")
        elif marks or self._separator != ";":  # semicolons are the sign of a decimal-comma country
            self.decimal_mark = "."
