"""The rules that every write keeps, from format 3 on, once a ledger has signers. The writer and `verify` share them."""

from collections.abc import Iterable
from datetime import date

from ledger import events
from ledger.messages import msg
from projections.oversight import signers
from projections.oversight.entries import InterventionEntry, InterventionIndex, WriteSummary
from projections.oversight.signers import BrokenRuleError, SignerRegistry, is_retired, positions_in_words

WITHDRAWABLE = (
    events.ActionAnnounced,
    events.DividendAnnounced,
    events.MemberChanged,
    events.SecurityOpened,
    events.IssueDescribed,
    events.IndexDefined,
    events.RulebookChanged,
    events.IndexTerminated,
    events.ReviewDecided,
    events.OverrideDecided,
    events.MetricsReported,
    events.FinancialsReported,
    events.ShareholdersReported,
    events.PricesRecorded,
)
"""The facts that change nothing until a seal, a review or a rectification reads them."""
_NO_REVIEW_READS = ("signers", "accept")


def admit(index: InterventionIndex, write: WriteSummary, verifier_key: str, day: date) -> None:
    """Holds a signed write to the rules, and records what it changes."""
    registry = index.registry
    signer = registry.signer_of(verifier_key, write.last + 1)
    actor, is_checked = signer.actor, registry.is_checked(verifier_key)
    _require_within_its_powers(registry, write, signer, day)
    for entry in write.entries:
        if entry.position in write.unexplained:
            raise signers.no_reason(entry.kind, entry.position)
    facts = _check_every_fact(index, write) if is_checked else set()
    _require_nothing_before_a_seal(registry, write, facts, is_checked=is_checked)
    _require_nothing_before_a_review(index, write, facts)
    is_alone = (registry.actors(day) or {*registry.caretakers(day).values()}) == {actor}
    for position, approval in write.approvals.items():
        for approved in approval.positions:
            registry.approve(approved, position, actor)
            index.settle(approved, position)
    taken_back = {at for at in write.withdrawals if _take_back(index, write, at, actor, day)}
    for entry in write.entries:
        if entry.position not in taken_back or entry.replaces_weights:
            index.wait(entry, actor)
    if facts:
        registry.checked_facts[max(facts)] = facts
    for position, row in write.signers.items():
        # A sole signer must be able to bring in a second, who can then approve it, but cannot lift their own check.
        registry.enrol(position, row, day, in_force=is_alone and not (is_checked and row.actor == actor))
    if not (registry.actors(day) or registry.caretakers(day)):
        raise signers.no_key_left(write.start)


def holding_up_a_review(index: InterventionIndex, waiting: Iterable[int]) -> list[int]:
    """Those of the waiting positions that a review could read."""
    return [at for at in waiting if (entry := index.at(at)) and entry.kind not in _NO_REVIEW_READS]


def _require_within_its_powers(
    registry: SignerRegistry, write: WriteSummary, signer: events.SignerRecorded, day: date
) -> None:
    """A key that has run out, or whose retirement waits, can only help to put the signers right."""
    key, has_run_out = signer.verifier_key, is_retired(signer, day)
    retirement = registry.retirement_of(key, day)
    if has_run_out and key not in registry.caretakers(day):
        raise signers.retired(signer, write.last + 1)
    if not (has_run_out or retirement):
        return
    in_use = {key for key, row in registry.in_force().items() if not is_retired(row.signer, day)}
    allowed = {
        at for at, approval in write.approvals.items() if all(map(registry.row_at, approval.positions))
    }
    allowed |= {
        at
        for at, (target, _) in write.withdrawals.items()
        if registry.row_at(target) and target in registry.waiting
    }
    if not retirement:
        allowed |= {at for at, row in write.signers.items() if row.verifier_key not in in_use}
    if all(registry.retirement_of(other, day) for other in in_use):  # Format 2 has no other way out.
        allowed |= {entry.position for entry in write.entries if entry.kind == "upgrade"}
    allowed |= write.bookkeeping - write.approvals.keys()  # such as the calendar's upkeep
    if write.last_seal or len(allowed) <= write.last - write.start:
        if retirement:
            raise signers.retiring(retirement, write.last + 1)
        fix = "Fewer than two people have a key in use, so it can still record and approve new keys"
        raise signers.retired(signer, write.last + 1, fix)


