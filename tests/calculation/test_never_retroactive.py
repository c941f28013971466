"""Late facts, revisions, withdrawals and corrections go forward only."""

import pytest

from commands import CloseStoppedError, LedgerError
from tests.support.market import action_row


def test_a_fact_waits_for_the_day_after_its_announcement(market):
    market.open().action("public_offering", "2021-06-02", announced="2021-06-11", shares=100_000)
    market.close("2021-06-15")
    assert market.base_changes() == {"2021-06-14": 1_050_000_000}


def test_a_late_fact_applies_on_the_first_open_day_and_record_says_so(market):
    market.open().close("2021-06-11")
    [notice] = market.action("public_offering", "2021-06-02", shares=100_000).notices
    assert "row 2" in notice
    assert "late: 2021-06-03 is closed, so it will apply on 2021-06-14" in notice
    market.close("2021-06-15")
    assert market.base_changes() == {"2021-06-14": 1_050_000_000}
    [late] = market.ledger.verify().corrections
    assert (late.id, str(late.due), str(late.took_effect), late.pending) == (
        "a1",
        "2021-06-03",
        "2021-06-14",
        False,
    )


def test_a_late_split_returns_the_level_to_where_it_belongs(market):
    market.open().close("2021-06-04", {"2021-06-03": {"1001": 500}}, accept="overlooked")
    market.action("split", "2021-06-03", ratio=2)
    market.close("2021-06-07", {"2021-06-07": {"1001": None}})
    assert (market.figure("2021-06-04"), market.figure("2021-06-07")) == (750, 1000)
    assert market.base_changes() == {}


def test_a_late_split_of_an_issue_that_has_not_traded_since_divides_its_price(market):
    market.open().close("2021-06-04", {"2021-06-03": {"1001": None}})
    market.action("split", "2021-06-03", ratio=2)
    market.close("2021-06-07")
    assert market.levels_seen() == {"1000.00"}


@pytest.mark.parametrize(
    ("announced", "changes"),
    [
        ("2021-06-09", {"2021-06-10": 1_040_000_000}),
        ("2021-06-10", {"2021-06-10": 1_050_000_000, "2021-06-30": 1_040_000_000}),
        ("2021-06-29", {"2021-06-10": 1_050_000_000, "2021-07-30": 1_040_000_000}),
    ],
)
def test_a_revision_replaces_the_original_or_adjusts_the_difference(market, announced, changes):
    market.open().action("public_offering", "2021-06-09", shares=100_000)
    market.action("public_offering", "2021-06-09", announced, id="a2", shares=80_000, revises="a1")
    market.close("2021-08-02")
    assert market.base_changes() == changes


def test_a_revision_recorded_after_the_original_was_sealed_cannot_replace_it(market):
    market.open().action("public_offering", "2021-06-09", shares=100_000)
    market.close("2021-06-11")
    result = market.action(
        "public_offering", "2021-06-09", "2021-06-03", id="a2", shares=80_000, revises="a1"
    )
    assert "will apply on 2021-06-30" in result.notices[0]
    market.close("2021-07-01")
    assert market.base_changes() == {"2021-06-10": 1_050_000_000, "2021-06-30": 1_040_000_000}


def test_a_chain_of_revisions_ends_on_the_last_in_any_row_order(market):
    market.open().record(
        """id,code,type,announced,date,shares,revises
        c,1001,public_offering,2021-06-21,2021-06-09,60000,b
        b,1001,public_offering,2021-06-14,2021-06-09,80000,a
        a,1001,public_offering,2021-05-01,2021-06-09,100000,"""
    )
    market.close("2021-07-01")
    assert market.base_changes() == {"2021-06-10": 1_050_000_000, "2021-06-30": 1_030_000_000}


def test_the_difference_is_counted_as_of_the_originals_date(market):
    market.open().action("public_offering", "2021-06-09", shares=100_000)
    market.action("split", "2021-06-15", id="s", ratio=2)
    market.action("public_offering", "2021-06-18", "2021-06-18", id="a2", shares=80_000, revises="a1")
    market.close("2021-06-30", {"2021-06-15": {"1001": 500}})
    assert market.members("2021-06-30")["1001"].listed_shares == 2_160_000


