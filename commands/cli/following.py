"""The commands that follow a published index."""

from typing import Any

import click

from commands.cli.access import archive_option, opened, writing_options
from commands.cli.options import (
    accept_option,
    file_options,
    format_option,
    ledger_argument,
    period_options,
    read_options,
    reading_options,
    what_if_options,
)
from commands.cli.output import say, say_all, show


@click.command()
@ledger_argument
@click.option(
    "--weights",
    metavar="FILE",
    help="A weight file of JPX's, a table of date,code,weight, or an ETF's basket.",
)
@click.option(
    "--official", metavar="PATH", required=True, help="The official closes and market values of that day."
)
@click.option(
    "--index", metavar="ID", help="The index to adopt.  [default: the one that the weights name, or topix]"
)
@click.option("--date", metavar="DATE", help="The close to adopt, where the files have several.")
@click.option("--rulebook", metavar="NAME", help="The rules that a new index is to follow.")
@click.option("--dry-run", is_flag=True, help="Show what would change, and write nothing.")
@accept_option
@archive_option
@file_options
@format_option
@writing_options
def adopt(
    location: str,
    weights: str | None,
    official: str,
    rulebook: str | None,
    dry_run: bool,
    accept: str | None,
    archive: str | None,
    form: str,
    actor: str | None,
    reason: str | None,
    **given: Any,
) -> None:
    """Take an index over from public files, or bring it back to them.

    It derives each issue's shares from its weight, and sets the bases so that the index stands at its official
    close. Record that day's prices first. If the day is still open, it is sealed. If it is closed, no sealed
    figure changes, and the adoption applies from the first open day as a rectification.

    Without --weights it sets bases only, which starts the style indices once value fractions are on record.

    \b
    Examples:
      index-ledger adopt topix.db --weights topixweight_j.csv --official official/
      index-ledger adopt topix.db --index jpx-nikkei-400 --weights basket.csv --official official/
    """
    from commands.cli.adopt_text import adopted_text, outcome

    with opened(location, actor) as ledger:
        result = ledger.adopt(
            weights=weights,
            official=official,
            accept=accept,
            options=read_options(given),
            reason=reason,
            rulebook=rulebook,
            dry_run=dry_run,
            archive=archive,
        )
    say_all("Note", result.notices)
    show(form, result, lambda: adopted_text(result))
    if result.events:
        say(outcome(result))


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
    from commands.cli import reconcile_text
    from commands.cli.suspect_trial import SuspectTrial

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
    show(form, result, lambda: reconcile_text.reconciliation_text(result, test))
    if not result.ok:
        say(reconcile_text.failure(result))
        raise click.exceptions.Exit(1)
