"""`withdraw`: takes recorded facts off the queue before they apply."""

from collections.abc import Sequence

from commands.writing.member_lists import implied_withdrawals
from commands.writing.outlook import look_ahead
from commands.writing.targets import ONLY_READ_BY_REVIEWS, can_be_left_out, position_of, waiting_positions
from commands.writing.write import Write
from ledger import events
from ledger.entries import Fact
from ledger.errors import LedgerError
from ledger.numbers import text
from projections.engine.adjustments import fading
from projections.engine.adjustments.dividend_notices import implied_deletions
from projections.engine.state import agenda, fact_index
from projections.engine.state.records import Step
from projections.oversight.entries import InterventionIndex
from projections.queries import advice
from projections.queries.summary import summary
from projections.rules.arithmetic import as_factor


class Withdrawn(list[str]):
    """Sentences on what was `done`, and after them the `warnings` about what follows from it."""

    def __init__(self, done: Sequence[str], warnings: Sequence[str] = ()) -> None:
        super().__init__([*done, *warnings])
        self.done, self.warnings = list(done), list(warnings)


def withdraw(write: Write, targets: Sequence[int | str]) -> Withdrawn:
    """Withdraws each target: a position, or an action's id."""
    state, said, warnings = write.state, [], []
    queued = waiting_positions(state)
    fading_on = {task.position for task in agenda.queued(state) if task.step == Step.FADE and task.number}
    positions = [position for target in targets for position in _named_by(write, target)]
    for position in positions:
        event = write.fact_at(position).event
        if position in state.core.withdrawn:
            said.append(f"position {position} was withdrawn already")
        elif isinstance(event, events.ActionAnnounced) and _is_tied_to_a_revision(write, position, event):
            undo = "" if event.type == "withdrawal" else "a `withdrawal`, or "
            raise LedgerError(
                f"{event.id} revises or is revised by another row, so withdrawing it alone would be unclear. "
                f"Record a row that revises {event.id}: {undo}the action as it should be"
            )
        elif isinstance(event, events.FactWithdrawn):
            raise LedgerError(
                f"position {position} is itself a withdrawal, so it cannot be withdrawn. To bring position "
                f"{event.position} back, record its row again with a new reason in a `reason` column, "
                f"or run {advice.leave_out(state, position)}"
            )
        elif position in fading_on:
            assert isinstance(event, events.MemberChanged)
            said.append(_stop_fading(write, position, event))
        elif position in queued or isinstance(event, ONLY_READ_BY_REVIEWS) or write.waits(position):
            write.add(Fact(events.FactWithdrawn(position)))
            said.append(f"withdrew position {position}, {summary(event)}")
        else:
            instead = f". If it was a mistake, run {advice.leave_out(state, position)}"
            raise LedgerError(
                f"position {position} ({summary(event)}) is not waiting to apply, so it cannot be withdrawn"
                + (instead if can_be_left_out(event) else "")
            )
    for position in implied_deletions(state, positions) if write.facts else ():
        write.add(Fact(events.FactWithdrawn(position)))
        said.append(f"withdrew position {position}, the deletion that a moved notice had left behind")
    if write.facts and implied_withdrawals(state, write.history.log, positions):
        warnings.append(
            "the weights that these had replaced stay withdrawn. To bring them back, record them again with a "
            "new reason in a `reason` column"
        )
    outlook = look_ahead(write)
    write.commit()
    warnings += [
        *outlook.notices_and_warnings,
        *dict.fromkeys(map(str, outlook.problems)),
        *write.approval_notices(),
    ]
    return Withdrawn(said, warnings)


def _stop_fading(write: Write, position: int, row: events.MemberChanged) -> str:
    """Stops a fade that has begun by an update, which is dated. In hindsight, a withdrawal would undo its steps."""
    state, day = write.state, write.state.next_open_day()
    assert day is not None
    stopped = []
    for issue in fading.holders(state, position, row):
        factor = as_factor(issue.holdings[row.index].factors.transition_factor)
        update = events.MemberChanged(day, row.index, issue.code, "update", transition_factor=factor)
        if update not in (other for _, other in fact_index.lookup(state, type(update), issue.code, day.year)):
            write.add(Fact(update))
            stopped.append(f"{issue.code} stays at a transition factor of {text(factor)}")
    if not stopped:
        return f"the fade at position {position} has stopped already"
    return (
        f"stopped the fade at position {position} by an update of {day}: {', '.join(stopped)}. "
        f"To undo the steps that it has taken, run {advice.leave_out(state, position)}"
    )


def _is_tied_to_a_revision(write: Write, position: int, action: events.ActionAnnounced) -> bool:
    """Only the last revision can go, and only until it has taken its original's place."""
    record = write.state.original_record(action.id)
    later = any(f.position > position for f in fact_index.standing_revisions(write.state, action.id))
    return later or (action.revises is not None and record.live == position)


def _named_by(write: Write, target: int | str) -> list[int]:
    """The position of a checked write that waits stands for all in it that can be withdrawn, newest first."""
    position, index = position_of(write.state, target), InterventionIndex(write.state)
    if position not in index.registry.checked_facts or not str(target).isdecimal():
        return [position]
    entry = index.at(position)
    assert entry is not None
    end = write.history.log.entry(position).write_end
    return [at for at in range(end, entry.write_start - 1, -1) if write.waits(at)] or [position]
