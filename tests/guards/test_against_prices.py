import pytest

from tests.guards.helpers import DIVIDENDS, finding, stopped, take_advice, take_suggestions


@pytest.mark.parametrize("ratio", ["1.1", "1.05", "0.1"])
def test_a_split_that_the_price_does_not_show(market, ratio):
    market.open().trade("2021-06-04")
    assert "a1 does not explain" in market.action("split", "2021-06-03", ratio=ratio).warnings[0]
    take_advice(market, finding(market, "2021-06-03"))
    market.close("2021-06-04")
    assert market.levels_seen() == {"1000.00"}


def test_a_late_split_that_the_price_did_not_show(market):
    market.open().close("2021-06-04")
    market.action("split", "2021-06-03", ratio=2)
    assert "from 1000 to 1000 over the ex-date 2021-06-03" in finding(market, "2021-06-07")


@pytest.mark.parametrize("recorded", ["2021-06-03", "2021-06-10"])
@pytest.mark.parametrize(("ratio", "price"), [("2", 500), ("1.1", 909)])
def test_a_split_that_the_price_shows_on_another_day_is_revised(market, recorded, ratio, price):
    market.open().action("split", recorded, ratio=ratio)
    changes = {"2021-06-08": {"1001": price}}
    assert "a1" in finding(market, min(recorded, "2021-06-08"), changes, through="2021-06-11")
    assert take_suggestions(market, "2021-06-11") == [["split", "2021-06-08", ratio]]
    assert market.levels_seen() <= {"1000.00", "999.95"}  # 550,000 × 909 is 50,000 short.


def test_a_split_with_a_wrong_month_is_revised_and_not_added(market):
    market.open().action("split", "2021-09-03", ratio=2)
    [row] = stopped(market, "2021-06-03", {"2021-06-03": {"1001": 500}}).suggestions
    assert (row.revises, str(row.date)) == ("a1", "2021-06-03")


def test_a_split_with_a_wrong_ratio_is_revised(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.trade("2021-06-03", {"2021-06-03": {"1001": 200}})
    assert take_suggestions(market, "2021-06-03") == [["split", "2021-06-03", "5"]]
    assert market.levels_seen() == {"1000.00"}


def test_a_split_that_was_sealed_too_early_is_not_offered_again(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.close("2021-06-03", accept="overlooked")
    stop = stopped(market, "2021-06-04", {"2021-06-04": {"1001": 500}})
    assert (stop.suggestions, "`rectify --with FILE`" in stop.findings[0]) == ([], True)


@pytest.mark.parametrize(("price", "passes"), [(100, False), (4000, False), (900, True)])
def test_a_joining_price_far_from_the_first_close(market, price, passes):
    market.open().list_issue("1003", None, day="2021-06-03")
    market.record(f"date,index,code,change,price\n2021-06-03,topix,1003,add,{price}")
    changes = {"2021-06-03": {"1003": 1000}}
    if passes:
        assert len(market.close("2021-06-03", changes).days) == 3
    else:
        assert f"1003 丙: it joins at {price}," in finding(market, "2021-06-03", changes)


def test_a_joining_price_is_looked_at_again_when_the_first_close_comes_later(market):
    market.open().list_issue("1003", None, day="2021-06-03")
    market.record("date,index,code,change,price\n2021-06-03,topix,1003,add,100")
    assert not market.close("2021-06-03").warnings
    stop = stopped(market, "2021-06-04", {"2021-06-04": {"1003": 1000}})
    assert "joined on 2021-06-03 at 100, but its first close is 1000" in str(stop) and not stop.suggestions
    mended = market.file("date,index,code,change,price\n2021-06-03,topix,1003,add,1000")
    market.ledger.rectify(with_=[mended], reason="as advised")
    market.close("2021-06-04")
    assert market.levels_seen() == {"1000.00"}


@pytest.mark.parametrize(
    ("kind", "terms"), [("rights_offering", {"ratio": 1, "price": 800}), ("spin_off", {"price": 100})]
)
def test_an_action_inside_the_daily_limit_that_is_dated_by_its_record_date(market, kind, terms):
    market.open().action(kind, "2021-06-04", **terms)
    assert "revises a1 to 2021-06-03" in finding(market, "2021-06-03", {"2021-06-03": {"1001": 900}})
    take_suggestions(market, "2021-06-03")
    assert market.levels_seen() == {"1000.00"}


def test_a_spun_off_company_far_from_its_first_close(market):
    market.open().action("spin_off", "2021-06-03", price=100, other_code="3001", ratio=10)
    assert "3001" in finding(market, "2021-06-03", {"2021-06-03": {"1001": 900, "3001": 100}})


@pytest.mark.parametrize("row", ["2021-05-01,estimate,200", "2021-06-10,actual,200"])
def test_a_dividend_out_of_all_proportion(market, row):
    market.open().trade("2021-06-30", {"2021-06-03": {"1001": 980}})
    assert "20% of the price of 1000" in market.record(f"{DIVIDENDS}1001,2021-06-03,{row},final").warnings[0]
    take_advice(market, stopped(market, "2021-06-30").findings[0])
    market.close("2021-06-30")


def test_a_large_dividend_that_the_price_bears_out_passes(market):
    market.open().record(DIVIDENDS + "1001,2021-06-03,2021-05-01,estimate,400,special")
    market.close("2021-06-03", {"2021-06-03": {"1001": 600}})
    assert market.levels_seen("total") == {"1000.00"}


@pytest.mark.parametrize(
    ("close", "passes"), [(980.39, False), (1000.3, False), (999.9, True), (1000.5, True)]
)
def test_a_close_that_no_tick_allows(market, close, passes):
    market.open().close("2021-06-01")
    recorded = market.record(f"date,code,close\n2021-06-02,1001,{close}\n2021-06-02,1002,250")
    assert bool(recorded.warnings) != passes
    market.start("2021-06-03")
    if passes:
        market.close("2021-06-02")
    else:
        assert f"1001 at {close}" in finding(market, "2021-06-02")


def test_whole_yen_off_the_tick_are_warned_of_once(market):
    market.prices["1001"] = 12_343
    [warning] = market.open().close("2021-06-04").warnings
    assert "1001 at 12343" in warning


@pytest.mark.parametrize(("day", "stops"), [("2021-06-29", False), ("2021-06-30", True)])
def test_a_review_candidate_stops_the_base_date_and_is_a_warning_before(market, day, stops):
    market.open("2021-06-28", "jpx-nikkei-400-2020", "jpx-nikkei-400").list_issue("1003", 1000)
    changes = {day: {"1003": 500}}
    closed = stopped(market, day, changes).closed if stops else market.close(day, changes)
    assert [(row.code, row.ratio) for row in closed.suggestions] == [("1003", "2")]


def test_an_issue_that_no_review_could_choose_is_left_alone(market):
    market.open("2021-08-30").list_issue("1003", 1000)
    assert not market.close("2021-08-31", {"2021-08-31": {"1003": 500}}).warnings
