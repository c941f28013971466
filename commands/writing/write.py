"""One write: facts are folded as they are added, then appended together."""

import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from typing import TypeVar

from msgspec import Raw, Struct, field
from msgspec.structs import replace

from commands.writing.author import Author, Signing
from ledger.entries import Entry, Fact, encode
from ledger.errors import DamagedLedgerError, Problem, StoppedError, StorageError, WriteConflictError
from ledger.events import Acceptance, LedgerUpgraded, SignerRecorded, WriteSigned
from ledger.versions import require_format
from projections.cache.history import History
from projections.cache.journal import Journal
from projections.engine.loop.day import Day
from projections.engine.loop.fold import mark_closed
from projections.engine.loop.intake import take_in
from projections.engine.state.state import State
from projections.oversight.approvals import WITHDRAWABLE, holding_up_a_review
from projections.oversight.entries import InterventionIndex
from projections.oversight.projector import STRICT_FORMAT, WriteObserver
from projections.oversight.signers import positions_in_words
from projections.rules.calendar import day_in_tokyo

Result = TypeVar("Result")
_ATTEMPTS = 40


def today() -> date:
    return day_in_tokyo(datetime.now(UTC))


class ApprovalWaitingError(StoppedError):
    """No day can be sealed, and no review recorded, while the interventions at `positions` wait for a second signer."""

    def __init__(
        self, positions: list[int], outcome: str = "no day was sealed", day: date | None = None
    ) -> None:
        cause = f"another signer has still to approve {positions_in_words(positions)}"
        fix = "`approve LEDGER` shows what waits, and `approve LEDGER POSITION --key FILE` approves it"
        super().__init__(f"{outcome}, because {cause}. {fix}", "approval", day, [cause], positions)


class Remarks(Struct):
    """What there is to say about a write. `problems` refuse it, and `warnings` are about what looks wrong."""

    problems: list[Problem] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def notices_and_warnings(self) -> list[str]:
        return [*self.notices, *self.warnings]


class Draft(ABC):
    """New facts, folded into `state` as they are added. They follow the position `after`."""

    def __init__(self, history: History, state: State) -> None:
        self.history, self.state = history, state
        self.after = state.core.position
        self.facts: list[Fact] = []

    @abstractmethod
    def add(self, fact: Fact) -> int:
        """Takes one more fact in, and returns its position."""

    @property
    def position(self) -> int:
        """The position of the last fact so far, which is `after` while there is none."""
        return self.after + len(self.facts)

    def fact_at(self, position: int) -> Fact:
        if position > self.after:
            return self.facts[position - self.after - 1]
        return self.history.log.fact(position)

    def facts_after(self, position: int) -> list[tuple[int, Fact]]:
        """The facts that were added since the draft stood at that position, with their own."""
        return list(enumerate(self.facts[position - self.after :], position + 1))


