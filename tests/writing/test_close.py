import csv
from datetime import date

import pytest
from freezegun import freeze_time

from commands import CloseStoppedError, LedgerError
from projections.rules import price_limits
from tests.support.program import run
from tests.support.shared import real


def stopped(market, through, changes=None):
    with pytest.raises(CloseStoppedError) as stop:
        market.close(through, changes)
    return stop.value


def test_it_seals_up_to_a_day_without_prices_and_stops(market):
    market.open().trade("2021-06-02")
    ran = run("close", market.path, "--through", "2021-06-04", status=1)
    assert "Stopped before 2021-06-03" in ran.err
    assert str(market.ledger.levels()[-1].date) == "2021-06-02"


def test_accept_overrides_the_guard_and_is_recorded(market):
    market.open().trade("2021-06-02")
    run(
        "close",
        market.path,
        "--through",
        "2021-06-03",
        "--accept",
        "trading was halted",
        "--actor",
        "operations",
    )
    [accepted] = market.ledger.verify().judgements
    assert (accepted.kind, str(accepted.date), accepted.actor) == ("accept", "2021-06-03", "operations")
    assert accepted.reason == "trading was halted"


def test_the_rows_that_it_prints_can_be_recorded_as_they_are(market):
    market.open().trade("2021-06-03", {"2021-06-03": {"1001": 340, "1002": 2450}})
    ran = run("close", market.path, "--through", "2021-06-03", status=1)
    assert [(row["code"], row["ratio"], row["date"]) for row in ran.rows()] == [
        ("1001", "3", "2021-06-03"),
        ("1002", "0.1", "2021-06-03"),
    ]
    assert not market.ledger.log(types="actions")
    market.record(ran.out)
    market.ledger.close("2021-06-03")
    assert market.figure("2021-06-03") == 1000  # 1,500,000 × 340 + 200,000 × 2,450


def test_a_move_that_no_usual_split_explains_gets_no_row(market):
    stop = stopped(market.open(), "2021-06-02", {"2021-06-02": {"1001": 1400}})
    assert (stop.suggestions, len(stop.findings)) == ([], 1)


def test_a_recorded_split_that_the_price_does_not_show_stops_it(market):
    market.open().action("split", "2021-06-02", ratio=2)
    assert "a1 does not explain" in stopped(market, "2021-06-02").findings[0]


def test_a_vendors_factor_shows_a_split_too_small_for_the_limits(market):
    market.open().close("2021-06-01")
    market.record(
        "Date,Code,Open,Close,AdjustmentFactor\n2021-06-02,10010,910,910,0.909091\n2021-06-02,10020,250,250,1"
    )
    with pytest.raises(CloseStoppedError) as stop:
        market.ledger.close("2021-06-02")
    assert [(row.code, row.ratio) for row in stop.value.suggestions] == [("1001", "1.1")]


@pytest.mark.parametrize(
    ("prices", "passes"),
    [
        ([1300], True),
        ([1301], False),
        ([700], True),
        ([699], False),
        ([1300, 1600, 3200], True),  # Two days at the limit widen 400 to 1,600.
        ([1300, 1600, 3205], False),
        ([1299, 1599, 2500], False),
        ([None, 1600], True),  # A day without a trade may have ended in a quote at the limit.
        ([None, None, None, 500], False),  # But exactly half looks like a split.
    ],
)
def test_the_daily_limits(market, prices, passes):
    days = ["2021-06-08", "2021-06-09", "2021-06-10", "2021-06-11"][: len(prices)]
    changes = {day: {"1001": price} for day, price in zip(days, prices, strict=True)}
    if passes:
        assert str(market.open().close(days[-1], changes).days[-1]) == days[-1]
    else:
        assert str(stopped(market.open(), days[-1], changes).day) == days[-1]


def test_the_limit_counts_from_the_price_less_the_dividend(market):
    market.open().record("code,ex_date,announced,kind,amount\n1001,2021-06-02,2021-05-01,estimate,20")
    assert len(market.close("2021-06-02", {"2021-06-02": {"1001": 830}}).days) == 2


