"""Which events are interventions. `verify` holds approvals to these rules, so they are part of the format."""

from collections.abc import Callable
from datetime import date
from typing import Any

from ledger import events
from ledger.events import AnyEvent
from projections.engine.loop.first_affected_day import minor_adjustment_days
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import Step, Task
from projections.engine.state.state import State
from projections.oversight.changes import price_changes
from projections.oversight.records import Kind
from projections.oversight.register import InterventionEntry
from projections.rules import timing
from projections.rules.arithmetic import scaled_factor

_STEPS: dict[type, int] = {
    events.SecurityOpened: Step.OPEN_SECURITY,
    events.MemberChanged: Step.UPDATE_MEMBER,
    events.RulebookChanged: Step.CHANGE_RULEBOOK,
    events.IndexTerminated: Step.END_INDEX,
    events.IndexDefined: Step.START_INDEX,
    events.ReviewDecided: Step.APPLY_REVIEW,
    events.TaxRateSet: Step.SET_TAX,
}
# Two rows that are filed together and agree in these fields are about the same thing.
_SAME_IF: dict[type, tuple[str, ...]] = {
    events.DividendAnnounced: ("announced", "kind", "term", "reference"),
    events.MetricsReported: ("date",),
    events.FinancialsReported: ("fiscal_year_end", "announced", "consolidated"),
    events.ShareholdersReported: ("date", "announced"),
    events.TaxRateSet: ("date",),
    events.RulebookChanged: ("date",),
}


def due_day(state: State, fact: AnyEvent) -> date | None:
    """The day on which the methodology first applies a fact. None for one that is never applied."""
    calendar = state.calendar
    if isinstance(fact, events.ActionAnnounced):
        return timing.action_day(calendar, fact)
    if not isinstance(fact, events.DividendAnnounced):
        step = _STEPS.get(fact.__class__)
        return None if step is None else agenda.rule_day(calendar, Task(step, 0, fact, None))
    ex_day, core = calendar.on_or_after(fact.ex_date), state.core
    if core.first_day and fact.ex_date <= core.first_day:
        return None
    if fact.applies:
        return calendar.on_or_after(fact.applies)
    if fact.kind == "estimate" or fact.announced < ex_day:
        return ex_day
    return min(minor_adjustment_days(state, fact, ex_day), default=None)


def review_under(
    state: State, position: int, override: events.OverrideDecided
) -> tuple[int, events.ReviewDecided] | None:
    """The first recorded review in which the override changed a decision, with its position."""
    for filed in fact_index.all_filed(state, events.ReviewDecided, override.year):
        review = filed.fact
        assert isinstance(review, events.ReviewDecided)
        if any(decision.override_at == position for decision in review.decisions):
            return filed.position, review
    return None


def _dated(state: State, position: int, kind: Kind, fact: AnyEvent, *earlier: int) -> InterventionEntry:
    due = due_day(state, fact)
    return InterventionEntry(position, kind, due, _not_before_known(state, fact, due), earlier)


def _not_before_known(state: State, fact: AnyEvent, day: date | None) -> date | None:
    if day is None:
        return None
    known = max(state.core.last_closed or date.min, fact.announced_on or date.min)
    return day if day > known else state.calendar.next(known)


def _if_late(state: State, position: int, fact: AnyEvent) -> InterventionEntry | None:
    closed = state.core.last_closed
    if closed and (due := due_day(state, fact)) and due <= closed:
        return _dated(state, position, "late fact", fact)
    return None


def prices_before(state: State, position: int, day: date) -> tuple[int, ...]:
    """The positions of the day's price events that came before `position`."""
    file = state.day_record(day)
    return tuple(at for at in sorted({*file.prices, *file.corrections}) if at < position)


def _prices(state: State, position: int, prices: events.DayPrices) -> InterventionEntry | None:
    earlier = prices_before(state, position, prices.date)
    if isinstance(prices, events.PricesCorrected):
        return InterventionEntry(position, "price correction", prices.date, None, earlier)
    mark = InterventionEntry(position, "replaced price", prices.date, prices.date, earlier)
    return mark if earlier and price_changes(state.price_event, mark) else None


def _action(state: State, position: int, action: events.ActionAnnounced) -> InterventionEntry | None:
    if not action.revises:
        if action.applies:
            return _dated(state, position, "applies", action)
        return _if_late(state, position, action) if state.core.last_closed else None
    revised = state.action_record(action.revises)
    if revised is None:
        return _dated(state, position, "revision", action)
    calendar, is_withdrawal = state.calendar, action.type == "withdrawal"
    first_due = timing.action_day(calendar, revised.action)
    due = first_due if is_withdrawal else min(first_due, timing.action_day(calendar, action))
    takes_effect = _not_before_known(state, action, due)
    # Once the first statement has applied, only the difference goes forward, on a day of its own.
    if takes_effect and first_due < takes_effect:
        if action.applies:
            takes_effect = max(takes_effect, calendar.on_or_after(action.applies))
        elif revised.action.type in timing.SHARE_CHANGES | timing.RIGHTS:
            takes_effect = max(takes_effect, calendar.month_end_for(action.announced))
    kind: Kind = "withdrawal" if is_withdrawal else "revision"
    return InterventionEntry(position, kind, due, takes_effect, (revised.position,))


