"""JPX-Nikkei 400: from the screened issues to the constituents (JPX III.1(2) ③ to ⑦)."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from ledger.events import Decision, OverrideDecided
from ledger.numbers import EXACT, plain, rounded, text
from projections.reviews.caps import cap_ratios
from projections.reviews.inputs import Inputs, MissingData, Outcome
from projections.reviews.screens import Candidate, Rejection, screen
from projections.rules.calendar import DAY
from projections.rules.rulebooks import parameter

_STEPS = {
    "buffer": "a constituent within the top {buffer}",
    "fill": "taken in rank order up to {count}",
    "beyond the buffer": "a constituent outside the top {buffer}",
    "not reached": "the {count} places were filled before it",
}


class _Scored(Struct, frozen=True):
    candidate: Candidate
    roe: Fraction | None
    points: tuple[int, int, int]
    quantitative: Decimal
    qualitative: Decimal
    score: Decimal


def review(inputs: Inputs, overrides: Mapping[str, OverrideDecided]) -> Outcome:
    """Screens, scores and ranks every issue, and fills the places, the constituents within the buffer first."""
    outcome = Outcome(missing=inputs.recorded_too_late())
    incumbents = inputs.constituents_by(inputs.schedule.applies - DAY)
    protected = incumbents & inputs.members.keys()
    count, buffer = _figure(inputs, "constituents"), _figure(inputs, "buffer")
    candidates, rejections = _screened(inputs, outcome)
    scored = _scored(inputs, _largest(inputs, candidates, rejections), outcome)
    ranking = _ranked(scored, lambda s: s.score)

    forced = {code: o.override for code, o in overrides.items() if code in inputs.close.issues}
    chosen = _choose([s.candidate.code for s in ranking], protected, forced, count, buffer)
    unaided = [s.candidate.code for s in _ranked(scored, lambda s: s.quantitative)]
    changed = len(chosen.keys() - _choose(unaided, protected, forced, count, buffer).keys())
    if changed > _figure(inputs, "qualitative_changes"):
        outcome.warnings.append(
            f"the qualitative points change {changed} names; the guidebook expects about 10 at most"
        )
    if len(chosen) < count:
        outcome.warnings.append(f"only {len(chosen)} issues qualify, not {count}")
    for code in sorted(chosen):
        outcome.missing += inputs.lapsed_flags(code)
        outcome.warnings += _leaves_first(inputs, code)

    for code, why in rejections.items():
        outcome.decisions[code] = why.decision(code)
    for rank, entry in enumerate(ranking, 1):
        code, score = entry.candidate.code, plain(entry.score)
        step = chosen.get(code) or ("beyond the buffer" if code in protected else "not reached")
        reason = (
            f"rank {rank}, {_STEPS.get(step, step).format(count=count, buffer=buffer)}: {_workings(entry)}"
        )
        outcome.decisions[code] = Decision(code, "out", step, reason, rank, score)
    _give_verdicts(outcome, cap_ratios(inputs, sorted(chosen), outcome), incumbents, forced)
    return outcome


def _screened(inputs: Inputs, outcome: Outcome) -> tuple[list[Candidate], dict[str, Rejection]]:
    results = {code: screen(inputs, code, outcome.missing) for code in sorted(inputs.close.issues)}
    candidates = [result for result in results.values() if isinstance(result, Candidate)]
    return candidates, {code: result for code, result in results.items() if isinstance(result, Rejection)}


def _give_verdicts(
    outcome: Outcome, ratios: Mapping[str, Decimal], incumbents: set[str], forced: Mapping[str, str]
) -> None:
    """Turns `out` into what happens to each issue. `ratios` has the cap ratios of those that were chosen."""
    for code, decision in outcome.decisions.items():
        if code in forced:
            decision = replace(decision, step="override", reason=f"{forced[code]}d")
        if code in ratios:
            verdict = "keep" if code in incumbents else "add"
            decision = replace(decision, decision=verdict, cap_ratio=ratios[code])
        elif code in incumbents:
            decision = replace(decision, decision="remove")
        outcome.decisions[code] = decision


def _leaves_first(inputs: Inputs, code: str) -> list[str]:
    """Warns of a chosen issue that is gone by then. JPX III.1(2) ⑦ leaves its place to judgement."""
    leaving = {action.type: day for day, action in inputs.departures(code) if day <= inputs.schedule.applies}
    if not leaving or ("succession" in leaving and code in inputs.members):
        return []
    return [
        f"{code} is chosen, but is gone on {min(leaving.values())}. An `exclude` override frees its place"
    ]


def _figure(inputs: Inputs, name: str) -> int:
    return int(parameter(inputs.rulebook, name))


def _largest(
    inputs: Inputs, candidates: list[Candidate], rejections: dict[str, Rejection]
) -> list[Candidate]:
    """Cuts by trading value, and then by market value (JPX III.1(2) ③). Our ruling: a tie goes by code."""
    cuts: list[tuple[str, str, Callable[[Candidate], Any]]] = [
        ("trading value", "by_trading_value", lambda c: c.trading_value.copy_negate()),
        ("market value", "by_market_value", lambda c: (-c.market_value, c.code)),
    ]
    for step, name, key in cuts:
        candidates, limit = sorted(candidates, key=key), _figure(inputs, name)
        for place, candidate in enumerate(candidates[limit:], limit + 1):
            rejections[candidate.code] = Rejection(step, f"number {place:,}, outside the top {limit:,}")
        candidates = candidates[:limit]
    return candidates


def _points(values: Sequence[Any], best: int) -> list[int]:
    """The points for each value's rank (JPX III.1(2) ④).

    Our ruling: equal values share the better rank, and None is last.
    """
    first_place: dict[Any, int] = {}
    known = sorted((value for value in values if value is not None), reverse=True)
    for place, value in enumerate(known):
        first_place.setdefault(value, place)
    return [best - first_place.get(value, len(known)) for value in values]


def _scored(inputs: Inputs, pool: list[Candidate], outcome: Outcome) -> list[_Scored]:
    """The weighted points plus the qualitative ones (JPX III.1(2) ④ to ⑥)."""
    best = _figure(inputs, "by_market_value")
    roes = [candidate.roe() for candidate in pool]
    columns = (roes, [c.operating_profit for c in pool], [c.market_value for c in pool])
    names = ("roe_weight", "profit_weight", "market_value_weight")
    weights = [Decimal(inputs.rulebook.parameters[name]) for name in names]
    scored = []
    for candidate, roe, a, b, c in zip(
        pool, roes, *(_points(column, best) for column in columns), strict=True
    ):
        qualitative = inputs.qualitative_points(candidate.code)
        if qualitative is None:
            outcome.missing.append(MissingData(candidate.code, "qualitative_points", "none were awarded"))
            qualitative = Decimal(0)
        quantitative = reduce(EXACT.add, map(EXACT.multiply, weights, (a, b, c)))
        scored.append(
            _Scored(
                candidate, roe, (a, b, c), quantitative, qualitative, EXACT.add(quantitative, qualitative)
            )
        )
    return scored


def _ranked(scored: list[_Scored], score: Callable[[_Scored], Decimal]) -> list[_Scored]:
    """The final order, in which a tie goes to the larger market value (JPX III.1(2) ⑥)."""
    return sorted(
        scored,
        key=lambda s: (bool(s.candidate.ranked_last), score(s).copy_negate(), -s.points[2], s.candidate.code),
    )


def _choose(
    ranking: list[str], protected: set[str], forced: Mapping[str, str], count: int, buffer: int
) -> dict[str, str]:
    """Each chosen issue, with the step that chose it (JPX III.1(2) ⑦). An override takes a place, or frees one."""
    chosen = {code: "override" for code, override in forced.items() if override == "include"}
    staying = [code for code in ranking[:buffer] if code in protected]
    for step, codes in (("buffer", staying), ("fill", ranking)):
        for code in codes:
            if len(chosen) < count and code not in forced:
                chosen.setdefault(code, step)
    return chosen


def _workings(entry: _Scored) -> str:
    candidate, (roe_points, profit_points, value_points) = entry.candidate, entry.points
    roe = "undefined" if entry.roe is None else f"{text(rounded(entry.roe * 100, 2))}%"
    words = (
        f"ROE {roe} ({roe_points} points), operating profit {candidate.operating_profit:,f} ({profit_points}), "
        f"market value ({value_points})"
    )
    if entry.qualitative:
        words += f", qualitative ({text(entry.qualitative)})"
    return f"{words}; ranked last because {candidate.ranked_last}" if candidate.ranked_last else words
