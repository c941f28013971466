"""Guards that hold a dividend's amount against the issue's splits and spin-offs, and against its own parts."""

import re
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from commands.writing.guards.alarms import Alarm, dividend_row
from commands.writing.guards.context import GuardContext
from commands.writing.guards.dividends import EXTRA, TOTAL, described, meaning, names_a_period, standing
from commands.writing.guards.evidence import NEARBY, distance, share_factor, theoretical
from ledger.events import ActionAnnounced, DividendAnnounced
from ledger.limits import PRICE_SCALE
from ledger.numbers import text
from projections.engine.adjustments.dividend_notices import rows_by_term
from projections.engine.state.records import DividendRow, Step, Task
from projections.rules import timing
from projections.rules.arithmetic import as_price, nearest

_TELLING = 0.02  # of the price: a smaller difference drowns in a day's move
_WITHIN_THE_YEAR = 330  # days
_YEARLY_WORDS = ("annual", "year", "年", "通期")
_IN_KIND = re.compile("in.?kind|specie|spin|現物|スピン|株式分配")


def may_involve_an_action(context: GuardContext, notice: DividendAnnounced) -> bool:
    """Whether the issue has an action that is not long past. If not, the next three guards have nothing to say."""
    actions = context.ex_rights(notice.code)
    if not actions:
        return False
    since = min(notice.announced, notice.ex_date)
    return any((since - action.date).days <= NEARBY for action in actions)


def forecast_from_before_a_split(
    context: GuardContext, task: Task, notice: DividendAnnounced
) -> Alarm | None:
    """Doubts an amount that was announced before a split was, and would be paid on the shares after it."""
    ex_day = context.ex_day(notice)
    splits = [
        split
        for split in _splits(context, notice.code)
        if notice.announced < context.ex_day(split) < ex_day
        and notice.announced < _first_announced(context, split)
    ]
    if not splits or not _counts(context, task, notice) or (factor := share_factor(splits)) == 1:
        return None
    right = _scaled(notice, 1 / factor)
    if _price_bears_out(context, notice, right):
        return None
    if (last := _a_year_before(context, notice)) and _is_divided(notice, last.notice, factor, 0.02):
        return None  # It is last year's amount, converted already.
    split, row = splits[-1], DividendRow(task.position, notice)
    known = min(max(_first_announced(context, each) for each in splits), context.ex_day(split))
    cause = f"{described(row)} dates from before {context.described(split)} was announced"
    alarm = _alarm(context, cause, [row], splits, replace(notice, amount=right, announced=known))
    return alarm.adding("If the amount stands, record it again with the `announced` of the split or later")


