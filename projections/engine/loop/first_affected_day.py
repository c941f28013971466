"""How far back a fact reaches: the first day that could come out differently without it.

A day that is too early only costs time, since a day that is run again on the same facts comes out the same.
"""

from collections.abc import Container, Iterator
from datetime import date, timedelta

from ledger import events
from ledger.events import ActionAnnounced, AnyEvent, DividendAnnounced
from projections.engine.adjustments.dividends import counts_as_an_estimate, minor_steps
from projections.engine.adjustments.fading import spares_the_sealed_days
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import ActionRecord, Task
from projections.engine.state.state import State
from projections.rules import timing
from projections.rules.calendar import DAY
from projections.rules.views import TOPIX

# A holiday moves the rule dates that count back from the end of its month.
_CALENDAR_REACH = timedelta(days=10)
_READ_AHEAD = timing.SPLITS | timing.DEPARTURES
_BY_THEIR_DATE = (
    events.PricesRecorded,
    events.PricesCorrected,
    events.SecurityOpened,
    events.MemberChanged,
    events.MembersAdopted,
    events.BaseAdopted,
    events.RulebookChanged,
    events.TaxRateSet,
)


def first_day_missed(state: State, fact: AnyEvent) -> date | None:
    """The first day that the fact touches, if that day is closed."""
    closed = state.core.last_closed
    if closed is None or (fact.announced_on or date.min) >= closed:
        return None
    first = min(_days_touched(state, fact), default=date.max)
    return first if first <= closed and not spares_the_sealed_days(state, fact) else None


def first_day_touched(state: State, position: int, fact: AnyEvent) -> date:
    """The first day that a fact touches, which may be to come. It is asked of one that is left out or replaced."""
    days = list(_days_touched(state, fact))
    if isinstance(fact, ActionAnnounced) and (record := state.action_record(fact.revises or fact.id)):
        # A revision takes its original's place on the first morning that it is known.
        statements = [fact, *(filed.fact for filed in state.original_record(record.original).revisions)]
        days += [s.announced + DAY for s in statements if isinstance(s, ActionAnnounced) and s.revises]
    elif isinstance(fact, events.FactWithdrawn):
        days.append(first_day_touched(state, fact.position, state.fetch(fact.position)))
    elif isinstance(fact, events.IssueDescribed):  # The issue may agree with it only because it has applied.
        days.append(fact.date)
    if isinstance(fact, UNDONE_ONLY_BY_SKIPPING):
        days.append(first_day_after_intake(state, position))
    return min(days, default=date.max)


UNDONE_ONLY_BY_SKIPPING = (
    events.FactWithdrawn,
    events.CalendarCorrected,
    events.TaxRateSet,
    events.PricesCorrected,
)
"""These act as they are taken in, so to leave one out is to go back to before it was recorded."""


def day_it_counts(state: State, fact: AnyEvent, first_day: date) -> date:
    """The first day as a user sees it. For these facts hindsight goes back further, to be safe."""
    if isinstance(fact, events.FactWithdrawn):
        withdrawn = state.fetch(fact.position)
        return day_it_counts(state, withdrawn, first_day_touched(state, fact.position, withdrawn))
    return fact.date if isinstance(fact, events.CalendarCorrected | events.TaxRateSet) else first_day


def first_day_after_intake(state: State, position: int) -> date:
    """The first day that was still open when the event was taken in, which a rectification may have moved."""
    core = state.core
    days = state.day_records(core.first_day or date.max, core.last_closed or date.min, newest_first=True)
    last = next((day for day, record in days if record.seal and record.seal < position), None)
    first_open = last + DAY if last else state.core.first_day or date.max
    moved = (
        r.first_day
        for at, r in state.rectifications.items()
        if at > position and position not in r.left_alone
    )
    return min([first_open, *moved])


def _days_touched(state: State, fact: AnyEvent) -> Iterator[date]:
    calendar, announced = state.calendar, fact.announced_on
    known = calendar.next(announced) if announced else date.min
    return (max(calendar.on_or_after(day), known) for day in _rule_days(state, fact, known))


