import hashlib
from datetime import date

import pandas
import pytest

from commands import InputError, ReadOptions
from projections.queries.log import recorded_prices
from tests.support.market import action_row
from tests.support.program import run
from tests.support.shared import ROOT, real

SAMPLE = ROOT / "fixtures" / "sample-market"
MEMBERS = "date,index,code,change\n"
DIVIDENDS = "code,ex_date,announced,kind,amount\n"
INDICES = "index,rulebook,base_date,base_value\n"


def test_recording_the_same_facts_again_adds_nothing(demo_db):
    before = demo_db.read_bytes()
    assert "Nothing new" in run("record", demo_db, SAMPLE / "history").err
    assert "Nothing new" in run("record", demo_db, SAMPLE / "late").err
    assert demo_db.read_bytes() == before


def test_an_old_price_file_does_not_undo_a_correction_but_a_new_one_can(market):
    old = market.open().file("date,code,close\n2021-06-01,1001,1000\n2021-06-01,1002,250")
    market.ledger.record(old)
    market.record("date,code,close\n2021-06-01,1001,1010")
    assert market.ledger.record(old).events == 0
    assert market.record("date,code,close\n2021-06-01,1001,1000").events == 1
    market.ledger.close("2021-06-01")
    assert market.base("2021-06-01") == 1_000_000_000


def test_every_fault_is_reported_with_its_file_and_row_and_nothing_is_written(market):
    files = [
        market.open().file("date,code,close\n2021-06-01,1001,1000\n2021-06-05,1001,1000\n2021-06-02,1001,-4"),
        market.file(action_row("delisting", "2021-06-03", code="9999")),
    ]
    before = market.ledger.position
    with pytest.raises(InputError) as refusal:
        market.ledger.record(files)
    places = [(problem.file, problem.row) for problem in refusal.value.problems]
    assert places == [(files[0].name, 3), (files[0].name, 4), (files[1].name, 2)]
    assert market.ledger.position == before
    assert (
        f"{files[1].name}, row 2: 9999 is an unknown issue"
        in run("record", market.path, *files, status=2).err
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            action_row("split", "2021-06-10", id="a1", ratio=3),
            "the id a1 is taken by an action with other content",
        ),
        (action_row("gratis_allotment", "2021-06-10", "2021-06-02", id="b", ratio=2), "would apply twice"),
        (action_row("delisting", "2021-06-10", code="10015", id="b"), "another class of share than 1001"),
        (action_row("treasury_cancellation", "2021-06-11", id="b", shares=2_000_000), "zero or below"),
        (action_row("split", "2021-06-10", id="b", ratio=3, revises="zz"), "revises zz, an unknown action"),
        (action_row("split", "2021-06-10", code="1002", id="b", ratio=3, revises="a1"), "an action of 1001"),
        (
            action_row("split", "2021-06-10", "2021-04-01", id="b", ratio=3, revises="a1"),
            "announced before a1",
        ),
        (action_row("delisting", "2099-06-10", id="b"), "beyond the calendar"),
        (MEMBERS + "2021-06-10,topix,1001,remove\n2021-06-10,topix,1002,remove", "topix would be left empty"),
        (MEMBERS + "2021-06-03,topix,1003,add", "has no price before that day"),
        (MEMBERS + "2021-06-10,topix,1001,add", "already in topix"),
        (MEMBERS + "2021-06-10,topix,1003,remove", "is not in topix"),
        (MEMBERS + "2021-06-10,topix-500,1003,add", "a view of topix"),
        (MEMBERS + "2021-06-10,topics,1003,add", "did you mean topix?"),
        (INDICES + "topix,topix-2020,2021-06-10,100", "already defined"),
        (INDICES + "own,topix-2020,2021-06-01,100", "closed through 2021-06-02"),
        (INDICES + "own,topix-1999,2021-06-10,100", "unknown rulebook"),
        (INDICES + "topix-500,mothers-core-2020,2021-06-10,100", "a view of TOPIX"),
        ("index,date,rulebook\ntopix,2021-06-10,mothers-core-2020", "no edition of topix"),
        ("code,name,date,listed_shares,ffw\n1001,甲,2021-06-01,5,1", "other opening values"),
        (DIVIDENDS + "1002,2021-06-10,2021-05-01,estimate,250", "not below its price"),
        (
            DIVIDENDS + "1002,2021-06-10,2021-05-01,estimate,2\n1002,2021-06-10,2021-05-01,estimate,3",
            "gives amount 2",
        ),
        ("date,code,close\n2021-06-03,1001,1000\n2021-06-03,1001,1001", "two different prices"),
        ("date,code,close\n2021-07-22,1001,1000", "is a holiday"),
        ("date,code,close\n1999-07-22,1001,1000", "beyond the calendar"),
        ("date,business_day\n2021-06-12,true", "Saturday"),
    ],
)
def test_a_fact_that_cannot_apply_is_refused_with_its_cause(market, text, cause):
    market.open().list_issue("1003", None)
    market.action("split", "2021-06-10", ratio=2)
    market.close("2021-06-02")
    assert cause in market.refused(text)


def test_a_fact_that_would_make_an_earlier_one_impossible_is_refused(market):
    market.open().action("treasury_cancellation", "2021-07-01", shares=600_000)
    market.trade("2021-06-01")
    message = market.refused(action_row("treasury_cancellation", "2021-06-01", id="b", shares=600_000))
    assert "row 2: with these facts, the listed shares of 1001 would go from 400,000 to -200,000" in message


