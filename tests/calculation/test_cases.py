"""Whole markets whose figures come from elsewhere."""

from decimal import Decimal

import pytest

from tests.support import reference
from tests.support.program import run, run_apart
from tests.support.shared import ROOT

CASES = ROOT / "tests" / "cases"
EVENTFUL = CASES / "eventful-market"


@pytest.mark.parametrize(
    ("case", "last"), [("guidebook-example", "2020-06-03"), ("eventful-market", "2020-12-30")]
)
def test_a_case_agrees_digit_for_digit(tmp_path, case, last):
    ledger = tmp_path / "case.db"
    run("init", ledger)
    run("record", ledger, CASES / case / "input")
    run("close", ledger, "--through", last, "--accept", "synthetic")
    assert run("levels", ledger, "--format", "csv").rows() == reference.read_csv(
        CASES / case, "expected-levels"
    )
    run("verify", ledger)


def test_the_jpx_nikkei_400_guidebooks_example(market):
    """IV.2(1)ii: 400 trillion on a base of 200, and an offering of 100 million shares at 2,000 yen."""
    market.start("2021-06-01")
    market.prices = {"1001": 2000}
    market.record(
        """index,rulebook,base_date,base_value,start_date,base_market_value
        jpx-nikkei-400,jpx-nikkei-400-2016,2013-08-30,10000,2021-06-01,200000000000000""",
        "code,name,date,listed_shares,ffw\n1001,A,2021-06-01,200000000000,1",
        "date,index,code,change\n2021-06-01,jpx-nikkei-400,1001,add",
    )
    market.action("public_offering", "2021-06-01", shares=100_000_000)
    market.close("2021-06-02")
    assert market.base("2021-06-02", index="jpx-nikkei-400") == Decimal("200.1e12")
    assert market.levels_seen(index="jpx-nikkei-400") == {"20000.00"}


_HOSTILE = """
import decimal, os
for context in (decimal.DefaultContext, decimal.getcontext()):
    context.prec, context.rounding, context.capitals = 3, decimal.ROUND_UP, 0
    context.traps[decimal.Inexact] = context.traps[decimal.Rounded] = context.traps[decimal.FloatOperation] = True
import freezegun
freezegun.freeze_time("2031-02-03 23:59:59").start()
"""


def test_the_figures_are_the_same_in_any_surroundings(tmp_path):
    """Another time zone, locale and hash seed, a frozen clock, and a decimal context that traps any rounding."""
    (tmp_path / "sitecustomize.py").write_text(_HOSTILE)
    surroundings = {
        "TZ": "Pacific/Kiritimati",
        "LC_ALL": "C",
        "PYTHONIOENCODING": "ascii",
        "PYTHONHASHSEED": "77",
    }
    surroundings["PYTHONPATH"] = f"{tmp_path}:{ROOT}"
    ledger = tmp_path / "case.db"
    run_apart("init", ledger, **surroundings)
    run_apart("record", ledger, EVENTFUL / "input", **surroundings)
    run_apart("close", ledger, "--through", "2020-12-30", "--accept", "synthetic", **surroundings)
    levels = run_apart("levels", ledger, "--format", "csv", **surroundings).rows()
    assert levels == reference.read_csv(EVENTFUL, "expected-levels")
    for question in (
        ("state", ledger, "mothers-core", "--as-of", "2020-03-30"),
        ("explain", ledger, "topix-value", "--date", "2020-03-30"),
        ("pending", ledger),
    ):
        assert run_apart(*question, **surroundings).out == run(*question).out
    assert (
        run("log", ledger, "--position", "1", "--format", "json").json()[0]["time"].startswith("2031-02-03")
    )
    run("verify", ledger)
    assert (
        run_apart("demo", tmp_path / "a", **surroundings)
        .out.split("Explore")[0]
        .count("A what-if without it")
        == 1
    )
    run("verify", tmp_path / "a" / "demo.db")
