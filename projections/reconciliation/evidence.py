"""How well a fault accounts for a gap, on one scale for every kind: the logarithm of its odds against noise."""

from copy import copy
from dataclasses import dataclass, field
from math import log, pi, sqrt

import numpy as np

from ledger.columns import Integers
from projections.queries.panel import Flags, Floats
from projections.reconciliation.results import FaultKind

KEPT = 12  # candidates of each kind
IMPOSSIBLE = -1e9
# Fewer periods cannot tell the size of the noise. They count as if quiet ones made up the number.
_FEWEST_PERIODS, _LOOSE_FIT = 8, 0.01
_MOST_OUTLIERS = 8
_OUTLYING = 5  # times the usual step


@dataclass(frozen=True)
class Fit:
    """One fault of one issue. `amount` is its size in the terms of its kind, and `trace` the gap that it makes.

    A spin-off may have a `new_company`: its code, and how many of its shares one share brings.
    """

    kind: FaultKind
    code: str
    period: int
    score: float
    amount: float
    trace: Floats
    new_company: tuple[str, float] | None = None


@dataclass(frozen=True)
class Finding:
    """An issue's best fit, the chance that it is that issue, and the share of the gap that it explains."""

    fit: Fit
    confidence: float
    explains: float


@dataclass
class Candidates:
    """The best few fits, and in `score` the odds of all that were weighed, together."""

    fits: list[Fit] = field(default_factory=list)
    score: float = IMPOSSIBLE

    def __add__(self, other: "Candidates") -> "Candidates":
        return Candidates(self.fits + other.fits, float(np.logaddexp(self.score, other.score)))


class Residual:
    """What is left of a gap. Periods that are not `counted` have been set aside, and are 0.

    The noise is taken as Gaussian, of unknown size but no smaller than the rounding of the official levels.
    """

    def __init__(self, gap: Floats, counted: Flags, error: float) -> None:
        self.counted = counted
        self.gap: Floats = gap * counted
        self.squares = self._null = float(self.gap @ self.gap)
        self.periods = max(_FEWEST_PERIODS, int(counted.sum()))
        self.floor = 2 * error**2 * self.periods
        if counted.sum() < _FEWEST_PERIODS:
            self.floor = max(self.floor, _LOOSE_FIT**2 * self.squares)
        self._spared: Floats = np.zeros(0)

    def outliers(self) -> list[int]:
        """The periods whose steps stand far above all the others."""
        order = np.argsort(-np.abs(self.gap), kind="stable")[
            : min(_MOST_OUTLIERS, int(self.counted.sum()) // 3)
        ]
        squares = self.gap[order] ** 2
        rest = (np.maximum(self.squares - np.cumsum(squares), 0) + self.floor) / self.periods
        count = int(np.flatnonzero(squares > _OUTLYING**2 * rest).max(initial=-1)) + 1
        return [int(period) for period in order[:count]]

    def sparing(self, periods: list[int]) -> "Residual":
        """Leaves these steps to other causes. A fault then pays for each, and need not account for it."""
        spared = copy(self)
        spared.counted, spared._spared = self.counted.copy(), self.gap[periods]
        spared.counted[periods] = False
        spared.gap = self.gap * spared.counted
        spared.squares = float(spared.gap @ spared.gap)
        return spared

    def chance_of_step(self, size: Floats) -> Floats:
        """The density of a step of this size in a given period, whatever its cause."""
        return any_scale(size, 1e-7, 10) / len(self.gap)

    def odds(self, gain: Floats) -> Floats:
        """The odds of a fault that takes `gain` off the sum of squares."""
        odds = -self.periods / 2 * np.log(self._left(gain) / (self._null + self.floor))
        if len(self._spared):
            odds += len(self._spared) * np.log(self.noise(gain) * sqrt(2 * pi))
            odds += np.log(self.chance_of_step(self._spared)).sum()
        return odds

    def noise(self, gain: Floats) -> Floats:
        """The size of what such a fault leaves in a period."""
        return np.sqrt(self._left(gain) / self.periods)

    def odds_with_free_size(self, gain: Floats, trace_squares: Floats | float) -> Floats:
        """The odds of a size that was chosen to fit, and pays for it. Add the logarithm of its own density."""
        return self.odds(gain) + np.log(self.noise(gain) / np.sqrt(trace_squares)) + log(2 * pi) / 2

    def gain_of(self, trace: Floats) -> float:
        left = self.gap - trace * self.counted
        return self.squares - float(left @ left)

    def _left(self, gain: Floats) -> Floats:
        return np.maximum(self.squares - gain, 0) + self.floor


def best_places(scores: Floats, count: int = KEPT) -> Integers:
    order = np.argsort(-scores, kind="stable")[:count]
    return order[scores[order] > IMPOSSIBLE / 2]


def total(scores: Floats, axis: int | None = None) -> Floats:
    """The logarithm of the sum of these odds."""
    top = scores.max(axis=axis, keepdims=True, initial=IMPOSSIBLE)
    summed: Floats = np.log(np.exp(scores - top).sum(axis=axis, keepdims=True) + 1e-300) + top
    return summed.squeeze(axis)


def bell(distance: Floats, width: Floats | float) -> Floats:
    """The normal density."""
    return np.exp(-0.5 * (distance / width) ** 2) / (width * sqrt(2 * pi))


def any_scale(size: Floats, smallest: float, largest: float) -> Floats:
    """The density of a size that is as likely in each order of magnitude between these two, and of either sign."""
    inside = 1 / (2 * log(largest / smallest) * np.maximum(np.abs(size), smallest))
    return np.where(np.abs(size) <= largest, inside, 1e-12)
