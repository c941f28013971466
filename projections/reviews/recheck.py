"""Holds a recorded review to what its inputs give."""

from collections.abc import Sequence

from ledger.errors import LedgerError
from ledger.events import EXTRAORDINARY_REVIEWS, Decision, ReviewDecided
from projections.engine.state.state import State
from projections.reviews.proposal import extraordinary, outcome_words, periodic, propose


def differences(state: State, review: ReviewDecided) -> list[str]:
    """`state` is at the position before the review's own. Overrides are inputs, so they explain themselves."""
    if review.computed_at != state.core.position:
        return [f"it says that it was computed at position {review.computed_at}, not {state.core.position}"]
    try:
        if review.kind in EXTRAORDINARY_REVIEWS:
            named = [decision.code for decision in review.decisions] if review.kind != "cap" else []
            schedule = extraordinary(state, review.index, review.applies, named)
        else:
            schedule = periodic(state, review.index, review.year, review.applies.month)
        proposal = propose(state, schedule)
    except (LedgerError, LookupError, AssertionError, ValueError) as error:
        return [f"it cannot be recomputed ({error})"]
    found = [
        f"its {name} is {getattr(review, name)}, not {getattr(proposal, name)}"
        for name in ("kind", "year", "base_date", "announced", "applies", "thresholds")
        if getattr(review, name) != getattr(proposal, name)
    ]
    return found + changed_decisions(review.decisions, proposal.decisions)


def changed_decisions(recorded: Sequence[Decision], computed: Sequence[Decision]) -> list[str]:
    """The words of a reason are not compared, so that they stay free to improve."""
    theirs, ours = ({decision.code: _words(decision) for decision in side} for side in (recorded, computed))
    found = ["an issue is decided twice"] if len(theirs) != len(recorded) else []
    return found + [
        f"{code} is recorded as {theirs.get(code, 'absent')}, but the inputs give {ours.get(code, 'absent')}"
        for code in sorted(theirs.keys() | ours.keys())
        if theirs.get(code) != ours.get(code)
    ]


def _words(decision: Decision) -> str:
    figures = ((name, getattr(decision, name)) for name in ("rank", "score", "override_at", "list_date"))
    return ", ".join([outcome_words(decision), *(f"{name} {v}" for name, v in figures if v is not None)])
