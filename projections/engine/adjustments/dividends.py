"""Dividends in two stages: the estimate on the ex-date, then minor adjustments to the actual amount."""

from datetime import date
from fractions import Fraction

from ledger.events import DividendAnnounced, MinorAdjustmentRule, RulebookChanged
from ledger.messages import msg
from ledger.numbers import text
from projections.engine.adjustments.dividend_notices import order_of, rows_by_term, standing_rows
from projections.engine.adjustments.relisting import listed_since
from projections.engine.state import agenda, fact_index
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import (
    Dividend,
    DividendRow,
    Holding,
    Payout,
    PayoutCause,
    Step,
    Task,
)
from projections.engine.state.state import State
from projections.rules import timing
from projections.rules.arithmetic import as_price, nearest, scaled_price
from projections.rules.calendar import DAY
from projections.rules.views import IndexShares

RULES: tuple[MinorAdjustmentRule, ...] = ("month-end", "third-month")


def queue_notice(state: State, position: int, notice: DividendAnnounced) -> None:
    state.file_dividend(DividendRow(position, notice))
    for step in steps_of(state, notice):
        agenda.queue(state, Task(step, position, notice, state.core.last_closed))


def counts_as_an_estimate(state: State, notice: DividendAnnounced) -> bool:
    """Whether a notice belongs to the first stage, as any does that is known before the ex-date."""
    return notice.kind == "estimate" or notice.announced < state.calendar.on_or_after(notice.ex_date)


def steps_of(state: State, notice: DividendAnnounced) -> list[int]:
    if (first_day := state.core.first_day) and notice.ex_date <= first_day:
        return []  # No index held it. It can still serve as a previous period's amount.
    return [Step.ESTIMATE] if counts_as_an_estimate(state, notice) else minor_steps(state, notice)


def minor_steps(state: State, notice: DividendAnnounced) -> list[int]:
    """A notice's minor adjustment under each timing rule for which it is in time."""
    return [step for rule in state.core.minor_adjustment_rules if (step := _minor_step(state, notice, rule))]


def adopt_rule(state: State, rule: MinorAdjustmentRule) -> None:
    """Notes that an index will be under a timing rule. If it is the first, the open dividends are queued for it."""
    if rule in state.core.minor_adjustment_rules:
        return
    state.core.minor_adjustment_rules.append(rule)
    for ex_date, dividend in state.dividends_from(state.core.last_closed or date.min):
        if state.is_closed(state.calendar.on_or_after(ex_date)):
            continue
        for row in dividend.rows:
            if not counts_as_an_estimate(state, row.notice) and (
                step := _minor_step(state, row.notice, rule)
            ):
                agenda.queue(state, Task(step, row.position, row.notice, state.core.last_closed))


def _minor_step(state: State, notice: DividendAnnounced, rule: MinorAdjustmentRule) -> int | None:
    if rule == "month-end":
        return Step.MONTH_END_MINOR
    return None if misses_third_month(state, notice) else Step.THIRD_MONTH_MINOR


def rules_in_use(state: State) -> set[MinorAdjustmentRule]:
    """The timing rules that some index follows or will follow. Tasks are also queued for those of withdrawn rows."""
    editions = {name for index in state.core.indices.values() for _, name in index.editions}
    editions.update(row.rulebook for _, row in fact_index.everything(state, RulebookChanged))
    return {state.core.rulebooks[name].minor_adjustment for name in editions}


def idle_steps(state: State) -> set[int]:
    """The minor adjustments that no index will make."""
    in_use = rules_in_use(state)
    return {Step.MONTH_END_MINOR + number for number, rule in enumerate(RULES) if rule not in in_use}


def misses_third_month(state: State, notice: DividendAnnounced) -> bool:
    """Whether an actual amount came too late for the third month's adjustment (JPX IV.2(2)b)."""
    ex_day = state.calendar.on_or_after(notice.ex_date)
    return not notice.applies and notice.announced > timing.third_month_cutoff(state.calendar, ex_day)


def take_estimate(pre_open: PreOpen, task: Task, notice: DividendAnnounced) -> None:
    """Takes the estimate on the ex-date (Style 2020 III.2(2)A; JPX IV.2(2)a; Mothers III.2(2)A)."""
    for dividend, row in _dividends_of(pre_open, task, notice):
        _take_estimate(pre_open, task, dividend, row)


def settle(pre_open: PreOpen, task: Task, notice: DividendAnnounced) -> None:
    """Makes a minor adjustment, for the indices under the task's timing rule.

    At a month's end: Style 2020 III.2(2)B and Mothers III.2(2)B. In the third month: JPX IV.2(2)b.
    """
    if pre_open.is_dry_run and _amount(notice) < pre_open.prices.price(notice.code):
        return  # What it adds is smaller still, so nothing can go wrong.
    for dividend, row in _dividends_of(pre_open, task, notice):
        _settle(pre_open, task, dividend, row)


