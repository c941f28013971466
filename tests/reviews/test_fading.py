"""Members that fade out, and adopted shares that include a transition factor."""

import random
from datetime import date
from decimal import Decimal
from itertools import permutations

import pytest

from commands import IndexLedger, LedgerError
from tests.support import reference
from tests.support.program import run
from tests.support.random_market import write_market, write_rows
from tests.support.seeds import seeds
from tests.support.versions import market_under

STEPS = ["2021-10-29", "2022-01-31", "2022-04-28", "2022-07-29"]
STEPS += ["2022-10-31", "2023-01-31", "2023-04-28", "2023-07-31"]
HEADER = "date,index,code,change,steps,transition_factor\n"
FADE = f"{HEADER}2021-10-29,topix,1002,fade,,"
UPDATES = f"{HEADER}2021-10-29,topix,1002,update,,0.875\n2022-01-31,topix,1002,update,,0.75"


def row(day, change, steps="", factor="", code="1002"):
    return f"{HEADER}{day},topix,{code},{change},{steps},{factor}"


def held(market, day, code="1002"):
    member = market.members(day).get(code)
    return member and (member.index_shares, member.transition_factor)


def adopt(market, day, shares):
    """1001 has 500,000 index shares, and 1002 has `shares`."""
    values = {"1001": 500_000 * 1000, "1002": shares * 250}
    total = sum(values.values())
    weights = [{"date": day, "code": c, "weight": round(Decimal(v) / total, 12)} for c, v in values.items()]
    official = {"date": day, "index": "topix", "level": 1000, "market_value": total}
    market.ledger.adopt(weights=weights, official=[official | {"base_market_value": total // 10}])


def restated(market, day):
    return market.ledger.restated("topix", start=day, end=day)[0].restated_market_value


def test_the_real_transition_has_its_steps_on_these_days(market):
    market.open("2026-10-28").record(row("2026-10-30", "fade"))
    assert " ".join(str(fact.applies) for fact in market.ledger.pending() if fact.type == "fade") == (
        "2026-10-30 2027-01-29 2027-04-30 2027-07-30 2027-10-29 2028-01-31 2028-04-28 2028-07-31"
    )


def test_eight_steps_take_an_eighth_each_and_the_last_removes_it(market):
    market.open("2021-10-27").record(FADE)
    pending = [fact for fact in market.ledger.pending() if fact.type == "fade"]
    assert [(str(fact.applies), fact.note) for fact in pending] == [
        (day, f"step {n} of 8") for n, day in enumerate(STEPS, 1)
    ]
    market.close(STEPS[-1])
    assert market.base_changes() == {day: 1_000_000_000 - 62_500_000 * n for n, day in enumerate(STEPS, 1)}
    assert held(market, STEPS[-2]) == (250_000, Decimal("0.125")) and not held(market, STEPS[-1])
    assert market.levels_seen() == {"1000.00"}
    (line,) = market.ledger.explain("topix", STEPS[1]).adjustments
    assert (line.cause, line.amount) == ("fade", -62_500_000)


@pytest.mark.parametrize("day", ["2022-01-14", STEPS[1]])
def test_an_update_stops_it_there(market, day):
    market.open("2021-10-27").record(FADE, row(day, "update", factor="0.8"))
    assert [str(fact.applies) for fact in market.ledger.pending() if fact.type == "fade"] == STEPS[:1]
    market.close(STEPS[2])
    assert held(market, STEPS[2]) == (1_600_000, Decimal("0.8"))


def test_an_update_of_something_else_does_not_stop_it(market):
    market.open("2021-10-27").record(FADE)
    market.record("date,index,code,change,size\n2021-10-29,topix,1002,update,mid400")
    market.close(STEPS[1])
    assert held(market, STEPS[1]) == (1_500_000, Decimal("0.75"))


def test_a_member_that_is_removed_and_added_again_does_not_go_on_fading(market):
    market.open("2021-10-27").record(FADE, row("2021-11-10", "remove"), row("2021-11-19", "add"))
    market.close(STEPS[1])
    assert held(market, STEPS[1]) == (2_000_000, 1)


def test_withdrawal_stops_it_and_leaves_its_steps_in_hindsight(market):
    market.open("2021-10-27").record(FADE)
    position = market.ledger.position
    market.close("2021-11-05")
    assert "stays at a transition factor of 0.875" in market.ledger.withdraw(position, reason="it passed")[0]
    assert "stopped already" in market.ledger.withdraw(position, reason="it passed")[0]
    told = run("withdraw", market.path, position, "--reason", "it passed", "--format", "json").json()
    assert ("stopped already" in told["notices"][0], told["warnings"]) == (True, [])
    market.record("date,code,close\n2021-10-28,1001,1001")
    market.close(STEPS[1])
    assert held(market, STEPS[1]) == (1_750_000, Decimal("0.875"))
    assert restated(market, STEPS[1]) == 937_500_000


def test_a_late_one_catches_up_and_is_restated_from_its_first_step(market):
    market.open("2021-10-27").close("2022-02-01")
    assert "it is late" in market.record(FADE).notices[0]
    market.close(STEPS[2])
    assert market.base_changes() == {"2022-02-02": 875_000_000, STEPS[2]: 812_500_000}
    assert restated(market, STEPS[0]) == 937_500_000


def test_a_successor_goes_on_fading(market):
    market.open("2021-10-27").record(FADE)
    market.list_issue("2001", 250, day="2021-12-01", shares=2_000_000)
    market.action(
        "succession",
        "2021-11-29",
        code="1002",
        other_code="2001",
        listing_date="2021-12-01",
        price=250,
        ratio=1,
    )
    market.close(STEPS[1], accept="the predecessor's prices go on")
    assert held(market, STEPS[1], "2001") == (1_500_000, Decimal("0.75"))


def test_reported_shares_of_a_later_first_day_are_reduced(market):
    market.open("2021-12-01").record(FADE)
    market.close(STEPS[1])
    assert [held(market, day)[0] for day in ("2021-12-01", STEPS[1])] == [1_750_000, 1_500_000]


@pytest.mark.parametrize("rows", [FADE, UPDATES], ids=["fade", "updates"])
@pytest.mark.parametrize(
    "order", [o for o in permutations("rac") if o.index("a") < o.index("c")], ids="".join
)
def test_the_first_adopted_shares_include_octobers_step(market, rows, order):
    market.start("2021-11-30")
    market.trade("2021-12-03")
    for step in order:
        if step == "r":
            assert not market.record(rows).notices
        elif step == "a":
            adopt(market, "2021-11-30", 1_400_000)
        else:
            market.close("2021-12-03")
    assert str(market.ledger.pending()[0].applies) == STEPS[1]
    market.close(STEPS[1])
    assert held(market, "2022-01-28") == (1_400_000, Decimal("0.875"))
    assert held(market, STEPS[1]) == (1_200_000, Decimal("0.75"))
    assert list(market.base_changes()) == [STEPS[1]]
    assert not market.ledger.restated(only_differing=True) and not market.ledger.corrections()


@pytest.mark.parametrize("rows", [FADE, UPDATES], ids=["fade", "updates"])
@pytest.mark.parametrize("shares", [1_400_000, 1_750_000, 2_000_000])
@pytest.mark.parametrize("in_time", [True, False])
def test_shares_that_are_adopted_later_include_it_too(market, rows, shares, in_time):
    market.open("2021-10-27")
    if in_time:
        market.record(rows)
    market.close("2021-12-03")
    adopt(market, "2021-11-30", shares)
    market.close("2021-12-08")
    if not in_time:
        market.record(rows)
    market.close(STEPS[1])
    assert held(market, "2022-01-28") == (pytest.approx(shares, abs=0.001), Decimal("0.875"))
    assert held(market, STEPS[1])[0] == pytest.approx(Decimal(shares) * 6 / 7, abs=Decimal("0.001"))


def test_one_that_is_recorded_after_januarys_step_is_late_for_that_step_alone(market):
    market.start("2021-12-28")
    market.trade("2021-12-28")
    adopt(market, "2021-12-28", 1_400_000)
    market.close("2022-02-01")
    assert "rectify" in market.record(FADE).notices[0]
    market.close("2022-02-02")
    assert held(market, "2022-02-02") == (1_200_000, Decimal("0.75"))
    assert [restated(market, day) for day in ("2022-01-28", STEPS[1])] == [850_000_000, 800_000_000]


def test_reported_shares_that_replace_adopted_ones_take_the_whole_factor(market):
    market.start("2021-12-28")
    market.trade("2021-12-28")
    adopt(market, "2021-12-28", 1_750_000)
    market.record(FADE, "code,name,date,listed_shares,ffw\n1002,乙,2022-01-05,4000000,0.5")
    market.close(STEPS[1], accept="the reported shares")
    assert [held(market, day)[0] for day in ("2022-01-05", STEPS[1])] == [1_750_000, 1_500_000]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (row(STEPS[0], "fade", steps=0), "1 to 40 quarterly steps"),
        (row(STEPS[0], "fade", factor=0.5), "takes no transition_factor"),
        (row(STEPS[0], "update", steps=4, factor=0.5), "steps is used only by fade"),
        (row(STEPS[0], "fade", code="1003"), "1003 is not in topix"),
    ],
)
def test_a_bad_row_is_refused(market, text, said):
    market.open("2021-10-27").list_issue("1003", 100, "2021-10-27")
    assert said in market.refused(text)


def test_calculation_2_has_no_fade_and_multiplies_an_update_into_adopted_shares(tmp_path):
    market = market_under(2, tmp_path)
    market.start("2021-12-28")
    market.trade("2021-12-28")
    adopt(market, "2021-12-28", 1_400_000)
    market.close("2021-12-28")
    with market.ledger:
        with pytest.raises(LedgerError, match="needs format 3"):
            market.record(FADE)
        market.record(UPDATES)
        market.close(STEPS[1])
        assert held(market, STEPS[1]) == (1_050_000, Decimal("0.75"))


def fades_for(synthetic, draw):
    """For members that are no anchor, on a day that none of their other rows is near."""
    for code in [row["code"] for row in synthetic.rows["securities"]][4:]:
        for index in ("topix", "house-400"):
            own = [row for row in synthetic.rows["members"] if (row["index"], row["code"]) == (index, code)]
            day = draw.choice(synthetic.days[5:70])
            earlier = [row for row in own if row["date"] < str(day)]
            is_near = any(abs(date.fromisoformat(row["date"]) - day).days < 12 for row in own)
            if earlier and earlier[-1]["change"] != "remove" and not is_near:
                steps = draw.choice([1, 2, 3]) if earlier == own else draw.choice(["", 7, 10])
                announced = draw.choice([synthetic.days[0], day])
                columns = {"date": day, "index": index, "code": code, "change": "fade"}
                yield columns | {"steps": steps, "announced": announced}


@pytest.mark.parametrize("seed", seeds(3))
def test_against_the_reference(tmp_path, seed):
    folder = tmp_path / "input"
    synthetic = write_market(folder, seed, days=170)
    fades = list(fades_for(synthetic, random.Random(seed)))
    write_rows(folder, {"members": synthetic.rows["members"] + fades})
    with IndexLedger.init(tmp_path / "market.db") as ledger:
        ledger.record(folder)
        ledger.close(synthetic.days[-1], accept="a synthetic market")
        found = {(str(r.date), r.index, r.variant): (r.level, r.market_value) for r in ledger.levels()}
    expected = reference.levels(folder)
    assert len(fades) > 2
    assert found == {
        (r["date"], r["index"], r["variant"]): (Decimal(r["level"]), Decimal(r["market_value"]))
        for r in expected
    }
