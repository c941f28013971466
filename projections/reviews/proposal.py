"""Dates a review, runs it with and without its overrides, and sums it up."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct
from msgspec.structs import replace

from ledger.errors import LedgerError
from ledger.events import Decision, OverrideDecided, ReviewDecided, ReviewKind, Thresholds
from ledger.numbers import rounded, text
from projections.engine.state import fact_index
from projections.engine.state.pre_open import index_shares_of
from projections.engine.state.records import WeightFactors
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.reviews import caps, free_float, refill, selection, style
from projections.reviews.inputs import Inputs, MissingData, Outcome, Schedule
from projections.rules.arithmetic import SHARE, as_price, scaled_factor
from projections.rules.views import TOPIX, view_of

FFW = "ffw"
FFW_MONTHS = (1, 4, 7, 10)
_RULES: dict[ReviewKind, Callable[[Inputs, Mapping[str, OverrideDecided]], Outcome]] = {
    "style": style.review,
    "selection": selection.review,
    "cap": caps.review,
    "refill": refill.review,
    "ffw": free_float.review,
    "extraordinary-ffw": free_float.review,
}
# For each family: its review, the month of the base date, and the month in which it applies.
_PERIODIC: dict[str, tuple[ReviewKind, int, int]] = {
    "topix": ("style", 8, 10),
    "jpx-nikkei-400": ("selection", 6, 8),
    "mothers-core": ("refill", 8, 10),
}


class Proposal(Shown, Struct, frozen=True):
    """`turnover` is one-way, as a fraction of the index at base-date prices; for styles, of TOPIX Value.

    `recorded_at` is the position of the recorded decision, if there is one.
    """

    index: str
    kind: str
    year: int
    base_date: Date
    announced: Date
    applies: Date
    computed_at: int
    turnover: Decimal | None
    thresholds: dict[str, Thresholds] | None
    decisions: list[Decision]
    names: dict[str, str]
    missing: list[MissingData]
    warnings: list[str]
    recorded_at: int | None = None
    __rows__ = ("decisions",)
    __columns__ = (
        *("code", "decision", "reason", "rank", "score", "cap_ratio", "value_fraction", "ffw"),
        *("step", "by_rule", "override_at"),
    )


def periodic(state: State, index: str, year: int, month: int | None = None) -> Schedule:
    calendar, members = state.calendar, view_of(index).list_id
    first, last = state.core.calendar_span
    if not first.year <= year <= last.year:
        raise LedgerError(f"{year} lies beyond the recorded calendar, {first.year} to {last.year}")
    if index == FFW:
        if (month := month or 10) not in FFW_MONTHS:
            raise LedgerError("free-float weights are reviewed in months 1, 4, 7 and 10. Give one as --month")
        kind: ReviewKind = "ffw"
        base, closed = calendar.last_of_month(year, month - 1), state.core.last_closed
        if closed and not (state.core.first_day or closed) <= base <= closed:
            base = closed
    else:
        rulebook = state.list_rulebook(members, Date(year, 12, 31))
        assert rulebook is not None
        if rulebook.family == "topix" and members != TOPIX:
            raise LedgerError(f"{index} has members of its own and no style views. Review `topix` instead")
        kind, base_month, month = _PERIODIC[rulebook.family]
        base = calendar.last_of_month(year, base_month)
    return Schedule(
        members, kind, year, base, calendar.nth_of_month(year, month, 5), calendar.last_of_month(year, month)
    )


def extraordinary(state: State, index: str, applies: Date, codes: Sequence[str]) -> Schedule:
    """It reads the last close, and is announced on the business day before it applies."""
    base, applies = state.core.last_closed, state.calendar.on_or_after(applies)
    if base is None or applies <= base:
        raise LedgerError(
            f"an extraordinary review needs a closed day, and applies after the last one ({base})"
        )
    if index == FFW and not codes:
        raise LedgerError("name the issues whose free-float weight is reviewed, with --code")
    if index != FFW and "cap" not in state.rulebook(index, applies).parameters:
        raise LedgerError(f"{index} has no cap, and so no extraordinary review")
    kind: ReviewKind = "extraordinary-ffw" if index == FFW else "cap"
    return Schedule(index, kind, applies.year, base, state.calendar.before(applies), applies, tuple(codes))


def propose(state: State, schedule: Schedule) -> Proposal:
    inputs, rule = Inputs(state, schedule), _RULES[schedule.kind]
    outcome = rule(inputs, {})
    periodic_kind = any(schedule.kind == kind for kind, _, _ in _PERIODIC.values())
    filed = fact_index.lookup(state, OverrideDecided, schedule.index, schedule.year) if periodic_kind else []
    if filed:
        outcome = _overridden(
            outcome, rule(inputs, {o.code: o for _, o in filed}), {o.code: p for p, o in filed}
        )
    decisions = [outcome.decisions[code] for code in sorted(outcome.decisions)]
    if schedule.kind != "style":  # There, each of the two groups has ranks of its own.
        decisions.sort(key=lambda decision: (decision.rank is None, decision.rank))
    return Proposal(
        *(
            schedule.index,
            schedule.kind,
            schedule.year,
            schedule.base_date,
            schedule.announced,
            schedule.applies,
        ),
        state.core.position,
        _turnover(inputs, decisions),
        outcome.thresholds,
        decisions,
        {decision.code: inputs.close.issues[decision.code].name for decision in decisions},
        outcome.missing,
        [*outcome.warnings, *_out_for_missing_data(inputs, decisions)],
    )


def decided(schedule: Schedule, proposal: Proposal) -> ReviewDecided:
    return ReviewDecided(
        *(
            schedule.index,
            schedule.kind,
            schedule.year,
            schedule.base_date,
            schedule.announced,
            schedule.applies,
        ),
        proposal.computed_at,
        tuple(proposal.decisions),
        proposal.thresholds,
    )


def outcome_words(decision: Decision) -> str:
    """What a decision does, without its reasons."""
    figures = ((name, getattr(decision, name)) for name in ("value_fraction", "cap_ratio", "ffw"))
    return ", ".join([decision.decision, *(f"{name} {text(v)}" for name, v in figures if v is not None)])


def _overridden(by_rule: Outcome, outcome: Outcome, positions: Mapping[str, int]) -> Outcome:
    for code, decision in outcome.decisions.items():
        alone = by_rule.decisions[code]
        if decision.step == "override" or decision.decision != alone.decision:
            cause = (
                "by override" if decision.step == "override" else "because an override took or freed a place"
            )
            outcome.decisions[code] = replace(
                decision,
                reason=f"{decision.reason}, {cause}; the rule alone gave {outcome_words(alone)} ({alone.reason})",
                by_rule=outcome_words(alone),
                override_at=positions.get(code),
            )
    for code in sorted(positions):
        if code not in outcome.decisions or outcome.decisions[code].step != "override":
            outcome.warnings.append(
                f"the override of {code} changes nothing: the review does not weigh that issue so"
            )
    return outcome


def _out_for_missing_data(inputs: Inputs, decisions: Sequence[Decision]) -> list[str]:
    """A thousand small issues without data may matter less than one large one."""
    codes = [decision.code for decision in decisions if decision.step in ("missing", "screen (b)")]
    if not codes or inputs.schedule.kind not in ("selection", "refill"):
        return []
    values = {
        code: issue.listed_shares * inputs.close.prices[code] for code, issue in inputs.close.issues.items()
    }
    value = sum(values[code] for code in codes)
    share = rounded(Fraction(100 * value, sum(values.values()) or 1), 2)
    held = sum(code in inputs.members for code in codes)
    return [
        f"{len(codes):,} of {len(values):,} issues are out for missing data, with a market value of "
        f"{as_price(value):,.0f} yen, which is {share}% of that of all issues. Constituents among them: {held:,}"
    ]


def _turnover(inputs: Inputs, decisions: Sequence[Decision]) -> Decimal | None:
    members, close = inputs.schedule.index, inputs.close
    if members == FFW:
        return None
    old, new = {}, {}
    for decision in decisions:
        issue, price = close.issues[decision.code], close.prices[decision.code]
        holding = issue.holdings.get(members)
        if inputs.schedule.kind == "style" and (not issue.is_member(members) or decision.decision == "out"):
            continue  # It joins or leaves by its own rule, not by this review.
        units = issue.trading_unit * SHARE if inputs.rulebook.weighting == "share-units" else None
        factors = holding.factors if holding else WeightFactors(units=units)
        if decision.cap_ratio is not None:
            factors = replace(factors, cap_ratio=scaled_factor(decision.cap_ratio))
        if decision.value_fraction is not None:
            factors = replace(factors, value_fraction=scaled_factor(decision.value_fraction))
        part = "value_shares" if inputs.schedule.kind == "style" else "shares"
        if holding:
            old[issue.code] = getattr(holding.index_shares, part) * price
        if decision.decision in ("add", "keep"):
            new[issue.code] = getattr(index_shares_of(issue, factors), part) * price
    old_total, new_total = sum(old.values()), sum(new.values())
    if not old_total or not new_total:
        return Decimal(1 if old_total or new_total else 0)
    bought = sum(max(0, value * old_total - old.get(code, 0) * new_total) for code, value in new.items())
    return rounded(Fraction(bought, old_total * new_total), 6)
