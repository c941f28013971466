"""The guidebooks' tables of changes in shares, a row at a time, worked by hand on `support.market`.

100,000 shares of 1001 are 50,000 index shares, which at 1,000 yen are 50,000,000.
Holidays in 2021: 22 and 23 July, 9 August, 20 and 23 September, 3 and 23 November, 31 December.
"""

from decimal import Decimal

import pytest

from tests.support.market import action_row

UP, DOWN = 1_050_000_000, 950_000_000


@pytest.mark.parametrize("rulebook", ["topix-2020", "jpx-nikkei-400-2016"])
@pytest.mark.parametrize(
    ("kind", "dated", "applies", "base"),
    [
        ("public_offering", "2021-07-14", "2021-07-15", UP),
        ("public_offering", "2021-07-21", "2021-07-26", UP),
        ("third_party_allotment", "2021-07-01", "2021-07-12", UP),
        ("third_party_allotment", "2021-07-19", "2021-07-30", UP),
        ("warrant_exercise", "2021-06-30", "2021-07-30", UP),
        ("preferred_conversion", "2021-07-01", "2021-08-31", UP),
        ("treasury_cancellation", "2021-07-31", "2021-08-31", DOWN),
        ("merger", "2021-08-01", "2021-08-02", UP),
        ("government_sale", "2021-08-09", "2021-08-10", UP),
        ("company_split", "2021-07-01", "2021-07-01", UP),
        ("other_adjustment", "2021-07-28", "2021-07-30", UP),
        ("other_adjustment", "2021-07-29", "2021-08-31", UP),
    ],
)
def test_a_change_of_shares_applies_on_its_rule_date(market, rulebook, kind, dated, applies, base):
    market.open(rulebook=rulebook, index="own").action(kind, dated, shares=100_000)
    market.close("2021-09-01")
    assert market.base_changes() == market.base_changes("net") == {applies: base}
    assert market.levels_seen() == {"1000.00"}


def test_the_last_business_day_of_december_is_the_30th(market):
    market.open("2021-11-25").action("warrant_exercise", "2021-11-26", shares=100_000)
    market.close("2022-01-04")
    assert market.base_changes() == {"2021-12-30": UP}


def test_an_adjustment_is_at_the_previous_days_price(market):
    market.open().action("public_offering", "2021-06-02", shares=100_000)
    market.close("2021-06-03", {"2021-06-02": {"1001": 1200}, "2021-06-03": {"1001": 1100}})
    # M = 1,100,000,000 and A = 50,000 × 1,200, so the base is 10^9 × 1,160 ÷ 1,100, to 34 digits.
    assert market.base("2021-06-03") == Decimal("1054545454.545454545454545454545455")
    assert market.figure("2021-06-03") == Decimal("1047.84")  # 1,105,000,000 ÷ that


def test_a_change_of_free_float_weight(market):
    market.open().action("ffw_change", "2021-06-05", ffw="0.75")
    market.close("2021-06-08")
    assert market.base_changes() == {"2021-06-07": 1_250_000_000}


@pytest.mark.parametrize(
    ("kind", "ratio", "listed", "basis"),
    [
        ("split", "2", 2_000_000, "500"),
        ("split", "0.1", 100_000, "10000"),
        ("split", "1/3", 333_333, "3000"),
        ("gratis_allotment", "1.1", 1_100_000, "909.0909"),
    ],
)
def test_a_split_moves_shares_and_basis_but_not_the_base(market, kind, ratio, listed, basis):
    market.open().action(kind, "2021-06-03", ratio=ratio)
    market.close("2021-06-04", {"2021-06-03": {"1001": None}})
    issue = market.members("2021-06-03")["1001"]
    assert (issue.listed_shares, issue.price, issue.price_source) == (listed, Decimal(basis), "theoretical")
    assert market.members("2021-06-04")["1001"].price_source == "last price"
    assert market.base_changes() == {}
    assert market.levels_seen() == {"1000.00"}


@pytest.mark.parametrize("kind", ["paid_in_allotment", "rights_offering"])
def test_rights_are_adjusted_at_the_payment_price(market, kind):
    market.open().action(kind, "2021-06-03", ratio="0.25", price=600)
    market.close("2021-06-03", {"2021-06-03": {"1001": None}})
    assert market.base_changes() == {"2021-06-03": 1_075_000_000}  # 125,000 × 600
    assert market.members("2021-06-03")["1001"].price == 920  # (1,000 + 0.25 × 600) ÷ 1.25
    assert market.levels_seen() == {"1000.00"}


