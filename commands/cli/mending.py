"""The commands that put mistakes right."""

from typing import TYPE_CHECKING

import click

from commands.cli.access import opened, writing_options
from commands.cli.options import ledger_argument
from commands.cli.output import say

if TYPE_CHECKING:
    pass


@click.command()
@ledger_argument
@click.argument("targets", metavar="POSITION_OR_ID...", nargs=-1, required=True)
@writing_options
def withdraw(location: str, targets: tuple[str, ...], actor: str | None, reason: str | None) -> None:
    """Take facts off the queue before they apply. Needs --reason.

    The fact and its withdrawal both stay in the log. `pending` lists positions and ids.

    \b
    Example:
      index-ledger withdraw topix.db offer-17 --reason "keyed against the wrong issue"
    """
    if not reason:
        raise click.UsageError("say why, with --reason")
    with opened(location, actor) as ledger:
        said = ledger.withdraw(*targets, reason=reason)
    for line in said:
        say(line[0].upper() + line[1:] if line.startswith(("withdrew", "position")) else f"Warning: {line}")
