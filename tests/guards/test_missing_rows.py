"""Synthetic markets of issues at 1,000 yen, from 1001 on."""

import json
import random
from datetime import date, timedelta

import pytest

from commands import CloseStoppedError
from tests.guards.helpers import finding, kabu
from tests.support.reference import is_business_day

DAYS = [str(day) for n in range(60) if is_business_day(day := date(2021, 6, 1) + timedelta(n))]


def opened(market, shares, absent, days, size=lambda code: "small"):
    """`absent(n, code)` says whether the issue has no row on the nth day."""
    codes = range(1001, 1001 + len(shares))
    market.start("2022-01-01")
    market.record(
        f"index,rulebook,base_date,base_value\ntopix,topix-2023,{DAYS[0]},1000",
        "code,name,date,listed_shares,ffw\n"
        + "\n".join(f"{code},甲,{DAYS[0]},{n * 10**6},1" for code, n in zip(codes, shares, strict=True)),
        "date,index,code,change,size,value_fraction\n"
        + "\n".join(f"{DAYS[0]},topix,{code},add,{size(code)},1" for code in codes),
        "date,code,close\n"
        + "\n".join(f"{DAYS[n]},{c},1000" for n in range(days) for c in codes if not (n and absent(n, c))),
    )
    return market


@pytest.mark.parametrize(
    ("shares", "missing", "day"),
    [
        ([1] * 30, {1007}, 8),
        ([9] + [1] * 9, {1001}, 1),
        ([1] * 10, {1009, 1010}, 2),
        ([100] * 20 + [1] * 20, set(range(1021, 1041)), 22),
    ],
)
@pytest.mark.parametrize("one_by_one", [False, True])
def test_missing_rows_stop_the_day(market, shares, missing, day, one_by_one):
    opened(market, shares, lambda n, code: n == day and code in missing, day + 2)
    for earlier in DAYS[:day] if one_by_one else ():
        market.ledger.close(earlier)
    words = finding(market, DAYS[day], through=DAYS[day + 1])
    assert all(str(code) in words for code in missing)


def test_a_small_issue_matters_to_a_sub_index(market):
    opened(
        market,
        [1000] * 3 + [1] * 3,
        lambda n, c: (n, c) == (6, 1006),
        7,
        lambda c: "core30" if c < 1004 else "small",
    )
    assert len(market.ledger.close(DAYS[6], dry_run=True).days) == 7
    market.record(f"index,rulebook,base_date,base_value\ntopix-small,topix-2023,{DAYS[0]},1000")
    assert "33.3% of topix-small" in finding(market, DAYS[6])


def test_the_second_day_of_a_gap_and_a_later_gap_stop_too(market):
    opened(market, [1] * 10, lambda n, code: n in (6, 7, 10) and code < 1003, 11)
    for day in (6, 7, 10):
        assert "1001, 1002" in finding(market, DAYS[day])
        assert market.ledger.close(DAYS[day], accept="seen").accepted


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("own.csv", "date,code,close\n{day},1001,"),
        ("wide.csv", "date,1001,1002\n{day},,1000"),
        ("1001.T.csv", "Date,Open,High,Low,Close,Adj Close,Volume\n{day},null,null,null,null,null,null"),
        ("kabu.csv", "SC,日付,株価,前日比,前日終値,値幅下限,値幅上限\n1001,{day},-,-,1000,700,1300"),
        (
            "jquants.json",
            json.dumps({"data": [{"Date": "{day}", "Code": "10010", "C": None, "AdjFactor": 1}]}),
        ),
    ],
)
def test_an_empty_close_says_that_a_suspended_issue_did_not_trade(market, name, text):
    opened(market, [1] * 10, lambda n, code: n >= 6 and code == 1001, 10)
    assert f"`{DAYS[6]},1001,`" in finding(market, DAYS[6])
    (market.folder / name).write_text(text.replace("{day}", DAYS[6]) + "\n")
    market.ledger.record(market.folder / name)
    assert str(market.ledger.close(DAYS[9]).days[-1]) == DAYS[9]


