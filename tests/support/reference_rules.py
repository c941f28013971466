"""The reference's indices that are run by the rule in their row. It imports nothing from the product."""

import math
from fractions import Fraction

from tests.support.reference import Calculation
from tests.support.reference_facts import (
    SPLITS,
    application_day,
    half_up,
    last_business_day,
    on_or_after,
    read_facts,
    rule_date,
    shift,
)
from tests.support.reference_market import Market


def cap_ratios(values, cap):
    """Caps the largest, one at a time, until the next fits."""
    ranked = sorted(values, key=values.get, reverse=True)
    for count in range(len(ranked)):
        ceiling = cap * sum(values[code] for code in ranked[count:]) / (1 - cap * count)
        if values[ranked[count]] <= ceiling:
            return {
                code: min(1, Fraction(math.floor(ceiling / values[code] * 10**6), 10**6)) for code in ranked
            }
    raise AssertionError("the cap cannot be met")


class RuleMarket(Market):
    def __init__(self, *rows):
        super().__init__(*rows)
        self.rules = [index for index in self.indices if "rebalance" in index]
        self.chosen, self.weighed_members, self.origins = {}, {}, {}

    def listed_shares(self, issue):
        """With each split that the price shows, and that is announced before the review's fifth business day."""
        shares = issue.listed_shares
        for row in self.actions:
            is_late = row["type"] in SPLITS and rule_date(row) <= self.day < application_day(row)
            if is_late and row["code"] == issue.code and row["announced"] < shift(self.day, 5):
                shares = math.floor(shares * row["ratio"])
        return shares

    def choose(self, rule):
        """At the last close of the month before."""
        name, parent = (
            rule["index"],
            next((i for i in self.indices if i["index"] == rule.get("parent")), None),
        )
        values = {
            code: half_up(self.listed_shares(issue) * issue.ffw, 6) * issue.price
            for code, issue in self.issues.items()
            if issue.listed_shares and issue.price and not issue.gone
            if not parent or issue.index_shares(parent)
        }
        ranked = sorted(values, key=lambda code: (-values[code], code))
        members = {code for code, issue in self.issues.items() if name in issue.lists()}
        first = [code for code in ranked[: int(rule.get("buffer", 0))] if code in members]
        taken = (first + [code for code in ranked if code not in first])[: int(rule.get("top", len(ranked)))]
        self.chosen[name] = cap_ratios({code: values[code] for code in taken}, Fraction(rule.get("cap", 1)))
        self.weighed_members[name] = members

    def rebalance(self, rule):
        name = rule["index"]
        chosen, were = self.chosen.pop(name), self.weighed_members[name]
        held = {code for code, issue in self.issues.items() if name in issue.lists()}
        ratios = {
            code: ratio
            for code, ratio in chosen.items()
            if code in held or not (code in were or self.issues[code].gone or self.issues[code].frozen)
        }
        for code in held - chosen.keys() - were:  # It has joined since, in another's place.
            origin = self.origins.get(code)
            if origin in chosen:
                ratios[code] = chosen[origin]
            elif origin not in were:
                ratios[code] = self.issues[code].memberships[name].get("cap_ratio", 1)
        for code in held - ratios.keys():
            self.leave(self.issues[code], [name])
        issues = [self.issues[code] for code in ratios]
        smallest = min(issue.shares_on({}) * self.basis(name, issue) for issue in issues)
        for issue in issues:
            if rule.get("weighting") == "equal":
                terms = {"units": half_up(smallest / self.basis(name, issue), 6), "weighted": True}
            else:
                terms = {"cap_ratio": ratios[issue.code]}
            self.join(issue, name, terms)

    def spin_off(self, parent, action):
        self.origins[action.get("other_code")] = parent.code
        super().spin_off(parent, action)

    def places(self, heir, ratios, named, older):
        brings = {code: self.issue(code).listed_shares * ratio for code, ratio in ratios.items()}
        if brings:
            self.origins[heir.code] = min(brings, key=lambda c: (not named.get(c), c in named, -brings[c], c))
        places = super().places(heir, ratios, named, older)
        return {name: terms for name, terms in places.items() if name not in heir.lists()}

    def reviewed_in(self, day):
        """The rules that have a review on that day."""
        return [
            rule
            for rule in self.rules
            if str(day.month) in rule["rebalance"].split() and day >= rule["base_date"]
        ]

    def open(self, day, running):
        super().open(day, running)
        for rule in self.reviewed_in(day) if day == last_business_day(day) else ():
            self.rebalance(rule)
        return self.amounts

    def trade(self, rows):
        super().trade(rows)
        for rule in self.reviewed_in(last_business_day(self.day, 1)):
            if self.day == last_business_day(self.day):
                self.choose(rule)


def levels(folder):
    """The rows of `levels --format csv`, as `reference.levels` gives them."""
    calculation = Calculation(folder)
    rows = (read_facts(folder, kind) for kind in ("securities", "members", "actions"))
    calculation.market = RuleMarket(calculation.indices, *rows)
    day, result = on_or_after(min([*calculation.prices, *calculation.market.due])), []
    while day <= max(calculation.prices):
        result.extend(calculation.close(day))
        day = shift(day, 1)
    return result
