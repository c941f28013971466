"""The day on which a merger's shares apply."""

from datetime import date

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from projections.engine.adjustments.relisting import own_statements
from projections.engine.state import agenda
from projections.engine.state.opening import Opening
from projections.engine.state.records import Issue, Step, Task
from projections.rules import timing


def mergers_due(opening: Opening) -> list[Task]:
    """A merger's day hangs on the absorbed issue, so each announced one is looked at every morning."""
    state, register, due = opening.state, opening.state.book.absorptions, []
    for task in register.take_waiting():
        assert isinstance(task.fact, ActionAnnounced)
        if task.position in state.core.withdrawn:
            continue
        day = _merger_day(opening, task.fact)
        if day > opening.day:
            register.wait([task])
        else:
            _warn_if_absorbed_stays(opening, task, task.fact)
            due.append(replace(task, step=Step.ADD_SHARES, since=day))
    return due


def note_delisting(opening: Opening, issue: Issue) -> None:
    """A merger that absorbs it applies on this day."""
    if _is_in_a_tse_index(opening, issue):
        opening.state.book.absorptions.note_delisting(issue.code, opening.day)


def _merger_day(opening: Opening, merger: ActionAnnounced) -> date:
    state, absorbed = opening.state, merger.other_code or ""
    if delisted := state.book.absorptions.delisted_on(absorbed):
        return delisted
    if absorbed in opening.issues and _is_in_a_tse_index(opening, opening.issues[absorbed]):
        for action in own_statements(state, absorbed, before=opening.day):
            if action.type in ("delisting", "succession"):
                step = Step.DELIST if action.type == "delisting" else Step.FREEZE
                return agenda.day_if_in_time(state.calendar, Task(step, 0, action, None))
    return timing.action_day(state.calendar, merger)


def _warn_if_absorbed_stays(opening: Opening, task: Task, merger: ActionAnnounced) -> None:
    absorbed = opening.issues.get(merger.other_code or "")
    if (
        absorbed
        and _is_in_an_index_here(opening, absorbed)
        and task.position not in opening.state.core.replaced
    ):
        stated = own_statements(opening.state, absorbed.code, before=opening.day)
        if not any(action.type in timing.DEPARTURES for action in stated):
            cause = f"{absorbed.code} is absorbed on {opening.day}, but stays in its indices and counts twice"
            opening.warn(task.position, cause, "record its `delisting`")


def _is_in_a_tse_index(opening: Opening, issue: Issue) -> bool:
    """The exchange has an index for each of its markets, whichever of them this ledger calculates."""
    if opening.rules.indices_are_independent:
        return not issue.delisted
    return _is_in_an_index_here(opening, issue)


def _is_in_an_index_here(opening: Opening, issue: Issue) -> bool:
    indices_of = opening.state.indices_of
    return any(index.running for members in issue.holdings for index in indices_of(members).values())
