"""Whatever bears on a close is used, or the file is refused for that reason."""

import pandas as pd
import pyarrow as pa
import pytest

from tests.reading.forms import FORMS
from tests.reading.helpers import closes_of, only_file, only_problem, write
from tests.support.program import run


@pytest.fixture(params=["csv", "xlsx", "json", "parquet", "arrow"])
def table(request, tmp_path):
    def made(text):
        rows = [line.split(",") for line in text.splitlines()]
        if request.param == "arrow":
            return pa.table({title: cells for title, *cells in zip(*rows, strict=True)})
        return write(tmp_path, text + "\n" if request.param == "csv" else FORMS[request.param](rows))

    return made


@pytest.mark.parametrize(
    ("stamp", "day"),
    [
        ("2025-09-26 00:00:00", "2025-09-26"),
        ("2025-09-26T00:00:00Z", "2025-09-26"),
        ("2025-09-25T15:00:00Z", "2025-09-26"),
        ("2025-09-26 00:00:00-04:00", "2025-09-26"),
        ("2025-09-26 09:00:00+09:00", "2025-09-26"),
        ("2025-09-26 3:30 PM", "2025-09-26"),
        ("2025-09-26T06:30:00Z", "2025-09-26"),
        ("2025-09-26 06:30:00", "2025-09-26"),
        ("2024-11-01 15:00", "2024-11-01"),
        ("2008-12-30 11:00", "2008-12-30"),
        ("1758868200", "2025-09-26"),  # 15:30
        ("1758812400000", "2025-09-26"),  # midnight in Tokyo
        ("45926.6458333333", "2025-09-26"),
    ],
)
def test_a_stamp_of_the_day_or_of_its_close_is_read(tmp_path, stamp, day):
    path = write(tmp_path, f"timestamp,code,close\n{stamp},1001,900\n")
    assert closes_of(only_file(path)) == [(day, "1001", 900)]


@pytest.mark.parametrize(
    ("stamp", "time"),
    [
        ("2025-09-26 10:14:03+09:00", "10:14"),
        ("2025-09-26T01:14:00Z", "10:14"),
        ("2024-11-05 15:00", "15:00"),
        ("2025-09-25T23:59:59Z", "08:59"),
        ("1758849240", "10:14"),
        ("45926.4263888889", "10:14"),
    ],
)
def test_a_stamp_before_the_close_is_refused(table, stamp, time):
    cause = only_problem(table(f"date,code,close\n{stamp},1001,900")).cause
    assert cause.startswith("1001: ")
    assert f"{time} in Tokyo, before the close" in cause


@pytest.mark.parametrize(
    ("title", "good", "bad", "cause"),
    [
        ("time", "15:30:00", "10:14", "before the close"),
        ("時刻", "1530", "0900", "before the close"),
        ("time_utc", "06:45", "02:30", "11:30 in Tokyo"),
        ("updated_at", "2025-09-27 08:00", "2025-09-26 10:14", "before the close"),
        ("price_date", "2025-09-26", "2025-09-25", "in doubt"),
        ("Stichtag", "2025-09-26", "2025-09-29", "in doubt"),
        ("Currency", "JPY", "USD", "other than yen"),
        ("通貨", "円", "THB", "other than yen"),
        ("unit", "100", "千円", "other than yen"),
        ("exchange", "XTKS", "Bolsa", "not known as Tokyo's"),
        ("adjusted", "false", "true", "already adjusted"),
        ("adjDate", "2021-09-29", "2025-09-29", "already adjusted"),
        ("session", "後場", "前場", "final close"),
        ("status", "final", "preliminary", "final close"),
        ("is_final", "1", "0", "final close"),
        ("quoted_in", "JPY", "EUR", "other than yen"),
        ("tz", "Asia/Tokyo", "EST", "in doubt"),
        ("Uhrzeit", "15:30", "10:14", "before the close"),
        ("interval", "1d", "1wk", "not daily"),
    ],
)
def test_a_column_that_bears_on_a_close_is_heeded(table, title, good, bad, cause):
    text = f"date,code,close,{title}\n2025-09-26,1001,900,{good}"
    assert closes_of(only_file(table(text))) == [("2025-09-26", "1001", 900)]
    assert cause in only_problem(table(f"{text}\n2025-09-26,1002,900,{bad}")).cause


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "date,code,Close (USD)\n2025-09-26,1001,9\n"),
        ("a.csv", "date,code,close\n2025-09-26,1001,$9.50\n"),
        ("a.csv", "Prices in US dollars\ndate,code,close\n2025-09-26,1001,9\n"),
        ("a.csv", "Date,1001 (USD)\n2025-09-26,9\n"),
        ("a.csv", "Date,1001,Currency\n2025-09-26,9,USD\n"),
        ("a.csv", "date,code,close\n2025-09-26,1001,9\nPrices in USD\n"),
        ("prices_usd.csv", "date,code,close\n2025-09-26,1001,9\n"),
        ("1001.T.csv", "Date,Close,Volume,Currency\n2025-09-26,9,1,USD\n"),
        ("topix.csv", "Date,Close,Currency\n2025-09-26,9,USD\n"),
    ],
)
def test_dollars_are_refused_wherever_they_show(tmp_path, name, text):
    assert "yen" in only_problem(write(tmp_path, text, name)).cause


