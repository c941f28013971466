"""What recording a fact does: it is filed, and joins the queue. No figure moves."""

from collections.abc import Callable
from datetime import date
from typing import Any

from ledger import events
from ledger.events import AnyEvent
from ledger.prices import price_rows
from projections.engine.adjustments import dividends, fading
from projections.engine.adjustments.indices import hand_down_editions
from projections.engine.adjustments.revisions import queue_action, unfreeze_withdrawn
from projections.engine.loop.first_affected_day import first_day_missed
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import ActionRecord, Filed, Index, Late, Step, Task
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
    events.MembersAdopted: Step.ADOPT_MEMBERS,
}
_MEMBER_STEPS = {
    "add": Step.ADD_MEMBER,
    "remove": Step.REMOVE_MEMBER,
    "update": Step.UPDATE_MEMBER,
    "fade": Step.FADE,
}


def take_in(state: State, position: int, fact: AnyEvent) -> None:
    if state.reporter and not state.is_running_again:
        state.reporter(state, position, fact)
    _INTAKE[fact.__class__](state, position, fact)
    if state.core.last_closed and (missed := first_day_missed(state, fact)):
        state.note_backdated(position, missed)


def leave_out(state: State, position: int, by: int) -> None:
    """Withdraws a fact: what it has not done yet, it never does."""
    core = state.core
    core.withdrawn[position] = by
    for name, index in list(core.indices.items()):
        if index.position == position and not index.first_day:
            core.dropped_indices.append((by, core.indices.pop(name)))
    unfreeze_withdrawn(state, position)


def step_of(fact: AnyEvent) -> int | None:
    """The step that applies a fact, unless it is an action or a dividend, which may have several."""
    return _MEMBER_STEPS[fact.change] if isinstance(fact, events.MemberChanged) else _STEPS.get(type(fact))


def _queue(state: State, position: int, fact: AnyEvent) -> None:
    step = step_of(fact)
    assert step is not None
    fact_index.file(state, position, fact)
    task, closed = Task(step, position, fact, state.core.last_closed), state.core.last_closed
    if closed and (fact.day or date.max) <= closed and fading.spares_the_sealed_days(state, fact):
        task = Task(step, position, fact, closed, since=state.calendar.next(closed))  # It is not late.
    agenda.queue(state, task)


def _tax_rate(state: State, position: int, fact: events.TaxRateSet) -> None:
    """Takes in a tax rate. It is read by its date, so one that is in time needs no task."""
    if state.is_closed(fact.date):
        _queue(state, position, fact)
    else:
        fact_index.file(state, position, fact)
        state.core.tax_rates[fact.date] = fact.rate


def _action(state: State, position: int, action: events.ActionAnnounced) -> None:
    task = Task(Step.REVISE, position, action, state.core.last_closed)
    if action.revises:
        original = state.original_record(action.revises)
        original.revisions += (Filed(position, action),)
        state.file_action(ActionRecord(position, action, original.original))
        agenda.queue(state, task)
    else:
        mended = state.action_record(action.id)  # Only a rectification gives an id again.
        revisions = mended.revisions if mended else ()
        state.file_action(ActionRecord(position, action, action.id, position, revisions=revisions))
        queue_action(state, task, action)
    if action.revises or action.type in fact_index.BY_ISSUE:
        fact_index.file(state, position, action)


def _index(state: State, position: int, row: events.IndexDefined) -> None:
    if replaced := state.core.indices.get(row.index):
        state.core.dropped_indices.append((position, replaced))
    # Hindsight may take a corrected parent in after its sub-index, and hands the editions down then.
    parent = None if row.rulebook else state.core.indices.get(row.parent or "")
    editions = list(parent.editions) if parent else [(date.min, row.rulebook or min(state.core.rulebooks))]
    state.add_index(row.index, Index(row, position, editions, inherits=not row.rulebook))
    if row.index in state.views.parents:
        hand_down_editions(state, row.index)
    _edition(state, position, row)
    reads_closed_days = row.rebalance or state.is_closed(row.day)
    if reads_closed_days and (row.sector or (row.parent and state.view_of(row.parent).sectors)):
        _note_late_sectors(state)


