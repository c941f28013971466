"""A total return is only as good as the dividends on record, so an export says when there are none."""

from collections.abc import Iterable
from datetime import date

from projections.queries.reader import Reader


def first_dividend_days(reader: Reader, indices: Iterable[str], last: date | None) -> dict[str, date]:
    """The first day, up to `last`, on which each index took in a dividend. One that never did is left out."""
    waiting, found = set(indices), dict[str, date]()
    for day in reader.closed_days(None, last):
        for payout in reader.journal.lines(day).payouts:
            found |= dict.fromkeys(waiting.intersection(payout.indices), day)
            waiting.difference_update(payout.indices)
        if not waiting:
            break
    return found
