"""Guards on a dividend, on the day that an estimate or an actual amount is taken."""

import re
from datetime import date
from functools import lru_cache
from itertools import pairwise

from commands.writing.guards.alarms import Alarm
from commands.writing.guards.context import SAME_WEEK, GuardContext, SeenDividends, yen
from commands.writing.guards.evidence import NEARBY, theoretical
from ledger.events import DividendAnnounced
from ledger.limits import PRICE_SCALE
from ledger.numbers import text
from projections.engine.adjustments import dividend_notices
from projections.engine.adjustments.relisting import listed_since
from projections.engine.state.records import DividendRow, Task
from projections.queries import advice

_USUAL_PRICE_TO_DIVIDEND = 10  # at least
EXTRA, TOTAL = "extra", "total"
_INCLUDES = "incl|含む|込"
_MEANINGS = {
    EXTRA: re.compile(f"^(?!.*({_INCLUDES})).*(special|extra|bonus|commemorat|anniversary|特別|記念)"),
    TOTAL: re.compile(
        "total|(?<!semi)(?<!semi.)(?<!bi)annual|full.?year|^year(ly)?$|^sum$|合計|年間|通期|年計|^計$"
    ),
    "first quarter": re.compile("1q|q1|第1四半期"),
    "interim": re.compile("interim|half|2q|q2|中間|第2四半期"),
    "third quarter": re.compile("3q|q3|第3四半期"),
    "final": re.compile("final|year.?end|^fy$|4q|q4|期末"),
}


def is_ordinary(context: GuardContext, notice: DividendAnnounced) -> bool:
    """Whether it can skip the guards on terms and on size, as nearly every dividend can."""
    code = notice.code
    if (seen := context.dividends.get(code)) is None:
        pairs = pairwise(sorted(context.state.ex_dates_of(code)))
        crowded = {day for pair in pairs if (pair[1] - pair[0]).days <= NEARBY for day in pair}
        seen = context.dividends[code] = SeenDividends(crowded)
    last, seen.last = seen.last, notice
    if last and last.ex_date == notice.ex_date:
        has_one_term = last.term == notice.term
    elif notice.ex_date == context.today:
        has_one_term = True
    else:
        dividend = context.state.dividend(code, notice.ex_date)
        has_one_term = not dividend or dividend.rows[0].notice.term == notice.term
    return (
        has_one_term
        and notice.ex_date not in seen.crowded
        and not (notice.term and _meaning_of(notice.term) == TOTAL)
        and (notice.amount or 0)
        <= context.pre_open.prices.price(code) // (PRICE_SCALE * _USUAL_PRICE_TO_DIVIDEND)
    )


def dividend_recorded_twice(context: GuardContext, task: Task, notice: DividendAnnounced) -> Alarm | None:
    code, crowded = notice.code, context.dividends[notice.code].crowded
    if not context.is_member(code) or all(row.position != task.position for row in standing(context, notice)):
        return None
    for ex_date in sorted(
        day for day in {*crowded, notice.ex_date} if abs((day - notice.ex_date).days) <= NEARBY
    ):
        for other in reversed(standing(context, notice, ex_date)):
            if other.notice.announced < context.today and _may_be_one(context, notice, other.notice):
                mine = DividendRow(task.position, notice)
                return Alarm(
                    f"{context.name(code)}: {described(mine)} and {described(other)} look like one dividend "
                    "recorded twice, and both would count",
                    f"All the rows of a dividend need the same `ex_date` and "
                    f"`term`. If the first is the wrong one, {_take_back(context, mine)}; "
                    f"otherwise {_take_back(context, other)}",
                    code=code,
                    positions=(task.position, other.position),
                )
    return None


def _may_be_one(context: GuardContext, notice: DividendAnnounced, other: DividendAnnounced) -> bool:
    terms, apart = {notice.term, other.term}, abs((notice.ex_date - other.ex_date).days)
    if notice.amount == 0 or other.amount == 0:
        return False
    amounts = [float(each.amount) for each in (notice, other) if each.amount]
    alike = len(amounts) < 2 or min(amounts) >= 0.8 * max(amounts)
    meanings = meaning(notice), meaning(other)
    if len(terms) > 1 and (
        EXTRA in meanings or TOTAL in meanings or (all(meanings) and meanings[0] != meanings[1])
    ):
        return False
    if len(terms) == 1 or None in terms:  # On one ex-date, the later row takes the place of the earlier.
        return apart > 0 and (alike or None not in terms or apart <= SAME_WEEK)
    if not apart and not context.state.rules.dividend_terms_add_up:
        return False
    if all(meanings):
        return alike or apart <= SAME_WEEK
    return alike if apart or notice.kind != other.kind else notice.amount == other.amount


