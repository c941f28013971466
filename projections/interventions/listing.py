"""The one list of interventions."""

from collections.abc import Iterator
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
from projections.engine.state.state import State
from projections.interventions.effects import NOT_ASKED_FOR, measured
from projections.oversight.changes import Fetch, changes_of, in_words
from projections.oversight.four_eyes import positions_in_words
from projections.oversight.recognising import due_day, review_under
from projections.oversight.records import NO_REASON, Approval, Intervention
from projections.oversight.register import InterventionEntry, Register
from projections.presentation.words import some
from projections.queries.describe import summary
from projections.queries.mentions import index_keys_in, index_keys_of, rectified
from projections.rules.views import view_of


def interventions(
    reader: Reader,
    index: str | None = None,
    first: date | None = None,
    last: date | None = None,
    *,
    effects: bool = True,
) -> list[Intervention]:
    """Those that bear on a day from `first` to `last`, or took effect on one."""
    rows = listed(reader.log, reader.state, reader.known, first, last)
    if index:
        rows = [row for row in rows if _may_concern(reader, row, index)]
    return (
        measured(reader.scratch_state(), rows, progress=reader.history.progress) if effects and rows else rows
    )


def waiting(reader: Reader) -> list[Intervention]:
    """Those that no other signer has approved yet."""
    state, known = reader.state, reader.known
    marks = [mark for mark in _marks(state, known) if _approval(reader.log, mark, known)[0] == "waiting"]
    return measured(reader.scratch_state(), _described(reader.log, state, marks, known)) if marks else []


def listed(
    log: Log, state: State, known: int, first: date | None = None, last: date | None = None
) -> list[Intervention]:
    """Without their effects. `state` may be of any position from `known` on."""
    marks = list(_marks(state, known))
    if first or last:
        period = first or date.min, last or date.max
        marks = [m for m in marks if any(period[0] <= day <= period[1] for day in _days_of(log, m))]
    return _described(log, state, marks, known)


def _marks(state: State, known: int) -> Iterator[InterventionEntry]:
    """The engine knows the day on which a late fact did apply, and finds the few that only later prove late."""
    marks = Register(state).marks()
    in_parts = {part.position for mark in marks.values() for part in mark.parts}
    for late in reversed(state.late_since(0)):
        if late.took_effect and late.position not in in_parts:
            mark = marks.get(late.position) or InterventionEntry(late.position, "late fact", late.rule_day)
            marks[late.position] = replace(mark, takes_effect=late.took_effect)
    for position in sorted(marks):
        mark = marks[position]
        if position > known:
            return
        if mark.kind == "withdrawal" and mark.day is None and 0 < mark.earlier[0] < position:
            due = due_day(state, state.fetch(mark.earlier[0]))
            mark = replace(mark, day=due, takes_effect=due and max(due, mark.takes_effect or due))
        elif mark.kind == "override":
            mark = _with_its_review(state, mark, known)
        withdrawn_at = state.core.withdrawn.get(position, known + 1)
        sealed_at = mark.takes_effect and state.day_record(mark.takes_effect).seal
        yield replace(mark, takes_effect=None) if withdrawn_at <= min(known, sealed_at or known) else mark


def _with_its_review(state: State, mark: InterventionEntry, known: int) -> InterventionEntry:
    """An override counts from the day on which its review does."""
    found = review_under(state, mark.position, cast(events.OverrideDecided, state.fetch(mark.position)))
    if found is None or found[0] > known:
        return mark
    due, lates = due_day(state, found[1]), state.late_at(found[0])
    return replace(mark, day=due, takes_effect=lates[0].took_effect if lates else due, earlier=(found[0],))


def _days_of(log: Log, mark: InterventionEntry) -> list[date]:
    """One that bears on no day, such as a change of signers, belongs to the day on which it was recorded."""
    return [day for day in (mark.day, mark.takes_effect) if day] or [log.entry(mark.position).time.date()]


def _described(log: Log, state: State, marks: list[InterventionEntry], known: int) -> list[Intervention]:
    entry_at = lru_cache(maxsize=4096)(log.entry)

    def fetch(position: int) -> AnyEvent:
        return entry_at(position).event

    rows = (_row(fetch, entry_at(mark.position), mark, *_approval(log, mark, known)) for mark in marks)
    return [_with_its_reach(log, state, mark, row) for mark, row in zip(marks, rows, strict=True)]


