"""`adopt` for a closed day, and for other indices than TOPIX. Every figure is worked by hand.

The market has 1001 (500,000 index shares at 1,000 yen) and 1002 (2,000,000 at 250), at a level of 1,000.
"""

from decimal import Decimal

import pytest

from commands import CheckFailedError, LedgerError
from tests.support.program import run

OWN = (
    "index,rulebook,base_date,base_value\nown,topix-2023,2021-06-01,1000",
    "date,index,code,change\n2021-06-01,own,1001,add\n2021-06-01,own,1002,add",
)
BASKET = """ETF Code,ETF Name,Fund Cash Component,Shares Outstanding,Fund Date
    9999,Sample ETF,1000.0000,500,20210603

    Code,Name,ISIN,Exchange,Currency,Shares Amount,Stock Price
    1001,A,JP0000000001,TSE,JPY,300.0,1100.0
    1002,B,JP0000000002,TSE,JPY,400.0,275.0
    ,TOPIX 2106,,OSE,JPY,2,1950.5"""


def files(market, weights, level, value="", day="2021-06-02", index="topix"):
    rows = "".join(f"\n{day},{code},{weight}" for code, weight in weights.items())
    header = "date,code,weight" + ",size" * ("," in str(next(iter(weights.values()))))
    return {
        "weights": market.file(header + rows),
        "official": market.file(f"date,index,level,market_value\n{day},{index},{level},{value}"),
    }


def shares(market, day, index=None):
    return {code: round(member.index_shares) for code, member in market.members(day, index).items()}


