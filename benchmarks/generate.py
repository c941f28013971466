"""Writes seeded synthetic markets in the ledger's own CSV kinds: `python -m benchmarks.generate NAME...`."""

import csv
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

import holidays
import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from benchmarks.markets import A_MONTH, MARKETS, Market
from ledger.limits import PRICE_SCALE
from projections.rules import price_limits

Row = Sequence[object]
Floats = NDArray[np.float64]

NEXT_DAY = date(2025, 12, 25)
TRADING_HALT = date(2020, 10, 1)
PARENTS = ("topix", "topix-500", "topix-core30", "topix-large70", "topix-mid400", "topix-small")
SIZES = np.array(["core30", "large70", "mid400", "small"])
SHARE_CHANGES = {
    "warrant_exercise": 0.55,
    "treasury_cancellation": 0.15,
    "preferred_conversion": 0.1,
    "third_party_allotment": 0.1,
    "public_offering": 0.05,
    "other_adjustment": 0.05,
}
# The exchange's narrowest daily limit is a seventh of the price; this leaves room for rounding to a tick.
LARGEST_MOVE = 0.1
NO_TRADE_CHANCE = 0.004


def business_days(count: int) -> list[date]:
    closed = holidays.financial_holidays("XJPX")
    days: list[date] = []
    day = NEXT_DAY
    while len(days) < count:
        if day == TRADING_HALT or (day.weekday() < 5 and day not in closed):
            days.append(day)
        day -= timedelta(1)
    return days[::-1]


