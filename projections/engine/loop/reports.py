"""What the fold reports of a fact as it takes it in: that it is late, or that it is not the first on its subject.

The list of interventions is made from these reports, so `verify` holds approvals to them: they are part of format 3.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
from msgspec import Struct

from ledger import events
from ledger.columns import Integers
from ledger.events import ActionAnnounced, AnyEvent, DayPrices, DividendAnnounced, SecurityOpened
from ledger.events.reviews import Report as PartialReport
from ledger.prices import columns_of, latest_prices
from projections.engine.adjustments import dividend_notices, dividends
from projections.engine.adjustments.listings import moves_sector
from projections.engine.loop.intake import step_of
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import DividendRow, Filed, Task
from projections.engine.state.state import State
from projections.rules import timing
from projections.rules.arithmetic import scaled_factor

_MOST_PRICED_DAYS = 16


class IntakeReport(Struct, frozen=True):
    """A fact that is late, or `is_repeated`: the ledger had a word on its subject already.

    `sets_aside` holds the positions of what it replaces, and `was` an issue's listed shares and FFW until then.
    """

    is_late: bool = False
    is_repeated: bool = False
    sets_aside: tuple[int, ...] = ()
    was: tuple[int, int] | None = None


def due_day(state: State, fact: AnyEvent) -> date | None:
    """The day on which the methodology first applies a fact. None for one that is never applied."""
    if isinstance(fact, ActionAnnounced):
        return timing.action_day(state.calendar, fact)
    if isinstance(fact, DayPrices):
        return fact.date
    if isinstance(fact, events.IssueDescribed) and moves_sector(state, fact):
        return state.calendar.on_or_after(fact.date)
    steps = dividends.steps_of(state, fact) if isinstance(fact, DividendAnnounced) else [step_of(fact)]
    tasks = (Task(step, 0, fact, None) for step in steps if step and step not in agenda.BOOKKEEPING)
    return min((agenda.rule_day(state.calendar, task) for task in tasks), default=None)


def is_listed_again(state: State, row: SecurityOpened, position: int) -> bool:
    """Whether the company that had the code will have left by the day of this row, which then restates nothing."""
    others = [other.date for at, other in fact_index.lookup(state, SecurityOpened, row.code) if at < position]
    earlier = [day for day in others if day <= row.date]
    first, last = (
        (max(earlier, default=date.min), row.date) if earlier or not others else (row.date, min(others))
    )
    if state.is_closed(first) or not others:
        issue = state.book.issues.get(row.code)
        if issue and issue.delisted:
            return True
    calendar, closed = state.calendar, state.core.last_closed or date.min
    departures = [
        max(timing.action_day(calendar, action), calendar.next(max(action.announced, closed)))
        for action in fact_index.statements(state, row.code)
        if action.type in timing.DEPARTURES
        and first <= action.date <= last
        and not state.original_record(action.id).in_force
    ]
    return bool(departures) and max(departures) < calendar.on_or_after(last)


class _DayTable(Struct):
    """A day's prices after its first `count` events, each with the position that gave it."""

    count: int
    codes: Integers
    closes: Integers
    quotes: Integers
    positions: Integers


