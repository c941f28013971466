"""A fact does not outlive its company, and a rebalance may list its members anew."""

from tests.calculation.test_weights import rows, started, weights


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
