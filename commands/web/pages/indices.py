"""The pages of the published figures: every index, one index, and one of its days."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import cache

from commands.web import charts, language, log_views
from commands.web.explorer import CachedReader
from commands.web.pages.frame import DAYS, ROWS, Context, base_term, periods
from commands.web.parameters import Query
from commands.web.waterfall import waterfall
from ledger.events import VARIANTS, Figures
from projections.interventions.listing import kinds_known
from projections.queries.catalogue import Point
from projections.queries.caveats import implied_counts, without_dividends
from projections.queries.levels import IndexSummary
from projections.queries.state import Constituent

_YEAR = timedelta(days=365)
_HEADLINE_INDICES = ("topix", "jpx-nikkei-400", "mothers-core")


def overview(at: CachedReader, query: Query) -> Context:
    summaries, sealed = at.service.indices(as_of=query.as_of), _sealed_figures(at)
    page = query.paged(query.searched(summaries), ROWS)
    closes = [(row.last_day, sealed(row.last_day)[row.index]) for row in page.rows if row.last_day]
    no_dividend = without_dividends(at, closes)

    def shown(summary: IndexSummary) -> Context:
        name, day = summary.index, summary.last_day
        points = at.catalogue.points(name, at.known, day - _YEAR, day) if day else []
        return {
            "summary": summary,
            "figures": sealed(day)[name] if day else None,
            "previous": sealed(points[-2].date)[name] if len(points) > 1 else None,
            "sparkline": charts.sparkline([point.levels[0] for point in points]),
            "no_dividend": name in no_dividend,
        }

    running = [summary for summary in summaries if summary.last_day]
    kinds = kinds_known(at)
    return {
        "interventions": len(kinds),
        "rectifications": kinds.count("rectification"),
        "indices": page,
        "rows": list(map(shown, page.rows)),
        "headlines": list(map(shown, sorted(running, key=lambda s: s.index not in _HEADLINE_INDICES)[:3])),
        "last_day": max((summary.last_day for summary in running if summary.last_day), default=None),
        "writes": log_views.writes(at, query)[:-7:-1],
    }


def index(at: CachedReader, query: Query) -> Context:
    name, sealed = log_views.index_of(at, query), _sealed_figures(at)
    summary = next(row for row in at.service.indices(as_of=query.as_of) if row.index == name)
    points = at.catalogue.points(name, at.known, query.first, log_views.last_day(query))
    every_day = query.text("adjusted") != "yes"
    history = query.paged([p for p in reversed(points) if p.adjusted or every_day], DAYS)

    def closes(point: Point) -> Context:
        previous = sealed(at.calendar.before(point.date)).get(name)
        return {"point": point, "figures": sealed(point.date)[name], "previous": previous}

    context: Context = {
        "summary": summary,
        "base": base_term(at, summary.rulebook),
        "history": history,
        "closes": [closes(point) for point in history.rows],
        "latest": closes(points[-1]) if points else None,
    }
    if points and summary.first_day:
        last = points[-1].date
        context |= _index_charts(points) | {
            "periods": periods(summary.first_day, last),
            "implied": implied_counts(at, last, [name])[name],
            "no_dividend": bool(without_dividends(at, [(last, sealed(last)[name])])),
        }
    return context


def day(at: CachedReader, query: Query) -> Context:
    name = log_views.index_of(at, query)
    explanation, state = at.service.explain(name, query.as_of), at.service.state(name, query.as_of)
    today = explanation.date
    members = query.sorted(query.searched(state.constituents), Constituent, "-weight")
    lines = [line for line in explanation.adjustments if query.text("cause") in (None, line.cause)]
    factors = ("cap_ratio", "liquidity_factor", "transition_factor", "included")
    optional = [factor for factor in factors if any(getattr(member, factor) != 1 for member in members)]
    optional += [n for n in ("value_fraction", "coefficient") if any(getattr(m, n) for m in members)]
    return {
        "interventions": query.paged(explanation.interventions, 10, "more_page"),
        "day": explanation,
        "published": explanation.previous_date and at.figures(name, explanation.previous_date),
        "next_day": at.calendar.next(today),
        "base": base_term(at, explanation.rulebook),
        "variant": query.variant,
        "waterfall": waterfall(explanation, query.variant),
        "lines": query.paged(lines, DAYS, "lines_page"),
        "members": query.paged(members, ROWS),
        "optional": optional,
        "implied": sum(member.implied for member in members),
        "no_dividend": explanation.no_dividend,
        "price_positions": at.price_positions(today),
        "corrected_at": [p for p in at.state.day_record(today).corrections if p <= at.known],
    }


def _sealed_figures(at: CachedReader) -> Callable[[date], dict[str, Figures]]:
    """A seal of thousands of indices is decoded once for a page."""

    @cache
    def sealed(day: date) -> dict[str, Figures]:
        return {figures.index: figures for figures in seal.figures} if (seal := at.seal(day)) else {}

    return sealed


def _index_charts(points: Sequence[Point]) -> Context:
    days, written_in = [point.date for point in points], language.chosen().language
    levels = {variant: [point.levels[n] for point in points] for n, variant in enumerate(VARIANTS)}
    bases = {variant: [point.bases[n] for point in points] for n, variant in enumerate(VARIANTS)}
    return {
        "level_chart": charts.line_chart(days, levels, language=written_in),
        "base_chart": charts.line_chart(days, bases, steps=True, language=written_in),
        "marks": charts.marks(days, [point.adjusted for point in points]),
    }
