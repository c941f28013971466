"""What reviews read, and what they decide."""

from datetime import date as Date
from decimal import Decimal
from typing import Literal

from ledger.events.base import Event, Part, Size

HolderClass = Literal[
    "major",
    "treasury",
    "cross_holding",
    "officer",
    "other_fixed",
    "securities_finance",
    "depository",
    "nominee",
    "trust_bank",
    "custodian",
    "insurer",
    "securities_firm",
]


ReviewKind = Literal["style", "size", "selection", "cap", "refill", "ffw", "extraordinary-ffw", "rebalance"]


Verdict = Literal["add", "keep", "remove", "out"]


class Report(Event, frozen=True):
    """Figures of one issue, which several rows may give in parts."""

    def shares_subject(self, other: Event) -> bool:
        """Rows that give different figures of one report complete each other."""
        named = (*self.SUBJECT, *self.NOTICE)
        return super().shares_subject(other) and any(
            name not in named and getattr(self, name) is not None and getattr(other, name) is not None
            for name in self.__struct_fields__
        )


class FinancialsReported(Report, frozen=True, tag="financials-reported"):
    SUBJECT = ("code", "fiscal_year_end", "consolidated")
    NOTICE = ("announced",)

    code: str
    fiscal_year_end: Date
    announced: Date
    net_income: Decimal | None = None
    equity_start: Decimal | None = None
    equity_end: Decimal | None = None
    consolidated: bool = True
    operating_profit: Decimal | None = None
    ordinary_profit: Decimal | None = None
    pretax_profit: Decimal | None = None
    dividend: Decimal | None = None
    dividend_forecast: Decimal | None = None

    @property
    def day(self) -> Date:
        return self.fiscal_year_end


class MetricsReported(Report, frozen=True, tag="metrics-reported"):
    """`flags` is None where the row is silent, and empty where it clears them."""

    SUBJECT = ("code", "date")

    date: Date
    code: str
    pbr: Decimal | None = None
    trading_value: Decimal | None = None
    qualitative_points: Decimal | None = None
    flags: tuple[str, ...] | None = None


class Holder(Part, frozen=True):
    """`free_float` is the provider's judgement of this holding, where it gave one."""

    name: str
    holder_class: HolderClass
    shares: int
    free_float: bool | None = None


class ShareholdersReported(Event, frozen=True, tag="shareholders-reported"):
    SUBJECT = ("code", "date")

    code: str
    date: Date
    announced: Date
    holders: tuple[Holder, ...]
    listed_shares: int | None = None


class OverrideDecided(Event, frozen=True, tag="override-decided"):
    SUBJECT = ("index", "year", "code")

    index: str
    year: int
    code: str
    override: Literal["exclude", "include", "reclassify"]
    value_fraction: Decimal | None = None
    size: Size | None = None

    def shares_subject(self, other: Event) -> bool:
        """One issue's size and its value fraction are for different reviews."""
        if not isinstance(other, OverrideDecided) or not super().shares_subject(other):
            return False
        return (
            self.override != other.override
            or self._classes <= other._classes
            or other._classes <= self._classes
        )

    @property
    def _classes(self) -> set[str]:
        return {name for name in ("value_fraction", "size") if getattr(self, name) is not None}


class Decision(Part, frozen=True):
    """What a review did with one issue. Where an override changed that, `by_rule` is the rule's own answer.

    `list_date` is the date of the list of shareholders that `ffw` comes from. Format 1 does not have it.
    `weight` says that the members are weighted equally, and is each one's share if all that are chosen join.
    """

    code: str
    decision: Verdict
    step: str
    reason: str
    rank: int | None = None
    score: Decimal | None = None
    cap_ratio: Decimal | None = None
    value_fraction: Decimal | None = None
    ffw: Decimal | None = None
    by_rule: str | None = None
    override_at: int | None = None
    list_date: Date | None = None
    size: Size | None = None
    weight: Decimal | None = None


_WORKINGS = ("code", "decision", "step", "reason", "rank", "score", "by_rule", "override_at", "list_date")
DECISION_TERMS = tuple(name for name in Decision.__struct_fields__ if name not in _WORKINGS)
"""The fields by which a decision changes an issue or its holding. Every table of decisions shows them."""


class Thresholds(Part, frozen=True):
    """The lowest PBR in the Growth third and the highest in the Value third."""

    growth: Decimal | None = None
    value: Decimal | None = None


class ReviewDecided(Event, frozen=True, tag="review-decided"):
    """A review, as computed from the log up to position `computed_at`.

    With `restated_from`, it read the days from then on as they would have been with every correction in time.
    """

    SUBJECT = ("index", "kind", "year", "base_date")

    index: str
    kind: ReviewKind
    year: int
    base_date: Date
    announced: Date
    applies: Date
    computed_at: int
    decisions: tuple[Decision, ...]
    thresholds: dict[str, Thresholds] | None = None
    restated_from: Date | None = None

    @property
    def issues(self) -> tuple[str, ...]:
        return tuple(decision.code for decision in self.decisions)

    @property
    def day(self) -> Date:
        return self.applies
