"""What an auditor's own copy, a report and the daily files cost."""

import shutil
from collections.abc import Iterator

from benchmarks.contenders import PROGRAM, Ledger, loaded_ledger
from benchmarks.markets import FULL
from benchmarks.report import Comparison, Result, Size
from benchmarks.timing import Job, side_by_side


def mirror(runs: int) -> Iterator[Result]:
    ledger, yesterdays, todays = loaded_ledger(FULL), Ledger(FULL, "mirrored"), Ledger(FULL, "mirroring")
    first = Job([ledger.command("mirror", yesterdays.path)], prepare=yesterdays.delete).run()
    record, close = ledger.one_more_day()
    source = Ledger(FULL, "copy")
    catch_up = Job([source.command("mirror", todays.path)], prepare=lambda: todays.become(yesterdays))
    times = side_by_side({"record": record, "close": close, "mirror": catch_up}, runs)
    work = "`mirror`: one more day of the full market"
    yield Comparison(work, "`close` of that day", times["mirror"], times["close"], must=3)
    yield Size("`mirror`: the first copy of the full market, peak memory", first.peak_megabytes, limit=400)


def report(runs: int) -> Iterator[Result]:
    ledger, out = loaded_ledger(FULL), FULL.folder / "report.html"
    month = ledger.command("report", out, "--from", "2025-09-01", "--to", "2025-09-30")
    jobs = {"ours": Job([month], prepare=lambda: out.unlink(missing_ok=True)), "theirs": ledger.job("verify")}
    ours, theirs = side_by_side(jobs, runs).values()
    yield Comparison("`report`: a month of the full market", "`verify`", ours, theirs, must=1.3)


def publish(runs: int) -> Iterator[Result]:
    ledger, out, keys = loaded_ledger(FULL), FULL.folder / "published", FULL.folder / "keys"
    shutil.rmtree(keys, ignore_errors=True)
    keys.mkdir()
    Job([[PROGRAM, "keygen", "example.com/bench", "--out", keys / "key"]]).run()
    signed = ledger.command("publish", out, "--key", keys / "key")
    jobs = {
        "ours": Job([signed], prepare=lambda: shutil.rmtree(out, ignore_errors=True)),
        "theirs": ledger.job("state", "topix"),
    }
    ours, theirs = side_by_side(jobs, runs).values()
    work = "`publish`: every index of the full market, signed"
    yield Comparison(work, "`state`", ours, theirs, must=5)
    yield Size(f"{work}, peak memory", ours.peak_megabytes, limit=400)
