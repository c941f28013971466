"""The audit that runs in the background, and again whenever the log has changed."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from msgspec import Struct

from commands.web import memory
from commands.web.slow_work import SlowWork
from ledger.errors import CheckFailedError, LedgerError, StorageError
from ledger.log import Log
from ledger.messages import msg
from projections.audit.results import Audit, Claim, Failure
from projections.audit.verify import audit, failed


class AuditStatus(Struct, frozen=True):
    """`status` is `running`, `verified` or `failed`. While it runs again, `audit` is the last result."""

    status: str
    percent: int
    finished: datetime | None
    audit: Audit | None


class _StoppedError(Exception):
    pass


class AuditWatch:
    """`claims` are the checkpoints to hold the log to, or the reason why they do not hold."""

    def __init__(self, log: Log, slow: SlowWork, claims: Sequence[Claim] | CheckFailedError) -> None:
        self._log, self._slow, self._claims = log, slow, claims
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._audited: object = object()
        self._percent = 0
        self._last: tuple[datetime, Audit] | tuple[None, None] = None, None

    def status(self) -> AuditStatus:
        with self._lock:
            running = self._thread is not None and self._thread.is_alive()
            if not running and not self._stopping and (head := self._head()) != self._audited:
                running, self._audited, self._percent = True, head, 0
                self._thread = threading.Thread(target=self._run, daemon=True)
                self._thread.start()
        finished, result = self._last
        status = "failed" if result and not result.ok else "running" if running or not result else "verified"
        return AuditStatus(status, self._percent if running else 100, finished, result)

    def wait(self) -> AuditStatus:
        self.status()
        if self._thread:
            self._thread.join()
        return self.status()

    def at(self, known: int) -> Audit:
        """The audit up to a position, for a job. That of the whole log is waited for, and not run twice."""
        while (status := self.status()).percent < 100 and self._thread:
            self._slow.progress()
            self._thread.join(0.1)
        whole = status.audit
        if whole and (not whole.ok or whole.events == known):
            return whole
        assert not isinstance(self._claims, CheckFailedError)
        return audit(self._log, known, self._claims, self._slow.progress)

    def stop(self) -> None:
        self._stopping = True
        if self._thread:
            self._thread.join()

    def _head(self) -> object:
        with suppress(LedgerError):
            return self._log.store.revision(), self._log.tree(self._log.size()).root()
        return None

    def _run(self) -> None:
        try:
            if isinstance(self._claims, CheckFailedError):
                result = failed(self._claims)
            else:
                result = audit(self._log, None, self._claims, self._progress)
        except _StoppedError:
            return
        except LedgerError as error:
            result = Audit(failure=Failure(msg("the audit could not finish: {text}", text=str(error))))
            if isinstance(error, StorageError):  # The database may come back.
                self._audited = object()
        self._last = datetime.now(UTC), result
        memory.release()

    def _progress(self, label: str, done: int, total: int) -> None:
        if self._stopping:
            raise _StoppedError
        self._percent = min(99, 100 * done // max(total, 1))
        self._slow.traffic.give_way()
