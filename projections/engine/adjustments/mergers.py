"""The day on which a merger's shares apply (Style 2020 III.1(2); JPX IV.1(2))."""

from datetime import date

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from projections.engine.adjustments.relisting import own_statements
from projections.engine.state import agenda
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Issue, Step, Task
from projections.rules import timing


def mergers_due(pre_open: PreOpen) -> list[Task]:
    """The mergers that apply today. The day hangs on the absorbed issue, so each is looked at every morning."""
    state, register, due = pre_open.state, pre_open.state.book.absorptions, []
    for task in register.take_waiting():
        assert isinstance(task.fact, ActionAnnounced)
        if task.position in state.core.withdrawn:
            continue
        day = _merger_day(pre_open, task.fact)
        if day > pre_open.day:
            register.wait([task])
        else:
            _warn_if_absorbed_stays(pre_open, task, task.fact)
            due.append(replace(task, step=Step.ADD_SHARES, since=day))
    return due


def note_delisting(pre_open: PreOpen, issue: Issue) -> None:
    """Notes that an issue leaves the exchange's indices today, which is when a merger that absorbs it applies."""
    if _is_in_a_tse_index(pre_open, issue):
        pre_open.state.book.absorptions.note_delisting(issue.code, pre_open.day)


def _merger_day(pre_open: PreOpen, merger: ActionAnnounced) -> date:
    """The absorbed issue's delisting date if it is in an index, else the effective date (Style 2020 III.1(2))."""
    state, absorbed = pre_open.state, merger.other_code or ""
    if delisted := state.book.absorptions.delisted_on(absorbed):
        return delisted
    if absorbed in pre_open.issues and _is_in_a_tse_index(pre_open, pre_open.issues[absorbed]):
        for action in own_statements(state, absorbed, before=pre_open.day):
            if action.type in ("delisting", "succession"):
                step = Step.DELIST if action.type == "delisting" else Step.FREEZE
                return agenda.day_if_in_time(state.calendar, Task(step, 0, action, None))
    return timing.action_day(state.calendar, merger)


def _warn_if_absorbed_stays(pre_open: PreOpen, task: Task, merger: ActionAnnounced) -> None:
    absorbed = pre_open.issues.get(merger.other_code or "")
    if (
        absorbed
        and _is_in_an_index_here(pre_open, absorbed)
        and task.position not in pre_open.state.core.replaced
    ):
        stated = own_statements(pre_open.state, absorbed.code, before=pre_open.day)
        if not any(action.type in timing.DEPARTURES for action in stated):
            cause = (
                f"{absorbed.code} is absorbed on {pre_open.day}, but stays in its indices and counts twice"
            )
            pre_open.warn(task.position, cause, "record its `delisting`")


def _is_in_a_tse_index(pre_open: PreOpen, issue: Issue) -> bool:
    """Whether the exchange has it in any index. Our ruling: every listed issue is, whatever this ledger holds."""
    if pre_open.rules.indices_are_independent:
        return not issue.delisted
    return _is_in_an_index_here(pre_open, issue)


def _is_in_an_index_here(pre_open: PreOpen, issue: Issue) -> bool:
    indices_of = pre_open.state.indices_of
    return any(index.running for list_id in issue.holdings for index in indices_of(list_id).values())
