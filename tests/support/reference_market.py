"""The reference's market: its issues, and one morning's changes to them in the methodology's order."""

import math
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import cache

from tests.support.reference_facts import (
    EXITS,
    FACTORS,
    RIGHTS,
    SPLITS,
    TOPIX_FAMILY,
    after_revisions,
    application_day,
    grouped,
    half_up,
    last_business_day,
    next_october,
    on_or_after,
    rule_date,
    shift,
    signed_shares,
)

TOPIX_MARKETS, MOTHERS_MARKETS = ("first", "prime"), ("mothers", "growth")
MOTHERS, HALF = "mothers-core-2020", Fraction(1, 2)


def list_of(index):
    if "parent_row" in index:
        return list_of(index["parent_row"])
    return "topix" if index["index"] in TOPIX_FAMILY else index["index"]


def is_of_size(member, sizes):
    return member["size"] in sizes or (member["size"] in ("small500", "micro") and "small" in sizes)


@dataclass
class Issue:
    code: str
    listed_shares: Fraction = 0
    ffw: Fraction = 1
    trading_unit: Fraction = 100
    market: str | None = None
    sector: str | None = None
    listed_on: date | None = None
    since: date = date.min  # when this company got the code, if another had it before
    price: Fraction | None = None
    frozen: bool = False
    gone: bool = False
    splits: list = field(default_factory=list)  # (ex-rights date, ratio) of those applied so far
    memberships: dict = field(default_factory=dict)  # list of members → size, fraction, factors and units

    def multiply_shares(self, ratio):
        self.listed_shares = math.floor(self.listed_shares * ratio)
        for member in self.memberships.values():
            if "units" in member:
                member["units"] = half_up(member["units"] * ratio, 6)

    def shares_on(self, member):
        if "units" in member:
            return member["units"]
        factor = math.prod(member.get(name, 1) for name in (*FACTORS, "included"))
        return rounded_shares(self.listed_shares, self.ffw, factor)

    def unweighted_shares(self, member):
        return self.trading_unit if "units" in member else self.shares_on(member | {"cap_ratio": 1})

    def holding(self, member, shares):
        """The terms that give it so many index shares."""
        if "units" in member:
            return member | {"units": half_up(shares, 6), "weighted": True}
        return member | {"cap_ratio": half_up(shares / self.unweighted_shares(member), 10), "weighted": True}

    def lists(self):
        """Those that it has joined, and is not merely counted in."""
        return [name for name, member in self.memberships.items() if member.get("included", 1)]

    def index_shares(self, index):
        """None for an issue that is not a constituent."""
        sizes, style = TOPIX_FAMILY.get(index["index"], (None, ""))
        member = self.memberships.get(list_of(index))
        if member and "parent_row" in index:
            in_sector = "sector" not in index or self.sector in index["sector"].split(";")
            in_size = "size" not in index or is_of_size(member, index["size"].split(";"))
            return self.index_shares(index["parent_row"]) if in_sector and in_size else None
        if member is None or (sizes and not is_of_size(member, sizes)):
            return None
        whole = self.shares_on(member)
        if not style:
            return whole
        value_part = rounded_shares(whole, member["value_fraction"])
        if style == "-value":
            return None if member["value_fraction"] == 0 else value_part
        return None if member["value_fraction"] == 1 else whole - value_part


@cache
def rounded_shares(*factors):
    return half_up(math.prod(factors), 6)


def steps_of(fact):
    """Each day on which a fact does something, with what it does."""
    kind = fact.get("type") or fact.get("change")
    if kind is None:
        return [(on_or_after(fact["date"]), "security")]
    day = application_day(fact)
    dated = max(on_or_after(fact["date"]), shift(fact.get("announced", date(2000, 1, 1)), 1))
    october = [(next_october(fact["date"]), "october")] if fact.get("market") not in MOTHERS_MARKETS else []
    if kind == "succession":
        return [(dated, "freeze"), (day, kind)]
    if kind == "fade":
        later = [last_business_day(fact["date"], 3 * n) for n in range(1, int(fact.get("steps", 8)))]
        return [(each, kind) for each in (day, *later)]
    if kind == "section_transfer":
        return [(day, kind), *october]
    if kind == "new_listing":
        parts = len(fact.get("instalments", "1").split(";"))
        later = [(last_business_day(day, 2 * number), "instalment") for number in range(1, parts)]
        return [(dated, "listed"), (day, kind), *later, *october]
    return [(day, "shares" if "shares" in fact else "exit" if kind in EXITS else kind)]


