"""Rows that come back, sets of weights, and what is derived again. Every figure is worked by hand.

The market has 1001 (500,000 index shares at 1,000 yen) and 1002 (2,000,000 at 250), at a level of 1,000. A dividend
of 20 on 1001 is 1% of it, and lifts the total return to 1000 / 0.99 = 1010.10. One of 60 gives 1030.93.
"""

from datetime import date
from decimal import Decimal

import pytest

from commands import LedgerError, ReadOptions
from tests.following.test_adopt_again import files, shares
from tests.support.market import action_row
from tests.support.versions import market_under

pytestmark = pytest.mark.filterwarnings("ignore::commands.LedgerNotice")
WHY = {"reason": "a test"}
NOTICES = "code,ex_date,announced,kind,amount,reference,replaces\n"
HOLIDAY = "date,business_day\n2021-06-10,"


@pytest.fixture(params=[2, 3], ids=lambda number: f"format {number}")
def market(request, tmp_path):
    market = market_under(request.param, tmp_path / "market").open()
    market.format = request.param
    yield market
    audit = market.ledger.verify()
    market.ledger.disconnect()
    assert audit.ok, audit.failure


def with_reason(text, reason="the first was right"):
    header, *rows = text.splitlines()
    return "\n".join([f"{header},reason", *(f"{row},{reason}" for row in rows)])


def dividend(amount, announced="2021-05-01", kind="estimate"):
    return f"code,ex_date,announced,kind,amount\n1001,2021-06-03,{announced},{kind},{amount}"


def total(market, day, changes=None):
    market.close(day, changes, accept="a test")
    return str(market.figure(day, variant="total"))


def weights(day="2021-06-03", **by_code):
    return "date,index,code,change,weight" + "".join(
        f"\n{day},topix,{code[1:]},add,{weight}" for code, weight in by_code.items()
    )


def held(market, day):
    market.close(day, accept="a test")
    values = {code: m.index_shares * m.price for code, m in market.members(day).items()}
    return {code: round(float(value / sum(values.values())), 6) for code, value in values.items()}


OFFERING = action_row("public_offering", "2021-06-02", shares=200_000)
PAIRS = {
    "dividend": (dividend(20), dividend(60)),
    "later notice": (dividend(20), dividend(60, "2021-05-05")),
    "deletion": (dividend(20), dividend("", kind="deleted")),
    "revision": (OFFERING, action_row("public_offering", "2021-06-02", id="b", shares=8, revises="a1")),
    "called off": (OFFERING, action_row("withdrawal", "2021-06-02", "2021-05-02", id="b", revises="a1")),
    "update": [f"date,index,code,change,cap_ratio\n2021-06-03,topix,1001,update,{x}" for x in (0.5, 0.25)],
    "weights": (weights(_1001=0.2, _1002=0.8), weights(_1001=0.6, _1002=0.4)),
}


def outcome(market):
    return total(market, "2021-06-07"), shares(market, "2021-06-07")


@pytest.fixture(params=PAIRS)
def superseded(request, market, tmp_path):
    """The first file, once a second has superseded it, and the outcome in a ledger that had only the first."""
    first, second = PAIRS[request.param]
    twin = market_under(market.format, tmp_path / "twin").open()
    twin.record(first)
    right = outcome(twin)
    twin.ledger.disconnect()
    file = market.file(first)
    market.ledger.record(file)
    market.record(second)
    return file, first, right


def test_a_superseded_row_counts_again_only_with_a_new_reason(market, superseded):
    file, first, right = superseded
    again = market.ledger.record(file)
    assert (again.events, again.warnings) == (0, [])
    old_download = market.record(first, reason="the write's reason is not the row's")
    assert old_download.events == 0
    [warning] = old_download.warnings
    assert "In force is position" in warning and "a new reason in a `reason` column" in warning
    assert market.record(with_reason(first)).events
    assert market.record(with_reason(first)).events == 0
    assert outcome(market) == right


