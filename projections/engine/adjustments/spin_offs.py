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
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.prices import HIGHEST_PRICE
from projections.engine.state.records import Adjustment, Holding, Issue, Task, WeightFactors
from projections.rules.arithmetic import ONE, SHARE, as_price, nearest, scaled_price


def spin_off(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Takes the value that is handed out from the parent. All of this module is our ruling."""
    parent, value = pre_open.issue(action.code), scaled_price(action.price) if action.price else 0
    basis, ex_day = pre_open.prices.price(parent.code), ex_day_of(pre_open, action)
    if 0 < basis <= value and not pre_open.prices.has_traded_since(parent.code, action.date):
        raise CannotApplyError(
            f"the spin-off hands out {text(as_price(value))} a share, "
            f"but {parent.code} is worth only {text(as_price(basis))}"
        )
    code = action.other_code if pre_open.rules.spin_off_opens_the_company and action.ratio else None
    ratio = Fraction(action.ratio or 1)
    if code:
        _require_within_limits(code, parent.listed_shares * ratio, nearest(value / ratio))
    go_ex_rights(pre_open, task, parent, ex_day, Fraction(basis - value))
    for list_id, holding in parent.holdings.items():
        pre_open.adjustments.append(
            Adjustment("spin_off", task.position, parent.code, list_id, holding.index_shares, None, value)
        )
    if code:
        _open_company(pre_open, task, parent, code, ratio, ex_day)
        _join_parents_lists(pre_open, task, parent, code, ratio, nearest(value / ratio))


def _require_within_limits(code: str, shares: Fraction, price: int) -> None:
    if not (1 <= shares <= MAX_LISTED_SHARES and 0 < price <= HIGHEST_PRICE):
        raise CannotApplyError(
            f"the listed shares or the price of {code} would lie beyond the limits",
            "check `ratio`, which is the number of new shares for each share held",
        )


def _open_company(
    pre_open: PreOpen, task: Task, parent: Issue, code: str, ratio: Fraction, day: date
) -> None:
    """Opens the new company on the parent's figures, unless it has a securities row of its own."""
    known = pre_open.issues.get(code)
    if known and not known.delisted:
        return
    described = pre_open.state.book.securities.take_description(code)
    company = replace(
        parent,
        code=code,
        name=(described and described.name) or code,
        sector=(described and described.sector) or parent.sector,
        sector_date=None,
        listed_shares=int(parent.listed_shares * ratio),
        market=(described and described.market) or parent.market,
        listed_on=day,
        holdings={},
        delisted=None,
    )
    open_issue(pre_open, company, day, task.position)


def _join_parents_lists(
    pre_open: PreOpen, task: Task, parent: Issue, code: str, ratio: Fraction, price: int
) -> None:
    pre_open.price_if_it_has_none(code, price)
    pre_open.state.book.successions.note_origin(code, parent.code)
    for list_id, holding in parent.holdings.items():
        company = pre_open.issues[code]
        if parent.is_member(list_id) and not company.is_member(list_id):
            pre_open.set_joining_price(list_id, code, price)
            with pre_open.part_of_task(task.position):
                admit(
                    pre_open, company, list_id, _factors(company, holding, ratio), "spin_off", task.position
                )


def _factors(company: Issue, parents: Holding, ratio: Fraction) -> WeightFactors:
    factors = replace(parents.factors, included=ONE)
    if factors.weighted:
        return weights.factors_for(company, factors, parents.index_shares.shares * ratio)
    if factors.units is None:
        return factors
    return replace(factors, units=min(max(1, nearest(factors.units * ratio)), MAX_LISTED_SHARES * SHARE))
