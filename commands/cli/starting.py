"""The commands that make a new ledger."""

from typing import TYPE_CHECKING

import click

from commands.cli.access import writing_options
from commands.cli.options import ledger_argument
from commands.cli.output import say

if TYPE_CHECKING:
    pass


@click.command()
@click.argument("folder", metavar="[DIR]", default=".")
def demo(folder: str) -> None:
    """Build DIR/demo.db from a synthetic market; tell its story.

    \b
    Example:
      index-ledger demo
    """
    from commands.cli.demo_story import tell
    from commands.service.demo import build_demo

    click.echo(tell(build_demo(folder)))


@click.command()
@ledger_argument
@writing_options
def init(location: str, actor: str | None, reason: str | None) -> None:
    """Start a ledger, with its calendar, tax rates and rulebooks.

    \b
    Example:
      index-ledger init topix.db
    """
    from commands.service import IndexLedger

    with IndexLedger.init(location, actor=actor, reason=reason) as ledger:
        say(f"Started {ledger.name}. Next, `record` your files.")
