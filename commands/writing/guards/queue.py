"""What the queue holds for the days ahead: the doubts that fall due, and the ex-rights moves to look out for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction
from itertools import chain

from commands.writing.guards import dividends
from commands.writing.guards.alarms import Alarm, moved_rows
from commands.writing.guards.context import GuardContext
from commands.writing.guards.dates import Doubt, doubt_about
from commands.writing.guards.evidence import evidence_for
from ledger.events import ActionAnnounced, DividendAnnounced
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import DividendRow, Step, Task
from projections.queries.describe import summary
from projections.rules import timing

_AHEAD = 5  # business days by which a record date or an effective date follows the ex-date


class Queue:
    def __init__(self, context: GuardContext, now: date) -> None:
        self._watch = context
        self._doubts: dict[date, dict[int, tuple[Task, Doubt]]] = defaultdict(dict)
        self.actions_ahead: dict[date, list[str]] = defaultdict(list)
        self._read(chain(context.pre_open.applied, agenda.queued(context.state)), now)

    def _read(self, tasks: Iterable[Task], now: date) -> None:
        state = self._watch.state
        for task in tasks:
            fact = task.fact
            if task.step >= Step.MONTH_END_MINOR:
                continue  # An actual amount has no day of its own to spoil.
            if isinstance(fact, ActionAnnounced) and fact.type in timing.EX_RIGHTS and _may_be_small(fact):
                day = state.calendar.on_or_after(fact.date)
                for _ in range(_AHEAD):
                    self.actions_ahead[day := state.calendar.before(day)].append(fact.code)
            if (doubt := doubt_about(state, fact, now)) and doubt.day:
                first_open = state.calendar.next(task.closed) if task.closed else state.core.first_day
                self._doubts[max(doubt.day, first_open or self._watch.first_day)][task.position] = task, doubt

    def alarms(self) -> Iterator[Alarm]:
        context = self._watch
        for task, doubt in self._doubts.pop(context.today, {}).values():
            if self._stands(task) and not self._prices_deny(task, doubt):
                yield _alarm(context, task, doubt)

    def _stands(self, task: Task) -> bool:
        state, fact = self._watch.state, task.fact
        if isinstance(fact, DividendAnnounced):
            rows = dividends.standing(self._watch, fact)
            return self._watch.is_member(fact.code) and any(row.position == task.position for row in rows)
        if isinstance(fact, ActionAnnounced):
            revisions = fact_index.standing_revisions(state, fact.id)
            if any(f.position > task.position for f in revisions):
                return False
        return task.position not in state.core.withdrawn

    def _prices_deny(self, task: Task, doubt: Doubt) -> bool:
        """Where the price does not go ex on the day in doubt, that day is not spoilt."""
        if not isinstance(task.fact, ActionAnnounced) or doubt.ex_date in (None, task.fact.date):
            return False
        meant, rolled = (
            evidence_for(self._watch, task.fact, day or self._watch.ex_day(task.fact))
            for day in (doubt.ex_date, None)
        )
        return bool((meant and meant.denies_it(0.04)) or (rolled and rolled.shows_it))


def _may_be_small(action: ActionAnnounced) -> bool:
    """A large split moves the price enough to be looked at in any case."""
    return action.type not in timing.SPLITS or 0.75 < Fraction(action.ratio or 1) < 1.3


def _alarm(context: GuardContext, task: Task, doubt: Doubt) -> Alarm:
    fact, state = task.fact, context.state
    code = fact.issue
    if isinstance(fact, ActionAnnounced):
        what = f"{context.name(fact.code)}: {context.described(fact)}"
    elif isinstance(fact, DividendAnnounced):
        what = f"{context.name(fact.code)}: {dividends.described(DividendRow(task.position, fact))}"
    else:
        what = f"{summary(fact)} (position {task.position})"
    message = f"{what} {doubt.cause}. {doubt.fix(state, task.position, fact)}"
    if not isinstance(fact, ActionAnnounced):
        return Alarm(message, code=code if isinstance(fact, DividendAnnounced) else None)
    if not doubt.ex_date:  # A new listing is in no index yet, and stops the day all the same.
        return Alarm(message, code=None if fact.type == "new_listing" else code)
    why = f"{fact.date} is taken as its record date" if doubt.ex_date != fact.date else "its ex-date is kept"
    return Alarm(message, suggestions=moved_rows(state.calendar, fact, doubt.ex_date, why), code=code)
