"""The rules that every write must keep once a ledger has signers. The writer and `verify` share them."""

from datetime import date

from msgspec import Struct, field

from ledger import events
from ledger.errors import LedgerError
from ledger.messages import msg, plural
from projections.oversight.register import InterventionEntry, Register, SignerRegistry, SignerRow, is_retired

_MOST_POSITIONS = 8


class BrokenRuleError(LedgerError):
    """`cause` says what is wrong with the write, and `fix` what its writer can do instead."""

    def __init__(self, position: int, cause: str, fix: str) -> None:
        self.position, self.cause = position, cause
        super().__init__(f"{cause}, so nothing was written. {fix}")


class Noted(Struct):
    """What the rules need to know of one write. `unexplained` holds the marks that have no reason.

    It `loads_history` while no day is closed and no earlier write had a dividend.
    """

    start: int
    loads_history: bool = False
    marks: list[InterventionEntry] = field(default_factory=list)
    unexplained: set[int] = field(default_factory=set)
    signers: dict[int, events.SignerRecorded] = field(default_factory=dict)
    approvals: dict[int, events.InterventionApproved] = field(default_factory=dict)
    withdrawals: dict[int, int] = field(default_factory=dict)
    last_seal: int = 0
    rectifies: bool = False


def key_name(verifier_key: str) -> str:
    """The name and the id, which are enough to tell keys apart in a message."""
    return "+".join(verifier_key.split("+")[:2])[:200]


def public_part(verifier_key: str) -> str:
    return verifier_key.split("+", 2)[-1]


def signer_of(registry: SignerRegistry, verifier_key: str, day: date, position: int) -> events.SignerRecorded:
    signer, name = registry.signers().get(verifier_key), key_name(verifier_key)
    if signer is None:
        proposed = [row.position for row in registry.rows if row.signer.verifier_key == verifier_key]
        if proposed:
            cause = msg(
                "the key {name} is not a signer's until position {proposed} is approved",
                name=name,
                proposed=proposed[-1],
            )
            raise BrokenRuleError(position, cause, "Ask a present signer to approve it")
        raise BrokenRuleError(
            position,
            msg("the key {name} belongs to no signer of this ledger", name=name),
            "Give a signer's key",
        )
    if is_retired(signer, day):
        cause = msg(
            "the key {name} of {actor} was retired after {until}",
            name=name,
            actor=signer.actor,
            until=signer.until,
        )
        raise BrokenRuleError(position, cause, "Give a key that is still in use")
    return signer


def admit(register: Register, write: Noted, last: int, verifier_key: str, day: date) -> None:
    """Holds a signed write to the rules, and notes what it changes. `last` is the end of its facts."""
    registry = register.registry
    actor = signer_of(registry, verifier_key, day, last + 1).actor
    _require_not_retiring(registry, write, last, verifier_key, day)
    _require_nothing_before_a_seal(registry, write)
    for mark in write.marks:
        if mark.position in write.unexplained:
            cause = msg("an intervention ({term}) needs a reason in a ledger with signers", term=mark.kind)
            raise BrokenRuleError(mark.position, cause, "Give one with --reason")
    is_alone = registry.actors(day) == {actor}
    for position, approval in write.approvals.items():
        for approved in approval.positions:
            _approve(register, approved, position, actor)
    taken_back = {at for at, target in write.withdrawals.items() if _take_back(register, target, at)}
    for mark in write.marks:
        if mark.position not in taken_back:
            mark.needs_approval, registry.waiting[mark.position] = True, actor
    # A sole signer must be able to bring in a second, who can then approve it.
    enrol(registry, write, day, in_force=is_alone)
    registry.signed_writes += 1


