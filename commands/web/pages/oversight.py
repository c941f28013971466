"""The pages of a compliance officer: the interventions, and the audit."""

from msgspec.structs import replace

from commands.web.explorer import CachedReader, Explorer
from commands.web.pages.comparisons import compared
from commands.web.pages.frame import DAYS, Context, frame_if_readable, rendered
from commands.web.parameters import Paged, Query
from commands.web.slow_work import StillWorkingError
from projections.audit.results import Audit
from projections.oversight.records import Intervention


def corrections(at: CachedReader, query: Query) -> Context:
    listed = query.paged(at.service.interventions(effects=False)[::-1], DAYS, "lines_page")
    context = with_effects(at, listed)
    try:
        return context | {"compared": compared(at, query, at.restated() if listed.total else [])}
    except StillWorkingError as error:
        return context | {"working": str(error)}


def with_effects(at: CachedReader, page: Paged[Intervention]) -> Context:
    """The list does not wait for slow effects: the page shows it, and refreshes itself."""
    try:
        return {"interventions": replace(page, rows=at.measured(page.rows))}
    except StillWorkingError as error:
        return {"interventions": page, "working": str(error)}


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
