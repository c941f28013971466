"""Recorded reviews, summed up and issue by issue."""

from collections import Counter
from collections.abc import Mapping
from datetime import date as Date
from datetime import datetime
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import asdict

from ledger.entries import Entry
from ledger.events import ReviewDecided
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


class NamedDecision(Struct, frozen=True):
    """Why an issue is in or out. Where an override changed that, `by_rule` is the rule's own answer."""

    code: str
    name: str
    decision: str
    step: str
    reason: str
    rank: int | None
    score: Decimal | None
    cap_ratio: Decimal | None
    value_fraction: Decimal | None
    ffw: Decimal | None
    by_rule: str | None
    override_at: int | None
    list_date: Date | None = None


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
