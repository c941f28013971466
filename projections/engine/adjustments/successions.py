"""One or more delisted issues, and the company that is listed in their place."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced, SecurityOpened
from ledger.prices import price_rows
from projections.engine.adjustments import weights
from projections.engine.adjustments.listings import leave_every_index
from projections.engine.adjustments.membership import admit, join, list_rulebook
from projections.engine.adjustments.mergers import note_delisting
from projections.engine.state import filing
from projections.engine.state.opening import CannotApplyError, Opening
from projections.engine.state.records import Absorption, Issue, Task, Terms
from projections.rules.arithmetic import ONE, nearest, scaled_price
from projections.rules.views import TOPIX

Predecessor = tuple[Issue, ActionAnnounced]


def freeze(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    note_delisting(opening, opening.issue(action.code))
    opening.state.book.successions.freeze(action.code, opening.state.original_id(action.id))


def set_base_price(opening: Opening, action: ActionAnnounced) -> None:
    successor = opening.issues.get(action.other_code or "")
    if not successor or not action.price:
        return
    if opening.rules.indices_are_independent:
        opening.price_if_it_has_none(successor.code, scaled_price(action.price))
    elif not successor.holdings:
        opening.set_basis(successor.code, scaled_price(action.price), "base price")


def main_body(predecessors: Sequence[Predecessor]) -> Predecessor:
    """The one that the provider names, else the one that brings the most of the successor's shares."""

    def standing(predecessor: Predecessor) -> tuple[int, Fraction, str]:
        issue, action = predecessor
        named = {True: 0, None: 1, False: 2}[action.main_body]
        return named, -issue.listed_shares * Fraction(action.ratio or 1), issue.code

    return min(predecessors, key=standing)


def succeed(opening: Opening, together: Sequence[tuple[Task, ActionAnnounced]]) -> None:
    """All of today's successions into one company."""
    code = together[0][1].other_code or ""
    opening.issue(code)
    predecessors = list({a.code: (opening.issue(a.code), a) for _, a in together}.values())
    positions = {action.code: task.position for task, action in together}
    main, main_action = main_body(predecessors)
    was_listed = _was_listed(opening, opening.issues[code], predecessors)
    is_main = main_action.main_body
    if is_main is None:
        traded = opening.prices.has_traded_since(code, date.min)
        is_main = not (was_listed and traded and _outweighs(opening.issues[code], predecessors))
    for issue, _ in predecessors:
        if issue.delisted:
            opening.warn(
                positions[issue.code], f"{issue.code} left on {issue.delisted}, so {code} takes no place"
            )
        opening.state.book.successions.note(issue.code, code, main_body=is_main and issue is main)
        leave_every_index(opening, issue, "succession", positions[issue.code])
    for members, held in _by_list(predecessors).items():
        rulebook = list_rulebook(opening, members)
        if rulebook.successor_needs_main_body and not (is_main and main.is_member(members)):
            continue
        if was_listed and opening.rules.admits_only_new_companies(rulebook):
            continue
        position = positions[main_body(held)[0].code]
        try:
            _take_place(opening, opening.issues[code], members, held, position, was_listed=was_listed)
        except CannotApplyError as error:
            opening.findings.append(error.finding(position))


def admit_survivors(opening: Opening) -> None:
    """A company that has absorbed a constituent joins in its place, where the guidebook says so."""
    by_survivor: dict[str, list[Predecessor]] = {}
    positions = {issue.code: absorption.position for issue, absorption in opening.absorbed}
    for issue, absorption in opening.absorbed:
        by_survivor.setdefault(absorption.merger.code, []).append((issue, _as_succession(issue, absorption)))
    for code, absorbed in by_survivor.items():
        main, main_action = main_body(absorbed)
        is_main = main_action.main_body
        if is_main is None:
            is_main = not _outweighs(opening.issues[code], absorbed)
        for members, held in _by_list(absorbed).items():
            survivor, rulebook = opening.issues[code], list_rulebook(opening, members)
            if (
                opening.rules.admits_a_mergers_survivor(rulebook)
                and not (survivor.delisted or survivor.is_member(members))
                and (not rulebook.successor_needs_main_body or (is_main and main.is_member(members)))
            ):
                origin = main_body(held)[0].code
                opening.state.book.successions.note_origin(code, origin)
                try:
                    terms = _inherited_terms(survivor, members, held)
                    admit(opening, survivor, members, terms, "succession", positions[origin])
                except CannotApplyError as error:
                    opening.findings.append(error.finding(positions[origin]))


def _as_succession(absorbed: Issue, absorption: Absorption) -> ActionAnnounced:
    """A merger's row is the survivor's, so its `main_body` says the opposite of the absorbed issue."""
    merger = absorption.merger
    return replace(
        merger,
        code=absorbed.code,
        other_code=merger.code,
        ratio=str(Fraction(absorption.shares, absorbed.listed_shares)),
        main_body=None if merger.main_body is None else not merger.main_body,
    )


