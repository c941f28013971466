"""FROZEN: which events needed approval in formats 1 and 2, and the rules that a signed write kept there.

Released ledgers verify by what this module decides, so nothing that it decides may ever change, faults included.
Format 3's rules are in `kinds.py` and `approvals.py`.
"""

from datetime import date

from ledger import events
from ledger.events import AnyEvent
from ledger.prices import latest_prices
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import Step, Task
from projections.engine.state.state import State
from projections.oversight import signers
from projections.oversight.entries import InterventionEntry, InterventionIndex, WriteSummary
from projections.oversight.records import Kind
from projections.rules import timing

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
_ALWAYS: dict[type, Kind] = {
    events.PricesCorrected: "price correction",
    events.FactWithdrawn: "withdrawal",
    events.OverrideDecided: "override",
    events.BaseAdopted: "adoption",
    events.MembersAdopted: "adoption",
    events.HistoryRectified: "rectification",
    events.LedgerUpgraded: "upgrade",
    events.SignerRecorded: "signers",
}
_WITHDRAWABLE = (
    events.ActionAnnounced,
    events.DividendAnnounced,
    events.MemberChanged,
    events.SecurityOpened,
    events.RulebookChanged,
    events.IndexTerminated,
    events.ReviewDecided,
    events.OverrideDecided,
    events.MetricsReported,
    events.FinancialsReported,
    events.ShareholdersReported,
    events.SignerRecorded,
)


def kind_of(state: State, position: int, event: AnyEvent) -> Kind | None:
    """The kind of intervention that an event was, if any. `state` has just taken it in."""
    match event:
        case events.PricesRecorded():
            return "replaced price" if _replaces_a_price(state, position, event) else None
        case events.DayClosed():
            return "accept" if event.accepted else None
        case events.CalendarCorrected():
            return "calendar correction" if state.is_closed(event.date) else None
        case events.ActionAnnounced() if event.revises:
            return "withdrawal" if event.type == "withdrawal" else "revision"
        case events.DividendAnnounced() if event.replaces or event.kind == "deleted":
            return "withdrawal" if event.kind == "deleted" else "revision"
        case events.SecurityOpened() if event.implied:
            return "adoption"
        case events.SecurityOpened() if _restates(state, position, event):
            return "restated security"
    if kind := _ALWAYS.get(event.__class__):
        return kind
    if event.__class__ in _SAME_IF and _supersedes(state, event):
        return "revision"
    if isinstance(event, events.ActionAnnounced | events.DividendAnnounced) and event.applies:
        return "applies"
    closed = state.core.last_closed
    return "late fact" if closed and (due := _due_day(state, event)) and due <= closed else None


def _due_day(state: State, fact: AnyEvent) -> date | None:
    calendar, core = state.calendar, state.core
    if isinstance(fact, events.ActionAnnounced):
        return timing.action_day(calendar, fact)
    if not isinstance(fact, events.DividendAnnounced):
        step = _STEPS.get(fact.__class__)
        return None if step is None else agenda.rule_day(calendar, Task(step, 0, fact, None))
    ex_day, days = calendar.on_or_after(fact.ex_date), []
    if core.first_day and fact.ex_date <= core.first_day:
        return None
    if fact.kind == "estimate" or fact.announced < ex_day:
        return ex_day
    if "month-end" in core.minor_adjustment_rules:
        days.append(calendar.month_end_for(fact.announced))
    if "third-month" in core.minor_adjustment_rules and fact.announced <= timing.third_month_cutoff(
        calendar, ex_day
    ):
        days.append(timing.third_month_day(calendar, ex_day))
    return min(days, default=None)


def _replaces_a_price(state: State, position: int, prices: events.PricesRecorded) -> bool:
    record = state.day_record(prices.date)
    earlier = [state.price_event(at) for at in sorted({*record.prices, *record.corrections}) if at < position]
    if not earlier:
        return False
    (codes, closes, quotes), (old_codes, old_closes, old_quotes) = (
        latest_prices([prices]),
        latest_prices(earlier),
    )
    places = old_codes.searchsorted(codes).clip(max=len(old_codes) - 1)
    differs = (old_closes[places] != closes) | (old_quotes[places] != quotes)
    return bool(((old_codes[places] == codes) & differs).any())