class Write(Draft):
    """The facts of one command, which are stored whole or not at all.

    `reason` goes on each fact that has none of its own. `keep` is called just before the facts are stored.
    """

    def __init__(
        self,
        history: History,
        state: State,
        signing: Signing,
        reason: str | None,
        keep: Callable[[], None] | None = None,
    ) -> None:
        super().__init__(history, state)
        self._signing, self.reason, self._keep = signing, reason, keep
        self._observer = WriteObserver(state, self.after + 1)
        self._journal = Journal(state)
        self._pages: dict[str, bytes] | None = None

    def add(self, fact: Fact) -> int:
        if not isinstance(fact.event, LedgerUpgraded):
            require_format(fact.event, self.state.core.format)
        position = self._place(fact)
        take_in(self.state, position, fact.event)
        self._observer.observe(position, fact.event, fact.reason or self.reason)
        self.state.core.position = position
        return position

    @property
    def new_signers(self) -> list[SignerRecorded]:
        return list(self._observer.write.signers.values())

    @property
    def is_checked(self) -> bool:
        """Whether every fact of this write will wait for another signer."""
        key = self._signing.verifier_key
        return bool(key and InterventionIndex(self.state).registry.is_checked(key))

    def approval_notices(self) -> list[str]:
        """What this write, once it is stored, leaves for another signer to approve."""
        own = sorted(at for at in InterventionIndex(self.state).registry.waiting if at > self.after)
        if not own:
            return []
        named = f"{own[0]}-{own[-1]}" if len(own) > 1 else own[0]
        return [f"no day can be sealed until another signer has run `approve LEDGER {named} --key FILE`"]

    def waits(self, position: int) -> bool:
        """Whether the fact at a position waits for approval, and is of a kind that `withdraw` can end the wait of."""
        if not InterventionIndex(self.state).registry.waiting_with(position):
            return False
        kinds = WITHDRAWABLE if self.state.core.format >= STRICT_FORMAT else ()
        return isinstance(self.fact_at(position).event, (SignerRecorded, *kinds))

    def require_approvals(self) -> None:
        if waiting := InterventionIndex(self.state).registry.waiting:
            raise ApprovalWaitingError(list(waiting), day=self.state.next_open_day())

    def require_approved_inputs(self) -> None:
        """Stops a review while anything that it could read waits for approval."""
        index = InterventionIndex(self.state)
        waiting = holding_up_a_review(index, index.registry.waiting)
        if waiting and self.state.core.format >= STRICT_FORMAT:
            raise ApprovalWaitingError(waiting, "the review was not recorded")

    def seal(self, day: Day, accept: str | None, overridden: Sequence[str]) -> None:
        self.require_approvals()
        seal = (
            replace(day.seal, accepted=Acceptance(accept, tuple(overridden)))
            if accept and overridden
            else day.seal
        )
        # Encoded, the figures take a sixth of the memory, and the stored bytes are the same.
        position = self._place(Fact(replace(seal, figures=Raw(encode(seal.figures)))))
        mark_closed(self.state, seal.date, position)
        self._observer.observe(position, seal, None)
        self._journal.note(day)

    def keep_state(self) -> None:
        """Takes the state for the cache as it is now. After this it may be run forward."""
        core, signatures = self.state.core, 1 if self._signing.private_key else 0
        core.position += signatures
        self._pages = self.state.encoded()
        core.position -= signatures

    def commit(self, *, state_is_final: bool = False) -> None:
        """Appends the facts. Where the ledger has signers, the signature becomes the last of `facts`.

        A state that is final needs no `keep_state`. It goes to the cache a page at a time, which takes less memory.
        """
        entries = self._entries() if self.facts else []
        if self._keep:
            self._keep()
        self.history.log.append(entries)
        if entries and state_is_final:
            self.state.core.position = entries[-1].position
            self.history.save(self.state, self.state.each_page(), entries[-1].position)
        elif entries and self._pages is not None:
            self.history.save(
                self.state, self._pages | InterventionIndex(self.state).encoded(), entries[-1].position
            )

    def _entries(self) -> list[Entry]:
        log, signing, last = self.history.log, self._signing, self.position
        blank = [Fact(WriteSigned("", b""))] if signing.private_key else []
        entries = log.stamp(self.facts + blank, signing.actor, self.after)
        self._observer.conclude(last, signing.verifier_key, day_in_tokyo(entries[0].time))
        if signing.private_key:
            from projections.oversight.signatures import sign, signed_text

            tree = log.tree(self.after)
            tree.extend(map(encode, entries[:-1]))
            signed = sign(signed_text(log.identity.ledger_id, last, tree.root()), signing.private_key)
            entries[-1] = replace(entries[-1], event=signed)
            self.facts.append(Fact(signed))
        return entries

    def _place(self, fact: Fact) -> int:
        self.facts.append(replace(fact, reason=self.reason) if self.reason and not fact.reason else fact)
        return self.after + len(self.facts)


def writing(
    history: History,
    author: Author,
    reason: str | None,
    work: Callable[[Write], Result],
    *,
    dry_run: bool = False,
    keep: Callable[[], None] | None = None,
) -> Result:
    """Runs `work` on the latest state, and afresh whenever another writer gets in first."""

    def attempt(state: State) -> Result:
        history.require_last_seal(state)
        registry = InterventionIndex(state).registry
        if registry.breach:
            position, cause = registry.breach
            raise DamagedLedgerError(
                f"{cause}. A new signature would vouch for that, so nothing was written. "
                "Go on from a copy that ends before it",
                position,
            )
        signing = author.signing(registry, today(), dry_run=dry_run)
        return work(Write(history, state, signing, reason, keep))

    for number in range(1, _ATTEMPTS):
        try:
            return history.using_state(attempt)
        except WriteConflictError:
            time.sleep(random.uniform(0, 0.02 * number))
    raise WriteConflictError(
        "other writers kept appending first, so nothing was written. Run the command again"
    )


class DriftWatch:
    """Says, after a write, whether published and restated figures have come apart."""

    def __init__(self, history: History) -> None:
        self._history, self._is_possible = history, False

    def watching(self, work: Callable[[Write], Result]) -> Callable[[Write], Result]:
        def watched(write: Write) -> Result:
            try:
                return work(write)
            finally:
                self._is_possible = bool(write.state.backdated_facts)

        return watched

    def notices(self, *, in_doubt: bool = False) -> list[str]:
        if not self._is_possible:
            return []
        from projections.interventions.drift import drift_notice

        try:
            notice = self._history.using_state(drift_notice)
        except StorageError:  # The write is stored, and must not be reported as failed.
            return []
        caution = (
            ". Settle what is in doubt first, because `rectify` would take up a wrong fact too" * in_doubt
        )
        return [notice + caution] if notice else []
