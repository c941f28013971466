"""Follows the fold entry by entry, and brings the interventions and signers up to date at the end of each write."""

from collections.abc import Iterable, Iterator
from datetime import date
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from ledger import events
from ledger.entries import Entry
from ledger.errors import DamagedLedgerError, LedgerError
from ledger.log import Log
from ledger.messages import msg
from ledger.prices import price_rows
from projections.engine.loop.fold import forged
from projections.engine.loop.reports import Reporter, due_day, is_listed_again
from projections.engine.state.state import State
from projections.oversight import approvals, format2
from projections.oversight.entries import InterventionEntry, InterventionIndex, WriteSummary
from projections.oversight.kinds import entry_for
from projections.oversight.signers import BrokenRuleError, no_key_left
from projections.rules.calendar import day_in_tokyo
from projections.rules.timing import DEPARTURES

STRICT_FORMAT = 3
_NEVER_PARTS = {"signers", "accept", "upgrade"}


def is_fact(event: events.Event) -> bool:
    """Whether an event says something of the market or an index, and is not the log's own bookkeeping."""
    return event.subject is not None and event.__class__ is not events.RulebookRecorded


def _is_plain_notice(event: Any) -> bool:
    """Whether it is a dividend or action that names no other row or day. Most of a long log is such rows."""
    if event.__class__ is events.DividendAnnounced:
        return not (event.applies or event.replaces or event.kind == "deleted")
    return event.__class__ is events.ActionAnnounced and not (event.applies or event.revises)


