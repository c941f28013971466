"""The connection that every part of the API works through."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self, TypeVar

from commands import arguments
from commands.arguments import KnownAt, PathLike
from ledger.errors import LedgerError
from ledger.log import Log
from projections.cache.history import History
from projections.cache.progress import Progress
from projections.cache.reader import Reader

if TYPE_CHECKING:
    from commands.importing.results import Reading, ReadOptions
    from commands.writing.write import Write

Result = TypeVar("Result")


class LedgerNotice(UserWarning):
    """Something that the program would say on stderr, beside its answer."""


def _warn(message: str) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("commands."):
        frame, level = frame.f_back, level + 1  # So that the warning names the caller's own line.
    warnings.warn(message, LedgerNotice, stacklevel=level)


class Connection:
    def __init__(
        self,
        location: PathLike,
        *,
        actor: str | None = None,
        progress: Progress | None = None,
        read_only: bool = False,
        key: PathLike | None = None,
        notify: Callable[[str], None] = _warn,
    ) -> None:
        self._log = Log.open(os.fspath(location))
        self._history = History(self._log, progress, read_only=read_only)
        self._actor, self._key, self._read_only, self._notify = actor, key, read_only, notify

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

    def disconnect(self) -> None:
        """Lets go of the database. A `with` block does this at its end."""
        self._history.close()
        self._log.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.disconnect()

    def __repr__(self) -> str:
        return f"IndexLedger({self.name!r})"

    @property
    def name(self) -> str:
        """The location, without any password."""
        return self._log.store.name

    @property
    def position(self) -> int:
        """The position of the last event. Pass it as `known_at` later to see the ledger as it is now."""
        return self._log.size()

    def partial_write(self, known_at: KnownAt) -> str | None:
        """A sentence that says so, if `known_at` lies inside a write. The ledger never stood like that."""
        position = arguments.to_position(self._log, known_at)
        if position is None or (end := self._log.entry(position).write_end) <= position:
            return None
        return (
            f"position {position} lies inside a write that ends at position {end}, so this shows only part of "
            f"that write. Give {end} to see all of it"
        )

    def _position(self, known_at: KnownAt) -> int | None:
        position = arguments.to_position(self._log, known_at)
        if notice := self.partial_write(position):
            self._notify(notice)
        return position

    def _known(self, known_at: KnownAt) -> int:
        return self._position(known_at) or self._log.size()

    def _read(self, inputs: Sequence[object], options: ReadOptions | None) -> Reading:
        from commands.importing import ReadOptions, read

        return read(arguments.to_inputs(inputs), options or ReadOptions(), self._history.progress)

    def _reading(self, known_at: KnownAt, question: Callable[[Reader], Result]) -> Result:
        known = self._position(known_at)
        return self._history.using_state(lambda state: question(Reader(self._history, state, known)))

    @staticmethod
    def _archiving(
        folder: PathLike | None, inputs: Sequence[object], *readings: Reading
    ) -> Callable[[], None] | None:
        """What `_writing` takes as `keep`, to copy the inputs that gave `readings` into a folder."""
        if folder is None:
            return None
        from commands.evidence.source_archive import archive

        return lambda: archive(folder, arguments.to_inputs(inputs), readings)

    def _writing(
        self,
        reason: str | None,
        work: Callable[[Write], Result],
        *,
        dry_run: bool = False,
        keep: Callable[[], None] | None = None,
    ) -> Result:
        from commands.writing.author import Author
        from commands.writing.write import writing

        if self._read_only and not dry_run:
            raise LedgerError(f"{self.name} was opened read-only")
        author, reason = (
            Author(self._actor, self._key, self._notify),
            arguments.to_words(reason, "the reason"),
        )
        return writing(self._history, author, reason, work, dry_run=dry_run, keep=keep)
