"""The group of commands, and what becomes of an error."""

import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from commands.cli.conventions import with_conventions
from commands.service import QUESTIONS

# The module of each command that is written by hand. Only the one that is run gets imported.
_MODULES = {
    **dict.fromkeys(("demo", "init", "template"), "new_ledger"),
    **dict.fromkeys(("record", "close"), "daily_run"),
    "adopt": "adoption",
    "reconcile": "reconciliation",
    **dict.fromkeys(("withdraw", "rectify", "upgrade"), "rectification"),
    "review": "review",
    **dict.fromkeys(("approve", "verify"), "audit"),
    **dict.fromkeys(("keygen", "checkpoint", "prove", "check-proof"), "proofs"),
    **dict.fromkeys(("publish", "export", "live"), "evidence"),
    **dict.fromkeys(("restore", "mirror"), "copies"),
    **dict.fromkeys(("report", "serve"), "explorer"),
}
_MOST_PROBLEMS = 1_000
_PASSWORDS = re.compile(r"(://[^:/\s]*:)\S*(?=@)|(password=)[^&\s]*", re.IGNORECASE)


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order of `--help`, where the questions come after `review`."""
        names, asked = list(_MODULES), dict.fromkeys(each.command.split()[0] for each in QUESTIONS.values())
        place = names.index("review") + 1
        return [*names[:place], *(name for name in asked if name not in _MODULES), *names[place:]]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _MODULES:
            module = import_module(f"commands.cli.{_MODULES[cmd_name]}")
            return with_conventions(getattr(module, cmd_name.replace("-", "_")))
        if cmd_name not in self.list_commands(ctx):
            return None
        from commands.cli.questions import command_for

        return with_conventions(command_for(cmd_name))

    def main(self, args: Sequence[str] | None = None, *rest: Any, **options: Any) -> NoReturn:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # The same bytes under any locale.
                stream.reconfigure(encoding="utf-8", errors="replace")
        try:
            # On Windows, click would expand reasons and passwords too. `conventions` expands only paths.
            options |= {"standalone_mode": False, "windows_expand_args": False}
            status = super().main(args, *rest, **options)
            sys.stdout.flush()
        except click.ClickException as error:
            shown = io.StringIO()
            error.show(shown)
            _fail(shown.getvalue().rstrip(), error.exit_code)
        except click.Abort:
            _fail("Interrupted. A write is stored whole or not at all.", 130)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(141)
        except Exception as error:
            _fail(*_explained(error))
        sys.exit(status if isinstance(status, int) else 0)


def _explained(error: Exception) -> tuple[str, int]:
    from ledger.errors import CheckFailedError, InputError, LedgerError

    if isinstance(error, InputError):
        from commands.presentation.message_groups import folded_problems

        count, shown = len(error.problems), folded_problems(error.problems)
        lines = [f"  {problem}" for problem in shown[:_MOST_PROBLEMS]]
        more = [f"  and {len(shown) - _MOST_PROBLEMS:,} more"] if len(shown) > _MOST_PROBLEMS else []
        return "\n".join(
            [f"Error: {count:,} problem{'s' * (count != 1)}, so nothing was written:", *lines, *more]
        ), 2
    if isinstance(error, CheckFailedError):
        return f"Failed: {error}", 1
    if isinstance(error, LedgerError | OSError):
        return f"Error: {error}", 2
    raise error


def _fail(message: str, status: int) -> NoReturn:
    click.echo(_PASSWORDS.sub(lambda found: f"{found[1] or found[2]}***", message), err=True)
    sys.exit(status)


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="index-ledger")
def program() -> None:
    """Calculates Tokyo Stock Exchange indices from an append-only ledger, and proves that nothing was revised.

    LEDGER is a SQLite path or a postgresql:// URL. Exit 0: done. 1: a check failed. 2: bad input or usage.

    \b
    Example:
      index-ledger demo
    """
