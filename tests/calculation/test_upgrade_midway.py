"""Calculation 2 takes over on the first open day, whatever calculation 1 has left half done."""

from tests.support import random_listings
from tests.support.versions import market_under

DIVIDENDS = "code,ex_date,announced,kind,amount,term\n"


def upgrade_after(market, day):
    market.close(day)
    market.ledger.upgrade(reason="to follow the guidebooks")


def test_a_waiting_merger_moves_to_the_delisting_date(old_market):
    old_market.open().list_issue("1003", 100)
    old_market.action("merger", "2021-06-10", shares=100_000, other_code="1003")
    old_market.action("delisting", "2021-06-08", code="1003", id="d")
    upgrade_after(old_market, "2021-06-07")
    old_market.close("2021-06-10")
    assert old_market.base_changes() == {"2021-06-08": 1_050_000_000}


def test_a_merger_whose_delisting_has_passed_keeps_its_own_date(old_market):
    old_market.open().list_issue("1003", 100)
    old_market.action("merger", "2021-06-11", shares=100_000, other_code="1003")
    old_market.action("delisting", "2021-06-08", code="1003", id="d")
    upgrade_after(old_market, "2021-06-08")
    old_market.close("2021-06-11")
    assert old_market.base_changes() == {"2021-06-11": 1_050_000_000}


def test_an_issue_that_has_transferred_starts_to_count(old_market):
    old_market.open(rulebook="topix-2020").list_issue("3001", 5, market="second")
    old_market.action("new_listing", "2021-06-03", code="3001")
    upgrade_after(old_market, "2021-06-07")
    old_market.close("2021-06-08")
    assert [old_market.figure(day, "constituents") for day in ("2021-06-07", "2021-06-08")] == [2, 3]
    assert old_market.members("2021-06-08")["3001"].index_shares == 0


def test_the_term_that_was_passed_over_comes_in_whole_with_its_actual_amount(old_market):
    old_market.open().record(
        DIVIDENDS
        + "1001,2021-06-03,2021-05-01,estimate,20,final\n1001,2021-06-03,2021-05-02,estimate,30,special",
        DIVIDENDS
        + "1001,2021-06-03,2021-06-10,actual,20,final\n1001,2021-06-03,2021-06-11,actual,30,special",
    )
    upgrade_after(old_market, "2021-06-15")
    old_market.close("2021-06-30")
    # 500,000 index shares took 30 yen on the ex-date, and now take 20 more.
    assert old_market.base_changes("total") == {"2021-06-03": 985_000_000, "2021-06-30": 975_150_000}


def test_a_random_market_closes_and_verifies_across_an_upgrade(tmp_path):
    market, upgraded = random_listings.write_market(tmp_path / "files", 1, days=80), 45
    rows = market.rows
    # Format 1 has no target weights, and calculation 1 no use for a spin-off's company.
    rows["members"] = [
        row | {"weight": ""} for row in rows["members"] if not (row["weight"] and row["change"] == "update")
    ]
    for row in rows["actions"]:
        row |= {"spin_off": {"ratio": "", "other_code": ""}, "merger": {"main_body": ""}}.get(row["type"], {})
    rows["dividends"] = list(
        {(r["code"], r["ex_date"], r["announced"]): r for r in rows["dividends"]}.values()
    )
    with market_under(1, tmp_path).ledger as ledger:
        ledger.record(*rows.values())
        ledger.close(market.days[upgraded], accept="a synthetic market")
        sealed = ledger.levels()
        ledger.upgrade(reason="to follow the guidebooks")
        ledger.close(market.days[-1], accept="a synthetic market")
        assert ledger.levels(end=market.days[upgraded]) == sealed
        assert ledger.levels()[-1].date == market.days[-1]
        assert ledger.verify().ok
