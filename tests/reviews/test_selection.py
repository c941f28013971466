"""JPX-Nikkei 400. Company n is the nth best on every measure, so it ranks nth with a score of 1,001 − n."""

from decimal import Decimal
from fractions import Fraction

import pytest

from projections.reviews.caps import capped
from tests.reviews.field import BASE_DATE, INDEX, Field, code, decided


def test_a_first_selection_takes_the_top_400_and_starts_the_index(market):
    Field(402).into(market, incumbents=(), start="2021-08-31").trade(BASE_DATE)
    decisions = decided(market, record=True)
    assert [(decisions[n].decision, decisions[n].rank, decisions[n].score) for n in (1, 400, 401)] == [
        ("add", 1, 1000),
        ("add", 400, 601),
        ("out", 401, 600),
    ]
    market.close("2021-08-31")
    assert market.figure("2021-08-31", "constituents") == 400


def test_an_incumbent_stays_at_440_and_goes_at_441(market):
    decisions = Field(442).decisions(market, incumbents=(1, 401, 440, 441))
    verdicts = [decisions[n].decision for n in (1, 398, 399, 400, 401, 440, 441, 442)]
    assert verdicts == ["keep", "add", "out", "out", "keep", "keep", "remove", "out"]


def test_the_cuts_at_1200_by_trading_value_and_1000_by_market_value(market):
    field = Field(1201)
    field.securities[1201]["listed_shares"] = field.securities[1200]["listed_shares"] = 900_000
    decisions = field.decisions(market)
    assert [decisions[n].step for n in (999, 1000, 1200, 1201)] == [
        "not reached",
        "market value",
        "not reached",
        "trading value",
    ]


SCREENS = {
    "three years listed": (lambda f: f.securities[2].update(listed_on="2018-06-30"), "fill"),
    "a day short of three years": (lambda f: f.securities[2].update(listed_on="2018-07-01"), "screen (a)"),
    "no latest report": (lambda f: f.financials.pop((2, 2021)), "screen (b)"),
    "reported on the announcement day": (
        lambda f: f.financials[2, 2021].update(announced="2021-08-06"),
        "screen (b)",
    ),
    "reported the day before": (lambda f: f.financials[2, 2021].update(announced="2021-08-05"), "fill"),
    "a year end after March": (
        lambda f: f.financials[2, 2021].update(fiscal_year_end="2021-04-30"),
        "screen (b)",
    ),
    "three reports that skip a year": (
        lambda f: f.financials[2, 2020].update(fiscal_year_end="2020-12-31", announced="2021-02-10"),
        "screen (b)",
    ),
    "a gap of 23 months": (
        lambda f: f.financials[2, 2019].update(fiscal_year_end="2018-04-30", announced="2018-06-10"),
        "screen (b)",
    ),
    "a year of eighteen months": (
        lambda f: f.financials[2, 2020].update(fiscal_year_end="2020-09-30", announced="2020-11-10"),
        "fill",
    ),
    "negative equity once": (lambda f: f.report(2, equity_end=(5, -1, 5)), "screen (c)"),
    "three operating deficits": (lambda f: f.report(2, operating_profit=-1), "screen (d)"),
    "two operating deficits": (lambda f: f.report(2, operating_profit=(-1, -1, 5)), "fill"),
    "ordinary profit stands in": (
        lambda f: f.report(2, operating_profit=None, ordinary_profit=-1, pretax_profit=5),
        "screen (d)",
    ),
    "then pretax profit": (lambda f: f.report(2, operating_profit=None, pretax_profit=5), "fill"),
    "three net losses": (lambda f: f.report(2, net_income=-1), "screen (e)"),
    "going concern": (lambda f: f.metrics[2].update(flags="going_concern"), "screen (f)"),
    "internal control": (lambda f: f.metrics[2].update(flags="internal_control"), "screen (g)"),
    "on alert": (lambda f: f.metrics[2].update(flags="illiquid;on_alert"), "screen (h)"),
    "sanctioned": (lambda f: f.metrics[2].update(flags="sanctioned"), "screen (i)"),
    "no profit figure": (lambda f: f.report(2, operating_profit=None), "missing"),
    "no trading value": (lambda f: f.metrics.pop(2), "missing"),
}


