"""The commands that follow the real indices: taking one over, and comparing with other people's figures."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from commands.cli.options import (
    accept_option,
    archive_option,
    file_options,
    format_option,
    ledger_argument,
    opened,
    options_for,
    read_option,
    writing_options,
)
from commands.cli.output import destination, say, say_all, show
from commands.cli.questions import given_only
from commands.cli.views.comparisons import (
    adopted_text,
    adoption_outcome,
    reconciliation_failure,
    reconciliation_text,
)
from commands.cli.views.layout import paragraphs
from commands.service import QUESTIONS
from projections.export.csv_files import csv_of_row
from projections.presentation.command_lines import command_line
from projections.presentation.tables import printable

if TYPE_CHECKING:
    from commands import Suspect


@click.command()
@ledger_argument
@click.option(
    "--weights",
    metavar="FILE",
    help="A weight file of JPX's, a table of date,code,weight, or an ETF's basket.",
)
@click.option(
    "--official", metavar="PATH", required=True, help="The official closes and market values of that day."
)
@read_option(
    "--index", metavar="ID", help="The index to adopt.  [default: the one that the weights name, or topix]"
)
@click.option("--all", is_flag=True, help="Also adopt every size and sector index that --official has.")
@read_option("--date", metavar="DATE", help="The close to adopt, where the files have several.")
@click.option("--rulebook", metavar="NAME", help="The rules that a new index is to follow.")
@click.option("--dry-run", is_flag=True, help="Show what would change, and write nothing.")
@accept_option
@archive_option
@file_options()
@format_option
@writing_options
def adopt(location: str, form: str, **given: Any) -> None:
    """Take an index over from public files, or bring it back to them.

    It derives each issue's shares from its weight, and sets the bases so that the index stands at its official
    close. Record that day's prices first. If the day is still open, it is sealed. If it is closed, no sealed
    figure changes, and the adoption applies from the first open day as a rectification.

    Without --weights it sets bases only, which starts the style indices once value fractions are on record.

    \b
    Examples:
      index-ledger adopt topix.db --weights topixweight_j.csv --official official/ --all
      index-ledger adopt topix.db --index jpx-nikkei-400 --weights basket.csv --official official/
    """
    with opened(location) as ledger:
        result = ledger.adopt(**given)
    say_all("Note", result.notices)
    show(form, result, lambda: adopted_text(result))
    if result.events:
        say(adoption_outcome(result))


@click.command()
@ledger_argument
@options_for(QUESTIONS["reconcile"].parameters)
@read_option("--index", help="The index, for a history or a list of weights that names none.")
@click.option(
    "--suggest", metavar="FILE", help="Write the rows that would test the first suspect to this file."
)
@format_option
def reconcile(location: str, suggest: str | None, form: str, **given: Any) -> None:
    """Compare with official values, and name the issue behind a gap.

    A PATH may also be a weight file, an ETF's basket, a second source of prices or another ledger. Those are
    compared issue by issue. The exit code is 1 if any gap is beyond the tolerance.

    \b
    Examples:
      index-ledger reconcile topix.db official/ --tolerance-bp 0.7
      index-ledger reconcile topix.db official/ topixweight_j.csv --from 2025-08-01
    """
    with opened(location) as ledger:
        result = QUESTIONS["reconcile"].ask(ledger, given_only(given))
    standing = [suspect for suspect in result.suspects if not suspect.mended]
    test = _SuspectTrial(standing[0], suggest) if standing else None
    say_all("Note", result.notes)
    if result.what_if:
        say("This compares a what-if, and nothing is written. The published figures stand.")
    if suggest:
        say(test.save() if test else f"There is no suspect to test, so {suggest} was not written.")
    show(form, result, lambda: paragraphs(reconciliation_text(result), test.advice() if test else None))
    if not result.ok:
        say(reconciliation_failure(result))
        raise click.exceptions.Exit(1)


class _SuspectTrial:
    """A what-if that would test a suspect. Its rows are saved in `file`, or else printed for the user to save."""

    def __init__(self, suspect: Suspect, file: str | None) -> None:
        self._suspect, self._is_saved = suspect, file is not None
        first, rows = Path(file or "suspect.csv"), suspect.what_if.rows
        # A file holds one kind of row.
        paths = [first, *(first.with_stem(f"{first.stem}-{kind}") for kind in list(rows)[1:])]
        self._files = dict(zip(paths, map(csv_of_row, rows.values()), strict=False))

    def save(self) -> str:
        from commands.evidence.destination import write_together

        write_together({destination(path): text.encode() for path, text in self._files.items()})
        if not self._files:
            return f"Testing {self._suspect.code} takes no new row, so no file was written."
        return f"Wrote the estimate for {self._suspect.code} to {' and '.join(map(str, self._files))}."

    def advice(self) -> str:
        code, command = self._suspect.code, f"  {self._command()}"
        test = f"To test {code}, see whether this what-if closes the gap. It writes nothing:\n{command}"
        if self._is_saved or not self._files:
            return test
        saving = command_line("--suggest", next(iter(self._files)))
        return paragraphs(
            test,
            *(
                f"{path} should hold this estimate, which {saving} saves for you:\n"
                + "\n".join(f"  {printable(line)}" for line in content.splitlines())
                for path, content in self._files.items()
            ),
        )

    def _command(self) -> str:
        """The command that is running, with the suspect's what-if added, so that it compares the same things."""
        context = click.get_current_context()
        given = {name: value for name, value in context.params.items() if name not in ("form", "suggest")}
        given["with_"] += tuple(self._files)
        given["without"] += tuple(self._suspect.what_if.without)
        words = ["index-ledger", "reconcile"]
        for each in sorted(context.command.params, key=lambda each: each.multiple):  # The what-if comes last.
            values = given.get(each.name or "")
            for value in values if isinstance(values, tuple) else [values] * (values is not None):
                words += [each.opts[0]] * isinstance(each, click.Option) + [str(value)]
        return printable(command_line(*words))
