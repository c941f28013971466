"""A day's close as it would have been without an intervention, and the events that must go with that one."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from ledger.entries import Fact
from ledger.errors import CheckFailedError, LedgerError, StorageError
from ledger.events import (
    DayClosed,
    DayPrices,
    DividendAnnounced,
    Figures,
    OverrideDecided,
    ReviewDecided,
    TaxRateSet,
)
from ledger.numbers import rounded
from projections.cache.pages import BadCacheError
from projections.engine.loop.hindsight import revisions_of
from projections.engine.loop.valuation import standing_figures
from projections.engine.scenario import Scenario, restated_for_review, state_at
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.oversight.changes import PriceChange
from projections.oversight.entries import InterventionIndex
from projections.oversight.projector import is_fact
from projections.oversight.records import LevelEffect
from projections.rules.arithmetic import as_amount, as_bp

_MOVE_NO_SHARES = (DayPrices, DividendAnnounced, TaxRateSet)


def close_without(
    state: State,
    day: date,
    left_out: Collection[int],
    taken_up: Collection[int] = (),
    instead: Iterable[Fact] = (),
) -> tuple[Figures, ...]:
    """The figures of a day. Every other late fact stays where it was recorded, unless it is `taken_up`."""
    scenario = Scenario(state, instead, {*left_out, *revisions_of(state, left_out)}, is_brief=True)
    scenario.run_again_through(day, taken_up)
    return standing_figures(scenario.state if state.is_closed(day) else scenario.run_through(day))[0]


def review_without(
    state: State, position: int, review: ReviewDecided, overrides: Iterable[int]
) -> ReviewDecided | None:
    """What the review at `position` would have decided, had those overrides not been given."""
    from projections.reviews.proposal import decided, propose
    from projections.reviews.schedule import schedule_of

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
    """The gap in each index that moved, from the levels before their rounding, which would hide a small one."""
    old, effects = {figures.index: figures for figures in without}, []
    for new in with_it:
        if old.get(new.index, new) != new and new.index in state.core.indices:
            was = old[new.index]
            growth = Fraction(new.market_value) / Fraction(was.market_value)
            ratios = [
                growth * Fraction(a) / Fraction(b) - 1 for a, b in zip(was.bases, new.bases, strict=True)
            ]
            bp, total, net = map(as_bp, ratios)
            base_value = state.core.indices[new.index].definition.base_value
            if bp or total or net:
                points = rounded(
                    ratios[0] * Fraction(was.market_value) / Fraction(was.bases[0]) * Fraction(base_value), 4
                )
                effects.append(LevelEffect(new.index, day, points, bp, total, net))
    return effects


def price_effects(
    state: State, seal: DayClosed, changes: Sequence[PriceChange], *, in_the_seal: bool
) -> list[LevelEffect] | None:
    """What changed prices did to their own day: Σ index shares × (new − old), against the day's market value.

    No base depends on them yet, so no day is run again. `state` is at that close or a later one.
    None where a constituent gained or lost its trade, or may be frozen, since its price is then another day's.
    Also None where a rectification has rewritten the index shares that the seal was made with.
    """
    if _may_be_rewritten(state, seal.date, {change.code for change in changes}):
        return None
    amounts: dict[str, int] = defaultdict(int)
    for change in changes:
        old, new = change.old.used if change.old else 0, change.new.used
        issue = state.book.issues.get(change.code)
        later = state.holdings_changes(
            change.code, state.calendar.next(seal.date), state.core.last_closed or seal.date
        )
        holdings = later[0][1] if later else issue.holdings if issue else {}
        is_succeeded = any(
            action.type == "succession" for action in fact_index.statements(state, change.code)
        )
        if holdings and (bool(old) != bool(new) or is_succeeded):
            return None
        for members, holding in holdings.items():
            for name in state.indices_of(members):
                amounts[name] += state.view_of(name).shares(holding.index_shares) * (new - old)
    effects = []
    for figures in seal.figures:
        if amount := Fraction(as_amount(amounts.get(figures.index, 0))):
            index = state.index_on(figures.index, seal.date)
            if index.first_day == seal.date and not index.definition.base_market_value:
                continue
            without = Fraction(figures.market_value) - amount * in_the_seal
            base_value = index.definition.base_value
            points = rounded(amount * Fraction(base_value) / Fraction(figures.bases[0]), 4)
            bp = as_bp(amount / without) if without > 0 else Decimal(0)
            effects.append(LevelEffect(figures.index, seal.date, points, bp, bp, bp))
    return effects


def _may_be_rewritten(state: State, day: date, codes: set[str]) -> bool:
    over_the_day = (r for r in state.rectifications.values() if r.closed and r.first_day <= day <= r.closed)
    positions = {position for r in over_the_day for position, first in r.taken_up.items() if first <= day}
    for _, fact in state.fetch.each([*positions]):
        named = {*fact.issues} if fact.issue else set()
        if not isinstance(fact, _MOVE_NO_SHARES) and (not named or named & codes):
            return True
    return False


def review_under(state: State, position: int, override: OverrideDecided) -> tuple[int, ReviewDecided] | None:
    """The first recorded review in which the override changed a decision, with its position."""
    for filed in fact_index.all_filed(state, ReviewDecided, override.year):
        review = filed.fact
        assert isinstance(review, ReviewDecided)
        if any(decision.override_at == position for decision in review.decisions):
            return filed.position, review
    return None


def checked_facts(state: State, position: int) -> list[int]:
    """The positions of the facts that the checked write at `position` stands for."""
    index = InterventionIndex(state)
    entry = index.at(position)
    assert entry is not None
    earlier = range(entry.write_start, position)
    listed = {at for other in filter(None, map(index.at, earlier)) for at in other.positions}
    return [*(at for at, event in state.fetch.each(earlier) if is_fact(event) and at not in listed), position]
