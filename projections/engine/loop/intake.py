"""What recording a fact does: it is filed, and joins the queue. No figure moves."""

from collections.abc import Callable
from datetime import date
from typing import Any

from ledger import events
from ledger.events import AnyEvent
from ledger.prices import price_rows
from projections.engine.adjustments import dividends
from projections.engine.adjustments.revisions import delist_after_all, queue_action
from projections.engine.state import agenda, filing
from projections.engine.state.records import ActionFile, Filed, Index, Late, Step, Task
from projections.engine.state.state import State
from projections.rules.calendar import Calendar

_STEPS: dict[type, int] = {
    events.SecurityOpened: Step.OPEN_SECURITY,
    events.IssueDescribed: Step.DESCRIBE,
    events.RulebookChanged: Step.CHANGE_RULEBOOK,
    events.IndexTerminated: Step.END_INDEX,
    events.IndexDefined: Step.START_INDEX,
    events.ReviewDecided: Step.APPLY_REVIEW,
    events.TaxRateSet: Step.SET_TAX,
}
_MEMBER_STEPS = {"add": Step.ADD_MEMBER, "remove": Step.REMOVE_MEMBER, "update": Step.UPDATE_MEMBER}


def take_in(state: State, position: int, fact: AnyEvent) -> None:
    _INTAKE[fact.__class__](state, position, fact)


def _queue(state: State, position: int, fact: AnyEvent) -> None:
    step = _MEMBER_STEPS[fact.change] if isinstance(fact, events.MemberChanged) else _STEPS[type(fact)]
    filing.file(state, position, fact)
    agenda.queue(state, Task(step, position, fact, state.core.last_closed))


def _tax_rate(state: State, position: int, fact: events.TaxRateSet) -> None:
    """A rate is read by its date, so one that is in time needs no task."""
    if state.is_closed(fact.date):
        _queue(state, position, fact)
    else:
        filing.file(state, position, fact)
        state.core.tax_rates[fact.date] = fact.rate


def _action(state: State, position: int, action: events.ActionAnnounced) -> None:
    task = Task(Step.REVISE, position, action, state.core.last_closed)
    if action.revises:
        original = state.original_file(action.revises)
        original.revisions += (Filed(position, action),)
        state.file_action(ActionFile(position, action, original.original))
        agenda.queue(state, task)
    else:
        state.file_action(ActionFile(position, action, action.id, position))
        queue_action(state, task, action)
    if action.revises or action.type in filing.BY_ISSUE:
        filing.file(state, position, action)


def _index(state: State, position: int, row: events.IndexDefined) -> None:
    if replaced := state.core.indices.get(row.index):
        state.core.dropped_indices.append((position, replaced))
    state.add_index(row.index, Index(row, position, [(date.min, row.rulebook)]))
    _edition(state, position, row)


def _edition(state: State, position: int, row: events.IndexDefined | events.RulebookChanged) -> None:
    dividends.adopt_rule(state, state.core.rulebooks[row.rulebook].minor_adjustment)
    _queue(state, position, row)


def _prices(state: State, position: int, prices: events.PricesRecorded) -> None:
    if state.is_closed(prices.date):
        raise ValueError(f"it records prices for {prices.date}, which was closed")
    state.opened_day_file(prices.date).prices.append(position)
    state.waiting_prices[position] = prices


def _corrected_prices(state: State, position: int, prices: events.PricesCorrected) -> None:
    state.opened_day_file(prices.date).corrections.append(position)
    state.waiting_prices[position] = prices
    state.note_late(Late(position, None, prices.date, prices.date, None))
    # No index has used the price of an issue outside them all, so this is the best one for it to join at.
    book, issues = state.prices, state.book.issues
    for code, row in price_rows([prices]).items():
        went_ex = state.book.went_ex.get(code, date.min)
        if not row.used or (code in issues and issues[code].holdings) or went_ex > prices.date:
            continue
        slot = book.slot(code)
        if book.traded[slot] <= prices.date.toordinal():
            book.last[slot], book.traded[slot] = row.used, prices.date.toordinal()


def _calendar_extended(state: State, position: int, span: events.CalendarExtended) -> None:
    core = state.core
    core.calendar_span = min(core.calendar_span[0], span.first), max(core.calendar_span[1], span.last)
    _set_holidays(state, {*core.holidays, *(day for day in span.holidays if not state.is_closed(day))})


def _calendar_corrected(state: State, position: int, row: events.CalendarCorrected) -> None:
    filing.file(state, position, row)
    if state.is_closed(row.date):
        state.note_late(Late(position, row, row.date, row.date, None))
    elif row.business_day == (row.date in state.core.holidays):
        state.core.turned_days[position] = row.date
        _set_holidays(state, set(state.core.holidays) ^ {row.date})


def _set_holidays(state: State, holidays: set[date]) -> None:
    state.core.holidays = sorted(holidays)
    state.calendar = Calendar(holidays, state.core.calendar_span[1])
    agenda.date_anew(state)
    if state.core.last_closed:  # It may have become its month's last business day.
        state.keep_for_reviews(state.core.last_closed)


def _rulebook(state: State, position: int, rulebook: events.RulebookRecorded) -> None:
    state.core.rulebooks.setdefault(rulebook.rulebook, rulebook)


def _withdrawal(state: State, position: int, withdrawal: events.FactWithdrawn) -> None:
    core = state.core
    core.withdrawn[withdrawal.position] = position
    for name, index in list(core.indices.items()):
        if index.position == withdrawal.position and not index.first_day:
            core.dropped_indices.append((position, core.indices.pop(name)))
    for code, action_id in list(state.book.frozen.items()):
        if state.original_file(action_id).live == withdrawal.position:
            del state.book.frozen[code]
            delist_after_all(state, code, state.next_open_day() or date.min)


def _versions(state: State, position: int, fact: events.LedgerStarted | events.LedgerUpgraded) -> None:
    state.core.format, state.core.calculation = fact.format, fact.calculation


def _nothing(state: State, position: int, fact: AnyEvent) -> None:
    """Events that only say where others came from, or who stands behind them."""


_INTAKE: dict[type, Callable[[State, int, Any], None]] = {
    **dict.fromkeys((*_STEPS, events.MemberChanged), _queue),
    events.LedgerStarted: _versions,
    events.LedgerUpgraded: _versions,
    events.SignerRecorded: _nothing,
    events.WriteSigned: _nothing,
    events.InterventionApproved: _nothing,
    events.FilesRead: _nothing,
    events.CalendarExtended: _calendar_extended,
    events.CalendarCorrected: _calendar_corrected,
    events.TaxRateSet: _tax_rate,
    events.RulebookRecorded: _rulebook,
    events.IndexDefined: _index,
    events.RulebookChanged: _edition,
    events.ActionAnnounced: _action,
    events.DividendAnnounced: dividends.queue_notice,
    events.FactWithdrawn: _withdrawal,
    events.PricesRecorded: _prices,
    events.PricesCorrected: _corrected_prices,
    events.FinancialsReported: filing.file,
    events.MetricsReported: filing.file,
    events.ShareholdersReported: filing.file,
    events.OverrideDecided: filing.file,
}
