"""Where a figure rests on an estimate, or on nothing. The pages and the report say so beside it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date as Date
from functools import cache

from ledger.events import TYPE_NAMES, DividendAnnounced, Figures
from ledger.log import Log
from projections.cache.reader import Reader
from projections.rules.views import IndexShares, view_of


def without_dividends(log: Log, known: int, closes: Iterable[tuple[Date, Figures]]) -> set[str]:
    """The indices whose total return has had no dividend. One that was taken over has a base of its own."""

    @cache
    def any_by(day: Date) -> bool:
        recorded = (entry.event for entry in log.entries(1, known, [TYPE_NAMES[DividendAnnounced]]))
        return any(isinstance(event, DividendAnnounced) and event.ex_date <= day for event in recorded)

    return {each.index for day, each in closes if each.bases[0] == each.bases[1] or not any_by(day)}


def implied_counts(reader: Reader, day: Date, indices: Sequence[str]) -> dict[str, int]:
    """How many constituents of each index have shares that were worked back from published weights."""
    stakes: dict[str, list[IndexShares]] = defaultdict(list)
    only_list = view_of(indices[0]).list_id if len(indices) == 1 else None
    for issue in reader.journal.issues(day, only_list).values():
        for members, holding in issue.holdings.items():
            if issue.is_implied_in(holding):
                stakes[members].append(holding.index_shares)
    return {index: sum(map(view_of(index).holds, stakes[view_of(index).list_id])) for index in indices}