@pytest.mark.parametrize(
    ("announced", "changes"),
    [("2021-06-09", {}), ("2021-06-14", {"2021-06-10": 1_050_000_000, "2021-06-30": 1_000_000_000})],
)
def test_a_withdrawal_works_alike(market, announced, changes):
    market.open().action("public_offering", "2021-06-09", shares=100_000)
    market.action("withdrawal", "2021-06-09", announced, id="a2", revises="a1")
    market.close("2021-07-01")
    assert market.base_changes() == changes


def test_a_split_revised_afterwards_is_put_right_as_a_late_split(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.close("2021-06-04", {"2021-06-03": {"1001": 250}}, accept="wrong ratio")
    market.action("split", "2021-06-03", "2021-06-04", id="a2", ratio=4, revises="a1")
    market.close("2021-06-07")
    assert (market.figure("2021-06-04"), market.figure("2021-06-07")) == (750, 1000)


def test_rights_revised_afterwards_adjust_the_difference_in_shares(market):
    market.open().action("rights_offering", "2021-06-03", ratio="0.25", price=1000)
    market.action(
        "rights_offering", "2021-06-03", "2021-06-10", id="a2", ratio="0.2", price=1000, revises="a1"
    )
    market.close("2021-06-30")
    assert market.base_changes() == {"2021-06-03": 1_125_000_000, "2021-06-30": 1_100_000_000}


def test_a_delisting_that_has_applied_cannot_be_withdrawn(market):
    market.open().action("delisting", "2021-06-03")
    market.close("2021-06-04")
    assert "cannot be undone" in market.refused(
        action_row("withdrawal", "2021-06-03", "2021-06-04", id="w", revises="a1")
    )


def test_another_price_supersedes_on_an_open_day_and_is_a_correction_on_a_closed_one(market):
    market.open().trade("2021-06-03")
    market.record("date,code,close\n2021-06-02,1001,1100")
    market.ledger.close("2021-06-03")
    published = market.ledger.levels()
    assert market.figure("2021-06-02") == 1050
    assert "changes no sealed figure" in market.record("date,code,close\n2021-06-03,1001,1020").notices[0]
    market.close("2021-06-04", {"2021-06-04": {"1001": None}})
    assert market.ledger.levels(end="2021-06-03") == published
    assert market.figure("2021-06-04") == 1000  # The price carried is the one that was used.


def test_a_fact_that_turns_out_impossible_stops_the_close_and_can_be_withdrawn(market):
    market.open().close("2021-06-01")
    market.action("spin_off", "2021-06-04", price=900)
    with pytest.raises(CloseStoppedError, match="worth only 800"):
        market.close("2021-06-04", {"2021-06-02": {"1001": 800}})
    assert "worth only 800" in market.ledger.pending()[0].problem
    market.ledger.withdraw("a1", reason="keyed wrongly")
    market.ledger.close("2021-06-04")
    assert market.base_changes() == {}
    assert [(j.kind, j.reason) for j in market.ledger.verify().judgements] == [
        ("withdrawal", "keyed wrongly")
    ]


def test_with_accept_it_is_left_out_instead(market):
    market.open().close("2021-06-01")
    market.action("spin_off", "2021-06-04", price=900)
    market.close("2021-06-07", {"2021-06-02": {"1001": 800}}, accept="looked into")
    assert market.base_changes() == {}


def test_what_has_applied_cannot_be_taken_off_the_queue(market):
    market.open().action("public_offering", "2021-06-02", shares=100_000)
    market.close("2021-06-03")
    with pytest.raises(LedgerError, match="not waiting to apply"):
        market.ledger.withdraw("a1", reason="too late")


def test_revised_rights_leave_shares_that_were_issued_later_alone(market):
    market.open().action("rights_offering", "2021-06-03", ratio="0.5", price=1000)
    market.action("public_offering", "2021-06-07", id="later", shares=500_000)
    market.action(
        "rights_offering", "2021-06-03", "2021-06-10", id="a2", ratio="0.4", price=1000, revises="a1"
    )
    market.close("2021-06-30")
    assert market.members("2021-06-30")["1001"].listed_shares == 1_900_000


@pytest.mark.parametrize(
    ("dated", "newer", "changes"),
    [
        ("2021-06-03", False, {"2021-06-15": 1_300_000_000}),
        ("2021-06-21", False, {"2021-06-21": 1_300_000_000}),
        ("2021-06-03", True, {"2021-06-10": 1_400_000_000}),
    ],
)
def test_a_revised_ffw_goes_forward_unless_a_newer_one_stands(market, dated, newer, changes):
    market.open().action("ffw_change", "2021-06-03", ffw="0.6")
    if newer:
        market.action("ffw_change", "2021-06-10", id="newer", ffw="0.9")
    market.action("ffw_change", dated, "2021-06-14", id="a2", ffw="0.8", revises="a1")
    market.close("2021-06-22")
    assert market.base_changes() == {"2021-06-03": 1_100_000_000, **changes}


def test_a_split_that_has_applied_is_still_a_twin_after_it_is_revised(market):
    market.open().action("split", "2021-06-10", ratio=2)
    market.action("split", "2021-06-10", "2021-06-18", id="a2", ratio=3, revises="a1")
    assert "would apply twice" in market.refused(action_row("split", "2021-06-10", id="b", ratio=2))


def test_a_revision_can_be_taken_off_the_queue_only_until_it_has_replaced_its_original(market):
    market.open().action("public_offering", "2021-06-21", shares=100_000)
    market.action("public_offering", "2021-06-21", "2021-06-08", id="a2", shares=1, revises="a1")
    with pytest.raises(LedgerError, match="Record a row that revises a1"):
        market.ledger.withdraw("a1", reason="unclear")
    market.ledger.withdraw("a2", reason="in time")
    market.action("public_offering", "2021-06-21", "2021-06-09", id="a3", shares=80_000, revises="a1")
    market.close("2021-06-10")
    with pytest.raises(LedgerError, match="Record a row that revises a3"):
        market.ledger.withdraw("a3", reason="too late")
    market.close("2021-06-22")
    assert market.base_changes() == {"2021-06-22": 1_040_000_000}


@pytest.mark.parametrize(("resized", "warned"), [(False, False), (True, True)])
def test_a_late_split_warns_if_the_stake_has_changed_since_the_ex_date(market, resized, warned):
    market.open().record(
        f"date,index,code,change,size\n2021-06-04,topix,{1001 if resized else 1002},update,mid400"
    )
    market.close("2021-06-04", {"2021-06-03": {"1001": 500}}, accept="overlooked")
    notices = market.action("split", "2021-06-03", ratio=2).notices
    assert any("changed on 2021-06-04" in notice for notice in notices) == warned


def test_a_late_ffw_gives_way_to_a_newer_one(either_market):
    market = either_market
    market.open().action("ffw_change", "2021-06-04", ffw="0.6")
    market.close("2021-06-04")
    notices = market.action("ffw_change", "2021-06-02", id="a2", ffw="0.8").notices
    assert market.expected("replaces the newer one of", "was changed again on") + " 2021-06-04" in notices[0]
    market.close("2021-06-07")
    assert market.members("2021-06-07")["1001"].ffw * 10 == market.expected(8, 6)


def test_a_corrected_price_from_before_an_ex_date_is_not_the_price_to_join_at(market):
    market.open().list_issue("3001", 1000)
    market.action("rights_offering", "2021-06-03", code="3001", ratio=1, price=200)
    market.close("2021-06-04", {"2021-06-03": {"3001": None}})
    market.record(
        "date,code,close\n2021-06-02,3001,1002", "date,index,code,change\n2021-06-07,topix,3001,add"
    )
    market.close("2021-06-07")
    assert market.base_changes() == {"2021-06-07": 2_200_000_000}  # 2,000,000 shares at 600


@pytest.mark.parametrize("announced", ["2021-06-02", "2021-06-03"])
def test_a_split_that_is_withdrawn_and_announced_anew_can_be_loaded_at_once(market, announced):
    market.open().record(
        f"""id,code,type,announced,date,ratio,revises
        anew,1001,split,{announced},2021-06-10,2,
        first,1001,split,2021-05-01,2021-06-10,2,
        off,1001,withdrawal,2021-06-02,2021-06-10,,first"""
    )
    market.close("2021-06-10", {"2021-06-10": {"1001": 500}})
    assert market.levels_seen() == {"1000.00"}


def test_an_addition_overtaken_by_a_delisting_lapses_when_both_are_loaded_at_once(market):
    market.open().list_issue("3001", 100)
    market.record(
        "date,index,code,change,announced\n2021-06-15,topix,3001,add,2021-06-01",
        action_row("delisting", "2021-06-10", "2021-06-02", "3001"),
    )
    assert "left the market" in market.close("2021-06-15").warnings[0]
    assert market.base_changes() == {}
