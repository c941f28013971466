"""Our figures beside the official ones: where they first part, and why."""

from collections.abc import Iterable
from datetime import date as Date
from decimal import Decimal

from ledger.errors import LedgerError
from projections.official import OfficialValue
from projections.queries.reader import Reader
from projections.reconciling.divergence import diagnosed
from projections.reconciling.levels import compared, paired
from projections.reconciling.results import Comparison, Divergence, Reconciliation, SeriesResult
from projections.reconciling.suspects import suspects_of
from projections.words import counted, some

__all__ = ["Comparison", "Divergence", "Reconciliation", "SeriesResult", "reconcile"]


def reconcile(
    reader: Reader,
    official: Iterable[OfficialValue],
    tolerance_bp: Decimal,
    first: Date | None = None,
    last: Date | None = None,
) -> Reconciliation:
    first, last = first or Date.min, last or Date.max
    eve = reader.calendar.before(first) if first > Date.min else first
    values = [value for value in official if eve <= value.date <= last]
    with_eve = paired(reader, values)
    values = [value for value in values if value.date >= first]
    series = {
        key: own for key, pairs in with_eve.items() if (own := [p for p in pairs if p[1].date >= first])
    }
    if not series:
        raise LedgerError(
            "nothing to compare: the files have no value for a closed day of an index in this ledger. "
            "Check their dates and indices with `record --dry-run`"
        )
    results, comparisons = [], []
    for (index, variant), pairs in series.items():
        rows = [compared(figures, value, tolerance_bp) for figures, value in pairs]
        worst = max(rows, key=lambda row: row.gap_bp.copy_abs())
        beyond = next((n for n, row in enumerate(rows) if not row.within_tolerance), None)
        divergence = None if beyond is None else diagnosed(reader, pairs, rows, beyond)
        results.append(SeriesResult(index, variant, len(pairs), worst.gap_bp, worst.date, divergence))
        comparisons += rows
    indices = reader.indices
    unmatched = sum(value.index in indices for value in values) - len(comparisons)
    notes = (
        [f"{counted(unmatched, 'official value')} fall on days without a closed figure"] if unmatched else []
    )
    if strangers := sorted({value.index for value in values} - indices.keys()):
        notes.append(f"not compared, since the ledger has no such index: {some(strangers)}")
    # A fault of the first day shows only against the close before it, if that one was right.
    for key in series:
        if compared(*with_eve[key][0], tolerance_bp).within_tolerance:
            series[key] = with_eve[key]
    diverging = {(result.index, result.variant) for result in results if result.divergence}
    suspects, unexplained = suspects_of(reader, series, diverging, float(tolerance_bp))
    comparisons.sort(key=lambda row: row.date)
    return Reconciliation(not diverging, tolerance_bp, results, comparisons, notes, suspects, unexplained)
