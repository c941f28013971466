"""The commands that put mistakes right, and that approve what another signer has done."""

from typing import TYPE_CHECKING, Any

import click

from commands.cli.options import (
    archive_option,
    file_options,
    format_option,
    ledger_argument,
    opened,
    options_for,
    what_if_options,
    writing_options,
)
from commands.cli.output import echo, keep, say, say_all
from commands.cli.questions import answer, given_only
from commands.cli.views.figures import steps_table
from commands.cli.views.layout import paragraphs, section
from commands.service import QUESTIONS
from projections.presentation.tables import table
from projections.presentation.words import counted

if TYPE_CHECKING:
    from commands import Rectified


def _required(reason: str | None) -> str:
    if not reason:
        raise click.UsageError("say why, with --reason")
    return reason


@click.command()
@ledger_argument
@click.argument("targets", metavar="POSITION_OR_ID...", nargs=-1, required=True)
@writing_options
def withdraw(location: str, targets: tuple[str, ...], reason: str | None) -> None:
    """Take back facts before they apply. Needs --reason.

    The fact and its withdrawal both stay in the log. `pending` lists positions and ids. For a fact that has
    applied already, use `rectify`.

    \b
    Example:
      index-ledger withdraw topix.db offer-17 --reason "keyed against the wrong issue"
    """
    why = _required(reason)
    with opened(location) as ledger:
        said = ledger.withdraw(*targets, reason=why)
        position = ledger.position
    keep({"position": position, "notices": said.done, "warnings": said.warnings})
    for line in said.done:
        say(line[0].upper() + line[1:])
    say_all("Warning", said.warnings)


@click.command()
@ledger_argument
@what_if_options
@click.option(
    "--from", "start", metavar="DATE", help="Leave alone the differences that begin before this day."
)
@click.option("--dry-run", is_flag=True, help="Show what would be taken up and each step, and write nothing.")
@archive_option
@file_options(needs="with_", only_warns=True)
@writing_options
def rectify(location: str, start: str | None, dry_run: bool, reason: str | None, **given: Any) -> None:
    """Put sealed mistakes right, going forward. Needs --reason.

    No sealed figure moves. From the first open day, every figure is that of a ledger that never had the
    mistakes. It always takes up the late facts and corrected prices that are on record.

    \b
    Example:
      index-ledger rectify topix.db --with actions.csv --reason "the rights price was 500, not 50"
    """
    why = reason or "a dry run" if dry_run else _required(reason)
    with opened(location) as ledger:
        result = ledger.rectify(start=start, reason=why, dry_run=dry_run, **given)
    keep(result)
    say_all("Note", result.notices)
    say_all("Warning", result.warnings)
    if result.position is None:
        say(f"There is nothing to take up{f' from {start} on' if start else ''}, so nothing was written.")
        return
    echo(_rectified_text(result))
    applies = f" from {result.applies}" if result.applies else ""
    if dry_run:
        say(f"This would apply{applies}. Nothing was written.")
    else:
        say(f"Rectified at position {result.position}. It applies{applies}, and no sealed figure has moved.")


@click.command()
@ledger_argument
@writing_options
def upgrade(location: str, reason: str | None) -> None:
    """Take an older ledger to today's format and rules. Needs --reason.

    Sealed days keep the rules that sealed them. Afterwards, earlier releases cannot read the ledger.

    \b
    Example:
      index-ledger upgrade topix.db --reason "approved by the index committee"
    """
    why = _required(reason)
    with opened(location) as ledger:
        result = ledger.upgrade(reason=why)
    keep(result)
    say_all("Warning", result.notices)
    versions = f"format {result.format} and calculation {result.calculation}"
    if result.position is None:
        say(f"The ledger is at {versions} already, so nothing was written.")
    else:
        applies = f" The new rules apply from {result.applies}." if result.applies else ""
        say(f"Upgraded to {versions} at position {result.position}.{applies}")


def _rectified_text(result: "Rectified") -> str:
    return paragraphs(
        section("Taken up", table(result.taken_up, ("position", "kind", "first_day", "replaces", "summary"))),
        section(f"The step in each index, at the close of {result.last_closed}", steps_table(result.steps)),
    )


@click.command()
@ledger_argument
@click.argument("positions", metavar="[POSITION]...", nargs=-1)
@options_for(QUESTIONS["waiting"].parameters)
@writing_options
@format_option
def approve(location: str, positions: tuple[str, ...], reason: str | None, form: str, **given: Any) -> None:
    """List the interventions that wait for approval, or approve some.

    In a ledger with signers, no day is sealed until another signer has approved each intervention. A range such
    as 120-140 stands for all that wait in it.

    \b
    Example:
      index-ledger approve topix.db 412 --key sato.key
    """
    from projections.oversight.signers import positions_in_words

    if positions and given["known_at"]:
        raise click.UsageError("an approval is written now. Leave out --known-at, or leave out the positions")
    with opened(location) as ledger:
        if not positions:
            answer(ledger, QUESTIONS["waiting"], given_only(given), form)
            return
        approved = ledger.approve(*positions, reason=reason)
        left = [row.position for row in ledger.waiting(effects=False)]
        keep({"approved": approved, "waiting": left, "position": ledger.position})
    said = f"Approved {positions_in_words(approved)}." if approved else "That was approved already."
    say(
        f"{said} Still waiting: {counted(len(left), 'intervention')}."
        if left
        else f"{said} Nothing else is waiting."
    )
