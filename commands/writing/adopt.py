"""`adopt`: takes an index over from its published weights and official values, or brings it back to them."""

from collections.abc import Iterator, Mapping
from datetime import date as Date

from msgspec import Struct, field
from msgspec.structs import replace

from commands.reading.results import Reading
from commands.writing.adopting.bases import PUBLISHED
from commands.writing.adopting.members import AdoptedChange
from commands.writing.adopting.plan import Plan, Planner
from commands.writing.adopting.published import Close, chosen_weights, closes_by_day
from commands.writing.adopting.storing import rectified, sealed
from commands.writing.write import Write, today
from ledger.errors import LedgerError
from projections.queries.levels import Level
from projections.queries.steps import LevelStep
from projections.reconciling.sources import WeightList
from projections.results import Shown
from projections.rules.views import SIZES, TOPIX, WHOLE, view_of
from projections.words import some

Closes = Mapping[Date, Mapping[str, Close]]


class Adopted(Shown, Struct, frozen=True):
    """`events` is 0 where the same files had been adopted before.

    Where `date` was still open, it has been sealed and `levels` are its figures. Where it was closed, the adoption
    is a rectification, which `applies` from the first open day, and `steps` compare the last close before and after.
    `started` names the indices that are new to the ledger. `joined`, `left` and `resized` sum up the `changes`.
    """

    date: Date
    issues: int
    events: int
    levels: list[Level]
    notices: list[str]
    index: str = TOPIX
    dry_run: bool = False
    applies: Date | None = None
    started: list[str] = field(default_factory=list)
    joined: list[str] = field(default_factory=list)
    left: list[str] = field(default_factory=list)
    resized: list[str] = field(default_factory=list)
    changes: list[AdoptedChange] = field(default_factory=list)
    steps: list[LevelStep] = field(default_factory=list)


def adopt(
    write: Write,
    weights: Reading | None,
    official: Reading,
    accept: str | None,
    *,
    index: str | None = None,
    day: Date | None = None,
    rulebook: str | None = None,
    dry_run: bool = False,
) -> Adopted:
    published = chosen_weights(write.state, weights, index, day) if weights else None
    closes = closes_by_day(official)
    index = index or (published and published.index) or _only_index(closes) or TOPIX
    plan = _first_plan(write, index, published, closes, day, rulebook)
    notices = plan.notices + _not_started(plan)
    if not plan.facts:
        notices.append(f"{index} was adopted at {plan.day} from these files already, so nothing was written")
        return Adopted(plan.day, len(plan.codes), 0, [], notices, index, dry_run)
    store = rectified if write.state.is_closed(plan.day) else sealed
    stored = store(write, plan, accept, dry_run=dry_run)
    joined, left, resized = (
        sorted(each.code for each in plan.changes if each.change == change)
        for change in ("joined", "left", "resized")
    )
    if index in plan.started and index not in PUBLISHED:
        edition = write.state.core.indices[index].definition.rulebook
        notices.append(
            f"{index} is a new index of your own. It follows {edition}, and its base date is {plan.day}"
        )
    return Adopted(
        *(
            plan.day,
            len(plan.codes),
            len(write.facts),
            stored.levels,
            notices + stored.notices,
            index,
            dry_run,
        ),
        *(stored.applies, plan.started, joined, left, resized, plan.changes, stored.steps),
    )


def _only_index(closes: Closes) -> str | None:
    """Of another list than TOPIX's, if the official values are of no other."""
    lists = {view_of(index).members for of_day in closes.values() for index in of_day}
    return lists.pop() if len(lists) == 1 else None


