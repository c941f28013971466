"""Registers that grow with the history, kept in pages so that a command loads only what it touches."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import cache, lru_cache
from typing import Any, Generic, Protocol, TypeVar, cast
from zlib import crc32

from ledger.codec import from_json, to_json

Page = TypeVar("Page")


class Pages(Protocol):
    """Encoded pages by name."""

    def names(self) -> Iterable[str]: ...

    def get(self, name: str) -> bytes | None: ...


class Overlay:
    """Pages in memory, in front of others."""

    def __init__(self, front: Mapping[str, bytes], behind: Pages | None = None) -> None:
        self._front = front
        self._behind = behind

    def names(self) -> Iterable[str]:
        return {*self._front, *(self._behind.names() if self._behind else ())}

    def get(self, name: str) -> bytes | None:
        if name in self._front:
            return self._front[name]
        return self._behind.get(name) if self._behind else None


class Shelf(dict[str, Page], Generic[Page]):
    """`shelf[key]` is a page to change, and `shelf.peek(key)` one only to read. A new page is empty.

    `before_change` is given a page's name, and a way to get its bytes, before it is first handed out to be changed.
    """

    def __init__(
        self,
        name: str,
        page_type: Any,
        pages: Pages,
        before_change: Callable[[str, Callable[[], bytes]], None],
    ) -> None:
        self._prefix = f"{name}/"
        self._type = page_type
        self._pages = pages
        self._before_change = before_change
        self._loaded: dict[str, Page] = {}
        self._changed: set[str] = set()

    def __missing__(self, key: str) -> Page:
        stored = None if key in self._loaded else self.bytes_of(key)
        self._before_change(self._prefix + key, lambda: self.bytes_of(key) if stored is None else stored)
        self._changed.add(key)
        page = self[key] = self._loaded[key] if stored is None else self._load(key, stored)
        return page

    def peek(self, key: str) -> Page:
        page = self._loaded.get(key)
        return self._load(key, self._pages.get(self._prefix + key)) if page is None else page

    def _load(self, key: str, data: bytes | None) -> Page:
        page = self._loaded[key] = cast(Page, from_json(data, self._type) if data else {})
        return page

    def bytes_of(self, key: str) -> bytes:
        """An empty page is no bytes. JSON, because it holds integers of any size."""
        if key not in self._changed:
            return self._pages.get(self._prefix + key) or b""
        return to_json(page) if (page := self._loaded[key]) else b""

    def unload(self, key: str) -> None:
        self.pop(key, None)
        self._loaded.pop(key, None)
        self._changed.discard(key)

    def all_keys(self) -> list[str]:
        stored = (name for name in self._pages.names() if name.startswith(self._prefix))
        return sorted({*self._changed, *(name.removeprefix(self._prefix) for name in stored)})

    def encoded(self) -> dict[str, bytes]:
        return dict(self.each_page())

    def each_page(self) -> Iterator[tuple[str, bytes]]:
        return ((self._prefix + key, self.bytes_of(key)) for key in self._changed)


_BUCKETS = [str(number) for number in range(256)]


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
