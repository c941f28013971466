"""Following a published index: taking it over, and comparing with it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from decimal import Decimal
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Literal, cast

from commands import arguments
from commands.arguments import DateLike, KnownAt, PathLike
from commands.service.base import Connection
from commands.service.mending import Supposing, Targets
from ledger.errors import InputError

if TYPE_CHECKING:
    from commands.importing.results import Reading, ReadOptions
    from commands.writing.adopt import Adopted
    from projections.reconciliation.reconcile import Reconciliation


class Following(Supposing):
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
    ) -> Adopted:
        """Brings an index's members, shares and bases to its published weights and that day's official close.

        If that day is the first open one, it is sealed. If it is closed, the adoption is a rectification.
        Without `weights` only bases are set, which is how the style indices start.
        """
        from msgspec.structs import replace

        from commands.importing import ReadOptions
        from commands.writing.adopt import adopt

        accept, options = arguments.to_words(accept, "the reason for accepting"), options or ReadOptions()
        index = arguments.to_index(index) if index else options.index
        day = arguments.to_optional_date(date) or options.date
        options = replace(options, index=index, date=day)
        listed = None if weights is None else self._read_published([weights], options, "weights")
        # A history that names no index is that of the weights.
        named = next((row.index for file in (listed.files if listed else ()) for row in file.weights), None)
        values = self._read_published(
            [official], replace(options, index=index or named, date=None), "official"
        )
        work = partial(
            adopt, index=index, day=day, rulebook=rulebook and rulebook.strip().lower(), dry_run=dry_run
        )
        inputs = [official] if weights is None else [weights, official]
        keep = self._archiving(archive, inputs, *filter(None, (listed, values)))
        return self._writing(
            reason, lambda write: work(write, listed, values, accept), dry_run=dry_run, keep=keep
        )

    def reconcile(
        self,
        *inputs: object,
        tolerance_bp: Decimal | float | str = "1",
        options: ReadOptions | None = None,
        known_at: KnownAt = None,
        start: DateLike | None = None,
        end: DateLike | None = None,
        with_: object = None,
        without: Targets = (),
    ) -> Reconciliation:
        """Compares with official values, and names the issues that may be behind a gap.

        Weight files, ETF baskets, prices and other ledgers among the `inputs` are compared issue by issue.
        With `with_` or `without`, it is a what-if that is compared.
        """
        from msgspec.structs import replace

        from commands.importing.official_values import official_values
        from commands.importing.other_sources import names_a_ledger, other_ledger, price_lists, weight_lists
        from projections.reconciliation.reconcile import reconcile
        from projections.reconciliation.sources import Sources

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
            result = self._supposed(
                known_at,
                with_,
                without,
                lambda reader: reconcile(reader, values, tolerance, *period, sources),
                since=min((value.date for value in values), default=None)
                if sources == Sources()
                else period[0],
                options=replace(options, index=None) if options else None,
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

        from commands.importing.results import Reading, ReadOptions

        reading = (
            self._read(inputs, replace(options or ReadOptions(), expected=expected)) if inputs else Reading()
        )
        if reading.problems:
            raise InputError(reading.problems)
        return reading
