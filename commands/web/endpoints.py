"""The JSON API as one table, from which both its routes and its OpenAPI description are made."""

from collections.abc import Callable
from typing import Any

from msgspec import Struct

from commands.web import answers, debugging
from commands.web.explorer import CachedReader
from commands.web.parameters import Query
from projections.oversight.records import Intervention
from projections.queries.catalogue import Write
from projections.queries.corrections import Correction
from projections.queries.decisions import NamedDecision, ReviewSummary
from projections.queries.diff import Change
from projections.queries.effects import Effect
from projections.queries.events import LoggedEvent, RecordedPrice
from projections.queries.levels import IndexSummary, Level
from projections.queries.lines import AdjustmentLine
from projections.queries.pending import PendingFact
from projections.queries.price_history import PriceDay
from projections.queries.restated import RestatedLevel
from projections.queries.state import Constituent
from projections.queries.timeline import Listed, Moment
from projections.reconciliation.results import Comparison

AUDIT_PATH = "/api/audit"


class Endpoint(Struct, frozen=True):
    """As CSV it has rows of the type `row`: the answer's `part`, or the answer itself."""

    path: str
    summary: str
    answer: Callable[[CachedReader, Query], Any]
    filters: tuple[str, ...] = ()
    row: type[Struct] | None = None
    part: str | None = None
    needs_more: bool = False  # Its bare address answers nothing, so no page links to it.

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.filters, "known_at", *(["format"] if self.row else []))


ENDPOINTS = (
    Endpoint("/api/ledger", "The ledger's identity, size and root", answers.overview),
    Endpoint("/api/writes", "Each write: its positions, time and actor", answers.writes, (), Write),
    Endpoint("/api/indices", "Each index, with its level", answers.indices, ("as_of",), IndexSummary),
    Endpoint(
        "/api/indices/<index>/levels",
        "The published figures of each day and variant",
        answers.levels,
        ("from", "to", "as_of", "variant"),
        Level,
    ),
    Endpoint(
        "/api/indices/<index>/state",
        "Constituents, bases and levels at a close; a pro-forma for an open day",
        answers.state,
        ("as_of", "q", "sort"),
        Constituent,
        "constituents",
    ),
    Endpoint(
        "/api/indices/<index>/explain",
        "The bridge from the old base to the new",
        answers.explain,
        ("as_of",),
        AdjustmentLine,
        "adjustments",
    ),
    Endpoint(
        "/api/events",
        "The log, newest first",
        answers.events,
        ("type", "code", "index", "id", "actor", "from", "to", "page", "limit"),
        LoggedEvent,
        "rows",
    ),
    Endpoint(
        "/api/events/<position>",
        "One event, its source and its effect on each index",
        answers.event,
        (),
        Effect,
        "effects",
    ),
    Endpoint(
        "/api/events/<position>/prices", "The rows of a price event", answers.prices, ("q",), RecordedPrice
    ),
    Endpoint("/api/issues", "Each issue's code and name", answers.issues, ("q",), Listed),
    Endpoint(
        "/api/issues/<code>",
        "An issue's standing and timeline",
        answers.issue,
        ("as_of",),
        Moment,
        "timeline",
    ),
    Endpoint(
        "/api/issues/<code>/prices",
        "An issue's recorded prices, with its actions",
        answers.price_history,
        ("from", "to", "as_of"),
        PriceDay,
    ),
    Endpoint(
        "/api/interventions",
        "Each intervention, with its old and new values and its effect",
        answers.interventions,
        ("index", "from", "to"),
        Intervention,
    ),
    Endpoint(
        "/api/diff",
        "What changed in an index between two days, or two moments of knowledge",
        debugging.diff,
        ("index", "from", "to", "as_of", "known_from"),
        Change,
        "changes",
        needs_more=True,
    ),
    Endpoint(
        "/api/reconcile",
        "Our levels beside the official ones, and the suspects of a gap",
        debugging.reconcile,
        ("from", "to", "as_of", "tolerance_bp"),
        Comparison,
        "comparisons",
        needs_more=True,
    ),
    Endpoint(
        "/api/what-if",
        "The published levels that would differ without some events, or if a suspect were put right",
        debugging.what_if,
        ("without", "suspect", "kind", "index", "variant", "from", "to", "as_of", "tolerance_bp"),
        RestatedLevel,
        needs_more=True,
    ),
    Endpoint("/api/corrections", "Late facts and corrections", answers.corrections, (), Correction),
    Endpoint(
        "/api/restated",
        "The published levels that would differ had every correction come in time",
        answers.restated,
        ("index", "variant", "from", "to", "as_of"),
        RestatedLevel,
    ),
    Endpoint("/api/pending", "Facts that have not applied yet", answers.pending, (), PendingFact),
    Endpoint("/api/reviews", "The recorded reviews", answers.reviews, (), ReviewSummary),
    Endpoint(
        "/api/reviews/<position>",
        "Why each issue is in or out",
        answers.review,
        ("q", "decision", "sort"),
        NamedDecision,
        "decisions",
    ),
)
