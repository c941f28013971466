"""Runs the queue forward before a write is stored, so that a fact which cannot apply is refused now."""

from collections.abc import Iterable, Iterator
from datetime import date

from commands.writing.write import Write
from ledger.errors import Problem
from ledger.events import MemberChanged
from projections.engine.loop.day import rehearse
from projections.engine.state import filing
from projections.engine.state.records import Finding
from projections.engine.state.state import State
from projections.queries.describe import summary
from projections.rules.timing import DEPARTURES


def rehearsed(write: Write) -> tuple[list[Problem], list[str]]:
    """The problems that refuse the write, and notices. Uses up the write's state."""
    problems: list[Problem] = []
    notices: list[str] = []
    already: set[tuple[object, ...]] | None = None
    for day, finding in list(_findings(write.state)):
        new = [position for position in finding.positions if position > write.after]
        if new and _refuses(write, day, finding, new[0]):
            problems.append(problem_at(write, new[-1], finding.cause, finding.fix))
        elif new and not _is_only_waiting(write.state, day, finding):
            notices.append(str(problem_at(write, new[0], finding.cause, finding.fix)))
        elif not new and finding.kind == "impossible":
            if already is None:
                before = State(write.state.fetch, write.state.pages)
                already = {_identity(d, f) for d, f in _findings(before)}
            if _identity(day, finding) not in already:
                cause = f"with these facts, {described(write, finding)}"
                problems.append(_blamed(write, finding, cause))
    return problems, [*dict.fromkeys(notices), *_late_notices(write)]


def problem_at(write: Write, position: int, cause: str, fix: str = "") -> Problem:
    source = write.fact_at(position).source
    return Problem(source.file if source else None, source.row if source else None, cause, fix)


def described(write: Write, finding: Finding) -> str:
    """The finding, with the recorded facts that it is about."""
    facts = [f"position {p}, {summary(write.fact_at(p).event)}" for p in finding.positions[:3]]
    return f"{finding.cause} [{'; '.join(facts)}]" if facts else finding.cause


def _findings(state: State) -> Iterator[tuple[date, Finding]]:
    for day in rehearse(state):
        for finding in day.opening.findings:
            yield day.opening.day, finding


def _identity(day: date, finding: Finding) -> tuple[object, ...]:
    return day, finding.kind, finding.positions


def _refuses(write: Write, day: date, finding: Finding, position: int) -> bool:
    if finding.kind == "lapsed":
        fact = write.fact_at(position).event
        return (
            isinstance(fact, MemberChanged) and fact.change == "add" and not _is_overtaken(write.state, fact)
        )
    return finding.kind == "impossible" or (
        finding.kind == "unpriced" and not _is_only_waiting(write.state, day, finding)
    )


def _is_overtaken(state: State, row: MemberChanged) -> bool:
    """Fed day by day, an addition that was announced before the issue's departure would have been accepted."""
    departures = [
        action.announced for action in filing.statements(state, row.code) if action.type in DEPARTURES
    ]
    return bool(row.announced and departures and row.announced < min(departures))


def _is_only_waiting(state: State, day: date, finding: Finding) -> bool:
    """A price is not missing until other prices for the day that should have it are on record."""
    if finding.kind != "unpriced":
        return False
    starting = any(index.position in finding.positions for index in state.core.indices.values())
    needed = day if starting else state.calendar.before(day)
    return not (state.is_closed(needed) or state.day_file(needed).prices)


def _blamed(write: Write, finding: Finding, cause: str) -> Problem:
    """At the new row about the same issue or index, where there is one."""
    subjects = {_subject(write.fact_at(position).event) for position in finding.positions}
    positions: Iterable[int] = range(write.after + 1, write.after + len(write.facts) + 1)
    blamed = next((p for p in positions if _subject(write.fact_at(p).event) in subjects - {None}), None)
    return problem_at(write, blamed or write.after + len(write.facts), cause, finding.fix)


def _subject(event: object) -> str | None:
    return getattr(event, "code", None) or getattr(event, "index", None)


def _late_notices(write: Write) -> Iterator[str]:
    said = set()
    for late in write.state.late_since(write.after):
        if late.fact and late.took_effect and (late.position, late.took_effect) not in said:
            said.add((late.position, late.took_effect))
            revises = getattr(late.fact, "revises", None)
            if revises and write.state.original_file(revises).counted_from:
                why = f"{revises} applies before it is known, so what differs"
            else:
                why = f"it is late: {late.rule_day} is closed, so it"
            cause = f"{summary(late.fact)}: {why} will apply on {late.took_effect}"
            yield str(problem_at(write, late.position, cause))
