"""The guard on the price at which an issue enters an index."""

from datetime import date
from fractions import Fraction

from commands.writing.guards.alarms import Alarm
from commands.writing.guards.evidence import distance
from commands.writing.guards.watch import Watch, yen
from ledger.events import ActionAnnounced, MemberChanged
from projections.engine.state.records import Task
from projections.rules import price_limits
from projections.rules.arithmetic import scaled_price

_FAR_FOR_A_LATE_ROW = 0.4  # about a half up, or a third down


def joining_price(watch: Watch, task: Task, row: MemberChanged) -> Alarm | None:
    if not row.price or not _was_running(watch, row.index):
        return None
    source = f"its members row for {row.index} (position {task.position})"
    fix = f"run `withdraw {task.position}` and record the row again with the right price"
    return _far_from_the_first_close(watch, task, row.code, scaled_price(row.price), row.date, source, fix)


def successors_price(watch: Watch, task: Task, action: ActionAnnounced) -> Alarm | None:
    code = action.other_code or ""
    joins = any(line.code == code and not line.before for line in watch.opening.adjustments)
    if not action.price or not joins:
        return None
    source, fix = (
        watch.described(action),
        f"record a row that revises {action.id} with the right price and the same `announced`",
    )
    listed = action.listing_date or action.date
    return _far_from_the_first_close(watch, task, code, scaled_price(action.price), listed, source, fix)


def spun_off_companys_price(watch: Watch, task: Task, action: ActionAnnounced) -> Alarm | None:
    if not (action.other_code and action.ratio and action.price):
        return None
    price = round(scaled_price(action.price) / Fraction(action.ratio))
    source, fix = (
        watch.described(action),
        f"record a row that revises {action.id} with the right price and ratio",
    )
    return _far_from_the_first_close(watch, task, action.other_code, price, action.date, source, fix)


def _was_running(watch: Watch, members: str) -> bool:
    """An index starts from its first closes, whatever price its members joined at."""
    indices = watch.state.indices_of(members).values()
    return any(index.first_day and index.first_day < watch.today for index in indices)


def _far_from_the_first_close(
    watch: Watch, task: Task, code: str, price: int, since: date, source: str, fix: str
) -> Alarm | None:
    calendar = watch.state.calendar
    since = min(calendar.on_or_after(since), watch.today)
    if not (first := watch.tape.trade_from(code, since)):
        return None
    day, close = first
    limits, sessions = watch.tape.session(day).limits(code), 1 + (day > since)
    if (
        price_limits.can_reach(price, close, sessions)
        or (limits and limits[0] <= price <= limits[1])
        or (since < watch.today and distance(price, close) < _FAR_FOR_A_LATE_ROW)
    ):
        return None
    return Alarm(
        f"{watch.name(code)}: it joins at {yen(price)}, by {source}, but its first close, on {day}, is "
        f"{yen(close)}. The difference would count as a move of the index. Check that close, or {fix}",
        code=code,
        positions=(task.position,),
    )
