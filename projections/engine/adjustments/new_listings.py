"""A new listing: its first five business days, and its joining TOPIX, whole or in instalments."""

from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced
from ledger.prices import price_rows
from projections.engine.adjustments.listings import move
from projections.engine.adjustments.membership import join, list_rulebook
from projections.engine.adjustments.styles import monthly_fraction
from projections.engine.state import agenda
from projections.engine.state.opening import CannotApplyError, Opening, stake_of
from projections.engine.state.records import Listing, Step, Task, Terms
from projections.engine.state.state import State
from projections.rules.arithmetic import ONE, nearest
from projections.rules.calendar import DAY, first_of_month
from projections.rules.rulebooks import parameter
from projections.rules.views import TOPIX


def watch_listing(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    """The five days count from the listing, so those that have passed are looked up."""
    state, size = opening.state, action.size or "small"
    listing = Listing(task.position, size, _comes_from_another_market(opening, action.code))
    state.book.newcomers.watch(action.code, listing)
    day = state.calendar.on_or_after(action.date)
    while day < opening.day and listing.days_left:
        file = state.day_file(day)
        positions = (p for p in file.prices + file.corrections if p not in state.core.withdrawn)
        row = price_rows(map(state.price_event, positions)).get(action.code)
        splits = state.split_factor(action.code, day, opening.day)
        _weigh(state, action.code, day, Fraction(row.used if row else 0) / splits)
        day = state.calendar.next(day)
    if action.code in opening.issues:
        move(opening, task, action)


def _comes_from_another_market(opening: Opening, code: str) -> bool:
    state, issue = opening.state, opening.issues.get(code)
    if code in state.book.new_listings:  # This is a revision, and the first statement has moved it already.
        return state.book.new_listings[code].transferred
    rulebook = state.list_rulebook(TOPIX, opening.day)
    return bool(issue and rulebook and issue.market not in (None, *rulebook.markets))


def count_transferred(opening: Opening) -> None:
    """Such an issue has no shares until it joins, and no style yet, so it counts in both.

    This is looked at every morning, since its action can be taken back, and the rules can change.
    """
    state = opening.state
    for code, listing in state.book.new_listings.items():
        issue = opening.issues[code] if listing.transferred else None
        if issue is None or issue.is_member(TOPIX):
            continue
        rulebook = state.list_rulebook(TOPIX, opening.day)
        counts = (
            rulebook is not None
            and opening.rules.counts_transferred_issues(rulebook)
            and issue.market in rulebook.markets
            and not issue.delisted
            and listing.position not in state.core.withdrawn
            and listing.position not in state.core.replaced
        )
        terms = Terms(listing.size, ONE // 2, included=0) if counts else None
        if terms != (issue.holdings[TOPIX].terms if TOPIX in issue.holdings else None):
            opening.adjust(issue, "new_listing", listing.position, {TOPIX: terms})


def weigh_at_the_close(state: State, day: date) -> None:
    for code, listing in state.book.new_listings.items():
        if listing.days_left:
            _weigh(state, code, day, state.prices.price(code))


def _weigh(state: State, code: str, day: date, price: Fraction | int) -> None:
    rulebook, reached = state.list_rulebook(TOPIX, day), False
    if rulebook and "instalment_weight" in rulebook.parameters and code in state.book.issues:
        value = stake_of(state.book.issues[code], Terms()).shares * price
        reached = 0 < state.day_file(day).topix_value * parameter(rulebook, "instalment_weight") <= value
    state.book.newcomers.count_day(code, reached_limit=reached)


def join_topix(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    state, issue = opening.state, opening.issue(action.code)
    rulebook = list_rulebook(opening, TOPIX)
    listing = state.book.newcomers.take(issue.code)
    if issue.delisted or issue.is_member(TOPIX) or issue.market not in (None, *rulebook.markets):
        why = "it is a member already" if issue.is_member(TOPIX) else "it has left TOPIX's market"
        raise CannotApplyError(f"{issue.code} does not join topix: {why}", "", "lapsed")
    size, month_end = action.size or "small", None
    if opening.rules.reads_the_listing_month(rulebook):
        month_end = min(first_of_month(action.date.year, action.date.month + 1), opening.day) - DAY
    fraction = monthly_fraction(opening, task, issue.code, size, month_end)
    join(
        opening,
        issue,
        TOPIX,
        Terms(size, fraction, included=_included(action, 0)),
        "new_listing",
        task.position,
    )
    issue = opening.issues[issue.code]
    if TOPIX in issue.holdings and not issue.is_member(TOPIX):  # It had no price, and so could not join.
        opening.adjust(issue, "new_listing", task.position, {TOPIX: None})
    _queue_instalment(opening, task, action, 1)
    if listing and listing.reached_limit and not action.instalments:
        error = CannotApplyError(
            f"{issue.code} reached 1% of TOPIX in its first five business days, so it joins in instalments, "
            "but their sizes are not recorded",
            f"record a row that revises {action.id} with `instalments`, such as 1/3;1/3;1/3 (or 1 for all at once)",
            "incomplete",
        )
        opening.findings.append(error.finding(task.position))


def instalment(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    issue = opening.issue(action.code)
    if TOPIX in issue.holdings:
        terms = replace(issue.holdings[TOPIX].terms, included=_included(action, task.number))
        opening.adjust(issue, "new_listing", task.position, {TOPIX: terms})
        _queue_instalment(opening, task, action, task.number + 1)


def _included(action: ActionAnnounced, number: int) -> int:
    return nearest(ONE * sum(map(Fraction, (action.instalments or ("1",))[: number + 1]), Fraction()))


def _queue_instalment(opening: Opening, task: Task, action: ActionAnnounced, number: int) -> None:
    if number < len(action.instalments or ()):
        follow_up = Task(Step.INSTALMENT, task.position, action, None, since=opening.day, number=number)
        agenda.queue(opening.state, follow_up)