def write_rows(path: Path, header: str, rows: Iterable[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(header + "\n")
        csv.writer(file, lineterminator="\n").writerows(rows)


class Generator:
    """Issues and days are numbered; `closes` has a row for each day and a column for each issue."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.random = np.random.default_rng(market.seed)
        self.days = business_days(market.days + 1)
        self.codes = [str(1301 + 3 * issue) for issue in range(market.issues)]
        self.first_prices = np.exp(self.random.uniform(np.log(400), np.log(12_000), market.issues))
        values = np.sort(self.random.lognormal(np.log(8e10), 1.5, market.issues))[::-1]
        self.listed_shares = (values / self.first_prices).astype(np.int64)
        self.own_indices = [f"own-{number:04}" for number in range(market.own_indices)]
        self.split_ratios = self.draw_splits()
        self.closes = self.draw_closes()

    def draw_splits(self) -> Floats:
        ratios = np.ones((len(self.days), self.market.issues))
        dear = np.flatnonzero(self.first_prices > 2_500)
        issues = self.random.choice(dear, self.market.splits, replace=False)
        days = self.random.integers(30, self.market.days, len(issues))
        ratios[days, issues] = self.random.choice([2, 2, 3, 4, 5], len(issues))
        return ratios

    def draw_closes(self) -> Floats:
        """A mean-reverting walk with a common factor. NaN is a day without a trade."""
        issues = self.market.issues
        has_fine_ticks = np.arange(issues) < 100
        edition = price_limits.on(NEXT_DAY)
        closes = np.empty(self.split_ratios.shape)
        anchor, last, drift = self.first_prices, self.first_prices, np.zeros(issues)
        for day, ratio in enumerate(self.split_ratios):
            anchor, basis = anchor / ratio, last / ratio
            drift = 0.998 * drift + self.random.normal(0, 0.01) + self.random.normal(0, 0.015, issues)
            price = np.clip(anchor * np.exp(drift), basis * (1 - LARGEST_MOVE), basis * (1 + LARGEST_MOVE))
            units = np.ceil(price * PRICE_SCALE).astype(np.int64)
            fine, coarse = (edition.ticks(units, finest=finest) for finest in (True, False))
            tick = np.where(has_fine_ticks, fine, coarse) * 10 // PRICE_SCALE  # tenths of a yen
            price = np.round(price * 10 / tick) * tick / 10
            traded = (self.random.random(issues) > NO_TRADE_CHANCE) | (day == 0)
            closes[day] = np.where(traded, price, np.nan)
            last = np.where(traded, price, basis)
        return closes

    def days_of_months(self, *months: int) -> list[list[int]]:
        """The numbered days of each such month in the history."""
        by_month = groupby(range(self.market.days), key=lambda day: self.days[day].month)
        return [list(days) for month, days in by_month if month in months]

    def securities(self) -> Iterator[Row]:
        weights = self.random.integers(4, 20, self.market.issues) / 20
        for code, shares, ffw in zip(self.codes, self.listed_shares, weights, strict=True):
            yield code, f"Synthetic {code}", self.days[0], shares, ffw

    def indices(self) -> Iterator[Row]:
        family = [parent + style for parent in PARENTS for style in ("", "-value", "-growth")]
        for index in self.own_indices or (family if self.market.whole_family else ["topix"]):
            yield index, "topix-2023", self.days[0], 1000

    def own_members(self) -> Iterator[Row]:
        random = np.random.default_rng(
            self.market.seed
        )  # Apart, so that all else is the same for any number.
        for index in self.own_indices:
            for code in random.choice(self.codes, 100, replace=False):
                yield self.days[0], index, code, "add", "", "", ""

    def members(self) -> Iterator[Row]:
        issues = self.market.issues
        last_ranks = np.array([30, 100, 500]) * issues // 2_200
        sizes = SIZES[np.searchsorted(last_ranks, np.arange(issues), side="right")]
        # The three largest issues keep these fractions, so that no style index is ever empty.
        fractions = np.resize(["0.5", "0", "1"], issues)
        for code, size, fraction in zip(self.codes, sizes, fractions, strict=True):
            yield self.days[0], "topix", code, "add", "", size, fraction
        for october in self.days_of_months(10) if self.market.whole_family else []:
            noisy_ranks = np.arange(issues) * self.random.lognormal(0, 0.1, issues)
            new_sizes = SIZES[np.searchsorted(last_ranks, noisy_ranks.argsort().argsort(), side="right")]
            restyled = (self.random.random(issues) < 0.2) & (np.arange(issues) >= 3)
            new_fractions = np.where(restyled, self.random.choice(["0", "0.5", "1"], issues), fractions)
            day, announced = self.days[october[-1]], self.days[october[0]]
            for issue in np.flatnonzero((new_sizes != sizes) | (new_fractions != fractions)):
                yield (
                    day,
                    "topix",
                    self.codes[issue],
                    "update",
                    announced,
                    new_sizes[issue],
                    new_fractions[issue],
                )
            sizes, fractions = new_sizes, new_fractions

    def actions(self) -> Iterator[Row]:
        for number, (day, issue) in enumerate(np.argwhere(self.split_ratios != 1)):
            ratio = int(self.split_ratios[day, issue])
            yield (
                f"split-{number}",
                self.codes[issue],
                "split",
                self.days[day - 20],
                self.days[day],
                "",
                ratio,
            )
        count = self.market.share_changes
        cells = np.sort(
            self.random.choice((self.market.days - 10) * self.market.issues, count, replace=False)
        )
        kinds = self.random.choice(list(SHARE_CHANGES), count, p=list(SHARE_CHANGES.values()))
        # Some twenty changes an issue, each under 1% of its opening shares: none can go negative.
        parts = self.random.uniform(0.0001, 0.01, count)
        drawn: list[list[tuple[int, int]]] = [[] for _ in self.codes]
        for number, (cell, kind, part) in enumerate(zip(cells.tolist(), kinds, parts, strict=True)):
            day, issue = divmod(cell, self.market.issues)
            shares = 1 + int(self.listed_shares[issue] * part)
            recent = [other for earlier, other in drawn[issue] if day - earlier <= A_MONTH]
            while any(abs(shares - other) * 4 <= max(shares, other) for other in recent):
                shares //= 2  # `close` would take so like a change for the same one, recorded twice.
            drawn[issue].append((day, shares))
            announced = self.days[day + 10 if kind == "other_adjustment" else day]
            yield f"change-{number}", self.codes[issue], kind, announced, self.days[day + 10], shares, ""

    def dividends(self) -> Iterator[Row]:
        ex_days = [month[-2] for month in self.days_of_months(3, 9) if month[0] > 0]
        count = self.market.dividend_rows // (2 if self.market.whole_family else 1)
        cells = np.sort(self.random.choice(len(ex_days) * self.market.issues, count, replace=False))
        recent_lows = [np.nanmin(self.closes[day - 10 : day + 1], axis=0) for day in ex_days]
        for cell in cells.tolist():
            period, issue = divmod(cell, self.market.issues)
            code, ex_date = self.codes[issue], self.days[ex_days[period]]
            term = "final" if ex_date.month == 3 else "interim"
            estimate = max(1, round(recent_lows[period][issue] * self.random.uniform(0.01, 0.03))) / 2
            yield code, ex_date, ex_date - timedelta(20), "estimate", estimate, term
            if self.market.whole_family:
                surprise = (-0.5, 0, 0, 0, 0, 0, 0.5, 1)[self.random.integers(8)]
                announced = ex_date + timedelta(int(self.random.integers(25, 60)))
                yield code, ex_date, announced, "actual", estimate + surprise, term

    def write_prices(self, path: Path, days: slice) -> None:
        closes = self.closes[days]
        day_numbers, issue_numbers = np.indices(closes.shape, dtype=np.int32).reshape(2, -1)
        table = pa.table(
            {
                "date": pa.array(self.days[days]).take(day_numbers),
                "code": pa.array(self.codes).take(issue_numbers),
                "close": pa.array(closes.ravel(), from_pandas=True),
            }
        )
        with path.open("wb") as file:
            file.write(b"date,code,close\n")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table, file, options)

    def write(self) -> None:
        market, folder = self.market, self.market.history
        folder.mkdir(parents=True, exist_ok=True)
        market.manifest.unlink(missing_ok=True)
        write_rows(folder / "securities.csv", "code,name,date,listed_shares,ffw", self.securities())
        write_rows(folder / "indices.csv", "index,rulebook,base_date,base_value", self.indices())
        members = self.own_members() if self.own_indices else self.members()
        write_rows(folder / "members.csv", "date,index,code,change,announced,size,value_fraction", members)
        write_rows(folder / "actions.csv", "id,code,type,announced,date,shares,ratio", self.actions())
        write_rows(folder / "dividends.csv", "code,ex_date,announced,kind,amount,term", self.dividends())
        self.write_prices(folder / "prices.csv", slice(None, -1))
        self.write_prices(market.next_day_prices, slice(-1, None))
        days = [day.isoformat() for day in self.days]
        market.manifest.write_text(json.dumps({"recipe": market.recipe, "business_days": days}))


if __name__ == "__main__":
    for name in sys.argv[1:] or MARKETS:
        print(f"Generating the synthetic market {name}", file=sys.stderr)
        Generator(MARKETS[name]).write()
