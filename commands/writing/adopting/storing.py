"""Stores a planned adoption: by sealing its day, or as a rectification if that day is closed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from msgspec.structs import replace

from commands.writing.adopting.plan import Plan
from commands.writing.checks import Checker, RefusedError
from commands.writing.guards import Guards
from commands.writing.rectify import rectify_facts
from commands.writing.rehearsal import described
from commands.writing.write import Write
from ledger.entries import Fact
from ledger.errors import CheckFailedError, InputError, Problem
from ledger.events import IndexDefined
from ledger.prices import price_rows
from projections.engine.loop.day import lead_in, step
from projections.engine.loop.valuation import standing_figures
from projections.engine.state.state import State
from projections.interventions.steps import LevelStep, steps_between
from projections.presentation.words import counted
from projections.queries.levels import Level, levels_of
from projections.rules.price_limits import can_reach


@dataclass
class Stored:
    notices: list[str]
    levels: list[Level] = field(default_factory=list)
    steps: list[LevelStep] = field(default_factory=list)
    applies: date | None = None


def sealed(write: Write, plan: Plan, accept: str | None, *, dry_run: bool) -> Stored:
    """The day is sealed for the ledger's other indices too, so their guards apply."""
    _add(write, plan.facts)
    findings = lead_in(write.state, plan.day)
    closed = step(write.state, plan.day)
    findings += closed.pre_open.findings
    if impossible := [finding for finding in findings if finding.stops_close]:
        raise InputError(Problem(None, None, described(write, each), each.fix) for each in impossible)
    was_running = bool(plan.before.holdings(plan.list_id)) and write.state.core.last_closed
    watched = closed.seal.members.keys() - (set() if was_running else {plan.list_id})
    alarms = list(Guards(accepting=bool(accept)).alarms(closed, watched))
    stopping = plan.doubts + [alarm.message for alarm in alarms if alarm.stops]
    _require_acceptance(stopping, accept, f"{plan.day} was not sealed, and nothing was written:")
    write.seal(closed, accept, stopping)
    if not dry_run:
        write.keep_state()
        write.commit()
    return Stored(
        [*(a.message for a in alarms if not a.stops), *(f"accepted: {each}" for each in stopping)],
        [level for figures in closed.seal.figures for level in levels_of(plan.day, figures)],
        steps_between(standing_figures(plan.before.state)[0], closed.seal.figures) if was_running else [],
    )


def rectified(write: Write, plan: Plan, accept: str | None, *, dry_run: bool) -> Stored:
    _require_acceptance(plan.doubts, accept, "nothing was adopted or written:")
    facts, notices = plan.facts, [f"accepted: {each}" for each in plan.doubts]
    if plan.doubts:
        facts = [replace(fact, reason=f"accepted: {accept}") for fact in facts]
    notices += _unexplained_moves(write.state, plan)
    result = rectify_facts(write, facts, plan.without, dry_run=dry_run)
    if others := [
        each for each in result.taken_up if each.position <= write.after and each.position not in plan.without
    ]:
        facts_on_record = counted(len(others), "late fact or correction", "late facts and corrections")
        notices.append(
            f"the rectification also takes up {facts_on_record} on record, which `corrections` lists"
        )
    return Stored(notices + result.notices, steps=result.steps, applies=result.applies)


def _require_acceptance(stopping: list[str], accept: str | None, outcome: str) -> None:
    if stopping and not accept:
        fix = "Mend the files, or if they are right as they stand, adopt with --accept REASON"
        raise CheckFailedError("\n  ".join([outcome, *stopping, fix]))


def _add(write: Write, facts: list[Fact]) -> None:
    checker, problems = Checker(write.state), []
    for fact in facts:
        try:
            checker.check(fact.event)
            write.add(fact)
        except RefusedError as error:
            source = fact.source
            file, row = (source.file, source.row) if source else (None, None)
            problems.append(Problem(file, row, error.cause, error.fix))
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
            went_ex = state.book.went_ex.get(code, date.min) > since
            if price and not went_ex and not can_reach(price, row.used, min((day - since).days, 3)):
                yield (
                    f"{code} is new to the indices, and its price moved by {row.used / price - 1:+.0%} on {day} "
                    "with no action on record. If that was a split, record it and run `rectify`"
                )
