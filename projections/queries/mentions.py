"""The issues and indices that an event names. A rectification names those of the facts that it puts right."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal

from msgspec import Struct

from ledger import events
from ledger.events import AnyEvent
from ledger.log import Log
from ledger.messages import joined, msg
from ledger.prices import price_rows
from projections.engine.state.state import State
from projections.presentation.words import some
from projections.rules.views import display_order

# An index itself, or a list of members, which several indices may share.
IndexKey = tuple[Literal["index", "members"], str]

_OF_A_LIST = events.MemberChanged, events.ReviewDecided, events.OverrideDecided, events.MembersAdopted


class Rectified(Struct, frozen=True):
    """The facts that a rectification added, took up or left out, and the issues and indices that they name.

    `index_keys` also has each index whose last close it changed.
    """

    facts: list[AnyEvent]
    codes: tuple[str, ...]
    indices: tuple[str, ...]
    index_keys: frozenset[IndexKey]

    @property
    def in_words(self) -> str | None:
        """The issues and indices, as a phrase for a summary."""
        names = joined(", ", [some([*part]) for part in (self.codes, self.indices)])
        return msg("concerns {codes}", codes=names) if names else None


def index_keys_in(event: AnyEvent) -> list[IndexKey]:
    """The indices and lists that an event itself names."""
    if isinstance(event, events.DayClosed):
        return [("index", figures.index) for figures in event.figures]
    if isinstance(event, _OF_A_LIST):
        return [("members", event.index)]
    return [("index", index)] if (index := event.index_id) else []


def index_keys_of(index: str, list_id: str) -> set[IndexKey]:
    """The keys of which an event must name one to concern an index."""
    return {("index", index), ("members", list_id)}


def rectified(log: Log, state: State | None, position: int) -> Rectified:
    """What the rectification at a position is about. Only a `state` knows which earlier facts it took up."""
    entry, plan = log.entry(position), state.rectifications.get(position) if state else None
    event = entry.event
    assert isinstance(event, events.HistoryRectified)
    taken_up = {*plan.taken_up, *event.left_out} if plan else set(event.left_out)
    facts = {other.position: other.event for other in log.entries_at(sorted(taken_up))}
    for before in range(position - 1, 0, -1):
        if (added := log.entry(before)).write_end != entry.write_end:
            break
        facts[before] = added.event
    about = [
        log.entry(fact.position).event if isinstance(fact, events.FactWithdrawn) else fact
        for fact in facts.values()
    ]
    codes = {code for fact in about if not isinstance(fact, events.DayPrices) for code in fact.issues}
    keys = {key for fact in about for key in index_keys_in(fact)}
    moved = _moved_indices(state, position, event) if state and plan else ()
    return Rectified(
        about,
        tuple(sorted({*codes, *_repriced(facts, event.left_out)})),
        tuple(sorted({name for _, name in keys} - {"ffw"}, key=display_order)),
        frozenset(keys.union(("index", index) for index in moved)),
    )


def _repriced(facts: dict[int, AnyEvent], left_out: Sequence[int]) -> Iterator[str]:
    """The issues with another price. A row that is left out and given again unchanged is none of them."""
    days: dict[date, tuple[list[events.DayPrices], list[events.DayPrices]]] = defaultdict(lambda: ([], []))
    for position, fact in sorted(facts.items()):
        if isinstance(fact, events.DayPrices):
            days[fact.date][position not in left_out].append(fact)
    for gone, given in days.values():
        if gone or any(isinstance(fact, events.PricesCorrected) for fact in given):
            yield from (code for code, _ in price_rows(gone).items() ^ price_rows(given).items())


def standing_before(state: State, position: int) -> events.DayClosed | events.HistoryRectified | None:
    """The event that gave the figures of the last close, as they stood just before `position`.

    That is the position of a rectification, or the next one in the log.
    """
    closed = (
        state.rectifications[position].closed if position in state.rectifications else state.core.last_closed
    )
    if closed is None or (seal := state.day_record(closed).seal) is None:
        return None
    event = state.fetch(max([seal, *(p for p in state.rectifications if p < position)]))
    assert isinstance(event, events.DayClosed | events.HistoryRectified)
    return event


def _moved_indices(state: State, position: int, event: events.HistoryRectified) -> set[str]:
    before = standing_before(state, position)
    return {figures.index for figures in {*(before.figures if before else ())} ^ {*event.figures}}
