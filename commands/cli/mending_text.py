"""A rectification and a what-if as text for a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from commands.cli.layout import paragraphs, section
from commands.presentation.rows import grid, table
from projections.presentation.words import counted

if TYPE_CHECKING:
    from commands.writing.rectify import Rectified
    from projections.interventions.steps import LevelStep
    from projections.presentation.results import Rows
    from projections.queries.restated import RestatedLevel


def rectified_text(result: Rectified) -> str:
    return paragraphs(
        section("Taken up", table(result.taken_up, ("position", "kind", "first_day", "replaces", "summary"))),
        section(f"The step in each index, at the close of {result.last_closed}", steps_table(result.steps)),
    )


def steps_table(steps: Sequence[LevelStep]) -> str | None:
    """A row for each index that moves, from its three variants."""
    rows, still = [], 0
    for price, total, net in zip(steps[::3], steps[1::3], steps[2::3], strict=True):
        if all(step.before == step.after for step in (price, total, net)):
            still += 1
            continue
        note = (
            "" if price.bp is not None else "runs from now on" if price.after else "is no longer calculated"
        )
        rows.append(
            (
                price.index,
                price.before,
                price.after,
                price.points,
                price.bp,
                total.points,
                total.bp,
                net.points,
                net.bp,
                note,
            )
        )
    header = (
        "index",
        "as it stood",
        "rectified",
        "points",
        "bp",
        "total points",
        "total bp",
        "net points",
        "net bp",
        "note",
    )
    others = (
        f"{counted(still, 'other index', 'other indices')}: 0 points, 0 bp."
        if rows
        else "0 points, 0 bp: no level moves."
    )
    return "\n".join([*([grid(header, rows)] if rows else []), *([others] if still else [])])


def restated_text(levels: Rows[RestatedLevel]) -> str:
    causes = levels.legend
    rows = [(r.date, r.index, r.variant, r.level, r.restated_level, r.gap_bp, r.causes) for r in levels]
    return paragraphs(
        grid(("date", "index", "variant", "published", "restated", "gap bp", "causes"), rows),
        section("Causes", grid(("position", "what"), sorted(causes.items())) if causes else None),
    )
