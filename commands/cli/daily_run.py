"""The commands of the daily run: starting a ledger, recording facts, closing days and holding reviews."""

import sys
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import click

from commands.cli.options import (
    accept_option,
    archive_option,
    file_options,
    ledger_argument,
    opened,
    read_option,
    reading_options,
    writer,
    writing_options,
)
from commands.cli.output import echo, keep, say, say_all, show
from commands.cli.views.figures import levels_table
from commands.cli.views.layout import heading
from commands.cli.views.records import proposal_text
from commands.service import IndexLedger
from projections.presentation.message_groups import folded_lines
from projections.presentation.tables import folded, printable
from projections.presentation.words import counted, some

if TYPE_CHECKING:
    from commands import Closed, CloseStoppedError, FileReport, Proposal

_MOST_LIKE_WARNINGS = 10


@click.command()
@click.argument("folder", metavar="[DIR]", default=".")
def demo(folder: str) -> None:
    """Build DIR/demo.db from a synthetic market; tell its story.

    \b
    Example:
      index-ledger demo
    """
    from commands.cli.views.demo import tell
    from commands.service.demo import build_demo

    echo(tell(build_demo(folder)))


@click.command()
@ledger_argument
@writing_options
def init(location: str, reason: str | None) -> None:
    """Start a ledger, with its calendar, tax rates and rulebooks.

    \b
    Example:
      index-ledger init topix.db
    """
    with IndexLedger.init(location, reason=reason, **writer()) as ledger:
        keep({"ledger": ledger.name, "position": ledger.position})
        say(f"Started {ledger.name}. Next, `record` your files.")


@click.command()
@click.argument("kind", metavar="[KIND]", required=False)
def template(kind: str | None) -> None:
    """Print an example file of one kind, to fill in and record.

    With no KIND, it lists the kinds. The examples describe one synthetic market, and can be recorded together.

    \b
    Example:
      index-ledger template members
    """
    from commands.importing.templates import TEMPLATES, template_of

    if kind is None:
        width = max(map(len, TEMPLATES))
        echo("\n".join(f"{name:<{width}}  {each.purpose}" for name, each in TEMPLATES.items()))
        return
    chosen = template_of(kind)
    click.echo(chosen.text, nl=False)
    say(chosen.advice)


@click.command()
@ledger_argument
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--dry-run", is_flag=True, help="Show how each file is understood, and write nothing.")
@read_option("--date", metavar="DATE", help="The same as --file-date.")
@read_option("--index", help="The index, for a list that names none.")
@archive_option
@file_options()
@writing_options
def record(location: str, paths: tuple[str, ...], dry_run: bool, **given: Any) -> None:
    """Append the facts in files or folders: all of them, or none.

    Each file's kind is told by its header. Facts that the ledger has already add nothing.

    \b
    Example:
      index-ledger record topix.db prices/ splits.csv
    """
    with opened(location) as ledger:
        result = ledger.record(*paths, dry_run=dry_run, **given)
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
    names: dict[str, list[str]] = {}
    for file in files:
        for note in file.notes:
            names.setdefault(note, []).append(file.file)
    return [f"{some(of_files, 3)}: {note}" for note, of_files in names.items()]


def _understood(file: "FileReport") -> str:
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
    lines = [
        line
        for label, words in details.items()
        if words
        for line in folded(f"  {label:<10} {printable(words)}", indent=" " * 13)
    ]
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
@read_option(
    "--index", needs="official", only_warns=True, help="The index, for an official history that names none."
)
@file_options(needs="official", only_warns=True)
@writing_options
def close(
    location: str, through: str | None, suggest: str | None, official: tuple[str, ...], **given: Any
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

    try:
        with opened(location) as ledger:
            result = ledger.close(through, suggest=suggest, official=official or None, **given)
    except CloseStoppedError as stop:
        _sum_up(stop.closed)
        say(f"Stopped before {stop.day}, which stays open:")
        for finding in stop.findings:
            say(f"  {finding}")
        _offer_rows(stop.closed, suggest, stop)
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
    _offer_rows(result, suggest)


def _offer_rows(result: "Closed", file: str | None, stop: "CloseStoppedError | None" = None) -> None:
    check = "Check them against the companies' notices, then record"
    if file and result.suggestions:
        say(f"Wrote {counted(len(result.suggestions), 'suggested row')} to {file}. {check} the file.")
    elif file:
        say(f"There is no row to suggest, so {file} has only its header.")
    elif stop and stop.suggestions:
        say(f"These rows would explain it. {check} them:")
        sys.stdout.write(stop.suggestions_csv())
    if not file and len(result.suggestions) > len(stop.suggestions if stop else ()):
        say("With --suggest FILE, `close` also writes the rows that would explain such warnings.")


def _sum_up(result: "Closed") -> None:
    say_all("Warning", folded_lines(result.warnings, _MOST_LIKE_WARNINGS))
    say_all("Accepted", result.accepted)
    for review in result.reviews:
        say(f"{'Would record' if result.dry_run else 'Recorded'} {review}.")
    if days := result.days:
        period = f"{len(days):,} days, {days[0]} to {days[-1]}" if len(days) > 1 else days[0]
        say(f"Would seal {period}. Nothing was written." if result.dry_run else f"Sealed {period}.")


@click.command()
@ledger_argument
@click.argument("index")
@click.option(
    "--kind", help="Which review, where an index has several: style or size for topix.  [default: style]"
)
@click.option("--year", type=int, help="The year of the periodic review.")
@click.option("--month", type=int, help="For ffw: 1, 4, 7 or 10.  [default: 10]")
@click.option("--extraordinary", metavar="DATE", help="Revise caps, or free-float weights, from this day.")
@click.option(
    "--code", "codes", multiple=True, help="An issue for an extraordinary ffw review. May be repeated."
)
@click.option("--record", is_flag=True, help="Make the proposal a decision.")
@reading_options
@writing_options
def review(location: str, index: str, form: str, **given: Any) -> None:
    """Propose a review, with a reason for each issue.

    INDEX is an index, or `ffw` for free-float weights.

    \b
    Example:
      index-ledger review demo.db jpx-nikkei-400 --year 2021
      index-ledger review demo.db topix --kind size --year 2021
    """
    with opened(location) as ledger:
        proposal = ledger.review(index, **given)
    say_all("Missing", _missing(proposal))
    say_all("Warning", proposal.warnings)
    show(form, proposal, lambda: proposal_text(proposal))
    if proposal.recorded_at:
        say(
            f"On record at position {proposal.recorded_at}: announced {proposal.announced}, due on {proposal.applies}."
        )
    else:
        say(f"A proposal only. With --record: announced {proposal.announced}, applies {proposal.applies}.")


def _missing(proposal: "Proposal") -> list[str]:
    codes = defaultdict(list)
    for gap in proposal.missing:
        codes[gap.column, gap.treatment].append(gap.code)
    return [f"{column} for {some(these, 50)}: {treatment}" for (column, treatment), these in codes.items()]
