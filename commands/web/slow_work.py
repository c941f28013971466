"""Slow work, kept out of the way of quick pages: bounded, done once, and dropped when nobody waits for it."""

import threading
import time
import traceback
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import astuple

from commands.web import memory
from ledger.messages import msg

Result = TypeVar("Result")
WORKERS = 2
MOST_JOBS = 6  # Running or queued.
MOST_WAITING = 6  # Requests. The server has more threads than this, and the rest serve quick pages.
_MOST_BYTES = 24 << 20
_LEASE_SECONDS = 10.0  # A page that refreshes itself is back well within this.
_QUICK_SECONDS = 1.0
_SHORT_JOB_SECONDS = 0.5  # Of its own CPU time.
_LONGEST_PAUSE_SECONDS = 0.25
_STRETCH_SECONDS = 0.01  # Of work, between two pauses.
_GLANCE_SECONDS = 0.1


class StillWorkingError(Exception):
    """The answer is being worked out. Ask again."""


class BusyError(StillWorkingError):
    """There is no room for more slow work. Ask again."""

    def __init__(self) -> None:
        super().__init__(msg("the explorer is busy with other slow requests. Try again in a few seconds"))


class _Interruption(BaseException):
    """Stops a replay from within. The engine would take an ordinary exception for a damaged ledger."""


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


class _Job:
    def __init__(self, work: Callable[[], Any]) -> None:
        self.work: Callable[[], Any] | None = work  # None once a worker has it.
        self.answer: Future[Any] = Future()
        self.waiting, self.leased_until, self.size = 0, 0.0, 0

    @property
    def is_wanted(self) -> bool:
        return self.waiting > 0 or time.monotonic() < self.leased_until


class _Request:
    def __init__(self, has_hung_up: Callable[[], bool], seat: ExitStack) -> None:
        self.has_hung_up, self.seat = has_hung_up, seat
        self.slow_from, self.is_seated = time.monotonic() + _QUICK_SECONDS, False


class _Doing(threading.local):
    job: tuple[Hashable, _Job] | None = None
    request: _Request | None = None
    next_glance = 0.0
    long_from = 0.0
    has_turn = False


