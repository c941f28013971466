"""The events behind a gap between a published and a restated figure.

An event is at work from the first day that it touches until it took effect, or until the issue traded again. If the
bases come apart while it is at work, it stays a cause from then on, or until a rectification has joined them.
"""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import ROUND_HALF_EVEN, Decimal

from msgspec import Struct, field

from ledger import events
from ledger.columns import codes_of, unpack
from ledger.events import AnyEvent, Figures
from ledger.numbers import context
from projections.engine.loop.day import Day
from projections.engine.state.state import State
from projections.rules.calendar import DAY
from projections.rules.views import IndexShares, View

# Two bases that move alike keep their ratio to far more digits than this, whatever their own rounding.
_RATIO = context(20, ROUND_HALF_EVEN)


class _Suspect(Struct):
    """An event that may lie behind a gap.

    `holdings` are its issues' lists, sizes and styles while it was at work. `joined` is the last day it can spoil.
    """

    position: int
    fact: AnyEvent
    codes: list[str]
    first: date
    until: date
    joined: date
    holdings: set[tuple[str, int, int, str | None]] = field(default_factory=set)

    def concerns(self, index: str, view: View, variant: int) -> bool:
        fact = self.fact
        if isinstance(fact, events.TaxRateSet):
            return variant == 2
        if isinstance(fact, events.DividendAnnounced) and variant == 0:
            return False
        if fact.index_id not in (None, index, view.list_id, "ffw"):
            return False
        if not self.codes or isinstance(fact, events.MemberChanged):
            return True
        return any(
            of == view.list_id and view.holds(IndexShares(size, style, 0, 0, sector))
            for of, size, style, sector in self.holdings
        )


class Blame:
    """Finds the causes of gaps. It is made before the days are run again, and then shown each of them."""

    def __init__(self, state: State, left_out: Mapping[int, date], supposed: Iterable[int]) -> None:
        spans = {
            position: (first, date.max) for position, first in {**state.backdated_facts, **left_out}.items()
        }
        for position in supposed:
            spans.setdefault(position, (state.core.last_closed or date.min, date.max))
        for rectification in state.rectifications.values():
            for position, first in rectification.taken_up.items():
                # One that a rectification brought in, and a later one left out, spoils the days in between.
                begun, joined = spans.get(position, (first, date.min))
                spans[position] = min(begun, first), max(joined, rectification.closed or date.min)
        self._state, self._spans, self._gone = state, spans, {*left_out, *state.core.withdrawn}
        self._waiting = sorted(spans, key=lambda position: spans[position][0], reverse=True)
        self._suspects: list[_Suspect] = []
        self._watched: list[_Suspect] = []
        self._lasting: dict[tuple[str, int], set[int]] = {}
        self._gaps: dict[tuple[str, int], Decimal] = {}
        self._previous: dict[date, date] = {}
        self._last = date.min
        self._at_work: tuple[date, list[_Suspect]] = date.min, []

    def watch(self, day: Day) -> None:
        today, pre_open = day.seal.date, day.pre_open
        self._previous[today], self._last = self._last, today
        due = []
        while self._waiting and self._spans[self._waiting[-1]][0] <= today:
            if self._spans[position := self._waiting.pop()][1] >= today:
                due.append(position)
        for position, fact in self._state.fetch.each(due):
            self._suspects.append(self._suspect(position, fact))
            self._watched.append(self._suspects[-1])
        for suspect in self._watched:
            if isinstance(suspect.fact, events.DayPrices) and all(
                pre_open.prices.has_traded_since(code, suspect.first + DAY) for code in suspect.codes
            ):
                suspect.until = today
                continue
            for code in suspect.codes:
                for issue in filter(None, (pre_open.issues.get(code), pre_open.changed.get(code))):
                    suspect.holdings.update((of, *h.index_shares.kind) for of, h in issue.holdings.items())
        self._watched = [s for s in self._watched if today < min(s.until, s.joined)]

    def _suspect(self, position: int, fact: AnyEvent) -> _Suspect:
        first, joined = self._spans[position]
        about = self._state.fetch(fact.position) if isinstance(fact, events.FactWithdrawn) else fact
        codes = codes_of(unpack(about.codes)) if isinstance(about, events.DayPrices) else list(about.issues)
        applied = [late.took_effect for late in self._state.late_at(position) if late.took_effect]
        until = max(applied) if applied and position not in self._gone else date.max
        return _Suspect(position, about, codes, first, until, joined)

    def follow(self, day: date, index: str, ours: Figures | None, other: Figures | None) -> None:
        """Notes what is at work while an index's bases come apart. It is shown each index's days in their order."""
        for variant in range(3):
            key = index, variant
            gap = _RATIO.divide(other.bases[variant], ours.bases[variant]) if ours and other else Decimal(0)
            if gap == 1:
                self._lasting.pop(key, None)
            elif gap != self._gaps.get(key):
                lasting, view = self._lasting.setdefault(key, set()), self._state.view_of(index)
                new = (s for s in self._at_work_on(day) if s.position not in lasting)
                lasting.update([s.position for s in new if s.concerns(index, view, variant)])
            self._gaps[key] = gap

    def _at_work_on(self, day: date) -> list[_Suspect]:
        """Those that were at work at any time since the close before."""
        if self._at_work[0] != day:
            yesterday = self._previous.get(day, day)
            self._at_work = (
                day,
                [s for s in self._suspects if yesterday < s.until and s.first <= day <= s.joined],
            )
        return self._at_work[1]

    def causes(
        self, day: date, index: str, variant: int, ours: Figures | None, other: Figures | None
    ) -> tuple[int, ...]:
        """The positions behind a variant's gap, on the day that was last followed."""
        if ours == other:
            return ()
        view, lasting = self._state.view_of(index), self._lasting.get((index, variant), ())
        found = {position for position in lasting if day <= self._spans[position][1]}
        if not (ours and other) or other.market_value != ours.market_value:
            found |= {
                s.position for s in self._at_work_on(day) if day < s.until and s.concerns(index, view, 0)
            }
        if not found and not (ours and other and ours.levels[variant] == other.levels[variant]):
            # It worked by a way round, such as the day of a merger. No gap goes without its causes.
            begun = (s for s in self._suspects if s.first <= day <= s.joined)
            found = {s.position for s in begun if s.concerns(index, view, variant)} or {
                position for position, (first, joined) in self._spans.items() if first <= day <= joined
            }
        return tuple(sorted(found))
