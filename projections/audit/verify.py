"""`verify`: every hash and every sealed figure, recomputed from the events alone."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from operator import attrgetter

from ledger import events
from ledger.entries import Entry, runs_of_one_kind
from ledger.errors import CheckFailedError, DamagedLedgerError, LedgerError
from ledger.integrity import Shared
from ledger.log import Log
from ledger.messages import joined, msg, plural
from ledger.proofs.tree import Tree
from projections.audit.audit_partner import partner_for
from projections.audit.results import (
    Audit,
    Claim,
    Coverage,
    Failure,
    Judgement,
    SealedLate,
    SourceFile,
    SourcesCheck,
)
from projections.cache.progress import Progress, reported_pages
from projections.cache.snapshot_plan import state_for_one_pass
from projections.engine.loop.day import Day
from projections.engine.loop.fold import WrongSealError, fold, fold_notices
from projections.engine.scenario import first_day_for_review, restated_for_review
from projections.engine.state.source import Source
from projections.engine.state.state import State
from projections.interventions.effects import measured
from projections.interventions.listing import listed
from projections.oversight.entries import InterventionIndex
from projections.oversight.projector import InterventionProjector
from projections.oversight.records import Signer
from projections.presentation.words import some
from projections.queries.corrections import corrections
from projections.queries.summary import summary
from projections.rules.calendar import day_in_tokyo

LONG_AFTER = timedelta(days=7)
_WORK_FOR_EFFECTS = 20_000  # events folded
_EVENTS_A_DAY = 15  # Stepping a day costs as much as folding so many events.
_FIGURES_OF_AN_INDEX = 8  # Three levels, three bases, the market value and the count.


def origin_of(log: Log) -> str:
    return f"index-ledger/{log.identity.ledger_id}"


def failed(error: CheckFailedError, report: Audit | None = None, log: Log | None = None) -> Audit:
    """The report with a fault in it, placed at its day and index where those can be told."""
    report, day, index = report or Audit(), None, None
    position = error.position if isinstance(error, DamagedLedgerError) else None
    if isinstance(error, WrongSealError):
        day, index = error.day, error.index
    elif log and position:
        with suppress(LedgerError):  # The event may be past reading.
            if entry := log.suspect_entry(position):
                day, index = entry.event.day, entry.event.index_id
    report.failure = Failure(str(error), position, day, index)
    return report


def audit(
    log: Log,
    known: int | None,
    claims: Sequence[Claim],
    progress: Progress | None = None,
    at_hand: Container[bytes] | None = None,
) -> Audit:
    """Verifies the log up to `known`. `at_hand` holds the SHA-256 of each source file that the auditor has."""
    size = log.size() if known is None else known
    for claim in claims:
        if size < claim.size <= log.size():
            raise LedgerError(
                msg(
                    "{name} covers {size:,} events, more than the {known:,} known then. Leave it out, or give a later "
                    "--known-at",
                    name=claim.name,
                    size=claim.size,
                    known=size,
                )
            )
    with partner_for(log, size) as partner:
        if partner:
            shared = Shared(partner.through, hashed_elsewhere=True)
            report = _audited(_Auditor(log, size, progress, shared), claims, at_hand, whole=known is None)
            if report.root and partner.verdict() == shared.bytes_read.digest():
                return report
    # Alone, the first fault in the log is the one that gets named.
    return _audited(_Auditor(log, size, progress), claims, at_hand, whole=known is None)


def audit_onward(
    log: Log,
    state: State,
    last: int,
    *,
    on_day: Callable[[Day], None] | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Folds the entries up to `last` into a state that stands at a write's end, and checks them as `verify` does.

    It raises the first fault. The counts are those of the new entries, and nothing is listed.
    """
    auditor = _Auditor(log, last, progress, state=state)
    auditor.fold_to(last, on_day)
    auditor.report.ok = True
    return auditor.report


def _audited(
    auditor: "_Auditor", claims: Sequence[Claim], at_hand: Container[bytes] | None, *, whole: bool
) -> Audit:
    try:
        auditor.run(claims, at_hand, whole=whole)
    except CheckFailedError as error:
        return failed(error, auditor.report, auditor.log)
    auditor.report.ok = True
    return auditor.report


def _empty_state(log: Log, size: int) -> State:
    try:
        return state_for_one_pass(log, size)
    except CheckFailedError:  # The fold will come to that damage, or to an earlier one.
        return State(Source(log))


