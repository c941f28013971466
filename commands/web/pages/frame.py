"""What all pages share: the time-travel bar, the language, and the way in which they are rendered."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import cache
from typing import Any

from flask import current_app, request
from jinja2 import Environment

from commands.service.explorer_questions import can_be_left_out
from commands.web import links, log_views, templating
from commands.web.explorer import CachedReader, Explorer, short_name
from commands.web.parameters import Query
from ledger.errors import LedgerError
from projections.translation import LANGUAGES, Translator, translator

Context = dict[str, Any]
Page = Callable[[CachedReader, Query], Context]
ROWS = 50
DAYS = 25
_PATIENCE_SECONDS = 2.0
_DAYS_IN_MONTHS = {1: 31, 3: 92, 12: 365, 60: 1826}


def chosen_words() -> Translator:
    """The request's language: that of the page's own switch, else of `serve --lang`, else the browser's."""
    asked = request.args.get("lang", "").strip().lower()
    if asked in LANGUAGES:
        return translator(asked, "commands.web")
    preferred = (tag.lower().partition("-")[0] for tag, quality in request.accept_languages if quality)
    browsers = next((language for language in preferred if language in LANGUAGES), LANGUAGES[0])
    return translator(current_app.config["LANGUAGE"] or browsers, "commands.web")


def show(explorer: Explorer, page: Page, query: Query) -> str:
    def context(at: CachedReader) -> Context:
        return _frame(at, query) | page(at, at.resolved(query)) | {"notices": at.notices}

    return rendered(explorer, page.__name__, explorer.ask(query.known_at, context, _PATIENCE_SECONDS))


def notice(explorer: Explorer, status: int, message: str, *, working: bool = False) -> str:
    frame: Context = {"frame": None, "as_of": None}
    with suppress(LedgerError):
        if status != 409:
            frame = frame_if_readable(explorer, Query({n: links.given(n) for n in ("as_of", "known_at")}))
    return rendered(explorer, "notice", frame | {"status": status, "message": message, "working": working})


def sign_in() -> str:
    return _templates(chosen_words()).get_template("sign_in.html").render()


def rendered(explorer: Explorer, name: str, context: Context) -> str:
    """A page with `working` in its context refreshes itself."""
    shared: Context = {
        "ledger_name": short_name(explorer.log),
        "ledger_location": short_name(explorer.log) if explorer.log.store.path else explorer.log.store.name,
        "watch": explorer.audit.status(),
        "working": None,
        "notices": (),
    }
    shared["can_be_left_out"] = lambda position: can_be_left_out(explorer.log.entry(position).event)
    return _templates(chosen_words()).get_template(f"{name}.html").render(shared | context)


def frame_if_readable(explorer: Explorer, query: Query) -> Context:
    audit = explorer.audit.status().audit
    if audit is None or audit.ok:
        with suppress(LedgerError):
            return explorer.ask(query.known_at, lambda at: _frame(at, query))
    return {"frame": None, "as_of": query.as_of, "index_names": {}}


def periods(first: date, last: date) -> dict[int, date]:
    """Where a chart of the last so many months starts, for each such period that is shorter than the whole."""
    starts = {months: last - timedelta(days) for months, days in _DAYS_IN_MONTHS.items()}
    return {months: start for months, start in starts.items() if start > first}


def base_term(at: CachedReader, rulebook: str) -> str:
    return "divisor" if at.state.core.rulebooks[rulebook].weighting == "share-units" else "base_market_value"


def _frame(at: CachedReader, query: Query) -> Context:
    words, write = chosen_words(), at.catalogue.write_of(at.known)
    return {
        "frame": log_views.overview(at, query),
        "as_of": query.as_of,
        "write": write,
        "earlier_write": write.first - 1,
        "later_write": at.catalogue.write_of(at.known + 1).last if at.known < at.catalogue.size else None,
        "index_names": {
            name: words.index_name(name, each.definition.name) for name, each in at.indices.items()
        },
    }


@cache
def _templates(words: Translator) -> Environment:
    templates = templating.environment(words)
    templates.globals.update(
        link=links.link,
        here=links.here,
        kept=links.kept,
        given=links.given,
        LANGUAGE_NAMES={"en": "English", "ja": "日本語"},
    )
    return templates
