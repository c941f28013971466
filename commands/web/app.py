"""The web application: its guards, its routes, and what becomes of an error."""

import json
import re
from collections.abc import Callable, Sequence
from functools import partial

import msgspec
from flask import Flask, Response, redirect, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from commands.arguments import to_position
from commands.web import links, memory, openapi, pages
from commands.web.access import Access
from commands.web.downloads import DOCUMENTS, MEDIA_TYPES, Body, Document
from commands.web.endpoints import AUDIT_PATH, ENDPOINTS, Endpoint
from commands.web.explorer import CachedReader, Explorer
from commands.web.parameters import NotFoundError, Query
from commands.web.slow_work import BusyError, StillWorkingError
from ledger.errors import CheckFailedError, LedgerError, StorageError
from ledger.messages import msg
from projections.cache.pages import BadCacheError
from projections.export.csv_files import csv_file
from projections.presentation.results import as_data
from projections.translation import to_language, translator

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_RETRY_SECONDS = 5
_STATUSES: tuple[tuple[type[Exception], int], ...] = (
    (BusyError, 503),
    (StillWorkingError, 202),
    (NotFoundError, 404),
    (CheckFailedError, 409),
    (StorageError, 503),
    (BadCacheError, 503),
    (LedgerError, 400),
)


def create_app(explorer: Explorer, access: Access, lang: str | None = None) -> Flask:
    """Without `lang`, each browser gets the language that it asks for."""
    app = Flask(__name__)
    app.config["LANGUAGE"] = lang and to_language(lang)
    app.config["PROVIDE_AUTOMATIC_OPTIONS"] = False
    app.before_request(partial(_guard, access))
    app.before_request(_respell)
    app.teardown_request(lambda _: memory.release_recent())
    app.after_request(_with_headers)
    for failure in (LedgerError, HTTPException, StillWorkingError):
        app.register_error_handler(failure, partial(_failed, explorer))

    def route(path: str, view: Callable[..., ResponseReturnValue]) -> None:
        def served(**in_path: str) -> ResponseReturnValue:
            with explorer.slow.serving(request.environ.get("waitress.client_disconnected", lambda: False)):
                return view(Query({**request.args.to_dict(), **in_path}))

        # An index's id may hold a slash, as that of a joint index does.
        app.add_url_rule(path.replace("<index>", "<path:index>"), path, served)

    for path, page in pages.PAGES.items():
        route(path, partial(pages.show, explorer, page))
    for endpoint in ENDPOINTS:
        route(endpoint.path, partial(_answer, explorer, endpoint))
    for document in DOCUMENTS:
        route(document.path, partial(_document, explorer, document))
    route("/audit", partial(pages.show_audit, explorer))
    route(AUDIT_PATH, lambda query: _json(explorer.audit.status()))
    route("/openapi.json", lambda query: _json(openapi.description(needs_token=access.needs_token)))
    return app


def _guard(access: Access) -> ResponseReturnValue | None:
    if not access.answers_to(request.headers.get("Host", "")):
        return _json({"error": "this server does not answer to that host name. See --allow-host"}), 400
    if request.method not in ("GET", "HEAD"):
        return _json({"error": "the explorer only reads: use GET"}), 405, {"Allow": "GET, HEAD"}
    if not access.needs_token or request.endpoint == "static":
        return None
    cookie = f"index-ledger-{request.environ.get('SERVER_PORT')}"
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    if access.is_token(request.args.get("token", "")):
        if _wants_json():
            return None
        response = redirect(links.here(), 303)  # The token leaves the address bar, and so shared links.
        response.set_cookie(cookie, access.session, httponly=True, samesite="Lax")
        return response
    if (scheme.lower() == "bearer" and access.is_token(bearer)) or access.is_session(
        request.cookies.get(cookie, "")
    ):
        return None
    refusal = {"error": "give the token, in the header `Authorization: Bearer TOKEN`"}
    return _json(refusal) if _wants_json() else pages.sign_in(), 401, {"WWW-Authenticate": "Bearer"}


