"""The guard on a price file that lacks some of its rows. An absent row is not an empty one."""

from datetime import date
from heapq import nlargest
from itertools import pairwise
from math import inf

import numpy as np

from commands.writing.guards import coverage
from commands.writing.guards.alarms import Alarm
from commands.writing.guards.context import LOOK_AROUND, GuardContext, Habit, Session
from ledger.columns import Integers, codes_of
from ledger.events import DayClosed
from projections.presentation.words import some

_MONTH = 20  # business days on each of which a steady issue has traded
_WEEK = 5  # business days: the longest gap that is stopped, and the shortest record that speaks for one issue
_LEAST_WEIGHT = 0.005  # A move of 2% then costs an index 1 bp.
_LEAST_WEIGHT_WHEN_YOUNG = 0.05
_LARGE = 2  # times the mean value of its list's members
_FAR_LARGER = 4  # times the value of any issue that the files habitually leave out
_PINNED = 1.02  # the highest close of a month over the lowest
_HABIT = 3  # issues left out, on as many days
# Business days for which a run spares itself the look back, while the files stay as they were.
_HABIT_LASTS = 40

Past = list[tuple[date, Session]]


def missing_rows(context: GuardContext, idle: Integers) -> Alarm | None:
    """Doubts constituents that have been trading every day and have no row, if together they weigh in an index."""
    absent = _without_a_row(context, idle)
    if not absent or _is_as_usual(context, absent) or _heaviest(context, absent)[0] < _LEAST_WEIGHT:
        return None
    past = _earlier_sessions(context)
    context.habit = _habit(context, past)
    if _is_as_usual(context, absent):
        return None
    staying = (code for code in absent if not _is_leaving(context, code))
    steady = {code: days for code in staying if (days := _days_of_trading(context, past, code))}
    for code in {*_delisted(context, past, list(steady)), *_illiquid_later(context, list(steady))}:
        del steady[code]
    weight, index = _heaviest(context, list(steady))
    if weight < _LEAST_WEIGHT:
        return None
    stops = _is_beyond_chance(context, steady, weight)
    if not stops and (context.habit or not context.first_time("no row", *steady)):
        return None
    return Alarm(
        f"the prices of {context.today} have no row for {some(list(steady), 20)}, which had been trading every day "
        f"({weight:.1%} of {index})",
        "The last price would be carried, so record the rest of the day's prices. If an issue did not trade, record "
        f"a file of `date,code,close` with an empty close, such as `{context.today},{min(steady)},`",
        stops=stops,
    )


def _without_a_row(context: GuardContext, idle: Integers) -> list[str]:
    """The idle constituents with no row that traded in the last few days."""
    state, prices = context.state, context.state.prices
    listed = [prices.slots_of(event.codes) for event in context.day.price_events]
    is_absent = np.ones(len(prices.last), bool)
    for slots in listed:
        is_absent[slots] = False
    absent = idle.compress(is_absent.take(idle))
    if not len(absent):
        return []
    lately = state.calendar.before(context.today, _WEEK).toordinal()
    codes = (prices.codes[slot] for slot in absent.compress(prices.traded.take(absent) >= lately).tolist())
    return [
        code
        for code in codes
        if context.irregular_until.get(code, date.min) < context.today and code not in state.book.frozen
    ]


def _is_as_usual(context: GuardContext, absent: list[str]) -> bool:
    habit = context.habit
    if not habit or context.today > habit.until or len(absent) > 2 * habit.most:
        return False
    return habit.bar == inf or all(_value(context, code) < habit.bar for code in absent)


def _illiquid_later(context: GuardContext, codes: list[str]) -> list[str]:
    """Those that are not large, and that the days ahead show to come back and go untraded again.

    Several that always go together are the mark of a short file.
    """
    found: set[str] = set()
    for session, before in pairwise(_later_sessions(context) if codes else ()):
        idle = [code for code in codes if before.price(code) and not session.price(code)]
        if len(idle) < max(len(codes), 2):
            found.update(idle)
    return [code for code in found if not _is_large(context, code)]


def _is_leaving(context: GuardContext, code: str) -> bool:
    """Whether its departure is at hand. Trading ends a few days before an issue leaves the indices."""
    return any((action.date - context.today).days <= LOOK_AROUND for action in context.departures(code))


def _delisted(context: GuardContext, past: Past, codes: list[str]) -> list[str]:
    """Those of a few issues gone from a whole-market file that pass for delisted, and get a warning of that.

    A large one must have been held at one price, as by a takeover bid.
    """
    session = context.price_history.session(context.today)
    usual = len(session.columns[0]) // coverage.MOST_DELISTINGS[1]
    if not coverage.is_whole_market(context, session) or len(codes) > max(usual, 1):
        return []

    def is_pinned(code: str) -> bool:
        closes = [close for _, earlier in past if (close := earlier.price(code))]
        return usual > 0 and len(closes) >= _WEEK and max(closes) <= _PINNED * min(closes)

    gone = (code for code in codes if not coverage.comes_back(context, code))
    return [code for code in gone if is_pinned(code) or not _is_large(context, code)]


