"""The signers: whose keys may sign, and what waits for their approval."""

from datetime import date

from msgspec import Struct

from ledger.errors import LedgerError
from ledger.events import SignerRecorded
from ledger.messages import msg, plural

_MOST_POSITIONS = 8


class BrokenRuleError(LedgerError):
    """A write that the rules for signers refuse. `cause` says what is wrong, and `fix` what to do instead."""

    def __init__(self, position: int, cause: str, fix: str) -> None:
        self.position, self.cause = position, cause
        super().__init__(f"{cause}, so nothing was written. {fix}")


class SignerRow(Struct):
    """A row of a signers file. It `revokes` its key if its `until` had passed when it was recorded."""

    position: int
    signer: SignerRecorded
    in_force: bool
    revokes: bool


class SignerRegistry(Struct):
    """The signers, and what they have still to approve.

    `waiting` gives the actor of each position, and `checked_facts` the facts that each checked write among them still
    stands for. `last_signed` gives each key's last write. `built_on_at` is the position of the last review or
    rectification, and `breach` the first write that broke the rules.
    """

    rows: list[SignerRow] = []
    waiting: dict[int, str] = {}
    checked_facts: dict[int, set[int]] = {}
    last_signed: dict[str, int] = {}
    built_on_at: int = 0
    signed_writes: int = 0
    breach: tuple[int, str] | None = None

    def in_force(self) -> dict[str, SignerRow]:
        """The row in force for each verifier key, retired ones included."""
        return {row.signer.verifier_key: row for row in self.rows if row.in_force}

    def row_at(self, position: int) -> SignerRow | None:
        return next((row for row in self.rows if row.position == position), None)

    def proposed(self, verifier_key: str) -> list[SignerRow]:
        """The rows for a key that wait to come into force."""
        return [row for row in self.rows if not row.in_force and row.signer.verifier_key == verifier_key]

    def actors(self, day: date) -> set[str]:
        """Those who have a key in use on that day."""
        return {row.signer.actor for row in self.in_force().values() if not is_retired(row.signer, day)}

    def caretakers(self, day: date) -> dict[str, str]:
        """The keys that have run out but may still change signers, since fewer than two people have one in use."""
        if len(self.actors(day)) > 1:
            return {}
        rows = self.in_force().items()
        return {key: row.signer.actor for key, row in rows if is_retired(row.signer, day) and not row.revokes}

    def retirement_of(self, verifier_key: str, day: date) -> SignerRow | None:
        """A row that waits, and would retire the key at once."""
        return next((row for row in self.proposed(verifier_key) if is_retired(row.signer, day)), None)

    def is_checked(self, verifier_key: str) -> bool:
        """A check holds from when it is recorded, and is lifted only once that is approved."""
        rows = (self.in_force()[verifier_key], *self.proposed(verifier_key))
        return any(row.signer.checked for row in rows)

    def waiting_with(self, position: int) -> int | None:
        """The position whose approval the fact at `position` waits for: its own, or its checked write's."""
        head = next((head for head, facts in self.checked_facts.items() if position in facts), None)
        return head or (position if position in self.waiting and position not in self.checked_facts else None)

    def signer_of(self, verifier_key: str, position: int) -> SignerRecorded:
        """The key's row in force, even if it is retired."""
        if row := self.in_force().get(verifier_key):
            return row.signer
        name = key_name(verifier_key)
        if proposed := self.proposed(verifier_key):
            cause = msg(
                "the key {name} is not a signer's until position {proposed} is approved",
                name=name,
                proposed=proposed[-1].position,
            )
            raise BrokenRuleError(position, cause, "Ask a present signer to approve it")
        cause = msg("the key {name} belongs to no signer of this ledger", name=name)
        raise BrokenRuleError(position, cause, "Give a signer's key")

    def other_owner(self, signer: SignerRecorded) -> str | None:
        """Another actor with the same key. One key under two names would let a person approve their own work."""
        public = public_part(signer.verifier_key)
        same_key = (row.signer for row in self.rows if public_part(row.signer.verifier_key) == public)
        return next((other.actor for other in same_key if other.actor != signer.actor), None)

    def enrol(self, position: int, signer: SignerRecorded, day: date, *, in_force: bool) -> None:
        from projections.oversight.signatures import is_verifier_key

        if not is_verifier_key(signer.verifier_key):
            cause = msg("the verifier key of {actor} is malformed", actor=signer.actor)
            raise BrokenRuleError(position, cause, "Give the one that `keygen` printed")
        if owner := self.other_owner(signer):
            cause = msg(
                "the key {verifier_key} belongs to {owner} already",
                verifier_key=key_name(signer.verifier_key),
                owner=owner,
            )
            raise BrokenRuleError(position, cause, "Give each signer a key of their own")
        self.rows.append(SignerRow(position, signer, in_force, is_retired(signer, day)))

    def approve(self, approved: int, position: int, actor: str) -> None:
        """Checks the approval at `position`, and puts a signers row that it names into force."""
        if approved not in self.waiting:
            cause = msg(
                "position {approved} is not an intervention that waits for approval", approved=approved
            )
            raise BrokenRuleError(position, cause, "`approve LEDGER` lists those that do")
        if self.waiting[approved] == actor:
            cause = msg(
                "{actor} cannot approve position {approved}, which is their own intervention",
                actor=actor,
                approved=approved,
            )
            raise BrokenRuleError(position, cause, "Another signer must approve it")
        if row := self.row_at(approved):
            row.in_force = True


