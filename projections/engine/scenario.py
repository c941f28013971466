"""The one way to replay with other facts, or to look ahead: on a copy, which leaves the ledger's state alone."""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date, timedelta

from ledger.entries import Entry, Fact
from ledger.events import FactWithdrawn
from projections.engine.loop.day import Day, lead_in, simulate
from projections.engine.loop.first_affected_day import first_day_after_intake
from projections.engine.loop.fold import fold
from projections.engine.loop.hindsight import (
    first_days_of,
    first_unsealed_day,
    plan_for,
    revisions_of,
    run_again,
)
from projections.engine.loop.intake import take_in
from projections.engine.paging.snapshots import Thinning
from projections.engine.state.records import Finding, Rectification
from projections.engine.state.state import State

# Further than this, starting again from a snapshot is quicker than folding on.
_LONGEST_STRIDE = timedelta(days=250)


class Scenario:
    """A copy of a state, with `facts` added and the events at the positions `without` to be left out.

    The facts have the positions that they would get if they were recorded now. Until `restate` is called they
    count as any late fact does, and nothing is left out. A brief scenario is quicker to make, but must be done
    with before `state` changes.
    """

    def __init__(
        self,
        state: State,
        facts: Iterable[Fact] = (),
        without: Collection[int] = (),
        *,
        is_brief: bool = False,
    ) -> None:
        self.after = state.core.position
        self.facts: list[Fact] = []
        self.state = state.fork(is_brief=is_brief)
        self.state.plan, self.state.fetch = None, state.fetch.with_draft(self.after, self.facts)
        self.left_out = first_days_of(self.state, without)
        for fact in facts:
            self.add(fact)

    def add(self, fact: Fact) -> int:
        """Takes one more fact in, and returns its position."""
        self.facts.append(fact)
        position = self.after + len(self.facts)
        take_in(self.state, position, fact.event)
        self.state.core.position = position
        return position

    def first_day(self) -> date:
        """The first day that `restate` has to run again."""
        return plan_for(self.state, self.left_out).first_day

    def restate(
        self,
        on_day: Callable[[Day], None] | None = None,
        *,
        since: date = date.max,
        through: date = date.max,
        moved_to: date = date.max,
        left_alone: Collection[int] = (),
        before_day: Callable[[date], None] | None = None,
    ) -> list[Finding]:
        """Runs the closed days again with every backdated fact in its place, but for those `left_alone`.

        It starts no later than `since`, and stops after `through`. The facts move to the close before `moved_to`,
        if that is earlier than they need. `before_day` may `add` more for the day that comes next.
        Returns what could not apply.
        """
        plan = plan_for(self.state, self.left_out, left_alone)
        plan.first_day = min(plan.first_day, moved_to)
        end = self.state.core.position + 1
        findings = run_again(
            self.state, end, plan, on_day, since=since, through=through, before_day=before_day
        )
        self.state.core.position = self.after + len(self.facts)
        return findings

    def run_again_through(self, day: date, taken_up: Collection[int] = ()) -> None:
        """Goes back to the close of `day`, with the backdated facts left where they were recorded.

        Only those `taken_up`, and this scenario's own, are put in their places.
        """
        state, backdated, closed = self.state, self.state.backdated_facts, self.state.core.last_closed
        moved = {*taken_up, *range(self.after + 1, state.core.position + 1)}
        first_days = [first_unsealed_day(state)]
        for position, first in self.left_out.items():
            # A late fact did nothing before it came, however far back it belongs.
            is_late = position in backdated and not isinstance(state.fetch(position), FactWithdrawn)
            first_days.append(max(first, first_day_after_intake(state, position)) if is_late else first)
        first_day = min([*first_days, *(backdated[position] for position in moved & backdated.keys())])
        settled = state.day_record(state.calendar.before(first_day)).seal or 0
        staying = {p for p in backdated if p > settled} - moved - self.left_out.keys()
        staying.update(list(revisions_of(state, staying)))
        plan = Rectification(first_day, closed, tuple(sorted(self.left_out)), tuple(staying))
        run_again(state, state.core.position + 1, plan, since=day, through=day)

    def pro_forma(self, through: date) -> Iterator[Day]:
        """Each open day up to `through`, as it would close now."""
        if first := self.state.next_open_day():
            lead_in(self.state, first)
            yield from simulate(self.state, through, first=first, depth="figures")

    def run_through(self, day: date) -> State:
        """The state at the close of an open day."""
        for _ in simulate(self.state, day, depth="figures"):
            pass
        return self.state

    def until_the_queue_is_empty(self, *, with_figures: bool = False) -> Iterator[Day]:
        """Each day to come on which something may apply, with no seal. Without figures, a missing price is made up."""
        return simulate(self.state, depth="bases" if with_figures else "dry run")


def first_day_for_review(state: State) -> date | None:
    """The day from which a review reads restated days, if any. Calculation 1 read them as published."""
    return min(state.backdated_facts.values(), default=None) if state.rules.reviews_read_corrections else None


def restated_for_review(state: State, first_day: date | None) -> State:
    """What a review reads: the state with every correction on record in its place."""
    if first_day is None:
        return state
    scenario = Scenario(state)
    scenario.restate(moved_to=first_day)
    return scenario.state


def state_at(state: State, position: int) -> State:
    """Another state: this one as it was at an earlier position."""
    return _folded_to(state.at_or_before(position), position)


class Playback:
    """A state as it was at one position after another, from one pass over the log. The seals are taken as given."""

    def __init__(self, latest: State) -> None:
        self._latest = latest
        self._then: State | None = None

    def at(self, position: int) -> State:
        """The state at a position, which is no earlier than the last one asked for. It is good until the next."""
        latest, then = self._latest, self._then
        if position == latest.core.position:
            return latest
        if then and then.core.last_closed:
            horizon = latest.calendar.on_or_after(then.core.last_closed + _LONGEST_STRIDE)
            if (latest.day_record(horizon).seal or position) < position:
                then = None
        if then is None:
            then = self._then = latest.at_or_before(position)
            then.plan = Thinning(is_dense=True)
        return _folded_to(then, position, trusted_through=position)


def _folded_to(state: State, position: int, trusted_through: int = 0) -> State:
    events = state.fetch.each(range(state.core.position + 1, position + 1))
    entries = (Entry(at, at, 0, "", None, None, event) for at, event in events)
    fold(state, entries, trusted_through=trusted_through)
    return state
