"""The one reader of published figures. Several files give one set, whatever their order."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Literal

from msgspec.structs import replace

from commands.importing import read
from commands.importing.results import Reading, ReadOptions
from ledger.entries import Source
from ledger.errors import InputError, Problem
from ledger.messages import msg
from ledger.numbers import text
from projections.reconciliation.official import OfficialValue

# Sources round a market value or a base differently.
_TOLERANCES = {
    "level": Fraction(0),
    "market_value": Fraction(1, 10**6),
    "base_market_value": Fraction(1, 10**6),
}


def read_published(
    inputs: Sequence[object],
    options: ReadOptions | None,
    expected: Literal["official", "weights"],
    progress: Callable[[str, int, int], None] | None = None,
) -> Reading:
    """Reads files that are expected to hold official values or weights. Any problem refuses them all."""
    reading = (
        read(inputs, replace(options or ReadOptions(), expected=expected), progress) if inputs else Reading()
    )
    if reading.problems:
        raise InputError(reading.problems)
    return reading


def official_values(reading: Reading) -> list[tuple[OfficialValue, Source]]:
    """One for each day, index and variant: the row that says the most. Rows that disagree are refused."""
    rows = [(value, Source(f.name, f.sha256, value.row)) for f in reading.files for value in f.official]
    kept: dict[tuple[object, ...], tuple[OfficialValue, Source]] = {}
    problems = []
    for value, source in sorted(rows, key=_fullest_first):
        first, first_source = kept.setdefault((value.date, value.index, value.variant), (value, source))
        for name, tolerance in _TOLERANCES.items():
            ours, theirs = getattr(value, name), getattr(first, name)
            if ours and theirs and ours != theirs and abs(Fraction(ours) / Fraction(theirs) - 1) > tolerance:
                cause = msg(
                    "{index} has two different figures for {date}: {name} {ours} here, and {theirs} in {file}, "
                    "row {row}",
                    index=value.index,
                    date=value.date,
                    name=name,
                    ours=text(ours),
                    theirs=text(theirs),
                    file=first_source.file,
                    row=first.row,
                )
                problems.append(Problem(source.file, value.row, cause, msg("keep the right one")))
                break
    if problems:
        raise InputError(problems)
    return list(kept.values())


def _fullest_first(row: tuple[OfficialValue, Source]) -> tuple[object, ...]:
    value, source = row
    return (
        not value.market_value,
        not value.base_market_value,
        not value.constituents,
        source.sha256,
        value.row,
    )
