"""Which market an issue has moved to, and the removal that follows a move in Mothers Core."""

from collections.abc import Iterable
from datetime import date

from ledger.events import ActionAnnounced, Market, RulebookRecorded
from projections.engine.adjustments.relisting import own_statements
from projections.engine.state import agenda
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Step, Task

_MARKETS_RESTRUCTURED = date(2022, 4, 4)


def market_after(action: ActionAnnounced) -> Market:
    """The market that an action takes an issue to. A new listing that names none is on TOPIX's."""
    return action.market or ("first" if action.date < _MARKETS_RESTRUCTURED else "prime")


def move_away(actions: Iterable[ActionAnnounced], rulebook: RulebookRecorded) -> ActionAnnounced | None:
    """The action by which an issue leaves the rulebook's markets for good."""
    away = None
    for action in sorted(actions, key=lambda action: action.date):
        if action.type in ("section_transfer", "new_listing"):
            away = None if market_after(action) in rulebook.markets else away or action
    return away


def moved_by_today(pre_open: PreOpen, code: str, rulebook: RulebookRecorded) -> ActionAnnounced | None:
    stated = own_statements(pre_open.state, code, before=pre_open.day)
    return move_away((action for action in stated if action.date <= pre_open.day), rulebook)


def queue_removal(pre_open: PreOpen, position: int, move: ActionAnnounced) -> bool:
    """Queues the removal for the next year's October (Mothers II.4(1)). False if that has come already."""
    follow_up = Task(Step.LEAVE_AFTER_TRANSFER, position, move, None, since=move.date)
    if to_come := agenda.rule_day(pre_open.state.calendar, follow_up) > pre_open.day:
        agenda.queue(pre_open.state, follow_up)
    return to_come
