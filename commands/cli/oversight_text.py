"""Events, interventions and pending facts as text for a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from commands.cli.layout import paragraphs, source
from commands.cli.output import heading
from commands.presentation.rows import grid, in_full, printable, table

if TYPE_CHECKING:
    from projections.oversight.records import Intervention
    from projections.queries.corrections import Correction
    from projections.queries.events import LoggedEvent
    from projections.queries.pending import PendingFact

_MOST_CHANGES = 12
_MOST_EFFECTS = 24
_WIDTH = 110


def interventions_text(rows: Sequence[Intervention]) -> str:
    return paragraphs(*map(_intervention, rows))


def waiting_text(rows: Sequence[Intervention]) -> str:
    return paragraphs(
        table(rows, ("position", "kind", "date", "actor", "reason")),
        interventions_text(rows),
        "A signer other than the actor approves one with `approve LEDGER POSITION --key FILE`.",
        "If you disagree with a fact, `withdraw` it. Undo a rectification or an adoption with another `rectify`, "
        "and then have both approved.",
    )


def _intervention(row: Intervention) -> str:
    row = in_full(row, _MOST_CHANGES, _MOST_EFFECTS)
    is_later = row.date and row.took_effect and row.took_effect > row.date
    since = "reaches back to" if row.kind in ("rectification", "adoption") else "due on"
    details = {
        "what": row.summary,
        "day": f"{since} {row.date}, counts from {row.took_effect}"
        if is_later
        else row.date and str(row.date),
        "old": row.old or (row.new and "none"),
        "new": row.new or (row.old and "none"),
        "effect": row.effect,
        "reason": row.reason,
        "approval": f"approved by {row.approved_by}" if row.approved_by else row.approval,
    }
    title = f"Position {row.position}: {row.kind}, by {row.actor} at {row.recorded:%Y-%m-%d %H:%M:%S} UTC"
    return "\n".join(
        [heading(title), *(_labelled(label, words) for label, words in details.items() if words)]
    )


def _labelled(label: str, words: str) -> str:
    """A line is broken only between phrases, so that a figure stays beside its name."""
    lines = [f"  {label:<9}"]
    for number, phrase in enumerate(printable(words).split("; ")):
        if number:
            lines[-1] += ";"
            if len(lines[-1]) + len(phrase) >= _WIDTH:
                lines.append(" " * 11)
        lines[-1] += f" {phrase}"
    return "\n".join(lines)


def pending_table(rows: Sequence[PendingFact]) -> str:
    figures = ("shares", "index_shares", "estimated_amount", "amount_in")
    return paragraphs(
        table(rows, ("applies", "position", "type", "announced", *figures, "summary", "note", "problem")),
        "Amounts are estimates in yen, at the latest prices on record."
        if any(row.estimated_amount is not None for row in rows)
        else None,
    )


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
    return grid(header, rows)
