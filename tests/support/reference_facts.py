"""What both references share: reading facts, rounding, the calendar, and the day on which a fact applies."""

import csv
import gzip
import math
from collections import defaultdict
from datetime import date, timedelta
from decimal import ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from pathlib import Path

import holidays

HOLIDAYS = holidays.financial_holidays("XJPX")
TRADING_HALT = date(2020, 10, 1)
DATE_COLUMNS = {"date", "announced", "applies", "ex_date", "base_date", "listed_on", "listing_date"}
DATE_COLUMNS |= {"when_issued_until"}
FACTORS = ("cap_ratio", "liquidity_factor", "transition_factor")
NUMBER_COLUMNS = {"listed_shares", "ffw", "trading_unit", "base_value", "value_fraction", *FACTORS}
NUMBER_COLUMNS |= {"price", "close", "quote", "shares", "ratio", "amount", "weight"}
SPLITS = ("split", "gratis_allotment")
RIGHTS = ("paid_in_allotment", "rights_offering")
EXITS = ("delisting", "delisting_designation")
PARENTS = {
    "topix": None,
    "topix-500": ("core30", "large70", "mid400"),
    "topix-core30": ("core30",),
    "topix-large70": ("large70",),
    "topix-mid400": ("mid400",),
    "topix-small": ("small",),
}
TOPIX_FAMILY = {
    parent + style: (sizes, style) for parent, sizes in PARENTS.items() for style in ("", "-value", "-growth")
}


def read_csv(folder, name):
    """The rows of NAME.csv or NAME.csv.gz as text; none if there is no such file."""
    for suffix, opener in ((".csv", open), (".csv.gz", gzip.open)):
        path = Path(folder) / (name + suffix)
        if path.exists():
            with opener(path, "rt", encoding="utf-8", newline="") as file:
                return list(csv.DictReader(file))
    return []


def read_facts(folder, kind):
    """Rows of dates, fractions and text, without their empty cells."""

    def parse(column, text):
        if column in DATE_COLUMNS:
            return date.fromisoformat(text)
        return Fraction(text) if column in NUMBER_COLUMNS else text

    return [{key: parse(key, text) for key, text in row.items() if text} for row in read_csv(folder, kind)]


def half_up(number, places):
    return Fraction(math.floor(number * 10**places + Fraction(1, 2)), 10**places)


def to_34_digits(number):
    return Context(34, ROUND_HALF_EVEN).divide(Decimal(number.numerator), Decimal(number.denominator))


def in_full(number):
    return format(Context(100).divide(Decimal(number.numerator), Decimal(number.denominator)), "f")


def two_decimals(number):
    return "{}.{:02}".format(*divmod(int(half_up(number, 2) * 100), 100))


def is_business_day(day):
    return day == TRADING_HALT or (day.weekday() < 5 and day not in HOLIDAYS)


def shift(day, count):
    """The `count`th business day after `day`, or before it if negative."""
    step = timedelta(1 if count > 0 else -1)
    for _ in range(abs(count)):
        day += step
        while not is_business_day(day):
            day += step
    return day


def on_or_after(day):
    return day if is_business_day(day) else shift(day, 1)


def first_of_month(day, months_later):
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


def last_business_day(day, months_later=0):
    return shift(first_of_month(day, months_later + 1), -1)


def month_end_for(day):
    second_last = shift(last_business_day(day), -1)
    return last_business_day(day, 1 if day >= second_last else 0)


def tax_rate(day):
    return Fraction("0.07" if day.year <= 2012 else "0.07147" if day.year == 2013 else "0.15315")


def rule_date(fact):
    day = fact["date"]
    match fact.get("type"):
        case "public_offering":
            return shift(day, 1)
        case "third_party_allotment":
            return shift(day, 7)
        case "warrant_exercise" | "preferred_conversion" | "treasury_cancellation":
            return last_business_day(day, 1)
        case "other_adjustment":
            return month_end_for(day)
        case "delisting_designation":
            return shift(on_or_after(day), 4)
        case "merger":
            return on_or_after(fact.get("absorbed_on", day))
        case "succession":
            return on_or_after(fact["listing_date"])
        case "new_listing":
            joins = last_business_day(day, 1)
            until = fact.get("when_issued_until", date.min)
            return last_business_day(until, 1) if joins <= until else joins
    return on_or_after(day)


def application_day(fact):
    """The day on which an action or a member's row applies: never before it was known."""
    day = on_or_after(fact["applies"]) if "applies" in fact else rule_date(fact)
    return max(day, shift(fact["announced"], 1)) if "announced" in fact else day


def signed_shares(action):
    return action.get("shares", 0) * (-1 if action["type"] == "treasury_cancellation" else 1)


def after_revisions(actions):
    """The actions that do apply. A revision that comes too late to replace one becomes a difference."""
    by_id = {action["id"]: action for action in actions}
    standing = dict(by_id)
    for revision in (action for action in actions if "revises" in action):
        original = by_id[revision["revises"]]
        if application_day(original) > revision["announced"]:
            del standing[original["id"]]
        else:
            standing[revision["id"]] = {
                "code": revision["code"],
                "type": "other_adjustment",
                "date": revision["announced"],
                "announced": revision["announced"],
                "shares": signed_shares(revision) - signed_shares(original),
                "counted_as_of": original["date"],
            }
    return list(standing.values())


def next_october(day):
    return last_business_day(date(day.year + 1, 10, 1))


def minor_adjustment_day(rulebook, actual):
    """None where the news came too late for the rule and the provider named no day."""
    if "applies" in actual:
        return max(on_or_after(actual["applies"]), shift(actual["announced"], 1))
    if rulebook != "jpx-nikkei-400-2016":
        return month_end_for(actual["announced"])
    seventh_or_before = shift(first_of_month(actual["ex_date"], 3).replace(day=8), -1)
    return seventh_or_before if actual["announced"] <= shift(seventh_or_before, -3) else None


def grouped(rows, key):
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups
