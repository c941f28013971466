"""The service's questions, asked by an address. Where an address may say less than a command, it is filled in."""

from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from commands.arguments import to_code, to_tolerance
from commands.service import Question
from commands.web.explorer import CachedReader, OfficialFiles
from commands.web.log_views import asked_for, index_of
from commands.web.parameters import NotFoundError, Query
from ledger.errors import LedgerError
from ledger.messages import msg
from projections.presentation.results import Rows
from projections.queries.diff import Difference
from projections.queries.restated import RestatedLevel
from projections.reconciliation.results import Reconciliation, Suspect
from projections.reconciliation.what_if import WhatIf

MONTH = timedelta(days=31)  # How far back a page looks, unless it is told.


def answer(question: Question, at: CachedReader, query: Query) -> Any:
    """Each parameter of the address becomes the argument that declares it."""
    arguments = dict(question.route_defaults)
    for each in question.parameters:
        if each.url and each.name != "known_at" and (given := query.text(each.url)) is not None:
            is_switch = each.placeholder is None
            arguments[each.name] = (
                given == "yes" if is_switch else [given] if each.place == "operands" else given
            )
    if query.index:
        index_of(at, query)
    if "known_from" in arguments:
        arguments["known_from"] = query.known_from
    if "without" in arguments:
        arguments["without"] = _targets(at, query)
    if is_about_a_period(question):
        arguments["end"] = query.end
    if question.name in _FILLED_IN:
        arguments |= _FILLED_IN[question.name](at, query)
    result = at.answer(question.name, **arguments)
    if question.is_searchable:
        [part] = result.__rows__
        rows = query.sorted(query.searched(getattr(result, part)), question.row)
        result = replace(result, **{part: rows})
    return result


def is_about_a_period(question: Question) -> bool:
    """The explorer's own `as_of` ends a period."""
    return any(each.name == "end" for each in question.parameters)


def diff(at: CachedReader, query: Query) -> Difference:
    found: Difference = at.answer("diff", **_sides(at, query))
    return found


def _sides(at: CachedReader, query: Query) -> dict[str, Any]:
    """By default it compares the last close with that of a month before, or with itself as known earlier."""
    index = index_of(at, query) if query.index else first_with_a_close(at)
    if index is None:
        raise NotFoundError(
            msg("no index had a close at position {known}, so there is nothing to compare", known=at.known)
        )
    last = query.last or query.as_of or at.latest_day(index)
    first = query.first or (last if query.known_from else min(last, max(at.first_day(index), last - MONTH)))
    return {"index": index, "start": first, "end": last, "known_from": query.known_from}


def first_with_a_close(at: CachedReader) -> str | None:
    started = (
        name for name, index in at.indices.items() if index.first_day and at.is_closed(index.first_day)
    )
    return next(started, None)


def reconcile(at: CachedReader, query: Query) -> Reconciliation:
    found: Reconciliation = at.answer("reconcile", **_comparison(at, query))
    return found


def _comparison(at: CachedReader, query: Query) -> dict[str, Any]:
    asked = {"tolerance_bp": tolerance_of(at, query), "start": query.first, "end": query.end}
    return _official(at).arguments() | asked


def tolerance_of(at: CachedReader, query: Query) -> Decimal:
    return to_tolerance(query.text("tolerance_bp") or _official(at).tolerance_bp)


def suspect_of(at: CachedReader, query: Query) -> Suspect | None:
    if (written := query.text("suspect")) is None:
        return None
    code = to_code(written)
    for suspect in reconcile(at, query).suspects:
        if suspect.code == code and query.text("kind") in (None, suspect.kind):
            return suspect
    raise NotFoundError(
        msg("{code} is not among the suspects at position {known}", code=code, known=at.known)
    )


def supposition(at: CachedReader, query: Query) -> WhatIf:
    """The suspect's own what-if, if one is named, and the events to leave out."""
    suspect = suspect_of(at, query)
    given = suspect.what_if if suspect else WhatIf()
    without = [*given.without, *_targets(at, query)]
    if not (without or given.rows):
        raise LedgerError(msg("a what-if needs something to suppose. Give an event's position as `without`"))
    return WhatIf(given.rows, at.service.left_out(without))


def supposed_levels(at: CachedReader, supposed: WhatIf) -> Rows[RestatedLevel]:
    """Only the levels that would differ."""
    rows: Rows[RestatedLevel] = at.answer(
        "restated", only_differing=True, with_=supposed.with_, without=supposed.without
    )
    return rows


def what_if(at: CachedReader, query: Query) -> list[RestatedLevel]:
    return asked_for(at, query, supposed_levels(at, supposition(at, query)))


def _targets(at: CachedReader, query: Query) -> list[int | str]:
    targets = query.targets("without")
    if (last := max((each for each in targets if isinstance(each, int)), default=0)) > at.known:
        raise NotFoundError(
            msg("event {last} had not been recorded yet at position {known}", last=last, known=at.known)
        )
    return targets


def _official(at: CachedReader) -> OfficialFiles:
    if at.explorer.official is None:
        raise NotFoundError(msg("the explorer has no official values. Start it with --official PATH"))
    return at.explorer.official


_FILLED_IN: dict[str, Callable[[CachedReader, Query], dict[str, Any]]] = {
    "diff": _sides,
    "reconcile": _comparison,
}
