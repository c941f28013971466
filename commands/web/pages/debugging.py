"""The pages that lead from a gap to its cause: the gap, the prices, what changed, and a what-if."""

from contextlib import suppress
from datetime import timedelta

from commands.web import answers, charts, questions
from commands.web.explorer import CachedReader
from commands.web.pages import comparing
from commands.web.pages.frame import DAYS, ROWS, Context, base_term, periods
from commands.web.parameters import Query
from ledger.errors import LedgerError
from projections.queries.events import logged
from projections.queries.restated import RestatedLevel
from projections.queries.summary import summary
from projections.queries.timeline import issue_names
from projections.reconciliation.results import Comparison

_YEAR = timedelta(days=365)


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
        "is_solved": any(min(each.confidence, each.explains) > 0.5 for each in found.suspects),
        "beyond": sum(each.divergence is not None for each in series),
        "series": query.paged(series, DAYS, "more_page"),
        "chosen": chosen,
        "days": query.paged(own[::-1], DAYS),
        "gap_chart": comparing.chart(gap={row.date: row.gap_bp for row in own}),
        "level_chart": comparing.chart(
            published={row.date: row.level for row in own}, official={row.date: row.official for row in own}
        ),
    }


def what_if(at: CachedReader, query: Query) -> Context:
    supposed = questions.supposition(at, query)
    levels = questions.supposed_levels(at, supposed)
    compared = comparing.compared(at, query, levels, at.restated())
    context: Context = {
        "suspect": questions.suspect_of(at, query),
        "supposed": supposed,
        "left_out": [logged(entry) for entry in at.log.entries_at(supposed.without)],
        "added": [summary(fact) for fact in supposed.facts()],
        "compared": compared,
        "others": sorted({cause for row in at.restated() for cause in row.causes}),
        "trials": None,
    }
    with suppress(LedgerError):  # Without official values for these days, the what-if stands alone.
        comparisons = questions.reconcile(at, query).comparisons
        context |= _against_the_official(query, comparisons, levels, compared) if comparisons else {}
        context["tolerance"] = questions.tolerance_of(at, query)
    return context


def _against_the_official(
    query: Query, comparisons: list[Comparison], levels: list[RestatedLevel], shown: comparing.Compared | None
) -> Context:
    left = comparing.gaps_in_a_what_if(comparisons, levels)
    trials = comparing.trials(comparisons, left)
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
        "trial_chart": comparing.chart(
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
    last, first_day = answers.last_day(query) or at.last_closed, at.state.core.first_day
    first = query.first or (last - _YEAR if last and first_day and first_day < last - _YEAR else None)
    days = answers.price_history(at, query.changed(**{"from": first}))
    priced = [day for day in days if day.price or day.previous]
    return {
        "code": query.code,
        "name": issue_names(at).get(query.code, ""),
        "first": first,
        "first_day": first_day if last and first_day and first_day < last - _YEAR else None,
        "periods": periods(first_day, last) if first_day and last else {},
        "marked": query.paged([day for day in days if day.actions or day.changes][::-1], 10, "lines_page"),
        "days": query.paged(days[::-1], DAYS),
        "chart": priced
        and comparing.chart(price={day.date: day.price or day.previous or 0 for day in priced}),
        "marks": charts.marks([day.date for day in priced], [bool(d.actions or d.changes) for d in priced]),
    }
