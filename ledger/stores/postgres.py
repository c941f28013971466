"""A ledger in a PostgreSQL database: one table, in the first schema of the search path that has it."""

import threading
from collections.abc import Iterable, Sequence
from typing import Any, Self

from ledger.errors import DamagedLedgerError, LedgerError, NotALedgerError, StorageError
from ledger.proofs.tree import HASH_SIZE
from ledger.stores.base import FIRST_TYPE, STREAM, TABLE, BackEnd, Row

try:
    import psycopg
    import psycopg_pool  # noqa: F401 - eventsourcing's recorder needs it
    from psycopg.sql import SQL, Identifier
except ImportError:
    raise LedgerError(
        "a PostgreSQL ledger needs the `postgres` extra. Run: pip install 'index-ledger[postgres]'"
    ) from None

from ledger.messages import msg
from ledger.stores.postgres_connection import Database, cause_of, lacking_grant
from ledger.stores.postgres_schema import (
    EXPECTED_TRIGGERS,
    FIND_CLOSED_SCHEMA,
    FIND_FUNCTION,
    FIND_ROW_SECURITY,
    FIND_SCHEMA,
    FIND_TRIGGERS,
)

_DAMAGE = (
    psycopg.errors.DataCorrupted,
    psycopg.errors.IndexCorrupted,
    psycopg.errors.UndefinedColumn,
    psycopg.errors.UndefinedFunction,  # A column's type was changed, so it cannot be compared.
    psycopg.errors.UndefinedTable,
    psycopg.DataError,
)


class PostgresStore(BackEnd):
    def __init__(self, database: Database) -> None:
        self.name = database.name
        self.path = None
        self._database = database
        self._lock = threading.Lock()
        self._reader = database.connect()
        self._schema = "public"
        self._written_through: int | None = None

    @classmethod
    def open(cls, location: str) -> Self:
        store = cls(Database(location))
        try:
            store._find_ledger()
        except LedgerError:
            store.close()
            raise
        return store

    @classmethod
    def create(cls, location: str, rows: Iterable[Row]) -> Self:
        from ledger.stores import postgres_writer

        postgres_writer.create(Database(location), rows)
        return cls.open(location)

    def size(self) -> int:
        [(size,)] = self._query("SELECT max(originator_version) FROM {} WHERE originator_id = %s", STREAM)
        if not isinstance(size, int | None):
            raise DamagedLedgerError(msg("{name} holds a row whose position is not a number", name=self.name))
        return size or 0

    def read(self, first: int, last: int, types: Sequence[str] = ()) -> list[Row]:
        of_types, parameters = ("AND topic = ANY(%s)", [list(types)]) if types else ("", [])
        return self._query(
            "SELECT originator_version, topic, state FROM {} WHERE originator_id = %s "
            f"AND originator_version BETWEEN %s AND %s {of_types} ORDER BY originator_version",
            *(STREAM, first, last, *parameters),
        )

    def read_at(self, positions: Sequence[int]) -> list[Row]:
        return self._at("topic, state", positions)

    def peaks(self, positions: Sequence[int]) -> dict[int, bytes]:
        return dict(self._at(f"substring(state FROM octet_length(state) - {HASH_SIZE - 1})", positions))

    def append(self, rows: Sequence[Row]) -> None:
        from ledger.stores import postgres_writer

        postgres_writer.append(self._database, self._schema, rows)
        self._written_through = rows[-1][0] if rows else self._written_through

    def stray_rows(self) -> int:
        # DISTINCT, because a position can be held twice once the primary key is dropped.
        [(strays,)] = self._query(
            "SELECT count(*) - count(DISTINCT originator_version) "
            "FILTER (WHERE originator_id = %s AND originator_version >= 1) FROM {}",
            STREAM,
        )
        return int(strays)

    def is_append_only(self) -> bool:
        return EXPECTED_TRIGGERS.issubset(self._query(FIND_TRIGGERS, self._schema, TABLE))

    def close(self) -> None:
        with self._lock:
            self._reader.close()

    def _at(self, columns: str, positions: Sequence[int]) -> list[Any]:
        return self._query(
            f"SELECT originator_version, {columns} FROM {{}} WHERE originator_id = %s "
            "AND originator_version = ANY(%s) ORDER BY originator_version",
            *(STREAM, list(positions)),
        )

    def _find_ledger(self) -> None:
        found = self._query(FIND_SCHEMA)
        if not found and (closed := self._query(FIND_CLOSED_SCHEMA)):
            [(self._schema,)] = closed
            raise self._lacking_grant(f"permission denied for schema {self._schema}")
        if not found:
            raise NotALedgerError(f"{self.name} holds no ledger. Check the URL, or start one with `init`")
        [(self._schema,)] = found
        # Other programs built on eventsourcing give their table the same name.
        if not self._query(FIND_FUNCTION, self._schema) and not self._has_ledger_rows():
            raise NotALedgerError(f"{self.name} is not a ledger: its table {TABLE} is another program's")
        if self._query(FIND_ROW_SECURITY) and not self.size():
            raise StorageError(
                f"{self.name} cannot be read: row-level security hides its events from this role. "
                f"Ask the owner of {TABLE} for a policy that grants SELECT on every row"
            )

    def _lacking_grant(self, cause: str) -> StorageError:
        return lacking_grant(self._reader, f"{self.name} cannot be read", cause, self._schema, "SELECT")

    def _has_ledger_rows(self) -> bool:
        sql = "SELECT 1 FROM {} WHERE originator_id::text = %s OR topic = %s LIMIT 1"
        return bool(self._query(sql, STREAM, FIRST_TYPE))

    def _query(self, sql: str, *parameters: object) -> list[Any]:
        """Runs a query, in which `{}` stands for the table."""
        statement = SQL(sql).format(Identifier(self._schema, TABLE))
        try:
            with self._lock:
                try:
                    return self._reader.execute(statement, parameters, binary=True).fetchall()
                except psycopg.Error:
                    if not self._reader.broken:
                        raise
                # The server restarted, or dropped an idle connection. A read is safe to repeat.
                self._reader = self._database.connect()
                return self._reader.execute(statement, parameters, binary=True).fetchall()
        except psycopg.errors.InsufficientPrivilege as error:
            raise self._lacking_grant(cause_of(error)) from None
        except _DAMAGE as error:
            raise DamagedLedgerError(
                msg("{name} is damaged: {error}", name=self.name, error=cause_of(error))
            ) from None
        except psycopg.Error as error:
            raise self._unreadable(
                msg("{name} cannot be read now: {error}", name=self.name, error=cause_of(error))
            ) from None
        except StorageError as error:
            raise self._unreadable(str(error)) from None

    def _unreadable(self, message: str) -> StorageError:
        """The error for a failed read.

        A command may read on after its commit. Its user must not think that the write failed.
        """
        if self._written_through:
            message += f". The write up to position {self._written_through:,} was stored before this"
        return StorageError(message)