def _check_every_fact(index: InterventionIndex, write: WriteSummary) -> set[int]:
    """Gives a checked key's ordinary facts one entry together, and returns their positions."""
    for entry in write.entries:
        entry.by_a_checked_key = True
    if any(entry.kind in ("adoption", "rectification") for entry in write.entries):
        return set()
    listed = {position for entry in write.entries for position in entry.positions}
    facts = set(range(write.start, write.last + 1)) - write.bookkeeping - listed
    if facts:
        entry = InterventionEntry(max(facts), "checked write", write.first_open, write_start=write.start)
        write.entries = sorted([*write.entries, entry], key=lambda entry: entry.position)
        index.add(entry)
    return facts


def _before(write: WriteSummary, facts: set[int], position: int) -> list[InterventionEntry]:
    """The write's own entries that have a fact before `position`."""
    first_fact = min(facts, default=0)
    return [e for e in write.entries if (first_fact if e.kind == "checked write" else e.position) < position]


def _require_nothing_before_a_seal(
    registry: SignerRegistry, write: WriteSummary, facts: set[int], *, is_checked: bool
) -> None:
    """An acceptance, and an adoption that only starts indices, are made with their seal and approved after it."""
    if not write.last_seal:
        return
    own = [entry for entry in _before(write, facts, write.last_seal) if entry.kind != "accept"]
    if not write.rectification and any(entry.kind == "adoption" for entry in own):
        if write.adopts_a_running_index or (is_checked and not write.is_before_the_first_seal):
            cause = msg(
                "the adoption would be sealed into a running index before another signer has approved it"
            )
            fix = "Close that day first, and adopt then: the adoption will wait for approval, as a rectification does"
            raise BrokenRuleError(write.last_seal, cause, fix)
        own = [entry for entry in own if entry.kind != "adoption"]
    if waiting := [*registry.waiting, *(entry.position for entry in own)]:
        raise signers.sealed_too_soon(waiting, write.last_seal)


def _require_nothing_before_a_review(index: InterventionIndex, write: WriteSummary, facts: set[int]) -> None:
    """A review keeps what it read, whatever becomes of that later. One that a rectification brings waits with it."""
    if write.last_review and not write.rectification:
        own = (entry.position for entry in _before(write, facts, write.last_review))
        if waiting := holding_up_a_review(index, [*index.registry.waiting, *own]):
            cause = msg(
                "a review is recorded while no other signer has approved {waiting}",
                waiting=positions_in_words(waiting),
            )
            raise BrokenRuleError(write.last_review, cause, "Have it approved first")


def _take_back(index: InterventionIndex, write: WriteSummary, position: int, actor: str, day: date) -> bool:
    """Whether the withdrawal only restores what was agreed, so that neither it nor its target needs approval."""
    registry, (target, _) = index.registry, write.withdrawals[position]
    head = registry.waiting_with(target)
    if head is None:
        return False
    if row := registry.row_at(target):
        _require_free_to_withdraw(registry, row, position, actor, day)
        registry.rows.remove(row)
    elif target not in write.undoable or target < registry.built_on_at:
        return False
    others = registry.checked_facts.get(head, set())
    others.discard(target)
    if not others:
        index.settle(head, position)
    return True


def _require_free_to_withdraw(
    registry: SignerRegistry, row: signers.SignerRow, position: int, actor: str, day: date
) -> None:
    signer = row.signer
    if row.in_force and registry.last_signed.get(signer.verifier_key, 0) > row.position:
        cause = msg("the key at position {target} has signed since", target=row.position)
        raise BrokenRuleError(position, cause, "Have the row approved, and then retire the key")
    is_restriction = signer.checked or is_retired(signer, day)
    if is_restriction and signer.actor == actor != registry.waiting[row.position]:
        cause = msg("position {target} restricts a key of {actor}", target=row.position, actor=actor)
        raise BrokenRuleError(position, cause, "Another signer must withdraw it")
