"""Follows the fold entry by entry, and keeps the register up to date at the end of each write."""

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
from projections.engine.loop.fold import forged
from projections.engine.state.state import State
from projections.oversight import four_eyes
from projections.oversight.four_eyes import BrokenRuleError, Noted
from projections.oversight.recognising import RECOGNISERS
from projections.oversight.register import InterventionEntry, Register
from projections.rules.calendar import day_in_tokyo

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


def _is_plain_notice(event: Any) -> bool:
    """Most of a long log is such rows. In a loaded history they can be neither late nor a second statement."""
    if event.__class__ is events.DividendAnnounced:
        return not (event.applies or event.replaces or event.kind == "deleted")
    return event.__class__ is events.ActionAnnounced and not (event.applies or event.revises)


def begin(state: State, start: int) -> Noted:
    return Noted(start, not state.core.last_closed and next(state.dividends_from(date.min), None) is None)


def note(write: Noted, state: State, position: int, event: Any, reason: str | None) -> None:
    """`state` has just taken the event in."""
    kind = event.__class__
    if write.loads_history and _is_plain_notice(event):
        return
    recognise = RECOGNISERS.get(kind)
    if recognise and (mark := recognise(state, position, event)):
        mark.write_start, mark.withdrawable = write.start, kind in _WITHDRAWABLE and mark.kind != "adoption"
        write.marks.append(mark)
        if isinstance(event, events.DayClosed) and event.accepted:
            reason = event.accepted.reason
        if not (reason and reason.strip()):
            write.unexplained.add(position)
        if isinstance(event, events.SignerRecorded):
            write.signers[position] = event
        elif isinstance(event, events.HistoryRectified):
            write.rectifies = True
        elif isinstance(event, events.FactWithdrawn):
            write.withdrawals[position] = event.position
    if kind is events.DayClosed:
        write.last_seal, write.loads_history = position, False
    elif kind is events.InterventionApproved:
        write.approvals[position] = event


def conclude(register: Register, write: Noted, last: int, verifier_key: str | None, day: date) -> None:
    """`last` is the position of the write's last fact, and `day` its date in Tokyo."""
    file_marks(register, write)
    if verifier_key is not None:
        four_eyes.admit(register, write, last, verifier_key, day)
    elif register.registry.rows:
        raise BrokenRuleError(
            write.start, msg("the write is not signed, though the ledger has signers"), "Give --key"
        )
    elif write.approvals:
        raise BrokenRuleError(
            write.start, msg("the ledger has no signers to approve anything"), "Record them first"
        )
    elif write.signers:
        four_eyes.enrol(register.registry, write, day, in_force=True)


def file_marks(register: Register, write: Noted) -> None:
    write.marks = _as_wholes(write.marks)
    for mark in write.marks:
        register.add(mark)


def _as_wholes(marks: list[InterventionEntry]) -> list[InterventionEntry]:
    """An adoption or a rectification is one decision, however many facts it brings."""
    kinds = {mark.kind for mark in marks}
    if "rectification" in kinds:
        head, joins = (
            next(m for m in marks if m.kind == "rectification"),
            kinds - {"signers", "accept", "upgrade"},
        )
    elif "adoption" in kinds:
        head, joins = (
            [m for m in marks if m.kind == "adoption"][-1],
            {"adoption", "restated security", "late fact"},
        )
    else:
        return marks
    parts = tuple(mark for mark in marks if mark.kind in joins and mark is not head)
    whole = replace(head, kind="adoption" if "adoption" in kinds else head.kind, parts=head.parts + parts)
    return [whole if mark is head else mark for mark in marks if mark is head or mark.kind not in joins]


class InterventionProjector:
    """A write that breaks the rules is noted as the panel's `breach`, so that the ledger can still be read.

    With `strict`, it is raised instead.
    """

    def __init__(self, state: State, log: Log, *, strict: bool = False) -> None:
        self._state, self._log, self._strict = state, log, strict
        self._ledger_id = log.identity.ledger_id
        self._write = begin(state, state.core.position + 1)
        self._authors: set[tuple[str, int]] = set()

    def following(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """Each entry is noted when the next is asked for, by which time the fold has taken it in."""
        state, write, authors = self._state, self._write, self._authors
        signed = bool(Register(state).registry.rows)
        for entry in entries:
            yield entry
            position, event = entry.position, entry.event
            try:
                note(write, state, position, event, entry.reason)
            except LedgerError:
                raise
            except Exception as error:
                raise forged(error, position) from error
            if signed:
                authors.add((entry.actor, entry.microseconds))
            if position == entry.write_end or event.__class__ is events.WriteSigned:
                signed = self._end(entry)
                write = self._write = begin(state, position + 1)
                authors.clear()

    def lets_pass(self, run: list[Entry]) -> bool:
        """If so, they are plain notices inside a loaded history, and need no `following`."""
        if not (
            self._write.loads_history
            and run[-1].position < run[0].write_end
            and all(map(_is_plain_notice, map(attrgetter("event"), run)))
        ):
            return False
        if Register(self._state).registry.rows:
            self._authors.update((entry.actor, entry.microseconds) for entry in run)
        return True

    def stop(self) -> None:
        """Where the entries end inside a write, its interventions so far are listed too."""
        file_marks(Register(self._state), self._write)

    def _end(self, entry: Entry) -> bool:
        register, event, day = Register(self._state), entry.event, day_in_tokyo(entry.time)
        registry = register.registry
        try:
            if isinstance(event, events.WriteSigned):
                conclude(register, self._write, entry.position - 1, self._key_of(entry, event, day), day)
            else:
                conclude(register, self._write, entry.position, None, day)
        except BrokenRuleError as error:
            if self._strict:
                raise DamagedLedgerError(error.cause, error.position) from None
            file_marks(register, self._write)
            registry.breach = registry.breach or (error.position, error.cause)
        return bool(registry.rows)

    def _key_of(self, entry: Entry, signed: events.WriteSigned, day: date) -> str:
        from projections.oversight import signatures

        position, size = entry.position, entry.position - 1
        actor = four_eyes.signer_of(Register(self._state).registry, signed.verifier_key, day, position).actor
        text = signatures.signed_text(self._ledger_id, size, self._log.tree(size).root())
        if not signatures.holds(text, signed):
            cause = msg(
                "the signature of {actor} is not for the log up to here: it was moved, or the events were changed",
                actor=actor,
            )
        elif not self._write.start < position == entry.write_end or entry.reason or entry.source:
            cause = msg("the signature is not the bare last event of a write with facts in it")
        elif self._authors != {(actor, entry.microseconds)}:
            cause = msg(
                "the write is signed by {actor}, but its events give another actor, or more than one time",
                actor=actor,
            )
        else:
            return signed.verifier_key
        raise BrokenRuleError(position, cause, "")


def watched(state: State, entries: Iterable[Entry], log: Log) -> Iterator[Entry]:
    """What to fold in place of `entries`, wherever the state is to be kept or asked about interventions."""
    watch = InterventionProjector(state, log)
    yield from watch.following(entries)
    watch.stop()
