"""The three periodic reviews again, as plainly as possible, in fractions. It imports nothing from the product.

`rows` maps a file kind to its rows of dates, numbers and text, without their empty cells.
It follows calculation 2. Left out: several predecessors of one successor, metrics old enough to lapse,
and actions that `Listing` does not name.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.support.reference import (
    EXITS,
    FACTORS,
    application_day,
    grouped,
    half_up,
    last_business_day,
    on_or_after,
    shift,
)

MOVES = ("section_transfer", "new_listing")
CAP = Fraction(15, 1000)
BARRING_FLAGS = {"going_concern", "internal_control", "on_alert", "sanctioned", "to_be_delisted"}
BARRING_FLAGS |= {"foreign_primary", "not_common"}


@dataclass(frozen=True)
class Dates:
    base: date
    announced: date
    applies: date


class Verdict(NamedTuple):
    decision: str
    rank: int | None = None
    score: Fraction | None = None
    cap_ratio: Fraction | None = None
    value_fraction: Fraction | None = None


def dates(year, month):
    """Of the review that applies in `month`."""
    first = date(year, month, 1)
    return Dates(last_business_day(first, -2), shift(shift(first, -1), 5), last_business_day(first))


class Listing:
    """One issue as a review sees it: figures at the base date, news up to the announcement."""

    def __init__(self, security, facts, when, rulebook):
        self.opened, self.rulebook = security["date"], rulebook
        self.main_body, self.excused = None, False  # of a technical listing
        self.listed_on, self.market = security.get("listed_on"), security.get("market")
        self.shares, self.ffw, self.price = security["listed_shares"], security["ffw"], None
        self.actions = sorted(facts["actions"], key=lambda row: row["date"])
        self.members = sorted(facts["members"], key=application_day)
        self.news = [row for row in self.actions if row["announced"] < when.announced]

        traded = date.min
        for row in sorted(facts["prices"], key=lambda row: row["date"]):
            if row["date"] <= when.base:
                traded, self.price = row["date"], row.get("quote", row.get("close"))
        for row in self.actions:
            if row["type"] in MOVES:
                self.market = (
                    row.get("market", "first") if on_or_after(row["date"]) <= when.base else self.market
                )
            elif application_day(row) > when.base:
                continue
            elif row["type"] == "split":
                self.shares = math.floor(self.shares * row["ratio"])
                if application_day(row) > traded:
                    self.price = half_up(Fraction(self.price) / row["ratio"], 4)
            elif row["type"] == "public_offering":
                self.shares += row["shares"]
            elif row["type"] == "ffw_change":
                self.ffw = row["ffw"]

        self.metrics = {}
        for row in sorted(facts["metrics"], key=lambda row: row["date"]):
            if row["date"] <= when.base:
                self.metrics |= row
            elif row["date"] <= shift(date(when.base.year, 6, 30), 10) and "qualitative_points" in row:
                self.metrics["qualitative_points"] = row["qualitative_points"]
        self.flags = set(self.metrics.get("flags", "none").split(";"))

        # Of one year's reports the consolidated wins, and then the latest.
        known = [row for row in facts["financials"] if row["announced"] < when.announced]
        known.sort(key=lambda row: (row["fiscal_year_end"], row["consolidated"], row["announced"]))
        self.reports = list({row["fiscal_year_end"]: row for row in known}.values())

    def has_news(self, *types):
        return any(row["type"] in types for row in self.news)

    def news_of(self, kind):
        return next((row for row in self.news if row["type"] == kind), None)

    def membership(self, index, day, actions=None):
        """Its size and factors at that day's close, with no review applied. None if it is not a member."""
        member = None
        for row in sorted(self.members, key=application_day):
            if row["index"] == index and application_day(row) <= day:
                member = None if row["change"] == "remove" else (member or {}) | row
        return member if day < self.leaving_day(index, actions) else None

    def leaving_day(self, index, actions=None):
        days = [date.max]
        for row in self.actions if actions is None else actions:
            if row["type"] in (*EXITS, "succession"):
                days.append(application_day(row))
            elif row["type"] == "section_transfer" and self.rulebook == "topix-2020":
                days.append(on_or_after(row["date"]))
            elif row["type"] in MOVES and index == "mothers-core":
                days.append(last_business_day(date(row["date"].year + 1, 10, 1)))
        return min(days)

    def take_place(self, other, index, day):
        if member := other.membership(index, shift(day, -1)):
            self.members.append(member | {"date": day, "change": "add"})


