"""The commands that verify a ledger, make and check signed proofs, and keep another copy of it."""

import sys
from typing import Any

import click

from commands.cli.options import (
    certificate_option,
    checkpoint_options,
    format_option,
    known_at_option,
    ledger_argument,
    opened,
    reading_options,
)
from commands.cli.output import keep, progress_bars, say, say_all, saying_warnings, show
from commands.cli.views.layout import heading
from projections.presentation.tables import printable, table
from projections.presentation.words import counted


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
      index-ledger verify topix.db --checkpoint august.txt --verifier-key verifier.key
    """
    from commands.cli.views.audit import audit_text
    from commands.service.ledger import audit_of_unopened
    from ledger.errors import CheckFailedError, NotALedgerError

    try:
        with opened(location, read_only=True) as ledger:
            audit = ledger.verify(**options)
    except (CheckFailedError, NotALedgerError) as error:
        audit = audit_of_unopened(error, options["checkpoints"])
    show(form, audit, lambda: audit_text(audit))
    if audit.failure:
        if form != "table" or not sys.stdout.isatty():
            say(f"Failed: {audit.failure.message}")
        raise click.exceptions.Exit(1)


@click.command()
@click.argument("name")
@click.option("--out", metavar="FILE", required=True, help="The new file for the private key.")
def keygen(name: str, out: str) -> None:
    """Make a signing key, and print its verifier key.

    Give the verifier key to your auditors, and keep the file secret.

    \b
    Example:
      index-ledger keygen example.com/topix --out topix.key
    """
    from commands.evidence import proofs

    with saying_warnings():
        verifier_key = proofs.keygen(name, out)
    keep({"file": out, "verifier_key": verifier_key})
    click.echo(verifier_key)


@click.command()
@ledger_argument
@click.option("--key", metavar="FILE", required=True, help="The private key's file.")
@click.option("--out", metavar="FILE", help="Also write it to this file, which must be new.")
@click.option(
    "--timestamp-url", metavar="URL", help="An RFC 3161 authority. Its answer is written to FILE.tsr."
)
@certificate_option
@known_at_option
def checkpoint(
    location: str,
    key: str,
    out: str | None,
    timestamp_url: str | None,
    timestamp_certificate: str | None,
    known_at: str | None,
) -> None:
    """Print a signed checkpoint of the whole log.

    A checkpoint shows a later rewrite only if it is kept where the ledger's holder cannot change it.
    A history that conflicts with the last one that this key signed for this ledger is refused (exit 1).

    \b
    Example:
      index-ledger checkpoint topix.db --key topix.key --out august.txt
    """
    from commands.evidence import proofs
    from commands.evidence.destination import Destination, write_together
    from ledger.stores.file_kinds import Kind

    if (timestamp_url or timestamp_certificate) and not (timestamp_url and timestamp_certificate and out):
        raise click.UsageError("a timestamp needs all of --timestamp-url, --timestamp-cert and --out")
    file = Destination(out, kind=Kind.CHECKPOINT, replace="never") if out else None
    stamp_file = Destination(f"{out}.tsr", replace="never") if timestamp_url else None
    with saying_warnings(), opened(location, read_only=True) as ledger:
        note = ledger.checkpoint(key, known_at=known_at)
    files = {file: note.encode()} if file else {}
    if stamp_file and timestamp_url and timestamp_certificate:
        files[stamp_file] = proofs.timestamp(note, timestamp_url, timestamp_certificate)
    write_together(files)
    keep({"file": out, "checkpoint": note})
    click.echo(note, nl=False)


@click.command()
@ledger_argument
@click.argument("index")
@click.option("--date", metavar="DATE", help="The closed day.  [default: the last close]")
@click.option("--key", metavar="FILE", help="Sign a new checkpoint with the private key in this file.")
@click.option(
    "--checkpoint",
    metavar="PATH",
    help="Use this checkpoint instead. Of those in a folder, the earliest that covers the day is used.",
)
@click.option(
    "--verifier-key",
    "verifier_keys",
    metavar="KEY",
    multiple=True,
    help="Check the checkpoint's signature too.",
)
@click.option("--out", metavar="FILE", help="Also write it to this file, which must be new.")
@known_at_option
def prove(location: str, index: str, date: str | None, out: str | None, **options: Any) -> None:
    """Print a small receipt for one day's figures.

    The receipt ties the day's seal to a signed checkpoint: a new one, or one that exists already.

    \b
    Examples:
      index-ledger prove topix.db topix --date 2025-08-28 --key topix.key --out receipt.txt
      index-ledger prove topix.db topix --date 2025-08-28 --checkpoint august.txt --out receipt.txt
    """
    from commands.evidence.destination import Destination
    from ledger.stores.file_kinds import Kind

    file = Destination(out, kind=Kind.RECEIPT, replace="never") if out else None
    with saying_warnings(), opened(location) as ledger:
        receipt = ledger.prove(index, date, **options)
    if file:
        file.write(receipt.encode())
    keep({"file": out, "receipt": receipt})
    click.echo(receipt, nl=False)


@click.command("check-proof")
@click.argument("file", metavar="FILE|FOLDER")
@click.option(
    "--verifier-key",
    "keys",
    metavar="KEY",
    multiple=True,
    required=True,
    help="The signer's verifier key, which `keygen` printed, or a file that holds it.",
)
@format_option
def check_proof(file: str, keys: tuple[str, ...], form: str) -> None:
    """Check a receipt or a published folder without a ledger.

    For a day's folder from `publish`, it adds up the constituents, works out each level, and holds both to the
    signed seal. It then says what that does not prove.

    \b
    Examples:
      index-ledger check-proof published/2025-08-28 --verifier-key verifier.key
      index-ledger check-proof receipt.txt --verifier-key example.com/topix+1a2b3c4d+AW...
    """
    from commands.evidence import proofs
    from projections.queries.levels import Level

    day = proofs.check_proof(file, keys)
    words = (
        f"They are event {day.position:,} of {day.log_size:,} in {day.origin}, signed by {', '.join(day.signers)}, "
        f"and were sealed by {day.actor} at {day.sealed:%Y-%m-%d %H:%M:%S} UTC."
    )
    limits = "".join(f"\n\n{printable(note)}" for note in day.notes)
    columns = Level.__struct_fields__
    verdict = "The folder holds. Its constituents give" if day.notes else "The receipt holds. It proves"
    title = heading(f"{verdict} these figures for {day.date}.")
    show(
        form,
        day,
        lambda: f"{title}\n{printable(words)}\n\n{table(day.levels, columns[1:])}" + limits,
    )
    say_all("Note", day.notes if form == "csv" else ())


@click.command()
@click.argument("source", metavar="SOURCE")
@click.argument("copy", metavar="COPY")
@click.option(
    "--compare-all",
    is_flag=True,
    help="Read every old event of SOURCE again, to find damage that left its hashes as they were.",
)
@format_option
def mirror(source: str, copy: str, compare_all: bool, form: str) -> None:
    """Make or extend your own checked COPY of a ledger.

    Each is a SQLite path or a postgresql:// URL. Only the new events are taken, and they are verified before they
    are kept. If SOURCE was rewritten, cut back or does not verify, the exit status is 1 and COPY is left as it was.

    \b
    Example:
      index-ledger mirror postgresql://auditor@db.example/topix topix-copy.db
    """
    from commands.evidence import copies

    with progress_bars() as progress:
        result = copies.mirror(source, copy, compare_all=compare_all, progress=progress)
    news = (
        f"Verified and kept {counted(result.new_events, 'new event')}, "
        f"with {counted(result.new_days, 'closed day')} and {counted(result.new_reviews, 'review')}."
        if result.new_events
        else "The source has nothing new, and still agrees with the copy."
    )
    days = f" and the days through {result.last_day}" if result.last_day else ""
    holding = f"{result.copy} holds {counted(result.events, 'event')}{days}. Its root is {result.root}."
    show(form, result, lambda: f"{news}\n{printable(holding)}")


@click.command()
@ledger_argument
@click.argument("file", metavar="FILE.jsonl")
def restore(location: str, file: str) -> None:
    """Build a new LEDGER from an exported log, with the same root.

    A file that was cut, edited or reordered is refused, and nothing is created.

    \b
    Example:
      index-ledger restore postgresql://ledger@db.example/topix backup.jsonl
    """
    from commands.evidence import copies

    with progress_bars() as progress:
        result = copies.restore(location, file, progress=progress)
    keep(result)
    say(f"Restored {result.events:,} events to {result.ledger}, with root {result.root}.")
    say("Next, `verify` it against a checkpoint of the original.")