def _dividends_of(
    pre_open: PreOpen, task: Task, notice: DividendAnnounced
) -> list[tuple[Dividend, DividendAnnounced]]:
    """The dividends that a notice speaks of, one for each term, each with the notice as it counts there."""
    dividend = pre_open.state.dividend(notice.code, notice.ex_date)
    assert dividend is not None
    if pre_open.rules.dividend_terms_add_up and (parts := _separated(dividend, task.position)):
        return [(part, row.notice) for part, row in parts]
    return [(dividend, notice)]


def _take_estimate(pre_open: PreOpen, task: Task, dividend: Dividend, notice: DividendAnnounced) -> None:
    """Takes one dividend's estimate when its first row comes due. Our ruling: a late row takes what it changes."""
    state = pre_open.state
    ex_day = state.calendar.on_or_after(notice.ex_date)
    rows = standing_rows(state, dividend, ex_day)
    if not rows and dividend.taken is None and notice.announced >= ex_day:
        rows = standing_rows(state, dividend, pre_open.day)  # The dividend itself is late news.
    elif notice.announced >= ex_day:
        cause = msg(
            "the dividend of {code} went ex on {ex_day} on an earlier amount, so this estimate is not taken",
            code=notice.code,
            ex_day=ex_day,
        )
        raise CannotApplyError(cause, "only an `actual` changes it now", "lapsed")
    if rows and rows[-1].notice.applies and rows[-1].notice.applies > pre_open.day:
        return
    if latest := _latest_with_an_amount(rows):
        position, amount = latest.position, _amount(latest.notice)
    elif rows:
        position, amount = rows[-1].position, _previous_period(pre_open, task, rows, ex_day)
    else:
        position, amount = task.position, 0
    taken, settled_by = dividend.taken or [0, 0], dividend.settled_by
    if settled_by is None:
        pay(pre_open, "dividend", position, notice.code, ex_day, amount - taken[0], None)
        dividend.taken, dividend.term = [amount, amount], _term([latest] if latest else rows)
        return
    for number, rule in enumerate(RULES):
        if not settled_by[number]:
            pay(pre_open, "dividend", position, notice.code, ex_day, amount - taken[number], rule)
            taken[number] = amount


def _settle(pre_open: PreOpen, task: Task, dividend: Dividend, notice: DividendAnnounced) -> None:
    position, target = task.position, _amount(notice)
    state, number = pre_open.state, task.step - Step.MONTH_END_MINOR
    if dividend.settled_by and dividend.settled_by[number]:
        last = next((row for row in dividend.rows if row.position == dividend.settled_by[number]), None)
        if last and order_of(last) > order_of(DividendRow(position, notice)):
            return
    if notice.kind == "deleted":
        remaining = _latest_with_an_amount(standing_rows(state, dividend, notice.announced + DAY))
        target = _amount(remaining.notice) if remaining else 0
    taken = dividend.taken or [0, 0]
    ex_day = state.calendar.on_or_after(notice.ex_date)
    pay(pre_open, "minor_adjustment", position, notice.code, ex_day, target - taken[number], RULES[number])
    dividend.taken, dividend.settled_by = taken, dividend.settled_by or [0, 0]
    taken[number], dividend.settled_by[number] = target, position
    dividend.term = notice.term or dividend.term


def _amount(notice: DividendAnnounced) -> int:
    return scaled_price(notice.amount) if notice.amount else 0


def _latest_with_an_amount(rows: list[DividendRow]) -> DividendRow | None:
    for row in reversed(rows):
        if row.notice.amount is not None:
            return row
    return None


def _previous_period(pre_open: PreOpen, task: Task, rows: list[DividendRow], ex_day: date) -> int:
    """The estimate where no amount is announced (Style 2020 III.2(2)A).

    Our ruling: the latest earlier dividend of the same term, converted over splits, or else 0.
    """
    state, notice = pre_open.state, rows[0].notice
    listed = listed_since(state, notice.code)
    for ex_date in sorted(state.ex_dates_of(notice.code), reverse=True):
        is_earlier = ex_date < notice.ex_date and not ex_date < listed <= notice.ex_date
        earlier = state.dividend(notice.code, ex_date) if is_earlier else None
        if earlier and pre_open.rules.dividend_terms_add_up and (by_term := rows_by_term(earlier.rows)):
            earlier = Dividend(by_term.get(_term(rows) or "", []))
        known = standing_rows(state, earlier, ex_day) if earlier else []
        if (latest := _latest_with_an_amount(known)) and _term(known) == _term(rows):
            # A dividend is per share held before its ex-date, so a split on that date counts.
            splits = state.split_factor(notice.code, ex_date - DAY, ex_day - DAY)
            return nearest(Fraction(_amount(latest.notice)) / splits)
    if _holdings(pre_open, notice.code, ex_day)[0]:
        pre_open.warn(
            task.position,
            f"the dividend of {notice.code} going ex on {ex_day} has no amount and no previous period, "
            "so its estimate is 0",
            "record an estimate; otherwise the actual amount comes in as a minor adjustment",
        )
    return 0


