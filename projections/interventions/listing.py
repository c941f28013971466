"""The one list of interventions."""

from collections.abc import Callable
from datetime import date
from functools import lru_cache
from typing import cast

from msgspec.structs import replace

from ledger import events
from ledger.entries import Entry
from ledger.events import AnyEvent
from ledger.log import Log
from ledger.messages import joined, msg, plural
from projections.cache.reader import Reader
from projections.engine.loop.reports import due_day
from projections.engine.state.state import State
from projections.interventions.counterfactuals import checked_facts, review_under
from projections.interventions.effects import NOT_ASKED_FOR, measured
from projections.oversight.changes import Fetch, changes_of, in_words
from projections.oversight.entries import InterventionEntry, InterventionIndex
from projections.oversight.records import NO_REASON, Approval, FieldChange, Intervention
from projections.oversight.signers import positions_in_words
from projections.presentation.words import first_phrases, some
from projections.queries.mentions import index_keys_in, index_keys_of, rectified
from projections.queries.summary import summary

_MOST_FACTS = 5


def interventions(
    reader: Reader,
    index: str | None = None,
    first: date | None = None,
    last: date | None = None,
    *,
    effects: bool = True,
) -> list[Intervention]:
    """The interventions that bear on a day from `first` to `last`, or took effect on one."""
    if last and reader.known < reader.state.core.position and reader.is_closed(last):
        # Nothing later changes which of them bear on closed days, so a period with none needs no replay.
        entries = _in_period(reader.log, reader.state, first, last)
        if all(entry.position > reader.known for entry in entries):
            return []
    state = _as_known(reader)
    rows = listed(reader.log, state, first, last)
    if index:
        rows = [row for row in rows if may_concern(state, row, index)]
    return _measured(reader, state, rows) if effects else rows


def kinds_known(reader: Reader) -> list[str]:
    """The kind of each intervention up to the known position. The list only grows, so this needs no replay."""
    state = reader.state
    entries = [entry for entry in _entries(state) if entry.position <= reader.known]
    noted = {entry.position for entry in InterventionIndex(state)}

    def had_proved_late(position: int) -> bool:
        return any(
            late.took_effect and reader.is_closed(late.took_effect) for late in state.late_at(position)
        )

    return [entry.kind for entry in entries if entry.position in noted or had_proved_late(entry.position)]


def made_by(reader: Reader, position: int) -> list[Intervention]:
    """The intervention that the event at a position is, if it is one, without its effect."""
    if not any(entry.position == position for entry in _entries(reader.state)):
        return []  # The list only grows, so this needs no replay.
    state = _as_known(reader)
    entries = [_as_it_counts(state, entry) for entry in _entries(state) if entry.position == position]
    return _described(reader.log, state, entries)


def waiting(reader: Reader, *, effects: bool = True) -> list[Intervention]:
    """The interventions that no other signer has approved yet."""
    state = _as_known(reader)
    found = InterventionIndex(state).waiting(reader.known, is_current=reader.known == reader.log.size())
    entries = [_as_it_counts(state, entry) for entry in found]
    rows = _described(reader.log, state, entries)
    return _measured(reader, state, rows) if effects else rows


def listed(log: Log, state: State, first: date | None = None, last: date | None = None) -> list[Intervention]:
    """The interventions up to the state's position, without their effects."""
    return _described(log, state, _in_period(log, state, first, last))


def recent(log: Log, state: State, after: int, day: date) -> list[Intervention]:
    """Those that were recorded after a position, or take effect from a day on, without their effects."""
    entries = _in_period(log, state, None, None)
    return _described(
        log, state, [e for e in entries if e.position > after or (e.takes_effect or date.min) >= day]
    )


def _in_period(log: Log, state: State, first: date | None, last: date | None) -> list[InterventionEntry]:
    entries = [_as_it_counts(state, entry) for entry in _entries(state)]
    if not (first or last):
        return entries
    period = first or date.min, last or date.max
    return [e for e in entries if any(period[0] <= day <= period[1] for day in _days_of(log, e))]


def _as_known(reader: Reader) -> State:
    """The state at the known position, so that nothing later can show."""
    return reader.state if reader.known == reader.state.core.position else reader.known_state()


def _measured(reader: Reader, state: State, rows: list[Intervention]) -> list[Intervention]:
    if not rows:
        return rows
    return measured(
        reader.known_state() if state is reader.state else state, rows, progress=reader.history.progress
    )


