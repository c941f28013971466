"""`IndexLedger`: the questions, and what writes to a ledger or vouches for it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Self

from commands import arguments
from commands.arguments import DateLike, KnownAt, PathLike, Targets, to_optional_date
from commands.service.questions import Questions
from ledger.errors import CheckFailedError, LedgerError, NotALedgerError

if TYPE_CHECKING:
    from commands.evidence.publishing import Published
    from commands.importing.results import ReadOptions
    from commands.service.notifications import LedgerNotificationLog
    from commands.writing.adopt import Adopted
    from commands.writing.close import Closed
    from commands.writing.record import Recorded
    from commands.writing.rectify import Rectified
    from commands.writing.upgrade import Upgraded
    from commands.writing.withdraw import Withdrawn
    from commands.writing.write import Write
    from projections.audit.results import Audit, Claim
    from projections.cache.progress import Progress
    from projections.engine.state.state import State
    from projections.reviews.proposal import Proposal
    from projections.reviews.schedule import Schedule


class IndexLedger(Questions):
    """A ledger at a SQLite path or a `postgresql://` URL. It always answers from the latest events.

    `actor` is who writes (default: the login name). `progress` is called during long work. With
    `read_only`, nothing at all is written, not even the cache.
    """

    @classmethod
    def init(
        cls,
        location: PathLike,
        *,
        actor: str | None = None,
        reason: str | None = None,
        progress: Progress | None = None,
        key: PathLike | None = None,
    ) -> Self:
        """Starts a ledger with its identity, calendar, tax rates and rulebooks. It never replaces one."""
        from commands.writing.start import start

        start(
            os.fspath(location), arguments.to_actor(actor), arguments.to_words(reason, "the reason")
        ).close()
        return cls(location, actor=actor, progress=progress, key=key)

    def record(
        self,
        *inputs: object,
        options: ReadOptions | None = None,
        dry_run: bool = False,
        reason: str | None = None,
        archive: PathLike | None = None,
    ) -> Recorded:
        """Appends the facts in files, folders, data frames or lists of dicts: all of them, or none.

        `archive` names a folder that keeps a copy of each file, for `verify(sources=...)`.
        """
        from commands.writing.record import record
        from commands.writing.write import DriftWatch

        reading = self._read(inputs, options)
        keep, drift = self._archiving(archive, inputs, reading), DriftWatch(self._history)
        result = self._writing(
            reason,
            drift.watching(lambda write: record(write, reading, dry_run=dry_run)),
            dry_run=dry_run,
            keep=keep,
        )
        if result.events and not dry_run:
            result.notices += drift.notices(in_doubt=bool(result.warnings))
        return result

    def close(
        self,
        through: DateLike | None = None,
        *,
        accept: str | None = None,
        dry_run: bool = False,
        reason: str | None = None,
        suggest: PathLike | None = None,
        official: object = None,
        tolerance_bp: Decimal | float | str | None = None,
        options: ReadOptions | None = None,
        record_reviews: bool = False,
    ) -> Closed:
        """Seals every open business day up to `through`, or else up to the last that has prices.

        It raises CloseStoppedError before a day that looks wrong.

        `suggest` names an actions file to write, with the rows that would explain the stops and the warnings.
        With `official` values, it stops before a day whose move is more than `tolerance_bp` (1) from theirs.
        `record_reviews` records, as proposed, each review that falls due on the way.
        """
        from commands.evidence.destination import Destination
        from commands.writing.close import CloseStoppedError, close, with_suggestions_in
        from commands.writing.write import DriftWatch

        day, accept = to_optional_date(through), arguments.to_words(accept, "the reason for accepting")
        if official is None and tolerance_bp is not None:
            raise LedgerError(
                "a tolerance needs official values to compare with. Give them with --official PATH"
            )
        tolerance = arguments.to_tolerance("1" if tolerance_bp is None else tolerance_bp)
        inputs = arguments.to_inputs([official])
        file = None if suggest is None else Destination(suggest, ledger=self._log.store.path, inputs=inputs)
        compared = None
        if official is not None:
            from commands.service.official_files import values_for_a_close

            compared = values_for_a_close(self, official, options), tolerance

        def sealing(write: Write) -> Closed:
            return close(
                write,
                day,
                accept,
                dry_run=dry_run,
                official=compared,
                look_ahead=suggest is not None,
                record_reviews=record_reviews,
            )

        def closing() -> Closed:
            drift = DriftWatch(self._history)
            try:
                closed = self._writing(reason, drift.watching(sealing), dry_run=dry_run)
            except CloseStoppedError as stop:
                stop.closed.warnings += drift.notices(in_doubt=True)
                raise
            closed.warnings += drift.notices()
            return closed

        return closing() if file is None else with_suggestions_in(file, closing)

    def adopt(
        self,
        *,
        weights: object = None,
        official: object,
        accept: str | None = None,
        options: ReadOptions | None = None,
        reason: str | None = None,
        index: str | None = None,
        date: DateLike | None = None,
        rulebook: str | None = None,
        dry_run: bool = False,
        archive: PathLike | None = None,
        all: bool = False,
    ) -> Adopted:
        """Brings an index's members, shares and bases to its published weights and that day's official close.

        If that day is the first open one, it is sealed. If it is closed, the adoption is a rectification.
        Without `weights` only bases are set, which is how the style indices start.
        With `all`, every sub-index that the official files have is started, or brought to its official value.
        """
        from msgspec.structs import replace

        from commands.importing import ReadOptions
        from commands.service.official_files import published
        from commands.writing.adopt import adopt

        accept, options = arguments.to_words(accept, "the reason for accepting"), options or ReadOptions()
        index = self._index_id(named) if (named := index or options.index) else None
        day = arguments.to_optional_date(date) or options.date
        options = replace(options, index=index, date=day)
        listed = None if weights is None else published(self, weights, options, "weights")
        # A history that names no index is that of the weights.
        named = next((row.index for file in (listed.files if listed else ()) for row in file.weights), None)
        values = published(self, official, replace(options, index=index or named, date=None), "official")
        work = partial(
            adopt,
            index=index,
            day=day,
            rulebook=rulebook and rulebook.strip().lower(),
            dry_run=dry_run,
            of_all=all,
        )
        inputs = [official] if weights is None else [weights, official]
        keep = self._archiving(archive, inputs, *filter(None, (listed, values)))
        return self._writing(
            reason, lambda write: work(write, listed, values, accept), dry_run=dry_run, keep=keep
        )

    def review(
        self,
        index: str,
        year: int | None = None,
        *,
        kind: str | None = None,
        month: int | None = None,
        extraordinary: DateLike | None = None,
        codes: Sequence[str] = (),
        record: bool = False,
        reason: str | None = None,
        known_at: KnownAt = None,
    ) -> Proposal:
        """Proposes the review of `year`, or an extraordinary one for a day. `index` may be `ffw`.

        `kind` chooses among an index's reviews: `style`, the default, or `size` for `topix`.
        """
        from projections.cache.reader import Reader
        from projections.queries.reviews import reviewed, scheduled

        def schedule(state: State) -> Schedule:
            name = self._index_id(index)
            if name != "ffw" and not state.list_rulebook(name, state.core.calendar_span[1]):
                Reader(self._history, state).index(name)  # An unknown one is an error.
            named = [arguments.to_code(code) for code in arguments.to_names(codes)]
            day, which = to_optional_date(extraordinary), kind and kind.strip().lower()
            return scheduled(state, name, year, month, day, named, which)

        if not record:
            return self._reading(known_at, lambda reader: reviewed(reader.scratch_state(), schedule)[1])
        if known_at is not None:
            raise LedgerError("a review is recorded from all that is known now. Leave out --known-at")
        from commands.writing.review import record_review

        return self._writing(reason, lambda write: record_review(write, schedule))

    def withdraw(self, *targets: Targets, reason: str) -> Withdrawn:
        """Takes back facts that have not applied yet. A target is a position, or an action's id."""
        from commands.writing.withdraw import withdraw

        named = [target for given in targets for target in arguments.to_targets(given)]
        return self._writing(reason or "", lambda write: withdraw(write, named))

    def rectify(
        self,
        *,
        reason: str,
        with_: object = None,
        without: Targets = (),
        start: DateLike | None = None,
        dry_run: bool = False,
        options: ReadOptions | None = None,
        archive: PathLike | None = None,
    ) -> Rectified:
        """Makes a what-if real from the first open day. No sealed figure moves.

        It also takes up the late facts and corrected prices on record, but for those from before `start`.
        """
        from commands.writing.rectify import rectify

        reading = self._rows_of(with_, options)
        targets, first = arguments.to_targets(without), to_optional_date(start)
        return self._writing(
            reason or "",
            lambda write: rectify(write, reading, targets, first, dry_run=dry_run),
            dry_run=dry_run,
            keep=self._archiving(archive, arguments.to_supposed_inputs(with_), reading) if reading else None,
        )

    def upgrade(self, *, reason: str) -> Upgraded:
        """Takes an older ledger to this format, and to this calculation from its first open day."""
        from commands.writing.upgrade import upgrade

        return self._writing(reason or "", upgrade)

    def approve(self, *positions: Targets, reason: str | None = None) -> list[int]:
        """Approves other signers' interventions. `"120-140"` stands for those that wait in that range.

        Returns the positions that it approved, less any that had been approved before.
        """
        from commands.writing.approve import approve

        ranges = [arguments.to_range(each) for given in positions for each in arguments.to_targets(given)]
        return self._writing(reason, lambda write: approve(write, ranges))

    def verify(
        self,
        checkpoints: Sequence[PathLike] = (),
        verifier_keys: str | Sequence[str] = (),
        *,
        timestamp_certificate: PathLike | None = None,
        known_at: KnownAt = None,
        sources: PathLike | None = None,
    ) -> Audit:
        """Recomputes every hash, signature, review and sealed figure from the events alone. See `ok` and `failure`.

        With a folder of `sources`, it also checks that every file that the log names is there.
        """
        from projections.audit.verify import audit, failed

        at_hand = None
        if sources is not None:
            from commands.evidence.source_archive import digests_in

            at_hand = digests_in(sources)
        try:
            claims = claims_in(checkpoints, verifier_keys, timestamp_certificate)
            known = self._position(known_at)
        except CheckFailedError as error:
            return failed(error)
        return audit(self._log, known, claims, self._history.progress, at_hand)

    def checkpoint(self, key: PathLike, *, known_at: KnownAt = None) -> str:
        """A signed note of the log's size and root. Keep it where the ledger's holder cannot change it.

        It raises CheckFailedError if the log conflicts with the last one that this key signed for this ledger.
        """
        from commands.evidence.proofs.checkpoints import sign_checkpoint

        with self._log.steady():
            return sign_checkpoint(self._log, self._known(known_at), key)

    def prove(
        self,
        index: str,
        date: DateLike | None = None,
        key: PathLike | None = None,
        *,
        known_at: KnownAt = None,
        checkpoint: PathLike | None = None,
        verifier_keys: str | Sequence[str] = (),
    ) -> str:
        """A receipt for one closed day, by default the last, which `check_proof` checks with no ledger at hand.

        Give a `key` to sign a new checkpoint for it, or the file or folder of an existing `checkpoint`.
        """
        from commands.evidence.proofs.receipts import prove

        name, day = self._index_id(index), to_optional_date(date)
        return self._reading(
            known_at, lambda reader: prove(reader, name, day, key, checkpoint, verifier_keys)
        )

    @property
    def notification_log(self) -> LedgerNotificationLog:
        """The events, as an `eventsourcing` `NotificationLog` for a projection of your own to follow."""
        from commands.service.notifications import LedgerNotificationLog

        return LedgerNotificationLog(self._log)

    def publish(
        self,
        folder: PathLike,
        indices: str | Sequence[str] = (),
        *,
        date: DateLike | None = None,
        key: PathLike | None = None,
        known_at: KnownAt = None,
    ) -> Published:
        """Writes a close's files for the indices' users into `folder/<date>/`, whole or not at all.

        By default that is every index at the last close. With a `key`, `check_proof` can check the folder.
        """
        from commands.evidence.publishing import publish

        names = self._index_ids(indices)
        day = to_optional_date(date)
        known = arguments.to_position(self._log, known_at) or self._log.size()
        # A manifest may name a place between two seals of one write, where nothing is half done.
        if (notice := self.partial_write(known)) and self._log.entry(known + 1).type != "day-closed":
            self._notify(notice)
        return self._reading_at(known, lambda reader: publish(reader, folder, names, day, key))


def claims_in(
    checkpoints: Sequence[PathLike], verifier_keys: str | Sequence[str], certificate: PathLike | None
) -> list[Claim]:
    """What the checkpoints say that a log is to be held to. Raises CheckFailedError if one does not hold."""
    if not (checkpoints or verifier_keys or certificate):
        return []
    from commands.evidence import proofs

    return proofs.claims(arguments.to_paths(checkpoints), verifier_keys, certificate)


def audit_of_unopened(error: LedgerError, checkpoints: Sequence[PathLike]) -> Audit:
    """The failed audit of a ledger that is too damaged to open. Any other error is raised again."""
    from projections.audit.verify import failed

    if isinstance(error, NotALedgerError) and checkpoints:
        error = CheckFailedError("no ledger is there, so what the checkpoint signed is gone. Check the path")
    if not isinstance(error, CheckFailedError):
        raise error
    return failed(error)
