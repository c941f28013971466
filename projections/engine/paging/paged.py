"""State that is loaded a page at a time, and can be taken back to a snapshot.

A page is copied before its first change after a snapshot. So going back costs as much as what has changed since.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property, partial
from typing import Any, cast
from weakref import proxy

from msgspec.structs import replace

from projections.engine.paging.paged_map import (
    Copied,
    Overlay,
    Page,
    PagedMap,
    Pages,
    as_bytes,
    as_value,
    encoded,
)
from projections.engine.paging.snapshots import Plan, Snapshot, Snapshots, Thinning

_SNAPSHOTS = "marks"
# A page, or the name under which it lies unread among those that the state was loaded from.
_Held = bytes | Copied | str


def _image_page(number: int) -> str:
    return f"image/{number}"


class Paged:
    """A state in pages. Besides its paged maps, a subclass has whole pages: small ones that change every day."""

    WHOLE_PAGES: tuple[str, ...] = ()

    def __init__(self, pages: Pages | None, *, is_copy: bool = False) -> None:
        # Copies come by the thousand, so no cycle may keep one. Freeing the ledger's own would only delay the exit.
        self._store = proxy(self) if is_copy else self
        self.pages: Pages = pages or Overlay({})
        self.plan: Plan | None = Thinning()
        """None for a state that is never taken back."""
        self._written: dict[str, _Held] = {}
        self._paged_maps: dict[str, PagedMap[Any]] = {}
        self._rewound: set[str] = set()
        self._published: set[str] = set()

    def paged_map(
        self,
        name: str,
        page_type: type[Page],
        *,
        sealed: bool = False,
        published: bool = False,
        copier: Callable[[Page], Page] | None = None,
    ) -> PagedMap[Page]:
        """A register that is saved and loaded with the state.

        A `sealed` one tells what happened in the log, so hindsight leaves it as it is. A `published` one is
        not even taken back for an earlier position: its readers go by the positions or days in it.
        """
        if name not in self._paged_maps:
            self._paged_maps[name] = PagedMap(name, page_type, self._store, copier)
            if published:
                self._published.add(name)
            if not (sealed or published):
                self._rewound.add(name)
        return self._paged_maps[name]

    def encoded(self) -> dict[str, bytes]:
        """Every page that may have changed since this state was loaded."""
        return dict(self.each_page())

    def each_page(self) -> Iterator[tuple[str, bytes]]:
        """The pages that `encoded` gives, encoded one at a time."""
        pages = self._unmapped_pages()
        yield from ((name, as_bytes(page)) for name, page in pages.items())
        given = set(pages)
        for paged_map in self._paged_maps.values():
            for name, data in paged_map.each_page():
                given.add(name)
                yield name, data
        yield from ((name, as_bytes(self.page(name))) for name in self._written if name not in given)

    def _unmapped_pages(self) -> dict[str, bytes | Copied]:
        pages = self._whole_pages()
        if "_snapshots" in self.__dict__:
            pages[_SNAPSHOTS] = encoded(self._snapshots)
        return pages

    def _lent_pages(self) -> Pages:
        """The pages as they are, each copied only when it is asked for. They are good until this state changes."""
        return _Lent(self, self._unmapped_pages(), self._paged_maps)

    def _whole_pages(self) -> dict[str, bytes | Copied]:
        """The whole pages that are loaded."""
        raise NotImplementedError

    def _load_whole_pages(self) -> None:
        raise NotImplementedError

    def _whole_page(self, name: str, page_type: Any) -> Any:
        return as_value(self.page(name), page_type)

    def page_names(self) -> Iterable[str]:
        return {*self._written, *self.pages.names()}

    def page(self, name: str) -> bytes | Copied:
        held = self._held(name)
        return self.pages.get(held) or b"" if isinstance(held, str) else held

    def _held(self, name: str) -> _Held:
        return self._written.get(name, name)

    @cached_property
    def _snapshots(self) -> Snapshots:
        return cast(Snapshots, self._whole_page(_SNAPSHOTS, Snapshots))

    def _snapshot_if_wanted(self, day: date, next_day: date, position: int, *, as_published: bool) -> None:
        if self.plan is None:
            return
        laid = self._snapshots.laid
        last = next((snapshot.day for snapshot in reversed(laid) if not snapshot.superseded_at), None)
        wanted = last != day and self.plan.wants(last, day, next_day)
        if wanted or (laid and day.month != next_day.month):
            self._thin_out(self.plan, day)
        if not wanted:
            return
        laid.append(Snapshot(day, position, as_published))
        whole = self._whole_pages()
        for name in self.WHOLE_PAGES:
            self._add_image(name, whole.get(name) or self.page(name))
        for paged_map in self._paged_maps.values():
            paged_map.clear()  # The pages stay loaded, and are copied when they are next handed out.

    def before_change(self, name: str, page: Callable[[], _Held]) -> None:
        laid = self._snapshots.laid
        if laid and name not in laid[-1].images and name.partition("/")[0] not in self._published:
            self._add_image(name, page())

    def _add_image(self, name: str, data: _Held) -> None:
        snapshots = self._snapshots
        snapshots.images_made += 1
        snapshots.laid[-1].images[name] = snapshots.images_made
        self._written[_image_page(snapshots.images_made)] = data

    def _thin_out(self, plan: Plan, today: date) -> None:
        """Drops the snapshots that the plan does not keep.

        Hindsight needs the snapshots that stand, and an earlier position those that are as published.
        """
        kept: list[Snapshot] = []
        standing, published = None, None
        for snapshot in self._snapshots.laid:
            if (not snapshot.superseded_at and plan.keeps(standing, snapshot.day, today)) or (
                snapshot.as_published and plan.keeps(published, snapshot.day, today)
            ):
                kept.append(snapshot)
                standing = standing if snapshot.superseded_at else snapshot.day
                published = snapshot.day if snapshot.as_published else published
                continue
            for name, number in snapshot.images.items():
                if not kept or kept[-1].images.setdefault(name, number) != number:
                    self._written[_image_page(number)] = b""
        self._snapshots.laid[:] = kept

    def _images_from(self, place: int) -> dict[str, int]:
        """Each page that has changed since the snapshot at `place`, with its image of that time."""
        images: dict[str, int] = {}
        for snapshot in reversed(self._snapshots.laid[place:]):
            images |= snapshot.images
        return images

    def rewind(self, before: date, position: int) -> None:
        """Goes back to the last standing snapshot before a day, or else to nothing. `position` is that of the cause.

        Stored pages only change their names. Reading all of them would take as much memory as the state itself.
        """
        laid = self._snapshots.laid
        place = max((n for n, m in enumerate(laid) if m.day < before and not m.superseded_at), default=None)
        pages: Mapping[str, _Held]
        if place is None:
            shelved = (f"{name}/{key}" for name in self._rewound for key in self._paged_maps[name].all_keys())
            pages = dict.fromkeys((*self.WHOLE_PAGES, *shelved), b"")
        else:
            pages = {
                name: self._held(_image_page(number))
                for name, number in self._images_from(place).items()
                if name in self.WHOLE_PAGES or name.partition("/")[0] in self._rewound
            }
        for snapshot in laid[0 if place is None else place + 1 :]:
            snapshot.superseded_at = snapshot.superseded_at or position
        if self.plan and self.plan.went_back(before):
            self._thin_out(self.plan, before)
        changed = {name for paged_map in self._paged_maps.values() for name in paged_map.changed_names()}
        for name, data in pages.items():
            map_name, _, key = name.partition("/")
            if (paged_map := self._paged_maps.get(map_name)) is not None:
                present = partial(paged_map.image, key) if name in changed else partial(self._held, name)
                self.before_change(name, present)
                paged_map.unload(key)
            self._written[name] = data
        self._load_whole_pages()

    def _pages_by(self, position: int) -> Pages | None:
        """The pages as they were at the last snapshot that the log had reached by `position`."""
        laid = self._snapshots.laid
        place = max(
            (n for n, m in enumerate(laid) if m.as_published and m.position <= position), default=None
        )
        if place is None:
            return None
        then = laid[place].position
        earlier = [
            replace(m, superseded_at=m.superseded_at * (m.superseded_at < then)) for m in laid[: place + 1]
        ]
        earlier[-1].images = {name: earlier[-1].images[name] for name in self.WHOLE_PAGES}
        snapshots = {_SNAPSHOTS: encoded(Snapshots(earlier, self._snapshots.images_made))}
        now = Overlay(self.encoded(), self.pages)
        return Overlay(snapshots, _Earlier(now, self._images_from(place)))


class _Lent:
    def __init__(
        self, owner: Paged, unmapped: Mapping[str, bytes | Copied], paged_maps: Mapping[str, PagedMap[Any]]
    ) -> None:
        self._owner, self._unmapped, self._paged_maps = owner, unmapped, paged_maps

    def names(self) -> Iterable[str]:
        changed = (name for paged_map in self._paged_maps.values() for name in paged_map.changed_names())
        return {*self._unmapped, *changed, *self._owner.page_names()}

    def get(self, name: str) -> bytes | Copied:
        map_name, _, key = name.partition("/")
        if map_name in self._paged_maps:
            return self._paged_maps[map_name].image(key)
        return self._unmapped[name] if name in self._unmapped else self._owner.page(name)


class _Earlier:
    """Pages with their images in their place."""

    def __init__(self, pages: Pages, images: dict[str, int]) -> None:
        self._pages, self._images = pages, images

    def names(self) -> Iterable[str]:
        return {*self._pages.names(), *self._images}

    def get(self, name: str) -> bytes | Copied | None:
        return self._pages.get(_image_page(self._images[name]) if name in self._images else name)
