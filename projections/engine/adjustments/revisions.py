"""Queues an action's steps, and settles a revision on the first morning that it is known."""

from datetime import date

from ledger.events import ActionAnnounced, ActionType
from projections.engine.adjustments.relisting import own_statements
from projections.engine.state import agenda
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import Step, Task
from projections.engine.state.state import State
from projections.rules import timing

_STEPS: dict[ActionType, tuple[int, ...]] = {
    **dict.fromkeys(timing.SPLITS, (Step.SPLIT,)),
    **dict.fromkeys(timing.RIGHTS, (Step.RIGHTS,)),
    **dict.fromkeys(timing.SHARE_CHANGES, (Step.ADD_SHARES,)),
    "spin_off": (Step.SPIN_OFF,),
    "ffw_change": (Step.SET_FFW,),
    "delisting": (Step.DELIST,),
    "delisting_designation": (Step.DELIST,),
    "succession": (Step.FREEZE, Step.SUCCEED),
    "new_listing": (Step.WATCH_LISTING, Step.JOIN_TOPIX),
    "section_transfer": (Step.TRANSFER,),
    "withdrawal": (),
}


def signed_shares(action: ActionAnnounced) -> int:
    shares = action.shares or 0
    return -shares if action.type == "treasury_cancellation" else shares


def queue_action(state: State, task: Task, action: ActionAnnounced) -> None:
    """Queues the steps of an action.

    `task` gives the position, and the last day that was closed when the action was recorded.
    """
    steps = _STEPS[action.type]
    if signed_shares(action) < 0:
        steps = (Step.CANCEL_SHARES,)
    elif action.type == "merger" and action.other_code and not action.applies:
        steps = (Step.AWAIT_MERGER,)
    for step in steps:
        agenda.queue(state, Task(step, task.position, action, task.closed))


def action_in_force(state: State, action: ActionAnnounced) -> ActionAnnounced:
    """The statement of this action that last applied. A withdrawal stands for the action with no effect."""
    record = state.original_record(action.id)
    in_force = next((f.fact for f in record.revisions if f.position == record.in_force), record.action)
    assert isinstance(in_force, ActionAnnounced)
    if in_force.type != "withdrawal":
        return in_force
    first = record.action
    return ActionAnnounced(first.id, first.code, first.type, first.announced, first.date)


def revise(pre_open: PreOpen, task: Task, revision: ActionAnnounced) -> None:
    """Replaces what has not applied yet.

    Of what has, only the difference goes forward. Nothing is retroactive (Style 2020 III.1(3); JPX IV.1(3); Mothers
    III.1(2)), and a difference in shares is an other adjustment (Style 2020 III.1(2) note 5). The rest is our
    ruling.
    """
    state = pre_open.state
    record = state.original_record(revision.id)
    latest = next((f.fact for f in record.revisions if f.position == record.live), None)
    if isinstance(latest, ActionAnnounced) and latest.announced > revision.announced:
        raise CannotApplyError(f"{latest.id} is a later revision of {record.original}", "", "lapsed")
    if not record.in_force:
        if state.book.frozen.get(revision.code) == record.original:
            state.book.successions.unfreeze(revision.code)
            if revision.type != "succession":
                _delist_after_all(state, revision.code, pre_open.day)
        queue_action(state, task, revision)
    else:
        step = _step_for_difference(action_in_force(state, revision), revision)
        agenda.queue(state, Task(step, task.position, revision, task.closed, difference=True))
    if record.live != record.in_force:
        state.core.replaced.add(record.live)
    record.live = task.position


def unfreeze_withdrawn(state: State, position: int) -> None:
    """Lets the predecessor of a withdrawn succession trade on, or be delisted."""
    for code, action_id in list(state.book.frozen.items()):
        if state.original_record(action_id).live == position:
            state.book.successions.unfreeze(code)
            _delist_after_all(state, code, state.next_open_day() or date.min)


def _delist_after_all(state: State, code: str, day: date) -> None:
    """Queues again a delisting that gave way to a succession which has been taken back."""
    for action in own_statements(state, code, before=day):
        if action.type == "delisting" and state.original_record(action.id).in_force:
            agenda.queue(state, Task(Step.DELIST, state.position_of(action), action, None, since=day))


def _step_for_difference(applied: ActionAnnounced, revision: ActionAnnounced) -> int:
    for kinds in (timing.SHARE_CHANGES, timing.RIGHTS, timing.SPLITS):
        if applied.type in kinds and revision.type in (*kinds, "withdrawal"):
            if kinds is timing.SPLITS:
                return Step.SPLIT
            return Step.CANCEL_SHARES if signed_shares(revision) < signed_shares(applied) else Step.ADD_SHARES
    if applied.type == revision.type and applied.type in ("ffw_change", "section_transfer"):
        return _STEPS[applied.type][0]
    raise CannotApplyError(
        f"{applied.id} ({applied.type}) has applied by then, and cannot be undone by a {revision.type} row",
        "record what is needed now as a new action or a members row",
    )
