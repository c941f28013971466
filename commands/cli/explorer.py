"""The commands that show a ledger to an auditor: in a browser, and on paper."""

import inspect
import sys
from pathlib import Path
from typing import Any

import click

from commands.cli.access import opened
from commands.cli.options import (
    checkpoint_options,
    file_options,
    known_at_option,
    ledger_argument,
    period_options,
    what_if_read_options,
)
from commands.cli.output import keep, say

_LANGUAGES = click.Choice(["en", "ja"], case_sensitive=False)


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
@click.option("--index", help="The index, for an official history that names none.")
@file_options
@click.option("--lang", type=_LANGUAGES, help="The pages' language.  [default: what the browser asks for]")
@checkpoint_options
def serve(location: str, **options: Any) -> None:
    """Explore the ledger in a browser, and as JSON. It never writes.

    Prints its URL once it listens. Ctrl-C stops it.

    \b
    Example:
      index-ledger serve demo.db --port 8000
    """
    from commands.service import IndexLedger
    from commands.web import server

    def announce(url: str) -> None:
        click.echo(url)
        say("The explorer is listening, read-only. Ctrl-C stops it.")

    own = inspect.signature(server.serve).parameters
    for_files = {name: options.pop(name) for name in list(options) if name not in own}
    options["options"] = what_if_read_options(for_files, options["official"])
    with IndexLedger(location, read_only=True) as ledger:
        server.serve(ledger, on_listening=announce, **options)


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
    from commands.arguments import to_period
    from commands.evidence.report import report_destination
    from commands.web import report as reporting
    from ledger.errors import CheckFailedError
    from ledger.stores import is_url
    from projections.audit.verify import failed

    if file and out and file != out:
        raise click.UsageError("name the file once: as FILE, or with --out")
    out = None if (file or out) == "-" else file or out
    if keep(None) and not out:
        raise click.UsageError("with --format json, name a FILE for the report")
    try:
        with opened(location, read_only=True) as ledger:
            result = reporting.report(ledger, out, **options)
    except CheckFailedError as error:  # Too damaged to open.
        inputs = (options[name] for name in ("checkpoints", "verifier_keys", "timestamp_certificate"))
        target = report_destination(out, Path(location), *inputs) if out else None
        name = "the ledger" if is_url(location) else Path(location).name
        period = to_period(options["start"], options["end"])
        result = reporting.written(target, name, failed(error), period, lang=options["lang"])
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
