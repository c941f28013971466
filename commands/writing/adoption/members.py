"""From published weights to index shares, and to the facts that bring a list to them.

index shares = weight × the index's market value ÷ price
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from statistics import median_low

from msgspec import Struct
from msgspec.structs import replace

from commands.writing.write import Write
from ledger.entries import Fact, Source
from ledger.errors import InputError, LedgerError, Problem
from ledger.events import AdoptedMember, MemberChanged, MembersAdopted, SecurityOpened, Size
from ledger.limits import MAX_LISTED_SHARES, PRICE_SCALE
from ledger.numbers import rounded
from projections.engine.adjustments.adoption import is_as_published
from projections.engine.scenario import Scenario
from projections.engine.state import fact_index
from projections.engine.state.records import Holding
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.reconciliation.sources import PublishedWeight, WeightList
from projections.rules.arithmetic import ONE, SHARE, as_factor, as_price, as_shares, nearest
from projections.rules.sectors import SECTORS
from projections.rules.views import TOPIX, broad_size, size_after

NOMINAL_VALUE = Fraction(10**14)  # yen: about the market value of a broad index
_TRADING_UNIT = 100


class AdoptedChange(Shown, Struct, frozen=True):
    """`change` is `joined`, `left`, `resized` (it moved to another size) or `shares`.

    The shares are index shares at the adopted close. `weight_bp` is what the change is worth, in basis points
    of the list's market value.
    """

    code: str
    name: str
    change: str
    old_shares: Decimal
    new_shares: Decimal
    old_size: Size | None
    new_size: Size | None
    weight_bp: Decimal


class ScenarioClose:
    """The ledger at one close, with more facts and every correction in time. `day` is closed, or the first open one."""

    def __init__(
        self, write: Write, day: date, facts: Sequence[Fact] = (), without: Sequence[int] = ()
    ) -> None:
        scenario = Scenario(write.state, facts, without)
        if write.state.is_closed(day):
            scenario.restate(since=day, through=day)
        else:
            scenario.run_through(day)
        self.state = scenario.state
        self.day = day

    def holdings(self, list_id: str) -> dict[str, Holding]:
        issues = self.state.book.issues
        return {code: issue.holdings[list_id] for code, issue in issues.items() if issue.is_member(list_id)}

    def market_value(self, index: str) -> int:
        view = self.state.view_of(index)
        return self.state.tables[view.list_id].market_values(self.state.prices.last)[view.slot]

    def runs(self, index: str) -> bool:
        return index in self.state.core.indices and self.state.core.indices[index].running


def prices_of(scenario: ScenarioClose, weights: WeightList) -> dict[str, int]:
    """The price used at that close. An issue that has never traded here may have a vendor's previous close."""
    events = scenario.state.price_events(scenario.day)
    if not events:
        raise LedgerError(
            f"the ledger has no prices for {scenario.day}, the date of the weights. Record them first"
        )
    previous = {code: price for event in events for code, price in (event.previous_closes or {}).items()}
    prices = {
        row.code: scenario.state.prices.price(row.code) or previous.get(row.code, 0) for row in weights.rows
    }
    if unpriced := [row for row in weights.rows if not prices[row.code]]:
        fix = "record one, then adopt again"
        raise InputError(
            Problem(weights.source, row.row, f"{row.code} has no price on or before {scenario.day}", fix)
            for row in unpriced
        )
    return prices


