"""What hindsight costs: what-ifs, rectifications, and questions about an earlier position."""

import csv
import sys
from collections.abc import Iterator

from benchmarks.contenders import Ledger, loaded_ledger, seal_position
from benchmarks.markets import A_MONTH, FULL
from benchmarks.report import Comparison, Result, Size
from benchmarks.timing import Job, measure, side_by_side

STATE = "`state`"
FURTHEST_FROM_A_MARK = "2017-06-30"  # The next close has a mark, and the one before is 32 weeks back.


def kept_ledger(kind: str) -> Ledger:
    ledger = Ledger(FULL, kind)
    ledger.delete()
    measure([sys.executable, "-m", "benchmarks.histories", kind, ledger.path])
    return ledger


def what_ifs(runs: int) -> Iterator[Result]:
    ledger = loaded_ledger(FULL)
    last, first = ledger.days[-1], ledger.days[-1 - A_MONTH]
    with (FULL.history / "actions.csv").open(newline="", encoding="utf-8") as file:
        row = next(r for r in csv.DictReader(file) if r["type"] == "public_offering" and r["date"] >= first)
    mended, late = FULL.folder / "mended.csv", FULL.folder / "late.csv"
    mended.write_text(f"{','.join(row)}\n{','.join((row | {'shares': '1000000'}).values())}\n")
    late.write_text(f"date,code,close\n{first},{row['code']},1000\n")
    corrected, rectified = Ledger(FULL, "corrected"), Ledger(FULL, "copy")
    corrected.become(ledger)
    corrected.job("record", late).run()
    rectify = rectified.command("rectify", "--with", mended, "--reason", "a benchmark")
    jobs = {
        "`state --with`": ledger.job("state", "topix", "--as-of", last, "--with", mended),
        "`explain --without`": ledger.job("explain", "topix", "--date", last, "--without", row["id"]),
        "`levels --restated`": corrected.job("levels", "--restated", "--from", first),
        "`rectify --with`": Job([rectify], prepare=lambda: rectified.become(ledger)),
    }
    times = side_by_side({**jobs, STATE: ledger.job("state", "topix", "--as-of", last)}, runs)
    for work in jobs:
        yield Comparison(f"{work}: a month back, the full market", STATE, times[work], times[STATE], must=4)
    peak = max(times[work].peak_megabytes for work in jobs)
    yield Size("a what-if or `rectify`: a month back, peak memory", peak, limit=400)


def many_rectifications(runs: int) -> Iterator[Result]:
    jobs = {"ours": kept_ledger("rectified").job("verify"), "theirs": loaded_ledger(FULL).job("verify")}
    ours, theirs = side_by_side(jobs, runs).values()
    yield Comparison(
        "`verify`: 100 rectifications of a month each", "the same with none", ours, theirs, must=1.5
    )


def earlier_positions(runs: int) -> Iterator[Result]:
    ledger = kept_ledger("fed")
    place = ledger.days.index(FURTHEST_FROM_A_MARK)
    known = "--known-at", seal_position(ledger.path, FURTHEST_FROM_A_MARK)
    jobs = {
        "`pending`": ledger.job("pending", *known),
        "a pro-forma": ledger.job("state", "topix", "--as-of", ledger.days[place + 1], *known),
    }
    times = side_by_side({**jobs, STATE: ledger.job("state", "topix", "--as-of", ledger.days[-1])}, runs)
    for work in jobs:
        what = f"{work} as known on {ledger.days[place]}: the full market"
        yield Comparison(what, STATE, times[work], times[STATE], must=4, aim=2)


def status_with_age(runs: int) -> Iterator[Result]:
    loaded, old, young = loaded_ledger(FULL), Ledger(FULL, "corrected"), Ledger(FULL, "young")
    with (FULL.history / "securities.csv").open(newline="", encoding="utf-8") as file:
        code = next(csv.DictReader(file))["code"]
    late = FULL.folder / "late.csv"
    late.write_text("date,code,close\n" + "".join(f"{day},{code},1234\n" for day in loaded.days[-2000:]))
    old.become(loaded)
    old.job("record", late).run()
    young.delete()
    for job in (young.job("init"), young.job("record", FULL.history)):
        job.run()
    young.job("close", "--through", loaded.days[240]).run()
    ours, theirs = side_by_side({"old": old.job("status"), "young": young.job("status")}, runs).values()
    yield Comparison(
        "`status`: the full history, with 2,000 corrections", "in the first year", ours, theirs, must=1.5
    )
