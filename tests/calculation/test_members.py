"""The guidebooks' tables of inclusions and removals, and the views of TOPIX, worked by hand."""

from decimal import Decimal

import pytest

from commands import CloseStoppedError
from tests.support.market import action_row

STYLES = "index,rulebook,base_date,base_value\n" + "\n".join(
    f"{index},topix-2023,2021-06-01,1000" for index in ("topix-value", "topix-growth")
)


@pytest.mark.parametrize("rulebook", ["topix-2020", "jpx-nikkei-400-2016"])
@pytest.mark.parametrize(
    ("kind", "dated", "leaves"),
    [
        ("delisting", "2021-07-22", "2021-07-26"),
        ("delisting_designation", "2021-07-19", "2021-07-27"),
        ("delisting_designation", "2021-07-22", "2021-07-30"),  # The holiday moves to the 26th first.
    ],
)
def test_a_delisted_or_designated_issue_leaves(market, rulebook, kind, dated, leaves):
    market.open(rulebook=rulebook, index="own").action(kind, dated)
    market.close("2021-08-02")
    assert market.base_changes() == {leaves: 500_000_000}
    assert list(market.members(leaves)) == ["1002"]


@pytest.mark.parametrize(
    ("rulebook", "to", "changes"),
    [
        ("topix-2020", "second", {"2021-06-07": 500_000_000}),
        ("topix-2023", "prime", {}),
        ("jpx-nikkei-400-2016", "second", {}),
    ],
)
def test_a_section_transfer_leaves_topix_only(market, rulebook, to, changes):
    market.open(rulebook=rulebook, index="own").action("section_transfer", "2021-06-05", market=to)
    market.close("2021-06-08")
    assert market.base_changes() == changes


def test_an_addition_comes_in_at_the_previous_price_or_its_own(market):
    market.open().list_issue("1003", 100)
    market.list_issue("1004", None)
    market.record("date,index,code,change,price\n2021-06-02,topix,1003,add,\n2021-06-03,topix,1004,add,300")
    market.close("2021-06-03")
    assert market.base_changes() == {"2021-06-02": 1_100_000_000, "2021-06-03": 1_400_000_000}
    assert market.members("2021-06-03")["1004"].price_source == "base price"


def test_factors_multiply_and_an_update_keeps_what_it_leaves_empty(market):
    market.open().record(
        """date,index,code,change,cap_ratio,liquidity_factor,transition_factor
        2021-06-02,topix,1001,update,0.8,0.75,
        2021-06-03,topix,1001,update,,,0.9"""
    )
    market.close("2021-06-03")
    assert market.base_changes() == {"2021-06-02": 800_000_000, "2021-06-03": 770_000_000}
    assert market.members("2021-06-03")["1001"].size == "core30"


def test_the_value_part_is_rounded_from_the_rounded_shares_and_growth_has_the_rest(market):
    market.open().record(
        STYLES,
        "date,index,code,change,value_fraction,cap_ratio\n2021-06-01,topix,1001,update,0.5,0.0000000001",
    )
    market.action("ffw_change", "2021-06-01", ffw="0.125")  # 0.0000125 index shares: 0.000013
    market.close("2021-06-01")
    assert market.members("2021-06-01", "topix-value")["1001"].index_shares == Decimal("0.000007")
    assert market.members("2021-06-01", "topix-growth")["1001"].index_shares == Decimal("0.000006")
    assert list(market.members("2021-06-01", "topix-value")) == ["1001"]


def succession(market, *codes, **columns):
    market.list_issue("2001", None, "2021-06-10", shares=1_000_000, ffw="0.8")
    ratios = {"1001": "1", "1002": "0.25", "1003": "1"}
    for code in codes:
        terms = {"other_code": "2001", "listing_date": "2021-06-10", "price": 1000, "ratio": ratios[code]}
        market.action("succession", "2021-06-08", code=code, id=f"s{code}", **terms, **columns.get(code, {}))


