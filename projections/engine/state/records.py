"""The engine's own data. None of it is sealed, so all of it is free to change."""

from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct, field

from ledger.events import (
    ActionAnnounced,
    AnyEvent,
    BaseAdopted,
    DividendAnnounced,
    IndexDefined,
    Market,
    MinorAdjustmentRule,
    RulebookRecorded,
    Size,
)
from ledger.numbers import half_up
from projections.rules.arithmetic import ONE
from projections.rules.views import IndexShares, View

PayoutCause = Literal["dividend", "minor_adjustment"]
FindingKind = Literal["impossible", "unpriced", "incomplete", "lapsed", "warning"]


class WeightFactors(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """How a list holds a member. `units` is set under share-unit weighting, and for an `equal` weight.

    `included` is below 1 during instalments, and 0 for an issue that is counted but has yet to join.
    `weighted` says that `cap_ratio` or `units` was worked out from a target weight, and `adopted` that
    this was a published weight.
    """

    size: Size | None = None
    value_fraction: int | None = None
    cap_ratio: int = ONE
    liquidity_factor: int = ONE
    transition_factor: int = ONE
    included: int = ONE
    units: int | None = None
    weighted: bool = False
    adopted: bool = False
    equal: bool = False
    fade: int = 0
    """The position of the fade that sets `transition_factor`, or 0."""
    adopted_on: date | None = None
    transition_adopted: int = ONE
    """The transition factor that the shares which were adopted on that day include."""
    cap_divisor: int = ONE
    """Takes such a factor out of the cap ratio again. Kept apart, it leaves the adopted shares exact."""
    size_of_topix: bool = False
    """The list gives no size and a sub-index reads one, so `size` follows the issue's size in TOPIX."""


class Holding(Struct, frozen=True, array_like=True, gc=False):
    factors: WeightFactors
    index_shares: IndexShares


class Issue(Struct, frozen=True, array_like=True, gc=False):
    """A listed issue and its holdings.

    It is never changed once its morning is over, so an old one is a record of its day.
    """

    code: str
    name: str
    listed_shares: int
    ffw: int
    trading_unit: int
    market: Market | None
    listed_on: date | None
    implied: bool
    holdings: dict[str, Holding]
    delisted: date | None = None
    sector: str | None = None
    sector_date: date | None = None
    """The date of the row that last gave the sector."""

    def is_implied_in(self, holding: Holding) -> bool:
        """Whether the holding's shares were worked back from a published weight, and not reported."""
        return self.implied or holding.factors.adopted

    def cap_divisor(self, factors: WeightFactors) -> int:
        """It lapses once reported shares have replaced the adopted ones."""
        return factors.cap_divisor if self.implied or factors.adopted else ONE

    def cap_ratio(self, factors: WeightFactors) -> int:
        """The cap ratio as it is shown."""
        return half_up(factors.cap_ratio * ONE, self.cap_divisor(factors))

    def holding_in(self, view: View) -> Holding | None:
        """Its holding in an index's list, if the index takes it from there."""
        holding = self.holdings.get(view.list_id)
        return holding if holding and view.holds(holding.index_shares) else None

    def is_member(self, list_id: str) -> bool:
        """Whether a list holds it. An issue that is only counted, with no shares until it joins, is no member yet."""
        holding = self.holdings.get(list_id)
        return holding is not None and holding.factors.included > 0


class Index(Struct):
    """An index as it stands. `editions` is in date order. `market_value` is that of the last close."""

    definition: IndexDefined
    position: int
    editions: list[tuple[date, str]]
    first_day: date | None = None
    last_day: date | None = None
    running: bool = False
    market_value: int = 0
    bases: tuple[Decimal, Decimal, Decimal] | None = None
    inherits: bool = False
    """Whether its editions are its parent's."""

    def edition_on(self, day: date) -> str:
        return next(edition for start, edition in reversed(self.editions) if start <= day)


class Step:
    """What a task does. A day takes them in this order, which is the methodology's order for an issue.

    Plain integers: reading an Enum's member is slow enough to show in a replay.
    """

    REVISE = 0
    SET_TAX = 1
    CHANGE_RULEBOOK = 2
    END_INDEX = 3
    OPEN_SECURITY = 4
    DESCRIBE = 5
    CHANGE_SECTOR = 6  # Never queued: it stands for a description that turned out to move an issue.
    SPLIT = 10
    RIGHTS = 11
    SPIN_OFF = 12
    AWAIT_MERGER = 20
    ADD_SHARES = 21
    RESTATE_SECURITY = 22
    CANCEL_SHARES = 23
    SET_FFW = 24
    DELIST = 30
    FREEZE = 31
    TRANSFER = 32
    WATCH_LISTING = 33
    LEAVE_AFTER_TRANSFER = 34
    REMOVE_MEMBER = 40
    ADD_MEMBER = 41
    SUCCEED = 42
    JOIN_TOPIX = 43
    INSTALMENT = 44
    APPLY_REVIEW = 45
    UPDATE_MEMBER = 46
    FADE = 47
    ADOPT_MEMBERS = 48
    START_INDEX = 50
    ESTIMATE = 60
    MONTH_END_MINOR = 61
    THIRD_MONTH_MINOR = 62


class Task(Struct, frozen=True, array_like=True, gc=False):
    """One thing to do for the fact at `position`, on a day that `agenda.queue` works out.

    `closed` is the last closed day when the fact was recorded. `difference` marks what remains of a
    revision whose original had applied. `since` is the day that a follow-up counts from.
    """

    step: int
    position: int
    fact: AnyEvent
    closed: date | None
    difference: bool = False
    since: date | None = None
    number: int = 0


class Filed(Struct, frozen=True, array_like=True, gc=False):
    position: int
    fact: AnyEvent


class ActionRecord(Struct, array_like=True, gc=False):
    """An action by its id. The original's record also tracks its revisions.

    `live` is the position of the statement that is waiting to apply, `in_force` that of the last one that did.
    """

    position: int
    action: ActionAnnounced
    original: str
    live: int = 0
    in_force: int = 0
    counted_from: date | None = None
    revisions: tuple[Filed, ...] = ()
    listed_before: int = 0


class DividendRow(Struct, frozen=True, array_like=True, gc=False):
    position: int
    notice: DividendAnnounced


class Dividend(Struct, array_like=True, gc=False):
    """The dividend of one issue and ex-date.

    For each timing rule it has the amount taken so far, and the row that settled it. `term` is that of the amount
    taken. Where the rows have several terms, `by_term` keeps each one's amounts.
    """

    rows: list[DividendRow]
    taken: list[int] | None = None
    settled_by: list[int] | None = None
    term: str | None = None
    by_term: "dict[str, Dividend] | None" = None


class DayRecord(Struct, array_like=True, gc=False):
    """The positions of a day's events, and the market value of the TOPIX list once its figures are worked out."""

    prices: list[int] = field(default_factory=list)
    corrections: list[int] = field(default_factory=list)
    seal: int | None = None
    topix_value: int = 0


class Listing(Struct):
    """A `new_listing` that has yet to join, and its first five business days.

    `transferred` says that the issue came from another of the exchange's markets.
    """

    position: int
    size: Size
    transferred: bool
    days_left: int = 5
    reached_limit: bool = False


class Relisting(Struct, frozen=True, array_like=True, gc=False):
    """A code's old company `left` the indices, and its new one was `listed`."""

    left: date
    listed: date


class Absorption(Struct, frozen=True, array_like=True, gc=False):
    """A merger that has issued its shares, until the absorbed issue is delisted."""

    position: int
    merger: ActionAnnounced
    shares: int


class Target(Struct, frozen=True, array_like=True, gc=False):
    weight: int
    position: int
    dated: date


class Adjustment(Struct, frozen=True, array_like=True, gc=False):
    """A change in a member's index shares, at `price`.

    In any index: amount = (shares after − shares before) × price.
    """

    cause: str
    position: int
    code: str
    list_id: str
    before: IndexShares | None
    after: IndexShares | None
    price: int


class Payout(Struct, frozen=True, array_like=True, gc=False):
    """A dividend of `per_share` on the index shares held before the ex-date, in each of `indices`."""

    cause: PayoutCause
    position: int
    code: str
    ex_date: date
    index_shares: IndexShares
    per_share: int
    indices: tuple[str, ...]


class Finding(Struct, frozen=True):
    """Something that went otherwise than a fact asked.

    `impossible`, `unpriced` and `incomplete` stop a close; the last two lack what may yet be recorded.
    A `lapsed` fact was overtaken by another, such as a delisting.
    """

    kind: FindingKind
    positions: tuple[int, ...]
    cause: str
    fix: str = ""

    @property
    def stops_close(self) -> bool:
        return self.kind in ("impossible", "unpriced", "incomplete")


class Late(Struct, frozen=True, array_like=True):
    """A fact that came after its day was closed. `took_effect` is None for a correction that never does.

    `if_in_time` is the day that it would have applied, had it been recorded before.
    """

    position: int
    fact: AnyEvent | None
    rule_day: date
    if_in_time: date
    took_effect: date | None


class MarketClose(Struct):
    """Every listed issue and its price at one close: what a review reads.

    `successors` maps each main body to the company that succeeded it; `first_listed` has its listing date.
    """

    day: date
    issues: dict[str, Issue]
    prices: dict[str, int]
    successors: dict[str, str]
    first_listed: dict[str, date | None]


class Core(Struct):
    """The small part of the state, which every command loads."""

    position: int = 0
    format: int = 1
    calculation: int = 1
    """The version of the rules for the next day to be stepped."""
    first_day: date | None = None
    last_closed: date | None = None
    calendar_span: tuple[date, date] = (date.max, date.min)
    holidays: list[date] = []
    tax_rates: dict[date, Decimal] = {}
    rulebooks: dict[str, RulebookRecorded] = {}
    indices: dict[str, Index] = {}
    minor_adjustment_rules: list[MinorAdjustmentRule] = []
    withdrawn: dict[int, int] = {}
    """For each fact that was withdrawn or left out, the position of the event that did it."""
    replaced: set[int] = set()
    """The statements that a revision replaced while they were still queued."""
    turned_days: dict[int, date] = {}
    """By position, each day that a correction turned into a holiday, or back."""
    dropped_indices: list[tuple[int, Index]] = []
    """Definitions that never started, each with the position that withdrew or replaced it."""
    bases_to_adopt: dict[int, BaseAdopted] = {}
    """By position, those whose day is still to be stepped."""
    corrections_taken_up: set[int] = set()
    """The price corrections that count, since hindsight took them in before their day."""
    versions_set_at: list[int] = []
    """The positions of the ledger's start and of each upgrade."""
    rectified_at: int = 0
    """The position of the latest rectification, until the next day is stepped."""


class Rectification(Struct):
    """A rectification that is on record. `closed` was the last closed day then.

    `taken_up` gives the first day touched by each fact that it moved into its place or left out. `former_indices`
    holds the indices that it changed, as they had been published.
    """

    first_day: date
    closed: date | None
    left_out: tuple[int, ...]
    left_alone: tuple[int, ...]
    taken_up: dict[int, date] = {}
    former_indices: dict[str, Index] = {}
