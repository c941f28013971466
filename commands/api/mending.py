"""Putting mistakes right."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands import arguments
from commands.api.base import Connection
from commands.arguments import DateLike, KnownAt, to_index
from commands.rows import Rows

if TYPE_CHECKING:
    from projections.queries.restated import RestatedLevel


class Mending(Connection):
    def withdraw(self, *targets: int | str, reason: str) -> list[str]:
        """Takes facts that have not applied off the queue, by position or by action id."""
        from commands.writing.withdraw import withdraw

        return self._writing(reason or "", lambda write: withdraw(write, targets))

    def restated(
        self,
        *indices: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        known_at: KnownAt = None,
    ) -> Rows[RestatedLevel]:
        """The published figures beside what they would be had every correction been known in time."""
        from projections.queries.restated import restated

        wanted = list(map(to_index, indices)), *arguments.to_period(start, end)
        return Rows(self._reading(known_at, lambda reader: restated(reader, *wanted)))