def _dividend(state: State, position: int, notice: events.DividendAnnounced) -> InterventionEntry | None:
    dividend = state.dividend(notice.code, notice.ex_date)
    rows = dividend.rows if dividend else []
    if notice.replaces or notice.kind == "deleted":
        earlier = [
            row.position
            for row in rows
            if row.position < position
            and notice.replaces in (None, row.notice.reference, row.notice.replaces)
        ]
        kind: Kind = "withdrawal" if notice.kind == "deleted" else "revision"
        return _dated(state, position, kind, notice, *earlier[-1:])
    for row in rows[-2::-1]:
        if row.notice.announced == notice.announced and _supersedes(state, notice, row.position, row.notice):
            return _dated(state, position, "revision", notice, row.position)
    if notice.applies:
        return _dated(state, position, "applies", notice)
    return _if_late(state, position, notice) if state.core.last_closed else None


def _filed_row(state: State, position: int, row: AnyEvent) -> InterventionEntry | None:
    for other in fact_index.beside(state, row)[-2::-1]:
        if _supersedes(state, row, other.position, other.fact):
            mark = _dated(state, position, "revision", row, other.position)
            mark.day = mark.day or getattr(row, "date", None) or row.announced_on
            return mark
    return _if_late(state, position, row)


def _supersedes(state: State, row: AnyEvent, position: int, other: AnyEvent) -> bool:
    for name in _SAME_IF[row.__class__]:
        if getattr(row, name) != getattr(other, name):
            return False
    pairs = ((getattr(row, name), getattr(other, name)) for name in row.__struct_fields__)
    return position not in state.core.withdrawn and any(
        new is not None and old is not None and new != old for new, old in pairs
    )


def _security(state: State, position: int, row: events.SecurityOpened) -> InterventionEntry | None:
    if row.implied:
        mark = _restated(state, position, row)
        return InterventionEntry(position, "adoption", row.date, row.date, was=mark.was if mark else None)
    return _restated(state, position, row) or _if_late(state, position, row)


def _restated(state: State, position: int, row: events.SecurityOpened) -> InterventionEntry | None:
    """A row for a code whose company has left since is a new listing, and restates nothing."""
    issue = state.book.issues.get(row.code)
    rows = [other for at, other in fact_index.lookup(state, events.SecurityOpened, row.code) if at < position]
    since = rows[-1].date if rows else date.min
    if not (issue or rows) or any(
        action.type in timing.DEPARTURES and since <= action.date <= row.date
        for action in fact_index.statements(state, row.code)
    ):
        return None
    mark = _dated(state, position, "restated security", row)
    if issue and (not rows or state.is_closed(since)):
        mark.was = issue.listed_shares, issue.ffw
    else:
        mark.was = rows[-1].listed_shares, scaled_factor(rows[-1].ffw)
    return mark


def _withdrawal(state: State, position: int, withdrawal: events.FactWithdrawn) -> InterventionEntry:
    return InterventionEntry(position, "withdrawal", None, state.next_open_day(), (withdrawal.position,))


def _calendar(state: State, position: int, row: events.CalendarCorrected) -> InterventionEntry | None:
    return InterventionEntry(position, "calendar correction", row.date) if state.is_closed(row.date) else None


def _seal(state: State, position: int, seal: events.DayClosed) -> InterventionEntry | None:
    return InterventionEntry(position, "accept", seal.date, seal.date) if seal.accepted else None


def _upgrade(state: State, position: int, upgrade: events.LedgerUpgraded) -> InterventionEntry:
    first_open = state.next_open_day()
    return InterventionEntry(position, "upgrade", first_open, first_open, (state.core.versions_set_at[-2],))


def _always(kind: Kind) -> Callable[[State, int, Any], InterventionEntry]:
    def mark(state: State, position: int, event: AnyEvent) -> InterventionEntry:
        first_open = state.next_open_day() if kind in ("adoption", "rectification") else None
        return InterventionEntry(position, kind, getattr(event, "date", first_open), first_open)

    return mark


RECOGNISERS: dict[type, Callable[[State, int, Any], InterventionEntry | None]] = {
    **dict.fromkeys(_STEPS, _if_late),
    **dict.fromkeys(_SAME_IF, _filed_row),
    events.PricesRecorded: _prices,
    events.PricesCorrected: _prices,
    events.ActionAnnounced: _action,
    events.DividendAnnounced: _dividend,
    events.SecurityOpened: _security,
    events.FactWithdrawn: _withdrawal,
    events.CalendarCorrected: _calendar,
    events.DayClosed: _seal,
    events.OverrideDecided: _always("override"),
    events.BaseAdopted: _always("adoption"),
    events.MembersAdopted: _always("adoption"),
    events.HistoryRectified: _always("rectification"),
    events.LedgerUpgraded: _upgrade,
    events.SignerRecorded: _always("signers"),
}
"""Each is given the state just after it took the event in."""
