"""Issues coming to the market, moving within it and leaving it."""

from msgspec.structs import replace

from ledger.events import ActionAnnounced, IssueDescribed, Market, SecurityOpened
from projections.engine.adjustments.membership import list_rulebook
from projections.engine.adjustments.share_actions import is_in_an_index
from projections.engine.adjustments.transfers import market_after, queue_removal
from projections.engine.state import filing
from projections.engine.state.opening import Opening
from projections.engine.state.records import Issue, Task
from projections.rules.arithmetic import scaled_factor
from projections.rules.lineage import line_of
from projections.rules.timing import action_day


def open_security(opening: Opening, task: Task, row: SecurityOpened) -> None:
    """A later row for a known code restates it, as a change of shares, or lists it again."""
    known, book = opening.issues.get(row.code), opening.state.book
    earlier = known or book.descriptions.pop(row.code, None)
    issue = Issue(
        row.code,
        row.name,
        row.listed_shares,
        scaled_factor(row.ffw),
        row.trading_unit,
        row.market or (earlier.market if earlier else None),
        row.listed_on or (known.listed_on if known else None),
        row.implied,
        known.holdings if known else {},
    )
    book.delisted_from_index.pop(row.code, None)
    book.successors.pop(row.code, None)
    book.heirs.pop(row.code, None)
    opening.adjust(issue, "restated_security", task.position)


def describe(opening: Opening, task: Task, row: IssueDescribed) -> None:
    issue = opening.issues.get(row.code)
    if issue is None:
        opening.state.book.descriptions[row.code] = row
    else:
        opening.put(replace(issue, name=row.name, market=row.market or issue.market))


def delist(opening: Opening, task: Task, action: ActionAnnounced) -> None:
    issue = opening.issue(action.code)
    if action.type == "delisting":
        note_delisting(opening, issue)
        for stated in filing.statements(opening.state, issue.code, before=opening.day):
            if stated.type == "succession" and stated.date <= opening.day <= action_day(
                opening.state.calendar, stated
            ):
                return  # It leaves when its successor is listed.
    leave_every_index(opening, issue, action.type, task.position)


def note_delisting(opening: Opening, issue: Issue) -> None:
    """A merger that absorbs it applies on this day."""
    if is_in_an_index(opening, issue):
        opening.state.book.delisted_from_index.setdefault(issue.code, opening.day)


def leave_every_index(opening: Opening, issue: Issue, cause: str, position: int) -> None:
    opening.state.book.frozen.pop(issue.code, None)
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
    issue = opening.issue(line_of(action.code, opening.state.book.heirs)[-1])
    leaving = [m for m in issue.holdings if _on_transfer(opening, m, issue.market) == "leave-next-october"]
    opening.adjust(issue, "section_transfer", task.position, dict.fromkeys(leaving))


def _on_transfer(opening: Opening, members: str, market: Market | None) -> str:
    rulebook = list_rulebook(opening, members)
    return "stay" if market in rulebook.markets else rulebook.on_transfer
