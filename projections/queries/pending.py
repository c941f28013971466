"""Facts that have not applied yet, and what each will do, found by simulating the days to come."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date as Date
from decimal import Decimal
from itertools import starmap
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ledger import events
from ledger.messages import joined, msg
from projections.engine.adjustments.dividends import idle_steps
from projections.engine.adjustments.fading import sets_only_the_factor, steps_due
from projections.engine.adjustments.revisions import signed_shares
from projections.engine.scenario import Scenario
from projections.engine.state import agenda
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Adjustment, Payout, Step, Task
from projections.engine.state.state import State
from projections.presentation.results import Rows, Shown
from projections.queries.lines import DIVIDEND_CAUSES
from projections.queries.summary import summary
from projections.rules.arithmetic import as_amount, as_price, as_shares
from projections.rules.timing import FADE_STEPS, SHARE_CHANGES
from projections.rules.views import IndexShares, View, Views, display_order

_Line = Adjustment | Payout
_Figures = tuple[Decimal | None, Decimal | None, Decimal | None]
_Placed = tuple[int, str]  # An index as `display_order` gives it.
_NO_FIGURES: _Figures = None, None, None

_KINDS = {
    Step.ESTIMATE: "dividend",
    Step.MONTH_END_MINOR: "minor_adjustment",
    Step.THIRD_MONTH_MINOR: "minor_adjustment",
    Step.APPLY_REVIEW: "review",
    Step.START_INDEX: "index_start",
    Step.END_INDEX: "termination",
    Step.CHANGE_RULEBOOK: "rulebook_change",
    Step.OPEN_SECURITY: "security",
    Step.SET_TAX: "tax_rate",
    Step.CHANGE_SECTOR: "sector_change",
    Step.ADOPT_MEMBERS: "adoption",
}
_NOTES = {
    Step.MONTH_END_MINOR: msg("for indices under the month-end rule"),
    Step.THIRD_MONTH_MINOR: msg("for indices under the third-month rule"),
    Step.LEAVE_AFTER_TRANSFER: msg("delayed removal after the transfer"),
    Step.INSTALMENT: msg("a further instalment"),
}


class PendingChange(Shown, Struct, frozen=True):
    """What a pending fact will do to one issue in one index.

    `change` is `add`, `remove`, `update`, `dividend` or `minor_adjustment`. `index_shares` is the change in them,
    and `estimated_amount` is the adjustment or dividend at `price`. All three are None while a price is lacking.
    """

    date: Date
    index: str
    code: str
    change: str
    index_shares: Decimal | None = None
    price: Decimal | None = None
    estimated_amount: Decimal | None = None


class PendingFact(Shown, Struct, frozen=True):
    """A fact that will apply on the day `applies`, unless `problem` says why it cannot as things stand.

    `changes` has what it will do to each issue in each of `indices`. `shares` is the change in listed shares.
    `index_shares` is the change in the index `amount_in`, the first that it touches, and `estimated_amount` is its
    adjustment or dividend there at `price`, the latest on record. A member that a set of weights leaves out has a
    row of its own, at the position of the set's first row.
    """

    applies: Date
    position: int
    type: str
    code: str | None
    index: str | None
    id: str | None
    announced: Date | None
    summary: str
    note: str | None
    problem: str | None
    shares: int | None = None
    index_shares: Decimal | None = None
    price: Decimal | None = None
    estimated_amount: Decimal | None = None
    amount_in: str | None = None
    indices: tuple[str, ...] = ()
    changes: list[PendingChange] = []


def pending(state: State) -> list[PendingFact]:
    """Each queued fact with the day on which it will apply."""
    rows: list[PendingFact] = []
    lacks_a_price = False
    for day in Scenario(state).until_the_queue_is_empty(with_figures=True):
        rows += _rows(day.pre_open, with_figures=True)
        lacks_a_price |= any(finding.kind == "unpriced" for finding in day.pre_open.findings)
    if not lacks_a_price:
        return rows
    # A dry run makes up the missing price, so that the facts after it are judged fairly. It gives no amounts.
    exact = {(row.applies, row.position, row.code): row for row in rows if not row.problem}
    return [
        exact.get((row.applies, row.position, row.code), row)
        for day in Scenario(state).until_the_queue_is_empty()
        for row in _rows(day.pre_open, with_figures=False)
    ]


def _rows(pre_open: PreOpen, *, with_figures: bool) -> Iterator[PendingFact]:
    facts, reach = list(_facts(pre_open)), _Reach(pre_open)
    lines: dict[int, list[_Line]] = defaultdict(list)
    every: list[_Line] = [*pre_open.adjustments, *pre_open.payouts]
    for line in every:
        lines[line.position].append(line)
    of_an_issue = Counter(fact.code for fact in facts if fact.type not in DIVIDEND_CAUSES)
    stated = {task.position: task.fact for task in pre_open.applied if not task.difference}
    for fact in facts:
        before, event = pre_open.changed.get(fact.code or ""), stated.get(fact.position)
        shares = None
        if before and of_an_issue[fact.code] == 1 and fact.type not in DIVIDEND_CAUSES:
            shares = pre_open.issues[before.code].listed_shares - before.listed_shares
        elif isinstance(event, events.ActionAnnounced) and event.type in SHARE_CHANGES:
            shares = signed_shares(event)
        parts = [(fact, lines[fact.position])]
        if isinstance(event, events.MemberChanged):
            parts = list(_as_it_turns_out(pre_open, fact, event, lines[fact.position]))
        for row, own in parts:
            changes = _changes(pre_open.day, own, reach, with_figures=with_figures)
            figures = _in_the_first_list(reach.views, own) if with_figures else {}
            yield replace(
                row,
                shares=shares if shares and with_figures and row.code == fact.code else None,
                indices=tuple(dict.fromkeys([change.index for change in changes])),
                changes=Rows[PendingChange](changes),
                **figures,
            )


def _as_it_turns_out(
    pre_open: PreOpen, fact: PendingFact, event: events.MemberChanged, lines: list[_Line]
) -> Iterator[tuple[PendingFact, list[_Line]]]:
    """A row of members by what it does: to add a member only updates it, and whoever has no weight may leave."""
    by_code: dict[str, list[_Line]] = {event.code: []}
    for line in lines:
        by_code.setdefault(line.code, []).append(line)
    for code, own in by_code.items():
        now = pre_open.issues.get(code)
        before = pre_open.changed.get(code, now)
        was_in, is_in = (bool(issue and event.index in issue.holdings) for issue in (before, now))
        if code != event.code:
            done = events.MemberChanged(
                date=event.date, index=event.index, code=code, change="update" if is_in else "remove"
            )
        elif event.change == "add" and was_in and is_in:
            done = replace(event, change="update")
        else:
            yield fact, own
            continue
        yield replace(fact, type=done.change, code=code, summary=summary(done)), own


class _Alike(NamedTuple):
    """Indices that see a line as `view` does."""

    view: View
    indices: list[_Placed]


class _Reach:
    """The indices that a day's lines touch. One that starts that day has nothing to adjust."""

    def __init__(self, pre_open: PreOpen) -> None:
        self.views, self._pre_open = pre_open.state.views, pre_open
        self._found: dict[tuple[object, ...], list[_Alike]] = {}

    def of(self, line: _Line) -> list[_Alike]:
        """The indices in groups that see the same of the line, since there may be thousands of them."""
        if isinstance(line, Payout):
            return self._alike(line.indices, line.index_shares)
        groups = self._alike(line.list_id, line.before, line.after)
        return [group for group in groups if group.view.change(line.before, line.after) is not None]

    def _alike(self, among: str | tuple[str, ...], *holdings: IndexShares | None) -> list[_Alike]:
        cells = [(held.size, held.sector) for held in holdings if held]
        if (key := (among, *cells)) not in self._found:
            groups: dict[tuple[int, ...], _Alike] = {}
            for name in self._running(among) if isinstance(among, str) else among:
                view = self.views[name]
                seen = view.part, *starmap(view.covers, cells)
                groups.setdefault(seen, _Alike(view, [])).indices.append(display_order(name))
            self._found[key] = list(groups.values())
        return self._found[key]

    def _running(self, list_id: str) -> list[str]:
        indices = self._pre_open.state.indices_of(list_id).items()
        return [name for name, index in indices if index.running and name not in self._pre_open.starting]