def listings(rows, when, *, at_base=True):
    """An action that brings an issue into the index becomes one of that issue's members rows."""
    kinds = ("actions", "members", "prices", "metrics", "financials")
    by_code = {kind: grouped(rows[kind], lambda row: row["code"]) for kind in kinds}
    index, rulebook = rows["indices"][0]["index"], rows["indices"][0]["rulebook"]
    issues = {
        row["code"]: Listing(row, {kind: by_code[kind][row["code"]] for kind in kinds}, when, rulebook)
        for row in rows["securities"]
    }
    for row in rows["actions"]:
        issue, other = issues[row["code"]], issues.get(row.get("other_code"))
        if row["type"] == "new_listing":
            joining = {"date": application_day(row), "size": row.get("size", "small")}
            issue.members.append({"index": "topix", "change": "add", **joining})
        elif row["type"] == "merger" and rulebook == "topix-2023":
            issue.take_place(other, index, other.leaving_day(index))
        elif row["type"] == "succession" and (other.listed_on >= row["date"] or index != "mothers-core"):
            other.take_place(issue, index, row["listing_date"])
            other.main_body = row["code"]
            other.excused = issue.listed_on <= row["date"].replace(year=row["date"].year - 3)
            other.reports, other.metrics = (
                issue.reports,
                {"trading_value": issue.metrics.get("trading_value")},
            )
            other.price = other.price or row["price"]
    return {code: issue for code, issue in issues.items() if issue.opened <= when.base or not at_base}


def overrides(rows, kind):
    return {row["code"]: row for row in rows["overrides"] if row["override"] == kind}


def highest_first(values):
    return sorted(values, key=lambda code: (-values[code], code))


def decision(was_in, is_in):
    return ("keep" if was_in else "add") if is_in else ("remove" if was_in else "out")


def style(rows, year, rulebook):
    when = dates(year, 10)
    third = Fraction(33, 100) if rulebook == "topix-2020" else Fraction(1, 3)
    issues, verdicts = listings(rows, when), {}
    members = {code: member for code in issues if (member := issues[code].membership("topix", when.base))}
    if rulebook == "topix-2023":
        # A predecessor stands in for a successor that is not listed yet.
        news = {code: [row for row in issues[code].news if row["type"] != "succession"] for code in issues}
        members = {
            code: members.get(code, member)
            for code, issue in issues.items()
            if (member := issue.membership("topix", when.applies, news[code]))
        }

    def is_small(code):
        sizes = [
            row for row in issues[code].members if "size" in row and application_day(row) <= when.applies
        ]
        return max(reversed(sizes), key=application_day)["size"] == "small"

    def value(code):
        issue, factor = issues[code], math.prod(members[code].get(name, 1) for name in FACTORS)
        return issue.price * half_up(issue.shares * issue.ffw * factor, 6)

    for group in grouped(members, is_small).values():
        pbrs = {code: issues[code].metrics["pbr"] for code in group}
        total, above = sum(map(value, group)), 0
        for rank, code in enumerate(highest_first(pbrs), 1):
            place = (above + value(code) / 2) / total
            above += value(code)
            if pbrs[code] < 0 or place > 1 - third:
                fraction = 1
            elif place < third:
                fraction = 0
            else:
                fraction = Fraction(1, 2)
            verdicts[code] = Verdict("keep", rank, value_fraction=fraction)
    for code, issue in issues.items():
        listing = issue.news_of("new_listing")
        if listing and listing["date"] <= when.base and code not in members:
            alike = [other for other in members if is_small(other) == is_small(code)]
            classed = [(issues[other].metrics["pbr"], verdicts[other].value_fraction) for other in alike]
            verdicts[code] = Verdict("keep", value_fraction=against_thresholds(issue.metrics["pbr"], classed))
    for code, row in overrides(rows, "reclassify").items():
        if code in verdicts:
            verdicts[code] = verdicts[code]._replace(value_fraction=row["value_fraction"])
    return verdicts


def against_thresholds(pbr, classed):
    if pbr >= 0 and any(fraction == 0 and pbr >= other for other, fraction in classed):
        return 0
    if pbr < 0 or any(fraction == 1 and 0 <= pbr <= other for other, fraction in classed):
        return 1
    return Fraction(1, 2)


def profit(report):
    return next(
        report[name] for name in ("operating_profit", "ordinary_profit", "pretax_profit") if name in report
    )


def roe(reports):
    equity = sum(Fraction(row["equity_start"] + row["equity_end"], 2) for row in reports)
    return sum(row["net_income"] for row in reports) / equity


def three_years(issue, year):
    return [row for row in issue.reports if date(year - 3, 4, 1) <= row["fiscal_year_end"] < date(year, 4, 1)]


def passes_screens(issue, base):
    year = base.year
    reports = three_years(issue, year)
    return not (
        issue.leaving_day("jpx-nikkei-400") <= base
        or (issue.listed_on > base.replace(year=year - 3) and not issue.excused)
        or len(reports) < 3
        or reports[-1]["fiscal_year_end"] < date(year - 1, 4, 1)
        or any(row["equity_end"] < 0 for row in reports)
        or all(profit(row) < 0 for row in reports)
        or all(row["net_income"] < 0 for row in reports)
        or issue.flags & BARRING_FLAGS
        or issue.has_news("delisting_designation")
    )


