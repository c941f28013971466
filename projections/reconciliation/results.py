"""What a reconciliation finds."""

from datetime import date as Date
from decimal import Decimal
from typing import Literal

from msgspec import Struct, field

from ledger.numbers import plain
from projections.presentation.results import Shown
from projections.queries.corrections import Correction
from projections.queries.gains import Mover
from projections.queries.lines import AdjustmentLine
from projections.reconciliation.what_if import WhatIf

MOST_SUSPECTS = 10

FaultKind = Literal[
    "wrong_shares",
    "missing_member",
    "extra_member",
    "wrong_price",
    "missed_split",
    "wrong_split",
    "missed_spin_off",
    "wrong_action",
    "missed_dividend",
    "wrong_dividend",
]


class Comparison(Shown, Struct, frozen=True):
    """One of our closes beside the official one."""

    date: Date
    index: str
    variant: str
    level: Decimal
    official: Decimal
    gap_bp: Decimal
    within_tolerance: bool


class Divergence(Shown, Struct, frozen=True):
    """The first day beyond the tolerance. `suspect` is `base` or `market value`.

    `origin` is the day on which the cause lies: earlier, where shares differed before the level showed it.
    The candidates are that day's adjustments, the late facts and corrections due then, and the big movers.
    The cause `is_measured` where the official market value or base is known, and is otherwise a guess.
    """

    date: Date
    origin: Date
    gap_bp: Decimal
    suspect: str
    cause: str
    adjustments: list[AdjustmentLine]
    corrections: list[Correction]
    movers: list[Mover]
    is_measured: bool = False


class SeriesResult(Shown, Struct, frozen=True):
    """How one variant of one index compares over all its days."""

    index: str
    variant: str
    days: int
    worst_gap_bp: Decimal
    worst_day: Date
    divergence: Divergence | None


class Suspect(Shown, Struct, frozen=True):
    """An issue that may be behind a gap. Every figure here is an estimate.

    `ours` is the ledger's figure on `date`, and `likely` is the one that would close the gap:

    | kind | `ours` and `likely` | `size` |
    |---|---|---|
    | wrong_shares | index shares | ours ÷ likely − 1 |
    | missing_member, extra_member | index shares | its weight in the index |
    | wrong_price | the price | ours ÷ likely − 1 |
    | missed_split, wrong_split | the split's ratio, 1 for none | the likely ratio |
    | missed_spin_off, wrong_action | the price that the day starts from | ours − likely, in yen |
    | missed_dividend, wrong_dividend | yen a share | the likely dividend |

    `mended` is the day from which a rectification or a late fact has put it right.
    `explains` is the share of the gap's daily movement that this fault accounts for, and `confidence` the
    chance that it is this issue and no other, both from 0 to 1. `gap_bp` is the widest gap that it alone makes.
    """

    code: str
    name: str
    kind: FaultKind
    date: Date
    size: Decimal
    explains: Decimal
    confidence: Decimal
    index: str
    variant: str
    gap_bp: Decimal
    ours: Decimal
    likely: Decimal
    description: str
    what_if: WhatIf
    mended: Date | None = None


class IssueDifference(Shown, Struct, frozen=True):
    """One issue that another source has otherwise. `figure` is `price`, `weight` or `index_shares`.

    `ours` or `theirs` is 0 for an issue that only the other holds. `gap_bp` is the difference in its market
    value, in basis points of the index's.
    """

    date: Date
    index: str
    code: str
    name: str
    figure: str
    ours: Decimal
    theirs: Decimal
    gap_bp: Decimal
    within_tolerance: bool
    source: str


class Reconciliation(Shown, Struct, frozen=True):
    """All that was found. `suspects` has the best first, and `unexplained` the gaps that no issue fits."""

    ok: bool
    tolerance_bp: Decimal
    series: list[SeriesResult]
    comparisons: list[Comparison]
    notes: list[str]
    suspects: list[Suspect] = field(default_factory=list)
    unexplained: list[str] = field(default_factory=list)
    differences: list[IssueDifference] = field(default_factory=list)
    what_if: bool = False
    __rows__ = ("comparisons", "differences")

    @property
    def is_solved(self) -> bool:
        """Whether one suspect is likelier than not, and accounts for most of the gap."""
        return any(min(each.confidence, each.explains) > 0.5 for each in self.suspects)


def figure(value: float, decimals: int) -> Decimal:
    """An estimate, as a result gives it."""
    return plain(Decimal(f"{value:.{decimals}f}"))
