"""Adds the facts of one import to a write, each once it has been checked."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import count

from msgspec import field
from msgspec.structs import replace

from commands.importing.results import FileReading
from commands.writing.checks import Checker, RefusedError, UnknownIssueError
from commands.writing.checks.market import deletions_of_deletions
from commands.writing.ex_dates import (
    add_correction,
    delete_what_has_moved,
    doubts_about_ex_dates,
    follow_the_calendar,
    with_ex_dates,
)
from commands.writing.guards.dates import Doubt, doubt_about
from commands.writing.member_lists import ConstituentLists, outdated_weights, weight_sets
from commands.writing.prices import was_a_business_day
from commands.writing.repeats import (
    Grounds,
    RecordedFacts,
    Repeat,
    is_read_afresh,
    wins_by_coming_later,
)
from commands.writing.sub_indices import SubIndexRows
from commands.writing.targets import waiting_positions
from commands.writing.write import Draft, Remarks, Write, today
from ledger import events
from ledger.entries import Fact
from ledger.errors import Problem
from projections.cache.progress import reported
from projections.engine.adjustments import dividends
from projections.engine.state.fact_index import line_of
from projections.engine.state.state import State
from projections.presentation.words import counted, some
from projections.queries import advice
from projections.queries.summary import summary
from projections.rules.arithmetic import as_factor
from projections.rules.rulebooks import EDITIONS

# Each kind comes after those that it refers to, whatever the order of the files.
_ORDER = (
    *("signers", "calendar", "tax-rates", "indices", "rulebook-changes", "terminations", "securities"),
    *("issues", "members", "constituents", "actions", "dividends", "financials", "metrics"),
    *("shareholders", "overrides"),
)
_NAME_A_RULEBOOK = (events.IndexDefined, events.RulebookChanged)

Rows = list[tuple[FileReading, Fact]]


class FactOutcome(Remarks):
    """What became of an import's rows.

    `lacking` holds, by the kind of file that would have it, the problems that are about something unknown.
    """

    added: dict[str, int] = field(default_factory=dict)
    known: int = 0
    lacking: dict[str, list[Problem]] = field(default_factory=dict)


class FactImport:
    """Adds an import's rows to a write. Where they mend the history, which of them count is decided already."""

    def __init__(self, write: Draft, files: Sequence[FileReading], *, is_mending: bool = False) -> None:
        self._write, self._state, self._files, self._is_mending = write, write.state, files, is_mending
        self._result = FactOutcome()
        self._sub_indices = SubIndexRows(write.state, files)
        self._checker = Checker(write.state, self._sub_indices)
        self._recorded = RecordedFacts(write, self._result)
        self._lists = ConstituentLists(write.state)
        self._in_new_sets: set[Fact] = set()

    def run(self) -> FactOutcome:
        self._checker.expect(
            fact.event for file in self._files if file.kind == "actions" for fact in file.facts
        )
        calendar = self._state.calendar
        for kind in _ORDER:
            rows = [(file, fact) for file in self._files if file.kind == kind for fact in self.facts_of(file)]
            if not rows:
                continue
            self._recorded.expect([fact for _, fact in rows])
            self._add_all(kind, self._to_add(kind, rows))
            if kind == "calendar" and kind in self._result.added and not self._is_mending:
                days = [fact.event.day or date.min for _, fact in rows]
                follow_the_calendar(self._write, days, self._result)
                self._result.warnings += doubts_about_ex_dates(self._state, calendar, days)
        return self._result

    def _to_add(self, kind: str, rows: Rows) -> Rows:
        """The rows of one kind, each after those that it refers to."""
        if kind == "indices":
            return sorted(rows, key=self._sub_indices.parents_first)
        if kind == "actions" and any(fact.event.revised_id for _, fact in rows):
            return _originals_first(rows)
        if kind == "dividends" and any(getattr(fact.event, "replaces", None) for _, fact in rows):
            return sorted(rows, key=_as_published)
        if kind == "members" and not self._is_mending:
            return self._settle_weight_sets(rows)
        return rows

    def _add_all(self, kind: str, rows: Rows) -> None:
        write, result, before = self._write, self._result, self._write.position
        strangers: dict[str, set[str]] = {}
        for file, fact in reported(rows, write.history.progress, f"Checking {kind}", len(rows)):
            try:
                self._add(fact, kind)
            except RefusedError as error:
                if file.whole_market and isinstance(error, UnknownIssueError):
                    strangers.setdefault(file.name, set()).add(fact.event.issue or "")
                else:
                    problem = Problem(
                        file.name, fact.source.row if fact.source else None, error.cause, error.fix
                    )
                    result.problems.append(problem)
                    if error.lacks:
                        result.lacking.setdefault(error.lacks, []).append(problem)
        for name, codes in strangers.items():
            result.notices.append(f"{name}: left out the rows of unknown issues: {some(list(codes))}")
        if added := write.facts_after(before):
            result.added[kind] = sum(fact.event.__class__ is not events.FactWithdrawn for _, fact in added)
            self._remark_on(kind, added)
            if kind == "dividends":
                result.problems += deletions_of_deletions(self._state, added)
                delete_what_has_moved(write, (fact for _, fact in added))

    def _add(self, fact: Fact, kind: str) -> None:
        if kind == "signers" and isinstance(self._write, Write):
            from commands.writing.signers import add_signer

            self._result.known += not add_signer(self._write, fact, self._result.warnings)
            return
        if repeat := self._recorded.repeat(fact.event):
            is_decided = self._is_mending or fact in self._in_new_sets
            if repeat.is_in_force or not (is_decided or self._recorded.counts_again(kind, [fact], repeat)):
                self._result.known += 1
                return
            if not is_decided:
                fact = self._brought_back(fact, repeat)
        event = fact.event
        if isinstance(event, _NAME_A_RULEBOOK):
            self._add_edition(event.rulebook)
        self._checker.check(event)
        if isinstance(event, events.DividendAnnounced) and event.replaces:
            add_correction(self._write, fact, event)
        else:
            self._write.add(fact)

    def _brought_back(self, fact: Fact, repeat: Repeat) -> Fact:
        """The fact to record so that a row counts again, once all that would outrank it is withdrawn."""
        row, state = fact.event, self._state
        self._say_that_it_is_back(fact, repeat)
        if isinstance(row, events.ActionAnnounced) and repeat.successors:
            last = repeat.successors[-1].fact
            ids = (f"{row.id}-again{f'-{number}' * (number > 1)}" for number in count(1))
            free = next(name for name in ids if not state.action_record(name))
            return replace(
                fact, event=replace(row, id=free, revises=last.action_id, announced=last.announced_on)
            )
        for other in repeat.successors:
            if wins_by_coming_later(row, other.fact):
                continue
            if not (is_read_afresh(other.fact) or other.position in self._waiting):
                raise RefusedError(
                    f"position {other.position} ({summary(other.fact)}) superseded this row, and has applied",
                    f"if that was our mistake, {advice.give_back(state)}",
                )
            self._withdraw(other.position, fact)
        return fact

    def _say_that_it_is_back(self, fact: Fact, repeat: Repeat) -> None:
        """With no new reason it may be an old download, so that is a warning."""
        cause = f"{summary(fact.event)}: it counts again"
        if repeat.successors:
            cause += f", in place of {self._recorded.name_of_last(repeat.successors)}"
        if repeat.successors and self._recorded.grounds([fact], repeat.copies) < Grounds.NEW_REASON:
            fix = "if this file is an old download, record the right row again from a new file"
            self._result.warnings.append(str(fact.problem(cause, fix)))
        else:
            self._result.notices.append(str(fact.problem(cause)))

    def _warn_if_outranked(self, position: int, fact: Fact) -> None:
        """A notice is ranked by its dates, so a new one can be without effect from the start."""
        others = self._recorded.outranking(position, fact.event)
        if others and not any(self._recorded.is_given(other.fact) for other in others):
            cause = f"{summary(fact.event)}: it is recorded, but {self._recorded.name_of_last(others)} outranks it"
            fix = "if this row is the later word, give it a later `announced`, or withdraw the other"
            self._result.warnings.append(str(fact.problem(cause, fix)))

    @cached_property
    def _waiting(self) -> set[int]:
        return waiting_positions(self._state)

    def _withdraw(self, position: int, in_favour_of: Fact) -> None:
        self._write.add(replace(in_favour_of, event=events.FactWithdrawn(position)))

    def _settle_weight_sets(self, rows: Rows) -> Rows:
        """Withdraws the weights that a new set replaces. Returns the rows, less the sets that are not to count."""
        result, recorded, log = self._result, self._recorded, self._write.history.log
        passed_over: set[Fact] = set()
        taken: dict[tuple[str, date], set[events.AnyEvent]] = {}
        for each in list(weight_sets(self._state, recorded, log, (fact for _, fact in rows))):
            first = each.rows[0]
            if not each.counts(recorded):
                passed_over.update(each.rows)
                continue
            given = {fact.event for fact in each.rows}
            if taken.setdefault((each.index, each.day), given) != given:
                result.problems.append(
                    first.problem(f"another file also gives {each.name}", "keep the right one")
                )
                passed_over.update(each.rows)
                continue
            self._in_new_sets.update(each.rows)
            if replaced := [filed.position for filed in each.replaces if recorded.stands(filed.position)]:
                reason = next((fact.reason for fact in each.rows if fact.reason), None)
                for position in replaced:
                    self._withdraw(position, replace(first, reason=reason))
                positions = some([str(position) for position in replaced])
                result.notices.append(
                    str(first.problem(f"{each.name} replace those at positions {positions}"))
                )
        result.known += len(passed_over)
        return [row for row in rows if row[1] not in passed_over] if passed_over else rows

    def _add_edition(self, name: str) -> None:
        """Records an edition of a guidebook that is newer than the ledger."""
        if name in EDITIONS and name not in self._state.core.rulebooks:
            self._write.add(Fact(EDITIONS[name]))

    def facts_of(self, file: FileReading) -> list[Fact]:
        """The file's rows as this ledger would record them."""
        if file.kind == "constituents" and file.facts:
            return self._lists.as_changes(file)
        if file.kind == "calendar" and file.whole_market:
            return self._other_than_our_calendar(file)
        facts = with_ex_dates(self._state, file, self._result.notices) if file.record_dated else file.facts
        facts = self._sub_indices.as_recorded(file, facts, self._result.notices)
        if file.kind == "securities":
            rows = self._sub_indices
            return list(
                map(rows.in_place_of_its_opening if self._is_mending else rows.beside_its_opening, facts)
            )
        return facts

    def _other_than_our_calendar(self, file: FileReading) -> list[Fact]:
        """The rows that differ from the ledger's calendar. A vendor's has a row for every day."""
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

    def _remark_on(self, kind: str, added: list[tuple[int, Fact]]) -> None:
        state, notices, facts = self._state, self._result.notices, [fact for _, fact in added]
        if kind in ("financials", "metrics"):
            codes = {fact.event.issue or "" for fact in facts}
            if unknown := [code for code in codes if not self._checker.is_issue(code)]:
                notices.append(
                    f"no review reads the {kind} of unknown issues until they are recorded: {some(unknown)}"
                )
        if kind == "signers" and isinstance(self._write, Write):
            from commands.writing.signers import signer_notices

            notices += signer_notices(self._write)
        if kind == "members":
            notices += outdated_weights(state, facts)
        now = today()
        third_month = kind == "dividends" and "third-month" in dividends.rules_in_use(state)
        for position, fact in added:
            event, remark = fact.event, None
            if doubt := doubt_about(state, event, now):
                self._warn_of_a_date(position, fact, doubt)
            if isinstance(event, events.DividendAnnounced):
                self._warn_if_outranked(position, fact)
                if third_month and event.kind == "actual" and dividends.misses_third_month(state, event):
                    remark = "it comes after the cut-off of the third-month rule, where it needs `applies` to count"
            else:
                remark = _unexpected_effect(state, event)
            if remark:
                notices.append(str(fact.problem(f"{summary(event)}: {remark}")))

    def _warn_of_a_date(self, position: int, fact: Fact, doubt: Doubt) -> None:
        cause = f"{summary(fact.event)}: it {doubt.cause}"
        first_day = self._state.core.first_day or self._state.next_open_day()
        if doubt.day and first_day and doubt.day > first_day:
            cause += f". {doubt.fix(self._state, position, fact.event)}"
        self._result.warnings.append(str(fact.problem(cause)))


def _unexpected_effect(state: State, row: events.AnyEvent) -> str | None:
    """What a row does that its author may not expect."""
    if isinstance(row, events.CalendarCorrected) and state.is_closed(row.date):
        return (
            "that day is closed, so the correction is noted and changes nothing "
            f"until you run {advice.rectify(state)}"
        )
    if isinstance(row, events.SecurityOpened) and (issue := state.book.issues.get(row.code)):
        if issue.delisted:
            return f"the issue with this code left the market on {issue.delisted}, so this lists it again"
        is_same = (row.listed_shares, row.ffw) == (issue.listed_shares, as_factor(issue.ffw))
        if is_same and row.sector not in (None, issue.sector):
            return f"it moves the issue to the sector {row.sector}"
        return "it restates a known issue, and adjusts the bases as a change of shares"
    if (
        isinstance(row, events.IndexDefined)
        and row.base_market_value
        and not (row.base_market_value_total and row.base_market_value_net)
    ):
        return "a total or net variant that is given no base starts at the price index's level"
    return None


def _originals_first(rows: Rows) -> Rows:
    """Puts each action before its revisions, and one that was announced anew after the first one's withdrawal."""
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
