"""Each list of members as a table of bytes, which gives both its digest and its exact market values."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from hashlib import sha256
from itertools import compress
from operator import is_not

import numpy as np
from numpy.typing import NDArray

from ledger.columns import Integers
from projections.engine.state.records import Issue
from projections.rules.views import SIZES, VALUE, Cell, IndexShares, View, Views

_Kind = tuple[int, int, str | None]

_ROW = 30
_SHARES_AT = 10  # The code, the size and the style come first.
_SIZE_PREFIXES = [str(size) for size in range(len(SIZES))]
# 16 bits of shares × 31 bits of price × 2^16 members stay below 2^63, so no sum can overflow.
_PRICE_BITS = 31
_LOW_PRICE = (1 << _PRICE_BITS) - 1


def _row(code: str, index_shares: IndexShares) -> bytes:
    return (
        code.encode().ljust(8, b"\0")
        + bytes((index_shares.size, index_shares.style))
        + _shares_of(index_shares)
    )


def _shares_of(index_shares: IndexShares) -> bytes:
    return (index_shares.shares | index_shares.value_shares << 80).to_bytes(_ROW - _SHARES_AT, "little")


def _joined(a: int, b: int, c: int, d: int, e: int) -> int:
    """The number whose 16-bit limbs these are, lowest first. Each may be a sum, and so larger than a limb."""
    return a + (b << 16) + (c << 32) + (d << 48) + (e << 64)


def _in_halves(prices: Integers) -> list[tuple[Integers, int]]:
    """Splits prices into one or two parts that are small enough to multiply by limbs, each with its shift."""
    if len(prices) and prices[prices.argmax()] > _LOW_PRICE:
        return [(prices & _LOW_PRICE, 0), (prices >> _PRICE_BITS, _PRICE_BITS)]
    return [(prices, 0)]


def digest_of(members: Iterable[tuple[str, IndexShares]]) -> bytes:
    ordered = sorted(members, key=lambda member: (member[1].size, member[0]))
    return sha256(b"".join(_row(code, index_shares) for code, index_shares in ordered)).digest()


class _Cells:
    """A list's members gathered by cell, so that one pass over them values every view."""

    def __init__(self, kinds: Sequence[_Kind], slots: Sequence[int], views: Sequence[View]) -> None:
        by_sector = any(view.sectors is not None for view in views)
        places: dict[Cell, list[int]] = {}
        for place, (size, _, sector) in enumerate(kinds):
            places.setdefault((size, sector if by_sector else None), []).append(place)
        self.order = np.array([place for of_cell in places.values() for place in of_cell], np.int64)
        """The table's rows, cell by cell. `columns` is its inverse."""
        self.columns = self.order.argsort()
        self._slots = np.array(slots, np.int64).take(self.order)
        self._starts = _starts_of(places.values())
        covered = [tuple(at for at, cell in enumerate(places) if view.covers(*cell)) for view in views]
        groups = {cells: at for at, cells in enumerate(dict.fromkeys(filter(None, covered)))}
        self._picks = np.array([at for cells in groups for at in cells], np.int64)
        self._group_starts = _starts_of(groups)
        self._groups = [groups.get(cells, -1) for cells in covered]
        """For each view, the group of cells that it sums. The last of the sums is that of no cell."""
        self._styled = [(slot, view.part) for slot, view in enumerate(views) if view.part and covered[slot]]
        styles = [Counter(kinds[place][1] for place in of_cell) for of_cell in places.values()]
        self.counts = [
            sum(count for at in cells for style, count in styles[at].items() if view.takes_style(style))
            for cells, view in zip(covered, views, strict=True)
        ]

    def market_values(self, limbs: Integers, prices: Integers) -> list[int]:
        values = [0] * len(self._groups)
        for half, shift in _in_halves(prices.take(self._slots)) if len(self._picks) else ():
            sums = self._sums(limbs * half)
            values = (
                [value + (more << shift) for value, more in zip(values, sums, strict=True)] if shift else sums
            )
        return values

    def _sums(self, products: Integers) -> list[int]:
        """Each view's sum, from every member's five limbs of shares and five of Value shares, times a price."""
        by_cell = np.add.reduceat(products, self._starts, axis=1)
        by_group = np.add.reduceat(by_cell.take(self._picks, axis=1), self._group_starts, axis=1)
        wholes = [*map(_joined, *by_group[:5].tolist()), 0]
        sums = [wholes[group] for group in self._groups]
        for slot, part in self._styled:
            value = _joined(*by_group[5:, self._groups[slot]].tolist())
            sums[slot] = value if part == VALUE else sums[slot] - value
        return sums