def test_a_predecessor_is_frozen_and_its_successor_joins_at_the_base_price(market):
    succession(market.open(), "1001")
    market.close("2021-06-10", {"2021-06-08": {"1001": 900}, "2021-06-10": {"1001": None, "2001": 1013}})
    frozen = market.members("2021-06-09")["1001"]
    assert (frozen.price, frozen.price_source) == (1000, "frozen")
    assert market.base_changes() == {"2021-06-10": 1_300_000_000}  # − 500,000 × 1,000 + 800,000 × 1,000
    assert market.figure("2021-06-10") == 1008  # (800,000 × 1,013 + 500,000,000) ÷ 1,300,000
    assert market.members("2021-06-10")["2001"].size == "core30"


def test_a_successors_fraction_is_weighted_by_what_each_predecessor_brings(market):
    market.open().record(STYLES)
    market.action("ffw_change", "2021-06-02", ffw="0.75", id="f")
    succession(market, "1001", "1002")  # 750,000 shares of Value, and 2,000,000 × 0.25 of Growth
    market.close("2021-06-10", {"2021-06-10": {"2001": 1000}})
    assert market.members("2021-06-10", "topix-value")["2001"].index_shares == 480_000
    assert market.levels_seen(index="topix-value") == market.levels_seen(index="topix-growth") == {"1000.00"}


@pytest.mark.parametrize(("named", "joins"), [({}, False), ({"1001": {"main_body": "true"}}, True)])
def test_a_successor_joins_jpx_nikkei_400_only_if_its_main_body_was_in_it(market, named, joins):
    market.open(rulebook="jpx-nikkei-400-2016", index="jpx-nikkei-400").list_issue(
        "1003", 1000, shares=3_000_000
    )
    succession(market, "1001", "1003", **named)
    market.close("2021-06-10", {"2021-06-10": {"2001": 1000}})
    assert list(market.members("2021-06-10")) == ["1002", "2001"][: 1 + joins]


def test_a_succession_can_be_revised_while_the_price_is_frozen(market):
    succession(market.open(), "1001")
    terms = {
        "other_code": "2001",
        "listing_date": "2021-06-11",
        "price": 1100,
        "ratio": 1,
        "revises": "s1001",
    }
    market.action("succession", "2021-06-08", announced="2021-06-08", id="s2", **terms)
    market.close("2021-06-11", {"2021-06-09": {"1001": 900}, "2021-06-11": {"2001": 1100}})
    assert market.base_changes() == {"2021-06-11": 1_380_000_000}
    assert market.levels_seen() == {"1000.00"}


def listed(market, price, rulebook="topix-2023", **columns):
    market.open(rulebook=rulebook).close("2021-06-14")
    market.list_issue("3001", price, "2021-06-15", shares=600_000)
    market.action("new_listing", "2021-06-15", code="3001", **columns)


def test_a_new_listing_joins_at_the_end_of_the_next_month(market):
    listed(market, 100)
    market.close("2021-08-02")
    assert market.base_changes() == {"2021-07-30": 1_060_000_000}
    assert market.members("2021-07-30")["3001"].size == "small"


def test_a_when_issued_period_delays_it(market):
    listed(market, 100, when_issued_until="2021-08-03")
    market.close("2021-10-01")
    assert market.base_changes() == {"2021-09-30": 1_060_000_000}


def test_a_listing_below_one_percent_needs_no_instalments(market):
    listed(market, "16.6", "topix-2020")  # 9,960,000
    market.close("2021-07-30", {"2021-06-22": {"3001": 20}})  # Its sixth day no longer counts.
    assert market.base_changes() == {"2021-07-30": 1_012_000_000}


