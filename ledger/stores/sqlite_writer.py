"""The write path to SQLite, through eventsourcing's recorder. Only commands that write import it."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from eventsourcing.persistence import IntegrityError, PersistenceError
from eventsourcing.sqlite import (
    SQLiteAggregateRecorder,
    SQLiteApplicationRecorder,
    SQLiteConnection,
    SQLiteConnectionPool,
    SQLiteDatastore,
)

from ledger.errors import StorageError, WriteConflictError
from ledger.stores.base import TABLE, Row, stored_events


class _DurablePool(SQLiteConnectionPool):
    @staticmethod
    def detect_memory_mode(db_name: str) -> bool:
        return False

    def _create_connection(self) -> SQLiteConnection:
        self.is_journal_mode_wal = True  # Stops the library from switching the file to WAL.
        connection = super()._create_connection()
        # EXTRA also syncs the folder after deleting the journal, which is the moment of commit.
        connection.cursor().execute("PRAGMA synchronous = EXTRA")
        # On macOS, a plain fsync stops short of the disk.
        connection.cursor().execute("PRAGMA fullfsync = ON")
        connection.cursor().execute("PRAGMA page_size = 16384")  # Only a new file takes this up.
        return connection


class Writer:
    def __init__(self, uri: str, name: str, lock_timeout: int) -> None:
        self._name = name
        self._datastore = SQLiteDatastore(uri, originator_id_type="text")
        self._datastore.pool = _DurablePool(db_name=uri, lock_timeout=lock_timeout)

    def create_table(self, also: Iterable[str]) -> None:
        # This recorder's table has row ids, which suits large rows. The other one inserts them faster.
        recorder = SQLiteApplicationRecorder(self._datastore, TABLE)
        recorder.create_table_statements.extend(also)
        with self._errors_explained():
            recorder.create_table()

    def append(self, rows: Sequence[Row]) -> None:
        recorder = SQLiteAggregateRecorder(self._datastore, TABLE)
        # As with the triggers. The recorder rolls the whole transaction back on any failure.
        recorder.insert_events_statement = recorder.insert_events_statement.replace(
            "INSERT", "INSERT OR FAIL"
        )
        with self._errors_explained():
            recorder.insert_events(stored_events(rows))

    def close(self) -> None:
        self._datastore.close()

    @contextmanager
    def _errors_explained(self) -> Iterator[None]:
        try:
            yield
        except IntegrityError as error:
            raise WriteConflictError(f"another writer appended to {self._name} first") from error
        except (PersistenceError, sqlite3.Error) as error:
            raise StorageError(
                f"{self._name} could not be written: {error}. "
                "Check its disk space and permissions, then run the command again"
            ) from error
