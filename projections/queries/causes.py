"""Which events lie behind a change in one figure of a constituent."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import cache

from ledger import events
from ledger.entries import decode
from ledger.events import AnyEvent
from ledger.prices import price_rows
from projections.cache.reader import Reader
from projections.rules import timing
from projections.rules.views import view_of

_TERMS = frozenset(
    {"size", "value_fraction", "cap_ratio", "liquidity_factor", "transition_factor", "included"}
)
_TYPES = [
    events.TYPE_NAMES[kind]
    for kind in (
        events.ActionAnnounced,
        events.MemberChanged,
        events.SecurityOpened,
        events.ReviewDecided,
        events.MembersAdopted,
    )
]


def _figures_moved_by(event: AnyEvent) -> set[str]:
    if isinstance(event, events.SecurityOpened):
        return {"index_shares", "listed_shares", "ffw"}
    if isinstance(event, events.MemberChanged):
        given = {name for name in (*_TERMS, "price") if getattr(event, name, None) is not None}
        return {"index_shares", *given, *(_TERMS if event.change == "add" else ())}
    if isinstance(event, events.MembersAdopted):
        return {"index_shares", "size", "cap_ratio"}
    if isinstance(event, events.ReviewDecided):
        return {"index_shares", *(["ffw"] if event.index == "ffw" else ["value_fraction", "cap_ratio"])}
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
    def __init__(self, reader: Reader, index: str) -> None:
        self._reader, self._lists = reader, (view_of(index).list_id, "ffw")
        self._by_code: dict[str, dict[int, AnyEvent]] = defaultdict(dict)
        self._prices: list[tuple[date, int]] = []
        self._traded_in = cache(self._read_trades)

    def add_applied(self, days: Iterable[date], after: int = 0) -> None:
        """The facts that took effect on these days, of those recorded after a position."""
        applied: set[int] = set()
        touched: dict[int, set[str]] = defaultdict(set)
        for day in days:
            lines = self._reader.journal.lines(day)
            applied.update(position for position in lines.applied if position > after)
            for line in lines.adjustments:
                if line.list_id in self._lists:
                    touched[line.position].add(line.code)
        for position, data in (
            self._reader.log.encoded_entries(min(applied), max(applied), _TYPES) if applied else ()
        ):
            if position in applied:
                event = decode(data, position).event
                own = [event.code] if hasattr(event, "code") else []
                self._add(position, event, {*own, *touched[position]})

    def add_learned(self, positions: Iterable[int], through: date) -> None:
        """What changes a pro-forma without applying: prices, and the taking back of a fact."""
        for position in positions:
            event = self._reader.history.fetch(position)
            if isinstance(event, events.PricesRecorded) and event.date <= through:
                self._prices.append((event.date, position))
            elif isinstance(event, events.FactWithdrawn):
                taken_back = self._reader.history.fetch(event.position)
                self._add(position, taken_back, list(taken_back.issues))
            elif isinstance(event, events.ActionAnnounced) and event.revises and event.announced < through:
                self._add(position, event, [event.code])

    def of(self, code: str, figure: str) -> tuple[tuple[int, ...], tuple[str, ...]]:
        """Their positions, and their ids."""
        found = {
            p: event for p, event in sorted(self._by_code[code].items()) if figure in _figures_moved_by(event)
        }
        positions = sorted([*found, *(self._last_priced_at(code) if figure == "price" else ())])
        return tuple(positions), tuple(event.id for event in found.values() if hasattr(event, "id"))

    def _add(self, position: int, event: AnyEvent, codes: Iterable[str]) -> None:
        if getattr(event, "index", "ffw") in self._lists:
            for code in codes:
                self._by_code[code][position] = event

    def _last_priced_at(self, code: str) -> list[int]:
        for _, position in sorted(self._prices, reverse=True):
            if code in self._traded_in(position):
                return [position]
        return []

    def _read_trades(self, position: int) -> set[str]:
        rows = price_rows([self._reader.state.price_event(position)])
        return {code for code, row in rows.items() if row.used}
