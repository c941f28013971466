"""The guards: what `record` warns of, and what `close` looks at before it seals a day. None enters a figure.

A guard is a small function that is given a `GuardContext` and answers with an `Alarm`. docs/guards.md lists them.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Any

from msgspec.structs import replace

from commands.writing.guards import (
    coverage,
    dividend_amounts,
    dividends,
    ex_rights,
    joining,
    moves,
    share_counts,
)
from commands.writing.guards.alarms import Alarm, SuggestedAction
from commands.writing.guards.context import GuardContext
from commands.writing.guards.dates import Queue
from commands.writing.guards.missing_rows import missing_rows
from commands.writing.write import today
from projections.engine.loop.day import Day
from projections.engine.state.records import Step, Task

__all__ = ["Alarm", "Guards", "SuggestedAction"]

_MOST_ACCEPTED = 20  # issues a day that an accepted seal spells out
_EX_RIGHTS = ex_rights.recorded_twice, ex_rights.not_shown_by_the_price
_SHARE_CHANGES = (
    share_counts.shares_recorded_twice,
    share_counts.adjustment_mirrors_a_split,
    share_counts.repeats_a_rights_issue,
)
_AGAINST_ACTIONS = (
    dividend_amounts.repeats_a_spin_off,
    dividend_amounts.forecast_from_before_a_split,
    dividend_amounts.restated_for_a_split,
)
_DIVIDENDS = (
    dividend_amounts.total_beside_its_parts,
    *_AGAINST_ACTIONS,
    dividends.dividend_recorded_twice,
    dividends.extra_displaces_the_ordinary,
    dividends.dividend_out_of_proportion,
)
_FOR_A_STEP: dict[int, tuple[Callable[[GuardContext, Task, Any], Alarm | None], ...]] = {
    Step.SPLIT: _EX_RIGHTS,
    Step.RIGHTS: _EX_RIGHTS,
    Step.SPIN_OFF: (*_EX_RIGHTS, joining.spun_off_companys_price),
    Step.ADD_SHARES: _SHARE_CHANGES,
    Step.CANCEL_SHARES: _SHARE_CHANGES,
    Step.OPEN_SECURITY: (share_counts.restated_count_mirrors_a_split,),
    Step.ADD_MEMBER: (joining.joining_price,),
    Step.SUCCEED: (joining.successors_price,),
    Step.ESTIMATE: _DIVIDENDS,
    Step.MONTH_END_MINOR: _DIVIDENDS,
    Step.THIRD_MONTH_MINOR: _DIVIDENDS,
}


class Guards:
    """The guards for one run of days, each of which is shown to them just after it has been stepped."""

    def __init__(self, *, accepting: bool = False) -> None:
        self._accepting = accepting
        self._context: GuardContext | None = None
        self._queue: Queue | None = None

    def doubts(self, day: Day) -> Iterator[Alarm]:
        """The alarms about the facts that applied on a simulated day."""
        return _about_facts(self._turned_to(day, None))

    def alarms(self, day: Day, list_ids: Collection[str]) -> Iterator[Alarm]:
        """Every alarm of a day, for the members of these lists. An issue gets one alarm a day."""
        context = self._turned_to(day, set(list_ids))
        if not list_ids:
            return
        stops = 0
        for alarm in self._alarms(context):
            stops += bool(alarm.stops and alarm.code)
            if not alarm.stops:
                yield replace(alarm, cause=f"{context.today}: {alarm.cause}")
            elif not (self._accepting and alarm.code and stops > _MOST_ACCEPTED):
                yield alarm
        if self._accepting and stops > _MOST_ACCEPTED:
            yield Alarm(f"and {stops - _MOST_ACCEPTED:,} more constituents with a large move")

    def _turned_to(self, day: Day, list_ids: Collection[str] | None) -> GuardContext:
        self._context = self._context or GuardContext(day)
        self._context.turn_to(day, list_ids)
        return self._context

    def _alarms(self, context: GuardContext) -> Iterator[Alarm]:
        self._queue = self._queue or Queue(context, today())
        slots = context.member_slots()
        traded = context.day.traded.take(slots)
        idle = slots[traded == 0]
        named: set[str | None] = set()
        for alarm in (
            *_about_facts(context),
            *(_as_it_matters(context, each) for each in self._queue.alarms()),
        ):
            if alarm.code is None or alarm.code not in named:
                named.add(alarm.code)
                yield alarm
        if len(idle):
            if unpriced := coverage.no_prices(context):
                yield unpriced
                return
            yield from coverage.few_prices(context, idle)
            yield from coverage.stale_prices(context, idle)
            vanished = list(coverage.vanished_issues(context, idle))
            yield from vanished
            if not any(alarm.stops for alarm in vanished) and (missing := missing_rows(context, idle)):
                if missing.stops:
                    context.accepted_days.add(context.today)  # No later day is sealed otherwise.
                yield missing
        yield from coverage.closes_off_the_tick(context, traded)
        yield from _about_moves(
            context, moves.suspects(context).union(self._queue.actions_ahead.pop(context.today, ())) - named
        )


def _about_facts(context: GuardContext) -> Iterator[Alarm]:
    for task in context.pre_open.applied:
        guards = _FOR_A_STEP.get(task.step, ())
        fact: Any = task.fact
        if guards is _DIVIDENDS and dividends.is_ordinary(context, fact):
            if not dividend_amounts.may_involve_an_action(context, fact):
                continue
            guards = _AGAINST_ACTIONS
        for guard in guards:
            if alarm := guard(context, task, fact):
                if context.first_time(context.today, *sorted(alarm.positions)):
                    yield _as_it_matters(context, alarm)
                break


def _as_it_matters(context: GuardContext, alarm: Alarm) -> Alarm:
    return replace(alarm, stops=False) if alarm.code and not context.matters(alarm.code) else alarm


def _about_moves(context: GuardContext, codes: set[str]) -> Iterator[Alarm]:
    """The alarms about these issues' moves.

    An issue that a review could choose stops its base date. On other days, only its splits are warned of.
    """
    for code in sorted(codes):
        if (context.is_member(code) or context.base_dates(code)) and (
            alarm := moves.alarm_for(context, code)
        ):
            if context.is_member(code):
                yield replace(alarm, code=code)
            elif context.matters(code) or alarm.suggestions:
                alarm = alarm.adding("It is in no index, but a review could choose it")
                yield _as_it_matters(context, replace(alarm, code=code))