@pytest.mark.parametrize(
    "texts",
    [*PAIRS.values(), [f"date,code,close\n2021-06-02,1001,{close}" for close in (1000, 1010)]],
    ids=[*PAIRS, "price"],
)
def test_a_file_that_is_edited_back_is_told_that_it_adds_nothing(market, texts):
    file = market.file("")
    for text in *texts, texts[0]:
        file.write_text(text)
        last = market.ledger.record(file)
    assert last.events == 0
    [warning] = last.warnings
    assert "not taken" in warning and "In force is position" in warning


def test_so_it_does_in_a_rectification(market, superseded):
    _, first, right = superseded
    market.close("2021-06-04", accept="a test")
    refused = market.ledger.rectify(with_=market.file(first), **WHY)
    assert refused.position is None and "In force is position" in refused.notices[0]
    back = market.file(with_reason(first))
    what_if = market.ledger.restated("topix", with_=back, start="2021-06-04")
    assert [str(row.restated_level) for row in what_if if row.variant == "total"] == [right[0]]
    market.ledger.rectify(with_=back, **WHY)
    assert outcome(market) == right


def test_a_reason_brings_a_row_back_only_once(market):
    market.record(dividend(20))
    market.record(dividend(60))
    market.record(with_reason(dividend(20)))
    market.record(with_reason(dividend(60), "it was 60 after all"))
    assert market.record(with_reason(dividend(20))).events == 0
    assert total(market, "2021-06-03") == "1030.93"


def test_a_dividend_that_is_corrected_back_after_its_ex_date_gives_the_difference_back(market):
    market.record(dividend(20))
    market.record(dividend(60))
    assert total(market, "2021-06-03") == "1030.93"
    market.record(with_reason(dividend(20)))
    assert total(market, "2021-06-04") == "1010.71"  # 1000 / 0.97 / 1.02


def test_a_history_with_all_its_notices_draws_no_warning(market):
    history = dividend(20) + "\n1001,2021-06-03,2021-05-05,estimate,60\n1001,2021-06-03,2021-06-20,actual,61"
    market.record(history)
    for text in history, with_reason(history, "from the vendor"):
        again = market.record(text)
        assert (again.events, again.warnings) == (0, [])


def test_an_estimate_comes_back_over_a_later_one_that_has_applied(market):
    market.record(dividend(20), dividend(60, "2021-05-05"))
    market.close("2021-06-03")
    market.record(with_reason(dividend(20)))
    assert total(market, "2021-06-04") == "1010.71"


def test_an_actual_amount_that_a_later_one_has_settled_needs_a_rectification(market):
    first = dividend(20, "2021-06-04", "actual")
    market.record(first, dividend(60, "2021-06-07", "actual"))
    market.close("2021-06-30")
    assert "run `rectify --with FILE`" in market.refused(with_reason(first))
    market.ledger.rectify(with_=market.file(with_reason(first)), **WHY)
    assert total(market, "2021-07-01") == "1010.10"


@pytest.mark.parametrize(
    "text",
    [
        OFFERING,
        dividend(20),
        "date,index,code,change\n2021-06-03,topix,1002,remove",
        "code,name,date,listed_shares,ffw\n1001,甲,2021-06-03,5,1",
        "index,last_date\ntopix,2021-06-30",
        "index,date,rulebook\ntopix,2021-06-10,topix-2020",
        "date,code,pbr\n2021-06-01,1001,1.5",
        "code,fiscal_year_end,announced,net_income,equity_start,equity_end\n1001,2021-03-31,2021-05-10,5,9,9",
    ],
    ids=lambda text: text[:24],
)
def test_a_withdrawn_row_of_any_kind_comes_back_with_a_new_reason(market, text):
    position = market.record(text).position
    market.ledger.withdraw(position, **WHY)
    assert f"was withdrawn at position {position + 1}" in market.record(text).warnings[0]
    assert market.record(with_reason(text)).position == position + 2
    is_queued = "pbr" not in text and "net_income" not in text
    assert (position + 2 in [row.position for row in market.ledger.pending()]) == is_queued