def test_a_listing_that_reaches_one_percent_joins_in_recorded_instalments(market):
    listed(market, 16, "topix-2020")
    with pytest.raises(CloseStoppedError, match="reached 1% of TOPIX"):
        market.close("2021-07-30", {"2021-06-21": {"3001": 17}, "2021-06-22": {"3001": 10}})
    market.action(
        "new_listing", "2021-06-15", "2021-07-28", "3001", "a2", revises="a1", instalments="1/2;1/4;1/4"
    )
    market.close("2021-12-01")
    assert market.base_changes() == {
        "2021-07-30": 1_003_000_000,
        "2021-09-30": 1_004_500_000,
        "2021-11-30": 1_006_000_000,
    }


@pytest.mark.parametrize(
    ("announced", "closed"), [("2021-06-15", "2021-06-14"), ("2021-06-01", "2021-07-01")]
)
@pytest.mark.parametrize(
    ("peak", "reached"), [("2021-06-15", True), ("2021-06-21", True), ("2021-06-22", False)]
)
def test_the_five_days_count_from_the_listing_however_late_it_is_known(
    market, announced, closed, peak, reached
):
    market.open(rulebook="topix-2020").close("2021-06-14")
    market.list_issue("3001", 16, "2021-06-15", shares=600_000)  # 1% of TOPIX is 16.67 a share.
    days = ("2021-06-15", "2021-06-16", "2021-06-21", "2021-06-22", "2021-06-23")
    market.trade("2021-07-30", {day: {"3001": 17 if day == peak else 16} for day in days})
    market.ledger.close(closed)
    market.action("new_listing", "2021-06-15", announced, "3001")
    accepted = market.ledger.close("2021-07-30", accept="whole").accepted
    assert ["reached 1% of TOPIX" in finding for finding in accepted] == [True] * reached


def test_the_five_days_count_though_the_listings_prices_came_late_too(market):
    market.open(rulebook="topix-2020").close("2021-06-30")
    market.record(
        "code,name,date,listed_shares,ffw\n3001,丙,2021-06-15,600000,1",
        "date,code,close\n2021-06-15,3001,17\n2021-06-30,3001,17",
        action_row("new_listing", "2021-06-15", code="3001"),
    )
    with pytest.raises(CloseStoppedError, match="reached 1% of TOPIX"):
        market.close("2021-07-30")


@pytest.mark.parametrize(
    ("rows", "shares"),
    [
        (["03,topix,1001,update,0.5", "04,topix,1001,remove,"], None),
        (["02,topix,1001,update,0.5", "03,topix,1001,remove,", "04,topix,1001,add,"], 500_000),
        (["02,topix,1001,remove,", "03,topix,1001,add,", "04,topix,1001,remove,"], None),
    ],
)
def test_late_members_rows_apply_in_the_order_of_their_dates(market, rows, shares):
    market.open().close("2021-06-04")
    market.record("\n".join(["date,index,code,change,cap_ratio", *(f"2021-06-{row}" for row in rows[::-1])]))
    market.close("2021-06-07")
    assert getattr(market.members("2021-06-07").get("1001"), "index_shares", None) == shares
    assert market.levels_seen() == {"1000.00"}


@pytest.mark.parametrize("by_a_row", [True, False])
def test_a_delisting_applies_once_the_succession_beside_it_is_taken_back(market, by_a_row):
    market.open().list_issue("3001", 1000)
    market.action(
        "succession", "2021-06-03", other_code="3001", listing_date="2021-06-15", price=1000, ratio=1
    )
    market.action("delisting", "2021-06-03", id="d")
    market.close("2021-06-07")
    if by_a_row:
        market.action("withdrawal", "2021-06-03", "2021-06-07", id="w", revises="a1")
    else:
        market.ledger.withdraw("a1", reason="called off")
    market.close("2021-06-15")
    assert market.base_changes() == {"2021-06-08": 500_000_000}


