"""Actions that change an issue's shares, free-float weight or basis."""

from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from ledger.limits import MAX_LISTED_SHARES
from ledger.messages import msg
from projections.engine.adjustments.relisting import own_statements
from projections.engine.adjustments.revisions import action_in_force, signed_shares
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.prices import HIGHEST_PRICE
from projections.engine.state.records import Absorption, Issue, Task, WeightFactors
from projections.rules import timing
from projections.rules.arithmetic import SHARE, nearest, scaled_factor, scaled_price
from projections.rules.calendar import DAY


def split(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Multiplies the shares and divides the basis, so no base moves.

    Style 2020 II.4 and III.1(2); JPX IV.1(2) note 6. In Mothers Core it multiplies the units (Mothers III.1).
    """
    issue = pre_open.issue(action.code)
    ratio, ex_day = Fraction(action.ratio or 1), ex_day_of(pre_open, action)
    if task.difference:
        applied = action_in_force(pre_open.state, action)
        ratio, ex_day = ratio / Fraction(applied.ratio or 1), ex_day_of(pre_open, applied)
    issue, factors = _multiplied(issue, ratio)
    go_ex_rights(pre_open, task, issue, ex_day, pre_open.prices.price(issue.code) / ratio)
    pre_open.state.book.ex_rights.note_split(issue.code, ex_day, ratio)
    pre_open.adjust(issue, _cause(task, action), task.position, factors, price=0)


def rights(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Adds the new shares at their payment price (Style 2020 III.1(2); JPX IV.1(2); Mothers III.1)."""
    ratio, payment = Fraction(action.ratio or 0), scaled_price(action.price) if action.price else 0
    before = pre_open.issue(action.code)
    issue, factors = _multiplied(before, 1 + ratio)
    basis = (pre_open.prices.price(issue.code) + ratio * payment) / (1 + ratio)
    go_ex_rights(pre_open, task, issue, ex_day_of(pre_open, action), basis)
    pre_open.state.original_record(action.id).listed_before = before.listed_shares
    pre_open.adjust(issue, action.type, task.position, factors, price=payment)


def change_shares(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Adds or cancels listed shares at the basis (Style 2020 III.1(2); JPX IV.1(2)).

    Our ruling: the count is as of the action's `date`, and is converted over any split in between.
    """
    state, issue = pre_open.state, pre_open.issue(action.code)
    shares, counted_from, factors = signed_shares(action), action.date, None
    if task.difference:
        applied, record = action_in_force(state, action), state.original_record(action.id)
        shares, counted_from = shares - signed_shares(applied), record.counted_from or counted_from
        if applied.type in timing.RIGHTS:
            new, old = (1 + Fraction(statement.ratio or 0) for statement in (action, applied))
            shares = int(record.listed_before * new) - int(record.listed_before * old)
            factors = _multiplied(issue, new / old)[1]
    if counted_from < pre_open.day and issue.code in state.book.splits:
        shares = int(shares * state.split_factor(issue.code, counted_from, pre_open.day))
    elif counted_from > pre_open.day and pre_open.rules.shares_count_back_over_splits:
        shares = int(shares / _splits_to_come(pre_open, issue.code, counted_from))
    issue = _with_shares(issue, issue.listed_shares + shares)
    if action.type == "merger" and action.other_code and not task.difference:
        _note_absorption(pre_open, action.other_code, Absorption(task.position, action, shares))
    if pre_open.is_dry_run:  # The count is all that can go wrong.
        pre_open.put(issue)
    else:
        pre_open.adjust(issue, _cause(task, action), task.position, factors)


def _splits_to_come(pre_open: PreOpen, code: str, through: date) -> Fraction:
    """The product of the announced splits that will have gone ex by then, and will multiply today's shares."""
    state, factor = pre_open.state, Fraction(1)
    for action in own_statements(state, code, before=pre_open.day):
        if (
            action.type in timing.SPLITS
            and state.calendar.on_or_after(action.date) <= through
            and timing.action_day(state.calendar, action) > pre_open.day
            and not state.original_record(action.id).in_force
        ):
            factor *= Fraction(action.ratio or 1)
    return factor


def _note_absorption(pre_open: PreOpen, code: str, absorption: Absorption) -> None:
    if code in pre_open.issues and not pre_open.issues[code].delisted:
        pre_open.state.book.absorptions.note_absorption(code, absorption)


def set_ffw(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Changes the free-float weight (Style 2020 III.1(2); JPX IV.1(2)). Our ruling: a late one yields to a newer."""
    assert action.ffw is not None
    issue = replace(pre_open.issue(action.code), ffw=scaled_factor(action.ffw))
    if task.difference or pre_open.rules.late_ffw_gives_way_to_a_newer:
        register = pre_open.state.book.free_float
        revised = action_in_force(pre_open.state, action) if task.difference else action
        if newer := register.newer_than(issue.code, max(action.date, revised.date)):
            cause = msg(
                "the FFW of {code} was changed again on {newer}, so this older one is not used",
                code=issue.code,
                newer=newer,
            )
            raise CannotApplyError(cause, "", "lapsed")
        register.note(issue.code, action.date)
    else:
        note_ffw_date(pre_open, task.position, issue.code, action.date)
    pre_open.adjust(issue, _cause(task, action), task.position)


def note_ffw_date(pre_open: PreOpen, position: int, code: str, day: date) -> None:
    register = pre_open.state.book.free_float
    if newer := register.newer_than(code, day):
        cause = f"this late FFW of {code} replaces the newer one of {newer}"
        pre_open.warn(position, cause, "`withdraw` it, or record the newer one again")
    register.note(code, day)


def _cause(task: Task, action: ActionAnnounced) -> str:
    return "revision" if task.difference else action.type


def ex_day_of(pre_open: PreOpen, action: ActionAnnounced) -> date:
    return min(pre_open.state.calendar.on_or_after(action.date), pre_open.day)


def go_ex_rights(pre_open: PreOpen, task: Task, issue: Issue, ex_day: date, basis: Fraction) -> None:
    """Makes the theoretical price the basis (Style 2020 II.3; JPX II.3; Mothers II.3).

    Our ruling: a price from the ex-date on already shows the action, so a late one leaves it alone.
    """
    prices = pre_open.prices
    if prices.has_traded_since(issue.code, ex_day):
        _warn_of_changes_since(pre_open, task, issue.code, ex_day)
    elif prices.price(issue.code):
        if not 0 < nearest(basis) <= HIGHEST_PRICE:
            raise CannotApplyError(f"the theoretical price of {issue.code} would lie beyond the limits")
        pre_open.set_basis(issue.code, nearest(basis), "theoretical")
    pre_open.state.book.ex_rights.note(issue.code, ex_day)


def _warn_of_changes_since(pre_open: PreOpen, task: Task, code: str, ex_day: date) -> None:
    """Warns if the holdings changed after the ex-date, since a late action then cannot restore the level."""
    # What a difference revises changed the holdings on the ex-date itself.
    first = ex_day + DAY if task.difference else ex_day
    held, changes = pre_open.issues[code].holdings, pre_open.state.holdings_changes(code, first, pre_open.day)
    if held and (
        changed_on := next((day for day, until_then in reversed(changes) if until_then != held), None)
    ):
        pre_open.warn(
            task.position,
            f"{code} went ex on {ex_day}, and its shares or its place in an index changed on {changed_on}: "
            "this late action applies to what is held now, so a level may not return to where it belongs",
            "`levels --restated` shows where it belongs, and `rectify` takes it there",
        )


def _multiplied(issue: Issue, ratio: Fraction) -> tuple[Issue, dict[str, WeightFactors | None]]:
    factors: dict[str, WeightFactors | None] = {}
    for list_id, holding in issue.holdings.items():
        if holding.factors.units is not None:
            units = nearest(holding.factors.units * ratio)
            if not 0 < units <= MAX_LISTED_SHARES * SHARE:
                raise CannotApplyError(f"the share units of {issue.code} would lie beyond the limits")
            factors[list_id] = replace(holding.factors, units=units)
    return _with_shares(issue, int(issue.listed_shares * ratio)), factors


def _with_shares(issue: Issue, listed_shares: int) -> Issue:
    if not 0 < listed_shares <= MAX_LISTED_SHARES:
        bound = "zero or below" if listed_shares <= 0 else f"above the limit of {MAX_LISTED_SHARES:,}"
        raise CannotApplyError(
            f"the listed shares of {issue.code} would go from {issue.listed_shares:,} "
            f"to {listed_shares:,}, which is {bound}"
        )
    return replace(issue, listed_shares=listed_shares)
