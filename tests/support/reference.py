"""Calculation 2 again, as plainly as possible, in fractions. It imports nothing from the product.

Left out: reviews, withdrawals, taking over a running index, a successor that is a member already,
and late ex-rights actions other than splits.
"""

import math
from collections import defaultdict
from datetime import date
from fractions import Fraction

from tests.support.reference_facts import (
    EXITS,
    FACTORS,
    RIGHTS,
    SPLITS,
    TOPIX_FAMILY,
    application_day,
    grouped,
    half_up,
    in_full,
    is_business_day,
    last_business_day,
    minor_adjustment_day,
    on_or_after,
    read_csv,
    read_facts,
    shift,
    tax_rate,
    to_34_digits,
    two_decimals,
)
from tests.support.reference_market import Market, list_of

__all__ = [
    "EXITS",
    "FACTORS",
    "RIGHTS",
    "SPLITS",
    "TOPIX_FAMILY",
    "application_day",
    "grouped",
    "half_up",
    "in_full",
    "is_business_day",
    "last_business_day",
    "levels",
    "on_or_after",
    "read_csv",
    "read_facts",
    "shift",
    "to_34_digits",
]


def by_term(rows):
    """A row with no term goes with the one that the other rows name."""
    named = next((row["term"] for row in rows if "term" in row), None)
    return grouped(rows, lambda row: row.get("term", named))


class Calculation:
    def __init__(self, folder):
        self.indices = read_facts(folder, "indices")
        by_id = {index["index"]: index for index in self.indices}
        for index in self.indices:
            if "parent" in index and "rebalance" not in index:
                index["parent_row"] = by_id[index["parent"]]
                index.setdefault("rulebook", index["parent_row"]["rulebook"])
        self.market = Market(
            self.indices,
            *(read_facts(folder, kind) for kind in ("securities", "members", "actions", "sectors")),
        )
        self.prices = grouped(read_facts(folder, "prices"), lambda row: row["date"])
        dividends = sorted(read_facts(folder, "dividends"), key=lambda row: row["announced"])
        by_day = grouped(dividends, lambda row: (row["code"], on_or_after(row["ex_date"])))
        self.dividends = {key: by_term(rows) for key, rows in by_day.items()}
        # The rest is by index, as of the last close.
        self.holdings, self.market_values, self.bases = {}, {}, {}
        self.minor_adjustments = defaultdict(Fraction)  # (index, day) → amount

    def estimate(self, code, ex_date, term):
        def known(day):
            return [row for row in self.dividends[code, day].get(term, []) if row["announced"] < ex_date]

        if not known(ex_date):
            return 0  # Nobody had said yet that this is an ex-date.
        issue = self.market.issues[code]
        days = sorted(day for other, day in self.dividends if other == code and issue.since <= day <= ex_date)
        for day in reversed(days):
            if stated := [row for row in known(day) if "amount" in row]:
                divisor = math.prod(ratio for split_day, ratio in issue.splits if day <= split_day < ex_date)
                return half_up(stated[-1]["amount"] / divisor, 4)
        return 0

    def dividends_taken(self, index, day, holdings):
        """Today's estimates and minor adjustments. Queues those to come, each for a day after its news."""
        name, total = index["index"], 0
        for code, shares in self.holdings[name].items():
            for term, rows in self.dividends.get((code, day), {}).items() if code in holdings else ():
                taken = self.estimate(code, day, term)
                total += shares * taken
                actuals = [
                    (when, row["amount"])
                    for row in rows
                    if row["kind"] == "actual" and row["announced"] >= day
                    if (when := minor_adjustment_day(index["rulebook"], row))
                ]
                for when, amount in sorted(actuals, key=lambda actual: actual[0]):
                    self.minor_adjustments[name, when] += shares * (amount - taken)
                    taken = amount
        return total + self.minor_adjustments[name, day]

    def close(self, day):
        amounts = self.market.open(
            day, {list_of(index) for index in self.indices if index["index"] in self.bases}
        )
        self.market.trade(self.prices[day])
        for index in self.indices:
            if day >= index["base_date"]:
                self.market.meet_targets(list_of(index))  # Only on its first day are any left.
                yield from self.close_index(index, day, amounts[index["index"]])

    def close_index(self, index, day, adjustments):
        name = index["index"]
        holdings = {code: issue.index_shares(index) for code, issue in self.market.issues.items()}
        holdings = {code: shares for code, shares in holdings.items() if shares is not None}
        market_value = sum(shares * self.market.issues[code].price for code, shares in holdings.items())
        if name not in self.bases:
            self.bases[name] = dict.fromkeys(("price", "total", "net"), market_value)
        else:
            previous, dividends = self.market_values[name], self.dividends_taken(index, day, holdings)
            for variant, reinvested in (("price", 0), ("total", 1), ("net", 1 - tax_rate(day))):
                exact = (
                    self.bases[name][variant] * (previous + adjustments - dividends * reinvested) / previous
                )
                self.bases[name][variant] = Fraction(to_34_digits(exact))
        self.holdings[name], self.market_values[name] = holdings, market_value
        for variant, base in self.bases[name].items():
            yield {
                "date": day.isoformat(),
                "index": name,
                "variant": variant,
                "level": two_decimals(market_value / base * index["base_value"]),
                "market_value": in_full(market_value),
                "base_market_value": in_full(base),
                "constituents": str(len(holdings)),
            }


def levels(folder, through=None):
    """The rows of `levels --format csv`, by date and then in the order of the indices file.

    `through` is a date or its ISO text; by default the last day with prices.
    """
    calculation = Calculation(folder)
    last_day = date.fromisoformat(str(through)) if through else max(calculation.prices)
    day, rows = on_or_after(min([*calculation.prices, *calculation.market.due])), []
    while day <= last_day:
        rows.extend(calculation.close(day))
        day = shift(day, 1)
    return rows
