"""A seeded market to write in steps, and what must hold of a ledger after any accident."""

import csv
import os
import random
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from unittest.mock import patch

from commands import IndexLedger, keygen
from ledger.log import Log
from tests.support import reference
from tests.support.launcher import Forked
from tests.support.program import run
from tests.support.random_market import write_market, write_rows

FULL = os.environ.get("INDEX_LEDGER_DURABILITY") == "full"
SEED = int(os.environ.get("INDEX_LEDGER_DURABILITY_SEED", "1"))


@dataclass
class Market:
    """`facts` has all but the prices. Each of `prices` has the days up to the same place in `last_days`."""

    facts: Path
    prices: list[Path]
    last_days: list[str]
    levels: list[dict[str, str]]

    def steps(self):
        yield "record", self.facts, self.prices[0]
        for number, day in enumerate(self.last_days):
            if number:
                yield "record", self.prices[number]
            yield closing(day)

    def steps_with_a_mistake(self, *, signed):
        """Wrong prices are sealed with the first part, and rectified. If `signed`, a second person approves."""
        folder = self.facts.parent
        with (self.prices[0] / "prices.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        for row in [row for row in rows if row["close"]][-60::7]:
            row["close"] = str(Decimal(row["close"]) * 2)
        write_rows(folder / "wrong", {"prices": rows})
        _, first_close, *later = self.steps()
        steps = [("record", self.facts, folder / "wrong"), first_close, ("rectify", "--with", self.prices[0])]
        if signed:
            keys = [f"{name},{keygen(name, folder / name)}\n" for name in ("writer", "approver")]
            (folder / "signers.csv").write_text("".join(["actor,verifier_key\n", *keys]))
            yield "record", folder / "signers.csv", "--reason", "a trial", "--key", folder / "writer"
        for step in (*steps, *later):
            yield *step, "--reason", "a trial", *(("--key", folder / "writer") if signed else ())
            if signed:
                yield "approve", "1-999999", "--key", folder / "approver"

    def levels_through(self, day):
        return in_order(row for row in self.levels if row["date"] <= day)


def closing(day):
    return "close", "--through", day, "--accept", "a random market"


def market_in(folder, parts, seed=SEED, days=96 if FULL else 40):
    whole = write_market(folder / "whole", seed, days=days)
    write_rows(folder / "facts", {kind: rows for kind, rows in whole.rows.items() if kind != "prices"})
    days = sorted({row["date"] for row in whole.rows["prices"]})
    # The first part reaches past the days before any index starts.
    last_days = [days[-1 - number * (len(days) - 16) // parts] for number in reversed(range(parts))]
    prices = [folder / f"prices-{number}" for number in range(parts)]
    for part, after, last in zip(prices, ["", *last_days], last_days, strict=False):
        write_rows(part, {"prices": [row for row in whole.rows["prices"] if after < row["date"] <= last]})
    return Market(folder / "facts", prices, last_days, reference.levels(folder / "whole"))


def steps_by_rule(folder, seed):
    """An index from one row, whose four reviews `close` records on its way."""
    chance, codes = random.Random(seed), [str(code) for code in range(1001, 1013)]
    days = filter(reference.is_business_day, (date(2021, 5, 28) + timedelta(days=n) for n in range(126)))
    files = {
        "securities": [
            "code,name,date,listed_shares,ffw",
            *(f"{code},甲,2021-05-28,1000000,1" for code in codes),
        ],
        "indices": [
            "index,rulebook,base_date,base_value,rebalance,top,weighting",
            "mine,topix-2023,2021-06-30,1000,6 7 8 9,5,equal",
        ],
        "prices": ["date,code,close", *(f"{d},{c},{chance.randint(990, 1010)}" for d in days for c in codes)],
    }
    (folder / "rule").mkdir(parents=True)
    for name, lines in files.items():
        (folder / "rule" / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    closes = [("close", "--through", day, "--record-reviews") for day in ("2021-08-10", "2021-09-30")]
    return [("record", folder / "rule"), *closes]


def in_order(levels):
    return sorted(levels, key=lambda row: (row["date"], row["index"], row["variant"]))


def published(location):
    return in_order(run("levels", location, "--format", "csv").rows())


def perform(location, step):
    return run(*command_line(location, step))


def command_line(location, step):
    """`location` is the ledger that gets written."""
    name, *rest = map(str, step)
    return [name, *rest, location] if name == "mirror" else [name, location, *rest]


def waiting(location, step, *options):
    """The program in a process of its own, loaded already, so that what befalls it befalls its work."""
    return Forked(*command_line(location, step), *options, held=True)


class Witness:
    """Remembers the root after each acknowledged write, as the holder of a checkpoint would."""

    def __init__(self, location, *, start=True):
        self.location = location
        self.size = 0
        self._roots = {}
        if start:
            IndexLedger.init(location, actor="tester").disconnect()
            self.acknowledge()

    def acknowledge(self):
        log = Log.open(self.location)
        self.size = log.size()
        self._roots[self.size] = log.tree(self.size).root()
        log.close()

    def verified_size(self):
        """The ledger verifies, and still holds every acknowledged write, byte for byte."""
        with patch("projections.audit.verify._WORK_FOR_EFFECTS", 0):  # The verdict never hangs on them.
            audit = run("verify", self.location, status=None if self.size == 0 else 0)
        if audit.status:
            assert "no such ledger" in audit.err or "holds no ledger" in audit.err, audit.err
            return 0
        return self.size_now()

    def size_now(self):
        """The ledger still holds every acknowledged write."""
        log = Log.open(self.location)
        try:
            assert {size: log.tree(size).root() for size in self._roots} == self._roots
            return log.size()
        finally:
            log.close()
