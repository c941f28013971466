"""Reads the columns of price events."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct

from ledger.columns import Integers, codes_of, place_of, unpack
from ledger.events import DayPrices


class PriceRow(Struct, frozen=True, gc=False):
    close: int
    quote: int

    @property
    def used(self) -> int:
        return self.quote or self.close


def prices_used(event: DayPrices) -> Integers:
    """The price that counts for each issue: the quote, else the close, else 0."""
    closes = unpack(event.closes)
    if event.quotes is None:
        return closes
    quotes = unpack(event.quotes)
    return np.where(quotes > 0, quotes, closes)


def price_rows(events: Iterable[DayPrices]) -> dict[str, PriceRow]:
    """Each issue's row in one day's events, given in log order. A later row replaces an earlier one."""
    rows: dict[str, PriceRow] = {}
    for event in events:
        closes = unpack(event.closes).tolist()
        quotes = unpack(event.quotes).tolist() if event.quotes else [0] * len(closes)
        rows.update(zip(codes_of(unpack(event.codes)), map(PriceRow, closes, quotes), strict=True))
    return rows


def price_row(events: Iterable[DayPrices], code: str) -> PriceRow | None:
    """One issue's row among those that `price_rows` gives, found without reading the others."""
    for event in reversed([*events]):
        if (place := place_of(unpack(event.codes), code)) is not None:
            quote = unpack(event.quotes).item(place) if event.quotes else 0
            return PriceRow(unpack(event.closes).item(place), quote)
    return None


def latest_prices(events: Sequence[DayPrices]) -> tuple[Integers, Integers, Integers]:
    """The same as `price_rows`, as columns: the code keys in order, the closes and the quotes."""
    keys, closes, quotes = (
        np.concatenate(column) for column in zip(*map(columns_of, events[::-1]), strict=True)
    )
    keys, newest = np.unique(keys, return_index=True)
    return keys, closes[newest], quotes[newest]


def columns_of(event: DayPrices) -> tuple[Integers, Integers, Integers]:
    """One event's code keys, closes and quotes."""
    closes = unpack(event.closes)
    return unpack(event.codes), closes, unpack(event.quotes) if event.quotes else 0 * closes


def latest_limits(events: Sequence[DayPrices]) -> tuple[Integers, Integers, Integers] | None:
    """The code keys in order, and their lower and upper limits. A row without limits leaves earlier ones standing."""
    parts = [
        (unpack(event.codes), unpack(event.lower_limits), unpack(event.limit_spans))
        for event in reversed(events)
        if event.lower_limits and event.limit_spans
    ]
    if not parts:
        return None
    keys, lower, spans = (np.concatenate(column) for column in zip(*parts, strict=True))
    given = np.flatnonzero(spans)
    if len(parts) > 1:
        given = given[np.unique(keys[given], return_index=True)[1]]
    return keys[given], lower[given], lower[given] + spans[given]


def row_steps(rows: Integers) -> Integers:
    steps = np.diff(rows, prepend=0)
    return (steps << 1) ^ (steps >> 63)


def source_rows(event: DayPrices) -> Integers:
    zigzag = unpack(event.row_steps)
    return np.cumsum((zigzag >> 1) ^ -(zigzag & 1))
