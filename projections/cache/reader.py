"""The ledger as it was known at one position: its seals, and what lay behind each."""

from collections.abc import Iterator
from copy import copy
from datetime import date
from difflib import get_close_matches
from functools import cached_property, lru_cache

from msgspec import Struct
from msgspec.structs import replace

from ledger.errors import LedgerError
from ledger.events import DayClosed, Figures, RulebookRecorded
from ledger.messages import msg
from ledger.numbers import to_scaled
from ledger.prices import price_rows
from projections.cache.history import History
from projections.cache.journal import Journal
from projections.cache.pages import BadCacheError, CachedPages
from projections.engine.scenario import Scenario
from projections.engine.state.member_table import digest_of
from projections.engine.state.records import Holding, Index, Issue
from projections.engine.state.state import State
from projections.rules.arithmetic import AMOUNT_DECIMALS
from projections.rules.calendar import Calendar
from projections.rules.views import default_name, display_order


class Member(Struct, frozen=True, gc=False):
    """A constituent at a close. `shares` are its index shares in the index that was asked for."""

    issue: Issue
    holding: Holding
    shares: int
    price: int
    price_source: str


def require_in_calendar(state: State, day: date) -> None:
    if day > (end := state.core.calendar_span[1]):
        raise LedgerError(
            msg("{day} lies beyond the recorded calendar, which ends on {end}", day=day, end=end)
        )


