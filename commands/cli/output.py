"""Where things are shown: answers on stdout or in the file of `--out`, and messages and progress on stderr."""

import os
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

if TYPE_CHECKING:
    from commands.evidence.destination import Destination
    from projections.cache.progress import Progress
    from projections.translation import Translator

# What the running command has noted in click's `meta`.
RESULT, _OUT_FILE, _INPUTS, _LANGUAGE = (f"index_ledger.{key}" for key in ("result", "out", "inputs", "lang"))
# A workbook starts with the same rows as a CSV file.
_FORMS = {".csv": "csv", ".xlsx": "csv", ".json": "json", ".txt": "table"}
_PASSWORDS = re.compile(r"(://[^:/\s]*:)\S*(?=@)|(password=)[^&\s]*", re.IGNORECASE)
_QUIET_SECONDS = 0.4
_MOST_MESSAGES = 40


def say(message: str) -> None:
    from projections.presentation.tables import printable

    click.echo(printable(message), err=True)


def without_passwords(message: str) -> str:
    return _PASSWORDS.sub(lambda found: f"{found[1] or found[2]}***", message)


def note(label: str, message: str) -> None:
    """Notes and warnings are written without a full stop, and get it here."""
    say(f"{label}: {message}{'' if message.endswith(('.', '?', '。')) else '.'}")


def say_all(label: str, messages: Sequence[str]) -> None:
    """A long list is cut short on a terminal, and kept whole for a file or a pipe."""
    shown = messages[:_MOST_MESSAGES] if sys.stderr.isatty() else messages
    for message in shown:
        note(label, message)
    if len(shown) < len(messages):
        note(label, f"and {len(messages) - len(shown):,} more. Redirect stderr to see them all")


@contextmanager
def saying_warnings() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    say_all("Warning", [str(warning.message) for warning in caught])


def show(form: str, result: object, as_text: Callable[[], str]) -> None:
    """JSON has all of `result`, CSV has its table, and the text is for people. `--out` sends it to a file."""
    from projections.export.csv_files import csv_parts, table_to_save

    context, translation = click.get_current_context(), None
    if (lang := context.meta.get(_LANGUAGE) or "en") != "en":
        from projections.export.answer_workbook import answer_text
        from projections.translation import translator

        translation = translator(lang)
        as_text = partial(answer_text, _command_name(), result, *table_to_save(result), lang)
    if path := context.meta.pop(_OUT_FILE, None):
        _write_answer(path, result, as_text, translation)
    elif form == "json":
        show_json(result)
    elif form == "csv":
        sys.stdout.writelines(csv_parts(*table_to_save(result), translation))
    elif words := as_text():
        echo(words)


def echo(text: str) -> None:
    click.echo(_fitted(text))


def _fitted(text: str) -> str:
    """Tables fit the screen already, and longer lines of prose are folded here."""
    from projections.presentation.tables import SCREEN, folded

    lines = []
    for line in text.split("\n"):
        plain = click.unstyle(line) if "\x1b" in line else line
        parts = folded(plain, SCREEN, " " * (len(plain) - len(plain.lstrip())))
        # A command is kept whole, to be pasted.
        lines += [line] if len(parts) == 1 or "index-ledger " in line else parts
    return "\n".join(lines)


def show_json(result: object) -> None:
    if not keep(result):
        click.echo(_json_text(result))


def keep(result: object) -> bool:
    """Holds a write's result for its JSON outcome, and tells whether one was asked for."""
    kept = click.get_current_context().meta
    if is_wanted := RESULT in kept:
        kept[RESULT] = result
    return is_wanted


def _json_text(result: object) -> str:
    import msgspec

    from projections.presentation.results import as_data

    return msgspec.json.format(msgspec.json.encode(as_data(result))).decode()


def _write_answer(
    path: Path, result: object, as_text: Callable[[], str], translation: "Translator | None"
) -> None:
    from projections.export.csv_files import csv_file, table_to_save

    notes: list[str] = []
    match path.suffix.lower():
        case ".csv":
            data = csv_file(*table_to_save(result), translation)
        case ".xlsx":
            from projections.export.answer_workbook import answer_workbook

            lang = translation.language if translation else "en"
            data, notes = answer_workbook(_command_name(), result, *table_to_save(result), lang)
        case ".json":
            data = f"{_json_text(result)}\n".encode()
        case _:
            data = f"{click.unstyle(_fitted(as_text()))}\n".encode(errors="replace")
    destination(path).write(data)
    say_all("Note", notes)
    say(f"Wrote {path}.")


def _command_name() -> str:
    return click.get_current_context().info_name or "answer"


def choose_out_file(ctx: click.Context, _: click.Parameter, file: str | None) -> None:
    if file is None or file == "-":
        return
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (`Path.expanduser` fails on a name like ~$a.xlsx)
    if path.suffix.lower() not in _FORMS:
        raise click.BadParameter(
            f"the extension of {file} does not say what to write. End the name with .csv, .xlsx, .json or .txt."
        )
    ctx.meta[_OUT_FILE] = path


def choose_language(ctx: click.Context, _: click.Parameter, lang: str | None) -> None:
    ctx.meta[_LANGUAGE] = lang


def form_to_use(ctx: click.Context, option: click.Parameter, form: str) -> str:
    if (path := ctx.meta.get(_OUT_FILE)) is None:
        return form
    by_extension = _FORMS[path.suffix.lower()]
    if form != by_extension and ctx.get_parameter_source(option.name or "") is not ParameterSource.DEFAULT:
        raise click.UsageError(
            f"--format {form} does not fit {path}. Leave it out: the extension gives the form."
        )
    return by_extension


def out_file() -> Path | None:
    """The file that `--out` named, until `show` has written it."""
    return click.get_current_context().meta.get(_OUT_FILE)


def require_safe(inputs: list[str], suggest: str | None) -> None:
    """Notes what the command reads, and refuses now a file of `--out` or `--suggest` that may not be written."""
    click.get_current_context().meta[_INPUTS] = inputs
    files = [file for file in (out_file(), suggest) if file]
    if len(set(map(os.path.realpath, files))) < len(files):
        raise click.UsageError(f"--out and --suggest both name {suggest}. Give each a file of its own.")
    for file in files:
        destination(file)


def destination(file: Path | str) -> "Destination":
    """A file that the running command is to write, which must be none of its inputs."""
    from commands.evidence.destination import Destination

    return Destination(file, inputs=click.get_current_context().meta[_INPUTS])


@contextmanager
def progress_bars() -> Iterator["Progress | None"]:
    """Bars appear on a terminal only, and only once the work has proved slow."""
    if not sys.stderr.isatty():
        yield None
        return
    bar = _Bar()
    try:
        yield bar.update
    finally:
        bar.stop()


class _Bar:
    def __init__(self) -> None:
        self._since = time.monotonic()
        self._display: Any = None

    def update(self, label: str, done: int, total: int) -> None:
        if self._display is None:
            if time.monotonic() - self._since < _QUIET_SECONDS:
                return
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
            self._display = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._display.add_task(label)
            self._display.start()
        self._display.update(self._display.task_ids[0], description=label, completed=done, total=total)

    def stop(self) -> None:
        if self._display:
            self._display.stop()
