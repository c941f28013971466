"""Whether the published figures and the restated ones have come apart."""

from datetime import timedelta
from fractions import Fraction

from projections.engine.loop.valuation import standing_figures
from projections.engine.scenario import Scenario
from projections.engine.state.state import State
from projections.interventions.steps import LevelStep, standing_before, steps_between
from projections.presentation.words import counted
from projections.queries import advice

# The daily run stays quick: it does not run more than this again just to give a figure.
_LONGEST_REACH = timedelta(days=400)
_MOST_NAMED = 3


def drift_notice(state: State) -> str | None:
    """A sentence that says how far apart they are, if they are."""
    closed, differences = state.core.last_closed, state.backdated_facts
    if not (closed and differences):
        return None
    causes, first = (
        counted(len(differences), "late fact or correction", "late facts or corrections"),
        min(differences.values()),
    )
    rectify = advice.rectify(state)
    if closed - first > _LONGEST_REACH:
        return (
            f"published and restated figures may have come apart, through {causes} reaching back to {first}. "
            f"`levels --restated --from {closed}` shows by how much, and {rectify} would join them"
        )
    published, restated = standing_before(state, state.core.position + 1), Scenario(state)
    restated.restate()
    steps = steps_between(published.figures if published else (), standing_figures(restated.state)[0])
    apart: dict[str, LevelStep] = {}
    for step in sorted(steps, key=lambda step: -abs(Fraction(step.bp or 0))):
        if step.before != step.after:
            apart.setdefault(step.index, step)
    if not apart:
        return None
    named = ", ".join(map(_gap, list(apart.values())[:_MOST_NAMED]))
    more = f" and {len(apart) - _MOST_NAMED:,} more" if len(apart) > _MOST_NAMED else ""
    return (
        f"published and restated figures have come apart, through {causes}. At the close of {closed}, "
        f"restated less published is: {named}{more}. {rectify} would join them from the first open day"
    )


def _gap(step: LevelStep) -> str:
    if step.bp is None:
        return f"{step.index} {'would be running' if step.after else 'would have ended'}"
    return f"{step.index}{'' if step.variant == 'price' else f' ({step.variant})'} {step.bp:+.2f} bp"
