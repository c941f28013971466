"""All that the fold knows at one position of the log."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, cast

from msgspec import Struct

from ledger.codec import from_json, to_json
from ledger.events import (
    ActionAnnounced,
    AnyEvent,
    DayPrices,
    MinorAdjustmentRule,
    RulebookRecorded,
)
from projections.engine.paging.shelf import Overlay, Pages, Shelf, bucket, month_key
from projections.engine.state.book import Book
from projections.engine.state.member_table import MemberTable
from projections.engine.state.prices import PriceBook
from projections.engine.state.records import (
    ActionFile,
    DayFile,
    Dividend,
    DividendRow,
    Filed,
    Holding,
    Index,
    Late,
    MarketClose,
    Task,
)
from projections.rules.calendar import Calendar
from projections.rules.views import TOPIX, TOPIX_FAMILY, display_order, view_of

_REVIEW_BASE_MONTHS = (3, 6, 8, 9, 12)
_code_bucket = cache(bucket)


class Core(Struct):
    """The small part of the state, which every command loads."""

    position: int = 0
    format: int = 1
    calculation: int = 1
    """The version of the rules for the next day to be stepped."""
    first_day: date | None = None
    last_closed: date | None = None
    calendar_span: tuple[date, date] = (date.max, date.min)
    holidays: list[date] = []
    tax_rates: dict[date, Decimal] = {}
    rulebooks: dict[str, RulebookRecorded] = {}
    indices: dict[str, Index] = {}
    minor_adjustment_rules: list[MinorAdjustmentRule] = []
    withdrawn: dict[int, int] = {}
    """For each withdrawn fact's position, that of its withdrawal."""
    replaced: set[int] = set()
    """The statements that a revision replaced while they were still queued."""
    turned_days: dict[int, date] = {}
    """By position, each day that a correction turned into a holiday, or back."""
    dropped_indices: list[tuple[int, Index]] = []
    """Definitions that never started, each with the position that withdrew or replaced it."""


