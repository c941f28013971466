"""Collects a table's prices as columns."""

from collections.abc import Iterable, Sequence
from datetime import date as Date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from commands.importing.faults import MAX_PRICE_ROWS, Fault
from commands.importing.parsing import Sheet
from commands.importing.results import PriceTable
from ledger.columns import code_keys


class _Growing:
    """A column with room to spare, which takes no memory until it is written."""

    def __init__(self, dtype: Any, zeros: int = 0) -> None:
        self._room, self.count = np.zeros(zeros, dtype), zeros

    def extend(self, values: ArrayLike) -> None:
        more = np.asarray(values, self._room.dtype)
        end = self.count + len(more)
        if end > len(self._room):
            growth = 8 if end > 1_000_000 else 2  # Each copy of a long column costs time.
            larger = np.empty(growth * end if self.count else end, self._room.dtype)
            larger[: self.count] = self.values()
            self._room = larger
        self._room[self.count : end], self.count = more, end

    def values(self) -> NDArray[Any]:
        return self._room[: self.count]


class PriceColumns:
    """As a context manager it leaves the good rows in the sheet's result, however the reading ends."""

    def __init__(self, sheet: Sheet) -> None:
        sheet.max_rows = MAX_PRICE_ROWS
        self.split_ratios: dict[tuple[int, str], str] = {}
        self.previous_closes: dict[tuple[int, str], int] = {}
        self.rights_ratios: dict[tuple[int, str], str] = {}
        self._sheet = sheet
        self._lower_limits, self._upper_limits = _Growing(np.int64), _Growing(np.int64)
        self._days, self._rows = _Growing(np.int32), _Growing(np.int32)
        self._codes, self._closes = _Growing(np.int64), _Growing(np.int64)
        self._quotes: _Growing | None = None

    def __enter__(self) -> "PriceColumns":
        return self

    def __exit__(self, *error: object) -> None:
        self._sheet.result.rows = self._rows.count
        self._sheet.result.prices = PriceTable(
            self._days.values(),
            self._codes.values(),
            self._closes.values(),
            self._rows.values(),
            None if self._quotes is None else self._quotes.values(),
            self.split_ratios,
            self.previous_closes,
            self._lower_limits.values() if self._lower_limits.values().any() else None,
            self._upper_limits.values() if self._lower_limits.values().any() else None,
            self.rights_ratios,
        )

    def add_adjustment(self, day: int, code: str, ratio: str, is_for_rights: bool) -> None:
        (self.rights_ratios if is_for_rights else self.split_ratios)[day, code] = ratio

    def add_limits(self, lower: Sequence[int], upper: Sequence[int]) -> None:
        """One pair for each row that was added."""
        self._lower_limits.extend(lower)
        self._upper_limits.extend(upper)

    def add(
        self,
        rows: Sequence[int],
        days: Iterable[Date],
        codes: Iterable[str],
        closes: Sequence[int],
        quotes: Sequence[int] | None = None,
    ) -> None:
        self.add_arrays(rows, list(map(Date.toordinal, days)), code_keys(codes), closes, quotes)

    def add_arrays(
        self, rows: ArrayLike, days: ArrayLike, codes: ArrayLike, closes: ArrayLike, quotes: ArrayLike | None
    ) -> None:
        if self._quotes is None and quotes is not None and np.any(quotes):
            self._quotes = _Growing(np.int64, self._closes.count)
        self._rows.extend(rows)
        self._days.extend(days)
        self._codes.extend(codes)
        self._closes.extend(closes)
        if self._quotes is not None:
            self._quotes.extend(np.zeros_like(closes) if quotes is None else quotes)


_FEWEST_BARS = 4


def refuse_long_bars(days: Iterable[Date]) -> None:
    """Such a bar has the date of its period's start, but the close of its end."""
    # The last bar may be of the day of the download.
    bars = sorted(set(days))[:-1]
    if len(bars) < _FEWEST_BARS or (bars[-1] - bars[0]).days < 3 * len(bars):
        return
    for name, periods, starts in (
        ("month", {(day.year, day.month) for day in bars}, sum(day.day <= 4 for day in bars)),
        ("week", {day.isocalendar()[:2] for day in bars}, sum(day.weekday() <= 1 for day in bars)),
    ):
        if len(periods) == len(bars) and 4 * starts >= 3 * len(bars):
            raise Fault(
                f"there is one row for each {name}, dated at its start, so the closes are of other days",
                "download the daily history",
            )
