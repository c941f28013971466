"""Turns the price rows of one import into one columnar event a day."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from msgspec import Struct, field

from commands.importing.results import FileReading, PriceTable
from commands.writing.repeats import Grounds, grounds_needed
from commands.writing.write import Draft
from ledger.columns import Column, Integers, code_key, codes_of, pack, unpack
from ledger.entries import Fact, Source
from ledger.errors import Problem
from ledger.events import CalendarCorrected, DayPrices, File, FilesRead, PricesCorrected, PricesRecorded
from ledger.limits import PRICE_SCALE
from ledger.numbers import text
from ledger.prices import latest_limits, latest_prices, row_steps
from projections.cache.progress import reported
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.queries.log import price_files
from projections.rules import price_limits
from projections.rules.arithmetic import as_price

_MOST_PROBLEMS = 1_000
_MANY_EVENTS = 3
_MOST_DAYS_UNTRADED = 366


class _Rows(Struct):
    """One day's rows, as parallel columns."""

    codes: Integers
    closes: Integers
    quotes: Integers
    rows: Integers
    files: Integers
    lower_limits: Integers
    upper_limits: Integers
    untraded: Integers

    def only(self, chosen: np.ndarray) -> "_Rows":
        return _Rows(*(getattr(self, name)[chosen] for name in self.__struct_fields__))


def was_a_business_day(state: State, day: date) -> bool:
    """The calendar that the sealed days were counted in keeps its mistakes, so a correction is looked for."""
    if state.is_closed(day):
        for _, row in reversed(fact_index.lookup(state, CalendarCorrected, "")):
            if row.date == day:
                return row.business_day
    return state.calendar.is_business_day(day)


class PriceOutcome(Struct):
    """What became of an import's prices. `corrected` and `superseded` hold the codes that changed, by day.

    `set_back` has those that return to a price which had been replaced, with the position of the one that gives way.
    `overwritten` has those that do not, since they repeat an earlier version of their own file.
    `off_the_tick` has the first close of each issue with a fraction that no tick allows.
    """

    recorded: int = 0
    known: int = 0
    too_early: int = 0
    corrected: dict[date, list[str]] = field(default_factory=dict)
    superseded: dict[date, list[str]] = field(default_factory=dict)
    set_back: dict[tuple[date, int], list[str]] = field(default_factory=dict)
    overwritten: dict[tuple[date, int], list[str]] = field(default_factory=dict)
    last_day: date | None = None
    problems: list[Problem] = field(default_factory=list)
    off_the_tick: dict[str, tuple[date, int]] = field(default_factory=dict)


