"""Mothers Core. Issue n has the nth largest free-float value, and issues 11 to 23 are the constituents."""

import pytest

INDEX, DAY = "mothers-core", "2021-08-31"
FINANCIALS = (
    "code,fiscal_year_end,announced,net_income,equity_start,equity_end,"
    "operating_profit,dividend,dividend_forecast\n"
)


@pytest.fixture
def mothers(market):
    return mothers_core(market)


def mothers_core(market):
    codes = [str(2000 + n) for n in range(1, 24)]
    market.index, market.prices = INDEX, dict.fromkeys(codes, 100)
    market.start(DAY)
    market.ledger.record(
        [{"index": INDEX, "rulebook": "mothers-core-2020", "base_date": DAY, "base_value": 1000}],
        [
            {
                "code": c,
                "name": c,
                "date": "2020-01-06",
                "listed_shares": 9000 - int(c),
                "ffw": 1,
                "market": "mothers",
            }
            for c in codes
        ],
        [{"date": "2020-01-06", "index": INDEX, "code": code, "change": "add"} for code in codes[10:]],
        market.file(
            FINANCIALS + "".join(f"{code},2020-12-31,2021-02-12,1,1,1,5,5,5\n" for code in codes[:10])
        ),
    )
    return market


def verdicts(market, verdict, **options):
    market.close(DAY)
    return [d.code for d in market.ledger.review(INDEX, 2021, **options).decisions if d.decision == verdict]


def test_it_refills_to_fifteen_at_the_end_of_october(mothers):
    assert verdicts(mothers, "add", record=True) == ["2001", "2002"]
    mothers.close("2021-10-29")
    assert mothers.base_changes() == {"2021-10-29": 150_000}


@pytest.mark.parametrize(
    "text",
    [
        FINANCIALS + "2001,2021-06-30,2021-08-10,1,1,1,0,5,5",
        FINANCIALS + "2001,2021-06-30,2021-08-10,1,1,1,5,0,5",
        FINANCIALS + "2001,2021-06-30,2021-08-10,1,1,1,5,5,0",
        FINANCIALS + "2001,2021-06-30,2021-08-10,1,1,1,5,,5",
        "date,code,flags\n2021-08-31,2001,illiquid",
        "id,code,type,announced,date\na,2001,delisting_designation,2021-09-10,2021-09-10",
        "id,code,type,announced,date,market\na,2001,section_transfer,2021-09-10,2021-11-10,first",
        "id,code,type,announced,date,market\na,2001,section_transfer,2021-03-10,2021-03-17,second",
        "id,code,type,announced,date,ffw\na,2001,ffw_change,2021-03-10,2021-03-17,0.5",
    ],
)
def test_the_largest_is_passed_over_if_it_does_not_qualify(mothers, text):
    mothers.record(text)
    assert verdicts(mothers, "add") == ["2002", "2003"]


@pytest.mark.parametrize(("moved", "removed"), [("2020-12-01", ["2011"]), ("2021-01-05", [])])
def test_the_place_of_an_issue_that_transferred_last_year_is_filled(mothers, moved, removed):
    mothers.action("section_transfer", moved, "2020-11-01", "2011", market="first")
    assert verdicts(mothers, "remove", record=True) == removed
    mothers.close("2021-10-29")
    assert len(mothers.members("2021-10-29")) == 15
    assert ("2011" in mothers.members("2021-10-29")) != bool(removed)


def test_an_override_can_add_an_issue_without_a_profit(mothers):
    mothers.record(
        FINANCIALS + "2009,2021-06-30,2021-08-10,1,1,1,-1,5,5",
        f"index,year,code,override,reason\n{INDEX},2021,2009,include,liquid",
    )
    assert sorted(verdicts(mothers, "add")) == ["2001", "2009"]


DESIGNATED = "g,2011,delisting_designation,2021-10-01,2021-10-01"
DELISTED = "d,2011,delisting,2021-10-01,2021-11-02"


@pytest.mark.parametrize("rows", [(DESIGNATED, DELISTED), (DELISTED, DESIGNATED)])
def test_the_earliest_of_an_issues_departures_frees_its_place(mothers, rows):
    mothers.record("\n".join(["id,code,type,announced,date", *rows]))
    assert verdicts(mothers, "add") == ["2001", "2002", "2003"]


def test_a_delisting_recorded_after_the_base_date_had_closed_frees_a_place(either_market):
    mothers = mothers_core(either_market)
    mothers.close(DAY)
    mothers.action("delisting", DAY, code="2011")
    assert verdicts(mothers, "add", record=True) == ["2001", "2002", "2003"]
    mothers.close("2021-10-29")
    assert len(mothers.members("2021-10-29")) == 15


@pytest.mark.parametrize(
    ("predecessors", "successor", "added"),
    [
        (["2011"], "3001", ["2001", "2002"]),
        (["2011", "2012"], "3001", ["2001", "2002", "2003"]),
        (["2011"], "2012", ["2001", "2002", "2003"]),
        (["2011"], "2001", ["2002", "2003", "2001"]),
    ],
)
def test_a_successor_takes_one_place(mothers, predecessors, successor, added):
    mothers.list_issue("3001", 100, "2021-10-01", market="mothers")
    terms = {"other_code": successor, "listing_date": "2021-10-01", "price": 100, "ratio": 1}
    for code in predecessors:
        mothers.action("succession", "2021-09-29", code=code, id=f"s{code}", **terms)
        mothers.action("delisting", "2021-09-29", code=code, id=f"d{code}")
    assert verdicts(mothers, "add", record=True) == added
    mothers.close("2021-10-29")
    assert len(mothers.members("2021-10-29")) == 15


