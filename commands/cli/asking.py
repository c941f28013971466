"""The commands that ask a ledger about its figures."""

from typing import TYPE_CHECKING, Any

import click

from commands.cli.access import opened
from commands.cli.mending import what_if_options
from commands.cli.options import ledger_argument, period_options, reading_options
from commands.cli.output import say, say_all, show

if TYPE_CHECKING:
    from commands.service import IndexLedger


def _note_if_no_dividends(ledger: "IndexLedger", supposed: tuple[str, ...] = ()) -> None:
    if not supposed and not ledger._reading(None, lambda reader: reader.state.has_dividends):
        say("Note: no dividend is on record, so the total and net returns follow the prices alone.")


@click.command()
@ledger_argument
@click.option("--as-of", metavar="DATE", help="The day of the levels.  [default: the last close]")
@reading_options
def indices(location: str, as_of: str | None, form: str, known_at: str | None) -> None:
    """List the indices, with their rulebooks and latest levels.

    \b
    Example:
      index-ledger indices demo.db
    """
    from commands.presentation.rows import table
    from projections.queries.levels import IndexSummary

    with opened(location) as ledger:
        rows = ledger.indices(as_of=as_of, known_at=known_at)
    columns = ("index", "name", "rulebook", "status", "last_day", "level", "constituents")
    show(form, rows, rows, IndexSummary.__struct_fields__, lambda: table(rows, columns))


@click.command()
@ledger_argument
@click.argument("names", metavar="[INDEX]...", nargs=-1)
@period_options
@click.option(
    "--restated", is_flag=True, help="Add what the levels would be had every correction come in time."
)
@what_if_options
@reading_options
def levels(
    location: str,
    names: tuple[str, ...],
    start: str | None,
    end: str | None,
    restated: bool,
    with_: tuple[str, ...],
    without: tuple[str, ...],
    form: str,
    known_at: str | None,
) -> None:
    """Show the published levels, market values and bases.

    With --restated, --with or --without, the levels of a what-if stand beside them.

    \b
    Example:
      index-ledger levels demo.db topix jpx-nikkei-400 --from 2021-11-01
    """
    from commands.cli import views
    from projections.queries.levels import Level

    if not (restated or with_ or without):
        with opened(location) as ledger:
            rows = ledger.levels(*names, start=start, end=end, known_at=known_at)
            _note_if_no_dividends(ledger)
        show(form, rows, rows, Level.__struct_fields__, lambda: views.levels_table(rows))
        return
    from commands.cli.mending_text import restated_text
    from projections.queries.restated import RestatedLevel

    with opened(location) as ledger:
        both, causes = ledger._restated(names, start, end, known_at, with_, without, None)
    say("The restated figures are a what-if, and nothing is written. The published ones stand.")
    if form != "table":  # The table has its own list of causes.
        say_all(
            "Note",
            [f"position {at} is {words}" for at, words in causes.items() if words.startswith("supposed")],
        )
    show(form, both, both, RestatedLevel.__struct_fields__, lambda: restated_text(both, causes))


@click.command()
@ledger_argument
@click.argument("index")
@click.option("--as-of", metavar="DATE", required=True, help="The day. An open one gives a pro-forma.")
@what_if_options
@reading_options
def state(location: str, index: str, as_of: str, form: str, **options: Any) -> None:
    """Show an index's constituents, bases and levels at a close.

    \b
    Example:
      index-ledger state demo.db topix-core30 --as-of 2021-09-30
    """
    from commands.cli import views
    from projections.queries.state import Constituent

    with opened(location) as ledger:
        result = ledger.state(index, as_of, **options)
        _note_if_no_dividends(ledger, options["with_"])
    if result.note:
        say(f"Note: {result.note}")
    show(form, result, result.constituents, Constituent.__struct_fields__, lambda: views.state_text(result))


@click.command()
@ledger_argument
@click.argument("index")
@click.option("--date", metavar="DATE", required=True, help="The day.")
@what_if_options
@reading_options
def explain(location: str, index: str, date: str, form: str, **options: Any) -> None:
    """Trace a day's base from old to new, with each event and rule.

    \b
    Example:
      index-ledger explain demo.db topix --date 2021-09-29
    """
    from commands.cli import views
    from projections.queries.lines import AdjustmentLine

    with opened(location) as ledger:
        result = ledger.explain(index, date, **options)
        _note_if_no_dividends(ledger, options["with_"])
    if result.note:
        say(f"Note: {result.note}")
    show(
        form,
        result,
        result.adjustments,
        AdjustmentLine.__struct_fields__,
        lambda: views.explanation_text(result),
    )


@click.command()
@ledger_argument
@click.argument("index")
@period_options
@click.option(
    "--known-from", metavar="WHEN", help="Take the --from side as known then.  [default: --known-at]"
)
@reading_options
def diff(
    location: str,
    index: str,
    start: str | None,
    end: str | None,
    known_from: str | None,
    form: str,
    known_at: str | None,
) -> None:
    """Show what changed in an index, and which events did it.

    Give two dates, or one date and --known-from to compare two moments of knowledge.

    \b
    Example:
      index-ledger diff demo.db jpx-nikkei-400 --from 2021-08-30 --to 2021-08-31
    """
    from commands.cli import views
    from projections.queries.diff import Change

    first, last = start or end, end or start
    if not (first and last) or not (known_from or (start and end)):
        raise click.UsageError("give --from and --to, or one of them with --known-from")
    with opened(location) as ledger:
        result = ledger.diff(index, first, last, known_from=known_from, known_at=known_at)
    show(form, result, result.changes, Change.__struct_fields__, lambda: views.difference_text(result))
