"""Every kind of event. The tags and field names are the stored format: never rename one.

A ratio is text: `2`, `1.1` or `1/3`.
"""

from typing import get_args

from ledger.events.base import Event, Market, Part, Size
from ledger.events.foundations import (
    CalendarCorrected,
    CalendarExtended,
    FactWithdrawn,
    Family,
    LedgerStarted,
    LedgerUpgraded,
    MinorAdjustmentRule,
    RulebookRecorded,
    TaxRateSet,
)
from ledger.events.indices import (
    AdoptedMember,
    BaseAdopted,
    IndexDefined,
    IndexTerminated,
    MemberChanged,
    MembersAdopted,
    RulebookChanged,
)
from ledger.events.issues import (
    ActionAnnounced,
    ActionType,
    DividendAnnounced,
    IssueDescribed,
    SecurityOpened,
)
from ledger.events.prices import DayPrices, File, FilesRead, PricesCorrected, PricesRecorded
from ledger.events.reviews import (
    Decision,
    FinancialsReported,
    Holder,
    HolderClass,
    MetricsReported,
    OverrideDecided,
    ReviewDecided,
    ReviewKind,
    ShareholdersReported,
    Thresholds,
    Verdict,
)
from ledger.events.seals import (
    VARIANTS,
    Acceptance,
    DayClosed,
    Figures,
    HistoryRectified,
    InterventionApproved,
    SignerRecorded,
    WriteSigned,
)

__all__ = [
    "FORMAT_VERSION",
    "TYPE_NAMES",
    "VARIANTS",
    "Acceptance",
    "ActionAnnounced",
    "ActionType",
    "AdoptedMember",
    "AnyEvent",
    "BaseAdopted",
    "CalendarCorrected",
    "CalendarExtended",
    "DayClosed",
    "DayPrices",
    "Decision",
    "DividendAnnounced",
    "Event",
    "FactWithdrawn",
    "Family",
    "Figures",
    "File",
    "FilesRead",
    "FinancialsReported",
    "HistoryRectified",
    "Holder",
    "HolderClass",
    "IndexDefined",
    "IndexTerminated",
    "InterventionApproved",
    "IssueDescribed",
    "LedgerStarted",
    "LedgerUpgraded",
    "Market",
    "MemberChanged",
    "MembersAdopted",
    "MetricsReported",
    "MinorAdjustmentRule",
    "OverrideDecided",
    "Part",
    "PricesCorrected",
    "PricesRecorded",
    "ReviewDecided",
    "ReviewKind",
    "RulebookChanged",
    "RulebookRecorded",
    "SecurityOpened",
    "ShareholdersReported",
    "SignerRecorded",
    "Size",
    "TaxRateSet",
    "Thresholds",
    "Verdict",
    "WriteSigned",
]

FORMAT_VERSION = 3

AnyEvent = (
    LedgerStarted
    | CalendarExtended
    | CalendarCorrected
    | TaxRateSet
    | RulebookRecorded
    | IndexDefined
    | RulebookChanged
    | IndexTerminated
    | MemberChanged
    | SecurityOpened
    | IssueDescribed
    | ActionAnnounced
    | DividendAnnounced
    | FactWithdrawn
    | FilesRead
    | PricesRecorded
    | PricesCorrected
    | FinancialsReported
    | MetricsReported
    | ShareholdersReported
    | OverrideDecided
    | ReviewDecided
    | DayClosed
    | LedgerUpgraded
    | HistoryRectified
    | BaseAdopted
    | MembersAdopted
    | SignerRecorded
    | WriteSigned
    | InterventionApproved
)

TYPE_NAMES: dict[type[Event], str] = {kind: kind.__struct_config__.tag for kind in get_args(AnyEvent)}
