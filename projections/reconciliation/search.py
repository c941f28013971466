"""Picks the fault that best accounts for a gap, takes its trace away, and looks again."""

from dataclasses import dataclass
from math import exp

import numpy as np

from projections.reconciliation.drift_faults import Lasting
from projections.reconciliation.evidence import Candidates, Fit, Residual, total
from projections.reconciliation.panel import Flags
from projections.reconciliation.step_faults import Step
from projections.reconciliation.track import Track

_MOST_FAULTS = 5
_STEPS_TRIED = 3
_RIVALS = 4
_LEAST_CONFIDENCE = 0.03
_LEAST_SHARE = 0.02
_LIKELY = 0.9
_NOISE_RULED_OUT = 0.1


@dataclass(frozen=True)
class Finding:
    fit: Fit
    confidence: float
    explains: float


@dataclass(frozen=True)
class Outcome:
    """`bare_steps` are the periods with a step that no issue accounts for. `explained` is a share of the gap."""

    findings: list[Finding]
    bare_steps: list[int]
    explained: float


def search(track: Track, eligible: Flags, *, prices: bool, kept_after_tax: float | None) -> Outcome:
    """With `prices`, faults of prices and shares are weighed; with `kept_after_tax`, those of dividends."""
    lasting = Lasting(track, eligible) if prices else None
    gap, counted = track.gap.copy(), np.ones(len(track.dates), np.bool_)
    whole = float(gap @ gap)
    findings: list[Finding] = []
    bare_steps, explained = [], 0.0
    for _ in range(_MOST_FAULTS):
        residual = Residual(gap, counted, track.closes.error)
        if residual.squares <= max(2 * residual.floor, _LEAST_SHARE**2 * whole):
            break
        found = lasting.candidates(residual) if lasting else Candidates()
        bare, outliers = {}, residual.outliers()
        for period in np.argsort(-np.abs(residual.gap), kind="stable")[:_STEPS_TRIED].tolist():
            if residual.gap[period]:
                steps = _steps(track, residual, period, eligible, [p for p in outliers if p != period])
                bare[period] = max(step.of_no_issue() for step in steps)
                for step in steps:
                    found += step.of_actions() if prices else Candidates()
                    found += step.of_dividends(kept_after_tax) if kept_after_tax else Candidates()
                others = [p for p in outliers if p not in (period, period + 1)]
                for step in _steps(track, residual, period, eligible, others) if prices else ():
                    found += step.of_wrong_prices()
        everything = float(total(np.array([0.0, found.score, *bare.values()])))
        if exp(-everything) > _NOISE_RULED_OUT:
            break
        ranked = _by_issue(found.fits, everything, residual, whole)
        named = {(finding.fit.code, finding.fit.period) for finding in findings}
        findings += [each for each in ranked if (each.fit.code, each.fit.period) not in named]
        likeliest_bare = max(bare, key=bare.__getitem__)
        if ranked and found.score > bare[likeliest_bare]:
            gap = gap - ranked[0].fit.trace
            explained += ranked[0].explains
        elif bare[likeliest_bare] > 0:
            bare_steps.append(likeliest_bare)
            counted[likeliest_bare] = False
        else:
            break
    return Outcome(findings, bare_steps, explained)


def _steps(track: Track, residual: Residual, period: int, eligible: Flags, others: list[int]) -> list[Step]:
    """The step as the only one, and as one of several."""
    residuals = [residual, residual.sparing(others)] if others else [residual]
    return [Step(track, each, period, eligible) for each in residuals]


def _by_issue(fits: list[Fit], everything: float, residual: Residual, whole: float) -> list[Finding]:
    """Each issue's best fit, with the chance of all its fits together."""
    best: dict[str, Fit] = {}
    chances: dict[str, float] = {}
    for fit in sorted(fits, key=lambda fit: -fit.score):
        best.setdefault(fit.code, fit)
        chances[fit.code] = chances.get(fit.code, 0) + exp(fit.score - everything)
    findings = [
        Finding(best[code], min(chance, 1), residual.gain_of(best[code].trace) / whole)
        for code, chance in sorted(chances.items(), key=lambda item: -item[1])[: 1 + _RIVALS]
        if chance >= _LEAST_CONFIDENCE
    ]
    # A doubtful finding must matter to the whole gap, and a likely one to what is left of it.
    left = residual.squares / whole
    return [
        each for each in findings if each.explains > _LEAST_SHARE * (left if each.confidence > _LIKELY else 1)
    ]
