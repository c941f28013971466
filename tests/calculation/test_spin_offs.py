"""1001 hands out shares of 3001 that are worth 200 yen for each of its own."""

from decimal import Decimal

import pytest

from tests.support.market import action_row

EX_DATE = "2021-06-03"
PRICES = {EX_DATE: {"1001": 800, "3001": 440}}


def spin_off(market, ratio="0.5"):
    market.action("spin_off", EX_DATE, price=200, other_code="3001", ratio=ratio)


def test_the_company_joins_on_the_parents_terms_and_no_base_moves(market):
    market.open().record("date,index,code,change,cap_ratio\n2021-06-01,topix,1001,update,0.8")
    spin_off(market)
    market.close(EX_DATE, PRICES)
    company = market.members(EX_DATE)["3001"]
    assert (company.listed_shares, company.index_shares, company.size) == (500_000, 200_000, "core30")
    assert market.base_changes() == {}
    assert market.figure(EX_DATE) == Decimal("1008.89")  # 200,000 × (440 − 400) on 900,000,000


def test_mothers_core_holds_the_units_that_it_is_handed(market):
    spin_off(market.open(rulebook="mothers-core-2020", index="mothers-core", market="mothers"))
    market.close(EX_DATE, {EX_DATE: {"1001": 800}})
    company = market.members(EX_DATE)["3001"]
    assert (company.index_shares, company.price, company.price_source) == (50, 400, "base price")
    assert market.levels_seen() == {"1000.00"}


def test_the_companys_own_securities_row_stands(market):
    market.open().list_issue("3001", None, EX_DATE, shares=600_000)
    spin_off(market)
    market.close(EX_DATE, PRICES)
    assert market.base_changes() == {EX_DATE: 1_140_000_000}  # − 500,000 × 200 + 600,000 × 400


def test_a_late_spin_off_returns_the_level_to_where_it_belongs(market):
    market.open().list_issue("3001", None, EX_DATE, shares=500_000, ffw="0.5")
    market.close(EX_DATE, PRICES, accept="the spin-off is not recorded")
    spin_off(market)
    market.close("2021-06-04")
    assert market.figure("2021-06-04") == 1010  # 250,000 × (440 − 400) on 1,000,000,000


@pytest.mark.parametrize("change", ["add", "remove"])
def test_a_members_row_of_the_same_day_has_the_last_word(market, change):
    spin_off(market.open())
    market.record(f"date,index,code,change,size\n{EX_DATE},topix,3001,{change},small")
    market.close(EX_DATE, PRICES)
    assert getattr(market.members(EX_DATE).get("3001"), "size", None) == {"add": "small"}.get(change)


def test_a_ratio_that_leaves_the_company_no_shares_is_refused(market):
    market.open().action("split", "2021-06-02", ratio="1/10", id="s")
    row = action_row("spin_off", EX_DATE, price=200, other_code="3001", ratio="0.000001")
    assert "would lie beyond the limits" in market.refused(row)
