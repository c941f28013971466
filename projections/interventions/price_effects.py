"""What a changed price did to its own day. No base depends on it yet, so no day has to be run again."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ledger.events import DayClosed, DayPrices, DividendAnnounced, TaxRateSet
from ledger.numbers import rounded
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.oversight.changes import PriceChange
from projections.oversight.records import LevelEffect
from projections.rules.arithmetic import as_amount, as_bp
from projections.rules.views import view_of

_MOVE_NO_SHARES = (DayPrices, DividendAnnounced, TaxRateSet)


def price_effects(
    state: State, seal: DayClosed, changes: Sequence[PriceChange], *, in_the_seal: bool
) -> list[LevelEffect] | None:
    """Σ index shares × (new − old), against the day's market value. `state` is at that close or a later one.

    None where a constituent gained or lost its trade, or may be frozen, since its price is then another day's.
    Also None where a rectification has rewritten the index shares that the seal was made with.
    """
    if _may_be_rewritten(state, seal.date, {change.code for change in changes}):
        return None
    amounts: dict[str, int] = defaultdict(int)
    for change in changes:
        old, new = change.old.used if change.old else 0, change.new.used
        issue = state.book.issues.get(change.code)
        later = state.holdings_changes(
            change.code, state.calendar.next(seal.date), state.core.last_closed or seal.date
        )
        holdings = later[0][1] if later else issue.holdings if issue else {}
        is_succeeded = any(
            action.type == "succession" for action in fact_index.statements(state, change.code)
        )
        if holdings and (bool(old) != bool(new) or is_succeeded):
            return None
        for members, holding in holdings.items():
            for name in state.indices_of(members):
                amounts[name] += view_of(name).shares(holding.index_shares) * (new - old)
    effects = []
    for figures in seal.figures:
        if amount := Fraction(as_amount(amounts.get(figures.index, 0))):
            index = state.index_on(figures.index, seal.date)
            if index.first_day == seal.date and not index.definition.base_market_value:
                continue
            without = Fraction(figures.market_value) - amount * in_the_seal
            base_value = index.definition.base_value
            points = rounded(amount * Fraction(base_value) / Fraction(figures.bases[0]), 4)
            bp = as_bp(amount / without) if without > 0 else Decimal(0)
            effects.append(LevelEffect(figures.index, seal.date, points, bp, bp, bp))
    return effects


def _may_be_rewritten(state: State, day: date, codes: set[str]) -> bool:
    over_the_day = (r for r in state.rectifications.values() if r.closed and r.first_day <= day <= r.closed)
    positions = {position for r in over_the_day for position, first in r.taken_up.items() if first <= day}
    for _, fact in state.fetch.each([*positions]):
        named = {*fact.issues} if fact.issue else set()
        if not isinstance(fact, _MOVE_NO_SHARES) and (not named or named & codes):
            return True
    return False
