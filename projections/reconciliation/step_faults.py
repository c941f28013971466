"""Faults that open the gap in one day: a wrong price, a split, a spin-off, a dividend.

Any large issue could have made a given step. What tells them apart is the move that the issue would have had
without the fault, which should be an ordinary one, and whether the fault's size is a usual one for its kind.
"""

from dataclasses import replace
from functools import cached_property
from math import log

import numpy as np

from ledger.limits import PRICE_SCALE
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

_CHANCES: dict[FaultKind, float] = {
    "wrong_price": 0.2,
    "missed_split": 0.08,
    "missed_spin_off": 0.03,
    "wrong_action": 0.05,
    "missed_dividend": 0.3,
}
_CHANCE_OF_NO_ISSUE = 0.1
SPLIT_RATIOS = np.array([1.1, 1.2, 1.25, 1.3, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20, 25, 50, 100, 200])
SPLIT_RATIOS = np.concatenate([SPLIT_RATIOS, 1 / SPLIT_RATIOS])
_SLIPPED_POINTS = np.log([0.01, 0.1, 10, 100])
_ROUND_DIVIDENDS = (0.5, 1, 5)  # yen
_USUAL_YIELD, _HIGH_YIELD = 0.012, 0.04
_NOTHING = 1e-9  # stands for a price that would have to be zero or less
_NEW_SHARES = np.array([1, 0.5, 0.2, 0.1, 2])  # of a spun-off company, for each share held
_MOST_NEWCOMERS = 5
_WORTH_OF_A_HINT = 10
_TINY = 1e-300


