import pytest

from tests.guards.helpers import DIVIDENDS, SECURITIES, finding, take_advice, take_suggestions
from tests.support.market import action_row

HALVES = {"2021-06-03": {"1001": 500}}


@pytest.mark.parametrize(("day", "ratio"), [("2021-06-04", 2), ("2021-06-28", 2), ("2021-06-03", 2.5)])
def test_a_split_under_another_id_is_warned_of_and_stopped(market, day, ratio):
    market.open().action("split", "2021-06-03", ratio=2)
    [warning] = market.action("split", day, id="b1", ratio=ratio).warnings
    assert all(word in warning for word in ("1001", "a1", "b1", "recorded twice"))
    assert "The prices do not show b1" in finding(market, day, HALVES)
    assert take_suggestions(market, day) == [["withdrawal", day, ""]]
    assert market.levels_seen() == {"1000.00"}


def test_a_twin_of_a_sealed_split_names_the_way_back_for_each(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.close("2021-06-03", HALVES)
    [warning] = market.action("gratis_allotment", "2021-06-04", id="b1", ratio=2).warnings
    assert "`withdraw b1`; otherwise run `rectify --without a1`" in warning
    take_advice(market, warning)
    market.close("2021-06-07")
    assert market.levels_seen() == {"1000.00"}


def test_two_splits_that_the_prices_both_show_pass(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.action("split", "2021-06-04", id="b1", ratio=2)
    assert not market.close("2021-06-07", HALVES | {"2021-06-04": {"1001": 250}}).warnings


def test_a_rights_issue_at_a_slightly_different_price(market):
    market.open().action("rights_offering", "2021-06-03", ratio="0.1", price=500)
    market.action("paid_in_allotment", "2021-06-03", id="b1", ratio="0.1", price=505)
    assert "recorded twice" in finding(market, "2021-06-03", {"2021-06-03": {"1001": 955}})


def test_a_late_rights_issue_that_was_sealed_as_a_split(market):
    market.open().action("split", "2021-06-03", ratio="1.25")
    market.close("2021-06-04", {"2021-06-03": {"1001": 800}})
    market.action("rights_offering", "2021-06-03", id="b1", ratio=1, price=600)
    assert "together with a1" in finding(market, "2021-06-07")


@pytest.mark.parametrize("sealed_between", [False, True])
@pytest.mark.parametrize(
    ("kind", "shares"), [("public_offering", 200_000), ("third_party_allotment", 190_000)]
)
def test_an_offering_under_another_id(market, kind, shares, sealed_between):
    market.open().action("public_offering", "2021-06-02", shares=200_000)
    if sealed_between:
        market.close("2021-06-04")
    [warning] = market.action(kind, "2021-06-07", id="b1", shares=shares).warnings
    day = "2021-06-08" if kind == "public_offering" else "2021-06-16"
    words = finding(market, day)
    assert all(word in said for word in ("1001", "a1", "b1") for said in (warning, words))
    take_advice(market, words)
    market.close(day)
    assert market.members(day)["1001"].listed_shares == 1_200_000


@pytest.mark.parametrize(
    ("kind", "day", "shares", "applies"),
    [
        ("public_offering", "2021-06-03", 5_010, "2021-06-04"),
        ("other_adjustment", "2021-06-03", 5_000, "2021-06-30"),
    ],
)
def test_a_small_offering_with_another_figure_or_type(market, kind, day, shares, applies):
    market.open().action("public_offering", "2021-06-02", shares=5_000)
    market.action(kind, day, id="b1", shares=shares)
    assert "recorded twice" in finding(market, applies)


@pytest.mark.parametrize(("shares", "warnings"), [(200_000, 1), (190_000, 0)])
def test_two_offerings_a_month_apart_pass(market, shares, warnings):
    market.open().action("public_offering", "2021-06-02", shares=200_000)
    market.action("public_offering", "2021-07-01", id="b1", shares=shares)
    assert len(market.close("2021-07-02").warnings) == warnings


def test_the_shares_of_a_rights_issue_reported_again_when_they_are_paid_for(market):
    market.open().action("paid_in_allotment", "2021-06-03", ratio="0.25", price=500)
    market.action("public_offering", "2021-06-10", id="b1", shares=249_000)
    take_advice(market, finding(market, "2021-06-11", {"2021-06-03": {"1001": 900}}))
    market.close("2021-06-11")
    assert market.members("2021-06-11")["1001"].listed_shares == 1_250_000


def test_an_over_allotment_and_monthly_exercises_are_no_twins(market):
    recorded = market.open().record(
        """id,code,type,announced,date,shares
        a,1001,public_offering,2021-05-01,2021-06-02,200000
        b,1001,third_party_allotment,2021-05-01,2021-06-07,30000
        c,1002,warrant_exercise,2021-05-01,2021-05-31,50000
        d,1002,warrant_exercise,2021-05-01,2021-06-30,50000"""
    )
    assert (recorded.warnings, market.close("2021-07-30").warnings) == ([], [])


@pytest.mark.parametrize(
    ("second", "day"),
    [
        ("2021-06-04,2021-05-02,estimate,20,interim", "2021-06-03"),
        ("2021-06-04,2021-05-02,estimate,21,", "2021-06-03"),
        ("2021-06-03,2021-05-02,estimate,20,中間", "2021-06-03"),
        ("2021-06-03,2021-06-10,actual,21,2Q", "2021-06-30"),
        ("2021-06-04,2021-06-10,actual,25,interim", "2021-06-30"),
    ],
)
def test_a_dividend_under_another_date_or_term(market, second, day):
    market.open().record(DIVIDENDS + "1001,2021-06-03,2021-05-01,estimate,20,interim")
    [warning] = market.record(f"{DIVIDENDS}1001,{second}").warnings
    assert warning.count("(position ") == 2
    assert "one dividend recorded twice" in finding(market, day, {"2021-06-03": {"1001": 980}})
    market.ledger.withdraw(market.ledger.log(types="dividends")[1].position, reason="a twin")
    market.close(day)
    assert market.levels_seen("total") == {"1000.00"}


def test_a_special_dividend_beside_a_row_with_no_term(market):
    market.open().record(DIVIDENDS + "1001,2021-06-03,2021-05-01,estimate,20,")
    market.record(DIVIDENDS + "1001,2021-06-03,2021-05-02,estimate,30,special")
    take_advice(market, finding(market, "2021-06-03", {"2021-06-03": {"1001": 950}}))
    market.record(DIVIDENDS + "1001,2021-06-03,2021-05-01,estimate,20,ordinary")
    market.close("2021-06-04")
    assert market.levels_seen("total") == {"1000.00"}


@pytest.mark.parametrize("term", ["special", "final"])
def test_another_term_of_the_same_amount_is_no_twin(market, term):
    rows = f"1001,2021-06-03,2021-05-01,estimate,20,interim\n1001,2021-06-03,2021-05-01,estimate,20,{term}"
    assert not market.open().record(DIVIDENDS + rows).warnings
    market.close("2021-06-04", {"2021-06-03": {"1001": 960}})
    assert market.levels_seen("total") == {"1000.00"}


@pytest.mark.parametrize(
    ("row", "day", "words"),
    [
        (SECURITIES + "1001,甲,2021-06-07,1003000,0.5", "2021-06-07", "would undo a1"),
        (SECURITIES + "1001,甲,2021-06-02,2000000,0.5", "2021-06-02", "repeats a1"),
        (
            action_row("other_adjustment", "2021-06-07", id="b", shares=-1_000_000),
            "2021-06-30",
            "would undo a1",
        ),
        (action_row("other_adjustment", "2021-06-07", id="b", shares=1_000_000), "2021-06-30", "repeats a1"),
    ],
)
def test_a_share_count_that_undoes_or_repeats_a_split(market, row, day, words):
    market.open().action("split", "2021-06-03", ratio=2)
    assert words in market.record(row).warnings[0]
    take_advice(market, finding(market, day, HALVES, through="2021-06-30"))
    market.close("2021-06-30")
    assert market.members("2021-06-30")["1001"].listed_shares == 2_000_000


def test_a_share_count_from_after_the_split_passes(market):
    market.open().action("split", "2021-06-03", ratio=2)
    assert not market.record(SECURITIES + "1001,甲,2021-06-03,2006000,0.5").warnings
    assert len(market.close("2021-06-04", HALVES).days) == 4
