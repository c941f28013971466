"""The changes made before one day's open, and the lines that explain them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Literal

from msgspec.structs import replace

from ledger.events import RulebookRecorded, Size
from projections.engine.state.records import (
    Absorption,
    Adjustment,
    Finding,
    FindingKind,
    Holding,
    Issue,
    Payout,
    Task,
    WeightFactors,
)
from projections.engine.state.state import State
from projections.rules.arithmetic import ONE, index_shares, value_part
from projections.rules.views import BOTH_STYLES, GROWTH_ONLY, SIZES, TOPIX, VALUE_ONLY, IndexShares

Depth = Literal["figures", "bases", "holdings", "dry run"]
"""How much of a day is worked out: all of it, all but the seal, all but the bases and market values, or only
enough to find what cannot apply.

Without figures, the lines that explain the day may be missing. A dry run goes on past a missing price and leaves
index shares inexact, so its state is never kept.
"""

_SIZE_NUMBERS = {size: number for number, size in enumerate(SIZES)}
_STAND_IN_PRICE = 10**10
WITHDRAW = "revise it, or take it back with `withdraw`"


class CannotApplyError(Exception):
    """Raised by a step before it has changed anything. The task is left out, and the day goes on."""

    def __init__(self, cause: str, fix: str = WITHDRAW, kind: FindingKind = "impossible") -> None:
        self.cause, self.fix, self.kind = cause, fix, kind

    def finding(self, position: int) -> Finding:
        return Finding(self.kind, (position,), self.cause, self.fix)


def index_shares_of(issue: Issue, factors: WeightFactors) -> IndexShares:
    """index shares = listed shares × FFW × factors, or the share units where a list has them.

    Style 2020 II.4; Style 2023 II.1; JPX II.4; Mothers II.2. The Value part follows Style 2020 II.5(1)b.
    """
    shares = factors.units
    if shares is None:
        multipliers = (
            issue.ffw,
            factors.cap_ratio,
            factors.liquidity_factor,
            factors.transition_factor,
            factors.included,
        )
        divisor = ONE if factors.cap_divisor == ONE else issue.cap_divisor(factors)
        shares = index_shares(issue.listed_shares, multipliers, divisor)
    return as_held(shares, factors.size, factors.value_fraction, issue.sector)


def as_held(shares: int, size_name: Size | None, fraction: int | None, sector: str | None) -> IndexShares:
    """Index shares with their size, their style and their Value part."""
    size = _SIZE_NUMBERS[size_name]
    if not fraction:
        return IndexShares(size, GROWTH_ONLY, shares, 0, sector)
    if fraction == ONE:
        return IndexShares(size, VALUE_ONLY, shares, shares, sector)
    return IndexShares(size, BOTH_STYLES, shares, value_part(shares, fraction), sector)


def _with_sizes_of_topix(
    held: dict[str, Holding], changes: dict[str, WeightFactors | None], lists: set[str]
) -> dict[str, WeightFactors | None]:
    """The changes to an issue's factors, with its size in TOPIX for each of these lists that gives it none."""
    after = {list_id: holding.factors for list_id, holding in held.items()} | changes
    size = in_topix.size if (in_topix := after.get(TOPIX)) else None
    return changes | {
        list_id: replace(factors, size=size, size_of_topix=True)
        for list_id, factors in after.items()
        if list_id in lists
        and factors
        and factors.size != size
        and (factors.size_of_topix or not factors.size)
    }


