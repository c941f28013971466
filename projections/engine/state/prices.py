"""The last price used for every code that has had one, as vectors."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
from msgspec import Struct

from ledger.columns import Column, Integers, code_keys, codes_of, unpack
from ledger.events import DayPrices
from ledger.limits import MAX_PRICE, PRICE_SCALE
from ledger.prices import prices_used

HIGHEST_PRICE = MAX_PRICE * PRICE_SCALE


class SavedPrices(Struct):
    codes: list[str] = []
    last: list[int] = []
    traded: list[int] = []


class PriceBook:
    """The last price used for each code.

    Each code has a slot. `last` is 0 until it has a price; `traded` is the ordinal of its last trade.
    """

    def __init__(self, saved: SavedPrices) -> None:
        self.codes = saved.codes
        self._slots = {code: slot for slot, code in enumerate(self.codes)}
        self.last: Integers = np.array(saved.last, np.int64)
        self.traded: Integers = np.array(saved.traded, np.int64)
        self._sorted: tuple[Integers, Integers] | None = None
        self._recent: tuple[Column, Integers] | None = None

    def saved(self) -> SavedPrices:
        count = len(self.codes)
        return SavedPrices(self.codes, self.last[:count].tolist(), self.traded[:count].tolist())

    def take_back(self, saved: SavedPrices) -> bool:
        """Becomes what `saved` holds, if that has the same slots. Numbering them is the slow part of a new book."""
        if is_alike := saved.codes == self.codes:
            self.last, self.traded = np.array(saved.last, np.int64), np.array(saved.traded, np.int64)
        return is_alike

    def slot(self, code: str) -> int:
        slot = self._slots.get(code)
        if slot is None:
            slot = self._slots[code] = len(self.codes)
            self.codes.append(code)
            self._sorted = None
            if slot == len(self.last):
                spare = np.zeros(slot // 8 + 16, np.int64)
                self.last, self.traded = np.append(self.last, spare), np.append(self.traded, spare)
        return slot

    def price(self, code: str) -> int:
        slot = self._slots.get(code)
        return 0 if slot is None else self.last.item(slot)

    def set_price(self, code: str, price: int) -> None:
        slot = self.slot(code)
        self.last[slot] = price

    def forget(self, code: str) -> None:
        slot = self.slot(code)
        self.last[slot] = self.traded[slot] = 0

    def has_traded_since(self, code: str, day: date) -> bool:
        slot = self.slot(code)
        return self.traded.item(slot) >= day.toordinal()

    def todays(self, events: Sequence[DayPrices], frozen: Iterable[str]) -> Integers:
        """The day's price in each slot, or 0.

        A quote comes before a close (Style 2020 II.3; JPX II.3; Mothers II.3).
        """
        placed = [(self.slots_of(event.codes), prices_used(event)) for event in events]
        frozen_slots = [self.slot(code) for code in frozen]
        today = np.zeros(len(self.last), np.int64)
        for slots, prices in placed:
            today[slots] = prices
        if frozen_slots:
            today[frozen_slots] = 0
        # Beyond this the valuation could overflow. `record` never writes such a price.
        unsigned = today.view(np.uint64)
        if placed and unsigned[unsigned.argmax()] > HIGHEST_PRICE:
            raise ValueError("a price lies beyond the format's limit")
        return today

    def trade(self, day: date, today: Integers) -> None:
        """Books the day's prices. An issue without one keeps its basis (Style 2020 II.3)."""
        traded = today > 0
        np.putmask(self.last, traded, today)
        np.putmask(self.traded, traded, day.toordinal())

    def slots_of(self, column: Column) -> Integers:
        if self._recent is None or self._recent[0] != column:
            keys = unpack(column)
            known, slots = self._by_key()
            places = known.searchsorted(keys)
            unknown = known[places] != keys
            if unknown.any():
                for code in codes_of(keys[unknown]):
                    self.slot(code)
                known, slots = self._by_key()
                places = known.searchsorted(keys)
            self._recent = column, slots[places]
        return self._recent[1]

    def _by_key(self) -> tuple[Integers, Integers]:
        if self._sorted is None:
            keys = np.append(code_keys(self.codes), np.iinfo(np.int64).max)  # No search runs off the end.
            order = keys.argsort()
            self._sorted = keys[order], order
        return self._sorted
