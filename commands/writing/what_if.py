"""What-ifs from `--with` and `--without`, and the guards' look at the rows that they add."""

from collections.abc import Sequence
from datetime import date

from commands.importing.results import Reading
from commands.writing.amendments import amendments_from
from commands.writing.member_lists import compare_lists_again
from ledger import events
from ledger.entries import Fact
from ledger.errors import InputError, Problem
from ledger.messages import msg
from projections.cache.reader import Reader
from projections.engine.derived_facts import derive_again
from projections.engine.loop.day import Day
from projections.engine.state.records import Finding
from projections.queries import advice
from projections.queries.back_calculation import back_calculate
from projections.queries.summary import summary
from projections.queries.what_if import WhatIf, supposing


def what_if(
    reader: Reader,
    reading: Reading | None,
    targets: Sequence[int | str],
    since: date | None,
    *,
    with_constituents: bool,
) -> tuple[WhatIf, list[str]]:
    """The reader of the amended history, with notices. It refuses the rows that `rectify` would refuse."""
    amendments = amendments_from(reader.history, reader.scratch_state(), reading, targets)
    derive_again(reader.state, reader.log.fact, amendments)
    compare_lists_again(reader.state, reader.log.fact, amendments)
    rows = NewRows(reader.known, amendments.facts)
    answer = supposing(
        reader,
        amendments.facts,
        amendments.without,
        since=since,
        with_constituents=with_constituents,
        on_day=rows.watch,
    )
    if problems := rows.refusals(answer.findings):
        raise InputError(problems)
    back_calculate(answer, amendments.starts, since)
    return answer, [*amendments.notices, *_rules_that_stand(reader, amendments.facts), *rows.doubts]


def _rules_that_stand(reader: Reader, facts: Sequence[Fact]) -> list[str]:
    return [
        msg(
            "the recorded reviews of {index} stand. To backtest another rule, give it another id",
            index=row.index,
        )
        for fact in facts
        if isinstance(row := fact.event, events.IndexDefined)
        and row.rebalance
        and row.index in reader.indices
    ]


class NewRows:
    """The guards' look at the facts after position `after`, on days that `close` will never see.

    It is shown each day that is run again.
    """

    def __init__(self, after: int, facts: Sequence[Fact]) -> None:
        self._after, self._facts = after, facts
        self._guards = None
        self.doubts: list[str] = []
        if not all(isinstance(fact.event, events.DayPrices | events.FilesRead) for fact in facts):
            from commands.writing.guards import Guards

            self._guards = Guards()

    def watch(self, day: Day) -> None:
        state = day.pre_open.state
        if self._guards is None or state.core.position < self._after + len(self._facts):
            return  # The days before the first that they touch.
        for alarm in self._guards.doubts(day):
            new = [position for position in alarm.positions if position > self._after]
            old = [position for position in alarm.positions if position <= self._after]
            if new:
                fix = (
                    msg(
                        "if it takes the place of {fact}, add --without {position}",
                        fact=summary(state.fetch(old[0])),
                        position=advice.target(state, old[0]),
                    )
                    if old
                    else msg("check the row")
                )
                if (doubt := str(self._problem(new[-1], alarm.cause, fix))) not in self.doubts:
                    self.doubts.append(doubt)

    def refusals(self, findings: Sequence[Finding]) -> list[Problem]:
        """A problem for each new row that could not apply."""
        stopping = (finding for finding in findings if finding.stops_close and finding.positions)
        return [
            self._problem(max(f.positions), f.cause, f.fix)
            for f in stopping
            if max(f.positions) > self._after
        ]

    def _problem(self, position: int, cause: str, fix: str) -> Problem:
        rows = self._facts[position - self._after - 1 :]  # A backtest's reviews come after the rows.
        return rows[0].problem(cause, fix) if rows else Problem(None, None, cause, fix)
