"""Each kind of fault is named from levels alone, and the what-if that comes with it closes the gap."""

import random
import shlex
from decimal import Decimal

import pytest

from tests.following.synthetic import DAYS, Synthetic, action
from tests.support.program import run


@pytest.fixture
def synthetic(tmp_path):
    return Synthetic(tmp_path)


def of_1005(value, first=10, last=99, otherwise=1):
    return lambda code, day: value if code == "1005" and first <= day <= last else otherwise


def too_few_shares(market):
    return market.ledger(), market.official(of_1005(2)), "wrong_shares", 10, "-0.5"


def too_many_from_the_start(market):
    return market.ledger(), market.official(of_1005(0.8, first=0)), "wrong_shares", 0, "0.25"


def an_offering_that_never_was(market):
    ledger = market.ledger(action("public_offering", 9, shares=market.shares["1005"]))
    return ledger, market.official(), "wrong_shares", 10, "1"


def a_member_that_left(market):
    return market.ledger(), market.official(of_1005(0)), "extra_member", 10, None


def a_wrong_delisting(market):
    return market.ledger(action("delisting", 10)), market.official(), "missing_member", 10, None


def a_wrong_price(market):
    wrong = [{"date": DAYS[10], "code": "1005", "close": round(market.prices["1005"][10] * 1.1)}]
    return market.ledger(wrong), market.official(), "wrong_price", 10, "0.1"


def a_wrong_price_on_the_last_day(market):
    wrong = [{"date": DAYS[-1], "code": "1005", "close": market.prices["1005"][-1] * 10}]
    return market.ledger(wrong), market.official(), "wrong_price", -1, "9"


def a_missed_split(market):
    market.drop("1005", 10, 1 / 3)
    ex_rights = of_1005(market.prices["1005"][9] * 2 / 3, last=10, otherwise=0)
    return market.ledger(), market.official(of_1005(3), ex_rights), "missed_split", 10, "3"


def a_split_that_never_was(market):
    return market.ledger(action("split", 10, ratio=2)), market.official(), "wrong_split", 10, "1"


def a_missed_spin_off(market):
    market.drop("1005", 10, 1 - 200 / market.prices["1005"][9])
    official = market.official(handed_out=of_1005(200, last=10, otherwise=0))
    return market.ledger(), official, "missed_spin_off", 10, "200"


def a_spin_off_that_never_was(market):
    return market.ledger(action("spin_off", 10, price=200)), market.official(), "wrong_action", 10, "-200"


def a_missed_dividend(market):
    market.drop("1005", 10, 1 - 60 / market.prices["1005"][9])
    total = market.official(handed_out=of_1005(60, last=10, otherwise=0), variant="total")
    return market.ledger(), market.official() + total, "missed_dividend", 10, "60"


def a_dividend_ten_times_too_large(market):
    row = {"code": "1005", "ex_date": DAYS[10], "announced": "2024-05-01", "kind": "estimate", "amount": 200}
    total = market.official(handed_out=of_1005(20, last=10, otherwise=0), variant="total")
    return market.ledger([row]), market.official() + total, "wrong_dividend", 10, "20"


@pytest.mark.parametrize(
    "fault",
    [
        too_few_shares,
        too_many_from_the_start,
        an_offering_that_never_was,
        a_member_that_left,
        a_wrong_delisting,
        a_wrong_price,
        a_wrong_price_on_the_last_day,
        a_missed_split,
        a_split_that_never_was,
        a_missed_spin_off,
        a_spin_off_that_never_was,
        a_missed_dividend,
        a_dividend_ten_times_too_large,
    ],
)
def test_the_fault_is_named_and_its_what_if_closes_the_gap(synthetic, fault):
    ledger, official, kind, day, size = fault(synthetic)
    result = ledger.reconcile(official, tolerance_bp="0.5")
    first = result.suspects[0]
    assert (result.ok, first.code, first.kind, first.date) == (False, "1005", kind, DAYS[day])
    assert first.explains > Decimal("0.95") and not result.unexplained
    assert size is None or float(first.size) == pytest.approx(float(size), rel=0.05)
    tried = ledger.reconcile(
        official, tolerance_bp="0.5", with_=first.what_if.with_, without=first.what_if.without
    )
    assert tried.ok and tried.what_if
    assert len(first.what_if.facts()) == len(first.what_if.rows)


