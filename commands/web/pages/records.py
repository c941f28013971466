"""The pages of what is on record: events, issues, reviews, the queue, the interventions and the audit."""

from contextlib import suppress

from msgspec.structs import replace

from commands.web import log_views
from commands.web.downloads import DOCUMENTS
from commands.web.endpoints import ENDPOINTS
from commands.web.explorer import CachedReader, Explorer
from commands.web.pages.comparisons import compared
from commands.web.pages.frame import DAYS, ROWS, Context, frame_if_readable, rendered
from commands.web.parameters import ACTION_TYPES, EVENT_TYPES, Paged, Query
from commands.web.slow_work import StillWorkingError
from ledger.entries import Entry
from ledger.events import DayClosed
from projections.audit.results import Audit
from projections.interventions.listing import made_by
from projections.oversight.records import Intervention
from projections.queries.issues import issue_names
from projections.queries.log import LoggedEvent, logged
from projections.queries.reviews import shown_fields
from projections.queries.summary import summary


def events(at: CachedReader, query: Query) -> Context:
    page = log_views.event_positions(at, query, ROWS)
    return {
        "log": Paged(page.total, page.page, page.pages, [_listed(at, at.log.entry(p)) for p in page.rows]),
        "event_types": EVENT_TYPES,
        "action_types": ACTION_TYPES,
        "code": query.code if query.code and at.catalogue.filed_under(at.known, "code", query.code) else None,
    }


def event(at: CachedReader, query: Query) -> Context:
    traced = log_views.event(at, query)
    shown = traced.event
    prices = query.paged(log_views.prices(at, query), ROWS) if shown.type.startswith("prices-") else None
    waiting = []
    with suppress(StillWorkingError):
        if at.is_latest and not prices:  # At an earlier position it would cost a replay.
            waiting = [fact for fact in at.answer("pending") if fact.position == shown.position]
    own = made_by(at, shown.position)
    return _with_effects(at, Paged(len(own), 1, 1, own)) | {
        "traced": traced,
        "prices": prices,
        "waiting": waiting,
        "effects": query.paged(traced.effects, ROWS),
        "sealed": query.paged(getattr(at.log.entry(shown.position).event, "figures", ()), ROWS),
        "issue_codes": issue_names(at),
        "left_out_by": _left_out_by(at, shown.position),
    }


def issues(at: CachedReader, query: Query) -> Context:
    return {"issues": query.paged(log_views.issues(at, query), 4 * ROWS)}


def issue(at: CachedReader, query: Query) -> Context:
    found = log_views.issue(at, query)
    own = query.paged(log_views.interventions_in(at, found.code)[::-1], 10, "lines_page")
    return _with_effects(at, own) | {
        "issue": found,
        "moments": query.paged(found.timeline, ROWS),
        "memberships": query.paged(found.standing.memberships if found.standing else [], DAYS, "more_page"),
    }


def status(at: CachedReader, query: Query) -> Context:
    return {"run": at.answer("status")}


def pending(at: CachedReader, query: Query) -> Context:
    return {"pending": query.paged(at.answer("pending"), ROWS)}


def reviews(at: CachedReader, query: Query) -> Context:
    return {"reviews": query.paged(log_views.reviews(at, query)[::-1], ROWS)}


def review(at: CachedReader, query: Query) -> Context:
    found = log_views.review(at, query)
    return {
        "found": found,
        "decisions": query.paged(found.decisions, ROWS),
        "columns": shown_fields(found.decisions),
        "left_out_by": _left_out_by(at, found.review.position),
    }


def corrections(at: CachedReader, query: Query) -> Context:
    listed = query.paged(at.service.interventions(effects=False)[::-1], DAYS, "lines_page")
    context = _with_effects(at, listed)
    try:
        return context | {"compared": compared(at, query, at.restated() if listed.total else [])}
    except StillWorkingError as error:
        return context | {"working": str(error)}


def show_audit(explorer: Explorer, query: Query) -> str:
    """It must open when no other page can."""
    watch = explorer.audit.status()
    found = watch.audit or Audit()
    context = {
        "watch": watch,
        "interventions": query.paged(found.interventions[::-1], DAYS),
        "sealed_late": query.paged(found.sealed_late[::-1], DAYS, "lines_page"),
    }
    return rendered(explorer, "audit", frame_if_readable(explorer, query) | context)


def reference(at: CachedReader, query: Query) -> Context:
    return {"endpoints": ENDPOINTS, "documents": DOCUMENTS}


def _with_effects(at: CachedReader, page: Paged[Intervention]) -> Context:
    """The list does not wait for slow effects: the page shows it, and refreshes itself."""
    try:
        return {"interventions": replace(page, rows=at.measured(page.rows))}
    except StillWorkingError as error:
        return {"interventions": page, "working": str(error)}


def _listed(at: CachedReader, entry: Entry) -> LoggedEvent:
    """Without a seal's figures, which the list does not show, and of which there may be thousands."""
    if not isinstance(entry.event, DayClosed):
        return at.catalogue.logged(entry)
    bare = replace(entry, event=replace(entry.event, figures=(), members={}))
    return replace(logged(bare), summary=summary(entry.event))


def _left_out_by(at: CachedReader, position: int) -> int | None:
    return next(iter(at.catalogue.filed_under(at.known, "leaves_out", str(position))), None)
