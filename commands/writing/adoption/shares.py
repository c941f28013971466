"""The ledger at the adopted close, and the index shares that published weights imply there.

index shares = weight × the index's market value ÷ price
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from statistics import median_low

from commands.writing.write import Write
from ledger.entries import Fact
from ledger.errors import InputError, LedgerError, Problem
from ledger.events import Size
from ledger.limits import MAX_LISTED_SHARES, PRICE_SCALE
from projections.engine.scenario import Scenario
from projections.engine.state.records import Holding
from projections.reconciliation.sources import PublishedWeight, WeightList
from projections.rules.arithmetic import ONE, SHARE, nearest
from projections.rules.views import TOPIX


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


NOMINAL_VALUE = Fraction(10**14)  # yen: about the market value of a broad index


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
