"""Writers and readers in processes of their own, at the same moment."""

import re
import subprocess
import sys
from collections import Counter

import pytest

from commands import IndexLedger
from tests.durability.trial import FULL, SEED, Witness, closing, market_in, perform, published, waiting
from tests.support.program import environment, run

CLOSES_DAY_BY_DAY = """
import sys
from commands import IndexLedger
with IndexLedger(sys.argv[1], actor="closer") as ledger:
    for day in sys.argv[2:]:
        sys.stdin.readline()
        ledger.close(day, accept="a random market")
"""


def race(witness, steps):
    """Each writer succeeds, and the log holds just what each one said that it wrote, in one piece."""
    writers = [waiting(witness.location, step, f"--actor=writer-{n}") for n, step in enumerate(steps)]
    for writer in writers:
        writer.release()
    claimed = Counter()
    for number, (status, said) in enumerate([writer.outcome() for writer in writers]):
        assert status == 0, said
        if claim := re.search(r"^(?:Recorded|Sealed) (?:([\d,]+) (?:event|day))?", said, re.MULTILINE):
            claimed[f"writer-{number}"] = int((claim[1] or "1").replace(",", ""))
    witness.verified_size()
    with IndexLedger(witness.location) as ledger:
        actors = [event.actor for event in ledger.log(first_position=witness.size + 1)]
    assert Counter(actors) == claimed
    assert actors == sorted(actors, key=actors.index)
    witness.acknowledge()
    return claimed


@pytest.mark.parametrize("seed", range(SEED, SEED + (5 if FULL else 1)))
def test_eight_writers_at_once_lose_nothing_and_repeat_nothing(location, tmp_path, seed):
    market, witness = market_in(tmp_path, 8, seed), Witness(location)
    prices, days = market.prices, market.last_days
    perform(location, ("record", market.facts, *prices[:4]))
    witness.acknowledge()
    # Two bring the same file, and the closes overlap.
    records = [("record", part) for part in (*prices[4:], prices[7])]
    claimed = race(witness, [*records, *map(closing, days[1:4])])
    assert {"writer-0", "writer-1", "writer-2", "writer-7"} <= claimed.keys()
    assert len(claimed.keys() & {"writer-3", "writer-4"}) == 1
    assert published(location) == market.levels_through(days[3])
    if FULL:
        race(witness, list(map(closing, days[4:] * 2)))
    perform(location, closing(days[-1]))
    assert published(location) == market.levels_through(days[-1])


def test_a_reader_during_a_close_sees_whole_days_only(location, tmp_path):
    market, witness = market_in(tmp_path, 1), Witness(location)
    perform(location, next(market.steps()))
    days = sorted({row["date"] for row in market.levels})[: None if FULL else 6]
    values = {row["date"]: row["market_value"] for row in market.levels if row["index"] == "topix"}
    command, looks, seen = [sys.executable, "-c", CLOSES_DAY_BY_DAY, location, *days], 0, ""
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment(), bufsize=0) as closer:
        for day in days:
            closer.stdin.write(b"\n")  # A day at a time, so that the reader is looking as each is written.
            while seen < day:
                has_ended = closer.poll() is not None
                levels = published(location)
                earliest, seen = day if has_ended else seen, levels[-1]["date"] if levels else ""
                assert seen >= earliest
                assert levels == market.levels_through(seen)
                if seen in values:
                    state = run("state", location, "topix", "--as-of", seen, "--format", "json").json()
                    assert (state["status"], state["market_value"]) == ("closed", values[seen])
                looks += 1
    assert closer.returncode == 0
    witness.verified_size()
    print(f"\n{looks} looks during {len(days)} closes")