def _starts_of(runs: Iterable[Sequence[int]]) -> Integers:
    return np.cumsum([0, *map(len, runs)])[:-1]


class MemberTable:
    """One list's members. Rows are ordered by size, then code. docs/format.md gives their layout, which the seal fixes.

    Changes wait until the table is next read, since a dry run or half of a shared audit seldom reads it.
    """

    def __init__(self, views: Sequence[View]) -> None:
        self._views, self.has_views = views, len(views) > 1
        self._waiting: dict[str, tuple[int, IndexShares | None]] = {}
        self._members: dict[str, tuple[_Kind, int]] = {}
        """Each one's kind and price slot."""
        self._places: dict[str, int] = {}
        self._keys: list[str] = []
        self._slots: list[int] = []
        self._bytes = bytearray()
        self._kinds: list[_Kind] = []
        self._slot_array: Integers | None = None
        self._cells: _Cells | None = None
        self._limbs: Integers | None = None
        self._digest: bytes | None = None

    def __len__(self) -> int:
        self._catch_up()
        return len(self._keys)

    def copied(self) -> "MemberTable":
        """A table that shares with this one only what is never changed in place."""
        self.limbs()
        other = copy(self)
        for name in ("_waiting", "_members", "_places", "_keys", "_slots", "_bytes", "_kinds", "_limbs"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def has_size_above(self, size: int) -> bool:
        self._catch_up()
        return bool(self._kinds) and self._kinds[-1][0] > size

    def put(self, code: str, slot: int, index_shares: IndexShares | None) -> None:
        """Sets a member's index shares. With None, the member leaves."""
        self._waiting[code] = slot, index_shares

    def _catch_up(self) -> None:
        if not self._waiting:
            return
        rows, members, places, changed = self._bytes, self._members, self._places, []
        for code, (slot, index_shares) in self._waiting.items():
            # Hindsight may have numbered the slots anew.
            if not index_shares or members.get(code) != (index_shares.kind, slot):
                self._move(code, slot, index_shares)
                continue
            if (place := places.get(code)) is None:
                place = places[code] = bisect_left(self._keys, _SIZE_PREFIXES[index_shares.size] + code)
            rows[place * _ROW + _SHARES_AT : (place + 1) * _ROW] = _shares_of(index_shares)
            changed.append(place)
        if self._limbs is not None:
            columns = self._cells.columns.take(changed) if self._cells else changed
            self._limbs[:, columns] = self._limb_columns()[changed].T
        self._waiting.clear()
        self._digest = None

    def _move(self, code: str, slot: int, index_shares: IndexShares | None) -> None:
        keys, slots, rows = self._keys, self._slots, self._bytes
        if before := self._members.pop(code, None):
            (size, _, _), _ = before
            place = bisect_left(keys, _SIZE_PREFIXES[size] + code)
            del keys[place], slots[place], rows[place * _ROW : (place + 1) * _ROW]
            del self._kinds[place]
        if index_shares:
            place = bisect_left(keys, key := _SIZE_PREFIXES[index_shares.size] + code)
            keys.insert(place, key)
            slots.insert(place, slot)
            rows[place * _ROW : place * _ROW] = _row(code, index_shares)
            self._members[code] = index_shares.kind, slot
            self._kinds.insert(place, index_shares.kind)
        self._places.clear()
        self._slot_array = self._cells = self._limbs = None

    def _limb_columns(self) -> NDArray[np.uint16]:
        table = np.frombuffer(self._bytes, "<u2").reshape(-1, _ROW // 2)
        return table[:, _SHARES_AT // 2 : None if self.has_views else _SHARES_AT // 2 + 5]

    def digest(self) -> bytes:
        self._catch_up()
        if self._digest is None:
            self._digest = sha256(self._bytes).digest()
        return self._digest

    def slots(self) -> Integers:
        self._catch_up()
        if self._slot_array is None:
            self._slot_array = np.array(self._slots, np.int64)
        return self._slot_array

    def counts(self) -> list[int]:
        """The number of constituents of each view."""
        return self._by_cell().counts if self.has_views else [len(self)]

    def limbs(self) -> Integers:
        """The shares in 16-bit limbs: a row for each limb, a column for each member. It is kept up to date in place."""
        self._catch_up()
        if self._limbs is None:
            rows = self._limb_columns()
            self._limbs = (rows[self._by_cell().order] if self.has_views else rows).T.astype(
                np.int64, order="C"
            )
        return self._limbs

    def keep_limbs_in(self, copy: Integers) -> None:
        self._limbs = copy

    def market_values(self, prices: Integers) -> list[int]:
        """Σ price × index shares for each view, or for the whole list if it has none. `prices` is by slot."""
        limbs = self.limbs()
        if self.has_views:
            return self._by_cell().market_values(limbs, prices)
        halves = _in_halves(prices.take(self.slots()))
        return [sum(_joined(*limbs.dot(half).tolist()) << shift for half, shift in halves)]

    def _by_cell(self) -> _Cells:
        self._catch_up()
        if self._cells is None:
            self._cells = _Cells(self._kinds, self._slots, self._views)
        return self._cells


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
        for half, shift in _in_halves(prices.take(self._slots)):
            products = np.empty_like(half)
            sums = [
                np.add.reduceat(np.multiply(limb, half, products), self._starts).tolist()
                for limb in self._limbs
            ]
            values = [
                value + (more << shift) for value, more in zip(values, map(_joined, *sums), strict=True)
            ]
        return {list_id: [value] for list_id, value in zip(self._lists, values, strict=True)}


class MemberTables(dict[str, MemberTable]):
    """The tables of all lists, by id. A list that has had no member yet has an empty one.

    Change them through `put`. An answer is kept until a list in it changes, so the others are not even looked at.
    """

    def __init__(self, views: Views) -> None:
        self._views = views
        self._changed: set[str] = set()
        self._slots: dict[str, Integers] = {}
        self._digests: dict[str, bytes] = {}
        self._counts: dict[str, list[int]] = {}
        self._side_by_side: tuple[list[str], _SideBySide | None] = [], None
        self._union: tuple[list[str], Integers] | None = None

    def __missing__(self, list_id: str) -> MemberTable:
        table = self[list_id] = MemberTable(self._views.of_list(list_id))
        return table

    def copied(self) -> "MemberTables":
        other = MemberTables(self._views)
        other.update({list_id: table.copied() for list_id, table in self.items()})
        other._changed.update(self)
        return other

    def put(self, list_id: str, code: str, slot: int, index_shares: IndexShares | None) -> None:
        self[list_id].put(code, slot, index_shares)
        self._changed.add(list_id)

    def _forget_what_changed(self) -> None:
        for list_id in self._changed:
            self._digests.pop(list_id, None)
            # A table gives the same array until a member joins, leaves or moves.
            if (slots := self[list_id].slots()) is not self._slots.get(list_id):
                self._slots[list_id], self._side_by_side, self._union = slots, ([], None), None
                self._counts.pop(list_id, None)
        self._changed.clear()

    def market_values(self, lists: list[str], prices: Integers) -> dict[str, list[int]]:
        """The market values that each table would give, in the order of `lists`."""
        self._forget_what_changed()
        if lists != self._side_by_side[0]:
            plain = {each: table for each in lists if not (table := self[each]).has_views and len(table)}
            self._side_by_side = lists, _SideBySide(plain) if len(plain) > 1 else None
        together = self._side_by_side[1].market_values(prices) if self._side_by_side[1] else {}
        return {list_id: together.get(list_id) or self[list_id].market_values(prices) for list_id in lists}

    def digests(self, lists: Iterable[str]) -> dict[str, bytes]:
        self._forget_what_changed()
        known = self._digests
        return {each: known.get(each) or known.setdefault(each, self[each].digest()) for each in lists}

    def counts(self, lists: Iterable[str]) -> dict[str, list[int]]:
        self._forget_what_changed()
        known = self._counts
        return {each: known.get(each) or known.setdefault(each, self[each].counts()) for each in lists}

    def slots(self, lists: list[str]) -> Integers:
        """The price slots of the issues that are in any of the lists, each once."""
        if len(lists) == 1:
            return self[lists[0]].slots()
        self._forget_what_changed()
        if self._union is None or self._union[0] != lists:
            every = np.concatenate([np.zeros(0, np.int64), *(self[list_id].slots() for list_id in lists)])
            self._union = lists, np.flatnonzero(np.bincount(every))
        return self._union[1]

    def follow(
        self, before: Mapping[str, Issue], after: Mapping[str, Issue], slot: Callable[[str], int]
    ) -> None:
        """Changes the tables from holding the issues as they were `before` to holding them as they are `after`."""
        for code in before.keys() - after.keys():
            for list_id in before[code].holdings:
                self.put(list_id, code, 0, None)
        for code in compress(after, map(is_not, after.values(), map(before.get, after))):
            held, holds = before[code].holdings if code in before else {}, after[code].holdings
            for list_id in held.keys() - holds.keys():
                self.put(list_id, code, 0, None)
            for list_id, holding in holds.items() if holds != held else ():
                self.put(list_id, code, slot(code), holding.index_shares)
