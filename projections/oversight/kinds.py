"""Which events are interventions, and of what kind: what the fold reports, and the provider's own decisions."""

from datetime import date

from ledger import events
from ledger.events import ActionAnnounced, AnyEvent, DividendAnnounced
from projections.engine.loop.reports import IntakeReport, due_day
from projections.engine.state.state import State
from projections.oversight.entries import InterventionEntry
from projections.oversight.records import Kind
from projections.rules import timing
from projections.rules.review_kinds import KINDS

# These are decisions wherever they stand.
_ALWAYS: dict[type, Kind] = {
    events.OverrideDecided: "override",
    events.BaseAdopted: "adoption",
    events.MembersAdopted: "adoption",
    events.HistoryRectified: "rectification",
    events.SignerRecorded: "signers",
}
# Before the first seal, these only set the ledger up.
_ONCE_RUNNING: dict[type, Kind] = {
    events.TaxRateSet: "change of tax rate",
    events.RulebookChanged: "change of rulebook",
    events.IndexTerminated: "termination",
}


def entry_for(
    state: State, position: int, event: AnyEvent, report: IntakeReport | None
) -> InterventionEntry | None:
    """The event's entry, if it is an intervention. `state` has just taken it in, and made the `report`."""
    if entry := _whatever_its_timing(state, position, event, report):
        return entry
    if report and report.is_repeated:
        return _repeated(state, position, event, report)
    if isinstance(event, ActionAnnounced | DividendAnnounced) and event.applies:
        return _dated(state, position, "applies", event)
    if report:
        return _dated(state, position, "late fact", event)
    kind = _decision(state, position, event) if state.core.last_closed else None
    return _dated(state, position, kind, event) if kind else None


def _whatever_its_timing(
    state: State, position: int, event: AnyEvent, report: IntakeReport | None
) -> InterventionEntry | None:
    if kind := _ALWAYS.get(event.__class__):
        first_open = state.next_open_day() if kind in ("adoption", "rectification") else None
        return InterventionEntry(position, kind, event.day or first_open, first_open)
    match event:
        case events.PricesRecorded() if report:
            return InterventionEntry(position, "replaced price", event.date, event.date, report.sets_aside)
        case events.PricesCorrected() if report:
            return InterventionEntry(position, "price correction", event.date, None, report.sets_aside)
        case events.DayClosed() if event.accepted:
            return InterventionEntry(position, "accept", event.date, event.date)
        case events.SecurityOpened() if event.implied:
            return InterventionEntry(
                position, "adoption", event.date, event.date, was=report.was if report else None
            )
        case events.FactWithdrawn():
            return InterventionEntry(position, "withdrawal", None, state.next_open_day(), (event.position,))
        case events.CalendarCorrected() if state.is_closed(event.date):
            return InterventionEntry(position, "calendar correction", event.date)
        case events.LedgerUpgraded():
            day = state.next_open_day()
            return InterventionEntry(position, "upgrade", day, day, (state.core.versions_set_at[-2],))
    return None


def _decision(state: State, position: int, event: AnyEvent) -> Kind | None:
    """The kind of a first word, given in time, that is the provider's own decision and no input."""
    match event:
        case events.MemberChanged() if event.price:
            return "joining price"
        case events.ReviewDecided() if not KINDS[event.kind].months:
            return "extraordinary review"
        case events.CalendarCorrected() if position in state.core.turned_days:
            return "change of calendar"
    return _ONCE_RUNNING.get(event.__class__)


def _repeated(state: State, position: int, fact: AnyEvent, report: IntakeReport) -> InterventionEntry:
    kind: Kind = "revision"
    if report.was:
        kind = "restated security"
    elif isinstance(fact, events.CalendarCorrected | events.CalendarExtended):
        kind = "change of calendar"
    elif (isinstance(fact, DividendAnnounced) and fact.kind == "deleted") or (
        isinstance(fact, ActionAnnounced) and fact.type == "withdrawal"
    ):
        kind = "withdrawal"
    entry = _dated(state, position, kind, fact)
    entry.earlier, entry.was = report.sets_aside, report.was
    if isinstance(fact, ActionAnnounced):
        if fact.revises and (revised := state.action_record(fact.revises)):
            entry.day, entry.takes_effect = _days_of_revision(state, revised.action, fact)
    elif entry.day is None and not isinstance(fact, DividendAnnounced):
        entry.day = getattr(fact, "date", None) or fact.announced_on
    return entry


def _days_of_revision(
    state: State, revised: ActionAnnounced, revision: ActionAnnounced
) -> tuple[date, date | None]:
    """The first day that a revision bears on, and the one on which it counts."""
    calendar = state.calendar
    first_due = timing.action_day(calendar, revised)
    due = (
        first_due if revision.type == "withdrawal" else min(first_due, timing.action_day(calendar, revision))
    )
    takes_effect = _not_before_known(state, revision, due)
    # Once the first statement has applied, only the difference goes forward, on a day of its own.
    if takes_effect and first_due < takes_effect:
        if revision.applies:
            takes_effect = max(takes_effect, calendar.on_or_after(revision.applies))
        elif revised.type in timing.SHARE_CHANGES | timing.RIGHTS:
            takes_effect = max(takes_effect, calendar.month_end_for(revision.announced))
    return due, takes_effect


def _dated(state: State, position: int, kind: Kind, fact: AnyEvent) -> InterventionEntry:
    due = fact.day if kind == "change of calendar" else due_day(state, fact)
    return InterventionEntry(position, kind, due, _not_before_known(state, fact, due))


def _not_before_known(state: State, fact: AnyEvent, day: date | None) -> date | None:
    if day is None:
        return None
    known = max(state.core.last_closed or date.min, fact.announced_on or date.min)
    return day if day > known else state.calendar.next(known)
