"""All that the fold knows at one position of the log."""

from bisect import bisect_left
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import cast

from msgspec.structs import replace

from ledger.events import (
    AnyEvent,
    DayPrices,
    RulebookRecorded,
)
from projections.engine.paging.paged_map import (
    Copied,
    Overlay,
    Pages,
    encoded,
)
from projections.engine.paging.snapshots import Thinning
from projections.engine.state.archive import Archive
from projections.engine.state.book import Book
from projections.engine.state.member_table import MemberTables
from projections.engine.state.prices import PriceBook
from projections.engine.state.records import (
    Core,
    Index,
    MarketClose,
    Rectification,
)
from projections.engine.state.source import PriceEvents, Source
from projections.rules.calculations import Rules, rules_of
from projections.rules.calendar import Calendar
from projections.rules.review_kinds import BASE_MONTHS
from projections.rules.views import Cut, View, Views, cut_of, display_order


class State(Archive):
    """The indices and the market as they stand, and the archive behind them.

    `fetch` gives the event at a position, for prices and for hindsight.
    """

    WHOLE_PAGES = ("core", "book")

    def __init__(self, fetch: Source, pages: Pages | None = None, *, is_copy: bool = False) -> None:
        super().__init__(pages, is_copy=is_copy)
        self.fetch = fetch
        self.prices_in_memory = PriceEvents()
        self.reporter: Callable[[State, int, AnyEvent], None] | None = None
        """It is shown each fact of the log just before that is taken in. A copy of the state has none."""
        self.keeps_review_closes = True
        """False for a replay that will come to no review."""
        self._load_whole_pages()

    def _load_whole_pages(self) -> None:
        before: Core | None = self.__dict__.get("core")
        self.core: Core = self._whole_page("core", Core)
        if before is None or (before.holidays, before.calendar_span) != (
            self.core.holidays,
            self.core.calendar_span,
        ):
            self.calendar = Calendar(self.core.holidays, self.core.calendar_span[1])
        book, prices = self.__dict__.pop("book", None), self.__dict__.pop("prices", None)
        if prices and prices.take_back(self.book.prices):
            self.prices = prices
        self.note_definitions()
        if book and "tables" in self.__dict__:
            self.tables.follow(book.issues, self.book.issues, self.prices.slot)

    def _whole_pages(self) -> dict[str, bytes | Copied]:
        pages: dict[str, bytes | Copied] = {"core": encoded(self.core)}
        if "book" in self.__dict__:
            self.book.prices = self.prices.saved()
            pages["book"] = self.book.copy()
        return pages

    @cached_property
    def book(self) -> Book:
        return cast(Book, self._whole_page("book", Book))

    @cached_property
    def prices(self) -> PriceBook:
        return PriceBook(self.book.prices)

    @cached_property
    def tables(self) -> MemberTables:
        tables = MemberTables(self.views)
        tables.follow({}, self.book.issues, self.prices.slot)
        return tables

    def fork(self, *, is_brief: bool = False) -> "State":
        """A copy that can be run forward without touching this one.

        A brief one copies only the pages that it reads, and must be done with before this state changes.
        """
        pages = self._lent_pages() if is_brief else Overlay(self.encoded(), self.pages)
        copy = State(self.fetch, pages, is_copy=True)
        copy.prices_in_memory = self.prices_in_memory.copy()
        copy._free_ids = set(self._free_ids)
        if is_brief and copy.book.issues:  # Once the book is loaded, the tables follow it when it goes back.
            copy.tables = self.tables.copied()
        return copy

    def take_snapshot(self, position: int) -> None:
        """Makes the last close one that can be gone back to, if the plan wants that."""
        assert self.core.last_closed is not None
        day, as_published = self.core.last_closed, not self.is_running_again
        self._snapshot_if_wanted(day, self.calendar.next(day), position, as_published=as_published)

    def expect_closes_through(self, day: date) -> None:
        """Announces a long run of days, so that it takes no more snapshots than will be kept."""
        self.plan = Thinning(day)

    def at_or_before(self, position: int) -> "State":
        """Another state: this one as it was at some close up to `position`, or the empty one."""
        return State(self.fetch, self._pages_by(position), is_copy=True)

    def next_open_day(self) -> date | None:
        """The next day to close, or None until an index is defined."""
        if self.core.last_closed:
            return self.calendar.next(self.core.last_closed)
        starts = [i.definition.day for i in self.core.indices.values()]
        return self.calendar.on_or_after(min(starts)) if starts else None

    def last_priced_day(self, today: date) -> date | None:
        """The last open business day, up to `today`, that has prices on record."""
        first = self.next_open_day()
        days = (day for day, _ in self.day_records(first, today, newest_first=True)) if first else ()
        return next((d for d in days if self.price_positions(d) and self.calendar.on_or_after(d) == d), None)

    def is_closed(self, day: date) -> bool:
        return self.core.last_closed is not None and day <= self.core.last_closed

    def first_open_when_recorded(self, position: int, day: date) -> date:
        """`day`, or the first business day after it that was still open when `position` was written."""
        if self.rules.reviews_read_corrections and position not in self.backdated_facts:
            return day
        if not self.core.first_day or position < (self.day_record(self.core.first_day).seal or 0):
            return day
        day = max(day, self.core.first_day)
        while (seal := self.day_record(day).seal) and seal < position:
            day = self.calendar.next(day)
        return day

    def price_event(self, position: int) -> DayPrices:
        return self.prices_in_memory.get(position) or cast(DayPrices, self.fetch(position))

    def price_positions(self, day: date) -> list[int]:
        """The events that give a day's prices. A correction counts once a rectification has taken it up."""
        record, withdrawn = self.day_record(day), self.core.withdrawn
        counted = record.prices
        if record.corrections:
            counted = counted + [p for p in record.corrections if p in self.core.corrections_taken_up]
        return [position for position in counted if position not in withdrawn] if withdrawn else counted

    def standing_prices(self, day: date) -> list[int]:
        """The positions of all a day's prices that are not withdrawn, with the corrections that do not count yet."""
        record = self.day_record(day)
        return [at for at in record.prices + record.corrections if at not in self.core.withdrawn]

    def read_prices_ahead(self, day: date) -> None:
        if not all(map(self.prices_in_memory.get, self.day_record(day).prices)):
            self.prices_in_memory.read_ahead(
                self.fetch,
                lambda span: (p for _, record in self.day_records(day, day + span) for p in record.prices),
            )

    def price_events(self, day: date) -> list[DayPrices]:
        return list(map(self.price_event, self.price_positions(day)))

    def note_rectification(self, position: int, rectification: Rectification) -> None:
        self._rectifications["all"][position] = rectification
        self.note_definitions()

    def indices_of(self, list_id: str) -> dict[str, Index]:
        """The indices that read a list of members."""
        indices = self.core.indices
        return {name: indices[name] for name in self.views.names_in(list_id) if name in indices}

    @cached_property
    def views(self) -> Views:
        return Views(self._cuts())

    @property
    def reads_sectors(self) -> bool:
        """Whether an issue's sector decides anything: a sub-index's members, or a rule's candidates."""
        return self.views.reads_sectors or any(
            index.definition.sector for index in self.core.indices.values()
        )

    def view_of(self, index: str, day: date | None = None) -> View:
        """What an index holds of which list. With `day`, as it was defined when that day was published."""
        if day and self.rectifications and (cuts := self._cuts(day)) != self.views.cuts:
            return Views(cuts)[index]
        return self.views[index]

    def _cuts(self, day: date = date.max) -> dict[str, Cut]:
        """The definitions that were dropped are among them, since a question may be about an earlier position."""
        changes = list(self.rectifications.values())
        indices = [
            *(index for change in changes for index in change.former_indices.values()),
            *(index for _, index in self.core.dropped_indices),
            *self.core.indices.values(),
            *(
                i
                for r in reversed(changes)
                if r.closed and day <= r.closed
                for i in r.former_indices.values()
            ),
        ]
        rows = {index.definition.index: index.definition for index in indices}
        return {name: cut for name, row in rows.items() if row.parent and (cut := cut_of(row))}

    def note_definitions(self) -> None:
        """Forgets the views, and the tables that are laid out for them, if a sub-index has changed."""
        if "views" in self.__dict__ and self._cuts() != self.views.cuts:
            del self.views
            self.__dict__.pop("tables", None)

    def add_index(self, name: str, index: Index) -> None:
        """Puts an index in its place in the display order. Thousands may come in one write."""
        indices = self.core.indices
        is_placed = (
            not indices or name in indices or display_order(next(reversed(indices))) < display_order(name)
        )
        names = [] if is_placed else list(indices)
        indices[name] = index
        for later in names[bisect_left(names, display_order(name), key=display_order) :]:
            indices[later] = indices.pop(later)
        if "views" in self.__dict__ and name in self.views.cuts:
            self.note_definitions()
        elif "views" in self.__dict__ and index.definition.parent and (cut := cut_of(index.definition)):
            self.views = self.views.extended(name, cut)
            self.__dict__.pop("tables", None)

    def rulebook(self, index: str, day: date) -> RulebookRecorded:
        return self.core.rulebooks[
            (self.core.indices.get(index) or self.index_on(index, day)).edition_on(day)
        ]

    def index_on(self, name: str, day: date) -> Index:
        """An index as it was defined when `day` was published, which a rectification may have changed since."""
        former = [
            (r.closed, r.former_indices[name])
            for r in self.rectifications.values()
            if name in r.former_indices
        ]
        for closed, index in former:
            if closed and day <= closed:
                return index
        return self.core.indices.get(name) or replace(former[-1][1], running=False)

    @property
    def rules(self) -> Rules:
        """The flags of the calculation that the ledger is under."""
        return rules_of(self.core.calculation)

    def list_rulebook(self, list_id: str, day: date) -> RulebookRecorded | None:
        """The edition that governs a list: its index's, or for TOPIX that of the first view defined."""
        if list_id in self.core.indices:
            return self.rulebook(list_id, day)
        return next((self.rulebook(index, day) for index in self.indices_of(list_id)), None)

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

    def review_close(self, day: date) -> MarketClose | None:
        return self._review_closes.peek(day.isoformat()).get(day)

    def keep_for_reviews(self, day: date) -> None:
        """Keeps the market as it stands at a month's last close, which an index defined later may read.

        The close of the month before is dropped, unless it has turned out to be a base date.
        """
        if not self.keeps_review_closes or not self.calendar.ends_month(day):
            return
        self._review_closes[day.isoformat()].setdefault(day, self.market_close(day))
        before = self.calendar.before(day.replace(day=1))
        rules = (index.definition.rebalance or () for index in self.core.indices.values())
        is_read = before.month in BASE_MONTHS or any(day.month in months for months in rules)
        if not is_read and self.review_close(before):
            self._review_closes[before.isoformat()].clear()

    def market_close(self, day: date) -> MarketClose:
        listed = {code: issue for code, issue in self.book.issues.items() if not issue.delisted}
        prices = dict.fromkeys(listed, 0) | dict(
            zip(self.prices.codes, self.prices.last.tolist(), strict=False)
        )
        first_listed = {code: self.book.issues[code].listed_on for code in self.book.successors}
        return MarketClose(day, listed, prices, dict(self.book.successors), first_listed)
