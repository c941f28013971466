"""The commands that show a ledger to others: as files to keep, a report, the explorer and live levels."""

import json
import sys
from typing import TYPE_CHECKING, Any

import click

from commands.cli.options import (
    checkpoint_options,
    file_options,
    known_at_option,
    ledger_argument,
    opened,
    period_options,
    read_option,
)
from commands.cli.output import keep, note, say, say_all, saying_warnings
from commands.service import IndexLedger
from projections.presentation.words import counted

if TYPE_CHECKING:
    from ledger.errors import Problem

_LANGUAGES = click.Choice(["en", "ja"], case_sensitive=False)


@click.command()
@ledger_argument
@click.argument("folder", metavar="DIR")
@click.option("--date", metavar="DATE", help="The closed day.  [default: the last close]")
@click.option("--index", "indices", metavar="INDEX", multiple=True, help="Only this index. May be repeated.")
@click.option("--key", metavar="FILE", help="Sign the folder with the private key in this file.")
@known_at_option
def publish(location: str, folder: str, indices: tuple[str, ...], **options: Any) -> None:
    """Write a day's files for the indices' users.

    They go into DIR/<date>/, whole or not at all. With --key, `check-proof` can check that folder with no ledger.

    \b
    levels.csv       each index and variant at the close
    closing.csv      the constituents at the close
    opening.csv      the constituents on the next business day, at the basis
    adjustments.csv  the day's adjustments and dividends
    upcoming.csv     the changes that are announced
    notices.csv      corrections and rectifications

    \b
    Example:
      index-ledger publish demo.db published --index topix
    """
    with saying_warnings(), opened(location) as ledger:
        result = ledger.publish(folder, indices, **options)
    say_all("Note", result.notes)
    keep(result)
    done = f"Wrote {result.folder}" if result.written else f"{result.folder} is up to date"
    counts = _row_counts(result.rows)
    signed = "signed" if result.signed else "not signed"
    count = counted(len(result.indices), "index", "indices")
    say(f"{done}: {count}, as known at position {result.position}, {signed}.")
    say(f"Rows: {counts}.")


@click.command()
@ledger_argument
@click.argument("file")
@click.option("--index", "indices", metavar="INDEX", multiple=True, help="Only this index. May be repeated.")
@click.option(
    "--date",
    metavar="DATE",
    multiple=True,
    help="A day. May be repeated.  [default for .xlsx: the last close]",
)
@period_options
@click.option(
    "--sample", metavar="N", type=int, help="A workpaper of N days and N adjustments, drawn by lot."
)
@click.option("--seed", metavar="S", help="The same seed draws the same sample.  [default: 0]")
@click.option("--lang", metavar="en|ja", default="en", show_default=True, help="The workpaper's language.")
@known_at_option
@click.option("--force", is_flag=True, help="Replace FILE if it exists. A ledger or a key is never replaced.")
def export(location: str, file: str, indices: tuple[str, ...], **options: Any) -> None:
    """Write evidence to take away, in the form that FILE's extension names.

    \b
    .sqlite, .db  tables of levels, adjustments, constituents, dividends, interventions and events
    .xlsx         a workpaper whose formulas recompute the bases and levels
    .jsonl        the whole log, for `restore`

    \b
    Example:
      index-ledger export demo.db workpaper.xlsx --index topix --date 2021-07-14
      index-ledger export demo.db sample.xlsx --index topix --sample 5 --seed 2021 --lang ja
    """
    from commands.service import exports

    with opened(location) as ledger:
        result = exports.export(ledger, file, indices, **options)
    say_all("Note", result.notes)
    keep(result)
    counts = _row_counts({name: count for name, count in result.rows.items() if count})
    say(f"Wrote {result.file}, as known at position {result.position}. Rows: {counts}.")


def _row_counts(rows: dict[str, int]) -> str:
    return ", ".join(f"{name.removesuffix('.csv')} {count:,}" for name, count in rows.items())


