"""An older fact does not displace a newer one, and a rebalance may list its members anew."""

from decimal import Decimal

from tests.calculation.test_weights import rows, started, weights


def test_a_late_ffw_gives_way_to_a_newer_one(either_market):
    market = either_market
    market.open().action("ffw_change", "2021-06-04", ffw="0.6")
    market.close("2021-06-04")
    notices = market.action("ffw_change", "2021-06-02", id="a2", ffw="0.8").notices
    assert market.expected("replaces the newer one of", "was changed again on") + " 2021-06-04" in notices[0]
    market.close("2021-06-07")
    assert market.members("2021-06-07")["1001"].ffw == Decimal(market.expected("0.8", "0.6"))


def test_a_dividend_that_the_old_company_announced_does_not_reach_the_new_one(market):
    market.open().record("code,ex_date,announced,kind,amount\n1001,2021-06-10,2021-05-01,estimate,10")
    market.action("delisting", "2021-06-03")
    market.list_issue("1001", 1000, day="2021-06-07")
    market.record("date,index,code,change,price\n2021-06-07,topix,1001,add,1000")
    market.close("2021-06-10")
    assert market.levels_seen("total") == {"1000.00"}


def test_a_rebalance_may_add_the_members_again_with_new_weights(market):
    started(market).record(rows("2021-06-04", "add", _1001="0.5", _1002="0.3", _1003="0.2"))
    market.close("2021-06-04")
    assert weights(market, "2021-06-04") == {"1001": 0.5, "1002": 0.3, "1003": 0.2}
