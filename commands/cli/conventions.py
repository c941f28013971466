"""What holds for every command, so that no command has to see to it.

A parameter is known to be a path by its placeholder in `--help`: FILE, PATH, DIR, LEDGER, SOURCE or COPY.
"""

import io
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache, partial
from itertools import pairwise
from operator import itemgetter
from typing import Any

import click
from click.shell_completion import CompletionItem

from commands.cli.options import gathered
from commands.cli.output import RESULT, out_file, require_safe, say, show_json, without_passwords

_DAY_FLAGS = ("--date", "--as-of")
_KEYS = ("verifier_keys", "keys")  # Each is a key, or a file that holds one.
_PATH_PLACEHOLDER = re.compile(r"FILE|PATH|DIR|FOLDER|LEDGER|SOURCE|COPY")

# The commands that write to a ledger or to files, and those among them that do so only with some argument.
WRITERS = (
    *("init", "record", "close", "review", "adopt", "withdraw", "rectify", "upgrade", "approve"),
    *("restore", "mirror", "keygen", "checkpoint", "prove", "publish", "export", "report"),
)
_WRITES_IF: dict[str, Callable[[dict[str, Any]], object]] = {
    "review": itemgetter("record"),
    "approve": itemgetter("positions"),
}


@cache
def with_conventions(command: click.Command) -> click.Command:
    _add_day_flags(command)
    _warn_of_repeats(command)
    _prepare_arguments(command)
    _add_completion(command)
    if command.name in WRITERS:
        _add_json_form(command, _WRITES_IF.get(command.name, lambda given: True))
    return command


def _add_day_flags(command: click.Command) -> None:
    """The option that takes the command's one day answers to both `--date` and `--as-of`."""
    taken = {flag: parameter for parameter in command.params for flag in parameter.opts}
    if day := next((taken[flag] for flag in (*_DAY_FLAGS, "--through") if flag in taken), None):
        day.opts += [flag for flag in _DAY_FLAGS if flag not in taken]


def _warn_of_repeats(command: click.Command) -> None:
    """Of an option that takes one value, click keeps the last in silence."""
    parse = command.parse_args

    def parse_args(ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            _, _, in_order = command.make_parser(ctx).parse_args(list(args))
            for option, times in Counter(in_order).items():
                if times > 1 and isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                    say(
                        f"Warning: {option.opts[0]} takes one value and was given {times}. Only the last is used."
                    )
        return parse(ctx, args)

    command.parse_args = parse_args  # type: ignore[method-assign]


def _prepare_arguments(command: click.Command) -> None:
    """Before any work, paths are expanded, the files to write are checked, and options are gathered."""
    paths = [parameter.name for parameter in command.params if _is_path(parameter)]
    work = command.callback
    assert work is not None

    def run(**given: Any) -> Any:
        names = [name for name in paths if name in given]
        if os.name == "nt":
            given |= {name: _expanded(given[name]) for name in names}
        read = [name for name in (*names, *_KEYS) if name in given and name != "suggest"]
        require_safe([path for name in read for path in _each(given[name])], given.get("suggest"))
        result = work(**gathered(given))
        if unused := out_file():
            say(f"Note: this command gave no answer to save, so {unused} was not written.")
        return result

    command.callback = run


def _is_path(parameter: click.Parameter) -> bool:
    by_name = (parameter.name or "").upper() if isinstance(parameter, click.Argument) else ""
    return bool(_PATH_PLACEHOLDER.search(parameter.metavar or by_name))


def _each(value: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return value if isinstance(value, tuple) else (value,) if value else ()


def _expanded(value: str | tuple[str, ...] | None) -> str | tuple[str, ...] | None:
    """Windows' shells leave `~` and wildcards to the program."""
    paths = tuple(match for path in _each(value) for match in _matches(path))
    if isinstance(value, tuple):
        return paths
    if len(paths) > 1:
        raise click.UsageError(
            f"{value} matches {len(paths):,} files, where one is needed. Give its whole name."
        )
    return paths[0] if paths else value


def _matches(path: str) -> list[str]:
    from glob import glob

    # A URL may hold a password, and `prices[1].csv` is a name that browsers give.
    if "://" in path or os.path.lexists(path):
        return [path]
    path = os.path.expandvars(os.path.expanduser(path))  # noqa: PTH111
    return sorted(glob(path, recursive=True)) or [path]  # noqa: PTH207


def _add_completion(command: click.Command) -> None:
    for parameter in command.params:
        if parameter.name in ("index", "indices"):
            parameter.shell_complete = _offer_index_ids  # type: ignore[method-assign]
        elif _is_path(parameter) or parameter.name in _KEYS:
            parameter.shell_complete = partial(_offer_paths, parameter)  # type: ignore[method-assign]


def _offer_paths(parameter: click.Parameter, ctx: click.Context, typed: str) -> list[CompletionItem]:
    """Has the shell complete a path, which it lists itself."""
    return [CompletionItem(typed, type="dir" if "DIR" in (parameter.metavar or "") else "file")]


def _offer_index_ids(ctx: click.Context, incomplete: str) -> list[CompletionItem]:
    """The ids in the ledger on the line. A key press must not wait for a server, so a URL offers none."""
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
            return [CompletionItem(name) for name in sorted(names) if name.startswith(incomplete.lower())]
    return []


def _add_json_form(command: click.Command, writes: Callable[[dict[str, Any]], object]) -> None:
    """With `--format json`, a write prints one object however it ends: its result, `stopped` and `error`.

    `writes` tells from the arguments whether this run is a write. A command gives its result to `keep` or `show`.
    """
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
        if form != "json" or out_file() or not writes(given):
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
    from projections.presentation.results import as_data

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
