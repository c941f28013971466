"""1001 has 1,000,000 listed shares."""

from decimal import Decimal

import pytest

HEADER = "code,date,announced,holder,class,shares,free_float\n"


def holders(market, *rows, dated="2021-03-31"):
    lines = (f"1001,{dated},2021-09-01,holder {n},{row}\n" for n, row in enumerate(rows))
    market.record(HEADER + "".join(lines))


def weight(market, *rows):
    holders(market.open("2021-09-30"), *rows)
    market.close("2021-09-30")
    return market.ledger.review("ffw", 2021).decisions[0].ffw


@pytest.mark.parametrize(
    ("fixed", "ffw"), [(300_000, "0.7"), (299_999, "0.75"), (300_001, "0.7"), (1, "1"), (1_000_000, "0.05")]
)
def test_it_is_rounded_up_to_the_next_step_unless_it_is_on_one(market, fixed, ffw):
    assert weight(market, f"major,{fixed},") == Decimal(ffw)


@pytest.mark.parametrize(
    ("row", "ffw"),
    [
        *(
            (f"{kind},200000,", "0.8")
            for kind in ("treasury", "cross_holding", "officer", "trust_bank", "insurer")
        ),
        *((f"{kind},200000,", "1") for kind in ("securities_finance", "depository", "nominee")),
        ("trust_bank,200000,true", "1"),
        ("nominee,200000,false", "0.8"),
    ],
)
def test_each_class_of_holder(market, row, ffw):
    assert weight(market, row) == Decimal(ffw)


def test_only_the_ten_largest_holders_are_fixed_for_being_large(market):
    assert weight(
        market, *["major,60000,"] * 10, "major,50000,", "officer,50000,", "treasury,100000,"
    ) == Decimal("0.25")


@pytest.mark.parametrize(
    ("dated", "year", "month", "announced", "applies"),
    [
        ("2021-03-31", 2021, 10, "2021-10-07", "2021-10-29"),
        ("2021-06-30", 2022, 1, "2022-01-11", "2022-01-31"),
        ("2021-07-31", 2022, 4, "2022-04-07", "2022-04-28"),
    ],
)
def test_the_calendar_follows_the_settlement_term(market, dated, year, month, announced, applies):
    holders(market.open("2021-09-30"), "major,250000,", dated=dated)
    market.close("2021-09-30")
    assert not market.ledger.review("ffw", 2022, month=7).decisions
    proposal = market.ledger.review("ffw", year, month=month, record=True)
    assert (str(proposal.announced), str(proposal.applies)) == (announced, applies)
    market.close(applies)
    assert market.base_changes() == {applies: 1_250_000_000}


def test_an_extraordinary_review(market):
    holders(market.open("2021-09-01"), "major,750000,", dated="2021-08-31")
    market.close("2021-09-02")
    market.ledger.review("ffw", extraordinary="2021-09-07", codes=["1001"], record=True)
    market.close("2021-09-07")
    assert market.base_changes() == {"2021-09-07": 750_000_000}


def test_calculation_1_lets_a_late_review_replace_a_newer_weight_and_says_so(old_market):
    holders(old_market.open("2021-09-30"), "major,250000,", dated="2021-03-31")
    old_market.action("ffw_change", "2021-11-02", ffw="0.5")
    old_market.close("2021-11-04")
    old_market.ledger.review("ffw", 2021, month=10, record=True)
    assert "replaces the newer one of 2021-11-02" in old_market.close("2021-11-05").warnings[0]


@pytest.mark.parametrize(
    ("changed", "ffw"),
    [("2021-03-31", "0.75"), ("2021-09-30", "0.6"), ("2021-10-15", "0.6"), ("2021-10-29", "0.6")],
)
def test_a_list_never_replaces_an_ffw_that_dates_from_after_it(market, changed, ffw):
    holders(market.open("2021-03-31"), "major,250000,", dated="2021-03-31")
    market.action("ffw_change", changed, "2021-03-01", ffw="0.6")
    market.close("2021-09-30")
    market.ledger.review("ffw", 2021, month=10, record=True)
    market.close("2021-10-29")
    assert market.members("2021-10-29")["1001"].ffw == Decimal(ffw)


def test_a_list_replaces_the_ffw_of_an_older_list_that_applied_after_it(market):
    holders(market.open("2021-09-30"), "major,250000,", dated="2021-03-31")
    market.close("2021-09-30")
    market.ledger.review("ffw", 2021, month=10, record=True)
    market.close("2021-11-01")
    market.record(HEADER + "1001,2021-09-30,2021-11-01,a buyer,major,600000,")
    market.ledger.review("ffw", extraordinary="2021-11-05", codes=["1001"], record=True)
    market.close("2021-11-05")
    assert market.members("2021-11-05")["1001"].ffw == Decimal("0.4")


def test_without_financials_an_issue_is_still_reviewed_only_once_a_year(market):
    holders(market.open("2021-09-30"), "major,250000,", dated="2021-03-31")
    market.record(
        HEADER
        + "1001,2021-09-30,2021-11-12,a buyer,major,600000,\n1001,2022-03-31,2022-06-24,a buyer,major,600000,"
    )
    market.close("2021-09-30")
    market.ledger.review("ffw", 2021, month=10, record=True)
    market.close("2021-10-29")
    assert [d.step for d in market.ledger.review("ffw", 2022, month=4, record=True).decisions] == [
        "once a year"
    ]
    assert [d.ffw for d in market.ledger.review("ffw", 2022, month=10).decisions] == [Decimal("0.4")]