def _entries(state: State) -> list[InterventionEntry]:
    """The entries in order, with the few facts that proved late only when they applied."""
    known = state.core.position
    entries = {entry.position: entry for entry in InterventionIndex(state) if entry.position <= known}
    in_parts = {part.position for entry in entries.values() for part in entry.parts}
    for late in state.late_since(0):
        if late.took_effect and late.position not in in_parts:
            entries.setdefault(late.position, InterventionEntry(late.position, "late fact", late.rule_day))
    return [entries[position] for position in sorted(entries)]


def _as_it_counts(state: State, entry: InterventionEntry) -> InterventionEntry:
    """The entry with the day on which it did count, or now will. It has none if it was withdrawn before then."""
    position, known = entry.position, state.core.position
    if entry.kind == "checked write":
        return replace(entry, takes_effect=_first_day_of(state, entry) if entry.waits_at(known) else None)
    if applied := next((late.took_effect for late in state.late_at(position) if late.took_effect), None):
        entry = replace(entry, takes_effect=applied)
    if entry.kind == "withdrawal" and entry.day is None and entry.earlier and 0 < entry.earlier[0] < position:
        due = due_day(state, state.fetch(entry.earlier[0]))
        entry = replace(entry, day=due, takes_effect=due and max(due, entry.takes_effect or due))
    elif entry.kind == "override":
        entry = _with_its_review(state, entry)
        position = entry.earlier[0] if entry.earlier else position  # The review keeps a withdrawn override.
    withdrawn_at = state.core.withdrawn.get(position, known + 1)
    sealed_at = entry.takes_effect and state.day_record(entry.takes_effect).seal
    return replace(entry, takes_effect=None) if withdrawn_at <= min(known, sealed_at or known) else entry


def _first_day_of(state: State, entry: InterventionEntry) -> date | None:
    """The first day on which a fact of a checked write is due, once the ledger is running."""
    days = (due_day(state, fact) for _, fact in state.fetch.each(checked_facts(state, entry.position)))
    due = min(filter(None, days), default=None)
    return due and entry.day and max(due, entry.day)


def _with_its_review(state: State, entry: InterventionEntry) -> InterventionEntry:
    """An override's entry, which counts from the day on which its review does."""
    found = review_under(state, entry.position, cast(events.OverrideDecided, state.fetch(entry.position)))
    if found is None:
        return entry
    due, lates = due_day(state, found[1]), state.late_at(found[0])
    return replace(entry, day=due, takes_effect=lates[0].took_effect if lates else due, earlier=(found[0],))


def _days_of(log: Log, entry: InterventionEntry) -> list[date]:
    """The days that an entry bears on, or failing any, as for a change of signers, the day when it was recorded."""
    return [day for day in (entry.day, entry.takes_effect) if day] or [log.entry(entry.position).time.date()]


def _described(log: Log, state: State, entries: list[InterventionEntry]) -> list[Intervention]:
    entry_at = lru_cache(maxsize=4096)(log.entry)

    def fetch(position: int) -> AnyEvent:
        return entry_at(position).event

    rows = []
    for entry in entries:
        row = _row(fetch, entry_at(entry.position), entry, *_approval(entry_at, entry, state.core.position))
        finish = _with_its_facts if entry.kind == "checked write" else _with_its_reach
        rows.append(finish(log, state, entry, row))
    return rows


def _with_its_facts(log: Log, state: State, entry: InterventionEntry, row: Intervention) -> Intervention:
    """A checked write's row. It gives every value while it waits, and after that `log` has them."""
    facts = dict(state.fetch.each(checked_facts(state, entry.position)))
    changes: list[FieldChange] = []
    if row.approval == "waiting":
        facts = {at: fact for at, fact in facts.items() if at not in state.core.withdrawn} or facts
        for at, fact in facts.items():
            changes += changes_of(state.fetch, InterventionEntry(at, entry.kind, by_a_checked_key=True), fact)
    only = row if len(facts) == 1 and entry.position in facts else None
    return replace(
        row,
        codes=tuple(dict.fromkeys(code for fact in facts.values() for code in fact.issues)),
        index=only and only.index,
        id=only and only.id,
        summary=first_phrases(map(summary, facts.values()), len(facts), _MOST_FACTS),
        new=in_words(changes, "new"),
        changes=changes,
    )


