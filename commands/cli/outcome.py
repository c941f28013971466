"""`--format json` for the commands that write: one object on stdout, however the command ends.

The object has the fields of the command's result, and `stopped` and `error`, which are null unless they apply.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from itertools import pairwise
from typing import Any

import click

from commands.cli import out_file
from commands.cli.output import RESULT, show_json, without_passwords


def add_json_form(command: click.Command, writes: Callable[[dict[str, Any]], object]) -> None:
    """`writes` tells from the arguments whether this run is a write. A command gives its result to `keep` or `show`."""
    has_forms = any(parameter.name == "form" for parameter in command.params)
    if not has_forms:
        choices, words = click.Choice(["table", "json"]), "With json, stdout holds only the outcome, as JSON."
        command.params.append(click.Option(["--format", "form"], type=choices, default="table", help=words))
    parse, work = command.parse_args, command.callback
    assert work is not None

    def parse_args(ctx: click.Context, args: list[str]) -> list[str]:
        wants_json = "--format=json" in args or ("--format", "json") in pairwise(args)
        try:
            return parse(ctx, args)
        except click.UsageError as error:
            if wants_json and not ctx.resilient_parsing:
                show_json(_outcome(None, error))
            raise

    def run(**given: Any) -> Any:
        form = given["form"] if has_forms else given.pop("form")
        if form != "json" or out_file.chosen() or not writes(given):
            return work(**given)
        with _reported():
            return work(**given)

    command.parse_args, command.callback = parse_args, run  # type: ignore[method-assign]


@contextmanager
def _reported() -> Iterator[None]:
    from ledger.errors import LedgerError

    kept = click.get_current_context().meta
    kept[RESULT] = None
    try:
        with redirect_stdout(io.StringIO()):
            yield
    except (LedgerError, OSError, click.ClickException, click.exceptions.Exit) as error:
        # A command that has explained a failure itself exits from it.
        cause = error.__cause__ if isinstance(error, click.exceptions.Exit) else error
        show_json(_outcome(kept.pop(RESULT), cause))
        raise
    show_json(_outcome(kept.pop(RESULT), None))


def _outcome(result: object, error: BaseException | None) -> dict[str, Any]:
    from ledger.errors import StoppedError
    from projections.queries.describe import as_data

    stopped = refusal = None
    if isinstance(error, StoppedError):
        result = error.result
        stopped = {name: getattr(error, name) for name in ("reason", "day", "findings", "positions")}
        stopped["sealed"] = [] if getattr(result, "dry_run", True) else getattr(result, "days", [])
    elif error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        refusal = {"message": without_passwords(message), "problems": getattr(error, "problems", [])}
    fields = as_data(result or {})
    return {
        **(fields if isinstance(fields, dict) else {"rows": fields}),
        "stopped": stopped,
        "error": refusal,
    }