class StepFaults:
    """Weighs these faults for the step of one period."""

    def __init__(self, track: Track, residual: Residual, period: int, eligible: Flags) -> None:
        self._track, self._residual, self._period = track, residual, period
        self._size = float(residual.gap[period])
        self._held = eligible & (track.weight[period] > 0)
        self._weight = np.where(self._held, track.weight[period], 1.0)
        self._gross = track.gross[period]
        self._gain = np.array(self._size**2)
        self._odds = float(residual.odds_with_free_size(self._gain, 1.0)) - log(len(track.dates))
        self._noise = float(residual.noise(self._gain))
        self._each = 1 / len(track.columns)

    def of_no_issue(self) -> float:
        """The odds of a cause that is no one issue's, such as a wrong base."""
        chance = float(self._residual.chance_of_step(np.array(self._size))) * len(self._track.dates)
        return self._odds + log(_CHANCE_OF_NO_ISSUE * chance)

    def of_actions(self) -> Candidates:
        return self._split() + self._other_action() + self._new_company()

    def of_dividends(self, kept_after_tax: float) -> Candidates:
        track, period = self._track, self._period
        places = {track.code(place): place for place in np.flatnonzero(self._held).tolist()}
        paid = np.zeros(len(self._held))
        for payout in track.panel.lines_on(track.dates[period])[1]:
            if track.index in payout.indices and payout.code in places:
                paid[places[payout.code]] += payout.per_share / PRICE_SCALE
        basis = np.maximum(track.basis[period], 1e-9)
        per_yen = self._weight * track.ours[period] * track.theirs[period] * kept_after_tax / basis
        per_yen /= (track.weight[period] * track.gross[period]).sum()
        likely, blur = paid - self._size / per_yen, self._noise / per_yen
        rate = np.maximum(likely, 1e-9) / basis
        roundness = 0.1 + sum(0.3 * _comb(likely, unit, blur) for unit in _ROUND_DIVIDENDS)
        density = bell(np.log(rate / _USUAL_YIELD), 0.8) / np.maximum(likely, 1e-9) * roundness
        density += np.where(paid != 0, 0.2 * bell(likely, blur + 0.01), 0)  # None was due at all.
        with_it = self._surprise(self._gross + rate) - self._surprise(self._gross + paid / basis)
        chance = np.where(paid != 0, 0.5 / max(1, int(np.count_nonzero(paid))), self._each)
        # The exchange lowers an issue's price limits by its dividend.
        hinted = np.where(paid == 0, self._hinted(rate, blur / basis) / basis, 0)
        scores = self._odds + with_it + np.log((chance * density + hinted) / per_yen + _TINY)
        kinds = np.where(paid != 0, "wrong_dividend", "missed_dividend").tolist()
        return self._fits("missed_dividend", scores, np.maximum(likely, 0), self._alone(), kinds)

    def of_wrong_prices(self) -> Candidates:
        """Wrong prices, after which the gap closes again on the next day."""
        track, period, residual = self._track, self._period, self._residual
        shape, following = self._alone() / self._size, period + 1
        if following < len(shape):
            shape[following] = -track.theirs[following] / track.ours[period]
        squares = float(shape**2 @ residual.counted)
        size = float(shape @ residual.gap) / squares
        odds = float(residual.odds_with_free_size(np.array(size**2 * squares), squares)) - log(len(shape))
        right = self._right_gross(size)
        error = np.log(self._gross / right)
        ordinary = self._surprise(right) - self._surprise(self._gross)
        blur = np.hypot(0.01, self._noise / (self._weight * right))
        slipped = bell(error[:, None] - _SLIPPED_POINTS, blur[:, None]).mean(axis=1)
        density = (0.9 * any_scale(error, 0.002, 7) + 0.1 * slipped) * self._each
        if following < len(shape):
            after = track.gross[following]
            ordinary += self._surprise(after * np.exp(error), following) - self._surprise(after, following)
        scores = ordinary + np.log(density)
        # A price that is absent, or is yesterday's again, needs no particular size of error.
        for stale in (~track.traded[period], track.price[period] == track.previous_price[period]):
            usual = ordinary + self._surprise(self._gross) + np.log(0.37 / track.spread)
            scores = np.where(stale, np.logaddexp(scores, usual + log(0.2 / (stale.sum() + 1))), scores)
        # Nor does one that the ledger has another figure for, if that figure closes the gap.
        likely, other = (
            track.basis[period] * right,
            track.panel.other_prices(int(track.rows[period]))[track.columns],
        )
        if count := int(np.count_nonzero(other * self._held)):
            off = np.log((other + _NOTHING) / (likely + _NOTHING))
            width = np.hypot(0.01 * error, self._noise / (self._weight * right))
            on_record = ordinary + np.log(len(shape) * bell(off, width) / count + _TINY)
            likely, scores = np.where(on_record > scores, other, likely), np.logaddexp(scores, on_record)
        scores += odds - np.log(self._weight * right)
        return self._fits("wrong_price", scores, likely, shape * size)

    def _split(self) -> Candidates:
        """Missed or wrong splits, which leave the shares wrong by the same ratio from then on."""
        track = self._track
        right = self._right_gross(self._size)
        ratio = right / self._gross
        recorded = self._recorded_ratio()
        blur = np.hypot(0.01, self._noise / (self._weight * right))
        whole = np.log(ratio * recorded)[:, None] - np.log(SPLIT_RATIOS)
        density = 0.9 * bell(whole, blur[:, None]).mean(axis=1) + 0.1 * any_scale(np.log(ratio), 0.01, 6)
        is_split = np.abs(np.log(recorded)) > 0.01
        density = np.where(is_split, density / 2 + bell(np.log(ratio * recorded), blur) / 2, density)
        chance = np.where(is_split, 0.5 / max(1, is_split.sum()), self._each) * density
        chance += self._hinted(np.log(ratio), blur) * (np.abs(self._hinted_fall) > log(1.09))
        scores = self._odds + self._surprise(right) - self._surprise(self._gross)
        scores += np.log(chance / (self._weight * right) + _TINY)
        kinds = np.where(is_split, "wrong_split", "missed_split").tolist()
        found = self._fits("missed_split", scores, ratio, self._alone(), kinds)
        fits = [self._with_wrong_shares(fit, track.place_of(fit.code)) for fit in found.fits]
        return Candidates(fits, float(total(np.array([fit.score for fit in fits]))))

    def _with_wrong_shares(self, fit: Fit, place: int) -> Fit:
        track, residual = self._track, self._residual
        later = np.arange(len(track.dates)) > self._period
        corrected = later & (np.abs(np.log(track.growth[:, place] / fit.amount)) < 0.1 * abs(log(fit.amount)))
        trace = fit.trace + (1 - fit.amount) * track.excess_trace[:, place] * (
            later & (corrected.cumsum() == 0)
        )
        score = fit.score + residual.odds(np.array(residual.gain_of(trace))) - residual.odds(self._gain)
        return replace(fit, score=float(score), trace=trace)

    def _other_action(self) -> Candidates:
        """Actions by which the day started from another price than ours, though the shares are right."""
        track, period = self._track, self._period
        scale = self._weight * track.theirs[period]
        kept = np.maximum(1 + self._size / scale, 1e-9)  # their basis over ours
        change = np.log(kept)
        blur = np.hypot(0.01 * change, self._noise / (scale * kept))
        scores = self._odds + self._surprise(self._gross / kept) - self._surprise(self._gross)
        scores -= np.log(scale * kept)
        acted = np.abs(track.basis[period] / np.maximum(track.previous_price[period], 1e-9) - 1) > 1e-6
        acted &= track.previous_price[period] > 0
        beyond_a_dividend = change**4 / (change**4 + _HIGH_YIELD**4)
        missed = 2 * any_scale(change, 0.01, 2) * self._each + beyond_a_dividend * self._hinted(-change, blur)
        wrong = acted * any_scale(change, 0.002, 5) / max(1, acted.sum())
        likely = track.basis[period] * kept
        spin_offs = np.where(change < 0, scores + np.log(missed + _TINY), IMPOSSIBLE)
        return self._fits("missed_spin_off", spin_offs, likely, self._alone()) + self._fits(
            "wrong_action", np.where(acted, scores + np.log(wrong + _TINY), IMPOSSIBLE), likely, self._alone()
        )

    def _new_company(self) -> Candidates:
        """A spin-off whose new company joins: the step is that company's close, and it counts from then on."""
        track, panel, period, residual = self._track, self._track.panel, self._period, self._residual
        row, found = track.rows[period], Candidates()
        newcomers = np.flatnonzero(panel.traded[row] & (panel.basis[row] == 0)).tolist()
        for column in newcomers if self._size < 0 and len(newcomers) <= _MOST_NEWCOMERS else ():
            worth = panel.price[track.rows, column]
            ratio = -self._size * track.value[period] / (worth[period] * np.maximum(track.shares[period], 1))
            blur = np.hypot(0.005, self._noise / self._size)
            distance = np.log(ratio)[:, None] - np.log(_NEW_SHARES)
            handed_out = ratio * worth[period] / np.maximum(track.basis[period], _NOTHING)
            scores = self._odds + self._surprise(self._gross + handed_out) - self._surprise(self._gross)
            # A new listing is rare, so the day needs no share of the chance.
            chance = self._each * len(track.dates) / len(newcomers)
            scores += np.log(chance * bell(distance, blur).mean(axis=1) / -self._size + _TINY)
            trace = self._alone()
            moves = worth[period + 1 :] - worth[period:-1] * track.theirs[period + 1 :]
            trace[period + 1 :] = (
                self._size * track.value[period] / worth[period] * moves / track.value[period + 1 :]
            )
            scores += residual.odds(np.array(residual.gain_of(trace))) - residual.odds(self._gain)
            these = self._fits("missed_spin_off", scores, track.basis[period] * (1 - handed_out), trace)
            usual = _NEW_SHARES[np.abs(distance).argmin(axis=1)]
            these.fits = [
                replace(fit, new_company=(panel.codes[column], float(usual[track.place_of(fit.code)])))
                for fit in these.fits
            ]
            found += these
        return found

    def _recorded_ratio(self) -> Floats:
        """By how much our own splits multiplied each issue's shares."""
        track, period = self._track, self._period
        ratio = track.previous_price[period] / np.maximum(track.basis[period], 1e-9)
        before = track.previous_shares[period]
        shares = np.divide(track.shares[period], before, out=np.ones_like(ratio), where=before > 0)
        return np.where((ratio > 0) & (np.abs(shares - ratio) < 0.05 * np.abs(ratio - 1)), ratio, 1.0)

    def _hinted(self, fall: Floats, blur: Floats) -> Floats:
        """The chance that a vendor's basis adds. One that lies below ours by the very amount is a strong sign."""
        hinted = self._hinted_fall
        # Most hints are ordinary dividends, so the largest count for most.
        share: Floats = hinted**4 / ((hinted**4).sum() + _TINY)
        return _WORTH_OF_A_HINT * share * bell(fall - hinted, blur + 0.1 * np.abs(hinted) + 1e-9)

    @cached_property
    def _hinted_fall(self) -> Floats:
        track = self._track
        theirs = track.panel.vendors_basis(int(track.rows[self._period]))[track.columns]
        ratio = np.divide(
            track.basis[self._period], theirs, out=np.ones_like(theirs), where=self._held * theirs > 0
        )
        fall: Floats = np.log(ratio)
        return fall

    def _right_gross(self, size: float) -> Floats:
        right: Floats = np.maximum(self._gross - size / self._weight, _NOTHING)
        return right

    def _surprise(self, gross: Floats, period: int | None = None) -> Floats:
        """The logarithm of a move's density, but for a constant: Student's t with three degrees of freedom."""
        move: Floats = np.log(gross) - self._track.market_move[self._period if period is None else period]
        density = -2 * np.log1p((move / self._track.spread) ** 2 / 3)
        return np.where((gross > _NOTHING) & (gross < 1 / _NOTHING**0.5), density, IMPOSSIBLE)

    def _alone(self) -> Floats:
        return np.where(np.arange(len(self._track.dates)) == self._period, self._size, 0.0)

    def _fits(
        self,
        kind: FaultKind,
        scores: Floats,
        amounts: Floats,
        trace: Floats,
        kinds: list[FaultKind] | None = None,
    ) -> Candidates:
        scores = np.where(self._held, scores + log(_CHANCES[kind]), IMPOSSIBLE)
        fits = [
            Fit(
                kinds[place] if kinds else kind,
                self._track.code(place),
                self._period,
                float(scores[place]),
                float(amounts[place]),
                trace,
            )
            for place in best_places(scores)
        ]
        return Candidates(fits, float(total(scores)))


def _comb(amount: Floats, unit: float, blur: Floats) -> Floats:
    """How much likelier this amount is, seen through `blur`, if amounts are multiples of `unit`."""
    off = amount - unit * np.round(amount / unit)
    blur = np.maximum(blur, 0.002 * np.abs(amount) + 1e-6)
    return np.where(blur < unit / 2, unit * (bell(off, blur) + bell(np.abs(off) - unit, blur)), 1.0)
