"""A spin-off takes value out of the parent, and may bring the company that is handed out into its lists."""

from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from ledger.limits import MAX_LISTED_SHARES
from ledger.numbers import text
from projections.engine.adjustments import weights
from projections.engine.adjustments.listings import open_issue
from projections.engine.adjustments.membership import admit
from projections.engine.adjustments.share_actions import ex_day_of, go_ex_rights
from projections.engine.state.opening import CannotApplyError, Opening
from projections.engine.state.prices import HIGHEST_PRICE
from projections.engine.state.records import Adjustment, Holding, Issue, Task, Terms
from projections.rules.arithmetic import ONE, SHARE, as_price, nearest, scaled_price


def spin_off(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    parent, value = opening.issue(action.code), scaled_price(action.price) if action.price else 0
    basis, ex_day = opening.prices.price(parent.code), ex_day_of(opening, action)
    if 0 < basis <= value and not opening.prices.has_traded_since(parent.code, action.date):
        raise CannotApplyError(
            f"the spin-off hands out {text(as_price(value))} a share, "
            f"but {parent.code} is worth only {text(as_price(basis))}"
        )
    code = action.other_code if opening.rules.spin_off_opens_the_company and action.ratio else None
    ratio = Fraction(action.ratio or 1)
    if code:
        _require_within_limits(code, parent.listed_shares * ratio, nearest(value / ratio))
    go_ex_rights(opening, task, parent, ex_day, Fraction(basis - value))
    for members, holding in parent.holdings.items():
        opening.adjustments.append(
            Adjustment("spin_off", task.position, parent.code, members, holding.stake, None, value)
        )
    if code:
        _open_company(opening, task, parent, code, ratio, ex_day)
        _join_parents_lists(opening, task, parent, code, ratio, nearest(value / ratio))


def _require_within_limits(code: str, shares: Fraction, price: int) -> None:
    if not (1 <= shares <= MAX_LISTED_SHARES and 0 < price <= HIGHEST_PRICE):
        raise CannotApplyError(
            f"the listed shares or the price of {code} would lie beyond the limits",
            "check `ratio`, which is the number of new shares for each share held",
        )


def _open_company(opening: Opening, task: Task, parent: Issue, code: str, ratio: Fraction, day: date) -> None:
    """A securities row of its own says more than the parent's figures do, so it stands."""
    known = opening.issues.get(code)
    if known and not known.delisted:
        return
    described = opening.state.book.securities.take_description(code)
    company = replace(
        parent,
        code=code,
        name=described.name if described else code,
        listed_shares=int(parent.listed_shares * ratio),
        market=(described and described.market) or parent.market,
        listed_on=day,
        holdings={},
        delisted=None,
    )
    open_issue(opening, company, day, task.position)


def _join_parents_lists(
    opening: Opening, task: Task, parent: Issue, code: str, ratio: Fraction, price: int
) -> None:
    opening.price_if_it_has_none(code, price)
    opening.state.book.successions.note_origin(code, parent.code)
    for members, holding in parent.holdings.items():
        company = opening.issues[code]
        if parent.is_member(members) and not company.is_member(members):
            opening.set_joining_price(members, code, price)
            try:
                admit(opening, company, members, _terms(company, holding, ratio), "spin_off", task.position)
            except CannotApplyError as error:
                opening.findings.append(error.finding(task.position))


def _terms(company: Issue, parents: Holding, ratio: Fraction) -> Terms:
    terms = replace(parents.terms, included=ONE)
    if terms.weighted:
        return weights.terms_for(company, terms, parents.stake.shares * ratio)
    if terms.units is None:
        return terms
    return replace(terms, units=min(max(1, nearest(terms.units * ratio)), MAX_LISTED_SHARES * SHARE))
