"""The ledger as it would be with other facts, and with every correction in time. Nothing is ever stored."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta

from ledger.entries import Entry, Fact
from ledger.events import DayClosed, IndexDefined
from ledger.log import Log
from projections.cache.reader import Reader
from projections.engine.derived_facts import Amendments, derive_again
from projections.engine.loop.day import Day
from projections.engine.scenario import Scenario
from projections.engine.state.records import Finding, Index
from projections.engine.state.state import State
from projections.queries.blame import Blame
from projections.rules.calendar import Calendar

# Longer than any run of holidays, so that the close before a day is run too.
_TO_THE_CLOSE_BEFORE = timedelta(days=12)


def supposing(
    reader: Reader,
    facts: Sequence[Fact] = (),
    without: Collection[int] = (),
    *,
    since: date | None = None,
    with_constituents: bool = True,
    on_day: Callable[[Day], None] | None = None,
) -> "WhatIf":
    """A reader of the history that has `facts`, and lacks the events at the positions `without`.

    It answers for the days from `since` on. Levels alone are quicker than `with_constituents`.
    """
    return WhatIf(reader, facts, without, since, journaled=with_constituents, on_day=on_day)


def levels_in_hindsight(reader: Reader, first: date | None, last: date | None) -> "WhatIf":
    """A what-if with nothing supposed, good only for one period's levels: later days are not run again."""
    # A day that was wrongly a holiday is run together with the next one that was sealed.
    until = min(last or date.max, date.max - _TO_THE_CLOSE_BEFORE) + _TO_THE_CLOSE_BEFORE
    return WhatIf(reader, (), (), first, journaled=False, until=until)


class WhatIf(Reader):
    """A reader of a history with other facts.

    The supposed facts have the positions that they would get if they were recorded now.
    """

    is_what_if = True

    def __init__(
        self,
        published: Reader,
        facts: Sequence[Fact],
        without: Collection[int],
        since: date | None,
        *,
        journaled: bool,
        on_day: Callable[[Day], None] | None = None,
        until: date = date.max,
    ) -> None:
        amendments, present = Amendments([*facts], [*without]), published.known_state()
        derive_again(present, published.log.fact, amendments)
        facts, without = amendments.facts, amendments.without
        scenario = Scenario(present, facts, without)
        state, after, left_out = scenario.state, scenario.after, scenario.left_out
        super().__init__(published.history, state)
        self.published, self.facts, self.without = published, facts, without
        self._scenario = scenario
        rows = (fact.event for fact in facts if isinstance(fact.event, IndexDefined))
        self._by_rule = {row.index for row in rows if row.rebalance and row.index not in published.indices}
        self.findings: list[Finding] = []
        self.before_base: dict[str, WhatIf] = {}
        """For each index that is back-calculated, the what-if that has its days before the base date."""
        self._again: dict[date, DayClosed] = {}
        self._journaled, self._on_day = journaled, on_day
        since = max(since or date.min, date.min + _TO_THE_CLOSE_BEFORE) - _TO_THE_CLOSE_BEFORE
        # A rectification has put the open days right, but not the sealed ones that it reached back over.
        spoiled = [r.first_day for r in state.rectifications.values() if since <= (r.closed or date.min)]
        self.blame = Blame(state, left_out, range(after + 1, after + len(facts) + 1))
        if facts or left_out or state.backdated_facts or spoiled:
            since = max(since, min(spoiled, default=date.max))
            if min(since, scenario.first_day()) <= until:
                self.findings = scenario.restate(
                    self._note, since=since, through=until, before_day=self._review
                )
        if self._by_rule and (day := state.next_open_day()):  # The close that it reads is there already.
            self._review(state.calendar.last_of_month(day.year, day.month))
        self.known, self.log = state.core.position, _DraftLog(published.log, after, scenario.facts)
        self.first_day_run_again = min(self._again, default=date.max)

    def _review(self, day: date) -> None:
        """Supposes, as proposed, that day's review of each index that only this what-if defines."""
        if not self._by_rule:
            return
        from projections.reviews.due import by_own_rule
        from projections.reviews.proposal import decided, propose

        for schedule in by_own_rule(self.state, day, self._by_rule):
            self._scenario.add(Fact(decided(schedule, propose(self.state, schedule))))

    def _note(self, day: Day) -> None:
        self._again[day.seal.date] = day.seal
        self.blame.watch(day)
        if self._on_day:
            self._on_day(day)
        if self._journaled:
            self.journal.note(day)

    @property
    def calendar(self) -> Calendar:
        return self.state.calendar

    @property
    def indices(self) -> dict[str, Index]:
        return self.state.core.indices

    def index_on(self, name: str, day: date) -> Index:
        return self.index(name)

    def about(self, index: str, day: date) -> Reader:
        is_early = index in self.before_base and day < self.calendar.on_or_after(
            self.index(index).definition.base_date
        )
        return self.before_base[index].about(index, day) if is_early else super().about(index, day)

    @property
    def _checked_state(self) -> State:
        return self.state

    def seal_position(self, day: date) -> int | None:
        return None

    def seal(self, day: date) -> DayClosed | None:
        if not self.is_closed(day):
            return super().seal(day)
        return self._again.get(day) if day >= self.first_day_run_again else self.published.seal(day)

    def closed_days(self, first: date | None = None, last: date | None = None) -> list[date]:
        as_published = [
            day for day in self.published.closed_days(first, last) if day < self.first_day_run_again
        ]
        return as_published + [day for day in self._again if (first or day) <= day <= (last or day)]

    def seals(self, first: date | None = None, last: date | None = None) -> Iterator[DayClosed]:
        yield from self.published.seals(
            first, min(last or date.max, self.first_day_run_again - timedelta(days=1))
        )
        yield from (seal for day, seal in self._again.items() if (first or day) <= day <= (last or day))

    def price_positions(self, day: date) -> list[int]:
        return (
            self.state.price_positions(day)
            if day >= self.first_day_run_again
            else self.published.price_positions(day)
        )

    def rectified_at(self, day: date) -> int:
        return (
            self.published.rectified_at(day) if day < self.first_day_run_again and self.is_closed(day) else 0
        )


class _DraftLog(Log):
    """The log, and after it the supposed facts."""

    def __init__(self, log: Log, after: int, facts: Sequence[Fact]) -> None:
        self.__dict__.update(log.__dict__)
        self._drafted = {e.position: e for e in log.stamp(facts, "what-if", after)} if facts else {}

    def entry(self, position: int) -> Entry:
        return self._drafted.get(position) or super().entry(position)

    def entries_at(self, positions: Iterable[int]) -> Iterator[Entry]:
        wanted = set(positions)
        yield from super().entries_at(wanted - self._drafted.keys())
        yield from (entry for position, entry in self._drafted.items() if position in wanted)
