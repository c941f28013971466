"""A reconciliation as text for a terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands.cli.layout import paragraphs, section
from commands.cli.output import heading
from commands.cli.oversight_text import corrections_table
from commands.cli.views import lines_table, movers_table
from commands.rows import grid, printable
from ledger.numbers import text

if TYPE_CHECKING:
    from projections.queries.reconcile import Reconciliation, SeriesResult


def reconciliation_text(result: Reconciliation) -> str:
    rows = [
        (
            s.index,
            s.variant,
            s.days,
            s.worst_gap_bp,
            s.worst_day,
            f"from {s.divergence.date}" if s.divergence else "no",
        )
        for s in result.series
    ]
    first_days = [(s.divergence.date, n) for n, s in enumerate(result.series) if s.divergence]
    diverging = [result.series[n] for _, n in sorted(first_days)]
    return paragraphs(
        grid(("index", "variant", "days", "worst gap bp", "on", "diverges"), rows),
        f"All {len(result.comparisons):,} closes are within {text(result.tolerance_bp)} bp."
        if result.ok
        else None,
        *(_divergence(series, with_candidates=series is diverging[0]) for series in diverging),
    )


def _divergence(series: SeriesResult, *, with_candidates: bool) -> str:
    found = series.divergence
    assert found is not None
    title = heading(
        f"{series.index} ({series.variant}) first diverges on {found.date}, by {found.gap_bp:+f} bp"
    )
    words = f"{title}\nLikely cause: {printable(found.cause)}."
    if not with_candidates:
        return words
    return paragraphs(
        words,
        section(f"Adjustments on {found.origin}", lines_table(found.adjustments)),
        section("Late facts and corrections for that day", corrections_table(found.corrections)),
        section("That day's largest moves", movers_table(found.movers[:5])),
    )