class Market:
    def __init__(self, indices, securities, members, actions, sectors=()):
        self.sector_changes = grouped(sectors, lambda row: on_or_after(row["date"]))
        self.indices, self.actions = indices, after_revisions(actions)
        self.rulebooks = {list_of(index): index["rulebook"] for index in reversed(indices)}
        self.issues, self.targets, self.due = {}, defaultdict(dict), defaultdict(list)
        delistings = [row for row in self.actions if row["type"] in ("delisting", "succession")]
        for merger in (row for row in self.actions if row["type"] == "merger"):
            for row in delistings:
                if row["code"] == merger.get("other_code"):
                    merger["absorbed_on"] = row["date"]
        for fact in sorted(
            [*securities, *self.actions, *members], key=lambda row: (row["code"], row["date"])
        ):
            for day, step in steps_of(fact):
                self.due[day].append((step, fact))
        self.day, self.amounts, self.joining_prices = None, {}, {}

    def issue(self, code):
        return self.issues.setdefault(code, Issue(code))

    def basis(self, members, issue):
        return self.joining_prices.get((members, issue.code), issue.price)

    @contextmanager
    def adjusting(self, issue, price=None):
        before = [issue.index_shares(index) or 0 for index in self.indices]
        yield issue
        for index, old in zip(self.indices, before, strict=True):
            at = self.basis(list_of(index), issue) if price is None else price
            # There is no price yet before the first close.
            self.amounts[index["index"]] += ((issue.index_shares(index) or 0) - old) * (at or 0)

    def open(self, day, running):
        """Applies the day's facts, and returns each index's adjustment amount."""
        self.day, self.amounts, self.joining_prices = day, defaultdict(Fraction), {}

        def each(handler, *steps):
            for step, fact in self.due[day]:
                if step in steps:
                    handler(self.issue(fact["code"]), fact)

        def together(step, key):
            return grouped([fact for name, fact in self.due[day] if name == step], key)

        each(self.open_security, "security")
        for row in self.sector_changes.get(day, ()):
            with self.adjusting(self.issue(row["code"])) as issue:
                issue.sector = row["sector"]
        each(self.split, *SPLITS)
        each(self.rights, *RIGHTS)
        each(self.spin_off, "spin_off")
        each(self.set_joining_price, "add")
        each(self.change_shares, "shares")
        each(self.change_ffw, "ffw_change")
        for code, mergers in together("shares", lambda fact: fact["code"]).items():
            self.survive(
                self.issue(code), [row for row in mergers if self.is_delisted_today(row.get("other_code"))]
            )
        each(self.delist, "exit")
        each(lambda issue, _: setattr(issue, "frozen", True), "freeze")
        each(self.move, "section_transfer", "listed")
        each(self.leave_mothers_core, "october")
        each(self.change_member, "remove")
        each(self.change_member, "add")
        for code, successions in together("succession", lambda fact: fact["other_code"]).items():
            self.succeed(self.issue(code), successions)
        each(self.join_topix, "new_listing", "instalment")
        each(self.change_member, "update")
        for members in running:
            self.meet_targets(members)
        each(self.fade, "fade")
        return self.amounts

    def trade(self, rows):
        self.joining_prices = {}
        for row in rows:
            if not (issue := self.issue(row["code"])).frozen:
                issue.price = row.get("quote", row.get("close", issue.price))

    def open_security(self, issue, row):
        if issue.gone:
            issue = self.issues[issue.code] = Issue(issue.code, since=row["date"])
        with self.adjusting(issue):
            issue.listed_shares, issue.ffw = row["listed_shares"], row["ffw"]
        issue.trading_unit, issue.listed_on = row.get("trading_unit", 100), row.get("listed_on")
        issue.market = row.get("market", issue.market)

    def split(self, issue, split):
        issue.multiply_shares(split["ratio"])
        issue.splits.append((rule_date(split), split["ratio"]))
        if self.day == rule_date(split) and issue.price is not None:
            issue.price = half_up(issue.price / split["ratio"], 4)

    def rights(self, issue, rights):
        with self.adjusting(issue, rights["price"]):
            issue.multiply_shares(1 + rights["ratio"])
        issue.price = half_up((issue.price + rights["ratio"] * rights["price"]) / (1 + rights["ratio"]), 4)

    def spin_off(self, parent, action):
        for index in self.indices:
            self.amounts[index["index"]] -= (parent.index_shares(index) or 0) * action["price"]
        parent.price -= action["price"]
        if "ratio" not in action:
            return
        company, ratio = self.issue(action["other_code"]), action["ratio"]
        if not company.listed_shares:
            company.listed_shares, company.ffw = math.floor(parent.listed_shares * ratio), parent.ffw
            company.trading_unit, company.market = parent.trading_unit, parent.market
        for members in parent.lists():
            member = parent.memberships[members] | {"included": 1}
            if member.get("weighted"):
                member = company.holding(member, parent.shares_on(parent.memberships[members]) * ratio)
            elif "units" in member:
                member["units"] = half_up(member["units"] * ratio, 6)
            self.join(company, members, member, half_up(action["price"] / ratio, 4))

    def set_joining_price(self, issue, row):
        if "price" in row:
            self.joining_prices[row["index"], issue.code] = row["price"]
            issue.price = issue.price or row["price"]

    def join(self, issue, members, member, price=None):
        if price:
            self.set_joining_price(issue, {"index": members, "price": price})
        with self.adjusting(issue):
            units = {"units": issue.trading_unit} if self.rulebooks[members] == MOTHERS else {}
            issue.memberships[members] = units | member

    def leave(self, issue, lists):
        with self.adjusting(issue):
            for members in list(lists):
                del issue.memberships[members]

    def change_shares(self, issue, fact):
        counted = fact.get("counted_as_of", fact["date"])
        ratio = math.prod((ratio for ex_date, ratio in issue.splits if ex_date > counted), start=Fraction(1))
        for row in self.actions:
            is_known_split = (
                row["code"] == issue.code and row["type"] in SPLITS and row["announced"] < self.day
            )
            if is_known_split and self.day < rule_date(row) <= counted:
                ratio /= row["ratio"]
        fact["issued"] = math.trunc(signed_shares(fact) * ratio)
        with self.adjusting(issue):
            issue.listed_shares += fact["issued"]

    def change_ffw(self, issue, fact):
        with self.adjusting(issue):
            issue.ffw = fact["ffw"]

    def is_succeeded(self, code):
        return any(row["code"] == code and row["type"] == "succession" for row in self.actions)

    def is_delisted_today(self, code):
        today = (fact for step, fact in self.due[self.day] if step == "exit" and fact["type"] == "delisting")
        return any(fact["code"] == code for fact in today) and not self.is_succeeded(code)

    def delist(self, issue, fact):
        if fact["type"] != "delisting" or not self.is_succeeded(issue.code):
            self.leave(issue, issue.memberships)
            issue.gone, issue.frozen = True, False

    def survive(self, survivor, mergers):
        ratios = {
            row["other_code"]: row["issued"] / Fraction(self.issue(row["other_code"]).listed_shares)
            for row in mergers
        }
        named = {row["other_code"]: row["main_body"] == "false" for row in mergers if "main_body" in row}
        for members, member in self.places(survivor, ratios, named, older=True).items():
            if self.rulebooks[members] not in (MOTHERS, "topix-2020") and members not in survivor.lists():
                self.join(survivor, members, member)

    def succeed(self, successor, successions):
        ratios = {row["code"]: row["ratio"] for row in successions}
        named = {row["code"]: row["main_body"] == "true" for row in successions if "main_body" in row}
        older = (successor.listed_on or self.day) < successions[0]["date"]
        for members, member in self.places(successor, ratios, named, older).items():
            rulebook = self.rulebooks[members]
            markets = [self.issue(code).market for code in ratios if members in self.issue(code).lists()]
            elsewhere = successor.market not in (None, *TOPIX_MARKETS, *markets)
            if members in successor.lists():
                raise NotImplementedError("a successor that is a member already")
            if (rulebook == MOTHERS and older) or (
                elsewhere and (rulebook == "topix-2020" or (rulebook == "topix-2023" and not older))
            ):
                continue
            self.join(successor, members, member, successions[0]["price"])
        successor.price = successor.price or successions[0]["price"]
        for code in ratios:
            self.delist(self.issue(code), {"type": "succession"})

    def places(self, heir, ratios, named, older):
        """The terms on which a company would take the place of others, in each list that lets it."""
        brings = {code: self.issue(code).listed_shares * ratio for code, ratio in ratios.items()}
        ranking = sorted(brings, key=lambda code: (not named.get(code), code in named, -brings[code], code))
        places = {}
        for members in {members for code in ratios for members in self.issue(code).lists()}:
            held = [self.issue(code) for code in ranking if members in self.issue(code).lists()]
            is_its_own = older and heir.listed_shares - sum(brings.values()) > max(brings.values())
            if self.rulebooks[members].startswith("jpx") and not (
                held[0].code == ranking[0] and named.get(ranking[0], not is_its_own)
            ):
                continue
            parts = [
                (i.shares_on(i.memberships[members]) * ratios[i.code], i.memberships[members]) for i in held
            ]
            shares, member = sum(part for part, _ in parts), parts[0][1] | {"included": 1}
            if "value_fraction" in member:
                member["value_fraction"] = half_up(
                    sum(part * m["value_fraction"] for part, m in parts) / shares, 10
                )
            if member.get("weighted"):
                member = heir.holding(member, shares)
            else:
                member.pop("units", None)
            places[members] = member
        return places

    def move(self, issue, action):
        came_from, issue.market = issue.market, action.get("market", "first")
        if issue.market not in TOPIX_MARKETS:
            self.leave(issue, [name for name in issue.memberships if self.rulebooks[name] == "topix-2020"])
        elif (
            action["type"] == "new_listing"
            and self.rulebooks["topix"] == "topix-2020"
            and came_from not in (None, *TOPIX_MARKETS)
        ):
            self.join(
                issue, "topix", {"size": action.get("size", "small"), "value_fraction": HALF, "included": 0}
            )

    def leave_mothers_core(self, issue, action):
        self.leave(issue, [name for name in issue.memberships if self.rulebooks[name] == MOTHERS])

    def join_topix(self, issue, action):
        """With no style review, there are no thresholds, and it is half in each style."""
        parts, first = action.get("instalments", "1").split(";"), application_day(action)
        due = [Fraction(part) for n, part in enumerate(parts) if last_business_day(first, 2 * n) <= self.day]
        member = {
            "size": action.get("size", "small"),
            "value_fraction": HALF,
            "included": half_up(sum(due), 10),
        }
        self.join(issue, "topix", member)

    def change_member(self, issue, row):
        members = row["index"]
        if "weight" in row:
            self.targets[members][issue.code] = row["weight"]
        if "transition_factor" in row:
            row = row | {"fade": None}
        if row["change"] == "remove":
            self.leave(issue, [members])
        else:
            self.join(issue, members, (issue.memberships[members] if row["change"] == "update" else {}) | row)

    def fade(self, issue, row):
        members, days = row["index"], [day for day, _ in steps_of(row)]
        if self.day == days[0] and members in issue.memberships:
            issue.memberships[members]["fade"] = row
        factor = half_up(1 - Fraction(days.index(self.day) + 1, len(days)), 10)
        for heir in self.issues.values():
            if (member := heir.memberships.get(members, {})).get("fade") is row:
                self.join(heir, members, member | {"transition_factor": factor})
                self.leave(heir, [] if factor else [members])

    def meet_targets(self, members):
        weights = self.targets.pop(members, {})
        held = {code: issue for code, issue in self.issues.items() if members in issue.lists()}
        weights = {code: weight for code, weight in weights.items() if code in held}
        if not weights:
            return
        others = [issue for code, issue in held.items() if code not in weights]
        if others and sum(weights.values()) < Fraction("0.99"):
            rest = sum(i.shares_on(i.memberships[members]) * self.basis(members, i) for i in others)
            value = rest / (1 - sum(weights.values()))
        else:
            for issue in others:
                self.leave(issue, [members])
            value = min(
                held[code].unweighted_shares(held[code].memberships[members])
                * self.basis(members, held[code])
                / weight
                for code, weight in weights.items()
            )
        for code, weight in weights.items():
            issue = held[code]
            self.join(
                issue,
                members,
                issue.holding(issue.memberships[members], weight * value / self.basis(members, issue)),
            )
