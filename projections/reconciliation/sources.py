"""What other people hold for each issue: weights, an ETF's basket, prices, or a ledger of their own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from msgspec import Struct, structs

from ledger.columns import Integers
from ledger.errors import InputError, Problem
from ledger.events import Size
from ledger.messages import msg
from ledger.prices import price_rows
from projections.engine.state.state import State
from projections.queries.panel import Panel
from projections.rules.arithmetic import scaled_price

_OLDEST_BASKET_PRICES = 5  # business days before the fund's date


class PublishedWeight(Struct, frozen=True):
    """One issue's weight, as a fraction of 1. Only a basket has `shares`, and the `price` that it values them at."""

    code: str
    name: str
    weight: Decimal
    size: Size | None
    row: int
    shares: Decimal | None = None
    price: Decimal | None = None
    fine_size: Size | None = None
    sector: str | None = None


@dataclass(frozen=True)
class WeightList:
    """One index's weights at one close. `index` is None where the file does not say."""

    source: str
    sha256: bytes
    date: date
    index: str | None
    rows: list[PublishedWeight]

    @property
    def is_basket(self) -> bool:
        return self.rows[0].shares is not None

    def without_sectors_and_fine_sizes(self) -> "WeightList":
        rows = [structs.replace(row, fine_size=None, sector=None) for row in self.rows]
        return WeightList(self.source, self.sha256, self.date, self.index, rows)

    def at_its_close(self, state: State) -> "WeightList":
        """The list, dated at the close that its prices match best. A basket does not say which that is."""
        if not self.is_basket:
            return self
        theirs = {row.code: scaled_price(row.price) for row in self.rows if row.price}
        day, matches = state.calendar.on_or_before(self.date), {}
        for _ in range(1 + _OLDEST_BASKET_PRICES):
            ours = price_rows(state.price_events(day))
            matches[day] = sum(ours[code].used == theirs[code] for code in theirs.keys() & ours.keys())
            day = state.calendar.before(day)
        best = max(matches, key=matches.__getitem__)
        if matches[best] * 2 <= len(theirs):
            cause = msg(
                "the prices in this basket match no close on record from {first} to {last}",
                first=min(matches),
                last=max(matches),
            )
            raise InputError(
                [Problem(self.source, None, cause, msg("record the prices of those days first"))]
            )
        return replace(self, date=best)


@dataclass(frozen=True)
class PriceList:
    """Prices from a file, with a row for each: the day's ordinal, the code's key, and the price in 1/10,000 yen."""

    source: str
    days: Integers
    keys: Integers
    prices: Integers


@dataclass(frozen=True)
class OtherLedger:
    """A second ledger. `days` has each index's closed days, and `panel` gives a list over some of them."""

    source: str
    days: dict[str, set[date]]
    panel: Callable[[str, Sequence[date]], Panel]


@dataclass
class Sources:
    weights: list[WeightList] = field(default_factory=list)
    prices: list[PriceList] = field(default_factory=list)
    ledgers: list[OtherLedger] = field(default_factory=list)
