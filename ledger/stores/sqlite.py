"""A ledger in one SQLite file.

The file keeps a rollback journal, not eventsourcing's usual write-ahead log. So a ledger at rest is
always one whole file, and reading it creates nothing beside it.
"""

import os
import sqlite3
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, Self

from ledger.errors import DamagedLedgerError, LedgerError, NotALedgerError, StorageError
from ledger.files import drafting, leftover_journal, sqlite_uri
from ledger.messages import msg
from ledger.proofs.tree import HASH_SIZE
from ledger.stores.base import APPLICATION_ID, STREAM, TABLE, BackEnd, Row

LOCK_TIMEOUT_SECONDS = 120
_RESTORE_BATCH = 2_000
_MAX_INTEGER = 2**63 - 1
_MAX_PARAMETERS = 900
_CLOCK_TICK_NS = 20_000_000  # Two changes of a file within one tick of the system's clock get the same time.
_REFUSALS = {
    "ledger_no_update": f"BEFORE UPDATE ON {TABLE}",
    "ledger_no_delete": f"BEFORE DELETE ON {TABLE}",
    # INSERT OR REPLACE would delete a row without firing the trigger above.
    "ledger_in_order": (
        f"BEFORE INSERT ON {TABLE} WHEN NEW.originator_id IS NOT '{STREAM}' OR NEW.rowid > 0 "
        "OR NEW.originator_version IS NOT "
        f"(SELECT coalesce(max(originator_version), 0) + 1 FROM {TABLE} WHERE originator_id = '{STREAM}')"
    ),
}
# FAIL, because ABORT makes SQLite keep a journal for each inserted row, which doubles the cost.
_TRIGGERS = [
    f"CREATE TRIGGER {name} {when} BEGIN SELECT RAISE(FAIL, 'the ledger is append-only'); END"
    for name, when in _REFUSALS.items()
]


