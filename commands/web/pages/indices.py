"""The pages of the published figures: every index, one index, one of its days, and why it moved."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from fractions import Fraction
from functools import cache

from commands.web import charts, log_views
from commands.web.explorer import CachedReader
from commands.web.pages.frame import DAYS, ROWS, Context, base_term, chosen_words, periods
from commands.web.parameters import Query
from commands.web.questions import MONTH
from ledger.events import VARIANTS, Figures
from ledger.numbers import rounded
from projections.interventions.listing import kinds_known
from projections.queries.attribution import Attribution, Contribution, summary_of
from projections.queries.catalogue import Point
from projections.queries.caveats import implied_counts, without_dividends
from projections.queries.explain import base_moves
from projections.queries.levels import IndexSummary
from projections.queries.state import Constituent, factors_in_use
from projections.rules.sectors import SECTORS

_YEAR = timedelta(days=365)
_BARS = 12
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
    points = at.catalogue.points(name, at.known, query.first, query.end)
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
    today, moves = explanation.date, base_moves(explanation, query.variant)
    members = query.sorted(query.searched(state.constituents), Constituent, "-weight")
    lines = [line for line in explanation.adjustments if query.text("cause") in (None, line.cause)]
    optional = factors_in_use(members)
    optional += [n for n in ("value_fraction", "coefficient") if any(getattr(m, n) for m in members)]
    return {
        "interventions": query.paged(explanation.interventions, 10, "more_page"),
        "day": explanation,
        "published": explanation.previous_date and at.figures(name, explanation.previous_date),
        "next_day": at.calendar.next(today),
        "base": base_term(at, explanation.rulebook),
        "variant": query.variant,
        "waterfall": moves and charts.waterfall(moves.causes),
        "is_adopted": moves and moves.is_adopted,
        "lines": query.paged(lines, DAYS, "lines_page"),
        "members": query.paged(members, ROWS),
        "optional": optional,
        "implied": sum(member.implied for member in members),
        "no_dividend": explanation.no_dividend,
        "price_positions": at.price_positions(today),
        "corrected_at": [p for p in at.state.day_record(today).corrections if p <= at.known],
    }


def attribution(at: CachedReader, query: Query) -> Context:
    name = log_views.index_of(at, query)
    first, last = at.first_day(name), query.end or at.latest_day(name)
    start = query.first or min(last, max(first, at.calendar.on_or_before(last - MONTH)))
    found: Attribution = at.answer(
        "attribution",
        index=name,
        start=start,
        end=last,
        variant=query.variant,
        by=query.text("by") or "issue",
    )
    summary = summary_of(found, _BARS)
    drawn = [*summary.largest, *[None] * bool(summary.others), *summary.steps]  # None is the rest.
    waterfall = charts.waterfall(
        [("", summary.others, Fraction(row.points if row else summary.rest)) for row in drawn]
    )
    return {
        "period": found.period,
        "total": found.total,
        "waterfall": waterfall,
        "bars": list(zip(drawn, waterfall.bars, strict=True)),
        "rows": query.paged(query.sorted(query.searched(found), Contribution), ROWS),
        "periods": periods(first, last),
        "first_day": first,
        "shown": lambda points: rounded(Fraction(points), 4),
        "sector_names": {
            sector: names.japanese if chosen_words().language == "ja" else names.english
            for sector, names in SECTORS.items()
        },
    }


def _sealed_figures(at: CachedReader) -> Callable[[date], dict[str, Figures]]:
    """A seal of thousands of indices is decoded once for a page."""

    @cache
    def sealed(day: date) -> dict[str, Figures]:
        return {figures.index: figures for figures in seal.figures} if (seal := at.seal(day)) else {}

    return sealed


def _index_charts(points: Sequence[Point]) -> Context:
    days, written_in = [point.date for point in points], chosen_words().language
    levels = {variant: [point.levels[n] for point in points] for n, variant in enumerate(VARIANTS)}
    bases = {variant: [point.bases[n] for point in points] for n, variant in enumerate(VARIANTS)}
    return {
        "level_chart": charts.line_chart(days, levels, language=written_in),
        "base_chart": charts.line_chart(days, bases, steps=True, language=written_in),
        "marks": charts.marks(days, [point.adjusted for point in points]),
    }