def enrol(registry: SignerRegistry, write: Noted, day: date, *, in_force: bool) -> None:
    for position, signer in write.signers.items():
        from projections.oversight.signatures import is_verifier_key

        if not is_verifier_key(signer.verifier_key):
            cause = msg("the verifier key of {actor} is malformed", actor=signer.actor)
            raise BrokenRuleError(position, cause, "Give the one that `keygen` printed")
        if owner := other_owner(registry, signer):
            cause = msg(
                "the key {verifier_key} belongs to {owner} already",
                verifier_key=key_name(signer.verifier_key),
                owner=owner,
            )
            raise BrokenRuleError(position, cause, "Give each signer a key of their own")
        registry.rows.append(SignerRow(position, signer, in_force))
    if registry.rows and not registry.actors(day):
        cause = msg("no signer would be left with a key that is in use")
        raise BrokenRuleError(write.start, cause, "Bring in a new key before the last one is retired")


def other_owner(registry: SignerRegistry, signer: events.SignerRecorded) -> str | None:
    """One key under two names would let a person approve their own work."""
    same_key = (
        r.signer
        for r in registry.rows
        if public_part(r.signer.verifier_key) == public_part(signer.verifier_key)
    )
    return next((other.actor for other in same_key if other.actor != signer.actor), None)


def positions_in_words(positions: list[int]) -> str:
    shown, more = ", ".join(map(str, positions[:_MOST_POSITIONS])), len(positions) - _MOST_POSITIONS
    if more > 0:
        return msg("positions {numbers} and {more:,} more", numbers=shown, more=more)
    return plural("position {numbers}", "positions {numbers}", len(positions), numbers=shown)


def _require_not_retiring(
    registry: SignerRegistry, write: Noted, last: int, verifier_key: str, day: date
) -> None:
    """A key that may have been stolen must not go on working while its retirement waits."""
    for row in registry.rows:
        if not row.in_force and row.signer.verifier_key == verifier_key and is_retired(row.signer, day):
            approved = {at for approval in write.approvals.values() for at in approval.positions}
            only_approves = len(write.approvals) == last - write.start + 1
            if not (only_approves and approved <= {other.position for other in registry.rows}):
                cause = msg(
                    "position {position} retires the key {verifier_key}, which until then may only approve changes of "
                    "signers",
                    position=row.position,
                    verifier_key=key_name(verifier_key),
                )
                raise BrokenRuleError(last + 1, cause, "Give a key that is still in use")


def _require_nothing_before_a_seal(registry: SignerRegistry, write: Noted) -> None:
    """An acceptance and a first adoption are made with their seal, so they are approved after it."""
    with_the_seal = ("accept",) if write.rectifies else ("accept", "adoption")
    own = [m.position for m in write.marks if m.position < write.last_seal and m.kind not in with_the_seal]
    if write.last_seal and (waiting := [*registry.waiting, *own]):
        cause = msg(
            "a day is sealed while no other signer has approved {waiting}",
            waiting=positions_in_words(waiting),
        )
        raise BrokenRuleError(write.last_seal, cause, "Have it approved first")


def _approve(register: Register, approved: int, position: int, actor: str) -> None:
    registry = register.registry
    if approved not in registry.waiting:
        cause = msg("position {approved} is not an intervention that waits for approval", approved=approved)
        raise BrokenRuleError(position, cause, "`approve LEDGER` lists those that do")
    if registry.waiting[approved] == actor:
        cause = msg(
            "{actor} cannot approve position {approved}, which is their own intervention",
            actor=actor,
            approved=approved,
        )
        raise BrokenRuleError(position, cause, "Another signer must approve it")
    _settle(register, approved, position)
    for row in registry.rows:
        row.in_force |= row.position == approved


def _take_back(register: Register, target: int, position: int) -> bool:
    """Withdrawing a fact that still waits only restores what was agreed, so neither needs approval."""
    registry, mark = register.registry, register.mark_at(target)
    if target not in registry.waiting or mark is None or not mark.withdrawable:
        return False
    _settle(register, target, position)
    registry.rows = [row for row in registry.rows if row.position != target]
    return True


def _settle(register: Register, waiting: int, position: int) -> None:
    del register.registry.waiting[waiting]
    if mark := register.mark_at(waiting):
        mark.settled_at = position
