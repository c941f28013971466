"""The tables that an index's users get each evening, as the ledger stood between one close and the next."""

from collections.abc import Iterator, Sequence
from datetime import date as Date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import astuple

from ledger.entries import Fact
from ledger.events import VARIANTS, AnyEvent, FactWithdrawn, Size
from ledger.numbers import plain
from projections.cache.reader import Member, Reader
from projections.engine.loop.day import open_day
from projections.engine.scenario import Scenario
from projections.engine.state import agenda
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.state import State
from projections.export.scope import Request, scope_of
from projections.interventions.listing import may_concern, recent
from projections.queries.caveats import no_dividend_notes, without_dividends
from projections.queries.levels import Level, levels_of
from projections.queries.lines import AdjustmentLine, LineTracer
from projections.queries.pending import PendingChange, pending
from projections.queries.state import Constituent, constituents
from projections.rules.views import SIZES, STYLES, View

_OF_A_MEMBER = ("date", "index", *Constituent.__struct_fields__)
_OF_A_PENDING_FACT = ("position", "type", "id", "announced", "summary", "note")
_OF_A_NOTICE = (
    "position",
    "kind",
    "took_effect",
    "codes",
    "id",
    "summary",
    "old",
    "new",
    "reason",
    "approval",
)
# Beside rectifications. The other interventions are decisions about days to come, or about the ledger itself.
_CORRECTIONS = (
    "replaced price",
    "price correction",
    "revision",
    "withdrawal",
    "late fact",
    "calendar correction",
    "restated security",
)


class Sheet(NamedTuple):
    """One file's header and rows."""

    columns: Sequence[str]
    rows: list[tuple[Any, ...]]


class IndexTerms(Struct, frozen=True):
    """What turns an index's rows into levels. `opening_bases` is by variant, and empty after its last day.

    `members` names the list, in the seal, that its constituents are taken from. A sub-index takes only its
    `sizes`, `sectors` and `style` of it.
    """

    name: str
    members: str
    base_value: Decimal
    opening_bases: dict[str, Decimal]
    sizes: tuple[Size, ...] | None = None
    sectors: tuple[str, ...] | None = None
    style: Literal["value", "growth"] | None = None

    @property
    def view(self) -> View:
        sizes = tuple(at for at, size in enumerate(SIZES) if self.sizes is None or size in self.sizes)
        sectors = None if self.sectors is None else frozenset(self.sectors)
        return View(self.members, sizes, sectors, STYLES.index(self.style))


class Publication(Struct, frozen=True):
    """One close's tables, by file name. The ledger as known at `position` gives them again."""

    date: Date
    next_day: Date
    position: int
    seal_position: int
    indices: dict[str, IndexTerms]
    sheets: dict[str, Sheet]
    notes: list[str]


def publication(reader: Reader, request: Request) -> Publication:
    """The tables of the day that is asked for, or of the last close."""
    scope = scope_of(reader, request, by_default="last close", verb="publish")
    (day,) = scope.days
    evening = _on_the_evening_of(reader, day)
    seal, seal_position = evening.seal(day), evening.seal_position(day)
    assert seal and seal_position
    wanted = set(scope.indices)
    figures = [each for each in seal.figures if each.index in wanted]
    indices = [each.index for each in figures]

    morning = open_day(_without_later_prices(evening.known_state()).state, evening.calendar.next(day))
    opening = dict(_opening_members(morning, indices))
    levels = [astuple(level) for each in figures for level in levels_of(day, each)]
    lines = LineTracer(evening).lines(indices, [day])
    sheets = {
        "levels.csv": Sheet(Level.__struct_fields__, levels),
        "closing.csv": _of_members(day, {index: evening.members(index, day) for index in indices}),
        "opening.csv": _of_members(morning.day, opening),
        "adjustments.csv": Sheet(AdjustmentLine.__struct_fields__, list(map(astuple, lines))),
        "upcoming.csv": _upcoming(evening.known_state(), morning.day, wanted),
        "notices.csv": _notices(evening, day, indices),
    }
    notes = [
        *scope.notes,
        *no_dividend_notes(sorted(without_dividends(evening, [(day, each) for each in figures]))),
        *(f"the opening may change: {finding.cause}" for finding in morning.findings if finding.stops_close),
    ]
    if morning.day > morning.state.core.calendar_span[1]:
        notes.append(
            f"{morning.day} lies beyond the recorded calendar, so it may not be the next business day"
        )
    terms = {index: _terms(evening, day, index, morning if index in opening else None) for index in indices}
    return Publication(day, morning.day, evening.known, seal_position, terms, sheets, notes)