def test_a_view_needs_the_columns_that_it_reads(market):
    market.open().list_issue("1003", 100)
    market.record(MEMBERS + "2021-06-01,topix,1003,add")
    assert "reads size, which 1003 lack" in market.refused(INDICES + "topix-small,topix-2023,2021-06-03,100")


def test_members_may_come_before_their_prices(market):
    market.open().list_issue("1003", 100)
    market.record(MEMBERS + "2021-06-10,topix,1003,add\n2021-06-11,topix,1003,remove")
    market.close("2021-06-11")
    assert market.base_changes() == {"2021-06-10": 1_100_000_000, "2021-06-11": 1_000_000_000}


def test_a_late_price_of_an_outsider_lets_it_join(market):
    market.open().list_issue("1003", None)
    market.close("2021-06-02")
    market.record("date,code,close\n2021-06-02,1003,100", MEMBERS + "2021-06-03,topix,1003,add")
    market.close("2021-06-03")
    assert market.base_changes() == {"2021-06-03": 1_100_000_000}


def test_two_prices_in_two_files_are_refused_naming_both(market):
    message = market.open().refused(
        "date,code,close\n2021-06-01,1001,1000", "date,code,close\n2021-06-01,1001,990"
    )
    assert "990 here, and 1000 in file-4.csv, row 2" in message


def test_a_days_prices_from_several_files_are_one_event_that_knows_each_row(market):
    market.open().record(
        "date,code,close\n2021-06-01,1002,250", "date,code,close\n2021-06-02,1001,9\n2021-06-01,1001,1000"
    )
    event = market.ledger.log(types="prices", end="2021-06-01")[0]
    rows = recorded_prices(market.ledger._log, event.position)
    assert [(row.code, row.close, row.source_file, row.source_row) for row in rows] == [
        ("1001", 1000, "file-5.csv", 3),
        ("1002", 250, "file-4.csv", 2),
    ]


def test_each_event_carries_its_provenance(market):
    file = market.open().file(action_row("split", "2021-06-10", ratio=2))
    run("record", market.path, file, "--actor", "operations", "--reason", "today's notices")
    [event] = run("log", market.path, "--type", "split", "--format", "json").json()
    assert (event["actor"], event["reason"], event["source_row"]) == ("operations", "today's notices", 2)
    assert (event["source_file"], event["source_sha256"]) == (
        file.name,
        hashlib.sha256(file.read_bytes()).hexdigest(),
    )


def test_a_dry_run_shows_how_a_file_was_understood_and_writes_nothing(market):
    before = market.open().path.read_bytes()
    file = market.file('note\n日付,銘柄コード,終値,出来高\n2021/6/1,10010,"1,000",5')
    shown = run("record", market.path, file, "--dry-run").out
    for words in (
        "prices, 1 row",
        "header on row 2",
        "終値 → close",
        "出来高",
        "1001 on 2021-06-01: close 1000",
    ):
        assert words in shown
    assert market.path.read_bytes() == before


def test_a_data_frame_is_recorded(market):
    frame = pandas.DataFrame(
        {"date": pandas.to_datetime(["2021-06-01"] * 2), "code": [1001, 1002], "close": [1000.5, 250]}
    )
    market.open().ledger.record(frame)
    market.ledger.close(date(2021, 6, 1))
    assert market.ledger.levels().to_pandas()["market_value"][0] == 1_000_250_000


def test_a_list_of_constituents_adds_and_removes(market):
    market.open(rulebook="jpx-nikkei-400-2020", index="jpx-nikkei-400").list_issue("1003", 100)
    file = market.file("コード,市場区分,銘柄名,累積採用回数\n1002,プライム,乙,3\n1003,プライム,丙,1")
    options = ReadOptions(date=date(2021, 6, 3))
    market.ledger.record(file, options=options)
    assert market.ledger.record(file, options=options).events == 0
    market.close("2021-06-03")
    assert list(market.members("2021-06-03")) == ["1002", "1003"]
    assert market.ledger.record(file, options=options).events == 0


def test_files_for_other_commands_say_where_they_belong(market):
    weights = real("formats/topixweight_j_20251230.csv")
    assert "adopt --weights" in run("record", market.path, weights, status=2).err
    assert "weights" in run("record", market.path, weights, "--dry-run").out


def test_a_list_of_issues_gives_a_security_its_market(market):
    market.record("日付,コード,銘柄名,市場・商品区分\n20210531,1001,甲,マザーズ（内国株）")
    market.open(market="").close("2021-06-01")
    assert market.ledger._reading(None, lambda reader: reader.state.book.issues["1001"].market) == "mothers"


def test_a_folder_with_no_facts_is_an_error(market, tmp_path):
    (tmp_path / "empty").mkdir()
    assert run("record", market.path, tmp_path / "empty", status=2).err


def test_an_index_past_the_limit_is_refused(market):
    rows = [f"own-{number:04},topix-2023,2021-06-01,1000" for number in range(5_001)]
    refusal = market.refused("\n".join(["index,rulebook,base_date,base_value", *rows]))
    assert "row 5002: a ledger holds at most 5,000 indices" in refusal and "row 5001" not in refusal
