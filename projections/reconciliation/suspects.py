"""Names the issues behind the gaps of one or more indices, best first."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, partial
from math import exp, sqrt

import numpy as np
from msgspec.structs import replace

from ledger.events import VARIANTS
from ledger.messages import msg
from projections.cache.reader import Reader
from projections.engine.loop.day import Day
from projections.queries.panel import Flags, Panel, panel_of_days, panel_of_step
from projections.reconciliation.drift_faults import DriftFaults
from projections.reconciliation.evidence import Candidates, Finding, Fit, Residual, total
from projections.reconciliation.levels import Closes, Pair, Series, closes_of, closes_of_move
from projections.reconciliation.results import MOST_SUSPECTS, Suspect, figure
from projections.reconciliation.step_faults import StepFaults
from projections.reconciliation.track import Track
from projections.reconciliation.wording import suspect_of
from projections.rules.arithmetic import BP
from projections.rules.views import WHOLE, Cell, Views

Key = tuple[str, str]

# Within the tolerance, an issue is named only where there is next to no doubt.
_SURE, _MOST_OF_THE_GAP, _PART_OF_THE_TOLERANCE = 0.9, 0.8, 0.1
_MOST_FAULTS = 5
_STEPS_TRIED = 3
_RIVALS = 4
_LEAST_CONFIDENCE = 0.03
_LEAST_SHARE = 0.02
_LIKELY = 0.9
_NOISE_RULED_OUT = 0.1


def suspects_of(
    reader: Reader, series: Series, diverging: Collection[Key], tolerance_bp: float
) -> tuple[list[Suspect], list[str]]:
    """The suspects, and a sentence for each gap that no issue fits."""
    by_list: dict[str, Series] = defaultdict(dict)
    for key, pairs in series.items():
        by_list[reader.state.view_of(key[0]).list_id][key] = _with_a_day_before(reader, pairs)
    inquiry = _Inquiry(reader.state.views, diverging, tolerance_bp)
    for list_id, own in by_list.items():
        dates = [value.date for pairs in own.values() for _, value in (pairs[0], pairs[-1])]
        days = reader.closed_days(min(dates), max(dates))
        rows = {day: row for row, day in enumerate(days)}
        closes = {
            key: closes_of(pairs, reader.index_on(key[0], pairs[-1][1].date).definition.base_value, rows)
            for key, pairs in own.items()
        }
        panel = cache(partial(panel_of_days, reader, list_id, days))
        inquiry.into_list(panel, days, closes, reader.state.tax_rate(days[-1]))
    return inquiry.suspects(), inquiry.unexplained


def suspects_of_move(day: Day, gaps_bp: Mapping[Key, float], tolerance_bp: float) -> list[Suspect]:
    """The suspects of a day that is not sealed yet. `gaps_bp` has our move less the official one, by series."""
    beyond = {key for key, gap in gaps_bp.items() if abs(gap) > tolerance_bp}
    inquiry, levels = (
        _Inquiry(day.pre_open.state.views, beyond, tolerance_bp),
        {each.index: each.levels[0] for each in day.seal.figures},
    )
    for list_id in sorted({day.pre_open.state.view_of(index).list_id for index, _ in beyond}):
        panel = cache(partial(panel_of_step, day, list_id))
        closes = {
            key: closes_of_move(panel(), key[0], levels[key[0]], gap)
            for key, gap in gaps_bp.items()
            if day.pre_open.state.view_of(key[0]).list_id == list_id
        }
        inquiry.into_list(panel, panel().days, closes, day.pre_open.state.tax_rate(day.pre_open.day))
    return inquiry.suspects()


def _with_a_day_before(reader: Reader, pairs: list[Pair]) -> list[Pair]:
    """The pairs, or a single one after our own close before it, which is all that it can be held against."""
    value = pairs[0][1]
    day = reader.calendar.before(value.date)
    if len(pairs) > 1 or (figures := reader.figures(value.index, day)) is None:
        return pairs
    level = figures.levels[VARIANTS.index(value.variant)]
    return [(figures, replace(value, date=day, level=level, market_value=None, constituents=None)), *pairs]


@dataclass(frozen=True)
class Outcome:
    """What a search found. `bare_steps` are the periods whose step fits no issue."""

    findings: list[Finding]
    bare_steps: list[int]


@dataclass
class _Lead:
    """A finding in one index. `rank` orders those of different indices, by the market value accounted for."""

    track: Track
    finding: Finding
    rank: tuple[bool, bool, float]


@dataclass
class _Inquiry:
    """A search through several indices, in which what one has shown guides the next."""

    views: Views
    diverging: Collection[Key]
    tolerance_bp: float
    leads: list[_Lead] = field(default_factory=list)
    unexplained: list[str] = field(default_factory=list)

    def into_list(
        self, panel: Callable[[], Panel], days: list[date], closes: Mapping[Key, Closes], tax_rate: Decimal
    ) -> None:
        after_tax = {"price": None, "total": 1.0, "net": 1 - float(tax_rate)}
        of_prices, of_dividends = _by_subject(closes)
        for chosen, prices in ((of_prices, True), (of_dividends, False)):
            searched: list[Key] = []
            for key in sorted(chosen, key=lambda key: (self.views[key[0]].part, len(self._cells_of(key)))):
                cells = self._cells_left(key, searched)
                if not cells:
                    continue
                searched.append(key)
                outcome = Outcome([], [])
                if chosen[key].moves_apart:
                    track = Track(panel(), *key, chosen[key])
                    if key[1] == "price":
                        track.allow_for_jumps()
                    eligible = self._eligible(track, cells)
                    outcome = search(track, eligible, prices=prices, kept_after_tax=after_tax[key[1]])
                    self._note_leads(track, outcome.findings)
                if key in self.diverging and (prices or (key[0], "price") not in self.diverging):
                    self.unexplained += self._left_over(key, chosen[key], days, outcome)

    def suspects(self) -> list[Suspect]:
        best: dict[tuple[str, str, date], _Lead] = {}
        for lead in sorted(self.leads, key=lambda lead: lead.rank, reverse=True):
            fit = lead.finding.fit
            day = date.min if fit.kind in ("wrong_shares", "missing_member") else lead.track.dates[fit.period]
            best.setdefault((fit.code, fit.kind, day), lead)
        return [suspect_of(lead.track, lead.finding) for lead in list(best.values())[:MOST_SUSPECTS]]

    def _cells_of(self, key: Key) -> set[Cell]:
        """An index's cells. None stands for all the sectors that no index of the list names."""
        view = self.views[key[0]]
        sectors = self._named_sectors(view.list_id) | {None} if view.sectors is None else view.sectors
        return {(size, sector) for size in view.sizes for sector in sectors}

    def _named_sectors(self, list_id: str) -> set[str]:
        return {sector for view in self.views.of_list(list_id) for sector in view.sectors or ()}

    def _cells_left(self, key: Key, searched: list[Key]) -> set[Cell]:
        """The sizes and sectors that are still to be searched in this index.

        The smallest indices come first, since an issue stands out most in them.
        A larger one, or a style index, is searched in full only if it diverges while its parts do not.
        """
        own, part = self._cells_of(key), self.views[key[0]].part
        parts = [
            other
            for other in searched
            if self.views[other[0]].part in (WHOLE, part) and self._cells_of(other) <= own
        ]
        left = own.difference(*map(self._cells_of, parts))
        if key in self.diverging and not any(other in self.diverging for other in parts):
            return own
        return left if any(size for size, _ in left) else set()

    def _eligible(self, track: Track, cells: set[Cell]) -> Flags:
        """The members of these cells, and those whom a smaller index has named, whose traces show here too."""
        named, panel = self._named_sectors(track.view.list_id), track.panel
        places = [
            at for at, (size, of) in enumerate(panel.cells) if (size, of if of in named else None) in cells
        ]
        held = np.isin(panel.cell_of[:, track.columns], places).any(axis=0)
        return held | track.places_of([lead.finding.fit.code for lead in self.leads])

    def _note_leads(self, track: Track, findings: Iterable[Finding]) -> None:
        diverges = (track.index, track.variant) in self.diverging
        list_value = float(
            track.panel.whole_shares[-1] @ track.panel.price[-1, : track.panel.cell_of.shape[1]]
        )
        share = float(track.value[-1]) / (list_value or 1)
        for finding in findings:
            widest_bp = np.abs(np.cumsum(finding.fit.trace)).max() * BP
            is_plain = finding.confidence >= _SURE and finding.explains >= _MOST_OF_THE_GAP
            if diverges or (is_plain and widest_bp > self.tolerance_bp * _PART_OF_THE_TOLERANCE):
                stands = track.mended_on(finding.fit.trace) is None
                size = share * sqrt(finding.explains * float(track.gap @ track.gap))
                self.leads.append(_Lead(track, finding, (stands, diverges, size * finding.confidence)))

    def _left_over(self, key: Key, closes: Closes, days: list[date], outcome: Outcome) -> Iterable[str]:
        name = key[0] if key[1] == "price" else msg("{index} ({term})", index=key[0], term=key[1])
        gaps = (closes.ours / closes.theirs - 1) * BP
        starts_apart = abs(gaps[0]) > self.tolerance_bp
        if starts_apart:
            yield (
                msg(
                    "{name} is already {value:+} bp off on {day}, the first day compared. Its starting base may be "
                    "wrong, or the cause lies in an earlier day.",
                    name=name,
                    value=figure(gaps[0], 2),
                    day=days[closes.rows[0]],
                )
            )
        steps = [p for p in sorted(outcome.bare_steps) if abs(gaps[p + 1] - gaps[p]) > self.tolerance_bp]
        for period in steps:
            step, day = figure(gaps[period + 1] - gaps[period], 2), days[closes.rows[period + 1]]
            if key[1] == "price":
                yield msg(
                    "The gap of {name} changes by {step:+} bp on {day}, and no one issue fits that. Check its base, "
                    "and that day's prices.",
                    name=name,
                    step=step,
                    day=day,
                )
            else:
                yield msg(
                    "The gap of {name} changes by {step:+} bp on {day}, and no one issue fits that. Check the "
                    "dividends of that day.",
                    name=name,
                    step=step,
                    day=day,
                )
        if not outcome.findings and not steps and not starts_apart:
            yield (
                msg(
                    "No issue fits the gap of {name}. It may come from many small differences, which a comparison "
                    "with a weight file would show.",
                    name=name,
                )
            )


