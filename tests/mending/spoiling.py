"""Spoils a random market with mistakes of every kind, and knows how each is mended."""

import random
import re
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

from tests.support.reference import is_business_day


@dataclass
class Mistake:
    """`right` is the rows to give back. `wrong` is the filters of `log` that find an event to leave out."""

    right: list = field(default_factory=list)
    wrong: dict | None = None
    without: str | None = None
    can_be_recorded: bool = False


class Spoiler:
    def __init__(self, market, seed):
        self.random, self.days = random.Random(seed), market.days
        self.rows = {kind: [dict(row) for row in rows] for kind, rows in market.rows.items()}
        self.codes = [row["code"] for row in self.rows["securities"]][:4]
        self._spoiled = []
        for row in self.rows.get("dividends", ()):
            self.date_by_record(row)

    def date_by_record(self, row):
        """The ex-date then depends on the calendar, which may be spoiled. Trades settle in two days."""
        days = list(map(str, self.days))
        if row["ex_date"] in days[:-1] and row["ex_date"] > "2019-08":
            row["ex_date"], row["record_date"] = "", days[days.index(row["ex_date"]) + 1]

    def some_day(self):
        return self.random.choice(self.days[3:-12])

    def pick(self, kind, fits=lambda row: True):
        row = self.random.choice([row for row in self.rows[kind] if fits(row) and row not in self._spoiled])
        self._spoiled.append(row)
        return row

    def typo(self, kind, column, wrong, fits=lambda row: True, **how):
        row = self.pick(kind, lambda row: row.get(column) and fits(row))
        right = dict(row)
        row[column] = str(wrong(row[column]))
        return Mistake([[right]], **how)

    def missed(self, kind, fits):
        row = self.pick(kind, fits)
        self.rows[kind].remove(row)
        return Mistake([[row]], can_be_recorded=True)

    def invented(self, kind, /, **row):
        self.rows.setdefault(kind, []).append({name: str(value) for name, value in row.items()})
        self._spoiled.append(self.rows[kind][-1])

    def is_unrevised(self, row):
        return not row["revises"] and all(other.get("revises") != row["id"] for other in self.rows["actions"])

    def wrong_price(self):
        return self.typo("prices", "close", lambda close: Decimal(close) * 3, can_be_recorded=True)

    def missed_price(self):
        return self.missed("prices", lambda row: row["close"] and row["date"] > str(self.days[-30]))

    def wrong_ratio(self):
        return self.typo("actions", "ratio", lambda _: 7, lambda row: row["type"] == "split")

    def wrong_shares(self):
        return self.typo("actions", "shares", lambda shares: int(shares) // 2)

    def wrong_ex_date(self):
        def fits(row):
            return row["type"] in ("split", "ffw_change") and self.is_unrevised(row)

        return self.typo("actions", "date", lambda _: self.some_day(), fits)

    def missed_action(self):
        kinds = "split", "ffw_change", "public_offering", "rights_offering", "paid_in_allotment", "merger"
        return self.missed("actions", lambda row: row["type"] in kinds and self.is_unrevised(row))

    def invented_action(self):
        day, code = self.some_day(), self.random.choice(self.codes)
        terms = self.random.choice([{"type": "split", "ratio": 4}, {"type": "spin_off", "price": 3}])
        self.invented("actions", id="invented", code=code, announced=day - timedelta(9), date=day, **terms)
        return Mistake(without="invented")

    def wrong_dividend(self):
        return self.typo("dividends", "amount", lambda amount: Decimal(amount) * 2 + 1)

    def missed_dividend(self):
        return self.missed("dividends", lambda row: row["amount"])

    def new_estimate(self, **columns):
        """One of 0 yen on a day with no other, which leaves the right figures as they are."""
        code, taken = self.random.choice(self.codes), str(self.rows["dividends"])
        days = self.days[5:-5]
        day = self.random.choice([d for d, after in pairwise(days) if not re.search(f"{d}|{after}", taken)])
        row = {
            "code": code,
            "ex_date": day,
            "announced": day - timedelta(20),
            "kind": "estimate",
            "amount": 0,
        }
        self.invented("dividends", **row, term="special", **columns)
        return self.rows["dividends"][-1], {"announced": day - timedelta(19), "amount": 2}

    def invented_correction(self):
        row, correction = self.new_estimate()
        self.invented("dividends", **row | correction)
        return Mistake([[row | {"reason": "the first notice was right"}]], can_be_recorded=True)

    def invented_move(self):
        row, correction = self.new_estimate(reference="first")
        moved = {"reference": "second", "replaces": "first", "ex_date": self.days[4]}
        self.invented("dividends", **row | correction | moved)
        return Mistake([[row | {"reason": "it never moved"}]])

    def wrong_rulebook(self):
        def fits(row):
            return row["rulebook"] == "jpx-nikkei-400-2020"

        if not any(fits(row) and row not in self._spoiled for row in self.rows["indices"]):
            return Mistake()
        return self.typo("indices", "rulebook", lambda _: "jpx-nikkei-400-2016", fits)

    def wrong_security(self):
        return self.typo("securities", "ffw", lambda ffw: Decimal(ffw) / 2)

    def wrong_member(self):
        return self.typo("members", "cap_ratio", lambda _: "0.125")

    def missed_member(self):
        return self.missed("members", lambda row: row["change"] == "update")

    def wrong_definition(self):
        return self.typo("indices", "base_value", lambda value: int(value) * 10)

    def wrong_base_date(self):
        return self.typo(
            "indices", "base_date", lambda _: self.some_day(), lambda row: "-growth" in row["index"]
        )

    def invented_termination(self):
        self.invented("terminations", index="topix-small-value", last_date=self.days[-20])
        return Mistake(wrong={"types": "index-terminated"})

    def invented_tax_rate(self):
        day = self.some_day()
        self.invented("tax-rates", date=day, tax_rate="0.5")
        return Mistake(wrong={"types": "tax-rate-set", "start": day, "end": day})

    def negative_pbrs(self):
        """New listings then join Value alone. With no style review, any other PBR halves them."""
        rows = [row for row in self.rows["actions"] if row["type"] == "new_listing"]
        right = [{"date": row["date"], "code": row["code"], "pbr": "1.5"} for row in rows]
        for row in right:
            self.invented("metrics", **row | {"pbr": "-1.5"})
        return Mistake([right])

    def invented_holiday(self):
        day = str(self.random.choice(self.days[-30:-12]))
        self.invented("calendar", date=day, business_day="false")
        prices = [row for row in self.rows["prices"] if row["date"] == day and row not in self._spoiled]
        if len(prices) < sum(row["date"] == day for row in self.rows["prices"]):
            self.rows["calendar"].pop()
            return self.invented_holiday()
        self.rows["prices"] = [row for row in self.rows["prices"] if row["date"] != day]
        return Mistake([[{"date": day, "business_day": "true"}], prices], can_be_recorded=True)

    def missed_holiday(self):
        days = (self.days[1] + timedelta(n) for n in range((self.days[-8] - self.days[1]).days))
        holidays = [day for day in days if day.weekday() < 5 and not is_business_day(day)]
        if not holidays:
            return self.invented_holiday()
        day = str(self.random.choice(holidays))
        self.invented("calendar", date=day, business_day="true")
        return Mistake([[{"date": day, "business_day": "false"}]], can_be_recorded=True)


KINDS = [name for name in vars(Spoiler) if name.startswith(("wrong_", "missed_", "invented_"))]
