"""Turns the target weights of members rows into factors, at the prices of one moment."""

from collections.abc import Mapping
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import MemberChanged
from ledger.numbers import half_up, text
from projections.engine.state.opening import CannotApplyError, Opening, stake_of
from projections.engine.state.records import Finding, Issue, Target, Task, Terms
from projections.rules.arithmetic import ONE, SHARE, as_factor, nearest, scaled_factor
from projections.rules.views import view_of
from projections.words import some

_ROUNDING = ONE // 100  # Weights this near to a total of 1 are meant to add up to it.
_LARGEST_FACTOR = 10_000  # Any number of listed shares times this still fits the seal's table.


def note_target(opening: Opening, task: Task, row: MemberChanged) -> None:
    """Also for a row that lapses, so that the other rows of its day still add up."""
    if row.weight is not None:
        opening.state.book.targets.note(row.index, row.code, Target(scaled_factor(row.weight), task.position))
        opening.reweighted.add(row.index)


def rebalance(opening: Opening) -> None:
    """At the morning's basis, once all else has changed. A list that no index reads yet has to wait."""
    for members in sorted(opening.reweighted):
        if any(index.running for index in opening.state.indices_of(members).values()):
            _meet_targets(opening, members, opening.state.book.targets.take(members))


def weigh_at_the_start(opening: Opening) -> None:
    """At the close of an index's first day, which is when its base is set."""
    opening.joining_prices.clear()
    for name in opening.starting:
        members = view_of(name).members
        if targets := opening.state.book.targets.take(members):
            _meet_targets(opening, members, targets)


def terms_for(issue: Issue, terms: Terms, shares: Fraction) -> Terms:
    """The terms on which a list holds that many index shares of an issue."""
    whole = _unweighted_shares(issue, terms)
    factor = half_up(shares.numerator * ONE, shares.denominator * whole) if whole else 0
    if not 1 <= factor <= _LARGEST_FACTOR * ONE:
        raise CannotApplyError(
            f"{issue.code} would need a factor outside 0.0000000001 to {_LARGEST_FACTOR:,} to have its weight",
            "check the weight, and the issue's shares, FFW and price",
        )
    if terms.units is None:
        return replace(terms, cap_ratio=factor, weighted=True)
    return replace(terms, units=max(1, nearest(shares)), weighted=True)


def _unweighted_shares(issue: Issue, terms: Terms) -> int:
    if terms.units is None:
        return stake_of(issue, replace(terms, cap_ratio=ONE)).shares
    return issue.trading_unit * SHARE


def _meet_targets(opening: Opening, members: str, targets: Mapping[str, Target]) -> None:
    held = opening.members_of(members)
    weights = {code: targets[code].weight for code in held if code in targets}
    others = [issue for code, issue in held.items() if code not in targets]
    if not weights:
        return
    positions = tuple(sorted(target.position for target in targets.values()))
    total, stated = sum(weights.values()), sum(target.weight for target in targets.values())
    if total > ONE + _ROUNDING or (not others and stated < ONE - _ROUNDING):
        cause = f"the weights of {members} on {opening.day} add up to {text(as_factor(total))}, not 1"
        fix = "give weights that add up to 1, or to less if the members without a weight share the rest"
        opening.findings.append(Finding("impossible", positions, cause, fix))
        return
    if others and total >= ONE - _ROUNDING:
        _leave(opening, members, others, positions[0])
        others = []
    if not all(opening.basis_in(members, code) for code in held):
        return  # The index cannot start without them, and says so.
    try:
        solved = _solved(opening, members, weights, others)
    except CannotApplyError as error:
        if not opening.is_rehearsal:  # Its prices are not those of the day.
            opening.findings.append(Finding("impossible", positions, error.cause, error.fix))
        return
    for code, terms in solved.items():
        opening.adjust(opening.issues[code], "weight", targets[code].position, {members: terms})


def _leave(opening: Opening, members: str, issues: list[Issue], position: int) -> None:
    for issue in issues:
        opening.adjust(issue, "remove", position, {members: None})
    opening.warn(
        position,
        f"the weights of {members} on {opening.day} add up to 1, so the members that have none leave it: "
        f"{some([issue.code for issue in issues])}",
        "to keep them, give each a weight",
    )


def _solved(
    opening: Opening, members: str, weights: Mapping[str, int], others: list[Issue]
) -> dict[str, Terms]:
    """Members without a weight keep their shares, and so fix the scale. With none, the largest factor is 1."""
    issues = {code: opening.issues[code] for code in weights}
    terms = {code: issue.holdings[members].terms for code, issue in issues.items()}
    relative = {code: Fraction(weight, opening.basis_in(members, code)) for code, weight in weights.items()}
    if others:
        rest = sum(
            stake_of(i, i.holdings[members].terms).shares * opening.basis_in(members, i.code) for i in others
        )
        scale = Fraction(rest, ONE - sum(weights.values()))
    else:
        scale = min(_unweighted_shares(issues[code], terms[code]) / relative[code] for code in weights)
    return {code: terms_for(issues[code], terms[code], relative[code] * scale) for code in weights}
