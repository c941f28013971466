"""On the two-issue market, whose value is 1,000,000,000 at a level of 1,000.00."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from commands import IndexLedger, InputError, LedgerError
from ledger.entries import Fact
from ledger.events import HistoryRectified
from ledger.log import Log
from projections.rules.rulebooks import EDITIONS
from tests.support.market import action_row
from tests.support.program import run
from tests.support.shared import real
from tests.support.shared_ledgers import copied

RIGHT = action_row("paid_in_allotment", "2021-06-03", id="rights", ratio=1, price=500)
WHY = {"reason": "a test"}


@pytest.fixture
def spoiled(market):
    """1001 issues one share for each at 500, and falls to 750 as it should. The price was typed as 50.

    A is 500,000 × 50, so the base is 1,025,000,000 and the level 1,250 ÷ 1.025 = 1,219.51.
    """
    market.open().record(RIGHT.replace(",500", ",50"))
    market.close("2021-06-04", {"2021-06-03": {"1001": 750}}, accept="a test")
    assert market.figure("2021-06-04") == Decimal("1219.51")
    market.fixed = market.file(RIGHT)
    return market


def test_a_what_if_answers_as_if_and_writes_nothing(spoiled):
    before, what_if = spoiled.ledger.position, ("--with", spoiled.fixed, "--format", "json")
    levels = run("levels", spoiled.path, "--restated", "--from", "2021-06-04", *what_if)
    state = run("state", spoiled.path, "topix", "--as-of", "2021-06-04", *what_if)
    explained = run("explain", spoiled.path, "topix", "--date", "2021-06-03", *what_if)
    row = levels.json()[0]
    assert (row["level"], row["restated_level"], row["gap_bp"]) == ("1219.51", "1000.00", "-1799.9852")
    assert row["causes"] == [spoiled.ledger.log(types="actions")[0].position, before + 1]
    assert (state.json()["status"], state.json()["variants"]["price"]["level"]) == ("what-if", "1000.00")
    assert [(line["id"], line["amount"]) for line in explained.json()["adjustments"]] == [
        ("rights", "250000000")
    ]
    assert f"position {before + 1} is supposed: " in levels.err
    assert all("what-if" in ran.err for ran in (levels, state, explained))
    assert spoiled.ledger.position == before
    assert spoiled.figure("2021-06-04") == Decimal("1219.51")


def test_a_what_if_reaches_into_the_open_days(spoiled):
    state = spoiled.ledger.state("topix", "2021-06-08", without="rights")
    assert state.variants["price"].level == 875  # 500,000 × 750 + 500,000,000


def test_it_says_what_it_takes_up_and_each_step(spoiled):
    before = spoiled.ledger.position
    tried = run("rectify", spoiled.path, "--with", spoiled.fixed, "--dry-run", "--reason", "500, not 50")
    assert spoiled.ledger.position == before
    done = run("rectify", spoiled.path, "--with", spoiled.fixed, "--reason", "500, not 50")
    assert done.out == tried.out
    assert all(words in done.out for words in ("mended", "rights", "1,219.51", "-219.51", "-1,799.9852"))
    assert spoiled.ledger.position == before + 2
    assert (
        "nothing to take up" in run("rectify", spoiled.path, "--with", spoiled.fixed, "--reason", "again").err
    )
    assert "--reason" in run("rectify", spoiled.path, status=2).err


def test_the_next_day_explains_it_on_a_line_of_its_own(spoiled):
    position = spoiled.ledger.rectify(with_=spoiled.fixed, reason="500, not 50").position
    spoiled.action("public_offering", "2021-06-04", code="1002", shares=1_000_000)
    spoiled.close("2021-06-07", {"2021-06-07": {"1001": 780}})
    day = spoiled.ledger.explain("topix", "2021-06-07")
    first, second = day.adjustments
    assert (first.cause, first.position, second.cause) == ("rectification", position, "public_offering")
    assert "1,219.51 → 1,000.00" in first.note and "500, not 50" in first.note
    bridge = day.variants["price"]
    assert (bridge.published_old_base, bridge.old_base) == (1_025_000_000, 1_250_000_000)
    assert (day.previous_market_value, bridge.amount, bridge.new_base) == (
        1_250_000_000,
        250_000_000,
        1_500_000_000,
    )
    assert [(mover.code, mover.points) for mover in day.movers] == [("1001", 20)]
    assert [row.kind for row in day.interventions] == ["rectification"]
    assert spoiled.ledger.explain("topix", "2021-06-03").adjustments[0].price == 50


def test_a_mending_can_itself_be_mended(spoiled):
    spoiled.ledger.rectify(without="rights", **WHY)
    spoiled.close("2021-06-07")
    spoiled.ledger.rectify(with_=spoiled.fixed, **WHY)
    spoiled.close("2021-06-08")
    assert [spoiled.figure(f"2021-06-0{day}") for day in (4, 7, 8)] == [Decimal("1219.51"), 875, 1000]


def test_recording_a_left_out_row_again_does_not_bring_it_back(spoiled):
    spoiled.ledger.rectify(without="rights", **WHY)
    assert spoiled.record(RIGHT.replace(",500", ",50")).events == 0


def test_an_edited_file_mends_a_row_whose_date_was_wrong(market):
    market.open()
    file = market.file("code,ex_date,announced,kind,amount\n1001,2021-06-02,2021-05-20,estimate,20")
    market.ledger.record(file)
    market.close("2021-06-04", {"2021-06-03": {"1001": 980}})
    file.write_text(file.read_text().replace("06-02", "06-03"))
    assert [row.kind for row in market.ledger.rectify(with_=file, **WHY).taken_up] == ["mended"]
    market.close("2021-06-07")
    assert market.base("2021-06-07", "total") == 990_000_000  # Once: 500,000 × 20.


def test_from_leaves_older_differences_alone(market):
    market.open().close("2021-06-09", {"2021-06-03": {"1002": 275}})
    market.action("ffw_change", "2021-06-02", ffw=1)
    market.close("2021-06-10")
    market.record("date,code,close\n2021-06-10,1001,1100")
    result = market.ledger.rectify(start="2021-06-07", **WHY)
    assert [row.kind for row in result.taken_up] == ["corrected prices"]
    market.close("2021-06-11")
    assert market.figure("2021-06-11") == 1050  # The late FFW kept the level where it was.
    with pytest.raises(LedgerError, match="would leave it alone"):
        market.ledger.rectify(without="a1", start="2021-06-07", **WHY)
    assert [row.kind for row in market.ledger.rectify(**WHY).taken_up] == ["late fact"]
    market.close("2021-06-14")
    assert market.figure("2021-06-14") == Decimal("1033.33")  # 1,550 ÷ 1,500


def test_a_companys_own_revision_is_news_and_goes_forward(market):
    market.open().action("public_offering", "2021-06-01", shares=1_000_000)
    market.close("2021-06-08")
    market.action("public_offering", "2021-06-01", "2021-06-07", id="a2", shares=800_000, revises="a1")
    assert market.ledger.rectify(**WHY).position is None
    market.close("2021-06-30")
    assert market.base_changes() == {"2021-06-02": 1_500_000_000, "2021-06-30": 1_400_000_000}


def test_record_and_close_say_when_the_figures_have_come_apart(market):
    market.open().close("2021-06-03", {"2021-06-03": {"1001": 1100}})
    corrected = run("record", market.path, market.file("date,code,close\n2021-06-03,1001,1000"))
    assert "topix -476.19 bp" in corrected.err and "`rectify` would join them" in corrected.err
    market.action("public_offering", "2021-06-03", code="1002", shares=2_000_000)
    market.trade("2021-06-04")
    assert "come apart" in run("close", market.path, "--through", "2021-06-04").err
    market.ledger.rectify(**WHY)
    market.trade("2021-06-07")
    assert "come apart" not in run("close", market.path, "--through", "2021-06-07").err


def test_a_wrong_base_value_is_mended_and_the_sealed_days_keep_theirs(market):
    market.open().close("2021-06-02")
    market.ledger.rectify(
        with_=market.file("index,rulebook,base_date,base_value\ntopix,topix-2023,2021-06-01,100"), **WHY
    )
    market.close("2021-06-03")
    states = [market.ledger.state("topix", day) for day in ("2021-06-02", "2021-06-03")]
    assert [(state.base_value, state.variants["price"].level) for state in states] == [
        (1000, 1000),
        (100, 100),
    ]


def test_an_index_whose_definition_is_left_out_keeps_its_sealed_days(market):
    market.open().record("index,rulebook,base_date,base_value\ntopix-small,topix-2023,2021-06-01,100")
    market.close("2021-06-02")
    market.ledger.rectify(without=market.ledger.log(types="index-defined")[-1].position, **WHY)
    market.close("2021-06-03")
    assert {str(row.date) for row in market.ledger.levels("topix-small")} == {"2021-06-01", "2021-06-02"}
    assert market.ledger.state("topix-small", "2021-06-02").market_value == 500_000_000
    assert [row.status for row in market.ledger.indices()] == ["running", "ended"]


@pytest.mark.parametrize("first_rows", ["2021-06-01", "2021-06-03"])
def test_a_new_index_is_back_calculated_to_before_its_base_date(market, first_rows):
    market.open().close(
        "2021-06-04",
        {"2021-06-02": {"1001": 1100}, "2021-06-03": {"1001": 1250}, "2021-06-04": {"1001": 1200}},
    )
    rows = [
        market.file("index,rulebook,base_date,base_value\nmine,topix-2023,2021-06-03,100"),
        market.file(f"date,index,code,change\n{first_rows},mine,1001,add"),
    ]
    levels = [row for row in market.ledger.restated("mine", with_=rows) if row.variant == "total"]
    assert [(row.level, row.restated_level) for row in levels] == [(None, n) for n in (80, 88, 100, 96)]
    assert all(row.causes for row in levels)
    assert market.ledger.state("mine", "2021-06-02", with_=rows).variants["price"].level == 88


def test_a_late_pbr_shows_in_the_restated_levels(market):
    market.open(rulebook="topix-2020").record(
        "index,rulebook,base_date,base_value\ntopix-value,topix-2020,2021-06-01,1000"
    )
    market.list_issue("1003", 1000)
    market.action("new_listing", "2021-06-02", code="1003", instalments=1)
    market.close("2021-08-02", {"2021-08-02": {"1003": 1150}})
    market.record("date,code,pbr\n2021-06-30,1003,-1")
    row = market.ledger.restated("topix-value", start="2021-08-02")[0]
    # Half of it was in Value, beside 1001's 500,000,000. With a negative PBR all of it is.
    assert (row.level, row.restated_level, row.causes) == (1075, 1100, (market.ledger.position,))


def test_a_withdrawn_instalment_shows_in_the_restated_levels(market):
    market.open(rulebook="topix-2020").list_issue("1003", 1000)
    market.action("new_listing", "2021-06-02", code="1003", instalments="1/2;1/2")
    market.close("2021-08-02", {"2021-08-02": {"1003": 1150}})
    market.ledger.withdraw("a1", **WHY)
    row = market.ledger.restated(start="2021-08-02")[0]
    assert (row.level, row.restated_level, row.causes) == (1050, 1000, (market.ledger.position,))


def test_a_review_that_is_left_out_can_be_recorded_again(demo_db):
    with IndexLedger(demo_db) as ledger:
        first = ledger.review("topix", 2021)
        fractions = {c.code: c.value_fraction for c in ledger.state("topix", "2021-11-05").constituents}
        ledger.rectify(without=first.recorded_at, **WHY)
        assert {
            c.code: c.value_fraction for c in ledger.state("topix", "2021-11-08").constituents
        } != fractions
        again = ledger.review("topix", 2021, record=True)
        assert again.recorded_at > first.recorded_at and again.thresholds == first.thresholds
        assert {
            c.code: c.value_fraction for c in ledger.state("topix", "2021-11-08").constituents
        } == fractions
        assert (
            ledger._reading(
                None, lambda reader: reader.through(first.applies.replace(month=11)).state.book.thresholds
            )
            == first.thresholds
        )
        assert ledger.verify().ok


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"without": "nothing"}, "neither a position"),
        ({"without": 1}, "starts the ledger"),
        ({"without": 3}, "no earlier rate"),
        (
            {
                "with_": [
                    {
                        "id": "x",
                        "code": "9999",
                        "type": "split",
                        "announced": "2021-05-01",
                        "date": "2021-06-02",
                        "ratio": 2,
                    }
                ]
            },
            "unknown issue",
        ),
        (
            {"with_": [{"date": "2021-06-02", "index": "topix", "code": "1001", "change": "add"}]},
            "already in topix",
        ),
    ],
)
def test_what_cannot_be_so_is_refused_and_nothing_is_written(spoiled, arguments, cause):
    before = spoiled.ledger.position
    for ask in (
        lambda: spoiled.ledger.rectify(**arguments, **WHY),
        lambda: spoiled.ledger.restated(**arguments),
    ):
        with pytest.raises((InputError, LedgerError), match=cause):
            ask()
    assert spoiled.ledger.position == before


def test_verify_recomputes_a_rectification(spoiled, tmp_path):
    position = spoiled.ledger.rectify(with_=spoiled.fixed, **WHY).position
    facts = [Fact(entry.event) for entry in spoiled.ledger._log.entries(1, position)]
    assert isinstance(facts[-1].event, HistoryRectified)
    facts[-1] = Fact(replace(facts[-1].event, left_out=()))
    Log.create(str(tmp_path / "forged.db"), facts, "forger").close()
    assert (
        f"position {position}: the rectification is wrong"
        in run("verify", tmp_path / "forged.db", status=1).out
    )


def test_a_second_split_of_the_real_toyota_is_mended(real_august, tmp_path):
    august = real("topix-2025-08")
    twice = [
        {
            "id": "twice",
            "code": "7203",
            "type": "split",
            "announced": "2025-08-01",
            "date": "2025-08-12",
            "ratio": 2,
        }
    ]
    with IndexLedger(copied(real_august / "adopted.db", tmp_path / "topix.db")) as ledger:
        ledger.record(twice)
        ledger.close("2025-08-15", accept="the split is in the notice")
        ledger.rectify(without="twice", reason="it was not")
        ledger.close("2025-08-28")
        compared = [row for row in ledger.reconcile(august / "official").comparisons if row.index == "topix"]
        assert ledger.verify().ok
    gaps = {str(row.date): abs(row.gap_bp) for row in compared}
    assert min(gaps[day] for day in ("2025-08-12", "2025-08-15")) > 300
    assert max(gap for day, gap in gaps.items() if day > "2025-08-15") < Decimal("0.1")
    assert max(gaps) == "2025-08-28"


def test_a_row_that_repeats_a_recorded_one_is_warned_of(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.close("2021-06-07", {"2021-06-03": {"1001": 500}})
    again = market.file(action_row("split", "2021-06-04", id="again", ratio=2))
    position = market.ledger.log(types="actions")[0].position
    [warning] = market.ledger.rectify(with_=again, dry_run=True, **WHY).warnings
    assert "recorded twice" in warning and f"--without {position}" in warning
    assert "recorded twice" in run("levels", market.path, "--with", again).err


def test_a_revision_stays_with_the_late_action_that_is_left_alone(market):
    market.open().close("2021-06-08")
    market.action("public_offering", "2021-06-01", shares=1_000_000)
    market.close("2021-06-09")
    market.action("public_offering", "2021-06-01", "2021-06-09", id="a2", shares=800_000, revises="a1")
    market.record("date,code,close\n2021-06-07,1002,260")
    market.ledger.rectify(start="2021-06-07", **WHY)
    market.close("2021-06-30")
    assert market.base_changes() == {"2021-06-09": 1_500_000_000, "2021-06-30": 1_400_000_000}


def test_a_total_return_without_dividends_says_so(market):
    market.open().close("2021-06-02")
    assert "no dividend is on record" in run("levels", market.path).err
    market.record("code,ex_date,announced,kind,amount\n1001,2021-06-03,2021-05-20,estimate,20")
    assert not run("levels", market.path).err


def test_levels_state_and_explain_agree_on_whether_a_close_has_had_a_dividend(market):
    market.open().record("code,ex_date,announced,kind,amount\n1001,2021-06-03,2021-05-20,estimate,20")
    market.close("2021-06-03")
    for command, flag in (("levels", "--to"), ("state", "--as-of"), ("explain", "--date")):
        assert "no dividend is on record" in run(command, market.path, "topix", flag, "2021-06-02").err
        assert not run(command, market.path, "topix", flag, "2021-06-03").err


def test_a_rectification_can_bring_an_edition_that_is_newer_than_the_ledger(market, monkeypatch):
    market.open().close("2021-06-03")
    monkeypatch.setitem(EDITIONS, "later", replace(EDITIONS["topix-2023"], rulebook="later"))
    mended = market.file("index,rulebook,base_date,base_value\ntopix,later,2021-06-01,1000")
    assert [row.kind for row in market.ledger.rectify(with_=mended, **WHY).taken_up] == ["added", "mended"]
