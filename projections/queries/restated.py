"""The published levels beside those of a what-if, which has every late fact and corrected price in time."""

from collections.abc import Iterator, Sequence
from datetime import date as Date
from decimal import Decimal
from typing import Any

from ledger.events import VARIANTS, Figures
from ledger.numbers import plain
from projections.queries.describe import summary
from projections.queries.levels import Level
from projections.queries.reader import Reader
from projections.queries.what_if import WhatIf, supposing
from projections.rules.arithmetic import basis_points
from projections.rules.views import display_order


class RestatedLevel(Level, frozen=True, gc=False):
    """The published figures, with the restated ones beside them. `causes` are the positions behind a gap.

    Where only the what-if has a figure, the published ones are None.
    """

    restated_level: Decimal | None
    restated_market_value: Decimal | None
    restated_base_market_value: Decimal | None
    gap_bp: Decimal | None
    causes: tuple[int, ...]


def restated(
    reader: Reader, indices: Sequence[str], first: Date | None, last: Date | None
) -> list[RestatedLevel]:
    what_if = (
        reader if isinstance(reader, WhatIf) else supposing(reader, since=first, with_constituents=False)
    )
    for index in indices:
        if index not in what_if.indices:
            what_if.published.index(index)
    start = min(first, what_if.first_day_run_again) if first else None  # A lasting cause begins there.
    published, supposed = (
        {seal.date: seal.figures for seal in side.seals(start, last)} for side in (what_if.published, what_if)
    )
    for index, earlier in what_if.before_base.items():
        for seal in earlier.seals(start, last):
            if what_if.about(index, seal.date) is earlier:
                supposed[seal.date] += tuple(figures for figures in seal.figures if figures.index == index)
    rows: list[RestatedLevel] = []
    for day in sorted(published.keys() | supposed.keys()):
        ours, theirs = ({f.index: f for f in side.get(day, ())} for side in (published, supposed))
        for index in sorted(ours.keys() | theirs.keys(), key=display_order):
            if not indices or index in indices:
                causes = what_if.blame.causes(day, index, ours.get(index), theirs.get(index))
                if index not in ours and index in what_if.before_base:
                    causes = [(what_if.indices[index].position,)] * len(VARIANTS)
                if first is None or day >= first:
                    rows += _rows(day, index, ours.get(index), theirs.get(index), causes)
    return rows


def causes_in_words(reader: Reader, rows: Sequence[RestatedLevel]) -> dict[int, str]:
    recorded = reader.published.known if isinstance(reader, WhatIf) else reader.known
    gone = {p for p, by in reader.state.core.withdrawn.items() if by <= reader.known + 1}
    words = {}
    for entry in reader.log.entries_at({position for row in rows for position in row.causes}):
        role = "supposed: " if entry.position > recorded else "left out: " if entry.position in gone else ""
        words[entry.position] = role + summary(entry.event) + (f" ({entry.reason})" if entry.reason else "")
    return words


def _rows(
    day: Date, index: str, ours: Figures | None, other: Figures | None, causes: Sequence[tuple[int, ...]]
) -> Iterator[RestatedLevel]:
    for number, variant in enumerate(VARIANTS):
        gap = basis_points(other.levels[number], ours.levels[number]) if ours and other else None
        figures: tuple[Any, ...] = (
            *_shown(ours, number),
            ours and ours.constituents,
            *_shown(other, number),
            gap,
        )
        yield RestatedLevel(day, index, variant, *(*figures, causes[number]))


def _shown(figures: Figures | None, variant: int) -> tuple[Decimal | None, ...]:
    if figures is None:
        return None, None, None
    return figures.levels[variant], plain(figures.market_value), plain(figures.bases[variant])