class WriteObserver:
    """Sums up one write as the fold takes it in, for the writer and for `verify` alike."""

    def __init__(self, state: State, start: int) -> None:
        core, self._state = state.core, state
        is_new = not core.last_closed
        loads_history = is_new and next(state.dividends_from(date.min), None) is None
        first_open = None if is_new else state.next_open_day()
        self.write = WriteSummary(start, core.format, first_open, is_new, loads_history)
        self.reporter = state.reporter = (
            state.reporter if isinstance(state.reporter, Reporter) else Reporter()
        )
        self.reporter.begin_write(start)
        # By code, the securities rows that a departure later in the write may show to be new listings.
        self._restated: dict[str, list[tuple[InterventionEntry, events.SecurityOpened]]] = {}
        # By index and day, the entries that withdraw weights or give them anew.
        self._weights: dict[tuple[str, date], list[InterventionEntry]] = {}

    def may_skip_all(self, run: list[Entry]) -> bool:
        """Whether a run of one kind, in a loaded history, can have no bearing on the write's interventions."""
        if run[0].event.__class__ is events.ActionAnnounced and (
            self._restated or self._state.core.withdrawn
        ):
            return False
        return all(map(_is_plain_notice, map(attrgetter("event"), run)))

    def observe(self, position: int, event: Any, reason: str | None) -> None:
        """Notes an event that the state has just taken in."""
        state, write = self._state, self.write
        is_plain = write.loads_history and _is_plain_notice(event)
        if is_plain and not (self._restated or state.core.withdrawn):
            return
        if entry := entry_for(state, position, event, self.reporter.report_on(position)):
            entry.write_start = write.start
            write.entries.append(entry)
            self._note_weight(entry, event)
        elif not is_fact(event):
            write.bookkeeping.add(position)
        kind = None if write.format >= STRICT_FORMAT or is_plain else format2.kind_of(state, position, event)
        if kind:
            day = due_day(state, event) or event.day
            write.format2_entries.append(InterventionEntry(position, kind, day, write_start=write.start))
        if event.__class__ is events.DayClosed and event.accepted:
            reason = event.accepted.reason
        if (entry or kind) and not (reason and reason.strip()):
            write.unexplained.add(position)
        self._note(position, event, entry)

    def _note(self, position: int, event: Any, entry: InterventionEntry | None) -> None:
        state, write = self._state, self.write
        match event:
            case events.DayClosed():
                write.last_seal, write.loads_history = position, False
            case events.ActionAnnounced() if event.type in DEPARTURES and event.code in self._restated:
                self._drop_new_listings(event.code)
            case events.SecurityOpened() if entry and entry.was:
                issue = state.book.issues.get(event.code)
                write.adopts_a_running_index |= bool(issue and issue.holdings)
                if entry.kind == "restated security":
                    self._restated.setdefault(event.code, []).append((entry, event))
            case events.MembersAdopted() | events.BaseAdopted():
                list_id = self._state.view_of(event.index).list_id
                indices = state.indices_of(list_id).items()
                is_base = isinstance(event, events.BaseAdopted)
                write.adopts_a_running_index |= any(
                    index.running for name, index in indices if name == event.index or not is_base
                )
            case events.ReviewDecided():
                write.last_review = position
            case events.HistoryRectified():
                write.rectification = position
            case events.LedgerStarted() | events.LedgerUpgraded():
                write.format = event.format
            case events.SignerRecorded():
                write.signers[position] = event
                if entry and (row := InterventionIndex(state).registry.in_force().get(event.verifier_key)):
                    entry.earlier = (row.position,)
            case events.InterventionApproved():
                write.approvals[position] = event
            case events.FactWithdrawn() if InterventionIndex(state).registry.waiting_with(event.position):
                target = state.fetch(event.position)
                write.withdrawals[position] = event.position, target.__class__
                if _is_undoable(state, event.position, target):
                    write.undoable.add(event.position)

    def _note_weight(self, entry: InterventionEntry, event: events.AnyEvent) -> None:
        if isinstance(event, events.FactWithdrawn) and 0 < event.position < self.write.start:
            event = self._state.fetch(event.position)
        if isinstance(event, events.MemberChanged) and event.weight:
            self._weights.setdefault((event.index, event.date), []).append(entry)

    def _join_weights(self) -> None:
        """Makes one entry of a set of weights and the withdrawals by which it replaces another.

        The first withdrawal stands for them all, because no later one can end its wait.
        """
        write, joined = self.write, set[int]()
        while self._weights:
            first, *others = self._weights.popitem()[1]
            if first.kind == "withdrawal" and others and (last := others[-1]).kind != "withdrawal":
                first.kind, first.day, first.takes_effect = "revision", last.day, last.takes_effect
                first.parts = tuple(others)
                joined.update(entry.position for entry in others)
        if joined:
            write.entries = [entry for entry in write.entries if entry.position not in joined]
            write.format2_entries = [entry for entry in write.format2_entries if entry.position not in joined]

    def _drop_new_listings(self, code: str) -> None:
        state, rows = self._state, self._restated[code]
        for entry, row in list(rows):
            is_late = entry.day is not None and state.is_closed(entry.day)
            if not is_late and is_listed_again(state, row, entry.position):
                rows.remove((entry, row))
                self.write.entries.remove(entry)

    def conclude(self, last: int, verifier_key: str | None, day: date) -> None:
        """Holds the write to its format's rules. `last` is its last fact's position, and `day` its date in Tokyo."""
        write, index = self.write, InterventionIndex(self._state)
        write.last, registry = last, index.registry
        self.list_entries(is_signed=verifier_key is not None)
        if verifier_key is not None:
            (approvals if write.format >= STRICT_FORMAT else format2).admit(index, write, verifier_key, day)
            registry.signed_writes += 1
            registry.last_signed[verifier_key] = last
            registry.built_on_at = max(registry.built_on_at, write.last_review, write.rectification)
        elif registry.rows:
            cause = msg("the write is not signed, though the ledger has signers")
            raise BrokenRuleError(write.start, cause, "Give --key")
        elif write.approvals:
            cause = msg("the ledger has no signers to approve anything")
            raise BrokenRuleError(write.start, cause, "Record them first")
        elif write.signers:
            for position, signer in write.signers.items():
                registry.enrol(position, signer, day, in_force=True)
            if not registry.actors(day):
                raise no_key_left(write.start)

    def list_entries(self, *, is_signed: bool = False) -> None:
        """Lists the write's interventions so far. What only format 2 took for one is listed if it needs approval."""
        write, index = self.write, InterventionIndex(self._state)
        is_listed_anyway = is_signed and write.format < STRICT_FORMAT
        if not (is_listed_anyway or write.rectification):
            self._join_weights()
        write.entries, write.format2_entries = (
            _as_wholes(write.entries),
            format2.as_wholes(write.format2_entries),
        )
        for entry in write.format2_entries:
            if is_listed_anyway or entry.kind != "restated security":
                index.add(entry)
        for entry in write.entries:
            index.add(entry)


def _is_undoable(state: State, position: int, fact: events.AnyEvent) -> bool:
    """Whether withdrawing a fact restores what stood before. It does not if later prices repeat its own."""
    if isinstance(fact, events.SecurityOpened) and fact.implied:  # It stands for a whole adoption.
        return False
    if not isinstance(fact, events.PricesRecorded):
        return isinstance(fact, approvals.WITHDRAWABLE)
    registry = InterventionIndex(state).registry
    later = (at for at in state.price_positions(fact.date) if at > position and not registry.waiting_with(at))
    return price_rows([fact]).keys().isdisjoint(price_rows(map(state.price_event, later)))


