"""A day's close as it would have been without an intervention, by hindsight."""

from collections.abc import Collection, Iterable
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.entries import Fact
from ledger.errors import CheckFailedError, LedgerError, StorageError
from ledger.events import Figures, ReviewDecided
from ledger.numbers import rounded
from projections.cache.pages import BadCacheError
from projections.engine.loop.hindsight import revisions_of
from projections.engine.loop.valuation import standing_figures
from projections.engine.scenario import Scenario, restated_for_review, state_at
from projections.engine.state.state import State
from projections.oversight.records import LevelEffect
from projections.reviews.proposal import decided, propose
from projections.reviews.schedule import schedule_of
from projections.rules.arithmetic import as_bp


def before_rectifications(state: State, position: int) -> State:
    """A state that no rectification after `position` has reached, so that none changes an earlier effect."""
    return state_at(state, position) if max(state.rectifications, default=0) > position else state


def close_without(
    state: State,
    day: date,
    left_out: Collection[int],
    taken_up: Collection[int] = (),
    instead: Iterable[Fact] = (),
) -> tuple[Figures, ...]:
    """The figures of a day. Every other late fact stays where it was recorded, unless it is `taken_up`."""
    scenario = Scenario(state, instead, {*left_out, *revisions_of(state, left_out)})
    scenario.restate(since=day, through=day, left_alone=state.backdated_facts.keys() - taken_up)
    return standing_figures(scenario.state if state.is_closed(day) else scenario.run_through(day))[0]


def review_without(
    state: State, position: int, review: ReviewDecided, overrides: Iterable[int]
) -> ReviewDecided | None:
    """What the review at `position` would have decided, had those overrides not been given."""
    then = restated_for_review(state_at(state, position - 1), review.restated_from)
    then.core.withdrawn.update(dict.fromkeys(overrides, position))
    schedule = schedule_of(then, review)
    try:
        proposal = propose(then, schedule)
    except (BadCacheError, CheckFailedError, StorageError):
        raise
    except LedgerError:  # The override may have stood in for an input that is missing.
        return None
    return replace(decided(schedule, proposal), restated_from=review.restated_from)


def effects_between(
    state: State, day: date, without: Iterable[Figures], with_it: Iterable[Figures]
) -> list[LevelEffect]:
    """From the levels before their rounding, which would hide a small effect."""
    old, effects = {figures.index: figures for figures in without}, []
    for new in with_it:
        if new.index in old and new.index in state.core.indices:
            was, now = (
                [Fraction(side.market_value) / Fraction(base) for base in side.bases]
                for side in (old[new.index], new)
            )
            bp, total, net = (as_bp(b / a - 1) for a, b in zip(was, now, strict=True))
            base_value = state.core.indices[new.index].definition.base_value
            if bp or total or net:
                points = rounded((now[0] - was[0]) * Fraction(base_value), 4)
                effects.append(LevelEffect(new.index, day, points, bp, total, net))
    return effects
