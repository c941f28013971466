"""Issues that move to another market, and their removal from the lists that do not keep them."""

from collections.abc import Iterable
from datetime import date

from msgspec.structs import replace

from ledger.events import ActionAnnounced, Market, RulebookRecorded
from projections.engine.adjustments.relisting import own_statements
from projections.engine.state import agenda
from projections.engine.state.fact_index import line_of
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Step, Task

_MARKETS_RESTRUCTURED = date(2022, 4, 4)


def _market_after(action: ActionAnnounced) -> Market:
    """The market that an action takes an issue to. A new listing that names none is on TOPIX's."""
    return action.market or ("first" if action.date < _MARKETS_RESTRUCTURED else "prime")


def move_away(actions: Iterable[ActionAnnounced], rulebook: RulebookRecorded) -> ActionAnnounced | None:
    """The action by which an issue leaves the rulebook's markets for good."""
    away = None
    for action in sorted(actions, key=lambda action: action.date):
        if action.type in ("section_transfer", "new_listing"):
            away = None if _market_after(action) in rulebook.markets else away or action
    return away


def moved_by_today(pre_open: PreOpen, code: str, rulebook: RulebookRecorded) -> ActionAnnounced | None:
    stated = own_statements(pre_open.state, code, before=pre_open.day)
    return move_away((action for action in stated if action.date <= pre_open.day), rulebook)


def transfer(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    if action.code in pre_open.issues:
        move(pre_open, task, action)
    else:
        cause = (
            f"{action.code} has no opening values yet on {pre_open.day}, "
            "so only a review or Mothers Core reads this"
        )
        pre_open.warn(task.position, cause, "check the date, unless an index is taken over after it")


def move(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Moves an issue to another market, and out of the lists that do not keep it.

    It leaves at once under Style 2020 II.5(3), and in the next year's October under Mothers II.4(1). Style 2023
    II.3(3) and JPX III.2 name no such removal.
    """
    issue, market = pre_open.issue(action.code), _market_after(action)
    rules = {list_id: _on_transfer(pre_open, list_id, market) for list_id in issue.holdings}
    leaving = [list_id for list_id, rule in rules.items() if rule == "leave"]
    pre_open.adjust(replace(issue, market=market), "section_transfer", task.position, dict.fromkeys(leaving))
    if "leave-next-october" in rules.values() and not _queue_removal(pre_open, task.position, action):
        leave_after_transfer(pre_open, task, action)


def queue_removal_if_moved(pre_open: PreOpen, code: str, rulebook: RulebookRecorded) -> None:
    """An index that is taken over may hold an issue that has moved, and is waiting for its October."""
    if rulebook.on_transfer == "leave-next-october" and (action := moved_by_today(pre_open, code, rulebook)):
        _queue_removal(pre_open, pre_open.state.position_of(action), action)


def _queue_removal(pre_open: PreOpen, position: int, action: ActionAnnounced) -> bool:
    """Queues the removal for the next year's October (Mothers II.4(1)). False if that has come already."""
    follow_up = Task(Step.LEAVE_AFTER_TRANSFER, position, action, None, since=action.date)
    if to_come := agenda.rule_day(pre_open.state.calendar, follow_up) > pre_open.day:
        agenda.queue(pre_open.state, follow_up)
    return to_come


def leave_after_transfer(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Removes an issue that moved in the year before, or its successor (Mothers II.4(1))."""
    issue = pre_open.issue(line_of(action.code, pre_open.state.book.successions.heirs)[-1])
    leaving = [m for m in issue.holdings if _on_transfer(pre_open, m, issue.market) == "leave-next-october"]
    pre_open.adjust(issue, "section_transfer", task.position, dict.fromkeys(leaving))


def _on_transfer(pre_open: PreOpen, list_id: str, market: Market | None) -> str:
    rulebook = pre_open.rulebook_of(list_id)
    return "stay" if market in rulebook.markets else pre_open.rules.on_transfer(rulebook)
