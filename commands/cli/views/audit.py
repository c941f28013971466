"""What `verify` found, in an auditor's words."""

from base64 import b64encode

from commands.cli.views.layout import heading, paragraphs, section
from commands.cli.views.records import interventions_text
from projections.audit.results import Audit, Coverage
from projections.audit.verify import LONG_AFTER
from projections.presentation.tables import printable, table
from projections.presentation.words import counted

_MOST_RUNS = 20


def recomputed(audit: Audit) -> str:
    period = f" ({audit.first_day} to {audit.last_day})" if audit.days else ""
    return (
        f"{counted(audit.events, 'event')}, {counted(audit.days, 'day')}{period}, "
        f"{counted(audit.figures, 'figure')} and {counted(audit.reviews, 'review')}"
    )


def audit_text(audit: Audit) -> str:
    if failure := audit.failure:
        places = (("position", failure.position), ("day", failure.day), ("index", failure.index))
        lines = [printable(f"First bad {name}: {place}") for name, place in places if place]
        held = (
            [f"{'All' if audit.sources else 'Before that,'} {recomputed(audit)} were recomputed."]
            if audit.events
            else []
        )
        missing = audit.sources.missing if audit.sources else []
        return paragraphs(
            "\n".join([heading(f"FAILED: {failure.message}"), *lines, *held]),
            section(
                "Missing source files", table(missing, ("position", "name", "sha256")) if missing else None
            ),
        )
    no_checkpoint = (
        "No checkpoint was given. The log agrees with itself, but only a checkpoint kept elsewhere "
        "shows that it was not rewritten or cut short."
    )
    runs = audit.sealed_late
    return paragraphs(
        heading("Verified: every hash holds, and every sealed figure is what the events give.")
        + f"\nRecomputed {recomputed(audit)}.\nLedger {audit.ledger_id}, root {audit.root}"
        + f"\nAs a checkpoint spells it: {b64encode(bytes.fromhex(audit.root or '')).decode()}",
        "\n".join(map(_coverage, audit.checkpoints)) or no_checkpoint,
        section(
            f"Days sealed late, more than {LONG_AFTER.days} days after their date: {sum(r.days for r in runs):,}",
            table(runs[-_MOST_RUNS:], ("first_day", "last_day", "days", "sealed", "actor"))
            + (
                f"\nThese are the last {_MOST_RUNS} of {len(runs):,} runs; --format json has all."
                * (len(runs) > _MOST_RUNS)
            )
            if runs
            else None,
        ),
        _signers(audit),
        f"All {counted(audit.sources.files, 'source file')} that the log names are in the folder."
        if audit.sources
        else None,
        section(f"Interventions: {len(audit.interventions):,}", interventions_text(audit.interventions))
        or "No intervention is on record.",
        *(f"Warning: {warning}." for warning in audit.warnings),
    )


def _signers(audit: Audit) -> str:
    if not audit.signers:
        return "The ledger has no signers, so each actor is only the name that its writer gave."
    waiting = sum(row.approval == "waiting" for row in audit.interventions)
    checked = ["checked"] if any(signer.checked for signer in audit.signers) else []
    return "\n".join(
        [
            heading(
                f"Signers. Every write since they were recorded is signed: {audit.signed_writes:,} in all."
            ),
            table(audit.signers, ("actor", "position", "until", *checked, "verifier_key")),
            f"Waiting for approval: {counted(waiting, 'intervention')}. No day was sealed while one waited."
            if waiting
            else "No intervention waits for approval, and no day was sealed while one did.",
        ]
    )


def _coverage(covered: Coverage) -> str:
    days = f" and the days through {covered.last_day}" if covered.last_day else ""
    after = f"{counted(covered.events_after, 'event')} and {counted(covered.days_after, 'day')} lie after it, uncovered"
    stamp = (
        f" {covered.authority} timestamped it at {covered.stamped:%Y-%m-%d %H:%M:%S} UTC."
        if covered.stamped
        else ""
    )
    return printable(
        f"Checkpoint {covered.checkpoint}, signed by {', '.join(covered.signers)}, covers the first "
        f"{counted(covered.events, 'event')}{days}; "
        f"{after if covered.events_after else 'nothing lies after it'}.{stamp}"
    )
