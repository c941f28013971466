"""What changed in an index between two dates, or between two moments of knowledge."""

from datetime import date as Date
from decimal import Decimal

from msgspec import Struct

from ledger.errors import LedgerError
from ledger.events import VARIANTS
from ledger.messages import msg
from projections.cache.reader import Reader
from projections.presentation.results import Shown
from projections.queries.causes import Causes
from projections.queries.events import EventFilter, LoggedEvent, logged, matching
from projections.queries.lines import AdjustmentLine, LineTracer
from projections.queries.state import Constituent, IndexState, state
from projections.rules.views import view_of

_COMPARED = (
    "listed_shares",
    "ffw",
    "index_shares",
    "size",
    "value_fraction",
    "cap_ratio",
    "liquidity_factor",
    "transition_factor",
    "included",
)


class Side(Shown, Struct, frozen=True):
    as_of: Date
    known_at: int
    status: str


class Change(Shown, Struct, frozen=True):
    """One figure of the index (no `code`) or of a constituent. `change` is `added`, `removed` or `changed`.

    `positions` and `ids` are those of the events that did it.
    """

    code: str | None
    name: str
    change: str
    field: str
    before: Decimal | int | str | None
    after: Decimal | int | str | None
    positions: tuple[int, ...] = ()
    ids: tuple[str, ...] = ()


class Difference(Shown, Struct, frozen=True):
    """`adjustments` lie between the two dates; `learned` was recorded between the two moments."""

    index: str
    before: Side
    after: Side
    changes: list[Change]
    adjustments: list[AdjustmentLine]
    learned: list[LoggedEvent]
    __rows__ = ("changes",)


def diff(earlier: Reader, later: Reader, index: str, first: Date, last: Date) -> Difference:
    if first > last or earlier.known > later.known:
        raise LedgerError(msg("the comparison runs backward. Give the earlier date or moment first"))
    ahead = later.through(last)
    old, new = state(earlier, index, first), state(ahead, index, last)
    days = _days_after(ahead, old.as_of, new.as_of)
    lines = list(LineTracer(ahead).lines([index], days))
    learned = _learned(earlier, later, index, {c.code for c in (*old.constituents, *new.constituents)})
    causes = Causes(ahead, index)
    causes.add_applied(days)
    if old.status != "closed":
        was_open = _days_after(ahead, earlier.last_closed or ahead.state.core.calendar_span[0], old.as_of)
        causes.add_applied(was_open, after=earlier.known)
        causes.add_learned([event.position for event in learned], new.as_of)
    changes = _index_changes(old, new) + _member_changes(old, new, causes)
    sides = (Side(side.as_of, side.known_at, side.status) for side in (old, new))
    return Difference(index, next(sides), next(sides), changes, lines, learned)


def _days_after(reader: Reader, day: Date, last: Date) -> list[Date]:
    days = []
    while (day := reader.calendar.next(day)) <= last:
        days.append(day)
    return days


def _learned(earlier: Reader, later: Reader, index: str, codes: set[str]) -> list[LoggedEvent]:
    learned = []
    for entry in matching(later.log, later.known, EventFilter(first_position=earlier.known + 1)):
        event = entry.event
        if event.index_id:
            concerns = event.index_id in (index, view_of(index).list_id, "ffw")
        elif event.issue:
            concerns = event.issue in codes
        else:
            concerns = not event.issues or not codes.isdisjoint(event.issues)
        if concerns:
            learned.append(logged(entry))
    return learned


def _index_changes(old: IndexState, new: IndexState) -> list[Change]:
    pairs: list[tuple[str, Decimal | int | str, Decimal | int | str]] = [
        *((f"{v} level", old.variants[v].level, new.variants[v].level) for v in VARIANTS),
        *(
            (f"{v} base", old.variants[v].base_market_value, new.variants[v].base_market_value)
            for v in VARIANTS
        ),
        ("market_value", old.market_value, new.market_value),
        ("constituents", len(old.constituents), len(new.constituents)),
        ("rulebook", old.rulebook, new.rulebook),
    ]
    return [Change(None, new.name, "changed", field, a, b) for field, a, b in pairs if a != b]


def _member_changes(old: IndexState, new: IndexState, causes: Causes) -> list[Change]:
    before: dict[str, Constituent] = {member.code: member for member in old.constituents}
    after: dict[str, Constituent] = {member.code: member for member in new.constituents}
    changes = []
    for code in sorted(before.keys() | after.keys()):
        was, now = before.get(code), after.get(code)
        name = (after.get(code) or before[code]).name
        kind = "changed" if was and now else "added" if now else "removed"
        compared = (*_COMPARED, "price") if old.as_of == new.as_of else _COMPARED
        for field in compared if kind == "changed" else ("index_shares",):
            a, b = getattr(was, field, None), getattr(now, field, None)
            if a != b:
                changes.append(Change(code, name, kind, field, a, b, *causes.of(code, field)))
    return changes
