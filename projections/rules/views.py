"""An index as a view of a list of members: a sub-index holds a part of its parent's list, any other all of its own."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ledger.events import IndexDefined, Size
from projections.rules.sectors import GROUPS, SECTORS, sectors_in_group

TOPIX = "topix"
SIZES: tuple[Size | None, ...] = (None, "core30", "large70", "mid400", "small", "small500", "micro")
SMALL, SMALL500, MICRO = range(4, 7)
GROWTH_ONLY, BOTH_STYLES, VALUE_ONLY = range(3)
WHOLE, VALUE, GROWTH = range(3)
STYLES: tuple[Literal["value", "growth"] | None, ...] = (None, "value", "growth")

Cell = tuple[int, str | None]
"""A size and a sector. A view holds all of a cell or none of it, so a list is valued once, by cell."""


class Cut(NamedTuple):
    """What a sub-index takes of its parent. With no sizes it takes any, and so with no sectors."""

    parent: str
    size: tuple[Size, ...] | None = None
    sector: tuple[str, ...] | None = None
    part: int = WHOLE


_TOP_500: tuple[Size, ...] = ("core30", "large70", "mid400")
_STYLE_PARENTS: dict[str, tuple[Size, ...] | None] = {
    "topix": None,
    "topix-500": _TOP_500,
    "topix-core30": ("core30",),
    "topix-large70": ("large70",),
    "topix-mid400": ("mid400",),
    "topix-small": ("small",),
}
# Style 2020 II.5(1)d; Style 2023 II.3(1)d to g. No indices row has to state these.
_BUILT_IN = {
    parent + suffix: Cut(TOPIX, sizes, None, part)
    for parent, sizes in _STYLE_PARENTS.items()
    for part, suffix in enumerate(("", "-value", "-growth"))
}
TOPIX_FAMILY = tuple(_BUILT_IN)

# Older ledgers may use these ids for lists of their own, so a ledger records the cut in the indices row.
_FURTHER: dict[str, tuple[str, Cut]] = {
    "topix-100": ("TOPIX 100", Cut(TOPIX, ("core30", "large70"))),
    "topix-1000": ("TOPIX 1000", Cut(TOPIX, (*_TOP_500, "small500"))),
    "topix-small500": ("TOPIX Small500", Cut(TOPIX, ("small500",))),
    "topix-micro": ("TOPIX Micro Cap", Cut(TOPIX, ("micro",))),
    **{
        f"topix-{name}": (f"TOPIX {sector.english}", Cut(TOPIX, None, (name,)))
        for name, sector in SECTORS.items()
    },
    **{
        f"topix-17-{name}": (f"TOPIX-17 {english}", Cut(TOPIX, None, sectors_in_group(number)))
        for number, (name, (_, english)) in enumerate(GROUPS.items(), 1)
    },
}
KNOWN_CUTS = {index: cut for index, (_, cut) in _FURTHER.items()}
"""The exchange's further sub-indices of TOPIX."""


def broad_size(size: Size | None) -> Size | None:
    """One of the four sizes of the Style guidebooks, in which `small500` and `micro` are both `small`."""
    return "small" if size in ("small500", "micro") else size


def size_after(old: Size | None, stated: Size | None) -> Size | None:
    """A member's size once a row has stated one. `small` does not contradict either of its parts."""
    return old if stated in (None, broad_size(old)) else stated


def is_of_kind(row: IndexDefined | Cut, size: Size | None, sector: str | None) -> bool:
    """Whether an issue is of the sizes and sectors that an indices row names. A column left empty takes any."""
    sizes = row.size or ()
    has_all_small = "small" in sizes or ("small500" in sizes and "micro" in sizes)
    in_sizes = not sizes or size in sizes or (has_all_small and broad_size(size) == "small")
    return in_sizes and (not row.sector or sector in row.sector)


def cut_of(row: IndexDefined) -> Cut | None:
    """What a row cuts from its parent, if it is a sub-index. An index that rebalances has a list of its own."""
    is_sub_index = row.parent and not row.rebalance
    return Cut(row.parent, row.size, row.sector) if row.parent and is_sub_index else None


def with_cut(row: IndexDefined, cut: Cut) -> IndexDefined:
    return replace(row, parent=cut.parent, sector=cut.sector, size=cut.size)


class IndexShares(Struct, frozen=True, array_like=True, gc=False):
    """What a member contributes to its list. `size` indexes SIZES."""

    size: int
    style: int
    shares: int
    value_shares: int
    sector: str | None = None

    @property
    def kind(self) -> tuple[int, int, str | None]:
        """All that decides which views hold it."""
        return self.size, self.style, self.sector


