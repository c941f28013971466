"""The steps that a message advises for something sealed are taken, and mend it."""

import re
import shlex

from tests.guards.helpers import DIVIDENDS, SECURITIES, finding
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
