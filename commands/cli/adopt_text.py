"""An adoption as text for a terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands.cli.layout import paragraphs, section
from commands.cli.mending_text import steps_table
from commands.cli.views import levels_table
from commands.presentation.rows import table
from projections.presentation.words import counted, some

if TYPE_CHECKING:
    from commands.writing.adopt import Adopted

_CHANGES_SHOWN = 10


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