class Reader:
    """Answers from the ledger as it was known at one position.

    `state` is at the end of the log. A closed day never changes, so it serves any earlier position too.
    """

    is_what_if = False

    def __init__(self, history: History, state: State, known: int | None = None) -> None:
        self.history = history
        self.log = history.log
        self.known = state.core.position if known is None else known
        if self.known < state.core.position and self.known < max(state.rectifications, default=0):
            state = history.replayed(self.known, state)  # A rectification has rewritten what was known then.
        self.state = state
        self.journal = Journal(state)
        self.last_closed = state.core.last_closed
        self._pro_forma: dict[date, DayClosed] = {}
        self._behind: Reader | None = None
        self._sealed_event = lru_cache(maxsize=4)(history.fetch)
        if self.known < state.core.position:
            self.last_closed = next((day for day, _ in self._sealed(newest_first=True)), None)

    @cached_property
    def indices(self) -> dict[str, Index]:
        """The indices that were known.

        One whose definition a rectification left out is among them, since it has sealed days.
        """
        core, changes = self.state.core, self.state.rectifications.values()
        gone = [
            replace(index, running=False) for change in changes for index in change.former_indices.values()
        ]
        since_dropped = [index for position, index in core.dropped_indices if position > self.known]
        known = [i for i in (*gone, *core.indices.values(), *since_dropped) if i.position <= self.known]
        return {i.definition.index: i for i in sorted(known, key=lambda i: display_order(i.definition.index))}

    @cached_property
    def calendar(self) -> Calendar:
        """The calendar without the corrections that came later. The days that were published stay the days."""
        core, holidays = self.state.core, set(self.state.core.holidays)
        for position, day in core.turned_days.items():
            if core.first_day and core.first_day <= day and self.is_closed(day):
                (holidays.discard if self.seal_position(day) else holidays.add)(day)
            elif position > self.known:
                holidays ^= {day}
        return Calendar(holidays, core.calendar_span[1])

    def index(self, name: str) -> Index:
        indices = self.indices
        if name not in indices:
            close = get_close_matches(name, indices, 1)
            hint = (
                msg("Did you mean {close}?", close=close[0])
                if close
                else msg("It has: {listed}", listed=", ".join(indices) or msg("none yet"))
            )
            raise LedgerError(
                msg(
                    "the ledger has no index {name!r} at position {known}. {hint}",
                    name=name,
                    known=self.known,
                    hint=hint,
                )
            )
        return indices[name]

    def name_of(self, index: str) -> str:
        return self.index(index).definition.name or default_name(index)

    def first_day(self, index: str) -> date:
        """The day on which an index starts, or is due to."""
        return self.calendar.on_or_after(self.index(index).definition.day)

    def latest_day(self, index: str) -> date:
        """The last close, or the index's first day if that is still to come."""
        if self.last_closed and index not in self.indices:  # A what-if may define it.
            return self.last_closed
        return max(self.last_closed or date.min, self.first_day(index))

    def about(self, index: str, day: date) -> "Reader":
        """The reader that answers for an index on a day, which for an open day is a pro-forma."""
        self.index(index)
        return self.through(day)

    def index_on(self, name: str, day: date) -> Index:
        """An index as it was defined when that day was published."""
        index = self.index(name)
        return self.state.index_on(name, day) if self.state.rectifications and self.is_closed(day) else index

    def rulebook(self, name: str, day: date) -> RulebookRecorded:
        return self.state.core.rulebooks[self.index_on(name, day).edition_on(day)]

    @property
    def as_recorded(self) -> "Reader":
        """The reader without the days of a pro-forma."""
        return self._behind or self

    def known_state(self) -> State:
        """The state at the known position, to read or to give to a Scenario. The caller must not change it."""
        return self.as_recorded._checked_state

    def scratch_state(self) -> State:
        """A copy of the state at the known position, for a caller that changes it."""
        return Scenario(self.known_state()).state

    @cached_property
    def _checked_state(self) -> State:
        if self.known < self.state.core.position:
            return self.history.replayed(self.known, self.state)
        if isinstance(self.state.pages, CachedPages):
            self.history.require_last_seal(self.state)
        return self.state

    def is_closed(self, day: date) -> bool:
        return self.last_closed is not None and day <= self.last_closed

    def through(self, day: date) -> "Reader":
        """A reader that also has the open days up to `day`, as they would close now."""
        business_day = self.calendar.on_or_before(day)
        if self.is_closed(business_day) or business_day in self._pro_forma:
            return self
        ahead, scenario = copy(self), Scenario(self.known_state())
        ahead.state, ahead._pro_forma, ahead._behind = scenario.state, {}, self.as_recorded
        ahead.journal = Journal(ahead.state)
        ahead.__dict__.pop("indices", None)
        require_in_calendar(ahead.state, day)
        for step in scenario.pro_forma(day):
            ahead.journal.note(step)
            ahead._pro_forma[step.seal.date] = step.seal
        return ahead

    def seal_position(self, day: date) -> int | None:
        position = self.state.day_record(day).seal
        return position if position and position <= self.known else None

    def seal(self, day: date) -> DayClosed | None:
        position = self.seal_position(day)
        if position is None:
            return self._pro_forma.get(day)
        seal = self._sealed_event(position)
        if not isinstance(seal, DayClosed) or seal.date != day:
            raise BadCacheError(f"the cache has lost the seal of {day}")
        return seal

    def closed_days(self, first: date | None = None, last: date | None = None) -> list[date]:
        return [day for day, _ in self._sealed(first or date.min, last or date.max)]

    def seals(self, first: date | None = None, last: date | None = None) -> Iterator[DayClosed]:
        positions = [position for _, position in self._sealed(first or date.min, last or date.max)]
        for entry in self.log.entries_at(positions):
            if not isinstance(entry.event, DayClosed):
                raise BadCacheError("the cache has lost a seal")
            yield entry.event

    def rectified_at(self, day: date) -> int:
        """The position of the rectification that the day started from, or 0."""
        return self.journal.pricing(day).rectified_at if self.state.rectifications and self.seal(day) else 0

    def price_positions(self, day: date) -> list[int]:
        """The events that gave the day's prices when it was closed."""
        record, withdrawn = self.state.day_record(day), self.state.core.withdrawn
        closed_at = self.seal_position(day) or self.known + 1
        return [p for p in record.prices if p < closed_at <= withdrawn.get(p, closed_at)]

    def figures(self, index: str, day: date) -> Figures | None:
        seal = self.seal(day)
        return next((figures for figures in seal.figures if figures.index == index), None) if seal else None

    def last_close(self, index: str, asked: date) -> tuple[date, Figures, str | None]:
        """The close that answers for a date, and why it is another day's, if it is."""
        day = self.calendar.on_or_before(asked)
        record = self.index_on(index, day)
        note = (
            msg("{asked} is not a business day, so this is the close of {day}", asked=asked, day=day)
            if day != asked
            else None
        )
        if record.last_day and record.last_day < day and not record.running:
            day, note = (
                record.last_day,
                msg(
                    "{index} ended on {last_day}, so this is its last close",
                    index=index,
                    last_day=record.last_day,
                ),
            )
        figures = self.figures(index, day)
        if figures is None:
            start = record.definition.day
            why = (
                msg("it starts on {start}", start=start)
                if day < start
                else msg("it could not start: see `pending`")
            )
            raise LedgerError(
                msg("{index} has no figures for {asked}: {why}", index=index, asked=asked, why=why)
            )
        return day, figures, note

    def members(self, index: str, day: date) -> list[Member]:
        """An index's constituents at a close, in the order of their codes, and checked against the day's seal."""
        view, seal, figures = self.state.view_of(index, day), self.seal(day), self.figures(index, day)
        assert seal is not None and figures is not None
        rows = price_rows(map(self.state.price_event, self.price_positions(day)))
        try:
            issues, carried = self.journal.issues(day, view.list_id), self.journal.pricing(day).carried
            listed = {c: i.holdings[view.list_id] for c, i in issues.items() if view.list_id in i.holdings}
            members = []
            for code in sorted(listed):
                if view.holds(index_shares := listed[code].index_shares):
                    price = carried.get(code) or (rows[code].used, "quote" if rows[code].quote else "close")
                    members.append(Member(issues[code], listed[code], view.shares(index_shares), *price))
        except KeyError as error:
            raise BadCacheError(f"the cache has lost part of {day}") from error
        value = sum(member.shares * member.price for member in members)
        digest = digest_of((code, holding.index_shares) for code, holding in listed.items())
        if digest != seal.members[view.list_id] or value != to_scaled(figures.market_value, AMOUNT_DECIMALS):
            raise BadCacheError(f"the cache does not give the seal of {day}")
        return members

    def _sealed(
        self, first: date = date.min, last: date = date.max, *, newest_first: bool = False
    ) -> Iterator[tuple[date, int]]:
        for day, record in self.state.day_records(first, last, newest_first=newest_first):
            if record.seal and record.seal <= self.known:
                yield day, record.seal
