"""Applies the tasks that are due on a day, in the methodology's order."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from ledger.events import ActionAnnounced, MemberChanged
from projections.engine.adjustments import (
    adoption,
    decisions,
    dividends,
    fading,
    indices,
    listings,
    membership,
    mergers,
    new_listings,
    relisting,
    share_actions,
    spin_offs,
    successions,
    transfers,
    weights,
)
from projections.engine.adjustments.revisions import revise
from projections.engine.shortcuts import change_all, settle_all, take_estimates
from projections.engine.state import agenda
from projections.engine.state.pre_open import CannotApplyError, Depth, PreOpen
from projections.engine.state.records import Step, Task
from projections.engine.state.state import State

_HANDLERS: dict[int, Callable[[PreOpen, Task, Any], None]] = {
    Step.REVISE: revise,
    Step.SET_TAX: indices.set_tax,
    Step.CHANGE_RULEBOOK: indices.change_rulebook,
    Step.END_INDEX: indices.end_index,
    Step.OPEN_SECURITY: listings.open_security,
    Step.DESCRIBE: listings.describe,
    Step.SPLIT: share_actions.split,
    Step.RIGHTS: share_actions.rights,
    Step.SPIN_OFF: spin_offs.spin_off,
    Step.ADD_SHARES: share_actions.change_shares,
    Step.RESTATE_SECURITY: listings.open_security,
    Step.CANCEL_SHARES: share_actions.change_shares,
    Step.SET_FFW: share_actions.set_ffw,
    Step.DELIST: listings.delist,
    Step.FREEZE: successions.freeze,
    Step.TRANSFER: transfers.transfer,
    Step.WATCH_LISTING: new_listings.watch_listing,
    Step.LEAVE_AFTER_TRANSFER: transfers.leave_after_transfer,
    Step.REMOVE_MEMBER: membership.remove_member,
    Step.ADD_MEMBER: membership.add_member,
    Step.JOIN_TOPIX: new_listings.join_topix,
    Step.INSTALMENT: new_listings.instalment,
    Step.APPLY_REVIEW: decisions.apply_review,
    Step.UPDATE_MEMBER: membership.change_member,
    Step.FADE: membership.fade_member,
    Step.ADOPT_MEMBERS: adoption.adopt_members,
    Step.START_INDEX: indices.start_index,
    Step.ESTIMATE: dividends.take_estimate,
    Step.MONTH_END_MINOR: dividends.settle,
    Step.THIRD_MONTH_MINOR: dividends.settle,
}
_SHORTCUTS: dict[int, Callable[[PreOpen, list[Task]], Iterator[Task]]] = {
    Step.ADD_SHARES: change_all,
    Step.CANCEL_SHARES: change_all,
    Step.ESTIMATE: take_estimates,
    Step.MONTH_END_MINOR: settle_all,
    Step.THIRD_MONTH_MINOR: settle_all,
}
_MEMBER_STEPS = (Step.REMOVE_MEMBER, Step.ADD_MEMBER, Step.UPDATE_MEMBER)


def apply_tasks(state: State, day: date, depth: Depth) -> PreOpen:
    """Runs the day's tasks before the open (Style 2020 III.1). Their order is our ruling."""
    pre_open = PreOpen(state, day, depth)
    by_step = _due(pre_open)
    if by_step or state.book.new_listings:
        steps = sorted(by_step.items())
        _run_steps(pre_open, steps, Step.SPIN_OFF)
        _set_joining_prices(pre_open, by_step)
        _run_steps(pre_open, steps, Step.DELIST)
        if pre_open.absorbed:
            successions.admit_survivors(pre_open)
        _run_steps(pre_open, steps, Step.WATCH_LISTING)
        new_listings.count_transferred(pre_open)
        _run_steps(pre_open, steps, Step.UPDATE_MEMBER)
        if pre_open.reweighted:
            weights.rebalance(pre_open)
        _run_steps(pre_open, steps, Step.START_INDEX)
        _remember_holdings(pre_open)
        for step, tasks in steps:  # Dividends come to the same sum in any order.
            _run(pre_open, step, tasks)
    for task in pre_open.applied:
        if task.closed or task.difference:
            state.note_late(agenda.lateness(state.calendar, task, day))
    return pre_open


def _run_steps(pre_open: PreOpen, steps: list[tuple[int, list[Task]]], last: int) -> None:
    """Takes the steps up to `last` off the list."""
    while steps and steps[0][0] <= last:
        step, tasks = steps.pop(0)
        if len(tasks) > 1:
            tasks.sort(key=_order)
        if step == Step.SUCCEED:
            _succeed(pre_open, tasks)
        elif step == Step.FADE:
            _run(pre_open, step, list(fading.still_due(pre_open, tasks)))
        else:
            _run(pre_open, step, tasks)


