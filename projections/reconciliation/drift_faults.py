"""Faults that add to the gap every day: wrong shares, and a member too many or too few.

If a part δ of our shares of an issue is too many, then exactly

    our return − the official return = δ × its weight × (its return − the official return)

so a least-squares fit finds the issue, δ and the day on which it began. A missing member has the opposite sign.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log, pi

import numpy as np

from ledger.columns import Integers
from projections.queries.panel import Flags, Floats
from projections.reconciliation.evidence import (
    IMPOSSIBLE,
    Candidates,
    Fit,
    Residual,
    any_scale,
    bell,
    best_places,
    total,
)
from projections.reconciliation.results import FaultKind
from projections.reconciliation.track import Track
from projections.rules.arithmetic import ONE

_CHANCES: dict[FaultKind, float] = {"wrong_shares": 0.35, "extra_member": 0.03, "missing_member": 0.08}
_SHORTLIST = 120
_USUAL_ERROR = 0.25  # of the logarithm of a wrong number of shares
_LARGEST_SHORTFALL = 20  # times our shares
_REAL_CHANGE = 0.02  # A change of shares of our own that is this large may have begun or ended a fault.
_LARGEST_MOVE = 0.45  # Beyond this logarithm, an outsider's move is taken for a split.
_TINY = 1e-40


@dataclass(frozen=True)
class _Scan:
    """The shortlisted traces fitted from each period on: a row for each first period, a column for each trace."""

    chosen: Integers
    traces: Floats
    products: Floats
    squares: Floats

    @cached_property
    def size(self) -> Floats:
        return self.products / self.squares

    def gain(self, size: Floats | float) -> Floats:
        return 2 * size * self.products - size**2 * self.squares


class DriftFaults:
    """Weighs these faults for one index. `eligible` marks the issues that may be named."""

    def __init__(self, track: Track, eligible: Flags) -> None:
        self._track = track
        periods = len(track.dates)
        self._changed = np.abs(track.growth - 1) > _REAL_CHANGE
        # A fault may also end where our own shares changed, so each such change gives one more trace.
        ends, corrected = np.nonzero(self._changed[1:] & eligible)
        self._places = np.concatenate([np.flatnonzero(eligible), corrected])
        self._ends = np.concatenate([np.full(eligible.sum(), periods), ends + 1])
        self._traces = track.excess_trace[:, self._places] * (np.arange(periods)[:, None] < self._ends)

    def candidates(self, residual: Residual) -> Candidates:
        found = self._among_members(residual) if len(self._places) else Candidates()
        return found + self._among_outsiders(residual)

    def _among_members(self, residual: Residual) -> Candidates:
        track = self._track
        scan = _scan(residual, self._traces, -_LARGEST_SHORTFALL, 1)
        places = self._places[scan.chosen]
        codes = [track.code(place) for place in places]
        issue = np.where(self._ends[scan.chosen] < len(track.dates), 0.3, 1) / len(track.columns)
        start = _start_chances(len(track.dates))[:, None] + 0.3 * self._changed[:, places]
        excess = np.clip(scan.size, -_LARGEST_SHORTFALL, 0.999)
        error = -np.log1p(-excess)
        density = _USUAL_ERROR / (pi * (_USUAL_ERROR**2 + error**2)) / (1 - np.minimum(excess, 0.9))
        # A trace too faint to fix its size is no better than noise, however well some size would fit.
        gain = scan.gain(excess)
        odds = np.minimum(
            residual.odds_with_free_size(gain, scan.squares) + np.log(density), residual.odds(gain)
        )
        # An issue that has stopped trading for good has probably left.
        silent = np.logical_and.accumulate(~track.traded[::-1, places], axis=0)[::-1]
        leaving = start * self._count_factor(-1)[:, None] * np.where(silent[-1], 300, 1)
        weight = track.weight[:, places]
        leaving *= self._value_factor(weight, 0 * weight)
        start *= self._value_factor(excess * weight, residual.noise(gain) / np.sqrt(scan.squares) * weight)
        scores = np.where(excess == scan.size, odds + np.log(issue * start), IMPOSSIBLE)
        wrong = _fits("wrong_shares", codes, scan, excess, scores)
        extra = residual.odds(scan.gain(1.0)) + np.log(issue * leaving)
        return wrong + _fits("extra_member", codes, scan, np.ones_like(excess), extra)

    def _among_outsiders(self, residual: Residual) -> Candidates:
        track = self._track
        columns, relative, traces = self._outsiders
        if not len(columns):
            return Candidates()
        weights = np.log(track.weight[-1][track.weight[-1] > 0])
        scan = _scan(residual, traces, 0, 3 * np.exp(weights.max()))
        codes = [track.panel.codes[column] for column in columns[scan.chosen]]
        size = np.maximum(scan.size, 1e-9)
        weight = np.log(size * relative[:, scan.chosen])
        density = bell(weight - weights.mean(), max(1.0, 1.3 * weights.std()))
        # The ledger may know the issue's shares, and then its weight is no guess.
        issues = track.panel.issues_on(track.dates[-1])
        floating = [issues[c].listed_shares * issues[c].ffw / ONE if c in issues else 0 for c in codes]
        known = np.array(floating) * track.panel.price[track.rows[-1], columns[scan.chosen]] / track.value[-1]
        at_the_end = np.log(size * relative[-1, scan.chosen])
        density = np.where(
            known > 0, density / 2 + bell(at_the_end - np.log(known + _TINY), 0.1) / 2, density
        )
        gain = scan.gain(size)
        odds = residual.odds_with_free_size(gain, scan.squares) + np.log(density / size + _TINY)
        blur = residual.noise(gain) / np.sqrt(scan.squares) * relative[:, scan.chosen]
        start = (_start_chances(len(track.dates)) * self._count_factor(1))[:, None]
        start = start * self._value_factor(-np.exp(weight), blur)
        scores = np.minimum(odds, residual.odds(gain)) + np.log(start / len(columns))
        found = _fits("missing_member", codes, scan, size, np.where(scan.size > 0, scores, IMPOSSIBLE))
        place_of = dict(zip(codes, scan.chosen.tolist(), strict=True))
        found.fits = [
            Fit(f.kind, f.code, f.period, f.score, f.amount * relative[f.period, place_of[f.code]], f.trace)
            for f in found.fits
        ]
        return found

    @cached_property
    def _outsiders(self) -> tuple[Integers, Floats, Floats]:
        """The codes that the index lacks at the end, their worth relative to the index, and their traces."""
        track, panel = self._track, self._track.panel
        outside = np.asarray(panel.traded[track.rows].any(axis=0))
        outside[track.columns[track.shares[-1] > 0]] = False
        columns = np.flatnonzero(outside)
        gross = track.compounded(panel.gross[:, columns])
        gross = np.where((gross > np.exp(_LARGEST_MOVE)) | (gross < np.exp(-_LARGEST_MOVE)), 1, gross)
        relative = np.ones_like(gross)
        np.cumprod(gross[:-1] / track.ours[:-1, None], axis=0, out=relative[1:])
        traces = relative * (track.theirs[:, None] - gross)
        traces[panel.basis[track.rows][:, columns] == 0] = 0
        was_held = np.isin(track.columns, columns)
        places = columns.searchsorted(track.columns[was_held])
        traces[:, places] *= track.shares[:, was_held] == 0
        return columns, relative, traces

    def _count_factor(self, sign: int) -> Floats:
        """How much likelier each period is as the start, by any official count of constituents."""
        missing = self._track.closes.missing
        change = np.diff(missing)
        change[0] = missing[1]
        return np.where(np.isnan(change), 1, np.where(sign * change > 0, 10, 0.05))

    def _value_factor(self, excess: Floats, blur: Floats) -> Floats:
        """How much likelier each period is as the start, by any official market value.

        That jumps by the fault's own amount when the fault begins.
        Other changes on the same day can hide that, and a start from published weights has no jump.
        """
        closes = self._track.closes
        at_the_open = (1 - closes.excess[1:]) * self._track.ours / self._track.theirs
        jump = (1 - at_the_open / (1 - closes.excess[:-1]))[:, None]
        width = np.hypot(blur, 0.02 * excess) + 1e-9
        hidden = np.where(np.abs(jump) > np.abs(excess) / 3, 0.3, 1e-4)
        hidden[0] = 1
        factor = hidden + 0.7 * bell(jump - excess, width) / any_scale(excess + 1e-9, 1e-7, 10)
        return np.where(np.isnan(jump), 1, factor)


def _start_chances(periods: int) -> Floats:
    chances = np.full(periods, 0.5 / periods)
    chances[0] += 0.5
    return chances


def _scan(residual: Residual, traces: Floats, lowest: float, highest: float) -> _Scan:
    """Fits every trace from a few first periods, and then those that did best from all of them."""
    periods = len(residual.gap)
    spaced = np.concatenate([np.linspace(0, periods - 1, 16), periods - np.geomspace(1, periods, 10)])
    running = (np.arange(periods) >= np.unique(spaced.round())[:, None]) * residual.counted * 1.0
    products, squares = (running * residual.gap) @ traces, running @ traces**2 + _TINY
    size = np.clip(products / squares, lowest, highest)
    gain = (2 * size * products - size**2 * squares).max(axis=0)
    chosen = np.argsort(-gain, kind="stable")[:_SHORTLIST]
    counted = traces[:, chosen] * residual.counted[:, None]
    return _Scan(
        chosen,
        traces[:, chosen],
        np.cumsum((counted * residual.gap[:, None])[::-1], axis=0)[::-1],
        np.cumsum(counted[::-1] ** 2, axis=0)[::-1] + _TINY,
    )


def _fits(kind: FaultKind, codes: list[str], scan: _Scan, size: Floats, scores: Floats) -> Candidates:
    scores = np.where(scan.squares > 2 * _TINY, scores + log(_CHANCES[kind]), IMPOSSIBLE)
    by_trace, fits = total(scores, axis=0), []
    for place in best_places(by_trace):
        trace = scan.traces[:, place]
        period = int(scores[:, place].argmax())
        period += int((trace[period:] != 0).argmax())
        amount = float(size[period, place])
        made = amount * trace * (np.arange(len(trace)) >= period)
        fits.append(Fit(kind, codes[place], period, float(by_trace[place]), amount, made))
    return Candidates(fits, float(total(by_trace)))
