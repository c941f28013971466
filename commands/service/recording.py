"""The daily run: recording facts and closing days."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from typing import TYPE_CHECKING

from commands import arguments
from commands.arguments import DateLike, PathLike, to_date
from commands.service.base import Connection, Result
from ledger.errors import InputError, LedgerError, StorageError

if TYPE_CHECKING:
    from commands.evidence.destination import Destination
    from commands.importing.results import ReadOptions
    from commands.writing.close import Closed
    from commands.writing.record import Recorded
    from commands.writing.write import Write
    from projections.cache.history import History
    from projections.reconciliation.official import OfficialValue


class Recording(Connection):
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

        reading = self._read(inputs, options)
        keep, drift = self._archiving(archive, inputs, reading), _Drift(self._history)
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
        through: DateLike,
        *,
        accept: str | None = None,
        dry_run: bool = False,
        reason: str | None = None,
        suggest: PathLike | None = None,
        official: object = None,
        tolerance_bp: Decimal | float | str | None = None,
        options: ReadOptions | None = None,
    ) -> Closed:
        """Seals every open business day up to `through`. Raises CloseStoppedError where a guard stops it.

        `suggest` names an actions file to write, with the rows that would explain the stops and the warnings.
        With `official` values, it stops before a day whose move is more than `tolerance_bp` (1) from theirs.
        """
        from commands.evidence.destination import Destination
        from commands.writing.close import CloseStoppedError, close

        day, accept = to_date(through), arguments.to_words(accept, "the reason for accepting")
        if official is None and tolerance_bp is not None:
            raise LedgerError(
                "a tolerance needs official values to compare with. Give them with --official PATH"
            )
        tolerance = arguments.to_tolerance("1" if tolerance_bp is None else tolerance_bp)
        inputs = arguments.to_inputs([official])
        file = None if suggest is None else Destination(suggest, ledger=self._log.store.path, inputs=inputs)
        compared = None if official is None else (self._official_values(official, options), tolerance)

        def sealing(write: Write) -> Closed:
            return close(
                write, day, accept, dry_run=dry_run, official=compared, look_ahead=suggest is not None
            )

        def closing() -> Closed:
            drift = _Drift(self._history)
            try:
                closed = self._writing(reason, drift.watching(sealing), dry_run=dry_run)
            except CloseStoppedError as stop:
                stop.closed.warnings += drift.notices(in_doubt=True)
                raise
            closed.warnings += drift.notices()
            return closed

        return closing() if file is None else _with_suggestions_in(file, closing)

    def _official_values(self, official: object, options: ReadOptions | None) -> list[OfficialValue]:
        from msgspec.structs import replace

        from commands.importing import ReadOptions
        from commands.importing.official_values import official_values

        reading = self._read([official], replace(options or ReadOptions(), expected="official"))
        if reading.problems:
            raise InputError(reading.problems)
        if not (values := [value for value, _ in official_values(reading)]):
            raise LedgerError(
                "found no official index values to compare with, so nothing was sealed. "
                "Give --official the published levels; `record --dry-run` shows how a file is understood"
            )
        return values


class _Drift:
    """Says, after a write, whether published and restated figures have come apart."""

    def __init__(self, history: History) -> None:
        self._history, self._is_possible = history, False

    def watching(self, work: Callable[[Write], Result]) -> Callable[[Write], Result]:
        def watched(write: Write) -> Result:
            try:
                return work(write)
            finally:
                self._is_possible = bool(write.state.backdated_facts)

        return watched

    def notices(self, *, in_doubt: bool = False) -> list[str]:
        if not self._is_possible:
            return []
        from commands.writing.drift import drift_notice

        try:
            notice = self._history.using_state(drift_notice)
        except StorageError:  # The write is stored, and must not be reported as failed.
            return []
        caution = (
            ". Settle what is in doubt first, because `rectify` would take up a wrong fact too" * in_doubt
        )
        return [notice + caution] if notice else []


def _with_suggestions_in(file: Destination, closing: Callable[[], Closed]) -> Closed:
    """The file is claimed first, so that no day is sealed if it cannot be written."""
    from commands.presentation.rows import csv_text
    from commands.writing.close import CloseStoppedError
    from commands.writing.guards.alarms import columns_for

    stop = None
    with file.drafted() as draft:
        try:
            closed = closing()
        except CloseStoppedError as error:
            closed, stop = error.closed, error
        draft.write_bytes(csv_text(closed.suggestions, columns_for(closed.suggestions)).encode())
    if stop:
        raise stop
    return closed