def _as_wholes(entries: list[InterventionEntry]) -> list[InterventionEntry]:
    """The entries with an adoption or a rectification as one decision, however many facts it brings."""
    kinds = {entry.kind for entry in entries}
    if "rectification" in kinds:
        head, joins = next(e for e in entries if e.kind == "rectification"), kinds - _NEVER_PARTS
    elif "adoption" in kinds:
        head = [entry for entry in entries if entry.kind == "adoption"][-1]
        joins = kinds - _NEVER_PARTS - {"replaced price", "price correction", "withdrawal"}
    else:
        return entries
    parts = tuple(entry for entry in entries if entry.kind in joins and entry is not head)
    whole = replace(head, kind="adoption" if "adoption" in kinds else head.kind, parts=head.parts + parts)
    return [whole if e is head else e for e in entries if e is head or e.kind not in joins]


class InterventionProjector:
    """Keeps the interventions and signers of a state as the log is folded into it.

    A write that breaks the rules is noted as the registry's `breach`, so that the ledger can still be read. With
    `strict`, it is raised instead.
    """

    def __init__(self, state: State, log: Log, *, strict: bool = False) -> None:
        self._state, self._log, self._strict = state, log, strict
        self._ledger_id = log.identity.ledger_id
        self._observer = WriteObserver(state, state.core.position + 1)
        self._authors: set[tuple[str, int]] = set()

    def following(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """Yields the entries to fold. Each is observed when the next is asked for, once the fold has taken it in."""
        state, observer, authors = self._state, self._observer, self._authors
        signed = bool(InterventionIndex(state).registry.rows)
        for entry in entries:
            yield entry
            position, event = entry.position, entry.event
            try:
                observer.observe(position, event, entry.reason)
            except LedgerError:
                raise
            except Exception as error:
                raise forged(error, position) from error
            if signed:
                authors.add((entry.actor, entry.microseconds))
            if position == entry.write_end or event.__class__ is events.WriteSigned:
                signed = self._end(entry)
                observer = self._observer = WriteObserver(state, position + 1)
                authors.clear()

    def lets_pass(self, run: list[Entry]) -> bool:
        """Whether the entries are plain notices inside a loaded history, which need no `following`."""
        if not (
            self._observer.write.loads_history
            and run[-1].position < run[0].write_end
            and self._observer.may_skip_all(run)
        ):
            return False
        if InterventionIndex(self._state).registry.rows:
            self._authors.update((entry.actor, entry.microseconds) for entry in run)
        return True

    def stop(self) -> None:
        """Ends the listening. Where the entries end inside a write, its interventions so far are listed too."""
        self._observer.list_entries()
        self._state.reporter = None

    def _end(self, entry: Entry) -> bool:
        observer, event, day = self._observer, entry.event, day_in_tokyo(entry.time)
        registry = InterventionIndex(self._state).registry
        try:
            if isinstance(event, events.WriteSigned):
                observer.conclude(entry.position - 1, self._key_of(entry, event), day)
            else:
                observer.conclude(entry.position, None, day)
        except BrokenRuleError as error:
            if self._strict:
                raise DamagedLedgerError(error.cause, error.position) from None
            observer.list_entries()
            registry.breach = registry.breach or (error.position, error.cause)
        return bool(registry.rows)

    def _key_of(self, entry: Entry, signed: events.WriteSigned) -> str:
        from projections.oversight import signatures

        position, size = entry.position, entry.position - 1
        actor = InterventionIndex(self._state).registry.signer_of(signed.verifier_key, position).actor
        text = signatures.signed_text(self._ledger_id, size, self._log.tree(size).root())
        if not signatures.holds(text, signed):
            cause = msg(
                "the signature of {actor} is not for the log up to here: it was moved, or the events were changed",
                actor=actor,
            )
        elif not self._observer.write.start < position == entry.write_end or entry.reason or entry.source:
            cause = msg("the signature is not the bare last event of a write with facts in it")
        elif self._authors != {(actor, entry.microseconds)}:
            cause = msg(
                "the write is signed by {actor}, but its events give another actor, or more than one time",
                actor=actor,
            )
        else:
            return signed.verifier_key
        raise BrokenRuleError(position, cause, "")


def observed(state: State, entries: Iterable[Entry], log: Log) -> Iterator[Entry]:
    """The entries to fold, wherever the state is to be kept or asked about interventions."""
    projector = InterventionProjector(state, log)
    yield from projector.following(entries)
    projector.stop()
