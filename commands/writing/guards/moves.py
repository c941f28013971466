"""Guards on one issue's move from its basis to the day's price. The first that has something to say decides."""

from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from msgspec import Struct

from commands.writing.guards.alarms import Alarm, moved_rows, new_row, revision_row
from commands.writing.guards.context import LOOK_AROUND, GuardContext, yen
from commands.writing.guards.evidence import (
    NEARBY,
    VENDOR_TOLERANCE,
    distance,
    evidence_for,
    is_shown_on,
    likely_split,
    ratio_of,
    theoretical,
    usual_split,
)
from ledger.columns import codes_of
from ledger.events import ActionAnnounced
from projections.queries import advice
from projections.rules import price_limits, timing
from projections.rules.arithmetic import as_price

_TYPES = {"split": timing.SPLITS, "rights": timing.RIGHTS, "spin_off": frozenset({"spin_off"})}
_A_YEAR = 370  # days: an action with the very terms may have a wrong month or year
# A base price this far below the last close is more than a dividend, and at the second, more than a closing quote.
_MORE_THAN_A_DIVIDEND, _MORE_THAN_A_QUOTE = 0.06, 0.1
_MORE_THAN_A_DAYS_MOVE = 0.07


class Sign(Struct, frozen=True):
    """What was seen, and the kind of action and the figure that it points to."""

    kind: Literal["split", "rights", "spin_off"]
    seen: str
    ratio: str | None = None
    price: int | None = None
    stops: bool = True


def _explained_by_none(
    context: GuardContext, code: str, sign: Sign, going_ex: list[ActionAnnounced]
) -> Alarm:
    """The alarm for a sign that no action explains, with the row that would.

    An action that is on record under another date or with other terms is named and revised, never added again.
    """
    if going_ex:
        return _has_other_terms(context, going_ex, sign)
    if action := _under_another_date(context, code, sign):
        return _waits_under_another_date(context, action, sign)
    what, calendar = f"{context.name(code)}: {sign.seen}", context.state.calendar
    if sign.kind == "rights":
        return Alarm(
            f"{what}, and no rights issue is recorded",
            "The prices do not give its terms, so record a "
            "`rights_offering` or a `paid_in_allotment` with the `ratio` and `price` of the company's notice",
        )
    if sign.price:
        why = f"{sign.seen}; the difference includes any dividend that is not on record"
        return Alarm(
            what,
            f"That points to a `spin_off` with a price of {yen(sign.price)}, less any dividend that is "
            "not on record. Record it, with `other_code` and `ratio` if the new company is listed",
            stops=sign.stops,
            suggestions=(
                new_row(calendar, "spin_off", code, context.today, why, price=as_price(sign.price)),
            ),
        )
    if sign.ratio:
        row = new_row(calendar, "split", code, context.today, sign.seen, sign.ratio)
        return Alarm(
            f"{what}, and no split is recorded", "Record the split, or the right price", suggestions=(row,)
        )
    return Alarm(what, "No usual split explains it. Check the price, and look for a notice from the company")


def _has_other_terms(context: GuardContext, going_ex: list[ActionAnnounced], sign: Sign) -> Alarm:
    action = going_ex[0]
    what = f"{context.name(action.code)}: {sign.seen}, which {action.id} does not explain"
    if context.is_sealed(action):
        redo = f"mend its row and run {advice.rectify(context.state, '--with FILE')}"
        undo = f"if it did not happen, {context.take_back(action)}"
        return Alarm(what, f"If {context.described(action)} is wrong, {redo}; {undo}", stops=sign.stops)
    fix = f"Check {context.described(action)}, and record a row that revises it"
    vendors_ratio = context.price_history.session(context.today).split_ratios.get(action.code)
    if len(going_ex) == 1 and action.type in timing.SPLITS and sign.ratio and sign.ratio == vendors_ratio:
        return Alarm(what, fix, suggestions=(revision_row(action, action.date, sign.seen, sign.ratio),))
    return Alarm(what, fix, stops=sign.stops)


