"""Where the daily run stands, and what to do next."""

from collections.abc import Callable
from datetime import date as Date
from decimal import Decimal
from itertools import groupby

from msgspec import Struct

from ledger.messages import msg
from ledger.prices import price_rows
from projections.cache.reader import Reader
from projections.engine.state.state import State
from projections.oversight.entries import InterventionIndex
from projections.presentation.command_lines import command_line
from projections.presentation.results import Shown
from projections.rules.review_kinds import KINDS

_MOST_WAITING = 20
# A review can be proposed once its base date is closed, which is this many months ahead at most.
_LONGEST_LEAD = max(kind.lead for kind in KINDS.values())


class DueReview(Shown, Struct, frozen=True):
    """A periodic review that is not on record, and whose base date is closed or which applies on the next day.

    One that `applies` on a closed day is missing: a rectification left it out.
    """

    index: str
    kind: str
    base_date: Date
    announced: Date
    applies: Date


class Gap(Shown, Struct, frozen=True):
    """An index's widest gap at the last close. A level is None on the side where the index does not run."""

    index: str
    variant: str
    published: Decimal | None
    restated: Decimal | None
    gap_bp: Decimal | None


class Status(Shown, Struct, frozen=True):
    """Where the daily run stands at `position`.

    `prices_in` is false while no constituent has a price on `next_day`, for which `close` would stop.
    `issues_priced` counts all the prices of `next_day`, and `prices_through` is the last open day that has any.
    `approvals_due` counts the interventions that wait, and `waiting` has the positions of the first twenty.
    `unrectified` counts the late facts and corrections that no rectification has taken up. They reach back to
    `unrectified_since`. `gaps` has the widest first, and is empty unless `gaps_measured`.
    """

    last_closed: Date | None
    next_day: Date | None
    prices_in: bool
    issues_priced: int
    prices_through: Date | None
    approvals_due: int
    waiting: list[int]
    reviews_due: list[DueReview]
    unrectified: int
    unrectified_since: Date | None
    gaps_measured: bool
    gaps: list[Gap]
    next_step: str
    position: int

    def is_missing(self, review: DueReview) -> bool:
        """Whether a review that is due should have applied on a day that is closed."""
        return self.last_closed is not None and review.applies <= self.last_closed


def status(reader: Reader, measure_gaps: Callable[[State], list[Gap] | None]) -> Status:
    state = reader.known_state()
    entries = InterventionIndex(reader.state).waiting(
        reader.known, is_current=reader.known == reader.log.size()
    )
    day, waiting = state.next_open_day(), [entry.position for entry in entries]
    priced = sum(bool(row.used) for row in price_rows(state.price_events(day)).values()) if day else 0
    prices_in = bool(day and priced and not _lacks_prices(state, day))
    reviews, gaps = _due_reviews(state, day) if day else [], measure_gaps(state)
    return Status(
        last_closed=state.core.last_closed,
        next_day=day,
        prices_in=prices_in,
        issues_priced=priced,
        prices_through=state.last_priced_day(Date.max),
        approvals_due=len(waiting),
        waiting=waiting[:_MOST_WAITING],
        reviews_due=reviews,
        unrectified=len(state.backdated_facts),
        unrectified_since=min(state.backdated_facts.values(), default=None),
        gaps_measured=gaps is not None,
        gaps=gaps or [],
        next_step=_next_step(day, prices_in, _of_the_first_actor(reader, waiting), reviews),
        position=reader.known,
    )


def _of_the_first_actor(reader: Reader, waiting: list[int]) -> list[int]:
    """Those that wait, up to the first of another actor: nobody may approve a range that holds one of their own."""
    by_actor = groupby(waiting, key=lambda position: reader.log.entry(position).actor)
    return next((list(positions) for _, positions in by_actor), [])


def _lacks_prices(state: State, day: Date) -> bool:
    """Who the constituents are is known only once the day's changes have applied."""
    from projections.engine.scenario import Scenario

    return any(each.lacks_prices() for each in Scenario(state, is_brief=True).pro_forma(day))


def _due_reviews(state: State, next_day: Date) -> list[DueReview]:
    from projections.reviews import due

    found = due.left_out(state)
    for ahead in range(_LONGEST_LEAD + 1):
        year, month = divmod(next_day.year * 12 + next_day.month - 1 + ahead, 12)
        if Date(year, month + 1, 28) < state.core.calendar_span[1]:
            day = state.calendar.last_of_month(year, month + 1)
            found += [*due.by_guidebook(state, day), *due.by_own_rule(state, day)]
    return [
        DueReview(each.index, each.kind, each.base_date, each.announced, each.applies)
        for each in found
        if state.is_closed(each.base_date) or each.applies == next_day
    ]


def _next_step(day: Date | None, prices_in: bool, waiting: list[int], reviews: list[DueReview]) -> str:
    """What holds up the next close comes first."""
    if waiting:
        named = f"{waiting[0]}-{waiting[-1]}" if len(waiting) > 1 else waiting[0]
        approve = f"approve LEDGER {named} --key FILE"
        return msg("have another signer run `{command}`", command=approve)
    if day is None:
        return msg("define an index: `record` an indices file, or use `adopt`")
    if review := next((each for each in reviews if each.applies == day), None):
        options = "--kind", review.kind, "--year", str(day.year), "--month", str(day.month), "--record"
        command = command_line("review", "LEDGER", review.index, *options)
        return msg("record the review that applies on {day}, with `{command}`", day=day, command=command)
    if not prices_in:
        return msg("record the prices of {day}", day=day)
    return msg("close {day}, with `close LEDGER`", day=day)
