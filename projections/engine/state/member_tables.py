"""The tables of all lists, and what is asked of thousands of them at once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import compress
from operator import is_, is_not

import numpy as np

from ledger.columns import Integers
from projections.engine.state.member_table import MemberTable, in_halves, joined
from projections.engine.state.records import Issue
from projections.rules.views import TOPIX


def _are_the_same(arrays: Sequence[Integers], others: Sequence[Integers]) -> bool:
    return len(arrays) == len(others) and all(map(is_, arrays, others))


class _SideBySide:
    """Tables with no views and at least one member. Each goes on to keep its limbs in its part of one array."""

    def __init__(self, tables: Sequence[MemberTable]) -> None:
        self._slots = np.concatenate([table.slots() for table in tables])
        self._limbs = np.hstack([table.limbs() for table in tables])
        self._starts = np.cumsum([0, *map(len, tables[:-1])])
        self.parts = np.hsplit(self._limbs, self._starts[1:])
        for table, part in zip(tables, self.parts, strict=True):
            table.keep_limbs_in(part)

    def market_values(self, prices: Integers) -> list[int]:
        values = [0] * len(self.parts)
        for half, shift in in_halves(prices.take(self._slots)):
            sums = [np.add.reduceat(limb * half, self._starts).tolist() for limb in self._limbs]
            values = [value + (more << shift) for value, more in zip(values, map(joined, *sums), strict=True)]
        return values


class MemberTables(dict[str, MemberTable]):
    """By list. One that has had no member yet is empty."""

    def __init__(self) -> None:
        self._side_by_side: _SideBySide | None = None
        self._union: tuple[list[Integers], Integers] = [], np.zeros(0, np.int64)

    def __missing__(self, members: str) -> MemberTable:
        table = self[members] = MemberTable(has_views=members == TOPIX)
        return table

    def market_values(self, lists: Iterable[str], prices: Integers) -> dict[str, list[int]]:
        """As each table would give them, in the order of `lists`."""
        tables = {members: self[members] for members in lists}
        plain = {members: table for members, table in tables.items() if members != TOPIX and len(table)}
        together: dict[str, list[int]] = {}
        if len(plain) > 1:
            limbs = [table.limbs() for table in plain.values()]
            if not (self._side_by_side and _are_the_same(limbs, self._side_by_side.parts)):
                self._side_by_side = _SideBySide(list(plain.values()))
            values = self._side_by_side.market_values(prices)
            together = {members: [value] for members, value in zip(plain, values, strict=True)}
        return {
            members: together.get(members) or table.market_values(prices) for members, table in tables.items()
        }

    def slots(self, lists: Iterable[str]) -> Integers:
        """Of the issues that are in any of the lists, each once."""
        parts = [self[members].slots() for members in lists]
        if len(parts) == 1:
            return parts[0]
        if not _are_the_same(parts, self._union[0]):  # A table gives the same array until its members change.
            self._union = parts, np.flatnonzero(np.bincount(np.concatenate([*parts, self._union[1][:0]])))
        return self._union[1]

    def follow(
        self, before: Mapping[str, Issue], after: Mapping[str, Issue], slot: Callable[[str], int]
    ) -> None:
        """From holding the issues as they were `before`, to holding them as they are `after`."""
        for code in before.keys() - after.keys():
            for members in before[code].holdings:
                self[members].put(code, 0, None)
        for code in compress(after, map(is_not, after.values(), map(before.get, after))):
            held, holds = before[code].holdings if code in before else {}, after[code].holdings
            for members in held.keys() - holds.keys():
                self[members].put(code, 0, None)
            for members, holding in holds.items() if holds != held else ():
                self[members].put(code, slot(code), holding.stake)