def test_the_same_file_again_does_not_set_a_tax_rate_back(market):
    first = market.file("date,tax_rate\n2021-06-02,0.5")
    market.ledger.record(first)
    market.record("date,tax_rate\n2021-06-02,0.25")
    assert market.ledger.record(first).events == 0


@pytest.mark.parametrize(
    ("row", "first", "second"),
    [
        ("date,tax_rate\n2021-06-02,", "0.5", "0.25"),
        (HOLIDAY, "false", "true"),
        ("date,code,close\n2021-06-02,1001,", "1000", "1010"),
    ],
    ids=["tax rate", "calendar", "price"],
)
def test_what_comes_back_without_a_reason_names_what_it_replaces(market, row, first, second):
    market.record(row + first)
    correction = market.record(row + second)
    back = market.record(row + first)
    assert (correction.warnings, back.events) == ([], 1)
    [warning] = back.warnings
    assert f"position {correction.position} " in warning and "old download" in warning


@pytest.mark.parametrize("order", [1, -1])
def test_an_import_with_a_tax_rate_and_its_correction_adds_neither_again(market, order):
    rates = [f"date,tax_rate\n2021-06-02,{rate}" for rate in (0.5, 0.25)]
    for rate in rates:
        market.record(rate)
    again = market.record(*rates[::order])
    assert (again.events, again.warnings) == (0, [])


@pytest.mark.parametrize("in_force", [dividend("", kind="deleted"), dividend(60, "2021-05-05")])
def test_a_new_notice_that_has_no_effect_says_so(market, in_force):
    position = market.record(in_force).position
    [warning] = market.record(dividend(20)).warnings
    assert f"but position {position} " in warning and "a later `announced`" in warning


def test_a_new_set_of_weights_replaces_the_earlier_one_whole(market):
    market.list_issue("1003", 100)
    first = market.file(weights(_1001=0.5, _1002=0.25, _1003=0.25))
    market.ledger.record(first)
    assert "replace those at positions" in market.record(weights(_1001=0.5, _1002=0.5)).notices[0]
    assert market.ledger.record(first).events == 0
    assert held(market, "2021-06-03") == {"1001": 0.5, "1002": 0.5}


@pytest.mark.parametrize("is_recorded_first", [True, False])
def test_a_set_for_a_closed_day_replaces_the_sealed_one(market, is_recorded_first):
    market.list_issue("1003", 100)
    market.record(weights(_1001=0.5, _1003=0.5))
    market.close("2021-06-04", {"2021-06-04": {"1002": 275}})
    right = market.file(weights(_1001=0.5, _1002=0.5))
    if is_recorded_first:
        market.ledger.record(right)
    market.ledger.rectify(with_=() if is_recorded_first else right, **WHY)
    assert total(market, "2021-06-07") == "1050.00"


def test_without_a_set_the_one_that_it_replaced_is_back(market):
    market.list_issue("1003", 100)
    market.record(weights(_1001=0.5, _1003=0.5))
    last = market.record(weights(_1001=0.5, _1002=0.5)).position
    market.close("2021-06-04")
    market.ledger.rectify(without=[last - 1, last], **WHY)
    assert held(market, "2021-06-07") == {"1001": 0.5, "1003": 0.5}


def test_a_replaced_set_is_one_intervention(market):
    market.list_issue("1003", 100)
    market.record(weights(_1001=0.5, _1003=0.5))
    market.record(weights(_1001=0.5, _1002=0.5))
    market.close("2021-06-03", {"2021-06-03": {"1002": 275}})
    [row] = market.ledger.interventions()
    assert (row.kind, row.summary) == ("revision", "a new set of weights for topix on 2021-06-03")
    assert (row.old, row.new) == ("1003 weight 0.5", "1002 weight 0.5")
    assert [effect.bp for effect in row.effects] == [500]  # Half of the index rose by a tenth.


