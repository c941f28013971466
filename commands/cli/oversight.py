"""The commands that show what was recorded, by whom, and whether it holds."""

import sys
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import click

from commands.cli.access import opened, writing_options
from commands.cli.options import checkpoint_options, ledger_argument, period_options, reading_options
from commands.cli.output import say, show

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from projections.oversight.records import Intervention


_VERIFY_COLUMNS = ("ok", "events", "days", "figures", "reviews", "first_day", "last_day", "root", "failure")


@click.command()
@ledger_argument
@reading_options
def pending(location: str, form: str, known_at: str | None) -> None:
    """List the facts yet to apply, and the day each will.

    \b
    Example:
      index-ledger pending demo.db
    """
    from commands.cli.oversight_text import pending_table
    from projections.queries.pending import PendingFact

    with opened(location) as ledger:
        rows = ledger.pending(known_at=known_at)
    show(
        form,
        rows,
        rows,
        PendingFact.__struct_fields__,
        lambda: pending_table(rows),
    )


@click.command()
@ledger_argument
@click.option("--index", help="Only those that may concern this index.")
@period_options
@reading_options
def corrections(location: str, form: str, **filters: Any) -> None:
    """List every intervention: old and new, who, why, and its effect.

    An intervention is a replaced or corrected price, a revised, withdrawn or late fact, a restated security, an
    override, `applies`, --accept, an adoption, a rectification, an upgrade or a change of signers.

    \b
    Example:
      index-ledger corrections demo.db --from 2021-10-01
    """
    from commands.cli.oversight_text import interventions_text

    with opened(location) as ledger:
        rows = ledger.interventions(**filters)
    _show_interventions(form, rows, lambda: interventions_text(rows) or "No intervention is on record.")


@click.command()
@ledger_argument
@click.argument("positions", metavar="[POSITION]...", nargs=-1)
@writing_options
@reading_options
def approve(
    location: str,
    positions: tuple[str, ...],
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
    from commands.cli.oversight_text import waiting_text
    from projections.oversight.four_eyes import positions_in_words
    from projections.presentation.words import counted

    if positions and known_at:
        raise click.UsageError("an approval is written now. Leave out --known-at, or leave out the positions")
    with opened(location, actor) as ledger:
        if not positions:
            rows = ledger.waiting(known_at=known_at)
            _show_interventions(form, rows, lambda: waiting_text(rows))
            return
        approved = ledger.approve(*positions, reason=reason)
        left = sum(row.approval == "waiting" for row in ledger.interventions(effects=False))
    said = f"Approved {positions_in_words(approved)}." if approved else "That was approved already."
    say(
        f"{said} Still waiting: {counted(left, 'intervention')}."
        if left
        else f"{said} Nothing else is waiting."
    )


def _show_interventions(form: str, rows: "Sequence[Intervention]", as_text: "Callable[[], str]") -> None:
    from commands.cli.oversight_text import INTERVENTION_COLUMNS, in_full

    show(form, rows, map(in_full, rows), INTERVENTION_COLUMNS, as_text)


@click.command()
@ledger_argument
@click.option("--code", help="Only events that name this issue, with its price on each day.")
@click.option("--actor", help="Only events that this actor wrote.")
@click.option("--index", help="Only events that name this index.")
@click.option("--type", "types", multiple=True, help="Only this event type, or action type. May be repeated.")
@click.option("--date", metavar="DATE", help="Only events about this day.")
@period_options
@click.option("--position", metavar="N[-M]", help="Only this position, or this range of positions.")
@reading_options
def log(location: str, date: str | None, position: str | None, form: str, **filters: Any) -> None:
    """List the events: who, when, why and from which row.

    \b
    Example:
      index-ledger log demo.db --code 1002 --type actions
    """
    from commands.arguments import to_range
    from commands.cli.oversight_text import events_table
    from projections.queries.events import LoggedEvent

    if date:
        filters |= {"start": date, "end": date}
    if position:
        if not position.replace("-", "", 1).isdecimal():
            raise click.UsageError("--position takes a number, or a range such as 120-140 or 120-")
        filters["first_position"], filters["last_position"] = to_range(position)
    with opened(location) as ledger:
        rows = ledger.log(**filters)
    show(form, rows, rows, LoggedEvent.__struct_fields__[:-1], lambda: events_table(rows))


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
    row = {name: getattr(audit, name) for name in _VERIFY_COLUMNS} | {
        "failure": audit.failure and audit.failure.message
    }
    show(form, audit, [SimpleNamespace(**row)], _VERIFY_COLUMNS, lambda: audit_text(audit))
    if audit.failure:
        if form != "table" or not sys.stdout.isatty():
            say(f"Failed: {audit.failure.message}")
        raise click.exceptions.Exit(1)