def _supersedes(state: State, row: AnyEvent) -> bool:
    earlier: list[tuple[int, AnyEvent]]
    if isinstance(row, events.DividendAnnounced):
        dividend = state.dividend(row.code, row.ex_date)
        earlier = [(other.position, other.notice) for other in dividend.rows[:-1]] if dividend else []
    else:
        earlier = [(other.position, other.fact) for other in fact_index.beside(state, row)[:-1]]
    for position, other in earlier:
        is_the_same = all(getattr(row, name) == getattr(other, name) for name in _SAME_IF[row.__class__])
        if is_the_same and position not in state.core.withdrawn:
            pairs = ((getattr(row, name), getattr(other, name)) for name in row.__struct_fields__)
            if any(new is not None and old is not None and new != old for new, old in pairs):
                return True
    return False


def _restates(state: State, position: int, row: events.SecurityOpened) -> bool:
    rows = [other for at, other in fact_index.lookup(state, events.SecurityOpened, row.code) if at < position]
    since = rows[-1].date if rows else date.min
    return bool(state.book.issues.get(row.code) or rows) and not any(
        action.type in timing.DEPARTURES and since <= action.date <= row.date
        for action in fact_index.statements(state, row.code)
    )


def as_wholes(entries: list[InterventionEntry]) -> list[InterventionEntry]:
    """The entries less those that an adoption or a rectification stood for."""
    kinds = {entry.kind for entry in entries}
    if "rectification" in kinds:
        head = next(entry for entry in entries if entry.kind == "rectification")
        joins = kinds - {"signers", "accept", "upgrade"}
    elif "adoption" in kinds:
        head = [entry for entry in entries if entry.kind == "adoption"][-1]
        joins = {"adoption", "restated security", "late fact"}
    else:
        return entries
    head.kind = "adoption" if "adoption" in kinds else head.kind
    return [entry for entry in entries if entry is head or entry.kind not in joins]


def admit(index: InterventionIndex, write: WriteSummary, verifier_key: str, day: date) -> None:
    """Holds a signed write to the rules, and records what it changes."""
    registry, entries = index.registry, write.format2_entries
    signer = registry.signer_of(verifier_key, write.last + 1)
    if signers.is_retired(signer, day):
        raise signers.retired(
            signer, write.last + 1, "Give a key that is still in use. If none is, run `upgrade`"
        )
    if retirement := registry.retirement_of(verifier_key, day):
        approved = [at for approval in write.approvals.values() for at in approval.positions]
        if len(write.approvals) != write.last - write.start + 1 or not all(map(registry.row_at, approved)):
            raise signers.retiring(retirement, write.last + 1)
    with_the_seal = ("accept",) if write.rectification else ("accept", "adoption")
    own = [e.position for e in entries if e.position < write.last_seal and e.kind not in with_the_seal]
    if write.last_seal and (waiting := [*registry.waiting, *own]):
        raise signers.sealed_too_soon(waiting, write.last_seal)
    for entry in entries:
        if entry.position in write.unexplained:
            raise signers.no_reason(entry.kind, entry.position)
    is_alone = registry.actors(day) == {signer.actor}
    for position, approval in write.approvals.items():
        for target in approval.positions:
            registry.approve(target, position, signer.actor)
            index.settle(target, position)
    taken_back = {at for at, target in write.withdrawals.items() if _take_back(index, at, *target)}
    for entry in entries:
        if entry.position not in taken_back and (listed := index.at(entry.position)):
            index.wait(listed, signer.actor)
    for position, row in write.signers.items():
        registry.enrol(position, row, day, in_force=is_alone)
    if not registry.actors(day):
        raise signers.no_key_left(write.start)


def _take_back(index: InterventionIndex, position: int, target: int, kind: type[events.Event]) -> bool:
    registry = index.registry
    entry = index.at(target) if target in registry.waiting else None
    if entry is None or kind not in _WITHDRAWABLE or entry.kind == "adoption":
        return False
    index.settle(target, position)
    registry.rows = [row for row in registry.rows if row.position != target]
    return True
