"""`--out FILE`: which file an answer goes to, and in which form. It is checked before the command does any work."""

import os
from contextlib import suppress
from pathlib import Path

import click
from click.core import ParameterSource

# A workbook holds the same rows as a CSV file.
_FORMS = {".csv": "csv", ".xlsx": "csv", ".json": "json", ".txt": "table"}
_KEY = f"{__name__}.path"


def choose(ctx: click.Context, _: click.Parameter, file: str | None) -> None:
    if file is None or file == "-":
        return
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (`Path.expanduser` fails on a name like ~$a.xlsx)
    if path.suffix.lower() not in _FORMS:
        raise click.BadParameter(
            f"the extension of {file} does not say what to write. End the name with .csv, .xlsx, .json or .txt."
        )
    ctx.meta[_KEY] = path


def form_to_use(ctx: click.Context, option: click.Parameter, form: str) -> str:
    if (path := ctx.meta.get(_KEY)) is None:
        return form
    by_extension = _FORMS[path.suffix.lower()]
    if form != by_extension and ctx.get_parameter_source(option.name or "") is not ParameterSource.DEFAULT:
        raise click.UsageError(
            f"--format {form} does not fit {path}. Leave it out: the extension gives the form."
        )
    return by_extension


def chosen() -> Path | None:
    ctx = click.get_current_context(silent=True)
    return ctx.meta.get(_KEY) if ctx else None


def take() -> Path | None:
    """As `chosen`, but only once."""
    ctx = click.get_current_context(silent=True)
    return ctx.meta.pop(_KEY, None) if ctx else None


def require_safe(inputs: list[str]) -> None:
    """The file can be written, and is neither a ledger nor one of the command's own `inputs`."""
    if path := chosen():
        from commands.evidence.destination import drafted

        if path.exists() and any(_is_same(path, given) for given in inputs):
            raise click.UsageError(
                f"{path} is read by this command, so it is not replaced. Choose another name."
            )
        with suppress(_RehearsalOverError), drafted(path, None, force=True):
            raise _RehearsalOverError


class _RehearsalOverError(Exception):
    """Leaves a draft unused."""


def _is_same(path: Path, given: str) -> bool:
    try:
        return path.samefile(given)
    except (OSError, ValueError):
        return False
