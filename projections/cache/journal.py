"""What each closed day did, noted as the fold goes: enough to show any day without replaying it.

The lists of a user's own indices are noted apart, in shards, so that one of thousands is read alone.
"""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import Any
from zlib import crc32

from msgspec import Struct
from msgspec.structs import replace

from projections.engine.loop.day import Day
from projections.engine.paging.shelf import Shelf, month_key
from projections.engine.state import agenda
from projections.engine.state.records import Adjustment, Holding, Issue, Payout
from projections.engine.state.state import State
from projections.rules.views import TOPIX, view_of

_SHARDS = 64
_MAIN_LISTS = frozenset({TOPIX, "jpx-nikkei-400", "mothers-core"})
_Holdings = dict[str, dict[str, Holding]]


class DayPricing(Struct, array_like=True):
    """`issues` holds those that changed, or if it `is_whole` all of them, with their holdings in the main lists.

    `carried` has the price and its source for each member without a trade. `basis` has the opening basis
    of each member for which it is not simply the previous day's price in the same list.
    """

    issues: list[Issue]
    carried: dict[str, tuple[int, str]]
    basis: dict[str, int]
    is_whole: bool
    rectified_at: int


class DayLines(Struct, array_like=True):
    """`applied` holds the positions of the facts that took effect."""

    adjustments: list[Adjustment]
    payouts: list[Payout]
    applied: list[int]
    tax_rate: Decimal | None


@cache
def _shard(members: str) -> str:
    return "" if members in _MAIN_LISTS else f".{crc32(members.encode()) % _SHARDS}"


