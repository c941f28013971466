"""What a ledger costs after ten lived years, on a crowded day, and while thousands of indices are defined."""

import csv
import json
import random
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from benchmarks.contenders import Ledger
from benchmarks.markets import A_YEAR, LIVED, QUIETLY_LIVED, SMALL, Market
from benchmarks.report import Comparison, Result, Size
from benchmarks.timing import Job, measure, side_by_side
from projections.rules.sectors import SECTORS

FIRST_YEAR = "the same in the first year"
WRITER, APPROVER = (("--key", LIVED.folder / "keys" / name) for name in ("aoki", "baba"))
REASON = "--reason", "a benchmark"


def lived_ledger(market: Market = LIVED, name: str = "ledger") -> Ledger:
    """The ledger after ten years, or its `first-year`. They are kept for the next run, until lived.json is deleted."""
    if not market.lived.exists() or json.loads(market.lived.read_text()) != market.recipe:
        _build(market.name)
    ledger = Ledger(market, name)
    ledger.job("status").run()  # The cache may be another program's.
    return ledger


def _build(*arguments: str | Path) -> None:
    measure([sys.executable, "-m", "benchmarks.lived_history", *arguments])


def lived(runs: int) -> Iterator[Result]:
    yield from every_effect(runs)
    yield from one_more_day(runs)
    yield from crowded_day(runs)


def every_effect(runs: int) -> Iterator[Result]:
    ledgers, out = (
        {"busy": lived_ledger(), "quiet": lived_ledger(QUIETLY_LIVED)},
        LIVED.folder / "report.html",
    )
    jobs = {"verify": ledgers["busy"].job("verify")}
    for kind, ledger in ledgers.items():
        jobs[f"corrections {kind}"] = ledger.job("corrections")
        jobs[f"report {kind}"] = Job([ledger.command("report", out)], lambda: out.unlink(missing_ok=True))
    times = side_by_side(jobs, runs)
    for command in ("corrections", "report"):
        work, ours = (
            f"`{command}`: ten years, {LIVED.interventions:,} interventions",
            times[f"{command} busy"],
        )
        yield Comparison(work, "a tenth of them", ours, times[f"{command} quiet"], must=11)
        yield Comparison(work, "`verify`", ours, times["verify"], must=5)
        yield Size(f"{work}, peak memory", ours.peak_megabytes, limit=400)


def one_more_day(runs: int) -> Iterator[Result]:
    jobs: dict[str, Job] = {}
    for age, ledger in (("old", lived_ledger()), ("young", lived_ledger(name="first-year"))):
        jobs |= {
            f"{command} {age}": job for command, job in _evening(ledger, is_young=age == "young").items()
        }
    times = side_by_side(jobs, runs)
    for command in ("record", "status", "approve", "close"):
        work = f"`{command}`: one more day after ten lived years"
        yield Comparison(work, FIRST_YEAR, times[f"{command} old"], times[f"{command} young"], must=1.5)


def _evening(ledger: Ledger, *, is_young: bool) -> dict[str, Job]:
    """A day's commands, to be run in their order on a fresh copy. One price is replaced, and approved."""
    copy = Ledger(LIVED, f"copy-of-{ledger.path.stem}")
    prices, replaced = (LIVED.folder / f"{name}-{ledger.path.stem}.csv" for name in ("prices", "replaced"))
    with (LIVED.history / "prices.csv" if is_young else LIVED.next_day_prices).open() as file:
        header, start = next(file), is_young * A_YEAR * LIVED.issues
        rows = list(islice(file, start, start + LIVED.issues))
    prices.write_text(header + "".join(rows))
    day, code, close = next(row for row in csv.reader(rows[::-1]) if row[2])
    replaced.write_text(f"{header}{day},{code},{int(float(close)) // 100 * 100 + 100}\n")
    return {
        "record": Job([copy.command("record", prices, *WRITER)], prepare=lambda: copy.become(ledger)),
        "status": Job([copy.command("status")], copy.job("record", replaced, *WRITER, *REASON).run),
        "approve": Job([copy.command("approve"), copy.command("approve", "1-", *APPROVER)]),
        "close": copy.job("close", *WRITER),
    }


def crowded_day(runs: int) -> Iterator[Result]:
    young, copy, jobs = lived_ledger(name="first-year"), Ledger(LIVED, "copy"), {}
    for count in ("200", "2000"):
        crowded = Ledger(LIVED, f"crowded-{count}")
        crowded.become(young)
        _build("day", crowded.path, count)
        commands = [copy.command("approve"), copy.command("approve", "1-", *APPROVER)]
        jobs[count] = Job(commands, prepare=lambda crowded=crowded: copy.become(crowded))  # type: ignore[misc]
    theirs, ours = side_by_side(jobs, runs).values()
    yield Comparison("`approve`: 2,000 prices replaced one by one on one day", "200", ours, theirs, must=11)


def definitions(runs: int) -> Iterator[Result]:
    ledger, jobs = Ledger(SMALL, "definitions"), {}
    kinds = {"indices": "", "sub-indices": "topix"}

    def start() -> None:
        ledger.delete()
        ledger.job("init").run()
        ledger.job("record", SMALL.history / "securities.csv").run()

    for kind, parent in kinds.items():
        for count in (500, 5_000):
            chance, file = random.Random(SMALL.seed), SMALL.folder / f"{count}-{kind}.csv"
            rows = (
                f"own-{number},topix-2023,{ledger.days[0]},1000,{parent},{parent and chance.choice([*SECTORS])}\n"
                for number in chance.sample(range(1, count), count - 1)
            )
            first = f"index,rulebook,base_date,base_value,parent,sector\ntopix,topix-2023,{ledger.days[0]},1000,,\n"
            file.write_text(first + "".join(rows))
            jobs[f"{count} {kind}"] = Job([ledger.command("record", file)], prepare=start)
    times = side_by_side(jobs, runs)
    for kind in kinds:
        work = f"`record`: 5,000 {kind} defined, in no order"
        yield Comparison(work, "500", times[f"5000 {kind}"], times[f"500 {kind}"], must=11)
