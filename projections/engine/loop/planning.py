"""Which days hindsight has to run again, for the differences on record and for facts to leave out."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date

from ledger.events import ActionAnnounced
from projections.engine.loop.first_affected_day import first_day_touched
from projections.engine.loop.hindsight import run_again
from projections.engine.state.core import Rectification
from projections.engine.state.state import State
from projections.rules.calculations import rules_of


def first_days_of(state: State, positions: Collection[int]) -> dict[int, date]:
    """For facts that are to be left out. Ask before the facts that take their place are taken in."""
    return {
        position: first_day_touched(state, position, fact)
        for position, fact in state.fetch.each([*positions])
    }


def plan_for(state: State, left_out: Mapping[int, date], left_alone: Collection[int] = ()) -> Rectification:
    """Takes up every difference but those `left_alone`. `left_out` is what `first_days_of` gave."""
    closed, differences = state.core.last_closed, state.backdated_facts
    first_open = state.calendar.next(closed) if closed else state.core.calendar_span[0]
    taken_up = (day for position, day in differences.items() if position not in left_alone)
    first_day = min([first_open, *taken_up, *left_out.values()])
    staying = {position for position in left_alone if position in differences and position not in left_out}
    staying.update(list(revisions_of(state, staying)))  # None can come before what it revises.
    return Rectification(first_day, closed, tuple(sorted(left_out)), tuple(sorted(staying)))


def revisions_of(state: State, positions: Collection[int]) -> Iterator[int]:
    """The later rows in the line of each action at those positions."""
    for position, event in state.fetch.each([*positions]):
        if isinstance(event, ActionAnnounced) and state.action_record(event.id):
            revisions = state.original_record(event.id).revisions
            yield from (row.position for row in revisions if row.position > position)


def restated_for_review(state: State, first_day: date | None) -> State:
    """What a review reads: the state with every correction on record in its place. `state` stays as it is."""
    if first_day is None:
        return state
    restated = state.fork()
    restated.plan = None
    run_again(restated, state.core.position + 1, Rectification(first_day, state.core.last_closed, (), ()))
    return restated


def first_day_for_review(state: State) -> date | None:
    """None where there is nothing to restate. Under calculation 1, a review read the days as published."""
    return (
        min(state.backdated_facts.values(), default=None)
        if rules_of(state.core.calculation).reviews_read_corrections
        else None
    )
