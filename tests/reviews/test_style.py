"""Issues of equal value unless a test says otherwise, so that midpoints are easy to see."""

from decimal import Decimal

import pytest

from commands import LedgerError
from tests.support.program import run

HALF = Decimal("0.5")


def style_market(market, issues, rulebook="topix-2023"):
    """`issues` maps a code to its size, its thousands of shares and its PBR."""
    market.start("2021-08-31")
    market.prices = dict.fromkeys(issues, 100)
    day = "2021-08-31"
    market.ledger.record(
        [
            {"index": f"topix{view}", "rulebook": rulebook, "base_date": day, "base_value": 1000}
            for view in ("", "-value", "-growth")
        ],
        [
            {"code": c, "name": c, "date": day, "listed_shares": row[1] * 1000, "ffw": 1}
            for c, row in issues.items()
        ],
        [
            {
                "date": day,
                "index": "topix",
                "code": c,
                "change": "add",
                "size": row[0],
                "value_fraction": HALF,
            }
            for c, row in issues.items()
        ],
        [{"date": day, "code": code, "pbr": row[2]} for code, row in issues.items() if row[2] is not None],
    )
    market.close(day)
    return market


def fractions(market, **options):
    return {d.code: d.value_fraction for d in market.ledger.review("topix", 2021, **options).decisions}


SIX = {
    "A": ("core30", 1, 3),
    "B": ("large70", 1, 2),
    "C": ("mid400", 1, 1),
    "X": ("small", 1, 9),
    "Y": ("small", 1, 8),
    "Z": ("small", 1, 7),
}


def test_topix_500_and_small_are_cut_into_thirds_separately(market):
    assert fractions(style_market(market, SIX)) == {"A": 0, "B": HALF, "C": 1, "X": 0, "Y": HALF, "Z": 1}
    thresholds = market.ledger.review("topix", 2021).thresholds
    assert [(limits.growth, limits.value) for limits in thresholds.values()] == [(3, 1), (9, 7)]


def test_an_issue_lies_where_its_midpoint_falls(market):
    # Midpoints: 30%, 62.5% and 82.5%.
    issues = {"A": ("small", 60, 3), "B": ("small", 5, 2), "C": ("small", 35, 1)}
    assert fractions(style_market(market, issues)) == {"A": 0, "B": HALF, "C": 1}


@pytest.mark.parametrize(("rulebook", "fraction"), [("topix-2020", HALF), ("topix-2023", 0)])
def test_the_2020_edition_takes_33_percent_for_a_third(market, rulebook, fraction):
    issues = {"A": ("small", 330, 3), "B": ("small", 4, 2), "C": ("small", 666, 1)}  # B's midpoint is 33.2%.
    assert fractions(style_market(market, issues, rulebook))["B"] == fraction


def test_equal_pbrs_go_by_code(market):
    issues = dict.fromkeys("CBA", ("small", 1, 1))
    assert fractions(style_market(market, issues)) == {"A": 0, "B": HALF, "C": 1}


def test_a_negative_pbr_is_value_wherever_it_lies(market):
    issues = {"A": ("small", 1, 5), "B": ("small", 8, -1), "C": ("small", 1, -2)}
    assert fractions(style_market(market, issues)) == {"A": 0, "B": 1, "C": 1}


def test_a_missing_pbr_is_named_and_not_read_as_zero(market):
    style_market(market, {**SIX, "M": ("small", 100, None)})
    ran = run("review", market.path, "topix", "--year", 2021, "--format", "csv")
    assert {row["code"]: row["value_fraction"] for row in ran.rows() if row["code"] > "C"} == {
        "M": "0.5",
        "X": "0",
        "Y": "0.5",
        "Z": "1",
    }
    assert "Missing: pbr for M: left out of the ordering" in ran.err


def test_sizes_are_those_of_october_and_metrics_those_of_the_base_date(market):
    style_market(market, SIX).record(
        "date,index,code,change,size\n2021-10-29,topix,X,update,mid400", "date,code,pbr\n2021-09-01,C,99"
    )
    assert fractions(market) == {"X": 0, "A": HALF, "B": HALF, "C": 1, "Y": 0, "Z": 1}


