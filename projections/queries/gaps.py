"""Where restated levels part from the published ones."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date as Date
from decimal import Decimal

from msgspec import Struct

from projections.cache.reader import Reader
from projections.queries.restated import RestatedLevel, restated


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
    """`rows` are in date order. The widest gap comes first."""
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
