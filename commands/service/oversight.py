"""What was recorded, by whom, and whether it holds."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from commands import arguments
from commands.arguments import DateLike, KnownAt, PathLike, to_index
from commands.presentation.rows import Rows
from commands.service.base import Connection
from ledger.errors import CheckFailedError

if TYPE_CHECKING:
    from projections.audit.results import Audit
    from projections.cache.reader import Reader
    from projections.oversight.records import Intervention
    from projections.queries.corrections import Correction
    from projections.queries.events import LoggedEvent
    from projections.queries.pending import PendingFact


class Oversight(Connection):
    def pending(self, *, known_at: KnownAt = None) -> Rows[PendingFact]:
        """The facts that have not applied yet, and the day each will."""
        from projections.queries.pending import PendingFact, pending

        return Rows[PendingFact](self._reading(known_at, lambda reader: pending(reader.scratch_state())))

    def corrections(self, *, known_at: KnownAt = None) -> Rows[Correction]:
        """Each late fact, revision and correction, with the day it took effect instead."""
        from projections.queries.corrections import Correction, corrections

        return Rows[Correction](
            self._reading(known_at, lambda reader: corrections(self._log, reader.scratch_state()))
        )

    def interventions(
        self,
        index: str | None = None,
        *,
        start: DateLike | None = None,
        end: DateLike | None = None,
        known_at: KnownAt = None,
        effects: bool = True,
    ) -> Rows[Intervention]:
        """Each time that a person changed an input or overrode a rule: old and new, who, why, and the effect.

        Without `effects` it is quicker, since no day is run again.
        """
        from projections.interventions.listing import interventions
        from projections.oversight.records import Intervention

        name, period = index and to_index(index), arguments.to_period(start, end)

        def question(reader: Reader) -> list[Intervention]:
            if name:
                reader.index(name)
            return interventions(reader, name, *period, effects=effects)

        return Rows[Intervention](self._reading(known_at, question))

    def waiting(self, *, known_at: KnownAt = None) -> Rows[Intervention]:
        """The interventions that no other signer has approved yet."""
        from projections.interventions.listing import waiting
        from projections.oversight.records import Intervention

        return Rows[Intervention](self._reading(known_at, waiting))

    def approve(self, *positions: int | str, reason: str | None = None) -> list[int]:
        """Approves other signers' interventions. `"120-140"` stands for those that wait in that range.

        Returns the positions that it approved, less any that had been approved before.
        """
        from commands.writing.approve import approve

        ranges = list(map(arguments.to_range, positions))
        return self._writing(reason, lambda write: approve(write, ranges))

    def log(
        self,
        *,
        code: str | None = None,
        index: str | None = None,
        types: str | Sequence[str] = (),
        start: DateLike | None = None,
        end: DateLike | None = None,
        first_position: int = 1,
        last_position: int | None = None,
        known_at: KnownAt = None,
        actor: str | None = None,
    ) -> Rows[LoggedEvent]:
        """The events. `start` and `end` bound the day that an event is about.

        With a `code`, each day's prices are found too, and show that issue's.
        """
        from projections.queries.events import EventFilter, LoggedEvent
        from projections.queries.log import log_rows

        first_date, last_date = arguments.to_period(start, end)
        wanted = EventFilter(
            code=code and arguments.to_code(code),
            index=index and to_index(index),
            types=[types] if isinstance(types, str) else types,
            first_date=first_date,
            last_date=last_date,
            first_position=arguments.to_number(first_position),
            last_position=None if last_position is None else arguments.to_number(last_position),
            actor=actor and actor.strip(),
        )
        known = self._known(known_at)
        found = Rows[LoggedEvent](log_rows(self._log, known, wanted))
        if (name := wanted.index) and not found and name not in ("topix", "ffw"):
            self._reading(known_at, lambda reader: reader.index(name))  # A misspelt one is an error.
        return found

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

        claims, at_hand = [], None
        if sources is not None:
            from commands.evidence.source_archive import digests_in

            at_hand = digests_in(sources)
        try:
            if checkpoints or verifier_keys or timestamp_certificate:
                from commands.evidence import proofs

                files = [checkpoints] if isinstance(checkpoints, str | os.PathLike) else checkpoints
                claims = proofs.claims(files, verifier_keys, timestamp_certificate)
            known = self._position(known_at)
        except CheckFailedError as error:
            return failed(error)
        return audit(self._log, known, claims, self._history.progress, at_hand)
