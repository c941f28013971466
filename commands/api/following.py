"""Following a published index: taking it over, and comparing with it."""

from __future__ import annotations

from decimal import Decimal
from typing import TYPE_CHECKING

from commands import arguments
from commands.api.base import Connection
from commands.arguments import KnownAt
from ledger.errors import InputError

if TYPE_CHECKING:
    from commands.reading.results import ReadOptions
    from commands.writing.adopt import Adopted
    from projections.queries.reconcile import Reconciliation


class Following(Connection):
    def adopt(
        self,
        *,
        weights: object,
        official: object,
        accept: str | None = None,
        options: ReadOptions | None = None,
        reason: str | None = None,
    ) -> Adopted:
        """Takes over TOPIX and its size indices at the weight file's date, and seals that day."""
        from commands.writing.adopt import adopt

        accept = arguments.to_words(accept, "the reason for accepting")
        readings = self._read([weights], options), self._read([official], options)
        return self._writing(reason, lambda write: adopt(write, *readings, accept))

    def reconcile(
        self,
        *inputs: object,
        tolerance_bp: Decimal | float | str = "1",
        options: ReadOptions | None = None,
        known_at: KnownAt = None,
    ) -> Reconciliation:
        """Compares with official values, and diagnoses the first day beyond the tolerance."""
        from commands.official_values import official_values
        from projections.queries.reconcile import reconcile

        tolerance, reading = arguments.to_tolerance(tolerance_bp), self._read(inputs, options)
        if reading.problems:
            raise InputError(reading.problems)
        values = [value for value, _ in official_values(reading)]
        result = self._reading(known_at, lambda reader: reconcile(reader, values, tolerance))
        others = [f"{file.name}: it holds {file.kind}" for file in reading.files if file.kind != "official"]
        result.notes.extend(f"skipped {line}" for line in (*reading.skipped, *others))
        return result