class PriceImport:
    """Adds an import's prices to a write.

    Where they are given to mend the history, `mends_from` is the first day that they may change.
    """

    def __init__(self, write: Draft, files: Sequence[FileReading], mends_from: date | None = None) -> None:
        self._write, self._state, self._mends_from = write, write.state, mends_from
        self._needed = grounds_needed("prices", is_mending=mends_from is not None)
        self._files = [File(file.name, file.sha256) for file in files if file.prices]
        self._tables = [file.prices for file in files if file.prices]
        self._files_at: int | None = None
        self._packed: dict[str, tuple[Integers, Column]] = {}
        self._ratios: dict[int, dict[str, str]] = defaultdict(dict)
        self._previous: dict[int, dict[str, int]] = defaultdict(dict)
        self._rights: dict[int, dict[str, str]] = defaultdict(dict)
        self._keeps_hints = self._state.core.format > 1  # Format 1 has no place for the newer ones.
        self._whole_market = np.array(
            [file.whole_market and self._keeps_hints for file in files if file.prices]
        )
        self._has_limits = self._keeps_hints and any(table.lower_limits is not None for table in self._tables)
        for table in self._tables:
            for (ordinal, code), ratio in table.rights_ratios.items() if self._keeps_hints else ():
                self._rights[ordinal][code] = ratio
            for (ordinal, code), ratio in table.split_ratios.items():
                self._ratios[ordinal][code] = ratio
            for (ordinal, code), close in table.previous_closes.items():
                self._previous[ordinal][code] = close
        self.outcome = PriceOutcome()

    def run(self) -> PriceOutcome:
        first, last = self._state.core.calendar_span
        for day, rows in self._by_day():
            if not first <= day <= last:
                self._refuse(rows, f"{day} lies beyond the calendar, {first} to {last}", "check the year")
            elif not (self._state.calendar.is_business_day(day) or was_a_business_day(self._state, day)):
                fix = "check the date" + "; if the exchange was open, record a calendar correction" * (
                    day.weekday() < 5
                )
                priced = rows.only((rows.closes > 0) | (rows.quotes > 0))
                self._refuse(priced, f"{day} is a holiday, so it has no prices", fix)
            else:
                self._add(day, self._new_rows(day, self._one_for_each_code(day, self._as_traded(day, rows))))
        return self.outcome

    def _by_day(self) -> Iterator[tuple[date, _Rows]]:
        if not any(len(table.days) for table in self._tables):
            return
        table = self._tables[0] if len(self._tables) == 1 else _joined(self._tables)
        ends, days = np.cumsum([len(part.days) for part in self._tables]), table.days
        order = None
        if (days[1:] < days[:-1]).any():
            offsets = days - days.min()  # numpy sorts 16-bit keys in linear time.
            order = (offsets.astype(np.uint16) if offsets.max() < 1 << 16 else offsets).argsort(kind="stable")
            days = days[order]
        starts = [0, *(np.flatnonzero(days[1:] != days[:-1]) + 1).tolist(), len(days)]
        spans = pairwise(starts)
        for start, end in reported(spans, self._write.history.progress, "Packing prices", len(starts) - 1):
            chosen = slice(start, end) if order is None else order[start:end]
            none = np.zeros(end - start, np.int64)
            files = none if len(ends) == 1 else np.asarray(ends.searchsorted(np.r_[chosen], side="right"))
            quotes, lower, upper, untraded = (
                none if column is None else column[chosen]
                for column in (table.quotes, table.lower_limits, table.upper_limits, table.untraded)
            )
            rows = table.rows[chosen].astype(np.int64)
            yield (
                date.fromordinal(int(days[start])),
                _Rows(table.codes[chosen], table.closes[chosen], quotes, rows, files, lower, upper, untraded),
            )

    def _as_traded(self, day: date, rows: _Rows) -> _Rows:
        """A close with no volume is no trade if it repeats the ledger's last. One that is recorded already stands."""
        if not len(places := np.flatnonzero(rows.untraded)):
            return rows
        rows.closes = rows.closes.copy()
        is_recorded = self._closes_on(day, rows.codes[places]) == rows.untraded[places]
        rows.closes[places[is_recorded]] = rows.untraded[places[is_recorded]]
        places = places[~is_recorded & (rows.closes[places] > 0)]
        for days_back in range(1, _MOST_DAYS_UNTRADED):
            if not len(places):
                break
            last = self._closes_on(day - timedelta(days_back), rows.codes[places])
            rows.closes[places[last == rows.closes[places]]] = 0
            places = places[last == 0]
        return rows

    def _closes_on(self, day: date, wanted: Integers) -> Integers:
        return _on_record(wanted, list(map(self._state.price_event, self._state.standing_prices(day))))[1]

    def _one_for_each_code(self, day: date, rows: _Rows) -> _Rows:
        """A blank gives way to a figure. Two different figures are refused."""
        if (rows.codes[1:] > rows.codes[:-1]).all():
            return rows
        rows = rows.only(np.lexsort((-rows.closes, rows.codes)))
        firsts = np.flatnonzero(np.r_[True, rows.codes[1:] != rows.codes[:-1]])
        kept = rows.only(firsts)
        if len(firsts) == len(rows.codes):
            return kept
        kept.quotes = np.maximum.reduceat(rows.quotes, firsts)
        kept.lower_limits = np.maximum.reduceat(rows.lower_limits, firsts)
        kept.upper_limits = np.maximum.reduceat(rows.upper_limits, firsts)
        group = firsts.searchsorted(np.arange(len(rows.codes)), side="right") - 1
        for given, taken in ((rows.closes, kept.closes[group]), (rows.quotes, kept.quotes[group])):
            for place in np.flatnonzero((given > 0) & (given != taken))[:_MOST_PROBLEMS].tolist():
                other = np.flatnonzero((rows.codes == rows.codes[place]) & (given == taken[place]))[0]
                cause = (
                    f"{codes_of(rows.codes[[place]])[0]} has two different prices for {day}: "
                    f"{text(as_price(int(given[place])))} here, and {text(as_price(int(given[other])))} in "
                    f"{self._files[rows.files[other]].name}, row {rows.rows[other]}"
                )
                self._refuse(rows.only(np.array([place])), cause, "keep one; record a correction on its own")
        return kept

    def _new_rows(self, day: date, rows: _Rows) -> _Rows:
        record, closed = self._state.day_record(day), self._state.is_closed(day)
        positions = record.prices + record.corrections
        if not positions and not closed:
            return rows
        withdrawn = self._state.core.withdrawn
        last = next((position for position in reversed(positions) if position not in withdrawn), None)
        positions = self._listing_any(rows.codes, day, positions)
        standing = [position for position in positions if position not in withdrawn]
        earlier = [self._state.price_event(position) for position in standing]
        listed, same = _found_in(rows, earlier)
        new = ~same & (listed | (rows.closes > 0) | (rows.quotes > 0) if closed else True)
        if new.any() and self._needed > Grounds.SAME_FILE:
            new &= self._grounds(rows, [p for p in positions if p != last]) >= self._needed
            differs = listed & ~same
            self._note_returns(day, rows.only(differs), new[differs], standing)
        if not closed:
            hinted = {code for event in earlier for code in event.split_ratios or ()}
            fresh_hints = [code_key(code) for code in self._ratios[day.toordinal()] if code not in hinted]
            new |= np.isin(rows.codes, fresh_hints) | (same & self._adds_hints(day, rows, earlier))
        if self._mends_from and day < self._mends_from:
            self.outcome.too_early += int(new.sum())
            new[:] = False
        changed = codes_of(rows.codes[new if closed else new & listed & ~same])
        if changed:
            (self.outcome.corrected if closed else self.outcome.superseded)[day] = changed
        self.outcome.known += int((~new).sum())
        return rows.only(new)

    def _listing_any(self, codes: Integers, day: date, positions: list[int]) -> list[int]:
        """The day's events that give a price for any of the codes. Of a great many, few will."""
        if len(positions) < _MANY_EVENTS:
            return positions
        self._state.read_prices_ahead(day)
        listed = [unpack(self._state.price_event(position).codes) for position in positions]
        owners = np.repeat(positions, list(map(len, listed)))
        found = set(owners[np.isin(np.concatenate(listed), codes)].tolist())
        return [position for position in positions if position in found]

    def _note_returns(self, day: date, rows: _Rows, is_taken: np.ndarray, positions: list[int]) -> None:
        """Notes the changed prices that the day had before: an old download, or a file that was edited back."""
        found = [_found_in(rows, [self._state.price_event(position)]) for position in positions]
        is_back = np.any([same for _, same in found], axis=0) & (rows.closes > 0)
        log = self._write.history.log
        for position, (listed, _) in zip(reversed(positions), reversed(found), strict=True):
            if codes := codes_of(rows.codes[is_back & listed & is_taken]):
                self.outcome.set_back[day, position] = codes
            if (is_refused := is_back & listed & ~is_taken).any():
                names = {f.name for f in price_files(log, log.entry(position)) if f and f not in self._files}
                own = np.isin(rows.files, [n for n, file in enumerate(self._files) if file.name in names])
                if codes := codes_of(rows.codes[is_refused & own]):
                    self.outcome.overwritten[day, position] = codes
            is_back &= ~listed

    def _adds_hints(self, day: date, rows: _Rows, earlier: Sequence[DayPrices]) -> np.ndarray:
        """For each row, whether it brings limits or a rights issue that the day's events lack."""
        hinted = {code for event in earlier for code in event.rights_ratios or ()}
        adds = np.isin(
            rows.codes, [code_key(code) for code in self._rights[day.toordinal()] if code not in hinted]
        )
        if self._has_limits:
            limits = latest_limits(earlier)
            adds |= (_limit_spans(rows) > 0) & ~np.isin(rows.codes, limits[0] if limits else [])
        return adds

    def _grounds(self, rows: _Rows, positions: list[int]) -> np.ndarray:
        """`grounds_of` for whole columns: whether each row's own file gave it before, at one of these positions."""
        again, log = np.zeros(len(rows.codes), bool), self._write.history.log
        for position in positions:
            entry = log.entry(position)
            assert isinstance(entry.event, DayPrices)
            sources = set(price_files(log, entry))
            from_them = np.isin(rows.files, [n for n, file in enumerate(self._files) if file in sources])
            again |= _found_in(rows, [entry.event])[1] & from_them
        return np.where(again, Grounds.SAME_FILE, Grounds.OTHER_FILE)

    def _add(self, day: date, rows: _Rows) -> None:
        if not len(rows.codes):
            return
        several = len(self._files) > 1 and (rows.files != rows.files[0]).any()
        if several and self._files_at is None:
            self._files_at = self._write.add(Fact(FilesRead(tuple(self._files))))
        kind = PricesCorrected if self._state.is_closed(day) else PricesRecorded
        spans = _limit_spans(rows) if self._has_limits else None
        has_limits = spans is not None and spans.any()
        event = kind(
            day,
            self._pack("codes", rows.codes),
            pack(rows.closes),
            pack(row_steps(rows.rows)),
            pack(rows.quotes) if rows.quotes.any() else None,
            self._files_at if several else None,
            self._pack("files", rows.files) if several else None,
            self._ratios.get(day.toordinal()) or None,
            self._previous.get(day.toordinal()) or None,
            self._rights.get(day.toordinal()) or None,
            pack(rows.lower_limits) if has_limits else None,
            pack(spans) if spans is not None and has_limits else None,
            bool(self._whole_market.any() and self._whole_market[rows.files].any()) or None,
        )
        if event.closes.unit % PRICE_SCALE:
            self._note_closes_off_the_tick(day, rows)
        file = self._files[rows.files[0]]
        self._write.add(
            Fact(event, None if several else Source(file.name, file.sha256, int(rows.rows.min())))
        )
        self.outcome.recorded += len(rows.codes)
        self.outcome.last_day = day

    def _note_closes_off_the_tick(self, day: date, rows: _Rows) -> None:
        if len(places := price_limits.on(day).off_the_tick(rows.closes)):
            places = places[rows.closes[places] % PRICE_SCALE > 0]
            for code, close in zip(codes_of(rows.codes[places]), rows.closes[places].tolist(), strict=True):
                self.outcome.off_the_tick.setdefault(code, (day, close))

    def _pack(self, name: str, values: Integers) -> Column:
        """For columns that are mostly the same as the day before."""
        if name not in self._packed or not np.array_equal(self._packed[name][0], values):
            self._packed[name] = values, pack(values)
        return self._packed[name][1]

    def _refuse(self, rows: _Rows, cause: str, fix: str) -> None:
        """One problem for each file, at its first such row."""
        for number in np.unique(rows.files).tolist():
            lines = rows.rows[rows.files == number]
            more = f" (and {len(lines) - 1:,} more rows of that day)" if len(lines) > 1 else ""
            if len(self.outcome.problems) < _MOST_PROBLEMS:
                self.outcome.problems.append(
                    Problem(self._files[number].name, int(lines.min()), cause + more, fix)
                )


