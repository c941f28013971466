"""Turns `--with` and `--without` into the facts to add and the positions to leave out."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from msgspec.structs import replace

from commands.importing.results import FileReading, Reading
from commands.writing.facts import FactImport
from commands.writing.member_lists import implied_withdrawals, weight_sets
from commands.writing.prices import PriceImport
from commands.writing.repeats import RecordedFacts, without_record_date
from commands.writing.sub_indices import SubIndexRows
from commands.writing.targets import ONLY_READ_BY_REVIEWS, to_leave_out
from commands.writing.write import Draft, Remarks
from ledger import events
from ledger.entries import Fact
from ledger.errors import InputError, LedgerError, Problem
from ledger.events import AnyEvent
from ledger.log import Log
from ledger.messages import msg
from projections.cache.history import History
from projections.engine.adjustments import dividend_notices
from projections.engine.derived_facts import Amendments
from projections.engine.loop.first_affected_day import day_it_counts, first_day_missed
from projections.engine.loop.hindsight import first_days_of
from projections.engine.scenario import Scenario
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.presentation.words import counted
from projections.queries import advice
from projections.queries.summary import summary
from projections.rules.calendar import DAY, Calendar

_NOT_FACTS = {"weights": "published weights", "official": "official values", "signers": "signers"}


def amendments_from(
    history: History,
    state: State,
    reading: Reading | None,
    targets: Sequence[int | str],
    start: date | None = None,
) -> Amendments:
    """What `--with` and `--without` ask for. A row that would change a day before `start` is left alone."""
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
    result.without += implied_withdrawals(state, history.log, result.without)
    for position, fact in state.fetch.each([*result.without]):
        if isinstance(fact, events.FactWithdrawn) and state.core.withdrawn.get(fact.position) == position:
            _bring_back(state, position, fact.position, result.without)
    result.without += dividend_notices.implied_deletions(state, result.without)
    if reading:
        _Rows(history, state, result, start).take(reading)
    result.notices += _reviews_that_stand(state, result.without)
    return result


def _bring_back(state: State, withdrawal: int, position: int, leaving: list[int]) -> None:
    """Without its withdrawal a fact stands again, so it must not be there a second time."""
    fact = state.fetch(position)
    for at, other in _neighbours(state, fact):
        is_gone = at in leaving or at in state.core.withdrawn
        if at > position and (isinstance(fact, events.ActionAnnounced) or (other == fact and not is_gone)):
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
        msg(
            "a recorded review stands, even if what it read is mended. To decide one again, name its position "
            "in `rectify --without`, and then run `review --record`"
        )
    ]


class _ScenarioDraft(Draft):
    """A draft on a copy of the state, which is only there to check rows against."""

    def __init__(self, history: History, state: State) -> None:
        self._scenario = Scenario(state)
        super().__init__(history, self._scenario.state)
        self.facts = self._scenario.facts

    def add(self, fact: Fact) -> int:
        return self._scenario.add(fact)


class _Rows:
    """Adds the rows of `--with` to the amendments, and leaves out the recorded facts that they replace."""

    def __init__(self, history: History, state: State, result: Amendments, start: date | None) -> None:
        self._history, self._state, self._result, self._start = history, state, result, start
        self._gone_already: list[int] = []
        self._first_days: list[date] = []
        self._too_early = 0
        self._draft = _ScenarioDraft(history, state)
        self._sub_indices = SubIndexRows(state, ())
        remarks = Remarks(notices=result.notices, warnings=result.notices)
        self._recorded = RecordedFacts(self._draft, remarks, leaving=set(result.without))

    def take(self, reading: Reading) -> None:
        problems = [*reading.problems, *_not_facts(reading)]
        self._result.notices += [f"skipped {line}" for line in reading.skipped]
        files = self._new_rows([file for file in reading.files if file.kind not in _NOT_FACTS])
        problems += (problem for file in files for row in file.facts for problem in self._stranded(row))
        calendar, gone = None, self._state.fetch.each(self._result.without)
        if any(file.facts for file in files) or any(isinstance(e, events.CalendarCorrected) for _, e in gone):
            draft = _ScenarioDraft(self._history, self._as_it_was())
            problems += FactImport(draft, files, is_mending=True).run().problems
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
                target = advice.target(state, revision.position, other.id)
                fix = f"give {other.id} with the right code too, or add --without {target}"
                yield row.problem(cause, fix)

    def _add_prices(self, files: list[FileReading], calendar: Calendar | None) -> list[Problem]:
        """They are held to the calendar as it is supposed, and compared with the prices that will stand."""
        draft = _ScenarioDraft(self._history, self._state)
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
        as_recorded = FactImport(self._draft, files, is_mending=True)
        rows = [file.facts if file.kind == "constituents" else as_recorded.facts_of(file) for file in files]
        rows = [list(map(self._without_an_early_start, facts)) for facts in rows]
        given = [fact for facts in rows for fact in facts]
        self._recorded.expect(given)
        in_sets = self._weight_sets(given)

        def is_new(file: FileReading, row: Fact) -> bool:
            return (
                in_sets[row] if row in in_sets else self._is_new(file.kind, row)
            ) or file.kind == "constituents"

        new = [
            replace(file, facts=[fact for fact in facts if is_new(file, fact)], record_dated=set())
            for file, facts in zip(files, rows, strict=True)
        ]
        self._result.without += dividend_notices.implied_deletions(self._state, self._result.without)
        return new

    def _weight_sets(self, rows: list[Fact]) -> dict[Fact, bool]:
        """For each row of a set of weights, whether the set is new. It takes the place of that day's weights."""
        log, verdicts = self._history.log, dict[Fact, bool]()
        for each in weight_sets(self._state, self._recorded, log, rows):
            counts = each.counts(self._recorded) and all(
                self._amend(row, self._in_place_of(row, whole=True)) for row in each.rows
            )
            if counts:
                self._first_days += first_days_of(self._state, [f.position for f in each.replaces]).values()
                self._leave_out(filed.position for filed in each.replaces)
            verdicts |= dict.fromkeys(each.rows, counts)
        return verdicts

    def _without_an_early_start(self, fact: Fact) -> Fact:
        row = fact.event
        if isinstance(row, events.IndexDefined) and row.start_date and row.start_date < row.base_date:
            self._result.starts[row.index] = row.start_date
            return replace(fact, event=replace(row, start_date=None))
        return fact

    def _is_new(self, kind: str, row: Fact) -> bool:
        repeat = self._recorded.repeat(row.event)
        if repeat and not self._recorded.counts_again(kind, [row], repeat):
            return False
        if isinstance(row.event, events.CalendarCorrected | events.TaxRateSet):
            return self._amend(row, [])  # The later row counts anyway, so nothing is left out.
        replaced = {*self._in_place_of(row), *self._sub_indices.sectors_mended_by(row.event)}
        if repeat:
            replaced.update(
                filter(self._recorded.stands, repeat.copies), (f.position for f in repeat.successors)
            )
        return self._amend(row, sorted(replaced))

    def _in_place_of(self, row: Fact, *, whole: bool = False) -> list[int]:
        """The standing facts that a row restates. One that is given as it is stays, unless its `whole` set goes."""
        event = row.event
        others = [
            (at, other)
            for at, other in _neighbours(self._state, event)
            if at not in self._state.core.withdrawn
            and (whole or isinstance(other, events.ActionAnnounced) or not self._recorded.is_given(other))
        ]
        return [at for at, other in others if event.restates(other)] or [
            at
            for at, other in others
            if not self._recorded.is_given(other)
            and _differs_in_one_date(event, other)
            and _is_the_same_row(self._history.log, at, row)
        ]

    def _amend(self, row: Fact, replaced: list[int]) -> bool:
        """Notes what a row takes the place of, and how far back it reaches. False if that is before the start."""
        state = self._state
        first_days = [
            *first_days_of(state, replaced).values(),
            first_day_missed(state, row.event) or date.max,
        ]
        if self._start and day_it_counts(state, row.event, min(first_days)) < self._start:
            self._too_early += 1
            return False
        self._first_days += first_days
        self._gone_already += [at for at, _ in _neighbours(state, row.event) if not self._recorded.stands(at)]
        self._result.note_replacement(row.event, replaced)
        self._leave_out(replaced)
        return True

    def _leave_out(self, positions: Iterable[int]) -> None:
        self._result.without += [position for position in positions if position not in self._result.without]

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


def _neighbours(state: State, event: AnyEvent) -> Iterator[tuple[int, AnyEvent]]:
    """The recorded facts of the same kind about the same issue or index, withdrawn ones included."""
    if isinstance(event, events.ActionAnnounced):
        if record := state.action_record(event.id):
            yield record.position, record.action
        return
    yield from ((filed.position, filed.fact) for filed in fact_index.beside(state, event))
    if isinstance(event, events.DividendAnnounced):
        for dividend in dividend_notices.on_other_ex_dates(state, event):
            yield from ((row.position, row.notice) for row in dividend.rows)


def _differs_in_one_date(new: AnyEvent, old: AnyEvent) -> bool:
    names = without_record_date(new).differences(without_record_date(old))
    return len(names) == 1 and isinstance(getattr(new, names[0]) or getattr(old, names[0]), date)


def _is_the_same_row(log: Log, position: int, row: Fact) -> bool:
    """In a file that was edited and given back, this finds a row whose date was the mistake."""
    recorded, source = log.entry(position).source, row.source
    return bool(
        recorded and source and source.row and (recorded.file, recorded.row) == (source.file, source.row)
    )
