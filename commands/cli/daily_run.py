"""The daily run: recording facts and closing days."""

import sys
from typing import TYPE_CHECKING, Any

import click

from commands.cli.access import archive_option, opened, writing_options
from commands.cli.options import accept_option, file_options, ledger_argument, read_options
from commands.cli.output import echo, heading, keep, say, say_all

if TYPE_CHECKING:
    from commands import Closed, FileReport, SuggestedAction

_MOST_LIKE_WARNINGS = 10


@click.command()
@ledger_argument
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--dry-run", is_flag=True, help="Show how each file is understood, and write nothing.")
@click.option("--date", metavar="DATE", help="The same as --file-date.")
@click.option("--index", help="The index, for a list that names none.")
@archive_option
@file_options
@writing_options
def record(
    location: str,
    paths: tuple[str, ...],
    dry_run: bool,
    archive: str | None,
    actor: str | None,
    reason: str | None,
    **given: Any,
) -> None:
    """Append the facts in files or folders: all of them, or none.

    Each file's kind is told by its header. Facts that the ledger has already add nothing.

    \b
    Example:
      index-ledger record topix.db prices/ splits.csv
    """
    from projections.presentation.message_groups import folded_lines
    from projections.presentation.words import counted

    with opened(location, actor) as ledger:
        result = ledger.record(
            *paths, options=read_options(given), dry_run=dry_run, reason=reason, archive=archive
        )
    keep(result)
    if dry_run:
        echo("\n".join(map(_understood, result.files)))
    else:
        say_all("Note", folded_lines(_each_note_once(result.files)))
    say_all("Skipped", folded_lines(result.skipped))
    say_all("Note", folded_lines(result.notices))
    say_all("Warning", folded_lines(result.warnings, _MOST_LIKE_WARNINGS))
    added = ", ".join(counted(count, _one_of(kind), kind) for kind, count in result.added.items())
    known = f" The ledger already had {counted(result.already_known, 'row')}." if result.already_known else ""
    if not result.events:
        say(f"Nothing new to record.{known}")
    elif dry_run:
        say(f"Would record {counted(result.events, 'event')}: {added}.{known} Nothing was written.")
    else:
        say(f"Recorded {counted(result.events, 'event')}, up to position {result.position}: {added}.{known}")


def _one_of(kind: str) -> str:
    irregular = {"indices": "index", "securities": "security"}
    by_the_row = {"calendar", "financials", "metrics", "shareholders"}
    return f"row of {kind}" if kind in by_the_row else irregular.get(kind, kind.removesuffix("s"))


def _each_note_once(files: "list[FileReport]") -> list[str]:
    from projections.presentation.words import some

    names: dict[str, list[str]] = {}
    for file in files:
        for note in file.notes:
            names.setdefault(note, []).append(file.file)
    return [f"{some(of_files, 3)}: {note}" for note, of_files in names.items()]


def _understood(file: "FileReport") -> str:
    from projections.presentation.tables import printable
    from projections.presentation.words import counted

    columns = [
        header if header == meaning else f"{header} → {meaning}" for header, meaning in file.columns.items()
    ]
    details = {
        "read as": f"{file.layout}; {file.container}"
        + (f"; header on row {file.header_row}" if file.header_row else ""),
        "columns": ", ".join(columns),
        "ignored": ", ".join(file.ignored_columns),
        "first row": file.first_row,
        "notes": "; ".join(file.notes),
    }
    lines = [f"  {label:<10} {printable(words)}" for label, words in details.items() if words]
    return "\n".join([heading(f"{file.file}: {file.kind}, {counted(file.rows, 'row')}"), *lines])


@click.command()
@ledger_argument
@click.option("--through", metavar="DATE", help="The last day to seal.  [default: the last that has prices]")
@accept_option
@click.option("--dry-run", is_flag=True, help="Calculate and check, but seal nothing.")
@click.option("--record-reviews", is_flag=True, help="Record, as proposed, each review that falls due.")
@click.option(
    "--suggest", metavar="FILE", help="Write the action rows that would explain each stop and each warning."
)
@click.option(
    "--official",
    metavar="PATH",
    multiple=True,
    help="Stop before a day that moves otherwise than these levels.",
)
@click.option(
    "--tolerance-bp", metavar="X", help="How far a day's move may be from the official one. [default: 1]"
)
@click.option("--index", help="The index, for an official history that names none.")
@file_options
@writing_options
def close(
    location: str,
    through: str | None,
    accept: str | None,
    dry_run: bool,
    record_reviews: bool,
    suggest: str | None,
    official: tuple[str, ...],
    tolerance_bp: str | None,
    actor: str | None,
    reason: str | None,
    **given: Any,
) -> None:
    """Calculate and seal the open days that have prices.

    A seal cannot be undone, so this stops, with exit 1, before a day that looks wrong: one with no prices, an
    unrecorded split, or a fact that is doubtful or cannot apply. The action rows that would explain a stop go to
    stdout, or to the file that --suggest names, ready to check and record.

    \b
    Example:
      index-ledger close topix.db --suggest found.csv
    """
    from commands import CloseStoppedError
    from commands.cli.views import levels_table

    try:
        with opened(location, actor) as ledger:
            result = ledger.close(
                through,
                accept=accept,
                dry_run=dry_run,
                reason=reason,
                suggest=suggest,
                record_reviews=record_reviews,
                official=list(official) or None,
                tolerance_bp=tolerance_bp,
                options=read_options(given) if official else None,
            )
    except CloseStoppedError as stop:
        _sum_up(stop.closed)
        say(f"Stopped before {stop.day}, which stays open:")
        for finding in stop.findings:
            say(f"  {finding}")
        _offer_rows(stop.closed, suggest, stop.suggestions)
        if stop.reason not in ("review", "approval"):
            say("If the day is right as it stands, close it with --accept REASON.")
        raise click.exceptions.Exit(1) from stop
    keep(result)
    if result.levels:
        click.echo(levels_table(result.levels))
    if not result.days:
        why = f"No open business day up to {through}" if through else "No open day up to today has prices"
        say(f"{why}: nothing to seal.")
    _sum_up(result)
    _offer_rows(result, suggest, [])


def _offer_rows(result: "Closed", file: str | None, for_the_stop: "list[SuggestedAction]") -> None:
    from commands.service.ledger import suggestions_csv
    from projections.presentation.words import counted

    check = "Check them against the companies' notices, then record"
    if file and result.suggestions:
        say(f"Wrote {counted(len(result.suggestions), 'suggested row')} to {file}. {check} the file.")
    elif file:
        say(f"There is no row to suggest, so {file} has only its header.")
    elif for_the_stop:
        say(f"These rows would explain it. {check} them:")
        sys.stdout.write(suggestions_csv(for_the_stop))
    if not file and len(result.suggestions) > len(for_the_stop):
        say("With --suggest FILE, `close` also writes the rows that would explain such warnings.")


def _sum_up(result: "Closed") -> None:
    from projections.presentation.message_groups import folded_lines

    say_all("Warning", folded_lines(result.warnings, _MOST_LIKE_WARNINGS))
    say_all("Accepted", result.accepted)
    for review in result.reviews:
        say(f"{'Would record' if result.dry_run else 'Recorded'} {review}.")
    if days := result.days:
        period = f"{len(days):,} days, {days[0]} to {days[-1]}" if len(days) > 1 else days[0]
        say(f"Would seal {period}. Nothing was written." if result.dry_run else f"Sealed {period}.")
