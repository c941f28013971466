"""A rectification is known by the issues and indices of its facts, wherever it is shown or looked for."""

import pytest
from openpyxl import load_workbook

from tests.support.market import Market
from tests.support.program import run
from tests.web.explorers import client_of

WHY = {"reason": "the notice was missed"}


@pytest.fixture(scope="module")
def rectified(tmp_path_factory):
    """It leaves out an offering of 1001, takes up a late one of 1002 and removes 1003. It spares 1004."""
    market = Market(tmp_path_factory.mktemp("rectified")).open()
    for code in ("1003", "1004"):
        market.list_issue(code, 100)
        market.record(f"date,index,code,change\n2021-06-01,topix,{code},add")
    market.action("public_offering", "2021-06-02", id="wrong", shares=1000)
    market.close("2021-06-07")
    market.action("public_offering", "2021-06-02", id="late", code="1002", shares=1000)
    removal = market.file("date,index,code,change\n2021-06-03,topix,1003,remove")
    market.ledger.rectify(with_=removal, without="wrong", **WHY)
    [event] = market.ledger.log(types="rectifications")
    market.position = event.position
    market.action("delisting", "2021-06-10", id="gone", code="1003")
    market.close("2021-06-11")
    return market


def test_the_list_of_interventions_names_them(rectified):
    [row] = [row for row in rectified.ledger.interventions(effects=False) if row.kind == "rectification"]
    assert (row.codes, row.index) == (("1001", "1002", "1003"), "topix")


@pytest.mark.parametrize(
    "command",
    [
        ["corrections"],
        ["verify"],
        ["explain", "topix", "--date", "2021-06-08"],
        ["log", "--type", "rectifications"],
    ],
)
def test_each_command_prints_them(rectified, command):
    printed = " ".join(run(command[0], rectified.path, *command[1:]).out.split())
    assert "concerns 1001, 1002, 1003, topix" in printed


def test_it_is_found_by_each_of_them_and_by_no_other(rectified):
    with client_of(rectified.path) as client:
        for wanted, is_found in [
            *(({"code": code}, code != "1004") for code in ("1001", "1002", "1003", "1004")),
            ({"index": "topix"}, True),
        ]:
            logged = [event.position for event in rectified.ledger.log(**wanted, daily_prices=False)]
            shown = client.get("/api/events", query_string=wanted).json["rows"]
            assert [row["position"] for row in shown][::-1] == logged
            assert (rectified.position in logged) == is_found
        timeline = client.get("/api/issues/1002").json["timeline"]
        assert rectified.position in [moment["position"] for moment in timeline]


def test_diff_blames_the_rectification_and_not_the_later_delisting(rectified):
    changes = rectified.ledger.diff("topix", "2021-06-07", "2021-06-11").changes
    causes = {(c.code, c.change): (c.positions, c.ids) for c in changes if c.field == "index_shares"}
    only_it = (rectified.position,), ()
    assert causes == {
        ("1001", "changed"): only_it,
        ("1002", "changed"): only_it,
        ("1003", "removed"): only_it,
    }


def test_diff_does_not_blame_a_delisting_for_an_earlier_removal(market):
    market.open().close("2021-06-01")
    market.record("date,index,code,change\n2021-06-03,topix,1002,remove")
    [removal] = market.ledger.log(types="members", date="2021-06-03")
    market.action("delisting", "2021-06-10", id="gone", code="1002")
    market.close("2021-06-11")
    [change] = [c for c in market.ledger.diff("topix", "2021-06-01", "2021-06-11").changes if c.code]
    assert (change.change, change.positions, change.ids) == ("removed", (removal.position,), ())


def test_a_day_of_prices_given_again_names_only_the_issue_that_differs(market):
    market.open().close("2021-06-03")
    [prices] = market.ledger.log(types="prices", date="2021-06-02")
    again = market.file("date,code,close\n2021-06-02,1001,1010\n2021-06-02,1002,250")
    market.ledger.rectify(without=prices.position, with_=again, **WHY)
    [event] = market.ledger.log(types="rectifications")
    assert (event.code, event.fields["codes"]) == ("1001", ["1001"])


def test_the_workpaper_and_the_report_name_them(rectified):
    paper, report = rectified.folder / "paper.xlsx", rectified.folder / "report.html"
    run("export", rectified.path, paper, "--index", "topix", "--date", "2021-06-08")
    cells = [cell for sheet in load_workbook(paper) for row in sheet.values for cell in row]
    assert "1001, 1002, 1003" in cells
    run("report", rectified.path, report)
    assert "concerns 1001, 1002, 1003, topix" in report.read_text()
