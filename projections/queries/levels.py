"""Published figures over time."""

from collections.abc import Sequence
from datetime import date as Date
from decimal import Decimal
from functools import cache

from msgspec import Struct

from ledger.events import VARIANTS, Figures
from ledger.numbers import plain
from projections.cache.reader import Reader
from projections.presentation.results import Shown


class Level(Shown, Struct, frozen=True, gc=False):
    """One variant of an index at one close.

    For Mothers Core, `base_market_value` is the divisor.
    """

    date: Date
    index: str
    variant: str
    level: Decimal
    market_value: Decimal
    base_market_value: Decimal
    constituents: int


class IndexSummary(Shown, Struct, frozen=True):
    """An index, with its latest figures.

    `status` is `defined`, `running` or `ended`. The figures are those of `last_day`.
    """

    index: str
    name: str
    rulebook: str
    base_date: Date
    base_value: Decimal
    status: str
    first_day: Date | None
    last_day: Date | None
    level: Decimal | None
    constituents: int | None


def levels_of(day: Date, figures: Figures) -> list[Level]:
    value = plain(figures.market_value)
    return [
        Level(day, figures.index, variant, level, value, plain(base), figures.constituents)
        for variant, level, base in zip(VARIANTS, figures.levels, figures.bases, strict=True)
    ]


def levels(reader: Reader, indices: Sequence[str], first: Date | None, last: Date | None) -> list[Level]:
    for index in indices:
        reader.index(index)
    return [
        level
        for seal in reader.seals(first, last)
        for figures in seal.figures
        if not indices or figures.index in indices
        for level in levels_of(seal.date, figures)
    ]


def summaries(reader: Reader, as_of: Date | None = None) -> list[IndexSummary]:
    latest = reader.last_closed
    if latest and as_of:
        latest = min(latest, reader.calendar.on_or_before(as_of))

    @cache
    def by_day(day: Date) -> dict[str, Figures]:
        seal = reader.seal(day)
        return {figures.index: figures for figures in seal.figures} if seal else {}

    rows = []
    for name, index in reader.indices.items():
        if latest and index.first_day:
            index = reader.index_on(name, latest)
        row = index.definition
        day = min(latest, index.last_day) if latest and index.last_day else None
        figures = by_day(day).get(name) if day else None
        rows.append(
            IndexSummary(
                name,
                reader.name_of(name),
                index.edition_on(day or Date.min),
                row.base_date,
                row.base_value,
                ("running" if day == latest else "ended") if figures else "defined",
                index.first_day if figures else None,
                day if figures else None,
                figures.levels[0] if figures else None,
                figures.constituents if figures else None,
            )
        )
    return rows
