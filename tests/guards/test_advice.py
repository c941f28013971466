"""The steps that a message advises for something sealed are taken, and mend it."""

import re
import shlex

from tests.guards.helpers import DIVIDENDS, SECURITIES, finding, take_suggestions
from tests.support.market import action_row
from tests.support.program import run


def rectify_as_advised(market, words, file_text=None):
    options = shlex.split(re.search(r"`rectify (--[^`]*)`", words)[1])
    options = [market.file(file_text) if option == "FILE" else option for option in options]
    run("rectify", market.path, *options, "--reason", "as advised")


def test_a_split_that_was_sealed_a_day_early(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.close("2021-06-03", accept="overlooked")
    words = finding(market, "2021-06-04", {"2021-06-04": {"1001": 500}})
    rectify_as_advised(market, words, action_row("split", "2021-06-04", ratio=2))
    market.close("2021-06-04")
    assert (market.figure("2021-06-03"), market.figure("2021-06-04")) == (1500, 1000)


def test_rectify_gives_the_whole_cause_where_a_name_has_a_full_stop(market):
    market.open().record(SECURITIES + '1001,"Ko Co., Ltd. Holdings",2021-06-02,1000000,0.5')
    market.action("public_offering", "2021-06-03", shares=50_000)
    market.close("2021-06-08")
    again = market.file(action_row("public_offering", "2021-06-04", id="a2", shares=50_000))
    said = run("rectify", market.path, "--with", again, "--dry-run", "--reason", "a second notice")
    words = " ".join((said.out + said.err).split())
    assert "1001 Ko Co., Ltd. Holdings: a2 (public_offering dated 2021-06-04, 50,000 shares) and a1" in words
    assert "recorded twice, and both would count. Fix: if it takes the place of a1" in words


def test_the_sealed_one_of_two_twin_dividends(market):
    market.open().record(DIVIDENDS + "1001,2021-06-02,2021-05-01,estimate,20,final")
    market.close("2021-06-03")
    market.record(DIVIDENDS + "1001,2021-06-04,2021-05-01,estimate,20,final")
    rectify_as_advised(market, finding(market, "2021-06-04", {"2021-06-04": {"1001": 980}}))
    market.close("2021-06-04")
    assert market.figure("2021-06-04", variant="total") == 1000


def test_a_mended_row_that_record_refuses(market):
    market.open().action("public_offering", "2021-06-01", shares=5)
    market.close("2021-06-03")
    for row in (
        action_row("public_offering", "2021-06-01", shares=500),
        SECURITIES + "1001,甲,2021-06-01,3000000,0.5",
        "index,rulebook,base_date,base_value\ntopix,topix-2023,2021-06-01,100",
    ):
        rectify_as_advised(market, market.refused(row), row)
    market.close("2021-06-04")
    assert (market.members("2021-06-04")["1001"].listed_shares, market.figure("2021-06-04")) == (
        3_000_500,
        100,
    )


def test_a_successors_price_is_revised_after_the_stop(market):
    market.open().list_issue("3001", None, day="2021-06-07", ffw=0.5)
    terms = {"other_code": "3001", "listing_date": "2021-06-07", "ratio": 1}
    market.action("succession", "2021-06-03", price=100, **terms)
    assert "revises a1" in finding(
        market, "2021-06-07", {"2021-06-03": {"1001": None}, "2021-06-07": {"3001": 1000}}
    )
    market.action("succession", "2021-06-03", id="a2", price=1000, revises="a1", **terms)
    market.close("2021-06-08")
    assert market.levels_seen() == {"1000.00"}


def test_a_late_twin_is_not_sent_to_rectify(market):
    market.open().action("split", "2021-06-03", ratio=2)
    market.close("2021-06-04", {"2021-06-03": {"1001": 500}})
    late, apart = market.action("split", "2021-06-04", id="b1", ratio=2).notices
    assert ("rectify" in late, "Settle what is in doubt first" in apart) == (False, True)
    market.trade("2021-06-07")
    take_suggestions(market, "2021-06-07")
    assert not market.close("2021-06-08").warnings
    assert market.levels_seen() == {"1000.00"}
