"""The commands that approve interventions, and that verify the whole ledger."""

import sys
from typing import Any

import click

from commands.cli.access import opened, writing_options
from commands.cli.options import checkpoint_options, ledger_argument, reading_options
from commands.cli.output import keep, say, show
from commands.cli.questions import answer
from commands.service import QUESTIONS


@click.command()
@ledger_argument
@click.argument("positions", metavar="[POSITION]...", nargs=-1)
@click.option("--effects/--no-effects", default=True, help="Run days again, to measure each effect.")
@writing_options
@reading_options
def approve(
    location: str,
    positions: tuple[str, ...],
    effects: bool,
    actor: str | None,
    reason: str | None,
    form: str,
    known_at: str | None,
) -> None:
    """List the interventions that wait for approval, or approve some.

    In a ledger with signers, no day is sealed until another signer has approved each intervention. A range such
    as 120-140 stands for all that wait in it.

    \b
    Example:
      index-ledger approve topix.db 412 --key sato.key
    """
    from projections.oversight.signers import positions_in_words
    from projections.presentation.words import counted

    if positions and known_at:
        raise click.UsageError("an approval is written now. Leave out --known-at, or leave out the positions")
    with opened(location, actor) as ledger:
        if not positions:
            answer(ledger, QUESTIONS["waiting"], {"known_at": known_at, "effects": effects}, form)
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


@click.command()
@ledger_argument
@checkpoint_options
@click.option("--sources", metavar="DIR", help="Check that every file that the log names is in this folder.")
@reading_options
def verify(location: str, form: str, **options: Any) -> None:
    """Recompute every hash and sealed figure from the events alone.

    It checks each signature and approval, and lists every intervention. With --timestamp-cert,
    each checkpoint's FILE.tsr is checked too. Exit 1 on any failure.

    \b
    Example:
      index-ledger verify topix.db --checkpoint august.txt --verifier-key example.com/topix+1a2b3c4d+AW...
    """
    from commands.cli.audit_text import audit_text
    from ledger.errors import CheckFailedError, NotALedgerError
    from projections.audit.verify import failed

    try:
        with opened(location, read_only=True) as ledger:
            audit = ledger.verify(**options)
    except CheckFailedError as error:  # Too damaged to open.
        audit = failed(error)
    except NotALedgerError:
        if not options["checkpoints"]:
            raise
        audit = failed(
            CheckFailedError("no ledger is there, so what the checkpoint signed is gone. Check the path")
        )
    show(form, audit, lambda: audit_text(audit))
    if audit.failure:
        if form != "table" or not sys.stdout.isatty():
            say(f"Failed: {audit.failure.message}")
        raise click.exceptions.Exit(1)
