"""The state at the end of the log: from the cache where it fits, folded from the events where it does not."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256
from pathlib import Path
from typing import TypeVar

from ledger.entries import Entry
from ledger.errors import DamagedLedgerError
from ledger.events import DayClosed, HistoryRectified
from ledger.log import Log
from ledger.messages import msg
from ledger.numbers import to_scaled
from projections.cache.journal import Journal
from projections.cache.pages import BadCacheError, CachedPages, EncodedPages, Head, PageStore
from projections.cache.progress import Progress, reported
from projections.cache.snapshot_plan import last_closed_day
from projections.engine.loop.fold import fold
from projections.engine.state.source import Source, WatchedSource
from projections.engine.state.state import State
from projections.rules.arithmetic import AMOUNT_DECIMALS

Result = TypeVar("Result")
_ATTEMPTS = 20
_LONG_REPLAY = 500  # events


class History:
    """A log with its cache. It brings the cache up to date, and rebuilds one that fails a check."""

    def __init__(
        self,
        log: Log,
        progress: Progress | None = None,
        *,
        read_only: bool = False,
        on_fetch: Callable[[], None] | None = None,
    ) -> None:
        self.log = log
        self.fetch = WatchedSource(log, on_fetch) if on_fetch else Source(log)
        self.progress = progress
        self._store = PageStore(cache_path(log), writable=not read_only and may_write_cache(log))
        self._lock = threading.RLock()

    def close(self) -> None:
        self._store.close()

    def using_state(self, work: Callable[[State], Result]) -> Result:
        """Gives `work` a state of its own. If the cache fails it, `work` is run again on a better one."""
        for _ in range(_ATTEMPTS):
            head = self._store.head()
            try:
                with self.log.steady():
                    state = self._current(head)
                    head = self._head_of(state)
                    return work(state)
            except BadCacheError:
                self._store.forget_unsaved()
                if self._store.head() in (head, None):  # Otherwise a writer has only moved on.
                    self._store.discard()
        raise BadCacheError(msg("the cache keeps changing while it is read. Run the command again"))

    def replayed(self, position: int, latest: State | None = None) -> State:
        """The state at an earlier position: from the nearest snapshot of the `latest` state, or else from the start."""
        state = latest.at_or_before(position) if latest else State(self.fetch)
        if latest:
            state.plan = None
        # A snapshot comes with the whole journal and every intervention, and the empty state with none.
        entries = self._entries(state.core.position, position)
        if state.core.position:
            # As with the latest state, it is the last seal that shows whether the cache is good.
            since = list(entries)
            seals = (entry.position for entry in since if entry.event.__class__ is DayClosed)
            fold(state, since, trusted_through=max(seals, default=1) - 1)
        else:
            from projections.oversight.projector import observed

            fold(state, observed(state, entries, self.log), Journal(state).note)
        return state

    def save(self, state: State, pages: EncodedPages, position: int) -> Head:
        """Stores a state in the cache. `pages` is `state.encoded()`, taken at `position`, which the log has reached."""
        return self._store.save(self._head_of(state), pages, position, self.log.tree(position).root())

    def require_last_seal(self, state: State) -> None:
        """Checks that a cached state gives the figures that were last published, before anything builds on it."""
        if state.core.last_closed is None:
            return
        seal = self.fetch(state.day_record(state.core.last_closed).seal or 1)
        if not isinstance(seal, DayClosed) or seal.date != state.core.last_closed:
            raise BadCacheError("the cache has lost the last seal")
        if state.core.rectified_at:
            seal = self.fetch(state.core.rectified_at)
            if not isinstance(seal, HistoryRectified):
                raise BadCacheError("the cache has lost the last rectification")
        values, running = state.tables.market_values(list(seal.members), state.prices.last), {}
        for name, index in state.core.indices.items():
            if index.running and (view := state.view_of(name)).list_id in values:
                running[name] = index.bases, index.market_value, values[view.list_id][view.slot]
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
            from projections.oversight.projector import observed

            with self._lock:
                state = State(self.fetch, CachedPages(self._store, head) if head else None)
                if size - state.core.position > _LONG_REPLAY:
                    state.expect_closes_through(last_closed_day(self.log, size))
                try:
                    entries = observed(state, self._entries(state.core.position, size), self.log)
                    fold(state, entries, Journal(state).note)
                except DamagedLedgerError as error:
                    if head is None:
                        raise
                    raise BadCacheError(msg("the cache, or else the log, is damaged")) from error
                head = self.save(state, state.each_page(), size)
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


def may_write_cache(log: Log) -> bool:
    """Whether the cache may be written.

    It goes by the permission bits, so that a read-only copy stays untouched even for the superuser.
    """
    path = log.store.path
    if path is None:
        return True
    # On Windows, a folder's read-only attribute forbids nothing. It marks a customised one, such as Documents.
    places = [path] if sys.platform == "win32" else [path, path.parent]
    return all(place.stat().st_mode & 0o222 for place in places)
