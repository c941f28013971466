"""What changed in an index between two dates, or two moments of knowledge, and which events did it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date as Date
from decimal import Decimal
from functools import cache

from msgspec import Struct
from msgspec.structs import asdict

from ledger import events
from ledger.entries import decode
from ledger.errors import LedgerError
from ledger.events import VARIANTS, AnyEvent, HistoryRectified
from ledger.events.reviews import DECISION_TERMS
from ledger.messages import msg
from ledger.prices import price_rows
from projections.cache.reader import Reader
from projections.engine.state.records import Adjustment
from projections.presentation.results import Shown
from projections.queries.lines import AdjustmentLine, LineTracer
from projections.queries.log import LoggedEvent, logged
from projections.queries.mentions import rectified
from projections.queries.state import FACTORS, Constituent, IndexState, state
from projections.rules import timing
from projections.rules.views import IndexShares, View

_TERMS = "size", "value_fraction", *FACTORS
_COMPARED = "listed_shares", "ffw", "index_shares", *_TERMS
_TYPES = [
    events.TYPE_NAMES[kind]
    for kind in (
        events.ActionAnnounced,
        events.MemberChanged,
        events.SecurityOpened,
        events.IssueDescribed,
        events.ReviewDecided,
        events.MembersAdopted,
    )
]


class _Cause(Struct, frozen=True):
    """The figures that an event can move. `in_the_index` says that the index held the issue as it did so."""

    figures: set[str]
    id: str | None
    in_the_index: bool


def _figures_moved_by(event: AnyEvent, view: View) -> set[str]:
    if isinstance(event, events.IssueDescribed):
        return {"index_shares"} if event.sector and view.sectors is not None else set()
    if isinstance(event, events.SecurityOpened):
        return {"index_shares", "listed_shares", "ffw"}
    if isinstance(event, events.MemberChanged):
        given = {name for name, value in asdict(event).items() if value is not None} & {*_TERMS, "price"}
        if event.change == "fade" or "transition_factor" in given:
            # In adopted shares, the cap ratio offsets it.
            given |= {"transition_factor", "cap_ratio"}
        return {"index_shares", *given, *(_TERMS if event.change == "add" else ())}
    if isinstance(event, events.MembersAdopted):
        return {"index_shares", "size", "cap_ratio"}
    if isinstance(event, events.ReviewDecided):
        given = {n for n in DECISION_TERMS if any(getattr(d, n) is not None for d in event.decisions)}
        return {"index_shares", *given}
    if not isinstance(event, events.ActionAnnounced):
        return set()
    if event.type in timing.SHARE_CHANGES:
        return {"index_shares", "listed_shares"}
    if event.type in timing.EX_RIGHTS:
        return {"price"} if event.type == "spin_off" else {"index_shares", "listed_shares", "price"}
    if event.type == "withdrawal":
        return {"index_shares", "listed_shares", "ffw", "price"}
    return {"index_shares", "ffw"} if event.type == "ffw_change" else {"index_shares", "price", *_TERMS}


class Causes:
    """The events that may lie behind the changes in one index, gathered by issue."""

    def __init__(self, reader: Reader, index: str) -> None:
        self._reader, self._view = reader, reader.state.view_of(index)
        self._by_code: dict[str, dict[int, _Cause]] = defaultdict(dict)
        self._prices: list[tuple[Date, int]] = []
        self._traded_in = cache(self._read_trades)

    def add_applied(self, days: Iterable[Date], after: int = 0) -> None:
        """Adds the facts and rectifications that took effect on these days, of those recorded after a position."""
        applied: set[int] = set()
        touched: dict[int, dict[str, bool]] = defaultdict(dict)
        for day in days:
            lines = self._reader.journal.lines(day)
            applied.update(position for position in lines.applied if position > after)
            own = [line for line in lines.adjustments if line.list_id == self._view.list_id]
            for line in own:
                is_held = self._view.holds(line.before) or self._view.holds(line.after)
                touched[line.position][line.code] = is_held or touched[line.position].get(line.code, False)
            if self._reader.rectified_at(day):
                self._add_rectifications(day, own, after)
        for position, data in (
            self._reader.log.encoded_entries(min(applied), max(applied), _TYPES) if applied else ()
        ):
            if position in applied:
                event = decode(data, position).event
                self._add(position, event, ({event.issue: False} if event.issue else {}) | touched[position])

    def _add_rectifications(self, day: Date, lines: list[Adjustment], after: int) -> None:
        """Adds those that the day started from. They have no lines, so the close before is set against its start."""
        reader, closed = self._reader, self._reader.calendar.before(day)
        published, start = self._holdings(closed), self._holdings(day)
        start |= {line.code: line.before for line in reversed(lines)}
        moved = {code for code in {*published, *start} if published.get(code) != start.get(code)}
        named = {
            position: rectified(reader.log, reader.state, position)
            for position, plan in reader.state.rectifications.items()
            if plan.closed == closed and after < position <= reader.known
        }
        # An issue that none of them names has moved by a way round, as in a rebalance or a merger.
        unnamed = moved.difference(*(each.codes for each in named.values()))
        for position, each in named.items():
            figures = {code: {"index_shares", "price", *_TERMS} for code in unnamed}
            figures |= {code: {"price"} for code in each.codes}
            for fact in each.facts:
                for code in figures.keys() & fact.issues:
                    figures[code] |= _figures_moved_by(fact, self._view)
            for code, names in figures.items():
                names = names | {"index_shares"} if code in moved else names - {"index_shares"}
                self._by_code[code][position] = _Cause(names, None, in_the_index=True)

    def _holdings(self, day: Date) -> dict[str, IndexShares | None]:
        list_id = self._view.list_id
        issues = self._reader.journal.issues(day, list_id)
        return {
            c: issue.holdings[list_id].index_shares
            for c, issue in issues.items()
            if list_id in issue.holdings
        }

    def add_learned(self, positions: Iterable[int], through: Date) -> None:
        """Adds what changes a pro-forma without applying: prices, and the taking back of a fact."""
        for position in positions:
            event = self._reader.history.fetch(position)
            if isinstance(event, events.PricesRecorded) and event.date <= through:
                self._prices.append((event.date, position))
            elif isinstance(event, events.FactWithdrawn):
                taken_back = self._reader.history.fetch(event.position)
                self._add(position, taken_back, dict.fromkeys(taken_back.issues, True))
            elif isinstance(event, events.ActionAnnounced) and event.revises and event.announced < through:
                self._add(position, event, {event.code: True})

    def of(self, code: str, figure: str, *, has_left: bool) -> tuple[tuple[int, ...], tuple[str, ...]]:
        """The positions and the ids of the events behind one figure.

        What befell an issue after it left the index, such as a delisting, did not make it leave.
        """
        found = {at: cause for at, cause in sorted(self._by_code[code].items()) if figure in cause.figures}
        if has_left:
            found = {at: cause for at, cause in found.items() if cause.in_the_index} or found
        positions = sorted([*found, *(self._last_priced_at(code) if figure == "price" else ())])
        return tuple(positions), tuple(cause.id for cause in found.values() if cause.id)

    def _add(self, position: int, event: AnyEvent, in_the_index: Mapping[str, bool]) -> None:
        if event.index_id in (None, self._view.list_id, "ffw"):
            figures = _figures_moved_by(event, self._view)
            for code, is_held in in_the_index.items():
                self._by_code[code][position] = _Cause(figures, event.action_id, is_held)

    def _last_priced_at(self, code: str) -> list[int]:
        for _, position in sorted(self._prices, reverse=True):
            if code in self._traded_in(position):
                return [position]
        return []

    def _read_trades(self, position: int) -> set[str]:
        rows = price_rows([self._reader.state.price_event(position)])
        return {code for code, row in rows.items() if row.used}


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
    """What differs in an index between two sides.

    `adjustments` lie between the two dates; `learned` was recorded between the two moments.
    """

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
    for entry in later.log.entries(earlier.known + 1, later.known):
        event, named = entry.event, None
        if isinstance(event, HistoryRectified):
            concerns, named = True, rectified(later.log, later.state, entry.position)
        elif event.index_id:
            concerns = event.index_id in (index, earlier.state.view_of(index).list_id, "ffw")
        elif event.issue:
            concerns = event.issue in codes
        else:
            concerns = not event.issues or not codes.isdisjoint(event.issues)
        if concerns:
            learned.append(logged(entry, named))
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
                changes.append(
                    Change(code, name, kind, field, a, b, *causes.of(code, field, has_left=not now))
                )
        if was and now and was.size == now.size and was.fine_size != now.fine_size:
            behind = causes.of(code, "size", has_left=False)
            changes.append(Change(code, name, kind, "fine_size", was.fine_size, now.fine_size, *behind))
    return changes
