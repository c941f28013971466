"""Makes a proposal a decision: for `review --record`, and for `close --record-reviews`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date

from msgspec.structs import replace

from commands.writing.outlook import look_ahead
from commands.writing.write import Write
from ledger.entries import Fact
from ledger.errors import CheckFailedError, InputError, LedgerError, StorageError
from ledger.events import ReviewDecided
from projections.cache.pages import BadCacheError
from projections.engine.scenario import Scenario, first_day_for_review
from projections.engine.state.state import State
from projections.presentation.words import counted
from projections.queries import advice
from projections.queries.reviews import followers, require_in_order, reviewed
from projections.reviews import due
from projections.reviews.proposal import Proposal, decided
from projections.reviews.schedule import Schedule, periodic
from projections.rules.review_kinds import FFW, KINDS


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
    before = followers(write.state, schedule)
    position = _add(write, schedule, proposal)
    with _reading_the_draft(write):
        require_in_order(write.state, schedule, before)
    outlook = look_ahead(write)
    if outlook.problems:
        raise InputError(outlook.problems)
    write.commit()
    return replace(
        proposal,
        recorded_at=position,
        warnings=[*proposal.warnings, *outlook.notices_and_warnings, *write.approval_notices()],
    )


def _add(write: Write, schedule: Schedule, proposal: Proposal) -> int:
    write.require_approved_inputs()
    review = replace(decided(schedule, proposal), restated_from=first_day_for_review(write.state))
    return write.add(Fact(review))


def record_due(write: Write, day: date, warnings: list[str]) -> Iterator[tuple[int, str]]:
    """Adds each review that applies on a day to the write, as proposed, and yields its position and title."""
    for schedule in (*due.by_guidebook(write.state, day), *due.by_own_rule(write.state, day)):
        title, is_own_rule = due.title(schedule), KINDS[schedule.kind].is_own_rule
        with _reading_the_draft(write):
            proposal = _proposed(write, schedule) if is_own_rule else _if_it_has_its_inputs(write, schedule)
        if isinstance(proposal, str):
            warnings.append(f"{title} was not recorded: {proposal}")
        elif proposal.decisions:
            warnings += [f"{title}: {warning}" for warning in proposal.warnings]
            if lacking := {missing.code for missing in proposal.missing}:
                warnings.append(
                    f"{title} lacks data for {counted(len(lacking), 'issue')}: see `{advice.review(schedule)}`"
                )
            yield _add(write, schedule, proposal), title


def _proposed(write: Write, schedule: Schedule) -> Proposal:
    return reviewed(
        write.state,
        lambda state: periodic(state, schedule.index, schedule.year, schedule.applies.month, schedule.kind),
    )[1]


def _if_it_has_its_inputs(write: Write, schedule: Schedule) -> Proposal | str:
    """A guidebook's review, or why a person must look at it first. The day can be closed without it."""
    try:
        if followers(write.state, schedule):
            return "a review that would read it is on record already"
        proposal = _proposed(write, schedule)
    except (BadCacheError, CheckFailedError, StorageError):
        raise
    except LedgerError as error:
        return str(error)
    needs = {*KINDS[schedule.kind].needs, "financials"}
    lacking = {missing.code for missing in proposal.missing if missing.column in needs}
    members = [d.code for d in proposal.decisions if d.decision in ("keep", "remove")]
    if schedule.index != FFW and 2 * len(lacking.intersection(members)) > len(members):
        return f"most members lack its inputs. See `{advice.review(schedule)}`"
    cause = schedule.index != FFW and _cannot_apply(write.state, decided(schedule, proposal))
    return f"{cause}. See `{advice.review(schedule)}`" if cause else proposal


def _cannot_apply(state: State, review: ReviewDecided) -> str | None:
    """What a review would make impossible on its day, for which `review --record` would refuse it too."""
    scenario = Scenario(state, [Fact(review)])
    findings = (finding for day in scenario.pro_forma(review.applies) for finding in day.pre_open.findings)
    return next((f.cause for f in findings if f.stops_close and scenario.after + 1 in f.positions), None)


@contextmanager
def _reading_the_draft(write: Write) -> Iterator[None]:
    """A review reads restated days, which may lie after the reviews that this write has yet to store."""
    stored = write.state.fetch
    write.state.fetch = stored.with_draft(write.after, write.facts)
    try:
        yield
    finally:
        write.state.fetch = stored
