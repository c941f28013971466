"""Turns `--with` and `--without` into the facts to add and the positions to leave out."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

from msgspec import Struct, field
from msgspec.structs import replace

from commands.importing.results import FileReading, Reading
from commands.writing.facts import FactImport
from commands.writing.prices import PriceImport
from commands.writing.targets import ONLY_READ_BY_REVIEWS, to_leave_out
from commands.writing.write import Write
from ledger import events
from ledger.entries import Fact
from ledger.errors import InputError, LedgerError, Problem
from ledger.events import AnyEvent
from ledger.log import Log
from ledger.messages import msg
from projections.cache.history import History
from projections.engine.loop.first_affected_day import day_it_counts, first_day_missed
from projections.engine.loop.hindsight import first_days_of
from projections.engine.scenario import Scenario
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.presentation.command_lines import command_line
from projections.presentation.words import counted
from projections.queries.describe import summary
from projections.rules.calendar import DAY, Calendar

_NOT_FACTS = {"weights": "published weights", "official": "official values", "signers": "signers"}


class Amendments(Struct):
    """`mends` gives, for a fact, the positions that it takes the place of. They are among those `without`.

    `starts` has the day from which a new index is to be back-calculated, where its row names one.
    """

    facts: list[Fact] = field(default_factory=list)
    without: list[int] = field(default_factory=list)
    replaces: dict[events.AnyEvent, list[int]] = field(default_factory=dict)
    starts: dict[str, date] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def amendments_from(
    history: History,
    state: State,
    reading: Reading | None,
    targets: Sequence[int | str],
    start: date | None = None,
) -> Amendments:
    """`state` stays as it is. A row that would change a day before `start` is left alone."""
    state, result = Scenario(state).state, Amendments()
    for position, first_day in first_days_of(state, to_leave_out(state, targets)).items():
        if position in state.core.withdrawn:
            result.notices.append(
                msg("position {position} is withdrawn or left out already", position=position)
            )
        elif start and (day := day_it_counts(state, state.fetch(position), first_day)) < start:
            raise LedgerError(
                f"position {position} counts from {day}, so --from {start} would leave it alone"
            )
        else:
            result.without.append(position)
    for position, fact in state.fetch.each([*result.without]):
        if isinstance(fact, events.FactWithdrawn) and state.core.withdrawn.get(fact.position) == position:
            _bring_back(state, position, fact.position)
    if reading:
        _Rows(history, state, result, start).take(reading)
    result.notices += _reviews_that_stand(state, result.without)
    return result


def _bring_back(state: State, withdrawal: int, position: int) -> None:
    """Without its withdrawal a fact stands again, so it must not be there a second time."""
    fact = state.fetch(position)
    for at, other in neighbours(state, fact):
        if at > position and (other == fact or isinstance(fact, events.ActionAnnounced)):
            raise LedgerError(
                msg(
                    "position {withdrawal} withdrew a fact that was given again at position {at}, so it cannot be "
                    "left out ({fact}). Give `--with` that row as it should be",
                    withdrawal=withdrawal,
                    at=at,
                    fact=summary(fact),
                )
            )
    del state.core.withdrawn[position]


def _reviews_that_stand(state: State, without: Sequence[int]) -> list[str]:
    """Mending what a review read does not decide it again, which a user may not expect."""
    inputs = [at for at, fact in state.fetch.each([*without]) if isinstance(fact, ONLY_READ_BY_REVIEWS)]
    if not inputs:
        return []
    years = fact_index.years(state, events.ReviewDecided)
    reviews = (at for year in years for at, _ in fact_index.everything(state, events.ReviewDecided, year))
    if not any(at > min(inputs) and at not in without for at in reviews):
        return []
    return [
        "a recorded review stands, even if what it read is mended. To decide one again, name its position in "
        "`rectify --without`, and then run `review --record`"
    ]


class _Draft(Write):
    """A write that is only there to check rows against. It is never stored."""

    def __init__(self, history: History, state: State) -> None:
        self._scenario = scenario = Scenario(state)
        self.history, self.state, self.after, self.facts = (
            history,
            scenario.state,
            scenario.after,
            scenario.facts,
        )

    def add(self, fact: Fact) -> int:
        return self._scenario.add(fact)


class _Rows:
    def __init__(self, history: History, state: State, result: Amendments, start: date | None) -> None:
        self._history, self._state, self._result, self._start = history, state, result, start
        self._gone_already: list[int] = []
        self._first_days: list[date] = []
        self._too_early = 0

    def take(self, reading: Reading) -> None:
        problems = [*reading.problems, *_not_facts(reading)]
        self._result.notices += [f"skipped {line}" for line in reading.skipped]
        files = self._new_rows([file for file in reading.files if file.kind not in _NOT_FACTS])
        problems += (problem for file in files for row in file.facts for problem in self._stranded(row))
        calendar, gone = None, self._state.fetch.each(self._result.without)
        if any(file.facts for file in files) or any(isinstance(e, events.CalendarCorrected) for _, e in gone):
            draft = _Draft(self._history, self._as_it_was())
            problems += FactImport(draft, files).run().problems
            self._result.facts, calendar = draft.facts, draft.state.calendar
        if any(file.prices for file in files) and not problems:
            problems += self._add_prices(files, calendar)
        if problems:
            raise InputError(problems)
        if self._too_early:
            self._result.notices.append(
                f"left alone {counted(self._too_early, 'row')} from before {self._start}"
            )

    def _stranded(self, row: Fact) -> Iterator[Problem]:
        """An action that moves to another issue must not leave its revisions on the old one."""
        action, state = row.event, self._state
        if (
            not isinstance(action, events.ActionAnnounced)
            or action.revises
            or not state.action_record(action.id)
        ):
            return
        for revision in fact_index.standing_revisions(state, action.id):
            other = revision.fact
            assert isinstance(other, events.ActionAnnounced)
            if other.code != action.code and revision.position not in self._result.without:
                cause = f"{action.id} would be an action of {action.code}, but {other.id} revises it for {other.code}"
                fix = f"give {other.id} with the right code too, or add {command_line('--without', other.id)}"
                yield row.problem(cause, fix)

    def _add_prices(self, files: list[FileReading], calendar: Calendar | None) -> list[Problem]:
        """They are held to the calendar as it is supposed, and compared with the prices that will stand."""
        draft = _Draft(self._history, self._state)
        state = draft.state
        for fact in self._result.facts:
            draft.add(fact)
        state.calendar = calendar or state.calendar
        state.core.withdrawn.update(dict.fromkeys(self._result.without, state.core.position))
        self._result.facts = draft.facts
        outcome = PriceImport(draft, files, self._start or date.min).run()
        self._too_early += outcome.too_early
        return outcome.problems

    def _new_rows(self, files: list[FileReading]) -> list[FileReading]:
        as_recorded = FactImport(_Draft(self._history, self._state), files)
        rows = [file.facts if file.kind == "constituents" else as_recorded.facts_of(file) for file in files]
        rows = [list(map(self._without_an_early_start, facts)) for facts in rows]
        given = {fact.event for facts in rows for fact in facts}
        return [
            replace(
                file,
                facts=[fact for fact in facts if self._is_new(fact, given) or file.kind == "constituents"],
                record_dated=type(file.record_dated)(),
            )
            for file, facts in zip(files, rows, strict=True)
        ]

    def _without_an_early_start(self, fact: Fact) -> Fact:
        row = fact.event
        if isinstance(row, events.IndexDefined) and row.start_date and row.start_date < row.base_date:
            self._result.starts[row.index] = row.start_date
            return replace(fact, event=replace(row, start_date=None))
        return fact

    def _is_new(self, row: Fact, given: set[events.AnyEvent]) -> bool:
        """Notes what it takes the place of, and how far back it reaches."""
        state, result = self._state, self._result
        near = dict(neighbours(state, row.event))
        gone = [at for at in near if at in state.core.withdrawn or at in result.without]
        is_standing = any(other == row.event and at not in gone for at, other in near.items())
        if is_standing and not isinstance(row.event, events.CalendarCorrected | events.TaxRateSet):
            return False
        if any(near[at] == row.event for at in gone if at in result.without and at not in self._mended):
            return False  # The file still has the row that `--without` names.
        mended = mended_by(state, self._history.log, row, given)
        first_days = [*first_days_of(state, mended).values(), first_day_missed(state, row.event) or date.max]
        if self._start and day_it_counts(state, row.event, min(first_days)) < self._start:
            self._too_early += 1
            return False
        self._first_days += first_days
        self._gone_already += gone
        result.replaces[row.event] = mended
        result.without += [position for position in mended if position not in result.without]
        return True

    @property
    def _mended(self) -> set[int]:
        return {position for positions in self._result.replaces.values() for position in positions}

    def _as_it_was(self) -> State:
        """At the close before the first day touched, with every fact since taken in, but for those that go."""
        now, without = self._state, self._result.without
        scenario = Scenario(now, without=without)
        first_day = min([scenario.first_day(), *self._first_days])
        scenario.restate(moved_to=first_day, through=first_day - DAY)
        state = scenario.state
        state.core.format, state.core.calculation = max(now.core.format, 2), now.core.calculation
        for position, fact in state.fetch.each([*{*without, *self._gone_already}]):
            fact_index.erase(state, position, fact)
        return state


def _not_facts(reading: Reading) -> list[Problem]:
    if not reading.files and not reading.problems:
        return [
            Problem(None, None, "found no file of facts to suppose", "give --with a file that `record` takes")
        ]
    return [
        Problem(
            file.name,
            None,
            f"it holds {_NOT_FACTS[file.kind]}, not facts about the market",
            "leave it out of --with",
        )
        for file in reading.files
        if file.kind in _NOT_FACTS and file.named_directly
    ]


# Two facts of one kind are about the same thing if they agree in these. Of two tax rates, calendar rows or
# prices for one day the later counts anyway.
_IDENTITY: dict[type, tuple[str, ...]] = {
    events.SecurityOpened: ("code", "date"),
    events.IssueDescribed: ("code", "date"),
    events.MemberChanged: ("index", "code", "date"),
    events.IndexDefined: ("index",),
    events.IndexTerminated: ("index",),
    events.RulebookChanged: ("index", "date"),
    events.DividendAnnounced: ("code", "ex_date", "announced", "reference"),
    events.MetricsReported: ("code", "date"),
    events.FinancialsReported: ("code", "fiscal_year_end", "announced", "consolidated"),
    events.ShareholdersReported: ("code", "date"),
    events.OverrideDecided: ("index", "year", "code"),
}


def mended_by(state: State, log: Log, row: Fact, given: Collection[AnyEvent]) -> list[int]:
    """The positions of the standing facts that the row mends. One that is `given` again as it is stays."""
    event = row.event
    if isinstance(event, events.ActionAnnounced):
        file = state.action_record(event.id)
        return [file.position] if file and file.position not in state.core.withdrawn else []
    if event.__class__ not in _IDENTITY:
        return []
    others = [(at, other) for at, other in neighbours(state, event) if at not in state.core.withdrawn]
    others = [(at, other) for at, other in others if other not in given]
    return [at for at, other in others if _is_the_same_thing(event, other)] or [
        at for at, other in others if len(_differing(event, other)) == 1 and _is_the_same_row(log, at, row)
    ]


def neighbours(state: State, event: AnyEvent) -> Iterator[tuple[int, AnyEvent]]:
    """The recorded facts of the same kind about the same issue or index, withdrawn ones included."""
    if isinstance(event, events.ActionAnnounced):
        if file := state.action_record(event.id):
            yield file.position, file.action
    elif isinstance(event, events.DividendAnnounced):
        for ex_date in state.ex_dates_of(event.code):
            dividend = (
                state.dividend(event.code, ex_date) if abs((ex_date - event.ex_date).days) < 400 else None
            )
            yield from ((row.position, row.notice) for row in (dividend.rows if dividend else ()))
    else:
        yield from ((filed.position, filed.fact) for filed in fact_index.beside(state, event))


def _is_the_same_thing(new: AnyEvent, old: AnyEvent) -> bool:
    differing = _differing(new, old)
    if not differing.isdisjoint(_IDENTITY[new.__class__]):
        return False
    if isinstance(new, events.MemberChanged) and isinstance(old, events.MemberChanged):
        return (new.change == "add") == (old.change == "add")  # A day may have one of each.
    if isinstance(new, events.DividendAnnounced) and isinstance(old, events.DividendAnnounced):
        return "kind" not in differing and not (new.term and old.term and "term" in differing)
    if isinstance(new, events.MetricsReported | events.FinancialsReported):  # Two rows may share one report.
        figures = set(new.__struct_fields__) - set(_IDENTITY[new.__class__])
        return any(getattr(new, name) is not None and getattr(old, name) is not None for name in figures)
    return True


def _differing(new: AnyEvent, old: AnyEvent) -> set[str]:
    return {name for name in new.__struct_fields__ if getattr(new, name) != getattr(old, name)}


def _is_the_same_row(log: Log, position: int, row: Fact) -> bool:
    """In a file that was edited and given back, this finds a row whose date was the mistake."""
    recorded, source = log.entry(position).source, row.source
    return bool(
        recorded and source and source.row and (recorded.file, recorded.row) == (source.file, source.row)
    )
