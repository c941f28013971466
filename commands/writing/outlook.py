"""Runs the queue forward before a write is stored, so that a fact which cannot apply is refused now."""

from collections.abc import Iterator
from datetime import date

from commands.writing.guards import Guards
from commands.writing.write import Remarks, Write
from ledger import events
from ledger.errors import Problem
from ledger.events import Event, IndexDefined, MemberChanged
from projections.engine.loop.day import Day, simulate
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import Finding
from projections.engine.state.state import State
from projections.queries import advice
from projections.queries.summary import summary
from projections.rules.timing import DEPARTURES

_NEVER_QUEUED = (
    events.DayPrices,
    events.FilesRead,
    events.FinancialsReported,
    events.MetricsReported,
    events.SignerRecorded,
)


def look_ahead(write: Write, *, only_prices: bool = False) -> Remarks:
    """Runs the queue to its end. It is a write's last step before `commit`, which spares a copy of the state.

    Its warnings are what `close` would doubt. A write that changes `only_prices` cannot keep a queued fact
    from applying.
    """
    write.keep_state()
    if only_prices or all(isinstance(fact.event, _NEVER_QUEUED) for fact in write.facts):
        return Remarks()
    result, guards = Remarks(), Guards()
    findings: list[tuple[date, Finding]] = []
    doubted: set[tuple[int, ...]] = set()
    for day in _days_to_check(write):
        findings += [(day.pre_open.day, finding) for finding in day.pre_open.findings]
        for alarm in guards.doubts(day):
            if (
                max(alarm.positions) > write.after
                and (subject := tuple(sorted(alarm.positions))) not in doubted
            ):
                doubted.add(subject)
                stop = f". Until then, `close` will not seal {day.pre_open.day}" * alarm.stops
                row = next(position for position in alarm.positions if position > write.after)
                result.warnings.append(str(write.fact_at(row).problem(alarm.message + stop)))
    _judge(write, findings, result)
    result.notices = [*dict.fromkeys(result.notices), *_late_notices(write, set().union(*doubted))]
    return result


def _days_to_check(write: Write) -> Iterator[Day]:
    """Fades run for years and were checked already, so their steps prolong nothing unless they may empty an index."""
    state = write.state
    adds_a_fade = any(isinstance(f.event, MemberChanged) and f.event.change == "fade" for f in write.facts)
    may_stop_early = fact_index.has_transitions(state) and not adds_a_fade
    for day in simulate(state):
        yield day
        if may_stop_early and agenda.holds_only_begun_fades(state):
            if not _has_an_index_of_only_fading_members(day):
                return
            may_stop_early = False


def _has_an_index_of_only_fading_members(day: Day) -> bool:
    state = day.pre_open.state
    for list_id in {task.fact.index_id for task in agenda.queued(state) if task.fact.index_id}:
        holdings = (issue.holdings[list_id] for issue in day.pre_open.members_of(list_id).values())
        staying = {
            h.index_shares.kind: h.index_shares
            for h in holdings
            if h.index_shares.shares and not h.factors.fade
        }
        views = (state.view_of(name) for name, index in state.indices_of(list_id).items() if index.running)
        if not all(any(map(view.shares, staying.values())) for view in views):
            return True
    return False


def _judge(write: Write, findings: list[tuple[date, Finding]], result: Remarks) -> None:
    already: set[tuple[object, ...]] | None = None
    subjects: dict[str | None, int] = {}
    for day, finding in findings:
        new = [position for position in finding.positions if position > write.after]
        if new and _refuses(write, day, finding, new[0]):
            result.problems.append(write.fact_at(new[-1]).problem(finding.cause, finding.fix))
        elif new and not _is_only_waiting(write, day, finding):
            result.notices.append(str(write.fact_at(new[0]).problem(finding.cause, finding.fix)))
        elif not new and finding.kind == "impossible":
            if already is None:
                before = State(write.state.fetch, write.state.pages)
                already = {_identity(d, f) for d, f in _findings(before)}
                for position, fact in enumerate(write.facts, write.after + 1):
                    subjects.setdefault(_issue_or_index(fact.event), position)
            if _identity(day, finding) not in already:
                result.problems.append(_blamed(write, finding, subjects))


def described(write: Write, finding: Finding) -> str:
    """The finding, with the recorded facts that it is about."""
    facts = [f"position {p}, {summary(write.fact_at(p).event)}" for p in finding.positions[:3]]
    return f"{finding.cause} [{'; '.join(facts)}]" if facts else finding.cause


def _findings(state: State) -> Iterator[tuple[date, Finding]]:
    for day in simulate(state):
        for finding in day.pre_open.findings:
            yield day.pre_open.day, finding


def _identity(day: date, finding: Finding) -> tuple[object, ...]:
    return day, finding.kind, finding.positions


def _refuses(write: Write, day: date, finding: Finding, position: int) -> bool:
    if finding.kind == "lapsed":
        fact = write.fact_at(position).event
        return (
            isinstance(fact, MemberChanged) and fact.change == "add" and not _is_overtaken(write.state, fact)
        )
    return finding.kind == "impossible" or (
        finding.kind == "unpriced" and not _is_only_waiting(write, day, finding)
    )


def _is_overtaken(state: State, row: MemberChanged) -> bool:
    """Fed day by day, an addition that was announced before the issue's departure would have been accepted."""
    departures = [
        action.announced for action in fact_index.statements(state, row.code) if action.type in DEPARTURES
    ]
    return bool(row.announced and departures and row.announced < min(departures))


def _is_only_waiting(write: Write, day: date, finding: Finding) -> bool:
    """A price is not missing until other prices for the day that should have it are on record."""
    if finding.kind != "unpriced":
        return False
    state = write.state
    starting = any(isinstance(write.fact_at(position).event, IndexDefined) for position in finding.positions)
    needed = day if starting else state.calendar.before(day)
    return not (state.is_closed(needed) or state.day_record(needed).prices)


def _blamed(write: Write, finding: Finding, first_rows: dict[str | None, int]) -> Problem:
    """At the new row about the same issue or index, where there is one."""
    subjects = {_issue_or_index(write.fact_at(position).event) for position in finding.positions} - {None}
    blamed = min((first_rows[s] for s in subjects if s in first_rows), default=write.position)
    return write.fact_at(blamed).problem(f"with these facts, {described(write, finding)}", finding.fix)


def _issue_or_index(event: Event) -> str | None:
    return event.issue or event.index_id


def _late_notices(write: Write, doubted: set[int]) -> Iterator[str]:
    said = set()
    for late in write.state.late_since(write.after):
        if late.fact and late.took_effect and (late.position, late.took_effect) not in said:
            said.add((late.position, late.took_effect))
            revises = late.fact.revised_id
            if revises and write.state.original_record(revises).counted_from:
                why, mend = f"{revises} applies before it is known, so what differs", ""
            else:
                why = f"it is late: {late.rule_day} is closed, so it"
                mend = f". To go on as if it had been recorded in time, run {advice.rectify(write.state)}"
                mend *= late.if_in_time < late.took_effect and late.position not in doubted
            cause = f"{summary(late.fact)}: {why} will apply on {late.took_effect}{mend}"
            yield str(write.fact_at(late.position).problem(cause))
