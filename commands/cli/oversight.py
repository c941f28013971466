"""The commands that show what was recorded, by whom, and whether it holds."""

import sys
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import click

from commands.cli.access import opened
from commands.cli.options import checkpoint_options, ledger_argument, period_options, reading_options
from commands.cli.output import say, show

if TYPE_CHECKING:
    pass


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
    from commands.rows import table
    from projections.queries.pending import PendingFact

    with opened(location) as ledger:
        rows = ledger.pending(known_at=known_at)
    columns = ("applies", "position", "type", "announced", "summary", "note", "problem")
    show(
        form,
        rows,
        rows,
        PendingFact.__struct_fields__,
        lambda: table(rows, columns) if rows else "Nothing is pending.",
    )


@click.command()
@ledger_argument
@click.option("--code", help="Only events that name this issue.")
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
    from commands.cli.oversight_text import events_table
    from projections.queries.events import LoggedEvent

    if date:
        filters |= {"start": date, "end": date}
    if position:
        first, dash, last = position.partition("-")
        if not (first + last).isdecimal():
            raise click.UsageError("--position takes a number, or a range such as 120-140 or 120-")
        filters |= {
            "first_position": int(first or 1),
            "last_position": int(last) if last else None if dash else int(first),
        }
    with opened(location) as ledger:
        rows = ledger.log(**filters)
    show(form, rows, rows, LoggedEvent.__struct_fields__[:-1], lambda: events_table(rows))


@click.command()
@ledger_argument
@checkpoint_options
@reading_options
def verify(location: str, form: str, **options: Any) -> None:
    """Recompute every hash and sealed figure from the events alone.

    With --timestamp-cert, each checkpoint's FILE.tsr is checked too. Exit 1 on any failure.

    \b
    Example:
      index-ledger verify topix.db --checkpoint august.txt --verifier-key example.com/topix+1a2b3c4d+AW...
    """
    from commands.cli.audit_text import audit_text
    from ledger.errors import CheckFailedError, NotALedgerError
    from projections.queries.audit import failed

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
