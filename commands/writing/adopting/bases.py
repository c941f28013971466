"""The definitions of the published indices, and the bases at which an index stands at its official close."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ledger.events import VARIANTS, IndexDefined
from ledger.numbers import plain
from projections.reconciliation.official import OfficialValue
from projections.rules.arithmetic import adjusted_base, as_amount
from projections.rules.views import TOPIX, TOPIX_FAMILY, WHOLE, view_of

Bases = tuple[Decimal, Decimal | None, Decimal | None]


def _first_of_topix(index: str) -> tuple[date, int]:
    if index == TOPIX:
        return date(1968, 1, 4), 100
    if view_of(index).part == WHOLE:
        return date(1998, 4, 1), 1000
    is_new = index.split("-")[1] in ("core30", "large70", "mid400")  # Style 2023 I
    return (date(2023, 8, 18), 10_000) if is_new else (date(2008, 11, 25), 1000)


PUBLISHED = {
    **{index: _first_of_topix(index) for index in TOPIX_FAMILY},
    "jpx-nikkei-400": (date(2013, 8, 30), 10_000),
    "mothers-core": (date(2011, 10, 7), 1000),
}
"""Each index's base date and base value."""

# Each list's editions, the latest first, with the day from which each applies.
_EDITIONS = {
    TOPIX: ((date(2022, 4, 4), "topix-2023"), (date.min, "topix-2020")),
    "jpx-nikkei-400": ((date(2020, 4, 1), "jpx-nikkei-400-2020"), (date.min, "jpx-nikkei-400-2016")),
    "mothers-core": ((date.min, "mothers-core-2020"),),
}


def definition_of(close: OfficialValue, rulebook: str | None) -> IndexDefined:
    """Without its bases. An index that we do not know is based on the day that it is taken over."""
    editions = _EDITIONS.get(view_of(close.index).list_id, _EDITIONS[TOPIX])
    rulebook = rulebook or next(name for since, name in editions if since <= close.date)
    base_date, base_value = PUBLISHED.get(close.index, (close.date, close.level))
    return IndexDefined(
        close.index, rulebook, min(base_date, close.date), Decimal(base_value), None, close.date
    )


def bases_for(closes: Mapping[str, OfficialValue], market_value: int, base_value: Decimal) -> Bases:
    """A variant without an official close gets none."""
    price, total, net = (
        _base(closes[variant], as_amount(market_value), base_value) if variant in closes else None
        for variant in VARIANTS
    )
    assert price is not None
    return price, total, net


def _base(close: OfficialValue, ours: Decimal, base_value: Decimal) -> Decimal:
    if close.market_value and close.base_market_value:
        # Together these give the close to more than its two decimals.
        unrounded = Fraction(close.market_value) * Fraction(base_value) / Fraction(close.base_market_value)
        if abs(unrounded - Fraction(close.level)) < Fraction(1, 200):
            return plain(adjusted_base(ours, close.base_market_value, close.market_value))
    return plain(adjusted_base(ours, base_value, close.level))
