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
from projections.words import counted, some

__all__ = ["Comparison", "Divergence", "Reconciliation", "SeriesResult", "reconcile"]


def reconcile(
    reader: Reader,
    official: Iterable[OfficialValue],
    tolerance_bp: Decimal,
    first: Date | None = None,
    last: Date | None = None,
) -> Reconciliation:
    values = [value for value in official if (first or Date.min) <= value.date <= (last or Date.max)]
    series = paired(reader, values)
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
    ok = all(result.divergence is None for result in results)
    return Reconciliation(ok, tolerance_bp, results, sorted(comparisons, key=lambda row: row.date), notes)
