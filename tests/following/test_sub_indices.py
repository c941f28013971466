"""Sub-indices on the tiny market, with a third issue: 1003 has 1,000,000 shares at 2,000 yen.

1001 (500m yen, core30) and 1003 (2,000m, micro) are banks, and 1002 (500m, small500) makes foods.
"""

from decimal import Decimal

import pytest

from commands import IndexLedger, LedgerError, live
from tests.support import random_sub_indices, reference
from tests.support.levels import assert_adds_up
from tests.support.program import run
from tests.support.seeds import seeds
from tests.support.versions import market_under

INDICES = "index,base_date,base_value,parent,sector,size"
MOVE = "code,date,sector\n1003,2021-06-03,Foods"


@pytest.fixture
def sectors(market):
    market.start("2021-06-01")
    market.prices["1003"] = 2000
    market.record(
        f"{INDICES}\nbanks,2021-06-01,1000,topix,Banks,\nfoods,2021-06-01,1000,topix,3050,",
        "index,rulebook,base_date,base_value\ntopix,topix-2023,2021-06-01,1000",
        """code,name,date,listed_shares,ffw,sector
        1001,甲,2021-06-01,1000000,0.5,銀行業
        1002,乙,2021-06-01,2000000,1,Foods
        1003,丙,2021-06-01,1000000,1,7050""",
        """date,index,code,change,size,value_fraction
        2021-06-01,topix,1001,add,core30,1
        2021-06-01,topix,1002,add,TOPIX Small 1,0
        2021-06-01,topix,1003,add,micro,0.5""",
    )
    return market


def test_diff_shows_a_move_within_small(sectors):
    sectors.record("date,index,code,change,size\n2021-06-03,topix,1002,update,micro")
    position = sectors.ledger.position
    sectors.close("2021-06-03")
    changes = diff_rows(sectors)
    assert [
        (c["code"], c["field"], c["before"], c["after"], c["positions"]) for c in changes if c["code"]
    ] == [("1002", "fine_size", "small500", "micro", [position])]


def diff_rows(market):
    return run(
        "diff", market.path, "topix", "--from", "2021-06-02", "--to", "2021-06-03", "--format", "json"
    ).json()["changes"]


def test_the_summary_of_a_securities_row_names_its_sector(sectors):
    assert "in the sector" in run("log", sectors.path, "--code", "1002", "--format", "csv").out


@pytest.mark.parametrize("command", [("close",), ("rectify", "--dry-run")])
def test_a_file_option_without_a_file_is_warned_of(sectors, command):
    sectors.close("2021-06-02")
    assert "--code says how to read a file" in run(*command, sectors.path, "--code", "1001").err
    assert "how to read a file" not in run(*command, sectors.path).err


@pytest.mark.parametrize(
    "row", [MOVE, "code,name,date,listed_shares,ffw,sector\n1003,丙,2021-06-03,1000000,1,食料品"]
)
def test_a_change_of_sector_moves_the_bases_and_no_level(sectors, row):
    sectors.close("2021-06-02")
    assert "restates" not in " ".join(sectors.record(row).notices)
    [waiting] = sectors.ledger.pending()
    assert waiting.type == ("sector_change" if row == MOVE else "security")
    assert [(each.index, each.change) for each in waiting.changes] == [("banks", "remove"), ("foods", "add")]
    sectors.close("2021-06-04", {"2021-06-04": {"1003": 2100}})
    assert sectors.base_changes(index="banks") == {"2021-06-03": 500_000_000}
    assert sectors.base_changes(index="foods") == {"2021-06-03": 2_500_000_000}
    assert sectors.base_changes() == {}
    assert [sectors.figure("2021-06-04", index=name) for name in ("banks", "foods")] == [1000, 1040]
    [line] = sectors.ledger.explain("foods", "2021-06-03").adjustments
    assert (line.cause, line.amount) == ("sector_change", 2_000_000_000)
    assert not sectors.ledger.explain("topix", "2021-06-03").adjustments
    assert not sectors.ledger.verify().interventions
    assert_adds_up(sectors.ledger, "foods", "price")


