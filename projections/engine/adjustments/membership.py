"""Members rows, and joining a list."""

from msgspec.structs import replace

from ledger.events import Decision, MemberChanged, RulebookRecorded
from ledger.limits import MAX_MEMBERS
from projections.engine.adjustments.styles import monthly_fraction
from projections.engine.adjustments.transfers import moved_by_today, queue_removal
from projections.engine.adjustments.weights import note_target
from projections.engine.state.opening import CannotApplyError, Opening
from projections.engine.state.records import Finding, Issue, Task, Terms
from projections.rules.arithmetic import SHARE, scaled_factor, scaled_price
from projections.rules.views import TOPIX, WHOLE, view_of

_FACTORS = ("value_fraction", "cap_ratio", "liquidity_factor", "transition_factor")


def set_joining_price(opening: Opening, task: Task, row: MemberChanged) -> None:
    """Before any other change of that day, so that all of them are made at this price."""
    issue = opening.issues.get(row.code)
    if not row.price or not issue or issue.delisted:
        return
    price = scaled_price(row.price)
    if opening.rules.indices_are_independent:
        opening.set_joining_price(row.index, row.code, price)
        return
    if issue.holdings and opening.prices.price(row.code) not in (0, price):
        cause = f"this price also becomes the basis of {row.code} in {', '.join(issue.holdings)}"
        opening.warn(task.position, cause, "leave `price` empty, to join at the last price used")
    opening.set_basis(row.code, price, "base price")


def add_member(opening: Opening, task: Task, row: MemberChanged) -> None:
    # The row agrees with an action and gives the terms, or is part of a rebalance that lists every member anew.
    known = opening.issues.get(row.code)
    if (row.index, row.code) in opening.admitted or (row.weight and known and known.is_member(row.index)):
        update_member(opening, task, row)
        return
    note_target(opening, task, row)
    issue = _listed(opening, row.code)
    if issue.is_member(row.index):
        raise CannotApplyError(f"{row.code} is already in {row.index} on {opening.day}", "use `update`")
    terms = with_row(Terms(), row)
    if row.index == TOPIX and terms.value_fraction is None and opening.state.book.thresholds:
        terms = replace(terms, value_fraction=monthly_fraction(opening, task, row.code, terms.size))
    join(opening, issue, row.index, terms, "add", task.position)


def remove_member(opening: Opening, task: Task, row: MemberChanged) -> None:
    opening.adjust(_member(opening, row), "remove", task.position, {row.index: None})
    opening.admitted.discard((row.index, row.code))


def update_member(opening: Opening, task: Task, row: MemberChanged) -> None:
    note_target(opening, task, row)
    issue = _member(opening, row)
    terms = with_row(issue.holdings[row.index].terms, row)
    opening.adjust(issue, "update", task.position, {row.index: terms})


def change_member(opening: Opening, task: Task, row: MemberChanged) -> None:
    {"add": add_member, "remove": remove_member, "update": update_member}[row.change](opening, task, row)


def admit(opening: Opening, issue: Issue, members: str, terms: Terms, cause: str, position: int) -> None:
    """Joins by a spin-off or a merger. A members row of the same day may say so too."""
    join(opening, issue, members, terms, cause, position)
    if opening.issues[issue.code].is_member(members):
        opening.admitted.add((members, issue.code))


def join(opening: Opening, issue: Issue, members: str, terms: Terms, cause: str, position: int) -> None:
    state = opening.state
    rulebook = list_rulebook(opening, members)
    running = [name for name, index in state.indices_of(members).items() if index.running]
    if running and not state.prices.price(issue.code):
        lack = f"{issue.code} joins {members} on {opening.day}, but has no price before that day"
        fix = "record an earlier price for it, or give its members row a `price`"
        if opening.lacks_prices([issue.code], Finding("unpriced", (position,), lack, fix)):
            return
    for name in running:
        if lacking := lacking_column(name, terms):
            raise CannotApplyError(
                f"{issue.code} has no {lacking}, which {name} reads", f"give its {lacking}"
            )
    if len(opening.issues) > MAX_MEMBERS and len(state.tables[members]) >= MAX_MEMBERS:
        raise CannotApplyError(f"{members} would pass the limit of {MAX_MEMBERS:,} members")
    if rulebook.weighting == "share-units" and terms.units is None:
        terms = replace(terms, units=issue.trading_unit * SHARE)
    opening.adjust(issue, cause, position, {members: terms})
    # An index that is taken over may hold an issue that has moved, and is waiting for its October.
    if rulebook.on_transfer == "leave-next-october" and (
        move := moved_by_today(opening, issue.code, rulebook)
    ):
        queue_removal(opening, state.position_of(move), move)


def lacking_column(index: str, terms: Terms) -> str | None:
    view = view_of(index)
    if view.reads_size and terms.size is None:
        return "size"
    in_sizes = not view.reads_size or (terms.size == "small") == (4 in view.sizes)
    return "value_fraction" if view.part != WHOLE and in_sizes and terms.value_fraction is None else None


def list_rulebook(opening: Opening, members: str) -> RulebookRecorded:
    rulebook = opening.state.list_rulebook(members, opening.day)
    if rulebook is None:
        raise CannotApplyError(f"no index {members} is defined", "record its row of an indices file")
    return rulebook


def with_row(terms: Terms, row: MemberChanged | Decision) -> Terms:
    """What the row leaves empty stays as it is."""
    given = {name: scaled_factor(v) for name in _FACTORS if (v := getattr(row, name, None)) is not None}
    if "cap_ratio" in given:
        terms = replace(terms, weighted=False, adopted=False)
    elif getattr(row, "weight", None):
        terms = replace(terms, adopted=False)
    return replace(terms, size=getattr(row, "size", None) or terms.size, **given)


def _listed(opening: Opening, code: str) -> Issue:
    issue = opening.issue(code)
    if issue.delisted:
        raise CannotApplyError(f"{code} left the market on {issue.delisted}", "leave the row out", "lapsed")
    return issue


def _member(opening: Opening, row: MemberChanged) -> Issue:
    issue = _listed(opening, row.code)
    if not issue.is_member(row.index):
        if row.index in issue.holdings:
            cause = f"{row.code} is counted in {row.index} with no shares, and has yet to join it"
            raise CannotApplyError(cause, "revise or withdraw its `new_listing`", "lapsed")
        rulebook = list_rulebook(opening, row.index)
        if rulebook.on_transfer != "stay" and (move := moved_by_today(opening, row.code, rulebook)):
            raise CannotApplyError(f"{row.code} moved to another market on {move.date}", "", "lapsed")
        fix = "if it is to join, use `add`" if row.weight else "check the code and date"
        raise CannotApplyError(f"{row.code} is not in {row.index} on {opening.day}", fix)
    return issue
