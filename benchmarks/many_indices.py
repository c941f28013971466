"""Ten times as many indices on one market."""

from collections.abc import Iterator

from benchmarks.contenders import Ledger
from benchmarks.markets import HUNDREDS, THOUSANDS
from benchmarks.report import Comparison, Result, Size
from benchmarks.timing import Job, side_by_side

_MUST = {"record": 11, "close": 11, "verify": 11, "indices": 11, "state": 2, "explain": 2}


def many_indices(runs: int) -> Iterator[Result]:
    jobs = {}
    for market in (HUNDREDS, THOUSANDS):
        ledger = Ledger(market)

        def start(ledger: Ledger = ledger) -> None:
            ledger.delete()
            ledger.job("init").run()

        ex_date = [day for day in ledger.days if day[5:7] == "09"][-2]
        jobs |= {
            f"record {market.name}": Job([ledger.command("record", market.history)], prepare=start),
            f"close {market.name}": ledger.job("close", "--through", ledger.days[-1]),
            f"verify {market.name}": ledger.job("verify"),
            f"indices {market.name}": ledger.job("indices"),
            f"state {market.name}": ledger.job("state", "own-0007", "--as-of", ledger.days[-1]),
            f"explain {market.name}": ledger.job("explain", "own-0007", "--date", ex_date),
        }
    times = side_by_side(jobs, runs)
    for command, must in _MUST.items():
        ours, theirs = times[f"{command} {THOUSANDS.name}"], times[f"{command} {HUNDREDS.name}"]
        work = f"`{command}`: {'one of ' * (must == 2)}{THOUSANDS.own_indices:,} indices"
        yield Comparison(
            work, f"{HUNDREDS.own_indices} indices", ours, theirs, must, aim=1 if must == 2 else None
        )
    peak = max(time.peak_megabytes for time in times.values())
    yield Size(
        f"{THOUSANDS.own_indices:,} indices: the highest peak memory of those commands", peak, limit=1_000
    )