def _heaviest(context: GuardContext, codes: list[str]) -> tuple[float, str]:
    """The greatest weight that the issues have together in any index, and that index."""
    state, heaviest = context.state, (0.0, "")
    held = [(context.pre_open.issues[code].holdings, state.prices.price(code)) for code in codes]
    for name, index in state.core.indices.items():
        if index.running and index.market_value:
            view = context.state.view_of(name)
            value = sum(
                view.shares(holdings[view.list_id].index_shares) * price
                for holdings, price in held
                if view.list_id in holdings
            )
            if value / index.market_value > heaviest[0]:
                heaviest = value / index.market_value, name
    return heaviest


def _days_of_trading(context: GuardContext, past: Past, code: str) -> int:
    """For how many days the issue had traded before its gap, or 0 if it missed one in the month before."""
    days, joined = 0, context.joined_lately(code) or date.min
    forgiven = 2  # days of an earlier short file, which was accepted
    for day, session in past:
        if session.price(code):
            days += 1
        elif day < joined:
            break
        elif not session.lists(code) and not days:
            continue
        elif not session.lists(code) and forgiven and _was_accepted(context, day):
            forgiven -= 1
        else:
            context.irregular_until[code] = context.state.calendar.after(day, _MONTH)
            return 0
    return days


def _earlier_sessions(context: GuardContext) -> Past:
    """The last month's days of trading since the first index started, latest first."""
    found, day, first = [], context.today, context.state.core.first_day or context.today
    for _ in range(_MONTH):
        day = context.state.calendar.before(day)
        session = context.price_history.session(day)
        if session.has_trades:
            found.append((day, session))
        elif day < first:
            break
    return found


def _later_sessions(context: GuardContext) -> list[Session]:
    """The next month's days of trading that are on record already, latest first."""
    found: list[Session] = []
    for ahead in range(1, _MONTH + 1):
        session = context.price_history.session(context.state.calendar.after(context.today, ahead))
        if not session.has_trades:
            break
        found.insert(0, session)
    return found


def _was_accepted(context: GuardContext, day: date) -> bool:
    if day >= context.first_day:
        return day in context.accepted_days
    position = context.state.day_record(day).seal
    seal = context.state.fetch(position) if position else None
    return isinstance(seal, DayClosed) and seal.accepted is not None


def _is_beyond_chance(context: GuardContext, steady: dict[str, int], weight: float) -> bool:
    """Whether the issues are too large, too many or too regular to have simply not traded."""
    habit = context.habit
    bar = habit.bar if habit else 0
    large = [code for code in steady if (_value(context, code) >= bar if bar else _is_large(context, code))]
    if _heaviest(context, large)[0] >= _LEAST_WEIGHT:
        return True
    if habit:
        return len(steady) > 2 * habit.most
    if max(steady.values()) >= _WEEK:
        return True
    return weight >= _LEAST_WEIGHT_WHEN_YOUNG and len(steady) > 1 and sum(steady.values()) > 2


def _value(context: GuardContext, code: str) -> int:
    """Its greatest market value in any list, or 0."""
    issue = context.pre_open.issues.get(code)
    if not issue or not issue.holdings:
        return 0
    shares = max(held.index_shares.shares for held in issue.holdings.values())
    return shares * context.state.prices.price(code)


def _is_large(context: GuardContext, code: str) -> bool:
    state = context.state
    for list_id, holding in context.pre_open.issues[code].holdings.items():
        table = state.tables[list_id]
        mean = table.market_values(state.prices.last)[0] / len(table.slots())
        if holding.index_shares.shares * state.prices.price(code) >= _LARGE * mean:
            return True
    return False


def _habit(context: GuardContext, past: Past) -> Habit | None:
    """What the last month's files show. A young ledger looks at the days ahead too."""
    back = _gaps([context.price_history.session(context.today), *(session for _, session in past)])
    if len(past) < _MONTH:
        back += _gaps(_later_sessions(context))
    issues = set[str]().union(*back)
    if min(len(issues), len(back)) < _HABIT:
        return None
    largest = nlargest(_HABIT, issues, key=lambda code: _value(context, code))
    # Where large issues go untraded too, size tells nothing.
    is_blind = all(_value(context, code) and _is_large(context, code) for code in largest)
    bar = inf if is_blind else _FAR_LARGER * _value(context, largest[0])
    return Habit(context.state.calendar.after(context.today, _HABIT_LASTS), max(map(len, back)), bar)


def _gaps(sessions: list[Session]) -> list[set[str]]:
    """For each of these days, latest first, the issues that lost their row and have it again."""
    gone = [session.lacks_of(before) for session, before in pairwise(sessions)]
    still_gone = set[str]().union(*gone).difference(codes_of(sessions[0].columns[0])) if gone else set()
    return [codes for each in gone if (codes := each - still_gone)]
