"""Holds a recorded review to what its inputs give. No rule is stated here: it runs the review again."""

from collections.abc import Sequence

from msgspec.structs import asdict

from ledger.errors import LedgerError
from ledger.events import Decision, ReviewDecided
from ledger.messages import msg
from projections.engine.state.state import State
from projections.reviews.proposal import decided, field_words, propose
from projections.reviews.schedule import schedule_of
from projections.rules.review_kinds import KINDS

_STEPS = ("step", "by_rule")


def differences(state: State, review: ReviewDecided) -> list[str]:
    """Each way in which a recorded review is not what `state`, at the position before it, gives.

    Overrides are inputs, so they explain themselves. The caller checks `restated_from`, which gave `state`.
    """
    if review.computed_at != state.core.position:
        return [
            msg(
                "it says that it was computed at position {computed_at}, not {position}",
                computed_at=review.computed_at,
                position=state.core.position,
            )
        ]
    if KINDS[review.kind].names_issues and not review.decisions:
        return []  # It changes nothing, and does not say which issues it was asked about.
    try:
        schedule = schedule_of(state, review)
        computed = decided(schedule, propose(state, schedule))
    except (LedgerError, LookupError, AssertionError, ValueError) as error:
        return [msg("it cannot be recomputed ({error})", error=str(error))]
    found = [
        msg(
            "its {field} is {value}, not {computed}",
            field=name,
            value=value,
            computed=getattr(computed, name),
        )
        for name, value in asdict(review).items()
        if name not in ("decisions", "restated_from") and value != getattr(computed, name)
    ]
    with_steps = state.rules.reviews_are_held_to_their_steps
    return found + changed_decisions(review.decisions, computed.decisions, with_steps=with_steps)


def changed_decisions(
    recorded: Sequence[Decision], computed: Sequence[Decision], *, with_steps: bool = False
) -> list[str]:
    """A sentence for each decision that differs in any field but `reason`, whose words stay free to improve."""
    theirs, ours = ({decision.code: decision for decision in side} for side in (recorded, computed))
    found = [msg("an issue is decided twice")] if len(theirs) != len(recorded) else []
    for code in sorted(theirs.keys() | ours.keys()):
        was, now = (_words(side.get(code), _STEPS) for side in (theirs, ours))
        if was == now and with_steps:  # They are named only where nothing else differs.
            was, now = _words(theirs[code]), _words(ours[code])
        if was != now:
            found.append(
                msg(
                    "{code} is recorded as {text}, but the inputs give {computed}",
                    code=code,
                    text=was,
                    computed=now,
                )
            )
    return found


def _words(decision: Decision | None, but: Sequence[str] = ()) -> str:
    if decision is None:
        return "absent"
    return ", ".join([decision.decision, *field_words(decision, but=("code", "decision", "reason", *but))])
