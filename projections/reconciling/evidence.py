"""How well a fault accounts for a gap, on one scale for every kind: the logarithm of its odds against noise."""

from dataclasses import dataclass, field
from math import log, pi, sqrt

import numpy as np

from ledger.columns import Integers
from projections.reconciling.panel import Flags, Floats
from projections.reconciling.results import FaultKind

KEPT = 12  # candidates of each kind
IMPOSSIBLE = -1e9


@dataclass(frozen=True)
class Fit:
    """One fault of one issue. `amount` is its size in the terms of its kind, and `trace` the gap that it makes."""

    kind: FaultKind
    code: str
    period: int
    score: float
    amount: float
    trace: Floats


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
        self.periods = max(1, int(counted.sum()))
        self.floor = 2 * error**2 * self.periods
        self.squares = float(self.gap @ self.gap)

    def odds(self, gain: Floats) -> Floats:
        """For a fault that takes `gain` off the sum of squares."""
        return -self.periods / 2 * np.log(self._left(gain) / (self.squares + self.floor))

    def noise(self, gain: Floats) -> Floats:
        """The size of what such a fault leaves in a period."""
        return np.sqrt(self._left(gain) / self.periods)

    def odds_with_free_size(self, gain: Floats, trace_squares: Floats | float) -> Floats:
        """A size that was chosen to fit pays for its freedom. Add the logarithm of that size's own density."""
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
