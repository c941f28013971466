"""The `reconcile` command, which compares with other people's figures."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from commands.cli import out_file
from commands.cli.access import opened
from commands.cli.options import (
    file_options,
    ledger_argument,
    period_options,
    read_options,
    reading_options,
    what_if_options,
)
from commands.cli.output import heading, paragraphs, say, say_all, section, show
from commands.cli.views import corrections_table, lines_table, movers_table
from ledger.numbers import text
from projections.export.csv_files import csv_of_row
from projections.presentation.command_lines import command_line
from projections.presentation.tables import grid, printable, table
from projections.presentation.words import counted

if TYPE_CHECKING:
    from projections.reconciliation.results import Reconciliation, SeriesResult, Suspect

_SUSPECTS_SHOWN = 5
_DIFFERENCES_SHOWN = 15
# The options that a what-if must repeat, to compare the same things.
_CARRIED_OVER = (
    "tolerance_bp",
    "index",
    "start",
    "end",
    "known_at",
    "encoding",
    "sheet",
    "date_order",
    "decimal_mark",
    "code",
    "file_date",
)


@click.command()
@ledger_argument
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option(
    "--tolerance-bp", metavar="X", default="1", show_default=True, help="The gap allowed, in basis points."
)
@click.option("--index", help="The index, for a history or a list of weights that names none.")
@click.option(
    "--suggest", metavar="FILE", help="Write the rows that would test the first suspect to this file."
)
@period_options
@what_if_options
@file_options
@reading_options
def reconcile(
    location: str,
    paths: tuple[str, ...],
    tolerance_bp: str,
    suggest: str | None,
    start: str | None,
    end: str | None,
    with_: tuple[str, ...],
    without: tuple[str, ...],
    form: str,
    known_at: str | None,
    **given: Any,
) -> None:
    """Compare with official values, and name the issue behind a gap.

    A PATH may also be a weight file, an ETF's basket, a second source of prices or another ledger. Those are
    compared issue by issue. The exit code is 1 if any gap is beyond the tolerance.

    \b
    Examples:
      index-ledger reconcile topix.db official/ --tolerance-bp 0.7
      index-ledger reconcile topix.db official/ topixweight_j.csv --from 2025-08-01
    """

    with opened(location) as ledger:
        result = ledger.reconcile(
            *paths,
            tolerance_bp=tolerance_bp,
            options=read_options(given),
            known_at=known_at,
            start=start,
            end=end,
            with_=with_,
            without=without,
        )
    standing = [suspect for suspect in result.suspects if not suspect.mended]
    test = SuspectTrial(standing[0], suggest) if standing else None
    say_all("Note", result.notes)
    if result.what_if:
        say("This compares a what-if, and nothing is written. The published figures stand.")
    if suggest:
        say(test.save() if test else f"There is no suspect to test, so {suggest} was not written.")
    show(form, result, lambda: reconciliation_text(result, test))
    if not result.ok:
        say(failure(result))
        raise click.exceptions.Exit(1)


def reconciliation_text(result: Reconciliation, test: SuspectTrial | None = None) -> str:
    first_days = [(s.divergence.date, n) for n, s in enumerate(result.series) if s.divergence]
    diverging = [result.series[n] for _, n in sorted(first_days)]
    # A return index only repeats the gap of its price index.
    of_prices = {series.index for series in diverging if series.variant == "price"}
    diverging = [series for series in diverging if series.variant == "price" or series.index not in of_prices]
    # Where the gap has a likely suspect, the guesses from its first day would only distract.
    is_solved = any(each.confidence > 0.5 and each.explains > 0.5 for each in result.suspects)
    return paragraphs(
        _series_table(result),
        _verdict(result),
        *(_divergence(each, is_solved, with_candidates=each is diverging[0]) for each in diverging),
        section("Issues that differ", _differences_table(result)),
        section("Suspects", _suspects_text(result)),
        section("Not explained", "\n".join(result.unexplained)),
        test.advice() if test else None,
    )


def failure(result: Reconciliation) -> str:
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


class SuspectTrial:
    """A what-if that would test a suspect. Its rows are saved in `file`, or else printed for the user to save."""

    def __init__(self, suspect: Suspect, file: str | None) -> None:
        self._suspect, self._is_saved = suspect, file is not None
        first, rows = Path(file or "suspect.csv"), suspect.what_if.rows
        # A file holds one kind of row.
        paths = [first, *(first.with_stem(f"{first.stem}-{kind}") for kind in list(rows)[1:])]
        self._files = dict(zip(paths, map(csv_of_row, rows.values()), strict=False))

    def save(self) -> str:
        from commands.evidence.destination import write_together

        write_together({out_file.destination(path): text.encode() for path, text in self._files.items()})
        if not self._files:
            return f"Testing {self._suspect.code} takes no new row, so no file was written."
        return f"Wrote the estimate for {self._suspect.code} to {' and '.join(map(str, self._files))}."

    def advice(self) -> str:
        code, command = self._suspect.code, f"  {self._command()}"
        test = f"To test {code}, see whether this what-if closes the gap. It writes nothing:\n{command}"
        if self._is_saved or not self._files:
            return test
        saving = command_line("--suggest", next(iter(self._files)))
        return paragraphs(
            test,
            *(
                f"{path} should hold this estimate, which {saving} saves for you:\n"
                + "\n".join(f"  {printable(line)}" for line in content.splitlines())
                for path, content in self._files.items()
            ),
        )

    def _command(self) -> str:
        context = click.get_current_context()
        words = ["index-ledger", "reconcile", context.params["location"], *context.params["paths"]]
        for option in context.command.params:
            given = context.params.get(option.name or "")
            if option.name in _CARRIED_OVER and given not in (None, option.default):
                words += [option.opts[0], str(given)]
        for flag, values in (
            ("--with", (*context.params.get("with_", ()), *self._files)),
            ("--without", (*context.params.get("without", ()), *self._suspect.what_if.without)),
        ):
            words += [word for value in values for word in (flag, str(value))]
        return printable(command_line(*words))
