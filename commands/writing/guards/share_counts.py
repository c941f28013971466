"""Guards on a change of listed shares, on the day that it applies."""

from collections.abc import Iterator
from datetime import timedelta
from math import log

from commands.writing.guards.alarms import Alarm
from commands.writing.guards.context import SAME_WEEK, GuardContext
from commands.writing.guards.evidence import share_factor
from ledger.events import ActionAnnounced, SecurityOpened
from projections.engine.adjustments.revisions import action_in_force, signed_shares
from projections.engine.paging.paged_map import month_key
from projections.engine.state import fact_index
from projections.engine.state.records import Task
from projections.queries import advice
from projections.rules import timing

_OFFERINGS = frozenset({"public_offering", "third_party_allotment"})
_PAID_FOR = _OFFERINGS | {"warrant_exercise"}
# These recur month after month in like amounts, so only the very same count is in doubt.
_RECURRING = frozenset({"warrant_exercise", "preferred_conversion", "other_adjustment"})
_NEARBY = timedelta(days=31)
# The dates of one offering, from its resolution to its listing, lie this close.
_ONE_DEAL = timedelta(days=21)
_MOST_AT_ONCE = 4  # earlier changes of one issue that a new one is compared with
_COUNTS_LAG = 100  # days: a count from a quarterly report can be this far behind a split


def shares_recorded_twice(context: GuardContext, task: Task, action: ActionAnnounced) -> Alarm | None:
    if task.difference:
        return None
    candidates: list[ActionAnnounced] = []
    for key in ((action.code, action.shares), action.code)[: 1 if action.type in _RECURRING else 2]:
        earlier = context.share_changes.get(key, [])
        context.share_changes[key] = [*earlier[-_MOST_AT_ONCE:], action]
        candidates += reversed(earlier)
    if action.date - context.first_day <= _NEARBY:
        candidates = [*candidates, *_applied_around(context, action)]
    for other in candidates:
        if _may_be_one(context, action, other):
            return Alarm(
                f"{context.name(action.code)}: {context.described(action)} and {context.described(other)} look like "
                f"one change of shares recorded twice, and both would count",
                context.take_back_either(action, other),
                stops=abs(action.date - other.date) <= _ONE_DEAL,
                code=action.code,
                positions=context.positions(action, other),
            )
    return None


def _may_be_one(context: GuardContext, action: ActionAnnounced, other: ActionAnnounced) -> bool:
    if not _are_alike(context, action, other) or len({action.other_code, other.other_code} - {None}) > 1:
        return False
    if context.are_one(action, other):
        return False
    revisions = fact_index.standing_revisions(context.state, other.id)
    last = revisions[-1].fact if revisions else None
    return not (isinstance(last, ActionAnnounced) and last.type == "withdrawal")


def _are_alike(context: GuardContext, action: ActionAnnounced, other: ActionAnnounced) -> bool:
    apart, types = abs(action.date - other.date), {action.type, other.type}
    mine, theirs = action.shares or 0, other.shares or 0
    if len(types) > 1 and types != _OFFERINGS:  # The exchange's own notice of a change names no cause.
        is_the_same = signed_shares(action) == signed_shares(other)
        return "other_adjustment" in types and is_the_same and apart <= _ONE_DEAL
    if action.type in _RECURRING:
        return mine == theirs and apart.days <= SAME_WEEK
    if mine == theirs or apart > _ONE_DEAL:
        return mine == theirs and apart <= _NEARBY
    is_large = 100 * min(mine, theirs) >= context.pre_open.issues[action.code].listed_shares
    return abs(mine - theirs) * (5 if is_large and len(types) == 1 else 20) <= max(mine, theirs)


