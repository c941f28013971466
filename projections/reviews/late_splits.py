"""A split that was announced only after it went ex is in the base date's price, but not yet in its shares."""

from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from ledger.prices import price_rows
from projections.engine.adjustments.relisting import own_statements
from projections.engine.state import agenda
from projections.engine.state.records import MarketClose, Step, Task
from projections.engine.state.state import State
from projections.rules.timing import SPLITS


def with_late_splits(state: State, close: MarketClose, announced_before: date) -> MarketClose:
    issues = dict(close.issues)
    for code in close.issues:
        for action in own_statements(state, code, announced_before):
            if _is_only_in_the_price(state, action, close.day):
                shares = int(issues[code].listed_shares * Fraction(action.ratio or 1))
                issues[code] = replace(issues[code], listed_shares=shares)
    return replace(close, issues=issues)


def _is_only_in_the_price(state: State, action: ActionAnnounced, base_date: date) -> bool:
    if action.type not in SPLITS or action.revises or action.date > base_date:
        return False
    if agenda.day_if_in_time(state.calendar, Task(Step.SPLIT, 0, action, None)) <= base_date:
        return False
    days = (day for day, _ in state.day_records(action.date, base_date, newest_first=True))
    rows = (price_rows(state.price_events(day)).get(action.code) for day in days)
    return any(row and row.used for row in rows)
