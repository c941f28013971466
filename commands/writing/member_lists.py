"""Rows that state an index as a whole: a list of its constituents, or a set of weights that add up to 1."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property

from msgspec import Struct

from commands.importing.results import FileReading
from commands.writing.repeats import Grounds, RecordedFacts, Repeat
from ledger.entries import Fact, Source
from ledger.events import Event, MemberChanged
from ledger.log import Log
from projections.engine.adjustments.weights import is_whole, latest_set
from projections.engine.derived_facts import Amendments
from projections.engine.scenario import Scenario, state_at
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import Filed, Target
from projections.engine.state.state import State
from projections.rules.arithmetic import scaled_factor
from projections.rules.calendar import DAY


class ConstituentLists:
    """Turns lists into members rows, which add the issues that are new and remove the others."""

    def __init__(self, state: State) -> None:
        self._state = state

    def as_changes(self, file: FileReading) -> list[Fact]:
        rows = [fact.event for fact in file.facts if isinstance(fact.event, MemberChanged)]
        index, day = rows[0].index, rows[0].date
        recorded = (other.fact == row for row in rows for other in fact_index.beside(self._state, row))
        if self._state.is_closed(day) and any(recorded):
            return []  # It has been recorded, and has had its day.
        members = self.members_by(index, day)
        source = Source(file.name, file.sha256, None)
        return [fact for fact, row in zip(file.facts, rows, strict=True) if row.code not in members] + [
            Fact(MemberChanged(day, index, code, "remove"), source)
            for code in sorted(members - {row.code for row in rows})
        ]

    def members_by(self, index: str, day: date) -> set[str]:
        """The present members, with the members rows that are queued up to `day`."""
        members = set(self._present.get(index, ()))
        for row in sorted(self._queued.get(index, ()), key=lambda row: row.date):
            if row.date <= day and row.change in ("add", "remove"):
                (members.add if row.change == "add" else members.discard)(row.code)
        return members

    @cached_property
    def _present(self) -> dict[str, list[str]]:
        present: dict[str, list[str]] = {}
        for code, issue in self._state.book.issues.items():
            for list_id in issue.holdings:
                present.setdefault(list_id, []).append(code)
        return present

    @cached_property
    def _queued(self) -> dict[str, list[MemberChanged]]:
        queued: dict[str, list[MemberChanged]] = {}
        for task in agenda.queued(self._state):
            if isinstance(task.fact, MemberChanged) and task.position not in self._state.core.withdrawn:
                queued.setdefault(task.fact.index, []).append(task.fact)
        return queued


def compare_lists_again(
    state: State, fact_at: Callable[[int], Fact], amendments: Amendments, left_alone: Collection[int] = ()
) -> None:
    """Adds to the amendments the changes that each later list of constituents would now have made."""
    positions = {*amendments.without, *state.backdated_facts.keys() - left_alone}
    amended = [fact for _, fact in state.fetch.each([*positions])] + [f.event for f in amendments.facts]
    rows = [row for row in amended if isinstance(row, MemberChanged) and row.change in ("add", "remove")]
    for (day, index, source), own in _lists_after(state, fact_at, rows):
        codes = {row.code for row in rows if row.index == index and row.date < day}
        codes -= {row.code for row in rows if (row.index, row.date) == (index, day)}
        standing = [at for at in own if at not in state.core.withdrawn and at not in amendments.without]
        if not (codes and standing):
            continue
        listed = ConstituentLists(state_at(state, min(own) - 1)).members_by(index, day)
        for row in own.values():
            (listed.add if row.change == "add" else listed.discard)(row.code)
        scenario = Scenario(state, amendments.facts, amendments.without)
        scenario.restate(since=day - DAY, through=day - DAY, left_alone=left_alone)
        members = ConstituentLists(scenario.state).members_by(index, day - DAY)
        for code in sorted(codes):
            made = [at for at in standing if own[at].code == code]
            issue = scenario.state.book.issues.get(code)
            if (code in listed) == (code in members):
                amendments.without += made
            elif not (made or (issue and issue.delisted)):
                row = MemberChanged(day, index, code, "add" if code in listed else "remove")
                amendments.facts.append(Fact(row, source))


def _lists_after(
    state: State, fact_at: Callable[[int], Fact], rows: Sequence[MemberChanged]
) -> list[tuple[tuple[date, str, Source], dict[int, MemberChanged]]]:
    """The recorded lists that follow the rows, in order, each with the changes that it made, by position.

    The log knows a list only by a removal that no row of its file states.
    """
    since: dict[str, date] = {}
    for row in rows:
        since[row.index] = min(row.date, since.get(row.index, date.max))
    changes: dict[tuple[date, str, Source], dict[int, MemberChanged]] = {}
    lists = []
    for year in fact_index.years(state, MemberChanged) if since else ():
        for filed in fact_index.all_filed(state, MemberChanged, year):
            later = filed.fact
            assert isinstance(later, MemberChanged)
            if later.change == "fade":
                continue
            if later.date > since.get(later.index, date.max) and (source := fact_at(filed.position).source):
                key = later.date, later.index, Source(source.file, source.sha256, None)
                changes.setdefault(key, {})[filed.position] = later
                if source.row is None and later.change == "remove":
                    lists.append(key)
    return [(key, changes[key]) for key in sorted(dict.fromkeys(lists), key=lambda key: key[0])]


class WeightSet(Struct):
    """The weights of one index and day, which add up to 1 and so are one fact.

    `replaces` are the standing weights of that day. `repeat` says what became of this very set, if it is not new.
    """

    index: str
    day: date
    rows: list[Fact]
    replaces: list[Filed]
    repeat: Repeat | None

    @property
    def name(self) -> str:
        return f"the weights of {self.index} on {self.day}"

    def counts(self, recorded: RecordedFacts) -> bool:
        return not self.repeat or recorded.counts_again("members", self.rows, self.repeat, self.name)


def weight_sets(state: State, recorded: RecordedFacts, log: Log, rows: Iterable[Fact]) -> Iterator[WeightSet]:
    """The sets among an import's rows."""
    by_day: dict[tuple[str, date], list[Fact]] = {}
    for fact in rows:
        if isinstance(row := fact.event, MemberChanged) and row.weight:
            by_day.setdefault((row.index, row.date), []).append(fact)
    on_record = _weights_on_record(state, {day.year for _, day in by_day})
    for key, facts in by_day.items():
        earlier = on_record.get(key, [])
        for whole in _whole_sets(facts):
            given = {fact.event for fact in whole}
            updated = {row.code for row in given if isinstance(row, MemberChanged) and row.change == "update"}
            standing = [
                f for f in earlier if recorded.stands(f.position) and not _is_built_on(f.fact, updated)
            ]
            copies = [filed for filed in earlier if filed.fact in given]
            repeat = None
            if {filed.fact for filed in standing} == given:
                repeat = Repeat([filed.position for filed in copies], [], is_withdrawn=False)
            elif positions := _given_before(recorded, log, whole, copies):
                others = [filed for filed in standing if filed.fact not in given]
                repeat = Repeat(
                    sorted(positions, key=recorded.stands, reverse=True), others, is_withdrawn=True
                )
            yield WeightSet(*key, whole, standing, repeat)