def _applied_around(context: GuardContext, action: ActionAnnounced) -> Iterator[ActionAnnounced]:
    """The issue's actions in force near this one. A run does not remember what earlier runs applied."""
    state = context.state
    for month in sorted({month_key(action.date + _NEARBY * half / 2) for half in range(-2, 3)}):
        if month not in context.actions_of_a_month:
            by_code = context.actions_of_a_month[month] = {}
            for record in state.actions.peek(month).values():
                by_code.setdefault(record.action.code, []).append(record)
        for record in context.actions_of_a_month[month].get(action.code, ()):
            if record.in_force and record.position not in state.core.withdrawn:
                yield action_in_force(state, record.action)


def restated_count_mirrors_a_split(context: GuardContext, task: Task, row: SecurityOpened) -> Alarm | None:
    yesterday = context.pre_open.changed.get(row.code)
    if not yesterday or yesterday.delisted:
        return None
    source = f"the securities row of {row.date} (position {task.position})"
    fix = f"run {advice.withdraw(context.state, task.position)}"
    return _mirrors_a_split(context, task, row.code, row.listed_shares, 0, source, fix)


def adjustment_mirrors_a_split(context: GuardContext, task: Task, action: ActionAnnounced) -> Alarm | None:
    if action.type != "other_adjustment" or task.difference or not context.ex_rights(action.code):
        return None
    source, fix = context.described(action), context.take_back(action)
    return _mirrors_a_split(context, task, action.code, None, signed_shares(action), source, fix)


def repeats_a_rights_issue(context: GuardContext, task: Task, action: ActionAnnounced) -> Alarm | None:
    """Doubts a notice that reports a rights issue's shares again, which have counted since its ex-date."""
    if action.type not in _PAID_FOR or task.difference or not context.ex_rights(action.code):
        return None
    shares = action.shares or 0
    listed = context.pre_open.issues[action.code].listed_shares - shares
    for rights in context.ex_rights_near(action.code, action.date, _COUNTS_LAG):
        if (
            rights.type in timing.RIGHTS
            and context.has_applied(rights)
            and _are_its_new_shares(rights, listed, shares)
        ):
            return Alarm(
                f"{context.name(action.code)}: {context.described(action)} looks like the new shares of "
                f"{context.described(rights)}, which have counted since its ex-date",
                f"If they are the same shares, {context.take_back(action)}",
                code=action.code,
                positions=context.positions(action, rights),
            )
    return None


def _mirrors_a_split(
    context: GuardContext, task: Task, code: str, count: int | None, change: int, source: str, fix: str
) -> Alarm | None:
    """Doubts a count from before a split, which undoes it, or one from after it, which doubles it."""
    near = [a for a in context.ex_rights_near(code, context.today, _COUNTS_LAG) if a.type != "spin_off"]
    if not near or not (yesterday := context.pre_open.changed.get(code)):
        return None
    applied_today = [task.fact for task in context.pre_open.applied]
    old = int(yesterday.listed_shares * share_factor(a for a in near if a in applied_today))
    new = old + change if count is None else count
    for action in near if new > 0 and old > 0 else ():
        step, split = log(new / old), log(share_factor([action]))
        tolerance, has_applied = min(abs(split) / 4, 0.12), context.has_applied(action)
        if abs(split) < 0.02:
            continue
        if has_applied and abs(step + split) < tolerance:
            what = f"would undo {context.described(action)}: it looks like a count from before that"
        elif abs(step - split) < tolerance or (
            change and has_applied and _are_its_new_shares(action, old, change)
        ):
            what = f"repeats {context.described(action)}, so those shares would count twice"
        else:
            continue
        return Alarm(
            f"{context.name(code)}: {source} takes the listed shares from {old:,} to {new:,}, which {what}",
            f"If the count is wrong, {fix}; if {action.id} is, {context.take_back(action)}",
            code=code,
            positions=(task.position, *context.positions(action)),
        )
    return None


def _are_its_new_shares(action: ActionAnnounced, listed: int, change: int) -> bool:
    return abs(listed - listed / share_factor([action]) - change) < abs(change) / 50
