"""The pages that lead from a gap to its cause, and set published levels beside others."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from commands.web import charts, log_views, questions
from commands.web.explorer import CachedReader
from commands.web.pages.frame import DAYS, ROWS, Context, base_term, chosen_words, periods
from commands.web.parameters import Paged, Query
from ledger.errors import LedgerError
from ledger.events import VARIANTS
from projections.queries.issues import issue_names
from projections.queries.log import logged
from projections.queries.restated import Gap, RestatedLevel, gaps
from projections.queries.summary import summary
from projections.reconciliation.results import Comparison
from projections.rules.arithmetic import basis_points

_YEAR = timedelta(days=365)
_LEAD_IN = timedelta(days=10)


def reconcile(at: CachedReader, query: Query) -> Context:
    if at.explorer.official is None:
        return {"found": None}
    found = questions.reconcile(at, query)
    if not found.series:  # The files have only weights or prices.
        return {"found": found, "chosen": None}
    series = sorted(found.series, key=lambda each: -abs(each.worst_gap_bp))
    of_index = [each for each in series if query.index in ("", each.index)] or series
    chosen = next((each for each in of_index if each.variant == query.text("variant")), of_index[0])
    own = [row for row in found.comparisons if (row.index, row.variant) == (chosen.index, chosen.variant)]
    return {
        "found": found,
        "beyond": sum(each.divergence is not None for each in series),
        "series": query.paged(series, DAYS, "more_page"),
        "chosen": chosen,
        "days": query.paged(own[::-1], DAYS),
        "gap_chart": chart(gap={row.date: row.gap_bp for row in own}),
        "level_chart": chart(
            published={row.date: row.level for row in own}, official={row.date: row.official for row in own}
        ),
    }


def what_if(at: CachedReader, query: Query) -> Context:
    supposed = questions.supposition(at, query)
    levels = questions.supposed_levels(at, supposed)
    shown = compared(at, query, levels, at.restated())
    context: Context = {
        "suspect": questions.suspect_of(at, query),
        "supposed": supposed,
        "left_out": [logged(entry) for entry in at.log.entries_at(supposed.without)],
        "added": [summary(fact) for fact in supposed.facts()],
        "compared": shown,
        "others": sorted({cause for row in at.restated() for cause in row.causes}),
        "trials": None,
    }
    with suppress(LedgerError):  # Without official values for these days, the what-if stands alone.
        comparisons = questions.reconcile(at, query).comparisons
        context |= _against_the_official(query, comparisons, levels, shown) if comparisons else {}
        context["tolerance"] = questions.tolerance_of(at, query)
    return context


def _against_the_official(
    query: Query, comparisons: list[Comparison], levels: list[RestatedLevel], shown: "Compared | None"
) -> Context:
    left = gaps_in_a_what_if(comparisons, levels)
    trials = _trials(comparisons, left)
    chosen = next(
        (t for t in trials if shown and (t.index, t.variant) == (shown.index, shown.variant)), trials[0]
    )
    own = [
        (row, gap)
        for row, gap in zip(comparisons, left, strict=True)
        if (row.index, row.variant) == (chosen.index, chosen.variant)
    ]
    return {
        "trials": query.paged(trials, 10, "lines_page"),
        "trial": chosen,
        "gaps_left": [abs(trial.after) for trial in trials if trial is not chosen],
        "trial_chart": chart(
            published={row.date: row.gap_bp for row, _ in own}, restated={row.date: gap for row, gap in own}
        ),
    }


def diff(at: CachedReader, query: Query) -> Context:
    if not (query.index or questions.first_with_a_close(at)):
        return {"found": None}
    found = questions.diff(at, query)
    return {
        "found": found,
        "base": base_term(at, at.index(found.index).edition_on(found.after.as_of)),
        "figures": [change for change in found.changes if not change.code],
        "changes": query.paged(query.searched([change for change in found.changes if change.code]), ROWS),
        "lines": query.paged(found.adjustments, DAYS, "lines_page"),
        "learned": query.paged(found.learned[::-1], DAYS, "more_page"),
    }


def prices(at: CachedReader, query: Query) -> Context:
    """It shows a year, unless it is asked for more: each day's prices must be unpacked."""
    last, first_day = query.end or at.last_closed, at.state.core.first_day
    first = query.first or (last - _YEAR if last and first_day and first_day < last - _YEAR else None)
    days = log_views.price_history(at, query.changed(**{"from": first}))
    priced = [day for day in days if day.price or day.previous]
    return {
        "code": query.code,
        "name": issue_names(at).get(query.code, ""),
        "first": first,
        "first_day": first_day if last and first_day and first_day < last - _YEAR else None,
        "periods": periods(first_day, last) if first_day and last else {},
        "marked": query.paged([day for day in days if day.actions or day.changes][::-1], 10, "lines_page"),
        "days": query.paged(days[::-1], DAYS),
        "chart": priced and chart(price={day.date: day.price or day.previous or 0 for day in priced}),
        "marks": charts.marks([day.date for day in priced], [bool(d.actions or d.changes) for d in priced]),
    }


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
    index = log_views.index_of(at, query) if query.index else found[0].index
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
    return charts.line_chart(days, values, language=chosen_words().language)


def gaps_in_a_what_if(comparisons: Sequence[Comparison], differing: Sequence[RestatedLevel]) -> list[Decimal]:
    """For each comparison, the gap to the official level that would be left."""
    supposed = {(row.date, row.index, row.variant): row.restated_level for row in differing}
    levels = (supposed.get((row.date, row.index, row.variant)) or row.level for row in comparisons)
    return [basis_points(level, row.official) for level, row in zip(levels, comparisons, strict=True)]


def _trials(comparisons: Sequence[Comparison], left: Sequence[Decimal]) -> list[Trial]:
    """The series with the widest published gap comes first."""
    widest: dict[tuple[str, str], tuple[Decimal, Decimal]] = {}
    for row, gap in zip(comparisons, left, strict=True):
        before, after = widest.get(key := (row.index, row.variant), (row.gap_bp, gap))
        widest[key] = max(before, row.gap_bp, key=abs), max(after, gap, key=abs)
    return sorted((Trial(*key, *both) for key, both in widest.items()), key=lambda trial: -abs(trial.before))
