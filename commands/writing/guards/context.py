"""What every guard is given: the day that was just stepped, and what a run of days remembers."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import get_args

import numpy as np
from msgspec import Struct

from ledger.columns import Integers, codes_of, place_of, unpack
from ledger.events import ActionAnnounced, DayPrices, DividendAnnounced, Market
from ledger.numbers import text
from ledger.prices import latest_limits, latest_prices, prices_used
from projections.engine.loop.day import Day
from projections.engine.state import fact_index
from projections.engine.state.records import ActionRecord
from projections.engine.state.state import State
from projections.queries import advice
from projections.rules import price_limits, timing
from projections.rules.arithmetic import as_price
from projections.rules.review_kinds import kinds_of

LOOK_AROUND = 10  # business days
SAME_WEEK = 7  # days
_WHOLE_MARKET = 3_000  # issues: how a format 1 ledger, which cannot mark such a file, knows one


class Session:
    """One day's price events."""

    def __init__(self, day: date, events: Sequence[DayPrices]) -> None:
        self.day, self.events = day, events
        self._lacks: set[str] | None = None
        self.split_ratios = {code: r for event in events for code, r in (event.split_ratios or {}).items()}
        self.rights_ratios = {code: r for event in events for code, r in (event.rights_ratios or {}).items()}

    @cached_property
    def columns(self) -> tuple[Integers, Integers]:
        """The code keys in order, and the price used for each."""
        if not self.events:
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        if len(self.events) == 1:
            return unpack(self.events[0].codes), prices_used(self.events[0])
        keys, closes, quotes = latest_prices(self.events)
        return keys, np.where(quotes > 0, quotes, closes)

    @cached_property
    def limit_columns(self) -> tuple[Integers, Integers, Integers] | None:
        return latest_limits(self.events)

    @cached_property
    def has_trades(self) -> bool:
        return bool(self.columns[1].any())

    def is_whole_market(self, *, by_size: bool) -> bool:
        if by_size:
            return len(self.columns[0]) >= _WHOLE_MARKET
        return any(event.whole_market for event in self.events)

    def lists(self, code: str) -> bool:
        """Whether the issue has a row, with or without a trade."""
        return place_of(self.columns[0], code) is not None

    def lacks_of(self, before: "Session") -> set[str]:
        """The issues that had a row on the day of trading before, and now have none."""
        if self._lacks is None:
            self._lacks = set(codes_of(np.setdiff1d(before.columns[0], self.columns[0], assume_unique=True)))
        return self._lacks

    def price(self, code: str) -> int:
        place = place_of(self.columns[0], code)
        return 0 if place is None else self.columns[1].item(place)

    def limits(self, code: str) -> tuple[int, int] | None:
        if not (columns := self.limit_columns) or (place := place_of(columns[0], code)) is None:
            return None
        return columns[1].item(place), columns[2].item(place)

    def base_price(self, code: str, near: int) -> int | None:
        """The exchange's base price, where a vendor gives the limits that centre on it."""
        limits = self.limits(code)
        return price_limits.on(self.day).base_price(*limits, near=near) if limits else None


class PriceHistory:
    """The recorded prices and vendors' hints of any day, open or closed, looked up issue by issue."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.session = lru_cache(maxsize=8 * LOOK_AROUND)(self._session)

    def _session(self, day: date) -> Session:
        """A day's standing prices. A correction is the better evidence, even before a rectification."""
        return Session(day, list(map(self._state.price_event, self._state.standing_prices(day))))

    def trade_before(self, code: str, day: date) -> tuple[date, int] | None:
        relisting = self._state.book.listed_again.get(code)
        for _ in range(LOOK_AROUND):
            day = self._state.calendar.before(day)
            if relisting and day < relisting.listed:
                break
            if price := self.session(day).price(code):
                return day, price
        return None

    def trade_from(self, code: str, day: date) -> tuple[date, int] | None:
        for _ in range(LOOK_AROUND):
            if price := self.session(day).price(code):
                return day, price
            day = self._state.calendar.next(day)
        return None


