"""Mendings that meet earlier ones. On the two-issue market, where 1001 at 1,100 gives a level of 1,050.00."""

from datetime import date

import pytest

from tests.support.market import action_row

WHY = {"reason": "a test"}
pytestmark = pytest.mark.filterwarnings("ignore::commands.LedgerNotice")


def restated(market, day):
    return market.ledger.restated("topix", start=day, end=day)[0]


def position_of(market, kind, **filters):
    return market.ledger.log(types=kind, **filters)[-1].position


def prices_of(market, day):
    return position_of(market, "prices-recorded", start=day, end=day)


def test_the_original_file_takes_the_place_of_a_wrong_correction(market):
    original = market.file("date,code,close\n2021-06-02,1001,1100\n2021-06-02,1002,250")
    market.open().close("2021-06-01")
    market.ledger.record(original)
    market.ledger.close("2021-06-02")
    market.record("date,code,close\n2021-06-02,1001,2000")
    market.ledger.record(original)
    assert restated(market, "2021-06-02").restated_level == 1500
    assert market.ledger.rectify(with_=original, **WHY).steps[0].after == 1050


def test_prices_that_are_left_out_can_be_given_again(market):
    market.open().close("2021-06-02", {"2021-06-02": {"1001": 1100, "1002": 260}})
    edited = market.file("date,code,close\n2021-06-02,1001,1100\n2021-06-02,1002,250")
    done = market.ledger.rectify(without=prices_of(market, "2021-06-02"), with_=edited, **WHY)
    assert done.steps[0].after == 1050
    assert [(row.old, row.new) for row in market.ledger.interventions()] == [("260", "250")]


def test_an_open_day_whose_prices_are_left_out_takes_new_ones(market):
    market.open().close("2021-06-01")
    market.trade("2021-06-02", {"2021-06-02": {"1001": 1100, "1002": 260}})
    market.ledger.rectify(without=prices_of(market, "2021-06-02"), **WHY)
    market.record("date,code,close\n2021-06-02,1001,1100\n2021-06-02,1002,250")
    market.ledger.close("2021-06-02")
    assert market.figure("2021-06-02") == 1050


def test_a_holiday_that_is_left_out_can_have_prices(market):
    market.open().record("date,business_day\n2021-06-02,false")
    market.trade("2021-06-01")
    market.start("2021-06-03")
    market.close("2021-06-03")
    prices = market.file("date,code,close\n2021-06-02,1001,1100")
    market.ledger.rectify(without=position_of(market, "calendar-corrected"), with_=prices, **WHY)
    assert restated(market, "2021-06-02").restated_level == 1050


def test_an_issue_that_is_left_out_does_not_lend_its_price_to_another(market):
    market.open().close("2021-06-02", {"2021-06-02": {"1001": 1100, "1002": 260}})
    market.ledger.rectify(without=position_of(market, "security-opened", code="1001"), **WHY)
    market.close("2021-06-03")
    assert market.figure("2021-06-03") == 1040  # 260 ÷ 250


def test_a_wrong_mending_is_a_cause_of_the_days_that_it_spoiled(market):
    market.open().close("2021-06-03")
    wrong = market.ledger.rectify(with_=market.file(action_row("split", "2021-06-02", ratio=2)), **WHY)
    market.close("2021-06-04")
    market.ledger.rectify(without="a1", **WHY)
    row = restated(market, "2021-06-04")
    assert (row.level, row.restated_level, row.causes) == (1500, 1000, (wrong.taken_up[0].position,))


def test_from_goes_by_the_day_that_a_row_names(market):
    market.open().record("date,tax_rate\n2021-06-04,0.5")
    market.close("2021-06-07")
    market.record("date,business_day\n2021-06-04,false")
    older = market.file("date,code,close\n2021-06-03,1001,1100")
    done = market.ledger.rectify(
        with_=older, without=position_of(market, "tax-rate-set"), start="2021-06-04", **WHY
    )
    assert [(row.kind, row.first_day) for row in done.taken_up] == [
        ("left out", date(2021, 6, 4)),
        ("late fact", date(2021, 6, 4)),
    ]
    assert done.notices == ["left alone 1 row from before 2021-06-04"]
    assert market.ledger.rectify(**WHY).position is None


def test_the_list_says_that_a_rectification_brought_an_index_back(market):
    market.open().record(
        "index,rulebook,base_date,base_value\ntopix-core30,topix-2023,2021-06-01,1000",
        "index,last_date\ntopix-core30,2021-06-01",
    )
    market.close("2021-06-02")
    market.ledger.rectify(without=position_of(market, "index-terminated"), **WHY)
    assert market.ledger.interventions()[0].effect == "calculated from now on: topix-core30"
