"""What holds for every command, so that no command has to see to it.

A parameter is known to be a path by its placeholder in `--help`: FILE, PATH, DIR, LEDGER, SOURCE or COPY.
"""

import os
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from operator import itemgetter
from typing import Any

import click
from click.shell_completion import CompletionItem

from commands.cli import out_file
from commands.cli.outcome import add_json_form
from commands.cli.output import say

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
    paths = [parameter for parameter in command.params if _is_path(parameter)]
    work = command.callback
    assert work is not None

    def with_paths_checked(**given: Any) -> Any:
        names = [parameter.name for parameter in paths if parameter.name in given]
        if os.name == "nt":
            given |= {name: _expanded(given[name]) for name in names}
        read = [name for name in (*names, *_KEYS) if name in given and name != "suggest"]
        out_file.require_safe([path for name in read for path in _each(given[name])], given.get("suggest"))
        result = work(**given)
        if unused := out_file.chosen():
            say(f"Note: this command gave no answer to save, so {unused} was not written.")
        return result

    command.callback = with_paths_checked
    if command.name in WRITERS:
        add_json_form(command, _WRITES_IF.get(command.name, lambda given: True))
    for parameter in command.params:
        if parameter in paths or parameter.name in (*_KEYS, "index", "indices"):
            offer = _offer_index_ids if parameter.name in ("index", "indices") else _offer_paths
            parameter.shell_complete = partial(offer, parameter)  # type: ignore[method-assign]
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


def _offer_paths(parameter: click.Parameter, ctx: click.Context, typed: str) -> list[CompletionItem]:
    """Has the shell complete a path, which it lists itself."""
    return [CompletionItem(typed, type="dir" if "DIR" in (parameter.metavar or "") else "file")]


def _offer_index_ids(parameter: click.Parameter, ctx: click.Context, typed: str) -> list[CompletionItem]:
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
            return [CompletionItem(name) for name in sorted(names) if name.startswith(typed.lower())]
    return []