def _weights_on_record(state: State, years: Iterable[int]) -> dict[tuple[str, date], list[Filed]]:
    """The rows with a weight, by index and day, withdrawn ones included."""
    on_record: dict[tuple[str, date], list[Filed]] = {}
    for year in years:
        for filed in fact_index.all_filed(state, MemberChanged, year):
            if isinstance(row := filed.fact, MemberChanged) and row.weight:
                on_record.setdefault((row.index, row.date), []).append(filed)
    return on_record


def outdated_weights(state: State, added: Iterable[Fact]) -> Iterator[str]:
    """A note for each new set that a later one replaces before the index starts."""
    firsts: dict[str, dict[date, Fact]] = {}
    for fact in added if state.rules.last_set_of_weights_holds else ():
        if isinstance(row := fact.event, MemberChanged) and row.weight:
            firsts.setdefault(row.index, {}).setdefault(row.date, fact)
    for name, sets in firsts.items():
        since = _date_of_opening_weights(state, name, min(sets))
        for day, fact in sets.items():
            if day < since:
                cause = f"the weights of {name} on {day} have no effect: the index starts on those of {since}"
                yield str(fact.problem(cause))


def _date_of_opening_weights(state: State, name: str, earliest: date) -> date:
    """The date of the set on which an index is to start, or `earliest` if no later one could be."""
    indices = state.indices_of(state.view_of(name).list_id).values()
    start = min((index.definition.day for index in indices), default=earliest)
    if start <= earliest or any(index.first_day for index in indices):
        return earliest
    rows = sorted(
        (row.date, position, row.code, scaled_factor(row.weight))
        for year in range(earliest.year, start.year + 1)
        for position, row in fact_index.everything(state, MemberChanged, year)
        if row.weight and row.index == name and row.date <= start
    )
    targets = {code: Target(weight, position, day) for day, position, code, weight in rows}
    return min((target.dated for target in latest_set(targets).values()), default=earliest)


