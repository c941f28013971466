"""Keeps a delisted company's facts from the next company that has its code. All of it is our ruling."""

from datetime import date

from ledger.events import ActionAnnounced, DividendAnnounced, MemberChanged
from ledger.messages import msg
from projections.engine.state import fact_index
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import Issue, Relisting, Task
from projections.engine.state.state import State


def relisting_of(state: State, code: str) -> Relisting | None:
    relisting = state.book.listed_again.get(code)
    return relisting if relisting and state.rules.relisted_code_is_a_new_company else None


def listed_since(state: State, code: str) -> date:
    """The day on which a code's present company was listed. Whatever is dated before is an earlier company's."""
    relisting = relisting_of(state, code)
    return relisting.listed if relisting else date.min


def is_the_old_companys(state: State, notice: DividendAnnounced) -> bool:
    """Whether an earlier company announced the dividend, and left the market before its ex-date."""
    relisting = relisting_of(state, notice.code)
    return bool(relisting and notice.announced < relisting.left and notice.ex_date >= relisting.listed)


def own_statements(state: State, code: str, before: date = date.max) -> list[ActionAnnounced]:
    """The filed actions of the company that has the code now, as last stated before a day."""
    stated = fact_index.statements(state, code, before)
    if stated and (relisting := relisting_of(state, code)):
        return [action for action in stated if state.calendar.on_or_after(action.date) >= relisting.listed]
    return stated


def list_again(pre_open: PreOpen, old: Issue, listed: date) -> None:
    assert old.delisted
    book, code = pre_open.state.book, old.code
    book.securities.note_relisting(code, Relisting(old.delisted, listed))
    if pre_open.rules.relisted_code_is_a_new_company:
        book.newcomers.take(code)
        book.absorptions.take_absorption(code)
        book.successions.forget_forebears_of(code)
        if not pre_open.prices.has_traded_since(code, listed):
            pre_open.prices.forget(code)


def require_the_same_company(pre_open: PreOpen, task: Task) -> None:
    """Lets an action or members row of the old company lapse, if it is still queued when the code is taken."""
    fact, state = task.fact, pre_open.state
    if isinstance(fact, ActionAnnounced | MemberChanged):
        listed = listed_since(state, fact.code)
        if state.calendar.on_or_after(fact.date) < listed:
            cause = msg(
                "this is dated before {listed}, when the code {code} went to another company",
                listed=listed,
                code=fact.code,
            )
            raise CannotApplyError(cause, "", "lapsed")