def _limit_spans(rows: _Rows) -> Integers:
    """0 unless a row has both limits, in order."""
    return np.where(rows.lower_limits > 0, (rows.upper_limits - rows.lower_limits).clip(min=0), 0)


def _joined(tables: Sequence[PriceTable]) -> PriceTable:
    def column(name: str) -> Any:
        parts = [getattr(table, name) for table in tables]
        if all(part is None for part in parts):
            return None
        return np.concatenate(
            [0 * t.closes if part is None else part for t, part in zip(tables, parts, strict=True)]
        )

    names = "days", "codes", "closes", "rows", "quotes", "lower_limits", "upper_limits", "untraded"
    return PriceTable(**{name: column(name) for name in names})


def _on_record(wanted: Integers, events: Sequence[DayPrices]) -> tuple[np.ndarray, Integers, Integers]:
    """For each code: whether the events list it, and the close and the quote that they end on, or else 0."""
    if not events:
        none = np.zeros(len(wanted), np.int64)
        return none > 0, none, none
    codes, closes, quotes = latest_prices(events)
    places = codes.searchsorted(wanted).clip(max=len(codes) - 1)
    listed = codes[places] == wanted
    return listed, closes[places] * listed, quotes[places] * listed


def _found_in(rows: _Rows, events: Sequence[DayPrices]) -> tuple[np.ndarray, np.ndarray]:
    """For each row: whether the events list its code, and whether they end on the same figures."""
    listed, closes, quotes = _on_record(rows.codes, events)
    return listed, listed & (closes == rows.closes) & (quotes == rows.quotes)
