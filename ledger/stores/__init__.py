"""Where the rows of a log are kept: a SQLite file or a PostgreSQL database."""

import re
from collections.abc import Iterable

from ledger.errors import LedgerError
from ledger.stores.base import BackEnd, Row, Store

__all__ = ["Row", "Store", "create_store", "is_url", "open_store", "require_room_for_store"]

# Taken for a path, a mistyped URL would be quoted in messages, password and all.
_MEANT_FOR_A_SERVER = re.compile(r"^\W*([a-z][a-z0-9+.-]+://|postgres(ql)?:)|(^|[\s?&])password\s*=", re.I)


def is_url(location: str) -> bool:
    return location.lower().startswith(("postgresql://", "postgres://"))


def open_store(location: str) -> Store:
    return _backend(location).open(location)


def create_store(location: str, rows: Iterable[Row]) -> Store:
    """Makes a store that holds all of `rows`, or nothing at all. It never replaces one."""
    return _backend(location).create(location, rows)


def require_room_for_store(location: str) -> None:
    """Raises now, before long work, what `create_store` would raise about the location itself."""
    _backend(location).require_room(location)


def _backend(location: str) -> type[BackEnd]:
    if is_url(location):
        from ledger.stores.postgres import PostgresStore

        return PostgresStore
    if _MEANT_FOR_A_SERVER.search(location):
        raise LedgerError(
            "a ledger is a file's path or a URL that starts with postgresql://. "
            "What was given is neither, and is not shown because it may hold a password"
        )
    from ledger.stores.sqlite import SQLiteStore

    return SQLiteStore
