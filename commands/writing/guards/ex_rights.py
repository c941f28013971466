"""Guards on a split, a rights issue or a spin-off, on the day that it applies."""

from commands.writing.guards.alarms import Alarm, SuggestedAction, moved_rows, revision_row, withdrawal_row
from commands.writing.guards.context import SAME_WEEK, GuardContext, yen
from commands.writing.guards.evidence import (
    NEARBY,
    Evidence,
    day_that_shows,
    distance,
    evidence_for,
    likely_split,
    theoretical,
)
from ledger.events import ActionAnnounced
from projections.engine.state.records import Task
from projections.rules import timing

_UNMISTAKABLE = 0.15  # An ordinary day's move does not pass for an action this large.


def recorded_twice(context: GuardContext, task: Task, action: ActionAnnounced) -> Alarm | None:
    if task.difference:
        return None
    for other in context.ex_rights_near(action.code, action.date, NEARBY):
        if not _may_be_one(context, action, other):
            continue
        mine, theirs = evidence_for(context, action), evidence_for(context, other)
        if mine and mine.shows_it and context.ex_day(other) > context.today:
            continue  # Today is right. The other one is looked at on its own day.
        if _confirms(mine) and _confirms(theirs):
            continue
        wrong = _better_left_out((action, mine), (other, theirs))
        if wrong:
            fix = f"The prices do not show {wrong.id}, so {context.take_back(wrong)}"
        else:
            fix = context.take_back_either(action, other)
        rows: tuple[SuggestedAction, ...] = ()
        if wrong and not context.is_sealed(wrong):
            kept = other if wrong is action else action
            rows = (withdrawal_row(wrong, f"it repeats {kept.id}, and the prices do not show it"),)
        return Alarm(
            f"{context.name(action.code)}: {context.described(action)} and {context.described(other)} look like one "
            f"action recorded twice, and both would apply",
            fix,
            suggestions=rows,
            code=action.code,
            positions=context.positions(action, other),
        )
    return None


def _may_be_one(context: GuardContext, action: ActionAnnounced, other: ActionAnnounced) -> bool:
    if context.are_one(action, other) or not _is_same_kind(action, other):
        return False
    if abs((other.date - action.date).days) <= SAME_WEEK:
        return True
    price = context.state.prices.price(action.code) or 10**7
    return distance(theoretical(price, [action]), theoretical(price, [other])) < 0.1


def _is_same_kind(action: ActionAnnounced, other: ActionAnnounced) -> bool:
    if action.type == other.type == "spin_off":  # A parent can hand out two companies at once.
        return len({action.other_code, other.other_code} - {None}) < 2
    return any(action.type in kinds and other.type in kinds for kinds in (timing.SPLITS, timing.RIGHTS))


def _better_left_out(*twins: tuple[ActionAnnounced, Evidence | None]) -> ActionAnnounced | None:
    """Picks, of the actions that the prices deny, the one without which they fit best."""
    denied = [(distance(e.after, e.without_it), a) for a, e in twins if e and e.denies_it(0.02)]
    return min(denied, key=lambda each: each[0])[1] if denied else None


def _confirms(found: Evidence | None) -> bool:
    return bool(found and found.shows_it and (found.exact or found.effect > _UNMISTAKABLE))


def not_shown_by_the_price(context: GuardContext, task: Task, action: ActionAnnounced) -> Alarm | None:
    ex_day = context.ex_day(action)
    found = None if task.difference else evidence_for(context, action, ex_day)
    # A small rights issue or spin-off drowns in a day's move, and its terms are not a round ratio.
    if not found or not (
        found.is_beyond_the_limit or found.denies_it(0.04 if action.type in timing.SPLITS else 0.1)
    ):
        return None
    rows: tuple[SuggestedAction, ...] = ()
    if day := day_that_shows(context, action):
        fix = f"The price shows it on {day}, so record a row that revises {action.id} to that date"
        rows = moved_rows(context.state.calendar, action, day, f"the price shows {action.id} on {day}")
    elif (
        action.type in timing.SPLITS
        and not found.others
        and (ratio := likely_split(found.before, found.after))
    ):
        fix = f"That looks like a ratio of {ratio}, so record a row that revises {action.id}"
        rows = (
            revision_row(action, ex_day, f"it went from {yen(found.before)} to {yen(found.after)}", ratio),
        )
    else:
        fix = (
            f"If its date or terms are wrong, record a row that revises {action.id}; "
            f"if it did not happen, {context.take_back(action)}"
        )
    together = "".join(f", together with {context.described(other)}," for other in found.others)
    return Alarm(
        f"{context.name(action.code)}: its {'base price' if found.exact else 'price'} went from {yen(found.before)} "
        f"to {yen(found.after)} over the ex-date {ex_day}, which {action.id} does not explain: "
        f"{context.described(action)}{together} would put it near {yen(round(found.with_it, -3))}",
        fix,
        suggestions=rows,
        code=action.code,
        positions=context.positions(action, *found.others),
    )
