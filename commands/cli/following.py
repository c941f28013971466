"""The commands that follow a published index."""

from typing import Any

import click

from commands.cli.access import opened, writing_options
from commands.cli.options import (
    accept_option,
    file_options,
    ledger_argument,
    period_options,
    read_options,
    reading_options,
)
from commands.cli.output import say, say_all, show


@click.command()
@ledger_argument
@click.option("--weights", metavar="FILE", required=True, help="JPX's TOPIX weight file.")
@click.option(
    "--official", metavar="PATH", required=True, help="That day's official closes and market values."
)
@accept_option
@file_options
@writing_options
def adopt(
    location: str,
    weights: str,
    official: str,
    accept: str | None,
    actor: str | None,
    reason: str | None,
    **given: Any,
) -> None:
    """Take over TOPIX and its size indices from public files.

    It derives each issue's shares from its weight, and seals the weight file's date. Record that day's prices first.

    \b
    Example:
      index-ledger adopt topix.db --weights topixweight_j.csv --official official/
    """
    from commands.cli.views import levels_table

    with opened(location, actor) as ledger:
        result = ledger.adopt(
            weights=weights, official=official, accept=accept, options=read_options(given), reason=reason
        )
    say_all("Note", result.notices)
    if result.events:
        click.echo(levels_table(result.levels))
        say(f"Adopted {result.issues:,} issues with implied shares, and sealed {result.date}.")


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
@file_options
@reading_options
def reconcile(
    location: str,
    paths: tuple[str, ...],
    tolerance_bp: str,
    suggest: str | None,
    start: str | None,
    end: str | None,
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
    from projections.reconciling.results import Comparison, IssueDifference

    with opened(location) as ledger:
        result = ledger.reconcile(
            *paths,
            tolerance_bp=tolerance_bp,
            options=read_options(given),
            known_at=known_at,
            start=start,
            end=end,
        )
        name = ledger.name
    test = SuspectTrial(result.suspects[0], name, suggest) if result.suspects else None
    say_all("Note", result.notes)
    if suggest:
        say(test.save() if test else f"There is no suspect, so {suggest} was not written.")
    rows = result.comparisons or result.differences
    columns = (Comparison if result.comparisons else IssueDifference).__struct_fields__
    show(form, result, rows, columns, lambda: reconcile_text.reconciliation_text(result, test))
    if not result.ok:
        say(reconcile_text.failure(result))
        raise click.exceptions.Exit(1)
