"""Mendings that meet earlier ones. On the two-issue market, where 1001 at 1,100 gives a level of 1,050.00."""

from datetime import date

import pytest

from commands import IndexLedger, InputError, LedgerError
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
    assert market.ledger.interventions()[0].effect == "topix-core30 runs from now on"


def test_an_action_does_not_move_to_another_issue_without_its_revision(market):
    market.open().action("public_offering", "2021-06-02", shares=100_000)
    market.action("public_offering", "2021-06-02", "2021-06-04", id="b", shares=80_000, revises="a1")
    market.close("2021-06-07")
    moved = market.file(action_row("public_offering", "2021-06-02", code="1002", shares=100_000))
    with pytest.raises(InputError, match=r"b revises it for 1001.*--without b"):
        market.ledger.rectify(with_=moved, **WHY)
    market.ledger.rectify(with_=moved, without="b", **WHY)
    assert [m.listed_shares for m in market.members("2021-06-30").values()] == [1_000_000, 2_100_000]


def test_a_description_that_is_left_out_is_undone(market):
    market.open().record("日付,コード,銘柄名,市場・商品区分\n20210602,1001,丁,マザーズ（内国株）")
    market.close("2021-06-03")
    market.ledger.rectify(without=position_of(market, "issue-described"), **WHY)
    assert market.members("2021-06-04")["1001"].name == "甲"


def test_it_says_that_a_review_outlasts_the_override_that_it_read(demo_db):
    with IndexLedger(demo_db) as ledger:
        override = ledger.log(types="override-decided")[0].position
        assert "a recorded review stands" in ledger.rectify(without=override, dry_run=True, **WHY).notices[0]


@pytest.fixture
def withdrawal(market):
    """Of an offering of 100,000 shares, which would have applied by now."""
    market.open().action("public_offering", "2021-06-02", shares=100_000)
    market.ledger.withdraw("a1", **WHY)
    market.close("2021-06-04")
    return position_of(market, "fact-withdrawn")


@pytest.mark.parametrize("shares", [100_000, 50_000])
def test_a_row_mends_the_fact_that_comes_back_with_it(market, withdrawal, shares):
    row = market.file(action_row("public_offering", "2021-06-02", shares=shares))
    market.ledger.rectify(without=withdrawal, with_=row, **WHY)
    assert market.members("2021-06-07")["1001"].listed_shares == 1_000_000 + shares


def test_a_withdrawn_fact_does_not_come_back_beside_its_replacement(market, withdrawal):
    row = market.file(action_row("public_offering", "2021-06-02", shares=50_000))
    again = market.ledger.rectify(with_=row, **WHY).taken_up[0].position
    with pytest.raises(LedgerError, match=f"given again at position {again}.*--with"):
        market.ledger.rectify(without=withdrawal, **WHY)
    market.ledger.rectify(
        with_=market.file(action_row("public_offering", "2021-06-02", shares=100_000)), **WHY
    )
    assert market.members("2021-06-07")["1001"].listed_shares == 1_100_000


def test_a_replaced_price_keeps_its_effect_when_the_shares_are_rectified(market):
    market.open().trade("2021-06-02")
    market.record("date,code,close\n2021-06-02,1001,1010")
    market.close("2021-06-03")
    market.ledger.rectify(with_=market.file(action_row("ffw_change", "2021-06-02", ffw="0.25")), **WHY)
    assert market.ledger.interventions()[0].effects[0].bp == 50  # 500,000 × 10 of 1,000,000,000


def test_the_list_names_all_that_a_rectification_takes_up(market):
    market.open().action("split", "2021-06-02", ratio=2)
    market.close("2021-06-03", accept="a test")
    market.record("date,code,close\n2021-06-03,1002,260")
    late = market.ledger.position
    market.ledger.rectify(without="a1", **WHY)
    words = market.ledger.interventions()[-1].summary
    assert "a1: split of 1001" in words and words.endswith(f"takes up position {late}")