def _under_another_date(context: GuardContext, code: str, sign: Sign) -> ActionAnnounced | None:
    for action in context.ex_rights_near(code, context.today, _A_YEAR):
        on_its_own_day = evidence_for(context, action)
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


def _waits_under_another_date(context: GuardContext, action: ActionAnnounced, sign: Sign) -> Alarm:
    what, today = f"{context.name(action.code)}: {sign.seen}", context.today
    if context.is_sealed(action):
        return Alarm(
            f"{what}, but {context.described(action)} has applied already",
            f"If its ex-date is {today}, mend its row and run {advice.rectify(context.state, '--with FILE')}",
            stops=sign.stops,
        )
    differs = sign.ratio and abs(Fraction(sign.ratio) / ratio_of(action) - 1) > VENDOR_TOLERANCE
    is_vendors = action.code in context.price_history.session(today).split_ratios
    takes_ratio = (
        differs and action.type in timing.SPLITS and (is_vendors or not is_shown_on(context, action, today))
    )
    return Alarm(
        f"{what}, but {context.described(action)} is waiting under another date",
        f"An action's `date` is its ex-date, "
        f"not its record date or effective date. Record a row that revises {action.id} to {today}",
        stops=sign.stops,
        suggestions=moved_rows(
            context.state.calendar, action, today, sign.seen, sign.ratio if takes_ratio else None
        ),
    )


def suspects(context: GuardContext) -> set[str]:
    """The codes that are worth a closer look, in or out of an index."""
    day, codes = context.day, context.state.prices.codes
    traded, basis = day.traded, day.basis
    is_far = np.abs(traded - basis) * price_limits.LEAST_MOVE_TO_A_LIMIT > basis
    moved = np.flatnonzero(is_far & (traded * np.sign(basis) > 0))
    found = {codes[slot] for slot in moved.tolist()}
    for event in day.price_events:
        found.update(event.split_ratios or (), event.rights_ratios or ())
    if any(event.lower_limits for event in day.price_events):
        keys, lower, upper = context.price_history.session(context.today).limit_columns or (moved[:0],) * 3
        slots = context.slots_of(keys)
        was, price = basis.take(slots), traded.take(slots)
        off_centre = (was > 0) & (np.abs(lower + upper - 2 * was) > 2 * _MORE_THAN_A_DIVIDEND * was)
        found.update(codes_of(keys[off_centre | ((price > 0) & ((price < lower) | (price > upper)))]))
    return found


class Move:
    """One issue's move on one day, with what is on record around it."""

    def __init__(self, context: GuardContext, code: str) -> None:
        self.context, self.code, self.today = context, code, context.today
        slot = context.state.prices.slot(code)
        self.price, self.basis = context.day.traded.item(slot), context.day.basis.item(slot)
        self.session = context.price_history.session(context.today)
        self.limits, self.tables = self.session.limits(code), price_limits.on(context.today)
        self.last_trade = context.price_history.trade_before(code, context.today)

    @cached_property
    def going_ex(self) -> list[ActionAnnounced]:
        """The actions that have gone ex since the last trade."""
        since = self.last_trade[0] if self.last_trade else self.context.state.calendar.before(self.today)
        return self.context.gone_ex(self.code, since, self.today)

    @cached_property
    def dividend(self) -> int:
        """The dividend a share that is on record as going ex today."""
        paid = {
            payout.position: payout.per_share
            for payout in self.context.pre_open.payouts
            if payout.code == self.code and payout.ex_date == self.today
        }
        return sum(paid.values())

    @cached_property
    def joined_on(self) -> date | None:
        return self.context.joined_lately(self.code)

    @cached_property
    def idle_days(self) -> int:
        """The days without a trade since the last one, or since an issue that has never traded joined."""
        state = self.context.state
        since = state.calendar.next(self.last_trade[0]) if self.last_trade else self.joined_on or date.min
        day, count = self.today, 0
        while day > since and count < LOOK_AROUND:
            day, count = state.calendar.before(day), count + 1
        return count

    def days_at_the_limit(self, direction: int) -> int:
        """How many of the two days up to the last trade closed at the limit, or may have been quoted there."""
        if not self.last_trade:
            return 0
        days = (self.context.state.calendar.before(self.last_trade[0], back) for back in range(3))
        closes = [self.context.price_history.session(day).price(self.code) for day in days]
        count = 0
        for close, earlier in pairwise(closes):
            if close and earlier and (close - earlier) * direction < self.tables.width(earlier):
                break
            count += 1
        return count if any(closes[1:]) else 0

    def can_reach(self, price: int) -> bool:
        """Whether our table of limits allows it. A day without a trade may have ended in a quote at the limit."""
        rising = price > self.basis
        if not rising and any(
            action.type == "delisting_designation" and action.date < self.today
            for action in self.context.statements(self.code)
        ):
            return True
        start = self.basis if rising else max(self.basis - self.dividend, 1)
        if not rising and price >= start:
            return True
        at_limit = self.days_at_the_limit(1 if rising else -1)
        return self.tables.can_reach(start, price, 1 + self.idle_days, at_limit)


