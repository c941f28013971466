"""`adopt`: takes an index over from its published weights and official values, or brings it back to them.

An open day is sealed with the adoption. A closed day is rectified.
"""

from collections.abc import Iterator
from datetime import date as Date

from msgspec import Struct, field
from msgspec.structs import replace

from commands.importing.results import Reading
from commands.writing.adoption.members import AdoptedChange
from commands.writing.adoption.plan import Plan
from commands.writing.adoption.published import PUBLISHED, chosen_weights, closes_by_day
from commands.writing.adoption.request import Closes, Request
from commands.writing.checks import Checker, RefusedError
from commands.writing.close import GuardedDay, missing_reviews
from commands.writing.guards import Guards
from commands.writing.outlook import described
from commands.writing.rectify import rectify_with
from commands.writing.write import Write
from ledger.entries import Fact
from ledger.errors import InputError, LedgerError, Problem, StoppedError
from ledger.events import IndexDefined
from ledger.prices import price_rows
from ledger.versions import UpgradeNeededError
from projections.engine.derived_facts import Amendments
from projections.engine.loop.valuation import standing_figures
from projections.engine.state.state import State
from projections.interventions.steps import LevelStep, steps_between
from projections.presentation.results import Shown
from projections.presentation.words import counted, some
from projections.queries.levels import Level, levels_of
from projections.reconciliation.sources import WeightList
from projections.rules import price_limits
from projections.rules.views import KNOWN_CUTS, TOPIX, WHOLE, Views


class Adopted(Shown, Struct, frozen=True):
    """What `adopt` did. `events` is 0 where the same files had been adopted before.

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
    __rows__ = ("changes",)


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
    of_all: bool = False,
) -> Adopted:
    state = write.state
    if of_all and state.core.format < 3:
        raise UpgradeNeededError("`adopt --all`", 3, state.core.format)
    published = chosen_weights(write.state, weights, index, day) if weights else None
    closes = closes_by_day(official)
    if published and state.core.format < 3:
        published = published.without_sectors_and_fine_sizes()
    named, index = index is not None, index or (published and published.index) or _only_index(state, closes)
    views = _views_to_adopt(state, index, published, of_all=of_all)
    request = Request(write, index, closes, rulebook, views, of_all=of_all)
    plan = request.with_weights(published, day) if published else request.of_bases(day, new_only=not named)
    if index in plan.lacking or (plan.lacking and not published and not plan.facts):
        name = index if index in plan.lacking else next(iter(plan.lacking))
        fix = "Record a members file with an `update` row for each member, and adopt again"
        if name in views.cuts:
            fix = "Adopt a weight file with sectors and sizes first, or give that file with --all"
        raise LedgerError(f"{name} cannot start on {plan.day}: {plan.lacking[name]}. {fix}")
    notices = plan.notices + _not_started(plan, views)
    if not plan.facts:
        done = f"what these files give for {plan.day} has been adopted already"
        if not (published or named or of_all):
            done = "--official has no index that is waiting to start. To set a running index's base, give --index"
        notices.append(f"nothing was written: {done}")
        return Adopted(plan.day, len(plan.codes), 0, [], notices, index, dry_run)
    store = _rectified if write.state.is_closed(plan.day) else _sealed
    stored = store(write, plan, accept, dry_run=dry_run)
    joined, left, resized = (
        sorted(each.code for each in plan.changes if each.change == change)
        for change in ("joined", "left", "resized")
    )
    if index in plan.started and index not in PUBLISHED and index not in views.cuts:
        edition = write.state.core.indices[index].definition.rulebook
        notices.append(
            f"{index} is a new index of your own. It follows {edition}, and its base date is {plan.day}"
        )
    return Adopted(
        plan.day,
        len(plan.codes),
        len(write.facts),
        stored.levels,
        notices + stored.notices,
        index=index,
        dry_run=dry_run,
        applies=stored.applies,
        started=plan.started,
        joined=joined,
        left=left,
        resized=resized,
        changes=plan.changes,
        steps=stored.steps,
    )


def _only_index(state: State, closes: Closes) -> str:
    """The one list of members that all the official values are of, or else TOPIX."""
    names = {index for of_day in closes.values() for index in of_day}
    further = {name for name in names & KNOWN_CUTS.keys() if name not in state.core.indices}
    lists = {state.view_of(index).list_id for index in names - further or names}
    return lists.pop() if len(lists) == 1 and not (further == names and state.indices_of(TOPIX)) else TOPIX


def _views_to_adopt(state: State, index: str, weights: WeightList | None, *, of_all: bool) -> Views:
    """The ledger's views, and the exchange's further sub-indices that are asked for.

    One that is named with weights of its own is a list of its own.
    """
    is_of_topix = state.core.format >= 3 and (weights is None or weights.index == TOPIX)
    wanted = KNOWN_CUTS.keys() if of_all else {index} if is_of_topix else set()
    new = {name: cut for name, cut in KNOWN_CUTS.items() if name in wanted and name not in state.core.indices}
    return Views({**state.views.cuts, **new})


def _not_started(plan: Plan, views: Views) -> list[str]:
    notices = []
    if styles := [name for name in plan.lacking if views[name].part != WHOLE]:
        notices.append(
            f"{some(styles, 2)} cannot start yet. Record each member's value_fraction in a members file, "
            "and then run `adopt LEDGER --official PATH`"
        )
    others = {name: cause for name, cause in plan.lacking.items() if name not in styles}
    for cause in dict.fromkeys(others.values()):
        names = some([name for name in others if others[name] == cause], 3)
        notices.append(
            f"{names} cannot start: {cause}. Give a weight file that has it as --weights, with --all"
        )
    return notices


class _Stored(Struct):
    notices: list[str]
    levels: list[Level] = field(default_factory=list)
    steps: list[LevelStep] = field(default_factory=list)
    applies: Date | None = None


def _sealed(write: Write, plan: Plan, accept: str | None, *, dry_run: bool) -> _Stored:
    """Seals the adopted day. It is sealed for the ledger's other indices too, so their guards apply."""
    not_sealed = f"{plan.day} was not sealed, and nothing was written:"
    if missing := missing_reviews(write.state, plan.day):
        raise StoppedError("\n  ".join([not_sealed, *missing]), "review", plan.day, missing)
    _add(write, plan.facts)
    was_running = bool(plan.before.holdings(plan.list_id)) and write.state.core.last_closed
    guards, unwatched = Guards(accepting=bool(accept)), set() if was_running else {plan.list_id}
    guarded = GuardedDay(write, plan.day, lambda day: guards.alarms(day, day.seal.members.keys() - unwatched))
    if guarded.impossible:
        raise InputError(Problem(None, None, described(write, each), each.fix) for each in guarded.impossible)
    guarded.stopping[:0] = plan.doubts
    _require_acceptance(guarded.stopping, accept, plan.day, not_sealed)
    guarded.seal(accept)
    if not dry_run:
        write.keep_state()
        write.commit()
    seal = guarded.day.seal
    return _Stored(
        [*guarded.warnings, *(f"accepted: {each}" for each in guarded.stopping)],
        [level for figures in seal.figures for level in levels_of(plan.day, figures)],
        steps_between(standing_figures(plan.before.state)[0], seal.figures) if was_running else [],
    )


