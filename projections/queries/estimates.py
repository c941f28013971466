"""Where a figure rests on an estimate. The pages and the report say so beside it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date as Date

from projections.cache.reader import Reader
from projections.rules.views import IndexShares, view_of


def implied_counts(reader: Reader, day: Date, indices: Sequence[str]) -> dict[str, int]:
    """How many constituents of each index have shares that were worked back from published weights."""
    stakes: dict[str, list[IndexShares]] = defaultdict(list)
    only_list = view_of(indices[0]).list_id if len(indices) == 1 else None
    for issue in reader.journal.issues(day, only_list).values():
        for members, holding in issue.holdings.items():
            if issue.is_implied_in(holding):
                stakes[members].append(holding.index_shares)
    return {index: sum(map(view_of(index).holds, stakes[view_of(index).list_id])) for index in indices}
