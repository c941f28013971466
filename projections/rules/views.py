"""An index as a view of a list of members: the TOPIX family shares one list, any other index has its own."""

from collections.abc import Sequence
from functools import cache
from operator import sub

from msgspec import Struct

from ledger.events import IndexDefined, Size

TOPIX = "topix"
SIZES: tuple[Size | None, ...] = (None, "core30", "large70", "mid400", "small")
GROWTH_ONLY, BOTH_STYLES, VALUE_ONLY = range(3)
WHOLE, VALUE, GROWTH = range(3)

_GROUPS = {
    "topix": (0, 1, 2, 3, 4),
    "topix-500": (1, 2, 3),
    "topix-core30": (1,),
    "topix-large70": (2,),
    "topix-mid400": (3,),
    "topix-small": (4,),
}
_SUFFIXES = ("", "-value", "-growth")
TOPIX_FAMILY = tuple(group + suffix for group in _GROUPS for suffix in _SUFFIXES)


def broad_size(size: Size | None) -> Size | None:
    """One of the four sizes of the Style guidebooks, in which `small500` and `micro` are both `small`."""
    return "small" if size in ("small500", "micro") else size


def is_of_kind(row: IndexDefined, size: Size | None, sector: str | None) -> bool:
    """Whether an issue is of the sizes and sectors that an indices row names. A column left empty takes any."""
    in_sizes = not row.size or size in row.size or broad_size(size) in row.size
    return in_sizes and (not row.sector or sector in row.sector)


class IndexShares(Struct, frozen=True, array_like=True, gc=False):
    """What a member contributes to its list. `size` indexes SIZES."""

    size: int
    style: int
    shares: int
    value_shares: int


class View(Struct, frozen=True):
    """The part of a list that one index holds (Style 2020 II.5(1)d; Style 2023 II.3(1)d to g).

    `slot` is the index's place in what `spread` returns.
    """

    list_id: str
    sizes: tuple[int, ...]
    part: int
    slot: int

    @property
    def reads_size(self) -> bool:
        return 0 not in self.sizes

    def holds(self, index_shares: IndexShares | None) -> bool:
        if index_shares is None or index_shares.size not in self.sizes:
            return False
        return self.part == WHOLE or index_shares.style != (GROWTH_ONLY if self.part == VALUE else VALUE_ONLY)

    def shares(self, index_shares: IndexShares | None) -> int:
        if index_shares is None or index_shares.size not in self.sizes:
            return 0
        return (
            index_shares.shares,
            index_shares.value_shares,
            index_shares.shares - index_shares.value_shares,
        )[self.part]


@cache
def view_of(index: str) -> View:
    if index not in TOPIX_FAMILY:
        return View(index, _GROUPS[TOPIX], WHOLE, 0)
    slot = TOPIX_FAMILY.index(index)
    return View(TOPIX, list(_GROUPS.values())[slot // 3], slot % 3, slot)


def spread(whole: Sequence[int], value: Sequence[int]) -> list[int]:
    """Turns a sum for each size, and its Value part, into the sum for each view."""
    wholes = [sum(whole), whole[1] + whole[2] + whole[3], *whole[1:]]
    values = [sum(value), value[1] + value[2] + value[3], *value[1:]]
    sums = wholes * 3
    sums[WHOLE::3], sums[VALUE::3], sums[GROWTH::3] = wholes, values, map(sub, wholes, values)
    return sums


def display_order(index: str) -> tuple[int, str]:
    if index in TOPIX_FAMILY:
        return TOPIX_FAMILY.index(index), ""
    return {"jpx-nikkei-400": 100, "mothers-core": 102}.get(index, 101), index


def default_name(index: str) -> str:
    if index in TOPIX_FAMILY:
        return " ".join(["TOPIX", *(word.capitalize() for word in index.split("-")[1:])])
    return {"jpx-nikkei-400": "JPX-Nikkei 400", "mothers-core": "Mothers Core"}.get(index, index)
