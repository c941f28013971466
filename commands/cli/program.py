"""The group of commands, and what becomes of an error."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from commands.cli.conventions import with_conventions
from commands.cli.output import without_passwords
from commands.service import QUESTIONS

# The sections of the manual, each with its module and the commands in that. Only one module gets imported.
_SECTIONS = {
    "Recording and closing": ("daily_run", "demo init template record close review"),
    "Following the real indices": ("real_indices", "adopt reconcile"),
    "Putting things right": ("rectification", "withdraw rectify upgrade approve"),
    "Asking": ("questions", ""),  # Each question that no other section has.
    "Proving": ("proofs", "verify keygen checkpoint prove check-proof mirror restore"),
    "Showing": ("publication", "publish export report serve live"),
}
_MODULES = {name: module for module, names in _SECTIONS.values() for name in names.split()}
_ALIASES = {"interventions": "corrections"}
_MOST_PROBLEMS = 1_000


def _sections() -> dict[str, list[str]]:
    asking = dict.fromkeys(
        each.command_name for each in QUESTIONS.values() if each.command_name not in _MODULES
    )
    return {title: names.split() or list(asking) for title, (_, names) in _SECTIONS.items()}


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in _sections().values() for name in names]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        widest = max(map(len, self.list_commands(ctx)))
        for title, names in _sections().items():
            commands = {name: command for name in names if (command := self.get_command(ctx, name))}
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(widest), each.get_short_help_str(200)) for name, each in commands.items()]
                )

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names = [*self.list_commands(ctx), *_ALIASES]
        if args[0] in names or args[0].startswith("-") or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        from difflib import get_close_matches

        nearest = get_close_matches(args[0].lower(), names, 1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise click.UsageError(f"No such command {args[0]!r}.{hint}", ctx)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        aliases = [CompletionItem(name) for name in _ALIASES if name.startswith(incomplete)]
        return [*super().shell_complete(ctx, incomplete), *aliases]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        cmd_name = _ALIASES.get(cmd_name, cmd_name)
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
        from projections.presentation.message_groups import folded_problems
        from projections.presentation.words import counted

        count, shown = len(error.problems), folded_problems(error.problems)
        lines = [f"  {problem}" for problem in shown[:_MOST_PROBLEMS]]
        more = [f"  and {len(shown) - _MOST_PROBLEMS:,} more"] if len(shown) > _MOST_PROBLEMS else []
        return "\n".join([f"Error: {counted(count, 'problem')}, so nothing was written:", *lines, *more]), 2
    if isinstance(error, CheckFailedError):
        return f"Failed: {error}", 1
    if isinstance(error, LedgerError | OSError):
        return f"Error: {error}", 2
    raise error


def _fail(message: str, status: int) -> NoReturn:
    click.echo(without_passwords(message), err=True)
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