def yen(price: float) -> str:
    return text(as_price(round(price)))


class SeenDividends(Struct, gc=False):
    """An issue's ex-dates that lie close to another, and the last of its rows that was taken in this run."""

    crowded: set[date]
    last: DividendAnnounced | None = None


class Habit(Struct, frozen=True):
    """How the files leave out issues that then come back: the `most` on one day, each worth less than `bar`."""

    until: date
    most: int
    bar: float


class GuardContext:
    """The day and its surroundings. A guard stops for the members of `lists`, where None means all."""

    def __init__(self, day: Day) -> None:
        self.state = day.pre_open.state
        self.price_history = PriceHistory(self.state)
        self.first_day = day.pre_open.day
        self.share_changes: dict[object, list[ActionAnnounced]] = {}
        """The changes that have applied in this run, together where one could repeat another."""
        self.actions_of_a_month: dict[str, dict[str, list[ActionRecord]]] = {}
        self.dividends: dict[str, SeenDividends] = {}
        self.irregular_until: dict[str, date] = {}
        """Until when an issue is known to have missed a day of trading in the month before."""
        self.habit: Habit | None = None
        self.accepted_days: set[date] = set()
        self.lists: Collection[str] | None = None
        self._ex_rights: dict[object, list[ActionAnnounced]] = {}
        self._said: set[object] = set()
        self._slots: Integers | None = None
        self._keys: tuple[Integers, Integers] | None = None
        self._reviews: dict[int, list[tuple[date, tuple[Market, ...]]]] = {}
        self.turn_to(day, None)

    def turn_to(self, day: Day, lists: Collection[str] | None) -> None:
        self.day, self.pre_open, self.today = day, day.pre_open, day.pre_open.day
        self.lists, self._slots = lists, None

    def first_time(self, *subject: object) -> bool:
        """Whether this is new, for what is said only once in a run."""
        is_new = subject not in self._said
        self._said.add(subject)
        return is_new

    def member_slots(self) -> Integers:
        if self._slots is None:
            self._slots = self.state.tables.slots(sorted(self.lists or ()))
        return self._slots

    def slots_of(self, keys: Integers) -> Integers:
        """The price slots of today's code keys, which are mostly those of the day before."""
        if self._keys is None or not np.array_equal(self._keys[0], keys):
            self._keys = keys, np.fromiter(map(self.state.prices.slot, codes_of(keys)), np.int64, len(keys))
        return self._keys[1]

    def name(self, code: str) -> str:
        issue = self.pre_open.issues.get(code)
        return f"{code} {issue.name}" if issue else code

    def is_member(self, code: str) -> bool:
        issue = self.pre_open.issues.get(code)
        if not issue or not issue.holdings:
            return False
        if self.lists is None:
            return any(i.running for held in issue.holdings for i in self.state.indices_of(held).values())
        return any(list_id in self.lists for list_id in issue.holdings)

    def joined_lately(self, code: str) -> date | None:
        """The day on which it entered its first list, if that was in the last few weeks."""
        changes = self.state.holdings_changes(code, self.today - timedelta(days=2 * LOOK_AROUND), self.today)
        return next((day for day, until_then in changes if not until_then), None)

    def base_dates(self, code: str) -> list[date]:
        """The base dates of this year's reviews that could choose the issue."""
        issue = self.pre_open.issues.get(code)
        if not issue or issue.delisted:
            return []
        if self.today.year not in self._reviews:
            self._reviews[self.today.year] = self._choosing_reviews()
        return [day for day, markets in self._reviews[self.today.year] if issue.market in (None, *markets)]

    def matters(self, code: str) -> bool:
        """Whether a mistake about the issue would spoil today's figures, or a review that reads today."""
        return self.is_member(code) or self.today in self.base_dates(code)

    def _choosing_reviews(self) -> list[tuple[date, tuple[Market, ...]]]:
        state, today = self.state, self.today
        editions = {
            index.edition_on(today): name
            for name, index in state.core.indices.items()
            if (index.running or not index.first_day)
            and not (index.definition.rebalance or index.definition.parent)
        }
        choosing = [
            (name, kind.name, rulebook.markets)
            for name in editions.values()
            for rulebook in [state.rulebook(name, today)]
            for kind in kinds_of(name, rulebook)
            if kind.chooses_members and kind.months
        ]
        by_rule = [
            (day, get_args(Market))
            for index in state.core.indices.values()
            if (index.running or not index.first_day) and not (row := index.definition).parent
            for month in row.rebalance or ()
            if (day := state.calendar.last_of_month(today.year, month - 1 or 12))
            >= state.calendar.before(row.day.replace(day=1))
        ]
        if not choosing:
            return by_rule
        from projections.reviews.schedule import periodic

        return by_rule + [
            (periodic(state, name, today.year, kind=kind).base_date, markets)
            for name, kind, markets in choosing
        ]

    def ex_day(self, fact: ActionAnnounced | DividendAnnounced) -> date:
        return self.state.calendar.on_or_after(
            fact.date if isinstance(fact, ActionAnnounced) else fact.ex_date
        )

    def statements(self, code: str) -> list[ActionAnnounced]:
        """The issue's standing actions, less those of an earlier company that had its code."""
        stated, relisting = fact_index.statements(self.state, code), self.state.book.listed_again.get(code)
        return (
            [action for action in stated if self.ex_day(action) >= relisting.listed] if relisting else stated
        )

    def departures(self, code: str) -> list[ActionAnnounced]:
        return [action for action in self.statements(code) if action.type in timing.DEPARTURES]

    def ex_rights(self, code: str) -> list[ActionAnnounced]:
        key = code, self.state.book.listed_again.get(code)
        if key not in self._ex_rights:
            self._ex_rights[key] = [
                action for action in self.statements(code) if action.type in timing.EX_RIGHTS
            ]
        return self._ex_rights[key]

    def gone_ex(self, code: str, after: date, through: date) -> list[ActionAnnounced]:
        """The issue's splits, rights issues and spin-offs that lie between the closes of two days."""
        return [action for action in self.ex_rights(code) if after < self.ex_day(action) <= through]

    def ex_rights_near(self, code: str, day: date, days: int) -> list[ActionAnnounced]:
        """The issue's splits, rights issues and spin-offs within so many days, nearest first."""
        near = [action for action in self.ex_rights(code) if abs((action.date - day).days) <= days]
        return sorted(near, key=lambda action: abs(action.date - day))

    def are_one(self, action: ActionAnnounced, other: ActionAnnounced) -> bool:
        """Whether both state the same action, as a revision and its original do."""
        return self.state.original_id(action.id) == self.state.original_id(other.id)

    def has_applied(self, action: ActionAnnounced) -> bool:
        return bool(self.state.original_record(action.id).in_force)

    def described(self, action: ActionAnnounced) -> str:
        figures = (
            action.ratio and f"ratio {action.ratio}",
            action.price and f"price {text(action.price)}",
            action.shares and f"{action.shares:,} shares",
        )
        details = ", ".join([f"{action.type} dated {action.date}", *(part for part in figures if part)])
        return f"{action.id} ({details})"

    def is_sealed(self, action: ActionAnnounced) -> bool:
        due = timing.action_day(self.state.calendar, action)
        return advice.is_sealed(self.state, self.state.position_of(action), action, due)

    def take_back(self, action: ActionAnnounced) -> str:
        due = timing.action_day(self.state.calendar, action)
        return advice.take_back(self.state, self.state.position_of(action), action, due)

    def take_back_either(self, action: ActionAnnounced, other: ActionAnnounced) -> str:
        return f"If {action.id} is the wrong one, {self.take_back(action)}; otherwise {self.take_back(other)}"

    def positions(self, *actions: ActionAnnounced) -> tuple[int, ...]:
        return tuple(map(self.state.position_of, actions))