def _changes(day: Date, lines: list[_Line], reach: _Reach, *, with_figures: bool) -> list[PendingChange]:
    """What a fact's lines do to each issue in each index, in the order of a seal."""
    if len(lines) == 1:
        seen = [(group, lines) for group in reach.of(lines[0])]
    else:
        by_issue: dict[tuple[_Placed, str], list[_Line]] = defaultdict(list)
        for line in lines:
            for index in (index for group in reach.of(line) for index in group.indices):
                by_issue[index, line.code].append(line)
        seen = [(_Alike(reach.views[index[1]], [index]), own) for (index, _), own in by_issue.items()]
    rows = []
    for (view, indices), own in seen:
        effect = _change(view, own), *(_figures(view, own) if with_figures else _NO_FIGURES)
        rows += [(index, own[0].code, effect) for index in indices]
    return [PendingChange(day, index, code, *effect) for (_, index), code, effect in sorted(rows)]


def _change(view: View, lines: list[_Line]) -> str:
    first, last = lines[0], lines[-1]
    if isinstance(first, Payout) or isinstance(last, Payout):
        return last.cause
    was_in, is_in = view.holds(first.before), view.holds(last.after) or _hands_out(last)
    return "update" if was_in == is_in else "add" if is_in else "remove"


def _hands_out(line: Adjustment) -> bool:
    """Whether it is the line of a spin-off's parent, which takes value away and leaves the shares."""
    return line.cause == "spin_off" and line.after is None


