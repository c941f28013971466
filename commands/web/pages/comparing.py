"""Published levels beside others: restated ones, those of a what-if, or the official ones."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from commands.web import answers, charts, language
from commands.web.explorer import CachedReader
from commands.web.pages.frame import DAYS
from commands.web.parameters import Paged, Query
from ledger.events import VARIANTS
from projections.queries.gaps import Gap, gaps
from projections.queries.restated import RestatedLevel
from projections.reconciliation.results import Comparison
from projections.rules.arithmetic import basis_points

_LEAD_IN = timedelta(days=10)


class Compared(Struct, frozen=True):
    """The widest gap of each index, and the days of the one that is chosen."""

    index: str
    variant: str
    gaps: Paged[Gap]
    days: Paged[RestatedLevel]
    chart: charts.Chart | None = None
    gap_chart: charts.Chart | None = None


class Trial(Struct, frozen=True):
    """One series' widest gap to the official levels, as published and in a what-if."""

    index: str
    variant: str
    before: Decimal
    after: Decimal


def compared(
    at: CachedReader, query: Query, differing: Sequence[RestatedLevel], before: Sequence[RestatedLevel] = ()
) -> Compared | None:
    """With `before`, the other levels are set against those, and not against the published ones."""
    rows = [
        row
        for row in (_beyond(before, differing) if before else differing)
        if row.date <= (query.as_of or date.max)
    ]
    found = gaps(rows)
    if not (query.index or found):
        return None
    index = answers.index_of(at, query) if query.index else found[0].index
    moved = {row.variant for row in rows if row.index == index}
    variant = query.text("variant") or next((each for each in VARIANTS if each in moved), VARIANTS[0])
    own = {row.date: row for row in rows if row.index == index and row.variant == variant}
    tables = query.paged(found, DAYS, "more_page"), query.paged([*own.values()][::-1], DAYS)
    points = at.catalogue.points(index, at.known, min(own) - _LEAD_IN, query.as_of) if own else []
    if not points:
        return Compared(index, variant, *tables)
    baseline = {
        row.date: row.restated_level for row in before if (row.index, row.variant) == (index, variant)
    }
    published = {p.date: float(baseline.get(p.date) or p.levels[VARIANTS.index(variant)]) for p in points}
    other = published | {day: float(row.restated_level or row.level) for day, row in own.items()}
    gap = dict.fromkeys(published, 0.0) | {day: float(row.gap_bp or 0) for day, row in own.items()}
    return Compared(index, variant, *tables, chart(published=published, restated=other), chart(gap=gap))


def _beyond(before: Sequence[RestatedLevel], after: Sequence[RestatedLevel]) -> Iterator[RestatedLevel]:
    """Each side holds only the levels that differ from the published ones."""
    sides = [{(row.date, row.index, row.variant): row for row in side} for side in (before, after)]
    for key, row in sorted((sides[0] | sides[1]).items(), key=lambda item: item[0][0]):
        old, new = (side[key].restated_level if key in side else row.level for side in sides)
        if old != new:
            yield replace(row, level=old, restated_level=new, gap_bp=old and new and basis_points(new, old))


def chart(**series: Mapping[date, float | Decimal]) -> charts.Chart:
    """Every series has the same days."""
    days = list(next(iter(series.values())))
    values = {name: [float(each[day]) for day in days] for name, each in series.items()}
    return charts.line_chart(days, values, language=language.chosen().language)


def gaps_in_a_what_if(comparisons: Sequence[Comparison], differing: Sequence[RestatedLevel]) -> list[Decimal]:
    """For each comparison, the gap to the official level that would be left."""
    supposed = {(row.date, row.index, row.variant): row.restated_level for row in differing}
    levels = (supposed.get((row.date, row.index, row.variant)) or row.level for row in comparisons)
    return [basis_points(level, row.official) for level, row in zip(levels, comparisons, strict=True)]


def trials(comparisons: Sequence[Comparison], left: Sequence[Decimal]) -> list[Trial]:
    """The series with the widest published gap comes first."""
    widest: dict[tuple[str, str], tuple[Decimal, Decimal]] = {}
    for row, gap in zip(comparisons, left, strict=True):
        before, after = widest.get(key := (row.index, row.variant), (row.gap_bp, gap))
        widest[key] = max(before, row.gap_bp, key=abs), max(after, gap, key=abs)
    return sorted((Trial(*key, *both) for key, both in widest.items()), key=lambda trial: -abs(trial.before))