def _with_its_reach(log: Log, state: State, entry: InterventionEntry, row: Intervention) -> Intervention:
    """The row with all that its rectification takes up, since whoever approves it must be told."""
    plan = state.rectifications.get(entry.position)
    if plan is None:
        return row
    phrases: list[str | None] = [row.summary]
    if len(plan.left_out) == 1 and row.kind == "rectification":
        phrases.append(summary(state.fetch(plan.left_out[0])))
    if row.kind == "rectification":
        named = rectified(log, state, entry.position)
        phrases.append(named.in_words)
        row = replace(row, codes=named.codes, index=named.indices[0] if len(named.indices) == 1 else None)
    if earlier := sorted(p for p in plan.taken_up if p < entry.write_start and p not in plan.left_out):
        phrases.append(msg("takes up {positions}", positions=positions_in_words(earlier)))
    return replace(row, summary=joined("; ", phrases))


def _approval(
    entry_at: Callable[[int], Entry], entry: InterventionEntry, known: int
) -> tuple[Approval | None, str | None]:
    if not entry.needs_approval:
        return None, None
    if entry.settled_at is None or entry.waits_at(known):
        return "waiting", None
    settled = entry_at(entry.settled_at)
    return (
        ("approved", settled.actor)
        if isinstance(settled.event, events.InterventionApproved)
        else ("withdrawn", None)
    )


def _row(
    fetch: Fetch, logged: Entry, entry: InterventionEntry, approval: Approval | None, approver: str | None
) -> Intervention:
    event = about = logged.event
    if isinstance(event, events.FactWithdrawn) and 0 < event.position < logged.position:
        about = fetch(event.position)
    changes = [] if entry.kind == "checked write" else list(changes_of(fetch, entry, event))
    is_whole = entry.kind in ("adoption", "rectification")
    if is_whole or entry.replaces_weights or isinstance(about, events.DayPrices):
        codes = [change.subject for change in changes if not change.subject.islower()]
    else:
        codes = list(about.issues)
    accepted = event.accepted if isinstance(event, events.DayClosed) else None
    return Intervention(
        logged.position,
        logged.time,
        entry.kind,
        entry.day,
        entry.takes_effect,
        tuple(dict.fromkeys(codes)),
        None if is_whole else about.index_id,
        about.action_id,
        _summary(entry, event, about, list(dict.fromkeys(codes))),
        in_words(changes, "old"),
        in_words(changes, "new"),
        NOT_ASKED_FOR,
        logged.actor,
        (accepted.reason if accepted else logged.reason) or NO_REASON,
        approval,
        approver,
        changes,
        None,
    )


def _summary(entry: InterventionEntry, event: AnyEvent, about: AnyEvent, codes: list[str]) -> str:
    if entry.kind == "adoption":
        return plural(
            "{n} issue taken over from published weights",
            "{n} issues taken over from published weights",
            len(codes),
        )
    if entry.replaces_weights:
        return msg("a new set of weights for {index} on {date}", index=about.index_id, date=about.day)
    if isinstance(event, events.DayPrices):
        return msg("the price of {codes} on {date}", codes=some(codes), date=event.date)
    if isinstance(event, events.DayClosed) and event.accepted:
        return joined("; ", event.accepted.findings)
    return summary(event) if about is event else joined("; ", [summary(event), summary(about)])


def may_concern(state: State, row: Intervention, index: str) -> bool:
    """Whether it names the index, or an issue that the index has held since, or neither an index nor an issue."""
    if row.index and row.index != "ffw" and row.kind != "rectification":
        event = state.fetch(row.position)
        about = state.fetch(event.position) if isinstance(event, events.FactWithdrawn) else event
        return not index_keys_of(index, state.view_of(index).list_id).isdisjoint(index_keys_in(about))
    if not row.codes or row.kind in ("adoption", "rectification", "checked write"):
        return True
    view, last = state.view_of(index), state.core.last_closed
    if last is None or (row.took_effect and row.took_effect > last):
        return True  # The issue may yet join.
    for code in row.codes:
        issue, earlier = state.book.issues.get(code), state.holdings_changes(code, row.date or last, last)
        for holdings in (issue.holdings if issue else {}, *(held for _, held in earlier)):
            if view.list_id in holdings and view.holds(holdings[view.list_id].index_shares):
                return True
    return False
