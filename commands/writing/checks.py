"""Whether one fact is new, known already, or at odds with the ledger. The rehearsal finds the rest."""

from collections.abc import Callable
from datetime import date
from difflib import get_close_matches
from functools import cache
from typing import Any

from ledger import events
from ledger.events import AnyEvent
from projections.engine.adjustments import dividends
from projections.engine.state import filing
from projections.engine.state.state import State
from projections.queries.describe import as_data
from projections.rules import timing
from projections.rules.views import TOPIX, TOPIX_FAMILY, view_of

_CALENDAR_DATES = ("date", "ex_date", "applies", "listing_date", "when_issued_until")
# These say how things stand from a date on, so a date before the calendar does no harm.
_MAY_PREDATE = (events.SecurityOpened, events.IssueDescribed, events.MetricsReported, events.TaxRateSet)


@cache
def _dates_of(kind: type[events.Event]) -> list[str]:
    return [name for name in _CALENDAR_DATES if name in kind.__struct_fields__]


class RefusedError(Exception):
    def __init__(self, cause: str, fix: str = "") -> None:
        self.cause, self.fix = cause, fix


class UnknownIssueError(RefusedError):
    def __init__(self, code: str) -> None:
        preferred = len(code) == 5 and code[4].isdigit() and code[:4].isalnum()
        hint = f" (a fifth character other than 0 marks another class of share than {code[:4]})" * preferred
        super().__init__(
            f"{code} is an unknown issue{hint}", "record its row of a securities file, or mend the code"
        )


def recorded_at(state: State, fact: AnyEvent) -> int | None:
    """The position of the very same fact, if the ledger has it."""
    if isinstance(fact, events.DividendAnnounced):
        dividend = dividends.find(state, fact.code, fact.ex_date)
        return next((row.position for row in dividend.rows if row.notice == fact), None) if dividend else None
    if isinstance(fact, events.ActionAnnounced):
        file = state.action_file(fact.id)
        return file.position if file and file.action == fact else None
    filed = filing.beside(state, fact)
    if isinstance(fact, events.CalendarCorrected | events.TaxRateSet):  # These can be set back again.
        filed = [other for other in filed if getattr(other.fact, "date", None) == fact.date][-1:]
    return next((other.position for other in filed if other.fact == fact), None)