def _by_subject(closes: Mapping[Key, Closes]) -> tuple[dict[Key, Closes], dict[Key, Closes]]:
    """For each index, the series that tells of its prices and shares, and the one that tells of dividends alone."""
    of_prices, of_dividends = {}, {}
    for index in dict.fromkeys(index for index, _ in closes):
        first, *others = ((index, variant) for variant in VARIANTS if (index, variant) in closes)
        of_prices[first] = closes[first]
        if others and first[1] == "price":
            price, other = closes[first], closes[others[0]]
            if np.array_equal(price.rows, other.rows):
                of_dividends[others[0]] = other.beside(price)
            else:
                of_prices[others[0]] = other
    return of_prices, of_dividends


def search(track: Track, eligible: Flags, *, prices: bool, kept_after_tax: float | None) -> Outcome:
    """Picks the fault that best accounts for a gap, takes its trace away, and looks again.

    With `prices`, faults of prices and shares are weighed; with `kept_after_tax`, those of dividends.
    """
    drifts = DriftFaults(track, eligible) if prices else None
    gap, counted = track.gap.copy(), np.ones(len(track.dates), np.bool_)
    whole = float(gap @ gap)
    findings: list[Finding] = []
    bare_steps = []
    for _ in range(_MOST_FAULTS):
        residual = Residual(gap, counted, track.closes.error)
        if residual.squares <= max(2 * residual.floor, _LEAST_SHARE**2 * whole):
            break
        found = drifts.candidates(residual) if drifts else Candidates()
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
        elif bare[likeliest_bare] > 0:
            bare_steps.append(likeliest_bare)
            counted[likeliest_bare] = False
        else:
            break
    return Outcome(findings, bare_steps)


def _steps(
    track: Track, residual: Residual, period: int, eligible: Flags, others: list[int]
) -> list[StepFaults]:
    """The step as the only one, and as one of several."""
    residuals = [residual, residual.sparing(others)] if others else [residual]
    return [StepFaults(track, each, period, eligible) for each in residuals]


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
