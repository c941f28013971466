"""What the explorer gives as a file: any table, the report and a day's workpaper."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from commands.evidence.report import findings
from commands.web import report as reporting
from commands.web.explorer import CachedReader, Explorer, short_name
from commands.web.log_views import index_of
from commands.web.parameters import Query
from ledger.messages import msg
from projections.export.scope import Request, scope_of

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
}


class Body(NamedTuple):
    """An answer as it is sent, and what the command would have noted beside it."""

    data: bytes
    notices: list[str]


class Document(NamedTuple):
    """A route that gives one kind of file. `make` takes the position to answer at, and the language."""

    path: str
    summary: str
    form: str
    make: Callable[[Explorer, Query, int, str], Body]
    parameters: tuple[str, ...]


def report(explorer: Explorer, query: Query, known: int, lang: str) -> Body:
    """If verification fails, the report says so, and needs nothing else of the ledger."""
    audit, period = explorer.audit.at(known), (query.first, query.end)
    found = explorer.ask(known, lambda at: findings(at.history, audit, *period)) if audit.ok else None
    made = reporting.written(None, short_name(explorer.log), audit, period, found, query.known_at, lang)
    return Body(made.html.encode(), [])


def workpaper(explorer: Explorer, query: Query, known: int, lang: str) -> Body:
    from projections.export.workpaper import write_workpaper

    def write(at: CachedReader) -> Body:
        request = Request(
            (index_of(at, at.resolved(query)),) if query.index else (), (query.as_of,) if query.as_of else ()
        )
        scope = scope_of(at, request, by_default="last close")
        with TemporaryDirectory() as folder:
            written = write_workpaper(at, scope, path := Path(folder, "workpaper"), None, lang)
            return Body(path.read_bytes(), written.notes)

    return explorer.ask(known, write)


DOCUMENTS = (
    Document(
        "/api/report",
        msg("The compliance report of a period, as one HTML file"),
        "html",
        report,
        ("from", "to", "as_of", "known_at", "lang"),
    ),
    Document(
        "/api/workpaper",
        msg("A day's workpaper, whose formulas recompute the levels"),
        "xlsx",
        workpaper,
        ("index", "as_of", "known_at", "lang"),
    ),
)
