"""Taking over an index from what its provider publishes."""

from datetime import date as Date
from decimal import Decimal

from ledger.events.base import Event, Part, Size


class AdoptedMember(Part, frozen=True, array_like=True):
    """`price` is used only if the issue has none yet."""

    code: str
    index_shares: Decimal
    row: int
    size: Size | None = None
    price: Decimal | None = None


class MembersAdopted(Event, frozen=True, tag="members-adopted"):
    """The whole list `index` at the close of `date`, with the index shares that published weights imply."""

    SUBJECT = ("index", "date")

    date: Date
    index: str
    members: tuple[AdoptedMember, ...]
    sectors: tuple[tuple[str, str], ...] | None = None
    """Each code with its sector, where the weight file has them."""

    @property
    def issues(self) -> tuple[str, ...]:
        return tuple(member.code for member in self.members)


class BaseAdopted(Event, frozen=True, tag="base-adopted"):
    """An index's bases at the close of `date`. A variant that is given none moves in proportion to the price base.

    `market_value` is the one that they were worked out for. Where hindsight gives that close another, they are
    scaled to it, so that the level stays the adopted one.
    """

    SUBJECT = ("index", "date")

    index: str
    date: Date
    base_market_value: Decimal
    base_market_value_total: Decimal | None = None
    base_market_value_net: Decimal | None = None
    market_value: Decimal | None = None
