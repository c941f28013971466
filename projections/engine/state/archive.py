"""The part of the state that grows with the log: the queue, the facts on record, and what each day left behind."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache
from typing import Any

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from projections.engine.paging.paged import Paged
from projections.engine.paging.paged_map import Pages, bucket, month_key, quarter_key, quarter_keys
from projections.engine.state.records import (
    ActionRecord,
    DayRecord,
    Dividend,
    DividendRow,
    Filed,
    Holding,
    Late,
    MarketClose,
    Rectification,
    Task,
)

_AgendaPage = dict[date, dict[int, list[Task]]]
_DividendPage = dict[date, dict[str, Dividend]]
_HoldingsPage = dict[str, list[tuple[date, dict[str, Holding]]]]

_code_bucket = cache(bucket)


class Archive(Paged):
    """Registers in pages, so that a command loads only those that it touches.

    `agenda.py` reads and writes `agenda`, and `fact_index.py` does so for `filed`.
    """

    def __init__(self, pages: Pages | None, *, is_copy: bool) -> None:
        super().__init__(pages, is_copy=is_copy)
        self.is_running_again = False
        self._free_ids: set[str] = set()
        self.agenda = self.paged_map("agenda", _AgendaPage, copier=_copy_agenda)
        self.filed = self.paged_map("filed", dict[str, list[Filed]])
        self.actions = self.paged_map("actions", dict[str, ActionRecord], copier=_copy_actions)
        self._action_months = self.paged_map("action-months", dict[str, str])
        self._dividends = self.paged_map("dividends", _DividendPage, copier=_copy_dividends)
        self._ex_dates = self.paged_map("ex-dates", dict[str, list[date]])
        self._holdings = self.paged_map("holdings", _HoldingsPage, copier=_copy_lists)
        self._review_closes = self.paged_map("closes", dict[date, MarketClose])
        self._backdated_facts = self.paged_map("differences", dict[int, date])
        self._days = self.paged_map("days", dict[date, DayRecord], sealed=True)
        self._late = self.paged_map("late", dict[int, list[Late]], sealed=True)
        self._rectifications = self.paged_map("rectifications", dict[int, Rectification], sealed=True)

    # Days

    def day_record(self, day: date) -> DayRecord:
        return self._days.peek(str(day.year)).get(day) or DayRecord()

    def opened_day_record(self, day: date) -> DayRecord:
        return self._days[str(day.year)].setdefault(day, DayRecord())

    def day_records(
        self, first: date = date.min, last: date = date.max, *, newest_first: bool = False
    ) -> Iterator[tuple[date, DayRecord]]:
        span = range(first.year, last.year + 1)  # Listing the pages costs more than looking into twenty.
        years = (
            [str(y) for y in span]
            if len(span) <= 20
            else [y for y in self._days.all_keys() if int(y) in span]
        )
        for year in sorted(years, reverse=newest_first):
            page = self._days.peek(year)
            yield from ((d, page[d]) for d in sorted(page, reverse=newest_first) if first <= d <= last)

    def note_holdings(self, day: date, until_then: dict[str, dict[str, Holding]]) -> None:
        """Notes, by code, what the issues that changed on `day` were held in before."""
        page = self._holdings[quarter_key(day)]
        for code, held in until_then.items():
            page.setdefault(code, []).append((day, held))

    def holdings_changes(self, code: str, first: date, last: date) -> list[tuple[date, dict[str, Holding]]]:
        """The days from `first` to `last` on which an issue changed, each with its holdings until then."""
        return [
            change
            for quarter in quarter_keys(first, last)
            for change in self._holdings.peek(quarter).get(code, ())
            if change[0] >= first
        ]

    # Actions

    def action_record(self, action_id: str) -> ActionRecord | None:
        """The record of an action, which is only to be read."""
        month = self._action_months.peek(bucket(action_id)).get(action_id)
        return self.actions.peek(month)[action_id] if month and action_id not in self._free_ids else None

    def position_of(self, action: ActionAnnounced) -> int:
        return self.actions.peek(self._month_of(action.id))[action.id].position

    def original_id(self, action_id: str) -> str:
        return self.actions.peek(self._month_of(action_id))[action_id].original

    def original_record(self, action_id: str) -> ActionRecord:
        record = self.actions[self._month_of(action_id)][action_id]
        return record if record.original == action_id else self.original_record(record.original)

    def note_in_force(self, action: ActionAnnounced, position: int) -> None:
        """Notes that the statement at `position` has applied."""
        record = self.original_record(action.id)
        record.in_force, record.counted_from = position, record.counted_from or action.date

    def _month_of(self, action_id: str) -> str:
        return self._action_months.peek(bucket(action_id))[action_id]

    def actions_dated_from(self, day: date) -> Iterator[ActionAnnounced]:
        """The actions of the day's month and the months after it."""
        for month in self.actions.all_keys():
            if month >= month_key(day):
                yield from (record.action for record in self.actions.peek(month).values())

    def file_action(self, record: ActionRecord) -> None:
        action_id, month = record.action.id, month_key(record.action.date)
        self._action_months[bucket(action_id)][action_id] = month
        self.actions[month][action_id] = record
        self._free_ids.discard(action_id)

    def free_action_id(self, action_id: str) -> None:
        """Lets an id be given again. Until then, the rows that revise it still find it."""
        self._free_ids.add(action_id)

    # Dividends

    def dividend(self, code: str, ex_date: date) -> Dividend | None:
        return self.dividends_on(ex_date).get(code)

    def dividends_on(self, ex_date: date) -> Mapping[str, Dividend]:
        return self._dividends[month_key(ex_date)].get(ex_date) or {}

    def file_dividend(self, row: DividendRow) -> None:
        code, ex_date = row.notice.code, row.notice.ex_date
        by_code = self._dividends[month_key(ex_date)].setdefault(ex_date, {})
        if code in by_code:
            by_code[code].rows.append(row)
        else:
            by_code[code] = Dividend([row])
            self._ex_dates[_code_bucket(code)].setdefault(code, []).append(ex_date)

    @property
    def has_dividends(self) -> bool:
        return bool(self._dividends.all_keys())

    def ex_dates_of(self, code: str) -> list[date]:
        """The ex-dates of an issue's dividends, in the order of recording."""
        return self._ex_dates.peek(_code_bucket(code)).get(code, [])

    def dividends_from(self, day: date) -> Iterator[tuple[date, Dividend]]:
        """The dividends with their ex-dates, from the start of the day's month on. They are only to be read."""
        for month in self._dividends.all_keys():
            if month >= month_key(day):
                for ex_date, by_code in self._dividends.peek(month).items():
                    yield from ((ex_date, dividend) for dividend in by_code.values())

    # What came late, and what was put right

    def note_late(self, late: Late | None) -> None:
        if late and not self.is_running_again:
            self._late[str(late.position // 10_000)].setdefault(late.position, []).append(late)

    def late_at(self, position: int) -> list[Late]:
        return self._late.peek(str(position // 10_000)).get(position, [])

    def late_since(self, position: int) -> list[Late]:
        pages = [self._late.peek(key) for key in self._late.all_keys() if int(key) >= position // 10_000]
        by_position = {at: lates for page in pages for at, lates in page.items() if at > position}
        return [late for at in sorted(by_position) for late in by_position[at]]

    @property
    def backdated_facts(self) -> Mapping[int, date]:
        """The facts that came after a day which they touch was closed, by position, each with the first such day.

        They are why published and restated figures can differ.
        """
        return self._backdated_facts.peek("all")

    def note_backdated(self, position: int, first_day: date | None) -> None:
        """Notes the first closed day that a fact touches. With None, it touches none any more."""
        if first_day:
            self._backdated_facts["all"][position] = first_day
        else:
            self._backdated_facts["all"].pop(position, None)

    @property
    def rectifications(self) -> Mapping[int, Rectification]:
        """The rectifications by position, in the log's order."""
        return self._rectifications.peek("all")


# Copies of the pages that every day changes. Each shares with its original only what never changes.


def _copy_agenda(page: _AgendaPage) -> _AgendaPage:
    return {day: _copy_lists(due) for day, due in page.items()}


def _copy_actions(page: dict[str, ActionRecord]) -> dict[str, ActionRecord]:
    return dict(zip(page, map(replace, page.values()), strict=True))


def _copy_dividends(page: _DividendPage) -> _DividendPage:
    return {ex_date: _each_dividend(by_code) for ex_date, by_code in page.items()}


def _each_dividend(by_name: dict[str, Dividend]) -> dict[str, Dividend]:
    return {
        name: replace(
            each,
            rows=each.rows[:],
            taken=each.taken and each.taken[:],
            settled_by=each.settled_by and each.settled_by[:],
            by_term=each.by_term and _each_dividend(each.by_term),
        )
        for name, each in by_name.items()
    }


def _copy_lists(page: dict[Any, list[Any]]) -> dict[Any, list[Any]]:
    return {key: items[:] for key, items in page.items()}
