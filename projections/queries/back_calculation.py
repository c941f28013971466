"""The days before the base date, for an index that only a what-if defines (JPX V.1).

It is run from an earlier day, and then once more on the bases that bring it to its base value on its base date.
"""

from collections.abc import Mapping, Sequence
from datetime import date

from msgspec.structs import replace

from ledger.entries import Fact
from ledger.events import AnyEvent, IndexDefined, MemberChanged, SecurityOpened
from projections.engine.state import fact_index
from projections.queries.what_if import WhatIf, supposing
from projections.rules.arithmetic import adjusted_base
from projections.rules.calendar import Calendar, first_of_month


def back_calculate(what_if: WhatIf, starts: Mapping[str, date], since: date | None) -> None:
    """Adds the days before their base dates to the indices that a what-if defines.

    Unless `starts` or its first members rows name a day, an index goes back to the ledger's first. One with a
    rule starts with a review, and goes back unasked only if its base date is still open.
    """
    first_day, published = what_if.state.core.first_day, what_if.published
    supposed = [fact.event for fact in what_if.facts]
    new = [row for row in supposed if isinstance(row, IndexDefined) and row.index not in published.indices]
    early: dict[str, IndexDefined] = {}
    for row in new:
        base_day = what_if.calendar.on_or_after(row.base_date)
        if first_day and not (row.start_date or row.base_market_value) and (since or first_day) < base_day:
            joined = _first_joining(supposed, row.index)
            start = starts.get(row.index) or (joined if joined < row.base_date else first_day)
            start = what_if.calendar.on_or_after(max(start, first_day))
            if row.rebalance:
                is_wanted = row.index in starts or not what_if.is_closed(base_day)
                start = (
                    _first_review(what_if.calendar, row.rebalance, start, first_day)
                    if is_wanted
                    else base_day
                )
            if start < base_day or not row.rebalance:
                early[row.index] = replace(row, start_date=start)
    if not early:
        return
    extended = supposing(published, _from_the_start(what_if, early), what_if.without, with_constituents=False)
    for name, row in list(early.items()):
        assert row.start_date is not None
        base_day = what_if.calendar.on_or_after(row.base_date)
        first, last = (
            extended.figures(name, row.start_date),
            extended.through(base_day).figures(name, base_day),
        )
        if first and last:
            price, total, net = (
                adjusted_base(first.market_value, last.market_value, base) for base in last.bases
            )
            early[name] = replace(
                row, base_market_value=price, base_market_value_total=total, base_market_value_net=net
            )
        else:
            del early[name]
    if early:
        scaled = supposing(published, _from_the_start(what_if, early), what_if.without)
        what_if.before_base = dict.fromkeys(early, scaled)


def _first_review(calendar: Calendar, months: Sequence[int], start: date, first_day: date) -> date:
    """The first day from `start` on which a review applies that reads a close from `first_day` on."""
    month = max(first_of_month(start.year, start.month), first_of_month(first_day.year, first_day.month + 1))
    while month.month not in months:
        month = first_of_month(month.year, month.month + 1)
    return calendar.last_of_month(month.year, month.month)


def _first_joining(supposed: Sequence[AnyEvent], index: str) -> date:
    rows = (row for row in supposed if isinstance(row, MemberChanged) and row.index == index)
    return min((row.date for row in rows), default=date.max)


def _from_the_start(what_if: WhatIf, early: Mapping[str, IndexDefined]) -> list[Fact]:
    """The facts, with each index's first members held from its start, or from the day after their listing."""
    supposed = [fact.event for fact in what_if.facts]
    first_rows = {name: _first_joining(supposed, name) for name in early}

    def earlier(row: AnyEvent) -> AnyEvent:
        if isinstance(row, IndexDefined):
            return early.get(row.index, row)
        if not isinstance(row, MemberChanged) or row.date != first_rows.get(row.index):
            return row
        start = early[row.index].start_date or row.date
        opened = min(
            (s.date for _, s in fact_index.lookup(what_if.state, SecurityOpened, row.code)), default=start
        )
        day = min(row.date, start if opened <= start else what_if.calendar.next(opened))
        return replace(row, date=day, announced=None, price=row.price if day == row.date else None)

    return [replace(fact, event=earlier(fact.event)) for fact in what_if.facts]
