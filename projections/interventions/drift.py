"""Whether the published figures and the restated ones have come apart."""

from datetime import timedelta
from fractions import Fraction

from projections.engine.loop.valuation import standing_figures
from projections.engine.scenario import Scenario
from projections.engine.state.state import State
from projections.interventions.steps import steps_between
from projections.presentation.words import counted
from projections.queries import advice
from projections.queries.mentions import standing_before
from projections.queries.status import Gap

# The daily run stays quick: it does not run more than this again just to give a figure.
_LONGEST_REACH = timedelta(days=400)
# `status` does little else, so it affords less: calendar days times issues, and facts to put in their places.
_MOST_ISSUE_DAYS, _MOST_FACTS = 100_000, 100
_MOST_NAMED = 3


def gaps(state: State) -> list[Gap] | None:
    """Each index's widest gap at the last close, the widest first. None if the causes lie too far back."""
    if not (reach := _reach(state)):
        return []
    if reach > _LONGEST_REACH:
        return None
    published, restated = standing_before(state, state.core.position + 1), Scenario(state)
    restated.restate()
    steps = steps_between(published.figures if published else (), standing_figures(restated.state)[0])
    apart: dict[str, Gap] = {}
    for step in sorted(steps, key=lambda step: -abs(Fraction(step.bp or 0))):
        if step.before != step.after:
            apart.setdefault(step.index, Gap(step.index, step.variant, step.before, step.after, step.bp))
    return list(apart.values())


def gaps_if_quick(state: State) -> list[Gap] | None:
    if len(state.backdated_facts) > _MOST_FACTS:
        return None
    reach = _reach(state)
    return None if reach and reach.days * len(state.book.issues) > _MOST_ISSUE_DAYS else gaps(state)


def _reach(state: State) -> timedelta:
    """The span of the closed days that would be run again, both ends included."""
    closed, differences = state.core.last_closed, state.backdated_facts
    return closed - min(differences.values()) + timedelta(days=1) if closed and differences else timedelta()


def drift_notice(state: State) -> str | None:
    """A sentence that says how far apart they are, if they are."""
    if (apart := gaps(state)) == []:
        return None
    closed, differences, rectify = state.core.last_closed, state.backdated_facts, advice.rectify(state)
    causes = counted(len(differences), "late fact or correction", "late facts or corrections")
    if apart is None:
        return (
            f"published and restated figures may have come apart, through {causes} reaching back to "
            f"{min(differences.values())}. `levels --restated --from {closed}` shows by how much, "
            f"and {rectify} would join them"
        )
    return (
        f"published and restated figures have come apart, through {causes}. At the close of {closed}, "
        f"restated less published is: {gaps_in_words(apart)}. {rectify} would join them from the first open day"
    )


def gaps_in_words(apart: list[Gap]) -> str:
    more = f" and {len(apart) - _MOST_NAMED:,} more" if len(apart) > _MOST_NAMED else ""
    return ", ".join(map(_gap, apart[:_MOST_NAMED])) + more


def _gap(gap: Gap) -> str:
    if gap.gap_bp is None:
        return f"{gap.index} {'would be running' if gap.restated else 'would have ended'}"
    return f"{gap.index}{'' if gap.variant == 'price' else f' ({gap.variant})'} {gap.gap_bp:+.2f} bp"
