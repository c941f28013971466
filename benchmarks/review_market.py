"""A synthetic market of 4,000 companies, run through 2020 and 2021 with every review recorded."""

import sys
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.markets import COMPANIES
from commands import IndexLedger
from commands.writing.start import calendar
from projections.rules.calendar import Calendar
from projections.rules.views import TOPIX_FAMILY

START, END = date(2019, 12, 30), date(2021, 12, 30)
# The day to close first, then the index, year and month of the review.
REVIEWS = [
    review
    for year in (2020, 2021)
    for review in (
        (date(year, 1, 6), "ffw", year, 1),
        (date(year, 4, 6), "ffw", year, 4),
        (date(year, 7, 6), "ffw", year, 7),
        (date(year, 8, 5), "jpx-nikkei-400", year, None),
        (date(year, 10, 6), "topix", year, None),
        (date(year, 10, 6), "mothers-core", year, None),
        (date(year, 10, 6), "ffw", year, 10),
    )
]
_CODES = [str(2000 + number) for number in range(COMPANIES)]
_IN_TOPIX, _FIRST_ON_MOTHERS = 2_200, 3_650
Rows = list[dict[str, Any]]


def run_two_years(path: Path) -> IndexLedger:
    chance = np.random.default_rng(4000)
    ledger = IndexLedger.init(path)
    ledger.record(*_opening(), _prices(chance), _financials(chance), _metrics(chance), _shareholders(chance))
    for closed, index, year, month in REVIEWS:
        ledger.close(closed)
        ledger.review(index, year, month=month, record=True)
    ledger.close(END)
    return ledger


def _opening() -> list[Rows]:
    rulebooks = dict.fromkeys(TOPIX_FAMILY, "topix-2023")
    rulebooks |= {"jpx-nikkei-400": "jpx-nikkei-400-2020", "mothers-core": "mothers-core-2020"}
    sizes = ["core30"] * 30 + ["large70"] * 70 + ["mid400"] * 400 + ["small"] * (_IN_TOPIX - 500)
    markets = ["first"] * _IN_TOPIX + ["second"] * (_FIRST_ON_MOTHERS - _IN_TOPIX) + ["mothers"] * COMPANIES
    joining = {"date": START, "change": "add"}
    mothers = _CODES[_FIRST_ON_MOTHERS : _FIRST_ON_MOTHERS + 13]
    return [
        [
            {"index": name, "rulebook": book, "base_date": START, "base_value": 1000}
            for name, book in rulebooks.items()
        ],
        [
            {
                "code": code,
                "name": f"見本{code}",
                "date": START,
                "listed_shares": 10**10 // (n + 5),
                "ffw": "0.6",
            }
            | {"market": markets[n], "listed_on": "2005-01-04"}
            for n, code in enumerate(_CODES)
        ],
        [
            joining | {"index": "topix", "code": c, "size": s, "value_fraction": "0.5"}
            for c, s in zip(_CODES, sizes, strict=False)
        ],
        [joining | {"index": "jpx-nikkei-400", "code": code} for code in _CODES[:400]],
        [joining | {"index": "mothers-core", "code": code} for code in mothers],
        [
            {
                "id": f"gone-{code}",
                "code": code,
                "type": "delisting",
                "announced": "2021-02-01",
                "date": "2021-03-01",
            }
            for code in (*_CODES[100:600:50], *mothers[:3])
        ],
    ]


def _prices(chance: np.random.Generator) -> Any:
    recorded = calendar(START.year, END.year)
    days = Calendar(recorded.holidays, recorded.last)
    open_days = [d for n in range((END - START).days + 1) if days.is_business_day(d := START + timedelta(n))]
    moves = chance.normal(0, 0.01, (len(open_days), COMPANIES))
    moves[[day == days.last_of_month(day.year, day.month) for day in open_days]] = 0
    closes = np.rint(2000 * np.exp(moves.cumsum(axis=0))).astype(np.int64)
    dates = np.repeat(np.array(open_days, "datetime64[D]"), COMPANIES)
    return pa.table({"date": dates, "code": _CODES * len(open_days), "close": closes.ravel()})


def _financials(chance: np.random.Generator) -> Rows:
    rows = []
    for number, code in enumerate(_CODES):
        equity = 10**13 // (number + 5)
        # Those with a list of shareholders end their years in all four quarters, so each FFW review has some.
        month = 3 if number % 5 else 3 * (number % 4) + 3
        for year in range(2017, 2022):
            income = int(equity * chance.normal(0.07, 0.06))
            rows.append(
                {
                    "code": code,
                    "fiscal_year_end": date(year, month, 30),
                    "announced": date(year, month, 30) + timedelta(45),
                    "net_income": income,
                }
                | {"equity_start": equity, "equity_end": equity, "operating_profit": income * 3 // 2}
                | {"dividend": 10, "dividend_forecast": 10}
            )
    return rows


def _metrics(chance: np.random.Generator) -> Rows:
    return [
        {"date": f"{year}-06-30", "code": code, "pbr": f"{chance.lognormal(0.2, 0.6):.2f}"}
        | {"trading_value": int(10**13 / (number + 5) * chance.lognormal(0, 0.5))}
        | {"qualitative_points": int(chance.integers(4))}
        for year in (2020, 2021)
        for number, code in enumerate(_CODES)
    ]


def _shareholders(chance: np.random.Generator) -> Rows:
    return [
        {
            "code": code,
            "date": (day := date(year, 3 * (number % 4) + 3, 30)),
            "announced": day + timedelta(80),
        }
        | {
            "holder": "見本興産",
            "class": "major",
            "shares": int(10**10 // (number + 5) * chance.uniform(0.2, 0.6)),
        }
        for year in (2019, 2020, 2021)
        for number, code in list(enumerate(_CODES))[::5]
    ]


if __name__ == "__main__":
    run_two_years(Path(sys.argv[1])).disconnect()
