"""From a sign in the prices that no action explains, to the message and the row that would.

An action that is on record under another date or with other terms is named and revised, never added again.
"""

from fractions import Fraction
from typing import Literal

from msgspec import Struct

from commands.writing.guards.alarms import Alarm, moved_rows, new_row, revision_row
from commands.writing.guards.context import GuardContext, yen
from commands.writing.guards.evidence import NEARBY, VENDOR_TOLERANCE, evidence_for, is_shown_on
from ledger.events import ActionAnnounced
from projections.queries import advice
from projections.rules import timing
from projections.rules.arithmetic import as_price

_TYPES = {"split": timing.SPLITS, "rights": timing.RIGHTS, "spin_off": frozenset({"spin_off"})}
_A_YEAR = 370  # days: an action with the very terms may have a wrong month or year


class Sign(Struct, frozen=True):
    """What was seen, and the kind of action and the figure that it points to."""

    kind: Literal["split", "rights", "spin_off"]
    seen: str
    ratio: str | None = None
    price: int | None = None
    stops: bool = True


def explained_by_none(context: GuardContext, code: str, sign: Sign, going_ex: list[ActionAnnounced]) -> Alarm:
    if going_ex:
        return _has_other_terms(context, going_ex, sign)
    if action := _under_another_date(context, code, sign):
        return waits_under_another_date(context, action, sign)
    pre_open, calendar = f"{context.name(code)}: {sign.seen}", context.state.calendar
    if sign.kind == "rights":
        return Alarm(
            f"{pre_open}, and no rights issue is recorded. The prices do not give its terms, so record a "
            "`rights_offering` or a `paid_in_allotment` with the `ratio` and `price` of the company's notice"
        )
    if sign.price:
        why = f"{sign.seen}; the difference includes any dividend that is not on record"
        return Alarm(
            f"{pre_open}. That points to a `spin_off` with a price of {yen(sign.price)}, less any dividend that is "
            "not on record. Record it, with `other_code` and `ratio` if the new company is listed",
            sign.stops,
            (new_row(calendar, "spin_off", code, context.today, why, price=as_price(sign.price)),),
        )
    if sign.ratio:
        row = new_row(calendar, "split", code, context.today, sign.seen, sign.ratio)
        return Alarm(
            f"{pre_open}, and no split is recorded. Record the split, or the right price", True, (row,)
        )
    return Alarm(
        f"{pre_open}. No usual split explains it. Check the price, and look for a notice from the company"
    )


def _has_other_terms(context: GuardContext, going_ex: list[ActionAnnounced], sign: Sign) -> Alarm:
    action = going_ex[0]
    what = f"{context.name(action.code)}: {sign.seen}, which {action.id} does not explain"
    if context.is_sealed(action):
        mend = f"mend its row and run {advice.rectify(context.state, '--with FILE')}"
        undo = f"if it did not happen, {context.take_back(action)}"
        return Alarm(f"{what}. If {context.described(action)} is wrong, {mend}; {undo}", sign.stops)
    message = f"{what}. Check {context.described(action)}, and record a row that revises it"
    vendors_ratio = context.price_history.session(context.today).split_ratios.get(action.code)
    if len(going_ex) == 1 and action.type in timing.SPLITS and sign.ratio and sign.ratio == vendors_ratio:
        return Alarm(message, True, (revision_row(action, action.date, sign.seen, sign.ratio),))
    return Alarm(message, sign.stops)


def _under_another_date(context: GuardContext, code: str, sign: Sign) -> ActionAnnounced | None:
    for action in context.ex_rights_near(code, context.today, _A_YEAR):
        on_its_own_day = evidence_for(context, action, context.ex_day(action))
        if on_its_own_day and on_its_own_day.shows_it and on_its_own_day.effect > 0.04:
            continue
        is_near, fits = (
            abs((action.date - context.today).days) <= NEARBY,
            is_shown_on(context, action, context.today),
        )
        is_waiting = context.ex_day(action) > context.today
        is_of_the_kind = action.type in _TYPES[sign.kind] and (sign.ratio or sign.kind != "split")
        if (is_near and (fits or is_of_the_kind)) or (is_waiting and fits):
            return action
    return None


def waits_under_another_date(context: GuardContext, action: ActionAnnounced, sign: Sign) -> Alarm:
    what, today = f"{context.name(action.code)}: {sign.seen}", context.today
    if context.is_sealed(action):
        return Alarm(
            f"{what}, but {context.described(action)} has applied already. If its ex-date is {today}, mend its row "
            f"and run {advice.rectify(context.state, '--with FILE')}",
            sign.stops,
        )
    differs = sign.ratio and abs(Fraction(sign.ratio) / Fraction(action.ratio or 1) - 1) > VENDOR_TOLERANCE
    is_vendors = action.code in context.price_history.session(today).split_ratios
    takes_ratio = (
        differs and action.type in timing.SPLITS and (is_vendors or not is_shown_on(context, action, today))
    )
    return Alarm(
        f"{what}, but {context.described(action)} is waiting under another date. An action's `date` is its ex-date, "
        f"not its record date or effective date. Record a row that revises {action.id} to {today}",
        sign.stops,
        moved_rows(context.state.calendar, action, today, sign.seen, sign.ratio if takes_ratio else None),
    )
