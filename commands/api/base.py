"""The connection that every part of the API works through."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self, TypeVar

from commands import arguments
from commands.arguments import KnownAt, PathLike
from ledger.errors import LedgerError
from ledger.log import Log
from projections.cache.history import History
from projections.progress import Progress
from projections.queries.reader import Reader

if TYPE_CHECKING:
    from commands.reading.results import Reading, ReadOptions
    from commands.writing.write import Write

Result = TypeVar("Result")


class Connection:
    def __init__(
        self,
        location: PathLike,
        *,
        actor: str | None = None,
        progress: Progress | None = None,
        read_only: bool = False,
    ) -> None:
        self._log = Log.open(os.fspath(location))
        self._history = History(self._log, progress, read_only=read_only)
        self._actor, self._read_only = actor, read_only

    @classmethod
    def init(
        cls,
        location: PathLike,
        *,
        actor: str | None = None,
        reason: str | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """Starts a ledger with its identity, calendar, tax rates and rulebooks. It never replaces one."""
        from commands.writing.start import start

        start(
            os.fspath(location), arguments.to_actor(actor), arguments.to_words(reason, "the reason")
        ).close()
        return cls(location, actor=actor, progress=progress)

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

    def _known(self, known_at: KnownAt) -> int:
        return arguments.to_position(self._log, known_at) or self._log.size()

    def _read(self, inputs: Sequence[object], options: ReadOptions | None) -> Reading:
        from commands.reading import ReadOptions, read

        return read(arguments.to_inputs(inputs), options or ReadOptions(), self._history.progress)

    def _reading(self, known_at: KnownAt, question: Callable[[Reader], Result]) -> Result:
        known = arguments.to_position(self._log, known_at)
        return self._history.using_state(lambda state: question(Reader(self._history, state, known)))

    def _writing(
        self, reason: str | None, work: Callable[[Write], Result], *, dry_run: bool = False
    ) -> Result:
        from commands.writing.write import writing

        if self._read_only and not dry_run:
            raise LedgerError(f"{self.name} was opened read-only")
        return writing(
            self._history, arguments.to_actor(self._actor), arguments.to_words(reason, "the reason"), work
        )
