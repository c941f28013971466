"""Turns what a user gives to `reconcile` or `adopt` into weights, prices and other ledgers."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from commands.importing.results import Reading, Weight
from ledger.events import VARIANTS
from projections.cache.reader import Reader
from projections.reconciliation.official import OfficialValue
from projections.reconciliation.panel import Panel, panel_of_days
from projections.reconciliation.sources import OtherLedger, PriceList, PublishedWeight, WeightList

_SQLITE = b"SQLite format 3\0"


def names_a_ledger(given: object) -> bool:
    if not isinstance(given, str | os.PathLike):
        return False
    if os.fspath(given).startswith(("postgresql://", "postgres://")):
        return True
    try:
        if not Path(given).is_file():  # A pipe cannot be read twice.
            return False
        with Path(given).open("rb") as file:
            return file.read(len(_SQLITE)) == _SQLITE
    except (OSError, ValueError):
        return False


def weight_lists(reading: Reading, index: str | None) -> list[WeightList]:
    """`index` is for the lists that name none."""
    lists = []
    for file in reading.files:
        groups: dict[tuple[date, str | None], list[Weight]] = defaultdict(list)
        for row in file.weights:
            groups[row.date, row.index].append(row)
        for (day, named), rows in groups.items():
            published = [
                PublishedWeight(r.code, r.name, r.weight, r.size, r.row, r.shares, r.price) for r in rows
            ]
            lists.append(WeightList(file.name, file.sha256, day, named or index, published))
    return lists


def price_lists(reading: Reading) -> list[PriceList]:
    lists = []
    for file in reading.files:
        if table := file.prices:
            used = (
                table.closes
                if table.quotes is None
                else np.where(table.quotes > 0, table.quotes, table.closes)
            )
            lists.append(PriceList(file.name, table.days.astype(np.int64), table.codes, used))
    return lists


def other_ledger(
    name: str, ask: Callable[[Callable[[Reader], Any]], Any], first: date | None, last: date | None
) -> tuple[OtherLedger, list[OfficialValue]]:
    """Its sealed figures stand in for official ones. `ask` puts a question to it."""
    values: list[OfficialValue] = ask(lambda reader: _sealed(reader, first, last))
    days: dict[str, set[date]] = defaultdict(set)
    for value in values:
        days[value.index].add(value.date)

    def panel(list_id: str, wanted: Sequence[date]) -> Panel:
        found: Panel = ask(lambda reader: panel_of_days(reader, list_id, wanted))
        return found

    return OtherLedger(name, dict(days), panel), values


def _sealed(reader: Reader, first: date | None, last: date | None) -> list[OfficialValue]:
    return [
        OfficialValue(seal.date, f.index, variant, level, 0, f.market_value, base, f.constituents)
        for seal in reader.seals(first and reader.calendar.before(first), last)
        for f in seal.figures
        for variant, level, base in zip(VARIANTS, f.levels, f.bases, strict=True)
    ]
