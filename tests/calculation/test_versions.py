"""Each daily rule in which calculation 2 differs from calculation 1, worked by hand under both."""

import pytest

from tests.support.market import BASE

DIVIDENDS = "code,ex_date,announced,kind,amount,term\n"
SECURITIES = "code,name,date,listed_shares,ffw,market,listed_on\n"


@pytest.fixture
def market(either_market):
    return either_market


def test_a_merger_with_a_listed_issue_outside_the_ledgers_indices(market):
    market.open().list_issue("1003", 100)
    market.action("merger", "2021-06-10", shares=100_000, other_code="1003")
    market.action("delisting", "2021-06-08", code="1003", id="d")
    market.close("2021-06-10")
    assert market.base_changes() == {market.expected("2021-06-10", "2021-06-08"): 1_050_000_000}


def test_another_indexs_joining_price(market):
    market.open().list_issue("1003", 100)
    market.record(
        "index,rulebook,base_date,base_value\nown,topix-2023,2021-06-01,1000",
        "date,index,code,change,price\n2021-06-01,own,1003,add,\n2021-06-02,own,1002,add,260",
    )
    market.action("public_offering", "2021-06-01", code="1002", shares=400_000)
    market.close("2021-06-02")
    assert market.base("2021-06-02") == BASE + 400_000 * market.expected(260, 250)
    assert market.base("2021-06-02", index="own") == 100_000_000 + 2_400_000 * 260


@pytest.mark.parametrize(("ex_date", "counted_back"), [("2021-06-09", True), ("2021-06-11", False)])
def test_shares_that_apply_before_their_date(market, ex_date, counted_back):
    market.open().action("merger", "2021-06-10", shares=300_000, other_code="1002")
    market.action("delisting", "2021-06-08", code="1002", id="d")
    market.action("split", ex_date, id="s", ratio=3)
    market.close("2021-06-08")
    issued = market.expected(300_000, 100_000) if counted_back else 300_000
    assert market.members("2021-06-08")["1001"].listed_shares == 1_000_000 + issued


def absorbed_by_an_outsider(market, rulebook, shares, *members_rows):
    market.open(rulebook=rulebook, index="own").list_issue("3001", 500, market="second")
    market.record(
        "id,code,type,announced,date,shares,other_code\n"
        f"d,1001,delisting,2021-05-01,2021-06-08,,\nm,3001,merger,2021-05-01,2021-06-10,{shares},1001",
        *members_rows,
    )
    market.close("2021-06-10")
    assert market.levels_seen() == {"1000.00"}
    return market.members("2021-06-08").get("3001")


@pytest.mark.parametrize(
    ("rulebook", "shares", "joins"),
    [
        ("topix-2023", 999_999, True),
        ("topix-2020", 2_000_000, False),
        ("jpx-nikkei-400-2016", 1_000_000, True),
        ("jpx-nikkei-400-2016", 999_999, False),  # Its own 1,000,000 shares make it the main body.
        ("mothers-core-2020", 2_000_000, False),
    ],
)
def test_a_surviving_company_outside_the_index(market, rulebook, shares, joins):
    survivor = absorbed_by_an_outsider(market, rulebook, shares)
    held = (1_000_000 + shares, "core30") if joins else None
    assert (survivor and (survivor.index_shares, survivor.size)) == market.expected(None, held)


def test_a_members_row_for_the_survivor_gives_its_terms(market):
    row = "date,index,code,change,cap_ratio\n2021-06-08,own,3001,add,0.5"
    assert absorbed_by_an_outsider(market, "topix-2023", 1_000_000, row).index_shares == 1_000_000


def test_a_company_that_was_listed_already_succeeds_a_mothers_core_constituent(market):
    market.open(rulebook="mothers-core-2020", index="mothers-core", market="mothers").list_issue("3001", 1000)
    market.action(
        "succession", "2021-06-08", other_code="3001", listing_date="2021-06-08", price=1000, ratio=1
    )
    market.close("2021-06-08")
    assert list(market.members("2021-06-08")) == market.expected(["1002", "3001"], ["1002"])


