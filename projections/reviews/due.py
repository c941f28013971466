"""The reviews that apply on a day and are not on record: what `close` waits for, and what a backtest supplies."""

from collections.abc import Collection
from datetime import date

from ledger import events
from projections.engine.state import fact_index
from projections.engine.state.records import Index
from projections.engine.state.state import State
from projections.reviews.schedule import Schedule, kinds_held, periodic
from projections.rules.calendar import first_of_month
from projections.rules.review_kinds import FFW, KINDS, Kind


def by_own_rule(state: State, day: date, among: Collection[str] | None = None) -> list[Schedule]:
    """The reviews that indices rows call for. The day cannot be calculated without them."""
    if not state.calendar.ends_month(day):
        return []
    schedules = [
        periodic(state, name, day.year, day.month)
        for name, index in state.core.indices.items()
        if day.month in (index.definition.rebalance or ())
        and (among is None or name in among)
        and _is_calculated(state, index, day)
    ]
    return [schedule for schedule in schedules if not _is_on_record(state, schedule)]


def left_out(state: State) -> list[Schedule]:
    """The reviews that indices rows call for on closed days, and that a rectification has left out since."""
    withdrawn = state.core.withdrawn
    reviews = {
        (review.applies, review.index)
        for year in (fact_index.years(state, events.ReviewDecided) if withdrawn else ())
        for filed in fact_index.all_filed(state, events.ReviewDecided, year)
        if filed.position in withdrawn and isinstance(review := filed.fact, events.ReviewDecided)
        if KINDS[review.kind].is_own_rule and state.is_closed(review.applies)
    }
    return [schedule for day, index in sorted(reviews) for schedule in by_own_rule(state, day, [index])]


def by_guidebook(state: State, day: date) -> list[Schedule]:
    """The guidebooks' reviews for which the ledger has inputs, each after any that it reads."""
    if not state.calendar.ends_month(day):
        return []
    running = (name for name, index in state.core.indices.items() if _is_calculated(state, index, day))
    schedules = [
        periodic(state, list_id, day.year, day.month, kind.name)
        for list_id in (FFW, *dict.fromkeys(state.view_of(name).list_id for name in running))
        for kind in sorted(kinds_held(state, list_id, day), key=lambda kind: kind.follows is not None)
        if day.month in kind.months and kind.needs and _has_inputs(state, kind, day)
    ]
    return [schedule for schedule in schedules if not _is_on_record(state, schedule)]


def _is_calculated(state: State, index: Index, day: date) -> bool:
    """Whether an index runs on a month's last business day, or is to start on it."""
    row = index.definition
    starts = not index.first_day and (row.day.year, row.day.month) == (day.year, day.month)
    ends = fact_index.lookup(state, events.IndexTerminated, row.index)
    return (index.running or starts) and not any(end.date < day for _, end in ends)


def _is_on_record(state: State, schedule: Schedule) -> bool:
    reviews = fact_index.lookup(state, events.ReviewDecided, schedule.index, schedule.year)
    return any((r.kind, r.applies.month) == (schedule.kind, schedule.applies.month) for _, r in reviews)


def _has_inputs(state: State, kind: Kind, day: date) -> bool:
    """Whether the ledger has some of each input that is newer than what last year's review read."""
    since = first_of_month(day.year - 1, day.month - kind.lead + 1)
    reports = [
        row
        for report in (events.MetricsReported, events.FinancialsReported, events.ShareholdersReported)
        for year in range(day.year - 2, day.year + 1)
        for _, row in fact_index.everything(state, report, year)
        if since <= (row.announced_on or row.day or day) < day
    ]
    return all(any(getattr(row, column, None) is not None for row in reports) for column in kind.needs)


def title(schedule: Schedule) -> str:
    of_list = "" if schedule.index == FFW else f" of {schedule.index}"
    return f"the {schedule.kind} review{of_list} for {schedule.applies}"
