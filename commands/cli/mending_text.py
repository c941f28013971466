"""A rectification and a what-if as text for a terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from commands.cli.layout import paragraphs, section
from commands.rows import grid, table

if TYPE_CHECKING:
    from commands.writing.rectify import Rectified
    from projections.queries.restated import RestatedLevel
    from projections.queries.steps import LevelStep


def rectified_text(result: Rectified) -> str:
    return paragraphs(
        section("Taken up", table(result.taken_up, ("position", "kind", "first_day", "replaces", "summary"))),
        section(f"The step in each index, at the close of {result.last_closed}", steps_table(result.steps)),
    )


def steps_table(steps: Sequence[LevelStep]) -> str | None:
    rows = [
        (
            *(step.index, step.variant, step.before, step.after, step.points, step.bp),
            "" if step.bp is not None else "runs from now on" if step.after else "is no longer calculated",
        )
        for step in steps
    ]
    return (
        grid(("index", "variant", "as it stood", "rectified", "points", "bp", "note"), rows) if rows else None
    )


def restated_text(levels: Sequence[RestatedLevel], causes: Mapping[int, str]) -> str:
    if not levels:
        return "No closed day matches."
    rows = [(r.date, r.index, r.variant, r.level, r.restated_level, r.gap_bp, r.causes) for r in levels]
    return paragraphs(
        grid(("date", "index", "variant", "published", "restated", "gap bp", "causes"), rows),
        section("Causes", grid(("position", "what"), sorted(causes.items())) if causes else None),
    )
