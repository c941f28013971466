"""`withdraw`: takes recorded facts off the queue before they apply."""

from collections.abc import Sequence

from commands.writing.outlook import look_ahead
from commands.writing.targets import ONLY_READ_BY_REVIEWS, can_be_left_out, position_of
from commands.writing.write import Write
from ledger import events
from ledger.entries import Fact
from ledger.errors import LedgerError
from projections.engine.state import agenda, fact_index
from projections.queries import advice
from projections.queries.describe import summary


def withdraw(write: Write, targets: Sequence[int | str]) -> list[str]:
    """A target is a position, or an action's id. Returns what was done, and what follows from it."""
    state, said = write.state, []
    tasks = (*agenda.queued(state), *state.book.mergers)
    queued = {task.position for task in tasks}
    for position in [position_of(state, target) for target in targets]:
        event = write.fact_at(position).event
        if position in state.core.withdrawn:
            said.append(f"position {position} was withdrawn already")
        elif isinstance(event, events.ActionAnnounced) and _is_tied_to_a_revision(write, position, event):
            raise LedgerError(
                f"{event.id} revises or is revised by another row, so withdrawing it alone would be unclear. "
                f"Record a row that revises {event.id}: a `withdrawal`, or the action as it should be"
            )
        elif (
            position in queued
            or isinstance(event, ONLY_READ_BY_REVIEWS)
            or _is_a_waiting_signer(write, position)
        ):
            write.add(Fact(events.FactWithdrawn(position)))
            said.append(f"withdrew position {position}, {summary(event)}")
        else:
            instead = f". If it was a mistake, run {advice.rectify(state, f'--without {position}')}"
            raise LedgerError(
                f"position {position} ({summary(event)}) is not waiting to apply, so it cannot be withdrawn"
                + (instead if can_be_left_out(event) else "")
            )
    outlook = look_ahead(write)
    write.commit()
    return [*said, *outlook.remarks, *map(str, outlook.problems)]


def _is_tied_to_a_revision(write: Write, position: int, action: events.ActionAnnounced) -> bool:
    """Only the last revision can go, and only until it has taken its original's place."""
    file = write.state.original_record(action.id)
    later = any(f.position > position for f in fact_index.standing_revisions(write.state, action.id))
    return later or (action.revises is not None and file.live == position)


def _is_a_waiting_signer(write: Write, position: int) -> bool:
    return isinstance(write.fact_at(position).event, events.SignerRecorded) and write.waits(position)