@pytest.mark.parametrize("every", [2, 3, 5])
def test_an_illiquid_member_of_a_small_index_passes(market, every):
    opened(market, [1] * 3, lambda n, code: code == 1003 and n % every == every - 1, 30)
    assert len(market.ledger.close(DAYS[29]).days) == 30


def test_a_file_that_habitually_leaves_out_untraded_issues_passes_until_it_is_cut_short(market):
    chance = random.Random(1)
    opened(
        market,
        [20] * 20 + [1] * 20,
        lambda n, c: c > 1010 if n == 39 else c > 1020 and chance.random() < 0.1,
        40,
    )
    assert "1011" in finding(market, DAYS[39])


def test_an_issue_that_is_being_delisted_passes(market):
    opened(market, [1] * 3, lambda n, code: code == 1001 and n >= 7, 10).action("delisting", DAYS[9])
    assert len(market.ledger.close(DAYS[9]).days) == 10


def test_a_day_without_trades_leaves_the_record_of_trading_unbroken(market):
    opened(market, [1] * 10, lambda n, code: n == 6 or (n, code) == (8, 1001), 9)
    with pytest.raises(CloseStoppedError, match="no constituent has a price"):
        market.ledger.close(DAYS[6])
    market.ledger.close(DAYS[6], accept="a halt")
    assert "1001" in finding(market, DAYS[8])


def test_a_habit_of_leaving_out_small_issues_does_not_excuse_an_ordinary_one(market):
    opened(market, [20] * 20 + [1] * 4, lambda n, c: (n, c) == (12, 1005) or c - 1021 == n % 6, 13)
    assert "for 1005," in finding(market, DAYS[12])


@pytest.mark.parametrize(("code", "stops"), [(1001, True), (1002, False)])
def test_one_issue_gone_from_a_whole_market_file_is_taken_for_delisted_unless_it_is_large(
    market, code, stops
):
    opened(market, [9] + [1] * 9, lambda n, code: n > 0, 1)
    for n in range(1, 8):
        rows = {f"c{c}": None if (n, c) == (7, code) else (1000, 1000, 700, 1300) for c in range(1001, 1011)}
        market.record(kabu(DAYS[n], **rows))
    if stops:
        assert "no row for 1001" in finding(market, DAYS[7])
    else:
        assert "delisted" in market.ledger.close(DAYS[7]).warnings[-1]


@pytest.mark.parametrize(("members", "day"), [(3, 1), (4, 3), (30, 4)])
def test_too_short_a_history_for_a_stop_still_gives_a_warning(market, members, day):
    opened(market, [1] * members, lambda n, code: (n, code) == (day, 1002), day + 1)
    (warning,) = market.ledger.close(DAYS[day]).warnings
    assert "no row for 1002" in warning


def test_an_illiquid_member_that_began_with_a_good_week_passes(market):
    opened(market, [5, 5, 1], lambda n, code: code == 1003 and n in (7, 11, 12, 19), 25)
    assert len(market.ledger.close(DAYS[24]).days) == 25


def test_files_that_leave_out_issues_of_any_size_pass_from_the_first_day(market):
    left_out = {1: 1001, 2: 1002, 3: 1003, 4: 1004, 5: 1005, 6: 1020, 9: 1006}
    opened(market, [20] * 5 + [90] + [1] * 54, lambda n, code: left_out.get(n) == code, 12)
    assert len(market.ledger.close(DAYS[11]).days) == 12


@pytest.mark.parametrize(("missing", "reason"), [({1009, 1010}, "guard"), (range(1001, 1011), "prices")])
def test_the_reason_is_prices_only_if_status_says_that_none_is_in(market, missing, reason):
    opened(market, [1] * 10, lambda n, code: n == 2 and code in missing, 4)
    for through in (None, DAYS[2]):
        for dry_run in (True, False):
            with pytest.raises(CloseStoppedError) as stop:
                market.ledger.close(through, dry_run=dry_run)
            assert stop.value.reason == reason
    assert market.ledger.status().prices_in == (reason == "guard")
    assert len(market.ledger.close(accept="right as it stands").days) == 2
