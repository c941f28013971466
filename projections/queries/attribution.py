"""An index's change between two closes, divided among its issues, its sectors or its sizes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date as Date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from ledger.events import VARIANTS
from ledger.messages import joined, msg
from ledger.numbers import EXACT, exact_sum
from projections.cache.reader import Reader
from projections.presentation.results import Rows, Shown, Table
from projections.queries.caveats import no_dividend_notes, without_dividends
from projections.queries.gains import (
    ADOPTION,
    POINT_DECIMALS,
    Close,
    Gains,
    LevelJump,
    as_points,
    gains_over,
)
from projections.queries.lines import RECTIFICATION
from projections.queries.panel import Floats
from projections.queries.state import WEIGHT_DECIMALS, status_of
from projections.rules.views import SIZES

_LABELS = {"issue": ("code", "name"), "sector": ("sector",), "size": ("size",)}
_Label = tuple[str | None, ...]


class Contribution(Shown, Struct, frozen=True, gc=False, kw_only=True):
    """The index points that an issue, a sector or a size added. The fields that were not asked for are None.

    A daily row has its `date`, and its `weight` at that close, as a fraction of 1.

    A step of the level has `rectification` or `adoption` in place of the name, sector or size, and its `date`.
    """

    code: str | None = None
    name: str | None = None
    sector: str | None = None
    size: str | None = None
    date: Date | None = None
    weight: Decimal | None = None
    points: Decimal

    @property
    def label(self) -> str | None:
        """The name, the sector or the size. None for the issues that have no sector or size."""
        return self.name or self.sector or self.size

    @property
    def is_step(self) -> bool:
        """Whether it is the step of a rectification or an adoption."""
        return self.code is None and self.label in (RECTIFICATION, ADOPTION)


class AttributionPeriod(Shown, Struct, frozen=True):
    """What an attribution is of. The levels are the published ones, and so are rounded."""

    index: str
    name: str
    variant: str
    by: str
    daily: bool
    status: str
    start: Date
    end: Date
    start_level: Decimal
    end_level: Decimal
    note: str | None
    no_dividend: bool


class Attribution(Rows[Contribution]):
    """Contributions, from the largest gain to the largest loss and then the steps. Daily ones are in date order.

    They add up to the change in the level over `period`, before the two levels are rounded.
    """

    period: AttributionPeriod

    def __table__(self) -> Table:
        return Table(self, self.columns)

    @property
    def columns(self) -> list[str]:
        """The fields that were asked for."""
        labels = _LABELS[self.period.by]
        return ["date", *labels, "weight", "points"] if self.period.daily else [*labels, "points"]

    @property
    def total(self) -> Decimal:
        """The sum of the rows."""
        return exact_sum(row.points for row in self)

    def _record_type(self) -> Any:
        return Contribution


class Summary(NamedTuple):
    """The rows that moved the level most either way, the number and the points of the others, and the steps."""

    largest: list[Contribution]
    others: int
    rest: Decimal
    steps: list[Contribution]


def summary_of(rows: Sequence[Contribution], count: int) -> Summary:
    ranked = sorted((row for row in rows if not row.is_step), key=lambda row: -abs(row.points))
    largest, others = sorted(ranked[:count], key=lambda row: -row.points), ranked[count:]
    rest = exact_sum(row.points for row in others)
    return Summary(largest, len(others), rest, [row for row in rows if row.is_step])


def attribution(
    reader: Reader, index: str, start: Date | None, end: Date, variant: str, by: str, *, daily: bool
) -> Attribution:
    """Divides the change from the close of `start`, by default the index's first, to that of `end`."""
    reader = reader.about(index, start or end).through(end)
    last, figures, end_note = reader.last_close(index, end)
    closes, start_note = _closes(reader, index, start, last)
    status, end_note = status_of(reader, index, last, end_note)
    old, new = (close.figures.levels[VARIANTS.index(variant)] for close in (closes[0], closes[-1]))
    blocks = gains_over(reader, index, variant, closes)
    rows = Attribution(_daily(blocks, by) if daily else _summed(blocks, by))
    note = joined("; ", [*dict.fromkeys((start_note, end_note))]) or None
    lacking = without_dividends(reader, [(last, figures)] if variant != "price" else [])
    asked = index, reader.name_of(index), variant, by, daily
    rows.period = AttributionPeriod(*asked, status, closes[0].day, last, old, new, note, bool(lacking))
    rows.notes = [*filter(None, [note]), *no_dividend_notes(lacking)]
    return rows