class Checker:
    """Checks the facts of one import in turn, each against a state that holds those before it."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._known: set[str] = set()
        self._seen: dict[tuple[object, ...], AnyEvent] = {}
        self._checks: dict[type, Callable[[Any], None]] = {
            events.ActionAnnounced: self._action,
            events.DividendAnnounced: self._dividend,
            events.MemberChanged: self._member,
            events.SecurityOpened: self._security,
            events.IndexDefined: self._index,
            events.RulebookChanged: self._rulebook_change,
            events.IndexTerminated: self._termination,
            events.OverrideDecided: self._override,
            events.ShareholdersReported: lambda row: self._require_issue(row.code),
            events.CalendarCorrected: self._calendar,
            events.TaxRateSet: lambda row: self._require_agreement(row, row.date),
            events.MetricsReported: lambda row: self._require_agreement(row, row.date, row.code),
            events.FinancialsReported: lambda row: self._require_agreement(
                row, row.code, row.fiscal_year_end, row.announced, row.consolidated
            ),
        }

    def check(self, fact: AnyEvent) -> None:
        first, last = self._state.core.calendar_span
        for name in _dates_of(fact.__class__):
            day = getattr(fact, name)
            if day and (day > last or (day < first and not isinstance(fact, _MAY_PREDATE))):
                raise self.beyond_calendar(name, day)
        if (announced := getattr(fact, "announced", None)) and announced > last:
            raise self.beyond_calendar("announced", announced)
        if (applies := getattr(fact, "applies", None)) and self._state.is_closed(applies):
            raise RefusedError(f"applies names {applies}, which is closed", "name a day that is still open")
        if check := self._checks.get(fact.__class__):
            check(fact)

    def beyond_calendar(self, column: str, day: date) -> RefusedError:
        first, last = self._state.core.calendar_span
        return RefusedError(f"{column} {day} lies beyond the calendar, {first} to {last}", "check the year")

    def is_issue(self, code: str) -> bool:
        if code not in self._known and filing.lookup(self._state, events.SecurityOpened, code):
            self._known.add(code)
        return code in self._known

    def _require_issue(self, code: str) -> None:
        if not self.is_issue(code):
            raise UnknownIssueError(code)

    def _require_agreement(self, fact: AnyEvent, *key: object) -> None:
        """Two rows of one import about the same thing must agree: their order may decide nothing."""
        other = self._seen.setdefault((fact.__class__, *key), fact)
        for name in () if other is fact else fact.__struct_fields__:
            mine, theirs = getattr(fact, name), getattr(other, name)
            if name != "id" and None not in (mine, theirs) and mine != theirs:
                raise RefusedError(
                    f"another row of this import gives {name} {as_data(theirs)} for the same "
                    f"{' '.join(str(part) for part in key if isinstance(part, str | date))}, not {as_data(mine)}",
                    "keep the right one, or give the later one its own date",
                )

    def _action(self, action: events.ActionAnnounced) -> None:
        state = self._state
        if known := state.action_file(action.id):
            name = next(n for n in action.__struct_fields__ if getattr(action, n) != getattr(known.action, n))
            raise RefusedError(
                f"the id {action.id} is taken by an action with other content "
                f"({name} {as_data(getattr(known.action, name))}, not {as_data(getattr(action, name))})",
                f"give the row a new id, with `revises` {action.id} if it corrects that action",
            )
        self._require_issue(action.code)
        if action.other_code == action.code:
            raise RefusedError("other_code is the issue itself", "name the other company")
        if action.type == "succession" and action.other_code:
            self._require_issue(action.other_code)
        if action.type == "new_listing":
            self._require_index(TOPIX, as_list=True)
        if action.revises:
            self._revision(action, action.revises)
        elif action.type == "ffw_change":
            self._require_agreement(action, action.code, action.date, action.announced)
        if action.type in timing.EX_RIGHTS or action.type == "succession":
            self._require_no_twin(action)

    def _revision(self, action: events.ActionAnnounced, revises: str) -> None:
        revised = self._state.action_file(revises)
        if revised is None:
            raise RefusedError(
                f"it revises {revises}, an unknown action", "record that action, or mend the id"
            )
        if revised.action.code != action.code:
            raise RefusedError(
                f"it revises {revises}, which is an action of {revised.action.code}, not {action.code}",
                "withdraw that action, and record a new one",
            )
        if action.announced < revised.action.announced:
            raise RefusedError(f"it was announced before {revises}, which it revises", "check `announced`")
        self._require_agreement(action, revises, action.announced)

    def _require_no_twin(self, action: events.ActionAnnounced) -> None:
        state = self._state

        def essence(a: events.ActionAnnounced) -> tuple[object, ...]:
            if a.type == "succession":  # An issue has one successor.
                return (a.type,) if abs((a.date - action.date).days) < 366 else ()
            return a.type in timing.SPLITS, state.calendar.on_or_after(a.date), a.ratio, a.price

        own = state.original_file(action.revises).original if action.revises else None
        for latest in filing.statements(state, action.code):
            file = state.original_file(latest.id)
            # A statement that was revised only after its day has applied, and so still counts.
            stated = [latest, file.action] if latest.announced >= file.action.date else [latest]
            if file.original != own and essence(action) in map(essence, stated):
                raise RefusedError(
                    f"{action.id} is the same {action.type} of {action.code} as {file.original}, and would apply twice",
                    f"leave the row out, or let it revise {file.original}",
                )

    def _dividend(self, row: events.DividendAnnounced) -> None:
        self._require_issue(row.code)
        self._require_agreement(row, row.code, row.ex_date, row.announced, row.kind, row.reference)

    def _member(self, row: events.MemberChanged) -> None:
        self._require_index(row.index, as_list=True)
        self._require_issue(row.code)
        if row.change == "update":
            self._require_agreement(row, row.index, row.code, row.date, row.announced)

    def _security(self, row: events.SecurityOpened) -> None:
        for position, other in filing.lookup(self._state, events.SecurityOpened, row.code):
            if other.date == row.date:
                raise RefusedError(
                    f"{row.code} already has other opening values for {row.date} (position {position})",
                    "record the change as an action or a row with a later date, or `withdraw` the first row",
                )

    def _index(self, row: events.IndexDefined) -> None:
        state = self._state
        known = state.core.indices.get(row.index)
        if known and (known.first_day or not state.is_closed(self._start_of(known.definition))):
            raise RefusedError(
                f"{row.index} is already defined otherwise (position {known.position})",
                "choose another id; before it starts, `withdraw` the first definition",
            )
        if row.index == "ffw":
            raise RefusedError("`ffw` names the review of free-float weights", "choose another id")
        rulebook = self._rulebook(row.rulebook)
        if row.index in TOPIX_FAMILY and rulebook.family != "topix":
            raise RefusedError(
                f"{row.index} is a view of TOPIX", "give it the rulebook topix-2020 or topix-2023"
            )
        first, last = state.core.calendar_span
        start = row.start_date or row.base_date
        if not first <= start <= last:
            error = self.beyond_calendar("the start", start)
            raise RefusedError(error.cause, "take the index over later, with start_date and its bases")
        if state.is_closed(self._start_of(row)):
            raise RefusedError(
                f"{row.index} would start on {start}, but the ledger is closed through {state.core.last_closed}",
                "give it a base_date that is still open, or a start_date with its bases",
            )

    def _start_of(self, row: events.IndexDefined) -> date:
        return self._state.calendar.on_or_after(row.start_date or row.base_date)

    def _rulebook(self, name: str) -> events.RulebookRecorded:
        rulebooks = self._state.core.rulebooks
        if name not in rulebooks:
            raise RefusedError(f"{name} is an unknown rulebook", f"use one of {', '.join(rulebooks)}")
        return rulebooks[name]

    def _rulebook_change(self, row: events.RulebookChanged) -> None:
        self._require_index(row.index)
        family = self._state.rulebook(row.index, row.date).family
        if self._rulebook(row.rulebook).family != family:
            raise RefusedError(f"{row.rulebook} is no edition of {family}, which {row.index} follows")
        self._require_agreement(row, row.index, row.date)

    def _termination(self, row: events.IndexTerminated) -> None:
        self._require_index(row.index)
        if row.date < self._start_of(self._state.core.indices[row.index].definition):
            raise RefusedError(
                f"{row.index} has not started by {row.date}", "`withdraw` its definition instead"
            )
        for position, other in filing.lookup(self._state, events.IndexTerminated, row.index):
            raise RefusedError(
                f"{row.index} already ends on {other.date} (position {position})", "`withdraw` that"
            )

    def _override(self, row: events.OverrideDecided) -> None:
        self._require_index(row.index, as_list=True)
        self._require_issue(row.code)
        if (row.override == "reclassify") != (row.index == TOPIX):
            raise RefusedError(
                "`reclassify` is for the style review of topix; `include` and `exclude` for the others"
            )
        for position, review in filing.lookup(self._state, events.ReviewDecided, row.index, row.year):
            if review.kind != "cap":
                raise RefusedError(
                    f"the {row.year} review of {row.index} is decided already (position {position})",
                    "`withdraw` that decision first, or record a members row",
                )
        self._require_agreement(row, row.index, row.year, row.code)

    def _calendar(self, row: events.CalendarCorrected) -> None:
        if row.business_day and row.date.weekday() >= 5:
            raise RefusedError(f"{row.date} is a {row.date:%A}, which cannot be a business day")
        self._require_agreement(row, row.date)

    def _require_index(self, name: str, *, as_list: bool = False) -> None:
        indices = self._state.core.indices
        if as_list and view_of(name).members != name:
            raise RefusedError(
                f"{name} is a view of topix, and has no members of its own", "name topix instead"
            )
        if name not in indices and not (as_list and self._state.list_rulebook(name, date.max)):
            guess = "".join(f"; did you mean {close}?" for close in get_close_matches(name, indices, 1))
            raise RefusedError(f"{name} is an unknown index{guess}", "record its row of an indices file")
