"""Hindsight: the closed days run again, with facts moved to where they belonged and others left out.

The log is read in another order. Each fact has a place, which is the last day that is closed when it is taken in.
A rectification moves the facts since its first day to the close before that day. Nothing else differs from the fold.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date

from msgspec.structs import replace

from ledger import events
from projections.engine.loop.day import Day, lead_in, step
from projections.engine.loop.first_affected_day import UNDONE_ONLY_BY_SKIPPING, first_day_touched
from projections.engine.loop.intake import leave_out, take_in
from projections.engine.state import fact_index
from projections.engine.state.pre_open import Depth
from projections.engine.state.records import Finding, Index, Rectification
from projections.engine.state.state import State


def first_days_of(state: State, positions: Collection[int]) -> dict[int, date]:
    """The first day touched by each fact that is to be left out. Ask before its replacement is taken in."""
    return {
        position: first_day_touched(state, position, fact)
        for position, fact in state.fetch.each([*positions])
    }


def first_unsealed_day(state: State) -> date:
    """The latest day that a plan can start on: with it, no closed day is run again."""
    closed = state.core.last_closed
    return state.calendar.next(closed) if closed else state.core.calendar_span[0]


def plan_for(state: State, left_out: Mapping[int, date], left_alone: Collection[int] = ()) -> Rectification:
    """A plan that takes up every backdated fact but those `left_alone`. `left_out` is what `first_days_of` gave."""
    closed, backdated = state.core.last_closed, state.backdated_facts
    taken_up = (day for position, day in backdated.items() if position not in left_alone)
    first_day = min([first_unsealed_day(state), *taken_up, *left_out.values()])
    staying = {position for position in left_alone if position in backdated and position not in left_out}
    staying.update(list(revisions_of(state, staying)))  # None can come before what it revises.
    return Rectification(first_day, closed, tuple(sorted(left_out)), tuple(sorted(staying)))


def revisions_of(state: State, positions: Collection[int]) -> Iterator[int]:
    """The later rows in the line of each action at those positions."""
    for position, event in state.fetch.each([*positions]):
        if isinstance(event, events.ActionAnnounced) and state.action_record(event.id):
            revisions = state.original_record(event.id).revisions
            yield from (row.position for row in revisions if row.position > position)


def rectify(
    state: State,
    position: int,
    plan: Rectification,
    on_day: Callable[[Day], None] | None = None,
    *,
    depth: Depth = "figures",
) -> list[Finding]:
    """Takes in the rectification at `position`. The state goes on from the history that hindsight gives."""
    taken_up = {
        **{p: day for p, day in state.backdated_facts.items() if p not in plan.left_alone},
        **{p: first_day_touched(state, p, state.fetch(p)) for p in plan.left_out},
    }
    redefined = {i.definition.index: i for _, i in state.core.dropped_indices if i.first_day}
    published = state.core.indices | redefined
    findings = run_again(state, position, plan, on_day, depth=depth)
    former = {
        name: index for name, index in published.items() if _differs(index, state.core.indices.get(name))
    }
    state.note_rectification(position, replace(plan, taken_up=taken_up, former_indices=former))
    state.core.position = state.core.rectified_at = position
    return findings


def _differs(published: Index, now: Index | None) -> bool:
    return published.first_day is not None and (
        now is None or replace(now, market_value=published.market_value, bases=published.bases) != published
    )


def run_again(
    state: State,
    position: int,
    plan: Rectification,
    on_day: Callable[[Day], None] | None = None,
    *,
    since: date = date.max,
    through: date = date.max,
    depth: Depth = "figures",
    before_day: Callable[[date], None] | None = None,
) -> list[Finding]:
    """Leaves the state as if `plan` stood at `position`, which is one past the last event to count.

    It starts before `since`, if that is earlier than the plan needs, and stops after `through`.
    Returns what could not apply on the days that it ran.
    """
    depth = "bases" if depth == "figures" and on_day is None else depth  # Nobody would see the seals.
    closed, first_day = state.core.last_closed, state.core.first_day
    plans = {**state.rectifications, position: plan}
    upgrades = state.core.versions_set_at
    state.rewind(min(plan.first_day, since), position)
    state.is_running_again = True
    findings: list[Finding] = []
    for day, seal, facts in _rearranged(state, closed or date.min, position, plans, upgrades):
        facts.take_in()
        if day is None or day > through:
            break
        for stepped in _steps_through(state, day, depth, findings, before_day):
            findings += stepped.pre_open.findings
            if on_day:
                on_day(stepped)
        state.core.first_day, state.core.last_closed = first_day, day
        state.take_snapshot(seal)
    state.is_running_again = False
    state.core.position = position - 1
    return findings


def _steps_through(
    state: State, last: date, depth: Depth, findings: list[Finding], before_day: Callable[[date], None] | None
) -> Iterator[Day]:
    """Steps the days up to `last`: one, unless the calendar was corrected or an index now starts earlier."""
    day = state.next_open_day()
    if state.core.last_closed is None:
        day = min(day or date.max, state.calendar.on_or_after(last))
        findings += lead_in(state, day)
    while day and day <= last:
        if before_day:
            before_day(day)
        yield step(state, day, depth)
        state.core.last_closed, day = day, state.calendar.next(day)


class _Slot:
    """What is taken in between two closes."""

    def __init__(self, state: State, plans: Mapping[int, Rectification], left_out: Mapping[int, int]) -> None:
        self._state, self._plans, self._left_out = state, plans, left_out
        self.positions: list[int] = []

    def take_in(self) -> None:
        state, plans = self._state, self._plans
        facts = dict(state.fetch.each([p for p in self.positions if p not in plans]))
        for position in self.positions:
            if position in plans:
                for target in plans[position].left_out:
                    leave_out(state, target, position)
                    state.note_backdated(target, None)
            elif position in self._left_out and isinstance(facts[position], UNDONE_ONLY_BY_SKIPPING):
                if isinstance(facts[position], events.CalendarCorrected | events.TaxRateSet):
                    fact_index.file(state, position, facts[position])  # So that `record` knows the row again.
            elif not isinstance(facts[position], events.PricesRecorded):  # Its day has it on file already.
                take_in(state, position, facts[position])
            state.core.position = max(state.core.position, position)


def _rearranged(
    state: State, closed: date, end: int, plans: Mapping[int, Rectification], upgrades: Collection[int]
) -> Iterator[tuple[date | None, int, _Slot]]:
    """Each closed day after the state's own, with its seal's position and what is taken in before it.

    Last comes what is taken in after them all.
    """
    start = state.core.last_closed
    after = (state.day_record(start).seal or 0) if start else 0
    records = [(day, record) for day, record in state.day_records(start or date.min, closed) if day != start]
    days, seals = (
        [day for day, record in records if record.seal],
        [record.seal for _, record in records if record.seal],
    )
    never_moved = {*seals, *(position for _, record in records for position in record.prices)}
    places = {p: bisect_left(seals, p) for p in range(after + 1, end + 1) if p not in never_moved}
    for position, plan in plans.items():
        if position > after:
            # A state that a rectification reached back over has its facts already.
            place = -1 if start and plan.first_day <= start else bisect_left(days, plan.first_day)
            staying = {*plan.left_alone, *upgrades}  # Each day keeps its own calculation version.
            moved = [p for p, at in places.items() if at > place and p <= position and p not in staying]
            places.update(dict.fromkeys(moved, place))
    left_out = {target: position for position, plan in plans.items() for target in plan.left_out}
    slots: dict[int, _Slot] = defaultdict(lambda: _Slot(state, plans, left_out))
    for position, place in places.items():
        slots[place].positions.append(position)
    for place, (day, seal) in enumerate(zip(days, seals, strict=True)):
        yield day, seal, slots[place]
    yield None, 0, slots[len(days)]