class SlowWork:
    """A short queue of jobs, and as many of their answers as fit a budget. A failure is not remembered."""

    def __init__(self) -> None:
        self.traffic = Traffic()
        self._jobs: OrderedDict[Hashable, _Job] = OrderedDict()
        self._lock, self._doing = threading.Lock(), _Doing()
        self._seats, self._workers = threading.Semaphore(MOST_WAITING), 0
        self._long_turn = threading.Lock()

    @contextmanager
    def serving(self, has_hung_up: Callable[[], bool] | None) -> Iterator[None]:
        """This thread serves a request. With None, it does what all requests need, which is never dropped."""
        before = self._doing.request, self._doing.job
        with self.traffic.serving(), ExitStack() as seat:
            self._doing.request, self._doing.job = has_hung_up and _Request(has_hung_up, seat), None
            try:
                yield
            except _Interruption:
                raise BusyError from None
            finally:
                self._doing.request, self._doing.job = before

    def progress(self, *_: object) -> None:
        """Long work calls this as it goes. A request that proves slow by itself counts as one that waits."""
        if time.monotonic() < self._doing.next_glance:
            return
        if self._doing.job:
            self._require_wanted(*self._doing.job)
            # A replay's memory grows with its length, so long jobs take turns. Side by side they are no quicker.
            while not self._doing.has_turn and time.thread_time() > self._doing.long_from:
                self._doing.has_turn = self._long_turn.acquire(timeout=_GLANCE_SECONDS)
                self._require_wanted(*self._doing.job)
        elif (request := self._doing.request) and time.monotonic() > request.slow_from:
            if request.has_hung_up():
                raise _Interruption
            if not request.is_seated:
                try:
                    request.seat.enter_context(self._seated())
                except BusyError:
                    raise _Interruption from None
                request.is_seated = True
        self.traffic.give_way()
        self._doing.next_glance = time.monotonic() + _STRETCH_SECONDS

    def get(self, key: Hashable, work: Callable[[], Result], doing: str, patience: float | None) -> Result:
        """The answer, or StillWorkingError after `patience` seconds. Whoever has patience is expected back."""
        if self._doing.job:  # A worker must not wait for another.
            known = self._jobs.get(key)
            return known.answer.result() if known and known.answer.done() else work()
        job = self._joined(key, work)
        try:
            if not job.answer.done():
                self._wait(job, doing, patience)
            found: Result = job.answer.result()
            return found
        finally:
            with self._lock:
                job.waiting -= 1
                if patience is not None:
                    job.leased_until = time.monotonic() + _LEASE_SECONDS
                if job.answer.done() and job.answer.exception():
                    self._forget(key, job)
                self._tidy()

    def _require_wanted(self, key: Hashable, job: _Job) -> None:
        with self._lock:
            if not job.is_wanted:
                self._forget(key, job)
                raise _Interruption

    def _joined(self, key: Hashable, work: Callable[[], Any]) -> _Job:
        with self._lock:
            self._tidy()
            if (job := self._jobs.get(key)) is None:
                if sum(not each.answer.done() for each in self._jobs.values()) >= MOST_JOBS:
                    raise BusyError
                job = self._jobs[key] = _Job(work)
                if self._workers < WORKERS:
                    self._workers += 1
                    threading.Thread(target=self._work, daemon=True).start()
            elif job.answer.done():
                self._jobs.move_to_end(key)
            job.waiting += 1
            return job

    def _wait(self, job: _Job, doing: str, patience: float | None) -> None:
        request, until = self._doing.request, None if patience is None else time.monotonic() + patience
        with ExitStack() as seat:
            if not (request and request.is_seated):
                seat.enter_context(self._seated())
            while not wait([job.answer], _GLANCE_SECONDS).done:
                if request and request.has_hung_up():
                    raise BusyError
                if until is not None and time.monotonic() >= until:
                    raise StillWorkingError(doing)

    @contextmanager
    def _seated(self) -> Iterator[None]:
        if not self._seats.acquire(blocking=False):
            raise BusyError
        try:
            with self.traffic.serving(busy=False):
                yield
        finally:
            self._seats.release()

    def _work(self) -> None:
        while taken := self._take():
            self._run(*taken)
            self._doing.job = taken = None
            memory.release()
            if self._doing.has_turn:
                self._doing.has_turn = False
                self._long_turn.release()

    def _run(self, key: Hashable, job: _Job, work: Callable[[], Any]) -> None:
        self._doing.job, self._doing.long_from = (key, job), time.thread_time() + _SHORT_JOB_SECONDS
        try:
            answer = work()
            job.size = _size_of(answer)
            job.answer.set_result(answer)
        except _Interruption:
            job.answer.set_exception(BusyError())
        except Exception as error:
            traceback.clear_frames(error.__traceback__)  # They hold all that the work held.
            job.size = _MOST_BYTES
            job.answer.set_exception(error)

    def _take(self) -> tuple[Hashable, _Job, Callable[[], Any]] | None:
        with self._lock:
            self._tidy()
            for key, job in self._jobs.items():
                if work := job.work:
                    job.work = None
                    return key, job, work
            self._workers -= 1
            return None

    def _tidy(self) -> None:
        """Drops the queued jobs that nobody wants, and the oldest answers that are over the budget."""
        excess = sum(job.size for job in self._jobs.values()) - _MOST_BYTES
        for key, job in list(self._jobs.items()):
            if not job.is_wanted and (job.work or (excess > 0 and job.answer.done())):
                excess -= job.size
                del self._jobs[key]

    def _forget(self, key: Hashable, job: _Job) -> None:
        if self._jobs.get(key) is job:
            del self._jobs[key]


def _size_of(value: object) -> int:
    """Roughly how many bytes an answer holds. A long list is judged by a few of its items."""
    if isinstance(value, bytes | str):
        return 64 + len(value)
    if isinstance(value, Struct | Mapping):
        return 64 + sum(map(_size_of, astuple(value) if isinstance(value, Struct) else value.values()))
    if isinstance(value, list | tuple) and value:
        some = [value[place] for place in range(0, len(value), 1 + len(value) // 16)]
        return 64 + len(value) * sum(map(_size_of, some)) // len(some)
    return 64
