"""The review of an index whose indices row states its rule. All of it is our ruling."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import Decision, IndexDefined, OverrideDecided
from ledger.limits import FACTOR_DECIMALS
from ledger.numbers import plain, rounded, text
from projections.engine.state.records import Issue
from projections.presentation.words import counted
from projections.reviews.caps import capped
from projections.reviews.inputs import Inputs, MissingData, Outcome
from projections.rules.arithmetic import AMOUNT_DECIMALS
from projections.rules.views import TOPIX, View, is_of_kind

_YEN: int = 10**AMOUNT_DECIMALS


def review(inputs: Inputs, overrides: Mapping[str, OverrideDecided]) -> Outcome:
    """Takes the largest candidates by free-float value, the members within the buffer first, and weights them."""
    row, outcome = inputs.state.core.indices[inputs.schedule.index].definition, Outcome()
    values, included = _weighed(inputs, row, overrides, outcome)
    ranked = sorted(values, key=lambda code: (-values[code], code))
    members, top = inputs.members, row.top or len(ranked)
    staying = [code for code in ranked[: row.buffer or 0] if code in members]
    in_turn = list(dict.fromkeys([*included, *staying, *ranked]))
    chosen = set(in_turn[: max(top, len(included))])
    for rank, code in enumerate(ranked, 1):
        if code in included:
            step, why = "override", "included"
        elif code not in chosen:
            step, why = "rank", f"outside the top {top}" if rank > top else "the places are taken"
        elif rank > top:
            step, why = "buffer", f"a member within the buffer of {row.buffer}"
        else:
            step, why = "rank", f"within the top {top}" if row.top else "every candidate is taken"
        reason = f"rank {rank} by free-float value ({values[code] // _YEN:,} yen): {why}"
        outcome.decisions[code] = _decided(inputs, code, step, reason, is_in=code in chosen, rank=rank)
    if len(chosen) < top:
        outcome.warnings.append(f"only {len(chosen)} issues qualify for the {top} places")
    _weight(inputs, row, {code: values[code] for code in chosen}, outcome)
    return outcome


def _weighed(
    inputs: Inputs, row: IndexDefined, overrides: Mapping[str, OverrideDecided], outcome: Outcome
) -> tuple[dict[str, int], Sequence[str]]:
    """The free-float value of each issue that is ranked, and those that an override includes.

    Any other candidate or member is decided here.
    """
    parent = inputs.state.view_of(row.parent) if row.parent else None
    values, included = {}, []
    for code, issue in sorted(inputs.close.issues.items()):
        forced = overrides[code].override if code in overrides else None
        is_candidate = forced == "include" or _is_candidate(row, parent, issue)
        if not is_candidate and code not in inputs.members:
            continue
        if forced == "exclude":
            step, reason = "override", "excluded"
        elif not is_candidate:
            step, reason = "candidates", "it is not a candidate"
        elif not inputs.close.prices[code]:
            step, reason = "missing", "missing price, so it cannot be shown to qualify"
            outcome.missing.append(MissingData(code, "price", "out: it cannot be shown to qualify"))
        elif not (value := inputs.free_float_value(code)):
            step, reason = "candidates", "it has no free float"
        else:
            values[code] = value
            included += [code] if forced else []
            continue
        outcome.decisions[code] = _decided(inputs, code, step, reason, is_in=False)
    return values, included


def _is_candidate(row: IndexDefined, parent: View | None, issue: Issue) -> bool:
    """An issue's size is the one that it has in the parent, or else in TOPIX."""
    held = issue.holdings.get(parent.list_id) if parent else None
    if parent and not (held and issue.is_member(parent.list_id) and parent.holds(held.index_shares)):
        return False
    sized = held if held and held.factors.size else issue.holdings.get(TOPIX)
    return is_of_kind(row, sized.factors.size if sized else None, issue.sector)


def _decided(
    inputs: Inputs, code: str, step: str, reason: str, *, is_in: bool, rank: int | None = None
) -> Decision:
    if code in inputs.members:
        return Decision(code, "keep" if is_in else "remove", step, reason, rank)
    return Decision(code, "add" if is_in else "out", step, reason, rank)


def _weight(inputs: Inputs, row: IndexDefined, values: Mapping[str, int], outcome: Outcome) -> None:
    """Gives each chosen issue its cap ratio or its equal weight, unless the rule cannot be met."""
    ratios = capped(values, Fraction(row.cap or 1))
    if ratios is None:
        day = inputs.schedule.base_date
        lack = (
            f"{counted(len(values), 'issue')} at the close of {day} cannot stay within its cap of {text(row.cap)}"
            if values and row.cap
            else f"it has no candidate with a price at the close of {day}"
        )
        outcome.refusal = (
            f"the rule of {row.index} cannot be met for {inputs.schedule.applies}: {lack}. "
            "Check its row, and that the members of its parent, the sectors, the sizes and the prices are on record "
            "for that day. An `include` override adds an issue, and a terminations row ends the index"
        )
        return
    weight = plain(rounded(Fraction(1, len(values)), FACTOR_DECIMALS))
    for code, ratio in ratios.items():
        decision = outcome.decisions[code]
        outcome.decisions[code] = (
            replace(decision, weight=weight)
            if row.weighting == "equal"
            else replace(decision, cap_ratio=ratio)
        )
