"""One list of members as a table of bytes, which gives both its digest and its exact market values."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from hashlib import sha256

import numpy as np
from numpy.typing import NDArray

from ledger.columns import Integers
from projections.rules.views import GROWTH_ONLY, SIZES, VALUE_ONLY, IndexShares, spread

_ROW = 30
_SHARES_AT = 10  # The code, the size and the style come first.
_SIZE_MARKS = [str(size) for size in range(len(SIZES) + 1)]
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


def joined(a: int, b: int, c: int, d: int, e: int) -> int:
    return a + (b << 16) + (c << 32) + (d << 48) + (e << 64)


def in_halves(prices: Integers) -> list[tuple[Integers, int]]:
    """Parts that are small enough to multiply by limbs, each with its shift. Mostly there is one."""
    if len(prices) and prices[prices.argmax()] > _LOW_PRICE:
        return [(prices & _LOW_PRICE, 0), (prices >> _PRICE_BITS, _PRICE_BITS)]
    return [(prices, 0)]


def digest_of(stakes: Iterable[tuple[str, IndexShares]]) -> bytes:
    ordered = sorted(stakes, key=lambda member: (member[1].size, member[0]))
    return sha256(b"".join(_row(code, index_shares) for code, index_shares in ordered)).digest()


class MemberTable:
    """Rows are ordered by size, then code. docs/format.md gives their layout, which the seal fixes.

    Changes wait until the table is next read, since a rehearsal or half of a shared audit seldom reads it.
    """

    def __init__(self, *, has_views: bool = True) -> None:
        self._has_views = has_views
        self._waiting: dict[str, tuple[int, IndexShares | None]] = {}
        self._members: dict[str, tuple[int, int, int]] = {}
        """Each one's size, style and price slot."""
        self._places: dict[str, int] = {}
        self._keys: list[str] = []
        self._slots: list[int] = []
        self._bytes = bytearray()
        self._kinds = Counter[tuple[int, int]]()
        self._layout: tuple[Integers, list[tuple[int, int, int]], list[int]] | None = None
        self._limbs: Integers | None = None
        self._digest: bytes | None = None

    def __len__(self) -> int:
        self._catch_up()
        return len(self._keys)

    def put(self, code: str, slot: int, index_shares: IndexShares | None) -> None:
        """With no stake, the member leaves."""
        self._waiting[code] = slot, index_shares

    def _catch_up(self) -> None:
        if not self._waiting:
            return
        rows, members, places, changed = self._bytes, self._members, self._places, []
        for code, (slot, index_shares) in self._waiting.items():
            # Hindsight may have numbered the slots anew.
            if not index_shares or members.get(code) != (index_shares.size, index_shares.style, slot):
                self._move(code, slot, index_shares)
                continue
            if (place := places.get(code)) is None:
                place = places[code] = bisect_left(self._keys, _SIZE_MARKS[index_shares.size] + code)
            rows[place * _ROW + _SHARES_AT : (place + 1) * _ROW] = _shares_of(index_shares)
            changed.append(place)
        if self._limbs is not None:
            self._limbs[:, changed] = self._limb_columns()[changed].T
        self._waiting.clear()
        self._digest = None

    def _move(self, code: str, slot: int, index_shares: IndexShares | None) -> None:
        keys, slots, rows = self._keys, self._slots, self._bytes
        if before := self._members.pop(code, None):
            size, style, _ = before
            place = bisect_left(keys, _SIZE_MARKS[size] + code)
            del keys[place], slots[place], rows[place * _ROW : (place + 1) * _ROW]
            self._kinds[size, style] -= 1
        if index_shares:
            place = bisect_left(keys, key := _SIZE_MARKS[index_shares.size] + code)
            keys.insert(place, key)
            slots.insert(place, slot)
            rows[place * _ROW : place * _ROW] = _row(code, index_shares)
            self._members[code] = index_shares.size, index_shares.style, slot
            self._kinds[index_shares.size, index_shares.style] += 1
        self._places.clear()
        self._layout = self._limbs = None

    def _limb_columns(self) -> NDArray[np.uint16]:
        table = np.frombuffer(self._bytes, "<u2").reshape(-1, _ROW // 2)
        return table[:, _SHARES_AT // 2 : None if self._has_views else _SHARES_AT // 2 + 5]

    def digest(self) -> bytes:
        self._catch_up()
        if self._digest is None:
            self._digest = sha256(self._bytes).digest()
        return self._digest

    def slots(self) -> Integers:
        return self._laid_out()[0]

    def counts(self) -> list[int]:
        """The number of constituents of each view."""
        return self._laid_out()[2]

    def limbs(self) -> Integers:
        """A row for each limb of the shares, and a column for each member. It is kept up to date in place."""
        self._catch_up()
        if self._limbs is None:
            self._limbs = self._limb_columns().T.astype(np.int64, order="C")
        return self._limbs

    def keep_limbs_in(self, copy: Integers) -> None:
        self._limbs = copy

    def market_values(self, prices: Integers) -> list[int]:
        """Σ price × index shares for each view, or for the whole list if it has none. `prices` is by slot."""
        (slots, spans, _), limbs = self._laid_out(), self.limbs()
        halves = in_halves(prices.take(slots))
        if not self._has_views:
            return [sum(joined(*limbs.dot(half).tolist()) << shift for half, shift in halves)]
        whole, value = [0] * len(SIZES), [0] * len(SIZES)
        for half, shift in halves:
            for size, start, end in spans:
                sums = np.vecdot(limbs[:, start:end], half[start:end]).tolist()
                whole[size] += joined(*sums[:5]) << shift
                value[size] += joined(*sums[5:]) << shift
        return spread(whole, value)

    def _laid_out(self) -> tuple[Integers, list[tuple[int, int, int]], list[int]]:
        self._catch_up()
        if self._layout is None:
            sizes = range(len(SIZES))
            starts = [bisect_left(self._keys, mark) for mark in _SIZE_MARKS]
            spans = [(size, starts[size], starts[size + 1]) for size in sizes]
            whole = [end - start for _, start, end in spans]
            # An issue in both styles counts in each, so Growth is not the whole less Value.
            counts = spread(whole, [whole[size] - self._kinds[size, GROWTH_ONLY] for size in sizes])
            counts[2::3] = spread(whole, [self._kinds[size, VALUE_ONLY] for size in sizes])[2::3]
            self._layout = np.array(self._slots, np.int64), [s for s in spans if s[1] < s[2]], counts
        return self._layout
