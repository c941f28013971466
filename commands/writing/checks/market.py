"""Checks on any fact's dates, and on the facts that are neither actions nor about an index."""

from collections.abc import Iterable, Iterator
from functools import cache

from msgspec.structs import replace

from commands.writing.checks.context import Context, RefusedError
from ledger import events
from ledger.entries import Fact
from ledger.errors import Problem
from projections.engine.adjustments import dividend_notices
from projections.engine.state import fact_index
from projections.engine.state.records import DividendRow
from projections.engine.state.state import State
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
            f"name a day that is still open, or {advice.give_back(context.state)}",
        )


def calendar_day(context: Context, row: events.CalendarCorrected) -> None:
    if row.business_day and row.date.weekday() >= 5:
        raise RefusedError(f"{row.date} is a {row.date:%A}, which cannot be a business day")
    context.require_agreement(row)


def security(context: Context, row: events.SecurityOpened) -> None:
    state = context.state
    for position, other in fact_index.lookup(state, events.SecurityOpened, row.code):
        if other.date == row.date:
            has_applied = advice.is_sealed(state, position, other, state.calendar.on_or_after(other.date))
            mend = advice.make_way(state, position, has_applied=has_applied)
            raise RefusedError(
                f"{row.code} already has other opening values for {row.date} (position {position})",
                f"record a change as an action or as a row with a later date; if the first row is wrong, {mend}",
            )


def dividend(context: Context, row: events.DividendAnnounced) -> None:
    context.require_issue(row.code)
    context.require_agreement(row if context.state.rules.dividend_terms_add_up else replace(row, term=None))


def shareholders(context: Context, row: events.ShareholdersReported) -> None:
    context.require_issue(row.code)


def deletions_of_deletions(state: State, added: Iterable[tuple[int, Fact]]) -> Iterator[Problem]:
    """Refuses each deletion that could only mean to undo another. It needs the whole import on record."""
    for position, fact in added:
        row = fact.event
        if not (isinstance(row, events.DividendAnnounced) and row.kind == "deleted"):
            continue
        if undone := _deletion_deleted_by(state, position, row):
            yield fact.problem(
                f"it deletes a deletion (position {undone}), which does not bring the dividend back",
                "if the dividend is to be paid after all, record its amount again with the new `announced`",
            )


def _deletion_deleted_by(state: State, position: int, row: events.DividendAnnounced) -> int | None:
    dividend = state.dividend(row.code, row.ex_date)
    assert dividend is not None
    own = dividend_notices.order_of(DividendRow(position, row))
    earlier = [
        r
        for r in dividend.rows
        if r.position not in state.core.withdrawn and dividend_notices.order_of(r) < own
    ]
    if row.replaces:
        earlier = [r for r in earlier if r.notice.reference == row.replaces]
    elif row.reference:
        return None  # A vendor may well say so twice.
    last = max(earlier, key=dividend_notices.order_of, default=None)
    if not last or last.notice.kind != "deleted":
        return None
    if row.replaces:
        return None if dividend_notices.moves_behind(state, last.notice) else last.position
    return last.position if last.notice.subject == row.subject and not last.notice.replaces else None