def _rule_days(state: State, fact: AnyEvent, known: date) -> Iterator[date]:
    if isinstance(fact, ActionAnnounced):
        yield from _of_action(state, fact, known)
    elif isinstance(fact, DividendAnnounced):
        yield from _of_dividend(state, fact)
    elif isinstance(fact, _BY_THEIR_DATE):
        yield state.calendar.on_or_before(fact.date) if isinstance(fact, events.DayPrices) else fact.date
    elif isinstance(fact, events.IndexDefined):
        yield fact.day
    elif isinstance(fact, events.IndexTerminated):
        yield fact.date + DAY
    elif isinstance(fact, events.ReviewDecided):
        yield min(fact.applies, state.calendar.last_of_month(fact.applies.year, fact.applies.month))
    elif isinstance(fact, events.CalendarCorrected):
        near_month_end = (fact.date + _CALENDAR_REACH).month != fact.date.month
        if near_month_end or state.is_closed(fact.date) or fact.date.day <= _CALENDAR_REACH.days:
            yield fact.date - _CALENDAR_REACH
    elif isinstance(fact, events.MetricsReported) and fact.pbr is not None:
        yield from (day for day, held in _changes(state, fact.code, fact.date) if TOPIX not in held)
    elif isinstance(fact, events.IssueDescribed) and (issue := state.book.issues.get(fact.code)):
        is_other_market = fact.market and issue.market not in (None, fact.market)
        is_in_doubt = issue.sector != fact.sector or (issue.sector_date or date.min) > fact.date
        if is_other_market or (fact.sector and is_in_doubt and state.reads_sectors):
            yield fact.date


def _of_action(state: State, action: ActionAnnounced, known: date) -> Iterator[date]:
    if action.revises and state.action_record(action.revises):
        original = state.original_record(action.revises)
        if _is_news_of_shares(state, original, known):
            yield action.applies or state.calendar.month_end_for(action.announced)
            return
        for stated in (original.action, *(filed.fact for filed in original.revisions)):
            assert isinstance(stated, ActionAnnounced)
            yield from _of_statement(state, stated, known)
    yield from _of_statement(state, action, known)


def _is_news_of_shares(state: State, original: ActionRecord, known: date) -> bool:
    """Whether the shares had applied before the revision was known, so that only the difference goes forward."""
    first = original.action
    return (
        first.type in fact_index.PLAIN_SHARE_CHANGES
        and len(original.revisions) == 1
        and max(timing.action_day(state.calendar, first), state.calendar.next(first.announced)) < known
    )


def _of_statement(state: State, action: ActionAnnounced, known: date) -> Iterator[date]:
    yield timing.action_day(state.calendar, action)
    if action.type not in fact_index.BY_ISSUE:
        return
    yield action.date
    if state.calendar.on_or_after(action.date) > known and action.type in _READ_AHEAD:
        yield from _days_that_read_ahead(state, action, known)
    if action.type == "merger" and action.other_code:
        yield from (
            a.date for a in fact_index.statements(state, action.other_code) if a.type in timing.DEPARTURES
        )


def _days_that_read_ahead(state: State, action: ActionAnnounced, known: date) -> Iterator[date]:
    """The days between an action's announcement and its own on which another fact may have read it."""
    if action.type in timing.SPLITS:  # Shares that apply before their date are counted back over it.
        changes = {day for day, _ in _changes(state, action.code, known)}
        later = state.actions_dated_from(action.date) if changes else ()
        early = (other for other in later if other.code == action.code and other.type in timing.SHARE_CHANGES)
        if any(other.applies or other.type == "merger" for other in early):
            yield from changes
    else:  # A merger waits for the delisting of the issue that it absorbs.
        filed = (other for _, other in fact_index.everything(state, ActionAnnounced))
        yield from (other.date for other in filed if other.other_code == action.code and other.date >= known)


def _of_dividend(state: State, notice: DividendAnnounced) -> Iterator[date]:
    ex_day = state.calendar.on_or_after(notice.ex_date)
    if counts_as_an_estimate(state, notice):
        yield min(ex_day, notice.applies or ex_day)
    elif notice.applies:
        yield notice.applies
    else:
        tasks = (Task(step, 0, notice, None) for step in minor_steps(state, notice))
        yield from (agenda.rule_day(state.calendar, task) for task in tasks)
    for later in state.ex_dates_of(notice.code):  # An estimate without an amount takes the previous period's.
        if notice.ex_date < later and state.is_closed(later):
            dividend = state.dividend(notice.code, later)
            if dividend and any(row.notice.amount is None for row in dividend.rows):
                yield later


def _changes(state: State, code: str, since: date) -> list[tuple[date, Container[str]]]:
    """The closed days from `since` on which an issue changed, each with the lists that it was in before."""
    closed = state.core.last_closed
    if closed is None or since > closed:
        return []
    return list(state.holdings_changes(code, max(since, state.core.first_day or since), closed))