@pytest.mark.parametrize("case", SCREENS)
def test_each_screen(market, case):
    field, (change, step) = Field(3), SCREENS[case]
    change(field)
    decision = field.decisions(market)[2]
    assert (decision.step, decision.decision) == (step, "add" if step == "fill" else "out")
    if step == "missing":
        assert any(
            gap.code == code(2) and "out" in gap.treatment
            for gap in market.ledger.review(INDEX, 2021).missing
        )


def test_roe_is_total_income_over_total_average_equity(market):
    field = Field(2)
    field.report(2, net_income=(10, 20, 30), equity_start=(100, 200, 300), equity_end=(200, 300, 400))
    assert "ROE 8.00%" in field.decisions(market)[2].reason  # 60 ÷ (150 + 250 + 350)


def test_consolidated_figures_come_first(market):
    field = Field(2)
    field.financials["alone"] = field.financials[2, 2021] | {
        "consolidated": "false",
        "equity_end": -1,
        "announced": "2021-06-01",
    }
    assert field.decisions(market)[2].decision == "add"


def test_equal_values_share_the_better_rank_and_a_tie_goes_to_the_larger(market):
    field = Field(3)
    field.report(2, net_income=4999, operating_profit=7999)  # The same as company 1.
    field.metrics[2]["qualitative_points"] = "0.2"
    decisions = field.decisions(market)
    assert [(decisions[n].rank, decisions[n].score) for n in (1, 2, 3)] == [(1, 1000), (2, 1000), (3, 998)]


@pytest.mark.parametrize(
    ("columns", "rank"),
    [
        ({"net_income": (5, -9, -1)}, 3),
        ({"operating_profit": (5, -9, 1)}, 3),
        ({"net_income": (5, -9, 1)}, 1),
    ],
)
def test_the_negative_cases_rank_last_whatever_their_score(market, columns, rank):
    field = Field(3)
    field.report(1, **columns)
    field.metrics[1]["qualitative_points"] = 50
    assert field.decisions(market)[1].rank == rank


@pytest.mark.parametrize(("lifted", "warns"), [(10, False), (11, True)])
def test_qualitative_points_that_change_more_than_ten_names_are_a_warning(market, lifted, warns):
    field = Field(411)
    for number in range(401, 401 + lifted):
        field.metrics[number]["qualitative_points"] = 100
    field.decisions(market)
    assert any("qualitative" in warning for warning in market.ledger.review(INDEX, 2021).warnings) == warns


def test_a_successor_is_judged_on_its_main_bodys_years(market):
    field = Field(3)
    field.securities[3]["listed_on"] = BASE_DATE
    for year in (2019, 2020, 2021):
        del field.financials[3, year]
    field.into(market).action(
        "succession", BASE_DATE, code=code(2), other_code=code(3), listing_date=BASE_DATE, price=100, ratio=1
    )
    market.close(BASE_DATE)
    assert "operating profit 23,994" in decided(market)[3].reason


def test_a_cap_that_needs_several_rounds():
    """At a cap of 25%: capping A lifts B to 30%, and capping B lifts C to 27.8%."""
    values = {"A": 700, "B": 120, "C": 100, "D": 40, "E": 40}
    assert capped(values, Fraction(1, 4)) == {
        "A": Decimal("0.114285"),
        "B": Decimal("0.666666"),
        "C": Decimal("0.8"),
        "D": 1,
        "E": 1,
    }


def test_the_cap_applies_with_the_review_and_can_be_revised_in_between(market):
    field = Field(100)
    for row in field.securities.values():
        row["listed_shares"] = 985_000
    field.securities[1]["listed_shares"] = 4_950_000
    # The other 99 are 98.5% of the capped total of 99,000,000, of which 1.5% is 1,485,000.
    assert field.decisions(market)[1].cap_ratio == Decimal("0.3")
    decided(market, record=True)
    market.action("public_offering", "2021-09-01", code=code(1), shares=4_950_000)
    market.close("2021-09-02")
    assert market.members("2021-08-31")[code(1)].weight == Decimal("0.015")
    market.ledger.review(INDEX, extraordinary="2021-09-06", record=True)
    market.close("2021-09-06")
    assert market.members("2021-09-06")[code(1)].cap_ratio == Decimal("0.15")
    assert market.levels_seen() == {"10000.00"}