def test_diff_names_a_change_of_sector_only_where_it_moved_shares(sectors):
    sectors.close("2021-06-02")
    sectors.record(MOVE)
    position = sectors.ledger.position
    sectors.action("public_offering", "2021-06-03", code="1003", shares=1000)
    sectors.close("2021-06-04")

    def causes(index):
        changes = sectors.ledger.diff(index, "2021-06-02", "2021-06-04").changes
        return {at for change in changes if change.code == "1003" for at in change.positions}

    assert position in causes("banks") and position in causes("foods")
    assert causes("topix") == {position + 1}


def test_a_late_change_can_be_rectified_and_a_withdrawn_one_does_nothing(sectors):
    sectors.record("code,date,sector\n1001,2021-06-02,Foods")
    sectors.ledger.withdraw(sectors.ledger.position, reason="wrong issue")
    sectors.close("2021-06-04", {"2021-06-04": {"1003": 2100}})
    assert sectors.figure("2021-06-04", index="banks") == 1040
    sectors.record(MOVE)
    assert "late fact" in [row.kind for row in sectors.ledger.verify().interventions]
    sectors.ledger.rectify(reason="it came late")
    sectors.close("2021-06-07")
    assert [sectors.figure("2021-06-07", index=name) for name in ("banks", "foods")] == [1000, 1040]
    assert [*sectors.members("2021-06-04", "banks")] == ["1001", "1003"]


def test_an_old_list_does_not_undo_a_later_sector(sectors):
    sectors.record(MOVE)
    sectors.close("2021-06-04")
    sectors.record("code,date,sector\n1003,2021-06-02,Banks")
    sectors.close("2021-06-07")
    assert [*sectors.members("2021-06-07", "foods")] == ["1002", "1003"]


def test_any_index_can_be_a_parent(sectors):
    sectors.record(
        """index,rulebook,base_date,base_value,parent,sector,size
        small-banks,,2021-06-01,100,banks,,small
        value-banks,,2021-06-01,100,topix-value,banks,
        own-foods,,2021-06-01,100,own,foods,
        both,,2021-06-01,100,TOPIX,Banks;Foods,core30 small500
        own,jpx-nikkei-400-2020,2021-06-01,100,,,
        topix-value,topix-2023,2021-06-01,100,,,
        002E,topix-2023,2021-06-01,100,,,
        TOPIX-17 銀行,topix-2023,2021-06-01,100,,,""",
        "date,index,code,change,cap_ratio\n2021-06-01,own,1001,add,1\n2021-06-01,own,1002,add,0.5",
    )
    sectors.close("2021-06-02")
    millions = {row.index: row.market_value / 10**6 for row in sectors.ledger.levels(start="2021-06-02")}
    assert millions == {
        **{"topix": 3000, "banks": 2500, "foods": 500, "own": 750, "topix-value": 1500, "topix-1000": 1000},
        **{"small-banks": 2000, "value-banks": 1500, "own-foods": 250, "both": 1000, "topix-17-banks": 2500},
    }
    assert sectors.ledger.state("own-foods", "2021-06-02").rulebook == "jpx-nikkei-400-2020"
    for name in ("TOPIX 1000", "002E"):
        members = sectors.members("2021-06-02", name).values()
        assert [(m.size, m.fine_size, m.sector) for m in members] == [
            ("core30", "core30", "banks"),
            ("small", "small500", "foods"),
        ]


def test_sectors_of_ones_own(sectors):
    sectors.record(
        "code,date,sector\n1001,2021-06-01,Clean Energy\n1002,2021-06-01,AI\n1003,2021-06-01,Robots",
        f"{INDICES}\nclean,2021-06-01,1,topix,clean energy,\ntech,2021-06-01,1,topix,ai robots,",
        "code,name,date,listed_shares,ffw,sector\n1004,丁,2021-06-01,1,1,banks\n1005,戊,2021-06-01,1,1,foods",
        "date,index,code,change,size\n2021-06-01,topix,1004,add,micro\n2021-06-01,topix,1005,add,micro",
    )
    sectors.prices |= {"1004": 100, "1005": 100}
    sectors.close("2021-06-01")
    assert [[*sectors.members("2021-06-01", name)] for name in ("clean", "tech")] == [
        ["1001"],
        ["1002", "1003"],
    ]