def _note_late_sectors(state: State) -> None:
    """Sectors that came after their day moved nothing while no index read them. This one may read those days."""
    first_day, rectified = state.core.first_day, state.rectifications.items()
    for position, row in fact_index.everything(state, events.IssueDescribed) if first_day else ():
        assert first_day is not None
        day = state.calendar.on_or_after(max(row.date, first_day))
        is_late = row.sector and (state.day_record(day).seal or position) < position
        if is_late and not any(position < at and plan.first_day <= day for at, plan in rectified):
            state.note_backdated(position, row.date)


def _edition(state: State, position: int, row: events.IndexDefined | events.RulebookChanged) -> None:
    if row.rulebook:
        dividends.adopt_rule(state, state.core.rulebooks[row.rulebook].minor_adjustment)
    _queue(state, position, row)


def _prices(state: State, position: int, prices: events.PricesRecorded) -> None:
    if state.is_closed(prices.date):
        raise ValueError(f"it records prices for {prices.date}, which was closed")
    state.opened_day_record(prices.date).prices.append(position)
    state.prices_in_memory.waiting[position] = prices


def _corrected_prices(state: State, position: int, prices: events.PricesCorrected) -> None:
    if not state.is_running_again:
        state.opened_day_record(prices.date).corrections.append(position)
        # Its own write may read it before it is stored.
        state.prices_in_memory.waiting[position] = prices
    if not state.is_closed(prices.date):
        state.core.corrections_taken_up.add(position)
        return
    state.note_late(Late(position, None, prices.date, prices.date, None))
    # An issue that no index has priced yet needs one to join at. Any other waits for a rectification.
    book, issues = state.prices, state.book.issues
    is_independent = state.rules.indices_are_independent
    for code, row in price_rows([prices]).items():
        went_ex = state.book.went_ex.get(code, date.min)
        is_priced = book.price(code) if is_independent else code in issues and issues[code].holdings
        if not row.used or is_priced or went_ex > prices.date:
            continue
        slot = book.slot(code)
        if book.traded[slot] <= prices.date.toordinal():
            book.last[slot], book.traded[slot] = row.used, prices.date.toordinal()


def _calendar_extended(state: State, position: int, span: events.CalendarExtended) -> None:
    core = state.core
    core.calendar_span = min(core.calendar_span[0], span.first), max(core.calendar_span[1], span.last)
    _set_holidays(state, {*core.holidays, *(day for day in span.holidays if not state.is_closed(day))})


def _calendar_corrected(state: State, position: int, row: events.CalendarCorrected) -> None:
    fact_index.file(state, position, row)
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
    leave_out(state, withdrawal.position, position)
    if withdrawal.position in state.backdated_facts and not state.late_at(withdrawal.position):
        state.note_backdated(withdrawal.position, None)  # It came late, and is gone before it applied.
    elif state.core.last_closed:
        missed = first_day_missed(state, state.fetch(withdrawal.position))
        if missed and withdrawal.position < (state.day_record(state.core.last_closed).seal or 0):
            state.note_backdated(position, missed)


def _adopted_base(state: State, position: int, row: events.BaseAdopted) -> None:
    fact_index.file(state, position, row)
    if not state.is_closed(row.date):
        state.core.bases_to_adopt[position] = row


def _versions(state: State, position: int, fact: events.LedgerStarted | events.LedgerUpgraded) -> None:
    state.core.format, state.core.calculation = fact.format, fact.calculation
    state.core.versions_set_at.append(position)


def _nothing(state: State, position: int, fact: AnyEvent) -> None:
    """Passes over events that only say where others came from, or who stands behind them.

    A rectification is the fold's.
    """


_INTAKE: dict[type, Callable[[State, int, Any], None]] = {
    **dict.fromkeys((*_STEPS, events.MemberChanged), _queue),
    events.LedgerStarted: _versions,
    events.LedgerUpgraded: _versions,
    events.SignerRecorded: _nothing,
    events.WriteSigned: _nothing,
    events.InterventionApproved: _nothing,
    events.FilesRead: _nothing,
    events.HistoryRectified: _nothing,
    events.BaseAdopted: _adopted_base,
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
    events.FinancialsReported: fact_index.file,
    events.MetricsReported: fact_index.file,
    events.ShareholdersReported: fact_index.file,
    events.OverrideDecided: fact_index.file,
}