def test_an_issue_delisted_after_the_decision_does_not_join(market):
    Field(4).decisions(market)
    decided(market, record=True)
    market.action("delisting", "2021-08-20", "2021-08-10", code(2))
    market.action("delisting_designation", "2021-08-30", "2021-08-30", code(3), "a2")
    market.close("2021-08-31")
    assert list(market.members("2021-08-31")) == [code(1), code(4)]


def test_an_override_takes_or_frees_a_place(market):
    Field(403).decisions(market)
    market.record(
        f"""index,year,code,override,reason
        {INDEX},2021,{code(5)},exclude,unfit
        {INDEX},2021,{code(6)},exclude,unfit
        {INDEX},2021,{code(403)},include,needed"""
    )
    decisions = decided(market, record=True)
    assert [(decisions[n].decision, decisions[n].by_rule) for n in (5, 401, 402, 403)] == [
        ("out", "add, cap_ratio 1"),
        ("add", "out"),
        ("out", None),
        ("add", "out"),
    ]


@pytest.mark.parametrize(("successor", "stays"), [(1, True), (4, False)])
def test_a_removal_passes_to_a_successor_only_if_that_has_no_decision_of_its_own(market, successor, stays):
    field = Field(3)
    field.metrics[3]["flags"] = "going_concern"
    field.decisions(market, incumbents=(1, 2, 3))
    market.list_issue(code(4), 100, "2021-07-29")
    terms = {"other_code": code(successor), "listing_date": "2021-07-29", "price": 100, "ratio": 1}
    market.action("succession", "2021-07-29", code=code(3), **terms)
    decided(market, record=True)
    market.close("2021-08-31")
    assert code(successor) in market.members("2021-08-30")
    assert (code(successor) in market.members("2021-08-31")) == stays


@pytest.mark.parametrize("step", [1, -1])
def test_a_designation_counts_whatever_else_is_on_record(market, step):
    rows = ["g,1001,delisting_designation,2021-06-29,2021-06-29", "d,1001,delisting,2021-06-29,2021-07-29"]
    Field(3).into(market, (1, 2)).record("\n".join(["id,code,type,announced,date", *rows[::step]]))
    market.close(BASE_DATE)
    assert decided(market)[1].step == "screen (h)"


def test_a_designation_recorded_after_the_base_date_had_closed_counts(either_market):
    market = either_market
    Field(3).into(market, (1, 2)).close(BASE_DATE)
    market.action("delisting_designation", market.expected("2021-06-24", "2021-06-29"), code=code(1))
    assert decided(market)[1].step == "screen (h)"


def test_a_successor_is_not_too_new_because_its_main_bodys_listing_date_is_missing(market):
    field = Field(3)
    field.securities[2]["listed_on"], field.securities[3]["listed_on"] = None, BASE_DATE
    field.into(market).action(
        "succession", BASE_DATE, code=code(2), other_code=code(3), listing_date=BASE_DATE, price=100, ratio=1
    )
    market.close(BASE_DATE)
    assert decided(market)[3].decision == "add"
    assert (code(3), "listed_on") in [(m.code, m.column) for m in market.ledger.review(INDEX, 2021).missing]


def test_an_issue_that_joined_after_the_base_date_is_removed_if_it_is_not_chosen(market):
    field = Field(3)
    field.metrics[3]["flags"] = "going_concern"
    field.into(market).record(f"date,index,code,change\n2021-07-15,{INDEX},{code(3)},add")
    market.close(BASE_DATE)
    assert decided(market, record=True)[3].decision == "remove"
    market.close("2021-08-31")
    assert list(market.members("2021-08-31")) == [code(1), code(2)]


def test_a_removal_passes_along_a_chain_of_successors(market):
    field = Field(2)
    field.metrics[2]["flags"] = "going_concern"
    field.decisions(market, incumbents=(1, 2))
    for number, day in ((2, "2021-07-15"), (3, "2021-07-29")):
        market.list_issue(code(number + 1), 100, day)
        terms = {"other_code": code(number + 1), "listing_date": day, "price": 100, "ratio": 1}
        market.action("succession", day, code=code(number), id=day, **terms)
    decided(market, record=True)
    market.close("2021-08-31")
    assert [list(market.members(day)) for day in ("2021-08-30", "2021-08-31")] == [
        [code(1), code(4)],
        [code(1)],
    ]