def _term(rows: list[DividendRow]) -> str | None:
    return next((row.notice.term for row in rows if row.notice.term), None)


def pay(
    pre_open: PreOpen,
    cause: PayoutCause,
    position: int,
    code: str,
    ex_day: date,
    per_share: int,
    rule: MinorAdjustmentRule | None,
) -> None:
    """Pays an amount on the index shares of the day before the ex-date (Style 2020 III.2(2)A and B).

    It raises before it has paid anything.
    """
    if not per_share:
        return
    doubtful = per_share >= pre_open.prices.price(code)
    if not (pre_open.with_figures or doubtful):
        return
    before, after = _holdings(pre_open, code, ex_day)
    payouts = []
    for list_id, holding in before.items():
        if list_id in after and holding.factors.included:
            indices = _entitled(
                pre_open, list_id, holding.index_shares, after[list_id].index_shares, ex_day, rule
            )
            if indices:
                payouts.append(
                    Payout(cause, position, code, ex_day, holding.index_shares, per_share, indices)
                )
    if payouts and doubtful:
        _require_below_price(pre_open, code, ex_day, per_share)
    pre_open.payouts += payouts


def _require_below_price(pre_open: PreOpen, code: str, ex_day: date, per_share: int) -> None:
    state = pre_open.state
    price = state.prices.price(code) * state.split_factor(code, ex_day - DAY, pre_open.day)
    if ex_day == pre_open.day and code in pre_open.repriced:
        price = pre_open.repriced[code][0]
    is_gone = pre_open.issues[code].delisted or ex_day < listed_since(state, code)
    if 0 < price <= per_share and not is_gone:
        raise CannotApplyError(
            f"a dividend of {text(as_price(per_share))} a share on {code} is not below "
            f"its price of {text(as_price(int(price)))}",
            "record the right amount, or take the row back with `withdraw`",
        )


def _holdings(pre_open: PreOpen, code: str, ex_day: date) -> tuple[dict[str, Holding], dict[str, Holding]]:
    """An issue's holdings on the business day before an ex-date, and on it."""
    issue = pre_open.issues.get(code)
    if ex_day == pre_open.day and code not in pre_open.changed:
        return (issue.holdings, issue.holdings) if issue else ({}, {})
    before = None
    for changed_on, until_then in pre_open.state.holdings_changes(code, ex_day, pre_open.day):
        if changed_on > ex_day:
            return until_then if before is None else before, until_then
        before = until_then
    now = issue.holdings if issue else {}
    return now if before is None else before, now


def _entitled(
    pre_open: PreOpen,
    list_id: str,
    before: IndexShares,
    after: IndexShares,
    ex_day: date,
    rule: MinorAdjustmentRule | None,
) -> tuple[str, ...]:
    """The indices that are paid.

    Our ruling: those that held the issue both before and on the ex-date. With `rule`, only those that were under it
    on the ex-date.
    """
    state, key = pre_open.state, (list_id, ex_day, rule)
    if (entitled := pre_open.entitlements.get(key)) is None:
        entitled = pre_open.entitlements[key] = {
            name
            for name, index in state.indices_of(list_id).items()
            if index.running
            and index.first_day
            and index.first_day < ex_day
            and (rule is None or state.core.rulebooks[index.edition_on(ex_day)].minor_adjustment == rule)
        }
    holding = state.views.holding(list_id, before, after)
    return holding if entitled.issuperset(holding) else tuple(name for name in holding if name in entitled)


def _separated(dividend: Dividend, position: int) -> list[tuple[Dividend, DividendRow]] | None:
    """The dividend of each term that the row at `position` speaks of, with that row as it counts there."""
    by_term = rows_by_term(dividend.rows)
    if by_term is None:
        return None
    if dividend.by_term is None:  # What has been taken so far was for one term.
        taken_for = dividend.term if dividend.term in by_term else next(iter(by_term))
        dividend.by_term = {taken_for: Dividend([], dividend.taken, dividend.settled_by)}
    found = []
    for term, rows in by_term.items():
        part = dividend.by_term.setdefault(term, Dividend([]))
        part.rows = rows
        found += [(part, row) for row in rows if row.position == position]
    return found