class _Auditor:
    """Folds and checks the log. A partner checks the hashes and the sealed figures of what is `shared`."""

    def __init__(
        self,
        log: Log,
        size: int,
        progress: Progress | None,
        shared: Shared | None = None,
        state: State | None = None,
    ) -> None:
        self.report = Audit(ledger_id=log.identity.ledger_id)
        self.log, self._size, self._progress, self._shared = log, size, progress, shared
        self._state = state or _empty_state(log, size)
        self._tree = log.tree(state.core.position) if state else Tree()
        self._projector = InterventionProjector(self._state, log, strict=True)
        self._files: NamedFiles | None = None

    def run(self, claims: Sequence[Claim], at_hand: Container[bytes] | None, *, whole: bool) -> None:
        """Checks the log to its end, stopping at each checkpoint. It raises the first fault."""
        log, report, size = self.log, self.report, self._size
        self._files = None if at_hand is None else NamedFiles()
        reached = [self._fold_to_checkpoint(claim) for claim in sorted(claims, key=lambda claim: claim.size)]
        self.fold_to(size)
        if whole and (strays := log.store.stray_rows()):
            raise DamagedLedgerError(
                msg("the event table holds {strays:,} row(s) outside the log", strays=strays), size + 1
            )
        report.root = self._tree.root().hex()
        report.checkpoints = [self._coverage(*each) for each in reached]
        if not log.store.is_append_only():
            report.warnings.append(
                msg("the triggers that refuse UPDATE and DELETE have been removed or changed")
            )
        self._list_interventions()
        if self._files and at_hand is not None:
            report.sources = self._files.against(at_hand)
            _require_sources(report.sources)

    def _fold_to_checkpoint(self, claim: Claim) -> tuple[Claim, int, date | None]:
        """Holds the log to a checkpoint. Returns it with the number of days that it covers, and the last of them."""
        if claim.origin != origin_of(self.log):
            raise CheckFailedError(
                msg(
                    "{name} is a checkpoint of another ledger, {origin}", name=claim.name, origin=claim.origin
                )
            )
        self.fold_to(min(claim.size, self._size))
        if claim.size > self._size:
            raise DamagedLedgerError(
                msg(
                    "{name} covers {size:,} events, but the ledger has only {value:,}: its tail was cut, or it was "
                    "rolled back to an earlier copy",
                    name=claim.name,
                    size=claim.size,
                    value=self.log.size(),
                ),
                self.log.size() + 1,
            )
        if claim.root != self._tree.root():
            raise CheckFailedError(
                msg(
                    "the first {size:,} events are not those that {name} signed: the ledger was rewritten, though its "
                    "own hashes agree with each other",
                    size=claim.size,
                    name=claim.name,
                )
            )
        return claim, self.report.days, self.report.last_day

    def _coverage(self, claim: Claim, days: int, last_day: date | None) -> Coverage:
        return Coverage(
            claim.name,
            claim.signers,
            claim.size,
            self.log.entry(claim.size).time if claim.size else None,
            last_day,
            self._size - claim.size,
            self.report.days - days,
            claim.stamped,
            claim.authority,
        )

    def _list_interventions(self) -> None:
        """Lists the signers, the interventions and the corrections, once the whole log is folded."""
        log, report, state = self.log, self.report, self._state
        self._projector.stop()
        registry = InterventionIndex(state).registry
        report.signed_writes = registry.signed_writes
        report.signers = [
            Signer(row.signer.actor, key, row.signer.until, row.position, row.signer.checked)
            for key, row in registry.in_force().items()
        ]
        rows = listed(log, state)
        # With no cache to start from, each run may begin at the first event.
        most_runs = _WORK_FOR_EFFECTS // (self._size + _EVENTS_A_DAY * report.days)
        try:
            report.interventions = measured(state, rows, most_runs=most_runs)
        except (ArithmeticError, AssertionError, LookupError, ValueError) as error:
            # The verdict is on the history that was, and must not hang on one that might have been.
            report.interventions = rows
            report.warnings.append(
                msg("the effects of the interventions could not be measured ({error!r})", error=error)
            )
        report.corrections = corrections(log, state)

    def fold_to(self, last: int, on_day: Callable[[Day], None] | None = None) -> None:
        state, trusted = self._state, self._shared.through if self._shared else 0
        pages = self.log.audited_pages(last, self._tree, self._shared)
        try:
            for run in runs_of_one_kind(
                reported_pages(pages, self._progress, "Verifying", last - self._tree.size)
            ):
                if self._files:
                    self._files.note(run)
                if self._projector.lets_pass(run) and not any(map(attrgetter("reason"), run)):
                    fold_notices(state, run)
                else:
                    fold(
                        state, self._checked(self._projector.following(run)), on_day, trusted_through=trusted
                    )
        finally:
            self.report.events = state.core.position

    def _checked(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """Yields each entry to the fold, between the checks that precede it and the notes that follow it."""
        for entry in entries:
            event = entry.event
            if event.__class__ is events.ReviewDecided:
                self._recompute(entry, event)
            yield entry
            if event.__class__ is events.DayClosed:
                self._count_seal(entry, event)
            elif entry.reason or event.__class__ is events.FactWithdrawn:
                self._note_judgement(entry)

    def _recompute(self, entry: Entry, review: events.ReviewDecided) -> None:
        from projections.reviews.recheck import differences

        first_day = first_day_for_review(self._state)
        unexplained = differences(restated_for_review(self._state, first_day), review)
        if review.restated_from != first_day:
            unexplained.append(
                msg(
                    "the corrections on record reach back to {first_day}, not {restated_from}",
                    first_day=first_day,
                    restated_from=review.restated_from,
                )
            )
        if unexplained:
            raise DamagedLedgerError(
                msg(
                    "the {year} review of {index} is not what its inputs give, and no override explains it: {text}",
                    year=review.year,
                    index=review.index,
                    text=joined("; ", unexplained[:5]),
                ),
                entry.position,
            )
        self.report.reviews += 1

    def _count_seal(self, entry: Entry, seal: events.DayClosed) -> None:
        report, time = self.report, entry.time
        report.days += 1
        report.figures += _FIGURES_OF_AN_INDEX * len(seal.figures)
        report.first_day, report.last_day = report.first_day or seal.date, seal.date
        if day_in_tokyo(time) - seal.date > LONG_AFTER:
            if not report.sealed_late or report.sealed_late[-1].sealed != time:
                report.sealed_late.append(SealedLate(seal.date, seal.date, 0, time, entry.actor))
            report.sealed_late[-1].last_day = seal.date
            report.sealed_late[-1].days += 1
        if seal.accepted:
            words = joined("; ", seal.accepted.findings)
            report.judgements.append(
                Judgement(entry.position, time, "accept", seal.date, words, entry.actor, seal.accepted.reason)
            )

    def _note_judgement(self, entry: Entry) -> None:
        event = entry.event
        if isinstance(event, events.OverrideDecided):
            kind, day = "override", None
        elif isinstance(event, events.FactWithdrawn):
            kind, day = "withdrawal", None
        elif isinstance(event, events.ActionAnnounced | events.DividendAnnounced) and event.applies:
            kind, day = "applies", event.applies
        else:
            return
        self.report.judgements.append(
            Judgement(entry.position, entry.time, kind, day, summary(event), entry.actor, entry.reason)
        )


def _require_sources(sources: SourcesCheck) -> None:
    if missing := [file.name for file in sources.missing]:
        raise CheckFailedError(
            plural(
                "the ledger is sound, but {count:,} of its {n} source file cannot be found in the folder "
                "with the same content: {files}",
                "the ledger is sound, but {count:,} of its {n} source files cannot be found in the folder "
                "with the same content: {files}",
                sources.files,
                count=len(missing),
                files=some(missing),
            )
        )


class NamedFiles:
    """The files that the log names as the sources of its events."""

    def __init__(self) -> None:
        self._files: dict[bytes, SourceFile] = {}

    def note(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if entry.source:
                self._note(entry.source.file, entry.source.sha256, entry.position)
            for file in entry.event.files if isinstance(entry.event, events.FilesRead) else ():
                self._note(file.name, file.sha256, entry.position)

    def against(self, at_hand: Container[bytes]) -> SourcesCheck:
        missing = [file for digest, file in self._files.items() if digest not in at_hand]
        return SourcesCheck(len(self._files), missing)

    def _note(self, name: str, digest: bytes, position: int) -> None:
        if digest not in self._files:
            self._files[digest] = SourceFile(name, digest.hex(), position)