def test_a_chosen_issue_that_is_delisted_for_a_succession_does_not_join(market):
    Field(2).decisions(market)
    market.list_issue(code(3), 100, "2021-09-01")
    terms = {"other_code": code(3), "listing_date": "2021-09-01", "price": 100, "ratio": 1}
    market.action("succession", "2021-08-30", code=code(2), **terms)
    decided(market, record=True)
    market.close("2021-08-31")
    assert list(market.members("2021-08-31")) == [code(1)]


def test_only_a_constituent_of_the_base_date_stays_within_the_top_440(market):
    Field(401).into(market).record(f"date,index,code,change\n2021-07-15,{INDEX},{code(401)},add")
    market.close(BASE_DATE)
    decisions = decided(market)
    assert [decisions[n].decision for n in (400, 401)] == ["add", "remove"]


@pytest.mark.parametrize(("day", "warned"), [("2021-08-31", True), ("2021-09-01", False)])
def test_the_proposal_warns_of_a_chosen_issue_that_will_be_gone(market, day, warned):
    Field(2).decisions(market)
    market.action("delisting", day, code=code(2))
    warnings = market.ledger.review(INDEX, 2021).warnings
    assert any(f"{code(2)} is chosen, but is gone on {day}" in line for line in warnings) == warned


@pytest.mark.parametrize(("since", "named"), [("", [code(2)]), ("none", [])])
def test_a_chosen_issue_whose_flags_lapsed_is_named(market, since, named):
    field = Field(2)
    field.metrics[2]["flags"] = since
    field.into(market).record(f"date,code,flags\n2020-06-30,{code(2)},on_alert")
    market.close(BASE_DATE)
    assert decided(market)[2].decision == "add"
    assert [m.code for m in market.ledger.review(INDEX, 2021).missing if m.column == "flags"] == named


@pytest.mark.parametrize(
    ("dated", "counts"), [("2021-07-14", True), ("2021-07-15", False), ("2020-07-14", False)]
)
def test_qualitative_points_count_up_to_the_tenth_business_day_of_july(market, dated, counts):
    Field(2).into(market).record(f"date,code,qualitative_points\n{dated},{code(2)},5")
    market.close(BASE_DATE)
    assert decided(market)[2].score == 999 + 5 * counts


@pytest.mark.parametrize(("listed_on", "passes"), [("2018-06-29", True), ("2018-06-30", False)])
def test_a_technical_listing_needs_three_years_before_its_main_bodys_delisting(
    either_market, listed_on, passes
):
    market, field = either_market, Field(3)
    field.securities[2]["listed_on"], field.securities[3]["listed_on"] = listed_on, BASE_DATE
    terms = {"other_code": code(3), "listing_date": BASE_DATE, "price": 100, "ratio": 1}
    field.into(market).action("succession", "2021-06-29", code=code(2), **terms)
    market.close(BASE_DATE)
    assert (decided(market)[3].step != "screen (a)") == market.expected(True, passes)


def test_the_proposal_gives_the_market_value_that_is_out_for_missing_data(market):
    field = Field(3)
    field.securities[1]["listed_shares"], field.securities[2]["listed_shares"] = 299_991, 399_988
    field.metrics[1]["trading_value"] = None
    field.into(market).close(BASE_DATE)
    # 299,991 of 799,976 shares, all at 100 yen
    assert market.ledger.review(INDEX, 2021).warnings[-1] == (
        "1 of 3 issues are out for missing data, with a market value of 29,999,100 yen, "
        "which is 37.50% of that of all issues. Constituents among them: 1"
    )


@pytest.mark.parametrize("parent", [1, 2])
def test_a_company_spun_off_since_the_base_date_stays_or_goes_with_its_parent(market, parent):
    field = Field(2)
    field.metrics[2]["flags"] = "going_concern"
    field.decisions(market, incumbents=(1, 2))
    market.action("spin_off", "2021-07-15", code=code(parent), price=5, other_code="3001", ratio=1)
    decided(market, record=True)
    market.close("2021-08-31")
    assert ["3001" in market.members(day) for day in ("2021-08-30", "2021-08-31")] == [True, parent == 1]