def restated_for_a_split(context: GuardContext, task: Task, notice: DividendAnnounced) -> Alarm | None:
    """Doubts an amount that is an earlier one divided by a split, although it is paid on the shares before that."""
    ex_day = context.ex_day(notice)
    splits = [split for split in _splits(context, notice.code) if context.ex_day(split) >= ex_day]
    if not splits:
        return None
    earlier = [row for row in _of_its_term(context, notice)[:-1] if row.notice.amount]
    if all(row.notice.amount == notice.amount for row in earlier) and (earlier or notice.kind != "actual"):
        return None  # As nearly always, it has no other amount to be compared with.
    # Since the split was announced, a vendor may have sent the restated amount more than once.
    known = min(_first_announced(context, split) for split in splits)
    while len(earlier) > 1 and earlier[-1].notice.amount == notice.amount:
        if earlier[-1].notice.announced < known or _is_put_back(earlier, notice):
            break
        earlier.pop()
    slack = 1 if known <= notice.announced else 0.25
    if not earlier and notice.kind == "actual" and (last := _a_year_before(context, notice)):
        earlier, slack = [last], 0.02
        splits = [s for s in splits if (s.date - notice.ex_date).days < _WITHIN_THE_YEAR // 2]
    for count in range(len(splits) if earlier else 0, 0, -1):
        factor, before = share_factor(splits[:count]), earlier[-1]
        if _is_divided(notice, before.notice, factor, slack) and not _is_put_back(earlier, notice):
            if not _counts(context, task, notice):
                return None
            right, row = _scaled(notice, factor), DividendRow(task.position, notice)
            if (was := before.notice.amount) and abs(Fraction(right - was)) < factor / 100:
                right = was  # The vendor rounded to the sen.
            if _price_bears_out(context, notice, right):
                return None
            cause = (
                f"{described(row)} looks restated for {context.described(splits[count - 1])}, beside "
                f"{described(before)}, but a dividend is paid on the shares held before its ex-date"
            )
            return _alarm(context, cause, [row, before], splits[:count], replace(notice, amount=right))
    return None


def _is_put_back(earlier: list[DividendRow], notice: DividendAnnounced) -> bool:
    """Whether it corrects a row of its own day, as a suggested row does."""
    last = earlier[-1].notice
    return (last.announced, last.kind) == (notice.announced, notice.kind)


def repeats_a_spin_off(context: GuardContext, task: Task, notice: DividendAnnounced) -> Alarm | None:
    """Doubts a dividend in kind that is on record as a spin-off too, alone or added to the cash."""
    for action in context.ex_rights_near(notice.code, notice.ex_date, NEARBY):
        if action.type != "spin_off" or not action.price or not _counts(context, task, notice):
            continue
        amount, together = notice.amount or Decimal(0), context.ex_day(action) == context.ex_day(notice)
        is_alike = distance(_units(amount), _units(action.price)) < (0.2 if together else 0.02)
        if together and not is_alike:
            cash = [row.notice.amount for row in _of_its_term(context, notice)[:-1]]
            is_alike = amount - action.price in cash or bool(_IN_KIND.search(notice.term or ""))
        if not (is_alike or (together and amount > action.price)):
            continue
        has_cash = 20 * amount > 21 * action.price and not _IN_KIND.search(notice.term or "")
        right = amount - action.price if has_cash else Decimal(0)
        shown = _price_bears_out(context, notice, right)
        if shown or (shown is None and not is_alike):
            continue
        row = DividendRow(task.position, notice)
        cause = f"{described(row)} looks like the value handed out by {context.described(action)}, and both would count"
        return _alarm(context, cause, [row], [action], replace(notice, amount=right))
    return None


def total_beside_its_parts(context: GuardContext, task: Task, notice: DividendAnnounced) -> Alarm | None:
    """Doubts a total, of one ex-date or of the year, that would be paid as well as its parts."""
    rows = _with_amounts(context, notice)
    latest = {row.notice.term: row for row in rows}
    total = next((r for r in latest.values() if meaning(r.notice) == TOTAL and r.notice.amount), None)
    total = total or _sum_of_the_others(list(latest.values()))
    if not total or not context.is_member(notice.code):
        return None
    beside = [
        row
        for row in latest.values()
        if row is not total and meaning(row.notice) != TOTAL and row.notice.amount
    ]
    parts, amount = beside + _earlier_in_the_year(context, total.notice), total.notice.amount or Decimal(0)
    # Once the ex-date is past, only an actual amount changes what was taken.
    mended = total.notice
    if task.step != Step.ESTIMATE:
        mended = replace(mended, kind="actual", announced=max(notice.announced, mended.announced))
    adds_up = context.state.rules.dividend_terms_add_up and rows_by_term(rows)
    if any(meaning(row.notice) != EXTRA for row in beside) or (beside and _sum(beside) == amount):
        if adds_up:
            right = [replace(mended, amount=Decimal(0))]
        else:  # The latest row stands for the whole dividend.
            paid, due = rows[-1].notice.amount or Decimal(0), _sum(beside)
            if rows[-1] is not total or paid == due or (len(parts) == 1 and 2 * paid < 3 * due):
                return None
            right = [replace(mended, amount=due)]
    else:
        is_yearly = any(word in (total.notice.term or "") for word in _YEARLY_WORDS)
        if is_yearly and len(parts) == len(beside):
            return None  # A company that pays once a year may add a special dividend.
        rest = amount - sum(_for_a_share_held_before(context, row.notice, notice.ex_date) for row in parts)
        if not parts or rest < 0 or (not beside and 3 * rest < amount):
            return None
        rest += 0 if adds_up else _sum(beside)
        if rest == amount or _price_bears_out(context, total.notice, rest):
            return None
        final = replace(mended, amount=rest, term="final", reference=None, replaces=None)
        right = [replace(mended, amount=Decimal(0)), final]
    cause = (
        f"{described(total)} looks like a total that includes {described(parts[0])}, which would count twice"
    )
    return _alarm(context, cause, [total, *parts], [], *right)


def _sum_of_the_others(rows: list[DividendRow]) -> DividendRow | None:
    """A row under a term that we do not know, whose amount is that of two or more others together."""
    rows = [row for row in rows if row.notice.amount and row.notice.term]
    unknown = (row for row in rows if len(rows) > 2 and not meaning(row.notice))
    largest = max(unknown, key=lambda row: _sum([row]), default=None)
    if not largest or 2 * _sum([largest]) != _sum(rows):
        return None
    return largest if any(meaning(row.notice) != EXTRA for row in rows if row is not largest) else None


def _earlier_in_the_year(context: GuardContext, total: DividendAnnounced) -> list[DividendRow]:
    """The latest row of each dividend that a year's total would include, back to the end of the year before."""
    if names_a_period(total):
        return []
    parts: list[DividendRow] = []
    for ex_date in sorted(context.state.ex_dates_of(total.code), reverse=True):
        apart = (total.ex_date - ex_date).days
        if apart and -NEARBY <= apart <= _WITHIN_THE_YEAR:
            rows = standing(context, total, ex_date, context.today)
            if apart > NEARBY and any(meaning(row.notice) in (TOTAL, "final") for row in rows):
                break
            latest = {row.notice.term: row for row in rows if row.notice.amount is not None}
            parts += [r for r in latest.values() if r.notice.amount and meaning(r.notice) != TOTAL]
    return parts


def _sum(rows: list[DividendRow]) -> Decimal:
    return sum((_scaled(row.notice, Fraction(1)) for row in rows), Decimal(0))


def _for_a_share_held_before(context: GuardContext, notice: DividendAnnounced, ex_date: date) -> Decimal:
    """The amount in yen for one share as it stands before a later ex-date."""
    splits = [split for split in _splits(context, notice.code) if notice.ex_date <= split.date < ex_date]
    return _scaled(notice, 1 / share_factor(splits))


def _alarm(
    context: GuardContext,
    cause: str,
    rows: list[DividendRow],
    actions: list[ActionAnnounced],
    *right: DividendAnnounced,
) -> Alarm:
    code = right[0].code
    lines = ", ".join(
        f"`{code},{n.ex_date},{n.announced},{n.kind},{text(n.amount or Decimal(0))},{n.term or ''}`"
        for n in right
    )
    return Alarm(
        f"{context.name(code)}: {cause}",
        f"If so, {text(right[-1].amount or Decimal(0))} yen is right, so record a file of "
        f"`code,ex_date,announced,kind,amount,term` with {lines}",
        suggestions=tuple(dividend_row(notice, cause) for notice in right),
        code=code,
        positions=(*(row.position for row in rows), *context.positions(*actions)),
    )


def _counts(context: GuardContext, task: Task, notice: DividendAnnounced) -> bool:
    """Whether the row's amount is the one that a constituent pays today."""
    rows = _of_its_term(context, notice) if notice.amount and context.is_member(notice.code) else []
    if not rows or rows[-1].position != task.position:
        return False
    # Beside a later row under another word for its term, it is doubted as recorded twice.
    alike = [
        r for r in standing(context, notice, before=context.today) if meaning(r.notice) == meaning(notice)
    ]
    return meaning(notice) in (None, EXTRA) or alike[-1].notice.term == notice.term


def _with_amounts(context: GuardContext, notice: DividendAnnounced) -> list[DividendRow]:
    """The rows of the notice's ex-date that are known by today, and give an amount."""
    return [row for row in standing(context, notice, before=context.today) if row.notice.amount is not None]


def _of_its_term(context: GuardContext, notice: DividendAnnounced) -> list[DividendRow]:
    rows = _with_amounts(context, notice)
    if context.state.rules.dividend_terms_add_up and notice.term and rows_by_term(rows):
        return [row for row in rows if row.notice.term in (None, notice.term)]
    return rows


def _a_year_before(context: GuardContext, notice: DividendAnnounced) -> DividendRow | None:
    for ex_date in context.state.ex_dates_of(notice.code):
        if abs((notice.ex_date - ex_date).days - 365) < 20:
            for row in reversed(standing(context, notice, ex_date)):
                if row.notice.amount and row.notice.term == notice.term:
                    return row
    return None


def _price_bears_out(context: GuardContext, notice: DividendAnnounced, otherwise: Decimal) -> bool | None:
    """Whether the fall over the ex-date fits the amount or the other one. None unless one fits much better."""
    code, ex_day, history = notice.code, context.ex_day(notice), context.price_history
    before, after = history.trade_before(code, ex_day), history.trade_from(code, ex_day)
    amount, other = _units(notice.amount or Decimal(0)), _units(otherwise)
    if not before or not after or abs(amount - other) < _TELLING * before[1]:
        return None
    actions = context.gone_ex(code, before[0], after[0])
    misses = [abs(after[1] - theoretical(before[1] - each, actions)) for each in (amount, other)]
    return misses[0] < misses[1] if 3 * min(misses) < max(misses) else None


def _is_divided(
    notice: DividendAnnounced, earlier: DividendAnnounced, factor: Fraction, slack: float
) -> bool:
    """Whether the amount is about the earlier one over `factor`. A small split must fit closely."""
    amount, was = _units(notice.amount or Decimal(0)), _units(earlier.amount or Decimal(0))
    ratio = float(factor)
    effect = distance(was, was / ratio)
    return distance(amount * ratio, was) < min(slack, effect / (3 if effect > 0.6 else 10))


def _splits(context: GuardContext, code: str) -> list[ActionAnnounced]:
    return sorted((a for a in context.ex_rights(code) if a.type in timing.SPLITS), key=lambda a: a.date)


def _first_announced(context: GuardContext, split: ActionAnnounced) -> date:
    return (context.state.original_record(split.id).action if split.revises else split).announced


def _scaled(notice: DividendAnnounced, factor: Fraction) -> Decimal:
    return as_price(nearest(Fraction(notice.amount or 0) * PRICE_SCALE * factor))


def _units(amount: Decimal) -> float:
    return float(amount) * PRICE_SCALE
