"""A new listing: its first five business days, and its joining TOPIX, whole or in instalments."""

from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import ActionAnnounced, Size
from ledger.messages import msg
from ledger.prices import price_row
from projections.engine.adjustments.membership import join
from projections.engine.adjustments.styles import monthly_fraction
from projections.engine.adjustments.transfers import move
from projections.engine.state import agenda
from projections.engine.state.pre_open import CannotApplyError, PreOpen, index_shares_of
from projections.engine.state.records import Finding, Listing, Step, Task, WeightFactors
from projections.engine.state.state import State
from projections.rules.arithmetic import ONE, nearest
from projections.rules.calendar import DAY, first_of_month
from projections.rules.rulebooks import parameter
from projections.rules.views import SMALL, TOPIX


def watch_listing(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Starts to weigh a listing over its first five business days (Style 2020 III.1(1), first note).

    Our ruling: they count from the listing, so those that have passed are looked up.
    """
    state, size = pre_open.state, _size_of(pre_open, action)
    listing = Listing(task.position, size, _comes_from_another_market(pre_open, action.code))
    state.book.newcomers.watch(action.code, listing)
    day = state.calendar.on_or_after(action.date)
    while day < pre_open.day and listing.days_left:
        row = price_row(map(state.price_event, state.standing_prices(day)), action.code)
        splits = state.split_factor(action.code, day, pre_open.day)
        _weigh(state, action.code, day, Fraction(row.used if row else 0) / splits)
        day = state.calendar.next(day)
    if action.code in pre_open.issues:
        move(pre_open, task, action)


def _comes_from_another_market(pre_open: PreOpen, code: str) -> bool:
    state, issue = pre_open.state, pre_open.issues.get(code)
    if code in state.book.new_listings:  # This is a revision, and the first statement has moved it already.
        return state.book.new_listings[code].transferred
    rulebook = state.list_rulebook(TOPIX, pre_open.day)
    return bool(issue and rulebook and issue.market not in (None, *rulebook.markets))


def count_transferred(pre_open: PreOpen) -> None:
    """Counts an issue that has moved to TOPIX's market, with no shares until it joins.

    Style 2020 III.1(1) note 3. Our ruling: having no style yet, it counts in both. This is looked at every morning,
    since its action can be taken back, and the rules can change.
    """
    state = pre_open.state
    for code, listing in state.book.new_listings.items():
        issue = pre_open.issues[code] if listing.transferred else None
        if issue is None or issue.is_member(TOPIX):
            continue
        rulebook = state.list_rulebook(TOPIX, pre_open.day)
        counts = (
            rulebook is not None
            and pre_open.rules.counts_transferred_issues(rulebook)
            and issue.market in rulebook.markets
            and not issue.delisted
            and listing.position not in state.core.withdrawn
            and listing.position not in state.core.replaced
        )
        factors = WeightFactors(listing.size, ONE // 2, included=0) if counts else None
        if factors != (issue.holdings[TOPIX].factors if TOPIX in issue.holdings else None):
            pre_open.adjust(issue, "new_listing", listing.position, {TOPIX: factors})


def weigh_at_the_close(state: State, day: date) -> None:
    """Tests each new listing against the weight that brings instalments (Style 2020 III.1(1), first note)."""
    for code, listing in state.book.new_listings.items():
        if listing.days_left:
            _weigh(state, code, day, state.prices.price(code))


def _weigh(state: State, code: str, day: date, price: Fraction | int) -> None:
    rulebook, reached = state.list_rulebook(TOPIX, day), False
    if rulebook and "instalment_weight" in rulebook.parameters and code in state.book.issues:
        value = index_shares_of(state.book.issues[code], WeightFactors()).shares * price
        reached = 0 < state.day_record(day).topix_value * parameter(rulebook, "instalment_weight") <= value
    state.book.newcomers.count_day(code, reached_limit=reached)


def join_topix(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Adds a new listing to TOPIX (Style 2020 II.5(2), III.1(1); Style 2023 II.3(2))."""
    state, issue = pre_open.state, pre_open.issue(action.code)
    rulebook = pre_open.rulebook_of(TOPIX)
    listing = state.book.newcomers.take(issue.code)
    if issue.delisted or issue.is_member(TOPIX) or issue.market not in (None, *rulebook.markets):
        why = msg("it is a member already") if issue.is_member(TOPIX) else msg("it has left TOPIX's market")
        raise CannotApplyError(
            msg("{code} does not join topix: {why}", code=issue.code, why=why), "", "lapsed"
        )
    size, month_end = _size_of(pre_open, action), None
    if pre_open.rules.reads_the_listing_month(rulebook):
        month_end = min(first_of_month(action.date.year, action.date.month + 1), pre_open.day) - DAY
    fraction = monthly_fraction(pre_open, task, issue.code, size, month_end)
    factors = WeightFactors(size, fraction, included=_included(action, 0))
    join(pre_open, issue, TOPIX, factors, "new_listing", task.position)
    issue = pre_open.issues[issue.code]
    if TOPIX in issue.holdings and not issue.is_member(TOPIX):  # It had no price, and so could not join.
        pre_open.adjust(issue, "new_listing", task.position, {TOPIX: None})
    _queue_instalment(pre_open, task, action, 1)
    if listing and listing.reached_limit and not action.instalments:
        cause = (
            f"{issue.code} reached 1% of TOPIX in its first five business days, so it joins in instalments, "
            "but their sizes are not recorded"
        )
        fix = f"record a row that revises {action.id} with `instalments`, such as 1/3;1/3;1/3 (or 1 for all at once)"
        pre_open.findings.append(Finding("incomplete", (task.position,), cause, fix))


def instalment(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Includes the next part of a large listing (Style 2020 III.1(1), first note). The sizes are recorded."""
    issue = pre_open.issue(action.code)
    if TOPIX in issue.holdings:
        factors = replace(issue.holdings[TOPIX].factors, included=_included(action, task.number))
        pre_open.adjust(issue, "new_listing", task.position, {TOPIX: factors})
        _queue_instalment(pre_open, task, action, task.number + 1)


def _included(action: ActionAnnounced, number: int) -> int:
    return nearest(ONE * sum(map(Fraction, (action.instalments or ("1",))[: number + 1]), Fraction()))


def _queue_instalment(pre_open: PreOpen, task: Task, action: ActionAnnounced, number: int) -> None:
    if number < len(action.instalments or ()):
        follow_up = Task(Step.INSTALMENT, task.position, action, None, since=pre_open.day, number=number)
        agenda.queue(pre_open.state, follow_up)


def _size_of(pre_open: PreOpen, action: ActionAnnounced) -> Size:
    """A listing that is given no size takes the smallest that the list tells apart. Our ruling."""
    return action.size or ("micro" if pre_open.tables[TOPIX].has_size_above(SMALL) else "small")
