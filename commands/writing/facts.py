"""Adds the facts of one import to a write, each once it has been checked."""

from collections.abc import Sequence
from datetime import date

from msgspec import Struct, field

from commands.reading.results import FileReading
from commands.writing.checks import Checker, RefusedError, UnknownIssueError, recorded_at
from commands.writing.rehearsal import problem_at
from commands.writing.write import Write
from ledger import events
from ledger.entries import Fact, Source
from ledger.errors import Problem
from projections.engine.adjustments import dividends
from projections.engine.state import agenda
from projections.engine.state.state import State
from projections.progress import reported
from projections.queries.describe import summary
from projections.rules.lineage import line_of
from projections.rules.rulebooks import EDITIONS
from projections.words import some

# Each kind comes after those that it refers to, whatever the order of the files.
_ORDER = (
    "calendar",
    "tax-rates",
    "indices",
    "rulebook-changes",
    "terminations",
    "securities",
    "issues",
    *(
        "members",
        "constituents",
        "actions",
        "dividends",
        "financials",
        "metrics",
        "shareholders",
        "overrides",
    ),
)
_NAME_A_RULEBOOK = (events.IndexDefined, events.RulebookChanged)


class FactOutcome(Struct):
    added: dict[str, int] = field(default_factory=dict)
    known: int = 0
    notices: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


class FactImport:
    def __init__(self, write: Write, files: Sequence[FileReading]) -> None:
        self._write, self._state, self._files = write, write.state, files
        self._checker = Checker(write.state)
        self._result = FactOutcome()

    def run(self) -> FactOutcome:
        for kind in _ORDER:
            rows = [
                (file, fact) for file in self._files if file.kind == kind for fact in self._facts_of(file)
            ]
            if kind == "actions" and any(getattr(fact.event, "revises", None) for _, fact in rows):
                rows = _originals_first(rows)
            if kind == "dividends" and any(getattr(fact.event, "replaces", None) for _, fact in rows):
                rows.sort(key=_as_published)
            if rows:
                self._add_all(kind, rows)
        return self._result

    def _add_all(self, kind: str, rows: list[tuple[FileReading, Fact]]) -> None:
        strangers: dict[str, set[str]] = {}
        before = len(self._write.facts)
        for file, fact in reported(rows, self._write.history.progress, f"Checking {kind}", len(rows)):
            try:
                self._add(fact)
            except RefusedError as error:
                if file.whole_market and isinstance(error, UnknownIssueError):
                    strangers.setdefault(file.name, set()).add(getattr(fact.event, "code", ""))
                else:
                    self._result.problems.append(
                        Problem(file.name, fact.source.row if fact.source else None, error.cause, error.fix)
                    )
        for name, codes in strangers.items():
            self._result.notices.append(f"{name}: left out the rows of unknown issues: {some(list(codes))}")
        if added := self._write.facts[before:]:
            self._result.added[kind] = len(added)
            self._remark_on(kind, before, added)

    def _add(self, fact: Fact) -> None:
        state, event = self._state, fact.event
        if position := recorded_at(state, event):
            self._result.known += 1
            if position in state.core.withdrawn:
                self._result.notices.append(
                    f"{summary(event)}: it was withdrawn, and stays so unless the row differs"
                )
            return
        if isinstance(event, _NAME_A_RULEBOOK):
            self._add_edition(event.rulebook)
        self._checker.check(event)
        self._write.add(fact)
        if isinstance(event, events.DividendAnnounced) and event.replaces:
            for deletion in dividends.left_behind(state, event):
                self._write.add(Fact(deletion, fact.source, f"the ex-date moved to {event.ex_date}"))

    def _add_edition(self, name: str) -> None:
        """One that is newer than the ledger."""
        if name in EDITIONS and name not in self._state.core.rulebooks:
            self._write.add(Fact(EDITIONS[name]))

    def _facts_of(self, file: FileReading) -> list[Fact]:
        return _as_changes(self._state, file) if file.kind == "constituents" and file.facts else file.facts

    def _remark_on(self, kind: str, before: int, added: list[Fact]) -> None:
        state, notices = self._state, self._result.notices
        if kind in ("financials", "metrics"):
            codes = {getattr(fact.event, "code", "") for fact in added}
            if unknown := [code for code in codes if not self._checker.is_issue(code)]:
                notices.append(
                    f"no review reads the {kind} of unknown issues until they are recorded: {some(unknown)}"
                )
        third_month = "third-month" in state.core.minor_adjustment_rules
        for position, fact in enumerate(added, self._write.after + before + 1):
            event, remark = fact.event, None
            if isinstance(event, events.DividendAnnounced):
                if third_month and event.kind == "actual" and dividends.misses_third_month(state, event):
                    remark = "it comes after the cut-off of the third-month rule, where it needs `applies` to count"
            elif isinstance(event, events.CalendarCorrected) and state.is_closed(event.date):
                remark = "that day is closed, so the correction is noted and changes nothing"
            elif isinstance(event, events.SecurityOpened) and event.code in state.book.issues:
                remark = "it restates a known issue, and adjusts the bases as a change of shares"
            elif isinstance(event, events.IndexDefined) and _lacks_a_return_base(event):
                remark = "a total or net variant that is given no base starts at the price index's level"
            if remark:
                notices.append(str(problem_at(self._write, position, f"{summary(event)}: {remark}")))


