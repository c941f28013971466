"""The commands that follow a published index."""

from typing import TYPE_CHECKING, Any

import click

from commands.cli.access import opened, writing_options
from commands.cli.options import accept_option, file_options, ledger_argument, read_options, reading_options
from commands.cli.output import say, say_all, show

if TYPE_CHECKING:
    pass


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
@click.option("--index", help="The index, for a history that names none.")
@file_options
@reading_options
def reconcile(
    location: str, paths: tuple[str, ...], tolerance_bp: str, form: str, known_at: str | None, **given: Any
) -> None:
    """Compare with official values, and find where they part.

    Exit 1 if any gap is beyond the tolerance.

    \b
    Example:
      index-ledger reconcile topix.db official/ --tolerance-bp 0.7
    """
    from commands.cli.reconcile_text import reconciliation_text
    from projections.queries.reconcile import Comparison

    with opened(location) as ledger:
        result = ledger.reconcile(
            *paths, tolerance_bp=tolerance_bp, options=read_options(given), known_at=known_at
        )
    say_all("Note", result.notes)
    show(
        form,
        result,
        result.comparisons,
        Comparison.__struct_fields__,
        lambda: reconciliation_text(result),
    )
    if not result.ok:
        day, index = min((s.divergence.date, s.index) for s in result.series if s.divergence)
        say(f"Failed: {index} is the first to diverge, on {day}.")
        raise click.exceptions.Exit(1)
