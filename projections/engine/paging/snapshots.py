"""Snapshots: closes that a state can be taken back to, and which of them are worth keeping."""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Protocol

from msgspec import Struct, field

_FORTNIGHT = timedelta(days=14)
# The days from one snapshot to the next, for snapshots up to each age in days.
_SPACING = ((70, 14), (450, 112))
_DENSE_SPACING = (14, 2)
_WIDEST_SPACING = 224


class Snapshot(Struct, array_like=True):
    """The close of `day`, which was sealed at `position`.

    `images` numbers a copy of each page as it was then, for the pages that changed before the next snapshot.
    A snapshot that was laid while days were run again is not `as_published`. One that a rectification reached
    back over is `superseded_at` its position.
    """

    day: date
    position: int
    as_published: bool
    superseded_at: int = 0
    images: dict[str, int] = field(default_factory=dict)


class Snapshots(Struct):
    """A state's snapshots, in the order in which they were taken."""

    laid: list[Snapshot] = []
    images_made: int = 0


class Plan(Protocol):
    """Where snapshots belong. It decides what going back costs, and never what it gives."""

    def wants(self, last_taken: date | None, day: date, next_day: date) -> bool: ...

    def keeps(self, earlier: date | None, day: date, today: date) -> bool: ...

    def may_want(self, after: date, through: date) -> bool:
        """Whether a day in between may have to be run again."""

    def went_back(self, before: date) -> bool:
        """Takes note of a going back, and says whether a snapshot may have served its turn by that."""


class Thinning:
    """A plan that keeps snapshots a fortnight apart near the latest close, and ever fewer before it.

    A dense one also keeps every other day of the last fortnight, for a state that goes back a little, and often.
    """

    def __init__(self, latest: date = date.min, *, is_dense: bool = False) -> None:
        self._latest, self._spacing = latest, (_DENSE_SPACING, *_SPACING) if is_dense else _SPACING

    def wants(self, last_taken: date | None, day: date, next_day: date) -> bool:
        return self.keeps(last_taken, day, day)

    def keeps(self, earlier: date | None, day: date, today: date) -> bool:
        """Whether a snapshot is the first of its period. The periods nest, so what is dropped is never missed later."""
        age = (max(today, self._latest) - day).days
        period = next((days for oldest, days in self._spacing if age <= oldest), _WIDEST_SPACING)
        return earlier is None or earlier.toordinal() // period != day.toordinal() // period

    def may_want(self, after: date, through: date) -> bool:
        return True

    def went_back(self, before: date) -> bool:
        return False


class Foreseen:
    """A plan that keeps snapshots just before the days that are known to be run again, while they are needed.

    Each need is that first day, and the last day that is closed when it is run again.
    """

    def __init__(self, needs: Iterable[tuple[date, date]]) -> None:
        self._needs = sorted(needs)

    def wants(self, last_taken: date | None, day: date, next_day: date) -> bool:
        place = bisect_left(self._needs, (day + timedelta(days=1), date.min))
        is_last_before = place < len(self._needs) and self._needs[place][0] <= next_day
        return is_last_before and (last_taken is None or day - last_taken >= _FORTNIGHT)

    def keeps(self, earlier: date | None, day: date, today: date) -> bool:
        return any(day < first <= day + 2 * _FORTNIGHT and today <= until for first, until in self._needs)

    def may_want(self, after: date, through: date) -> bool:
        return any(after < first <= through for first, _ in self._needs)

    def went_back(self, before: date) -> bool:
        served = next((need for need in self._needs if need[0] == before), None)
        if served:
            self._needs.remove(served)
        return served is not None
