"""Putting mistakes right, and asking what would be had they not been made."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import date
from typing import TYPE_CHECKING, TypeVar

from commands import arguments
from commands.arguments import DateLike, KnownAt, PathLike, to_index, to_optional_date
from commands.presentation.rows import Rows
from commands.service.base import Connection
from projections.cache.reader import Reader

if TYPE_CHECKING:
    from commands.importing.results import Reading, ReadOptions
    from commands.writing.rectify import Rectified
    from commands.writing.upgrade import Upgraded
    from projections.queries.restated import RestatedLevel

Result = TypeVar("Result")
Targets = int | str | Sequence[int | str]


def _targets(without: Targets) -> list[int | str]:
    return [without] if isinstance(without, int | str) else list(without)


def _inputs(with_: object) -> list[object]:
    """One file, data frame or list of rows, or a list of such things."""
    if isinstance(with_, list | tuple) and not any(isinstance(each, dict) for each in with_):
        return list(with_)
    return [] if with_ is None else [with_]


class Supposing(Connection):
    """What the questions that take `with_` and `without` share."""

    def _supposed(
        self,
        known_at: KnownAt,
        with_: object,
        without: Targets,
        question: Callable[[Reader], Result],
        *,
        since: date | None = None,
        options: ReadOptions | None = None,
        with_constituents: bool = True,
    ) -> Result:
        """With neither, the question is asked of the ledger as it is. `since` is the first day that it is about."""
        reading, targets = self._rows_of(with_, options), _targets(without)
        if reading is None and not targets:
            return self._reading(known_at, question)
        from commands.writing.rectifying.asking import what_if

        def ask(reader: Reader) -> Result:
            supposed, notices = what_if(reader, reading, targets, since, with_constituents=with_constituents)
            for notice in notices:
                self._notify(notice)
            return question(supposed)

        return self._reading(known_at, ask)

    def _rows_of(self, with_: object, options: ReadOptions | None) -> Reading | None:
        return self._read(inputs, options) if (inputs := _inputs(with_)) else None


class Mending(Supposing):
    def withdraw(self, *targets: int | str, reason: str) -> list[str]:
        """Takes back facts that have not applied yet. A target is a position, or an action's id."""
        from commands.writing.withdraw import withdraw

        return self._writing(reason or "", lambda write: withdraw(write, targets))

    def restated(
        self,
        *indices: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        known_at: KnownAt = None,
        with_: object = None,
        without: Targets = (),
        options: ReadOptions | None = None,
    ) -> Rows[RestatedLevel]:
        """The published figures beside what they would be had every correction been known in time.

        The what-if also has the rows of `with_`, and lacks the actions or positions named in `without`.
        """
        return self._restated(indices, start, end, known_at, with_, without, options)[0]

    def _restated(
        self,
        indices: Sequence[str],
        start: DateLike | None,
        end: DateLike | None,
        known_at: KnownAt,
        with_: object,
        without: Targets,
        options: ReadOptions | None,
    ) -> tuple[Rows[RestatedLevel], dict[int, str]]:
        """With each cause in words, since the log does not hold a supposed one."""
        from projections.queries.restated import RestatedLevel, causes_in_words, restated

        first, last = arguments.to_period(start, end)

        def ask(reader: Reader) -> tuple[Rows[RestatedLevel], dict[int, str]]:
            rows = restated(reader, list(map(to_index, indices)), first, last)
            return Rows[RestatedLevel](rows), causes_in_words(reader, rows)

        return self._supposed(
            known_at, with_, without, ask, since=first, options=options, with_constituents=False
        )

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

        reading, targets, first = self._rows_of(with_, options), _targets(without), to_optional_date(start)
        return self._writing(
            reason or "",
            lambda write: rectify(write, reading, targets, first, dry_run=dry_run),
            dry_run=dry_run,
            keep=self._archiving(archive, _inputs(with_), reading) if reading else None,
        )

    def upgrade(self, *, reason: str) -> Upgraded:
        """Takes an older ledger to this format, and to this calculation from its first open day."""
        from commands.writing.upgrade import upgrade

        return self._writing(reason or "", upgrade)
