"""`reconcile` with suspects, over a year of a synthetic market as large as the real TOPIX.

`python -m benchmarks.following` writes its files. The official values are the levels of a ledger without the fault.
"""

import csv
import json
import sys
from collections.abc import Iterator

from benchmarks.contenders import Ledger
from benchmarks.markets import Market
from benchmarks.report import Comparison, Result
from benchmarks.timing import BenchmarkError, Job, measure, side_by_side

TOPIX_YEAR = Market("topix-year", 1_700, 250, dividend_rows=4_000, share_changes=2_600, splits=120)
OUTSIDERS = Market("outsiders", 2_400, 250, dividend_rows=0, seed=2)
OUTSIDERS_PRICES = TOPIX_YEAR.history / "outsiders.csv"
SPOILT = "1421"  # the 41st largest issue
# `reconcile` exits with 1 on a gap, which is what is timed here.
_EXPECTING_A_GAP = """from commands.cli import main
try: main()
except SystemExit as end: raise SystemExit(end.code != 1)"""


def reconcile_a_year(runs: int) -> Iterator[Result]:
    if not OUTSIDERS_PRICES.exists():
        measure([sys.executable, "-m", "benchmarks.following"])
    right, spoilt = Ledger(TOPIX_YEAR, "right"), Ledger(TOPIX_YEAR, "spoilt")
    official, fault, answer = (
        TOPIX_YEAR.folder / name for name in ("official.csv", "fault.csv", "answer.json")
    )
    right.loading().run()
    measure(right.command("levels", "--format", "csv"), official)
    with official.open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["variant"] == "price"]
    official.write_text(
        "date,index,level\n" + "".join(f"{r['date']},{r['index']},{r['level']}\n" for r in rows)
    )
    day = spoilt.days[60]
    fault.write_text(
        f"id,code,type,announced,date,shares\ntypo,{SPOILT},public_offering,{day},{day},100000000\n"
    )
    spoilt.delete()
    Job([spoilt.command("init"), spoilt.command("record", TOPIX_YEAR.history, fault)]).run()
    spoilt.job("close", "--through", spoilt.days[-1]).run()

    command = [sys.executable, "-c", _EXPECTING_A_GAP, "reconcile", spoilt.path, official]
    Job([[*command, "--format", "json"]], output=answer).run()
    if [suspect["code"] for suspect in json.loads(answer.read_text())["suspects"][:1]] != [SPOILT]:
        raise BenchmarkError(f"reconcile did not name {SPOILT} first")
    jobs = {"ours": Job([command]), "state": spoilt.job("state", "topix", "--as-of", spoilt.days[-1])}
    ours, state = side_by_side(jobs, runs).values()
    work = "`reconcile` with suspects: 18 indices, 1,700 members among 4,100 issues, 250 days"
    yield Comparison(work, "`state`", ours, state, must=5)


if __name__ == "__main__":
    from benchmarks.generate import Generator

    Generator(TOPIX_YEAR).write()
    outsiders = Generator(OUTSIDERS)
    outsiders.codes = [str(7000 + issue) for issue in range(OUTSIDERS.issues)]
    outsiders.write_prices(OUTSIDERS_PRICES, slice(None, -1))
