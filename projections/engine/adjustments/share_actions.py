"""Actions that change an issue's shares, free-float weight or basis."""

from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from ledger.limits import MAX_LISTED_SHARES
from ledger.numbers import text
from projections.engine.adjustments.revisions import action_in_force, signed_shares
from projections.engine.state import agenda, filing
from projections.engine.state.opening import CannotApplyError, Opening
from projections.engine.state.prices import HIGHEST_PRICE
from projections.engine.state.records import Adjustment, Issue, Step, Task, Terms
from projections.rules import timing
from projections.rules.arithmetic import SHARE, as_price, nearest, scaled_factor, scaled_price
from projections.rules.calendar import DAY
from projections.rules.views import view_of


def split(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    issue = opening.issue(action.code)
    ratio, ex_day = Fraction(action.ratio or 1), _ex_day(opening, action)
    if task.difference:
        applied = action_in_force(opening.state, action)
        ratio, ex_day = ratio / Fraction(applied.ratio or 1), _ex_day(opening, applied)
    issue, terms = _multiplied(issue, ratio)
    _go_ex_rights(opening, task, issue, ex_day, opening.prices.price(issue.code) / ratio)
    opening.state.book.splits.setdefault(issue.code, []).append((ex_day, str(ratio)))
    opening.adjust(issue, _cause(task, action), task.position, terms, price=0)


def rights(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    ratio, payment = Fraction(action.ratio or 0), scaled_price(action.price) if action.price else 0
    before = opening.issue(action.code)
    issue, terms = _multiplied(before, 1 + ratio)
    basis = (opening.prices.price(issue.code) + ratio * payment) / (1 + ratio)
    _go_ex_rights(opening, task, issue, _ex_day(opening, action), basis)
    opening.state.original_file(action.id).listed_before = before.listed_shares
    opening.adjust(issue, action.type, task.position, terms, price=payment)


def spin_off(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    issue, value = opening.issue(action.code), scaled_price(action.price) if action.price else 0
    basis = opening.prices.price(issue.code)
    if 0 < basis <= value and not opening.prices.has_traded_since(issue.code, action.date):
        raise CannotApplyError(
            f"the spin-off hands out {text(as_price(value))} a share, "
            f"but {issue.code} is worth only {text(as_price(basis))}"
        )
    _go_ex_rights(opening, task, issue, _ex_day(opening, action), Fraction(basis - value))
    for members, holding in issue.holdings.items():
        opening.adjustments.append(
            Adjustment("spin_off", task.position, issue.code, members, holding.stake, None, value)
        )


def change_shares(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    state, issue = opening.state, opening.issue(action.code)
    shares, counted_from, terms = signed_shares(action), action.date, None
    if task.difference:
        applied, file = action_in_force(state, action), state.original_file(action.id)
        shares, counted_from = shares - signed_shares(applied), file.counted_from or counted_from
        if applied.type in timing.RIGHTS:
            new, old = (1 + Fraction(statement.ratio or 0) for statement in (action, applied))
            shares = int(file.listed_before * new) - int(file.listed_before * old)
            terms = _multiplied(issue, new / old)[1]
    if counted_from < opening.day and issue.code in state.book.splits:
        shares = int(shares * state.split_factor(issue.code, counted_from, opening.day))
    issue = _with_shares(issue, issue.listed_shares + shares)
    if opening.is_rehearsal:  # The count is all that can go wrong.
        opening.put(issue)
    else:
        opening.adjust(issue, _cause(task, action), task.position, terms)


def set_ffw(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    assert action.ffw is not None
    issue = replace(opening.issue(action.code), ffw=scaled_factor(action.ffw))
    dates = opening.state.book.ffw_dates
    if task.difference and dates[issue.code] > max(action.date, action_in_force(opening.state, action).date):
        raise CannotApplyError(
            f"the FFW of {issue.code} was changed again on {dates[issue.code]}", "", "lapsed"
        )
    if task.difference:
        dates[issue.code] = action.date
    else:
        note_ffw_date(opening, task.position, issue.code, action.date)
    opening.adjust(issue, _cause(task, action), task.position)


def note_ffw_date(opening: Opening, position: int, code: str, day: date) -> None:
    dates = opening.state.book.ffw_dates
    if dates.get(code, day) > day:
        cause = f"this late FFW of {code} replaces the newer one of {dates[code]}"
        opening.warn(position, cause, "`withdraw` it, or record the newer one again")
    dates[code] = day


def mergers_due(opening: Opening) -> list[Task]:
    """A merger's day hangs on the absorbed issue, so each announced one is looked at every morning."""
    state, book = opening.state, opening.state.book
    waiting, book.mergers, due = book.mergers, [], []
    for task in waiting:
        assert isinstance(task.fact, ActionAnnounced)
        if task.position in state.core.withdrawn:
            continue
        day = _merger_day(opening, task.fact)
        if day > opening.day:
            book.mergers.append(task)
        else:
            _warn_if_absorbed_stays(opening, task, task.fact)
            due.append(replace(task, step=Step.ADD_SHARES, since=day))
    return due


def _merger_day(opening: Opening, merger: ActionAnnounced) -> date:
    state, absorbed = opening.state, merger.other_code or ""
    if absorbed in state.book.delisted_from_index:
        return state.book.delisted_from_index[absorbed]
    if absorbed in opening.issues and is_in_an_index(opening, opening.issues[absorbed]):
        for action in filing.statements(state, absorbed, before=opening.day):
            if action.type in ("delisting", "succession"):
                step = Step.DELIST if action.type == "delisting" else Step.FREEZE
                return agenda.day_if_in_time(state.calendar, Task(step, 0, action, None))
    return timing.action_day(state.calendar, merger)


def _warn_if_absorbed_stays(opening: Opening, task: Task, merger: ActionAnnounced) -> None:
    absorbed = opening.issues.get(merger.other_code or "")
    if absorbed and is_in_an_index(opening, absorbed) and task.position not in opening.state.core.replaced:
        stated = filing.statements(opening.state, absorbed.code, before=opening.day)
        if not any(action.type in timing.DEPARTURES for action in stated):
            cause = f"{absorbed.code} is absorbed on {opening.day}, but stays in its indices and counts twice"
            opening.warn(task.position, cause, "record its `delisting`")


def is_in_an_index(opening: Opening, issue: Issue) -> bool:
    indices = opening.state.core.indices
    return any(index.running and view_of(name).members in issue.holdings for name, index in indices.items())


def _cause(task: Task, action: ActionAnnounced) -> str:
    return "revision" if task.difference else action.type


def _ex_day(opening: Opening, action: ActionAnnounced) -> date:
    return min(opening.state.calendar.on_or_after(action.date), opening.day)


def _go_ex_rights(opening: Opening, task: Task, issue: Issue, ex_day: date, basis: Fraction) -> None:
    """A price from the ex-date on already shows the action, so a late one leaves it alone."""
    prices, went_ex = opening.prices, opening.state.book.went_ex
    if prices.has_traded_since(issue.code, ex_day):
        _warn_of_changes_since(opening, task, issue.code, ex_day)
    elif prices.price(issue.code):
        if not 0 < nearest(basis) <= HIGHEST_PRICE:
            raise CannotApplyError(f"the theoretical price of {issue.code} would lie beyond the limits")
        opening.set_basis(issue.code, nearest(basis), "theoretical")
    went_ex[issue.code] = max(ex_day, went_ex.get(issue.code, ex_day))


def _warn_of_changes_since(opening: Opening, task: Task, code: str, ex_day: date) -> None:
    """A late action returns a level to where it belongs only if the stake is the one that went ex."""
    first = ex_day + DAY if task.difference else ex_day  # What it revises changed the stake on the ex-date.
    held, changes = opening.issues[code].holdings, opening.state.holdings_changes(code, first, opening.day)
    if held and (
        changed_on := next((day for day, until_then in reversed(changes) if until_then != held), None)
    ):
        opening.warn(
            task.position,
            f"{code} went ex on {ex_day}, and its shares or its place in an index changed on {changed_on}: "
            "this late action applies to what is held now, so a level may not return to where it belongs",
            "compare `levels --restated`; to keep a level as it is, record the shares as an `other_adjustment`",
        )


def _multiplied(issue: Issue, ratio: Fraction) -> tuple[Issue, dict[str, Terms | None]]:
    terms: dict[str, Terms | None] = {}
    for members, holding in issue.holdings.items():
        if holding.terms.units is not None:
            units = nearest(holding.terms.units * ratio)
            if not 0 < units <= MAX_LISTED_SHARES * SHARE:
                raise CannotApplyError(f"the share units of {issue.code} would lie beyond the limits")
            terms[members] = replace(holding.terms, units=units)
    return _with_shares(issue, int(issue.listed_shares * ratio)), terms


def _with_shares(issue: Issue, listed_shares: int) -> Issue:
    if not 0 < listed_shares <= MAX_LISTED_SHARES:
        bound = "zero or below" if listed_shares <= 0 else f"above the limit of {MAX_LISTED_SHARES:,}"
        raise CannotApplyError(
            f"the listed shares of {issue.code} would go from {issue.listed_shares:,} "
            f"to {listed_shares:,}, which is {bound}"
        )
    return replace(issue, listed_shares=listed_shares)
