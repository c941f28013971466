"""Recorded reviews, summed up and issue by issue."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date as Date
from datetime import datetime
from typing import Any

from msgspec import Struct, defstruct
from msgspec.structs import asdict, fields

from ledger.entries import Entry
from ledger.events import Decision, ReviewDecided
from ledger.events.reviews import DECISION_TERMS
from projections.cache.reader import Reader
from projections.queries.reviews import recorded_reviews


class ReviewSummary(Struct, frozen=True):
    """A recorded review, summed up.

    `overridden` counts the decisions that are not what the rule alone gave.
    """

    position: int
    index: str
    kind: str
    year: int
    base_date: Date
    announced: Date
    applies: Date
    computed_at: int
    added: int
    kept: int
    removed: int
    left_out: int
    overridden: int
    recorded: datetime
    actor: str
    reason: str | None


# A decision with the name after its code.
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
