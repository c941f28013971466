"""Guards on the day's prices as a whole: which constituents lack one, and which could not have traded so."""

from collections.abc import Iterator
from datetime import date

from commands.writing.guards.alarms import Alarm, moved_rows, new_row
from commands.writing.guards.context import LOOK_AROUND, GuardContext, Session, yen
from commands.writing.guards.evidence import NEARBY
from ledger.columns import Integers
from ledger.limits import PRICE_SCALE
from projections.presentation.words import counted, some
from projections.rules import price_limits

STALE_AFTER = 10  # business days
MOST_DELISTINGS = 5, 50  # In one day: five, or one in fifty of the issues.
_WIDESPREAD = 5, 4  # At least five constituents, and one in four.
_LONGEST_ABSENCE = 260  # business days


def no_prices(context: GuardContext) -> Alarm | None:
    if not context.day.lacks_prices():
        return None
    return Alarm(
        f"{context.today} is a business day, but no constituent has a price",
        "Record that day's prices, or a calendar correction if the exchange was shut",
        lacks_prices=True,
    )


def few_prices(context: GuardContext, idle: Integers) -> Iterator[Alarm]:
    members = len(context.member_slots())
    if len(idle) * 2 > members:
        yield Alarm(f"only {members - len(idle):,} of {members:,} constituents have a price", stops=False)


def stale_prices(context: GuardContext, idle: Integers) -> Iterator[Alarm]:
    prices = context.state.prices
    quiet = idle[prices.traded.take(idle) <= context.today.toordinal() - STALE_AFTER]
    if len(quiet):
        since = context.state.calendar.before(context.today, STALE_AFTER - 1).toordinal()
        codes = [prices.codes[slot] for slot in quiet.tolist() if prices.traded[slot] < since]
        codes = [
            code for code in codes if not _is_new(context, code, since) and context.first_time("stale", code)
        ]
        if codes:
            yield Alarm(
                f"no price for {STALE_AFTER} business days or more, so the last one is carried: {some(codes)}",
                stops=False,
            )


def _is_new(context: GuardContext, code: str, since: int) -> bool:
    """Whether it has never traded, because it has only just joined at a price that was given."""
    prices = context.state.prices
    if prices.traded[prices.slot(code)]:
        return False
    joined = context.today if code in context.pre_open.changed else context.joined_lately(code)
    return bool(joined and joined.toordinal() > since)


def vanished_issues(context: GuardContext, idle: Integers) -> Iterator[Alarm]:
    """Doubts an issue with no row in a whole-market file, which has one even on a day without a trade."""
    state = context.state
    if state.core.format > 1 and not any(event.whole_market for event in context.day.price_events):
        return
    if not is_whole_market(context, session := context.price_history.session(context.today)):
        return
    codes = (state.prices.codes[slot] for slot in idle.tolist())
    absent = [code for code in codes if not session.lists(code) and code not in state.book.frozen]
    yesterday = context.price_history.session(state.calendar.before(context.today))
    fresh = [code for code in absent if yesterday.lists(code) and not context.departures(code)]
    if len(fresh) > max(MOST_DELISTINGS[0], len(yesterday.columns[0]) // MOST_DELISTINGS[1]):
        yield Alarm(
            f"{counted(len(fresh), 'constituent')} in the price file of the day before have no row in that of "
            f"{context.today} ({some(fresh)})",
            "The file looks cut short, so download and record it again",
        )
    elif len(session.columns[0]) * 2 >= len(yesterday.columns[0]):
        for code in absent:
            if context.first_time("vanished", code) and (alarm := _vanished(context, code)):
                yield alarm


def is_whole_market(context: GuardContext, session: Session) -> bool:
    return session.is_whole_market(by_size=context.state.core.format == 1)


def _vanished(context: GuardContext, code: str) -> Alarm | None:
    calendar = context.state.calendar
    if not (since := _absent_since(context, code)) or comes_back(context, code):
        return None
    what = f"{context.name(code)} has had no row in the whole-market price files since {since}"
    why = f"its last row in a whole-market price file is that of {calendar.before(since)}"
    departures = context.departures(code)
    if not departures:
        return Alarm(
            f"{what}, and is carried at its last price",
            "If it was delisted, record a `delisting`, or a `succession` if a new company took its place",
            stops=False,
            suggestions=(new_row(calendar, "delisting", code, since, why),),
            code=code,
        )
    waiting = departures[0]
    if (
        len(departures) > 1
        or waiting.type != "delisting"
        or not 0 < (waiting.date - context.today).days <= 8 * NEARBY
    ):
        return None
    return Alarm(
        f"{what}, but {context.described(waiting)} is still waiting",
        "If that date is wrong, record a row that revises it",
        stops=False,
        suggestions=moved_rows(calendar, waiting, since, why),
        code=code,
    )


def _absent_since(context: GuardContext, code: str) -> date | None:
    """The first day without its row, if its last row was in a whole-market file."""
    day = context.today
    for _ in range(_LONGEST_ABSENCE):
        earlier = context.state.calendar.before(day)
        if (session := context.price_history.session(earlier)).lists(code):
            return day if is_whole_market(context, session) else None
        day = earlier
    return None


def comes_back(context: GuardContext, code: str) -> bool:
    days = (context.state.calendar.after(context.today, ahead) for ahead in range(1, LOOK_AROUND + 1))
    return any(context.price_history.session(day).lists(code) for day in days)


def closes_off_the_tick(context: GuardContext, traded: Integers) -> Iterator[Alarm]:
    """Doubts closes that no tick allows, which are the mark of an adjusted series.

    Whole yen off the tick are at most a few bp out. Tenths throughout the day's prices are a model's, and a
    stop on every day would only teach the user to accept blindly. Both get one warning.
    """
    places = price_limits.on(context.today).off_the_tick(traded)
    if not len(places):
        return
    codes, slots = context.state.prices.codes, context.member_slots()
    closes = {codes[slots[place]]: traded.item(place) for place in places.tolist()}
    is_widespread = len(closes) >= max(_WIDESPREAD[0], len(slots) // _WIDESPREAD[1])
    grain = PRICE_SCALE // 10 if is_widespread else PRICE_SCALE
    stopping = {code: close for code, close in closes.items() if close % grain}
    if stopping or context.first_time("tick", is_widespread or min(closes)):
        listed = some([f"{code} at {yen(close)}" for code, close in (stopping or closes).items()], 5)
        yield Alarm(
            f"no tick of the exchange allows these closes: {listed}",
            "They may have been adjusted for a dividend "
            "or a split, which would then count twice. Record the prices as they were traded",
            stops=bool(stopping),
        )
