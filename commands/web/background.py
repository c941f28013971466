"""Slow work, done once and out of the way of the pages: remembered answers, and the audit."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Generic, TypeVar

from msgspec import Struct

from ledger.errors import CheckFailedError, LedgerError, StorageError
from ledger.log import Log
from ledger.messages import msg
from projections.audit.results import Audit, Claim, Failure
from projections.audit.verify import audit, failed

Result = TypeVar("Result")
_LONGEST_PAUSE_SECONDS = 0.25


class StillWorkingError(Exception):
    """The answer is being worked out. Ask again."""


class Traffic:
    """Python runs one thread at a time, so slow work pauses while a page is being served."""

    def __init__(self) -> None:
        self._serving: set[int] = set()
        self._changed = threading.Condition()

    @contextmanager
    def serving(self, busy: bool = True) -> Iterator[None]:
        """Marks this thread as serving a page, or as only waiting."""
        before = self._mark(busy)
        try:
            yield
        finally:
            self._mark(before)

    def give_way(self) -> None:
        with self._changed:
            if threading.get_ident() not in self._serving:
                self._changed.wait_for(lambda: not self._serving, _LONGEST_PAUSE_SECONDS)

    def _mark(self, busy: bool) -> bool:
        with self._changed:
            thread = threading.get_ident()
            before = thread in self._serving
            (self._serving.add if busy else self._serving.discard)(thread)
            self._changed.notify_all()
            return before


class Memo(Generic[Result]):
    """The latest few answers of one kind, worked out one at a time. A failure is not remembered."""

    def __init__(self, traffic: Traffic, capacity: int, doing: str) -> None:
        self._traffic, self._capacity, self._doing = traffic, capacity, doing
        self._answers: OrderedDict[Hashable, Future[Result]] = OrderedDict()
        self._lock, self._turn = threading.Lock(), threading.Lock()

    def get(self, key: Hashable, work: Callable[[], Result], patience: float | None) -> Result:
        with self._lock:
            answer = self._answers.get(key)
            if answer is None:
                answer = self._answers[key] = Future()
                threading.Thread(target=self._work, args=(answer, work), daemon=True).start()
            self._answers.move_to_end(key)
            for old in list(self._answers)[: -self._capacity]:
                if self._answers[old].done():
                    del self._answers[old]
        if not answer.done():
            with self._traffic.serving(busy=False):
                if not wait([answer], patience).done:
                    raise StillWorkingError(self._doing)
        if answer.exception():
            with self._lock:
                self._answers.pop(key, None)
        return answer.result()

    def _work(self, answer: Future[Result], work: Callable[[], Result]) -> None:
        with self._turn:
            try:
                answer.set_result(work())
            except Exception as error:
                answer.set_exception(error)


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

    def __init__(self, log: Log, traffic: Traffic, claims: Sequence[Claim] | CheckFailedError) -> None:
        self._log, self._traffic, self._claims = log, traffic, claims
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

    def _progress(self, label: str, done: int, total: int) -> None:
        if self._stopping:
            raise _StoppedError
        self._percent = min(99, 100 * done // max(total, 1))
        self._traffic.give_way()
