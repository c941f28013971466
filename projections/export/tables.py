"""Writes rows into the tables that `schema` describes."""

import sqlite3
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from typing import Any

import msgspec
from sqlite_utils import Database

from projections.export.schema import INTEGERS, TABLES, VIEWS, foreign_keys
from projections.export.stretches import Row
from projections.queries.describe import as_data

_BATCH = 2_000


class Tables:
    def __init__(self, connection: sqlite3.Connection) -> None:
        # The file is a draft, which is synced once, when it is whole.
        connection.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA page_size = 16384"
        )
        self._connection = connection
        self._database = Database(connection, execute_plugins=False)
        self._waiting: dict[str, list[Row]] = {name: [] for name in TABLES}
        self._counts = Counter[str]()
        for name, table in TABLES.items():
            self._database.create_table(
                name,
                {column: int if column in INTEGERS else str for column in table.columns},
                pk=table.primary_key[0] if table.primary_key else None,
                foreign_keys=foreign_keys(name),
            )

    def add(self, name: str, rows: Iterable[Row]) -> None:
        waiting = self._waiting[name]
        waiting += rows
        if len(waiting) >= _BATCH:
            self._flush(name)

    def add_record(self, name: str, record: object, **others: object) -> None:
        """Each column comes from `others`, or else from the record's field of that name."""
        values = (others[c] if c in others else getattr(record, c) for c in TABLES[name].columns)
        self.add(name, [tuple(map(stored, values))])

    def finish(self) -> None:
        for name, table in TABLES.items():
            self.add(
                "documentation", [(name, c, m) for c, m in ((None, table.meaning), *table.columns.items())]
            )
        self.add("documentation", [(name, None, view.meaning) for name, view in VIEWS.items()])
        for name in TABLES:
            self._flush(name)
        self._connection.commit()
        for name, table in TABLES.items():
            for columns in table.indexes:
                self._database.table(name).create_index(columns)
        for name, view in VIEWS.items():
            self._database.create_view(name, view.sql)
        self._connection.commit()

    def counts(self) -> dict[str, int]:
        return {name: self._counts[name] for name in TABLES if name not in ("about", "documentation")}

    def _flush(self, name: str) -> None:
        # `insert_all` wants a dictionary a row, which is several times slower on a million of them.
        rows, marks = self._waiting[name], ",".join("?" * len(TABLES[name].columns))
        self._connection.executemany(f'INSERT INTO "{name}" VALUES ({marks})', rows)
        self._counts[name] += len(rows)
        rows.clear()


@lru_cache(maxsize=1)
def time_text(time: datetime) -> str:
    """Always the same length, so that times sort as text. The events of a write share one."""
    return time.isoformat(timespec="microseconds").replace("+00:00", "Z")


def stored(value: Any) -> object:
    if isinstance(value, datetime):
        return time_text(value)
    data = as_data(value)
    return json_text(data) if isinstance(data, list | dict) else data


def json_text(data: object) -> str:
    return msgspec.json.encode(data).decode()
