"""The first events of a ledger, and the calendar as it is extended."""

import uuid
from datetime import date
from functools import cache

from commands.writing.write import Write, today
from ledger.entries import Fact
from ledger.events import FORMAT_VERSION, AnyEvent, CalendarExtended, LedgerStarted
from ledger.log import Log
from projections.rules.calculations import CALCULATION_VERSION
from projections.rules.rulebooks import EDITIONS, TAX_RATES

_FIRST_YEAR = 2000
_YEARS_AHEAD = 2
# The `holidays` package lists the day of the system failure as a closure. Our ruling: it had no trades.
_TRADING_HALTED = date(2020, 10, 1)


def start(location: str, actor: str, reason: str | None) -> Log:
    events: list[AnyEvent] = [
        LedgerStarted(uuid.uuid4().hex, FORMAT_VERSION, CALCULATION_VERSION),
        calendar(_FIRST_YEAR, today().year + _YEARS_AHEAD),
        *TAX_RATES,
        *EDITIONS.values(),
    ]
    return Log.create(location, [Fact(event, reason=reason) for event in events], actor)


@cache
def calendar(first_year: int, last_year: int) -> CalendarExtended:
    from holidays import financial_holidays

    shut = financial_holidays("XJPX", years=range(first_year, last_year + 1))
    weekdays = sorted(day for day in shut if day.weekday() < 5 and day != _TRADING_HALTED)
    return CalendarExtended(date(first_year, 1, 1), date(last_year, 12, 31), tuple(weekdays))


def keep_calendar_ahead(write: Write) -> int:
    """Extends the calendar if it ends too soon, and returns how many events that added."""
    recorded, wanted = write.state.core.calendar_span[1].year, today().year + _YEARS_AHEAD
    if recorded >= wanted:
        return 0
    write.add(Fact(calendar(recorded + 1, wanted)))
    return 1
