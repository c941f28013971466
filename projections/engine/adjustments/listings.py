"""Issues coming to the market, moving within it and leaving it."""

from datetime import date

from msgspec.structs import replace

from ledger.events import ActionAnnounced, IssueDescribed, Market, SecurityOpened
from projections.engine.adjustments.membership import list_rulebook
from projections.engine.adjustments.mergers import note_delisting
from projections.engine.adjustments.relisting import list_again, own_statements
from projections.engine.adjustments.transfers import market_after, queue_removal
from projections.engine.state.opening import Opening
from projections.engine.state.records import Issue, Task
from projections.rules.arithmetic import scaled_factor
from projections.rules.lineage import line_of
from projections.rules.timing import action_day


def open_security(opening: Opening, task: Task, row: SecurityOpened) -> None:
    """A later row for a known code restates it, as a change of shares, or lists it again."""
    known, listed = opening.issues.get(row.code), row.date
    listed_on = row.listed_on
    if known and known.delisted:
        if listed_on and known.delisted < listed_on < listed:
            listed = listed_on
        if opening.rules.relisted_code_is_a_new_company:
            known, listed_on = None, listed_on or listed
    earlier = known or opening.state.book.securities.take_description(row.code)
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
    )
    open_issue(opening, issue, listed, task.position)


def open_issue(opening: Opening, issue: Issue, listed: date, position: int) -> None:
    book, old = opening.state.book, opening.issues.get(issue.code)
    if old and old.delisted:
        list_again(opening, old, listed)
    book.absorptions.forget_delisting(issue.code)
    book.successions.forget_successor_of(issue.code)
    opening.adjust(issue, "restated_security", position)


def describe(opening: Opening, task: Task, row: IssueDescribed) -> None:
    issue = opening.issues.get(row.code)
    if issue is None:
        opening.state.book.securities.keep_description(row)
    else:
        opening.put(replace(issue, name=row.name, market=row.market or issue.market))


def delist(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    issue = opening.issue(action.code)
    if action.type == "delisting":
        note_delisting(opening, issue)
        for stated in own_statements(opening.state, issue.code, before=opening.day):
            if stated.type == "succession" and stated.date <= opening.day <= action_day(
                opening.state.calendar, stated
            ):
                return  # It leaves when its successor is listed.
        if absorption := opening.state.book.absorptions.take_absorption(issue.code):
            opening.absorbed.append((issue, absorption))
    leave_every_index(opening, issue, action.type, task.position)


def leave_every_index(opening: Opening, issue: Issue, cause: str, position: int) -> None:
    opening.state.book.successions.unfreeze(issue.code)
    gone = replace(issue, delisted=issue.delisted or opening.day)
    opening.adjust(gone, cause, position, dict.fromkeys(issue.holdings))


def transfer(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    if action.code in opening.issues:
        move(opening, task, action)
    else:
        cause = f"{action.code} has no opening values yet on {opening.day}, so only a review or Mothers Core reads this"
        opening.warn(task.position, cause, "check the date, unless an index is taken over after it")


def move(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    issue, market = opening.issue(action.code), market_after(action)
    rules = {members: _on_transfer(opening, members, market) for members in issue.holdings}
    leaving = [members for members, rule in rules.items() if rule == "leave"]
    opening.adjust(replace(issue, market=market), "section_transfer", task.position, dict.fromkeys(leaving))
    if "leave-next-october" in rules.values() and not queue_removal(opening, task.position, action):
        leave_after_transfer(opening, task, action)


def leave_after_transfer(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    issue = opening.issue(line_of(action.code, opening.state.book.successions.heirs)[-1])
    leaving = [m for m in issue.holdings if _on_transfer(opening, m, issue.market) == "leave-next-october"]
    opening.adjust(issue, "section_transfer", task.position, dict.fromkeys(leaving))


def _on_transfer(opening: Opening, members: str, market: Market | None) -> str:
    rulebook = list_rulebook(opening, members)
    return "stay" if market in rulebook.markets else opening.rules.on_transfer(rulebook)
