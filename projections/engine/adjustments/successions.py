"""One or more delisted issues, and the company that is listed in their place."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced, SecurityOpened
from ledger.prices import price_row
from projections.engine.adjustments import weights
from projections.engine.adjustments.listings import leave_every_index
from projections.engine.adjustments.membership import admit, join
from projections.engine.adjustments.mergers import note_delisting
from projections.engine.state import fact_index
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import Absorption, Issue, Task, WeightFactors
from projections.rules.arithmetic import ONE, nearest, scaled_price
from projections.rules.views import TOPIX

Predecessor = tuple[Issue, ActionAnnounced]


def freeze(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Holds the last price until the successor lists (Style 2020 III.1(1) note 4; JPX IV.1(1) note 3)."""
    note_delisting(pre_open, pre_open.issue(action.code))
    pre_open.state.book.successions.freeze(action.code, pre_open.state.original_id(action.id))


def set_base_price(pre_open: PreOpen, action: ActionAnnounced) -> None:
    """Gives a successor the base price at which it joins (Style 2020 III.1(1); JPX IV.1(1))."""
    successor = pre_open.issues.get(action.other_code or "")
    if not successor or not action.price:
        return
    if pre_open.rules.indices_are_independent:
        pre_open.price_if_it_has_none(successor.code, scaled_price(action.price))
    elif not successor.holdings:
        pre_open.set_basis(successor.code, scaled_price(action.price), "base price")


def main_body(predecessors: Sequence[Predecessor]) -> Predecessor:
    """The predecessor that counts as the main body (JPX III.3).

    Our ruling: the one that the provider names, else the one that brings the most of the successor's shares.
    """

    def standing(predecessor: Predecessor) -> tuple[int, Fraction, str]:
        issue, action = predecessor
        named = {True: 0, None: 1, False: 2}[action.main_body]
        return named, -issue.listed_shares * Fraction(action.ratio or 1), issue.code

    return min(predecessors, key=standing)


def succeed(pre_open: PreOpen, together: Sequence[tuple[Task, ActionAnnounced]]) -> None:
    """Applies all of today's successions into one company.

    Style 2020 II.5(4); Style 2023 II.3(4); JPX III.3; Mothers II.4(1).
    """
    code = together[0][1].other_code or ""
    pre_open.issue(code)
    predecessors = list({a.code: (pre_open.issue(a.code), a) for _, a in together}.values())
    positions = {action.code: task.position for task, action in together}
    main, main_action = main_body(predecessors)
    if main.sector and not pre_open.issues[code].sector:  # Until a row gives it its own.
        pre_open.set_sector(code, main.sector, main.sector_date or date.min, positions[main.code])
    was_listed = _was_listed(pre_open, pre_open.issues[code], predecessors)
    is_main = main_action.main_body
    if is_main is None:
        traded = pre_open.prices.has_traded_since(code, date.min)
        is_main = not (was_listed and traded and _outweighs(pre_open.issues[code], predecessors))
    for issue, _ in predecessors:
        if issue.delisted:
            pre_open.warn(
                positions[issue.code], f"{issue.code} left on {issue.delisted}, so {code} takes no place"
            )
        pre_open.state.book.successions.note(issue.code, code, main_body=is_main and issue is main)
        leave_every_index(pre_open, issue, "succession", positions[issue.code])
    for list_id, held in _by_list(predecessors).items():
        rulebook = pre_open.rulebook_of(list_id)
        if rulebook.successor_needs_main_body and not (is_main and main.is_member(list_id)):
            continue
        if was_listed and pre_open.rules.admits_only_new_companies(rulebook):
            continue
        position = positions[main_body(held)[0].code]
        with pre_open.part_of_task(position):
            _take_place(pre_open, pre_open.issues[code], list_id, held, position, was_listed=was_listed)


def admit_survivors(pre_open: PreOpen) -> None:
    """Lets a company that has absorbed a constituent join in its place (Style 2023 II.3(5); JPX III.3)."""
    by_survivor: dict[str, list[Predecessor]] = {}
    positions = {issue.code: absorption.position for issue, absorption in pre_open.absorbed}
    for issue, absorption in pre_open.absorbed:
        by_survivor.setdefault(absorption.merger.code, []).append((issue, _as_succession(issue, absorption)))
    for code, absorbed in by_survivor.items():
        main, main_action = main_body(absorbed)
        is_main = main_action.main_body
        if is_main is None:
            is_main = not _outweighs(pre_open.issues[code], absorbed)
        for list_id, held in _by_list(absorbed).items():
            survivor, rulebook = pre_open.issues[code], pre_open.rulebook_of(list_id)
            if (
                pre_open.rules.admits_a_mergers_survivor(rulebook)
                and not (survivor.delisted or survivor.is_member(list_id))
                and (not rulebook.successor_needs_main_body or (is_main and main.is_member(list_id)))
            ):
                origin = main_body(held)[0].code
                pre_open.state.book.successions.note_origin(code, origin)
                with pre_open.part_of_task(positions[origin]):
                    factors = _inherited_factors(survivor, list_id, held)
                    admit(pre_open, survivor, list_id, factors, "succession", positions[origin])


