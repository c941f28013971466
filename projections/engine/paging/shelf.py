"""Registers that grow with the history, kept in pages so that a command loads only what it touches."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from functools import cache
from typing import Any, Generic, Protocol, TypeVar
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
    """`shelf[key]` is a page to read or change: decoded on first use, or new and empty."""

    def __init__(self, name: str, page_type: Any, pages: Pages, empty: Callable[[], Page]) -> None:
        self._prefix = f"{name}/"
        self._type = page_type
        self._pages = pages
        self._empty = empty

    def __missing__(self, key: str) -> Page:
        data = self._pages.get(self._prefix + key)
        page = self[key] = from_json(data, self._type) if data else self._empty()
        return page

    def all_keys(self) -> list[str]:
        stored = (name for name in self._pages.names() if name.startswith(self._prefix))
        return sorted({*self, *(name.removeprefix(self._prefix) for name in stored)})

    def encoded(self) -> dict[str, bytes]:
        """The pages in use. An empty page is no bytes. JSON, because it holds integers of any size."""
        return {self._prefix + key: to_json(page) if page else b"" for key, page in self.items()}


_BUCKETS = [str(number) for number in range(256)]


@cache
def month_key(day: date) -> str:
    return day.isoformat()[:7]


def bucket(text: str) -> str:
    return _BUCKETS[crc32(text.encode()) & 255]
