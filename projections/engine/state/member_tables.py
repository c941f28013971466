"""The tables of all lists, and what is asked of thousands of them at once."""

from collections.abc import Callable, Iterable, Mapping
from itertools import compress
from operator import is_not

import numpy as np

from ledger.columns import Integers
from projections.engine.state.member_table import MemberTable, in_halves, joined
from projections.engine.state.records import Issue
from projections.rules.views import TOPIX, IndexShares


class _SideBySide:
    """Tables with no views and at least one member. Each goes on to keep its limbs in its part of one array."""

    def __init__(self, tables: Mapping[str, MemberTable]) -> None:
        self._lists = list(tables)
        self._slots = np.concatenate([table.slots() for table in tables.values()])
        self._limbs = np.hstack([table.limbs() for table in tables.values()])
        self._starts = np.cumsum([0, *map(len, tables.values())])[:-1]
        for table, part in zip(tables.values(), np.hsplit(self._limbs, self._starts[1:]), strict=True):
            table.keep_limbs_in(part)

    def market_values(self, prices: Integers) -> dict[str, list[int]]:
        values = [0] * len(self._lists)
        for half, shift in in_halves(prices.take(self._slots)):
            products = np.empty_like(half)
            sums = [
                np.add.reduceat(np.multiply(limb, half, products), self._starts).tolist()
                for limb in self._limbs
            ]
            values = [value + (more << shift) for value, more in zip(values, map(joined, *sums), strict=True)]
        return {members: [value] for members, value in zip(self._lists, values, strict=True)}


class MemberTables(dict[str, MemberTable]):
    """By list. One that has had no member yet is empty.

    Change them through `put`. An answer is kept until a list in it changes, so the others are not even looked at.
    """

    def __init__(self) -> None:
        self._changed: set[str] = set()
        self._slots: dict[str, Integers] = {}
        self._digests: dict[str, bytes] = {}
        self._counts: dict[str, list[int]] = {}
        self._side_by_side: tuple[list[str], _SideBySide | None] = [], None
        self._union: tuple[list[str], Integers] | None = None

    def __missing__(self, list_id: str) -> MemberTable:
        table = self[list_id] = MemberTable(has_views=list_id == TOPIX)
        return table

    def put(self, list_id: str, code: str, slot: int, index_shares: IndexShares | None) -> None:
        self[list_id].put(code, slot, index_shares)
        self._changed.add(list_id)

    def _forget_what_changed(self) -> None:
        for members in self._changed:
            self._digests.pop(members, None)
            # A table gives the same array until a member joins, leaves or moves.
            if (slots := self[members].slots()) is not self._slots.get(members):
                self._slots[members], self._side_by_side, self._union = slots, ([], None), None
                self._counts.pop(members, None)
        self._changed.clear()

    def market_values(self, lists: list[str], prices: Integers) -> dict[str, list[int]]:
        """As each table would give them, in the order of `lists`."""
        self._forget_what_changed()
        if lists != self._side_by_side[0]:
            plain = {members: self[members] for members in lists if members != TOPIX and len(self[members])}
            self._side_by_side = lists, _SideBySide(plain) if len(plain) > 1 else None
        together = self._side_by_side[1].market_values(prices) if self._side_by_side[1] else {}
        return {members: together.get(members) or self[members].market_values(prices) for members in lists}

    def digests(self, lists: Iterable[str]) -> dict[str, bytes]:
        self._forget_what_changed()
        known = self._digests
        return {each: known.get(each) or known.setdefault(each, self[each].digest()) for each in lists}

    def counts(self, lists: Iterable[str]) -> dict[str, list[int]]:
        self._forget_what_changed()
        known = self._counts
        return {each: known.get(each) or known.setdefault(each, self[each].counts()) for each in lists}

    def slots(self, lists: list[str]) -> Integers:
        """Of the issues that are in any of the lists, each once."""
        if len(lists) == 1:
            return self[lists[0]].slots()
        self._forget_what_changed()
        if self._union is None or self._union[0] != lists:
            every = np.concatenate([np.zeros(0, np.int64), *(self[members].slots() for members in lists)])
            self._union = lists, np.flatnonzero(np.bincount(every))
        return self._union[1]

    def follow(
        self, before: Mapping[str, Issue], after: Mapping[str, Issue], slot: Callable[[str], int]
    ) -> None:
        """From holding the issues as they were `before`, to holding them as they are `after`."""
        for code in before.keys() - after.keys():
            for members in before[code].holdings:
                self.put(members, code, 0, None)
        for code in compress(after, map(is_not, after.values(), map(before.get, after))):
            held, holds = before[code].holdings if code in before else {}, after[code].holdings
            for members in held.keys() - holds.keys():
                self.put(members, code, 0, None)
            for members, holding in holds.items() if holds != held else ():
                self.put(members, code, slot(code), holding.index_shares)