@click.command()
@ledger_argument
@click.argument("file", required=False)
@click.option("--out", metavar="FILE", help="The same as FILE.  [default: standard output]")
@click.option("--lang", type=_LANGUAGES, default="en", show_default=True, help="Japanese has Tokyo time.")
@period_options
@checkpoint_options
@known_at_option
def report(location: str, file: str | None, out: str | None, **options: Any) -> None:
    """Write a period's compliance report, as one HTML file.

    For a PDF, open that file in a browser and print it.

    If verification fails, the report is still written and says so, and the exit status is 1.

    \b
    Example:
      index-ledger report demo.db october.html --from 2021-10-01 --to 2021-10-31
    """
    from commands.web import report as reporting
    from ledger.errors import CheckFailedError, NotALedgerError

    if file and out and file != out:
        raise click.UsageError("name the file once: as FILE, or with --out")
    out = None if (file or out) == "-" else file or out
    if keep(None) and not out:
        raise click.UsageError("with --format json, name a FILE for the report")
    try:
        with opened(location, read_only=True) as ledger:
            result = reporting.report(ledger, out, **options)
    except (CheckFailedError, NotALedgerError) as error:
        result = reporting.report_of_unopened(location, error, out, **options)
    keep({"file": out, "ok": result.audit.ok, "failure": result.audit.failure})
    if out:
        say(f"Wrote {out}.")
    else:
        sys.stdout.flush()
        # The file says that it is UTF-8, whatever the console is.
        sys.stdout.buffer.write(result.html.encode())
    if result.audit.failure:
        say(f"Failed: {result.audit.failure.message}")
        raise click.exceptions.Exit(1)


@click.command()
@ledger_argument
@click.option("--host", default="127.0.0.1", show_default=True, help="Any but loopback needs a token.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 picks one.")
@click.option("--token", envvar="INDEX_LEDGER_TOKEN", show_envvar=True, help="What visitors must give.")
@click.option(
    "--allow-host",
    "allowed_hosts",
    metavar="NAME",
    multiple=True,
    help="A name that people reach the server by. Needs a token. May be repeated.",
)
@click.option(
    "--official",
    metavar="PATH",
    multiple=True,
    help="A file or folder of official values, for the Reconcile page. May be repeated.",
)
@click.option(
    "--tolerance-bp", default="1", show_default=True, help="The widest gap that the Reconcile page accepts."
)
@read_option("--index", needs="official", help="The index, for an official history that names none.")
@file_options(needs="official")
@click.option("--lang", type=_LANGUAGES, help="The pages' language.  [default: what the browser asks for]")
@checkpoint_options
def serve(location: str, **options: Any) -> None:
    """Explore the ledger in a browser, and as JSON. It never writes.

    Prints its URL once it listens. Ctrl-C stops it.

    \b
    Example:
      index-ledger serve demo.db --port 8000
    """
    from commands.web import server

    def announce(url: str) -> None:
        click.echo(url)
        say("The explorer is listening, read-only. Ctrl-C stops it.")

    with IndexLedger(location, read_only=True) as ledger:
        server.serve(ledger, on_listening=announce, **options)


@click.command()
@ledger_argument
@click.argument("indices", metavar="[INDEX]...", nargs=-1)
@click.option("--date", metavar="DATE", help="The day of the ticks.  [default: the next open day]")
@click.option(
    "--closing", is_flag=True, help="At the end, give the close-only indices and every variant too."
)
def live(location: str, indices: tuple[str, ...], date: str | None, closing: bool) -> None:
    """Turn ticks on standard input into live price levels.

    Both are JSON Lines. Levels come at each guidebook's interval, by the ticks' own time, and once more at the
    end of input. A bad line is reported and skipped. Nothing is written to the ledger.

    \b
    A tick:
      {"time": "2021-11-08T09:00:01+09:00", "code": "1001", "price": 2345, "type": "trade"}

    \b
    Example:
      index-ledger live demo.db jpx-nikkei-400 < ticks.jsonl
    """
    from commands.service.live_feed import lines_of
    from commands.service.live_feed import live as live_levels
    from ledger.numbers import text

    def skip(problem: "Problem") -> None:
        say(f"Skipped line {problem.row}: {problem.cause}")

    with opened(location, read_only=True) as ledger:
        levels = live_levels(
            ledger,
            lines_of(sys.stdin.buffer),
            indices,
            date=date,
            closing=closing,
            on_bad_line=skip,
            on_note=lambda words: note("Note", words),
        )
    for level in levels:
        line: dict[str, object] = {
            "time": level.time.isoformat(),
            "index": level.index,
            "level": text(level.level),
        }
        if level.final:
            line |= {"variant": level.variant, "final": True} if closing else {"final": True}
        sys.stdout.write(f"{json.dumps(line)}\n")
        sys.stdout.flush()
