"""`--out FILE`: which file an answer goes to, and in which form. It is checked before the command does any work."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

if TYPE_CHECKING:
    from commands.evidence.destination import Destination

# A workbook starts with the same rows as a CSV file.
_FORMS = {".csv": "csv", ".xlsx": "csv", ".json": "json", ".txt": "table"}
_KEY, _INPUTS, _LANGUAGE = f"{__name__}.path", f"{__name__}.inputs", f"{__name__}.language"


def choose(ctx: click.Context, _: click.Parameter, file: str | None) -> None:
    if file is None or file == "-":
        return
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (`Path.expanduser` fails on a name like ~$a.xlsx)
    if path.suffix.lower() not in _FORMS:
        raise click.BadParameter(
            f"the extension of {file} does not say what to write. End the name with .csv, .xlsx, .json or .txt."
        )
    ctx.meta[_KEY] = path


def choose_language(ctx: click.Context, _: click.Parameter, lang: str | None) -> None:
    ctx.meta[_LANGUAGE] = lang


def language() -> str:
    ctx = click.get_current_context(silent=True)
    return (ctx and ctx.meta.get(_LANGUAGE)) or "en"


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
    """The file that `--out` named, the first time that this is asked. After that, None."""
    ctx = click.get_current_context(silent=True)
    return ctx.meta.pop(_KEY, None) if ctx else None


def require_safe(inputs: list[str], suggest: str | None) -> None:
    """Notes what the command reads, and refuses now a file of `--out` or `--suggest` that may not be written."""
    click.get_current_context().meta[_INPUTS] = inputs
    files = [file for file in (chosen(), suggest) if file]
    if len(set(map(os.path.realpath, files))) < len(files):
        raise click.UsageError(f"--out and --suggest both name {suggest}. Give each a file of its own.")
    for file in files:
        destination(file)


def destination(file: Path | str) -> "Destination":
    """A file that the running command is to write, which must be none of its inputs."""
    from commands.evidence.destination import Destination

    return Destination(file, inputs=click.get_current_context().meta[_INPUTS])
