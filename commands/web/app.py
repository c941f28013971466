"""The web application: its guards, its routes, and what becomes of an error."""

import json
import re
from collections.abc import Callable
from functools import partial

import msgspec
from flask import Flask, Response, redirect, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from commands.presentation.rows import csv_text
from commands.web import links, openapi, pages
from commands.web.access import Access
from commands.web.background import StillWorkingError
from commands.web.endpoints import AUDIT_PATH, ENDPOINTS, Endpoint
from commands.web.explorer import Explorer
from commands.web.parameters import NotFoundError, Query
from ledger.errors import CheckFailedError, LedgerError, StorageError
from ledger.messages import msg
from projections.cache.pages import BadCacheError
from projections.queries.describe import as_data
from projections.translation import to_language

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_STATUSES: tuple[tuple[type[LedgerError], int], ...] = (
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
    app.after_request(_with_headers)
    for failure in (LedgerError, HTTPException, StillWorkingError):
        app.register_error_handler(failure, partial(_failed, explorer))

    def route(path: str, view: Callable[..., ResponseReturnValue]) -> None:
        def served(**in_path: str) -> ResponseReturnValue:
            with explorer.traffic.serving():
                return view(Query({**request.args.to_dict(), **in_path}))

        # An index's id may hold a slash, as that of a joint index does.
        app.add_url_rule(path.replace("<index>", "<path:index>"), path, served)

    for path, page in pages.PAGES.items():
        route(path, partial(pages.show, explorer, page))
    for endpoint in ENDPOINTS:
        route(endpoint.path, partial(_answer, explorer, endpoint))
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
    # A misspelt known_at that went unnoticed would give today's answer for the past's.
    if unknown := sorted(set(request.args) - {*endpoint.parameters, "token"}):
        raise LedgerError(f"there is no parameter {unknown[0]!r} here. Use: {', '.join(endpoint.parameters)}")
    answer, notices = explorer.ask(query.known_at, lambda at: (endpoint.answer(at, query), at.notices))
    response = (
        _csv(endpoint, answer, query) if endpoint.row and query.text("format") == "csv" else _json(answer)
    )
    if notices:
        response.headers["Index-Ledger-Notices"] = json.dumps(notices)  # In ASCII, as a header must be.
    return response


def _csv(endpoint: Endpoint, answer: object, query: Query) -> Response:
    name = re.sub(r"[^a-z0-9]+", "-", f"{request.path.removeprefix('/api/')} {query.as_of or ''}".lower())
    # Without the mark, Excel reads Japanese names in the machine's own encoding.
    return Response(
        csv_text(*endpoint.table(answer)).encode("utf-8-sig"),
        mimetype="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{name.strip("-")}.csv"'},
    )


def _failed(explorer: Explorer, error: Exception) -> ResponseReturnValue:
    if isinstance(error, StillWorkingError):
        return pages.notice(explorer, 202, str(error)), 202
    if isinstance(error, HTTPException):
        status = error.code or 500
        message = msg("there is nothing at this address") if status == 404 else error.name
        if status == 500:
            message = msg("Internal Server Error")
    else:
        status, message = next(code for kind, code in _STATUSES if isinstance(error, kind)), str(error)
    return _json({"error": message}) if _wants_json() else pages.notice(explorer, status, message), status


def _wants_json() -> bool:
    return request.path.startswith("/api/") or request.path == "/openapi.json"


def _json(answer: object) -> Response:
    return Response(msgspec.json.encode(as_data(answer)), mimetype="application/json")
