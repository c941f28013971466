"""What each closed day did, noted as the fold goes: enough to show any day without replaying it."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from projections.engine.loop.day import Day
from projections.engine.paging.shelf import Shelf, month_key
from projections.engine.state import agenda
from projections.engine.state.records import Adjustment, Issue, Payout
from projections.engine.state.state import State


class DayPricing(Struct, array_like=True):
    """`issues` holds those that changed; on a quarter's first day, all of them.

    `carried` has the price and its source for each member without a trade. `basis` has the opening basis
    of each member for which it is not simply the previous day's price in the same list.
    """

    issues: list[Issue]
    carried: dict[str, tuple[int, str]]
    basis: dict[str, int]


class DayLines(Struct, array_like=True):
    """`applied` holds the positions of the facts that took effect."""

    adjustments: list[Adjustment]
    payouts: list[Payout]
    applied: list[int]
    tax_rate: Decimal | None


def _quarter_key(day: date) -> str:
    return f"{day.year}-{(day.month + 2) // 3}"


class Journal:
    def __init__(self, state: State) -> None:
        self._state = state
        self._pricing: Shelf[dict[date, DayPricing]] = state.shelf("pricing", dict[date, DayPricing])
        self._lines: Shelf[dict[date, DayLines]] = state.shelf("lines", dict[date, DayLines])

    def note(self, day: Day) -> None:
        opening, state = day.opening, self._state
        quarter, prices = self._pricing[_quarter_key(opening.day)], state.prices
        issues = [opening.issues[code] for code in (opening.changed if quarter else opening.issues)]
        carried = {}
        for members in day.seal.members:
            slots = state.tables[members].slots()
            for slot in slots[day.traded.take(slots) == 0].tolist():
                code = prices.codes[slot]
                source = "frozen" if code in state.book.frozen else "last price"
                carried[code] = prices.last.item(slot), opening.repriced.get(code, (0, source))[1]
        joined = (line.code for line in opening.adjustments if line.before is None)
        basis = {code: day.basis.item(prices.slot(code)) for code in (*opening.repriced, *joined)}
        quarter[opening.day] = DayPricing(issues, carried, basis)
        if opening.applied:
            applied = [task.position for task in opening.applied if task.step not in agenda.BOOKKEEPING]
            tax_rate = state.tax_rate(opening.day) if opening.payouts else None
            lines = DayLines(opening.adjustments, opening.payouts, sorted(set(applied)), tax_rate)
            self._lines[month_key(opening.day)][opening.day] = lines

    def issues(self, day: date) -> dict[str, Issue]:
        issues: dict[str, Issue] = {}
        for earlier, pricing in self._pricing[_quarter_key(day)].items():
            if earlier <= day:
                issues.update((issue.code, issue) for issue in pricing.issues)
        return issues

    def pricing(self, day: date) -> DayPricing:
        return self._pricing[_quarter_key(day)][day]

    def lines(self, day: date) -> DayLines:
        return self._lines[month_key(day)].get(day) or DayLines([], [], [], None)