def outside_the_vendors_limits(move: Move) -> Alarm | None:
    if not move.limits or not move.price or move.limits[0] <= move.price <= move.limits[1]:
        return None
    return Alarm(
        f"{move.context.name(move.code)}: its price of {yen(move.price)} lies outside the day's limits, which the "
        f"vendor gives as {yen(move.limits[0])} to {yen(move.limits[1])}",
        "Record the right price",
    )


def action_applies_later(move: Move) -> Alarm | None:
    """Warns of an action that has gone ex but not applied. `close` has stopped for its `announced` already."""
    for action in move.going_ex:
        if move.price and not move.context.has_applied(action):
            what = f"{move.context.name(move.code)} goes ex-rights, but {action.id} only applies later"
            return Alarm(f"{what}, so the index is wrong until then", stops=False)
    return None


def vendor_adjusted_for_rights(move: Move) -> Alarm | None:
    if not (ratio := move.session.rights_ratios.get(move.code)):
        return None
    before = move.last_trade[1] if move.last_trade else move.basis
    adjusted = float(before / Fraction(ratio))
    if move.going_ex and distance(theoretical(before, move.going_ex), adjusted) < 0.02:
        return None
    what = f"the vendor adjusted its price for a rights issue, to {yen(round(adjusted, -3))}"
    return _explained_by_none(move.context, move.code, Sign("rights", what), move.going_ex)


def vendor_adjusted_for_a_split(move: Move) -> Alarm | None:
    ratio, state = move.session.split_ratios.get(move.code), move.context.state
    if not ratio or any(action.type not in timing.SPLITS for action in move.going_ex):
        return None
    # A vendor marks either the ex-date or the first trade after it.
    days = state.calendar.before(move.today), *(move.last_trade or ())[:1]
    recorded = (state.split_factor(move.code, day, move.today) for day in days)
    if any(abs(Fraction(ratio) / factor - 1) <= VENDOR_TOLERANCE for factor in recorded):
        return None
    if min(Fraction(ratio).as_integer_ratio()) > 200:
        sign = Sign("rights", f"the vendor divided its last close by {ratio}, which is no ratio of a split")
    else:
        sign = Sign("split", f"the vendor adjusted its price for a split of {ratio}", ratio)
    return _explained_by_none(move.context, move.code, sign, move.going_ex)


