"""The daily step, which `close`, `verify`, pro-formas, restatements and `live` all share."""

from collections.abc import Iterator
from datetime import date

from msgspec import Struct

from ledger.columns import Integers
from ledger.events import DayClosed, DayPrices
from projections.engine.adjustments.new_listings import weigh_at_the_close
from projections.engine.adjustments.weights import weigh_at_the_start
from projections.engine.loop.morning import apply_tasks
from projections.engine.loop.valuation import adjust_bases, close_indices, standing_figures
from projections.engine.state import agenda
from projections.engine.state.pre_open import Depth, PreOpen
from projections.engine.state.records import Finding
from projections.engine.state.state import State
from projections.rules.calendar import DAY


class Day(Struct):
    """One step's work. `basis` and `traded` are by price slot; `traded` is 0 where there was no trade.

    `rectified_at` is the position of a rectification that the day starts from, or 0.
    """

    pre_open: PreOpen
    price_events: list[DayPrices]
    basis: Integers
    traded: Integers
    seal: DayClosed
    rectified_at: int

    def lacks_prices(self) -> bool:
        """Whether no constituent has a price, though some could trade. Ask before the state moves on."""
        state = self.pre_open.state
        slots = state.tables.slots(sorted(self.seal.members)) if self.seal.members else ()
        if not len(slots) or self.traded.take(slots).any():
            return False
        return len(slots) > sum(state.prices.slot(code) in slots for code in state.book.frozen)


def step(state: State, day: date, depth: Depth = "figures") -> Day:
    """One whole day, at the prices on record."""
    pre_open = open_day(state, day, depth)
    state.read_prices_ahead(day)
    return close_day(pre_open, state.price_events(day))


def open_day(state: State, day: date, depth: Depth = "figures") -> PreOpen:
    """The opening half: applies what is due, and adjusts the bases for it."""
    pre_open = apply_tasks(state, day, depth)
    if pre_open.with_figures:
        adjust_bases(pre_open)
    return pre_open


def close_day(pre_open: PreOpen, events: list[DayPrices]) -> Day:
    """The closing half: takes the day's prices, starts the indices that are due, and works out the seal."""
    state, day = pre_open.state, pre_open.day
    traded = state.prices.todays(events, state.book.frozen)
    basis = state.prices.last.copy()
    state.prices.trade(day, traded)
    if pre_open.starting:
        weigh_at_the_start(pre_open)
    seal = DayClosed(day, state.core.calculation, (), {})
    if pre_open.with_figures or pre_open.starting or (pre_open.is_dry_run and _may_empty_an_index(pre_open)):
        valued = close_indices(pre_open)
        if pre_open.depth == "figures":
            seal = DayClosed(day, state.core.calculation, *standing_figures(state, valued))
    if state.book.new_listings:
        weigh_at_the_close(state, day)
    if not pre_open.is_dry_run and (events or any(i.running for i in state.core.indices.values())):
        state.keep_for_reviews(day)
    rectified_at, state.core.rectified_at = state.core.rectified_at, 0
    return Day(pre_open, events, basis, traded, seal, rectified_at)


def lead_in(state: State, first_day: date) -> list[Finding]:
    """Runs the days before the first index starts, which are never sealed."""
    if state.core.last_closed:
        return []
    return [
        finding
        for day in simulate(state, first_day - DAY, depth="figures")
        for finding in day.pre_open.findings
    ]


def simulate(
    state: State, through: date | None = None, *, first: date | None = None, depth: Depth = "dry run"
) -> Iterator[Day]:
    """Steps through the open days.

    Runs `state` forward without sealing, and so uses it up. With no end, until the queue is empty.
    """
    day, end = first or _first_day_to_run(state), through or date.min
    while day:
        if day > end:
            if through:
                return
            queued_until = agenda.last_day(state)  # A step can queue a follow-up.
            if (queued_until is None or queued_until < day) and not state.book.mergers:
                return
            end = queued_until or day
        yield step(state, day, depth)
        day = state.calendar.next(day)


def _first_day_to_run(state: State) -> date | None:
    if state.core.last_closed:
        return state.calendar.next(state.core.last_closed)
    priced = (day for day, _ in state.day_records())
    starts = [day for day in (agenda.first_day(state), next(priced, None)) if day]
    return state.calendar.on_or_after(min(starts)) if starts else None


def _may_empty_an_index(pre_open: PreOpen) -> bool:
    return any(
        line.before and not (line.after and line.after.shares and line.after.kind == line.before.kind)
        for line in pre_open.adjustments
    )
