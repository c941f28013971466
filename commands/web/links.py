"""Addresses that keep the as-of date, the moment of knowledge and the language."""

import re
from collections.abc import Mapping
from urllib.parse import quote, urlencode

from flask import request

_CARRIED = ("as_of", "known_at", "lang")
_WITHOUT_ZONE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?")
_TIME_BY_LETTERS = {"asof": "as_of", "date": "as_of", "knownat": "known_at"}
_MOVED = {"indices": "", "api": "reference"}


def link(*path: object, fragment: str = "", **parameters: object) -> str:
    """A parameter that is None is left out."""
    carried = {name: request.args.get(name) for name in _CARRIED}
    if path[:1] == ("api",):
        del carried["lang"]  # JSON has none, and the link to a file says its own.
    return _url("/".join(quote(str(part), safe="") for part in path), carried | parameters, fragment)


def here(fragment: str = "", **changes: object) -> str:
    """This page with some parameters changed. It never holds the token, nor leads to another host."""
    parameters = {**request.args.to_dict(), **changes, "token": None}
    return _url(quote(request.path.lstrip("/")), parameters, fragment)


def respelt() -> str | None:
    """Where a typed address should lead, if not to itself. An unnoticed `known-at` would show the present."""
    path = request.path.strip("/")
    path = _MOVED.get(path, path)
    names = {name: _TIME_BY_LETTERS.get(re.sub("[-_ ]", "", name.lower()), name) for name in request.args}
    if f"/{path}" == request.path and all(old == new != "zone" for old, new in names.items()):
        return None
    parameters = {names[name]: value for name, value in request.args.items() if value}
    # A page in Tokyo time says so in its forms. The zone goes into the time, which then suits any reader.
    zone = parameters.pop("zone", "")
    for name in ("known_at", "known_from"):
        if _WITHOUT_ZONE.fullmatch(typed := parameters.get(name, "").strip()):
            parameters[name] = typed + zone
    return _url(quote(path), parameters | {"token": None}, "")


def kept(*replaced: str) -> list[tuple[str, str]]:
    """What a form must carry along, besides its own fields. It goes back to the first page."""
    dropped = (*replaced, "token", "page", "lines_page", "more_page")
    return [(name, value) for name, value in request.args.items() if value and name not in dropped]


def given(name: str) -> str:
    return request.args.get(name, "")


def _url(path: str, parameters: Mapping[str, object], fragment: str) -> str:
    query = urlencode({name: value for name, value in parameters.items() if value not in (None, "")})
    return f"/{path}{'?' if query else ''}{query}{'#' if fragment else ''}{fragment}"
