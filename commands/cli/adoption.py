"""The `adopt` command, which takes a published index over."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from commands.cli.access import archive_option, opened, writing_options
from commands.cli.options import (
    accept_option,
    file_options,
    format_option,
    ledger_argument,
    read_options,
)
from commands.cli.output import paragraphs, say, say_all, section, show
from commands.cli.views import levels_table, steps_table
from projections.presentation.tables import table
from projections.presentation.words import counted, some

if TYPE_CHECKING:
    from commands import Adopted

_CHANGES_SHOWN = 10


@click.command()
@ledger_argument
@click.option(
    "--weights",
    metavar="FILE",
    help="A weight file of JPX's, a table of date,code,weight, or an ETF's basket.",
)
@click.option(
    "--official", metavar="PATH", required=True, help="The official closes and market values of that day."
)
@click.option(
    "--index", metavar="ID", help="The index to adopt.  [default: the one that the weights name, or topix]"
)
@click.option(
    "--all", "of_all", is_flag=True, help="Also adopt every size and sector index that --official has."
)
@click.option("--date", metavar="DATE", help="The close to adopt, where the files have several.")
@click.option("--rulebook", metavar="NAME", help="The rules that a new index is to follow.")
@click.option("--dry-run", is_flag=True, help="Show what would change, and write nothing.")
@accept_option
@archive_option
@file_options
@format_option
@writing_options
def adopt(
    location: str,
    weights: str | None,
    official: str,
    rulebook: str | None,
    of_all: bool,
    dry_run: bool,
    accept: str | None,
    archive: str | None,
    form: str,
    actor: str | None,
    reason: str | None,
    **given: Any,
) -> None:
    """Take an index over from public files, or bring it back to them.

    It derives each issue's shares from its weight, and sets the bases so that the index stands at its official
    close. Record that day's prices first. If the day is still open, it is sealed. If it is closed, no sealed
    figure changes, and the adoption applies from the first open day as a rectification.

    Without --weights it sets bases only, which starts the style indices once value fractions are on record.

    \b
    Examples:
      index-ledger adopt topix.db --weights topixweight_j.csv --official official/ --all
      index-ledger adopt topix.db --index jpx-nikkei-400 --weights basket.csv --official official/
    """

    with opened(location, actor) as ledger:
        result = ledger.adopt(
            weights=weights,
            official=official,
            accept=accept,
            options=read_options(given),
            reason=reason,
            rulebook=rulebook,
            dry_run=dry_run,
            archive=archive,
            all=of_all,
        )
    say_all("Note", result.notices)
    show(form, result, lambda: adopted_text(result))
    if result.events:
        say(outcome(result))


def adopted_text(result: Adopted) -> str:
    return paragraphs(
        section(f"Members at the close of {result.date}", _summary(result)),
        section("Largest changes", _changes_table(result)),
        section("The step in each index", steps_table(result.steps)),
        levels_table(result.levels) if result.levels else None,
    )


def outcome(result: Adopted) -> str:
    indices = len(result.started) + (result.index not in result.started and bool(result.changes))
    name = counted(indices, "index", "indices") if indices > 1 else (result.started or [result.index])[0]
    what = f"{name} at the close of {result.date}, from a list of {counted(result.issues, 'issue')}"
    if result.dry_run:
        then = f"It would apply from {result.applies}" if result.applies else "That day would be sealed"
        return f"Dry run: this would adopt {what}. {then}. Nothing was written."
    if result.applies:
        return f"Adopted {what}. It applies from {result.applies}, and no sealed figure has changed."
    return (
        f"Adopted {what}, and sealed {result.date}. Shares that come from weights are implied, not reported."
    )


def _summary(result: Adopted) -> str | None:
    if not result.changes:
        return None
    reshared = [change.code for change in result.changes if change.change == "shares"]
    groups = {
        "joined": result.joined,
        "left": result.left,
        "resized": result.resized,
        "other shares": reshared,
    }
    return "\n".join(
        f"{label:<12}  {len(codes):>5,}  {some(codes)}".rstrip() for label, codes in groups.items()
    )


def _changes_table(result: Adopted) -> str | None:
    shown = result.changes[:_CHANGES_SHOWN]
    sizes = ("old_size", "new_size") if any(change.change == "resized" for change in shown) else ()
    columns = ("code", "name", "change", "old_shares", "new_shares", *sizes, "weight_bp")
    return table(shown, columns) if shown else None
