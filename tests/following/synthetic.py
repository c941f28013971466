"""A seeded synthetic market of 30 members and 10 outsiders, and its official levels from plain arithmetic."""

import random
from datetime import date, timedelta

from commands import IndexLedger
from tests.support.reference import is_business_day

DAYS = [day for day in (date(2024, 6, 3) + timedelta(n) for n in range(35)) if is_business_day(day)]
MEMBERS, OUTSIDERS = [str(1001 + n) for n in range(30)], [str(2001 + n) for n in range(10)]


class Synthetic:
    """`prices` and `shares` are the truth. A test changes what the ledger is told, or the truth itself."""

    def __init__(self, folder, seed=1):
        draw, self.folder = random.Random(seed), folder
        self.shares = {code: draw.randrange(10, 100) * 100_000 for code in MEMBERS}
        self.prices = {}
        for code in MEMBERS + OUTSIDERS:
            price, self.prices[code] = draw.randrange(500, 2000), []
            for _ in DAYS:
                price = round(price * draw.gauss(1, 0.012))
                self.prices[code].append(price)

    def drop(self, code, start, factor):
        self.prices[code][start:] = [round(price * factor) for price in self.prices[code][start:]]

    def official(self, shares=lambda code, day: 1, handed_out=lambda code, day: 0, variant="price"):
        """`shares` multiplies an issue's on a day. `handed_out` is what its previous close is lowered by."""
        level, rows = 1000.0, []
        for day, when in enumerate(DAYS):
            held = {code: count * shares(code, day) for code, count in self.shares.items()}
            if day:
                opening = sum(n * (self.prices[c][day - 1] - handed_out(c, day)) for c, n in held.items())
                level *= sum(n * self.prices[c][day] for c, n in held.items()) / opening
            rows.append({"date": when, "index": "own", "variant": variant, "level": f"{level:.2f}"})
        return rows

    def price_rows(self):
        return [
            {"date": when, "code": code, "close": series[day]}
            for code, series in self.prices.items()
            for day, when in enumerate(DAYS)
        ]

    def ledger(self, *tables, name="ours", through=DAYS[-1]):
        ledger, first = IndexLedger.init(self.folder / f"{name}.db"), DAYS[0]
        shares = {code: count for code, count in self.shares.items() if code in MEMBERS}
        ledger.record(
            [{"index": "own", "rulebook": "topix-2023", "base_date": first, "base_value": 1000}],
            [
                {"code": c, "name": f"見本{c}", "date": first, "listed_shares": n, "ffw": 1}
                for c, n in shares.items()
            ],
            [{"date": first, "index": "own", "code": code, "change": "add"} for code in shares],
            self.price_rows(),
        )
        for table in tables:
            ledger.record(table)
        ledger.close(through, accept="a planted fault")
        return ledger


def action(kind, day, code="1005", **cells):
    return [
        {"id": "planted", "code": code, "type": kind, "announced": "2024-05-01", "date": DAYS[day], **cells}
    ]