def test_a_sub_index_follows_its_parents_rulebook_and_outlives_it(sectors):
    sectors.record(
        "index,date,rulebook\ntopix,2021-06-02,topix-2020",
        "index,last_date\ntopix,2021-06-03",
        "code,ex_date,announced,kind,amount\n1003,2021-06-04,2021-05-01,estimate,50",
    )
    sectors.close("2021-06-04")
    assert sectors.ledger.state("banks", "2021-06-04").rulebook == "topix-2020"
    assert sectors.base("2021-06-04", "total", "banks") == 2_450_000_000
    assert sectors.base("2021-06-04", "total", "foods") == 500_000_000


def test_a_corrected_definition_leaves_the_published_days_as_they_were(sectors):
    sectors.close("2021-06-02")
    fixed = sectors.file(f"{INDICES}\nbanks,2021-06-01,1000,topix,Banks,core30")
    sectors.ledger.rectify(with_=fixed, reason="only the large ones")
    sectors.close("2021-06-03")
    assert [[*sectors.members(day, "banks")] for day in ("2021-06-02", "2021-06-03")] == [
        ["1001", "1003"],
        ["1001"],
    ]


def test_a_sub_index_in_a_what_if_is_calculated_back(sectors):
    sectors.close("2021-06-03", {"2021-06-03": {"1003": 2100}})
    row = sectors.file(f"{INDICES}\ntiny,2021-06-01,100,topix,,micro")
    assert sectors.ledger.state("tiny", "2021-06-03", with_=row).variants["price"].level == Decimal(105)


def test_a_member_without_a_sector_is_named(sectors):
    sectors.list_issue("1004", 100)
    sectors.close("2021-06-02")
    recorded = sectors.record("date,index,code,change,size\n2021-06-03,topix,1004,add,micro")
    assert "no sector is on record for 1004" in " ".join(recorded.warnings + recorded.notices)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (
            f"{INDICES}\na,2021-06-01,1,topics,banks,",
            "the parent topics is an unknown index; did you mean topix?",
        ),
        (f"{INDICES}\na,2021-06-01,1,b,banks,\nb,2021-06-01,1,a,banks,", "circle: a → b → a"),
        (f"{INDICES}\na,2021-06-01,1,a,banks,", "circle: a → a"),
        (f"{INDICES}\na,2021-06-01,1,topix,bank,", "bank is an unknown sector; did you mean banks?"),
        (f"{INDICES}\na,2021-06-01,1,topix,,tiny", "is not known"),
        ("index,rulebook,base_date,base_value,sector\na,topix-2023,2021-06-01,1,banks", "needs a parent"),
        ("date,index,code,change\n2021-06-03,banks,1002,add", "banks is a view of topix"),
        ("code,date,sector\n1002,2021-06-03,Banks", "foods would be left empty on 2021-06-03"),
    ],
)
def test_what_cannot_be_is_refused(sectors, rows, said):
    sectors.trade("2021-06-02")
    assert said in sectors.refused(rows)


def test_every_command_serves_a_sub_index(sectors, tmp_path):
    sectors.record(MOVE)
    sectors.close("2021-06-04")
    path = sectors.path
    assert "1003" in run("diff", path, "foods", "--from", "2021-06-02", "--to", "2021-06-04").out
    assert "1003" in run("log", path, "--index", "foods").out
    run("export", path, tmp_path / "paper.xlsx", "--index", "foods")
    run("export", path, tmp_path / "tables.sqlite", "--index", "foods")
    official = sectors.file("date,index,level\n2021-06-02,foods,1000\n2021-06-04,foods,1000")
    run("reconcile", path, official)


@pytest.mark.parametrize("seed", seeds(4))
def test_seeded_markets_give_the_plain_references_figures(tmp_path, seed):
    market = random_sub_indices.write_market(tmp_path / "files", seed)
    with IndexLedger.init(tmp_path / "ledger.db") as ledger:
        ledger.record(tmp_path / "files")
        ledger.close(market.days[-1], accept="a synthetic market")
        found = {
            (str(row.date), row.index, row.variant): (row.level, row.base_market_value, row.constituents)
            for row in ledger.levels()
        }
        assert ledger.verify().ok
    assert found == {
        (row["date"], row["index"], row["variant"]): tuple(
            Decimal(row[name]) for name in ("level", "base_market_value", "constituents")
        )
        for row in reference.levels(tmp_path / "files")
    }


