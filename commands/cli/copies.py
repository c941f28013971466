"""The commands that make another copy of a ledger."""

import click

from commands.cli.options import format_option, ledger_argument
from commands.cli.output import keep, progress_bars, say, show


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
    from projections.presentation.tables import printable
    from projections.presentation.words import counted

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