def test_a_change_of_market_under_the_2023_edition(market):
    market.open().action("section_transfer", "2021-06-03", market="standard")
    market.close("2021-06-03")
    assert market.base_changes() == market.expected({"2021-06-03": 500_000_000}, {})


def transferred(market):
    market.open(rulebook="topix-2020").list_issue("3001", 5, market="second")
    market.action("new_listing", "2021-06-15", code="3001")
    return market


def test_a_transferred_issue_before_it_joins(market):
    transferred(market).close("2021-07-30")
    counts = [market.figure(day, "constituents") for day in ("2021-06-14", "2021-06-15", "2021-07-30")]
    assert counts == market.expected([2, 2, 3], [2, 3, 3])
    assert market.base_changes() == {"2021-07-30": 1_005_000_000}


@pytest.mark.parametrize("by_a_row", [True, False])
def test_a_transfer_that_is_taken_back_stops_counting(market, by_a_row):
    transferred(market).close("2021-06-16")
    if by_a_row:
        market.action("withdrawal", "2021-06-15", "2021-06-16", "3001", "w", revises="a1")
    else:
        market.ledger.withdraw("a1", reason="called off")
    market.close("2021-06-17")
    assert list(market.members("2021-06-17")) == ["1001", "1002"]


def test_dividends_of_two_terms_on_one_ex_date(market):
    market.open().record(
        DIVIDENDS
        + "1001,2021-06-03,2021-05-01,estimate,20,final\n1001,2021-06-03,2021-05-02,estimate,30,special",
        DIVIDENDS + "1001,2021-06-03,2021-06-10,actual,24,final",
    )
    market.close("2021-06-30")
    # 500,000 index shares take 30 and then 24 − 30, or 20 + 30 and then 24 − 20.
    bases = market.expected((985_000_000, 987_955_000), (975_000_000, 973_050_000))
    assert market.base_changes("total") == dict(zip(("2021-06-03", "2021-06-30"), bases, strict=True))


def test_a_dividend_row_with_no_term_states_the_whole_dividend(market):
    market.open().record(
        DIVIDENDS
        + "1001,2021-06-03,2021-05-01,estimate,20,final\n1001,2021-06-03,2021-05-02,estimate,30,special",
        DIVIDENDS + "1001,2021-06-03,2021-05-20,estimate,40,",
    )
    market.close("2021-06-03")
    assert market.base_changes("total") == {"2021-06-03": 980_000_000}


def test_a_code_that_is_listed_again_and_the_old_companys_dividend_and_shares(market):
    market.open().record(DIVIDENDS + "1001,2021-06-02,2021-05-01,estimate,10,final")
    market.action("warrant_exercise", "2021-06-02", shares=70_000)
    market.action("delisting", "2021-06-04", id="d")
    market.record(
        SECURITIES + "1001,新,2021-06-10,1000000,1,first,",
        "date,index,code,change,price\n2021-06-10,topix,1001,add,1000",
        DIVIDENDS + "1001,2021-06-15,2021-06-11,estimate,,final",
    )
    market.close("2021-07-30", accept=market.expected("the two dividends look like one", None))
    assert ("2021-06-15" in market.base_changes("total")) == market.expected(True, False)
    assert market.members("2021-07-30")["1001"].listed_shares == market.expected(1_070_000, 1_000_000)


def test_a_code_that_is_listed_again_and_the_old_companys_price(market):
    market.open().action("delisting_designation", "2021-06-01")
    market.close("2021-06-08", {"2021-06-08": {"1001": None}})
    market.record(
        SECURITIES + "1001,新,2021-06-10,1000000,1,first,",
        "date,index,code,change,price\n2021-06-10,topix,1001,add,40",
    )
    market.close("2021-06-10")
    assert market.members("2021-06-10")["1001"].price == market.expected(1000, 40)
