"""An open ledger, and the three ways through it: reading it, supposing other facts, and writing to it."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from datetime import date
from typing import TYPE_CHECKING, Self, TypeVar

from commands import arguments
from commands.arguments import KnownAt, PathLike, Targets
from ledger.errors import LedgerError
from ledger.messages import msg

if TYPE_CHECKING:
    from commands.importing.results import Reading, ReadOptions
    from commands.writing.write import Write
    from projections.cache.history import History
    from projections.cache.progress import Progress
    from projections.cache.reader import Reader

Result = TypeVar("Result")


class LedgerNotice(UserWarning):
    """Something that the program would say on stderr, beside its answer."""


def _warn(message: str) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("commands."):
        frame, level = frame.f_back, level + 1  # So that the warning names the caller's own line.
    warnings.warn(message, LedgerNotice, stacklevel=level)


class Connection:
    """An open log with its cache, and who writes to it. `Questions` and `IndexLedger` build on it."""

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
        from ledger.log import Log
        from projections.cache.history import History

        self._log = Log.open(os.fspath(location))
        self._history = History(self._log, progress, read_only=read_only)
        self._actor, self._key, self._read_only, self._notify = actor, key, read_only, notify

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
        return msg(
            "position {position} lies inside a write that ends at position {end}, so this shows only part of "
            "that write. Give {end} to see all of it",
            position=position,
            end=end,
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

    def _with_own_ids(self, options: ReadOptions | None) -> ReadOptions:
        from msgspec.structs import replace

        from commands.importing.results import ReadOptions

        own_ids = self._reading(None, lambda reader: frozenset(reader.indices))
        return replace(options or ReadOptions(), own_ids=own_ids)

    def _index_id(self, value: str) -> str:
        """An index by its id, or by its official name or code. An id of the ledger's own comes first."""
        name = arguments.to_index(value)
        if re.fullmatch(r"[a-z][a-z0-9_.-]*", name) and not re.fullmatch(r"a\d[0-9a-f]{2}", name):
            return name
        from commands.importing.layouts.index_names import published_id

        known = published_id(name)
        return known if known and name not in self._reading(None, lambda reader: reader.indices) else name

    def _index_ids(self, given: str | Sequence[str]) -> list[str]:
        return [self._index_id(name) for name in arguments.to_names(given)]

    def _reading(self, known_at: KnownAt, question: Callable[[Reader], Result]) -> Result:
        return self._reading_at(self._position(known_at), question)

    def _reading_at(self, known: int | None, question: Callable[[Reader], Result]) -> Result:
        from projections.cache.reader import Reader

        return self._history.using_state(lambda state: question(Reader(self._history, state, known)))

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
        reading, targets = self._rows_of(with_, options), arguments.to_targets(without)
        if reading is None and not targets:
            return self._reading(known_at, question)
        from commands.writing.what_if import what_if

        def ask(reader: Reader) -> Result:
            supposed, notices = what_if(reader, reading, targets, since, with_constituents=with_constituents)
            for notice in notices:
                self._notify(notice)
            return question(supposed)

        return self._reading(known_at, ask)

    def _rows_of(self, with_: object, options: ReadOptions | None) -> Reading | None:
        return self._read(inputs, options) if (inputs := arguments.to_supposed_inputs(with_)) else None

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
        author = Author(self._actor, self._key, self._notify)
        reason = arguments.to_words(reason, "the reason")
        return writing(self._history, author, reason, work, dry_run=dry_run, keep=keep)


def history_of(ledger: Connection) -> History:
    """For the explorer and the report, which show the log itself. It is no part of the public API."""
    return ledger._history
