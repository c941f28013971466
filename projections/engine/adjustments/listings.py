"""Issues coming to the market, being described, and leaving it."""

from datetime import date

from msgspec.structs import replace

from ledger.events import ActionAnnounced, IssueDescribed, SecurityOpened
from projections.engine.adjustments.mergers import note_delisting
from projections.engine.adjustments.relisting import list_again, own_statements
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Issue, Step, Task
from projections.engine.state.state import State
from projections.rules.arithmetic import scaled_factor
from projections.rules.timing import action_day


def open_security(pre_open: PreOpen, task: Task, row: SecurityOpened) -> None:
    """Opens an issue. A later row for a known code restates it, as a change of shares, or lists it again."""
    known, listed = pre_open.issues.get(row.code), row.date
    listed_on = row.listed_on
    if known and known.delisted:
        if listed_on and known.delisted < listed_on < listed:
            listed = listed_on
        if pre_open.rules.relisted_code_is_a_new_company:
            known, listed_on = None, listed_on or listed
    if known:
        pre_open.set_sector(row.code, row.sector, row.date, task.position)
        known = pre_open.issues[row.code]
    earlier = known or pre_open.state.book.securities.take_description(row.code)
    issue = Issue(
        row.code,
        row.name,
        row.listed_shares,
        scaled_factor(row.ffw),
        row.trading_unit,
        row.market or (earlier.market if earlier else None),
        listed_on or (known.listed_on if known else None),
        row.implied,
        known.holdings if known else {},
        sector=known.sector if known else row.sector or (earlier.sector if earlier else None),
        sector_date=known.sector_date if known else row.date if row.sector else None,
    )
    open_issue(pre_open, issue, listed, task.position)


def open_issue(pre_open: PreOpen, issue: Issue, listed: date, position: int) -> None:
    book, old = pre_open.state.book, pre_open.issues.get(issue.code)
    if old and old.delisted:
        list_again(pre_open, old, listed)
    book.absorptions.forget_delisting(issue.code)
    book.successions.forget_successor_of(issue.code)
    pre_open.adjust(issue, "restated_security", position)


def describe(pre_open: PreOpen, task: Task, row: IssueDescribed) -> None:
    issue = pre_open.issues.get(row.code)
    if issue is None:
        pre_open.state.book.securities.keep_description(row)
    else:
        pre_open.put(replace(issue, name=row.name or issue.name, market=row.market or issue.market))
        if moves_sector(pre_open.state, row):
            pre_open.applied.append(replace(task, step=Step.CHANGE_SECTOR))
        pre_open.set_sector(row.code, row.sector, row.date, task.position)


def moves_sector(state: State, row: IssueDescribed) -> bool:
    """Whether it would now give a member another sector, in a ledger where that can move an index."""
    issue = state.book.issues.get(row.code) if row.sector and state.views.reads_sectors else None
    return bool(
        issue
        and issue.holdings
        and issue.sector != row.sector
        and row.date >= (issue.sector_date or row.date)
    )


def delist(pre_open: PreOpen, task: Task, action: ActionAnnounced) -> None:
    """Takes a delisted or designated issue out of every index.

    Style 2020 II.5(3); Style 2023 II.3(3); JPX III.2; Mothers II.4(1).
    """
    issue = pre_open.issue(action.code)
    if action.type == "delisting":
        note_delisting(pre_open, issue)
        for stated in own_statements(pre_open.state, issue.code, before=pre_open.day):
            if stated.type == "succession" and stated.date <= pre_open.day <= action_day(
                pre_open.state.calendar, stated
            ):
                return  # It leaves when its successor is listed.
        if absorption := pre_open.state.book.absorptions.take_absorption(issue.code):
            pre_open.absorbed.append((issue, absorption))
    leave_every_index(pre_open, issue, action.type, task.position)


def leave_every_index(pre_open: PreOpen, issue: Issue, cause: str, position: int) -> None:
    pre_open.state.book.successions.unfreeze(issue.code)
    gone = replace(issue, delisted=issue.delisted or pre_open.day)
    pre_open.adjust(gone, cause, position, dict.fromkeys(issue.holdings))
