"""The JSON API as one table: the service's questions, and the explorer's own views of the log."""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec import Struct

from commands.service import QUESTIONS, Question
from commands.web import log_views, questions
from commands.web.explorer import CachedReader
from commands.web.parameters import Query
from ledger.messages import msg
from projections.export.csv_files import table_to_save
from projections.presentation.results import Table, columns_of
from projections.queries.catalogue import Write
from projections.queries.effects import Effect
from projections.queries.issues import Listed, Moment, PriceDay
from projections.queries.log import LoggedEvent, RecordedPrice
from projections.queries.restated import RestatedLevel
from projections.queries.reviews import NamedDecision, ReviewSummary

AUDIT_PATH = "/api/audit"


class Endpoint(Struct, frozen=True):
    """One route. As a file it has rows of the type `row`: the answer's `part`, or the table that it declares."""

    path: str
    summary: str
    answer: Callable[[CachedReader, Query], Any]
    filters: tuple[str, ...] = ()
    row: type[Struct] | None = None
    part: str | None = None
    needs_more: bool = False  # Its bare address answers nothing, so no page links to it.
    question: Question | None = None

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.filters, "known_at", *(["format", "lang"] if self.row else []))

    @property
    def name(self) -> str:
        return self.question.name if self.question else self.answer.__name__

    def table(self, answer: Any) -> Table:
        if self.question:
            return table_to_save(answer)
        return Table(getattr(answer, self.part) if self.part else answer, columns_of(self.row))


def _of(question: Question, route: str) -> Endpoint:
    filters = [
        each.url
        for each in question.parameters
        if each.url and each.url != "known_at" and f"<{each.url}>" not in route
    ]
    filters += ["as_of"] * questions.is_about_a_period(question) + ["q", "sort"] * question.is_searchable
    return Endpoint(
        route,
        question.summary,
        partial(questions.answer, question),
        tuple(dict.fromkeys(filters)),
        question.row,
        needs_more=any(each.is_required for each in question.parameters),
        question=question,
    )


ENDPOINTS = (
    Endpoint("/api/ledger", msg("The ledger's identity, size and root"), log_views.overview),
    Endpoint("/api/writes", msg("Each write: its positions, time and actor"), log_views.writes, (), Write),
    *(_of(question, question.route) for question in QUESTIONS.values() if question.route),
    Endpoint(
        "/api/events",
        msg("The log, newest first"),
        log_views.events,
        ("type", "code", "index", "id", "actor", "from", "to", "page", "limit"),
        LoggedEvent,
        "rows",
    ),
    Endpoint(
        "/api/events/<position>",
        msg("One event, its source and its effect on each index"),
        log_views.event,
        (),
        Effect,
        "effects",
    ),
    Endpoint(
        "/api/events/<position>/prices",
        msg("The rows of a price event"),
        log_views.prices,
        ("q",),
        RecordedPrice,
    ),
    Endpoint("/api/issues", msg("Each issue's code and name"), log_views.issues, ("q",), Listed),
    Endpoint(
        "/api/issues/<code>",
        msg("An issue's standing and timeline"),
        log_views.issue,
        ("as_of",),
        Moment,
        "timeline",
    ),
    Endpoint(
        "/api/issues/<code>/prices",
        msg("An issue's recorded prices, with its actions"),
        log_views.price_history,
        ("from", "to", "as_of"),
        PriceDay,
    ),
    Endpoint(
        "/api/what-if",
        msg("The published levels that would differ without some events, or if a suspect were put right"),
        questions.what_if,
        ("without", "suspect", "kind", "index", "variant", "from", "to", "as_of", "tolerance_bp"),
        RestatedLevel,
        needs_more=True,
    ),
    Endpoint("/api/reviews", msg("The recorded reviews"), log_views.reviews, (), ReviewSummary),
    Endpoint(
        "/api/reviews/<position>",
        msg("Why each issue is in or out"),
        log_views.review,
        ("q", "decision", "sort"),
        NamedDecision,
        "decisions",
    ),
)