def _figures(view: View, lines: list[_Line]) -> _Figures:
    """The change in index shares and the price, where the lines have one of each, and the amount."""
    total, amount, prices, moves_shares = 0, 0, set(), True
    for line in lines:
        if isinstance(line, Payout):
            shares, price, moves_shares = view.shares(line.index_shares), line.per_share, False
        else:
            shares, price = view.shares(line.after) - view.shares(line.before), line.price
            moves_shares = moves_shares and not _hands_out(line)
        total, amount = total + shares, amount + shares * price
        prices.add(price)
    is_one = len(lines) == 1 or len({line.code for line in lines}) == 1
    return (
        as_shares(total) if is_one and moves_shares else None,
        as_price(price) if is_one and len(prices) == 1 and price else None,
        as_amount(amount),
    )


def _in_the_first_list(views: Views, lines: list[_Line]) -> dict[str, Any]:
    """A fact's own figures, which are those of the first list that it touches."""
    if not lines:
        return {}
    lists = [_list_of(views, line) for line in lines]
    list_id = min(lists, key=display_order)
    own = [line for line, of in zip(lines, lists, strict=True) if of == list_id]
    shares, price, amount = _figures(views[list_id], own)
    return {"index_shares": shares, "price": price, "estimated_amount": amount, "amount_in": list_id}


def _list_of(views: Views, line: _Line) -> str:
    return line.list_id if isinstance(line, Adjustment) else views[next(iter(line.indices), "")].list_id


def _own_word(fact: events.AnyEvent) -> str:
    if isinstance(fact, events.MemberChanged):
        return fact.change
    return fact.type if isinstance(fact, events.ActionAnnounced) else ""


def _real_tasks(pre_open: PreOpen) -> Iterator[Task]:
    idle = idle_steps(pre_open.state) if len(pre_open.state.core.minor_adjustment_rules) > 1 else ()
    moving = {line.position for line in pre_open.adjustments} | {task.position for task in pre_open.left_out}
    for task in (*pre_open.applied, *pre_open.left_out):
        withdrawal = task.step == Step.REVISE and _own_word(task.fact) == "withdrawal"
        skipped = task.step in agenda.BOOKKEEPING and not withdrawal and task not in pre_open.left_out
        is_in_adopted_shares = task.since and task.position not in moving and sets_only_the_factor(task.fact)
        if not (skipped or is_in_adopted_shares) and task.step not in idle:
            yield task


def _facts(pre_open: PreOpen) -> Iterator[PendingFact]:
    left_out = {task.position for task in pre_open.left_out}
    problems = {
        p: f.cause for f in pre_open.findings for p in f.positions if f.kind != "warning" or p in left_out
    }
    seen = set()
    for task in sorted(_real_tasks(pre_open), key=lambda task: task.position):
        fact = task.fact
        if task.position in seen:
            continue
        seen.add(task.position)
        notes = [_NOTES.get(task.step)]
        if task.step == Step.FADE and isinstance(fact, events.MemberChanged):
            due = steps_due(pre_open.state, fact, pre_open.day)
            notes.append(msg("step {n} of {steps}", n=due, steps=fact.steps or FADE_STEPS))
        if task.difference:
            notes.append(msg("the difference from what has applied"))
        elif late := agenda.lateness(pre_open.state.calendar, task, pre_open.day):
            notes.append(msg("late: due {rule_day}", rule_day=late.rule_day))
        yield PendingFact(
            pre_open.day,
            task.position,
            _KINDS.get(task.step, _own_word(fact)),
            fact.issue,
            fact.index_id,
            fact.action_id,
            fact.announced_on,
            summary(fact),
            joined("; ", notes) or None,
            problems.get(task.position),
        )
