import csv

import pytest

from ledger.errors import StorageError
from tests.support.program import run
from tests.support.shared import ROOT


def official(market, *levels):
    rows = [f"2021-06-0{day},topix,price,{level}" for day, level in enumerate(levels, 1) if level]
    return market.file("\n".join(["date,index,variant,level", *rows]))


def test_suggest_looks_past_a_stop_and_says_what_each_row_rests_on(market, tmp_path):
    market.open().trade("2021-06-08", {"2021-06-03": {"1001": 500}, "2021-06-07": {"1002": 50}})
    file = tmp_path / "rows.csv"
    ran = run("close", market.path, "--through", "2021-06-08", "--suggest", file, status=1)
    rows = list(csv.DictReader(file.read_text().splitlines()))
    assert [(row["code"], row["ratio"]) for row in rows] == [("1001", "2"), ("1002", "5")]
    assert ("from 250 to 50" in rows[1]["reason"], ran.out) == (True, "")
    assert str(market.ledger.levels()[-1].date) == "2021-06-02"
    run("record", market.path, file)
    run("close", market.path, "--through", "2021-06-08", "--suggest", file)
    assert "Nothing new" in run("record", market.path, file).err
    assert market.levels_seen() == {"1000.00"}


def test_nothing_is_sealed_if_the_file_of_suggestions_cannot_be_written(market, tmp_path):
    market.open().trade("2021-06-02")
    for file in (tmp_path / "absent" / "rows.csv", market.path):
        run("close", market.path, "--through", "2021-06-02", "--suggest", file, status=2)
    assert not market.ledger.levels()


@pytest.mark.parametrize(("tolerance", "status"), [("9", 1), ("11", 0)])
def test_a_move_that_departs_from_the_official_one_stops_it(market, tolerance, status):
    market.open().close("2021-06-02")
    market.trade("2021-06-04")
    file = official(market, 2000, 2000, 2002, 2002)
    options = "--through", "2021-06-04", "--official", file, "--tolerance-bp", tolerance
    ran = run("close", market.path, *options, status=status)
    if status:
        assert "Stopped before 2021-06-03" in ran.err
        assert "topix by -9.99 bp" in ran.err
        run("close", market.path, "--through", "2021-06-03", "--accept", "theirs is wrong")
        run("close", market.path, *options)  # The gap stays, but the next move agrees.


def test_a_day_without_an_official_level_is_not_passed_in_silence(market):
    market.open().trade("2021-06-03")
    [warning] = market.ledger.close("2021-06-03", official=official(market, 2000, None, 2000)).warnings
    assert "for 2021-06-02, so" in warning


def test_a_tolerance_needs_official_values(market):
    prices = market.open().file("date,code,close\n2021-06-01,1001,1000")
    run("close", market.path, "--through", "2021-06-01", "--tolerance-bp", "1", status=2)
    run("close", market.path, "--through", "2021-06-01", "--official", prices, status=2)


def test_record_and_close_say_when_the_figures_have_come_apart(market):
    market.open().close("2021-06-03", {"2021-06-03": {"1001": 1100}})
    assert "topix -476.19 bp" in market.record("date,code,close\n2021-06-03,1001,1000").notices[-1]
    assert "come apart" in market.ledger.close("2021-06-03").warnings[-1]
    market.ledger.rectify(reason="a typo")
    market.trade("2021-06-04", {"2021-06-04": {"1001": 1000}})
    assert not market.ledger.close("2021-06-04", official=official(market, 2000, 2000, 2000, 2000)).warnings


def test_a_stored_write_does_not_fail_for_want_of_that_notice(market, monkeypatch):
    def unreachable(*_):
        raise StorageError("the server has gone")

    market.open().close("2021-06-03")
    monkeypatch.setattr("projections.interventions.drift.drift_notice", unreachable)
    assert market.record("date,code,close\n2021-06-03,1001,1100").events == 1


def test_the_eventful_market_stops_only_on_its_day_without_trades(market):
    market.ledger.record(ROOT / "tests" / "cases" / "eventful-market" / "input")
    [accepted] = market.ledger.close("2020-12-30", accept="a halt").accepted
    assert accepted.startswith("2020-10-01")
