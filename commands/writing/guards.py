"""What `close` looks at before it seals a day. None of it enters a figure."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from fractions import Fraction
from itertools import pairwise

import numpy as np
from msgspec import Struct

from ledger.columns import Integers, code_key
from ledger.limits import MAX_MEMBERS
from ledger.numbers import ratio_text, rounded, text
from ledger.prices import latest_prices
from projections.engine.loop.day import Day
from projections.engine.state import filing
from projections.engine.state.state import State
from projections.results import Shown
from projections.rules import price_limits, timing
from projections.rules.arithmetic import as_price, nearest
from projections.words import some

STALE_AFTER = 10  # business days
_MOST_ACCEPTED = 20  # moves a day that an accepted seal spells out
_USUAL_RATIOS = (*map(Fraction, (2, 3, 4, 5, 10, 20, 100)), *(Fraction(1, n) for n in (2, 5, 10, 100)))
_RARER_RATIOS = (
    *map(Fraction, ("1.2", "1.25", "1.5", "2.5")),
    *map(Fraction, (6, 7, 8, 15, 25, 50, 200, 500, 1000)),
    *(Fraction(1, n) for n in (3, 4, 20)),
)
_VENDOR_TOLERANCE = Fraction(1, 200)


class SuggestedAction(Shown, Struct, frozen=True):
    """A row of an actions file. It is inferred from prices, and `announced` is a placeholder."""

    id: str
    code: str
    type: str
    announced: date
    date: date
    ratio: str
    reason: str


class Alarm(Struct, frozen=True):
    message: str
    stops: bool = True
    suggestion: SuggestedAction | None = None


class Guards:
    """One for a run of days, so that a stale price is reported once."""

    def __init__(self, *, accepting: bool) -> None:
        self._stale: set[int] = set()
        self._most_stops = _MOST_ACCEPTED if accepting else MAX_MEMBERS
        self._recent: dict[date, tuple[Integers, Integers]] = {}

    def alarms(self, day: Day, watched: Iterable[str]) -> Iterator[Alarm]:
        """For the members of the `watched` lists."""
        state, today = day.opening.state, day.opening.day
        lists = [state.tables[members].slots() for members in watched]
        if not lists:
            return
        slots = lists[0] if len(lists) == 1 else np.unique(np.concatenate(lists))
        traded, basis = day.traded.take(slots), day.basis.take(slots)
        idle = slots[traded == 0]
        frozen = sum(state.prices.slot(code) in idle for code in state.book.frozen)
        if len(idle) == len(slots) > frozen:
            yield Alarm(
                f"{today} is a business day, but no constituent has a price. Record that day's prices"
            )
            return
        if len(idle) * 2 > len(slots):
            yield Alarm(
                f"{today}: only {len(slots) - len(idle):,} of {len(slots):,} constituents have a price", False
            )
        yield from self._stale_prices(day, idle)
        vendor = {
            code: ratio for event in day.price_events for code, ratio in (event.split_ratios or {}).items()
        }
        # No limit is below an eighth of the base price, so only larger moves need a closer look.
        moved = slots[(traded > 0) & (basis > 0) & (np.abs(traded - basis) * 8 > basis)]
        suspects = {state.prices.codes[slot] for slot in moved.tolist()}
        suspects |= {code for code in vendor if state.prices.slot(code) in slots}
        stops = 0
        for place, code in enumerate(sorted(suspects)):
            if stops == self._most_stops:
                yield Alarm(f"and {len(suspects) - place:,} more constituents with a large move")
                return
            opened_today = code in day.opening.changed and day.opening.changed[code] is None
            if not opened_today and (alarm := _Move(day, code, self._price_on).alarm(vendor.get(code))):
                stops += alarm.stops
                yield alarm

    def _price_on(self, state: State, day: date, code: str) -> int:
        if day not in self._recent:
            if len(self._recent) > 2 * STALE_AFTER:
                del self._recent[min(self._recent)]
            events = [state.price_event(position) for position in state.day_file(day).prices]
            if not events:
                return 0
            keys, closes, quotes = latest_prices(events)
            self._recent[day] = keys, np.where(quotes > 0, quotes, closes)
        keys, prices = self._recent[day]
        place = keys.searchsorted(key := code_key(code))
        return int(prices[place]) if place < len(keys) and keys[place] == key else 0

    def _stale_prices(self, day: Day, idle: np.ndarray) -> Iterator[Alarm]:
        state, today = day.opening.state, day.opening.day
        quiet = idle[state.prices.traded.take(idle) <= today.toordinal() - STALE_AFTER]
        if len(quiet):
            since = state.calendar.before(today, STALE_AFTER - 1)
            stale = {
                slot for slot in quiet.tolist() if state.prices.traded[slot] < since.toordinal()
            } - self._stale
            self._stale |= stale
            if stale:
                codes = some([state.prices.codes[slot] for slot in stale])
                yield Alarm(
                    f"{today}: no price for {STALE_AFTER} business days or more, so the last is carried: {codes}",
                    False,
                )


class _Move:
    """One constituent's move from its basis to the day's price."""

    def __init__(self, day: Day, code: str, price_on: Callable[[State, date, str], int]) -> None:
        self._price_on = price_on
        self._opening, self._state, self._code = day.opening, day.opening.state, code
        self._today, slot = day.opening.day, self._state.prices.slot(code)
        self._price, self._basis = day.traded.item(slot), day.basis.item(slot)
        self._name = f"{code} {day.opening.issues[code].name}"
        stated = filing.statements(self._state, code)
        self._designated = any(a.type == "delisting_designation" and a.date < self._today for a in stated)
        ex_rights = [
            (self._state.calendar.on_or_after(action.date), action)
            for action in stated
            if action.type in timing.EX_RIGHTS
        ]
        self._going_ex = [action for ex_day, action in ex_rights if ex_day == self._today]
        self._applying_later = [
            action
            for ex_day, action in ex_rights
            if not self._state.original_file(action.id).in_force and self._first_trades_ex(ex_day)
        ]
        if self._succeeds_late():
            self._basis = day.opening.repriced[code][0]

    def _first_trades_ex(self, ex_day: date) -> bool:
        while ex_day < self._today and not self._price_on(self._state, ex_day, self._code):
            ex_day = self._state.calendar.next(ex_day)
        return ex_day == self._today

    def _succeeds_late(self) -> bool:
        """It joins at its base price, but the exchange's limits count from yesterday's trade."""
        return (
            self._code in self._opening.repriced
            and any(
                line.code == self._code and line.cause == "succession" for line in self._opening.adjustments
            )
            and bool(self._price_on(self._state, self._state.calendar.before(self._today), self._code))
        )

    def alarm(self, vendor_ratio: str | None) -> Alarm | None:
        if late := self._applying_later:
            return Alarm(
                f"{self._today}: {self._name} goes ex-rights, but {late[0].id} only applies later", False
            )
        if vendor_ratio and all(action.type in timing.SPLITS for action in self._going_ex):
            recorded = self._state.split_factor(
                self._code, self._state.calendar.before(self._today), self._today
            )
            if abs(Fraction(vendor_ratio) / recorded - 1) > _VENDOR_TOLERANCE:
                return self._unexplained(
                    f"the vendor adjusted its price for a split of {vendor_ratio}", vendor_ratio
                )
        if not self._price or not self._basis or self._within_limits(0, 0):
            return None
        change = rounded(Fraction(100 * (self._price - self._basis), self._basis), 1)
        move = f"it moved {change:+f}% from {text(as_price(self._basis))} to {text(as_price(self._price))}"
        at_limit, idle = self._recent_days()
        if self._within_limits(at_limit, idle):
            if not idle:
                return None
            if not self._nearest_ratio(_USUAL_RATIOS, Fraction(1, 20)):
                return Alarm(
                    f"{self._today}: {self._name}: {move}, after {idle} day(s) without a trade", False
                )
        ratio = self._nearest_ratio(_USUAL_RATIOS, Fraction(1, 10)) or self._nearest_ratio(
            _RARER_RATIOS, Fraction(1, 20)
        )
        return self._unexplained(
            f"{move}, beyond the exchange's daily limit", ratio_text(ratio) if ratio else None
        )

    def _within_limits(self, at_limit: int, idle: int) -> bool:
        """A day without a trade may have ended in a quote at the limit. Two days at the limit widen it."""
        rising = self._price > self._basis
        if self._designated and not rising:
            return True
        paid = max(
            (p.per_share for p in self._opening.payouts if p.code == self._code and p.ex_date == self._today),
            default=0,
        )
        bound = self._basis if rising else max(self._basis - paid, 1)
        for days in range(at_limit, at_limit + idle + 1):
            times = price_limits.WIDENING if days >= 2 else 1
            bound = (price_limits.upper_limit if rising else price_limits.lower_limit)(bound, times)
        return self._price <= bound if rising else self._price >= bound

    def _recent_days(self) -> tuple[int, int]:
        """Going back from yesterday: the days without a trade, and before them those that closed at the limit."""
        state, day, closes, idle = self._state, self._today, list[int](), 0
        while len(closes) < 3 and idle < STALE_AFTER:
            day = state.calendar.before(day)
            price = self._price_on(state, day, self._code)
            if price or closes:
                closes.append(price)
            else:
                idle += 1
        direction, at_limit = 1 if self._price > self._basis else -1, 0
        for close, earlier in pairwise(closes):
            if close and earlier and (close - earlier) * direction < price_limits.width(earlier):
                break
            at_limit += 1
        return at_limit if any(closes[1:]) else 0, idle

    def _nearest_ratio(self, ratios: tuple[Fraction, ...], tolerance: Fraction) -> Fraction | None:
        ratio = min(ratios, key=lambda ratio: abs(self._price * ratio - self._basis))
        return (
            ratio
            if abs(self._price - nearest(self._basis / ratio)) <= tolerance * self._basis / ratio
            else None
        )

    def _unexplained(self, what: str, ratio: str | None) -> Alarm:
        if self._going_ex:
            return Alarm(
                f"{self._name}: {what}, which {self._going_ex[0].id} does not explain. Check that action"
            )
        if not ratio:
            return Alarm(f"{self._name}: {what}. No usual split explains it. Check the price")
        suggestion = SuggestedAction(
            f"split-{self._code}-{self._today:%Y%m%d}",
            self._code,
            "split",
            self._state.calendar.before(self._today),
            self._today,
            ratio,
            "inferred from prices",
        )
        return Alarm(f"{self._name}: {what}, and no split is recorded", suggestion=suggestion)