def _on_the_evening_of(reader: Reader, day: Date) -> Reader:
    """The reader at the last position where `day` was the last close."""
    next_seal = reader.seal_position(reader.calendar.next(day))
    return Reader(reader.history, reader.state, next_seal - 1) if next_seal else reader


def _without_later_prices(state: State, facts: Sequence[Fact] = ()) -> Scenario:
    scenario = Scenario(state, facts)
    for day in [day for day, _ in state.day_records(state.next_open_day() or Date.min)]:
        scenario.state.opened_day_record(day).prices = []
    return scenario


def _terms(reader: Reader, day: Date, index: str, morning: PreOpen | None) -> IndexTerms:
    bases = morning.state.core.indices[index].bases if morning else None
    view = reader.state.view_of(index, day)
    return IndexTerms(
        reader.name_of(index),
        view.list_id,
        plain(reader.index_on(index, day).definition.base_value),
        dict(zip(VARIANTS, map(plain, bases or ()), strict=False)),
        tuple(filter(None, (SIZES[size] for size in view.sizes))) if view.reads_size else None,
        None if view.sectors is None else tuple(sorted(view.sectors)),
        STYLES[view.part],
    )


def _opening_members(morning: PreOpen, indices: Sequence[str]) -> Iterator[tuple[str, list[Member]]]:
    """The constituents of each index that still runs, at the prices that its new bases were worked out from."""
    held: dict[str, list[str]] = {}
    for code in sorted(morning.issues):
        for list_id in morning.issues[code].holdings:
            held.setdefault(list_id, []).append(code)
    for index in indices:
        record, view = morning.state.core.indices.get(index), morning.state.view_of(index)
        if not (record and record.running):
            continue
        members = []
        for code in held.get(view.list_id, ()):
            issue = morning.issues[code]
            if holding := issue.holding_in(view):
                price = morning.basis_in(view.list_id, code)
                members.append(Member(issue, holding, view.shares(holding.index_shares), price, "basis"))
        yield index, members


def _of_members(day: Date, members: dict[str, list[Member]]) -> Sheet:
    rows = [(day, index, *astuple(row)) for index, own in members.items() for row in constituents(own)]
    return Sheet(_OF_A_MEMBER, rows)


def _is_public(fact: AnyEvent, next_day: Date) -> bool:
    """Whether it was announced before the next day. A history that was loaded at once holds later facts too."""
    return (fact.announced_on or Date.min) < next_day


def _upcoming(state: State, next_day: Date, indices: set[str]) -> Sheet:
    """What the facts that were public by then will do, at that close's prices."""
    unannounced = {task.position for task in agenda.queued(state) if not _is_public(task.fact, next_day)}
    public = _without_later_prices(state, [Fact(FactWithdrawn(position)) for position in sorted(unannounced)])
    rows = [
        (*astuple(change), *(getattr(fact, name) for name in _OF_A_PENDING_FACT))
        for fact in pending(public.state)
        for change in fact.changes
        if change.index in indices
    ]
    return Sheet((*PendingChange.__struct_fields__, *_OF_A_PENDING_FACT), rows)


def _notices(reader: Reader, day: Date, indices: Sequence[str]) -> Sheet:
    """The corrections that were recorded since the close before, or take effect from `day` on."""
    state, since = reader.known_state(), reader.seal_position(reader.calendar.before(day)) or 0
    rows = [
        (day, index, row.date, *(getattr(row, name) for name in _OF_A_NOTICE))
        for row in recent(reader.log, state, since, day)
        if (row.kind in _CORRECTIONS or row.position in state.rectifications)
        and _is_public(state.fetch(row.position), reader.calendar.next(day))
        for index in indices
        if may_concern(state, row, index)
    ]
    return Sheet(("date", "index", "due", *_OF_A_NOTICE), rows)
