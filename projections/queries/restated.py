"""What the levels would be had every late fact and corrected price been recorded in time. Never stored."""

from collections.abc import Iterator, Sequence
from datetime import date as Date
from decimal import ROUND_HALF_EVEN, Decimal

from ledger import events
from ledger.events import DayClosed, Figures
from ledger.numbers import context, plain
from projections.engine.loop.day import Day, lead_in, rehearse
from projections.engine.loop.intake import take_in
from projections.engine.state.records import Late
from projections.engine.state.state import State
from projections.progress import reported
from projections.queries.corrections import Correction, described, lates_with_those_to_come
from projections.queries.levels import Level, levels_of
from projections.queries.reader import Reader
from projections.rules.arithmetic import basis_points
from projections.rules.calendar import DAY
from projections.rules.views import view_of

# Two bases that move alike keep their ratio to far more digits than this, whatever their own rounding.
_RATIO = context(20, ROUND_HALF_EVEN)


class RestatedLevel(Level, frozen=True, gc=False):
    """The published figures, with the restated ones beside them. `causes` are positions of corrections."""

    restated_level: Decimal | None
    restated_market_value: Decimal | None
    restated_base_market_value: Decimal | None
    gap_bp: Decimal | None
    causes: tuple[int, ...]


def restated(
    reader: Reader, indices: Sequence[str], first: Date | None, last: Date | None
) -> list[RestatedLevel]:
    for index in indices:
        reader.index(index)
    lates = lates_with_those_to_come(reader.frontier())
    blame = _Blame(reader, lates)
    days = _in_time(reader, min(last or Date.max, reader.last_closed or Date.min)) if lates else None
    rows: list[RestatedLevel] = []
    for seal in reader.seals(None if days else first, last):
        day = next(days) if days else None
        theirs = {figures.index: figures for figures in (day.seal if day else seal).figures}
        for figures in seal.figures:
            if indices and figures.index not in indices:
                continue
            other = theirs.get(figures.index)
            causes = blame.causes(day, figures, other) if day else ((), (), ())
            if first is None or seal.date >= first:
                rows += _rows(seal, figures, other, causes)
    return rows


def _in_time(reader: Reader, through: Date) -> Iterator[Day]:
    """The same facts, all recorded before the first close."""
    state, late_calendar = State(reader.history.fetch), set()
    for late in reader.state.late_since(0):
        if isinstance(late.fact, events.CalendarCorrected):
            late_calendar.add(late.position)  # The days that were published stay the days.
    entries = reader.log.entries(1, reader.known)
    for entry in reported(entries, reader.history.progress, "Restating", reader.known):
        if isinstance(entry.event, events.DayPrices):
            state.opened_day_file(entry.event.date).prices.append(entry.position)
        elif not isinstance(entry.event, DayClosed) and entry.position not in late_calendar:
            take_in(state, entry.position, entry.event)
    first = reader.state.core.first_day
    if first:
        lead_in(state, first)
        yield from rehearse(state, through, first=first, depth="figures")


def _rows(
    seal: DayClosed, figures: Figures, other: Figures | None, causes: Sequence[tuple[int, ...]]
) -> Iterator[RestatedLevel]:
    for number, row in enumerate(levels_of(seal.date, figures)):
        yield RestatedLevel(
            row.date,
            row.index,
            row.variant,
            row.level,
            row.market_value,
            row.base_market_value,
            row.constituents,
            other.levels[number] if other else None,
            plain(other.market_value) if other else None,
            plain(other.bases[number]) if other else None,
            basis_points(other.levels[number], row.level) if other else None,
            causes[number],
        )


class _Blame:
    """Names the corrections behind a gap.

    One is at work from the day it was due until it took effect, or until the issue trades again. If the
    bases come apart while it is at work, it stays a cause from then on.
    """

    def __init__(self, reader: Reader, lates: list[Late]) -> None:
        missed = [late for late in lates if late.took_effect is None or late.if_in_time < late.took_effect]
        facts = {row.position: row for row in described(reader.log, missed, None)}
        self._waiting = sorted(missed, key=lambda late: late.if_in_time, reverse=True)
        self._facts: dict[int, Correction] = facts
        self._day: Date | None = None
        self._at_work: list[Late] = []
        self._yesterday: list[Late] = []
        self._lasting: dict[tuple[str, int], set[int]] = {}
        self._gaps: dict[tuple[str, int], Decimal] = {}
        self._held: set[tuple[int, str]] = set()

    def causes(self, day: Day, figures: Figures, other: Figures | None) -> list[tuple[int, ...]]:
        if day.seal.date != self._day:
            self._move_to(day)
        causes = []
        for number in range(3):
            key = figures.index, number
            lasting = self._lasting.setdefault(key, set())
            gap = _RATIO.divide(other.bases[number], figures.bases[number]) if other else Decimal(0)
            if gap != self._gaps.get(key, 1):
                lasting |= self._touching(day, figures.index, self._yesterday + self._at_work, number)
            self._gaps[key] = gap
            now = self._touching(day, figures.index, self._at_work, 0)
            differs = other is None or other.market_value != figures.market_value
            causes.append(tuple(sorted((now if differs else set()) | (lasting if gap != 1 else set()))))
        return causes

    def _move_to(self, day: Day) -> None:
        today, prices = day.seal.date, day.opening.state.prices
        self._day, self._yesterday = today, self._at_work
        self._at_work = [
            late
            for late in self._at_work
            if (
                today < late.took_effect
                if late.took_effect
                else any(
                    not prices.has_traded_since(c, late.rule_day + DAY)
                    for c in self._facts[late.position].codes
                )
            )
        ]
        while self._waiting and self._waiting[-1].if_in_time <= today:
            self._at_work.append(self._waiting.pop())

    def _touching(self, day: Day, index: str, lates: list[Late], variant: int) -> set[int]:
        return {late.position for late in lates if self._touches(day, index, late, variant)}

    def _touches(self, day: Day, index: str, late: Late, variant: int) -> bool:
        view, fact = view_of(index), late.fact
        if isinstance(fact, events.CalendarCorrected):
            return False
        if isinstance(fact, events.TaxRateSet):
            return variant == 2
        if isinstance(fact, events.DividendAnnounced) and variant == 0:
            return False
        if getattr(fact, "index", index) not in (index, view.members, "ffw"):
            return False
        codes = self._facts[late.position].codes
        if not codes or isinstance(fact, events.MemberChanged):
            return True
        issues = [day.opening.issues.get(code) for code in codes] + [
            day.opening.changed.get(c) for c in codes
        ]
        if any(
            i and view.members in i.holdings and view.holds(i.holdings[view.members].stake) for i in issues
        ):
            self._held.add((late.position, index))
        return (late.position, index) in self._held
