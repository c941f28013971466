"""Opening a ledger for a command, and saying who writes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from commands.cli.options import together
from commands.cli.output import note, progress_bars

if TYPE_CHECKING:
    from commands.service import IndexLedger

_KEY = "index_ledger.key"


def _keep_key(context: click.Context, option: click.Parameter, path: str | None) -> None:
    """For `opened`, so that no writing command can forget to pass it on."""
    context.meta[_KEY] = path


archive_option = click.option(
    "--archive", metavar="DIR", help="Keep a copy of each file in this folder, for `verify --sources`."
)
key_option = click.option(
    "--key",
    metavar="FILE",
    expose_value=False,
    callback=_keep_key,
    help="Your private key, if the ledger has signers.  [default: $INDEX_LEDGER_KEY]",
)
writing_options = together(
    click.option("--actor", help="Who is writing. With signers, the key decides.  [default: the login name]"),
    key_option,
    click.option("--reason", help="Why. It is kept with each event that has no reason of its own."),
)


@contextmanager
def opened(location: str, actor: str | None = None, *, read_only: bool = False) -> Iterator["IndexLedger"]:
    from commands.service import IndexLedger

    context, said = click.get_current_context(silent=True), set()

    def notify(notice: str) -> None:
        if notice not in said:
            said.add(notice)
            note("Note", notice)

    key = context.meta.get(_KEY) if context else None
    with (
        progress_bars() as progress,
        IndexLedger(
            location, actor=actor, progress=progress, read_only=read_only, key=key, notify=notify
        ) as ledger,
    ):
        yield ledger
