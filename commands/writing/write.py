"""One write: facts are folded as they are added, then appended together."""

import random
import time
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from typing import TypeVar

from msgspec.structs import replace

from ledger.entries import Fact
from ledger.errors import WriteConflictError
from ledger.events import Acceptance, LedgerUpgraded
from ledger.versions import require_format_1
from projections.cache.history import History
from projections.cache.journal import Journal
from projections.engine.loop.day import Day
from projections.engine.loop.fold import mark_closed
from projections.engine.loop.intake import take_in
from projections.engine.state.state import State
from projections.rules.calendar import day_in_tokyo

Result = TypeVar("Result")
_ATTEMPTS = 40


def today() -> date:
    return day_in_tokyo(datetime.now(UTC))


class Write:
    """`reason` goes on each fact that has none of its own."""

    def __init__(self, history: History, state: State, actor: str, reason: str | None) -> None:
        self.history, self.state = history, state
        self.after = state.core.position
        self.facts: list[Fact] = []
        self._actor, self._reason = actor, reason
        self._journal = Journal(state)
        self._pages: dict[str, bytes] | None = None

    def add(self, fact: Fact) -> int:
        if self.state.core.format == 1 and not isinstance(fact.event, LedgerUpgraded):
            require_format_1(fact.event)
        position = self._place(fact)
        take_in(self.state, position, fact.event)
        self.state.core.position = position
        return position

    def seal(self, day: Day, accept: str | None, overridden: Sequence[str]) -> None:
        seal = (
            replace(day.seal, accepted=Acceptance(accept, tuple(overridden)))
            if accept and overridden
            else day.seal
        )
        mark_closed(self.state, seal.date, self._place(Fact(seal)))
        self._journal.note(day)

    def fact_at(self, position: int) -> Fact:
        if position > self.after:
            return self.facts[position - self.after - 1]
        entry = self.history.log.entry(position)
        return Fact(entry.event, entry.source, entry.reason)

    def keep_state(self) -> None:
        """Takes the state for the cache as it is now. After this it may be run forward."""
        self._pages = self.state.encoded()

    def commit(self) -> None:
        if self.facts:
            log = self.history.log
            log.append(log.stamp(self.facts, self._actor, self.after))
            if self._pages is not None:
                self.history.save(self.state, self._pages, self.after + len(self.facts))

    def _place(self, fact: Fact) -> int:
        self.facts.append(replace(fact, reason=self._reason) if self._reason and not fact.reason else fact)
        return self.after + len(self.facts)


def writing(history: History, actor: str, reason: str | None, work: Callable[[Write], Result]) -> Result:
    """Runs `work` on the latest state, and afresh whenever another writer gets in first."""

    def attempt(state: State) -> Result:
        history.require_last_seal(state)
        return work(Write(history, state, actor, reason))

    for number in range(1, _ATTEMPTS):
        try:
            return history.using_state(attempt)
        except WriteConflictError:
            time.sleep(random.uniform(0, 0.02 * number))
    raise WriteConflictError(
        "other writers kept appending first, so nothing was written. Run the command again"
    )
