"""How long work reports its progress."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much is done and how much there is."""


def reported(items: Iterable[Item], progress: Progress | None, label: str, total: int) -> Iterable[Item]:
    if progress is None:
        return items
    remaining, stride = iter(items), max(total // 200, 1)

    def stretches() -> Iterator[Iterable[Item]]:
        for done in range(0, total, stride):
            progress(label, done, total)
            yield islice(remaining, stride)
        yield remaining
        progress(label, total, total)

    return chain.from_iterable(stretches())


def reported_pages(
    pages: Iterable[list[Item]], progress: Progress | None, label: str, total: int
) -> Iterator[list[Item]]:
    """Yields the pages, and reports progress after each. `total` counts the items."""
    done, report = 0, progress or (lambda *_: None)
    report(label, done, total)
    for page in pages:
        yield page
        report(label, done := done + len(page), total)