def implied_withdrawals(state: State, log: Log, leaving: Collection[int]) -> list[int]:
    """The withdrawals that a set of weights made, if all of it is `leaving`. Without them the earlier set is back."""
    writes = {
        (row.index, row.date): log.entry(at).write_end
        for at, row in state.fetch.each(sorted(leaving))
        if isinstance(row, MemberChanged) and row.weight
    }
    implied, withdrawn = [], state.core.withdrawn
    on_record = _weights_on_record(state, {day.year for _, day in writes})
    for key, write_end in writes.items():
        rows = [filed.position for filed in on_record.get(key, ())]
        if all(at in leaving or at in withdrawn for at in rows):
            entries = (log.entry(withdrawn[at]) for at in rows if at in withdrawn and at not in leaving)
            implied += [e.position for e in entries if e.source and e.write_end == write_end]
    return [position for position in implied if position not in leaving]


def _whole_sets(rows: list[Fact]) -> list[list[Fact]]:
    """Each file that adds up to 1 by itself, and the other files if they do so together."""
    by_file: dict[object, list[Fact]] = {}
    for row in rows:
        by_file.setdefault(row.source and (row.source.file, row.source.sha256), []).append(row)
    rest = [row for part in by_file.values() if not _adds_up(part) for row in part]
    return [part for part in (*by_file.values(), rest) if _adds_up(part)]


def _adds_up(rows: Sequence[Fact]) -> bool:
    distinct = {fact.event for fact in rows}
    weights = {row.code: row.weight for row in distinct if isinstance(row, MemberChanged) and row.weight}
    return len(weights) == len(distinct) and is_whole(sum(map(scaled_factor, weights.values())))


def _is_built_on(earlier: Event, updated: set[str]) -> bool:
    """An `update` needs the row that added its issue, and overrides that row's weight."""
    return isinstance(earlier, MemberChanged) and earlier.change == "add" and earlier.code in updated


def _given_before(recorded: RecordedFacts, log: Log, rows: list[Fact], copies: list[Filed]) -> list[int]:
    """The positions of the set's copies, unless it only borrows its rows from other sets."""
    given, positions = {fact.event for fact in rows}, [filed.position for filed in copies]
    if {filed.fact for filed in copies} != given:
        return []
    writes: dict[int, set[Event]] = {}
    for filed in copies:
        writes.setdefault(log.entry(filed.position).write_end, set()).add(filed.fact)
    is_one_set = given in writes.values() or recorded.grounds(rows, positions) == Grounds.SAME_FILE
    return positions if is_one_set else []
