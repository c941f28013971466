"""The texts of a ledger beside official figures: what `reconcile` found, and what `adopt` changed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands.cli.views.figures import levels_table, lines_table, movers_table, steps_table
from commands.cli.views.layout import heading, paragraphs, section
from commands.cli.views.records import corrections_table
from ledger.numbers import text
from projections.presentation.tables import grid, printable, table
from projections.presentation.words import counted, some

if TYPE_CHECKING:
    from commands import Adopted, Reconciliation, SeriesResult

_SUSPECTS_SHOWN = 5
_DIFFERENCES_SHOWN = 15
_CHANGES_SHOWN = 10


def reconciliation_text(result: Reconciliation) -> str:
    first_days = [(s.divergence.date, n) for n, s in enumerate(result.series) if s.divergence]
    diverging = [result.series[n] for _, n in sorted(first_days)]
    # A return index only repeats the gap of its price index.
    of_prices = {series.index for series in diverging if series.variant == "price"}
    diverging = [series for series in diverging if series.variant == "price" or series.index not in of_prices]
    # Where the gap has a likely suspect, the guesses from its first day would only distract.
    is_solved = result.is_solved
    return paragraphs(
        _series_table(result),
        _verdict(result),
        *(_divergence(each, is_solved, with_candidates=each is diverging[0]) for each in diverging),
        section("Issues that differ", _differences_table(result)),
        section("Suspects", _suspects_text(result)),
        section("Not explained", "\n".join(result.unexplained)),
    )


def reconciliation_failure(result: Reconciliation) -> str:
    if diverging := [(s.divergence.date, s.index) for s in result.series if s.divergence]:
        day, index = min(diverging)
        return f"Failed: {index} is the first to diverge, on {day}."
    codes = {row.code for row in result.differences if not row.within_tolerance}
    return f"Failed: the difference is beyond the tolerance for {counted(len(codes), 'issue')}."


def _series_table(result: Reconciliation) -> str | None:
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
    return grid(("index", "variant", "days", "worst gap bp", "on", "diverges"), rows) if rows else None


def _verdict(result: Reconciliation) -> str | None:
    if not result.ok:
        return None
    if count := len(result.comparisons):
        return f"{f'All {count:,} closes are' if count > 1 else 'The close is'} within {text(result.tolerance_bp)} bp."
    return f"No issue differs by more than {text(result.tolerance_bp)} bp of its index."


def _differences_table(result: Reconciliation) -> str | None:
    shown = result.differences[:_DIFFERENCES_SHOWN]
    if not shown:
        return None
    rows = table(shown, ("date", "index", "code", "name", "figure", "ours", "theirs", "gap_bp", "source"))
    more = len(result.differences) - len(shown)
    return rows + (f"\nThere are {more:,} smaller differences. --format json has them all." if more else "")


def _suspects_text(result: Reconciliation) -> str | None:
    shown = result.suspects[:_SUSPECTS_SHOWN]
    if not shown:
        return None if result.ok else "No issue fits the gap."
    rows = [
        (
            s.code,
            s.name,
            s.kind.replace("_", " ").replace("spin off", "spin-off"),
            s.date,
            s.index,
            s.gap_bp,
            f"{s.explains:.0%}",
            f"{s.confidence:.0%}",
        )
        for s in shown
    ]
    return paragraphs(
        grid(("code", "name", "fault", "date", "index", "gap bp", "explains", "confidence"), rows),
        "\n".join(printable(f"{suspect.code}: {suspect.description}.") for suspect in shown),
    )


def _divergence(series: SeriesResult, is_solved: bool, *, with_candidates: bool) -> str:
    found = series.divergence
    assert found is not None
    title = heading(
        f"{series.index} ({series.variant}) first diverges on {found.date}, by {found.gap_bp:+f} bp"
    )
    words = (
        title if is_solved and not found.is_measured else f"{title}\nLikely cause: {printable(found.cause)}."
    )
    if not with_candidates:
        return words
    return paragraphs(
        words,
        section(f"Adjustments on {found.origin}", lines_table(found.adjustments)),
        section("Late facts and corrections for that day", corrections_table(found.corrections)),
        section("That day's largest moves", None if is_solved else movers_table(found.movers[:5])),
    )


def adopted_text(result: Adopted) -> str:
    return paragraphs(
        section(f"Members at the close of {result.date}", _summary(result)),
        section("Largest changes", _changes_table(result)),
        section("The step in each index", steps_table(result.steps)),
        levels_table(result.levels) if result.levels else None,
    )


def adoption_outcome(result: Adopted) -> str:
    indices = len(result.started) + (result.index not in result.started and bool(result.changes))
    name = counted(indices, "index", "indices") if indices > 1 else (result.started or [result.index])[0]
    what = f"{name} at the close of {result.date}, from a list of {counted(result.issues, 'issue')}"
    if result.dry_run:
        then = f"It would apply from {result.applies}" if result.applies else "That day would be sealed"
        return f"Dry run: this would adopt {what}. {then}. Nothing was written."
    if result.applies:
        return f"Adopted {what}. It applies from {result.applies}, and no sealed figure has changed."
    return (
        f"Adopted {what}, and sealed {result.date}. Shares that come from weights are implied, not reported."
    )


def _summary(result: Adopted) -> str | None:
    if not result.changes:
        return None
    reshared = [change.code for change in result.changes if change.change == "shares"]
    groups = {
        "joined": result.joined,
        "left": result.left,
        "resized": result.resized,
        "other shares": reshared,
    }
    return "\n".join(
        f"{label:<12}  {len(codes):>5,}  {some(codes)}".rstrip() for label, codes in groups.items()
    )


def _changes_table(result: Adopted) -> str | None:
    shown = result.changes[:_CHANGES_SHOWN]
    sizes = ("old_size", "new_size") if any(change.change == "resized" for change in shown) else ()
    columns = ("code", "name", "change", "old_shares", "new_shares", *sizes, "weight_bp")
    return table(shown, columns) if shown else None
