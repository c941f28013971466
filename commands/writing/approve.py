"""`approve`: a second signer's consent to interventions."""

from collections.abc import Sequence

from commands.writing.write import Write
from ledger.entries import Fact
from ledger.errors import LedgerError
from ledger.events import InterventionApproved
from projections.oversight.entries import InterventionIndex


def approve(write: Write, ranges: Sequence[tuple[int, int | None]]) -> list[int]:
    """Approves what waits in those ranges, and returns its positions. One that was approved before is passed over."""
    index = InterventionIndex(write.state)
    if not index.registry.rows:
        raise LedgerError("this ledger has no signers, so nothing in it needs approval")
    if not ranges:
        raise LedgerError("name the positions to approve. `approve LEDGER` lists those that wait")
    positions = []
    for first, last in ranges:
        if first == last:
            positions.append(_standing_for(write, index, first))
        elif within := [at for at in index.registry.waiting if first <= at <= (last or at)]:
            positions += within
        else:
            raise LedgerError(
                f"no intervention waits from position {first} to {last or 'the end'}. "
                "`approve LEDGER` lists those that do"
            )
    new = sorted({position for position in positions if not _is_approved(write, index, position)})
    if new:
        write.add(Fact(InterventionApproved(tuple(new))))
        write.keep_state()
        write.commit()
    return new


def _standing_for(write: Write, index: InterventionIndex, position: int) -> int:
    """A checked write may be named by any of its ordinary facts, or by its signature."""
    for head in () if index.at(position) else index.registry.checked_facts:
        entry = index.at(head)
        if entry and entry.write_start <= position <= write.history.log.entry(head).write_end:
            return head
    return position


def _is_approved(write: Write, index: InterventionIndex, position: int) -> bool:
    entry = index.at(position)
    return bool(
        entry and entry.settled_at and isinstance(write.fact_at(entry.settled_at).event, InterventionApproved)
    )
