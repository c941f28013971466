"""Which recorded fact a row takes the place of."""

from collections.abc import Collection, Iterator

from ledger import events
from ledger.entries import Fact
from ledger.events import AnyEvent
from ledger.log import Log
from projections.engine.state import fact_index
from projections.engine.state.state import State

# Two facts of one kind are about the same thing if they agree in these. Of two tax rates, calendar rows or
# prices for one day the later counts anyway.
_IDENTITY: dict[type, tuple[str, ...]] = {
    events.SecurityOpened: ("code", "date"),
    events.IssueDescribed: ("code", "date"),
    events.MemberChanged: ("index", "code", "date"),
    events.IndexDefined: ("index",),
    events.IndexTerminated: ("index",),
    events.RulebookChanged: ("index", "date"),
    events.DividendAnnounced: ("code", "ex_date", "announced", "reference"),
    events.MetricsReported: ("code", "date"),
    events.FinancialsReported: ("code", "fiscal_year_end", "announced", "consolidated"),
    events.ShareholdersReported: ("code", "date"),
    events.OverrideDecided: ("index", "year", "code"),
}


def mended_by(state: State, log: Log, row: Fact, given: Collection[AnyEvent]) -> list[int]:
    """The positions of the standing facts that the row mends. One that is `given` again as it is stays."""
    event = row.event
    if isinstance(event, events.ActionAnnounced):
        file = state.action_record(event.id)
        return [file.position] if file and file.position not in state.core.withdrawn else []
    if event.__class__ not in _IDENTITY:
        return []
    others = [(at, other) for at, other in neighbours(state, event) if at not in state.core.withdrawn]
    others = [(at, other) for at, other in others if other not in given]
    return [at for at, other in others if _is_the_same_thing(event, other)] or [
        at for at, other in others if len(_differing(event, other)) == 1 and _is_the_same_row(log, at, row)
    ]


def neighbours(state: State, event: AnyEvent) -> Iterator[tuple[int, AnyEvent]]:
    """The recorded facts of the same kind about the same issue or index, withdrawn ones included."""
    if isinstance(event, events.ActionAnnounced):
        if file := state.action_record(event.id):
            yield file.position, file.action
    elif isinstance(event, events.DividendAnnounced):
        for ex_date in state.ex_dates_of(event.code):
            dividend = (
                state.dividend(event.code, ex_date) if abs((ex_date - event.ex_date).days) < 400 else None
            )
            yield from ((row.position, row.notice) for row in (dividend.rows if dividend else ()))
    else:
        yield from ((filed.position, filed.fact) for filed in fact_index.beside(state, event))


def _is_the_same_thing(new: AnyEvent, old: AnyEvent) -> bool:
    differing = _differing(new, old)
    if not differing.isdisjoint(_IDENTITY[new.__class__]):
        return False
    if isinstance(new, events.MemberChanged) and isinstance(old, events.MemberChanged):
        return (new.change == "add") == (old.change == "add")  # A day may have one of each.
    if isinstance(new, events.DividendAnnounced) and isinstance(old, events.DividendAnnounced):
        return "kind" not in differing and not (new.term and old.term and "term" in differing)
    if isinstance(new, events.MetricsReported | events.FinancialsReported):  # Two rows may share one report.
        figures = set(new.__struct_fields__) - set(_IDENTITY[new.__class__])
        return any(getattr(new, name) is not None and getattr(old, name) is not None for name in figures)
    return True


def _differing(new: AnyEvent, old: AnyEvent) -> set[str]:
    return {name for name in new.__struct_fields__ if getattr(new, name) != getattr(old, name)}


def _is_the_same_row(log: Log, position: int, row: Fact) -> bool:
    """In a file that was edited and given back, this finds a row whose date was the mistake."""
    recorded, source = log.entry(position).source, row.source
    return bool(
        recorded and source and source.row and (recorded.file, recorded.row) == (source.file, source.row)
    )
