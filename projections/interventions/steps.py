"""How far each index stands from where it stood, after a rectification or a what-if."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct

from ledger.events import VARIANTS, Figures, HistoryRectified
from ledger.numbers import EXACT
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.queries.mentions import standing_before
from projections.rules.arithmetic import basis_points
from projections.rules.views import display_order


class LevelStep(Shown, Struct, frozen=True):
    """One level of one close, `before` and `after`. An index that did not run on one side has None there."""

    index: str
    variant: str
    before: Decimal | None
    after: Decimal | None
    points: Decimal | None
    bp: Decimal | None


def steps_between(before: Iterable[Figures], after: Iterable[Figures]) -> list[LevelStep]:
    old, new = ({figures.index: figures.levels for figures in side} for side in (before, after))
    steps = []
    for index in sorted(old.keys() | new.keys(), key=display_order):
        for number, variant in enumerate(VARIANTS):
            was, now = (side[index][number] if index in side else None for side in (old, new))
            if was is None or now is None:
                steps.append(LevelStep(index, variant, was, now, None, None))
            else:
                steps.append(
                    LevelStep(index, variant, was, now, EXACT.subtract(now, was), basis_points(now, was))
                )
    return steps


def rectification_steps(state: State, position: int) -> list[LevelStep]:
    """What the rectification at `position` did to the last close. Nothing is run again."""
    before, rectified = standing_before(state, position), state.fetch(position)
    assert isinstance(rectified, HistoryRectified)
    return steps_between(before.figures if before else (), rectified.figures)