def _lacks_a_return_base(row: events.IndexDefined) -> bool:
    return bool(row.base_market_value) and not (row.base_market_value_total and row.base_market_value_net)


def _originals_first(rows: list[tuple[FileReading, Fact]]) -> list[tuple[FileReading, Fact]]:
    """But an action that was announced anew comes after the row that took the first one back."""
    actions = {a.id: a for _, fact in rows if isinstance(a := fact.event, events.ActionAnnounced)}
    first_revised: dict[str, date] = {}
    for revision in (action for action in actions.values() if action.revises):
        first_revised[revision.code] = min(revision.announced, first_revised.get(revision.code, date.max))
    revised = {action.id: action.revises for action in actions.values() if action.revises}
    has_revisions = set(revised.values())

    def order(row: tuple[FileReading, Fact]) -> tuple[object, ...]:
        action = row[1].event
        assert isinstance(action, events.ActionAnnounced)
        if not action.revises and action.announced < first_revised.get(action.code, date.max):
            return (date.min,)
        chain = line_of(action.id, revised)
        known = max(
            [action.announced, *(actions[earlier].announced for earlier in chain if earlier in actions)]
        )
        return known, not (action.revises or action.id in has_revisions), len(chain), action.id

    return sorted(rows, key=order)


def _as_published(row: tuple[FileReading, Fact]) -> tuple[date, str]:
    notice = row[1].event
    assert isinstance(notice, events.DividendAnnounced)
    return notice.announced, notice.reference or ""


def _as_changes(state: State, file: FileReading) -> list[Fact]:
    """A list of constituents is the whole list: it adds those that are new, and removes the others."""
    rows = [fact.event for fact in file.facts if isinstance(fact.event, events.MemberChanged)]
    index, day = rows[0].index, rows[0].date
    if state.is_closed(day) and any(recorded_at(state, row) for row in rows):
        return []  # It has been recorded, and has had its day.
    members = _members_by(state, index, day)
    source = Source(file.name, file.sha256, None)
    return [fact for fact, row in zip(file.facts, rows, strict=True) if row.code not in members] + [
        Fact(events.MemberChanged(day, index, code, "remove"), source)
        for code in sorted(members - {row.code for row in rows})
    ]


def _members_by(state: State, index: str, day: date) -> set[str]:
    """The present members, with the members rows that are queued up to `day`."""
    members = {code for code, issue in state.book.issues.items() if index in issue.holdings}
    queued = [task.fact for task in agenda.queued(state) if task.position not in state.core.withdrawn]
    rows = [row for row in queued if isinstance(row, events.MemberChanged) and row.index == index]
    for row in sorted(rows, key=lambda row: row.date):
        if row.date <= day and row.change != "update":
            (members.add if row.change == "add" else members.discard)(row.code)
    return members