def _respell() -> ResponseReturnValue | None:
    """For people. A program is told that its address is wrong."""
    address = None if _wants_json() else links.respelt()
    return redirect(address) if address else None


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    response.vary.add("Accept-Language")
    return response


def _answer(explorer: Explorer, endpoint: Endpoint, query: Query) -> Response:
    _refuse_unknown(endpoint.parameters)
    form, lang = query.text("format") or "json", query.text("lang")
    if lang and form == "json":
        raise LedgerError("JSON is always in English. Leave out lang, or give format=csv or format=xlsx")
    # Programs read CSV too, so only `lang` itself changes its headings.
    lang = pages.chosen_words().language if form == "xlsx" else lang or "en"

    def body(at: CachedReader) -> Body:
        answer = endpoint.answer(at, at.resolved(query))
        if form == "json":
            return Body(_encoded(answer), at.notices)
        if form == "csv":
            return Body(csv_file(*endpoint.table(answer), translator(lang)), at.notices)
        from projections.export.answer_workbook import answer_workbook

        data, notes = answer_workbook(endpoint.name, answer, *endpoint.table(answer), lang)
        return Body(data, at.notices + notes)

    if form == "xlsx":
        return _sent(_slowly(explorer, query, lang, lambda known: explorer.ask(known, body)), form, query)
    return _sent(explorer.ask(query.known_at, body), form, query)


def _document(explorer: Explorer, document: Document, query: Query) -> Response:
    _refuse_unknown(document.parameters)
    lang = pages.chosen_words().language
    body = _slowly(explorer, query, lang, lambda known: document.make(explorer, query, known, lang))
    return _sent(body, document.form, query)


def _refuse_unknown(parameters: Sequence[str]) -> None:
    """A misspelt known_at that went unnoticed would give today's answer for the past's."""
    if unknown := sorted(set(request.args) - {*parameters, "token"}):
        raise LedgerError(f"there is no parameter {unknown[0]!r} here. Use: {', '.join(parameters)}")


def _slowly(explorer: Explorer, query: Query, lang: str, make: Callable[[int], Body]) -> Body:
    """Makes a body as slow work. It holds for this address until the log, its audit or an official file changes."""
    known = to_position(explorer.log, query.known_at) or explorer.log.size()
    edition = explorer.log.tree(known).root(), explorer.audit.status().finished
    official = repr(explorer.official.arguments()) if explorer.official else None
    return explorer.slow.get((request.full_path, lang, edition, official), partial(make, known), "", None)


def _sent(body: Body, form: str, query: Query) -> Response:
    response = Response(body.data, mimetype=MEDIA_TYPES[form])
    if form != "json":
        index = "" if request.view_args else query.index
        name = re.sub(
            r"[^a-z0-9]+", "-", f"{request.path.removeprefix('/api/')} {index} {query.as_of or ''}".lower()
        )
        response.headers["Content-Disposition"] = f'attachment; filename="{name.strip("-")}.{form}"'
    if body.notices:
        response.headers["Index-Ledger-Notices"] = json.dumps(body.notices)  # In ASCII, as a header must be.
    return response


def _failed(explorer: Explorer, error: Exception) -> ResponseReturnValue:
    if isinstance(error, HTTPException):
        status = error.code or 500
        message = msg("there is nothing at this address") if status == 404 else error.name
        if status == 500:
            message = msg("Internal Server Error")
    else:
        status, message = next(code for kind, code in _STATUSES if isinstance(error, kind)), str(error)
    headers = {"Retry-After": str(_RETRY_SECONDS)} if status == 503 else {}
    if _wants_json():
        return _json({"error": message}), status, headers
    return (
        pages.notice(explorer, status, message, working=isinstance(error, StillWorkingError)),
        status,
        headers,
    )


def _wants_json() -> bool:
    return request.path.startswith("/api/") or request.path == "/openapi.json"


def _json(answer: object) -> Response:
    return Response(_encoded(answer), mimetype=MEDIA_TYPES["json"])


def _encoded(answer: object) -> bytes:
    return msgspec.json.encode(as_data(answer))