def test_a_late_weight_file_is_carried_through_the_actions_since(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.close("2021-06-04", {"2021-06-03": {"1001": 550}})
    sealed = market.ledger.levels()

    # 750,000 shares of 1001 and 1,000,000 of 1002. Then 1001 rose by a tenth: 1,020 × 1.075, against 1,050.
    result = market.ledger.adopt(**files(market, {"1001": 0.75, "1002": 0.25}, 1020, 10**9))
    assert (str(result.applies), result.steps[0].after, result.steps[0].bp) == (
        "2021-06-07",
        Decimal("1096.50"),
        Decimal("442.8571"),
    )
    assert [(each.code, each.weight_bp) for each in result.changes] == [("1001", 2500), ("1002", -2500)]
    market.close("2021-06-07")
    assert market.ledger.levels(end="2021-06-04") == sealed
    assert shares(market, "2021-06-07") == {"1001": 1_500_000, "1002": 1_000_000}
    assert [market.members(day)["1001"].implied for day in ("2021-06-04", "2021-06-07")] == [False, True]
    assert [market.figure("2021-06-07", variant=v) for v in ("price", "total")] == [Decimal("1096.50")] * 2


def test_pending_calls_an_adoption_an_adoption(market):
    market.open().close("2021-06-01")
    market.trade("2021-06-02")
    market.ledger.adopt(**files(market, {"1001": 0.75, "1002": 0.25}, 1020, 10**9))
    [adopted] = [each for each in market.ledger.log() if each.type == "members-adopted"]
    with pytest.warns(UserWarning, match="inside a write"):
        unsealed = market.ledger.pending(known_at=adopted.position)
    assert [row.type for row in unsealed if row.position == adopted.position] == ["adoption"]


def test_members_join_leave_and_change_size(market):
    market.prices["1003"] = 100
    market.open().close("2021-06-03")
    given = files(market, {"1001": "0.6,large70", "1003": "0.4,small"}, 1000, 10**9)
    command = ("adopt", market.path, "--weights", given["weights"], "--official", given["official"])
    position = market.ledger.position
    dry = run(*command, "--dry-run")
    assert "Nothing was written" in dry.err and market.ledger.position == position

    result = run(*command, "--format", "json").json()
    assert (result["joined"], result["left"], result["resized"]) == (["1003"], ["1002"], ["1001"])
    assert all(words in dry.out for words in ("joined", "1003", "Largest changes", "bp"))
    assert market.ledger.adopt(**given).events == 0
    market.close("2021-06-04")
    assert shares(market, "2021-06-04") == {"1001": 600_000, "1003": 4_000_000}
    assert market.members("2021-06-04")["1001"].size == "large70"


def test_an_index_that_shares_the_issues_does_not_move(market):
    market.open().record(*OWN)
    market.close("2021-06-03")
    steps = market.ledger.adopt(**files(market, {"1001": 0.75, "1002": 0.25}, 1020, 10**9)).steps
    assert {step.bp for step in steps if step.index == "own"} == {0}
    market.close("2021-06-04", {"2021-06-04": {"1001": 1100}})
    assert (market.figure("2021-06-04", index="own"), market.base("2021-06-04", index="own")) == (1050, 10**9)


def test_a_mistake_that_is_mended_after_the_adoption_is_not_mended_twice(market):
    market.open().close("2021-06-03", {"2021-06-02": {"1001": 500}}, accept="we missed the split")
    market.ledger.adopt(**files(market, {"1001": 0.5, "1002": 0.5}, 1000, 10**9))
    market.action("split", "2021-06-02", ratio=2)
    market.ledger.rectify(reason="the split was found")
    market.close("2021-06-04")
    assert (market.figure("2021-06-04"), shares(market, "2021-06-04")["1001"]) == (1000, 1_000_000)


def test_an_issue_that_was_wrongly_delisted_comes_back(market):
    market.open().action("delisting", "2021-06-02")
    market.close("2021-06-04")
    market.ledger.adopt(**files(market, {"1001": 0.5, "1002": 0.5}, 1000, 10**9, day="2021-06-03"))
    market.close("2021-06-07", {"2021-06-07": {"1001": 1100}})
    assert market.figure("2021-06-07") == 1050


def test_the_total_return_keeps_its_lead_over_the_price_index(market):
    market.open().record("code,ex_date,announced,kind,amount\n1002,2021-06-02,2021-05-01,estimate,10")
    market.close("2021-06-03")
    market.ledger.adopt(**files(market, {"1001": 0.5, "1002": 0.5}, 980, 10**9, day="2021-06-03"))
    market.close("2021-06-04")
    assert market.figure("2021-06-04", variant="total") == 1000  # 980 ÷ (1 − 0.02)


def test_a_total_return_that_starts_ahead_has_no_dividend_until_one_goes_ex(market):
    market.prices["1003"] = 100
    market.open().record("code,ex_date,announced,kind,amount\n1002,2021-06-03,2021-05-01,estimate,10")
    market.close("2021-06-01")
    market.trade("2021-06-02")
    other = "jpx-nikkei-400"
    official = market.file(
        f"""date,index,variant,level,market_value
        2021-06-02,{other},price,25000,1000000000
        2021-06-02,{other},total,30000,"""
    )
    given = files(market, {"1001": 0.2, "1003": 0.8}, 25_000, index=other) | {"official": official}
    market.ledger.adopt(index=other, **given)
    market.record("code,ex_date,announced,kind,amount\n1003,2021-06-04,2021-05-01,estimate,1")
    market.close("2021-06-04")

    assert f"on record for {other} so far" in run("levels", market.path, "--to", "2021-06-03").err
    assert market.ledger.state(other, "2021-06-03").no_dividend
    assert not market.ledger.state(other, "2021-06-04").no_dividend
    assert not run("levels", market.path, "--to", "2021-06-04").err


def test_the_report_says_that_an_index_taken_over_has_had_no_dividend(market):
    market.open().record(
        """index,rulebook,base_date,base_value,start_date,base_market_value,base_market_value_total
        own,topix-2023,2020-01-06,1000,2021-06-01,1000000000,800000000""",
        OWN[1],
    )
    market.close("2021-06-02")
    assert "on record for own, topix so far" in run("levels", market.path).err
    # Each index's total and net returns are marked, and the mark is explained once.
    assert run("report", market.path).out.count("†") == 2 * 2 + 1


@pytest.mark.parametrize("closed", ["2021-06-01", "2021-06-03"])
def test_another_index_joins_a_running_ledger_at_an_open_or_a_closed_day(market, closed):
    market.prices["1003"] = 100
    market.open().close(closed)
    market.trade("2021-06-03")
    given = files(market, {"1001": 0.2, "1003": 0.8}, 25_000, 10**9, index="jpx-nikkei-400")
    assert market.ledger.adopt(index="jpx-nikkei-400", **given).started == ["jpx-nikkei-400"]
    market.close("2021-06-04", {"2021-06-04": {"1001": 1100}})
    assert market.figure("2021-06-04", index="jpx-nikkei-400") == 25_500
    assert (market.figure("2021-06-04"), market.base("2021-06-04")) == (1050, 10**9)
    row = market.ledger.indices()[-1]
    assert (row.rulebook, str(row.base_date), row.base_value) == ("jpx-nikkei-400-2020", "2013-08-30", 10_000)


@pytest.mark.parametrize("index", ["jpx-nikkei-400", "mothers-core", "my-fund", "topix-core30"])
def test_a_basket_starts_a_new_ledger_at_the_close_that_its_prices_are_of(market, index):
    market.start("2021-06-01")
    market.trade("2021-06-03", {"2021-06-02": {"1001": 1100, "1002": 275}, "2021-06-03": {"1001": 1210}})
    history = market.file("date,close\n2021-06-01,1900\n2021-06-02,2000")
    result = market.ledger.adopt(index=index, weights=market.file(BASKET), official=history)
    market.ledger.close("2021-06-03")
    assert (str(result.date), result.started) == ("2021-06-02", [index])
    assert market.figure("2021-06-03", index=index) == 2150  # Three quarters of it rose by a tenth.
    if index == "mothers-core":  # Its units are in trading units, which is what a newcomer gets.
        assert shares(market, "2021-06-03", index) == {"1001": 100, "1002": 133}


@pytest.mark.parametrize(("dated", "starts"), [("2021-06-01", "2021-06-01"), ("2021-06-02", "2021-06-02")])
@pytest.mark.parametrize("with_weights", [True, False])
def test_the_style_indices_start_once_value_fractions_are_on_record(market, dated, starts, with_weights):
    market.start("2021-06-01")
    market.trade("2021-06-02")
    weights = market.file("date,code,weight,size\n2021-06-01,1001,0.5,core30\n2021-06-01,1002,0.5,small")
    levels = {"topix": 2000, "topix-value": 3000, "topix-growth": 4000}
    rows = [f"2021-06-0{day},{index},{level},1000000000" for day in (1, 2) for index, level in levels.items()]
    official = market.file("\n".join(["date,index,level,market_value", *rows]))
    assert "value_fraction" in market.ledger.adopt(weights=weights, official=official).notices[-1]
    with pytest.raises(LedgerError, match="no value_fraction is on record for 1001, 1002"):
        market.ledger.adopt(index="topix-value", weights=weights, official=official)

    market.record(
        f"date,index,code,change,value_fraction\n{dated},topix,1001,update,1\n{dated},topix,1002,update,0.5"
    )
    result = market.ledger.adopt(weights=weights if with_weights else None, official=official)
    assert result.started == ["topix-value", "topix-growth"]
    assert not with_weights or str(result.date) == starts
    market.close("2021-06-03", {"2021-06-03": {"1001": 1150}})
    assert [market.figure("2021-06-03", index=index) for index in levels] == [2150, 3300, 4000]


def test_a_base_that_was_adopted_later_stays_at_its_level(market):
    market.open().close("2021-06-03")
    market.ledger.adopt(index="topix-core30", official=market.file("date,close\n2021-06-03,1500"))
    market.ledger.adopt(**files(market, {"1001": 0.75, "1002": 0.25}, 1000, 10**9))
    market.close("2021-06-04")
    assert market.figure("2021-06-04", index="topix-core30") == 1500


def test_a_day_that_was_sealed_on_adopted_bases_is_still_explained_once_they_are_left_out(market):
    market.open().close("2021-06-01")
    market.trade("2021-06-02")
    market.ledger.adopt(**files(market, {"1001": 0.75, "1002": 0.25}, 1020, 10**9))
    market.close("2021-06-04")
    [bases] = market.ledger.log(types="base-adopted")
    supposed = market.ledger.explain("topix", "2021-06-02", without=[bases.position])
    assert (supposed.variants["price"].level, supposed.adoption_step) == (1000, None)

    market.ledger.rectify(without=[bases.position], reason="another index's file")
    market.close("2021-06-07")
    assert market.ledger.explain("topix", "2021-06-02").adoption_step == 20
    steps = [(row.label, row.points) for row in market.ledger.attribution("topix") if row.is_step]
    assert steps == [("adoption", 20), ("rectification", -20)]


def test_a_wrong_file_is_replaced_by_the_right_one_of_the_same_day(market):
    market.open().close("2021-06-03")
    market.ledger.adopt(**files(market, {"1001": 1}, 1000, 10**9))
    assert market.ledger.adopt(**files(market, {"1001": 0.5, "1002": 0.5}, 1000, 10**9)).joined == ["1002"]
    market.close("2021-06-04")
    member = market.members("2021-06-04")["1002"]
    assert (member.size, member.value_fraction, member.index_shares) == ("small", 0, 2_000_000)


def test_the_weights_of_another_index_are_not_taken_for_topix(market):
    market.open()
    for code in ("1003", "1004", "1005"):
        market.list_issue(code, 1000)
        market.record(f"date,index,code,change\n2021-06-01,topix,{code},add")
    market.close("2021-06-03")
    with pytest.raises(CheckFailedError, match="3 members would leave topix"):
        market.ledger.adopt(**files(market, {"1001": 0.5, "1002": 0.5}, 1000, 10**9))


def test_a_joiners_split_since_the_adopted_close_is_pointed_out(market):
    market.prices["1003"] = 3000
    market.open().close("2021-06-04", {"2021-06-04": {"1003": 1000}})
    notices = market.ledger.adopt(**files(market, {"1001": 0.4, "1002": 0.4, "1003": 0.2}, 1000)).notices
    assert any("1003 is new to the indices, and its price moved by -67% on 2021-06-04" in n for n in notices)


@pytest.mark.parametrize(
    ("day", "weights", "cause"),
    [
        ("2021-05-31", {"1001": 1}, "first day is 2021-06-01"),
        ("2021-06-08", {"1001": 1}, "2021-06-04 is still open"),
        ("2021-06-02", {"1001": 0.5, "7777": 0.5}, "7777 has no price"),
    ],
)
def test_what_cannot_be_adopted_writes_nothing(market, day, weights, cause):
    market.open().close("2021-06-03")
    position = market.ledger.position
    with pytest.raises(LedgerError, match=cause):
        market.ledger.adopt(**files(market, weights, 1000, 10**9, day=day))
    assert market.ledger.position == position
