"""Holds an attribution to the sealed figures."""

from fractions import Fraction


def assert_adds_up(ledger, index, variant, start=None, by="issue"):
    """The rows give the change between the unrounded levels, to a millionth of a point."""
    first, *_, last = ledger.levels(index, start=start, variant=variant)
    old, new = (_unrounded(ledger, row) for row in (first, last))
    rows = ledger.attribution(index, start, variant=variant, by=by)
    assert abs(Fraction(rows.total) - (new - old)) < 1e-6, (index, variant)
    assert (rows.period.start_level, rows.period.end_level) == (first.level, last.level)


def _unrounded(ledger, row):
    base_value = ledger.explain(row.index, row.date).base_value  # A rectification may have changed it.
    return Fraction(row.market_value) / Fraction(row.base_market_value) * Fraction(base_value)
