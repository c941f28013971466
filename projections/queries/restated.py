"""The published levels beside those of a what-if that has every correction in time, and the gaps between them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date as Date
from decimal import Decimal
from math import inf
from typing import Any

from msgspec import Struct

from ledger.events import VARIANTS, Figures
from ledger.numbers import plain
from projections.cache.reader import Reader
from projections.queries.levels import Level
from projections.queries.summary import summary
from projections.queries.what_if import WhatIf, levels_in_hindsight
from projections.rules.arithmetic import BP, basis_points
from projections.rules.views import display_order

_ROUNDING_BP = 0.01  # More than a gap can gain by its rounding.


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
    return [
        _row(what_if, day, index, variant, own, other)
        for day, index, own, other in _followed(what_if, indices, first, last)
        for variant in range(len(VARIANTS))
        if not only_differing or _level(own, variant) != _level(other, variant)
    ]


def _followed(
    what_if: WhatIf, indices: Sequence[str], first: Date | None, last: Date | None
) -> Iterator[tuple[Date, str, Figures | None, Figures | None]]:
    """Each index's published and supposed figures on each day, once the what-if's blame has followed them."""
    start = min(first, what_if.first_day_run_again) if first else None  # A lasting cause begins there.
    for day, ours, theirs in _side_by_side(what_if, start, last):
        names = ours.keys() | theirs.keys()
        for index in sorted(names.intersection(indices) if indices else names, key=display_order):
            own, other = ours.get(index), theirs.get(index)
            what_if.blame.follow(day, index, own, other)
            if first is None or day >= first:
                yield day, index, own, other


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


def _row(
    what_if: WhatIf, day: Date, index: str, variant: int, ours: Figures | None, other: Figures | None
) -> RestatedLevel:
    gap = basis_points(other.levels[variant], ours.levels[variant]) if ours and other else None
    figures: tuple[Any, ...] = (
        *_shown(ours, variant),
        ours and ours.constituents,
        *_shown(other, variant),
        gap,
    )
    if ours is None and index in what_if.before_base:
        causes: tuple[int, ...] = (what_if.indices[index].position,)
    else:
        causes = what_if.blame.causes(day, index, variant, ours, other)
    return RestatedLevel(day, index, VARIANTS[variant], *(*figures, causes))


def _level(figures: Figures | None, variant: int) -> Decimal | None:
    return figures.levels[variant] if figures else None


def _shown(figures: Figures | None, variant: int) -> tuple[Decimal | None, ...]:
    if figures is None:
        return None, None, None
    return figures.levels[variant], plain(figures.market_value), plain(figures.bases[variant])


class Gap(Struct):
    """The days on which any variant of an index would differ, and the `widest` difference."""

    index: str
    days: int
    first_day: Date
    last_day: Date
    widest: RestatedLevel


def differing(reader: Reader, first: Date | None = None, last: Date | None = None) -> list[RestatedLevel]:
    return restated(reader, (), first, last, only_differing=True)


def gaps(rows: Iterable[RestatedLevel]) -> list[Gap]:
    """Each index's gap, the widest first. `rows` are in date order."""
    found = _Gaps()
    for row in rows:
        found.note(row.index, row.date, row)
    return found.widest_first()


def gaps_in(reader: Reader, first: Date, last: Date) -> list[Gap]:
    """The gaps of a period's differing rows. Each row can have many causes, so only the widest are made."""
    what_if, found = levels_in_hindsight(reader, first, last), _Gaps()
    for day, index, own, other in _followed(what_if, (), first, last):
        for variant in range(len(VARIANTS)):
            if (ours := _level(own, variant)) != (theirs := _level(other, variant)):
                most = abs(float(theirs) / float(ours) - 1) * BP + _ROUNDING_BP if ours and theirs else inf
                is_narrower = index in found and most < float(_width(found[index].widest))
                found.note(
                    index, day, None if is_narrower else _row(what_if, day, index, variant, own, other)
                )
    return found.widest_first()


class _Gaps(dict[str, Gap]):
    def note(self, index: str, day: Date, row: RestatedLevel | None) -> None:
        """Counts a day on which an index differs. Its row may be left out if it is known not to be the widest."""
        gap = self.setdefault(index, Gap(index, 1, day, day, row)) if row else self[index]
        gap.days, gap.last_day = gap.days + (day != gap.last_day), day
        if row and _width(row) > _width(gap.widest):
            gap.widest = row

    def widest_first(self) -> list[Gap]:
        return sorted(self.values(), key=lambda gap: _width(gap.widest), reverse=True)


def _width(row: RestatedLevel) -> Decimal:
    return Decimal(0) if row.gap_bp is None else row.gap_bp.copy_abs()
