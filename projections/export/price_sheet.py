"""The members' prices at a close, as one JSON object."""

from collections.abc import Iterable

import msgspec
import numpy as np

from ledger.limits import PRICE_SCALE
from projections.engine.state.state import State
from projections.export.digits import price_text


class PriceSheet:
    """Members seldom change and most prices are whole yen, so a day only fills in the day before's blanks."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._listed: list[bytes] = []
        self._slots = np.zeros(0, np.int64)
        self._blanks = "{}"
        self.codes: dict[str, str] = {}

    def filled(self, lists: Iterable[str]) -> str:
        """Afterwards `codes` holds the members of those lists."""
        book, listed = self._state.prices, [self._state.tables[members].slots() for members in lists]
        if (key := [slots.tobytes() for slots in listed]) != self._listed:
            once = dict.fromkeys(slot for slots in listed for slot in slots.tolist())
            self._listed, self._slots = key, np.array(list(once), np.int64)
            self.codes = {book.codes[slot]: "%s" for slot in once}
            self._blanks = msgspec.json.encode(self.codes).decode()
        prices = book.last.take(self._slots)
        figures = (prices // PRICE_SCALE).tolist()
        for place in np.flatnonzero(prices % PRICE_SCALE).tolist():
            figures[place] = price_text(prices.item(place))
        return self._blanks % tuple(figures)
