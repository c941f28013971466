"""Guards on a fact's own dates. They need no prices, so each knows beforehand which day it would spoil."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import chain

from msgspec import Struct

from commands.writing.guards import dividends
from commands.writing.guards.alarms import Alarm, moved_rows
from commands.writing.guards.context import GuardContext
from commands.writing.guards.evidence import evidence_for, ratio_of
from ledger.events import ActionAnnounced, AnyEvent, DividendAnnounced
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import DividendRow, Step, Task
from projections.engine.state.state import State
from projections.queries import advice
from projections.queries.summary import summary
from projections.rules import timing

_AHEAD = 5  # business days by which a record date or an effective date follows the ex-date


class Doubt(Struct, frozen=True):
    """A doubt about a date. `day` is the first that it would spoil, and `ex_date` the one that may be meant."""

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
        return _announced_in_the_future(state, fact, announced, now)
    if isinstance(fact, DividendAnnounced):
        ex_date, must_be_in_time = fact.ex_date, fact.kind == "estimate"
    elif isinstance(fact, ActionAnnounced) and fact.type in timing.EX_RIGHTS:
        ex_date, must_be_in_time = fact.date, not fact.revises
    else:
        return None
    if state.calendar.on_or_after(ex_date) != ex_date:
        return _ex_date_is_no_business_day(state, fact, ex_date)
    return _announced_too_late(state, fact, ex_date) if must_be_in_time and announced >= ex_date else None


def _announced_in_the_future(state: State, fact: AnyEvent, announced: date, now: date) -> Doubt:
    due = (
        timing.action_day(state.calendar, fact)
        if isinstance(fact, ActionAnnounced)
        else fact.day or announced
    )
    return Doubt(
        state.calendar.on_or_after(due) if due <= announced else None,
        f"is announced on {announced}, which is still to come (it is {now} in Tokyo), and cannot apply before then",
        "the day on which it was announced",
    )


def _ex_date_is_no_business_day(
    state: State, fact: ActionAnnounced | DividendAnnounced, ex_date: date
) -> Doubt | None:
    if fact.applies or (isinstance(fact, DividendAnnounced) and fact.kind == "deleted"):
        return None
    meant = timing.ex_date_for(state.calendar, ex_date)
    return Doubt(
        meant,
        f"has an ex-date that is no business day, so it would apply on {state.calendar.on_or_after(ex_date)}. "
        f"If {ex_date} is the record date, the ex-date is {meant}",
        "the right ex-date, or with that day as `record_date`",
        meant,
    )


def _announced_too_late(
    state: State, fact: ActionAnnounced | DividendAnnounced, ex_date: date
) -> Doubt | None:
    """Doubts a fact announced on or after its ex-date, but for a vendor's notice or a later estimate."""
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


class Queue:
    """What the queue holds for the days ahead: the doubts that fall due, and the ex-rights moves to look for."""

    def __init__(self, context: GuardContext, now: date) -> None:
        self._context = context
        self._doubts: dict[date, dict[int, tuple[Task, Doubt]]] = defaultdict(dict)
        self.actions_ahead: dict[date, list[str]] = defaultdict(list)
        self._read(chain(context.pre_open.applied, agenda.queued(context.state)), now)

    def _read(self, tasks: Iterable[Task], now: date) -> None:
        state = self._context.state
        for task in tasks:
            fact = task.fact
            if task.step >= Step.MONTH_END_MINOR:
                continue  # An actual amount has no day of its own to spoil.
            if isinstance(fact, ActionAnnounced) and fact.type in timing.EX_RIGHTS and _may_be_small(fact):
                day = self._context.ex_day(fact)
                for _ in range(_AHEAD):
                    self.actions_ahead[day := state.calendar.before(day)].append(fact.code)
            if (doubt := doubt_about(state, fact, now)) and doubt.day:
                first_open = state.calendar.next(task.closed) if task.closed else state.core.first_day
                day = max(doubt.day, first_open or self._context.first_day)
                self._doubts[day][task.position] = task, doubt

    def alarms(self) -> Iterator[Alarm]:
        context = self._context
        for task, doubt in self._doubts.pop(context.today, {}).values():
            if self._stands(task) and not self._prices_deny(task, doubt):
                yield _alarm(context, task, doubt)

    def _stands(self, task: Task) -> bool:
        state, fact = self._context.state, task.fact
        if isinstance(fact, DividendAnnounced):
            rows = dividends.standing(self._context, fact)
            return self._context.is_member(fact.code) and any(row.position == task.position for row in rows)
        if isinstance(fact, ActionAnnounced):
            revisions = fact_index.standing_revisions(state, fact.id)
            if any(f.position > task.position for f in revisions):
                return False
        return task.position not in state.core.withdrawn

    def _prices_deny(self, task: Task, doubt: Doubt) -> bool:
        """Whether the price does not go ex on the day in doubt, which is then not spoilt."""
        if not isinstance(task.fact, ActionAnnounced) or doubt.ex_date in (None, task.fact.date):
            return False
        meant, rolled = (evidence_for(self._context, task.fact, day) for day in (doubt.ex_date, None))
        return bool((meant and meant.denies_it(0.04)) or (rolled and rolled.shows_it))


def _may_be_small(action: ActionAnnounced) -> bool:
    """Whether its move could go unnoticed. A large split is looked at in any case."""
    return action.type not in timing.SPLITS or 0.75 < ratio_of(action) < 1.3


def _alarm(context: GuardContext, task: Task, doubt: Doubt) -> Alarm:
    fact, state = task.fact, context.state
    code = fact.issue
    if isinstance(fact, ActionAnnounced):
        what = f"{context.name(fact.code)}: {context.described(fact)}"
    elif isinstance(fact, DividendAnnounced):
        what = f"{context.name(fact.code)}: {dividends.described(DividendRow(task.position, fact))}"
    else:
        what = f"{summary(fact)} (position {task.position})"
    cause, fix = f"{what} {doubt.cause}", doubt.fix(state, task.position, fact)
    if not isinstance(fact, ActionAnnounced):
        return Alarm(cause, fix, code=code if isinstance(fact, DividendAnnounced) else None)
    if not doubt.ex_date:  # A new listing is in no index yet, and stops the day all the same.
        return Alarm(cause, fix, code=None if fact.type == "new_listing" else code)
    why = f"{fact.date} is taken as its record date" if doubt.ex_date != fact.date else "its ex-date is kept"
    return Alarm(cause, fix, suggestions=moved_rows(state.calendar, fact, doubt.ex_date, why), code=code)