def test_withdrawing_a_set_says_that_the_one_it_replaced_is_not_back(market):
    market.record(weights(_1001=0.2, _1002=0.8))
    last = market.record(weights(_1001=0.6, _1002=0.4)).position
    assert "stay withdrawn" in market.ledger.withdraw(last - 1, last, **WHY)[2]


def test_an_action_that_comes_back_under_its_id_is_listed(market):
    market.record(OFFERING)
    market.ledger.withdraw("a1", **WHY)
    position = market.record(with_reason(OFFERING)).position
    assert market.ledger.interventions()[-1].position == position


def test_a_set_of_updates_keeps_the_rows_that_added_its_issues(market):
    market.list_issue("1003", 100)
    market.record(weights(_1001=0.5, _1003=0.5))
    updates = weights(_1001=0.3, _1003=0.7).replace("add", "update")
    market.record(updates)
    assert market.record(updates).events == 0
    assert held(market, "2021-06-03") == {"1001": 0.3, "1003": 0.7}


def test_two_sets_for_one_day_in_one_import_are_refused(market):
    assert "another file also gives the weights of topix on 2021-06-03" in market.refused(*PAIRS["weights"])


def test_of_several_sets_before_the_base_date_the_last_holds(market):
    market.list_issue("1003", None)
    sets = weights("2021-06-01", _1001=0.5, _1003=0.5), weights("2021-06-02", _1001=0.25, _1002=0.75)
    texts = ["index,rulebook,base_date,base_value\nown,topix-2023,2021-06-03,1000"]
    texts += [text.replace("topix", "own") for text in sets]
    if market.format == 2:
        refusal = market.refused(*texts)
        assert "those of 2021-06-01 still count" in refusal and "upgrade" in refusal
        market.ledger.upgrade(**WHY)
    market.record(*texts)
    market.close("2021-06-04", {"2021-06-04": {"1001": 1100}})
    assert market.figure("2021-06-04", index="own") == 1025


def test_a_withdrawal_of_a_withdrawal_is_refused_by_every_road(market):
    market.record(*PAIRS["called off"], *PAIRS["deletion"])
    undo = action_row("withdrawal", "2021-06-02", "2021-05-03", id="c", revises="b")
    assert "itself a withdrawal" in market.refused(undo)
    assert "deletes a deletion" in market.refused(dividend("", "2021-05-03", "deleted"))
    market.record(
        NOTICES + "1002,2021-06-03,2021-05-01,estimate,5,n1,\n1002,2021-06-03,2021-05-02,deleted,,n2,n1"
    )
    assert "deletes a deletion" in market.refused(NOTICES + "1002,2021-06-03,2021-05-03,deleted,,n3,n2")
    market.ledger.withdraw("b", **WHY)
    with pytest.raises(LedgerError, match="itself a withdrawal"):
        market.ledger.withdraw(market.ledger.position, **WHY)
    market.ledger.withdraw(market.ledger.log(types="dividend-announced")[1].position, **WHY)
    market.close("2021-06-03")
    assert shares(market, "2021-06-03")["1001"] == 600_000
    assert str(market.figure("2021-06-03", variant="total")) == "1009.17"  # 1000 × 1,100 / (1,100 − 10)


N1 = NOTICES + "1001,2021-06-03,2021-05-01,estimate,20,n1,"
N2 = NOTICES + "1001,2021-06-07,2021-05-05,estimate,60,n2,n1"


def test_a_moved_notice_is_listed_against_the_one_that_it_replaces(market):
    market.record(N1)
    market.record(N2)
    assert market.ledger.interventions()[0].old.startswith("amount 20; ex date 2021-06-03")


