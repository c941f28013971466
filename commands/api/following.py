"""Following a published index: taking it over, and comparing with it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from decimal import Decimal
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Literal, cast

from commands import arguments
from commands.api.base import Connection
from commands.arguments import DateLike, KnownAt, PathLike
from ledger.errors import InputError

if TYPE_CHECKING:
    from commands.reading.results import Reading, ReadOptions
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
        start: DateLike | None = None,
        end: DateLike | None = None,
    ) -> Reconciliation:
        """Compares with official values, and names the issues that may be behind a gap.

        Weight files, ETF baskets, prices and other ledgers among the `inputs` are compared issue by issue.
        """
        from commands.official_values import official_values
        from commands.other_sources import names_a_ledger, other_ledger, price_lists, weight_lists
        from projections.queries.reconcile import reconcile
        from projections.reconciling.sources import Sources

        tolerance, period = arguments.to_tolerance(tolerance_bp), arguments.to_period(start, end)
        given = arguments.to_inputs(inputs)
        is_ledger = [isinstance(each, Connection) or names_a_ledger(each) for each in given]
        files = [each for each, other in zip(given, is_ledger, strict=True) if not other]
        reading = self._read_published(files, options, "official")
        values = [value for value, _ in official_values(reading)]
        sources = Sources(weight_lists(reading, options.index if options else None), price_lists(reading))
        with ExitStack() as opened:
            for each in compress(given, is_ledger):
                if not isinstance(each, Connection):
                    each = opened.enter_context(Connection(cast(PathLike, each), read_only=True))
                other, sealed = other_ledger(each.name, partial(each._reading, None), *period)
                sources.ledgers.append(other)
                values = [*sealed, *values]  # Of two values for one close, the later counts.
            result = self._reading(
                known_at, lambda reader: reconcile(reader, values, tolerance, *period, sources)
            )
        unused = [file for file in reading.files if file.kind not in ("official", "weights", "prices")]
        result.notes.extend(f"skipped {line}" for line in reading.skipped)
        result.notes.extend(f"skipped {file.name}: it holds {file.kind}" for file in unused)
        result.notes.extend(
            dict.fromkeys(note for file in reading.files for note in file.notes if "--index" in note)
        )
        return result

    def _read_published(
        self, inputs: Sequence[object], options: ReadOptions | None, expected: Literal["official", "weights"]
    ) -> Reading:
        from msgspec.structs import replace

        from commands.reading.results import Reading, ReadOptions

        reading = (
            self._read(inputs, replace(options or ReadOptions(), expected=expected)) if inputs else Reading()
        )
        if reading.problems:
            raise InputError(reading.problems)
        return reading
