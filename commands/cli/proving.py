"""The commands that make and check signed proofs."""

from typing import TYPE_CHECKING

import click

from commands.cli.access import opened
from commands.cli.options import certificate_option, format_option, known_at_option, ledger_argument
from commands.cli.output import heading, show

if TYPE_CHECKING:
    pass


_key_option = click.option("--key", metavar="FILE", required=True, help="The private key's file.")


@click.command()
@click.argument("name")
@click.option(
    "--out", metavar="FILE", required=True, help="Where to write the private key. Never overwritten."
)
def keygen(name: str, out: str) -> None:
    """Make a signing key, and print its verifier key.

    Give the verifier key to auditors. Keep the file secret.

    \b
    Example:
      index-ledger keygen example.com/topix --out topix.key
    """
    from commands import proving

    click.echo(proving.keygen(name, out))


@click.command()
@ledger_argument
@_key_option
@click.option("--out", metavar="FILE", help="Also write the checkpoint here. Never overwritten.")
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

    Keep it where the ledger's holder cannot change it: only then does it show a rewrite.

    \b
    Example:
      index-ledger checkpoint topix.db --key topix.key > august.txt
    """
    from commands import proving

    if (timestamp_url or timestamp_certificate) and not (timestamp_url and timestamp_certificate and out):
        raise click.UsageError("a timestamp needs all of --timestamp-url, --timestamp-cert and --out")
    with opened(location, read_only=True) as ledger:
        note = ledger.checkpoint(key, known_at=known_at)
    files = {out: note.encode()} if out else {}
    if timestamp_url and timestamp_certificate:
        files[f"{out}.tsr"] = proving.timestamp(note, timestamp_url, timestamp_certificate)
    proving.write_all_new(files)
    click.echo(note, nl=False)


@click.command()
@ledger_argument
@click.argument("index")
@click.option("--date", metavar="DATE", required=True, help="The closed day.")
@_key_option
@known_at_option
def prove(location: str, index: str, date: str, key: str, known_at: str | None) -> None:
    """Print a small receipt for one day's figures.

    \b
    Example:
      index-ledger prove topix.db topix --date 2025-08-28 --key topix.key > receipt.txt
    """
    with opened(location) as ledger:
        receipt = ledger.prove(index, date, key, known_at=known_at)
    click.echo(receipt, nl=False)


@click.command("check-proof")
@click.argument("file")
@click.option("--verifier-key", "keys", metavar="KEY", multiple=True, required=True, help="The signer's key.")
@format_option
def check_proof(file: str, keys: tuple[str, ...], form: str) -> None:
    """Check a receipt with no ledger at hand; print its figures.

    \b
    Example:
      index-ledger check-proof receipt.txt --verifier-key example.com/topix+1a2b3c4d+AW...
    """
    from commands import proving
    from commands.rows import printable, table
    from projections.queries.levels import Level

    day = proving.check_proof(file, keys)
    words = (
        f"They are event {day.position:,} of {day.log_size:,} in {day.origin}, signed by {', '.join(day.signers)}, "
        f"and were sealed by {day.actor} at {day.sealed:%Y-%m-%d %H:%M:%S} UTC."
    )
    columns = Level.__struct_fields__
    title = heading(f"The receipt holds. It proves these figures for {day.date}.")
    show(
        form,
        day,
        day.levels,
        columns,
        lambda: f"{title}\n{printable(words)}\n\n{table(day.levels, columns[1:])}",
    )
