"""Small, dense, seeded synthetic markets in which every fact can apply."""

import csv
import random
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path

from tests.support.reference import (
    RIGHTS,
    SPLITS,
    TOPIX_FAMILY,
    application_day,
    is_business_day,
    last_business_day,
    on_or_after,
    shift,
)

COLUMNS = {
    "securities": "code,name,date,listed_shares,ffw,trading_unit,market,listed_on",
    "indices": "index,rulebook,base_date,base_value",
    "members": "date,index,code,change,announced,size,value_fraction,"
    "cap_ratio,liquidity_factor,transition_factor,price,weight,steps",
    "prices": "date,code,close,quote",
    "actions": "id,code,type,announced,date,shares,ratio,price,ffw,other_code,revises,"
    "listing_date,market,main_body,size,instalments,when_issued_until",
    "dividends": "code,ex_date,announced,kind,amount,term",
}
OWN_LISTS = {
    "jpx-nikkei-400": "jpx-nikkei-400-2016",
    "house-400": "jpx-nikkei-400-2020",
    "mothers-core": "mothers-core-2020",
}
SIZES = ("core30", "large70", "mid400", "small")
SHARE_CHANGES = (
    "public_offering",
    "third_party_allotment",
    "warrant_exercise",
    "preferred_conversion",
    "treasury_cancellation",
    "merger",
    "government_sale",
    "company_split",
    "other_adjustment",
)


@dataclass(frozen=True)
class Market:
    days: list[date]
    rows: dict[str, list[dict[str, str]]]  # kind → rows as in the file: every column, as text


