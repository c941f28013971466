"""Where things are in the log, held in memory by a reader that answers many questions."""

from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import date as Date
from datetime import datetime
from functools import partial

from msgspec import Struct

from ledger import events
from ledger.entries import Entry
from projections.cache.reader import Reader
from projections.engine.state.records import Adjustment, Payout
from projections.queries.event_filter import EventFilter, Facet, facets
from projections.queries.log import LoggedEvent, logged, price_events, repriced_by
from projections.queries.mentions import Rectified, rectified
from projections.rules.calendar import DAY

_DAYS_AT_ONCE = 250


class Point(Struct, frozen=True, gc=False):
    """One close, precise enough to draw and no more. `adjusted` says that a base moved."""

    date: Date
    position: int
    levels: tuple[float, ...]
    bases: tuple[float, ...]
    adjusted: bool


class Write(Struct, frozen=True, gc=False):
    """Events that were appended together."""

    first: int
    last: int
    time: datetime
    actor: str


class _Closes:
    """An index's closes, packed, since thousands of indices have millions of them."""

    def __init__(self) -> None:
        self.positions: list[int] = []
        self.figures = array("d")
        self.adjusted = bytearray()
        self._last_bases: object = None

    def add(self, position: int, figures: events.Figures) -> None:
        self.figures.extend(map(float, (*figures.levels, *figures.bases)))
        self.adjusted.append(self._last_bases not in (None, figures.bases))
        self.positions.append(position)  # Last, so that a reader on another thread finds a whole close.
        self._last_bases = figures.bases

    def point(self, number: int, day: Date) -> Point:
        figures = tuple(self.figures[6 * number : 6 * number + 6])
        return Point(day, self.positions[number], figures[:3], figures[3:], bool(self.adjusted[number]))


class Catalogue:
    """The log's events by facet, and each index's closes. It only grows, so it serves every earlier position too."""

    def __init__(self) -> None:
        self.size = 0
        self.writes: list[Write] = []
        self._dates: list[Date | None] = [None]
        self._days: dict[Date | None, Date | None] = {}  # One object for each day.
        self._positions: dict[Facet, array[int]] = defaultdict(partial(array, "I"))
        self._priced: dict[Date, list[int]] = defaultdict(list)
        self._rectified: dict[int, Rectified] = {}
        self._closes: dict[str, _Closes] = defaultdict(_Closes)
        self._sealed_days: dict[int, Date] = {}
        # Packed, since a full market has hundreds of thousands of these. A day is its ordinal.
        self._first_applied = array("I", [0])
        self._applied_again: dict[int, list[Date]] = defaultdict(list)
        self._touched: dict[str, array[int]] = defaultdict(partial(array, "I"))  # Position, day, cause.
        self._causes: list[str] = []
        self._traced_through = Date.min

    def catch_up(self, reader: Reader) -> bool:
        """Tells whether it is done. A reader keeps each day that it reads, so a long history takes several."""
        for entry in reader.log.entries(self.size + 1, reader.known):
            self._file(reader, entry)
            self.size = entry.position
        days = reader.closed_days(self._traced_through + DAY)
        for day in days[:_DAYS_AT_ONCE]:
            self._trace(reader, day)
            self._traced_through = day
        return len(days) <= _DAYS_AT_ONCE

    def points(self, index: str, known: int, first: Date | None, last: Date | None) -> list[Point]:
        closes, day_of = self._closes.get(index) or _Closes(), self._sealed_days.__getitem__
        start = bisect_left(closes.positions, first or Date.min, key=day_of)
        end = bisect_right(closes.positions, last or Date.max, key=day_of)
        numbers = range(start, min(end, bisect_right(closes.positions, known)))
        return [closes.point(number, day_of(closes.positions[number])) for number in numbers]

    def find(self, known: int, wanted: EventFilter) -> Sequence[int]:
        """The positions of the wanted events, in log order. It does not file each day's prices under their issues."""
        assert not (wanted.code and wanted.daily_prices)
        last = known if wanted.last_position is None else min(known, wanted.last_position)
        found: Sequence[int] = range(max(wanted.first_position, 1), last + 1)
        if clauses := wanted.clauses():
            having = ({at for facet in clause for at in self.filed_under(last, *facet)} for clause in clauses)
            found = sorted(at for at in set.intersection(*having) if at >= wanted.first_position)
        if wanted.first_date or wanted.last_date:
            found = [at for at in found if wanted.covers(self._dates[at])]
        return found

    def filed_under(self, known: int, facet: str, value: str) -> list[int]:
        """The positions of the events that have one facet, in log order."""
        positions = self._positions.get((facet, value), ())
        return list(positions[: bisect_right(positions, known)])

    def logged(self, entry: Entry) -> LoggedEvent:
        """An entry, described as `log` describes it."""
        return logged(entry, self._rectified.get(entry.position))

    def date_of(self, position: int) -> Date | None:
        return self._dates[position]

    def applied(self, position: int, through: Date | None) -> list[Date]:
        """The closed days on which a fact took effect."""
        first = self._first_applied[position] if position < len(self._first_applied) else 0
        days = [Date.fromordinal(first), *self._applied_again.get(position, [])] if first else []
        return [day for day in days if through and day <= through]

    def touched(self, code: str, through: Date | None) -> list[tuple[int, Date, str]]:
        """The position, day and cause of each adjustment of an issue."""
        packed = self._touched.get(code, ())[:]
        days, causes = map(Date.fromordinal, packed[1::3]), map(self._causes.__getitem__, packed[2::3])
        return [
            line for line in zip(packed[::3], days, causes, strict=True) if through and line[1] <= through
        ]

    def write_of(self, position: int) -> Write:
        return self.writes[bisect_left(self.writes, position, key=lambda write: write.last)]

    def _file(self, reader: Reader, entry: Entry) -> None:
        event = entry.event
        if not self.writes or entry.position > self.writes[-1].last:
            self.writes.append(Write(entry.position, entry.write_end, entry.time, entry.actor))
        self._dates.append(self._days.setdefault(event.day, event.day))
        self._first_applied.append(0)
        repriced: list[str] = []
        if isinstance(event, events.HistoryRectified):
            self._rectified[entry.position] = rectified(reader.log, reader.state, entry.position)
        elif isinstance(event, events.DayPrices):
            repriced = repriced_by(event, price_events(reader.log, self._priced[event.date]))
            self._priced[event.date].append(entry.position)
        for facet in facets(entry, repriced, self._rectified.get(entry.position)):
            self._positions[facet].append(entry.position)
        if isinstance(event, events.DayClosed):
            self._sealed_days[entry.position] = event.date
            for figures in event.figures:
                self._closes[figures.index].add(entry.position, figures)

    def _trace(self, reader: Reader, day: Date) -> None:
        lines = reader.journal.lines(day)
        touching: list[Adjustment | Payout] = [*lines.adjustments, *lines.payouts]
        for position in {*lines.applied, *(line.position for line in touching)}:
            if self._first_applied[position]:
                self._applied_again[position].append(day)
            else:
                self._first_applied[position] = day.toordinal()
        for code, position, cause in dict.fromkeys((t.code, t.position, t.cause) for t in touching):
            if cause not in self._causes:
                self._causes.append(cause)
            self._touched[code].extend(array("I", (position, day.toordinal(), self._causes.index(cause))))