def value_on_record(
    scenario: ScenarioClose, weights: WeightList, index: str, prices: Mapping[str, int]
) -> Fraction | None:
    """The market value at which the usual issue keeps the shares that the ledger has for it."""
    held, issues = scenario.holdings(scenario.state.view_of(index).list_id), scenario.state.book.issues
    shares = {code: Fraction(holding.index_shares.shares, SHARE) for code, holding in held.items()} or {
        code: Fraction(issue.listed_shares * issue.ffw, ONE) for code, issue in issues.items()
    }
    known = sorted(
        (row for row in weights.rows if row.weight and shares.get(row.code)), key=lambda row: -row.weight
    )
    larger = known[: max(20, len(known) // 2)]  # Their weights are rounded least.
    if not larger:
        return None
    whole = sum(Fraction(row.weight) for row in weights.rows)
    return whole * median_low(
        shares[r.code] * prices[r.code] / PRICE_SCALE / Fraction(r.weight) for r in larger
    )


def implied_shares(
    weights: WeightList, prices: Mapping[str, int], value: Fraction, of_sizes: Mapping[str, Decimal | None]
) -> dict[str, int]:
    """The weights are rounded, so each size is scaled to its own official market value where all are given."""
    groups: dict[Size | None, list[PublishedWeight]] = defaultdict(list)
    for row in weights.rows:
        groups[row.size].append(row)
    totals = {size: Fraction(of_sizes.get(f"{TOPIX}-{size}") or 0) for size in groups}
    if not all(totals.values()):
        groups, totals = {None: weights.rows}, {None: value}
    shares = {}
    for size, rows in groups.items():
        per_weight = totals[size] * PRICE_SCALE / (sum(Fraction(row.weight) for row in rows) or 1)
        for row in rows:
            implied = nearest(Fraction(row.weight) * per_weight / prices[row.code])
            shares[row.code] = min(max(implied, 1), MAX_LISTED_SHARES)
    return shares


class NewMembers:
    """The published members of one list, set against `before`: the adopted close without the adoption."""

    def __init__(
        self,
        state: State,
        before: ScenarioClose,
        list_id: str,
        weights: WeightList,
        shares: Mapping[str, int],
        prices: Mapping[str, int],
        *,
        in_units: bool,
    ) -> None:
        self._state, self._before, self._list_id, self._weights = state, before, list_id, weights
        self._shares, self._prices = shares, prices
        self._held, self._issues = before.holdings(list_id), before.state.book.issues
        self._in_units = in_units
        scale = self._units_per_share() if in_units else SHARE
        self._index_shares = {code: max(1, round(count * scale)) for code, count in shares.items()}

    def facts(self) -> list[Fact]:
        """The facts of the adoption. There are none if that close has been brought to these weights already."""
        if self._held:
            return (
                []
                if self._is_as_published() and not self._must_be_on_record()
                else [*self._openings(), self._whole_list()]
            )
        rows = self._weights.rows
        known = [
            self._issues[row.code]
            for row in rows
            if self._is_on_record(row.code) and row.code in self._issues
        ]
        # Format 1 has no other way to give an issue its index shares than as listed shares.
        restates = self._state.core.format == 1 and not any(issue.holdings for issue in known)
        facts = [*self._openings(of_all=restates), *map(self._addition, rows)]
        if self._in_units or (not restates and any(self._is_on_record(row.code) for row in rows)):
            facts.append(self._whole_list())
        return facts

    def changes(self) -> list[AdoptedChange]:
        """The largest come first. A change of shares within the rounding of the weights is not one."""
        rows, value = {row.code: row for row in self._weights.rows}, self._value()
        rounding = Fraction(10) ** min(int(row.weight.as_tuple().exponent) for row in rows.values())
        changes = []
        for code in sorted(rows.keys() | self._held.keys()):
            held, row = self._held.get(code), rows.get(code)
            old, new = held.index_shares.shares if held else 0, self._index_shares.get(code, 0)
            old_size = broad_size(held.factors.size) if held else None
            new_size = (row.size or old_size) if row else None
            weight = Fraction(
                (new - old) * (self._prices.get(code) or self._before.state.prices.price(code)), value
            )
            if not (held and row):
                change = "left" if held else "joined"
            elif new_size != old_size:
                change = "resized"
            elif abs(weight) > min(rounding, Fraction(1, 10**6)) and abs(new - old) > old / 1000:
                change = "shares"
            else:
                continue
            name = self._issues[code].name if code in self._issues else rows[code].name
            shares = as_shares(old), as_shares(new)
            changes.append(
                AdoptedChange(code, name, change, *shares, old_size, new_size, rounded(weight * 10_000, 2))
            )
        return sorted(changes, key=lambda change: -abs(change.weight_bp))

    def _units_per_share(self) -> Fraction:
        """Units start at the trading unit and grow by splits. An issue that joins later must fit that scale."""
        kept = [
            Fraction(h.index_shares.shares, self._shares[c])
            for c, h in self._held.items()
            if c in self._shares
        ]
        return median_low(kept) if kept else Fraction(_TRADING_UNIT * SHARE, min(self._shares.values()))

    def _value(self) -> int:
        return sum(shares * self._prices[code] for code, shares in self._index_shares.items())

    def _is_as_published(self) -> bool:
        return self._held.keys() == self._shares.keys() and all(
            (size := (held := self._held[row.code]).factors.size)
            == size_after(size, row.fine_size or row.size)
            and self._sector_of(row) in (None, held.index_shares.sector)
            and is_as_published(
                held.index_shares.shares, self._index_shares[row.code], in_units=self._in_units
            )
            for row in self._weights.rows
        )

    def _must_be_on_record(self) -> bool:
        """A list that agrees today may not after a rectification, which then needs what was published."""
        state, day = self._state, self._before.day
        adopted = [row.date for _, row in fact_index.lookup(state, MembersAdopted, self._list_id, day.year)]
        started = [index.first_day for index in state.indices_of(self._list_id).values() if index.first_day]
        is_first_day = min(started, default=None) == day
        return self._before.state.rules.adoption_leaves_right_shares_alone and not (
            day in adopted or is_first_day
        )

    def _is_on_record(self, code: str) -> bool:
        return code in self._issues or self._opened_later(code) is not None

    def _opened_later(self, code: str) -> SecurityOpened | None:
        rows = (
            row
            for _, row in fact_index.lookup(self._state, SecurityOpened, code)
            if row.date > self._before.day
        )
        return min(rows, key=lambda row: row.date, default=None)

    def _openings(self, *, of_all: bool = False) -> Iterator[Fact]:
        """For each issue that is not listed at that close. What the ledger knows of one is kept."""
        day = self._before.day
        for row in self._weights.rows:
            issue, later = self._issues.get(row.code), self._opened_later(row.code)
            if of_all or not (issue or later):
                opened = SecurityOpened(
                    row.code,
                    row.name,
                    day,
                    self._shares[row.code],
                    Decimal(1),
                    implied=True,
                    sector=row.sector,
                )
            elif issue and issue.delisted:
                figures = issue.listed_shares, as_factor(issue.ffw), issue.trading_unit
                opened = SecurityOpened(
                    row.code, issue.name, day, *figures, issue.market, issue.listed_on, issue.implied
                )
            elif later and not issue:
                opened = replace(later, date=day)
            else:
                continue
            yield Fact(opened, self._source(row))

    def _addition(self, row: PublishedWeight) -> Fact:
        issue, prices, day = self._issues.get(row.code), self._before.state.prices, self._before.day
        # A price here would also become the basis in every other index that holds the issue.
        needs_one = not (prices.has_traded_since(row.code, day) or (issue and issue.holdings))
        price = as_price(self._prices[row.code]) if needs_one else None
        return Fact(
            MemberChanged(day, self._list_id, row.code, "add", size=row.fine_size or row.size, price=price),
            self._source(row),
        )

    def _whole_list(self) -> Fact:
        members = tuple(
            AdoptedMember(
                row.code,
                as_shares(self._index_shares[row.code]),
                row.row,
                row.fine_size or row.size,
                None if row.code in self._held else as_price(self._prices[row.code]),
            )
            for row in sorted(self._weights.rows, key=lambda row: row.code)
        )
        sectors = {row.code: sector for row in self._weights.rows if (sector := self._sector_of(row))}
        adopted = MembersAdopted(
            self._before.day, self._list_id, members, tuple(sorted(sectors.items())) or None
        )
        return Fact(adopted, self._source(None))

    def _sector_of(self, row: PublishedWeight) -> str | None:
        """A fund's own classification does not displace the exchange's."""
        issue = self._issues.get(row.code)
        return None if issue and issue.sector in SECTORS and row.sector not in SECTORS else row.sector

    def _source(self, row: PublishedWeight | None) -> Source:
        return Source(self._weights.source, self._weights.sha256, row.row if row else None)
