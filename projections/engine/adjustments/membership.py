"""Members rows, and joining a list. A row states the provider's own decision, such as a removal under JPX III.2."""

from typing import Any

from msgspec.structs import replace

from ledger.events import Decision, MemberChanged, Size
from ledger.limits import MAX_MEMBERS
from ledger.messages import msg
from projections.engine.adjustments import fading
from projections.engine.adjustments.styles import monthly_fraction
from projections.engine.adjustments.transfers import moved_by_today, queue_removal_if_moved
from projections.engine.adjustments.weights import is_outdated, note_target
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import Finding, Issue, Task, WeightFactors
from projections.presentation.words import some
from projections.rules.arithmetic import ONE, SHARE, scaled_factor, scaled_price
from projections.rules.views import SMALL, TOPIX, WHOLE, View, broad_size, size_after


def set_joining_price(pre_open: PreOpen, task: Task, row: MemberChanged) -> None:
    """Sets the price that a row gives, before any other change of that day is valued. Our ruling."""
    issue = pre_open.issues.get(row.code)
    if not row.price or not issue or issue.delisted or is_outdated(pre_open, row):
        return
    price = scaled_price(row.price)
    if pre_open.rules.indices_are_independent:
        pre_open.set_joining_price(row.index, row.code, price)
        return
    if issue.holdings and pre_open.prices.price(row.code) not in (0, price):
        cause = f"this price also becomes the basis of {row.code} in {', '.join(issue.holdings)}"
        pre_open.warn(task.position, cause, "leave `price` empty, to join at the last price used")
    pre_open.set_basis(row.code, price, "base price")


def add_member(pre_open: PreOpen, task: Task, row: MemberChanged) -> None:
    # The row agrees with an action and gives the factors, or is part of a rebalance that lists every member anew.
    known = pre_open.issues.get(row.code)
    if (row.index, row.code) in pre_open.admitted or (row.weight and known and known.is_member(row.index)):
        _update_member(pre_open, task, row)
        return
    note_target(pre_open, task, row)
    issue = _listed(pre_open, row.code)
    if issue.is_member(row.index):
        raise CannotApplyError(f"{row.code} is already in {row.index} on {pre_open.day}", "use `update`")
    factors = with_row(WeightFactors(), row)
    if row.index == TOPIX and factors.value_fraction is None and pre_open.state.book.thresholds:
        factors = replace(factors, value_fraction=monthly_fraction(pre_open, task, row.code, factors.size))
    if fading.start_of(pre_open.state, row.index) is None:
        factors = fading.at_todays_stage(pre_open, row.index, row.code, factors)
        if issue.implied:  # A first adoption gives the index shares as listed shares.
            included = factors.transition_factor if row.transition_factor is None else ONE
            factors = replace(fading.as_adopted(factors, pre_open.day), cap_divisor=included)
    join(pre_open, issue, row.index, factors, "add", task.position)


def remove_member(pre_open: PreOpen, task: Task, row: MemberChanged) -> None:
    pre_open.adjust(_member(pre_open, row), "remove", task.position, {row.index: None})
    pre_open.admitted.discard((row.index, row.code))


def _update_member(pre_open: PreOpen, task: Task, row: MemberChanged) -> None:
    if _waits_for_the_list(pre_open, row):
        return
    note_target(pre_open, task, row)
    issue = _member(pre_open, row)
    factors = with_row(issue.holdings[row.index].factors, row)
    sets_the_factor = row.change == "update" and row.transition_factor is not None
    if sets_the_factor and pre_open.rules.adopted_shares_include_the_transition:
        factors = fading.with_factor_of(pre_open, issue, factors, row)
    pre_open.adjust(issue, "update", task.position, {row.index: factors})


def fade_member(pre_open: PreOpen, task: Task, row: MemberChanged) -> None:
    """Takes a fade's step. Only the first can be refused."""
    if _waits_for_the_list(pre_open, row):
        return
    members, issue = fading.holders(pre_open.state, task.position, row), pre_open.issues.get(row.code)
    if not members:
        is_older = row.date < (fading.start_of(pre_open.state, row.index) or row.date)
        if is_older and not (issue and issue.is_member(row.index)):
            raise CannotApplyError(f"{row.code} is not in {row.index} on {pre_open.day}", "", "lapsed")
        members = [_member(pre_open, row)]
    if members[0].holdings[row.index].factors.units is not None:
        raise CannotApplyError(
            f"{row.index} holds share units, which have no transition factor", "use `weight`"
        )
    fading.take_step(pre_open, task, row, members)


def _waits_for_the_list(pre_open: PreOpen, row: MemberChanged) -> bool:
    """Whether a transition factor is dated before the list has members. They will find it as they join."""
    return (
        pre_open.rules.adopted_shares_include_the_transition
        and fading.sets_only_the_factor(row)
        and fading.start_of(pre_open.state, row.index) is None
        and not len(pre_open.tables.get(row.index) or ())
    )


def change_member(pre_open: PreOpen, task: Task, row: MemberChanged) -> None:
    """Takes an update, or one of a member's rows of several dates that lateness has brought to one day."""
    {"add": add_member, "remove": remove_member, "update": _update_member}[row.change](pre_open, task, row)