@pytest.mark.parametrize("road", ["withdraw", "rectify", "reason"])
def test_a_moved_notice_takes_its_deletion_with_it(market, road):
    market.record(N1)
    moved = market.record(N2).position - 1
    if road == "withdraw":
        market.ledger.withdraw(moved, **WHY)
    elif road == "reason":
        market.record(with_reason(N1))
    else:
        market.close("2021-06-07")
        market.ledger.rectify(without=moved, **WHY)
    assert total(market, "2021-06-08") == "1010.10"


@pytest.mark.parametrize(
    "texts", [(N2, N1), (N1, N2, N2.replace("06-07", "06-03"))], ids=["late", "and back"]
)
def test_a_moved_dividend_is_paid_once(market, texts):
    for text in texts:
        market.record(text)
    assert total(market, "2021-06-08") == "1030.93"


def test_a_notice_that_is_mended_to_another_ex_date_is_still_moved_by_its_correction(market):
    first = market.file(N1.replace("06-03", "06-07"))
    market.ledger.record(first, market.file(N2))
    market.close("2021-06-07")
    first.write_text(N1)
    market.ledger.rectify(with_=first, **WHY)
    assert total(market, "2021-06-08") == "1030.93"


BY_RECORD_DATE = (
    "code,record_date,announced,kind,amount\n1001,2021-06-11,2021-05-01,estimate,20",
    "id,code,type,announced,record_date,ratio\ns,1002,split,2021-05-01,2021-06-11,2",
)


def test_an_ex_date_follows_a_calendar_that_is_corrected_before_its_day(market):
    given = list(map(market.file, BY_RECORD_DATE))
    market.ledger.record(given)
    closure = market.record(HOLIDAY + "false")
    if market.format == 2:
        assert "wrong ex-date" in closure.warnings[0] and "upgrade" in closure.warnings[0]
        return
    assert market.ledger.record(given).events == 0
    assert [str(row.applies) for row in market.ledger.pending()[-2:]] == ["2021-06-09"] * 2
    market.close("2021-06-09", {"2021-06-09": {"1002": 125}})
    assert str(market.figure("2021-06-09", variant="total")) == "1010.10"


@pytest.mark.parametrize("road", ["with", "without", "late", "with the rows"])
def test_an_ex_date_follows_a_calendar_that_is_rectified(market, road):
    wrong = market.record(HOLIDAY + "false").position
    given = list(map(market.file, BY_RECORD_DATE))
    market.ledger.record(given)
    market.close("2021-06-09", accept="a test")
    market.start("2021-06-11")
    market.close("2021-06-14", {"2021-06-11": {"1002": 125}}, accept="a test")
    right = [market.file(HOLIDAY + "true"), market.file("date,code,close\n2021-06-10,1002,125")]
    if road == "late":
        market.ledger.record(right[0])
        assert market.format == 2 or market.ledger.record(given).events == 0
    how = {"with": right, "with the rows": right + given}.get(road, right[1:])
    done = market.ledger.rectify(with_=how, without=[wrong] * (road == "without"), **WHY)
    if market.format == 2:
        assert any("wrong ex-date" in warning for warning in done.warnings)
        market.ledger.rectify(with_=given, **WHY)
    restated = market.ledger.restated("topix", start="2021-06-09", end="2021-06-10")
    assert [str(row.restated_level) for row in restated if row.variant == "total"] == ["1000.00", "1010.10"]


def test_a_row_is_known_again_after_an_upgrade_that_would_keep_its_record_date(market):
    market.record(*BY_RECORD_DATE)
    market.ledger.upgrade(**WHY)
    assert market.record(*BY_RECORD_DATE).events == 0


def test_a_mended_revision_stays_behind_one_that_was_recorded_after_it(market):
    def revision(name, count):
        return action_row("public_offering", "2021-06-03", "2021-05-05", id=name, shares=count, revises="a1")

    for text in OFFERING, revision("z", 2), revision("b", 400_000):
        market.record(text)
    market.close("2021-06-07")
    market.ledger.rectify(with_=market.file(revision("z", 20)), **WHY)
    market.close("2021-06-08")
    assert shares(market, "2021-06-08")["1001"] == 700_000


