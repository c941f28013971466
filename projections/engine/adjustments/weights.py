"""Turns target weights and equal weights into factors, at the prices of one moment. All of it is our ruling."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import MemberChanged
from ledger.limits import MAX_LISTED_SHARES
from ledger.messages import msg
from ledger.numbers import half_up, text
from projections.engine.state.pre_open import CannotApplyError, PreOpen, index_shares_of
from projections.engine.state.records import Finding, Issue, Target, Task, WeightFactors
from projections.presentation.words import some
from projections.rules.arithmetic import ONE, SHARE, as_factor, nearest, scaled_factor

_ROUNDING = ONE // 100  # Weights this near to a total of 1 are meant to add up to it.
_LARGEST_FACTOR = 10_000  # Any number of listed shares times this still fits the seal's table.


def is_whole(total: int) -> bool:
    """Whether weights with this total are meant to add up to 1."""
    return abs(total - ONE) <= _ROUNDING


def is_outdated(pre_open: PreOpen, row: MemberChanged) -> bool:
    """Whether a row's weight comes only after a set of a later date has been met, which would have replaced it."""
    return (
        row.weight is not None
        and pre_open.rules.last_set_of_weights_holds
        and row.date < pre_open.state.book.targets.date_of_last_set(row.index)
    )


def note_target(pre_open: PreOpen, task: Task, row: MemberChanged) -> None:
    """Keeps a row's target weight, even if its member has gone, so that the other rows of its day still add up."""
    if is_outdated(pre_open, row):
        cause = msg(
            "the weights of {index} on {date} are not used, because those of {later} have replaced them",
            index=row.index,
            date=row.date,
            later=pre_open.state.book.targets.date_of_last_set(row.index),
        )
        raise CannotApplyError(cause, "", "warning")  # `record` takes such a row, as it does in time.
    if row.weight is not None:
        pre_open.state.book.targets.note(
            row.index, row.code, Target(scaled_factor(row.weight), task.position, row.date)
        )
        pre_open.reweighted.add(row.index)


def rebalance(pre_open: PreOpen) -> None:
    """Meets the day's targets at the basis, once all else has changed. A list that no index reads yet waits."""
    for list_id in sorted(pre_open.reweighted):
        if any(index.running for index in pre_open.state.indices_of(list_id).values()):
            _meet_targets(pre_open, list_id, pre_open.state.book.targets.take(list_id))


def weigh_at_the_start(pre_open: PreOpen) -> None:
    """Meets a starting index's targets at its first close, which is when its base is set."""
    pre_open.joining_prices.clear()
    for name in pre_open.starting:
        list_id = pre_open.state.view_of(name).list_id
        if targets := pre_open.state.book.targets.take(list_id):
            _meet_targets(pre_open, list_id, targets)


def equal_factors(pre_open: PreOpen, list_id: str, issues: Iterable[Issue]) -> dict[str, WeightFactors]:
    """The factors on which each issue is worth as much at its basis as the smallest one's free float.

    They fix the index shares, so that only a split or a rights issue changes them.
    """
    priced = [(issue, basis) for issue in issues if (basis := pre_open.basis_in(list_id, issue.code))]
    equal = WeightFactors(equal=True)
    values = (_unweighted_shares(issue, equal) * basis for issue, basis in priced)
    value = min(filter(None, values), default=0)
    return {issue.code: factors_for(issue, equal, Fraction(value, basis)) for issue, basis in priced}


def factors_for(issue: Issue, factors: WeightFactors, shares: Fraction) -> WeightFactors:
    """The factors on which a list holds that many index shares of an issue."""
    if factors.equal:
        return replace(factors, units=min(max(1, nearest(shares)), MAX_LISTED_SHARES * SHARE), weighted=True)
    whole = _unweighted_shares(issue, factors)
    factor = half_up(shares.numerator * ONE, shares.denominator * whole) if whole else 0
    if not 1 <= factor <= _LARGEST_FACTOR * ONE:
        raise CannotApplyError(
            f"{issue.code} would need a factor outside 0.0000000001 to {_LARGEST_FACTOR:,} to have its weight",
            "check the weight, and the issue's shares, FFW and price",
        )
    if factors.units is None:
        return replace(factors, cap_ratio=factor, weighted=True)
    return replace(factors, units=max(1, nearest(shares)), weighted=True)


def _unweighted_shares(issue: Issue, factors: WeightFactors) -> int:
    if factors.units is None or factors.equal:
        return index_shares_of(issue, replace(factors, cap_ratio=ONE, units=None)).shares
    return issue.trading_unit * SHARE