class State:
    """`fetch` gives the event at a position, for the prices that a resumed fold no longer holds."""

    def __init__(self, fetch: Callable[[int], AnyEvent], pages: Pages | None = None) -> None:
        self.fetch = fetch
        self.pages = pages = pages or Overlay({})
        self.core: Core = from_json(pages.get("core") or b"{}", Core)
        self.calendar = Calendar(self.core.holidays, self.core.calendar_span[1])
        self.waiting_prices: dict[int, DayPrices] = {}
        self._shelves: dict[str, Shelf[Any]] = {}

        self.agenda: Shelf[dict[date, dict[int, list[Task]]]]
        self.agenda = self.shelf("agenda", dict[date, dict[int, list[Task]]])
        self.days: Shelf[dict[date, DayFile]] = self.shelf("days", dict[date, DayFile])
        self.actions: Shelf[dict[str, ActionFile]] = self.shelf("actions", dict[str, ActionFile])
        self.dividends: Shelf[dict[date, dict[str, Dividend]]]
        self.dividends = self.shelf("dividends", dict[date, dict[str, Dividend]])
        self.ex_dates: Shelf[dict[str, list[date]]] = self.shelf("ex-dates", dict[str, list[date]])
        self.earlier_holdings: Shelf[dict[str, list[tuple[date, dict[str, Holding]]]]]
        self.earlier_holdings = self.shelf("holdings", dict[str, list[tuple[date, dict[str, Holding]]]])
        self.filed: Shelf[dict[str, list[Filed]]] = self.shelf("filed", dict[str, list[Filed]])
        self.late: Shelf[dict[int, list[Late]]] = self.shelf("late", dict[int, list[Late]])
        self.review_closes: Shelf[dict[date, MarketClose]] = self.shelf("closes", dict[date, MarketClose])

    def shelf(self, name: str, page_type: Any, *, published: bool = False) -> Shelf[Any]:
        """A register that is saved and loaded with the state. Hindsight leaves a `published` one as it is."""
        if name not in self._shelves:
            self._shelves[name] = Shelf(name, page_type, self.pages, dict)
        return self._shelves[name]

    @cached_property
    def book(self) -> Book:
        return cast(Book, from_json(self.pages.get("book") or b"{}", Book))

    @cached_property
    def prices(self) -> PriceBook:
        return PriceBook(self.book.prices)

    @cached_property
    def tables(self) -> dict[str, MemberTable]:
        tables: dict[str, MemberTable] = defaultdict(MemberTable)
        for code, issue in self.book.issues.items():
            for members, holding in issue.holdings.items():
                tables[members].put(code, self.prices.slot(code), holding.stake)
        return tables

    def encoded(self) -> dict[str, bytes]:
        """Every page that may have changed since this state was loaded."""
        pages = {"core": to_json(self.core)}
        if "book" in self.__dict__:
            self.book.prices = self.prices.saved()
            pages["book"] = to_json(self.book)
        for shelf in self._shelves.values():
            pages |= shelf.encoded()
        return pages

    def fork(self) -> "State":
        """A copy that can be run forward without touching this one."""
        copy = State(self.fetch, Overlay(self.encoded(), self.pages))
        copy.waiting_prices = dict(self.waiting_prices)
        return copy

    def next_open_day(self) -> date | None:
        """None until an index is defined."""
        if self.core.last_closed:
            return self.calendar.next(self.core.last_closed)
        starts = [i.definition.start_date or i.definition.base_date for i in self.core.indices.values()]
        return self.calendar.on_or_after(min(starts)) if starts else None

    def is_closed(self, day: date) -> bool:
        return self.core.last_closed is not None and day <= self.core.last_closed

    def first_open_when_recorded(self, position: int, day: date) -> date:
        """`day`, or the first business day after it that was still open when `position` was written."""
        if not self.core.first_day or position < (self.day_file(self.core.first_day).seal or 0):
            return day
        day = max(day, self.core.first_day)
        while (seal := self.day_file(day).seal) and seal < position:
            day = self.calendar.next(day)
        return day

    def day_file(self, day: date) -> DayFile:
        return self.days[str(day.year)].get(day) or DayFile()

    def opened_day_file(self, day: date) -> DayFile:
        return self.days[str(day.year)].setdefault(day, DayFile())

    def price_event(self, position: int) -> DayPrices:
        return self.waiting_prices.get(position) or cast(DayPrices, self.fetch(position))

    def action_file(self, action_id: str) -> ActionFile | None:
        return self.actions[bucket(action_id)].get(action_id)

    def position_of(self, action: ActionAnnounced) -> int:
        return self.actions[bucket(action.id)][action.id].position

    def original_file(self, action_id: str) -> ActionFile:
        file = self.actions[bucket(action_id)][action_id]
        return file if file.original == action_id else self.original_file(file.original)

    def file_action(self, file: ActionFile) -> None:
        self.actions[bucket(file.action.id)][file.action.id] = file

    def dividend(self, code: str, ex_date: date) -> Dividend | None:
        by_code = self.dividends[month_key(ex_date)].get(ex_date)
        return by_code.get(code) if by_code else None

    def file_dividend(self, row: DividendRow) -> None:
        code, ex_date = row.notice.code, row.notice.ex_date
        by_code = self.dividends[month_key(ex_date)].setdefault(ex_date, {})
        if code in by_code:
            by_code[code].rows.append(row)
        else:
            by_code[code] = Dividend([row])
            self.ex_dates[_code_bucket(code)].setdefault(code, []).append(ex_date)

    def ex_dates_of(self, code: str) -> list[date]:
        """Those of an issue's dividends, in the order of recording."""
        return self.ex_dates[_code_bucket(code)].get(code, [])

    def dividends_from(self, day: date) -> Iterator[tuple[date, Dividend]]:
        """With their ex-dates, from the start of the day's month on."""
        for month in self.dividends.all_keys():
            if month >= month_key(day):
                for ex_date, by_code in self.dividends[month].items():
                    yield from ((ex_date, dividend) for dividend in by_code.values())

    def note_holdings(self, day: date, until_then: dict[str, dict[str, Holding]]) -> None:
        """By code, what the issues that changed on `day` were held in before."""
        page = self.earlier_holdings[str(day.year)]
        for code, held in until_then.items():
            page.setdefault(code, []).append((day, held))

    def review_close(self, day: date) -> MarketClose | None:
        return self.review_closes[day.isoformat()].get(day)

    def indices_of(self, members: str) -> dict[str, Index]:
        """The indices that read a list of members."""
        indices = self.core.indices
        names = TOPIX_FAMILY if members == TOPIX else (members,)
        return {name: indices[name] for name in names if name in indices}

    def add_index(self, name: str, index: Index) -> None:
        indices = self.core.indices | {name: index}
        self.core.indices = {name: indices[name] for name in sorted(indices, key=display_order)}

    def rulebook(self, index: str, day: date) -> RulebookRecorded:
        return self.core.rulebooks[self.core.indices[index].edition_on(day)]

    def list_rulebook(self, members: str, day: date) -> RulebookRecorded | None:
        """The edition that governs a list: its index's, or for TOPIX that of the first view defined."""
        if members in self.core.indices:
            return self.rulebook(members, day)
        views = (index for index in self.core.indices if members == TOPIX == view_of(index).members)
        return next((self.rulebook(index, day) for index in views), None)

    def tax_rate(self, day: date) -> Decimal:
        rates = self.core.tax_rates
        return rates[max(start for start in rates if start <= day)]

    def split_factor(self, code: str, after: date, through: date) -> Fraction | int:
        """The product of the applied splits with an ex-date after `after`, up to `through`."""
        factor: Fraction | int = 1
        for ex_date, ratio in self.book.splits.get(code, ()):
            if after < ex_date <= through:
                factor *= Fraction(ratio)
        return factor

    def holdings_changes(self, code: str, first: date, last: date) -> list[tuple[date, dict[str, Holding]]]:
        """The days from `first` to `last` on which an issue changed, each with its holdings until then."""
        return [
            change
            for year in range(first.year, last.year + 1)
            for change in self.earlier_holdings[str(year)].get(code, ())
            if change[0] >= first
        ]

    def note_late(self, late: Late | None) -> None:
        if late:
            self.late[str(late.position // 10_000)].setdefault(late.position, []).append(late)

    def late_at(self, position: int) -> list[Late]:
        return self.late[str(position // 10_000)].get(position, [])

    def late_since(self, position: int) -> list[Late]:
        pages = [self.late[key] for key in self.late.all_keys() if int(key) >= position // 10_000]
        by_position = {at: lates for page in pages for at, lates in page.items() if at > position}
        return [late for at in sorted(by_position) for late in by_position[at]]

    def keep_for_reviews(self, day: date) -> None:
        """Keeps the market as it stands, if `day` is a base date."""
        if day.month in _REVIEW_BASE_MONTHS and day == self.calendar.last_of_month(day.year, day.month):
            self.review_closes[day.isoformat()].setdefault(day, self.market_close(day))

    def market_close(self, day: date) -> MarketClose:
        listed = {code: issue for code, issue in self.book.issues.items() if not issue.delisted}
        prices = dict.fromkeys(listed, 0) | dict(
            zip(self.prices.codes, self.prices.last.tolist(), strict=False)
        )
        first_listed = {code: self.book.issues[code].listed_on for code in self.book.successors}
        return MarketClose(day, listed, prices, dict(self.book.successors), first_listed)
