"""The transition factor: members that fade out in steps, and adopted shares that include a factor. Our ruling.

A member's factor on any day follows from its rows on record, so the order in which they came decides nothing.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from ledger.events import AnyEvent, MemberChanged, MembersAdopted, SecurityOpened
from ledger.numbers import half_up
from projections.engine.state import agenda, fact_index
from projections.engine.state.fact_index import line_of
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Issue, Task, WeightFactors
from projections.engine.state.state import State
from projections.rules.arithmetic import ONE, scaled_factor
from projections.rules.timing import fade_days

_ORDER_ON_A_DAY = {"remove": 0, "fade": 1, "update": 2}


class Stage(NamedTuple):
    """The factor from a day on. `fade` is the position of the fade whose step it is, or 0."""

    day: date
    factor: int
    fade: int = 0


def sets_only_the_factor(row: AnyEvent) -> bool:
    if not isinstance(row, MemberChanged):
        return False
    bare = MemberChanged(row.date, row.index, row.code, "update", row.announced)
    return row.change == "fade" or row.differences(bare) == ["transition_factor"]


def course(state: State, list_id: str, code: str, known_on: date) -> list[Stage]:
    """A member's stages in order, past and future. Each row cuts off what earlier ones had in store."""
    if not (setting := fact_index.transitions(state, list_id, code)):
        return []
    removals = [
        (position, row)
        for year in range(min(row.date.year for _, row in setting), known_on.year + 1)
        for position, row in fact_index.lookup(state, MemberChanged, code, year)
        if row.change == "remove" and row.index == list_id
    ]
    rows = [
        (row.date, _ORDER_ON_A_DAY[row.change], row.announced or date.min, position, row)
        for position, row in (*setting, *removals)
        if (row.announced or date.min) < known_on
    ]
    stages: list[Stage] = []
    for *_, position, row in sorted(rows):
        day = state.calendar.on_or_after(row.date)
        stages = [stage for stage in stages if stage.day < day]
        if row.change == "fade":
            days = fade_days(state.calendar, row.date, row.steps)
            left = range(len(days) - 1, -1, -1)
            stages += [
                Stage(d, half_up(ONE * n, len(days)), position) for d, n in zip(days, left, strict=True)
            ]
        else:
            stages.append(
                Stage(day, ONE if row.transition_factor is None else scaled_factor(row.transition_factor))
            )
    return stages


def _stage_on(stages: list[Stage], day: date) -> Stage:
    return next((stage for stage in reversed(stages) if stage.day <= day), Stage(date.min, ONE))


def at_todays_stage(pre_open: PreOpen, list_id: str, code: str, factors: WeightFactors) -> WeightFactors:
    """The factors of a member that the ledger takes over, which may have begun to fade before."""
    if not pre_open.rules.adopted_shares_include_the_transition:
        return factors
    if not (stages := course(pre_open.state, list_id, code, pre_open.day)):
        return factors
    stage, given = _stage_on(stages, pre_open.day), factors.transition_factor != ONE
    return replace(
        factors,
        transition_factor=factors.transition_factor if given else stage.factor or ONE,
        fade=stage.fade,
    )


def as_adopted(factors: WeightFactors, day: date) -> WeightFactors:
    """Notes that the member's index shares are the published ones of that day."""
    return replace(factors, adopted_on=day, transition_adopted=factors.transition_factor)


def with_factor_of(
    pre_open: PreOpen, issue: Issue, factors: WeightFactors, row: MemberChanged
) -> WeightFactors:
    """The factors once a row that sets the transition factor is known. A row with a later date prevails."""
    stages = course(pre_open.state, row.index, row.code, pre_open.day)
    now, adopted_on = _stage_on(stages, pre_open.day), factors.adopted_on
    factors = replace(factors, transition_factor=now.factor, fade=now.fade)
    if not adopted_on or row.date > adopted_on or _was_restated(pre_open.state, issue, factors):
        return factors
    # The adopted shares include more, or less, than the ledger then knew. That alone must not move them.
    included = _stage_on(stages, adopted_on).factor
    if included in (0, factors.transition_adopted) or not factors.transition_adopted:
        return factors
    divisor = half_up(issue.cap_divisor(factors) * included, factors.transition_adopted)
    is_adopted = factors.adopted or not issue.implied
    return replace(factors, cap_divisor=divisor, transition_adopted=included, adopted=is_adopted)


