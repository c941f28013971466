"""Random markets in which companies also merge, split off, list, move and are weighted."""

from datetime import date, timedelta
from fractions import Fraction

from tests.support.random_market import OWN_LISTS, SIZES, Author, write_rows
from tests.support.reference import half_up, in_full, shift

WEIGHTED = "house-weighted"
LONG_AGO = date(2001, 4, 2)


def write_market(folder, seed, days=130):
    market = ListingsAuthor(seed, 8, days).compose()
    write_rows(folder, market.rows)
    return market


class ListingsAuthor(Author):
    """Each story has companies of its own. All of them fall between the two rebalances of the weighted index."""

    def plan_more(self):
        self.count = 0
        self.weighted = list(self.anchors)
        rulebook = self.pick("topix-2020", "topix-2023", "jpx-nikkei-400-2020", "mothers-core-2020")
        self.add("indices", index=WEIGHTED, rulebook=rulebook, base_date=self.days[0], base_value=1000)
        for story in (
            self.new_company_succeeds,
            self.older_company_succeeds,
            self.outsider_absorbs,
            self.outsider_absorbs,
            self.listing,
            self.listing,
            self.transfers,
            self.spin_off,
            self.code_is_reused,
            self.special_dividends,
        ):
            story()
        self.plan_weights()

    def some_day(self):
        return self.pick(*self.days[len(self.days) // 3 : -12])

    def new_code(self):
        self.count += 1
        return str(7000 + self.count)

    def company(self, lists=(), first=None, last=date.max, ex_rights=None, code=None, **columns):
        """It has dividends and changes of shares from `first` until `last`, and prices from `first` on."""
        code, first = code or self.new_code(), first or self.days[0]
        shares = columns.setdefault("listed_shares", self.random.randint(50_000_000, 300_000_000))
        columns = {"market": "first", "listed_on": LONG_AGO if first == self.days[0] else first} | columns
        self.add(
            "securities",
            code=code,
            name=f"Synthetic {code}",
            date=first,
            ffw=self.pick(1, 0.35, 0.8),
            **columns,
        )
        for index in lists:
            if index == WEIGHTED:
                self.weighted.append(code)
            else:
                self.add(
                    "members",
                    date=first,
                    index=index,
                    code=code,
                    change="add",
                    **self.member_values(code, index),
                )
        self.live(code, first, last, shares, ex_rights)
        return code

    def live(self, code, first, last, shares, ex_rights=None):
        self.first_day[code], self.exit_day[code] = first, last
        self.first_price[code] = self.random.randint(1_500, 9_000)
        self.plan_share_changes(code, shares)
        self.plan_dividends(code)
        self.walk_prices(code, ex_rights or {})

    def some_lists(self):
        return ["topix", *(index for index in (*OWN_LISTS, WEIGHTED) if self.chance(0.65))]

    def act(self, code, kind, day, **columns):
        return self.add_action(code=code, type=kind, date=day, announced=self.before(day), **columns)

    def new_company_succeeds(self):
        delisted = self.some_day()
        listed = shift(delisted, self.pick(0, 2, 3))
        successor = self.company(first=listed, market=self.pick("first", "first", "second"))
        for number in range(self.pick(1, 2, 3)):
            code = self.company(self.some_lists(), last=delisted)
            terms = {"ratio": self.pick("1", "0.35", "2"), "price": self.first_price[successor]}
            named = self.pick("", "", "true", "false") if number == 0 else ""
            self.act(
                code,
                "succession",
                delisted,
                other_code=successor,
                listing_date=listed,
                main_body=named,
                **terms,
            )
            if self.chance(0.4):
                self.act(code, "delisting", delisted)

    def older_company_succeeds(self):
        day = self.some_day()
        successor = self.company(market=self.pick("first", "second"))
        code = self.company(self.some_lists(), last=day)
        terms = {"ratio": self.pick("0.1", "2"), "price": self.first_price[successor]}
        self.act(code, "succession", day, other_code=successor, listing_date=day, **terms)

    def outsider_absorbs(self):
        """Its shares may split between the delisting and the merger's own date."""
        day, survivor, ex_rights = self.some_day(), self.new_code(), {}
        if self.chance(0.6):
            ex_day = shift(day, self.pick(0, 1, 3, 4))
            ex_rights[ex_day] = [self.act(survivor, "split", ex_day, ratio=self.pick("2", "3"))]
        self.company(
            [self.pick(*OWN_LISTS)], code=survivor, ex_rights=ex_rights, market=self.pick("first", "second")
        )
        for _ in range(self.pick(1, 1, 2)):
            code = self.company(self.some_lists(), last=day)
            announced = self.act(code, "delisting", day)["announced"]
            merger = self.act(survivor, "merger", shift(day, 3), other_code=code)
            merger |= {"announced": announced, "shares": self.pick(5_000_001, 900_000_001)}
            merger["main_body"] = self.pick("", "", "", "true", "false")

    def listing(self):
        day = self.pick(*self.days[3 : len(self.days) // 3])
        if self.chance(0.5):
            code = self.company(first=day)
        else:
            code = self.company(["mothers-core"] * self.chance(0.5), market=self.pick("second", "mothers"))
        self.act(
            code,
            "new_listing",
            day,
            size=self.pick("", *SIZES),
            instalments=self.pick("1", "1/3;2/3"),
            when_issued_until=self.pick("", "", day + timedelta(50)),
        )

    def transfers(self):
        lists = [index for index in self.some_lists() if index != "mothers-core"]
        self.act(
            self.company(lists), "section_transfer", self.or_holiday_before(self.some_day()), market="second"
        )
        # It moved last year, so it leaves Mothers Core if the market runs past this October.
        moved = date(self.days[0].year - 1, 6, 15)
        self.act(self.company(["mothers-core"]), "section_transfer", moved, market="first")

    def spin_off(self):
        day, parent, company = self.some_day(), self.new_code(), self.new_code()
        ratio = self.pick("1", "0.2", "3")
        action = self.act(parent, "spin_off", day, price=self.pick(100, 250), ratio=ratio, other_code=company)
        self.company(self.some_lists(), code=parent, ex_rights={day: [action]})
        if self.chance(0.5):
            self.company(first=day, code=company)
        else:
            self.first_day[company], self.first_price[company] = day, action["price"] / Fraction(ratio)
            self.walk_prices(company, {})

    def code_is_reused(self):
        """The new company's first dividend has no amount, and must not take the old one's."""
        gone = self.pick(*self.days[len(self.days) // 3 : len(self.days) // 2])
        code, again = self.company(self.some_lists(), last=gone), shift(gone, 15)
        self.act(code, "delisting_designation", shift(gone, -4))
        self.company(first=again, code=code)
        self.rows["prices"] = list({(row["date"], row["code"]): row for row in self.rows["prices"]}.values())
        joining = {"date": again, "code": code, "change": "add", "price": self.first_price[code]}
        self.add("members", index="house-400", **joining)
        for ex_date, amount in ((self.days[1], 30), (self.days[-1], "")):
            row = {"code": code, "ex_date": ex_date, "announced": self.days[0], "kind": "estimate"}
            self.add("dividends", **row, amount=amount, term="extra")

    def special_dividends(self):
        for row in [
            row for row in self.rows["dividends"] if row["code"] in self.anchors and self.chance(0.5)
        ]:
            amount = row["amount"] and self.random.randint(1, 40) / 4
            self.add(
                "dividends",
                **row
                | {
                    "term": "special",
                    "amount": amount,
                    "announced": row["announced"] + timedelta(row["kind"] == "actual"),
                },
            )

    def plan_weights(self):
        def give(day, change, codes, total):
            parts = [self.random.randint(1, 9) for _ in codes]
            for code, part in zip(codes, parts, strict=True):
                weight = in_full(half_up(total * Fraction(part, sum(parts)), 4))
                self.add("members", date=day, index=WEIGHTED, code=code, change=change, weight=weight)

        give(self.days[0], "add", self.weighted, 1)
        give(self.days[10], "update", self.weighted, 1)
        outsider = self.company()
        give(self.days[20], "add", [outsider], Fraction(1, 10))
        self.rows["members"][-1]["price"] = self.first_price[outsider]
        give(self.days[-4], "update", self.anchors, self.pick(1, Fraction(1, 2)))
