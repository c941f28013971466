"""Adds the facts of one import to a write, each once it has been checked."""

from collections.abc import Sequence
from datetime import date

from msgspec import Struct, field
from msgspec.structs import replace

from commands.importing.results import FileReading
from commands.writing.checks import Checker, RefusedError, UnknownIssueError
from commands.writing.guards.dates import Doubt, doubt_about
from commands.writing.member_lists import ConstituentLists
from commands.writing.prices import was_a_business_day
from commands.writing.write import Write, today
from ledger import events
from ledger.entries import Fact
from ledger.errors import Problem
from projections.cache.progress import reported
from projections.engine.adjustments import dividends
from projections.presentation.words import counted, some
from projections.queries import advice
from projections.queries.describe import summary
from projections.rules.lineage import line_of
from projections.rules.rulebooks import EDITIONS
from projections.rules.timing import ex_date_for

# Each kind comes after those that it refers to, whatever the order of the files.
_ORDER = (
    *("signers", "calendar", "tax-rates", "indices", "rulebook-changes", "terminations", "securities"),
    *("issues", "members", "constituents", "actions", "dividends", "financials", "metrics"),
    *("shareholders", "overrides"),
)
_NAME_A_RULEBOOK = (events.IndexDefined, events.RulebookChanged)


class FactOutcome(Struct):
    """`lacking` holds, by the kind of file that would have it, the problems that are about something unknown."""

    added: dict[str, int] = field(default_factory=dict)
    known: int = 0
    notices: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lacking: dict[str, list[Problem]] = field(default_factory=dict)


class FactImport:
    def __init__(self, write: Write, files: Sequence[FileReading]) -> None:
        self._write, self._state, self._files = write, write.state, files
        self._checker = Checker(write.state)
        self._lists = ConstituentLists(write.state)
        self._result = FactOutcome()

    def run(self) -> FactOutcome:
        self._checker.expect(
            fact.event for file in self._files if file.kind == "actions" for fact in file.facts
        )
        for kind in _ORDER:
            rows = [(file, fact) for file in self._files if file.kind == kind for fact in self.facts_of(file)]
            if kind == "actions" and any(fact.event.revised_id for _, fact in rows):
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
                    strangers.setdefault(file.name, set()).add(fact.event.issue or "")
                else:
                    problem = Problem(
                        file.name, fact.source.row if fact.source else None, error.cause, error.fix
                    )
                    self._result.problems.append(problem)
                    if error.lacks:
                        self._result.lacking.setdefault(error.lacks, []).append(problem)
        for name, codes in strangers.items():
            self._result.notices.append(f"{name}: left out the rows of unknown issues: {some(list(codes))}")
        if added := self._write.facts[before:]:
            self._result.added[kind] = len(added)
            self._remark_on(kind, before, added)

    def _add(self, fact: Fact) -> None:
        state, event = self._state, fact.event
        if isinstance(event, events.SignerRecorded):
            from commands.writing.signers import add_signer

            self._result.known += not add_signer(self._write, fact)
            return
        if position := self._checker.recorded_at(event):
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

    def facts_of(self, file: FileReading) -> list[Fact]:
        """The file's rows as this ledger would record them."""
        if file.kind == "constituents" and file.facts:
            return self._lists.as_changes(file)
        if file.kind == "calendar" and file.whole_market:
            return self._other_than_our_calendar(file)
        return self._with_ex_dates(file) if file.record_dated else file.facts

    def _other_than_our_calendar(self, file: FileReading) -> list[Fact]:
        """A vendor's calendar has a row for every day."""
        first, last = self._state.core.calendar_span
        rows = [(f, f.event) for f in file.facts if isinstance(f.event, events.CalendarCorrected)]
        inside = [(fact, row) for fact, row in rows if first <= row.date <= last]
        differing = [f for f, row in inside if row.business_day != was_a_business_day(self._state, row.date)]
        self._result.known += len(inside) - len(differing)
        if beyond := len(rows) - len(inside):
            self._result.notices.append(
                f"{file.name}: left out {counted(beyond, 'day')} beyond the ledger's calendar, {first} to {last}"
            )
        return differing

    def _with_ex_dates(self, file: FileReading) -> list[Fact]:
        first, last = self._state.core.calendar_span
        facts, turned = [], set()
        for fact in file.facts:
            column = "ex_date" if isinstance(fact.event, events.DividendAnnounced) else "date"
            day = getattr(fact.event, column)
            if fact.source and fact.source.row in file.record_dated and first <= day <= last:
                ex_date = ex_date_for(self._state.calendar, day)
                fact = replace(fact, event=replace(fact.event, **{column: ex_date}))
                turned.add(f"{day} goes ex on {ex_date}")
            facts.append(fact)
        if turned:
            self._result.notices.append(f"{file.name}: the record date {some(list(turned), 3)}")
        return facts

    def _remark_on(self, kind: str, before: int, added: list[Fact]) -> None:
        state, notices = self._state, self._result.notices
        if kind in ("financials", "metrics"):
            codes = {fact.event.issue or "" for fact in added}
            if unknown := [code for code in codes if not self._checker.is_issue(code)]:
                notices.append(
                    f"no review reads the {kind} of unknown issues until they are recorded: {some(unknown)}"
                )
        if kind == "signers":
            from commands.writing.signers import signer_notices

            notices += signer_notices(self._write)
        now = today()
        third_month = "third-month" in state.core.minor_adjustment_rules
        for position, fact in enumerate(added, self._write.after + before + 1):
            event, remark = fact.event, None
            if doubt := doubt_about(state, event, now):
                self._warn(position, event, doubt)
            if isinstance(event, events.DividendAnnounced):
                if third_month and event.kind == "actual" and dividends.misses_third_month(state, event):
                    remark = "it comes after the cut-off of the third-month rule, where it needs `applies` to count"
            elif isinstance(event, events.CalendarCorrected) and state.is_closed(event.date):
                remark = (
                    "that day is closed, so the correction is noted and changes nothing "
                    f"until you run {advice.rectify(state)}"
                )
            elif isinstance(event, events.SecurityOpened) and event.code in state.book.issues:
                remark = "it restates a known issue, and adjusts the bases as a change of shares"
                if left := state.book.issues[event.code].delisted:
                    remark = f"the issue with this code left the market on {left}, so this lists it again"
            elif isinstance(event, events.IndexDefined) and _lacks_a_return_base(event):
                remark = "a total or net variant that is given no base starts at the price index's level"
            if remark:
                notices.append(str(self._write.fact_at(position).problem(f"{summary(event)}: {remark}")))

    def _warn(self, position: int, event: events.AnyEvent, doubt: Doubt) -> None:
        cause = f"{summary(event)}: it {doubt.cause}"
        first_day = self._state.core.first_day or self._state.next_open_day()
        if doubt.day and first_day and doubt.day > first_day:
            cause += f". {doubt.fix(self._state, position, event)}"
        self._result.warnings.append(str(self._write.fact_at(position).problem(cause)))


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
    restated = {action.code for action in actions.values() if action.revises and action.type != "withdrawal"}

    def order(row: tuple[FileReading, Fact]) -> tuple[object, ...]:
        action = row[1].event
        assert isinstance(action, events.ActionAnnounced)
        if action.type == "withdrawal" and action.revises not in actions and action.code not in restated:
            return (date.min,)
        if not action.revises and action.announced < first_revised.get(action.code, date.max):
            return date.min, True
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
