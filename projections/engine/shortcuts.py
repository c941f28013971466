"""Quick ways through the simplest cases of the facts that make up nearly all of a log. No rule is stated here.

They are a dividend with one estimate before its ex-date and at most one actual amount after it, and shares that
are issued or cancelled as first stated, with no split between their date and their day. Each shortcut leaves the
state exactly as the handler in `adjustments` would, and hands over any case that is not its own.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from msgspec.structs import replace

from ledger.entries import Entry
from ledger.limits import MAX_LISTED_SHARES
from projections.engine.adjustments.dividends import RULES, pay, steps_of
from projections.engine.adjustments.revisions import signed_shares
from projections.engine.state import agenda
from projections.engine.state.fact_index import PLAIN_SHARE_CHANGES
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import ActionRecord, Dividend, DividendRow, Step, Task
from projections.engine.state.state import State
from projections.rules.arithmetic import scaled_price
from projections.rules.timing import action_day


def queue_notices(state: State, entries: Iterable[Entry]) -> None:
    """Queues notices as `queue_notice` does, while no day is closed. Those with the same dates share their days."""
    queues: dict[tuple[date, date, str, date | None], list[tuple[int, list[Task]]]] = {}
    core, file_dividend = state.core, state.file_dividend
    for entry in entries:
        notice: Any = entry.event
        position, timing = entry.position, (notice.ex_date, notice.announced, notice.kind, notice.applies)
        file_dividend(DividendRow(position, notice))
        if (due := queues.get(timing)) is None:
            tasks = [Task(step, position, notice, None) for step in steps_of(state, notice)]
            due = queues[timing] = [
                (task.step, agenda.tasks_on(state, agenda.day_if_in_time(state.calendar, task), task.step))
                for task in tasks
            ]
        for step, queue in due:
            queue.append(Task(step, position, notice, None))
        core.position = position


def take_estimates(pre_open: PreOpen, tasks: list[Task]) -> Iterator[Task]:
    """Takes the plain estimates, and yields the tasks that are left to `take_estimate`."""
    state, today = pre_open.state, pre_open.day
    going_ex, listed_again = state.dividends_on(today), state.book.listed_again
    for task in tasks:
        notice: Any = task.fact
        dividend = going_ex[notice.code] if notice.ex_date == today else None
        if not (dividend and _is_the_only_estimate(task, dividend)) or notice.code in listed_again:
            yield task
            continue
        amount = scaled_price(notice.amount)
        try:
            pay(pre_open, "dividend", task.position, notice.code, today, amount, None)
        except CannotApplyError:
            yield task
        else:
            dividend.taken, dividend.term = [amount, amount], notice.term or None
            pre_open.applied.append(task)


def _is_the_only_estimate(task: Task, dividend: Dividend) -> bool:
    """Whether a row has an amount, and any other is of the same term and was announced too late to count."""
    rows = dividend.rows
    if dividend.taken or not 1 <= len(rows) <= 2 or rows[0].position != task.position:
        return False
    first, last = rows[0].notice, rows[-1].notice
    stands_alone = last is first or (last.announced >= first.ex_date and last.term == first.term)
    return stands_alone and first.amount is not None and first.kind != "deleted"


def settle_all(pre_open: PreOpen, tasks: list[Task]) -> Iterator[Task]:
    """Makes the plain minor adjustments, and yields the tasks that are left to `settle`."""
    if pre_open.is_dry_run:
        yield from tasks
        return
    state, ex_date = pre_open.state, None
    for task in tasks:
        notice: Any = task.fact
        if notice.ex_date != ex_date:
            ex_date = notice.ex_date
            went_ex, ex_day = state.dividends_on(ex_date), state.calendar.on_or_after(ex_date)
        dividend = went_ex[notice.code]
        rows, taken = dividend.rows, dividend.taken
        is_the_only_actual = (
            dividend.settled_by is None
            and notice.kind == "actual"
            and len(rows) == 2
            and rows[0].notice.term == rows[1].notice.term
        )
        if not (is_the_only_actual and taken and notice.amount):
            yield task
            continue
        number, amount = task.step - Step.MONTH_END_MINOR, scaled_price(notice.amount)
        try:
            if rest := amount - taken[number]:
                pay(pre_open, "minor_adjustment", task.position, notice.code, ex_day, rest, RULES[number])
        except CannotApplyError:
            yield task
        else:
            dividend.settled_by, dividend.term = [0, 0], notice.term or dividend.term
            taken[number], dividend.settled_by[number] = amount, task.position
            pre_open.applied.append(task)


def queue_changes(state: State, entries: Iterable[Entry]) -> Iterator[Entry]:
    """Queues the plain changes while no day is closed. It yields each other action to `take_in`, in its turn."""
    calendar, core = state.calendar, state.core
    for entry in entries:
        action: Any = entry.event
        position = entry.position
        if (
            action.type in PLAIN_SHARE_CHANGES
            and not action.revises
            and action.announced < (day := action_day(calendar, action))
            and not state.action_record(action.id)
        ):
            state.file_action(ActionRecord(position, action, action.id, position))
            step = Step.CANCEL_SHARES if signed_shares(action) < 0 else Step.ADD_SHARES
            agenda.tasks_on(state, day, step).append(Task(step, position, action, None))
            core.position = position
        else:
            yield entry


def change_all(pre_open: PreOpen, tasks: list[Task]) -> Iterator[Task]:
    """Applies the plain changes. It yields each other task to `change_shares`, in its turn."""
    if pre_open.is_dry_run:
        yield from tasks
        return
    state, today, issues = pre_open.state, pre_open.day, pre_open.issues
    went_ex, listed_again = state.book.went_ex, state.book.listed_again
    for task in tasks:
        action: Any = task.fact
        code, dated = action.code, action.date
        if (
            (issue := issues.get(code))
            and not (action.revises or action.other_code or task.difference)
            and went_ex.get(code, dated) <= dated <= today
            and code not in listed_again
            and 0 < (listed_shares := issue.listed_shares + signed_shares(action)) <= MAX_LISTED_SHARES
        ):
            pre_open.adjust(replace(issue, listed_shares=listed_shares), action.type, task.position)
            state.note_in_force(action, task.position)
            pre_open.applied.append(task)
        else:
            yield task
