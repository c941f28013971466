"""Guards on the day's prices as a whole: which constituents lack one, and which could not have traded so."""

from collections.abc import Iterator
from datetime import date

from commands.writing.guards.alarms import Alarm, moved_rows, new_row
from commands.writing.guards.evidence import NEARBY
from commands.writing.guards.tape import LOOK_AROUND, Session
from commands.writing.guards.watch import Watch, yen
from ledger.columns import Integers
from ledger.limits import PRICE_SCALE
from projections.rules import price_limits, timing
from projections.words import counted, some

STALE_AFTER = 10  # business days
_MOST_DELISTINGS = 5, 50  # In one day: five, or one in fifty of the issues.
_WIDESPREAD = 5, 4  # At least five constituents, and one in four.
_LONGEST_ABSENCE = 260  # business days


def no_prices(watch: Watch, idle: Integers) -> Alarm | None:
    state, members = watch.state, len(watch.member_slots())
    if len(idle) < members or members <= sum(state.prices.slot(code) in idle for code in state.book.frozen):
        return None
    return Alarm(
        f"{watch.today} is a business day, but no constituent has a price. Record that day's prices, "
        "or a calendar correction if the exchange was shut"
    )


def few_prices(watch: Watch, idle: Integers) -> Iterator[Alarm]:
    members = len(watch.member_slots())
    if len(idle) * 2 > members:
        yield Alarm(f"only {members - len(idle):,} of {members:,} constituents have a price", stops=False)


def stale_prices(watch: Watch, idle: Integers) -> Iterator[Alarm]:
    prices = watch.state.prices
    quiet = idle[prices.traded.take(idle) <= watch.today.toordinal() - STALE_AFTER]
    if len(quiet):
        since = watch.state.calendar.before(watch.today, STALE_AFTER - 1).toordinal()
        codes = [prices.codes[slot] for slot in quiet.tolist() if prices.traded[slot] < since]
        codes = [
            code for code in codes if not _is_new(watch, code, since) and watch.first_time("stale", code)
        ]
        if codes:
            yield Alarm(
                f"no price for {STALE_AFTER} business days or more, so the last one is carried: {some(codes)}",
                stops=False,
            )


def _is_new(watch: Watch, code: str, since: int) -> bool:
    """It has never traded, because it has only just joined at a price that was given."""
    prices = watch.state.prices
    if prices.traded[prices.slot(code)]:
        return False
    joined = watch.today if code in watch.opening.changed else watch.joined_lately(code)
    return bool(joined and joined.toordinal() > since)


def vanished_issues(watch: Watch, idle: Integers) -> Iterator[Alarm]:
    """A whole-market file has a row for every listed issue, even on a day without a trade."""
    state = watch.state
    if state.core.format > 1 and not any(event.whole_market for event in watch.day.price_events):
        return
    if not _is_whole_market(watch, session := watch.tape.session(watch.today)):
        return
    codes = (state.prices.codes[slot] for slot in idle.tolist())
    absent = [code for code in codes if not session.lists(code) and code not in state.book.frozen]
    yesterday = watch.tape.session(state.calendar.before(watch.today))
    fresh = [code for code in absent if yesterday.lists(code) and not _is_leaving(watch, code)]
    if len(fresh) > max(_MOST_DELISTINGS[0], len(yesterday.columns[0]) // _MOST_DELISTINGS[1]):
        yield Alarm(
            f"{counted(len(fresh), 'constituent')} in the price file of the day before have no row in that of "
            f"{watch.today} ({some(fresh)}). The file looks cut short, so download and record it again"
        )
    elif len(session.columns[0]) * 2 >= len(yesterday.columns[0]):
        for code in absent:
            if watch.first_time("vanished", code) and (alarm := _vanished(watch, code)):
                yield alarm


def _is_whole_market(watch: Watch, session: Session) -> bool:
    return session.is_whole_market(by_size=watch.state.core.format == 1)


def _is_leaving(watch: Watch, code: str) -> bool:
    return any(action.type in timing.DEPARTURES for action in watch.statements(code))


def _vanished(watch: Watch, code: str) -> Alarm | None:
    calendar = watch.state.calendar
    if not (since := _absent_since(watch, code)) or _comes_back(watch, code):
        return None
    what = f"{watch.name(code)} has had no row in the whole-market price files since {since}"
    why = f"its last row in a whole-market price file is that of {calendar.before(since)}"
    departures = [action for action in watch.statements(code) if action.type in timing.DEPARTURES]
    if not departures:
        return Alarm(
            f"{what}, and is carried at its last price. If it was delisted, record a `delisting`, "
            "or a `succession` if a new company took its place",
            stops=False,
            suggestions=(new_row(calendar, "delisting", code, since, why),),
            code=code,
        )
    waiting = departures[0]
    if (
        len(departures) > 1
        or waiting.type != "delisting"
        or not 0 < (waiting.date - watch.today).days <= 8 * NEARBY
    ):
        return None
    return Alarm(
        f"{what}, but {watch.described(waiting)} is still waiting. If that date is wrong, record a row that revises it",
        stops=False,
        suggestions=moved_rows(calendar, waiting, since, why),
        code=code,
    )


def _absent_since(watch: Watch, code: str) -> date | None:
    """None unless its last row was in a whole-market file."""
    day = watch.today
    for _ in range(_LONGEST_ABSENCE):
        earlier = watch.state.calendar.before(day)
        if (session := watch.tape.session(earlier)).lists(code):
            return day if _is_whole_market(watch, session) else None
        day = earlier
    return None


def _comes_back(watch: Watch, code: str) -> bool:
    days = (watch.state.calendar.after(watch.today, ahead) for ahead in range(1, LOOK_AROUND + 1))
    return any(watch.tape.session(day).lists(code) for day in days)


def closes_off_the_tick(watch: Watch, traded: Integers) -> Iterator[Alarm]:
    """A fraction that no tick allows is the mark of an adjusted series.

    Whole yen off the tick are at most a few bp out. Tenths throughout the day's prices are a model's, and a
    stop on every day would only teach the user to accept blindly. Both get one warning.
    """
    places = price_limits.off_the_tick(traded, watch.today)
    if not len(places):
        return
    codes, slots = watch.state.prices.codes, watch.member_slots()
    closes = {codes[slots[place]]: traded.item(place) for place in places.tolist()}
    is_widespread = len(closes) >= max(_WIDESPREAD[0], len(slots) // _WIDESPREAD[1])
    grain = PRICE_SCALE // 10 if is_widespread else PRICE_SCALE
    stopping = {code: close for code, close in closes.items() if close % grain}
    if stopping or watch.first_time("tick", is_widespread or min(closes)):
        listed = some([f"{code} at {yen(close)}" for code, close in (stopping or closes).items()], 5)
        yield Alarm(
            f"no tick of the exchange allows these closes: {listed}. They may have been adjusted for a dividend "
            "or a split, which would then count twice. Record the prices as they were traded",
            stops=bool(stopping),
        )