def test_format_2_passes_over_what_its_release_did_and_advises_upgrade_for_the_rest(tmp_path):
    market = market_under(2, tmp_path / "old").open()
    market.record(
        "日付,コード,銘柄名,市場・商品区分,33業種コード,33業種区分\n20210601,1001,甲,市場第一部（内国株）,7050,銀行業",
        "date,index,code,change,size\n2021-06-02,topix,1001,update,TOPIX Small 2",
    )
    listed = market.record("code,name,date,listed_shares,ffw,sector\n1003,丙,2021-06-01,1,1,Banks")
    assert "upgrade" in " ".join(listed.notices)
    market.close("2021-06-02")
    member = market.members("2021-06-02")["1001"]
    assert (member.fine_size, member.sector) == ("small", None)
    for rows in (
        f"{INDICES}\na,2021-06-03,1,topix,,small",
        "date,index,code,change,size\n2021-06-03,topix,1001,update,micro",
        "code,date,sector\n1001,2021-06-03,Banks",
    ):
        with pytest.raises(LedgerError, match="upgrade"):
            market.record(rows)
    with pytest.raises(LedgerError, match="upgrade"):
        market.ledger.adopt(official=market.file("date,index,level\n2021-06-02,topix,1"), all=True)


def test_a_known_id_with_members_rows_is_a_list_of_ones_own(market):
    market.open(index="topix-100").close("2021-06-01")
    assert [*market.members("2021-06-01")] == ["1001", "1002"]


def test_live_levels(sectors):
    sectors.close("2021-06-02")
    ticks = ['{"time": "2021-06-03T09:00:01+09:00", "code": "1003", "price": 2100}']
    assert [each.level for each in live(sectors.ledger, ticks, ["banks"])][-1] == 1040


@pytest.mark.parametrize(
    "table",
    ["date,index,level\n{day},銀行業,1000", "date,name,close\n{day},銀行業,1000", "date,銀行業\n{day},1000"],
)
def test_an_own_id_is_never_taken_for_the_exchanges_name(market, table):
    market.start("2021-06-01")
    market.record("index,rulebook,base_date,base_value\n銀行業,topix-2023,2021-06-01,1000")
    market.record(
        "code,name,date,listed_shares,ffw\n1001,甲,2021-06-01,1000000,1",
        "date,index,code,change\n2021-06-01,銀行業,1001,add",
    )
    official = market.file(table.format(day="2021-06-01"))
    market.close("2021-06-01", official=official)
    assert [each.index for each in market.ledger.reconcile(official).series] == ["銀行業"]


def test_the_smallest_rows(sectors):
    sectors.record("index,base_date,base_value\nTOPIX Small500,2021-06-01,1000")
    sectors.record("index,base_date,base_value,parent\ntopix-micro,2021-06-01,1000,topix")
    sectors.record("index,base_date,base_value,rebalance,top\n食料品,2021-07-30,1000,7,1")
    sectors.close("2021-07-30", record_reviews=True)
    held = [[*sectors.members("2021-07-30", name)] for name in ("topix-small500", "topix-micro", "食料品")]
    assert held == [["1002"], ["1003"], ["1003"]]
    assert sectors.ledger.state("食料品").index == "食料品"


