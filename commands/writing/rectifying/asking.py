"""The reader that a what-if is answered from."""

from collections.abc import Sequence
from datetime import date

from commands.importing.results import Reading
from commands.writing.rectifying.doubts import NewRows
from commands.writing.rectifying.supposition import supposition
from ledger.errors import InputError
from projections.cache.reader import Reader
from projections.queries.back_calculation import back_calculate
from projections.queries.what_if import WhatIf, supposing


def what_if(
    reader: Reader,
    reading: Reading | None,
    targets: Sequence[int | str],
    since: date | None,
    *,
    with_constituents: bool,
) -> tuple[WhatIf, list[str]]:
    """With notices. A supposed row that cannot apply is refused, as `rectify` would refuse it."""
    supposed = supposition(reader.history, reader.scratch_state(), reading, targets)
    rows = NewRows(reader.known, supposed.facts)
    answer = supposing(
        reader,
        supposed.facts,
        supposed.without,
        since=since,
        with_constituents=with_constituents,
        on_day=rows.watch,
    )
    if problems := rows.refusals(answer.findings):
        raise InputError(problems)
    back_calculate(answer, supposed.starts, since)
    return answer, supposed.notices + rows.doubts
