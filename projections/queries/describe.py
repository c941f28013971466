"""An event or a result as plain data, ready for JSON."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict, replace

from ledger import events
from ledger.columns import unpack
from ledger.events import AnyEvent
from ledger.numbers import plain, text
from projections.queries.summary import summary

__all__ = ["as_data", "fields", "summary"]

_PLAIN = {type(None), str, int, bool}


def fields(event: AnyEvent) -> dict[str, Any]:
    """An event's fields as plain data. A price event's packed columns are left out."""
    if isinstance(event, events.DayPrices):
        return {"date": event.date.isoformat(), "issues": len(unpack(event.codes))}
    if isinstance(event, events.DayClosed):
        return _struct_as_data(replace(event, figures=())) | {
            "figures": [_named(figures) for figures in event.figures]
        }
    return _struct_as_data(event)


def _named(figures: events.Figures) -> dict[str, Any]:
    return {
        "index": figures.index,
        "market_value": text(plain(figures.market_value)),
        "constituents": figures.constituents,
        "levels": dict(zip(events.VARIANTS, map(text, figures.levels), strict=True)),
        "bases": dict(zip(events.VARIANTS, map(_base_text, figures.bases), strict=True)),
    }


@lru_cache(maxsize=256)
def _base_text(base: Decimal) -> str:
    """A base as text. It is cached, since on most days it is that of the day before."""
    return text(plain(base))


def as_data(value: Any) -> Any:
    """Structs as dictionaries, decimals as text without an exponent, dates as ISO text, bytes as hex."""
    if value.__class__ in _PLAIN:
        return value
    if isinstance(value, date):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, Decimal):
        return text(value)
    if isinstance(value, Struct):
        return _struct_as_data(value)
    if isinstance(value, list | tuple):
        return [as_data(item) for item in value]
    if isinstance(value, dict):
        return {key: as_data(item) for key, item in value.items()}
    return value.hex() if isinstance(value, bytes) else value


def _struct_as_data(struct: Struct) -> dict[str, Any]:
    data = asdict(struct)
    for name, value in data.items():
        if value.__class__ not in _PLAIN:
            data[name] = as_data(value)
    return data
