"""One list of members as a table of bytes, which gives both its digest and its exact market values."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from hashlib import sha256
from struct import Struct

import numpy as np

from ledger.columns import Integers
from projections.engine.state.records import Issue
from projections.rules.views import GROWTH_ONLY, SIZES, TOPIX, VALUE_ONLY, Stake, spread

_ROW = 30
_LIMBS_OF_ROW = Struct("<10x10H").unpack
_FEW = 16  # changes, up to which patching the limbs is quicker than reading them all again
_SIZE_MARKS = [str(size) for size in range(len(SIZES) + 1)]
# 16 bits of shares × 31 bits of price × 2^16 members stay below 2^63, so no sum can overflow.
_PRICE_BITS = 31
_LOW_PRICE = (1 << _PRICE_BITS) - 1


def _row(code: str, stake: Stake) -> bytes:
    packed = stake.size | stake.style << 8 | stake.shares << 16 | stake.value_shares << 96
    return code.encode().ljust(8, b"\0") + packed.to_bytes(22, "little")


def _joined(a: int, b: int, c: int, d: int, e: int) -> int:
    return a + (b << 16) + (c << 32) + (d << 48) + (e << 64)


def digest_of(stakes: Iterable[tuple[str, Stake]]) -> bytes:
    ordered = sorted(stakes, key=lambda member: (member[1].size, member[0]))
    return sha256(b"".join(_row(code, stake) for code, stake in ordered)).digest()


class MemberTable:
    """Rows are ordered by size, then code. docs/format.md gives their layout, which the seal fixes.

    Changes wait until the table is next read, since a rehearsal or half of a shared audit seldom reads it.
    """

    def __init__(self, *, has_views: bool = True) -> None:
        self._has_views = has_views
        self._waiting: dict[str, tuple[int, Stake | None]] = {}
        self._stakes: dict[str, Stake] = {}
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

    def put(self, code: str, slot: int, stake: Stake | None) -> None:
        """With no stake, the member leaves."""
        self._waiting[code] = slot, stake

    def _catch_up(self) -> None:
        if not self._waiting:
            return
        keys, slots, rows, stakes = self._keys, self._slots, self._bytes, self._stakes
        limbs = self._limbs if len(self._waiting) <= _FEW else None
        for code, (slot, after) in self._waiting.items():
            if before := stakes.pop(code, None):
                place = bisect_left(keys, _SIZE_MARKS[before.size] + code)
                # Hindsight may have numbered the slots anew.
                if after and (after.size, after.style, slot) == (before.size, before.style, slots[place]):
                    rows[place * _ROW : (place + 1) * _ROW], stakes[code] = (row := _row(code, after)), after
                    if limbs is not None:
                        limbs[:, place] = _LIMBS_OF_ROW(row)[: len(limbs)]
                    continue
                del keys[place], slots[place], rows[place * _ROW : (place + 1) * _ROW]
                self._kinds[before.size, before.style] -= 1
            if after:
                place = bisect_left(keys, key := _SIZE_MARKS[after.size] + code)
                keys.insert(place, key)
                slots.insert(place, slot)
                rows[place * _ROW : place * _ROW], stakes[code] = _row(code, after), after
                self._kinds[after.size, after.style] += 1
            self._layout = limbs = None
        self._waiting.clear()
        self._limbs, self._digest = limbs, None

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

    def market_values(self, prices: Integers) -> list[int]:
        """Σ price × index shares for each view, or for the whole list if it has none. `prices` is by slot."""
        slots, spans, _ = self._laid_out()
        if self._limbs is None:
            table = np.frombuffer(self._bytes, "<u2").reshape(-1, _ROW // 2)
            self._limbs = table[:, 5 : None if self._has_views else 10].T.astype(np.int64, order="C")
        held = prices.take(slots)
        halves = [(held, 0)]
        if spans and held[held.argmax()] > _LOW_PRICE:
            halves = [(held & _LOW_PRICE, 0), (held >> _PRICE_BITS, _PRICE_BITS)]
        if not self._has_views:
            return [sum(_joined(*self._limbs.dot(half).tolist()) << shift for half, shift in halves)]
        whole, value = [0] * len(SIZES), [0] * len(SIZES)
        for half, shift in halves:
            for size, start, end in spans:
                sums = np.vecdot(self._limbs[:, start:end], half[start:end]).tolist()
                whole[size] += _joined(*sums[:5]) << shift
                value[size] += _joined(*sums[5:]) << shift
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


class MemberTables(dict[str, MemberTable]):
    """By list. One that has had no member yet is empty."""

    def __missing__(self, members: str) -> MemberTable:
        table = self[members] = MemberTable(has_views=members == TOPIX)
        return table

    def follow(
        self, before: Mapping[str, Issue], after: Mapping[str, Issue], slot: Callable[[str], int]
    ) -> None:
        """From holding the issues as they were `before`, to holding them as they are `after`."""
        for code, old in before.items():
            if (new := after.get(code)) is not old:
                for members in old.holdings.keys() - (new.holdings if new else ()):
                    self[members].put(code, 0, None)
        for code, new in after.items():
            if (was := before.get(code)) is not new and not (was and was.holdings == new.holdings):
                for members, holding in new.holdings.items():
                    self[members].put(code, slot(code), holding.stake)