def test_another_exchanges_rows_are_left_out(table):
    text = "date,code,close,市場\n2025-09-26,1001,901,名証"
    assert closes_of(only_file(table(text + "\n2025-09-26,1001,900,東証"))) == [("2025-09-26", "1001", 900)]
    assert "every row" in only_problem(table(text)).cause


def test_dates_of_other_things_are_no_concern(table):
    text = "date,code,close,listing_date,prev_date,年初来高値日付\n2025-09-26,1001,900" + ",2025-01-06" * 3
    assert closes_of(only_file(table(text))) == [("2025-09-26", "1001", 900)]


@pytest.mark.parametrize(
    ("title", "traded", "untraded"),
    [
        ("volume", "100", "0"),
        ("出来高", "5", ""),
        ("status", "ok", "stale"),
        ("last_trade_date", "", "2025-09-22"),
    ],
)
def test_a_repeated_close_without_a_trade_is_empty(table, title, traded, untraded):
    rows = [(25, 900, untraded), (24, 900, traded), (26, 900, traded), (29, 950, untraded)]
    text = f"date,code,close,{title}" + "".join(f"\n2025-09-{d},1001,{p},{mark}" for d, p, mark in rows)
    assert [close for _, _, close in closes_of(only_file(table(text)))] == [0, 900, 900, 950]


def test_an_early_last_trade_is_a_close_once_any_issue_has_closed(table):
    text = "date,code,close,last_trade_time\n2025-09-26,1001,900,10:14"
    assert "10:14" in only_problem(table(text)).cause
    assert only_file(table(text + "\n2025-09-26,1002,900,15:30")).rows == 2


def test_the_opening_is_no_close_among_days_that_are_stamped_at_theirs(table):
    text = "date,code,close\n2025-09-25 15:30,1001,900\n2025-09-26 09:00,1001,900"
    assert "09:00" in only_problem(table(text)).cause


@pytest.mark.parametrize(
    "text",
    [
        "timestamp_utc,code,close\n2025-09-25 15:00,1001,900",
        "date,code,close,timezone\n2025-09-25 15:00,1001,900,UTC",
        "Date (UTC),1001\n2025-09-25 15:00,900",
    ],
)
def test_a_zone_that_is_named_apart_moves_the_day(table, text):
    assert closes_of(only_file(table(text))) == [("2025-09-26", "1001", 900)]