def either_order(market, is_adopted_first, published, **amendments):
    steps = [
        lambda: market.ledger.rectify(**amendments, **WHY),
        lambda: market.ledger.adopt(**published, **WHY),
    ]
    for step in reversed(steps) if is_adopted_first else steps:
        step()
    market.close("2021-06-07", accept="a test")
    return shares(market, "2021-06-07"), market.figure("2021-06-07")


@pytest.mark.parametrize("is_adopted_first", [True, False])
def test_adopted_shares_follow_a_corrected_price(market, is_adopted_first):
    market.close("2021-06-04", {"2021-06-02": {"1001": 1100}, "2021-06-03": {"1001": 1000}})
    published = files(market, {"1001": 0.75, "1002": 0.25}, 1020, 10**9)
    right = market.file("date,code,close\n2021-06-02,1001,1000")
    assert either_order(market, is_adopted_first, published, with_=right) == (
        {"1001": 750_000, "1002": 1_000_000},
        Decimal(1020),
    )


@pytest.mark.parametrize("is_adopted_first", [True, False])
@pytest.mark.parametrize("market", [3], indirect=True)
def test_an_adoption_that_changed_nothing_still_holds_after_a_rectification(market, is_adopted_first):
    market.close("2021-06-04")
    published = files(market, {"1001": 0.5, "1002": 0.5}, 1000, 10**9, day="2021-06-03")
    overlooked = market.file(action_row("ffw_change", "2021-06-02", ffw=1))
    assert either_order(market, is_adopted_first, published, with_=overlooked) == (
        {"1001": 500_000, "1002": 2_000_000},
        Decimal(1000),
    )
    assert market.ledger.adopt(**published, **WHY).events == 0


@pytest.mark.parametrize("market", [2], indirect=True)
def test_calculation_2_says_that_an_adoption_keeps_its_marks(market):
    market.action("split", "2021-06-02", ratio=2)
    market.close("2021-06-04", accept="a test")
    market.ledger.adopt(**files(market, {"1001": 0.5, "1002": 0.5}, 1000, 10**9, day="2021-06-03"), **WHY)
    [warning] = market.ledger.rectify(without="a1", **WHY).warnings
    assert "the adoption of 2021-06-03 is under calculation 2" in warning


@pytest.mark.parametrize(
    ("row", "road", "closed"),
    [
        ("1003,add", "with the list", "2021-06-07"),
        ("1003,add", "late", "2021-06-07"),
        ("1004,add", "with", "2021-06-02"),
        ("1001,remove", "with", "2021-06-07"),
        ("1002,remove", "with", "2021-06-02"),
    ],
)
def test_a_list_of_constituents_holds_whatever_is_rectified_before_it(market, row, road, closed):
    market.list_issue("1003", 100)
    market.list_issue("1004", 100)
    market.record(
        "index,rulebook,base_date,base_value\njpx-nikkei-400,jpx-nikkei-400-2020,2021-06-01,1000",
        "date,index,code,change\n2021-06-01,jpx-nikkei-400,1001,add\n2021-06-01,jpx-nikkei-400,1002,add",
    )
    listed = market.file("コード,市場区分,銘柄名,累積採用回数\n1002,プライム,乙,3\n1004,プライム,丙,1")
    options = ReadOptions(date=date(2021, 6, 4))
    market.ledger.record(listed, options=options)
    market.close(closed, accept="a test")
    overlooked = market.file(f"date,index,code,change\n2021-06-02,jpx-nikkei-400,{row}")
    if road == "late":
        market.ledger.record(overlooked)
    assert market.ledger.rectify(with_=overlooked, **WHY).warnings == []
    if road == "with the list":
        assert market.ledger.rectify(with_=listed, options=options, **WHY).position is None
    market.close("2021-06-08", accept="a test")
    assert sorted(market.members("2021-06-08", "jpx-nikkei-400")) == ["1002", "1004"]