def admit(
    pre_open: PreOpen, issue: Issue, list_id: str, factors: WeightFactors, cause: str, position: int
) -> None:
    """Joins an issue by a spin-off or a merger. A members row of the same day may say so too."""
    join(pre_open, issue, list_id, factors, cause, position)
    if pre_open.issues[issue.code].is_member(list_id):
        pre_open.admitted.add((list_id, issue.code))


def join(
    pre_open: PreOpen, issue: Issue, list_id: str, factors: WeightFactors, cause: str, position: int
) -> None:
    """Adds an issue to a list, at its basis (Style 2020 III.1(1); JPX IV.1(1)).

    In Mothers Core its units start at its trading unit (Mothers II.2).
    """
    state = pre_open.state
    rulebook = pre_open.rulebook_of(list_id)
    running = [name for name, index in state.indices_of(list_id).items() if index.running]
    if running and not state.prices.price(issue.code):
        lack = f"{issue.code} joins {list_id} on {pre_open.day}, but has no price before that day"
        fix = "record an earlier price for it, or give its members row a `price`"
        if pre_open.lacks_prices([issue.code], Finding("unpriced", (position,), lack, fix)):
            return
    for name in running:
        if lacking := lacking_column(state.view_of(name), factors):
            raise CannotApplyError(
                f"{issue.code} has no {lacking}, which {name} reads", f"give its {lacking}"
            )
    if len(pre_open.issues) > MAX_MEMBERS and len(state.tables[list_id]) >= MAX_MEMBERS:
        raise CannotApplyError(f"{list_id} would pass the limit of {MAX_MEMBERS:,} members")
    if rulebook.weighting == "share-units" and factors.units is None:
        factors = replace(factors, units=issue.trading_unit * SHARE)
    pre_open.adjust(issue, cause, position, {list_id: factors})
    if state.views.cuts:
        # An heir may join this list before it joins TOPIX, whose size it then takes.
        held = factors if factors.size else pre_open.issues[issue.code].holdings[list_id].factors
        warn_if_unplaced(pre_open, position, running, {issue.code: held})
    queue_removal_if_moved(pre_open, issue.code, rulebook)


def warn_if_unplaced(
    pre_open: PreOpen, position: int, indices: list[str], held: dict[str, WeightFactors]
) -> None:
    """Names the members that a sub-index leaves out only because their sector or size is not known."""
    unplaced: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for name in (name for name in indices if name in pre_open.state.views.cuts):
        view = pre_open.state.view_of(name)
        for code, factors in held.items():
            if lack := view.cannot_place(factors.size, pre_open.issues[code].sector):
                codes, names = unplaced.setdefault(lack, ({}, {}))
                codes[code] = names[name] = None
    for lack, (codes, names) in unplaced.items():
        cause = f"no {lack} is on record for {some(list(codes))}, so left out of {some(list(names), 3)}"
        pre_open.warn(position, cause, f"record the {lack}")


def lacking_column(view: View, factors: WeightFactors) -> str | None:
    """The column of a members row without which a view of TOPIX cannot be calculated."""
    if view.list_id != TOPIX:
        return None
    if view.reads_size and factors.size is None:
        return "size"
    is_small = broad_size(factors.size) == "small"
    in_sizes = not view.reads_size or any((size >= SMALL) == is_small for size in view.sizes)
    return "value_fraction" if view.part != WHOLE and in_sizes and factors.value_fraction is None else None


def with_row(factors: WeightFactors, row: MemberChanged | Decision) -> WeightFactors:
    """The factors as a members row or a decision changes them. What it leaves empty stays as it is."""
    stated = {"value_fraction": row.value_fraction, "cap_ratio": row.cap_ratio}
    if isinstance(row, MemberChanged):
        stated |= {"liquidity_factor": row.liquidity_factor, "transition_factor": row.transition_factor}
    if row.cap_ratio is not None:
        factors = replace(factors, weighted=False, adopted=False)
    elif row.weight:
        factors = replace(factors, adopted=False)
    given: dict[str, Any] = {
        name: scaled_factor(value) for name, value in stated.items() if value is not None
    }
    return replace(with_size(factors, row.size), **given)


def with_size(factors: WeightFactors, stated: Size | None) -> WeightFactors:
    return replace(factors, size=size_after(factors.size, stated), size_of_topix=False) if stated else factors


def _listed(pre_open: PreOpen, code: str) -> Issue:
    issue = pre_open.issue(code)
    if issue.delisted:
        raise CannotApplyError(f"{code} left the market on {issue.delisted}", "leave the row out", "lapsed")
    return issue


def _member(pre_open: PreOpen, row: MemberChanged) -> Issue:
    issue = _listed(pre_open, row.code)
    if not issue.is_member(row.index):
        if row.index in issue.holdings:
            cause = msg(
                "{code} is counted in {index} with no shares, and has yet to join it",
                code=row.code,
                index=row.index,
            )
            raise CannotApplyError(cause, "revise or withdraw its `new_listing`", "lapsed")
        rulebook = pre_open.rulebook_of(row.index)
        if rulebook.on_transfer != "stay" and (move := moved_by_today(pre_open, row.code, rulebook)):
            raise CannotApplyError(f"{row.code} moved to another market on {move.date}", "", "lapsed")
        fix = "if it is to join, use `add`" if row.weight else "check the code and date"
        raise CannotApplyError(f"{row.code} is not in {row.index} on {pre_open.day}", fix)
    return issue
