"""A file that appears whole or not at all, and never in a ledger's place."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ledger.errors import LedgerError, StorageError
from ledger.files import drafting, leftover_journal, sqlite_uri
from ledger.stores.base import TABLE


@contextmanager
def drafted(path: Path, ledger: Path | None, *, force: bool) -> Iterator[Path]:
    """Gives a file to write beside `path`, and moves it there if the block ends well."""
    try:
        _require_free(path, ledger, force)
        with drafting(path, replace=force) as draft:
            draft.touch(exist_ok=False)
            yield draft
            _require_free(path, ledger, force)  # A long export gives others time to take the name.
    except OSError as error:
        raise StorageError(f"{path} could not be written: {error.strerror or error}") from error


def _require_free(path: Path, ledger: Path | None, force: bool) -> None:
    if not path.absolute().parent.is_dir():
        raise LedgerError(f"{path}: the folder {path.parent} does not exist. Create it first")
    if os.path.lexists(path):
        if not path.is_file():
            raise LedgerError(f"{path} exists and is not a plain file. Choose another name")
        # Closing a descriptor of our own ledger would drop the locks that other threads hold on it.
        if (ledger and path.samefile(ledger)) or _is_ledger(path):
            raise LedgerError(f"{path} is a ledger, and is never replaced. Choose another name")
        if not force:
            raise LedgerError(f"{path} exists already. Choose another name, or replace it with --force")
    if leftover := leftover_journal(path):
        raise LedgerError(f"{leftover} belongs to an earlier database. Close that, or move it away")


def _is_ledger(path: Path) -> bool:
    """A database that cannot be read may be a damaged ledger, so it counts as one."""
    with path.open("rb") as file:
        if not file.read(16).startswith(b"SQLite format 3"):
            return False
    try:
        with closing(sqlite3.connect(sqlite_uri(path, "immutable=1"), uri=True)) as database:
            return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [TABLE]).fetchall())
    except sqlite3.Error:
        return True