def _rectified(write: Write, plan: Plan, accept: str | None, *, dry_run: bool) -> _Stored:
    _require_acceptance(plan.doubts, accept, plan.day, "nothing was adopted or written:")
    facts, notices = plan.facts, [f"accepted: {each}" for each in plan.doubts]
    if plan.doubts:
        facts = [replace(fact, reason=f"accepted: {accept}") for fact in facts]
    notices += _unexplained_moves(write.state, plan)
    result = rectify_with(write, Amendments([*facts], [*plan.without]), dry_run=dry_run)
    if others := [
        each for each in result.taken_up if each.position <= write.after and each.position not in plan.without
    ]:
        facts_on_record = counted(len(others), "late fact or correction", "late facts and corrections")
        notices.append(
            f"the rectification also takes up {facts_on_record} on record, which `corrections` lists"
        )
    return _Stored(notices + result.notices, steps=result.steps, applies=result.applies)


def _require_acceptance(stopping: list[str], accept: str | None, day: Date, outcome: str) -> None:
    if stopping and not accept:
        fix = "Mend the files, or if they are right as they stand, adopt with --accept REASON"
        raise StoppedError("\n  ".join([outcome, *stopping, fix]), "guard", day, stopping)


def _add(write: Write, facts: list[Fact]) -> None:
    checker, problems = Checker(write.state), []
    for fact in facts:
        try:
            checker.check(fact.event)
            write.add(fact)
        except RefusedError as error:
            problems.append(fact.problem(error.cause, error.fix))
            if isinstance(fact.event, IndexDefined):
                break
    if problems:
        raise InputError(problems)


def _unexplained_moves(state: State, plan: Plan) -> Iterator[str]:
    """No guard watched an issue while it was in no index, so a split since the adopted close may be missing."""
    issues = plan.before.state.book.issues
    last = {
        code: (plan.day, plan.before.state.prices.price(code))
        for code in plan.codes
        if not (code in issues and issues[code].holdings)
    }
    day = plan.day
    while last and state.is_closed(day := state.calendar.next(day)):
        rows = price_rows(state.price_events(day))
        for code, (since, price) in list(last.items()):
            if not (row := rows.get(code)) or not row.used:
                continue
            last[code] = day, row.used
            went_ex = state.book.went_ex.get(code, Date.min) > since
            if (
                price
                and not went_ex
                and not price_limits.on(day).can_reach(price, row.used, min((day - since).days, 3))
            ):
                yield (
                    f"{code} is new to the indices, and its price moved by {row.used / price - 1:+.0%} on {day} "
                    "with no action on record. If that was a split, record it and run `rectify`"
                )