def base_price_has_moved(move: Move) -> Alarm | None:
    """Doubts limits that centre elsewhere than a recorded action, a dividend or a closing quote would put them."""
    context, expected = move.context, move.basis - move.dividend
    base = move.session.base_price(move.code, near=expected) if expected > 0 else None
    if not base or -_MORE_THAN_A_QUOTE <= (drop := 1 - base / expected) <= _MORE_THAN_A_DIVIDEND:
        return None
    yesterday = context.price_history.session(context.state.calendar.before(move.today)).limits(move.code)
    within = yesterday[0] <= base <= yesterday[1] if yesterday else move.can_reach(base)
    if within and (drop < 0 or move.idle_days or (yesterday and base == yesterday[0])):
        return None
    what = f"the exchange's limits centre on {yen(base)}, where its last price was {yen(move.basis)}"
    # On a day with a trade, the vendor would have marked a split.
    ratio = usual_split(expected, base) if drop < 0 or not move.price else None
    if ratio or drop < 0:
        return _explained_by_none(context, move.code, Sign("split", what, ratio), move.going_ex)
    sign = Sign("spin_off", what, price=expected - base, stops=drop > _MORE_THAN_A_QUOTE)
    return _explained_by_none(context, move.code, sign, move.going_ex)


def beyond_the_daily_limit(move: Move) -> Alarm | None:
    price, basis = move.price, move.basis
    if move.limits or not price or not basis:
        return None
    if move.tables.can_reach(basis, price):
        return None
    what = f"it moved {price / basis - 1:+.1%} from {yen(basis)} to {yen(price)}"
    if move.can_reach(price):
        if not move.idle_days:
            return None
        if not usual_split(basis, price):
            idle = f"{move.idle_days} day{'s' * (move.idle_days > 1)} without a trade"
            return Alarm(f"{move.context.name(move.code)}: {what}, after {idle}", stops=False)
    if not move.last_trade and not move.going_ex and move.joined_on:
        return Alarm(
            f"{move.context.name(move.code)}: it joined on {move.joined_on} at {yen(basis)}, but its first close is "
            f"{yen(price)}",
            f"The difference would count as a move of the index. Check that close. If the joining "
            f"price is wrong, mend the row that gave it and run {advice.rectify(move.context.state, '--with FILE')}",
        )
    sign = Sign("split", f"{what}, beyond the exchange's daily limit", likely_split(basis, price))
    return _explained_by_none(move.context, move.code, sign, move.going_ex)


def action_comes_early(move: Move) -> Alarm | None:
    """Doubts a move like that of an action a few days ahead. A small one stays inside the daily limit."""
    context = move.context
    for action in context.ex_rights_near(move.code, move.today, LOOK_AROUND):
        effect = distance(move.basis, theoretical(move.basis, [action]))
        is_telling = action.type in timing.SPLITS or effect > _MORE_THAN_A_DAYS_MOVE
        if is_telling and context.ex_day(action) > move.today and is_shown_on(context, action, move.today):
            on_its_own_day = evidence_for(context, action)
            if not (on_its_own_day and on_its_own_day.shows_it):
                what = f"it moved from {yen(move.basis)} to {yen(move.price)}, as that action would move it"
                return _waits_under_another_date(context, action, Sign("split", what))
    return None


_GUARDS = (
    outside_the_vendors_limits,
    action_applies_later,
    vendor_adjusted_for_rights,
    vendor_adjusted_for_a_split,
    base_price_has_moved,
    beyond_the_daily_limit,
    action_comes_early,
)


def alarm_for(context: GuardContext, code: str) -> Alarm | None:
    pre_open = context.pre_open
    if code in pre_open.changed and pre_open.changed[code] is None:
        return None
    if context.state.prices.slot(code) >= len(context.day.traded):  # It has never had a price.
        return None
    move = Move(context, code)
    if pre_open.repriced.get(code, (0, ""))[1] == "base price" or any(
        c == code for _, c in pre_open.joining_prices
    ):
        # The joining price has a guard of its own, and the exchange's limits count from yesterday's trade.
        if not move.last_trade or move.idle_days or move.going_ex:
            return None
        move.basis = move.last_trade[1]
    return next(filter(None, (guard(move) for guard in _GUARDS)), None)
