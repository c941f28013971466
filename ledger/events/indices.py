"""Indices and their members, and taking an index over from what its provider publishes."""

from datetime import date as Date
from decimal import Decimal
from typing import Literal

from ledger.events.base import Event, Part, Size


class IndexDefined(Event, frozen=True, tag="index-defined"):
    """With `rebalance`, the index is reviewed in those months by the rule that the fields from `parent` on state."""

    SUBJECT = ("index",)

    index: str
    rulebook: str
    base_date: Date
    base_value: Decimal
    name: str | None = None
    start_date: Date | None = None
    base_market_value: Decimal | None = None
    base_market_value_total: Decimal | None = None
    base_market_value_net: Decimal | None = None
    parent: str | None = None
    sector: tuple[str, ...] | None = None
    size: tuple[Size, ...] | None = None
    rebalance: tuple[int, ...] | None = None
    top: int | None = None
    buffer: int | None = None
    weighting: Literal["float", "equal"] | None = None
    cap: Decimal | None = None

    @property
    def day(self) -> Date:
        """The day on which the index starts."""
        return self.start_date or self.base_date


class RulebookChanged(Event, frozen=True, tag="rulebook-changed"):
    SUBJECT = ("index", "date")

    index: str
    date: Date
    rulebook: str
    announced: Date | None = None


class IndexTerminated(Event, frozen=True, tag="index-terminated"):
    """`date` is the last day on which the index is calculated."""

    SUBJECT = ("index",)

    index: str
    date: Date


class MemberChanged(Event, frozen=True, tag="member-changed"):
    SUBJECT = ("index", "code", "date")

    date: Date
    index: str
    code: str
    change: Literal["add", "remove", "update", "fade"]
    announced: Date | None = None
    size: Size | None = None
    value_fraction: Decimal | None = None
    cap_ratio: Decimal | None = None
    liquidity_factor: Decimal | None = None
    transition_factor: Decimal | None = None
    price: Decimal | None = None
    weight: Decimal | None = None
    steps: int | None = None

    @property
    def subject(self) -> tuple[object, ...]:
        """An issue may join, or begin to fade, on the day that it is updated, so each is a subject of its own."""
        return MemberChanged, self.index, self.code, self.date, self.change == "add", self.change == "fade"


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