class Journal:
    def __init__(self, state: State) -> None:
        self._state = state
        self._pricing: Shelf[dict[date, DayPricing]]
        self._pricing = state.shelf("pricing", dict[date, DayPricing], published=True)
        self._own: Shelf[dict[date, _Holdings]] = state.shelf("own", dict[date, _Holdings], published=True)
        self._lines: Shelf[dict[date, DayLines]] = state.shelf("lines", dict[date, DayLines], published=True)

    def note(self, day: Day) -> None:
        opening, prices = day.opening, self._state.prices
        year = self._pricing[str(opening.day.year)]
        is_again = bool(year) and next(reversed(year)) >= opening.day
        if is_again:
            self._forget_from(opening.day)
        is_whole = is_again or not year or bool(day.rectified_at)
        issues = [opening.issues[code] for code in (opening.issues if is_whole else opening.changed)]
        joined = (line.code for line in opening.adjustments if line.before is None)
        based = opening.issues if day.rectified_at else {*opening.repriced, *joined}
        slots = {code: prices.slot(code) for code in based}
        basis = {code: day.basis.item(slot) for code, slot in slots.items() if slot < len(day.basis)}
        main = self._own_holdings_apart(opening.day, issues, is_whole=is_whole, changed=opening.changed)
        year[opening.day] = DayPricing(main, self._carried(day), basis, is_whole, day.rectified_at)
        if opening.applied:
            self._note_lines(day)

    def _forget_from(self, day: date) -> None:
        """A what-if or a pro-forma is writing over days that were published."""
        year = str(day.year)
        pages: list[dict[date, Any]] = [self._pricing[year]]
        pages += [self._own[key] for key in self._own.all_keys() if key.startswith(year)]
        months = {month_key(stale) for stale in pages[0] if stale >= day}
        pages += [self._lines[key] for key in self._lines.all_keys() if key[:7] in months]
        for page in pages:
            for stale in [stale for stale in page if stale >= day]:
                del page[stale]

    def _carried(self, day: Day) -> dict[str, tuple[int, str]]:
        state, carried = self._state, {}
        slots = state.tables.slots(sorted(day.seal.members))
        for slot in slots[day.traded.take(slots) == 0].tolist():
            code = state.prices.codes[slot]
            source = "frozen" if code in state.book.frozen else "last price"
            carried[code] = state.prices.last.item(slot), day.opening.repriced.get(code, (0, source))[1]
        return carried

    def _own_holdings_apart(
        self, day: date, issues: list[Issue], *, is_whole: bool, changed: dict[str, Issue | None]
    ) -> list[Issue]:
        """Notes the holdings in own lists, and gives back the issues without them."""
        shards: dict[str, _Holdings] = defaultdict(dict)
        for place, issue in enumerate(issues):
            before = None if is_whole else changed[issue.code]
            if _MAIN_LISTS.issuperset(issue.holdings) and not (
                before and before.holdings.keys() - _MAIN_LISTS
            ):
                continue
            by_shard: _Holdings = {_shard(members): {} for members in (before.holdings if before else ())}
            for members, holding in issue.holdings.items():
                by_shard.setdefault(_shard(members), {})[members] = holding
            issues[place] = replace(issue, holdings=by_shard.pop("", {}))
            for shard, holdings in by_shard.items():
                shards[shard][issue.code] = holdings
        for shard, of_issues in shards.items():
            self._own[f"{day.year}{shard}"][day] = of_issues
        return issues

    def _note_lines(self, day: Day) -> None:
        opening = day.opening
        applied = sorted({task.position for task in opening.applied if task.step not in agenda.BOOKKEEPING})
        tax_rate = self._state.tax_rate(opening.day) if opening.payouts else None
        if _MAIN_LISTS.issuperset(self._state.tables):
            shards = {"": DayLines(opening.adjustments, opening.payouts, applied, tax_rate)}
        else:
            shards = defaultdict(
                lambda: DayLines([], [], [], None), {"": DayLines([], [], applied, tax_rate)}
            )
            for line in opening.adjustments:
                shards[_shard(line.members)].adjustments.append(line)
            for payout in (payout for payout in opening.payouts if payout.indices):
                shards[_shard(view_of(payout.indices[0]).members)].payouts.append(payout)
        for shard, lines in shards.items():
            self._lines[month_key(opening.day) + shard][opening.day] = lines

    def issues(self, day: date, members: str | None = None) -> dict[str, Issue]:
        """With `members`, an issue may lack its holdings in other lists."""
        issues: dict[str, Issue] = {}
        year, since = str(day.year), date.min
        for earlier, pricing in self._pricing.peek(year).items():
            if earlier <= day:
                if pricing.is_whole:
                    issues, since = {}, earlier
                issues.update((issue.code, issue) for issue in pricing.issues)
        own: _Holdings = defaultdict(dict)
        for key in self._shards(year, members):
            latest: _Holdings = {}
            for earlier, of_issues in self._own.peek(key).items():
                if since <= earlier <= day:
                    latest |= of_issues
            for code, holdings in latest.items():
                own[code] |= holdings
        return issues | {
            code: replace(issues[code], holdings=issues[code].holdings | own[code]) for code in own
        }

    def pricing(self, day: date) -> DayPricing:
        return self._pricing.peek(str(day.year))[day]

    def lines(self, day: date, members: str | None = None) -> DayLines:
        """With `members`, the lines of other lists may be missing."""
        month = month_key(day)
        lines = self._lines.peek(month).get(day) or DayLines([], [], [], None)
        for key in self._shards(month, members) if lines.applied else ():
            if own := self._lines.peek(key).get(day):
                adjustments, payouts = lines.adjustments + own.adjustments, lines.payouts + own.payouts
                lines = DayLines(adjustments, payouts, lines.applied, lines.tax_rate)
        return lines

    def _shards(self, period: str, members: str | None) -> list[str]:
        if members is not None:
            return [period + _shard(members)] if _shard(members) else []
        return [period + shard for shard in self._shards_in_use]

    @cached_property
    def _shards_in_use(self) -> list[str]:
        changes = self._state.rectifications.values()
        names = {*self._state.core.indices, *(name for change in changes for name in change.former_indices)}
        return sorted({_shard(view_of(name).members) for name in names} - {""})
