"""Facts that have not applied yet, found by rehearsing the days to come."""

from collections.abc import Iterator
from datetime import date as Date

from msgspec import Struct

from ledger import events
from projections.engine.loop.day import rehearse
from projections.engine.state import agenda
from projections.engine.state.opening import Opening
from projections.engine.state.records import Step, Task
from projections.engine.state.state import State
from projections.queries.describe import summary
from projections.results import Shown

_KINDS = {
    Step.ESTIMATE: "dividend",
    Step.MONTH_END_MINOR: "minor_adjustment",
    Step.THIRD_MONTH_MINOR: "minor_adjustment",
    Step.APPLY_REVIEW: "review",
    Step.START_INDEX: "index_start",
    Step.END_INDEX: "termination",
    Step.CHANGE_RULEBOOK: "rulebook_change",
    Step.OPEN_SECURITY: "security",
    Step.SET_TAX: "tax_rate",
}
_NOTES = {
    Step.MONTH_END_MINOR: "for indices under the month-end rule",
    Step.THIRD_MONTH_MINOR: "for indices under the third-month rule",
    Step.LEAVE_AFTER_TRANSFER: "delayed removal after the transfer",
    Step.INSTALMENT: "a further instalment",
}


class PendingFact(Shown, Struct, frozen=True):
    """`applies` is the day that it will. `problem` says why it cannot, as things stand."""

    applies: Date
    position: int
    type: str
    code: str | None
    index: str | None
    id: str | None
    announced: Date | None
    summary: str
    note: str | None
    problem: str | None


def pending(state: State) -> list[PendingFact]:
    """Uses `state` up."""
    return [fact for day in rehearse(state) for fact in _facts(day.opening)]


def real_tasks(opening: Opening) -> Iterator[Task]:
    for task in (*opening.applied, *opening.left_out):
        withdrawal = task.step == Step.REVISE and getattr(task.fact, "type", None) == "withdrawal"
        skipped = task.step in agenda.BOOKKEEPING and not withdrawal and task not in opening.left_out
        if not skipped:
            yield task


def _facts(opening: Opening) -> Iterator[PendingFact]:
    problems = {p: f.cause for f in opening.findings if f.kind != "warning" for p in f.positions}
    seen = set()
    for task in sorted(real_tasks(opening), key=lambda task: task.position):
        fact = task.fact
        if task.position in seen:
            continue
        seen.add(task.position)
        notes = [_NOTES.get(task.step)]
        if task.difference:
            notes.append("the difference from what has applied")
        elif late := agenda.lateness(opening.state.calendar, task, opening.day):
            notes.append(f"late: due {late.rule_day}")
        own_word = fact.change if isinstance(fact, events.MemberChanged) else getattr(fact, "type", "")
        yield PendingFact(
            opening.day,
            task.position,
            _KINDS.get(task.step, own_word),
            getattr(fact, "code", None),
            getattr(fact, "index", None),
            getattr(fact, "id", None),
            getattr(fact, "announced", None),
            summary(fact),
            "; ".join(filter(None, notes)) or None,
            problems.get(task.position),
        )
