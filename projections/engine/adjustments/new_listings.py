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
from projections.rules.rulebooks import parameter
from projections.rules.views import TOPIX


def watch_listing(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    """The five days count from the listing, so those that have passed are looked up."""
    state, listing = opening.state, Listing()
    state.book.new_listings[action.code] = listing
    day = state.calendar.on_or_after(action.date)
    while day < opening.day and listing.days_left:
        file = state.day_file(day)
        row = price_rows(map(state.price_event, file.prices + file.corrections)).get(action.code)
        splits = state.split_factor(action.code, day, opening.day)
        _weigh(state, action.code, listing, day, Fraction(row.used if row else 0) / splits)
        day = state.calendar.next(day)
    if action.code in opening.issues:
        move(opening, task, action)


def weigh_at_the_close(state: State, day: date) -> None:
    for code, listing in state.book.new_listings.items():
        if listing.days_left:
            _weigh(state, code, listing, day, state.prices.price(code))


def _weigh(state: State, code: str, listing: Listing, day: date, price: Fraction | int) -> None:
    listing.days_left -= 1
    rulebook = state.list_rulebook(TOPIX, day)
    if rulebook and "instalment_weight" in rulebook.parameters and code in state.book.issues:
        value = stake_of(state.book.issues[code], Terms()).shares * price
        limit = state.day_file(day).topix_value * parameter(rulebook, "instalment_weight")
        listing.reached_limit |= 0 < limit <= value


def join_topix(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    state, issue = opening.state, opening.issue(action.code)
    rulebook = list_rulebook(opening, TOPIX)
    listing = state.book.new_listings.pop(issue.code, Listing())
    if issue.delisted or TOPIX in issue.holdings or issue.market not in (None, *rulebook.markets):
        why = "it is a member already" if TOPIX in issue.holdings else "it has left TOPIX's market"
        raise CannotApplyError(f"{issue.code} does not join topix: {why}", "", "lapsed")
    size = action.size or "small"
    terms = Terms(size, monthly_fraction(opening, task, issue.code, size), included=_included(action, 0))
    join(opening, issue, TOPIX, terms, "new_listing", task.position)
    _queue_instalment(opening, task, action, 1)
    if listing.reached_limit and not action.instalments:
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
