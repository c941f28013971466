"""Seeded synthetic markets for the three periodic reviews, as rows of the project's own file kinds.

Figures are drawn from coarse grids, so that ties are common and fall on the cuts.
"""

import calendar
import random
from collections import defaultdict
from datetime import date, timedelta
from fractions import Fraction

from tests.support.reference import FACTORS, in_full, shift
from tests.support.reference_reviews import BARRING_FLAGS, dates

DAY = timedelta(1)
LONG_AGO = date(2001, 4, 2)
PROFITS = ("operating_profit", "ordinary_profit", "pretax_profit")


def month_end(year, month):
    return date(year, month, calendar.monthrange(year, month)[1])


def as_text(value):
    return in_full(value) if isinstance(value, Fraction) else str(value)


class ReviewMarket:
    def __init__(self, seed, years, month):
        self.random = random.Random(seed)
        self.year = self.random.choice(years)
        self.when = dates(self.year, month)
        self.start = shift(self.when.base, -6)
        self.rows = defaultdict(list)

    def tables(self):
        """What `record` takes. Rows are shuffled, as their order must not matter."""
        for rows in filter(None, self.rows.values()):
            columns = dict.fromkeys(column for row in rows for column in row)
            shuffled = self.random.sample(rows, len(rows))
            yield [{column: as_text(row.get(column, "")) for column in columns} for row in shuffled]

    def add(self, kind, **row):
        self.rows[kind].append({column: value for column, value in row.items() if value is not None})

    def chance(self, percent):
        return self.random.random() * 100 < percent

    def pick(self, *choices):
        return self.random.choice(choices)

    def codes(self, count):
        numbers = self.random.sample(range(1300, 9999), count)
        return list(dict.fromkeys(f"{n // 10}A" if self.chance(3) else str(n) for n in numbers))

    def index(self, index, rulebook, base_date=None):
        self.add(
            "indices", index=index, rulebook=rulebook, base_date=base_date or self.start, base_value=1000
        )

    def action(self, code, kind, day, announced=None, **columns):
        announced = announced or min(day, self.start) - 10 * DAY
        name = f"a{len(self.rows['actions'])}"
        self.add("actions", id=name, code=code, type=kind, announced=announced, date=day, **columns)

    def near_base(self):
        return shift(self.when.base, self.pick(-4, -1, 0, 0, 1, 3))

    def company(self, code, market, shares, listed_on=LONG_AGO, plain=False):
        """With prices and share changes on both sides of the base date, unless it is `plain`."""
        base, price = self.when.base, self.pick(500, 1000, 1000, 2000, self.random.randint(300, 3000))
        ffw = Fraction(self.pick(10, 10, 20, self.random.randint(1, 20)), 20)
        if plain:
            price, ffw = 1010, Fraction(1)
        self.add(
            "securities",
            code=code,
            name=f"Synthetic {code}",
            date=self.start,
            listed_shares=shares,
            ffw=ffw,
            market=market,
            listed_on=listed_on,
        )
        self.add("prices", date=self.start, code=code, close=price + (0 if plain else self.pick(-10, 0, 30)))
        if plain:
            return
        ratio, day = 1, self.near_base()
        if self.chance(4):
            ratio = self.pick(2, 3, Fraction(1, 2))
            self.action(code, "split", day, ratio=ratio)
        elif self.chance(4):
            self.action(code, "public_offering", day, shares=shares // 2)
        elif self.chance(4):
            self.action(code, "ffw_change", day, ffw=Fraction(self.random.randint(1, 20), 20))
        if self.chance(95):
            close = price // ratio if day <= base else price
            self.add(
                "prices", date=base, code=code, close=close, quote=close + 50 if self.chance(3) else None
            )
        if self.chance(5):
            self.add("prices", date=shift(base, 4), code=code, close=price * 5 // (4 * ratio))

    def departure(self, code, kind, foreseen=True, **columns):
        """Around each of the review's dates. Unless `foreseen`, one after the base date is late news."""
        when = self.when
        later = (
            shift(when.announced, self.pick(-2, -1, 0, 1)),
            shift(when.applies, self.pick(-5, -4, -1, 0, 1)),
        )
        day = self.pick(self.near_base(), self.near_base(), *later)
        announced = None
        if kind == "delisting_designation":
            announced = day
        elif not foreseen and day > when.base:
            day, announced = later[1], when.announced
        elif day == later[1]:
            announced = when.announced + self.pick(-20, -1, 0, 1) * DAY
        self.action(code, kind, day, announced, **columns)

    def override(self, code, override, **columns):
        index = self.rows["indices"][0]["index"]
        self.add(
            "overrides",
            index=index,
            year=self.year,
            code=code,
            override=override,
            reason="synthetic",
            **columns,
        )

    def succession(self, code, delisted, market):
        """By a company that is created for it. Its code is the old one's, with a letter first."""
        listed, successor = shift(delisted, 2), f"N{code}"
        shares = {"listed_shares": self.pick(4, 40) * 10**6, "ffw": 1}
        self.add(
            "securities", code=successor, name="New", date=listed, market=market, listed_on=listed, **shares
        )
        self.action(
            code, "succession", delisted, other_code=successor, listing_date=listed, price=1000, ratio=1
        )

    def metric(self, code, column, value, other):
        """`value` is the one in force; `other` is superseded, or comes too late."""
        base = self.when.base
        self.add("metrics", date=self.pick(base, base, base - 9 * DAY), code=code, **{column: value})
        if self.chance(8):
            self.add("metrics", date=base + self.pick(-40, 1) * DAY, code=code, **{column: other})

    def flags(self, code, flags, percent):
        if self.chance(percent):
            named = ";".join(self.random.sample(sorted(flags), self.pick(1, 1, 2)))
            self.metric(code, "flags", named, "none")
        elif self.chance(percent):
            self.metric(code, "flags", "none", self.pick(*sorted(flags)))

    def reports(self, code, figures, years_back):
        """Some are missing, restated, in both forms, for a moved year-end, or close to the review's announcement."""
        month = self.pick(3, 3, 3, 3, 12, 2, 4, 6, self.random.randint(1, 12))
        announcement = self.when.announced
        consolidated, moves = self.chance(85), self.chance(6)
        for year in range(self.year - years_back, self.year + 1):
            if not moves and self.chance(1):
                continue
            if moves and self.chance(30):
                # No fiscal year is longer than eighteen months.
                month = self.random.randint(1, min(12, month + 6))
            end = month_end(year, month)
            announced = end + 42 * DAY
            if end < announcement - 5 * DAY and end > announcement - 200 * DAY and self.chance(6):
                announced = announcement + self.pick(-1, 0, 1) * DAY
            row = {"code": code, "fiscal_year_end": end, "announced": announced, "consolidated": consolidated}
            self.add("financials", **row, **figures())
            if self.chance(4):
                other = {"consolidated": not consolidated, "announced": announced + self.pick(-3, 0, 3) * DAY}
                self.add("financials", **row | other, **figures())
            elif announced < announcement - 5 * DAY and self.chance(3):
                restated = {"announced": announcement + self.pick(-1, 0, 1) * DAY}
                self.add("financials", **row | restated, **figures())


def style_market(seed, rulebook):
    market = ReviewMarket(seed, range(2016, 2026), 10)
    pick, chance, when = market.pick, market.chance, market.when
    for index in ("topix", "topix-value", "topix-growth"):
        market.index(index, rulebook)
    sizes = ("core30", "large70", "mid400", "small", "small")
    # A few issues of like value put midpoints exactly on the boundaries.
    plain = chance(40)
    # Negative PBRs matter only once they fill more than the bottom third.
    negative, settled = pick(0, 0, 40), []
    for code in market.codes(18 if plain else pick(30, 60, 250)):
        size = pick(1, 2) if plain else pick(1, 2, 2, 3, 5, market.random.randint(1, 40))
        outsider = chance(12)
        market.company(code, pick("first", "second") if outsider else "first", size * 10**6, plain=plain)
        pbr = Fraction(pick(8, 10, 15, market.random.randint(-8, 40), market.random.randint(1, 40)), 10)
        market.metric(code, "pbr", -pbr if chance(negative) else pbr, pick(-1, 9))
        member = {"index": "topix", "code": code}
        held = {name: Fraction(pick(1, 2, 3), 4) for name in FACTORS if not plain and chance(8)}
        held |= {"size": pick(*sizes), "value_fraction": Fraction(pick(0, 1, 2), 2)}
        if chance(6):
            market.override(code, "reclassify", value_fraction=Fraction(pick(0, 1, 2), 2))
        if outsider:
            way, newcomer = pick("stays out", "lists", "lists", "is added", "absorbs"), {"size": held["size"]}
            if way == "lists":
                day = shift(when.base, pick(-2, 0, 1))
                market.action(code, "new_listing", day, instalments=1, **newcomer)
            elif way == "is added":
                market.add(
                    "members", date=shift(when.applies, pick(-9, 0, 1)), change="add", **member, **held
                )
            elif way == "absorbs" and settled:
                absorbed, day = settled.pop(), shift(when.applies, pick(-20, 0, 1))
                market.action(absorbed, "delisting", day)
                market.action(code, "merger", shift(day, 2), shares=10**6, other_code=absorbed)
            continue
        market.add("members", date=market.start, change="add", **member, **held)
        if chance(15):
            day = pick(when.applies, when.applies, when.base, shift(when.applies, 1))
            market.add("members", date=day, change="update", size=pick(*sizes), **member)
        elif chance(3):
            market.add("members", date=pick(when.base, when.applies), change="remove", **member)
        elif chance(6):
            market.departure(code, pick("delisting", "delisting_designation"))
        elif chance(3):
            market.departure(code, "section_transfer", market="second")
        elif chance(4):
            market.succession(code, shift(when.applies, pick(-20, -2, -1)), "first")
        else:
            settled.append(code)
    return market


def selection_market(seed, first):
    market = ReviewMarket(seed, range(2015, 2022), 8)
    pick, chance, when, draw = market.pick, market.chance, market.when, market.random
    rulebook = pick("jpx-nikkei-400-2016", "jpx-nikkei-400-2020")
    market.index("jpx-nikkei-400", rulebook, when.applies if first else None)
    third_birthday = when.base.replace(year=market.year - 3)
    incumbents = 0
    for code in market.codes(1520):
        # A long tail of giants makes the cap take several rounds.
        size = min(int(draw.paretovariate(0.9) * 4), 4000)
        listed_on = third_birthday + pick(-1, 0, 1, 300) * DAY if chance(3) else LONG_AGO
        delisted = pick(shift(when.base, -4), shift(when.applies, -9)) if chance(2) else None
        if delisted and delisted < when.base:
            listed_on = delisted.replace(year=market.year - 3) + pick(-1, 0, 1) * DAY
        market.company(code, pick("first", "first", "second", "mothers", "jasdaq"), size * 10**6, listed_on)
        market.metric(code, "trading_value", draw.randint(1, 150) * 10**9, pick(1, 10**13))
        if chance(30):
            market.metric(code, "qualitative_points", pick(0, 2, 5, Fraction(15, 2)), 90)
        elif chance(10):
            market.add("metrics", date=shift(when.base, pick(9, 10, 11)), code=code, qualitative_points=8)
        market.flags(code, BARRING_FLAGS | {"illiquid"}, 2)
        margin, disclosed = pick(0, 1, 3, 5, 8, 8, 12), pick(*[PROFITS] * 8, PROFITS[1:], PROFITS[2:])

        def figures(size=size, margin=margin, disclosed=disclosed):
            return {name: (margin + draw.randint(-3, 3)) * size * 10**7 for name in disclosed} | {
                "net_income": (margin + draw.randint(-3, 3)) * size * 10**7,
                "equity_start": pick(10, 10, 12) * size * 10**8,
                "equity_end": (pick(-1, 0) if chance(0.6) else pick(10, 10, 12)) * size * 10**8,
            }

        market.reports(code, figures, 4)
        if delisted:
            market.succession(code, delisted, "first")
        elif chance(1):
            market.override(code, pick("include", "exclude", "exclude"))
        elif chance(2):
            # The rules leave a foreseen delisting to the provider's judgement.
            market.departure(code, pick("delisting", "delisting_designation"), foreseen=False)
        elif chance(1):
            market.departure(code, "section_transfer", market="standard")
        if not first and incumbents < 400 and chance(45 if margin >= 5 else 8):
            incumbents += 1
            ratio = Fraction(1, 2) if chance(5) else None
            member = {"index": "jpx-nikkei-400", "code": code, "cap_ratio": ratio}
            market.add("members", date=market.start, change="add", **member)
    return market


def refill_market(seed):
    market = ReviewMarket(seed, range(2013, 2023), 10)
    pick, chance = market.pick, market.chance
    market.index("mothers-core", "mothers-core-2020")
    incumbents = pick(6, 12, 14, 15, 15)

    def figures():
        return {
            "net_income": 10**8,
            "equity_start": 10**9,
            "equity_end": 10**9,
            "operating_profit": pick(-1, 0, None, *[10**8] * 12),
            "ordinary_profit": pick(-1, 10**8),
            "dividend": pick(0, None, Fraction(1, 2), *[10] * 9),
            "dividend_forecast": pick(0, None, *[10] * 6),
        }

    for number, code in enumerate(market.codes(pick(25, 60, 90))):
        section = "mothers" if number < incumbents or chance(85) else pick("first", "jasdaq")
        market.company(code, section, pick(1, 2, 4, 4, market.random.randint(1, 6)) * 10**6)
        market.flags(code, {"illiquid", "going_concern"}, 8)
        if chance(96):
            market.reports(code, figures, 2)
        if number < incumbents:
            market.add("members", date=market.start, index="mothers-core", code=code, change="add")
        if chance(5):
            market.override(code, "exclude" if number < incumbents else pick("include", "exclude"))
        elif chance(10):
            market.departure(code, pick("delisting", "delisting_designation"))
        elif chance(6):
            market.succession(code, shift(market.when.applies, pick(-20, -2, -1)), "mothers")
        elif chance(6):
            older, day = f"P{code}", shift(market.when.applies, pick(-20, 0, 1))
            market.company(older, "first", 10**8, plain=True)
            market.action(code, "succession", day, other_code=older, listing_date=day, price=1010, ratio=1)
        elif section == "mothers" and chance(8):
            market.departure(code, "section_transfer", market="first")
        elif number < incumbents and chance(12):
            # Moved last year, so this is the October in which it leaves.
            market.action(code, "section_transfer", date(market.year - 1, pick(2, 11), 15), market="first")
    return market
