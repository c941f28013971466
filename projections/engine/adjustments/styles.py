"""Value or Growth for an issue that joins TOPIX between October reviews (Style 2020 II.5(2); Style 2023 II.3(2))."""

from datetime import date
from decimal import Decimal

from ledger.events import MetricsReported, Size, Thresholds
from projections.engine.adjustments.relisting import relisting_of
from projections.engine.state import fact_index
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Task
from projections.engine.state.state import State
from projections.rules.arithmetic import ONE
from projections.rules.calendar import DAY, first_of_month
from projections.rules.views import TOPIX, WHOLE, broad_size


def style_group(size: Size | None) -> str:
    return "topix-small" if broad_size(size) in (None, "small") else "topix-500"


def _latest_pbr(state: State, code: str, day: date) -> Decimal | None:
    """The company's last PBR up to a day, from that year or the one before. Our ruling."""
    relisting = relisting_of(state, code)
    since = relisting.left + DAY if relisting else date.min
    rows = [
        (row.date, position, row.pbr)
        for year in (day.year - 1, day.year)
        for position, row in fact_index.lookup(state, MetricsReported, code, year)
        if since <= row.date <= day and row.pbr is not None
    ]
    return max(rows)[2] if rows else None


def monthly_fraction(
    pre_open: PreOpen, task: Task, code: str, size: Size | None, month_end: date | None = None
) -> int:
    """The value fraction of an issue that joins, by its PBR against the last review's thresholds.

    Style 2023 II.3(2) reads the end of the month before. Style 2020 II.5(2) reads that of the month of listing,
    given as `month_end`. Equal parts where an input is missing are our ruling.
    """
    state = pre_open.state
    month_end = month_end or first_of_month(pre_open.day.year, pre_open.day.month) - DAY
    pbr = _latest_pbr(state, code, month_end)
    thresholds = state.book.thresholds.get(style_group(size))
    if pbr is not None and (thresholds or pbr < 0):
        return classed(pbr, thresholds or Thresholds())
    if any(pre_open.state.view_of(name).part != WHOLE for name in state.indices_of(TOPIX)):
        lacking = f"it has no pbr up to {month_end}" if pbr is None else "no style review has set thresholds"
        pre_open.warn(
            task.position,
            f"{code} joins Value and Growth in equal parts, because {lacking}",
            "record its metrics, or a members `update` with its value_fraction",
        )
    return ONE // 2


def classed(pbr: Decimal, thresholds: Thresholds) -> int:
    """The value fraction for a PBR.

    A negative one is Value (Style 2020 II.5(1)b). Our ruling: a PBR that equals a threshold is inside that third.
    """
    if pbr < 0:
        return ONE
    if thresholds.growth is not None and pbr >= thresholds.growth:
        return 0
    return ONE if thresholds.value is not None and pbr <= thresholds.value else ONE // 2