def points(values):
    """1,000 less the number of better values, so equal values share the better rank."""
    ordered = sorted(values.values())
    return {code: 1000 - (len(ordered) - bisect_right(ordered, value)) for code, value in values.items()}


def cap_ratios(values):
    capped = set()
    while True:
        total = sum(values[code] for code in values.keys() - capped) / (1 - CAP * len(capped))
        over = {code for code in values.keys() - capped if values[code] > CAP * total}
        if not over:
            break
        capped |= over
    ratios = {code: Fraction(math.floor(CAP * total / values[code] * 10**6), 10**6) for code in capped}
    return dict.fromkeys(values, 1) | ratios


def jpx_nikkei_400(rows, year):
    when = dates(year, 8)
    issues = listings(rows, when)
    eligible = [code for code in issues if passes_screens(issues[code], when.base)]
    liquid = highest_first({code: issues[code].metrics["trading_value"] for code in eligible})[:1200]
    sizes = {code: issues[code].shares * issues[code].price for code in liquid}
    reports = {code: three_years(issues[code], year) for code in highest_first(sizes)[:1000]}

    roes = {code: roe(reports[code]) for code in reports}
    profits = {code: sum(map(profit, reports[code])) for code in reports}
    by_roe, by_profit, by_size = map(points, (roes, profits, {code: sizes[code] for code in reports}))
    scores = {
        code: Fraction(4 * by_roe[code] + 4 * by_profit[code] + 2 * by_size[code], 10)
        + issues[code].metrics.get("qualitative_points", 0)
        for code in reports
    }

    def order(code):
        last = (roes[code] < 0 and roe(reports[code][-1:]) < 0) or profits[code] < 0
        return last, -scores[code], -by_size[code], code

    ranking = sorted(scores, key=order)
    ranks = {code: rank for rank, code in enumerate(ranking, 1)}
    incumbents = {code for code in issues if issues[code].membership("jpx-nikkei-400", when.base)}
    chosen, excluded = list(overrides(rows, "include")), overrides(rows, "exclude")
    for pool in ([code for code in ranking[:440] if code in incumbents], ranking):
        chosen += [code for code in pool if code not in chosen and code not in excluded][: 400 - len(chosen)]
    ratios = cap_ratios(
        {code: issues[code].shares * issues[code].price * issues[code].ffw for code in chosen}
    )
    return {
        code: Verdict(
            decision(code in incumbents, code in ratios), ranks.get(code), scores.get(code), ratios.get(code)
        )
        for code in issues
    }


def may_join_mothers_core(issue):
    report = issue.reports[-1] if issue.reports else {}
    return (
        issue.market == "mothers"
        and not issue.has_news(*EXITS, *MOVES, "succession")
        and not issue.flags & {"illiquid", "to_be_delisted"}
        and report.get("operating_profit", 0) > 0
        and report.get("dividend", 0) > 0
        and report.get("dividend_forecast") != 0
    )


def mothers_core(rows, year):
    when = dates(year, 10)
    issues = listings(rows, when)
    incumbents = {code for code in issues if issues[code].membership("mothers-core", when.base)}
    included, excluded = overrides(rows, "include"), overrides(rows, "exclude")

    def keeps_its_place(issue):
        """A successor holds it only if it is a new company, and so was not listed on the base date."""
        news = [row for row in issue.news if row["type"] != "succession" or row["other_code"] in issues]
        return when.applies < issue.leaving_day("mothers-core", news)

    chosen = [code for code in incumbents if keeps_its_place(issues[code]) and code not in excluded]
    chosen += included
    values = {
        code: issue.shares * issue.ffw * issue.price
        for code, issue in issues.items()
        if code not in incumbents | included.keys() | excluded.keys() and may_join_mothers_core(issue)
    }
    ranks = {code: rank for rank, code in enumerate(highest_first(values), 1)}
    chosen += list(ranks)[: max(0, 15 - len(chosen))]
    return {code: Verdict(decision(code in incumbents, code in chosen), ranks.get(code)) for code in issues}


def after(rows, index, when, verdicts):
    """The verdicts of the constituents on the day that the review applies, when later news counts too."""
    held = {}
    for code, issue in listings(rows, when, at_base=False).items():
        is_member = issue.membership(index, when.applies)
        verdict = verdicts.get(code) or verdicts.get(issue.main_body) or Verdict("out")
        known = [row for row in issue.actions if row["announced"] < when.applies]
        leaving = any(row["type"] in (*EXITS, "succession") and row["date"] <= when.applies for row in known)
        joins = verdict.decision == "add" and code in verdicts and not leaving
        if joins or (is_member and verdict.decision != "remove"):
            held[code] = verdict  # It is `out` where the issue has joined by another rule.
    return held
