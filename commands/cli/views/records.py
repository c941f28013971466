"""The texts of what is on record: the daily run, events, interventions, the queue and reviews."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from commands.cli.views.layout import heading, labelled, paragraphs, percent, section, source
from projections.export.csv_files import in_full
from projections.presentation.tables import grid, printable, table
from projections.presentation.words import counted, some

if TYPE_CHECKING:
    from commands import Proposal
    from projections.oversight.records import Intervention
    from projections.queries.corrections import Correction
    from projections.queries.log import LoggedEvent
    from projections.queries.pending import PendingFact
    from projections.queries.status import Status

_MOST_FIELD_CHANGES = 12
_MOST_EFFECTS = 24
_MOST_REVIEWS = 12
_MOST_PENDING_CHANGES = 2_000


def status_text(status: Status) -> str:
    prices = (
        f"prices are in for {counted(status.issues_priced, 'issue')}" if status.prices_in else "no prices yet"
    )
    if status.issues_priced and not status.prices_in:
        prices = "no constituent has a price yet"
    if status.prices_through and status.prices_through != status.next_day:
        prices += f"; the last day with prices is {status.prices_through}"
    reviews = [
        each.index
        + f" ({each.kind})" * (each.kind != each.index)
        + (
            f" is missing for {each.applies}, which is closed"
            if status.is_missing(each)
            else f" applies on {each.applies}"
        )
        for each in status.reviews_due
    ]
    waiting = ", ".join(map(str, status.waiting)) + " and more" * (status.approvals_due > len(status.waiting))
    lines = {
        "last close": str(status.last_closed or "none"),
        "next day": f"{status.next_day}: {prices}" if status.next_day else "none",
        "approvals": f"{status.approvals_due:,} waiting: {waiting}" if waiting else "none is waiting",
        "reviews": some(reviews, _MOST_REVIEWS) or "none is due",
        "restated": _gaps_text(status),
    }
    shown = (labelled(label, words) for label, words in lines.items())
    return paragraphs("\n".join(shown), f"{heading('Next:')} {printable(status.next_step)}.")


def _gaps_text(status: Status) -> str:
    from projections.interventions.drift import gaps_in_words

    causes = counted(status.unrectified, "late fact or correction", "late facts or corrections")
    causes += f" reaching back to {status.unrectified_since}"
    if not status.gaps_measured:
        return (
            f"may differ, through {causes}. `levels --restated --from {status.last_closed}` shows by how much"
        )
    return (
        f"{gaps_in_words(status.gaps)}; through {causes}. See `rectify --dry-run`"
        if status.gaps
        else "no gap"
    )


def events_table(events: Sequence[LoggedEvent]) -> str:
    rows = [
        (e.position, e.time, e.type, e.actor, source(e.source_file, e.source_row), e.summary, e.reason)
        for e in events
    ]
    header = ("position", "recorded", "type", "actor", "source", "summary", "reason")
    return grid(header, rows)


def interventions_text(rows: Sequence[Intervention]) -> str:
    return paragraphs(*map(_intervention, rows))


def waiting_text(rows: Sequence[Intervention]) -> str:
    return paragraphs(
        table(rows, ("position", "kind", "date", "actor", "reason")),
        interventions_text(rows),
        "A signer other than the actor approves one with `approve LEDGER POSITION --key FILE`.",
        "If you disagree with a fact or a checked write, `withdraw` its position. Undo a rectification or an adoption "
        "with another `rectify`, and then have both approved.",
    )


def _intervention(row: Intervention) -> str:
    row = in_full(row, _MOST_FIELD_CHANGES, _MOST_EFFECTS)
    is_later = row.date and row.took_effect and row.took_effect > row.date
    since = "reaches back to" if row.kind in ("rectification", "adoption") else "due on"
    since = "holds up the close of" if row.kind == "checked write" else since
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
        [heading(title), *(labelled(f"  {label}", words) for label, words in details.items() if words)]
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


def pending_table(rows: Sequence[PendingFact]) -> str:
    figures = ("shares", "index_shares", "estimated_amount", "amount_in")
    # A fact with one change has said it all in its own row.
    changes = [change for row in rows if len(row.changes) > 1 for change in row.changes]
    columns = ("date", "code", "index", "change", "index_shares", "price", "estimated_amount")
    too_many = (
        f"There are {len(changes):,} such changes, too many to read here. `--format json` has them all."
    )
    by_index = (
        too_many if len(changes) > _MOST_PENDING_CHANGES else table(changes, columns) if changes else None
    )
    return paragraphs(
        table(rows, ("applies", "position", "type", "announced", *figures, "summary", "note", "problem")),
        section("In each index", by_index),
        "Amounts are estimates in yen, at the latest prices on record."
        if any(row.estimated_amount is not None for row in rows)
        else None,
    )


def proposal_text(proposal: Proposal) -> str:
    from projections.queries.reviews import shown_fields

    counts = Counter(decision.decision for decision in proposal.decisions)
    facts = [
        f"{counts[verdict]:,} {verdict}" for verdict in ("add", "keep", "remove", "out") if counts[verdict]
    ]
    if sizes := Counter(decision.size for decision in proposal.decisions if decision.size):
        facts = [f"{count:,} {size}" for size, count in sizes.items()]
    if proposal.turnover is not None:
        facts.append(f"one-way turnover {percent(proposal.turnover, 2)}%")
    for group, limits in (proposal.thresholds or {}).items():
        facts.append(f"{group}: Growth from PBR {limits.growth or '-'}, Value up to {limits.value or '-'}")
    fields = shown_fields(proposal.decisions)
    rows = [
        (d.code, proposal.names.get(d.code), d.decision, *(getattr(d, name) for name in fields), d.reason)
        for d in proposal.decisions
    ]
    return paragraphs(
        heading(f"{proposal.index}: {proposal.kind} review of {proposal.year}")
        + f"\nBase date {proposal.base_date}; announced {proposal.announced}; applies {proposal.applies}; "
        + f"computed at position {proposal.computed_at}\n{'; '.join(facts)}",
        grid(("code", "name", "decision", *(name.replace("_", " ") for name in fields), "reason"), rows),
    )
