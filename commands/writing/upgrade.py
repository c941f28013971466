"""`upgrade`: takes a ledger to this program's format and calculation, from its first open day."""

from datetime import date

from msgspec import Struct

from commands.writing.outlook import look_ahead
from commands.writing.write import Write
from ledger.entries import Fact
from ledger.events import FORMAT_VERSION, LedgerUpgraded
from projections.presentation.results import Shown
from projections.rules.calculations import CALCULATION_VERSION


class Upgraded(Shown, Struct, frozen=True):
    """What `upgrade` did. `position` is None if nothing, and `applies` is the new calculation's first day."""

    position: int | None
    format: int
    calculation: int
    applies: date | None
    notices: list[str]


def upgrade(write: Write) -> Upgraded:
    core, versions = write.state.core, (FORMAT_VERSION, CALCULATION_VERSION)
    if (core.format, core.calculation) == versions:
        return Upgraded(None, *versions, None, [])
    position, applies = write.add(Fact(LedgerUpgraded(*versions))), write.state.next_open_day()
    outlook = look_ahead(write)  # A queued fact may fare otherwise under the new rules.
    write.commit()
    return Upgraded(
        position,
        *versions,
        applies,
        [*outlook.notices_and_warnings, *map(str, outlook.problems), *write.approval_notices()],
    )