def _by_list(predecessors: Sequence[Predecessor]) -> dict[str, list[Predecessor]]:
    lists = sorted(
        {members for issue, _ in predecessors for members in issue.holdings if issue.is_member(members)}
    )
    return {members: [p for p in predecessors if p[0].is_member(members)] for members in lists}


def is_an_older_company(
    successor: Issue, predecessors: Sequence[Predecessor], *, traded_before: bool
) -> bool:
    """Whether it was listed already, and not created to succeed them. Without `listed_on`, its trades tell."""
    delisted = min(action.date for _, action in predecessors)
    if successor.listed_on:
        return successor.listed_on < delisted
    lists_later = all((action.listing_date or delisted) > action.date for _, action in predecessors)
    return traded_before and (not lists_later or _outweighs(successor, predecessors))


def _was_listed(opening: Opening, successor: Issue, predecessors: Sequence[Predecessor]) -> bool:
    state, code = opening.state, successor.code
    delisted = min(action.date for _, action in predecessors)
    if not opening.rules.indices_are_independent:
        yesterday = opening.changed.get(code, successor)
        return bool(yesterday and yesterday.holdings) or (successor.listed_on or delisted) < delisted
    opened = any(row.date < delisted for _, row in filing.lookup(state, SecurityOpened, code))
    traded = opened and opening.prices.has_traded_since(code, date.min)
    if traded and opening.prices.has_traded_since(
        code, min(a.listing_date or delisted for _, a in predecessors)
    ):
        # The succession is late, so the last trade does not tell when the first one was.
        traded = code in price_rows(state.price_events(state.calendar.before(delisted)))
    return is_an_older_company(successor, predecessors, traded_before=traded)


def _outweighs(survivor: Issue, predecessors: Sequence[Predecessor]) -> bool:
    """It is its own main body if more of its shares are its own than any predecessor brings."""
    brought = [issue.listed_shares * Fraction(action.ratio or 1) for issue, action in predecessors]
    return survivor.listed_shares - sum(brought) > max(brought)


def _take_place(
    opening: Opening,
    successor: Issue,
    members: str,
    held: list[Predecessor],
    position: int,
    *,
    was_listed: bool,
) -> None:
    if successor.delisted:
        raise CannotApplyError(f"{successor.code} left the market on {successor.delisted}", "", "lapsed")
    parts = _parts(members, held)
    if members == TOPIX:
        brought = {issue.code: nearest(shares) for (issue, _), (shares, _) in zip(held, parts, strict=True)}
        opening.state.book.successions.note_shares_brought(successor.code, brought)
    if not successor.is_member(members):
        rulebook, markets = list_rulebook(opening, members), [issue.market for issue, _ in held]
        any_market = rulebook.on_transfer != "leave" or (
            was_listed and opening.rules.admits_a_mergers_survivor(rulebook)
        )
        if not any_market and successor.market not in (None, *rulebook.markets, *markets):
            cause = f"{successor.code} does not join {members}: its market is {successor.market}"
            raise CannotApplyError(cause, "record a members row if it should", "warning")
        if opening.rules.indices_are_independent and (price := main_body(held)[1].price):
            opening.joining_prices.setdefault((members, successor.code), scaled_price(price))
        join(opening, successor, members, _inherited_terms(successor, members, held), "succession", position)
        return
    yesterday = opening.changed.get(successor.code, successor)
    if yesterday and yesterday.is_member(members):  # Else a members row has just set its terms.
        own = yesterday.holdings[members]
        fraction = _blend([*parts, (Fraction(own.stake.shares), own.terms)])
        terms = replace(successor.holdings[members].terms, value_fraction=fraction)
        opening.adjust(successor, "succession", position, {members: terms})


def _parts(members: str, held: Sequence[Predecessor]) -> list[tuple[Fraction, Terms]]:
    """Each brings its index shares × ratio successor shares, all worth the same base price."""
    holdings = [(issue.holdings[members], Fraction(action.ratio or 1)) for issue, action in held]
    return [(holding.stake.shares * ratio, holding.terms) for holding, ratio in holdings]


def _inherited_terms(successor: Issue, members: str, held: Sequence[Predecessor]) -> Terms:
    """The main body's. Under target weights the successor holds what its predecessors brought, and no more."""
    parts = _parts(members, held)
    terms = replace(main_body(held)[0].holdings[members].terms, value_fraction=_blend(parts), included=ONE)
    if terms.weighted:
        return weights.terms_for(successor, terms, sum((shares for shares, _ in parts), Fraction()))
    return replace(terms, units=None)


def _blend(parts: Sequence[tuple[Fraction, Terms]]) -> int | None:
    classed = [(shares, terms.value_fraction) for shares, terms in parts if terms.value_fraction is not None]
    if not classed:
        return None
    total = sum(shares for shares, _ in classed)
    return nearest(sum((s * f for s, f in classed), Fraction()) / total) if total else classed[0][1]
