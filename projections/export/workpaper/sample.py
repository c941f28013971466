"""An audit sample. Anyone can draw it again: the items are those whose SHA-256 of `SEED:ITEM` is lowest."""

from collections.abc import Iterator
from datetime import date
from hashlib import sha256
from itertools import islice

from msgspec import Struct

from projections.cache.reader import Reader
from projections.export.scope import Scope
from projections.presentation.words import counted
from projections.queries.lines import DIVIDEND_CAUSES, AdjustmentLine, LineTracer


class Sample(Struct, frozen=True):
    """The days and adjustments that were drawn.

    `days` and `adjustments` are in date order. They were drawn from the days of `population`.
    """

    seed: str
    population: list[date]
    days: list[date]
    adjustments: list[AdjustmentLine]


def draw(reader: Reader, scope: Scope, size: int, seed: str) -> Sample:
    def lot(*item: object) -> bytes:
        return sha256(":".join(map(str, (seed, *item))).encode(errors="replace")).digest()

    spans = {(index.first_day, index.last_day) for index in map(reader.index, scope.indices)}
    population = [day for day in scope.days if any(a and b and a <= day <= b for a, b in spans)]
    lists = {reader.state.view_of(index).list_id for index in scope.indices}
    candidates = {
        (day, line.position, line.code)
        for day in population
        for line in reader.journal.lines(day).adjustments
        if line.list_id in lists
    }
    drawn = islice(_traced(reader, scope.indices, sorted(candidates, key=lambda item: lot(*item))), size)
    adjustments = sorted(drawn, key=lambda line: (line.date, line.position, line.code))
    days = sorted(sorted(population, key=lot)[:size])
    for items, what in ((days, "closed day"), (adjustments, "adjustment")):
        if len(items) < size:
            scope.notes.append(
                f"the period has only {counted(len(items), what)}, so the sample takes all there is"
            )
    return Sample(seed, population, days, adjustments)


def _traced(
    reader: Reader, indices: list[str], items: list[tuple[date, int, str]]
) -> Iterator[AdjustmentLine]:
    """The drawn adjustments, each as the first index that it touched saw it. One that touched none is passed over."""
    tracer = LineTracer(reader)
    for day, position, code in items:
        lines = tracer.lines(indices, [day], code, position)
        yield from islice((line for line in lines if line.cause not in DIVIDEND_CAUSES), 1)
