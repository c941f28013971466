"""Events and corrections as text for a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from commands.cli.layout import source
from commands.rows import grid

if TYPE_CHECKING:
    from projections.queries.corrections import Correction
    from projections.queries.events import LoggedEvent


def corrections_table(corrections: Sequence[Correction]) -> str | None:
    rows = [
        (
            row.position,
            row.kind,
            row.due,
            f"{row.took_effect} (to come)" if row.pending else row.took_effect or "never: the day is closed",
            row.summary,
            row.actor,
            row.reason,
        )
        for row in corrections
    ]
    return grid(("position", "kind", "due", "took effect", "what", "actor", "reason"), rows) if rows else None


def events_table(events: Sequence[LoggedEvent]) -> str:
    rows = [
        (e.position, e.time, e.type, e.actor, source(e.source_file, e.source_row), e.summary, e.reason)
        for e in events
    ]
    header = ("position", "recorded", "type", "actor", "source", "summary", "reason")
    return grid(header, rows) if rows else "No event matches."
