"""The what-if command that would test a suspect, and the files that it needs."""

from pathlib import Path

import click

from commands.cli import out_file
from commands.cli.views import paragraphs
from commands.presentation.rows import csv_of_row, printable
from projections.presentation.command_lines import command_line
from projections.reconciliation.results import Suspect

_CARRIED_OVER = (
    "tolerance_bp",
    "index",
    "start",
    "end",
    "known_at",
    "encoding",
    "sheet",
    "date_order",
    "decimal_mark",
    "code",
    "file_date",
)


class SuspectTrial:
    """A what-if that would test a suspect. Its rows are saved in `file`, or else printed for the user to save."""

    def __init__(self, suspect: Suspect, file: str | None) -> None:
        self._suspect, self._is_saved = suspect, file is not None
        first, rows = Path(file or "suspect.csv"), suspect.what_if.rows
        # A file holds one kind of row.
        paths = [first, *(first.with_stem(f"{first.stem}-{kind}") for kind in list(rows)[1:])]
        self._files = dict(zip(paths, map(csv_of_row, rows.values()), strict=False))

    def save(self) -> str:
        from commands.evidence.destination import write_together

        write_together({out_file.destination(path): text.encode() for path, text in self._files.items()})
        if not self._files:
            return f"Testing {self._suspect.code} takes no new row, so no file was written."
        return f"Wrote the estimate for {self._suspect.code} to {' and '.join(map(str, self._files))}."

    def advice(self) -> str:
        code, command = self._suspect.code, f"  {self._command()}"
        if self._is_saved or not self._files:
            return f"To test {code}, see whether this what-if closes the gap. It writes nothing:\n{command}"
        saving = command_line("--suggest", next(iter(self._files)))
        return paragraphs(
            f"To test {code}, see whether this what-if closes the gap. It writes nothing:\n{command}",
            *(
                f"{path} should hold this estimate, which {saving} saves for you:\n"
                + "\n".join(f"  {printable(line)}" for line in content.splitlines())
                for path, content in self._files.items()
            ),
        )

    def _command(self) -> str:
        context = click.get_current_context()
        words = ["index-ledger", "reconcile", context.params["location"], *context.params["paths"]]
        for option in context.command.params:
            given = context.params.get(option.name or "")
            if option.name in _CARRIED_OVER and given not in (None, option.default):
                words += [option.opts[0], str(given)]
        for flag, values in (
            ("--with", (*context.params.get("with_", ()), *self._files)),
            ("--without", (*context.params.get("without", ()), *self._suspect.what_if.without)),
        ):
            words += [word for value in values for word in (flag, str(value))]
        return printable(command_line(*words))