def _due(pre_open: PreOpen) -> dict[int, list[Task]]:
    """The day's tasks by step, once the revisions that are known by now have had their say."""
    state = pre_open.state
    by_step = agenda.take(state, pre_open.day)
    if revisions := by_step.pop(Step.REVISE, None):
        # An import files a revision after what it revises, so position settles a tie.
        revisions.sort(key=lambda task: (task.fact.announced_on, task.position))
        _run(pre_open, Step.REVISE, revisions)
        for step, tasks in agenda.take(state, pre_open.day).items():
            by_step.setdefault(step, []).extend(tasks)
    if Step.AWAIT_MERGER in by_step:
        state.book.absorptions.wait(by_step.pop(Step.AWAIT_MERGER))
    if state.book.mergers:
        by_step.setdefault(Step.ADD_SHARES, []).extend(mergers.mergers_due(pre_open))
    if replaced := state.core.replaced:
        for step in by_step.keys() - {Step.INSTALMENT}:
            by_step[step] = [task for task in by_step[step] if task.position not in replaced]
    for task in by_step.pop(Step.OPEN_SECURITY, ()):
        known = pre_open.issues.get(task.fact.issue or "")
        is_new = known is None or (known.delisted and pre_open.rules.relisted_code_is_a_new_company)
        by_step.setdefault(Step.OPEN_SECURITY if is_new else Step.RESTATE_SECURITY, []).append(task)
    if Step.REMOVE_MEMBER in by_step or Step.ADD_MEMBER in by_step:
        _keep_members_rows_in_date_order(by_step)
    return by_step


def _keep_members_rows_in_date_order(by_step: dict[int, list[Task]]) -> None:
    """Moves one member's rows of several dates, which lateness brings to one day, into the last of their steps."""
    rows = [
        (task, task.fact)
        for step in _MEMBER_STEPS
        for task in by_step.pop(step, ())
        if isinstance(task.fact, MemberChanged)
    ]
    dates: dict[tuple[str, str], date] = {}
    several = {
        (row.index, row.code)
        for _, row in (rows if len({row.date for _, row in rows}) > 1 else ())
        if dates.setdefault((row.index, row.code), row.date) != row.date
    }
    for task, row in rows:
        by_step.setdefault(Step.UPDATE_MEMBER if (row.index, row.code) in several else task.step, []).append(
            task
        )


def _order(task: Task) -> tuple[Any, ...]:
    """The key that sorts a step's tasks: by the facts' content, so that the order of rows decides nothing."""
    fact = task.fact
    if fact.__class__ is ActionAnnounced:
        return fact.code, fact.date, fact.announced, fact.id
    return (
        fact.issue or "",
        fact.day or date.min,
        task.step,
        fact.announced_on or date.min,
        task.position,
    )


def _run(pre_open: PreOpen, step: int, tasks: list[Task]) -> None:
    handler, listed_again = _HANDLERS[step], pre_open.state.book.listed_again
    shortcut = _SHORTCUTS.get(step)
    for task in shortcut(pre_open, tasks) if shortcut else tasks:
        try:
            if listed_again and task.fact.issue in listed_again:
                relisting.require_the_same_company(pre_open, task)
            handler(pre_open, task, task.fact)
        except CannotApplyError as error:
            _leave_out(pre_open, task, error)
        else:
            _note_applied(pre_open, task)


def _succeed(pre_open: PreOpen, tasks: list[Task]) -> None:
    by_successor: dict[str | None, list[tuple[Task, ActionAnnounced]]] = {}
    for task in tasks:
        assert isinstance(task.fact, ActionAnnounced)
        by_successor.setdefault(task.fact.other_code, []).append((task, task.fact))
    for together in by_successor.values():
        try:
            successions.succeed(pre_open, together)
        except CannotApplyError as error:
            for task, action in together:
                pre_open.state.book.successions.unfreeze(action.code)
                _leave_out(pre_open, task, error)
        else:
            for task, _ in together:
                _note_applied(pre_open, task)


def _leave_out(pre_open: PreOpen, task: Task, error: CannotApplyError) -> None:
    pre_open.left_out.append(task)
    pre_open.findings.append(error.finding(task.position))


def _note_applied(pre_open: PreOpen, task: Task) -> None:
    pre_open.applied.append(task)
    if task.fact.__class__ is ActionAnnounced and task.step not in agenda.BOOKKEEPING:
        pre_open.state.note_in_force(task.fact, task.position)


def _set_joining_prices(pre_open: PreOpen, by_step: dict[int, list[Task]]) -> None:
    """Gives the issues that join today their prices, before any change of shares is valued."""
    for task in sorted(by_step.get(Step.SUCCEED, ()), key=_order):
        assert isinstance(task.fact, ActionAnnounced)
        successions.set_base_price(pre_open, task.fact)
    priced = [
        (task, row)
        for step in _MEMBER_STEPS
        for task in by_step.get(step, ())
        if isinstance(row := task.fact, MemberChanged) and row.change == "add" and row.price
    ]
    for task, row in sorted(priced, key=lambda pair: _order(pair[0])):
        membership.set_joining_price(pre_open, task, row)


def _remember_holdings(pre_open: PreOpen) -> None:
    """Notes what each changed issue was held in, since a later dividend needs the holdings of its ex-date."""
    until_then = {}
    for code, yesterday in pre_open.changed.items():
        held = yesterday.holdings if yesterday else {}
        if held or pre_open.issues[code].holdings:
            until_then[code] = held
    if until_then:
        pre_open.state.note_holdings(pre_open.day, until_then)
