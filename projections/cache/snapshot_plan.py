"""What a replay can see in advance: where the log ends, and which days it will have to run again."""

from datetime import date

from ledger.events import TYPE_NAMES, DayClosed, HistoryRectified, ReviewDecided
from ledger.log import Log
from projections.engine.paging.snapshots import Foreseen
from projections.engine.state.source import Source
from projections.engine.state.state import State


def last_closed_day(log: Log, through: int) -> date:
    end, window = through, 4  # A seal is mostly near, and they are long to read.
    while end > 0:
        if rows := log.store.read(max(end - window + 1, 1), end, [TYPE_NAMES[DayClosed]]):
            seal = log.entry(rows[-1][0]).event
            assert isinstance(seal, DayClosed)
            return seal.date
        end, window = end - window, min(2 * window, 200)
    return date.min


def state_for_one_pass(log: Log, through: int) -> State:
    """An empty state that keeps only the snapshots which the rectifications and reviews up to `through` go back to."""
    needs, has_reviews = [], False
    for entry in log.entries(1, through, [TYPE_NAMES[HistoryRectified], TYPE_NAMES[ReviewDecided]]):
        event = entry.event
        has_reviews |= isinstance(event, ReviewDecided)
        first_day = event.restated_from if isinstance(event, ReviewDecided) else event.day
        if first_day:
            needs.append((first_day, last_closed_day(log, entry.position)))
    state = State(Source(log))
    state.plan = Foreseen(needs) if needs else None
    state.keeps_review_closes = has_reviews
    return state
