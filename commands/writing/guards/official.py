"""The guard that compares each day's move with the official one."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from commands.writing.guards.alarms import Alarm
from ledger.events import VARIANTS, Figures
from ledger.numbers import rounded, text
from projections.engine.loop.day import Day
from projections.engine.loop.valuation import standing_figures
from projections.engine.state.state import State
from projections.presentation.words import some
from projections.reconciliation.official import OfficialValue

_MOST_NAMED = 3
_MOST_DAYS_BACK = 30  # to a day that both have a level for


class OfficialMoves:
    """Compares moves, not levels, so that an old gap does not stop every later day."""

    def __init__(self, state: State, values: Iterable[OfficialValue], tolerance_bp: Decimal) -> None:
        self._tolerance = tolerance_bp
        self._official: dict[date, dict[tuple[str, str], Decimal]] = {}
        self._ours: dict[date, dict[tuple[str, str], Decimal]] = {}
        for value in values:
            self._official.setdefault(value.date, {})[value.index, value.variant] = value.level
        if state.core.last_closed:  # After a rectification, this is not the sealed level.
            self._ours[state.core.last_closed] = _levels(standing_figures(state)[0])
        self.unchecked: list[date] = []

    def alarms(self, day: Day) -> Iterator[Alarm]:
        state, today = day.pre_open.state, day.pre_open.day
        ours = self._ours[today] = _levels(day.seal.figures)
        gaps = {
            series: gap
            for series in self._official.get(today, {})
            if series in ours and (gap := self._gap_bp(state, today, series)) is not None
        }
        if not gaps and state.core.last_closed:
            self.unchecked.append(today)
        beyond = sorted(
            (s for s in gaps if abs(gaps[s]) > self._allowed_bp(state, s[0], ours[s])),
            key=lambda s: -abs(gaps[s]),
        )
        if beyond:
            named = ", ".join(
                f"{index}{f' ({variant})' * (variant != 'price')} by {rounded(gaps[index, variant], 2):+f} bp"
                for index, variant in beyond[:_MOST_NAMED]
            )
            if len(beyond) > _MOST_NAMED:
                named += f", and {len(beyond) - _MOST_NAMED:,} more by less"
            yield Alarm(
                f"the day's move departs from the official one by more than {text(self._tolerance)} bp: {named}",
                _suspects(day, gaps, self._tolerance),
            )

    def _allowed_bp(self, state: State, index: str, level: Decimal) -> Fraction:
        """A sector index may stand near 100, where rounding the four levels of two moves is worth 2 bp."""
        rounding = Fraction(4 * 10_000, 200) / Fraction(level) if level and index in state.views.cuts else 0
        return Fraction(self._tolerance) + rounding

    def warnings(self) -> list[str]:
        if not self.unchecked:
            return []
        days = some([str(day) for day in self.unchecked], 5)
        return [
            f"the official files give no move to compare with for {days}, so those days were not checked. "
            "A move takes the day's official level and that of the business day before it"
        ]

    def _gap_bp(self, state: State, today: date, series: tuple[str, str]) -> Fraction | None:
        day = today
        for _ in range(_MOST_DAYS_BACK):
            day = state.calendar.before(day)
            theirs = self._official.get(day, {}).get(series)
            if theirs and (ours := self._ours.get(day, {}).get(series)):
                move = Fraction(self._ours[today][series]) / Fraction(ours)
                return (move * Fraction(theirs) / Fraction(self._official[today][series]) - 1) * 10_000
        return None


def _suspects(day: Day, gaps: dict[tuple[str, str], Fraction], tolerance_bp: Decimal) -> str:
    from projections.reconciliation.suspects import suspects_of_move

    suspects = suspects_of_move(
        day, {series: float(gap) for series, gap in gaps.items()}, float(tolerance_bp)
    )
    if not suspects:
        return "No one issue accounts for it. Check the official file, and the day's prices and actions"
    named = (
        f"{s.code} {s.name}: {s.description} ({s.confidence:.0%} likely)" for s in suspects[:_MOST_NAMED]
    )
    return f"The suspects, best first: {'; '.join(named)}"


def _levels(indices: Iterable[Figures]) -> dict[tuple[str, str], Decimal]:
    return {
        (figures.index, variant): level
        for figures in indices
        for variant, level in zip(VARIANTS, figures.levels, strict=True)
    }
