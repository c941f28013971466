"""Every kind of review: who holds it, when, what it takes, and how its decisions apply.

The fold reads this table alone, so it never loads the rules that propose a review.
"""

from collections.abc import Callable
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from ledger.events import IndexDefined, OverrideDecided, ReviewKind, RulebookRecorded
from projections.rules.views import TOPIX

FFW = "ffw"
"""Stands in place of a list's id in a review of the whole market's free-float weights."""


class Kind(Struct, frozen=True, kw_only=True):
    """One kind of review."""

    name: ReviewKind
    module: str
    """The module of `projections.reviews` whose `review(inputs, overrides)` proposes it."""
    held_by: Callable[[str, RulebookRecorded], bool] | None
    """Whether a list holds it, given the list's id and edition. None for a review of `ffw`."""
    is_own_rule: bool = False
    """An indices row with `rebalance` calls for it, in place of the guidebook's reviews, and gives its months."""

    # Its schedule
    months: tuple[int, ...] = ()
    """It is announced on such a month's fifth business day and applies on the last. Empty if extraordinary."""
    lead: int = 0
    """The base date is the last business day of the month that lies this many months earlier."""

    # Its inputs, besides the base date's close
    needs: tuple[str, ...] = ()
    """The fields of metrics, financials or shareholders without which `close --record-reviews` passes it by."""
    overrides: tuple[str, ...] = ()
    """The values of `override` that it takes."""
    classes_by: str | None = None
    """The field that it sets for every member, and that a `reclassify` gives in order to be meant for it."""
    names_issues: bool = False
    """It concerns only the issues that the user names."""
    follows: ReviewKind | None = None
    """It reads the list's review of that kind and year, which must therefore be recorded first."""

    # Its proposal
    chooses_members: bool = False
    """It adds and removes members. Otherwise it only sets their factors."""
    ranks_in_groups: bool = False
    """Ranks repeat, so the decisions are listed by code."""
    turnover_of: Literal["shares", "value_shares"] | None = "shares"

    # How its decisions apply
    heirs: Literal["main body", "blend"] | None = None
    """Whose decision goes to a company that has taken a member's place since the base date."""
    cause: str = "review"
    """The cause of its adjustments. `review` cites the guidebook's periodic review, and a new one our ruling."""

    def takes(self, row: OverrideDecided) -> bool:
        is_meant = self.classes_by is None or getattr(row, self.classes_by) is not None
        return row.override in self.overrides and is_meant


def _family(name: str) -> Callable[[str, RulebookRecorded], bool]:
    return lambda list_id, rulebook: rulebook.family == name


_KINDS = (
    Kind(  # Style 2020 II.5(1)a; Style 2023 II.3(1)a
        name="style",
        module="style",
        needs=("pbr",),
        held_by=lambda list_id, rulebook: list_id == TOPIX,
        months=(10,),
        lead=2,
        overrides=("reclassify",),
        classes_by="value_fraction",
        ranks_in_groups=True,
        turnover_of="value_shares",
        heirs="blend",
        follows="size",
    ),
    Kind(
        name="size",
        module="sizes",
        needs=("trading_value",),
        held_by=lambda list_id, rulebook: list_id == TOPIX,
        months=(10,),
        lead=2,
        overrides=("reclassify",),
        classes_by="size",
        turnover_of=None,
        heirs="main body",
        cause="size_review",
    ),
    Kind(  # JPX III.1(1)
        name="selection",
        module="selection",
        needs=("trading_value", "net_income"),
        held_by=_family("jpx-nikkei-400"),
        months=(8,),
        lead=2,
        overrides=("include", "exclude"),
        chooses_members=True,
        heirs="main body",
    ),
    Kind(  # JPX II.4
        name="cap",
        module="caps",
        held_by=lambda list_id, rulebook: "cap" in rulebook.parameters,
        cause="cap_revision",
    ),
    Kind(  # Mothers II.4(2)a
        name="refill",
        module="refill",
        needs=("operating_profit", "dividend"),
        held_by=_family("mothers-core"),
        months=(10,),
        lead=2,
        overrides=("include", "exclude"),
        chooses_members=True,
    ),
    Kind(
        name="rebalance",
        module="own_rule",
        held_by=lambda list_id, rulebook: False,
        is_own_rule=True,
        months=tuple(range(1, 13)),
        lead=1,
        overrides=("include", "exclude"),
        chooses_members=True,
        heirs="main body",
        cause="rebalance",
    ),
    Kind(  # JPX II.5(2)
        name="ffw", module="free_float", held_by=None, months=(1, 4, 7, 10), lead=1, needs=("holders",)
    ),
    Kind(name="extraordinary-ffw", module="free_float", held_by=None, names_issues=True),  # JPX II.5(3)
)
KINDS = {kind.name: kind for kind in _KINDS}
BASE_MONTHS = frozenset(
    (month - kind.lead - 1) % 12 + 1 for kind in _KINDS if not kind.is_own_rule for month in kind.months
)
"""The months whose last close the state keeps, since a guidebook's review may read it."""


def kinds_of(list_id: str, rulebook: RulebookRecorded | None, row: IndexDefined | None = None) -> list[Kind]:
    """The kinds that a list holds under an edition and its indices row. The first periodic one is the default."""
    if row and row.rebalance:
        return [replace(kind, months=row.rebalance) for kind in KINDS.values() if kind.is_own_rule]
    if list_id == FFW:
        return [kind for kind in KINDS.values() if kind.held_by is None]
    return [kind for kind in KINDS.values() if rulebook and kind.held_by and kind.held_by(list_id, rulebook)]
