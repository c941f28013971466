"""Turns what is given to `reconcile` or `adopt` into official values, weights, prices and other ledgers."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace

from commands.importing import read
from commands.importing.results import Reading, ReadOptions, Weight
from ledger.entries import Source
from ledger.errors import InputError, Problem
from ledger.events import VARIANTS
from ledger.messages import msg
from ledger.numbers import text
from ledger.stores import is_url
from projections.cache.reader import Reader
from projections.queries.panel import Panel, panel_of_days
from projections.reconciliation.official import OfficialValue
from projections.reconciliation.sources import OtherLedger, PriceList, PublishedWeight, WeightList

_SQLITE = b"SQLite format 3\0"
# Sources round a market value or a base differently.
_TOLERANCES = {
    "level": Fraction(0),
    "market_value": Fraction(1, 10**6),
    "base_market_value": Fraction(1, 10**6),
}


def read_published(
    inputs: Sequence[object],
    options: ReadOptions | None,
    expected: Literal["official", "weights"],
    progress: Callable[[str, int, int], None] | None = None,
) -> Reading:
    """Reads files that are expected to hold official values or weights. Any problem refuses them all."""
    reading = (
        read(inputs, replace(options or ReadOptions(), expected=expected), progress) if inputs else Reading()
    )
    if reading.problems:
        raise InputError(reading.problems)
    return reading


def official_values(reading: Reading) -> list[tuple[OfficialValue, Source]]:
    """One for each day, index and variant: the row that says the most. Rows that disagree are refused."""
    rows = [(value, Source(f.name, f.sha256, value.row)) for f in reading.files for value in f.official]
    kept: dict[tuple[object, ...], tuple[OfficialValue, Source]] = {}
    problems = []
    for value, source in sorted(rows, key=_fullest_first):
        first, first_source = kept.setdefault((value.date, value.index, value.variant), (value, source))
        for name, tolerance in _TOLERANCES.items():
            ours, theirs = getattr(value, name), getattr(first, name)
            if ours and theirs and ours != theirs and abs(Fraction(ours) / Fraction(theirs) - 1) > tolerance:
                cause = msg(
                    "{index} has two different figures for {date}: {name} {ours} here, and {theirs} in {file}, "
                    "row {row}",
                    index=value.index,
                    date=value.date,
                    name=name,
                    ours=text(ours),
                    theirs=text(theirs),
                    file=first_source.file,
                    row=first.row,
                )
                problems.append(Problem(source.file, value.row, cause, msg("keep the right one")))
                break
    if problems:
        raise InputError(problems)
    return list(kept.values())


def _fullest_first(row: tuple[OfficialValue, Source]) -> tuple[object, ...]:
    value, source = row
    return (
        not value.market_value,
        not value.base_market_value,
        not value.constituents,
        source.sha256,
        value.row,
    )


def names_a_ledger(given: object) -> bool:
    """Whether an input is a server's URL or a SQLite file. Opening it says whether it is a sound ledger."""
    if not isinstance(given, str | os.PathLike):
        return False
    if is_url(os.fspath(given)):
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
                PublishedWeight(
                    r.code, r.name, r.weight, r.size, r.row, r.shares, r.price, r.fine_size, r.sector
                )
                for r in rows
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