def test_a_spin_off_takes_its_value_from_base_and_basis(market):
    market.open().action("spin_off", "2021-06-03", price=100)
    market.close("2021-06-03", {"2021-06-03": {"1001": None}})
    assert market.base_changes() == {"2021-06-03": DOWN}
    assert market.members("2021-06-03")["1001"].price == 900


def test_on_one_day_the_order_is_split_rights_spin_off_then_the_rest(market):
    market.open().record(
        """id,code,type,announced,date,shares,ratio,price
        a,1001,company_split,2021-05-01,2021-06-03,100000,,
        b,1001,spin_off,2021-05-01,2021-06-03,,,50
        c,1001,rights_offering,2021-05-01,2021-06-03,,1,200
        d,1001,split,2021-05-01,2021-06-03,,2,"""
    )
    market.close("2021-06-03", {"2021-06-03": {"1001": None}})
    lines = market.ledger.explain("topix", "2021-06-03").adjustments
    # The basis goes 1,000, 500, 350, 300.
    assert [(line.id, line.shares, line.price) for line in lines] == [
        ("d", 500_000, 0),
        ("c", 1_000_000, 200),
        ("b", -2_000_000, 50),
        ("a", 50_000, 300),
    ]
    assert market.base("2021-06-03") == 1_115_000_000


def test_a_split_in_between_multiplies_the_shares_toward_zero(market):
    market.open().action("treasury_cancellation", "2021-06-10", shares=1001)
    market.action("split", "2021-07-30", id="a2", ratio="1.5")
    market.close("2021-07-30", {"2021-07-30": {"1001": 667}})
    assert market.members("2021-07-30")["1001"].listed_shares == 1_500_000 - 1501


def test_a_merger_applies_when_the_absorbed_constituent_is_delisted(market):
    market.open().action("merger", "2021-07-01", shares=1_000_000, other_code="1002")
    market.action("delisting", "2021-06-29", code="1002", id="a2")
    assert [(str(fact.applies), fact.type) for fact in market.ledger.pending()][-2:] == [
        ("2021-06-29", "merger"),
        ("2021-06-29", "delisting"),
    ]
    market.close("2021-07-02")
    assert market.base_changes() == {}  # 500,000,000 in and 500,000,000 out, on the same morning
    assert market.members("2021-06-29")["1001"].listed_shares == 2_000_000


def test_a_merger_with_an_unlisted_company_applies_on_its_own_date(market):
    market.open().action("merger", "2021-07-01", shares=100_000, other_code="1003")
    market.close("2021-07-02")
    assert market.base_changes() == {"2021-07-01": UP}


def test_a_merger_announced_after_the_delisting_applies_once_it_is_known(market):
    market.open().action("delisting", "2021-06-07", code="1002", id="a2")
    market.action("merger", "2021-07-01", announced="2021-06-09", shares=100_000, other_code="1002")
    market.close("2021-07-02")
    assert market.base_changes() == {"2021-06-07": 500_000_000, "2021-06-10": 550_000_000}


def test_the_provider_can_set_the_day(market):
    market.open().action(
        "government_sale", "2021-06-03", shares=100_000, applies="2021-06-08", reason="delivery"
    )
    market.close("2021-06-09")
    assert market.base_changes() == {"2021-06-08": UP}
    late = action_row("government_sale", "2021-06-03", id="a2", shares=1, applies="2021-06-09", reason="why")
    assert "2021-06-09, which is closed" in market.refused(late)


def test_the_price_is_the_quote_then_the_close_then_the_last_used(market):
    market.open().record(
        """date,code,close,quote
        2021-06-01,1001,1000,
        2021-06-01,1002,250,
        2021-06-02,1001,1010,1050
        2021-06-03,1001,,
        2021-06-03,1002,260,"""
    )
    market.ledger.close("2021-06-03")
    assert [(m.price, m.price_source) for m in market.members("2021-06-02").values()] == [
        (1050, "quote"),
        (250, "last price"),
    ]
    assert market.figure("2021-06-03") == 1045  # 1,050 × 500,000 + 260 × 2,000,000


def test_a_level_exactly_between_two_cents_rounds_up(market):
    market.open().close(
        "2021-06-02", {"2021-06-02": {"1001": "1000.01"}}, accept="no tick allows such a price"
    )
    assert market.figure("2021-06-02") == Decimal("1000.01")  # 1,000.005