class Reporter:
    """Listens to the fold, and reports on each fact as it is taken in."""

    def __init__(self) -> None:
        self._last: tuple[int, IntakeReport | None] = 0, None
        self._priced_days: dict[date, _DayTable] = {}
        self.begin_write(0)

    def begin_write(self, start: int) -> None:
        self._start = start
        self._by_subject: dict[object, list[Filed]] = {}
        self._rows_read: dict[tuple[int, str], int] = {}
        self._weights: dict[int, dict[str, set[date]]] = {}

    def __call__(self, state: State, position: int, fact: AnyEvent) -> None:
        """Reports on a fact that `state` is about to take in."""
        self._last = position, self._report(state, position, fact)

    def report_on(self, position: int) -> IntakeReport | None:
        """The report on the event that was just taken in. A first word, given in time, has none."""
        return self._last[1] if self._last[0] == position else None

    def _report(self, state: State, position: int, fact: AnyEvent) -> IntakeReport | None:
        if isinstance(fact, DayPrices):
            return self._of_prices(state, fact)
        report, closed = self._against_earlier(state, position, fact), state.core.last_closed
        if closed and (due := due_day(state, fact)) and due <= closed:
            report = report or IntakeReport()
            report = IntakeReport(True, report.is_repeated, report.sets_aside, report.was)
        return report

    def _against_earlier(self, state: State, position: int, fact: AnyEvent) -> IntakeReport | None:
        if isinstance(fact, ActionAnnounced):
            record = state.action_record(fact.revises or fact.id)
            return _repeated(record.position) if record else None
        if isinstance(fact, DividendAnnounced):
            return self._of_dividend(state, fact)
        if isinstance(fact, SecurityOpened) and (report := _of_security(state, position, fact)):
            return report
        if isinstance(fact, events.CalendarExtended) and state.core.last_closed:
            return _repeated() if fact.first <= state.core.calendar_span[1] else None
        if fact.subject is None:
            return None
        if earlier := self._on_its_subject(state, fact):
            withdrawn = state.core.withdrawn
            for other in reversed(earlier):
                is_whole = not isinstance(fact, PartialReport | events.IssueDescribed)
                if _conflict(fact, other.fact) or (is_whole and other.position < self._start):
                    return _repeated(other.position)
            if all(other.position in withdrawn for other in earlier):
                return _repeated(earlier[-1].position)
        if isinstance(fact, events.MemberChanged) and fact.weight is not None:
            return _repeated() if self._has_weights(state, fact) else None
        return None

    def _counts(self, state: State, position: int) -> bool:
        """Until a day is closed, the rows of one write are one statement, however often they correct each other."""
        return position < self._start or state.core.last_closed is not None

    def _on_its_subject(self, state: State, fact: AnyEvent) -> Sequence[Filed]:
        """The earlier facts on the subject, withdrawn ones included."""
        filed = fact_index.beside(state, fact)
        if not filed or not (state.core.last_closed or filed[0].position < self._start):
            return ()
        if isinstance(fact, events.MemberChanged):  # An issue has a row for every index that holds it.
            place = fact.date.year, fact.code
            for other in filed[self._rows_read.get(place, 0) :]:
                self._by_subject.setdefault(other.fact.subject, []).append(other)
            self._rows_read[place], filed = len(filed), self._by_subject.get(fact.subject, [])
        return [f for f in filed if fact.shares_subject(f.fact) and self._counts(state, f.position)]

    def _has_weights(self, state: State, row: events.MemberChanged) -> bool:
        """Whether an earlier write gave weights that the list would meet at the same moment."""
        day, indices = (
            state.calendar.on_or_after(row.date),
            state.indices_of(state.view_of(row.index).list_id),
        )
        start = min((index.definition.day for index in indices.values()), default=date.min)
        is_at_the_start = row.date <= start
        for year in fact_index.years(state, events.MemberChanged) if is_at_the_start else [row.date.year]:
            if year not in self._weights:
                self._weights[year] = {}
                for filed in fact_index.all_filed(state, events.MemberChanged, year):
                    other = filed.fact
                    if (
                        filed.position < self._start
                        and isinstance(other, events.MemberChanged)
                        and other.weight
                    ):
                        self._weights[year].setdefault(other.index, set()).add(other.date)
            for dated in self._weights[year].get(row.index, ()):
                if state.calendar.on_or_after(dated) == day or (is_at_the_start and dated <= start):
                    return True
        return False

    def _of_dividend(self, state: State, notice: DividendAnnounced) -> IntakeReport | None:
        dividend = state.dividend(notice.code, notice.ex_date)
        rows = dividend.rows if dividend else []
        if notice.replaces or notice.kind == "deleted":
            if notice.kind != "deleted":  # It may have moved the dividend here.
                rows = [
                    *(r for other in dividend_notices.on_other_ex_dates(state, notice) for r in other.rows),
                    *rows,
                ]
            named = [r for r in rows if notice.replaces in (None, r.notice.reference, r.notice.replaces)]
            return _repeated(*[row.position for row in named[-1:]])
        if not (rows := [row for row in rows if self._counts(state, row.position)]):
            return None
        ex_day = state.calendar.on_or_after(notice.ex_date)
        earlier = [
            row
            for row in sorted(rows, key=dividend_notices.order_of)
            if notice.shares_subject(row.notice) and not _are_the_two_stages(notice, row.notice, ex_day)
        ]
        if not earlier:
            return None
        if differing := [row for row in earlier if _says_otherwise(notice, row)]:
            return _repeated(differing[-1].position)
        replaces_terms = notice.term is None and dividend_notices.rows_by_term(earlier)
        is_back = all(row.position in state.core.withdrawn for row in earlier)
        return _repeated(earlier[-1].position) if replaces_terms or is_back else None

    def _of_prices(self, state: State, prices: DayPrices) -> IntakeReport | None:
        """`sets_aside` has only the events that gave the issues' last prices, however many the day has."""
        record, is_late = state.day_record(prices.date), isinstance(prices, events.PricesCorrected)
        if not (record.prices or record.corrections):
            return IntakeReport(is_late=True) if is_late else None
        table = self._table(state, prices.date, [*record.prices, *record.corrections])
        codes, closes, quotes = latest_prices([prices])
        places = table.codes.searchsorted(codes).clip(max=len(table.codes) - 1)
        listed = table.codes[places] == codes
        differs = listed & ((table.closes[places] != closes) | (table.quotes[places] != quotes))
        givers = sorted(set(table.positions[places[listed]].tolist()))
        withdrawn = state.core.withdrawn
        if not withdrawn.keys().isdisjoint(givers):  # What counts is what they had replaced.
            return IntakeReport(is_late, True, tuple(state.standing_prices(prices.date)))
        return IntakeReport(is_late, bool(differs.any()), tuple(givers)) if is_late or differs.any() else None

    def _table(self, state: State, day: date, positions: list[int]) -> _DayTable:
        none = np.zeros(0, np.int64)
        table = self._priced_days.pop(day, None) or _DayTable(0, none, none, none, none)
        new = [(at, *columns_of(state.price_event(at))) for at in positions[table.count :]]
        if new:
            parts = [(codes, closes, quotes, np.full(len(codes), at)) for at, codes, closes, quotes in new]
            parts = [*reversed(parts), (table.codes, table.closes, table.quotes, table.positions)]
            columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
            newest = np.unique(columns[0], return_index=True)[1]
            table = _DayTable(len(positions), *(column[newest] for column in columns))
        if len(self._priced_days) >= _MOST_PRICED_DAYS:
            del self._priced_days[next(iter(self._priced_days))]
        self._priced_days[day] = table
        return table


