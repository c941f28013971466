"""The page of why an index moved in a period."""

from datetime import timedelta
from fractions import Fraction

from commands.service.questions import first_day, latest_day
from commands.web import language, log_views
from commands.web.explorer import CachedReader
from commands.web.pages.frame import ROWS, Context, periods
from commands.web.parameters import Query
from commands.web.waterfall import laid_out
from ledger.numbers import rounded
from projections.queries.attribution import Attribution, Contribution, summary_of
from projections.rules.sectors import SECTORS

_MONTH = timedelta(days=31)
_BARS = 12


def attribution(at: CachedReader, query: Query) -> Context:
    name = log_views.index_of(at, query)
    first, last = first_day(at, name), log_views.last_day(query) or latest_day(at, name)
    start = query.first or min(last, max(first, at.calendar.on_or_before(last - _MONTH)))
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
    waterfall = laid_out(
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
            sector: names.japanese if language.chosen().language == "ja" else names.english
            for sector, names in SECTORS.items()
        },
    }