def write_rows(folder, rows):
    """Writes a file for each kind that has rows."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for kind in filter(rows.get, rows):
        with (Path(folder) / f"{kind}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, COLUMNS[kind].split(","), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows[kind])


def write_market(folder, seed, issues=14, days=130):
    assert issues >= 8 and days >= 40, "the market needs room for its roles and events"
    market = Author(seed, issues, days).compose()
    write_rows(folder, market.rows)
    return market


class Author:
    """Four anchors, one of each size and half in each style, stay in every index so that none is emptied.

    Of the others one is absorbed in a merger, one is designated for delisting, and one lists later on.
    """

    def __init__(self, seed, issues, days):
        self.random = random.Random(seed)
        # Two of the starts lead across the changes of tax rate.
        start = self.pick(
            date(2012, 9, 1), date(2013, 9, 1), *(date(year, 1, 4) for year in range(2012, 2025))
        )
        self.days = [on_or_after(start + timedelta(self.random.randrange(90 if start.month == 9 else 350)))]
        while len(self.days) < days:
            self.days.append(shift(self.days[-1], 1))
        month_ends = [day for day in self.days[2:] if last_business_day(day) in (day, shift(day, 1))]
        # Most facts are drawn to a few days, so that they collide.
        self.busy_days = sorted({*month_ends, *self.random.sample(self.days[2:], days // 16)})
        self.topix_rulebook = self.pick("topix-2020", "topix-2023", "topix-2023")
        self.codes = [
            f"{130 + number}A" if number % 5 == 4 else str(1301 + number) for number in range(issues)
        ]
        self.anchors = self.codes[:4]
        self.absorbed, self.designated, self.newcomer = self.codes[-3:]
        self.first_price = {code: self.random.randint(1_500, 9_000) for code in self.codes}
        self.first_day = dict.fromkeys(self.codes, self.days[0])
        self.first_day[self.newcomer] = self.pick(*self.days[3 : days // 2])
        self.exit_day = dict.fromkeys(self.codes, date.max)
        self.rows = {kind: [] for kind in COLUMNS}

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, probability):
        return self.random.random() < probability

    def add(self, table, **row):
        self.rows[table].append(row)
        return row

    def add_action(self, **row):
        return self.add("actions", id=f"a{len(self.rows['actions']) + 1}", **row)

    def before(self, day):
        return day - timedelta(self.random.randint(1, 20))

    def or_holiday_before(self, day):
        """A date that rolls forward to `day`."""
        eve = day - timedelta(1)
        return eve if not is_business_day(eve) and self.chance(0.6) else day

    def some_days(self, code, count):
        """Up to `count` different days, in order, after the issue's first day and before its exit."""
        days = {self.pick(*self.pick(self.busy_days, self.busy_days, self.days)) for _ in range(count)}
        return sorted(day for day in days if self.first_day[code] < day < self.exit_day[code])

    def timing(self, day, after):
        """A `date` later than `after` and an `announced` that make a fact apply on `day`, on time or late."""
        earlier = shift(day, -self.random.randint(1, 4))
        if earlier > after and self.chance(0.25):
            return {"date": earlier, "announced": self.pick(shift(day, -1), day - timedelta(1))}
        return {"date": self.or_holiday_before(day), "announced": self.before(day)}

    def compose(self):
        base_dates = self.define_indices()
        self.plan_exits()
        for code in self.codes:
            shares = self.random.randint(50_000_000, 3_000_000_000)
            self.add(
                "securities",
                code=code,
                name=f"Synthetic {code}",
                date=self.days[0],
                listed_shares=shares,
                ffw=self.random.randint(2, 20) / 20,
                trading_unit=self.pick(1, 100, 100, 1000),
            )
            for index in ("topix", *OWN_LISTS):
                self.plan_membership(code, index, base_dates[index])
            self.plan_share_changes(code, shares)
            self.plan_dividends(code)
            self.walk_prices(code, self.plan_ex_rights(code))
        self.plan_more()
        self.rows["prices"].sort(key=lambda row: row["date"])
        as_text = {
            kind: [{column: str(row.get(column, "")) for column in COLUMNS[kind].split(",")} for row in rows]
            for kind, rows in self.rows.items()
        }
        return Market(self.days, as_text)

    def plan_more(self):
        """For an author with more to tell."""

    def define_indices(self):
        for index, rulebook in (dict.fromkeys(TOPIX_FAMILY, self.topix_rulebook) | OWN_LISTS).items():
            starts_later = index != "topix" and self.chance(0.25)
            day = self.pick(*self.days[1 : len(self.days) // 3]) if starts_later else self.days[0]
            self.add(
                "indices", index=index, rulebook=rulebook, base_date=day, base_value=self.pick(100, 10_000)
            )
        return {row["index"]: row["base_date"] for row in self.rows["indices"]}

    def plan_exits(self):
        late_days = self.days[len(self.days) // 2 : -8]
        day = self.pick(*late_days)
        announced = self.before(day)
        delisting = self.add_action(
            code=self.absorbed, type="delisting", announced=announced, date=self.or_holiday_before(day)
        )
        self.add_action(
            code=self.pick(*self.anchors),
            type="merger",
            announced=announced,
            date=day + timedelta(self.random.randint(1, 6)),
            shares=self.random.randint(100_000, 9_000_000),
            other_code=self.absorbed,
        )
        day = self.or_holiday_before(self.pick(*late_days))
        announced = day + timedelta(self.pick(0, 0, 0, 9))
        designation = self.add_action(
            code=self.designated, type="delisting_designation", announced=announced, date=day
        )
        for action in (delisting, designation):
            self.exit_day[action["code"]] = application_day(action)

    def member_values(self, code, index):
        """Values that an addition or an update may carry."""
        values = {}
        if index == "topix" and code not in self.anchors:
            values |= {"size": self.pick(*SIZES), "value_fraction": self.pick("0", "0.5", "1", "0.333333")}
        if index == "topix" and self.topix_rulebook == "topix-2023":
            values |= {
                "liquidity_factor": self.pick("1", "0.75"),
                "transition_factor": self.pick("1", "0.9", "0.3"),
            }
        if index != "mothers-core" and (index != "topix" or self.topix_rulebook == "topix-2023"):
            values["cap_ratio"] = self.pick("1", f"0.{self.random.randint(300_000, 999_999)}")
        return values

    def plan_membership(self, code, index, base_date):
        def join(**row):
            values = self.member_values(code, index)
            row |= {
                key: values[key] for key in values if key in ("size", "value_fraction") or self.chance(0.4)
            }
            if index == "topix" and code in self.anchors:
                row |= {"size": SIZES[self.anchors.index(code)], "value_fraction": "0.5"}
            self.add("members", index=index, code=code, change="add", **row)

        stays = code in self.anchors or (index == "topix" and code in (self.absorbed, self.designated))
        previous = max(base_date, self.first_day[code])
        is_member = index == "topix" if code == self.newcomer else stays or self.chance(0.7)
        if is_member:
            price = {"price": self.first_price[code]} if code == self.newcomer else {}
            join(date=previous, announced=self.before(previous), **price)
        for day in self.some_days(code, 4 if index == "topix" else 2):
            if day <= previous:
                continue
            timing, values = self.timing(day, after=previous), self.member_values(code, index)
            if not is_member:
                join(**timing)
                is_member = True
            elif not stays and self.chance(0.35):
                self.add("members", index=index, code=code, change="remove", **timing)
                is_member = False
            elif values:
                changed = self.random.sample(list(values.items()), self.random.randint(1, len(values)))
                self.add("members", index=index, code=code, change="update", **timing, **dict(changed))
            previous = day

    def plan_share_changes(self, code, listed_shares):
        previous = self.first_day[code]
        for day in self.some_days(code, 2):
            ffw = self.random.randint(2, 20) / 20
            self.add_action(code=code, type="ffw_change", ffw=ffw, **self.timing(day, after=previous))
            previous = day
        for day in self.some_days(code, 5) + self.some_days(code, 3):
            kind = self.pick(*SHARE_CHANGES)
            # So few that all of them, cancelled after a consolidation of ten into one, leave shares over.
            shares = self.random.randint(1_000, listed_shares // 300)
            shares *= self.pick(1, -1) if kind == "other_adjustment" else 1
            day += timedelta(self.pick(0, 0, 0, 1, 2))
            announced = day + timedelta(self.random.randint(0, 45)) if self.chance(0.3) else self.before(day)
            action = {"code": code, "type": kind, "date": day, "announced": announced, "shares": shares}
            applies = application_day(action)
            if applies >= self.exit_day[code]:
                continue
            original = self.add_action(**action)
            revised_on = applies + timedelta(self.pick(-9, -3, -1, 0, 1, 12, 30))
            surely_applied = last_business_day(max(revised_on, applies), 1)
            if self.chance(0.35) and announced < revised_on and surely_applied < self.exit_day[code]:
                restated = {"announced": revised_on, "shares": shares * self.pick(7, 9, 12) // 10}
                self.add_action(**(action | restated), revises=original["id"])

    def plan_ex_rights(self, code):
        """Returns the actions that move the price, by ex-rights date and in the order in which they apply."""
        by_day = {}

        def plan(day, kind, **terms):
            terms = {"date": day, "announced": self.before(day)} | terms
            action = self.add_action(code=code, type=kind, **terms)
            by_day.setdefault(day, []).append(action)
            return action

        days = self.some_days(code, self.pick(1, 2, 3))
        for day in days[:2]:
            # Only the last ratio is fractional, so rounding a count once or at each split gives the same.
            ratios = ("2", "3", "1.1", "1.5", "1/3", "0.1") if day == days[:2][-1] else ("2", "3")
            ratio = self.pick(*ratios)
            split = plan(day, "gratis_allotment" if ratio in ("1.1", "1.5") else "split", ratio=ratio)
            if self.chance(0.15):
                split["announced"] = day - timedelta(25)
                by_day[day].remove(split)
                plan(day, split["type"], ratio=ratio, revises=split["id"])
                split["ratio"] = "5"
        price = self.first_price[code]
        for kind in (self.pick(*RIGHTS), "spin_off"):
            candidates = days + self.some_days(code, 1)
            if candidates and self.chance(0.5):
                day = self.pick(*candidates)
                rights = {"ratio": self.pick("0.25", "1", "1/3"), "price": price // 30}
                terms = rights if kind in RIGHTS else {"price": price // 20 / 10}
                plan(day, kind, date=self.or_holiday_before(day), **terms)
        self.plan_late_split(code, by_day, plan, may_be_fractional=not days or ratio in ("2", "3"))
        return by_day

    def plan_late_split(self, code, by_day, plan, may_be_fractional):
        """After the other ex-rights dates, and so small that the price stays inside the daily limit."""
        later = [day for day in self.some_days(code, 3) if all(day > other for other in by_day)]
        if not later or not may_be_fractional:
            return
        announced = later[0] + timedelta(self.random.randint(0, 9))
        ex_dates = {row["ex_date"] for row in self.rows["dividends"] if row["code"] == code}
        if shift(announced, 1) < self.exit_day[code] and shift(announced, 1) not in ex_dates:
            plan(later[0], self.pick(*SPLITS), ratio=self.pick("1.05", "1.1"), announced=announced)

    def plan_dividends(self, code):
        for ex_date in self.some_days(code, 4):
            term = self.pick("interim", "final")
            # Days from the ex-date to each announcement; an actual may come first, or on the day itself.
            offsets = self.random.sample([-25, -12, -4, -1], self.pick(0, 1, 1, 1, 1, 2, 2))
            offsets += self.random.sample([0, 1, 9, 20, 31, 45, 62, 70, 95], self.pick(0, 1, 1, 2, 3))
            for number, offset in enumerate(sorted(offsets)):
                kind = "actual" if offset >= 0 or (offset == -1 and self.chance(0.4)) else "estimate"
                blank = kind == "estimate" and number == 0 and self.chance(0.4)
                amount = "" if blank else self.random.randint(0, self.first_price[code] // 100) / 4
                announced = ex_date + timedelta(offset)
                self.add(
                    "dividends",
                    code=code,
                    ex_date=ex_date,
                    announced=announced,
                    kind=kind,
                    amount=amount,
                    term=term,
                )

    def walk_prices(self, code, ex_rights):
        price = self.first_price[code]
        for day in self.days:
            if day < self.first_day[code] or (code == self.absorbed and day >= self.exit_day[code]):
                continue
            actions = ex_rights.get(day, [])
            for action in actions:
                if action["type"] in SPLITS:
                    price /= Fraction(action["ratio"])
                elif action["type"] in RIGHTS:
                    ratio = Fraction(action["ratio"])
                    price = (price + ratio * action["price"]) / (1 + ratio)
                else:
                    price -= action["price"]
            # A late split leaves the price alone, which is right only if the issue has traded since.
            must_trade = day == self.days[0] or any(action["announced"] >= day for action in actions)
            if not must_trade and self.chance(0.35 if actions or day == self.first_day[code] else 0.05):
                if code == self.codes[0] or self.chance(0.5):
                    self.add("prices", date=day, code=code)
                continue
            close, quote = (round(price * self.random.uniform(0.975, 1.025), 1) for _ in range(2))
            figures = {"close": close}
            if self.chance(0.04):
                figures = self.pick({"quote": quote}, {"close": close, "quote": quote})
            self.add("prices", date=day, code=code, **figures)
            price = figures.get("quote", close)
