"""The ledger is flat at 1,000.00, on a market value and a base of 10^9."""

import pytest

from tests.support.program import run

HEADER = "date,index,variant,level,market_value,base_market_value\n"


def official(market, *later):
    rows = ["1000.00,1000000000,1000000000", *later]
    lines = (f"2021-06-0{day},topix,price,{row}\n" for day, row in enumerate(rows, 1))
    return market.file(HEADER + "".join(lines))


@pytest.fixture
def flat(market):
    market.open().close("2021-06-04")
    return market


def test_a_gap_exactly_at_the_tolerance_passes(flat):
    file = official(flat, "1250,,")
    assert "All 2 closes are within" in run("reconcile", flat.path, file, "--tolerance-bp", 2000).out
    run("reconcile", flat.path, file, "--tolerance-bp", "1999.99", status=1)


@pytest.mark.parametrize(
    ("later", "suspect"),
    [
        (["1010.00,1010000000,1000000000"], "market value"),
        (["990.10,1000000000,1010000000"], "base"),
        (["1001.00,1051050000,1050000000"], "base"),  # An offering that we lack.
        (["1010.00,,", "1000.00,,"], "market value"),
    ],
)
def test_it_tells_a_wrong_base_from_a_wrong_market_value(flat, later, suspect):
    [series] = flat.ledger.reconcile(official(flat, *later)).series
    assert (str(series.divergence.date), series.divergence.suspect) == ("2021-06-02", suspect)


def test_it_lists_that_days_candidate_events(market):
    market.open().action("public_offering", "2021-06-01", shares=100_000, id="ours")
    market.close("2021-06-03")
    market.action("company_split", "2021-06-02", shares=5, id="overlooked")
    ran = run("reconcile", market.path, official(market, "1010.00,,", "1010.00,,"), status=1)
    for words in ("first diverges on 2021-06-02", "points to the base", "ours", "overlooked"):
        assert words in ran.out


def test_nothing_to_compare_is_an_error_and_no_pass(flat):
    file = flat.file(HEADER + "2020-01-06,topix,price,1000,,")
    assert "nothing to compare" in run("reconcile", flat.path, file, status=2).err


def test_a_missing_offering_is_traced_to_its_day_though_the_level_parts_later(market):
    """They have 250,000 more index shares of 1001 from the 2nd, so its rise on the 4th weighs more there."""
    market.open().close("2021-06-04", {"2021-06-04": {"1001": 1100}})
    theirs = ["1000.00,1250000000,1250000000"] * 2 + ["1060.00,1325000000,1250000000"]
    found = market.ledger.reconcile(official(market, *theirs)).series[0].divergence
    assert (str(found.date), str(found.origin), found.suspect) == ("2021-06-04", "2021-06-02", "base")
    assert "on 2021-06-02 the base is off by -2000 bp" in found.cause


@pytest.mark.parametrize("step", [1, -1])
def test_two_different_official_figures_for_one_day_are_refused(flat, step):
    files = [official(flat, "1000.00,,"), official(flat, "1001.00,,")]
    assert "two different figures for 2021-06-02" in run("reconcile", flat.path, *files[::step], status=2).err
