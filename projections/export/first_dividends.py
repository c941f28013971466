"""A total return is only as good as the dividends on record, so an export says when there are none."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction

from ledger.events import Figures
from projections.cache.reader import Reader
from projections.queries.lines import rectified_start

# Far above what the rounding of bases can add up to, and far below any dividend.
_ROUNDING = Fraction(1, 10**24)


def first_dividend_days(reader: Reader, indices: Iterable[str], last: date | None) -> dict[str, date]:
    """The first day, up to `last`, on which each index took in a dividend. One that never did is left out."""
    waiting, found = set(indices), dict[str, date]()
    for day in reader.closed_days(None, last):
        paid = {index for payout in reader.journal.lines(day).payouts for index in payout.indices}
        if reader.rectified_at(day):
            paid |= {index for index in waiting if _gained_dividends(reader, index, day)}
        found |= dict.fromkeys(waiting & paid, day)
        if not (waiting := waiting - paid):
            break
    return found


def _gained_dividends(reader: Reader, index: str, day: date) -> bool:
    """Dividends that a rectification took up have no line of their own. They show in the total base."""
    published, rectified = (
        reader.figures(index, reader.calendar.before(day)),
        rectified_start(reader, index, day),
    )
    return bool(
        published and rectified and abs(_total_to_price(rectified) - _total_to_price(published)) > _ROUNDING
    )


def _total_to_price(figures: Figures) -> Fraction:
    return Fraction(figures.bases[1]) / Fraction(figures.bases[0])
