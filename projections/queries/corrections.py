"""Late facts and corrections: what came after its day was closed, and when it took effect instead."""

from collections.abc import Iterable
from datetime import date as Date
from datetime import datetime

from msgspec import Struct

from ledger import events
from ledger.log import Log
from ledger.messages import joined
from projections.engine.scenario import Scenario
from projections.engine.state import agenda
from projections.engine.state.records import Late
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.presentation.words import some
from projections.queries.summary import summary


class Correction(Shown, Struct, frozen=True):
    """A fact that came after its day was closed.

    `kind` is `late fact`, `revision`, `price correction` or `calendar correction`.

    `took_effect` is None for the last two, which change no figure. It is a day to come while `pending`.
    """

    position: int
    recorded: datetime
    kind: str
    codes: tuple[str, ...]
    id: str | None
    summary: str
    due: Date
    took_effect: Date | None
    pending: bool
    actor: str
    reason: str | None


def lates_with_those_to_come(state: State) -> list[Late]:
    """The facts that applied late, and those that will."""
    waiting = (*agenda.queued(state), *state.book.mergers)
    if any(task.closed or task.difference or task.fact.revised_id for task in waiting):
        ahead = Scenario(state)
        for _ in ahead.until_the_queue_is_empty():
            pass
        state = ahead.state
    return state.late_since(0)


def corrections(log: Log, state: State) -> list[Correction]:
    return described(log, lates_with_those_to_come(state), state.core.last_closed)


def described(log: Log, lates: Iterable[Late], last_closed: Date | None) -> list[Correction]:
    rows: dict[tuple[int, Date | None], Correction] = {}
    for late in lates:
        entry = log.entry(late.position)
        event, words = entry.event, summary(entry.event)
        codes = [event.issue] if event.issue else []
        kind = "revision" if event.revised_id else "late fact"
        if isinstance(event, events.PricesCorrected):
            kind, codes = "price correction", list(event.issues)
            words = joined(": ", [words, some(codes)])
        elif isinstance(event, events.CalendarCorrected):
            kind = "calendar correction"
        rows[late.position, late.took_effect] = Correction(
            late.position,
            entry.time,
            kind,
            tuple(codes),
            event.action_id,
            words,
            late.rule_day,
            late.took_effect,
            late.took_effect is not None and (last_closed is None or late.took_effect > last_closed),
            entry.actor,
            entry.reason,
        )
    return list(rows.values())