def test_a_list_that_gives_no_size_takes_topixs_each_day(sectors, tmp_path):
    sectors.record(
        "index,rulebook,base_date,base_value\nmine,topix-2023,2021-06-01,1000",
        "date,index,code,change,size\n2021-06-01,mine,1001,add,\n2021-06-01,mine,1002,add,core30\n2021-06-01,mine,1003,add,",
    )
    sectors.close("2021-06-01")
    sectors.record(
        f"{INDICES}\nlarge,2021-06-02,1000,mine,,core30",
        """date,index,code,change,size
        2021-06-03,topix,1003,update,core30
        2021-06-03,topix,1002,update,micro
        2021-06-04,topix,1001,update,mid400
        2021-06-07,mine,1003,update,small""",
    )
    sectors.close("2021-06-07")
    assert {day: sorted(sectors.members(f"2021-06-0{day}", "large")) for day in (2, 3, 4, 7)} == {
        2: ["1001", "1002"],
        3: ["1001", "1002", "1003"],
        4: ["1002", "1003"],
        7: ["1002"],
    }
    assert list(sectors.base_changes(index="large").values()) == [3_000_000_000, 2_500_000_000, 500_000_000]
    assert sectors.base_changes(index="mine") == {}


@pytest.mark.parametrize("code", ["1003", "1004"])
def test_the_what_if_for_a_missing_member_brings_it_into_the_sector(sectors, code):
    sectors.list_issue("1004", 2000)
    sectors.close("2021-06-02")
    weights = sectors.file(f"date,index,code,weight\n2021-06-02,foods,1002,0.2\n2021-06-02,foods,{code},0.8")
    suspect = next(each for each in sectors.ledger.reconcile(weights).suspects if each.code == code)
    assert suspect.what_if.facts()
    supposed = sectors.ledger.state("foods", "2021-06-02", with_=suspect.what_if.with_)
    assert {each.code for each in supposed.constituents} == {"1002", code}
    assert ("members" in suspect.what_if.rows) == (code == "1004")


@pytest.mark.parametrize(
    "row",
    [
        MOVE,
        "date,index,code,change\n2021-06-03,topix,1003,remove",
        f"{INDICES}\ncore,2021-06-03,1,topix,,core30",
    ],
)
def test_a_row_that_lets_a_fade_empty_an_index_is_refused(sectors, row):
    sectors.record("date,index,code,change,steps\n2021-06-02,topix,1001,fade,3")
    sectors.close("2021-06-02")
    assert "would be left empty" in sectors.refused(row)


def test_a_later_adoption_moves_an_issue_and_brings_every_index_to_its_official_value(sectors):
    sectors.close("2021-06-03")
    files = {
        "weights": sectors.file(
            """date,code,weight,size,sector
            2021-06-02,1001,0.2,TOPIX Core30,銀行業
            2021-06-02,1002,0.2,TOPIX Small 2,食料品
            2021-06-02,1003,0.6,TOPIX Small 1,食料品"""
        ),
        "official": sectors.file(
            """date,index,level,market_value
            2021-06-02,topix,1001,3000000000
            2021-06-02,foods,1002,2400000000
            2021-06-02,TOPIX Micro Cap,9000,600000000"""
        ),
    }
    assert sectors.ledger.adopt(**files, all=True, reason="June's weights").started == ["topix-micro"]
    assert not sectors.ledger.adopt(**files, all=True, reason="again").events
    sectors.close("2021-06-04")
    levels = {row.index: row.level for row in sectors.ledger.levels(start="2021-06-04")}
    assert levels == {"topix": 1001, "banks": 1000, "foods": 1002, "topix-micro": 9000}
    assert [[*sectors.members("2021-06-04", name)] for name in ("foods", "4030")] == [
        ["1002", "1003"],
        ["1002"],
    ]


def test_a_successor_takes_topixs_size_without_a_warning(sectors):
    sectors.record(
        f"{INDICES}\nmine-core,2021-06-01,1000,mine,,core30",
        "index,rulebook,base_date,base_value\nmine,topix-2023,2021-06-01,1000",
        "date,index,code,change\n2021-06-01,mine,1001,add",
    )
    sectors.close("2021-06-02")
    sectors.list_issue("2001", None, day="2021-06-08", ffw=0.5)
    sectors.action(
        "succession", "2021-06-04", other_code="2001", listing_date="2021-06-08", price=1000, ratio=1
    )
    closed = sectors.close("2021-06-08", {"2021-06-04": {"1001": None}, "2021-06-08": {"2001": 1000}})
    assert "no size" not in " ".join(closed.warnings)
    assert [*sectors.members("2021-06-08", "mine-core")] == ["2001"]
