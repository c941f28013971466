"""Plants one fault at a time in the real August 2025, and sees whether `reconcile` names it first.

`python -m tests.following.planted TRIALS` prints the table of docs/reconcile.md.
"""

import random
import sys
import tempfile
from decimal import Decimal
from pathlib import Path
from unittest.mock import patch

from commands import IndexLedger
from commands.importing import read
from projections.queries.panel import Panel
from tests.support.shared import real
from tests.support.shared_ledgers import build_august, copied

LARGEST_100, MID_400, SMALL = ("core30", "large70"), ("mid400",), ("small",)
HOLDERS = {
    "core30": ("topix", "topix-500", "topix-core30"),
    "large70": ("topix", "topix-500", "topix-large70"),
    "mid400": ("topix", "topix-500", "topix-mid400"),
    "small": ("topix", "topix-small"),
}


class August:
    """The official values are given as levels alone, to two decimals."""

    def __init__(self, built, folder):
        self.built, self.folder, self.files = built, folder, real("topix-2025-08")
        self.weights = read([self.files / "topixweight_j_20250731.csv"]).files[0].weights
        with self._copy("adopted", "right") as ledger:
            ledger.close("2025-08-28")
            self.days = [row.date for row in ledger.levels("topix")[::3]]
            self.members = [{m.code: m for m in ledger.state("topix", day).constituents} for day in self.days]
            self.values = {(row.index, row.date): float(row.market_value) for row in ledger.levels()}
        official = [value for file in read([self.files / "official"]).files for value in file.official]
        self.levels = {
            (v.index, v.date): float(v.level) for v in official if (v.index, v.date) in self.values
        }
        self.splitting = {line.split(",")[1] for line in (self.files / "splits.csv").read_text().splitlines()}

    def trial(self, kind, sizes, seed):
        """The issue that was spoilt, and the suspects from all six indices and from TOPIX alone."""
        draw = random.Random(f"{kind} {seed}")
        code = draw.choice(
            [c for c, m in self.members[0].items() if m.size in sizes and c not in self.splitting]
        )
        with self._copy("priced" if kind == "missing_member" else "adopted", "spoilt") as ledger:
            official = getattr(self, kind)(ledger, code, draw.randrange(2, 18), draw) or self.official()
            ledger.close("2025-08-28", accept="a planted fault")
            alone = [row for row in official if row["index"] == "topix"]
            # A spoilt price is recorded over the real one, which would give the answer away.
            with patch.object(Panel, "other_prices", lambda panel, row: 0 * panel.price[row]):
                return code, *(
                    ledger.reconcile(rows, tolerance_bp="0.01").suspects for rows in (official, alone)
                )

    def official(self, variant="price", factor=lambda index, number: 1):
        rows = []
        for (index, day), level in self.levels.items():
            level *= factor(index, self.days.index(day))
            rows.append({"date": day, "index": index, "variant": variant, "level": f"{level:.2f}"})
        return rows

    def wrong_shares(self, ledger, code, number, draw):
        member = self.members[0][code]
        shares = round(member.listed_shares * 1.25)
        ledger.record(
            [{"code": code, "name": member.name, "date": self.days[1], "listed_shares": shares, "ffw": 1}]
        )

    def wrong_price(self, ledger, code, number, draw):
        self._reprice(ledger, code, [number], draw.choice([0.9, 1.1]))

    def missed_split(self, ledger, code, number, draw):
        self._reprice(ledger, code, range(number, 20), 1 / draw.choice([2, 3, 5]))

    def missed_spin_off(self, ledger, code, number, draw):
        self._reprice(ledger, code, range(number, 20), 0.9)
        return self.official(factor=self._handing_out(code, number, 0.1, reinvested=True))

    def missed_dividend(self, ledger, code, number, draw):
        price = float(self.members[number - 1][code].price)
        part = max(1, round(price * draw.uniform(0.01, 0.025))) / price
        self._reprice(ledger, code, range(number, 20), 1 - part)
        return [
            *self.official("price", self._handing_out(code, number, part, reinvested=False)),
            *self.official("total", self._handing_out(code, number, part, reinvested=True)),
        ]

    def missing_member(self, ledger, code, number, draw):
        rest = [row for row in self.weights if row.code != code]
        whole = sum(row.weight for row in rest)
        rows = [
            {"date": row.date, "code": row.code, "weight": round(row.weight / whole, 9), "size": row.size}
            for row in rest
        ]
        # With TOPIX's market value alone, the other issues keep their proportions.
        first = [row | {"market_value": ""} for row in self.official() if row["date"] == self.days[0]]
        first[0]["market_value"] = round(self.values["topix", self.days[0]])
        ledger.adopt(weights=rows, official=first)
        ledger.record(self.files / "splits.csv")

    def _handing_out(self, code, start, part, *, reinvested):
        """What the official levels would be multiplied by, had the issue handed out this part of its value."""

        def left(index, number):
            member = self.members[number][code]
            return (
                1 - part * float(member.index_shares * member.price) / self.values[index, self.days[number]]
            )

        def factor(index, number):
            if number < start or index not in HOLDERS[self.members[0][code].size]:
                return 1
            return left(index, number) / (left(index, start - 1) if reinvested else 1)

        return factor

    def _reprice(self, ledger, code, numbers, factor):
        closes = {self.days[n]: round(self.members[n][code].price * Decimal(factor), 1) for n in numbers}
        ledger.record([{"date": day, "code": code, "close": close} for day, close in closes.items()])

    def _copy(self, source, name):
        return IndexLedger(copied(self.built / f"{source}.db", self.folder / f"{name}.db"))


KINDS = (
    "wrong_shares",
    "wrong_price",
    "missed_split",
    "missed_spin_off",
    "missed_dividend",
    "missing_member",
)


def named_first(august, kind, sizes, trials):
    """How often the right issue and kind came first: with the size indices, and with TOPIX alone."""
    counts = [0, 0]
    for seed in range(trials):
        code, *answers = august.trial(kind, sizes, seed)
        for place, suspects in enumerate(answers):
            counts[place] += bool(suspects) and (suspects[0].code, suspects[0].kind) == (code, kind)
    return counts


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        month = August(build_august(Path(scratch)), Path(scratch))
        for fault in sys.argv[2:] or KINDS:
            rates = [
                named_first(month, fault, sizes, int(sys.argv[1])) for sizes in (LARGEST_100, MID_400, SMALL)
            ]
            print(f"| `{fault}` |", " | ".join(f"{six} ({one})" for six, one in rates), "|", flush=True)
