"""Target weights. 1001 and 1002 are worth 500,000,000 yen each, and 1003 is worth 4,000,000,000."""

from decimal import Decimal

import pytest

from tests.support.versions import market_under

INDEX = "index,rulebook,base_date,base_value\nown,{},2021-06-02,1000"


def rows(day, change, **weights):
    lines = (f"{day},own,{code[1:]},{change},{weight}" for code, weight in weights.items())
    return "\n".join(["date,index,code,change,weight", *lines])


def weights(market, day):
    return {code: float(round(member.weight, 8)) for code, member in market.members(day, "own").items()}


def started(market, rulebook="topix-2023"):
    market.open().list_issue("1003", 4000)
    market.record(INDEX.format(rulebook), rows("2021-06-01", "add", _1001="0.25", _1002="0.25", _1003="0.5"))
    return market


@pytest.mark.parametrize("rulebook", ["topix-2023", "mothers-core-2020"])
def test_an_index_starts_with_its_weights_at_its_first_close(market, rulebook):
    started(market, rulebook).close("2021-06-03", {"2021-06-02": {"1001": 800}, "2021-06-03": {"1003": 4400}})
    assert weights(market, "2021-06-02") == {"1001": 0.25, "1002": 0.25, "1003": 0.5}
    assert market.figure("2021-06-03", index="own") == 1050


def test_a_rebalance_takes_the_mornings_basis_and_keeps_the_level(market):
    started(market).record(rows("2021-06-04", "update", _1001="0.333", _1002="0.333", _1003="0.333"))
    market.action("split", "2021-06-04", ratio=2)
    market.close("2021-06-04", {"2021-06-03": {"1003": 4400}, "2021-06-04": {"1001": 530}})
    assert market.figure("2021-06-04", index="own") == 1071  # 1,050 × (1 + 6% ÷ 3)
    assert market.members("2021-06-04")["1001"].cap_ratio == 1  # TOPIX holds it as before.


def test_members_without_a_weight_keep_their_shares_and_share_the_rest(market):
    started(market).record(rows("2021-06-04", "update", _1001="0.7"))
    market.close("2021-06-04")
    assert weights(market, "2021-06-04") == {"1001": 0.7, "1002": 0.1, "1003": 0.2}
    assert market.members("2021-06-04", "own")["1002"].index_shares == 2_000_000


def test_weights_that_add_up_to_1_leave_no_room_for_other_members(market):
    recorded = started(market).record(rows("2021-06-04", "update", _1001="0.6", _1002="0.4"))
    assert "the members that have none leave it: 1003" in recorded.notices[0]
    market.close("2021-06-04")
    assert weights(market, "2021-06-04") == {"1001": 0.6, "1002": 0.4}
    assert market.levels_seen(index="own") == {"1000.00"}


@pytest.mark.parametrize("is_first", [True, False])
def test_weights_for_every_member_must_add_up_to_1(market, is_first):
    short = {"_1001": "0.3", "_1002": "0.3", "_1003": "0.3"}
    if is_first:
        market.open().list_issue("1003", 4000)
        refusal = market.refused(INDEX.format("topix-2023"), rows("2021-06-02", "add", **short))
    else:
        refusal = started(market).refused(rows("2021-06-04", "update", **short))
    assert "add up to 0.9, not 1" in refusal


def test_the_weight_of_a_member_that_has_gone_is_shared_out(market):
    started(market).record(rows("2021-06-07", "update", _1001="0.2", _1002="0.2", _1003="0.6"))
    market.action("delisting", "2021-06-04")
    market.close("2021-06-07")
    assert weights(market, "2021-06-07") == {"1002": 0.25, "1003": 0.75}


def test_a_large_survivor_holds_only_the_weight_that_it_absorbs(market):
    started(market).list_issue("3001", 500, shares=900_000_000)
    market.action("delisting", "2021-06-04")
    market.action("merger", "2021-06-08", code="3001", id="m", shares=2_000_000, other_code="1001")
    market.close("2021-06-04")
    assert round(market.members("2021-06-04", "own")["3001"].weight, 6) == Decimal("0.25")


OLDER_SET = rows("2021-06-01", "add", _1001="0.6", _1002="0.4")


def started_on_a_later_set(market):
    market.open().list_issue("1003", 4000)
    market.record(
        INDEX.format("topix-2023"), rows("2021-06-02", "add", _1001="0.25", _1002="0.25", _1003="0.5")
    )
    return market


@pytest.mark.parametrize("comes", ["in time", "late", "late, and is rectified"])
def test_a_set_older_than_the_opening_one_moves_nothing(market, comes):
    started_on_a_later_set(market)
    if comes != "in time":
        market.close("2021-06-03")
    notices = market.record(OLDER_SET).notices
    assert any("those of 2021-06-02" in notice for notice in notices), notices
    if comes != "in time":
        assert all("are not used" in fact.problem for fact in market.ledger.pending())
    market.close("2021-06-04")
    if comes == "late, and is rectified":
        market.ledger.rectify(reason="it came late")
    market.close("2021-06-07", {"2021-06-07": {"1003": 4400}})
    assert weights(market, "2021-06-04") == {"1001": 0.25, "1002": 0.25, "1003": 0.5}
    assert market.figure("2021-06-07", index="own") == 1050  # Half of it rose by a tenth.


def test_calculation_2_applies_a_late_set_however_old(tmp_path):
    market = started_on_a_later_set(market_under(2, tmp_path / "second"))
    market.close("2021-06-03")
    market.record(OLDER_SET)
    market.close("2021-06-07", {"2021-06-07": {"1003": 4400}})
    assert weights(market, "2021-06-04") == {"1001": 0.6, "1002": 0.4}
    assert market.figure("2021-06-07", index="own") == 1000
    market.ledger.disconnect()


@pytest.mark.parametrize(("dated", "level"), [("2021-06-03", 1080), ("2021-06-07", 1020)])
def test_a_late_rebalance_applies_unless_a_later_one_has(market, dated, level):
    started(market).record(rows("2021-06-04", "update", _1001="0.1", _1002="0.1", _1003="0.8"))
    market.close("2021-06-07")
    market.record(rows(dated, "update", _1001="0.4", _1002="0.4", _1003="0.2"))
    market.close("2021-06-08", {"2021-06-08": {"1003": 4400}})
    assert market.figure("2021-06-08", index="own") == level  # A tenth more on 80% of it, or on 20%.
