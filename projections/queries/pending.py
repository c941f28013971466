"""Facts that have not applied yet, found by rehearsing the days to come."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date as Date
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from ledger import events
from ledger.messages import joined, msg
from projections.engine.adjustments.dividends import idle_steps
from projections.engine.adjustments.revisions import signed_shares
from projections.engine.scenario import Scenario
from projections.engine.state import agenda
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Adjustment, Payout, Step, Task
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.queries.describe import summary
from projections.rules.arithmetic import as_amount, as_price, as_shares
from projections.rules.timing import SHARE_CHANGES
from projections.rules.views import display_order, view_of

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
}
_NOTES = {
    Step.MONTH_END_MINOR: msg("for indices under the month-end rule"),
    Step.THIRD_MONTH_MINOR: msg("for indices under the third-month rule"),
    Step.LEAVE_AFTER_TRANSFER: msg("delayed removal after the transfer"),
    Step.INSTALMENT: msg("a further instalment"),
}


class PendingFact(Shown, Struct, frozen=True):
    """`applies` is the day that it will. `problem` says why it cannot, as things stand.

    `shares` is the change in listed shares. `index_shares` is the change in the index `amount_in`, the first that
    it touches, and `estimated_amount` is its adjustment or dividend there at `price`, the latest on record.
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


def pending(state: State) -> list[PendingFact]:
    """Each queued fact with the day on which it will apply."""
    rows: list[PendingFact] = []
    lacks_a_price = False
    for day in Scenario(state).until_the_queue_is_empty(with_figures=True):
        rows += _with_figures(day.pre_open, list(_facts(day.pre_open)))
        lacks_a_price |= any(finding.kind == "unpriced" for finding in day.pre_open.findings)
    if not lacks_a_price:
        return rows
    # A rehearsal makes up the missing price, so that the facts after it are judged fairly. It gives no amounts.
    exact = {(row.applies, row.position): row for row in rows if not row.problem}
    rehearsed = (fact for day in Scenario(state).until_the_queue_is_empty() for fact in _facts(day.pre_open))
    return [exact.get((fact.applies, fact.position), fact) for fact in rehearsed]


def _with_figures(pre_open: PreOpen, facts: list[PendingFact]) -> Iterator[PendingFact]:
    lines: dict[int, list[Adjustment | Payout]] = defaultdict(list)
    for adjustment in pre_open.adjustments:
        lines[adjustment.position].append(adjustment)
    for payout in pre_open.payouts:
        lines[payout.position].append(payout)
    of_an_issue = Counter(fact.code for fact in facts if fact.type not in ("dividend", "minor_adjustment"))
    stated = {task.position: task.fact for task in pre_open.applied if not task.difference}
    for fact in facts:
        before, action = pre_open.changed.get(fact.code or ""), stated.get(fact.position)
        shares = None
        if before and of_an_issue[fact.code] == 1 and fact.type not in ("dividend", "minor_adjustment"):
            shares = pre_open.issues[before.code].listed_shares - before.listed_shares
        elif isinstance(action, events.ActionAnnounced) and action.type in SHARE_CHANGES:
            shares = signed_shares(action)
        yield _with_amount(replace(fact, shares=shares or None), lines[fact.position])


def _with_amount(fact: PendingFact, lines: list[Adjustment | Payout]) -> PendingFact:
    if not lines:
        return fact
    members = min(map(_list_of, lines), key=display_order)
    view, amounts, moved = view_of(members), [], []
    for line in (line for line in lines if _list_of(line) == members):
        if isinstance(line, Payout):
            amounts.append((line.index_shares.shares, line.per_share))
        else:
            amounts.append((view.shares(line.after) - view.shares(line.before), line.price))
            moved += [amounts[-1][0]] * (line.cause != "spin_off")
    return replace(
        fact,
        index_shares=as_shares(moved[0]) if len(amounts) == len(moved) == 1 else None,
        price=as_price(amounts[0][1]) or None if len(amounts) == 1 else None,
        estimated_amount=as_amount(sum(shares * price for shares, price in amounts)),
        amount_in=members,
    )


def _list_of(line: Adjustment | Payout) -> str:
    return line.list_id if isinstance(line, Adjustment) else view_of(next(iter(line.indices), "")).list_id


def real_tasks(pre_open: PreOpen) -> Iterator[Task]:
    idle = idle_steps(pre_open.state) if len(pre_open.state.core.minor_adjustment_rules) > 1 else ()
    for task in (*pre_open.applied, *pre_open.left_out):
        withdrawal = task.step == Step.REVISE and getattr(task.fact, "type", None) == "withdrawal"
        skipped = task.step in agenda.BOOKKEEPING and not withdrawal and task not in pre_open.left_out
        if not skipped and task.step not in idle:
            yield task


def _facts(pre_open: PreOpen) -> Iterator[PendingFact]:
    problems = {p: f.cause for f in pre_open.findings if f.kind != "warning" for p in f.positions}
    seen = set()
    for task in sorted(real_tasks(pre_open), key=lambda task: task.position):
        fact = task.fact
        if task.position in seen:
            continue
        seen.add(task.position)
        notes = [_NOTES.get(task.step)]
        if task.difference:
            notes.append(msg("the difference from what has applied"))
        elif late := agenda.lateness(pre_open.state.calendar, task, pre_open.day):
            notes.append(msg("late: due {rule_day}", rule_day=late.rule_day))
        own_word = fact.change if isinstance(fact, events.MemberChanged) else getattr(fact, "type", "")
        yield PendingFact(
            pre_open.day,
            task.position,
            _KINDS.get(task.step, own_word),
            fact.issue,
            fact.index_id,
            fact.action_id,
            fact.announced_on,
            summary(fact),
            joined("; ", notes) or None,
            problems.get(task.position),
        )
