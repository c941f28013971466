"""Registers that grow with the history, kept in pages so that a command loads only what it touches."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import cache, lru_cache
from typing import Any, Generic, Protocol, TypeVar, cast
from zlib import crc32

import msgspec

from ledger.entries import decode_hook, encode_hook

Page = TypeVar("Page")

_pack = msgspec.msgpack.Encoder(enc_hook=encode_hook).encode
_write = msgspec.json.Encoder(enc_hook=encode_hook).encode
_BUCKETS = [str(number) for number in range(256)]


def encoded(page: object) -> bytes:
    """A page's bytes: MessagePack, which is quick, or JSON for a page with an integer too large for that."""
    try:
        return _pack(page)
    except OverflowError:
        return _write(page)


def decoded(data: bytes, page_type: Any) -> Any:
    """Reads a page's bytes. Every page is a map, so the first byte tells the two apart. No bytes are an empty page."""
    return _decoder(page_type, is_json=data[:1] in (b"{", b"")).decode(data or b"{}")


@cache
def _decoder(page_type: Any, *, is_json: bool) -> Any:
    """Working out a type costs more than reading a small page of it."""
    return (msgspec.json if is_json else msgspec.msgpack).Decoder(page_type, dec_hook=decode_hook)


class Pages(Protocol):
    """Pages by name: encoded, or as values that nothing changes."""

    def names(self) -> Iterable[str]: ...

    def get(self, name: str) -> "bytes | Copied | None": ...


class Overlay:
    """Pages in memory, in front of others."""

    def __init__(self, front: Mapping[str, bytes], behind: Pages | None = None) -> None:
        self._front = front
        self._behind = behind

    def names(self) -> Iterable[str]:
        return {*self._front, *(self._behind.names() if self._behind else ())}

    def get(self, name: str) -> "bytes | Copied | None":
        if name in self._front:
            return self._front[name]
        return self._behind.get(name) if self._behind else None


class Copied(Protocol):
    """A page as a value that nothing changes. It is encoded only if it is saved."""

    def copy(self) -> Any: ...


class _Kept(dict[Any, Any]):
    def __init__(self, page: Any, copier: Callable[[Any], Any]) -> None:
        super().__init__(copier(page))
        self._copier = copier

    def copy(self) -> Any:
        return self._copier(self)


def as_bytes(page: bytes | Copied) -> bytes:
    """A page's bytes, of which an empty page has none."""
    return page if isinstance(page, bytes) else encoded(page) if page else b""


def as_value(page: bytes | Copied, page_type: Any) -> Any:
    return decoded(page, page_type) if isinstance(page, bytes) else page.copy()


class Store(Protocol):
    """Where a paged map's pages come from."""

    def page_names(self) -> Iterable[str]: ...

    def page(self, name: str) -> bytes | Copied: ...

    def before_change(self, name: str, page: Callable[[], bytes | Copied]) -> None: ...


class PagedMap(dict[str, Page], Generic[Page]):
    """A register in pages.

    `pages[key]` is a page to change, and `pages.peek(key)` one only to read. A new page is empty. A `copier` makes
    a page that shares nothing changeable with another, more quickly than encoding it would.
    """

    def __init__(
        self, name: str, page_type: Any, store: Store, copier: Callable[[Page], Page] | None
    ) -> None:
        self._prefix = f"{name}/"
        self._type = page_type
        self._store = store
        self._copier = copier
        self._loaded: dict[str, Page] = {}
        self._changed: set[str] = set()

    def __missing__(self, key: str) -> Page:
        stored = None if key in self._loaded else self.image(key)
        self._store.before_change(self._prefix + key, lambda: self.image(key) if stored is None else stored)
        self._changed.add(key)
        if stored is not None:
            self._loaded[key] = as_value(stored, self._type)
        page = self[key] = self._loaded[key]
        return page

    def peek(self, key: str) -> Page:
        page = self._loaded.get(key)
        if page is None:
            page = self._loaded[key] = as_value(self.image(key), self._type)
        return page

    def image(self, key: str) -> bytes | Copied:
        """The page as it is now, whatever becomes of it later."""
        if key not in self._changed:
            return self._store.page(self._prefix + key)
        page = self._loaded[key]
        return _Kept(page, self._copier) if self._copier else as_bytes(cast(Copied, page))

    def unload(self, key: str) -> None:
        self.pop(key, None)
        self._loaded.pop(key, None)
        self._changed.discard(key)

    def all_keys(self) -> list[str]:
        stored = (name for name in self._store.page_names() if name.startswith(self._prefix))
        return sorted({*self._changed, *(name.removeprefix(self._prefix) for name in stored)})

    def changed_names(self) -> Iterator[str]:
        return (self._prefix + key for key in self._changed)

    def encoded(self) -> dict[str, bytes]:
        return dict(self.each_page())

    def each_page(self) -> Iterator[tuple[str, bytes]]:
        return ((self._prefix + key, as_bytes(cast(Copied, self._loaded[key]))) for key in self._changed)


@cache
def month_key(day: date) -> str:
    return day.isoformat()[:7]


@cache
def quarter_key(day: date) -> str:
    return f"{day.year}-{(day.month + 2) // 3}"


@lru_cache(maxsize=1024)
def quarter_keys(first: date, last: date) -> list[str]:
    numbers = range(first.year * 4 + (first.month - 1) // 3, last.year * 4 + (last.month + 2) // 3)
    return [f"{number // 4}-{number % 4 + 1}" for number in numbers]


def bucket(text: str) -> str:
    return _BUCKETS[crc32(text.encode()) & 255]