def is_retired(signer: SignerRecorded, day: date) -> bool:
    return signer.until is not None and signer.until < day


def key_name(verifier_key: str) -> str:
    """The name and the id, which are enough to tell keys apart in a message."""
    return "+".join(verifier_key.split("+")[:2])[:200]


def public_part(verifier_key: str) -> str:
    return verifier_key.split("+", 2)[-1]


def positions_in_words(positions: list[int]) -> str:
    shown, more = ", ".join(map(str, positions[:_MOST_POSITIONS])), len(positions) - _MOST_POSITIONS
    if more > 0:
        return msg("positions {numbers} and {more:,} more", numbers=shown, more=more)
    return plural("position {numbers}", "positions {numbers}", len(positions), numbers=shown)


def retired(
    signer: SignerRecorded, position: int, fix: str = "Give a key that is still in use"
) -> BrokenRuleError:
    cause = msg(
        "the key {name} of {actor} was retired after {until}",
        name=key_name(signer.verifier_key),
        actor=signer.actor,
        until=signer.until,
    )
    return BrokenRuleError(position, cause, fix)


def retiring(row: SignerRow, position: int) -> BrokenRuleError:
    cause = msg(
        "position {position} retires the key {verifier_key}, which until then may only approve changes of signers",
        position=row.position,
        verifier_key=key_name(row.signer.verifier_key),
    )
    fix = "Give a key that is still in use. If that row is a mistake, its writer or another signer can withdraw it"
    return BrokenRuleError(position, cause, fix)


def no_key_left(position: int) -> BrokenRuleError:
    cause = msg("no signer would be left with a key that is in use")
    return BrokenRuleError(
        position, cause, "Check the years in `until`, or bring in a new key before the last one is retired"
    )


def no_reason(kind: str, position: int) -> BrokenRuleError:
    cause = msg("an intervention ({term}) needs a reason in a ledger with signers", term=kind)
    return BrokenRuleError(position, cause, "Give one with --reason")


def sealed_too_soon(waiting: list[int], position: int) -> BrokenRuleError:
    cause = msg(
        "a day is sealed while no other signer has approved {waiting}", waiting=positions_in_words(waiting)
    )
    return BrokenRuleError(position, cause, "Have it approved first")
