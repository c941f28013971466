"""Guards on a fact's own dates. They need no prices, so each knows beforehand which day it would spoil."""

from datetime import date

from msgspec import Struct

from ledger.events import ActionAnnounced, AnyEvent, DividendAnnounced
from projections.engine.state.state import State
from projections.queries import advice
from projections.rules import timing


class Doubt(Struct, frozen=True):
    """`day` is the first that the fact would spoil, if any. `ex_date` is the ex-date that it may have meant."""

    day: date | None
    cause: str
    remedy: str
    ex_date: date | None = None

    def fix(self, state: State, position: int, fact: AnyEvent) -> str:
        undo = advice.take_back(state, position, fact, None)
        again = " under a new id" * isinstance(fact, ActionAnnounced)
        return f"To mend it, {undo} and record it again{again} with {self.remedy}"


def doubt_about(state: State, fact: AnyEvent, now: date) -> Doubt | None:
    if (announced := fact.announced_on) is None:
        return None
    if announced > now:
        return announced_in_the_future(state, fact, announced, now)
    if isinstance(fact, DividendAnnounced):
        ex_date, must_be_in_time = fact.ex_date, fact.kind == "estimate"
    elif isinstance(fact, ActionAnnounced) and fact.type in timing.EX_RIGHTS:
        ex_date, must_be_in_time = fact.date, not fact.revises
    else:
        return None
    if state.calendar.on_or_after(ex_date) != ex_date:
        return ex_date_is_no_business_day(state, fact, ex_date)
    return announced_too_late(state, fact, ex_date) if must_be_in_time and announced >= ex_date else None


def announced_in_the_future(state: State, fact: AnyEvent, announced: date, now: date) -> Doubt:
    if isinstance(fact, ActionAnnounced):
        due = timing.action_day(state.calendar, fact)
    else:
        due = getattr(fact, "ex_date", getattr(fact, "date", announced))
    return Doubt(
        state.calendar.on_or_after(due) if due <= announced else None,
        f"is announced on {announced}, which is still to come (it is {now} in Tokyo), and cannot apply before then",
        "the day on which it was announced",
    )


def ex_date_is_no_business_day(
    state: State, fact: ActionAnnounced | DividendAnnounced, ex_date: date
) -> Doubt | None:
    if fact.applies or getattr(fact, "kind", None) == "deleted":
        return None
    meant = timing.ex_date_for(state.calendar, ex_date)
    return Doubt(
        meant,
        f"has an ex-date that is no business day, so it would apply on {state.calendar.on_or_after(ex_date)}. "
        f"If {ex_date} is the record date, the ex-date is {meant}",
        "the right ex-date, or with that day as `record_date`",
        meant,
    )


def announced_too_late(
    state: State, fact: ActionAnnounced | DividendAnnounced, ex_date: date
) -> Doubt | None:
    """A vendor's notice is dated as it was published, and a later estimate is ordinary news."""
    if fact.applies or state.is_closed(ex_date):
        return None
    if isinstance(fact, DividendAnnounced):
        dividend = state.dividend(fact.code, ex_date)
        rows = [row for row in dividend.rows if row.position not in state.core.withdrawn] if dividend else []
        if fact.reference or not fact.amount or any(row.notice.announced < ex_date for row in rows):
            return None
    return Doubt(
        ex_date,
        f"is announced on {fact.announced}, too late for its own ex-date: nothing applies before the day after "
        f"it is announced, so it only applies later, on {state.calendar.next(fact.announced)}",
        "the day on which the company announced it",
        ex_date,
    )