class SQLiteStore(BackEnd):
    path: Path

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.path = path.absolute()
        self._lock = threading.Lock()
        self._reader = self._connect("ro")
        self._connected_to: object = None
        self._may_change_unseen = False
        self._closed = False

    @classmethod
    def open(cls, location: str) -> Self:
        path = Path(location)
        if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long
            raise LedgerError(f"{location}: no such ledger. Check the path, or start one with `init`")
        store = cls(path)
        try:
            # Other programs built on eventsourcing have the same table, with other streams.
            if store.size() or not store.stray_rows() or _bears_ledger_marks(path):
                return store
        except LedgerError as error:
            if not isinstance(error, DamagedLedgerError) or _bears_ledger_marks(path):
                store.close()
                raise
        store.close()
        raise NotALedgerError(f"{location} is not a ledger. Check the path, or use `init`")

    @classmethod
    def require_room(cls, location: str) -> None:
        from ledger.stores.file_kinds import kind_by_name

        path = Path(location)
        if os.path.lexists(path):
            raise _exists_already(location)
        if kind := kind_by_name(path):
            raise LedgerError(f"{location} is the name of {kind.value}. Choose another name")
        if leftover := leftover_journal(path):
            raise LedgerError(f"{leftover} is left from an earlier database. Move it away first")
        if not os.path.isdir(path.absolute().parent):  # noqa: PTH112 - as in `open`
            raise LedgerError(f"{location}: the folder {path.parent} does not exist. Create it first")

    @classmethod
    def create(cls, location: str, rows: Iterable[Row]) -> Self:
        from ledger.stores.sqlite_writer import Writer

        cls.require_room(location)
        path = Path(location)
        try:
            with (
                drafting(path, replace=False) as draft,
                closing(Writer(sqlite_uri(draft, "mode=rwc"), location, LOCK_TIMEOUT_SECONDS)) as writer,
            ):
                writer.create_table([*_TRIGGERS, f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}"])
                remaining = iter(rows)
                while batch := list(islice(remaining, _RESTORE_BATCH)):
                    writer.append(batch)
        except FileExistsError:
            raise _exists_already(location) from None
        except OSError as error:
            raise StorageError(f"{location} cannot be created: {error.strerror}") from error
        return cls(path)

    def size(self) -> int:
        [(size,)] = self._query(
            f"SELECT max(originator_version) FROM {TABLE} WHERE originator_id = ?", STREAM
        )
        if not isinstance(size, int | None):
            raise DamagedLedgerError(msg("{name} holds a row whose position is not a number", name=self.name))
        return size or 0

    def read(self, first: int, last: int, types: Sequence[str] = ()) -> list[Row]:
        of_types = f"AND topic IN ({','.join('?' * len(types))})" if types else ""
        return self._query(
            f"SELECT originator_version, topic, state FROM {TABLE} WHERE originator_id = ? "
            f"AND originator_version BETWEEN ? AND ? {of_types} ORDER BY originator_version",
            *(STREAM, min(first, _MAX_INTEGER), min(last, _MAX_INTEGER), *types),
        )

    def read_at(self, positions: Sequence[int]) -> list[Row]:
        return self._at("topic, state", positions)

    def peaks(self, positions: Sequence[int]) -> dict[int, bytes]:
        return dict(self._at(f"substr(state, -{HASH_SIZE})", positions))

    def revision(self) -> tuple[int, int, int, int, int]:
        status = self._status()
        return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def append(self, rows: Sequence[Row]) -> None:
        from ledger.stores.sqlite_writer import Writer

        if self._is_read_only():
            raise StorageError(f"{self.name} is read-only. Write to the original, or make this copy writable")
        with closing(Writer(sqlite_uri(self.path, "mode=rw"), self.name, LOCK_TIMEOUT_SECONDS)) as writer:
            writer.append(rows)

    def stray_rows(self) -> int:
        # NOT INDEXED counts the rows themselves, so that an index which hides one is found out.
        [(strays,)] = self._query(
            f"SELECT (SELECT count(*) FROM {TABLE} NOT INDEXED WHERE 1) - count(*) FROM {TABLE} "
            "WHERE originator_id = ? AND originator_version >= 1",
            STREAM,
        )
        return abs(int(strays))

    def is_append_only(self) -> bool:
        present = {sql for (sql,) in self._query("SELECT sql FROM sqlite_master WHERE type = 'trigger'")}
        return present.issuperset(_TRIGGERS)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._reader.close()

    def _at(self, columns: str, positions: Sequence[int]) -> list[Any]:
        wanted, rows = sorted(position for position in positions if 0 < position <= _MAX_INTEGER), []
        for start in range(0, len(wanted), _MAX_PARAMETERS):
            some = wanted[start : start + _MAX_PARAMETERS]
            rows += self._query(
                f"SELECT originator_version, {columns} FROM {TABLE} WHERE originator_id = ? "
                f"AND originator_version IN ({','.join('?' * len(some))}) ORDER BY originator_version",
                *(STREAM, *some),
            )
        return rows

    def _follow_the_path(self) -> None:
        """Connects again if the file has changed.

        A connection stays with its old file after `mv`, and may keep that file's pages after `cp`.
        """
        if self._closed:
            raise StorageError(f"{self.name} has been disconnected. Open it again")
        revision = self.revision()
        if revision != self._connected_to:
            stale, self._reader = self._reader, self._connect("ro")
            stale.close()
        elif self._may_change_unseen:
            # This drops the pages, for less than a new connection costs.
            self._reader.execute("PRAGMA shrink_memory")
        self._connected_to = revision
        self._may_change_unseen = abs(time.time_ns() - max(revision[-2:])) <= _CLOCK_TICK_NS

    def _is_read_only(self) -> bool:
        """Whether the file is read-only by its mode, which SQLite would ignore for root."""
        return not self._status().st_mode & 0o222

    def _status(self) -> os.stat_result:
        try:
            return self.path.stat()
        except OSError as error:
            raise StorageError(f"{self.name} cannot be opened: {error.strerror}") from error

    def _connect(self, mode: str) -> sqlite3.Connection:
        try:
            return sqlite3.connect(
                sqlite_uri(self.path, f"mode={mode}"),
                uri=True,
                timeout=LOCK_TIMEOUT_SECONDS,
                check_same_thread=False,
            )
        except sqlite3.Error as error:
            raise StorageError(f"{self.name} cannot be opened: {error}") from error

    def _query(self, sql: str, *parameters: object) -> list[Any]:
        try:
            with self._lock:
                self._follow_the_path()
                try:
                    return _fetched(self._reader, sql, parameters)
                except sqlite3.OperationalError as error:
                    if _error_name(error) != "SQLITE_READONLY_ROLLBACK":
                        raise
                # A writer was killed. Only a connection that may write can undo its unfinished work.
                if self._is_read_only():
                    raise StorageError(
                        f"{self.name} is read-only, and was copied in the middle of a write. "
                        "Make a writable copy of it and its -journal file, and read that"
                    )
                with closing(self._connect("rw")) as recovery:
                    recovery.execute("PRAGMA fullfsync = ON")
                    return _fetched(recovery, sql, parameters)
        except (sqlite3.Error, UnicodeError, MemoryError) as error:
            if _error_name(error).startswith(("SQLITE_BUSY", "SQLITE_CANTOPEN", "SQLITE_READONLY")):
                raise StorageError(
                    msg("{name} cannot be read now: {error}", name=self.name, error=error)
                ) from error
            raise DamagedLedgerError(
                msg("{name} is damaged: {error}", name=self.name, error=error)
            ) from error


def _exists_already(location: str) -> LedgerError:
    return LedgerError(f"{location} exists already, and is never replaced. Choose another path")


def _fetched(connection: sqlite3.Connection, sql: str, parameters: Sequence[object]) -> list[Any]:
    try:
        return connection.execute(sql, parameters).fetchall()
    except sqlite3.OperationalError as error:
        if _error_name(error):
            raise
    # Not SQLite's error but Python's: damaged text. It must reach the audit, which can name its position.
    connection.text_factory = lambda data: data.decode(errors="replace")
    return connection.execute(sql, parameters).fetchall()


def _bears_ledger_marks(path: Path) -> bool:
    """Tells a damaged ledger from a file that never was one."""
    from ledger.stores.file_kinds import bears_ledger_marks

    with path.open("rb") as file:
        return bears_ledger_marks(file.read(1 << 20))


def _error_name(error: Exception) -> str:
    return getattr(error, "sqlite_errorname", "")
