"""What the shell offers for a path and for an index's id."""

import os
from contextlib import suppress

import click
from click.shell_completion import CompletionItem


def paths(parameter: click.Parameter, ctx: click.Context, typed: str) -> list[CompletionItem]:
    """The shell lists them itself."""
    return [CompletionItem(typed, type="dir" if "DIR" in (parameter.metavar or "") else "file")]


def index_ids(parameter: click.Parameter, ctx: click.Context, typed: str) -> list[CompletionItem]:
    """Those of the ledger on the line. A key press must not wait for a server, so a URL offers none."""
    with suppress(Exception):  # Whatever is wrong, the command will say so once it is run.
        from ledger.log import Log

        # While an option lacks its value, click leaves the operands unparsed.
        location = os.path.expanduser(ctx.params.get("location") or ctx.args[0])  # noqa: PTH111
        if "://" not in location:
            log = Log.open(location)
            try:
                names = {
                    entry.event.index_id or "" for entry in log.entries(1, log.size(), ["index-defined"])
                }
            finally:
                log.close()
            return [CompletionItem(name) for name in sorted(names) if name.startswith(typed.lower())]
    return []
