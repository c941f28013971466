"""Opening a ledger for a command, and saying who writes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from commands.cli.options import together
from commands.cli.output import progress_bars

if TYPE_CHECKING:
    from commands.api import IndexLedger

writing_options = together(
    click.option("--actor", help="Who is writing.  [default: the login name]"),
    click.option("--reason", help="Why. It is kept with each event that has no reason of its own."),
)


@contextmanager
def opened(location: str, actor: str | None = None, *, read_only: bool = False) -> Iterator["IndexLedger"]:
    from commands.api import IndexLedger

    with (
        progress_bars() as progress,
        IndexLedger(location, actor=actor, progress=progress, read_only=read_only) as ledger,
    ):
        yield ledger
