"""Reviews as proposed, and as recorded: summed up, and issue by issue."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from msgspec import Struct, defstruct
from msgspec.structs import asdict, fields, replace

from ledger.entries import Entry
from ledger.errors import LedgerError
from ledger.events import Decision, ReviewDecided
from ledger.events.reviews import DECISION_TERMS
from projections.cache.reader import Reader
from projections.engine.scenario import first_day_for_review, restated_for_review
from projections.engine.state import agenda, fact_index
from projections.engine.state.state import State
from projections.queries import advice
from projections.reviews.proposal import Proposal, propose
from projections.reviews.recheck import changed_decisions
from projections.reviews.schedule import Schedule, extraordinary, periodic
from projections.rules.review_kinds import KINDS


def recorded_reviews(state: State, known: int) -> list[tuple[int, ReviewDecided]]:
    """The reviews on record with their positions, in log order, but for those withdrawn by `known`."""
    filed = (
        f
        for year in fact_index.years(state, ReviewDecided)
        for f in fact_index.all_filed(state, ReviewDecided, year)
    )
    reviews = [
        (f.position, f.fact)
        for f in filed
        if isinstance(f.fact, ReviewDecided)
        and f.position <= known < state.core.withdrawn.get(f.position, known + 1)
    ]
    return sorted(reviews, key=lambda review: review[0])


def scheduled(
    state: State,
    index: str,
    year: int | None,
    month: int | None,
    day: date | None,
    codes: Sequence[str],
    kind: str | None = None,
) -> Schedule:
    """The review that a user's options name."""
    if day and month is None and year in (None, day.year):
        return extraordinary(state, index, day, codes, kind)
    if day or year is None or codes:
        raise LedgerError(
            "give --year for a periodic review (with --month for ffw), "
            "or --extraordinary DATE (with --code for ffw)"
        )
    return periodic(state, index, year, month, kind)


def reviewed(state: State, schedule_of: Callable[[State], Schedule]) -> tuple[Schedule, Proposal]:
    """A review's schedule and proposal, on the days as they would be with every correction on record in its place."""
    restated = restated_for_review(state, first_day_for_review(state))
    schedule = schedule_of(restated)
    return schedule, _proposed(restated, state, schedule)


def _proposed(restated: State, state: State, schedule: Schedule) -> Proposal:
    """What the rule gives now. Where the review is on record, its recorded decisions stand instead."""
    proposal, kind = propose(restated, schedule), KINDS[schedule.kind]
    codes = {decision.code for decision in proposal.decisions}
    for position, review in fact_index.lookup(state, ReviewDecided, schedule.index, schedule.year):
        same_issues = not kind.names_issues or codes == {d.code for d in review.decisions}
        same_day = review.applies.month == schedule.applies.month and (
            review.applies == schedule.applies or bool(kind.months)
        )
        if review.kind == schedule.kind and same_day and same_issues:
            changes = changed_decisions(review.decisions, proposal.decisions)
            warning = changes and (
                f"facts recorded since would change {len(changes)} decision(s) ({'; '.join(changes[:3])}). "
                f"To decide again, {_how_to_take_out(state, position)}"
            )
            return replace(
                proposal,
                decisions=list(review.decisions),
                thresholds=review.thresholds,
                computed_at=review.computed_at,
                recorded_at=position,
                warnings=[*proposal.warnings, *([warning] if warning else [])],
            )
    return proposal


def followers(state: State, schedule: Schedule) -> dict[int, Proposal]:
    """By position, what each recorded review that reads this one's result would decide now."""
    found = {}
    for position, review in fact_index.lookup(state, ReviewDecided, schedule.index, schedule.year):
        if KINDS[review.kind].follows == schedule.kind:
            restated = restated_for_review(state, first_day_for_review(state))
            found[position] = propose(
                restated, periodic(restated, review.index, review.year, kind=review.kind)
            )
    return found


def require_in_order(state: State, schedule: Schedule, before: dict[int, Proposal]) -> None:
    """Refuses a review, just taken in, that changes what its `followers` gave `before`."""
    for position, now in followers(state, schedule).items():
        was = before[position]
        if changed_decisions(was.decisions, now.decisions) or was.thresholds != now.thresholds:
            raise LedgerError(
                f"the {now.kind} review of {now.year} is on record at position {position}, and would decide "
                f"otherwise after this {schedule.kind} review, so nothing was written. First "
                f"{_how_to_take_out(state, position)}. Then record this review, and the {now.kind} review again"
            )


def _how_to_take_out(state: State, position: int) -> str:
    if position in {task.position for task in agenda.queued(state)}:
        return f"`withdraw` position {position} before it applies"
    return f"take it out with {advice.leave_out(state, position)}"


class ReviewSummary(Struct, frozen=True):
    """A recorded review, summed up.

    `overridden` counts the decisions that are not what the rule alone gave.
    """

    position: int
    index: str
    kind: str
    year: int
    base_date: date
    announced: date
    applies: date
    computed_at: int
    added: int
    kept: int
    removed: int
    left_out: int
    overridden: int
    recorded: datetime
    actor: str
    reason: str | None


# A decision with the issue's name after its code.
NamedDecision: Any = defstruct(
    "NamedDecision",
    [("code", str), ("name", str), *((field.name, field.type) for field in fields(Decision)[1:])],
    module=__name__,
    namespace={
        "__doc__": "Why an issue is in or out. Under an override, `by_rule` is the rule's own answer."
    },
    frozen=True,
)


def shown_fields(decisions: Sequence[Decision]) -> list[str]:
    """The figures and terms that any of these decisions has, as the columns of their table."""
    names = ("rank", "score", *DECISION_TERMS)
    return [name for name in names if any(getattr(row, name) is not None for row in decisions)]


def review_summaries(reader: Reader) -> list[ReviewSummary]:
    reviews = recorded_reviews(reader.state, reader.known)
    return [summed_up(reader.log.entry(position), review) for position, review in reviews]


def summed_up(entry: Entry, review: ReviewDecided) -> ReviewSummary:
    counts = Counter(decision.decision for decision in review.decisions)
    return ReviewSummary(
        entry.position,
        review.index,
        review.kind,
        review.year,
        review.base_date,
        review.announced,
        review.applies,
        review.computed_at,
        counts["add"],
        counts["keep"],
        counts["remove"],
        counts["out"],
        sum(decision.by_rule is not None for decision in review.decisions),
        entry.time,
        entry.actor,
        entry.reason,
    )


def named_decisions(review: ReviewDecided, names: Mapping[str, str]) -> list[NamedDecision]:
    return [NamedDecision(name=names.get(row.code, ""), **asdict(row)) for row in review.decisions]
