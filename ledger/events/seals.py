"""Published figures."""

from datetime import date as Date
from decimal import Decimal

from ledger.events.base import Event, Part

VARIANTS = ("price", "total", "net")


class Figures(Part, frozen=True, array_like=True):
    """One index at one close. `levels` and `bases` are in the order price, total, net."""

    index: str
    market_value: Decimal
    constituents: int
    levels: tuple[Decimal, Decimal, Decimal]
    bases: tuple[Decimal, Decimal, Decimal]


class Acceptance(Part, frozen=True):
    """The guards that were overridden to close a day, and why."""

    reason: str
    findings: tuple[str, ...]


class DayClosed(Event, frozen=True, tag="day-closed"):
    """The seal. `members` maps each list of members to the digest of its constituents and their shares."""

    date: Date
    calculation: int
    figures: tuple[Figures, ...]
    members: dict[str, bytes]
    accepted: Acceptance | None = None


class BaseAdopted(Event, frozen=True, tag="base-adopted"):
    """An index's bases at the close of `date`. A variant that is given none keeps its ratio to the price base."""

    index: str
    date: Date
    base_market_value: Decimal
    base_market_value_total: Decimal | None = None
    base_market_value_net: Decimal | None = None