@pytest.mark.parametrize(("own_shares", "joins"), [(2_000_000, True), (2_000_001, False)])
def test_a_larger_company_outside_jpx_400_does_not_join_by_absorbing_a_constituent(market, own_shares, joins):
    market.open(rulebook="jpx-nikkei-400-2016", index="jpx-nikkei-400")
    market.record(f"code,name,date,listed_shares,ffw,listed_on\n3001,丙,2021-06-01,{own_shares},1,2000-01-04")
    market.prices["3001"] = 1000
    market.action(
        "succession", "2021-06-03", other_code="3001", listing_date="2021-06-03", price=1000, ratio=1
    )
    market.close("2021-06-03")
    assert ("3001" in market.members("2021-06-03")) == joins


def test_a_members_row_for_an_issue_that_has_transferred_lapses(market):
    market.open(rulebook="topix-2020").record(
        "date,index,code,change,size\n2021-06-30,topix,1001,update,small"
    )
    market.action("section_transfer", "2021-06-10", market="second")
    assert "moved to another market on 2021-06-10" in market.close("2021-06-30").warnings[0]
    assert market.base_changes() == {"2021-06-10": 500_000_000}


@pytest.mark.parametrize("delisted", [False, True])
def test_a_merger_warns_if_the_absorbed_issue_is_never_delisted(market, delisted):
    market.open()
    if delisted:
        market.action("delisting", "2021-06-08", code="1002", id="d")
    notices = market.action("merger", "2021-06-10", shares=500_000, other_code="1002").notices
    assert ["1002 is absorbed" in notice for notice in notices] == [True] * (not delisted)


def test_an_index_is_taken_over_with_its_bases(market):
    recorded = market.open().record(
        """index,rulebook,base_date,base_value,start_date,base_market_value,base_market_value_total
        topix-core30,topix-2023,1998-04-01,1000,2021-06-02,250000000,200000000"""
    )
    market.close("2021-06-02")
    assert [row.level for row in market.ledger.levels("topix-core30")] == [2000, 2500, 2000]
    assert "starts at the price index's level" in recorded.notices[0]


def test_a_terminated_index_keeps_its_history(market):
    market.open().record(STYLES, "index,last_date\ntopix-value,2021-06-02")
    market.action("delisting", "2021-06-04")
    market.close("2021-06-04")
    assert {str(row.date) for row in market.ledger.levels("topix-value")} == {"2021-06-01", "2021-06-02"}
    assert "ended on 2021-06-02" in market.ledger.state("topix-value", "2021-06-04").note
    assert [row.status for row in market.ledger.indices()] == ["running", "ended", "running"]


def test_an_issue_has_one_successor(market):
    succession(market.open(), "1001")
    terms = {"other_code": "1002", "listing_date": "2021-06-10", "price": 1000, "ratio": 1}
    assert "the same succession" in market.refused(
        action_row("succession", "2021-06-09", id="again", **terms)
    )


def test_a_delisting_row_beside_a_succession_leaves_it_to_the_succession(market):
    succession(market.open(), "1001")
    market.action("delisting", "2021-06-08")
    market.close("2021-06-10", {"2021-06-10": {"2001": 1000}})
    assert market.base_changes() == {"2021-06-10": 1_300_000_000}


def test_a_successor_on_another_market_does_not_join_topix(market):
    market.open().list_issue("2001", None, market="second")
    market.action(
        "succession", "2021-06-08", other_code="2001", listing_date="2021-06-10", price=1000, ratio=1
    )
    assert "its market is second" in market.close("2021-06-10").warnings[0]
    assert list(market.members("2021-06-10")) == ["1002"]


def test_a_merger_follows_the_delisting_date_of_a_succession(market):
    market.open().action(
        "succession", "2021-06-08", other_code="1002", listing_date="2021-06-08", price=250, ratio=4
    )
    market.action("merger", "2021-06-14", code="1002", id="m", shares=4_000_000, other_code="1001")
    market.close("2021-06-14")
    assert market.base_changes() == {"2021-06-08": 1_500_000_000}
