"""The commands that make another copy of a ledger."""

from typing import TYPE_CHECKING

import click

from commands.cli.options import ledger_argument
from commands.cli.output import progress_bars, say

if TYPE_CHECKING:
    pass


@click.command()
@ledger_argument
@click.argument("file", metavar="FILE.jsonl")
def restore(location: str, file: str) -> None:
    """Build a new LEDGER from an exported log, with the same root.

    A file that was cut, edited or reordered is refused, and nothing is created.

    \b
    Example:
      index-ledger restore postgresql://ledger@db.example/topix backup.jsonl
    """
    from commands import evidence

    with progress_bars() as progress:
        result = evidence.restore(location, file, progress=progress)
    say(f"Restored {result.events:,} events to {result.ledger}, with root {result.root}.")
    say("Next, `verify` it against a checkpoint of the original.")
