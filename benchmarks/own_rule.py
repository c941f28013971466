"""Ten years of an index by rule, with its forty reviews."""

from collections.abc import Iterator

from benchmarks.contenders import Ledger
from benchmarks.markets import DECADE
from benchmarks.report import Comparison, Result
from benchmarks.timing import Job, measure, side_by_side


def quarterly_top_100(runs: int) -> Iterator[Result]:
    recorded, plain, by_rule = (Ledger(DECADE, name) for name in ("recorded", "plain", "by-rule"))
    recorded.delete()
    Job([recorded.command("init"), recorded.command("record", DECADE.history)]).run()
    month_ends = {day[:7]: day for day in recorded.days}
    base_date = next(day for day in [*month_ends.values()][1:] if int(day[5:7]) % 3 == 0)
    row = DECADE.folder / "top-100.csv"
    row.write_text(
        "index,rulebook,base_date,base_value,rebalance,top,buffer,cap\n"
        f"top-100,topix-2023,{base_date},1000,3 6 9 12,100,120,0.1\n"
    )

    def define() -> None:
        by_rule.become(recorded)
        measure(by_rule.command("record", row))

    jobs = {
        "ours": Job([by_rule.command("close", "--record-reviews")], prepare=define),
        "plain": Job([plain.command("close")], prepare=lambda: plain.become(recorded)),
    }
    ours, theirs = side_by_side(jobs, runs).values()
    work = f"`close --record-reviews`: ten years of a quarterly top 100 among {DECADE.issues:,} issues"
    yield Comparison(work, "the same ledger without it", ours, theirs, must=2)
    for ledger in (recorded, plain, by_rule):
        ledger.delete()
