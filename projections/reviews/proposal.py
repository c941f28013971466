"""Runs a review with and without its overrides, and sums it up.

The guidebooks leave room for the provider's judgement (JPX III.1(2) ⑦; Style 2020 II.5(1), notes to b and c).
That it is recorded as an override, beside what the rule alone gives, is our ruling. So is the turnover.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from importlib import import_module

from msgspec import Struct
from msgspec.structs import asdict, replace

from ledger.errors import LedgerError
from ledger.events import Decision, OverrideDecided, ReviewDecided, ReviewKind, Thresholds
from ledger.events.reviews import DECISION_TERMS
from ledger.numbers import rounded, text
from projections.engine.adjustments.membership import with_row
from projections.engine.state import fact_index
from projections.engine.state.pre_open import index_shares_of
from projections.engine.state.records import WeightFactors
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.reviews.inputs import Inputs, MissingData, Outcome
from projections.reviews.schedule import Schedule
from projections.rules.arithmetic import SHARE, as_price
from projections.rules.review_kinds import FFW, KINDS

Rule = Callable[[Inputs, Mapping[str, OverrideDecided]], Outcome]
_RELEASED_TERMS = 3  # Later ones go last, so that no column of a CSV file moves.


class Proposal(Shown, Struct, frozen=True):
    """What a review would decide, with a reason for each issue.

    `turnover` is one-way, as a fraction of the index at base-date prices; for styles, of TOPIX Value. `recorded_at`
    is the position of the recorded decision, if there is one.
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
        *("code", "decision", "reason", "rank", "score", *DECISION_TERMS[:_RELEASED_TERMS]),
        *("step", "by_rule", "override_at", *DECISION_TERMS[_RELEASED_TERMS:]),
    )


def propose(state: State, schedule: Schedule) -> Proposal:
    """Runs a review by its rule alone, and again with its overrides if it has any."""
    inputs, kind = Inputs(state, schedule), KINDS[schedule.kind]
    rule: Rule = import_module(f"projections.reviews.{kind.module}").review
    outcome = rule(inputs, {})
    overrides = fact_index.lookup(state, OverrideDecided, schedule.index, schedule.year)
    if taken := [(position, o) for position, o in overrides if kind.takes(o)]:
        outcome = _overridden(
            outcome, rule(inputs, {o.code: o for _, o in taken}), {o.code: p for p, o in taken}
        )
    if outcome.refusal:
        raise LedgerError(outcome.refusal)
    decisions = [outcome.decisions[code] for code in sorted(outcome.decisions)]
    if not kind.ranks_in_groups:
        decisions.sort(key=lambda decision: (decision.rank is None, decision.rank))
    return Proposal(
        *_heading(schedule),
        state.core.position,
        _turnover(inputs, decisions),
        outcome.thresholds,
        decisions,
        {decision.code: inputs.close.issues[decision.code].name for decision in decisions},
        outcome.missing,
        [*outcome.warnings, *_out_for_missing_data(inputs, decisions)],
    )


def decided(schedule: Schedule, proposal: Proposal) -> ReviewDecided:
    """The event that records a proposal."""
    decisions = tuple(proposal.decisions)
    return ReviewDecided(*_heading(schedule), proposal.computed_at, decisions, proposal.thresholds)


def _heading(s: Schedule) -> tuple[str, ReviewKind, int, Date, Date, Date]:
    return s.index, s.kind, s.year, s.base_date, s.announced, s.applies


def outcome_words(decision: Decision) -> str:
    """What a decision does, without its workings: the verdict, and every other field that is set."""
    workings = set(decision.__struct_fields__).difference(DECISION_TERMS)
    return ", ".join([decision.decision, *field_words(decision, but=workings)])


def field_words(decision: Decision, but: Collection[str]) -> list[str]:
    """The name and value of each field that is set."""
    return [
        f"{name} {text(value) if isinstance(value, Decimal) else value}"
        for name, value in asdict(decision).items()
        if value is not None and name not in but
    ]


def _overridden(by_rule: Outcome, outcome: Outcome, positions: Mapping[str, int]) -> Outcome:
    """Adds the rule's own answer to each decision that an override changed, directly or not."""
    for code, decision in outcome.decisions.items():
        alone = by_rule.decisions.get(code) or Decision(code, "out", "candidates", "it is not a candidate")
        if decision.step == "override" or _place(decision) != _place(alone):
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


def _place(decision: Decision) -> list[str]:
    """The verdict, and each term that is a word. Figures move with every override, and so mark none."""
    terms = (getattr(decision, name) for name in DECISION_TERMS)
    return [decision.decision, *(term for term in terms if isinstance(term, str))]


def _out_for_missing_data(inputs: Inputs, decisions: Sequence[Decision]) -> list[str]:
    """Warns of the market value that is out for missing data, which says more than the number of issues."""
    codes = [decision.code for decision in decisions if decision.step in ("missing", "screen (b)")]
    if not codes or not KINDS[inputs.schedule.kind].chooses_members:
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
    """The one-way turnover, as a fraction of the index at base-date prices."""
    list_id, close, kind = inputs.schedule.index, inputs.close, KINDS[inputs.schedule.kind]
    if list_id == FFW or kind.turnover_of is None:
        return None
    old, new = {}, {}
    for decision in decisions:
        issue, price = close.issues[decision.code], close.prices[decision.code]
        holding = issue.holdings.get(list_id)
        if decision.decision == "out" and not holding:
            continue
        if not kind.chooses_members and (not issue.is_member(list_id) or decision.decision == "out"):
            continue  # It joins or leaves by its own rule, not by this review.
        units = issue.trading_unit * SHARE if inputs.rulebook.weighting == "share-units" else None
        factors = with_row(holding.factors if holding else WeightFactors(units=units), decision)
        if holding:
            old[issue.code] = getattr(holding.index_shares, kind.turnover_of) * price
        if decision.weight:
            new[issue.code] = 1
        elif decision.decision in ("add", "keep"):
            new[issue.code] = getattr(index_shares_of(issue, factors), kind.turnover_of) * price
    old_total, new_total = sum(old.values()), sum(new.values())
    if not old_total or not new_total:
        return Decimal(1 if old_total or new_total else 0)
    bought = sum(max(0, value * old_total - old.get(code, 0) * new_total) for code, value in new.items())
    return rounded(Fraction(bought, old_total * new_total), 6)
