"""Finds the moment for an accident by watching the database from outside: the program has no hook for it."""

import time
from contextlib import closing, suppress
from pathlib import Path

import psycopg

from ledger.errors import LedgerError
from ledger.log import Log
from ledger.stores import is_url
from projections.cache.history import cache_path
from tests.durability.trial import waiting


class SQLiteWatch:
    """The journal exists from a transaction's first change until its commit. A new ledger is a draft till then."""

    def __init__(self, location):
        self._journal = Path(f"{location}-journal")
        self._is_new = not Path(location).exists()
        self._leftovers = self._traces()

    def is_writing(self):
        return bool(self._traces() - self._leftovers)

    def was_cut_short(self, seen_writing):
        return self.is_writing()

    def close(self):
        pass

    def _traces(self):
        if self._is_new:
            return set(self._journal.parent.glob(".*.draft"))
        try:
            return {self._journal.stat().st_mtime_ns}
        except FileNotFoundError:
            return set()


class PostgresWatch:
    """A transaction holds its lock on the table, or the one for creating it, until it ends."""

    def __init__(self, location):
        self._connection = psycopg.connect(location, autocommit=True)

    def is_writing(self):
        locks = self._connection.execute(
            "SELECT 1 FROM pg_locks "
            "WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND "
            "(locktype = 'advisory' OR relation = to_regclass('stored_events') AND mode = 'RowExclusiveLock')"
        )
        return bool(locks.fetchall())

    def was_cut_short(self, seen_writing):
        """Waits for the server, which finishes a commit that it has been sent, unless it has crashed."""
        with suppress(psycopg.OperationalError):
            while self.is_writing():
                time.sleep(0.005)
        return seen_writing

    def close(self):
        self._connection.close()


def struck(location, step, aim, chance, strike):
    """Runs a step, and calls `strike` with its process at about the moment that `aim` names.

    Returns the exit status, the messages, and whether a transaction had begun and not been seen to end.
    """
    cache = None
    with suppress(LedgerError), closing(Log.open(location)) as log:
        cache = SQLiteWatch(cache_path(log))
    process = waiting(location, step)
    with closing((PostgresWatch if is_url(location) else SQLiteWatch)(location)) as watch:
        process.release()
        seen_writing = aim != "any time" and _wait_for(process, watch.is_writing)
        if aim == "cache" and cache:
            _wait_for(process, cache.is_writing)
        elif aim in ("cache", "after the write"):
            _wait_for(process, lambda: not watch.is_writing())
        time.sleep(chance.random() ** 2 * {"any time": 0.3, "write": 0.002}.get(aim, 0.0005))
        strike(process)
        return *process.outcome(), watch.was_cut_short(seen_writing)


def killed_while_publishing(location, step, folder, chance):
    """Runs `publish`, and kills it once its draft is there. Returns whether that draft was left behind."""

    def drafts():
        return set(folder.glob(".*.draft-parts")) - leftovers

    leftovers = set(folder.glob(".*.draft-parts"))
    process = waiting(location, step)
    process.release()
    _wait_for(process, drafts)
    time.sleep(chance.random() ** 2 * 0.03)
    process.kill()
    process.outcome()
    return bool(drafts())


def _wait_for(process, condition):
    """False if the process ends first."""
    while process.poll() is None:
        if condition():
            return True
        time.sleep(0.0001)
    return False