def _as_succession(absorbed: Issue, absorption: Absorption) -> ActionAnnounced:
    """A merger, seen from the absorbed issue. The row is the survivor's, so its `main_body` is turned round."""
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
        {list_id for issue, _ in predecessors for list_id in issue.holdings if issue.is_member(list_id)}
    )
    return {list_id: [p for p in predecessors if p[0].is_member(list_id)] for list_id in lists}


def is_an_older_company(
    successor: Issue, predecessors: Sequence[Predecessor], *, traded_before: bool
) -> bool:
    """Whether it was listed already, and not created to succeed them.

    Our ruling: without `listed_on`, its trades tell.
    """
    delisted = min(action.date for _, action in predecessors)
    if successor.listed_on:
        return successor.listed_on < delisted
    lists_later = all((action.listing_date or delisted) > action.date for _, action in predecessors)
    return traded_before and (not lists_later or _outweighs(successor, predecessors))


def _was_listed(pre_open: PreOpen, successor: Issue, predecessors: Sequence[Predecessor]) -> bool:
    state, code = pre_open.state, successor.code
    delisted = min(action.date for _, action in predecessors)
    if not pre_open.rules.indices_are_independent:
        yesterday = pre_open.changed.get(code, successor)
        return bool(yesterday and yesterday.holdings) or (successor.listed_on or delisted) < delisted
    opened = any(row.date < delisted for _, row in fact_index.lookup(state, SecurityOpened, code))
    traded = opened and pre_open.prices.has_traded_since(code, date.min)
    if traded and pre_open.prices.has_traded_since(
        code, min(a.listing_date or delisted for _, a in predecessors)
    ):
        # The succession is late, so the last trade does not tell when the first one was.
        traded = price_row(state.price_events(state.calendar.before(delisted)), code) is not None
    return is_an_older_company(successor, predecessors, traded_before=traded)


def _outweighs(survivor: Issue, predecessors: Sequence[Predecessor]) -> bool:
    """Whether a survivor is its own main body. Our ruling: more of its shares are its own than any other brings."""
    brought = [issue.listed_shares * Fraction(action.ratio or 1) for issue, action in predecessors]
    return survivor.listed_shares - sum(brought) > max(brought)


def _take_place(
    pre_open: PreOpen,
    successor: Issue,
    list_id: str,
    held: list[Predecessor],
    position: int,
    *,
    was_listed: bool,
) -> None:
    if successor.delisted:
        raise CannotApplyError(f"{successor.code} left the market on {successor.delisted}", "", "lapsed")
    parts = _parts(list_id, held)
    if list_id == TOPIX:
        brought = {issue.code: nearest(shares) for (issue, _), (shares, _) in zip(held, parts, strict=True)}
        pre_open.state.book.successions.note_shares_brought(successor.code, brought)
    if not successor.is_member(list_id):
        rulebook, markets = pre_open.rulebook_of(list_id), [issue.market for issue, _ in held]
        any_market = rulebook.on_transfer != "leave" or (
            was_listed and pre_open.rules.admits_a_mergers_survivor(rulebook)
        )
        if not any_market and successor.market not in (None, *rulebook.markets, *markets):
            cause = f"{successor.code} does not join {list_id}: its market is {successor.market}"
            raise CannotApplyError(cause, "record a members row if it should", "warning")
        if pre_open.rules.indices_are_independent and (price := main_body(held)[1].price):
            pre_open.joining_prices.setdefault((list_id, successor.code), scaled_price(price))
        join(
            pre_open, successor, list_id, _inherited_factors(successor, list_id, held), "succession", position
        )
        return
    yesterday = pre_open.changed.get(successor.code, successor)
    if yesterday and yesterday.is_member(list_id):  # Else a members row has just set its factors.
        own = yesterday.holdings[list_id]
        fraction = _blend([*parts, (Fraction(own.index_shares.shares), own.factors)])
        factors = replace(successor.holdings[list_id].factors, value_fraction=fraction)
        pre_open.adjust(successor, "succession", position, {list_id: factors})


def _parts(list_id: str, held: Sequence[Predecessor]) -> list[tuple[Fraction, WeightFactors]]:
    """The successor's shares that each predecessor brings, which is its index shares × ratio, with its factors."""
    holdings = [(issue.holdings[list_id], Fraction(action.ratio or 1)) for issue, action in held]
    return [(holding.index_shares.shares * ratio, holding.factors) for holding, ratio in holdings]


def _inherited_factors(successor: Issue, list_id: str, held: Sequence[Predecessor]) -> WeightFactors:
    """The factors on which a successor joins: the main body's (our ruling).

    Under target weights it holds what its predecessors brought, and no more.
    """
    parts = _parts(list_id, held)
    factors = replace(
        main_body(held)[0].holdings[list_id].factors, value_fraction=_blend(parts), included=ONE
    )
    if factors.weighted:
        return weights.factors_for(successor, factors, sum((shares for shares, _ in parts), Fraction()))
    return replace(factors, units=None)


def _blend(parts: Sequence[tuple[Fraction, WeightFactors]]) -> int | None:
    """The successor's value fraction (Style 2020 II.5(4); Style 2023 II.3(4)). Our ruling: the average by shares."""
    classed = [
        (shares, factors.value_fraction) for shares, factors in parts if factors.value_fraction is not None
    ]
    if not classed:
        return None
    total = sum(shares for shares, _ in classed)
    return nearest(sum((s * f for s, f in classed), Fraction()) / total) if total else classed[0][1]
