"""The commands that make and check signed proofs."""

from typing import Any

import click

from commands.cli.access import opened
from commands.cli.options import certificate_option, format_option, known_at_option, ledger_argument
from commands.cli.output import heading, keep, say_all, saying_warnings, show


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
    from projections.presentation.tables import printable, table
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
