"""The day on which the guidebooks apply each kind of fact, before any lateness is allowed for."""

from collections.abc import Callable
from datetime import date
from functools import lru_cache

from ledger.events import ActionAnnounced, ActionType
from projections.rules.calendar import Calendar, first_of_month

SPLITS: frozenset[ActionType] = frozenset({"split", "gratis_allotment"})
RIGHTS: frozenset[ActionType] = frozenset({"paid_in_allotment", "rights_offering"})
EX_RIGHTS: frozenset[ActionType] = SPLITS | RIGHTS | {"spin_off"}
DEPARTURES: frozenset[ActionType] = frozenset({"delisting", "delisting_designation", "succession"})
SHARE_CHANGES: frozenset[ActionType] = frozenset(
    {
        "public_offering",
        "third_party_allotment",
        "warrant_exercise",
        "preferred_conversion",
        "treasury_cancellation",
        "merger",
        "government_sale",
        "company_split",
        "other_adjustment",
    }
)


def _end_of_next_month(calendar: Calendar, day: date) -> date:
    return calendar.last_of_month(day.year, day.month + 1)


_RULE_DAYS: dict[ActionType, Callable[[Calendar, date], date]] = {
    "public_offering": lambda calendar, paid: calendar.next(paid),
    "third_party_allotment": lambda calendar, paid: calendar.after(paid, 7),  # 2 days to list, then 5
    "warrant_exercise": _end_of_next_month,
    "preferred_conversion": _end_of_next_month,
    "treasury_cancellation": _end_of_next_month,
    "other_adjustment": lambda calendar, noticed: calendar.month_end_for(noticed),  # Our ruling
    "delisting_designation": lambda calendar, day: calendar.after(calendar.on_or_after(day), 4),
    "new_listing": _end_of_next_month,
}


def action_day(calendar: Calendar, action: ActionAnnounced) -> date:
    """The rule date of an action (Style 2020 III.1(1) and (2); JPX IV.1(1) and (2); Mothers III.1).

    For a merger it holds unless the absorbed issue is delisted from an index. `applies` is our ruling.
    """
    if action.applies:
        return calendar.on_or_after(action.applies)
    if action.type == "succession" and action.listing_date:
        return calendar.on_or_after(action.listing_date)
    rule = _RULE_DAYS.get(action.type)
    day = rule(calendar, action.date) if rule else calendar.on_or_after(action.date)
    if action.when_issued_until and day <= action.when_issued_until:
        return _end_of_next_month(calendar, action.when_issued_until)
    return day


@lru_cache(maxsize=8192)
def third_month_day(calendar: Calendar, ex_date: date) -> date:
    """The 7th of the third month after the ex-date's, or the business day before (JPX IV.2(2)b)."""
    return calendar.on_or_before(first_of_month(ex_date.year, ex_date.month + 3).replace(day=7))


@lru_cache(maxsize=8192)
def third_month_cutoff(calendar: Calendar, ex_date: date) -> date:
    """The last day on which an actual dividend may be announced for that adjustment (JPX IV.2(2)b)."""
    return calendar.before(third_month_day(calendar, ex_date), 3)


def next_october_end(calendar: Calendar, transferred: date) -> date:
    """The day on which an issue that changed market leaves Mothers Core (Mothers II.4(1))."""
    return calendar.last_of_month(transferred.year + 1, 10)


def instalment_day(calendar: Calendar, previous: date) -> date:
    """The day of a large listing's next instalment (Style 2020 III.1(1), first note)."""
    return calendar.last_of_month(previous.year, previous.month + 2)


FADE_STEPS = 8


def fade_days(calendar: Calendar, first: date, steps: int | None) -> list[date]:
    """The days of a fade's steps: its date, then the last business day of every third month. Our ruling."""
    later = (calendar.last_of_month(first.year, first.month + 3 * n) for n in range(1, steps or FADE_STEPS))
    return [calendar.on_or_after(first), *later]


T_PLUS_2_FROM = date(2019, 7, 16)  # Trades before this day settled on the third business day.


def ex_date_for(calendar: Calendar, record_date: date) -> date:
    """The first business day whose trades settle after the record date."""
    last_settlement = calendar.on_or_before(record_date)
    ex_date = calendar.before(last_settlement)
    if calendar.before(ex_date) >= T_PLUS_2_FROM:
        return ex_date
    return min(calendar.before(last_settlement, 2), T_PLUS_2_FROM)
