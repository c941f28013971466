"""Pages of state in a SQLite file beside the ledger, each found by the hash of its content."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from hashlib import sha256
from pathlib import Path

import msgspec
import zstandard
from msgspec import Struct

from ledger.errors import LedgerError
from ledger.files import sqlite_uri

# Raise it whenever the engine's records change shape or meaning: older caches are then rebuilt.
CACHE_VERSION = 25
_BATCH_BYTES = 8 << 20
_MAX_PAGE_BYTES = 1 << 30

EncodedPages = Mapping[str, bytes] | Iterable[tuple[str, bytes]]
"""By name. Given one at a time, they never have to be in memory all at once."""


class BadCacheError(LedgerError):
    """A page is missing or damaged, or what it gives disagrees with a seal."""


class Head(Struct, frozen=True):
    """The state at `position`, for the log whose root is `root` there. `pages` maps names to hashes."""

    version: int
    position: int
    root: bytes
    pages: dict[str, str]


class PageStore:
    """The cache's file. With no path, or where the file cannot be written, pages are kept in memory."""

    def __init__(self, path: Path | None, *, writable: bool) -> None:
        self._path = path
        self._writable = writable and path is not None
        self._lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._unsaved: dict[str, bytes] = {}
        self._unsaved_head: Head | None = None

    def head(self) -> Head | None:
        return self._unsaved_head or self._stored_head()

    def page(self, digest: str) -> bytes:
        data = self._unsaved.get(digest) or self._select("SELECT data FROM pages WHERE digest = ?", digest)
        page = _unpacked(data, digest)
        if page is None:
            raise BadCacheError("the cache is damaged")
        return page

    def save(self, base: Head | None, pages: EncodedPages, position: int, root: bytes) -> Head:
        """Stores the state that is `base` with `pages` replaced."""
        names, fresh = dict(base.pages) if base else {}, {}
        for name, digest, compressed in _packed(pages, set(names.values())):
            if digest:
                names[name] = digest
            else:
                names.pop(name, None)
            if compressed:
                fresh[digest] = compressed
        head = Head(CACHE_VERSION, position, root, names)
        with self._lock:
            if self._unsaved_head or not self._write(base, head, fresh):
                kept = set(names.values())
                self._unsaved = {d: data for d, data in (self._unsaved | fresh).items() if d in kept}
                self._unsaved_head = head
        return head

    def forget_unsaved(self) -> None:
        self._unsaved, self._unsaved_head = {}, None

    def discard(self) -> None:
        from ledger.stores.file_kinds import may_give_way_to_a_cache

        with self._lock:
            self.close()
            self.forget_unsaved()
            if self._path and self._writable:
                with suppress(OSError):
                    if may_give_way_to_a_cache(self._path):
                        self._path.unlink(missing_ok=True)
                        return
            self._path, self._writable = None, False

    def close(self) -> None:
        with self._lock:
            if self._connection:
                self._connection.close()
            self._connection = None

    def _stored_head(self) -> Head | None:
        with self._lock:
            self.close()  # Another process may have replaced the file.
            digest = self._select("SELECT digest FROM head")
            data = _unpacked(self._select("SELECT data FROM head WHERE digest = ?", digest), digest)
        with suppress(msgspec.DecodeError):
            if data and (head := msgspec.json.decode(data, type=Head)).version == CACHE_VERSION:
                return head
        return None

    def _select(self, sql: str, *parameters: object) -> object:
        with self._lock, suppress(sqlite3.Error, UnicodeError, OSError):
            if self._path and self._path.is_file():
                self._connection = self._connection or self._connect("rw" if self._writable else "ro")
                rows = self._connection.execute(sql, parameters).fetchall()
                return rows[0][0] if rows else None
        return None

    def _connect(self, mode: str) -> sqlite3.Connection:
        assert self._path is not None
        uri = sqlite_uri(self._path, f"mode={mode}")
        return sqlite3.connect(uri, uri=True, timeout=30, isolation_level=None, check_same_thread=False)

    def _write(self, base: Head | None, head: Head, fresh: Mapping[str, bytes]) -> bool:
        if not self._writable or self._path is None:
            return False
        if base is None and self._stored_head() is None:
            self.discard()  # Whatever lies there is of no use.
        try:
            if self._path is None:
                return False
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with closing(self._connect("rwc")) as connection:
                return _replace_head(connection, head, fresh)
        except (sqlite3.Error, OSError):
            return False


def _replace_head(db: sqlite3.Connection, head: Head, fresh: Mapping[str, bytes]) -> bool:
    db.execute("PRAGMA synchronous = OFF")  # A torn file fails its hashes, and is rebuilt.
    db.execute("BEGIN IMMEDIATE")
    db.execute("CREATE TABLE IF NOT EXISTS head (digest TEXT, data BLOB)")
    db.execute("CREATE TABLE IF NOT EXISTS pages (digest TEXT PRIMARY KEY, data BLOB)")
    stored = {digest for (digest,) in db.execute("SELECT digest FROM pages")}
    wanted = set(head.pages.values())
    if not wanted <= stored | fresh.keys():
        return False  # Another writer has dropped pages that this state still needs.
    db.executemany("DELETE FROM pages WHERE digest = ?", [(digest,) for digest in stored - wanted])
    db.executemany("INSERT OR REPLACE INTO pages VALUES (?, ?)", fresh.items())
    encoded = msgspec.json.encode(head)
    db.execute("DELETE FROM head")
    db.execute("INSERT INTO head VALUES (?, ?)", (_digest(encoded), zstandard.compress(encoded, 1)))
    db.execute("COMMIT")
    return True


def _packed(pages: EncodedPages, stored: set[str]) -> Iterator[tuple[str, str, bytes]]:
    """Each page's name, its hash unless it is empty, and its compressed bytes if they are new."""

    def pack(page: tuple[str, bytes]) -> tuple[str, str, bytes]:
        name, data = page
        digest = _digest(data) if data else ""
        is_new = bool(digest) and digest not in stored
        # The compressor's own result keeps a buffer as large as the page.
        return name, digest, bytes(memoryview(zstandard.compress(data, 1))) if is_new else b""

    with ExitStack() as stack:
        batch, size, pool = [], 0, None
        for page in pages.items() if isinstance(pages, Mapping) else pages:
            batch.append(page)
            size += len(page[1])
            if size >= _BATCH_BYTES:
                from concurrent.futures import ThreadPoolExecutor

                # Neither hashing nor compressing holds the interpreter's lock.
                pool = pool or stack.enter_context(ThreadPoolExecutor(2))
                yield from pool.map(pack, batch)
                batch, size = [], 0
        yield from map(pack, batch)


def _digest(page: bytes) -> str:
    return sha256(page).hexdigest()[:32]


def _unpacked(data: object, digest: object) -> bytes | None:
    with suppress(zstandard.ZstdError):
        if isinstance(data, bytes) and 0 <= zstandard.frame_content_size(data) <= _MAX_PAGE_BYTES:
            page = zstandard.decompress(data)
            return page if _digest(page) == digest else None
    return None


class CachedPages:
    """One head's pages, as the engine reads them."""

    def __init__(self, store: PageStore, head: Head) -> None:
        self.head = head
        self._store = store

    def names(self) -> Iterable[str]:
        return self.head.pages

    def get(self, name: str) -> bytes | None:
        digest = self.head.pages.get(name)
        return self._store.page(digest) if digest else None
