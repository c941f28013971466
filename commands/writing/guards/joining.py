"""The guard on the price at which an issue enters an index."""

from datetime import date
from fractions import Fraction

from commands.writing.guards.alarms import Alarm
from commands.writing.guards.context import GuardContext, yen
from commands.writing.guards.evidence import distance
from ledger.events import ActionAnnounced, MemberChanged
from projections.engine.state.records import Task
from projections.queries import advice
from projections.rules import price_limits
from projections.rules.arithmetic import scaled_price

_FAR_FOR_A_LATE_ROW = 0.4  # about a half up, or a third down


def joining_price(context: GuardContext, task: Task, row: MemberChanged) -> Alarm | None:
    if not row.price or not _was_running(context, row.index):
        return None
    source = f"its members row for {row.index} (position {task.position})"
    fix = f"run {advice.withdraw(context.state, task.position)} and record the row again with the right price"
    return _far_from_the_first_close(context, task, row.code, scaled_price(row.price), row.date, source, fix)


def successors_price(context: GuardContext, task: Task, action: ActionAnnounced) -> Alarm | None:
    code = action.other_code or ""
    joins = any(line.code == code and not line.before for line in context.pre_open.adjustments)
    if not action.price or not joins:
        return None
    source, fix = (
        context.described(action),
        f"record a row that revises {action.id} with the right price and the same `announced`",
    )
    listed = action.listing_date or action.date
    return _far_from_the_first_close(context, task, code, scaled_price(action.price), listed, source, fix)


def spun_off_companys_price(context: GuardContext, task: Task, action: ActionAnnounced) -> Alarm | None:
    if not (action.other_code and action.ratio and action.price):
        return None
    price = round(scaled_price(action.price) / Fraction(action.ratio))
    source, fix = (
        context.described(action),
        f"record a row that revises {action.id} with the right price and ratio",
    )
    return _far_from_the_first_close(context, task, action.other_code, price, action.date, source, fix)


def _was_running(context: GuardContext, list_id: str) -> bool:
    """Whether the list had a running index. A new one starts from its first closes, not from joining prices."""
    indices = context.state.indices_of(list_id).values()
    return any(index.first_day and index.first_day < context.today for index in indices)


def _far_from_the_first_close(
    context: GuardContext, task: Task, code: str, price: int, since: date, source: str, fix: str
) -> Alarm | None:
    calendar = context.state.calendar
    since = min(calendar.on_or_after(since), context.today)
    if not (first := context.price_history.trade_from(code, since)):
        return None
    day, close = first
    limits, sessions = context.price_history.session(day).limits(code), 1 + (day > since)
    if (
        price_limits.on(day).can_reach(price, close, sessions)
        or (limits and limits[0] <= price <= limits[1])
        or (since < context.today and distance(price, close) < _FAR_FOR_A_LATE_ROW)
    ):
        return None
    return Alarm(
        f"{context.name(code)}: it joins at {yen(price)}, by {source}, but its first close, on {day}, is "
        f"{yen(close)}",
        f"The difference would count as a move of the index. Check that close, or {fix}",
        code=code,
        positions=(task.position,),
    )