def _closes(reader: Reader, index: str, start: Date | None, last: Date) -> tuple[list[Close], str | None]:
    """The index's closes in the period, and why the first is not that of `start`, if it is not."""
    first, note = reader.index_on(index, last).first_day or last, None
    if start and start >= first:
        first, _, note = reader.last_close(index, start)
    elif start:
        note = msg("{index} starts on {first}, so the period does too", index=index, first=first)
    found = ((day, reader.figures(index, day)) for day in reader.calendar.business_days(first, last))
    return [Close(day, figures) for day, figures in found if figures], note


def _summed(blocks: Iterator[Gains], by: str) -> list[Contribution]:
    sums: dict[str | None, float] = defaultdict(float)
    latest: dict[str | None, _Label] = {}
    jumps: list[LevelJump] = []
    for gains in blocks:
        labels, points, values = _grouped(gains, by)
        totals = points.sum(axis=0)
        for column in np.flatnonzero(_counts(points, values).any(axis=0)).tolist():
            sums[labels[column][0]] += totals[column]
            latest[labels[column][0]] = labels[column]
        jumps += gains.jumps
    rows = [Contribution(**_named(by, latest[key]), points=as_points(sums[key])) for key in sums]
    rows.sort(key=lambda row: (-row.points, row.code or row.sector or row.size or ""))
    return rows + [_step(jump, by) for jump in jumps]


def _daily(blocks: Iterator[Gains], by: str) -> Iterator[Contribution]:
    for gains in blocks:
        labels, points, values = _grouped(gains, by)
        named, counts = [_named(by, label) for label in labels], _counts(points, values)
        order = np.array(sorted(range(len(labels)), key=lambda column: labels[column][0] or ""))
        for row, day in enumerate(gains.days):
            yield from (_step(jump, by) for jump in gains.jumps if jump.day == day)
            columns = order[counts[row, order]]
            weights = np.rint(values[row, columns] / values[row].sum() * 10**WEIGHT_DECIMALS).astype(np.int64)
            for column, weight, gain in zip(
                columns.tolist(), weights.tolist(), points[row, columns].tolist(), strict=True
            ):
                share = EXACT.scaleb(weight, -WEIGHT_DECIMALS)
                yield Contribution(**named[column], date=day, weight=share, points=as_points(gain))


def _counts(points: Floats, values: Floats) -> Any:
    """Where there is a row: for a constituent, and for a leaver that still moves the level."""
    return (values > 0) | (points.round(POINT_DECIMALS) != 0)


def _grouped(gains: Gains, by: str) -> tuple[Sequence[_Label], Floats, Floats]:
    """The labels, with a column of points and of closing values for each."""
    if by == "issue":
        return list(zip(gains.codes, gains.names(), strict=True)), gains.points, gains.closing
    names, groups = _sectors(gains) if by == "sector" else (SIZES, gains.sizes.clip(0))
    points, values = (
        np.array([np.bincount(group, row, len(names)) for group, row in zip(groups, array, strict=True)])
        for array in (gains.points, gains.closing)
    )
    return [(name,) for name in names], points, values


def _sectors(gains: Gains) -> tuple[Sequence[str | None], Any]:
    """The sectors, and which of them each issue was in on each day."""
    numbers: dict[str | None, int] = {None: 0}
    groups = np.zeros(gains.points.shape, np.int32)
    for row, issues in enumerate(gains.described()):
        groups[row] = groups[row - 1] if row else 0
        for column, issue in issues.items():
            groups[row, column] = numbers.setdefault(issue.sector, len(numbers))
    return list(numbers), groups


def _named(by: str, label: _Label) -> dict[str, Any]:
    return dict(zip(_LABELS[by], label, strict=True))


def _step(jump: LevelJump, by: str) -> Contribution:
    label: dict[str, Any] = {_LABELS[by][-1]: jump.cause}
    return Contribution(**label, date=jump.day, points=as_points(jump.points))
