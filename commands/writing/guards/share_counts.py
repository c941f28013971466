"""Guards on a change of listed shares, on the day that it applies."""

from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise
from math import log, prod

from commands.writing.guards.alarms import Alarm
from commands.writing.guards.watch import Watch
from ledger.events import ActionAnnounced, SecurityOpened
from projections.engine.adjustments.revisions import action_in_force, signed_shares
from projections.engine.state.records import Task
from projections.rules import timing

_OFFERINGS = frozenset({"public_offering", "third_party_allotment"})
# These recur month after month in like amounts, so only the very same count is in doubt.
_RECURRING = frozenset({"warrant_exercise", "preferred_conversion", "other_adjustment"})
_NEARBY = timedelta(days=31)
_SAME_WEEK = timedelta(days=7)
_MOST_AT_ONCE = 4  # earlier changes of one issue that a new one is compared with
_COUNTS_LAG = 100  # days: a count from a quarterly report can be this far behind a split


def shares_recorded_twice(watch: Watch, task: Task, action: ActionAnnounced) -> Alarm | None:
    if task.difference:
        return None
    key = (action.code, action.shares) if action.type in _RECURRING else action.code
    candidates = watch.share_changes.get(key, [])
    watch.share_changes[key] = [*candidates[-_MOST_AT_ONCE:], action]
    if action.date - watch.first_day <= _NEARBY and _changed_alike_before(watch, action):
        candidates = [*candidates, *_applied_in_earlier_runs(watch, action.code)]
    for other in candidates:
        if _may_be_one(watch, action, other):
            return Alarm(
                f"{watch.name(action.code)}: {watch.described(action)} and {watch.described(other)} look like "
                f"one change of shares recorded twice, and both would count. If {action.id} is the wrong one, "
                f"{watch.take_back(action)}; otherwise {watch.take_back(other)}",
                code=action.code,
                positions=watch.positions(action, other),
            )
    return None


def _may_be_one(watch: Watch, action: ActionAnnounced, other: ActionAnnounced) -> bool:
    apart, mine, theirs = abs(action.date - other.date), action.shares or 0, other.shares or 0
    if apart > _NEARBY or not (action.type == other.type or {action.type, other.type} == _OFFERINGS):
        return False
    if action.type in _RECURRING:
        alike = mine == theirs and apart <= _SAME_WEEK
    else:
        is_large = 100 * min(mine, theirs) >= watch.opening.issues[action.code].listed_shares
        alike = mine == theirs or (is_large and 5 * abs(mine - theirs) <= max(mine, theirs))
    if not alike or len({action.other_code, other.other_code} - {None}) > 1:
        return False
    file = watch.state.original_file(other.id)
    is_revised = any(each.position not in watch.state.core.withdrawn for each in file.revisions)
    return file is not watch.state.original_file(action.id) and (
        not is_revised or getattr(file.revisions[-1].fact, "type", None) != "withdrawal"
    )


def _changed_alike_before(watch: Watch, action: ActionAnnounced) -> bool:
    """Changes of shares are filed by id alone, so they are searched only where a stake moved by about as much."""
    issue = watch.opening.changed.get(action.code) or watch.opening.issues[action.code]
    changes = watch.state.holdings_changes(action.code, action.date - _NEARBY, watch.today)
    holdings = [*(until_then for day, until_then in changes), issue.holdings]
    part = signed_shares(action) / issue.listed_shares
    return any(
        before[members].stake.shares
        and 0.5 < (after[members].stake.shares / before[members].stake.shares - 1) / (part or 1) < 2.5
        for (day, _), (before, after) in zip(changes, pairwise(holdings), strict=True)
        if day < watch.first_day
        for members in before.keys() & after.keys()
    )


def _applied_in_earlier_runs(watch: Watch, code: str) -> Iterator[ActionAnnounced]:
    shelf = watch.state.actions
    for file in (file for key in shelf.all_keys() for file in shelf[key].values()):
        if file.action.code == code and file.in_force and file.action.type in timing.SHARE_CHANGES:
            yield action_in_force(watch.state, file.action)


def restated_count_mirrors_a_split(watch: Watch, task: Task, row: SecurityOpened) -> Alarm | None:
    yesterday = watch.opening.changed.get(row.code)
    if not yesterday or yesterday.delisted:
        return None
    source = f"the securities row of {row.date} (position {task.position})"
    fix = f"run `withdraw {task.position}`"
    return _mirrors_a_split(watch, task, row.code, row.listed_shares, 0, source, fix)


def adjustment_mirrors_a_split(watch: Watch, task: Task, action: ActionAnnounced) -> Alarm | None:
    if action.type != "other_adjustment" or task.difference or not watch.ex_rights(action.code):
        return None
    source, fix = watch.described(action), watch.take_back(action)
    return _mirrors_a_split(watch, task, action.code, None, signed_shares(action), source, fix)


def _mirrors_a_split(
    watch: Watch, task: Task, code: str, count: int | None, change: int, source: str, fix: str
) -> Alarm | None:
    """A count from before a split undoes it. A count from after it, given too early, doubles it."""
    near = [a for a in watch.ex_rights_near(code, watch.today, _COUNTS_LAG) if a.type != "spin_off"]
    if not near or not (yesterday := watch.opening.changed.get(code)):
        return None
    applied_today = [task.fact for task in watch.opening.applied]
    old = int(yesterday.listed_shares * prod(_multiplier(a) for a in near if a in applied_today))
    new = old + change if count is None else count
    for action in near if new > 0 and old > 0 else ():
        step, split = log(new / old), log(_multiplier(action))
        tolerance, has_applied = min(abs(split) / 4, 0.12), watch.state.original_file(action.id).in_force
        if abs(split) < 0.02:
            continue
        if has_applied and abs(step + split) < tolerance:
            what = f"would undo {watch.described(action)}: it looks like a count from before that"
        elif abs(step - split) < tolerance:
            what = f"already includes {watch.described(action)}, so those shares would count twice"
        else:
            continue
        return Alarm(
            f"{watch.name(code)}: {source} takes the listed shares from {old:,} to {new:,}, which {what}. "
            f"If the count is wrong, {fix}; if {action.id} is, {watch.take_back(action)}",
            code=code,
            positions=(task.position, *watch.positions(action)),
        )
    return None


def _multiplier(action: ActionAnnounced) -> Fraction:
    return Fraction(action.ratio or 1) + (action.type in timing.RIGHTS)
