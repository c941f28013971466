"""The OpenAPI 3.1 description of the JSON API."""

import re
from importlib.metadata import version
from typing import Any, get_type_hints

import msgspec
from msgspec import Struct

from commands.service import PARAMETERS
from commands.web.audit_watch import AuditStatus
from commands.web.downloads import DOCUMENTS, MEDIA_TYPES
from commands.web.endpoints import AUDIT_PATH, ENDPOINTS
from commands.web.parameters import CHOICES, MOST_ROWS
from projections.queries.diff import Change, Difference

_IN_PATH = re.compile(r"<(\w+)>")
_TEXT = {"type": "string"}
_DATE = {"type": "string", "format": "date"}
_COUNT = {"type": "integer", "minimum": 1}
_PARAMETERS: dict[str, tuple[str, dict[str, Any]]] = {
    **{
        each.url: (each.help, _DATE if each.placeholder == "DATE" else _TEXT)
        for each in PARAMETERS.values()
        if each.url
    },
    "code": ("An issue's code.", _TEXT),
    "position": ("An event's position in the log.", _COUNT),
    "id": ("An action's id.", _TEXT),
    "without": ("The positions, or the actions' ids, to leave out, separated by commas.", _TEXT),
    "suspect": ("The code of a suspect that /api/reconcile names.", _TEXT),
    "kind": ("The suspect's kind, where one code has several.", _TEXT),
    "decision": ("Only this decision.", _TEXT),
    "q": ("Only rows whose code or name holds this.", _TEXT),
    "sort": ("The column to sort by. A leading minus sorts downward.", _TEXT),
    "page": ("The page, from 1.", _COUNT),
    "limit": ("Rows on a page. By default, 100.", _COUNT | {"maximum": MOST_ROWS}),
    "format": ("CSV has the answer's rows alone, and a workbook has all of it.", _TEXT),
    "lang": ("The language of a file. JSON is always in English.", _TEXT),
}
_ERRORS = {
    "400": "A parameter is wrong.",
    "401": "The token is missing or wrong.",
    "404": "The ledger has no such thing, or did not have it yet.",
    "409": "The ledger is damaged.",
    "503": "The explorer is busy with slow requests (see Retry-After), or the database cannot be reached.",
}


class Error(Struct, frozen=True):
    """The cause and, where there is one, the fix."""

    error: str


def _as_described(answer: Any) -> Any:
    """A change holds a decimal or a word. In JSON both are strings, and msgspec describes no such union."""
    if answer is not Difference:
        return answer
    side: Any = int | str | None
    change: Any = msgspec.defstruct("ChangedFigure", [("before", side), ("after", side)], bases=(Change,))
    return msgspec.defstruct("Difference", [("changes", list[change])], bases=(Difference,))


def description(*, needs_token: bool) -> dict[str, Any]:
    answers = [
        _as_described(each.question.result if each.question else get_type_hints(each.answer)["return"])
        for each in ENDPOINTS
    ]
    (error, audit, *schemas), components = msgspec.json.schema_components(
        [Error, AuditStatus, *answers], ref_template="#/components/schemas/{name}"
    )
    paths = {AUDIT_PATH: _operation("audit", "The audit of the whole log", [], audit, error)}
    for endpoint, schema in zip(ENDPOINTS, schemas, strict=True):
        parameters = [_parameter(name, "path") for name in _IN_PATH.findall(endpoint.path)]
        parameters += [_parameter(name, "query") for name in endpoint.parameters]
        operation = _operation(endpoint.name, endpoint.summary, parameters, schema, error)
        if endpoint.row:
            operation["get"]["responses"]["200"]["content"] |= _files("csv", "xlsx")
        paths[_IN_PATH.sub(r"{\1}", endpoint.path)] = operation
    for document in DOCUMENTS:
        parameters = [_parameter(name, "query") for name in document.parameters]
        operation = _operation(document.make.__name__, document.summary, parameters, None, error)
        operation["get"]["responses"]["200"]["content"] = _files(document.form)
        paths[document.path] = operation
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "index-ledger explorer",
            "version": version("index-ledger"),
            "description": "Read-only. Decimal figures are strings, in full and without an exponent.",
        },
        "paths": paths,
        "security": [{"token": []}] if needs_token else [],
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(name: str, summary: str, parameters: list[Any], answer: Any, error: Any) -> dict[str, Any]:
    responses = {"200": _response(summary, answer)}
    responses |= {status: _response(words, error) for status, words in _ERRORS.items()}
    return {
        "get": {"operationId": name, "summary": summary, "parameters": parameters, "responses": responses}
    }


def _files(*forms: str) -> dict[str, Any]:
    return {MEDIA_TYPES[form]: {} if form == "xlsx" else {"schema": _TEXT} for form in forms}


def _response(words: str, schema: Any) -> dict[str, Any]:
    return {"description": words, "content": {"application/json": {"schema": schema}}}


def _parameter(name: str, place: str) -> dict[str, Any]:
    words, schema = _PARAMETERS[name]
    if name in CHOICES:
        schema = schema | {"enum": list(CHOICES[name])}
    return {"name": name, "in": place, "required": place == "path", "description": words, "schema": schema}