def _was_restated(state: State, issue: Issue, factors: WeightFactors) -> bool:
    """Whether reported shares have taken the place of the adopted ones."""
    rows = fact_index.lookup(state, SecurityOpened, issue.code)
    since = factors.adopted_on or date.min
    return not (issue.implied or factors.adopted) and any(row.date > since for _, row in rows)


def start_of(state: State, list_id: str) -> date | None:
    """The first day of the list's first index, once that has come."""
    return min(
        (index.first_day for index in state.indices_of(list_id).values() if index.first_day), default=None
    )


def spares_the_sealed_days(state: State, row: AnyEvent) -> bool:
    """Whether a row is dated before the list was taken over, and the adopted shares have held good since."""
    if not (state.rules.adopted_shares_include_the_transition and sets_only_the_factor(row)):
        return False
    assert isinstance(row, MemberChanged)
    start, closed = start_of(state, row.index), state.core.last_closed
    if start is None or closed is None:
        return True
    adopted = (each.date for _, each in fact_index.lookup(state, MembersAdopted, row.index, start.year))
    opened = fact_index.lookup(state, SecurityOpened, row.code)
    return (
        row.date <= start
        and (start in adopted or any(each.implied and each.date <= start for _, each in opened))
        and not any(start < stage.day <= closed for stage in course(state, row.index, row.code, closed))
    )


def holders(state: State, position: int, row: MemberChanged) -> list[Issue]:
    """The members that a fade governs: its issue, and any company that has inherited that issue's factors."""
    successions, issues = state.book.successions, state.book.issues
    line = line_of(row.code, successions.heirs)
    codes = dict.fromkeys([*line, *(code for code, origin in successions.origins.items() if origin in line)])
    members = (issues[code] for code in codes if code in issues and issues[code].is_member(row.index))
    return [issue for issue in members if issue.holdings[row.index].factors.fade == position]


def steps_due(state: State, row: MemberChanged, day: date) -> int:
    return sum(step <= day for step in fade_days(state.calendar, row.date, row.steps))


def still_due(pre_open: PreOpen, tasks: list[Task]) -> Iterator[Task]:
    """The steps that have something to do. Each queues the next, unless a later row has stopped the fade."""
    state, day = pre_open.state, pre_open.day
    for task in tasks:
        row = task.fact
        assert isinstance(row, MemberChanged)
        stage = _stage_on(course(state, row.index, row.code, day), day)
        goes_on = stage.fade == task.position
        if goes_on and stage.factor:
            agenda.queue(state, Task(task.step, task.position, row, None, number=steps_due(state, row, day)))
        if not task.number or (
            goes_on and (holders(state, task.position, row) or _is_unmet(pre_open, task, row))
        ):
            yield task


def _is_unmet(pre_open: PreOpen, task: Task, row: MemberChanged) -> bool:
    """Whether this is the first step since the list started, of a fade whose issue has not been seen in it."""
    start, issue = start_of(pre_open.state, row.index), pre_open.issues.get(row.code)
    previous = fade_days(pre_open.state.calendar, row.date, row.steps)[task.number - 1]
    return bool(start and previous < start and not (issue and (issue.delisted or issue.is_member(row.index))))


def take_step(pre_open: PreOpen, task: Task, row: MemberChanged, members: list[Issue]) -> None:
    """Brings members to today's step, at the basis. At the last one they leave."""
    for issue in members:
        factors = with_factor_of(pre_open, issue, issue.holdings[row.index].factors, row)
        leaves = factors.fade and not factors.transition_factor
        pre_open.adjust(issue, "fade", task.position, {row.index: None if leaves else factors})
