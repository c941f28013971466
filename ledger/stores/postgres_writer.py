"""The write path to PostgreSQL, through eventsourcing's recorder. Only commands that write import it.

It uses the aggregate recorder: the application recorder adds a column that no hash would cover.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import psycopg
from eventsourcing.persistence import PersistenceError
from eventsourcing.postgres import PostgresAggregateRecorder, PostgresDatastore
from psycopg.sql import SQL, Composed, Identifier
from psycopg.types.composite import CompositeInfo, register_composite

from ledger.errors import LedgerError, StorageError, WriteConflictError
from ledger.stores.base import TABLE, Row, stored_events
from ledger.stores.postgres_connection import Database, cause_of, lacking_grant
from ledger.stores.postgres_schema import FIND_SCHEMA, create_triggers

LOCK_TIMEOUT_SECONDS = 120
_STATEMENT_BYTES = 1 << 20
_CREATION_LOCK = int.from_bytes(b"ledger")
_BEGIN = (
    # A stricter level would hide a rival's commit from the checks that follow a wait.
    "BEGIN ISOLATION LEVEL READ COMMITTED; "
    f"SET LOCAL lock_timeout = '{LOCK_TIMEOUT_SECONDS}s'; "
    "SELECT set_config('synchronous_commit', 'on', true) "
    "WHERE current_setting('synchronous_commit') <> 'remote_apply'"
)


class _LentConnection(PostgresDatastore):
    """Gives the recorder our connection, inside our transaction, in place of its pool.

    The pool takes no URL, and hides why a connection failed. The driver's errors also pass untranslated,
    which stops the recorder from retrying a write whose outcome it does not know.
    """

    def __init__(self, connection: psycopg.Connection[Any], schema: str) -> None:
        super().__init__("", "", "", "", "", originator_id_type="text")
        self.schema = schema
        self._connection = connection

    @contextmanager
    def get_connection(self) -> Iterator[psycopg.Connection[Any]]:
        yield self._connection

    def register_type_adapters(self) -> None:
        # The library does not quote the schema here, and so misses one with a capital or a space.
        for name in self.db_type_names:
            if info := CompositeInfo.fetch(self._connection, Identifier(self.schema, name)):
                register_composite(info, self._connection)
                self.psycopg_python_types[name] = info.python_type


def create(database: Database, rows: Iterable[Row]) -> None:
    with _transaction(database) as connection:
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [_CREATION_LOCK])
        # Locking a catalogue refreshes this connection's cache of names, which an advisory lock does not.
        connection.execute("SELECT FROM pg_class LIMIT 0")
        if connection.execute(FIND_SCHEMA).fetchall():
            raise LedgerError(
                f"{database.name} holds a ledger or a table {TABLE} already, which is never replaced. "
                "Choose another database or schema"
            )
        [(schema,)] = connection.execute("SELECT current_schema()").fetchall()
        if schema is None:
            raise LedgerError(
                f"{database.name}: no schema on the search path can be used. "
                "Create it, or ask its owner to grant this role USAGE and CREATE on it"
            )
        recorder = _recorder(connection, schema)
        if recorder.datastore.psycopg_python_types:  # The row type outlived a dropped table.
            recorder.sql_create_statements = [recorder.sql_create_statements[0]]
        recorder.create_table()
        create_triggers(connection, schema)
        _insert(recorder, rows)


def append(database: Database, schema: str, rows: Iterable[Row]) -> None:
    with _transaction(database) as connection:
        try:
            _insert(_recorder(connection, schema), rows)
        except psycopg.errors.InsufficientPrivilege as error:
            failure = f"{database.name} could not be written"
            raise lacking_grant(connection, failure, cause_of(error), schema, "SELECT, INSERT") from None


def _recorder(connection: psycopg.Connection[Any], schema: str) -> PostgresAggregateRecorder:
    recorder = PostgresAggregateRecorder(_LentConnection(connection, schema), events_table_name=TABLE)
    # %b sends the rows in binary. As text, their bytes would be in hex and escaped twice.
    statement = recorder.insert_events_statement.as_string(connection).replace("unnest(%s", "unnest(%b")
    recorder.insert_events_statement = Composed([SQL(statement)])
    return recorder


def _insert(recorder: PostgresAggregateRecorder, rows: Iterable[Row]) -> None:
    """Inserts rows in several statements, because the driver makes several copies of each one's data."""
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += len(row[2])
        if size >= _STATEMENT_BYTES:
            recorder.insert_events(stored_events(batch))
            batch, size = [], 0
    recorder.insert_events(stored_events(batch))


@contextmanager
def _transaction(database: Database) -> Iterator[psycopg.Connection[Any]]:
    """A transaction on a connection of its own. Closing the connection rolls back whatever did not reach COMMIT."""
    with closing(database.connect()) as connection:
        committing = False
        try:
            connection.execute(_BEGIN)
            yield connection
            committing = True
            connection.execute("COMMIT")
        except psycopg.IntegrityError:
            raise WriteConflictError(f"another writer appended to {database.name} first") from None
        except (psycopg.Error, PersistenceError) as error:
            if committing and connection.broken:
                raise StorageError(
                    f"the connection to {database.name} was lost while committing, so either all of "
                    "the write is stored or none of it. Look at `log` before running the command again"
                ) from None
            raise StorageError(
                f"{database.name} could not be written: {cause_of(error)}. Nothing was stored. "
                "Check the server and the role's privileges, then run the command again"
            ) from None
