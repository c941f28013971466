"""What the calculation depends on, and the events that change how the log is read."""

from datetime import date as Date
from decimal import Decimal
from typing import Literal

from ledger.events.base import Event, Market

Family = Literal["topix", "jpx-nikkei-400", "mothers-core"]


MinorAdjustmentRule = Literal["month-end", "third-month"]


class LedgerStarted(Event, frozen=True, tag="ledger-started"):
    ledger_id: str
    format: int
    calculation: int


class LedgerUpgraded(Event, frozen=True, tag="ledger-upgraded"):
    """The events after it may use `format`, and the days still open are calculated under `calculation`."""

    format: int
    calculation: int


class CalendarExtended(Event, frozen=True, tag="calendar-extended"):
    """The weekdays from `first` to `last` on which the exchange is shut."""

    first: Date
    last: Date
    holidays: tuple[Date, ...]


class CalendarCorrected(Event, frozen=True, tag="calendar-corrected"):
    SUBJECT = ("date",)

    date: Date
    business_day: bool


class TaxRateSet(Event, frozen=True, tag="tax-rate-set"):
    SUBJECT = ("date",)

    date: Date
    rate: Decimal


class RulebookRecorded(Event, frozen=True, tag="rulebook-recorded"):
    """One edition of a guidebook. `parameters` holds the figures of its reviews, as ratios."""

    SUBJECT = ("rulebook",)

    rulebook: str
    family: Family
    title: str
    weighting: Literal["free-float", "share-units"]
    minor_adjustment: MinorAdjustmentRule
    markets: tuple[Market, ...]
    on_transfer: Literal["leave", "stay", "leave-next-october"]
    successor_needs_main_body: bool
    parameters: dict[str, str]


class FactWithdrawn(Event, frozen=True, tag="fact-withdrawn"):
    """Takes the fact at `position` off the queue before it applies."""

    position: int