def _repeated(*sets_aside: int) -> IntakeReport:
    return IntakeReport(is_repeated=True, sets_aside=sets_aside)


def _conflict(fact: AnyEvent, other: AnyEvent) -> bool:
    """Whether two facts on one subject both give some figure, and differ in it."""
    return any(
        name not in ("announced", "name") and None not in (getattr(fact, name), getattr(other, name))
        for name in fact.differences(other)
    )


def _are_the_two_stages(one: DividendAnnounced, other: DividendAnnounced, ex_day: date) -> bool:
    """Whether they are an estimate, and an actual amount that comes as a minor adjustment."""
    actual = one if one.kind == "actual" else other
    return {one.kind, other.kind} == {"estimate", "actual"} and actual.announced >= ex_day


def _says_otherwise(notice: DividendAnnounced, earlier: DividendRow) -> bool:
    other = earlier.notice
    if other.kind == "deleted" or notice.applies != other.applies:
        return True
    return notice.amount is not None and notice.amount != other.amount


def _of_security(state: State, position: int, row: SecurityOpened) -> IntakeReport | None:
    issue, rows = state.book.issues.get(row.code), fact_index.lookup(state, SecurityOpened, row.code)
    if not (issue or rows) or is_listed_again(state, row, position):
        return None
    if issue and (not rows or state.is_closed(rows[-1][1].date)):
        was, sector = (issue.listed_shares, issue.ffw), issue.sector
    else:
        was, sector = (rows[-1][1].listed_shares, scaled_factor(rows[-1][1].ffw)), rows[-1][1].sector
    if row.sector not in (None, sector) and was == (row.listed_shares, scaled_factor(row.ffw)):
        return None  # It changes only the sector.
    return IntakeReport(is_repeated=True, was=was)
