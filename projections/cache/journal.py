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
from projections.engine.paging.paged_map import month_key
from projections.engine.state import agenda
from projections.engine.state.records import Adjustment, Holding, Issue, Payout
from projections.engine.state.state import State
from projections.rules.views import TOPIX

_SHARDS = 64
_MAIN_LISTS = frozenset({TOPIX, "jpx-nikkei-400", "mothers-core"})
_Holdings = dict[str, dict[str, Holding]]


class DayPricing(Struct, array_like=True):
    """How a closed day's issues were priced.

    `issues` holds those that changed, or if it `is_whole` all of them, with their holdings in the main lists.
    `carried` has the price and its source for each member without a trade. `basis` has the opening basis of each
    member for which it is not simply the previous day's price in the same list. After a rectification, whose
    closes are in no journal, `repriced_from` has the rectified close of each issue whose basis is another price.
    """

    issues: list[Issue]
    carried: dict[str, tuple[int, str]]
    basis: dict[str, int]
    is_whole: bool
    rectified_at: int
    repriced_from: dict[str, int]


class DayLines(Struct, array_like=True):
    """The lines that explain a closed day. `applied` holds the positions of the facts that took effect."""

    adjustments: list[Adjustment]
    payouts: list[Payout]
    applied: list[int]
    tax_rate: Decimal | None


@cache
def _shard(list_id: str) -> str:
    return "" if list_id in _MAIN_LISTS else f".{crc32(list_id.encode()) % _SHARDS}"


class Journal:
    """Writes and reads the notes, which are kept in the state's pages."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._pricing = state.paged_map("pricing", dict[date, DayPricing], published=True)
        self._own = state.paged_map("own", dict[date, _Holdings], published=True)
        self._lines = state.paged_map("lines", dict[date, DayLines], published=True)

    def note(self, day: Day) -> None:
        pre_open, prices = day.pre_open, self._state.prices
        year = self._pricing[str(pre_open.day.year)]
        is_again = bool(year) and next(reversed(year)) >= pre_open.day
        if is_again:
            self._forget_from(pre_open.day)
        is_whole = is_again or not year or bool(day.rectified_at)
        issues = [pre_open.issues[code] for code in (pre_open.issues if is_whole else pre_open.changed)]
        joined = (line.code for line in pre_open.adjustments if line.before is None)
        based = pre_open.issues if day.rectified_at else {*pre_open.repriced, *joined}
        slots = {code: prices.slot(code) for code in based}
        basis = {code: day.basis.item(slot) for code, slot in slots.items() if slot < len(day.basis)}
        main = self._own_holdings_apart(pre_open.day, issues, is_whole=is_whole, changed=pre_open.changed)
        closes = {code: close for code, (close, _) in pre_open.repriced.items()} if day.rectified_at else {}
        year[pre_open.day] = DayPricing(main, self._carried(day), basis, is_whole, day.rectified_at, closes)
        if pre_open.applied:
            self._note_lines(day)

    def _forget_from(self, day: date) -> None:
        """Drops the notes from a day on, since a what-if or a pro-forma is writing over days that were published."""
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
            carried[code] = state.prices.last.item(slot), day.pre_open.repriced.get(code, (0, source))[1]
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
            by_shard: _Holdings = {_shard(list_id): {} for list_id in (before.holdings if before else ())}
            for list_id, holding in issue.holdings.items():
                by_shard.setdefault(_shard(list_id), {})[list_id] = holding
            issues[place] = replace(issue, holdings=by_shard.pop("", {}))
            for shard, holdings in by_shard.items():
                shards[shard][issue.code] = holdings
        for shard, of_issues in shards.items():
            self._own[f"{day.year}{shard}"][day] = of_issues
        return issues

    def _note_lines(self, day: Day) -> None:
        pre_open = day.pre_open
        applied = sorted({task.position for task in pre_open.applied if task.step not in agenda.BOOKKEEPING})
        tax_rate = self._state.tax_rate(pre_open.day) if pre_open.payouts else None
        if _MAIN_LISTS.issuperset(self._state.tables):
            shards = {"": DayLines(pre_open.adjustments, pre_open.payouts, applied, tax_rate)}
        else:
            shards = defaultdict(
                lambda: DayLines([], [], [], None), {"": DayLines([], [], applied, tax_rate)}
            )
            for line in pre_open.adjustments:
                shards[_shard(line.list_id)].adjustments.append(line)
            for payout in (payout for payout in pre_open.payouts if payout.indices):
                shards[_shard(self._state.view_of(payout.indices[0]).list_id)].payouts.append(payout)
        for shard, lines in shards.items():
            self._lines[month_key(pre_open.day) + shard][pre_open.day] = lines

    def issues(self, day: date, list_id: str | None = None) -> dict[str, Issue]:
        """The issues at a day's close. With `list_id`, an issue may lack its holdings in other lists."""
        issues: dict[str, Issue] = {}
        year, since = str(day.year), date.min
        for earlier, pricing in self._pricing.peek(year).items():
            if earlier <= day:
                if pricing.is_whole:
                    issues, since = {}, earlier
                issues.update((issue.code, issue) for issue in pricing.issues)
        own: _Holdings = defaultdict(dict)
        for key in self._shards(year, list_id):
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

    def lines(self, day: date, list_id: str | None = None) -> DayLines:
        """A day's lines. With `list_id`, the lines of other lists may be missing."""
        month = month_key(day)
        lines = self._lines.peek(month).get(day) or DayLines([], [], [], None)
        for key in self._shards(month, list_id) if lines.applied else ():
            if own := self._lines.peek(key).get(day):
                adjustments, payouts = lines.adjustments + own.adjustments, lines.payouts + own.payouts
                lines = DayLines(adjustments, payouts, lines.applied, lines.tax_rate)
        return lines

    def _shards(self, period: str, list_id: str | None) -> list[str]:
        if list_id is not None:
            return [period + _shard(list_id)] if _shard(list_id) else []
        return [period + shard for shard in self._shards_in_use]

    @cached_property
    def _shards_in_use(self) -> list[str]:
        changes = self._state.rectifications.values()
        names = {*self._state.core.indices, *(name for change in changes for name in change.former_indices)}
        return sorted({_shard(self._state.view_of(name).list_id) for name in names} - {""})
