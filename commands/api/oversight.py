"""What was recorded, by whom, and whether it holds."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from commands import arguments
from commands.api.base import Connection
from commands.arguments import DateLike, KnownAt, PathLike, to_index
from commands.rows import Rows
from ledger.errors import CheckFailedError

if TYPE_CHECKING:
    from projections.queries.audit import Audit
    from projections.queries.corrections import Correction
    from projections.queries.events import LoggedEvent
    from projections.queries.pending import PendingFact


class Oversight(Connection):
    def pending(self, *, known_at: KnownAt = None) -> Rows[PendingFact]:
        """The facts that have not applied yet, and the day each will."""
        from projections.queries.pending import pending

        return Rows(self._reading(known_at, lambda reader: pending(reader.frontier())))

    def corrections(self, *, known_at: KnownAt = None) -> Rows[Correction]:
        """Each late fact, revision and correction, with the day it took effect instead."""
        from projections.queries.corrections import corrections

        return Rows(self._reading(known_at, lambda reader: corrections(self._log, reader.frontier())))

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
    ) -> Rows[LoggedEvent]:
        """The events. `start` and `end` bound the day that an event is about."""
        from projections.queries.events import EventFilter, logged, matching

        first_date, last_date = arguments.to_period(start, end)
        wanted = EventFilter(
            code=code and arguments.to_code(code),
            index=index and to_index(index),
            types=[types] if isinstance(types, str) else types,
            first_date=first_date,
            last_date=last_date,
            first_position=first_position,
            last_position=last_position,
        )
        found = Rows(map(logged, matching(self._log, self._known(known_at), wanted)))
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
    ) -> Audit:
        """Recomputes every hash, review and sealed figure from the events alone. See `ok` and `failure`."""
        from projections.queries.audit import audit, failed

        claims = []
        try:
            if checkpoints or verifier_keys or timestamp_certificate:
                from commands import proving

                files = [checkpoints] if isinstance(checkpoints, str | os.PathLike) else checkpoints
                claims = proving.claims(files, verifier_keys, timestamp_certificate)
            known = arguments.to_position(self._log, known_at)
        except CheckFailedError as error:
            return failed(error)
        return audit(self._log, known, claims, self._history.progress)
