from decimal import Decimal

import pytest

from commands import LedgerError
from tests.support.program import run
from tests.support.shared import real

WEIGHTS = """Date,Issue,Code,Sector,Component Weight (TOPIX),New Index Series Code
20210601,甲,1001,x,75.0000%,TOPIX Core30
20210601,乙,1002,x,25.0000%,TOPIX Small 1"""
OFFICIAL = "date,index,variant,level,market_value\n2021-06-01,topix,price,2000,4000000000"


def test_the_real_topix_is_reproduced_from_public_files(tmp_path):
    files, ledger = real("topix-2025-08"), tmp_path / "topix.db"
    run("init", ledger)
    assert run("record", ledger, files / "prices").err.count("and 17 more: the rows of indices") == 1
    official = files / "official" / "tosho-index-data_20250731.csv"
    run("adopt", ledger, "--weights", files / "topixweight_j_20250731.csv", "--official", official)

    suggested = run("close", ledger, "--through", "2025-08-28", status=1).rows()
    known = [line.split(",") for line in (files / "splits.csv").read_text().splitlines()[1:]]
    assert [(row["code"], row["ratio"]) for row in suggested] == [(row[1], row[5]) for row in known]
    run("record", ledger, files / "splits.csv")
    run("close", ledger, "--through", "2025-08-28")

    result = run("reconcile", ledger, files / "official", "--tolerance-bp", "0.7", "--format", "json").json()
    assert [series["days"] for series in result["series"]] == [20] * 6
    for series in result["series"]:
        assert abs(Decimal(series["worst_gap_bp"])) <= Decimal(
            "0.7" if series["index"] == "topix-small" else "0.1"
        )
    assert all(row["level"] == f"{Decimal(row['official']):.2f}" for row in result["comparisons"][:6])
    assert "ours 1185" in run("reconcile", ledger, files / "official", "--tolerance-bp", "0.1", status=1).out
    run("verify", ledger)


def test_shares_are_implied_by_weight_and_price(market):
    market.start("2021-06-01")
    market.trade("2021-06-01")
    files = {"weights": market.file(WEIGHTS), "official": market.file(OFFICIAL)}
    market.ledger.adopt(**files)
    members = market.members("2021-06-01").values()
    assert [(m.index_shares, m.implied) for m in members] == [(3_000_000, True), (4_000_000, True)]
    assert (market.figure("2021-06-01"), market.base("2021-06-01")) == (2000, 200_000_000)
    assert market.ledger.adopt(**files).events == 0


def test_an_issue_that_did_not_trade_starts_at_its_last_price(market):
    market.start("2021-05-31")
    market.trade("2021-06-01", {"2021-06-01": {"1002": None}})
    market.ledger.adopt(weights=market.file(WEIGHTS), official=market.file(OFFICIAL))
    assert market.members("2021-06-01")["1002"].index_shares == 4_000_000


@pytest.mark.parametrize(
    ("priced", "official", "cause"),
    [
        (False, OFFICIAL, "no prices for 2021-06-01"),
        (True, OFFICIAL.replace("06-01", "06-02"), "no close and market"),
    ],
)
def test_it_says_what_is_lacking(market, priced, official, cause):
    market.start("2021-06-01")
    market.trade("2021-06-01" if priced else "2021-05-31")
    with pytest.raises(LedgerError, match=cause):
        market.ledger.adopt(weights=market.file(WEIGHTS), official=market.file(official))
    assert not market.ledger.indices()


def priced(market):
    market.start("2021-06-01")
    market.trade("2021-06-01")
    return market


def test_two_different_official_closes_are_refused(market):
    both = f"{OFFICIAL}\n2021-06-01,topix,price,2200,4000000000"
    with pytest.raises(LedgerError, match="two different figures"):
        priced(market).ledger.adopt(weights=market.file(WEIGHTS), official=market.file(both))


def test_a_weight_file_that_lacks_issues_stops_it_unless_that_is_accepted(market):
    counted = market.file(OFFICIAL.replace("market_value", "market_value,constituents") + ",3")
    partial = market.file(WEIGHTS.replace("25.0000", "24.9000"))
    command = ("adopt", priced(market).path, "--weights", partial, "--official", counted)
    assert "topix has 3 constituents" in run(*command, status=1).err
    assert not market.ledger.indices()
    run(*command, "--accept", "the third is suspended")
    assert [row.reason for row in market.ledger.verify().judgements] == ["the third is suspended"]


def test_a_count_that_differs_with_no_weight_missing_is_only_noted(market):
    counted = market.file(OFFICIAL.replace("market_value", "market_value,constituents") + ",3")
    notices = priced(market).ledger.adopt(weights=market.file(WEIGHTS), official=counted).notices
    assert "topix has 3 constituents" in notices[-1]


def test_it_shows_a_finding_of_the_day_that_does_not_stop_it(market):
    market.start("2021-05-31")
    market.list_issue("3001", 12_340, "2021-05-31")
    market.record(
        "index,rulebook,base_date,base_value\nown,topix-2023,2021-05-31,1000",
        "date,index,code,change\n2021-05-31,own,3001,add",
    )
    market.close("2021-05-31")
    market.trade("2021-06-01", {"2021-06-01": {"3001": 12_343}})
    notices = market.ledger.adopt(weights=market.file(WEIGHTS), official=market.file(OFFICIAL)).notices
    assert any("3001" in each and "tick" in each for each in notices), notices


def test_it_does_not_seal_another_index_past_the_split_guard(market):
    market.start("2021-05-31")
    market.list_issue("3001", 2000, "2021-05-31")
    market.record(
        "index,rulebook,base_date,base_value\nown,topix-2023,2021-05-31,1000",
        "date,index,code,change\n2021-05-31,own,3001,add",
    )
    market.close("2021-05-31")
    market.trade("2021-06-01", {"2021-06-01": {"3001": 1000}})
    with pytest.raises(LedgerError, match="no split is recorded"):
        market.ledger.adopt(weights=market.file(WEIGHTS), official=market.file(OFFICIAL))
    assert str(market.ledger.levels()[-1].date) == "2021-05-31"