class PreOpen:
    """One morning's work: handlers change the state through it, and it keeps the lines that explain each change."""

    def __init__(self, state: State, day: date, depth: Depth) -> None:
        self.state, self.depth = state, depth
        self.with_figures, self.is_dry_run = depth in ("figures", "bases"), depth == "dry run"
        self.day, self.rules = day, state.rules
        self.issues, self.prices, self.tables = state.book.issues, state.prices, state.tables
        self.cut_by_size = {
            of
            for name, of in state.views.cut_by_size.items()
            if (index := state.core.indices.get(name)) and index.first_day
        }
        """The lists whose members take their size in TOPIX where they have none, since a sub-index reads it."""
        self._store = state.book.securities.store
        self.applied: list[Task] = []
        self.left_out: list[Task] = []
        self.adjustments: list[Adjustment] = []
        self.payouts: list[Payout] = []
        self.findings: list[Finding] = []
        self.changed: dict[str, Issue | None] = {}
        """Each issue that changed, as it was the evening before."""
        self.repriced: dict[str, tuple[int, str]] = {}
        """Each issue whose basis was set: its last price used, and the new price's source."""
        self.joining_prices: dict[tuple[str, str], int] = {}
        """By list and code, a price that stands in for the basis in that list alone."""
        self.admitted: set[tuple[str, str]] = set()
        """By list and code, the companies that a spin-off or a merger has brought in."""
        self.absorbed: list[tuple[Issue, Absorption]] = []
        """The issues that were delisted into another company, as they were held."""
        self.reweighted: set[str] = set()
        """The lists that were given target weights."""
        self.starting: list[str] = []
        """The indices whose first day it is."""
        self.samples: dict[str, list[tuple[WeightFactors, str | None]]] = {}
        """For the lists that they read, the factors and sector of one member of each sort."""
        self.entitlements: dict[tuple[str, date, str | None], set[str]] = {}
        """By list, ex-date and timing rule, the indices that can be paid a dividend."""
        self._todays_holdings: dict[str, dict[str, Holding]] = {}

    def issue(self, code: str) -> Issue:
        issue = self.issues.get(code)
        if issue is None:
            raise CannotApplyError(
                f"{code} has no opening values yet on {self.day}",
                "date its securities row earlier, or leave out what those values already include",
            )
        return issue

    def rulebook_of(self, list_id: str) -> RulebookRecorded:
        rulebook = self.state.list_rulebook(list_id, self.day)
        if rulebook is None:
            raise CannotApplyError(f"no index {list_id} is defined", "record its row of an indices file")
        return rulebook

    def set_basis(self, code: str, price: int, source: str) -> None:
        previous = self.repriced[code][0] if code in self.repriced else self.prices.price(code)
        self.repriced[code] = previous, source
        self.prices.set_price(code, price)

    def price_if_it_has_none(self, code: str, price: int) -> None:
        if not self.prices.price(code):
            self.set_basis(code, price, "base price")

    def set_joining_price(self, list_id: str, code: str, price: int) -> None:
        self.price_if_it_has_none(code, price)
        self.joining_prices[list_id, code] = price

    def basis_in(self, list_id: str, code: str) -> int:
        return self.joining_prices.get((list_id, code)) or self.prices.price(code)

    def members_of(self, list_id: str) -> dict[str, Issue]:
        codes, issues = self.prices.codes, self.issues
        held = (issues[codes[slot]] for slot in self.tables[list_id].slots().tolist())
        return {issue.code: issue for issue in held if issue.is_member(list_id)}

    def lacks_prices(self, codes: list[str], finding: Finding) -> bool:
        """Reports issues without a price, and says whether to stop.

        A dry run makes prices up, to find what else is wrong.
        """
        self.findings.append(finding)
        for code in codes if self.is_dry_run else ():
            self.prices.set_price(code, _STAND_IN_PRICE)
        return not self.is_dry_run

    def put(self, issue: Issue) -> None:
        """Stores an issue with its holdings as they are."""
        self.changed.setdefault(issue.code, self.issues.get(issue.code))
        self._store(issue)

    def adjust(
        self,
        issue: Issue,
        cause: str,
        position: int,
        factors: dict[str, WeightFactors | None] | None = None,
        price: int | None = None,
    ) -> None:
        """Stores an issue with new shares or FFW, or on new `factors` in some lists, where None is to leave.

        Each change of index shares is an adjustment at `price`, which is the basis unless given.
        """
        code, old = issue.code, issue.holdings
        if factors and self.cut_by_size:
            factors = _with_sizes_of_topix(old, factors, self.cut_by_size)
        if factors and issue is self.issues.get(code):
            # Only these lists change. An issue may be in thousands, so its holdings are copied once a day.
            lists: Iterable[str] = factors
            holdings = old if old is self._todays_holdings.get(code) else dict(old)
        else:
            lists, holdings = old | factors if factors else old, {}
        holding = None
        for list_id in lists:
            held = old.get(list_id)
            held_on = factors[list_id] if factors and list_id in factors else held.factors if held else None
            before, after = held.index_shares if held else None, None
            if held_on is None:
                holdings.pop(list_id, None)
            else:
                # Lists that hold it alike share one holding.
                if holding is None or holding.factors != held_on:
                    holding = Holding(held_on, index_shares_of(issue, held_on))
                holdings[list_id], after = holding, holding.index_shares
            if after != before:
                self.tables.put(list_id, code, self.prices.slot(code), after)
                at = self.basis_in(list_id, code) if price is None else price
                self.adjustments.append(Adjustment(cause, position, code, list_id, before, after, at))
        if holdings is not old:
            self._todays_holdings[code] = holdings
            self.put(replace(issue, holdings=holdings))

    def set_sector(self, code: str, sector: str | None, dated: date, position: int) -> None:
        """Moves an issue to a sector at its basis, unless a row of a later date has applied. Our ruling."""
        issue = self.issues[code]
        if sector and dated >= (issue.sector_date or dated):
            self.adjust(replace(issue, sector=sector, sector_date=dated), "sector_change", position)

    @contextmanager
    def part_of_task(self, position: int) -> Iterator[None]:
        """A block that is left out, with a finding, if it cannot apply. The rest of its task goes on."""
        try:
            yield
        except CannotApplyError as error:
            self.findings.append(error.finding(position))

    def warn(self, position: int, cause: str, fix: str = "") -> None:
        self.findings.append(Finding("warning", (position,), cause, fix))
