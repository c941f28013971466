"""`review --record`: makes a proposal a decision."""

from collections.abc import Callable

from msgspec.structs import replace

from commands.writing.outlook import look_ahead
from commands.writing.write import Write
from ledger.entries import Fact
from ledger.errors import InputError, LedgerError
from projections.engine.scenario import first_day_for_review
from projections.engine.state.state import State
from projections.queries.reviews import followers, require_in_order, reviewed
from projections.reviews.proposal import Proposal, decided
from projections.reviews.schedule import Schedule
from projections.rules.review_kinds import KINDS


def record_review(write: Write, scheduled: Callable[[State], Schedule]) -> Proposal:
    schedule, proposal = reviewed(write.state, scheduled)
    if proposal.recorded_at:
        return replace(
            proposal, warnings=[*proposal.warnings, "this review was recorded already: nothing was added"]
        )
    if KINDS[schedule.kind].names_issues and not proposal.decisions:
        raise LedgerError(
            "none of those issues has a list of shareholders to review, so nothing was written. "
            "Record a shareholders file first"
        )
    write.require_approved_inputs()
    review = replace(decided(schedule, proposal), restated_from=first_day_for_review(write.state))
    before = followers(write.state, schedule)
    position = write.add(Fact(review))
    require_in_order(write.state, schedule, before)
    outlook = look_ahead(write)
    if outlook.problems:
        raise InputError(outlook.problems)
    write.commit()
    return replace(
        proposal,
        recorded_at=position,
        warnings=[*proposal.warnings, *outlook.remarks, *write.approval_notices()],
    )