def test_calculation_1_only_names_an_issue_recorded_after_the_base_date_had_closed(old_market):
    mothers = mothers_core(old_market)
    mothers.close(DAY)
    mothers.list_issue("3001", 100, "2021-08-02", market="mothers")
    mothers.list_issue("3002", 100, "2021-09-01", market="mothers")
    missing = mothers.ledger.review(INDEX, 2021).missing
    assert [(row.code, row.column) for row in missing] == [("3001", "listed_shares")]


@pytest.mark.parametrize(
    ("rows", "added"),
    [
        (["09-01,2009,add,"], ["2001"]),
        (["09-01,2009,add,", "09-15,2009,remove,"], ["2001", "2002"]),
        (["09-01,2011,remove,", "09-15,2011,add,"], ["2001", "2002"]),
        (["10-20,2011,remove,2021-10-07"], ["2001", "2002", "2003"]),
    ],
)
def test_members_rows_since_the_base_date_count_as_they_end_up(mothers, rows, added):
    mothers.record("\n".join(["index,date,code,change,announced", *(f"{INDEX},2021-{row}" for row in rows)]))
    assert verdicts(mothers, "add", record=True) == added
    mothers.close("2021-10-29")
    assert len(mothers.members("2021-10-29")) == 15


def test_a_members_row_announced_after_the_review_frees_no_place(mothers):
    mothers.record(f"index,date,code,change,announced\n{INDEX},2021-10-20,2011,remove,2021-10-08")
    assert verdicts(mothers, "add") == ["2001", "2002"]


def test_an_issue_added_since_the_base_date_still_leaves_after_its_transfer(mothers):
    mothers.action("section_transfer", "2020-06-10", "2020-06-01", "2009", market="first")
    mothers.record(f"index,date,code,change\n{INDEX},2021-09-01,2009,add")
    assert verdicts(mothers, "add", record=True) == ["2001", "2002"]
    mothers.close("2021-10-29")
    assert "2009" not in mothers.members("2021-10-29")


@pytest.mark.parametrize("step", [1, -1])
def test_two_rows_of_one_announcement_are_one_report(mothers, step):
    rows = ["2001,2021-06-30,2021-08-10,1,1,1,5,,5", "2001,2021-06-30,2021-08-10,1,1,1,,5,5"]
    mothers.record(FINANCIALS + "\n".join(rows[::step]))
    assert verdicts(mothers, "add") == ["2001", "2002"]


def test_an_issue_that_is_judged_on_an_old_report_is_named(mothers):
    mothers.list_issue("3001", 100, DAY, market="mothers")
    mothers.record(FINANCIALS + "3001,2019-12-31,2020-02-12,1,1,1,5,5,5")
    assert verdicts(mothers, "add") == ["3001", "2001"]
    missing = mothers.ledger.review(INDEX, 2021).missing
    assert [(row.code, row.column) for row in missing] == [("3001", "financials")]


def test_an_issue_recorded_after_the_base_date_had_closed_is_weighed(mothers):
    mothers.close(DAY)
    mothers.list_issue("3001", 100, "2021-08-02", market="mothers")
    mothers.record(f"date,code,close\n{DAY},3001,100", FINANCIALS + "3001,2020-12-31,2021-02-12,1,1,1,5,5,5")
    assert verdicts(mothers, "add") == ["3001", "2001"]


def test_a_company_that_is_listed_already_takes_no_place(either_market):
    mothers = mothers_core(either_market)
    mothers.list_issue("3001", 100, DAY)
    terms = {"other_code": "3001", "listing_date": "2021-09-29", "price": 100, "ratio": 1}
    mothers.action("succession", "2021-09-29", code="2011", **terms)
    added = verdicts(mothers, "add", record=True)
    assert added == mothers.expected(["2001", "2002", "3001"], ["2001", "2002", "2003"])
    mothers.close("2021-10-29")
    assert len(mothers.members("2021-10-29")) == 15


def test_a_code_that_is_listed_again_has_none_of_the_old_companys_reports(either_market):
    mothers = mothers_core(either_market)
    mothers.action("delisting", "2021-06-01", code="2001")
    mothers.list_issue("2001", 100, "2021-08-02", market="mothers")
    assert verdicts(mothers, "add") == mothers.expected(["2001", "2002"], ["2002", "2003"])


@pytest.mark.parametrize(("price", "added"), [(60, ["2003", "2001"]), (None, ["2001", "2002"])])
def test_a_split_that_is_announced_after_the_base_date_counts_if_its_price_does(mothers, price, added):
    mothers.record("date,code,close\n2021-08-30,2003,100")
    mothers.close(DAY, {DAY: {"2003": price}}, accept="the split is not recorded")
    mothers.action("split", DAY, "2021-09-01", "2003", ratio=2)
    assert verdicts(mothers, "add") == added