def _meet_targets(pre_open: PreOpen, list_id: str, targets: Mapping[str, Target]) -> None:
    """Gives the members their weights. If those add up to 1, the members that have none leave."""
    held, latest = pre_open.members_of(list_id), latest_set(targets)
    if pre_open.rules.last_set_of_weights_holds:
        targets = latest
    elif stale := [code for code in targets if code in held and code not in latest]:
        _doubt_earlier_set(pre_open, list_id, targets, stale)
    weights = {code: targets[code].weight for code in held if code in targets}
    others = [issue for code, issue in held.items() if code not in targets]
    if not weights:
        return
    positions = tuple(sorted(target.position for target in targets.values()))
    total, stated = sum(weights.values()), _total(targets)
    if total > ONE + _ROUNDING or (not others and stated < ONE - _ROUNDING):
        pre_open.findings.append(_wrong_total(pre_open, list_id, targets, total))
        return
    if others and total >= ONE - _ROUNDING:
        _leave(pre_open, list_id, others, positions[0])
        if pre_open.rules.last_set_of_weights_holds:
            held = pre_open.members_of(list_id)
        elif unpriced := [issue.code for issue in others if not pre_open.basis_in(list_id, issue.code)]:
            cause = f"the weights of {list_id} are not met, since {some(unpriced)} left it with no price"
            pre_open.warn(positions[0], cause, "record a price, or run `upgrade`")
        others = []
    if not all(pre_open.basis_in(list_id, code) for code in held):
        return  # The index cannot start without them, and says so.
    try:
        solved = _solved(pre_open, list_id, weights, others)
    except CannotApplyError as error:
        if not pre_open.is_dry_run:  # Its prices are not those of the day.
            pre_open.findings.append(Finding("impossible", positions, error.cause, error.fix))
        return
    for code, factors in solved.items():
        pre_open.adjust(pre_open.issues[code], "weight", targets[code].position, {list_id: factors})
    if is_whole(_total(latest)):
        pre_open.state.book.targets.note_set_met(list_id, min(target.dated for target in latest.values()))


def _wrong_total(pre_open: PreOpen, list_id: str, targets: Mapping[str, Target], total: int) -> Finding:
    cause = f"the weights of {list_id} on {pre_open.day} add up to {text(as_factor(total))}, not 1"
    fix = "give weights that add up to 1, or to less if the members without a weight share the rest"
    if len(latest_set(targets)) < len(targets):
        cause += f", since those of {min(target.dated for target in targets.values())} still count"
        fix = "run `upgrade`, after which the last set holds, or leave the earlier set out"
    return Finding("impossible", tuple(sorted(target.position for target in targets.values())), cause, fix)


def _total(targets: Mapping[str, Target]) -> int:
    return sum(target.weight for target in targets.values())


def latest_set(targets: Mapping[str, Target]) -> Mapping[str, Target]:
    """Of rows of several dates that apply together, the latest that add up to 1. Failing those, all of them."""
    for since in sorted({target.dated for target in targets.values()}, reverse=True):
        latest = {code: target for code, target in targets.items() if target.dated >= since}
        if is_whole(_total(latest)):
            return latest
    return targets


def _doubt_earlier_set(
    pre_open: PreOpen, list_id: str, targets: Mapping[str, Target], stale: list[str]
) -> None:
    if is_whole(_total(targets)):
        pre_open.warn(
            max(target.position for target in targets.values()),
            f"{some(stale)} stay in {list_id} on the weights of an earlier set",
            "run `upgrade`, after which the last set holds",
        )


def _leave(pre_open: PreOpen, list_id: str, issues: list[Issue], position: int) -> None:
    for issue in issues:
        pre_open.adjust(issue, "remove", position, {list_id: None})
    pre_open.warn(
        position,
        f"the weights of {list_id} on {pre_open.day} add up to 1, so the members that have none leave it: "
        f"{some([issue.code for issue in issues])}",
        "to keep them, give each a weight",
    )


def _solved(
    pre_open: PreOpen, list_id: str, weights: Mapping[str, int], others: list[Issue]
) -> dict[str, WeightFactors]:
    """The factors that give each member its weight.

    Members without a weight keep their shares, and so fix the scale. With none, the largest factor is 1.
    """
    issues = {code: pre_open.issues[code] for code in weights}
    factors = {code: issue.holdings[list_id].factors for code, issue in issues.items()}
    relative = {code: Fraction(weight, pre_open.basis_in(list_id, code)) for code, weight in weights.items()}
    if others:
        rest = sum(
            index_shares_of(i, i.holdings[list_id].factors).shares * pre_open.basis_in(list_id, i.code)
            for i in others
        )
        scale = Fraction(rest, ONE - sum(weights.values()))
    else:
        scale = min(_unweighted_shares(issues[code], factors[code]) / relative[code] for code in weights)
    return {code: factors_for(issues[code], factors[code], relative[code] * scale) for code in weights}