def test_a_recorded_review_applies_in_october_without_moving_a_level(market):
    style_market(market, SIX).record(
        "index,rulebook,base_date,base_value\ntopix-core30-growth,topix-2023,2021-09-01,1000"
    )
    proposal = market.ledger.review("topix", 2021, record=True)
    assert (proposal.turnover, proposal.computed_at) == (Decimal("0.333333"), proposal.recorded_at - 1)
    assert market.ledger.review("topix", 2021, record=True).recorded_at == market.ledger.position
    waiting = market.ledger.pending()[-1]
    assert (waiting.type, str(waiting.announced), str(waiting.applies)) == (
        "review",
        "2021-10-07",
        "2021-10-29",
    )
    market.close("2021-10-29")
    assert list(market.members("2021-10-29", "topix-value")) == ["B", "C", "Y", "Z"]
    assert market.base_changes(index="topix-core30-growth") == {"2021-10-29": 100_000}
    assert {str(row.level) for row in market.ledger.levels()} == {"1000.00"}
    assert {line.position for line in market.ledger.explain("topix-value", "2021-10-29").adjustments} == {
        proposal.recorded_at
    }


def test_a_reclassification_stands_beside_what_the_rule_gave(market):
    style_market(market, SIX).record(
        "index,year,code,override,value_fraction,reason\ntopix,2021,A,reclassify,1,its PER"
    )
    decision = market.ledger.review("topix", 2021, record=True).decisions[0]
    assert (decision.value_fraction, decision.by_rule) == (1, "keep, value_fraction 0")
    assert [(j.actor, j.reason) for j in market.ledger.verify().judgements] == [("tester", "its PER")]
    assert "decided already" in market.refused(
        "index,year,code,override,value_fraction,reason\ntopix,2021,B,reclassify,1,late"
    )


@pytest.mark.parametrize(("pbr", "fraction"), [(9, 0), ("8.99", HALF), (7, 1), (-1, 1), ("", HALF)])
def test_a_monthly_inclusion_is_classed_against_the_last_thresholds(market, pbr, fraction):
    style_market(market, SIX).ledger.review("topix", 2021, record=True)
    market.list_issue("N", 100, "2021-10-15")
    market.action("new_listing", "2021-10-15", code="N")
    market.record(f"date,code,pbr,trading_value\n2021-10-29,N,{pbr},1\n2021-11-01,N,8,1")
    warnings = market.close("2021-11-30").warnings
    assert market.members("2021-11-30")["N"].value_fraction == fraction
    assert any("no pbr" in warning for warning in warnings) == (pbr == "")


def test_facts_recorded_after_the_decision_do_not_change_it(market):
    style_market(market, SIX).ledger.review("topix", 2021, record=True)
    market.record("date,code,pbr\n2021-08-31,A,0.1")
    again = market.ledger.review("topix", 2021, record=True)
    assert again.decisions[0].value_fraction == 0
    assert "would change" in again.warnings[0]
    market.ledger.withdraw(again.recorded_at, reason="a wrong PBR")
    assert fractions(market, record=True)["A"] == 1


def test_a_review_needs_its_base_date_closed(market):
    with pytest.raises(LedgerError, match="2021-08-31, which is still open"):
        market.open().ledger.review("topix", 2021)


def test_a_successor_since_the_base_date_takes_its_predecessors_decisions(market):
    style_market(market, SIX).list_issue("S", 100, "2021-10-01")
    for code, ratio in (("X", 3), ("Z", 1)):  # Growth brings three shares for Value's one.
        market.action(
            "succession",
            "2021-09-29",
            code=code,
            id=code,
            other_code="S",
            listing_date="2021-10-01",
            price=100,
            ratio=ratio,
        )
    market.ledger.review("topix", 2021, record=True)
    market.close("2021-10-29")
    assert [market.members(day)["S"].value_fraction for day in ("2021-10-28", "2021-10-29")] == [
        HALF,
        Decimal("0.25"),
    ]


def test_the_edition_is_the_one_that_will_be_in_force_in_october(market):
    issues = {"A": ("small", 330, 3), "B": ("small", 4, 2), "C": ("small", 666, 1)}
    style_market(market, issues, "topix-2020").record("index,date,rulebook\ntopix,2021-10-20,topix-2023")
    assert fractions(market)["B"] == 0


def test_a_recorded_review_follows_the_end_of_october_through_a_calendar_correction(market):
    style_market(market, SIX).ledger.review("topix", 2021, record=True)
    market.record("date,business_day\n2021-10-29,false")
    assert str(market.ledger.pending()[-1].applies) == "2021-10-28"


def test_a_size_recorded_after_the_base_date_had_closed_counts(either_market):
    market = either_market
    style_market(market, SIX).record("date,index,code,change,size\n2021-08-31,topix,X,update,mid400")
    market.close("2021-10-06")
    assert fractions(market) == {"X": 0, "A": HALF, "B": HALF, "C": 1, "Y": 0, "Z": 1}


