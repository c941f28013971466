"""A day's close as it would have been without an intervention, by hindsight."""

from collections.abc import Collection, Iterable
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.entries import Entry, Fact
from ledger.errors import CheckFailedError, LedgerError, StorageError
from ledger.events import EXTRAORDINARY_REVIEWS, Figures, ReviewDecided
from ledger.numbers import rounded
from projections.cache.pages import BadCacheError
from projections.engine.loop.day import simulate
from projections.engine.loop.fold import fold
from projections.engine.loop.hindsight import run_again
from projections.engine.loop.intake import take_in
from projections.engine.loop.planning import first_days_of, plan_for, restated_for_review, revisions_of
from projections.engine.loop.valuation import standing_figures
from projections.engine.state.state import State
from projections.oversight.records import LevelEffect
from projections.reviews.proposal import decided, extraordinary, periodic, propose


def before_rectifications(state: State, position: int) -> State:
    """A state that no rectification after `position` has reached, so that none changes an earlier effect."""
    return _state_at(state, position) if max(state.rectifications, default=0) > position else state


def close_without(
    state: State,
    day: date,
    left_out: Collection[int],
    taken_up: Collection[int] = (),
    instead: Iterable[Fact] = (),
) -> tuple[Figures, ...]:
    """Every other late fact stays where it was recorded, unless it is `taken_up`. `state` is left as it was."""
    again, draft = state.fork(), list(instead)
    first_days = first_days_of(again, {*left_out, *revisions_of(again, left_out)})
    others = again.backdated_facts.keys() - taken_up
    again.plan, again.fetch = None, again.fetch.with_draft(again.core.position, draft)
    for fact in draft:
        again.core.position += 1
        take_in(again, again.core.position, fact.event)
    plan = plan_for(again, first_days, others)
    run_again(again, again.core.position + 1, plan, since=day, through=day)
    if not state.is_closed(day):
        for _ in simulate(again, day, depth="figures"):
            pass
    return standing_figures(again)[0]


def review_without(
    state: State, position: int, review: ReviewDecided, overrides: Iterable[int]
) -> ReviewDecided | None:
    """What the review at `position` would have decided, had those overrides not been given."""
    then = restated_for_review(_state_at(state, position - 1), review.restated_from)
    then.core.withdrawn.update(dict.fromkeys(overrides, position))
    if review.kind in EXTRAORDINARY_REVIEWS:
        schedule = extraordinary(then, review.index, review.applies, [])
    else:
        schedule = periodic(then, review.index, review.year, review.applies.month)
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
            bp, total, net = (rounded((b / a - 1) * 10_000, 4) for a, b in zip(was, now, strict=True))
            base_value = state.core.indices[new.index].definition.base_value
            if bp or total or net:
                points = rounded((now[0] - was[0]) * Fraction(base_value), 4)
                effects.append(LevelEffect(new.index, day, points, bp, total, net))
    return effects


def _state_at(state: State, position: int) -> State:
    earlier = state.at_or_before(position)
    events = state.fetch.each(range(earlier.core.position + 1, position + 1))
    fold(earlier, (Entry(at, at, 0, "", None, None, event) for at, event in events))
    return earlier
