"""The published levels beside those of a what-if that has every correction in time, and the gaps between them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date as Date
from decimal import Decimal
from typing import Any

from msgspec import Struct

from ledger.events import VARIANTS, Figures
from ledger.numbers import plain
from projections.cache.reader import Reader
from projections.queries.describe import summary
from projections.queries.levels import Level
from projections.queries.what_if import WhatIf, levels_in_hindsight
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
    reader: Reader,
    indices: Sequence[str],
    first: Date | None,
    last: Date | None,
    *,
    only_differing: bool = False,
) -> list[RestatedLevel]:
    what_if = reader if isinstance(reader, WhatIf) else levels_in_hindsight(reader, first, last)
    for index in indices:
        if index not in what_if.indices:
            what_if.published.index(index)
    start = min(first, what_if.first_day_run_again) if first else None  # A lasting cause begins there.
    rows: list[RestatedLevel] = []
    for day, ours, theirs in _side_by_side(what_if, start, last):
        names = ours.keys() | theirs.keys()
        for index in sorted(names.intersection(indices) if indices else names, key=display_order):
            own, other = ours.get(index), theirs.get(index)
            causes = what_if.blame.causes(day, index, own, other)
            if own is None and index in what_if.before_base:
                causes = [(what_if.indices[index].position,)] * len(VARIANTS)
            if (first is None or day >= first) and not (only_differing and own == other):
                rows += _rows(day, index, own, other, causes)
    return [row for row in rows if row.restated_level != row.level] if only_differing else rows


def _side_by_side(
    what_if: WhatIf, first: Date | None, last: Date | None
) -> Iterator[tuple[Date, dict[str, Figures], dict[str, Figures]]]:
    """Each day that either history has, with the published figures and the supposed ones."""
    seals = what_if.published.seals(first, last)
    sealed = set(what_if.published.closed_days(first, last))
    for day in sorted(sealed.union(what_if.closed_days(first, last))):
        published = next(seals) if day in sealed else None
        supposed = published if day < what_if.first_day_run_again else what_if.seal(day)
        ours, theirs = ({f.index: f for f in seal.figures} if seal else {} for seal in (published, supposed))
        for index, earlier in what_if.before_base.items():
            if what_if.about(index, day) is earlier and (figures := earlier.figures(index, day)):
                theirs[index] = figures
        yield day, ours, theirs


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


class Gap(Struct, frozen=True):
    """The days on which any variant of an index would differ, and the `widest` difference."""

    index: str
    days: int
    first_day: Date
    last_day: Date
    widest: RestatedLevel
    causes: list[int]


def differing(reader: Reader, first: Date | None = None, last: Date | None = None) -> list[RestatedLevel]:
    return restated(reader, (), first, last, only_differing=True)


def gaps(rows: Iterable[RestatedLevel]) -> list[Gap]:
    """Each index's gap, the widest first. `rows` are in date order."""
    by_index: dict[str, list[RestatedLevel]] = defaultdict(list)
    for row in rows:
        by_index[row.index].append(row)
    found = [
        Gap(
            index,
            len({row.date for row in own}),
            own[0].date,
            own[-1].date,
            max(own, key=_width),
            sorted({cause for row in own for cause in row.causes}),
        )
        for index, own in by_index.items()
    ]
    return sorted(found, key=lambda gap: _width(gap.widest), reverse=True)


def _width(row: RestatedLevel) -> Decimal:
    return Decimal(0) if row.gap_bp is None else row.gap_bp.copy_abs()
