"""Ledgers of the full market that were kept as a provider keeps one, and not loaded at once.

Each is built in a process of its own, so that the runner stays small: python -m benchmarks.histories KIND PATH.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

from benchmarks.markets import A_MONTH, FULL
from commands import IndexLedger

RECTIFICATIONS = 100


def rectified(ledger: IndexLedger) -> None:
    """At even intervals, a price of a month before is corrected and rectified."""
    *days, _ = FULL.business_days()
    ledger.record(FULL.history)
    stride = len(days) // RECTIFICATIONS
    for place in range(stride - 1, stride * RECTIFICATIONS, stride):
        ledger.close(days[place])
        ledger.rectify(with_=[corrected_price(ledger, days[place - A_MONTH])], reason="a benchmark")
    ledger.close(days[-1])


def corrected_price(ledger: IndexLedger, day: str) -> dict[str, object]:
    member = next(member for member in ledger.state("topix-core30", day).constituents)
    return {"date": day, "code": member.code, "close": int(member.price) + 100}


def fed_by_year(ledger: IndexLedger) -> None:
    """Each year's notices are recorded at its start, so that no more than a year is ever pending."""
    *days, _ = FULL.business_days()
    by_year: dict[str, dict[str, list[dict[str, str]]]] = defaultdict(lambda: defaultdict(list))
    for kind in ("members", "actions", "dividends"):
        with (FULL.history / f"{kind}.csv").open(newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                by_year[max(row["announced"], days[0])[:4]][kind].append(row)
    opening = [FULL.history / f"{kind}.csv" for kind in ("securities", "indices", "prices")]
    for year in sorted(by_year):
        ledger.record(*opening, *by_year[year].values())
        ledger.close(min(f"{year}-12-31", days[-1]))
        opening = []


if __name__ == "__main__":
    with IndexLedger.init(Path(sys.argv[2])) as started:
        {"rectified": rectified, "fed": fed_by_year}[sys.argv[1]](started)