def test_our_limits_are_those_of_a_real_day():
    with real("topix-2025-08/prices/japan-all-stock-prices_20250801.csv").open(encoding="cp932") as file:
        rows = [row for row in csv.DictReader(file) if "-" not in (row["値幅上限"], row["前日終値"])]
    agreeing, tables = 0, price_limits.on(date(2025, 8, 1))
    for row in rows:
        base, upper, lower = (
            round(float(row[name]) * 10_000) for name in ("前日終値", "値幅上限", "値幅下限")
        )
        agreeing += tables.lower_limit(base) <= lower and upper <= tables.upper_limit(base) < upper * 1.005
    # A few had their limit widened, or their base price moved by a quote.
    assert len(rows) - 15 < agreeing > 3700


def test_a_constituent_long_without_a_price_is_a_warning(market):
    [warning] = market.open().close("2021-06-30", {"2021-06-03": {"1001": None}}).warnings
    assert warning.startswith("2021-06-16: no price for 10 business days")
    assert warning.endswith("1001")


def test_a_dry_run_seals_nothing(market):
    assert market.open().close("2021-06-02", dry_run=True).levels[0].level == 1000
    assert not market.ledger.levels()


def test_a_day_still_to_come_is_never_sealed(market):
    market.open().trade("2021-06-04")
    with freeze_time("2021-06-01 16:00:00"):  # Already the 2nd in Tokyo.
        with pytest.raises(LedgerError, match="still to come"):
            market.ledger.close("2021-06-04", accept="all of them")
        assert [str(day) for day in market.ledger.close("2021-06-04").days] == ["2021-06-01", "2021-06-02"]


def test_closing_a_closed_day_again_does_nothing(market):
    market.open().close("2021-06-02")
    before = market.ledger.position
    run("close", market.path, "--through", "2021-06-02")
    assert market.ledger.position == before


def test_an_index_that_cannot_start_does_not_block_the_others(market):
    market.open().record("index,rulebook,base_date,base_value\nown,topix-2023,2021-06-02,100")
    assert "own cannot start" in stopped(market, "2021-06-02").findings[0]
    market.ledger.close("2021-06-02", accept="no members yet")
    market.record(
        "index,rulebook,base_date,base_value\nown,topix-2023,2021-06-03,100",
        "date,index,code,change\n2021-06-03,own,1001,add",
    )
    market.close("2021-06-03")
    assert market.figure("2021-06-03", index="own") == 100


def test_a_stop_names_every_move_and_an_accepted_seal_the_first_twenty(market):
    codes = [str(2000 + number) for number in range(25)]
    market.open().ledger.record(
        [
            {"code": code, "name": code, "date": "2021-06-01", "listed_shares": 100, "ffw": 1}
            for code in codes
        ],
        [{"date": "2021-06-01", "index": "topix", "code": code, "change": "add"} for code in codes],
    )
    market.prices |= dict.fromkeys(codes, 1000)
    assert len(stopped(market, "2021-06-02", {"2021-06-02": dict.fromkeys(codes, 500)}).suggestions) == 25
    accepted = market.ledger.close("2021-06-02", accept="a crash").accepted
    assert (len(accepted), accepted[-1]) == (21, "2021-06-02: and 5 more constituents with a large move")


def test_a_split_that_is_on_record_but_applies_later_is_not_suggested_again(market):
    market.open().action("split", "2021-06-03", "2021-06-07", ratio=2)
    stop = stopped(market, "2021-06-08", {"2021-06-03": {"1001": None}, "2021-06-04": {"1001": 500}})
    assert (str(stop.day), "too late for its own ex-date" in stop.findings[0]) == ("2021-06-03", True)
    market.ledger.close("2021-06-03", accept="it was not known before")
    closed = market.ledger.close("2021-06-08")
    assert "a1 only applies later" in closed.warnings[0]
    assert (market.figure("2021-06-04"), market.figure("2021-06-08")) == (750, 1000)


def test_the_limits_of_a_late_successor_count_from_its_last_trade(market):
    market.open().list_issue("3001", 1400)
    market.close("2021-06-07")
    terms = {"other_code": "3001", "listing_date": "2021-06-04", "price": 1000, "ratio": 1}
    market.action("succession", "2021-06-02", **terms)
    assert len(market.close("2021-06-08").days) == 1
