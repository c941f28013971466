"""The questions of someone who is after a mistake: what changed, where is the gap, and what if."""

from datetime import timedelta
from decimal import Decimal

from commands.arguments import to_code, to_position, to_tolerance
from commands.web.answers import asked_for, index_of, last_day
from commands.web.explorer import CachedReader
from commands.web.official import OfficialFiles
from commands.web.parameters import NotFoundError, Query
from commands.writing.rectifying.targets import to_leave_out
from ledger.entries import Fact
from ledger.errors import LedgerError
from projections.queries import diff as comparing
from projections.queries.gaps import differing
from projections.queries.restated import RestatedLevel
from projections.queries.what_if import supposing
from projections.reconciliation import reconcile as reconciling
from projections.reconciliation.results import Reconciliation, Suspect
from projections.reconciliation.what_if import WhatIf

_MONTH = timedelta(days=31)


def diff(at: CachedReader, query: Query) -> comparing.Difference:
    """By default it compares the last close with that of a month before, or with itself as known earlier."""
    index = index_of(at, query) if query.index else first_with_a_close(at)
    if index is None:
        raise NotFoundError(f"no index had a close at position {at.known}, so there is nothing to compare")
    record, known_from = at.index(index), to_position(at.log, query.known_from) or at.known
    start = at.calendar.on_or_after(record.definition.start_date or record.definition.base_date)
    last = query.last or query.as_of or max(at.last_closed or start, start)
    first = query.first or (last if query.known_from else min(last, max(start, last - _MONTH)))
    return at.remembered(
        at.explorer.differences,
        lambda later: comparing.diff(later.as_known_at(known_from), later, index, first, last),
        (index, first, last, known_from),
    )


def first_with_a_close(at: CachedReader) -> str | None:
    started = (
        name for name, index in at.indices.items() if index.first_day and at.is_closed(index.first_day)
    )
    return next(started, None)


def reconcile(at: CachedReader, query: Query) -> Reconciliation:
    official, first, last = _official(at), query.first, last_day(query)
    tolerance = tolerance_of(at, query)
    return at.remembered(
        at.explorer.reconciliations,
        lambda reader: reconciling.reconcile(reader, official.values(), tolerance, first, last),
        (official.edition(), tolerance, first, last),
    )


def tolerance_of(at: CachedReader, query: Query) -> Decimal:
    return to_tolerance(query.text("tolerance_bp") or _official(at).tolerance_bp)


def suspect_of(at: CachedReader, query: Query) -> Suspect | None:
    if (written := query.text("suspect")) is None:
        return None
    code = to_code(written)
    for suspect in reconcile(at, query).suspects:
        if suspect.code == code and query.text("kind") in (None, suspect.kind):
            return suspect
    raise NotFoundError(f"{code} is not among the suspects at position {at.known}")


def supposition(at: CachedReader, query: Query) -> WhatIf:
    """The suspect's own what-if, if one is named, and the events to leave out."""
    suspect = suspect_of(at, query)
    given = suspect.what_if if suspect else WhatIf()
    without = sorted({*given.without, *query.positions("without")})
    if not (without or given.rows):
        raise LedgerError("a what-if needs something to suppose. Give an event's position as `without`")
    if without and without[-1] > at.known:
        raise NotFoundError(f"event {without[-1]} had not been recorded yet at position {at.known}")
    return WhatIf(given.rows, to_leave_out(at.scratch_state(), without))


def supposed_levels(at: CachedReader, supposed: WhatIf) -> list[RestatedLevel]:
    """Only the levels that would differ."""
    facts = [Fact(event) for event in supposed.facts()]
    return at.remembered(
        at.explorer.what_ifs,
        lambda reader: differing(supposing(reader, facts, supposed.without, with_constituents=False)),
        repr((supposed.rows, supposed.without)),
    )


def what_if(at: CachedReader, query: Query) -> list[RestatedLevel]:
    return asked_for(at, query, supposed_levels(at, supposition(at, query)))


def _official(at: CachedReader) -> OfficialFiles:
    if at.explorer.official is None:
        raise NotFoundError("the explorer has no official values. Start it with --official PATH")
    return at.explorer.official
