"""The state at the end of the log: from the cache where it fits, folded from the events where it does not."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from hashlib import sha256
from pathlib import Path
from typing import TypeVar

from ledger.entries import Entry
from ledger.errors import DamagedLedgerError
from ledger.events import AnyEvent, DayClosed
from ledger.log import Log
from ledger.numbers import to_scaled
from projections.cache.journal import Journal
from projections.cache.pages import BadCacheError, CachedPages, Head, PageStore
from projections.engine.loop.fold import fold
from projections.engine.state.state import State
from projections.progress import Progress, reported
from projections.rules.arithmetic import AMOUNT_DECIMALS
from projections.rules.views import view_of

Result = TypeVar("Result")
_ATTEMPTS = 20


class History:
    def __init__(self, log: Log, progress: Progress | None = None, *, read_only: bool = False) -> None:
        self.log = log
        self.progress = progress
        self._store = PageStore(cache_path(log), writable=not read_only and _may_write_beside(log))
        self._lock = threading.RLock()

    def close(self) -> None:
        self._store.close()

    def fetch(self, position: int) -> AnyEvent:
        return self.log.entry(position).event

    def using_state(self, work: Callable[[State], Result]) -> Result:
        """Gives `work` a state of its own. If the cache fails it, `work` is run again on a better one."""
        for _ in range(_ATTEMPTS):
            head = self._store.head()
            try:
                state = self._current(head)
                head = self._head_of(state)
                return work(state)
            except BadCacheError:
                self._store.forget_unsaved()
                if self._store.head() in (head, None):  # Otherwise a writer has only moved on.
                    self._store.discard()
        raise BadCacheError("the cache keeps changing while it is read. Run the command again")

    def replayed(self, position: int) -> State:
        """The state at an earlier position, which no cache holds."""
        state = State(self.fetch)
        fold(state, self._entries(0, position), Journal(state).note)
        return state

    def save(self, state: State, pages: Mapping[str, bytes], position: int) -> Head:
        """`pages` is `state.encoded()`, taken at `position`, which the log has reached."""
        return self._store.save(self._head_of(state), pages, position, self.log.tree(position).root())

    def require_last_seal(self, state: State) -> None:
        """Before building on a cached state: does it give the figures that were last published?"""
        if state.core.last_closed is None:
            return
        seal = self.fetch(state.day_file(state.core.last_closed).seal or 1)
        if not isinstance(seal, DayClosed) or seal.date != state.core.last_closed:
            raise BadCacheError("the cache has lost the last seal")
        values = {members: state.tables[members].market_values(state.prices.last) for members in seal.members}
        running = {
            name: (index.bases, index.market_value, values[view_of(name).members][view_of(name).slot])
            for name, index in state.core.indices.items()
            if index.running and view_of(name).members in values
        }
        sealed = {
            figures.index: (figures.bases, *[to_scaled(figures.market_value, AMOUNT_DECIMALS)] * 2)
            for figures in seal.figures
        }
        if running != sealed or any(state.tables[m].digest() != digest for m, digest in seal.members.items()):
            raise BadCacheError("the cache does not give the last seal")

    def _current(self, head: Head | None) -> State:
        size = self.log.size()
        if head and not (head.position <= size and self.log.tree(head.position).root() == head.root):
            head = None  # It is of another ledger, or of a later copy of this one.
        if head is None or head.position < size:
            with self._lock:
                state = State(self.fetch, CachedPages(self._store, head) if head else None)
                try:
                    fold(state, self._entries(state.core.position, size), Journal(state).note)
                except DamagedLedgerError as error:
                    if head is None:
                        raise
                    raise BadCacheError("the cache, or else the log, is damaged") from error
                head = self.save(state, state.encoded(), size)
        return State(self.fetch, CachedPages(self._store, head))

    def _entries(self, after: int, last: int) -> Iterable[Entry]:
        entries: Iterator[Entry] = self.log.audited(last, self.log.tree(after))
        return reported(entries, self.progress, "Replaying events", last - after)

    @staticmethod
    def _head_of(state: State) -> Head | None:
        return state.pages.head if isinstance(state.pages, CachedPages) else None


def cache_path(log: Log) -> Path | None:
    if log.store.path:
        return log.store.path.with_name(log.store.path.name + ".cache")
    name = sha256(f"{log.identity.ledger_id} {log.store.name}".encode()).hexdigest()[:32]
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except RuntimeError:  # No home folder.
        return None
    return folder.absolute() / "index-ledger" / f"{name}.cache"


def _may_write_beside(log: Log) -> bool:
    """By the permission bits, so that a read-only copy stays untouched even for the superuser."""
    path = log.store.path
    return path is None or all(place.stat().st_mode & 0o222 for place in (path, path.parent))
