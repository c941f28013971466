"""`approve`: a second signer's consent to interventions."""

from collections.abc import Sequence

from commands.writing.write import Write
from ledger.entries import Fact
from ledger.errors import LedgerError
from ledger.events import InterventionApproved
from projections.oversight.register import Register


def approve(write: Write, ranges: Sequence[tuple[int, int | None]]) -> list[int]:
    """Returns the positions that it approved. One that was approved before is passed over."""
    register = Register(write.state)
    if not register.registry.rows:
        raise LedgerError("this ledger has no signers, so nothing in it needs approval")
    if not ranges:
        raise LedgerError("name the positions to approve. `approve LEDGER` lists those that wait")
    positions = []
    for first, last in ranges:
        within = [at for at in register.registry.waiting if first <= at <= (last or at)]
        if not within and first != last:
            raise LedgerError(
                f"no intervention waits from position {first} to {last or 'the end'}. "
                "`approve LEDGER` lists those that do"
            )
        positions += within if first != last else [first]
    new = sorted({position for position in positions if not _is_approved(write, register, position)})
    if new:
        write.add(Fact(InterventionApproved(tuple(new))))
        write.keep_state()
        write.commit()
    return new


def _is_approved(write: Write, register: Register, position: int) -> bool:
    mark = register.mark_at(position)
    return bool(
        mark and mark.settled_at and isinstance(write.fact_at(mark.settled_at).event, InterventionApproved)
    )