class View(Struct, frozen=True):
    """The part of a list that one index holds. `slot` is its place among the list's views."""

    list_id: str
    sizes: tuple[int, ...] = tuple(range(len(SIZES)))
    sectors: frozenset[str] | None = None
    part: int = WHOLE
    slot: int = 0

    @property
    def reads_size(self) -> bool:
        return 0 not in self.sizes

    def covers(self, size: int, sector: str | None) -> bool:
        return size in self.sizes and (self.sectors is None or sector in self.sectors)

    def takes_style(self, style: int) -> bool:
        return self.part == WHOLE or style != (GROWTH_ONLY if self.part == VALUE else VALUE_ONLY)

    def holds(self, held: IndexShares | None) -> bool:
        return held is not None and self.covers(held.size, held.sector) and self.takes_style(held.style)

    def shares(self, held: IndexShares | None) -> int:
        if held is None or not self.covers(held.size, held.sector):
            return 0
        return (held.shares, held.value_shares, held.shares - held.value_shares)[self.part]

    def change(self, before: IndexShares | None, after: IndexShares | None) -> int | None:
        """The change in a member's shares. None if it does not show here: nor does the member join or leave."""
        shares = self.shares(after) - self.shares(before)
        return shares if shares or self.holds(before) != self.holds(after) else None

    def cannot_place(self, size: Size | None, sector: str | None) -> str | None:
        """What would have to be known of a member to tell whether this view holds it."""
        splits_small = (SMALL500 in self.sizes) != (MICRO in self.sizes)
        if size is None and self.reads_size:
            return "size"
        if size == "small" and splits_small:
            return "finer size (small500 or micro)"
        return "sector" if sector is None and self.sectors is not None else None

    def narrowed(self, cut: Cut, slot: int) -> "View":
        of_size, sectors = cut._replace(sector=None), self.sectors
        if cut.sector:
            sectors = frozenset(cut.sector) if sectors is None else sectors.intersection(cut.sector)
        sizes = tuple(size for size in self.sizes if is_of_kind(of_size, SIZES[size], None))
        return View(self.list_id, sizes, sectors, cut.part or self.part, slot)


@cache
def _whole_list(list_id: str) -> View:
    return View(list_id)


class Views:
    """The view of every index, given the `cuts` of the sub-indices that a ledger defines.

    They are laid out when one is first asked for, since each further definition moves the others' slots.
    """

    def __init__(self, cuts: Mapping[str, Cut], parents: set[str] | None = None) -> None:
        self.cuts = cuts
        self.parents = parents or {cut.parent for cut in cuts.values()}
        self._covering: dict[tuple[str, Cell], list[tuple[int, int]]] = {}
        self._holders: dict[tuple[object, ...], tuple[str, ...]] = {}

    def extended(self, name: str, cut: Cut) -> "Views":
        """These views, and that of one more sub-index."""
        return Views({**self.cuts, name: cut}, self.parents | {cut.parent})

    def list_of(self, index: str) -> str:
        """The list that an index reads."""
        return self._line(index)[0]

    def _line(self, name: str) -> tuple[str, Iterable[Cut]]:
        """An index's list, and the cuts that lead up to it."""
        line = dict[str, Cut]()
        # A circle is refused when it is recorded.
        while name != TOPIX and name not in line and (cut := _BUILT_IN.get(name) or self.cuts.get(name)):
            line[name], name = cut, cut.parent
        return name, line.values()

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in (*TOPIX_FAMILY[1:], *sorted(self.cuts.keys() - _BUILT_IN.keys(), key=display_order)):
            names.setdefault(root := self.list_of(name), [root]).append(name)
        return names

    @cached_property
    def _views(self) -> dict[str, View]:
        views = {}
        for root, names in self._names.items():
            for slot, name in enumerate(names[1:], 1):
                view = View(root)
                for cut in self._line(name)[1]:
                    view = view.narrowed(cut, slot)
                views[name] = view
        return views

    @cached_property
    def cut_by_size(self) -> dict[str, str]:
        """Each sub-index that reads the sizes of a list other than TOPIX's, with that list."""
        return {
            n: view.list_id for n, view in self._views.items() if view.reads_size and view.list_id != TOPIX
        }

    @cached_property
    def reads_sectors(self) -> bool:
        return any(view.sectors is not None for view in self._views.values())

    def __getitem__(self, index: str) -> View:
        return self._views.get(index) or _whole_list(index)

    def names_in(self, list_id: str) -> Iterable[str]:
        """The ids of a list's views, by slot. The first is the whole list."""
        return self._names.get(list_id) or (list_id,)

    def of_list(self, list_id: str) -> list[View]:
        return [self[name] for name in self.names_in(list_id)]

    def holding(self, list_id: str, before: IndexShares, after: IndexShares) -> tuple[str, ...]:
        """The ids of a list's views that hold a member both before and after a change, by slot."""
        key = list_id, before.kind, after.kind
        if (names := self._holders.get(key)) is None:
            names = tuple(n for n in self.names_in(list_id) if self[n].holds(before) and self[n].holds(after))
            self._holders[key] = names
        return names

    def spread(self, list_id: str, sums: Mapping[Cell, list[int]]) -> list[int]:
        """Turns a sum for each cell, and its Value part, into the sum for each view, by slot."""
        if list_id not in self._names:
            return [sum(whole for whole, _ in sums.values())]
        totals = [0] * len(self._names[list_id])
        for cell, (whole, value) in sums.items():
            if (covering := self._covering.get((list_id, cell))) is None:
                covering = [(view.slot, view.part) for view in self.of_list(list_id) if view.covers(*cell)]
                self._covering[list_id, cell] = covering
            parts = whole, value, whole - value
            for slot, part in covering:
                totals[slot] += parts[part]
        return totals


_PLACES = {index: place for place, index in enumerate(TOPIX_FAMILY)} | {
    "jpx-nikkei-400": 100,
    "mothers-core": 102,
}


def display_order(index: str) -> tuple[int, str]:
    """The order of a seal's figures, which released formats fix."""
    return _PLACES.get(index, 101), index


def default_name(index: str) -> str:
    if index in _BUILT_IN:
        return " ".join(["TOPIX", *(word.capitalize() for word in index.split("-")[1:])])
    if index in _FURTHER:
        return _FURTHER[index][0]
    return {"jpx-nikkei-400": "JPX-Nikkei 400", "mothers-core": "Mothers Core"}.get(index, index)
