"""What each page shows. A page's template has the name of its function."""

from commands.web.pages import comparisons, indices, records
from commands.web.pages.frame import Page, chosen_words, notice, show, sign_in
from commands.web.pages.records import show_audit

__all__ = ["PAGES", "chosen_words", "notice", "show", "show_audit", "sign_in"]

PAGES: dict[str, Page] = {
    "/": indices.overview,
    "/indices/<index>": indices.index,
    "/indices/<index>/day": indices.day,
    "/indices/<index>/attribution": indices.attribution,
    "/events": records.events,
    "/events/<position>": records.event,
    "/issues": records.issues,
    "/issues/<code>": records.issue,
    "/issues/<code>/prices": comparisons.prices,
    "/corrections": records.corrections,
    "/reconcile": comparisons.reconcile,
    "/diff": comparisons.diff,
    "/what-if": comparisons.what_if,
    "/status": records.status,
    "/pending": records.pending,
    "/reviews": records.reviews,
    "/reviews/<position>": records.review,
    "/reference": records.reference,
}
