"""The daily run: recording facts and closing days."""

import sys
from typing import TYPE_CHECKING, Any

import click

from commands.cli.access import opened, writing_options
from commands.cli.options import accept_option, file_options, ledger_argument, read_options
from commands.cli.output import heading, say, say_all

if TYPE_CHECKING:
    from commands.writing.close import Closed
    from commands.writing.record import FileReport


@click.command()
@ledger_argument
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--dry-run", is_flag=True, help="Show how each file is understood, and write nothing.")
@click.option("--code", help="The issue, for a price history that names none.")
@click.option("--date", metavar="DATE", help="The day, for a list of constituents that gives none.")
@click.option("--index", help="The index, for a list that names none.")
@file_options
@writing_options
def record(
    location: str, paths: tuple[str, ...], dry_run: bool, actor: str | None, reason: str | None, **given: Any
) -> None:
    """Append the facts in files or folders: all of them, or none.

    Each file's kind is told by its header. Facts that the ledger has already add nothing.

    \b
    Example:
      index-ledger record topix.db prices/ splits.csv
    """
    from projections.words import counted

    with opened(location, actor) as ledger:
        result = ledger.record(*paths, options=read_options(given), dry_run=dry_run, reason=reason)
    if dry_run:
        click.echo("\n".join(map(_understood, result.files)))
    else:
        say_all("Note", _each_note_once(result.files))
    say_all("Skipped", result.skipped)
    say_all("Note", result.notices)
    added = ", ".join(f"{count:,} {kind}" for kind, count in result.added.items())
    known = f" The ledger already had {counted(result.already_known, 'row')}." if result.already_known else ""
    if not result.events:
        say(f"Nothing new to record.{known}")
    elif dry_run:
        say(f"Would record {counted(result.events, 'event')}: {added}.{known} Nothing was written.")
    else:
        say(f"Recorded {counted(result.events, 'event')}, up to position {result.position}: {added}.{known}")


def _each_note_once(files: "list[FileReport]") -> list[str]:
    from projections.words import some

    names: dict[str, list[str]] = {}
    for file in files:
        for note in file.notes:
            names.setdefault(note, []).append(file.file)
    return [f"{some(of_files, 3)}: {note}" for note, of_files in names.items()]


def _understood(file: "FileReport") -> str:
    from commands.rows import printable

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
    return "\n".join(
        [heading(f"{file.file}: {file.kind}, {file.rows:,} row{'s' * (file.rows != 1)}"), *lines]
    )


@click.command()
@ledger_argument
@click.option("--through", metavar="DATE", required=True, help="The last day to seal.")
@accept_option
@click.option("--dry-run", is_flag=True, help="Calculate and check, but seal nothing.")
@writing_options
def close(
    location: str, through: str, accept: str | None, dry_run: bool, actor: str | None, reason: str | None
) -> None:
    """Calculate and seal every open business day up to DATE.

    A seal cannot be undone. So it stops, with exit 1, before a day with no prices, an unrecorded split or a fact
    that cannot apply. Action rows that would explain a stop go to stdout, ready to check and record.

    \b
    Example:
      index-ledger close topix.db --through 2025-08-28
    """
    from commands.cli.views import levels_table
    from commands.rows import columns_of, csv_text
    from commands.writing.close import CloseStoppedError

    try:
        with opened(location, actor) as ledger:
            result = ledger.close(through, accept=accept, dry_run=dry_run, reason=reason)
    except CloseStoppedError as stop:
        _sum_up(stop.closed)
        say(f"Stopped before {stop.day}, which stays open:")
        for finding in stop.findings:
            say(f"  {finding}")
        if stop.suggestions:
            say("These rows would explain it. Check them against the companies' notices, then record them:")
            sys.stdout.write(csv_text(stop.suggestions, columns_of(stop.suggestions)))
        say("If the day is right as it stands, close it with --accept REASON.")
        raise click.exceptions.Exit(1) from None
    if result.levels:
        click.echo(levels_table(result.levels))
    if not result.days:
        say(f"No open business day up to {through}: nothing to seal.")
    _sum_up(result)


def _sum_up(result: "Closed") -> None:
    say_all("Warning", result.warnings)
    say_all("Accepted", result.accepted)
    if days := result.days:
        period = f"{len(days):,} days, {days[0]} to {days[-1]}" if len(days) > 1 else days[0]
        say(f"Would seal {period}. Nothing was written." if result.dry_run else f"Sealed {period}.")
