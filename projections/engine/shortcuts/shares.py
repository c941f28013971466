"""Shares that are issued or cancelled as first stated, with no split between their date and their day."""

from collections.abc import Iterable, Iterator
from typing import Any

from msgspec.structs import replace

from ledger.entries import Entry
from ledger.limits import MAX_LISTED_SHARES
from projections.engine.adjustments.revisions import signed_shares
from projections.engine.state import agenda
from projections.engine.state.fact_index import BY_ISSUE
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import ActionRecord, Step, Task
from projections.engine.state.state import State
from projections.rules.timing import SHARE_CHANGES, action_day

_PLAIN = SHARE_CHANGES - BY_ISSUE


def queue_changes(state: State, entries: Iterable[Entry]) -> Iterator[Entry]:
    """Queues the plain changes while no day is closed. It yields each other action to `take_in`, in its turn."""
    calendar, core = state.calendar, state.core
    for entry in entries:
        action: Any = entry.event
        position = entry.position
        if (
            action.type in _PLAIN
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
