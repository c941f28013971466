"""What is compared with what, and the target for each."""

import sys
from collections.abc import Callable, Iterator

from benchmarks import lived, mending, oversight
from benchmarks.contenders import (
    BARE_IMPORTS,
    PROGRAM,
    RELEASE,
    Ledger,
    loaded_ledger,
    megabytes,
    peer,
    released_ledger,
    require_agreement,
    seal_position,
)
from benchmarks.following import reconcile_a_year
from benchmarks.many_indices import many_indices
from benchmarks.markets import COMPANIES, FULL, LONG, ONE_INDEX, SMALL, WIDE, WORKSPACE, Market
from benchmarks.own_rule import quarterly_top_100
from benchmarks.report import Comparison, Result, Size
from benchmarks.sub_indices import sub_indices
from benchmarks.timing import Job, measure, side_by_side

PANDAS = "plain pandas script"
IMPORTS = '`python -c "import numpy, msgspec"`'
LOAD = "`init` + `record` + `close`"
# "Does not grow", with room for the noise in timing a fraction of a second.
NO_GROWTH = 1.5


def dimensions(market: Market) -> str:
    return f"{market.issues:,} issues × {market.days:,} days"


def verify_one_index(runs: int) -> Iterator[Result]:
    ledger = loaded_ledger(ONE_INDEX)
    beacon, pandas = peer("beacon_kit", ONE_INDEX), peer("plain_pandas", ONE_INDEX)
    ours, theirs = side_by_side({"ours": ledger.job("verify"), "theirs": beacon}, runs).values()
    polars = peer("tuned_polars", ONE_INDEX)
    pandas.run()
    polars.run()
    require_agreement(ledger, beacon.output, pandas.output, polars.output)
    work = f"`verify`: one index, {dimensions(ONE_INDEX)}"
    yield Comparison(work, "py-beacon-kit 0.9.7", ours, theirs, must=10, aim=20, as_speedup=True)


def verify_full_market(runs: int) -> Iterator[Result]:
    ledger = loaded_ledger(FULL)
    jobs = {
        "ours": ledger.job("verify"),
        "released": released_ledger(FULL).job("verify"),
        "theirs": peer("plain_pandas", FULL),
        "tuned": peer("tuned_polars", FULL),
    }
    ours, released, theirs, tuned = side_by_side(jobs, runs).values()
    work = f"`verify`: the full market, {dimensions(FULL)}"
    yield Comparison(work, f"the same at `{RELEASE}`", ours, released, must=1.15)
    yield Comparison(work, "tuned polars script", ours, tuned)
    yield Comparison(work, PANDAS, ours, theirs, must=1, aim=2, as_speedup=True)
    yield Size("`verify`: the full market, peak memory", ours.peak_megabytes, limit=400)
    yield Size(f"the {PANDAS}, peak memory", theirs.peak_megabytes)


def load_full_market(runs: int) -> Iterator[Result]:
    ledger = Ledger(FULL, "loading")
    jobs = {"ours": ledger.loading(), "theirs": peer("plain_pandas", FULL)}
    ours, theirs = side_by_side(jobs, runs).values()
    yield Comparison(f"{LOAD}: the full market", PANDAS, ours, theirs, must=3, aim=1.5)
    yield Size(f"{LOAD}: the full market, peak memory", ours.peak_megabytes, limit=1_000)
    ledger_size = megabytes(ledger.path)
    yield Size("the full ledger on disk", ledger_size, limit=120)
    yield Size("its disposable cache on disk", megabytes(*ledger.files()) - ledger_size)
    ledger.delete()