def test_a_successor_takes_the_decision_of_a_predecessor_that_was_not_its_main_body(market):
    style_market(market, SIX).list_issue("S", 100, "2021-10-01")
    market.list_issue("L", 100, "2021-09-01")
    terms = {"other_code": "S", "listing_date": "2021-10-01", "price": 100, "ratio": 1}
    for code in ("Z", "L"):
        market.action("succession", "2021-09-29", code=code, id=code, **terms)
    market.ledger.review("topix", 2021, record=True)
    market.close("2021-10-29")
    assert market.members("2021-10-29")["S"].value_fraction == 1


def test_there_is_no_review_of_a_topix_that_had_no_members_on_the_base_date(market):
    market.open("2021-08-31", index="own").close("2021-08-31")
    market.record(
        "index,rulebook,base_date,base_value\ntopix,topix-2023,2021-09-01,1000",
        "date,index,code,change\n2021-09-01,topix,1001,add",
    )
    with pytest.raises(LedgerError, match="no members on 2021-08-31"):
        market.ledger.review("topix", 2021)


@pytest.mark.parametrize(("listed", "fraction"), [("2021-08-31", 0), ("2021-09-01", HALF)])
def test_a_listing_of_august_is_classed_by_this_review_and_moves_nobody(market, listed, fraction):
    market.list_issue("N", 100, "2021-08-31", shares=900_000_000)
    market.record("date,code,pbr\n2021-08-31,N,99")
    style_market(market, {code: ("small", 1, pbr) for code, pbr in {"X": 3, "Y": 2, "Z": 1}.items()})
    market.action("new_listing", listed, code="N")
    # Value goes from a third in each of X, Y and Z to a third in Y and two thirds in Z.
    assert market.ledger.review("topix", 2021, record=True).turnover == Decimal("0.333333")
    market.prices["N"] = 100
    market.close("2021-10-29")
    held = {code: member.value_fraction for code, member in market.members("2021-10-29").items()}
    assert held == {"N": fraction, "X": 0, "Y": HALF, "Z": 1}


@pytest.mark.parametrize("rulebook", ["topix-2020", "topix-2023"])
def test_the_2023_review_weighs_the_constituents_of_the_end_of_october(either_market, rulebook):
    market = either_market
    style_market(
        market, {code: ("small", 1, pbr) for code, pbr in {"W": 9, "X": 3, "Y": 2, "Z": 1}.items()}, rulebook
    )
    market.record("date,index,code,change\n2021-10-29,topix,W,remove")
    of_august, of_october = {"W": 0, "X": HALF, "Y": HALF, "Z": 1}, {"W": None, "X": 0, "Y": HALF, "Z": 1}
    assert fractions(market) == market.expected(
        of_august, of_october if rulebook == "topix-2023" else of_august
    )


def test_a_review_that_is_recorded_after_its_day_applies_from_the_first_open_day(market):
    style_market(market, SIX).list_issue("N", 100, "2021-11-01")
    market.close("2021-11-04")
    market.ledger.review("topix", 2021, record=True)
    market.record(
        "date,code,pbr\n2021-10-29,N,9", "date,index,code,change,size\n2021-11-08,topix,N,add,small"
    )
    market.close("2021-11-08")
    assert [market.members(day)["A"].value_fraction for day in ("2021-11-04", "2021-11-05")] == [HALF, 0]
    assert market.members("2021-11-08")["N"].value_fraction == 0  # By the review's threshold of 9.


def test_a_late_review_never_replaces_a_later_years(market):
    style_market(market, SIX).record("date,code,pbr\n2022-08-31,A,0.1")
    market.close("2022-08-31")
    market.ledger.review("topix", 2022, record=True)
    market.close("2022-10-31")
    assert "has replaced that of 2021" in market.ledger.review("topix", 2021, record=True).warnings[0]
    market.close("2022-11-01")
    assert market.members("2022-11-01")["A"].value_fraction == 1


def test_a_review_that_is_taken_out_can_be_run_again_with_its_thresholds(market):
    wrong = style_market(market, SIX | {"Z": ("small", 1, 70)}).ledger.review("topix", 2021, record=True)
    market.list_issue("N", 100, "2021-11-01")
    market.close("2021-11-04")
    mended = market.file("date,code,pbr\n2021-08-31,Z,7")
    market.ledger.rectify(with_=[mended], without=[wrong.recorded_at], reason="a PBR was mistyped")
    assert market.ledger.review("topix", 2021, record=True).recorded_at > wrong.recorded_at
    market.record(
        "date,code,pbr\n2021-10-29,N,9", "date,index,code,change,size\n2021-11-08,topix,N,add,small"
    )
    market.close("2021-11-08")
    assert [market.members(day)["Z"].value_fraction for day in ("2021-11-04", "2021-11-05")] == [0, 1]
    assert market.members("2021-11-08")["N"].value_fraction == 0  # The threshold was 70, and is 9.