@pytest.mark.parametrize("last", ["901,0,JPY", "901,5,USD"])
def test_a_table_that_is_taken_in_bulk_is_screened_too(tmp_path, last):
    rows = "".join(f"2025-09-25,{1000 + n % 900},901,10,JPY\n" for n in range(50_000))
    path = write(tmp_path, f"date,code,close,volume,currency\n{rows}2025-09-26,1001,{last}\n")
    if "USD" in last:
        assert only_problem(path).row == 50_002
    else:
        assert only_file(path).prices.closes[-2:].tolist() == [9_010_000, 0]


def test_a_frames_zone_is_heeded():
    def frame(stamp, zone):
        return pd.DataFrame({"code": ["1001"], "close": [900]}, pd.DatetimeIndex([stamp], tz=zone))

    assert closes_of(only_file(frame("2025-09-26", "America/New_York"))) == [("2025-09-26", "1001", 900)]
    assert "10:14" in only_problem(frame("2025-09-26 10:14", "Asia/Tokyo")).cause


def test_a_days_file_repeats_the_close_that_the_ledger_has(tmp_path):
    ledger = tmp_path / "ledger.db"
    run("init", ledger)
    for text in (
        "code,name,date,listed_shares,ffw\n1001,A,2025-09-24,1000000,1\n1002,B,2025-09-24,1000000,1\n",
        "index,rulebook,base_date,base_value\nmine,topix-2023,2025-09-24,1000\n",
        "date,index,code,change\n2025-09-24,mine,1001,add\n2025-09-24,mine,1002,add\n",
        "id,code,type,announced,date,ratio\ns,1001,split,2025-08-01,2025-09-26,2\n",
        *(
            f"date,code,close,volume\n2025-09-{day},1001,1000,0\n2025-09-{day},1002,500,7\n"
            for day in (24, 25, 26)
        ),
    ):
        run("record", ledger, write(tmp_path, text))
    run("close", ledger, "--through", "2025-09-26")
    assert {row["level"] for row in run("levels", ledger, "mine", "--format", "csv").rows()} == {"1000.00"}


TWO_DAYS = "date,code,close,{}\n2025-09-25,1001,900,{}\n2025-09-26,1001,900,{}\n"


@pytest.mark.parametrize("title", ["Qty", "CF_VOLUME", "P_VOLUME_DAY", "Volume (M)", "売買株数", "取引高"])
def test_a_volume_goes_by_many_titles(tmp_path, title):
    assert closes_of(only_file(write(tmp_path, TWO_DAYS.format(title, 5, 0))))[1][2] == 0


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (("hhmm", 1530, 1014), "10:14"),
        (("ts", 1758781800, 1758849240), "10:14"),
        (("PX_CLOSE_DT", 20250925, 20250925), "in doubt"),
        (("建値", "円", "米ドル"), "other than yen"),
    ],
)
def test_a_qualifier_in_digits_or_in_words_is_seen(tmp_path, column, words):
    assert words in only_problem(write(tmp_path, TWO_DAYS.format(*column))).cause


@pytest.mark.parametrize("envelope", ['"currency":"JPY"', '"meta":{"currency":"JPY","interval":"1day"}'])
@pytest.mark.parametrize("record", ['"code":"1001","close":900', '"1001":900,"1002":900'])
def test_a_currency_beside_the_records_speaks_for_them(tmp_path, envelope, record):
    text = f'{{{envelope},\n"values":[{{"date":"2025-09-25",{record}}}]}}'
    assert closes_of(only_file(write(tmp_path, text, "p.json")))[0] == ("2025-09-25", "1001", 900)
    assert "other than yen" in only_problem(write(tmp_path, text.replace("JPY", "USD"), "p.json")).cause


def test_a_stamp_of_the_former_close_is_told_how_to_go_on(table):
    fix = only_problem(table("date,code,close\n2024-11-05 15:00,1001,900")).fix
    assert "moved to 15:30 on 2024-11-05" in fix
    assert "remove the times and keep the dates" in fix


def test_a_quote_is_qualified_as_a_close_is(table):
    text = "date,code,close,quote,currency\n2025-09-26,1001,,6.1,USD"
    assert "other than yen" in only_problem(table(text)).cause
