"""A figure that the exchange published."""

from datetime import date as Date
from decimal import Decimal

from msgspec import Struct


class OfficialValue(Struct, frozen=True):
    """A published close of one of the indices that we know by id."""

    date: Date
    index: str
    variant: str
    level: Decimal
    row: int
    market_value: Decimal | None = None
    base_market_value: Decimal | None = None
    constituents: int | None = None
