"""A synthetic index whose ledger has sealed a mistake, and the levels that it should have had."""

import random
from datetime import date, timedelta

from commands import IndexLedger

CODES = [str(code) for code in range(1001, 1013)]
# June 2024 has no holiday.
DAYS = [str(day) for n in range(28) if (day := date(2024, 6, 3) + timedelta(n)).weekday() < 5]
SHARES = 1_000_000
TYPO_DAY, REPLACED_DAY = DAYS[4], DAYS[2]


def closes():
    """For each day, each issue's close."""
    chance, prices, days = random.Random(7), dict.fromkeys(CODES, 1000), {}
    for day in DAYS:
        days[day] = prices
        prices = {code: round(price * chance.uniform(0.97, 1.03)) for code, price in prices.items()}
    return days


def right_level(day):
    """Every issue has the same shares and starts at 1,000 yen, so the level is the mean price."""
    return f"{sum(closes()[day].values()) / len(CODES):.2f}"


def build(folder):
    """An offering of 1005 that never happened is recorded as `typo`. A price of 1002 is replaced by hand."""
    start = DAYS[0]
    issues = [
        {"code": code, "name": f"見本{code}", "date": start, "listed_shares": SHARES, "ffw": 1}
        for code in CODES
    ]
    prices = [
        {"date": day, "code": code, "close": close + 25 * ((day, code) == (REPLACED_DAY, "1002"))}
        for day, each in closes().items()
        for code, close in each.items()
    ]
    typo = {
        "id": "typo",
        "code": "1005",
        "type": "public_offering",
        "announced": start,
        "shares": SHARES // 2,
    }
    with IndexLedger.init(folder / "gap.db", actor="山田") as ledger:
        ledger.record(
            issues,
            [
                {
                    "index": "own",
                    "name": "見本指数",
                    "rulebook": "topix-2020",
                    "base_date": start,
                    "base_value": 1000,
                }
            ],
            [{"date": start, "index": "own", "code": code, "change": "add"} for code in CODES],
            [typo | {"date": DAYS[3]}],  # The day of payment. The shares count from the next.
            prices,
        )
        ledger.record([{"date": REPLACED_DAY, "code": "1002", "close": closes()[REPLACED_DAY]["1002"]}])
        ledger.close(DAYS[-1])
    rows = [f"{day},own,{right_level(day)}" for day in DAYS]
    (folder / "official.csv").write_text("\n".join(["date,index,level", *rows]))