def _first_plan(
    write: Write,
    index: str,
    weights: WeightList | None,
    closes: Closes,
    day: Date | None,
    rulebook: str | None,
) -> Plan:
    """The weights' own day comes first. An index that only needs a base may start at a later close instead."""
    state, members = write.state, view_of(index).members
    if rulebook and index in state.core.indices:
        raise LedgerError(
            f"{index} is defined already, so --rulebook cannot apply. Record a rulebook-changes file"
        )
    has_members = state.list_rulebook(members, Date.max) is not None
    if not weights and not has_members:
        raise LedgerError(f"the ledger has no members of {index} yet. Give its weights with --weights FILE")
    plans = []
    if weights:
        lead = index
        if index != members and not has_members:
            lead, weights = _as_first_of_its_list(index, weights)
        # The members of a size or style index are TOPIX's, and adopting it leaves those alone.
        rows = weights if index == members or not has_members else None
        plans.append(_planner(write, weights.date, lead, closes, rulebook, rows is None).plan(rows))
    for later in _later_days(write, index, closes, day, weights):
        if plans and (plans[-1].facts or not plans[-1].lacking):
            break
        planner = _planner(write, later, index, closes, rulebook, index != members, new_only=bool(weights))
        plans.append(planner.plan(None))
    if not plans:
        raise LedgerError(f"--official has no close of {index} for a closed day, or for the first open day")
    plan = next((plan for plan in plans if plan.facts), plans[0])
    if index in plan.lacking:
        fix = "Record a members file with an `update` row for each, and adopt again"
        raise LedgerError(
            f"{index} cannot start on {plan.day}: {plan.lacking[index]}. {fix * has_members}".strip()
        )
    return plan


def _as_first_of_its_list(index: str, weights: WeightList) -> tuple[str, WeightList]:
    """A view of TOPIX brings TOPIX with it, unless the weights are those of one size alone."""
    view = view_of(index)
    if len(view.sizes) > 1 or view.part != WHOLE or any(row.size for row in weights.rows):
        if not all(row.size for row in weights.rows):
            raise LedgerError(
                f"{index} is a part of TOPIX. Adopt topix first, from a file with each issue's size"
            )
        return TOPIX, weights
    rows = [replace(row, size=SIZES[view.sizes[0]]) for row in weights.rows]
    return index, WeightList(weights.source, weights.sha256, weights.date, index, rows)


def _later_days(
    write: Write, index: str, closes: Closes, day: Date | None, weights: WeightList | None
) -> Iterator[Date]:
    """The last closed day with an official close, and then the first open day."""
    state, given = write.state, sorted(each for each in closes if index in closes[each])
    if day:
        yield from () if weights else (day,)
        return
    after = weights.date if weights else Date.min
    yield from [each for each in given if each > after and state.day_file(each).seal][-1:]
    if (
        (first_open := state.next_open_day()) in given
        and first_open > after
        and state.day_file(first_open).prices
    ):
        yield first_open


def _planner(
    write: Write,
    day: Date,
    index: str,
    closes: Closes,
    rulebook: str | None,
    alone: bool,
    *,
    new_only: bool = False,
) -> Planner:
    """Unless it is `alone`, TOPIX brings each of its views that has an official close."""
    state = write.state
    if index not in closes.get(day, {}):
        raise LedgerError(
            f"--official has no close and market value of {index} for {day}, the day to adopt. "
            "Give that day's index file, or a table of date, index, level and market_value"
        )
    if not state.calendar.is_business_day(day) or day > today():
        raise LedgerError(f"{day} is a holiday or still to come, so it has no close to adopt")
    if (first_open := state.next_open_day()) and first_open < day:
        raise LedgerError(
            f"adopting seals {day}, but {first_open} is still open. Close the days before it first"
        )
    if state.core.first_day and day < state.core.first_day:
        raise LedgerError(
            f"the ledger's first day is {state.core.first_day}, after {day}. Give files of a later day"
        )
    chosen = {
        name: close
        for name, close in closes[day].items()
        if (view_of(name).members == index if index == TOPIX and not alone else name == index)
        and not (new_only and name in state.core.indices)
    }
    return Planner(write, day, index, chosen, rulebook)


def _not_started(plan: Plan) -> list[str]:
    notices = []
    if styles := [name for name in plan.lacking if view_of(name).part != WHOLE]:
        notices.append(
            f"{some(styles, 2)} cannot start yet. Record each member's value_fraction in a members file, "
            "and then run `adopt LEDGER --official PATH`"
        )
    if sizes := [name for name in plan.lacking if name not in styles]:
        notices.append(f"{some(sizes)} cannot start: {plan.lacking[sizes[0]]}")
    return notices
