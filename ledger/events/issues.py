"""Issues, their corporate actions and their dividends."""

from datetime import date as Date
from decimal import Decimal
from typing import Literal

from ledger.events.base import Event, Market, Size

ActionType = Literal[
    "split",
    "gratis_allotment",
    "paid_in_allotment",
    "rights_offering",
    "spin_off",
    "public_offering",
    "third_party_allotment",
    "warrant_exercise",
    "preferred_conversion",
    "treasury_cancellation",
    "merger",
    "government_sale",
    "company_split",
    "other_adjustment",
    "ffw_change",
    "delisting",
    "delisting_designation",
    "succession",
    "new_listing",
    "section_transfer",
    "withdrawal",
]


class SecurityOpened(Event, frozen=True, tag="security-opened"):
    """`implied` marks shares that were derived from published weights."""

    SUBJECT = ("code", "date")

    code: str
    name: str
    date: Date
    listed_shares: int
    ffw: Decimal
    trading_unit: int = 100
    market: Market | None = None
    listed_on: Date | None = None
    implied: bool = False
    sector: str | None = None


class IssueDescribed(Event, frozen=True, tag="issue-described"):
    """A name, a market and a sector from a list of issues. Only the sector can move an index."""

    SUBJECT = ("code", "date")

    code: str
    name: str
    date: Date
    market: Market | None = None
    sector: str | None = None


class ActionAnnounced(Event, frozen=True, tag="action-announced"):
    """A corporate action. It has a `record_date` only if its `date` was worked out from that."""

    SUBJECT = ("id",)

    id: str
    code: str
    type: ActionType
    announced: Date
    date: Date
    shares: int | None = None
    ratio: str | None = None
    price: Decimal | None = None
    ffw: Decimal | None = None
    other_code: str | None = None
    listing_date: Date | None = None
    market: Market | None = None
    revises: str | None = None
    applies: Date | None = None
    main_body: bool | None = None
    size: Size | None = None
    instalments: tuple[str, ...] | None = None
    when_issued_until: Date | None = None
    record_date: Date | None = None

    @property
    def issues(self) -> tuple[str, ...]:
        return (self.code, self.other_code) if self.other_code else (self.code,)


class DividendAnnounced(Event, frozen=True, tag="dividend-announced"):
    """A notice of a dividend. It has a `record_date` only if its `ex_date` was worked out from that.

    `deleted` takes back the notice whose vendor `reference` it `replaces`, or else all earlier ones.
    """

    SUBJECT = ("code", "ex_date", "term")
    NOTICE = ("announced", "kind", "reference")

    code: str
    ex_date: Date
    announced: Date
    kind: Literal["estimate", "actual", "deleted"]
    amount: Decimal | None = None
    term: str | None = None
    applies: Date | None = None
    reference: str | None = None
    replaces: str | None = None
    record_date: Date | None = None

    @property
    def day(self) -> Date:
        return self.ex_date

    def shares_subject(self, other: Event) -> bool:
        """A notice with no term speaks of the whole dividend, and so of each of its terms."""
        return (
            isinstance(other, DividendAnnounced)
            and (self.code, self.ex_date) == (other.code, other.ex_date)
            and (self.term == other.term or not (self.term and other.term))
        )
