"""Caveats on figures: a total return that has taken in no dividend, and shares that are only implied."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date as Date
from fractions import Fraction

from ledger.events import BaseAdopted, Figures
from projections.cache.reader import Reader
from projections.engine.state import fact_index
from projections.presentation.words import some
from projections.queries.levels import Level
from projections.rules.views import IndexShares

# Far above what the rounding of bases can add up to, and far below any dividend.
_ROUNDING = Fraction(1, 10**24)


def without_dividends(reader: Reader | None, closes: Iterable[tuple[Date, Figures]]) -> set[str]:
    """The indices that had taken in no dividend by these closes.

    Only a dividend, an adoption or a definition that gives one parts the total base from the price base. So a
    log with neither of the last two needs no `reader`.
    """
    lacking, parted = set[str](), list[tuple[Date, str]]()
    for day, figures in closes:
        if figures.bases[0] == figures.bases[1]:
            lacking.add(figures.index)
        else:
            parted.append((day, figures.index))
    if not reader:
        return lacking
    if parted and not fact_index.years(reader.state, BaseAdopted):
        given = {name for name, index in reader.indices.items() if index.definition.base_market_value_total}
        parted = [(day, index) for day, index in parted if index in given]
    if not (parted and reader.state.has_dividends):
        return lacking | {index for _, index in parted}
    # Open days and those of a what-if are in no journal. The others are looked for in one pass over it.
    sealed = [] if reader.is_what_if else [(day, index) for day, index in parted if reader.is_closed(day)]
    first = first_dividend_days(reader, (index for _, index in sealed), max(sealed)[0]) if sealed else {}
    return lacking | {index for day, index in sealed if first.get(index, Date.max) > day}


def notes_on_levels(reader: Reader, levels: Iterable[Level]) -> list[str]:
    """The caveat on a list of levels: that of each index's last close in it."""
    last = {row.index: row.date for row in levels if row.variant != "price"}
    seals = filter(None, map(reader.seal, set(last.values())))
    closes = [
        (seal.date, each) for seal in seals for each in seal.figures if last.get(each.index) == seal.date
    ]
    lacking = without_dividends(reader, closes)
    return [] if lacking and _awaits_first_dividend(reader) else no_dividend_notes(lacking)


def _awaits_first_dividend(reader: Reader) -> bool:
    """Whether dividends are on record, and none has gone ex yet. `levels` is released as silent then."""
    ex_dates = (day for day, _ in reader.state.dividends_from(Date.min))
    return reader.state.has_dividends and not any(map(reader.is_closed, ex_dates))


def no_dividend_notes(indices: Iterable[str]) -> list[str]:
    """The caveat on these indices, if there are any."""
    names = some(list(indices), 3)
    return [
        f"no dividend is on record for {names} so far, so the total and net returns follow the prices alone"
    ] * bool(names)


def first_dividend_days(reader: Reader, indices: Iterable[str], last: Date | None) -> dict[str, Date]:
    """The first day, up to `last`, on which each index took in a dividend. One that never did is left out."""
    waiting, found = set(indices), dict[str, Date]()
    for day in reader.closed_days(None, last):
        paid = {index for payout in reader.journal.lines(day).payouts for index in payout.indices}
        if reader.rectified_at(day):
            paid |= {index for index in waiting if _gained_dividends(reader, index, day)}
        found |= dict.fromkeys(waiting & paid, day)
        if not (waiting := waiting - paid):
            break
    return found


def _gained_dividends(reader: Reader, index: str, day: Date) -> bool:
    """Whether a rectification took up dividends. They have no line of their own, but show in the total base."""
    from projections.queries.lines import rectified_start

    published, rectified = (
        reader.figures(index, reader.calendar.before(day)),
        rectified_start(reader, index, day),
    )
    return bool(
        published and rectified and abs(_total_to_price(rectified) - _total_to_price(published)) > _ROUNDING
    )


def _total_to_price(figures: Figures) -> Fraction:
    return Fraction(figures.bases[1]) / Fraction(figures.bases[0])


def implied_counts(reader: Reader, day: Date, indices: Sequence[str]) -> dict[str, int]:
    """How many constituents of each index have shares that were worked back from published weights."""
    implied: dict[str, list[IndexShares]] = defaultdict(list)
    only_list = reader.state.view_of(indices[0]).list_id if len(indices) == 1 else None
    for issue in reader.journal.issues(day, only_list).values():
        for list_id, holding in issue.holdings.items():
            if issue.is_implied_in(holding):
                implied[list_id].append(holding.index_shares)
    return {
        index: sum(map(reader.state.view_of(index).holds, implied[reader.state.view_of(index).list_id]))
        for index in indices
    }
