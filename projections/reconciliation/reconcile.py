"""Our figures beside other people's: where they first part, and why."""

from collections.abc import Iterable
from datetime import date as Date
from decimal import Decimal

from ledger.errors import LedgerError
from ledger.messages import joined, msg, plural
from projections.cache.reader import Reader
from projections.presentation.words import some
from projections.reconciliation.divergence import Diagnoser
from projections.reconciliation.issues import differences_from
from projections.reconciliation.levels import Pair, compared, paired
from projections.reconciliation.official import OfficialValue
from projections.reconciliation.results import Reconciliation, SeriesResult
from projections.reconciliation.sources import Sources
from projections.reconciliation.suspects import suspects_of
from projections.reconciliation.witnessed import with_witnessed

# The suspects are sought in so many closes at most, which begin a little before the gap opens.
_LONGEST_SEARCH, _LEAD_IN = 500, 100


def reconcile(
    reader: Reader,
    official: Iterable[OfficialValue],
    tolerance_bp: Decimal,
    first: Date | None = None,
    last: Date | None = None,
    sources: Sources | None = None,
) -> Reconciliation:
    first, last = first or Date.min, last or Date.max
    eve = reader.calendar.before(first) if first > Date.min else first
    values = list({(v.date, v.index, v.variant): v for v in official if eve <= v.date <= last}.values())
    series, results, comparisons, diagnoser = {}, [], [], Diagnoser(reader)
    for key, with_eve in paired(reader, values).items():
        if pairs := [pair for pair in with_eve if pair[1].date >= first]:
            rows = [compared(figures, value, tolerance_bp) for figures, value in pairs]
            worst = max(rows, key=lambda row: row.gap_bp.copy_abs())
            beyond = next((n for n, row in enumerate(rows) if not row.within_tolerance), None)
            divergence = None if beyond is None else diagnoser.diagnosed(pairs, rows, beyond)
            results.append(SeriesResult(*key, len(pairs), worst.gap_bp, worst.date, divergence))
            comparisons += rows
            # A fault of the first day shows only against the close before it, if that one was right.
            series[key] = with_eve if compared(*with_eve[0], tolerance_bp).within_tolerance else pairs
    by_issue = differences_from(reader, sources or Sources(), first, last, float(tolerance_bp))
    if not series and not by_issue.compared:
        cause = msg("nothing to compare: the files have no value for a closed day of an index in this ledger")
        if (first, last) != (Date.min, Date.max):
            cause = msg(
                "nothing to compare: the files have no value for a closed day in that period of an index in this "
                "ledger"
            )
        advice = msg("Check their dates, and name the index with --index if they do not")
        raise LedgerError(joined(". ", [cause, joined("; ", [advice, *by_issue.notes[:3]])]))
    notes = _left_out(reader, [value for value in values if value.date >= first], len(comparisons))
    first_gap = min((result.divergence.date for result in results if result.divergence), default=Date.max)
    searched = {key: _around(pairs, first_gap) for key, pairs in series.items()}
    if first_gap < Date.max and any(len(pairs) > _LONGEST_SEARCH for pairs in series.values()):
        notes.append(
            msg(
                "suspects were sought in {count} closes around {date}. --from and --to choose others",
                count=_LONGEST_SEARCH,
                date=first_gap,
            )
        )
    if rectified := _last_rectified(reader, first_gap, max((row.date for row in comparisons), default=first)):
        notes.append(
            msg(
                "the ledger was rectified before {date}. To leave out what that put right, give --from {date}",
                date=rectified,
            )
        )
    diverging = {(result.index, result.variant) for result in results if result.divergence}
    suspects, unexplained = suspects_of(reader, searched, diverging, float(tolerance_bp))
    return Reconciliation(
        not diverging and all(row.within_tolerance for row in by_issue.rows),
        tolerance_bp,
        results,
        sorted(comparisons, key=lambda row: row.date),
        notes + by_issue.notes,
        with_witnessed(reader, suspects, by_issue.rows, sources.weights if sources else ()),
        unexplained,
        by_issue.rows,
        reader.is_what_if,
    )


def _around(pairs: list[Pair], day: Date) -> list[Pair]:
    before = sum(value.date < day for _, value in pairs)
    start = max(0, min(before - _LEAD_IN, len(pairs) - _LONGEST_SEARCH))
    return pairs[start : start + _LONGEST_SEARCH]


def _last_rectified(reader: Reader, after: Date, through: Date) -> Date | None:
    closes = (each.closed for at, each in reader.state.rectifications.items() if at <= reader.known)
    days = (reader.calendar.next(closed) for closed in closes if closed and after <= closed < through)
    return None if reader.is_what_if else max(days, default=None)


def _left_out(reader: Reader, values: list[OfficialValue], matched: int) -> list[str]:
    indices, notes = reader.indices, []
    if unmatched := sum(value.index in indices for value in values) - matched:
        notes.append(
            plural(
                "not compared, since the day has no closed figure: {n} official value",
                "not compared, since the day has no closed figure: {n} official values",
                unmatched,
            )
        )
    if strangers := sorted({value.index for value in values} - indices.keys()):
        notes.append(
            msg("not compared, since the ledger has no such index: {strangers}", strangers=some(strangers))
        )
    return notes