def test_the_printed_command_runs_for_a_member_that_the_ledger_has_never_heard_of(synthetic, tmp_path):
    ledger = synthetic.ledger()
    synthetic.shares["2003"] = 5_000_000
    official = tmp_path / "official.csv"
    official.write_text(
        "date,index,level\n" + "".join(f"{r['date']},own,{r['level']}\n" for r in synthetic.official())
    )
    out = run("reconcile", ledger.name, official, "--suggest", tmp_path / "try.csv", status=1).out
    assert "2003: the official index seems to hold it from 2024-06-03" in out
    command = next(line for line in out.splitlines() if line.startswith("  index-ledger"))
    assert "what-if" in run(*shlex.split(command)[1:]).err


def test_several_faults_are_each_named(synthetic):
    wrong = [
        {"date": DAYS[day], "code": code, "close": round(synthetic.prices[code][day] * 1.12)}
        for code, day in (("1010", 5), ("1020", 15))
    ]
    suspects = synthetic.ledger(wrong).reconcile(synthetic.official(of_1005(1.5, first=0))).suspects
    assert {(each.code, each.kind) for each in suspects[:3]} == {
        ("1005", "wrong_shares"),
        ("1010", "wrong_price"),
        ("1020", "wrong_price"),
    }


def test_a_fault_that_was_put_right_is_named_for_its_own_days_only(synthetic):
    ledger = synthetic.ledger(action("public_offering", 4, shares=synthetic.shares["1005"]), through=DAYS[15])
    ledger.rectify(without="planted", reason="it never was")
    ledger.close(DAYS[-1])
    result = ledger.reconcile(synthetic.official())
    assert [(each.code, each.date, round(each.explains)) for each in result.suspects] == [
        ("1005", DAYS[5], 1)
    ]
    assert result.suspects[0].mended == DAYS[16]
    assert f"give --from {DAYS[16]}" in result.notes[0]
    later = ledger.reconcile(synthetic.official(), start=DAYS[16])
    assert later.ok and not later.suspects and later.series[0].days == len(DAYS) - 16


def test_a_period_finds_the_fault_of_its_first_day_and_no_other(synthetic):
    ledger, official, *_ = a_wrong_price(synthetic)
    assert ledger.reconcile(official, start=DAYS[10], end=DAYS[10]).suspects[0].code == "1005"
    assert ledger.reconcile(official, end=DAYS[9]).ok


def test_the_largest_moves_are_those_that_explain_gives(synthetic):
    ledger, official, *_ = a_split_that_never_was(synthetic)
    divergence = ledger.reconcile(official).series[0].divergence
    assert len(divergence.movers) == 10 and divergence.movers == ledger.explain("own", DAYS[10]).movers


def test_weekly_official_values_are_enough(synthetic):
    ledger, official, *_ = too_many_from_the_start(synthetic)
    assert ledger.reconcile(official[::4]).suspects[0].code == "1005"


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (lambda day: random.Random(day).gauss(1, 0.0003) if day else 1, "No issue fits the gap of own"),
        (lambda day: 1 + day / 20_000, "No issue fits the gap of own"),
        (lambda day: 1.001, "already -9.99 bp off on 2024-06-03"),
        (lambda day: 0.9 if day >= 10 else 1, f"on {DAYS[10]}, and no one issue fits that"),
    ],
)
def test_it_says_so_when_nothing_fits(synthetic, factor, words):
    official = [
        row | {"level": f"{float(row['level']) * factor(day):.2f}"}
        for day, row in enumerate(synthetic.official())
    ]
    result = synthetic.ledger().reconcile(official)
    assert not result.suspects and words in result.unexplained[0]


@pytest.mark.parametrize(
    ("changes", "levels", "kind"),
    [
        ({"2021-06-02": {"1001": 1100}, "2021-06-03": {"1001": 1000}}, (1000, 1000, 1000), "wrong_price"),
        ({"2021-06-02": {"1001": 500}}, (1000, 1000, 1000), "missed_split"),
        ({"2021-06-02": {"1001": 1100}, "2021-06-03": {"1001": 1200}}, (1060, 1120, 1120), "wrong_shares"),
    ],
)
def test_a_market_of_two_issues_that_hardly_moves(market, changes, levels, kind):
    market.open().close("2021-06-04", changes, accept="a planted fault")
    rows = "".join(f"\n2021-06-0{day},topix,{level}" for day, level in enumerate((1000, *levels), 1))
    suspects = market.ledger.reconcile(market.file("date,index,level" + rows)).suspects
    assert ("1001", kind) in [(each.code, each.kind) for each in suspects[: 1 + (kind == "wrong_shares")]]
