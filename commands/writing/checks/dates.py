"""Checks on any fact's dates, and on the calendar and the tax rate."""

from functools import cache

from commands.writing.checks.context import Context, RefusedError
from ledger import events
from projections.queries import advice

_CALENDAR_DATES = ("date", "ex_date", "applies", "listing_date", "when_issued_until")
# These say how things stand from a date on, so a date before the calendar does no harm.
_MAY_PREDATE = (events.SecurityOpened, events.IssueDescribed, events.MetricsReported, events.TaxRateSet)


@cache
def _dates_of(kind: type[events.Event]) -> list[str]:
    return [name for name in _CALENDAR_DATES if name in kind.__struct_fields__]


def within_the_calendar(context: Context, fact: events.AnyEvent) -> None:
    first, last = context.state.core.calendar_span
    for name in _dates_of(fact.__class__):
        day = getattr(fact, name)
        if day and (day > last or (day < first and not isinstance(fact, _MAY_PREDATE))):
            raise context.beyond_calendar(name, day)
    if (announced := fact.announced_on) and announced > last:
        raise context.beyond_calendar("announced", announced)


def applies_on_an_open_day(context: Context, fact: events.ActionAnnounced | events.DividendAnnounced) -> None:
    if fact.applies and context.state.is_closed(fact.applies):
        raise RefusedError(
            f"applies names {fact.applies}, which is closed",
            f"name a day that is still open, or run {advice.rectify(context.state, '--with FILE')} with this file",
        )


def calendar(context: Context, row: events.CalendarCorrected) -> None:
    if row.business_day and row.date.weekday() >= 5:
        raise RefusedError(f"{row.date} is a {row.date:%A}, which cannot be a business day")
    context.require_agreement(row, row.date)


def tax_rate(context: Context, row: events.TaxRateSet) -> None:
    context.require_agreement(row, row.date)
