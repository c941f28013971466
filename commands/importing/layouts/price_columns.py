"""Collects a table's prices as columns, and finds the days without a trade among them."""

from collections.abc import Iterable, Sequence
from datetime import date as Date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from commands.importing.faults import MAX_PRICE_ROWS
from commands.importing.layouts.qualifiers import Qualifiers, has_no_volume
from commands.importing.parsing import Batch, Sheet
from commands.importing.results import PriceTable
from ledger.columns import code_keys

ADJUSTMENT = ("date", "code", "adjustment_factor", "is_for_rights")  # the fields that `add_adjustment` takes


class _Growing:
    """A column with room to spare, which takes no memory until it is written."""

    def __init__(self, dtype: Any, room: int = 0, zeros: int = 0) -> None:
        self._room, self.count = np.zeros(max(room, zeros), dtype), zeros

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
    """The prices that are read so far.

    As a context manager it leaves the good rows in the sheet's result, however the reading ends.
    """

    def __init__(self, sheet: Sheet) -> None:
        sheet.max_rows = MAX_PRICE_ROWS
        self.split_ratios: dict[tuple[int, str], str] = {}
        self.previous_closes: dict[tuple[int, str], int] = {}
        self.rights_ratios: dict[tuple[int, str], str] = {}
        self._sheet = sheet
        self._lower_limits, self._upper_limits = _Growing(np.int64), _Growing(np.int64)
        room = min(sheet.table.expected_rows * 5 // 4, MAX_PRICE_ROWS)  # Later rows may be shorter.
        self._days, self._rows = _Growing(np.int32, room), _Growing(np.int32, room)
        self._codes, self._closes = _Growing(np.int64, room), _Growing(np.int64, room)
        self._quotes: _Growing | None = None
        self._untraded: list[NDArray[np.intp]] = []  # places among the rows
        self.qualifiers = Qualifiers(sheet)

    def __enter__(self) -> "PriceColumns":
        return self

    def __exit__(self, *error: object) -> None:
        self._sheet.result.rows = self._rows.count
        self._sheet.result.prices = table = PriceTable(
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
        if self._untraded and _empty_the_repeats(table, np.concatenate(self._untraded)):
            self._sheet.note(
                "a close that is repeated with no volume, or marked as stale, is read as no trade"
            )
        if self._sheet.table.omits_untraded_days and _fill_the_gaps(table):
            self._sheet.note("a day that an issue's own dates skip is read as no trade")

    def untraded_in(self, batch: Batch) -> list[bool]:
        """For each row, whether it has no volume or is marked as stale."""
        marked: list[bool] = batch.columns.get("untraded") or [False] * len(batch.numbers)
        if (at := self.qualifiers.volume_at) is None:
            return marked
        return [
            is_marked or has_no_volume(row[at]) for is_marked, row in zip(marked, batch.cells, strict=True)
        ]

    def add_adjustment(self, day: Date, code: str, ratio: str, is_for_rights: bool | None) -> None:
        (self.rights_ratios if is_for_rights else self.split_ratios)[day.toordinal(), code] = ratio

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
        untraded: Sequence[bool],
        quotes: Sequence[int] | None = None,
    ) -> None:
        self.add_arrays(rows, list(map(Date.toordinal, days)), code_keys(codes), closes, untraded, quotes)

    def add_arrays(
        self,
        rows: ArrayLike,
        days: ArrayLike,
        codes: ArrayLike,
        closes: ArrayLike,
        untraded: ArrayLike,
        quotes: ArrayLike | None,
    ) -> None:
        if np.any(untraded) and len(places := np.flatnonzero(np.logical_and(untraded, closes))):
            self._untraded.append(places + self._rows.count)
        if self._quotes is None and quotes is not None and np.any(quotes):
            self._quotes = _Growing(np.int64, zeros=self._closes.count)
        self._rows.extend(rows)
        self._days.extend(days)
        self._codes.extend(codes)
        self._closes.extend(closes)
        if self._quotes is not None:
            self._quotes.extend(np.zeros_like(closes) if quotes is None else quotes)


def _empty_the_repeats(table: PriceTable, untraded: NDArray[np.intp]) -> bool:
    """Vendors repeat the last close on a day without a trade. Another figure may be a quote, and stands."""
    is_untraded = np.zeros(len(table.closes), bool)
    is_untraded[untraded] = True
    priced = np.flatnonzero(np.isin(table.codes, table.codes[untraded]) & (table.closes > 0))
    order = priced[np.lexsort((table.days[priced], table.codes[priced]))]
    codes, closes = table.codes[order], table.closes[order]
    is_first = np.r_[True, codes[1:] != codes[:-1]]
    is_repeat = ~is_first & np.r_[False, closes[1:] == closes[:-1]] & is_untraded[order]
    doubted = order[is_repeat | (is_first & is_untraded[order])]
    table.untraded = np.zeros_like(table.closes)
    table.untraded[doubted] = table.closes[doubted]
    table.closes[order[is_repeat]] = 0
    return bool(is_repeat.any())


def _fill_the_gaps(table: PriceTable) -> bool:
    """Adds an empty close for each of the table's days that an issue lacks between two of its own."""
    days, order = np.unique(table.days), np.lexsort((table.days, table.codes))
    places, codes = days.searchsorted(table.days[order]), table.codes[order]
    gaps = np.where(codes[1:] == codes[:-1], np.diff(places) - 1, 0).clip(min=0)
    if not gaps.any():
        return False
    before = np.repeat(np.arange(len(gaps)), gaps)
    steps = np.arange(len(before)) - np.repeat(np.cumsum(gaps) - gaps, gaps) + 1
    table.days = np.r_[table.days, days[places[before] + steps]]
    table.codes = np.r_[table.codes, codes[before]]
    table.rows = np.r_[table.rows, table.rows[order[before + 1]]]
    for name in ("closes", "quotes", "untraded"):
        if (column := getattr(table, name)) is not None:
            setattr(table, name, np.r_[column, np.zeros(len(before), np.int64)])
    return True
