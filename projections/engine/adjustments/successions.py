"""One or more delisted issues, and the company that is listed in their place."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from projections.engine.adjustments.listings import leave_every_index, note_delisting
from projections.engine.adjustments.membership import join, list_rulebook
from projections.engine.state.opening import CannotApplyError, Opening
from projections.engine.state.records import Issue, Task, Terms
from projections.rules.arithmetic import ONE, nearest, scaled_price
from projections.rules.views import TOPIX

Predecessor = tuple[Issue, ActionAnnounced]


def freeze(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    note_delisting(opening, opening.issue(action.code))
    opening.state.book.frozen[action.code] = opening.state.original_file(action.id).original


def set_base_price(opening: Opening, action: ActionAnnounced) -> None:
    successor = opening.issues.get(action.other_code or "")
    if successor and action.price and not successor.holdings:
        opening.set_basis(successor.code, scaled_price(action.price), "base price")


def main_body(predecessors: Sequence[Predecessor]) -> Predecessor:
    """The one that the provider names, else the one that brings the most of the successor's shares."""

    def standing(predecessor: Predecessor) -> tuple[int, Fraction, str]:
        issue, action = predecessor
        named = {True: 0, None: 1, False: 2}[action.main_body]
        return named, -issue.listed_shares * Fraction(action.ratio or 1), issue.code

    return min(predecessors, key=standing)


def _survives(opening: Opening, successor: Issue, predecessors: Sequence[Predecessor]) -> bool:
    """A company that was listed already is its own main body, if more of its shares are its own than any other's."""
    delisted = min(action.date for _, action in predecessors)
    yesterday = opening.changed.get(successor.code, successor)
    was_listed = bool(yesterday and yesterday.holdings) or (successor.listed_on or delisted) < delisted
    brought = [issue.listed_shares * Fraction(action.ratio or 1) for issue, action in predecessors]
    return (
        was_listed
        and opening.prices.has_traded_since(successor.code, date.min)
        and successor.listed_shares - sum(brought) > max(brought)
    )


def succeed(opening: Opening, together: Sequence[tuple[Task, ActionAnnounced]]) -> None:
    """All of today's successions into one company."""
    code = together[0][1].other_code or ""
    opening.issue(code)
    predecessors = list({a.code: (opening.issue(a.code), a) for _, a in together}.values())
    positions = {action.code: task.position for task, action in together}
    main, main_action = main_body(predecessors)
    is_main = main_action.main_body
    if is_main is None:
        is_main = not _survives(opening, opening.issues[code], predecessors)
    if is_main:
        opening.state.book.successors[main.code] = code
    for issue, _ in predecessors:
        if issue.delisted:
            opening.warn(
                positions[issue.code], f"{issue.code} left on {issue.delisted}, so {code} takes no place"
            )
        opening.state.book.heirs[issue.code] = code
        leave_every_index(opening, issue, "succession", positions[issue.code])
    for members in sorted({members for issue, _ in predecessors for members in issue.holdings}):
        if list_rulebook(opening, members).successor_needs_main_body and (
            members not in main.holdings or not is_main
        ):
            continue
        held = [(issue, action) for issue, action in predecessors if members in issue.holdings]
        position = positions[main_body(held)[0].code]
        try:
            _take_place(opening, opening.issues[code], members, held, position)
        except CannotApplyError as error:
            opening.findings.append(error.finding(position))


def _take_place(
    opening: Opening, successor: Issue, members: str, held: list[Predecessor], position: int
) -> None:
    if successor.delisted:
        raise CannotApplyError(f"{successor.code} left the market on {successor.delisted}", "", "lapsed")
    # Each brings its index shares × ratio successor shares, all worth the same base price.
    parts = [
        (i.holdings[members].stake.shares * Fraction(a.ratio or 1), i.holdings[members].terms)
        for i, a in held
    ]
    if members == TOPIX:
        brought = {issue.code: nearest(shares) for (issue, _), (shares, _) in zip(held, parts, strict=True)}
        opening.state.book.brought[successor.code] = brought
    if members not in successor.holdings:
        rulebook, markets = list_rulebook(opening, members), [issue.market for issue, _ in held]
        if rulebook.on_transfer == "leave" and successor.market not in (None, *rulebook.markets, *markets):
            cause = f"{successor.code} does not join {members}: its market is {successor.market}"
            raise CannotApplyError(cause, "record a members row if it should", "warning")
        terms = replace(
            main_body(held)[0].holdings[members].terms, value_fraction=_blend(parts), included=ONE
        )
        join(opening, successor, members, terms, "succession", position)
        return
    yesterday = opening.changed.get(successor.code, successor)
    if yesterday and members in yesterday.holdings:  # Else a members row has just set its terms.
        own = yesterday.holdings[members]
        fraction = _blend([*parts, (Fraction(own.stake.shares), own.terms)])
        terms = replace(successor.holdings[members].terms, value_fraction=fraction)
        opening.adjust(successor, "succession", position, {members: terms})


def _blend(parts: Sequence[tuple[Fraction, Terms]]) -> int | None:
    classed = [(shares, terms.value_fraction) for shares, terms in parts if terms.value_fraction is not None]
    if not classed:
        return None
    total = sum(shares for shares, _ in classed)
    return nearest(sum((s * f for s, f in classed), Fraction()) / total) if total else classed[0][1]