def meaning(notice: DividendAnnounced) -> str | None:
    """Our own name for its `term`, if we know one. Sources have different words for the same period."""
    return _meaning_of(notice.term or "")


def names_a_period(notice: DividendAnnounced) -> bool:
    """Whether its `term` is of one part of the year, as 期末合計 is."""
    periods = (words for name, words in _MEANINGS.items() if name not in (EXTRA, TOTAL))
    return any(words.search(notice.term or "") for words in periods)


@lru_cache(maxsize=256)
def _meaning_of(term: str) -> str | None:
    return next((name for name, words in _MEANINGS.items() if words.search(term)), None)


def extra_displaces_the_ordinary(
    context: GuardContext, task: Task, notice: DividendAnnounced
) -> Alarm | None:
    """Doubts a special dividend beside a row with no `term`, which stands for the whole dividend."""
    rows = standing(context, notice, before=context.today)
    whole = [row for row in rows if not row.notice.term and row.notice.amount]
    named = [row for row in rows if row.notice.term]
    if (
        not (whole and named and context.is_member(notice.code))
        or not context.state.rules.dividend_terms_add_up
    ):
        return None
    if any(meaning(row.notice) != EXTRA for row in named) or task.position != rows[-1].position:
        return None
    if rows[-1] is whole[-1] and (whole[-1].notice.amount or 0) >= (named[-1].notice.amount or 0):
        return None
    return Alarm(
        f"{context.name(notice.code)}: {described(whole[-1])} has no `term`, so it stands for the whole dividend, "
        f"and {described(named[-1])} would not add to it",
        f"If both are paid, {_take_back(context, whole[-1])} "
        "and record it again with a `term`, such as `ordinary`",
        code=notice.code,
        positions=(whole[-1].position, named[-1].position),
    )


def dividend_out_of_proportion(context: GuardContext, task: Task, notice: DividendAnnounced) -> Alarm | None:
    """Doubts a dividend of over a tenth of the price, unless the price falls by much of it."""
    if not notice.amount:
        return None
    code, amount = notice.code, float(notice.amount) * PRICE_SCALE
    if amount * _USUAL_PRICE_TO_DIVIDEND <= context.state.prices.price(code) or not context.is_member(code):
        return None
    ex_day = context.ex_day(notice)
    before = context.price_history.trade_before(code, ex_day)
    if not before or amount * _USUAL_PRICE_TO_DIVIDEND <= before[1]:
        return None
    rows = [
        row
        for row in standing(context, notice, before=context.today)
        if row.notice.term in (None, notice.term)
    ]
    if not rows or rows[-1].position != task.position:
        return None
    seen = "and no price from the ex-date on is there to bear it out"
    if after := context.price_history.trade_from(code, ex_day):
        price = context.price_history.session(ex_day).base_price(code, near=after[1]) or after[1]
        if price <= theoretical(before[1] - amount / 2, context.gone_ex(code, before[0], after[0])):
            return None
        seen = f"but the price went to {yen(after[1])}"
    elif context.pre_open.is_dry_run:
        seen = "which is unusual unless the price falls by as much"
    row = DividendRow(task.position, notice)
    return Alarm(
        f"{context.name(code)}: {described(row)} is {amount / before[1]:.0%} of the price of {yen(before[1])}, {seen}",
        f"An amount is in yen for one share. If it is wrong, {_take_back(context, row)} and record it again",
        code=code,
        positions=(task.position,),
    )


def standing(
    context: GuardContext, notice: DividendAnnounced, ex_date: date | None = None, before: date = date.max
) -> list[DividendRow]:
    """The rows of the notice's issue for an ex-date that have not been taken back, oldest first."""
    dividend = context.state.dividend(notice.code, ex_date or notice.ex_date)
    if not dividend or (ex_date or notice.ex_date) < listed_since(context.state, notice.code):
        return []
    return dividend_notices.standing_rows(context.state, dividend, before)


def described(row: DividendRow) -> str:
    notice = row.notice
    amount = f" of {text(notice.amount)} yen" if notice.amount is not None else ""
    what = " ".join(filter(None, (notice.term, "estimate" if notice.kind == "estimate" else "dividend")))
    return f"the {what}{amount} going ex on {notice.ex_date} (position {row.position})"


def _take_back(context: GuardContext, row: DividendRow) -> str:
    notice, calendar = row.notice, context.state.calendar
    due = calendar.on_or_after(notice.applies or notice.ex_date)
    if notice.kind == "actual" and notice.announced >= due:
        due = calendar.month_end_for(notice.announced)
    return advice.take_back(context.state, row.position, notice, due)
