"""The queue of tasks, and the one rule that dates them: nothing applies before it is known."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from projections.engine.paging.paged_map import month_key
from projections.engine.state.records import Late, Step, Task
from projections.engine.state.state import State
from projections.rules import timing
from projections.rules.calendar import Calendar
from projections.rules.review_kinds import KINDS

_ON_THE_ACTIONS_DATE = (Step.FREEZE, Step.WATCH_LISTING)
_AS_SOON_AS_KNOWN = (Step.REVISE, Step.AWAIT_MERGER)
# These prepare or follow a fact's real step, or move no index.
BOOKKEEPING = frozenset({*_ON_THE_ACTIONS_DATE, *_AS_SOON_AS_KNOWN, Step.DESCRIBE})


def rule_day(calendar: Calendar, task: Task) -> date:
    """The day on which the guidebooks apply a task. `rules/timing.py` cites them."""
    step = task.step
    fact: Any = task.fact
    if step >= Step.ESTIMATE:
        if fact.applies:
            return calendar.on_or_after(fact.applies)
        if step == Step.MONTH_END_MINOR:
            return calendar.month_end_for(fact.announced)
        ex_day = calendar.on_or_after(fact.ex_date)
        return ex_day if step == Step.ESTIMATE else timing.third_month_day(calendar, ex_day)
    if isinstance(fact, ActionAnnounced):
        return _action_rule_day(calendar, task, fact)
    if step == Step.FADE and task.number:
        return timing.fade_days(calendar, fact.date, fact.steps)[task.number]
    if step == Step.END_INDEX:
        return calendar.next(fact.date)
    if step == Step.START_INDEX:
        return calendar.on_or_after(fact.day)
    if step == Step.APPLY_REVIEW:
        if not KINDS[fact.kind].months:
            return calendar.on_or_after(fact.applies)
        return calendar.last_of_month(fact.applies.year, fact.applies.month)
    return calendar.on_or_after(task.since or fact.date)


def _action_rule_day(calendar: Calendar, task: Task, action: ActionAnnounced) -> date:
    step = task.step
    if task.since:
        if step == Step.INSTALMENT:
            return timing.instalment_day(calendar, task.since)
        if step == Step.LEAVE_AFTER_TRANSFER:
            return timing.next_october_end(calendar, task.since)
        return calendar.on_or_after(task.since)
    if step in _AS_SOON_AS_KNOWN:
        return calendar.next(action.announced)
    if step in _ON_THE_ACTIONS_DATE:
        return calendar.on_or_after(action.date)
    if task.difference and not action.applies and step in (Step.ADD_SHARES, Step.CANCEL_SHARES):
        return calendar.month_end_for(action.announced)
    return timing.action_day(calendar, action)


def day_if_in_time(calendar: Calendar, task: Task) -> date:
    """The rule date, or the day after the announcement if that is later (our ruling)."""
    day = rule_day(calendar, task)
    announced = task.fact.announced_on
    return calendar.next(announced) if announced and announced >= day else day


def lateness(calendar: Calendar, task: Task, day: date) -> Late | None:
    """How a task was late: its day was closed when it was recorded, or it revises what had applied. Else None."""
    if task.step in BOOKKEEPING:
        return None
    if task.difference:
        assert isinstance(task.fact, ActionAnnounced)
        missed = timing.action_day(calendar, task.fact)
    elif task.closed is None or (missed := rule_day(calendar, task)) > task.closed:
        return None
    return Late(task.position, task.fact, missed, day_if_in_time(calendar, task), day)


def queue(state: State, task: Task) -> None:
    """Queues a task for the latest of the rule date, the day after the announcement and the first open day.

    Our ruling, since nothing is retroactive (Style 2020 III.1(3); JPX IV.1(3); Mothers III.1(2)).
    """
    day = day_if_in_time(state.calendar, task)
    if (closed := state.core.last_closed) and closed >= day:
        day, task = state.calendar.next(closed), replace(task, closed=closed)
    tasks_on(state, day, task.step).append(task)


def tasks_on(state: State, day: date, step: int) -> list[Task]:
    page = state.agenda[month_key(day)]
    try:
        return page[day][step]
    except KeyError:
        return page.setdefault(day, {}).setdefault(step, [])


def take(state: State, day: date) -> dict[int, list[Task]]:
    """Takes the day's tasks off the queue, by step."""
    by_step = state.agenda[month_key(day)].pop(day, {})
    if withdrawn := state.core.withdrawn:
        return {step: [t for t in tasks if t.position not in withdrawn] for step, tasks in by_step.items()}
    return by_step


def first_day(state: State) -> date | None:
    return next((min(page) for page in map(state.agenda.peek, state.agenda.all_keys()) if page), None)


def last_day(state: State) -> date | None:
    keys = reversed(state.agenda.all_keys())
    return next((max(page) for page in map(state.agenda.peek, keys) if page), None)


def queued(state: State) -> Iterator[Task]:
    for key in state.agenda.all_keys():
        for by_step in state.agenda.peek(key).values():
            for tasks in by_step.values():
                yield from tasks


def holds_only_begun_fades(state: State) -> bool:
    return not state.book.mergers and all(task.step == Step.FADE and task.number for task in queued(state))


def date_anew(state: State) -> None:
    """Dates every queued task again, after a change to the calendar."""
    tasks = list(queued(state))
    for key in state.agenda.all_keys():
        state.agenda[key].clear()
    for task in tasks:
        queue(state, task)
