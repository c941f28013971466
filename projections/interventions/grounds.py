"""The other events that an intervention stands for, or counts through."""

from ledger import events
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.oversight.entries import InterventionIndex
from projections.oversight.projector import is_fact


def review_under(
    state: State, position: int, override: events.OverrideDecided
) -> tuple[int, events.ReviewDecided] | None:
    """The first recorded review in which the override changed a decision, with its position."""
    for filed in fact_index.all_filed(state, events.ReviewDecided, override.year):
        review = filed.fact
        assert isinstance(review, events.ReviewDecided)
        if any(decision.override_at == position for decision in review.decisions):
            return filed.position, review
    return None


def checked_facts(state: State, position: int) -> list[int]:
    """The positions of the facts that the checked write at `position` stands for."""
    index = InterventionIndex(state)
    entry = index.at(position)
    assert entry is not None
    earlier = state.fetch.each(range(entry.write_start, position))
    return [*(at for at, event in earlier if is_fact(event) and not index.at(at)), position]
