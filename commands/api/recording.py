"""The daily run: recording facts and closing days."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands import arguments
from commands.api.base import Connection
from commands.arguments import DateLike, to_date

if TYPE_CHECKING:
    from commands.reading.results import ReadOptions
    from commands.writing.close import Closed
    from commands.writing.record import Recorded


class Recording(Connection):
    def record(
        self,
        *inputs: object,
        options: ReadOptions | None = None,
        dry_run: bool = False,
        reason: str | None = None,
    ) -> Recorded:
        """Appends the facts in files, folders, data frames or lists of dicts: all of them, or none."""
        from commands.writing.record import record

        reading = self._read(inputs, options)
        return self._writing(reason, lambda write: record(write, reading, dry_run=dry_run), dry_run=dry_run)

    def close(
        self,
        through: DateLike,
        *,
        accept: str | None = None,
        dry_run: bool = False,
        reason: str | None = None,
    ) -> Closed:
        """Seals every open business day up to `through`. Raises CloseStoppedError where a guard stops it."""
        from commands.writing.close import close

        day, accept = to_date(through), arguments.to_words(accept, "the reason for accepting")
        return self._writing(
            reason, lambda write: close(write, day, accept, dry_run=dry_run), dry_run=dry_run
        )