def _with_its_reach(log: Log, state: State, mark: InterventionEntry, row: Intervention) -> Intervention:
    """A rectification also takes up what was on record before it, and whoever approves it must be told."""
    plan = state.rectifications.get(mark.position)
    if plan is None:
        return row
    phrases = [row.summary]
    if len(plan.left_out) == 1 and row.kind == "rectification":
        phrases.append(summary(state.fetch(plan.left_out[0])))
    if earlier := sorted(p for p in plan.taken_up if p < mark.write_start and p not in plan.left_out):
        phrases.append(msg("takes up {positions}", positions=positions_in_words(earlier)))
    if row.kind != "rectification":
        return replace(row, summary=joined("; ", phrases))
    named = rectified(log, state, mark.position)
    index = named.indices[0] if len(named.indices) == 1 else None
    return replace(row, codes=named.codes, index=index, summary=joined("; ", [*phrases, named.in_words]))


def _approval(log: Log, mark: InterventionEntry, known: int) -> tuple[Approval | None, str | None]:
    if not mark.needs_approval:
        return None, None
    if mark.settled_at is None or mark.settled_at > known:
        return "waiting", None
    entry = log.entry(mark.settled_at)
    return (
        ("approved", entry.actor)
        if isinstance(entry.event, events.InterventionApproved)
        else ("withdrawn", None)
    )


def _row(
    fetch: Fetch, entry: Entry, mark: InterventionEntry, approval: Approval | None, approver: str | None
) -> Intervention:
    event = about = entry.event
    if isinstance(event, events.FactWithdrawn) and 0 < event.position < entry.position:
        about = fetch(event.position)
    changes = list(changes_of(fetch, mark, event))
    is_whole = mark.kind in ("adoption", "rectification")
    if is_whole or isinstance(about, events.DayPrices):
        codes = [change.subject for change in changes if not change.subject.islower()]
    else:
        codes = list(about.issues)
    accepted = event.accepted if isinstance(event, events.DayClosed) else None
    return Intervention(
        entry.position,
        entry.time,
        mark.kind,
        mark.day,
        mark.takes_effect,
        tuple(dict.fromkeys(codes)),
        None if is_whole else about.index_id,
        about.action_id,
        _summary(mark, event, about, list(dict.fromkeys(codes))),
        in_words(changes, "old"),
        in_words(changes, "new"),
        NOT_ASKED_FOR,
        entry.actor,
        (accepted.reason if accepted else entry.reason) or NO_REASON,
        approval,
        approver,
        changes,
        None,
    )


def _summary(mark: InterventionEntry, event: AnyEvent, about: AnyEvent, codes: list[str]) -> str:
    if mark.kind == "adoption":
        return plural(
            "{n} issue taken over from published weights",
            "{n} issues taken over from published weights",
            len(codes),
        )
    if isinstance(event, events.DayPrices):
        return msg("the price of {codes} on {date}", codes=some(codes), date=event.date)
    if isinstance(event, events.DayClosed) and event.accepted:
        return joined("; ", event.accepted.findings)
    return summary(event) if about is event else joined("; ", [summary(event), summary(about)])


def _may_concern(reader: Reader, row: Intervention, index: str) -> bool:
    """It names the index, or an issue that the index has held since, or neither an index nor an issue."""
    if row.index and row.index != "ffw" and row.kind != "rectification":
        event = reader.state.fetch(row.position)
        about = reader.state.fetch(event.position) if isinstance(event, events.FactWithdrawn) else event
        return not index_keys_of(index).isdisjoint(index_keys_in(about))
    if not row.codes or row.kind in ("adoption", "rectification"):
        return True
    state, view = reader.state, view_of(index)
    last = state.core.last_closed
    if last is None or (row.took_effect and row.took_effect > last):
        return True  # The issue may yet join.
    for code in row.codes:
        issue, earlier = state.book.issues.get(code), state.holdings_changes(code, row.date or last, last)
        for holdings in (issue.holdings if issue else {}, *(held for _, held in earlier)):
            if view.list_id in holdings and view.holds(holdings[view.list_id].index_shares):
                return True
    return False