def queries(runs: int) -> Iterator[Result]:
    ledger = loaded_ledger(FULL)
    dates = {"early": ledger.days[37], "middle": ledger.days[len(ledger.days) // 2], "last": ledger.days[-1]}
    jobs = {
        f"`{command}`: the full market, {label} date ({day})": ledger.job(command, "topix", option, day)
        for command, option in (("state", "--as-of"), ("explain", "--date"))
        for label, day in dates.items()
    }
    times = side_by_side({**jobs, IMPORTS: BARE_IMPORTS}, runs)
    for work in jobs:
        yield Comparison(work, IMPORTS, times[work], times[IMPORTS], must=4, aim=2)


def attribution(runs: int) -> Iterator[Result]:
    ledger = loaded_ledger(FULL)
    year = "--from", ledger.days[-246], "--to", ledger.days[-1], "--variant", "net"
    jobs = {"ours": ledger.job("attribution", "topix", *year), "state": ledger.job("state", "topix")}
    ours, state = side_by_side(jobs, runs).values()
    yield Comparison("`attribution`: a year of the full market", "`state`", ours, state, must=4)
    yield Size("`attribution`: a year of the full market, peak memory", ours.peak_megabytes, limit=400)


def one_more_day(runs: int) -> Iterator[Result]:
    record, close = loaded_ledger(FULL).one_more_day()
    times = side_by_side({"record": record, "close": close, IMPORTS: BARE_IMPORTS}, runs)
    for command in ("record", "close"):
        work = f"`{command}`: one more day of the full market"
        yield Comparison(work, IMPORTS, times[command], times[IMPORTS], must=6, aim=2)


def scaling(runs: int) -> Iterator[Result]:
    """Ten times the work may take ten times as long."""
    ledgers = [Ledger(market, "scaling") for market in (SMALL, LONG, WIDE)]
    loads = side_by_side({ledger.market.name: ledger.loading() for ledger in ledgers}, runs)
    audits = side_by_side({ledger.market.name: ledger.job("verify") for ledger in ledgers}, runs)
    for work, times in ((LOAD, loads), ("`verify`", audits)):
        for market, grown in ((LONG, "days"), (WIDE, "issues")):
            ours, theirs = times[market.name], times[SMALL.name]
            yield Comparison(f"{work}: 10× the {grown}", dimensions(SMALL), ours, theirs, must=10)


def history_length(runs: int) -> Iterator[Result]:
    """The same number of issues, with ten times the history behind them."""
    jobs: dict[str, Job] = {}
    for length, market in (("short", WIDE), ("long", FULL)):
        ledger = loaded_ledger(market)
        jobs[f"state {length}"] = ledger.job("state", "topix", "--as-of", ledger.days[-1])
        jobs[f"record {length}"], jobs[f"close {length}"] = ledger.one_more_day()
    times = side_by_side(jobs, runs)
    for command, what in (("state", "the last date"), ("record", "one more day"), ("close", "one more day")):
        ours, theirs = times[f"{command} long"], times[f"{command} short"]
        yield Comparison(f"`{command}`: {what}, 10× the history", dimensions(WIDE), ours, theirs, NO_GROWTH)


def reviews(runs: int) -> Iterator[Result]:
    path = WORKSPACE / "reviews.db"
    path.parent.mkdir(exist_ok=True)
    path.unlink(missing_ok=True)
    measure([sys.executable, "-m", "benchmarks.review_market", path])
    earlier = seal_position(path, "2020-08-06")
    names = ("jpx-nikkei-400", "topix", "mothers-core", "ffw")
    jobs = {name: Job([[PROGRAM, "review", path, name, "--year", "2021"]]) for name in names}
    jobs["state"] = Job([[PROGRAM, "state", path, "topix", "--as-of", "2021-06-30"]])
    jobs["earlier"] = Job([[PROGRAM, "review", path, names[0], "--year", "2020", "--known-at", earlier]])
    times = side_by_side(jobs, runs)
    for name in names:
        yield Comparison(
            f"`review {name}`: {COMPANIES:,} companies", "`state`", times[name], times["state"], must=3
        )
    work = f"`review {names[0]}` as known on 2020-08-06: {COMPANIES:,} companies"
    yield Comparison(work, "`state`", times["earlier"], times["state"], must=4, aim=2)


GROUPS: dict[str, Callable[[int], Iterator[Result]]] = {
    "verify-one": verify_one_index,
    "verify-full": verify_full_market,
    "load": load_full_market,
    "queries": queries,
    "attribution": attribution,
    "daily": one_more_day,
    "scaling": scaling,
    "history": history_length,
    "reviews": reviews,
    "own-rule": quarterly_top_100,
    "what-ifs": mending.what_ifs,
    "rectifications": mending.many_rectifications,
    "status": mending.status_with_age,
    "known-at": mending.earlier_positions,
    "reconcile": reconcile_a_year,
    "mirror": oversight.mirror,
    "report": oversight.report,
    "publish": oversight.publish,
    "indices": many_indices,
    "sub-indices": sub_indices,
    "definitions": lived.definitions,
    "lived": lived.lived,
}
