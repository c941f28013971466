"""Synthetic rows in other people's layouts."""

import json
from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest

from commands.importing import read
from ledger.events import DividendAnnounced, FinancialsReported, IssueDescribed, MemberChanged
from tests.reading.helpers import closes_of, events_of, only_file, only_problem, splits_of, write


def response(folder, json_key, names, *rows, name="response.json"):
    records = [dict(zip(names.split(), row, strict=True)) for row in rows]
    return write(folder, json.dumps({json_key: records}), name)


@pytest.mark.parametrize(
    "names", ["Date Code Close AdjustmentFactor AdjustmentClose", "Date Code C AdjFactor AdjC"]
)
def test_jquants_prices_give_the_unadjusted_close_and_the_split(tmp_path, names):
    path = response(
        tmp_path,
        "data",
        names,
        ("2025-08-27", "11110", 900.0, 1.0, 300.0),
        ("2025-08-28", "11110", 301.5, 0.333333, 301.5),
        ("2025-08-28", "130A0", None, 10.0, None),
        ("2025-08-28", "22220", 500.0, 0.909091, 500.0),
    )
    file = only_file(path)
    assert [close for _, _, close in closes_of(file)] == [900, D("301.5"), 0, 500]
    day = "2025-08-28"
    assert splits_of(file) == {(day, "1111"): "3", (day, "130A"): "0.1", (day, "2222"): "1.1"}


@pytest.mark.parametrize(
    "names",
    [
        "AnnouncementDate Code ReferenceNumber CAReferenceNumber StatusCode ForecastResultCode "
        "InterimFinalCode GrossDividendRate ExDate",
        "PubDate Code RefNo CARefNo StatCode FRCode IFCode DivRate ExDate",
    ],
)
def test_jquants_dividends_keep_their_corrections_and_deletions(tmp_path, names):
    path = response(
        tmp_path,
        "dividend",
        names,
        ("2025-03-03", "11110", "1", "1", "1", "2", "2", "-", "2025-03-28"),
        ("2025-03-04", "11110", "2", "1", "2", "1", "2", 12.5, "2025-03-28"),
        ("2025-03-05", "11110", "3", "1", "3", "", "2", "", ""),
        ("2025-03-06", "11110", "4", "4", "1", "2", "1", 5, ""),
    )
    file, ex_date = only_file(path), date(2025, 3, 28)
    assert events_of(file) == [
        DividendAnnounced("1111", ex_date, date(2025, 3, 3), "estimate", None, "final", None, "1"),
        DividendAnnounced("1111", ex_date, date(2025, 3, 4), "actual", D("12.5"), "final", None, "2", "1"),
        DividendAnnounced("1111", ex_date, date(2025, 3, 5), "deleted", None, "final", None, "3", "1"),
    ]
    assert file.whole_market and "no ex-date" in file.notes[0]


@pytest.mark.parametrize(
    "names",
    [
        "DisclosedDate LocalCode TypeOfDocument CurrentFiscalYearEndDate Profit OperatingProfit Equity "
        "TotalAssets EquityToAssetRatio BookValuePerShare NumberOfTreasuryStockAtTheEndOfFiscalYear "
        "NumberOfIssuedAndOutstandingSharesAtTheEndOfFiscalYearIncludingTreasuryStock",
        "DiscDate Code DocType CurFYEn NP OP Eq TA EqAR BPS TrShFY ShOutFY",
    ],
)
def test_jquants_statements_give_full_years_with_equity_capital(tmp_path, names):
    year, quarter = "FYFinancialStatements_Consolidated_JP", "1QFinancialStatements_Consolidated_JP"
    # 40% of 10,000 in assets, with no book value per share; then 50.25 on each of 90 shares.
    first = ("2024-05-10", "11110", year, "2024-03-31", "300", "450", "4400", "10000", "0.4", "", "", "")
    second = (
        "2025-05-09",
        "11110",
        year,
        "2025-03-31",
        "-20",
        "",
        "5000",
        "10000",
        "0.452",
        "50.25",
        "10",
        "100",
    )
    response(tmp_path, "statements", names, second, (*second[:2], quarter, *second[3:]), name="a.json")
    response(tmp_path, "statements", names, first, name="b.json")
    later, earlier = read([tmp_path]).files
    assert events_of(later) == [
        FinancialsReported("1111", date(2025, 3, 31), date(2025, 5, 9), D(-20), D(4000), D(4523))
    ]
    assert (events_of(earlier)[0].equity_start, events_of(earlier)[0].operating_profit) == (None, 450)
    assert "no equity_start" in earlier.notes[-1]


@pytest.mark.parametrize(
    ("json_key", "names"), [("indices", "Date Code Open Close"), ("data", "Date Code O C")]
)
def test_jquants_index_bars_are_official_values(tmp_path, json_key, names):
    rows = [("2025-08-01", code, 1.0, 1500.25) for code in ("8200", "0075")]
    file = only_file(response(tmp_path, json_key, names, *rows))
    assert [(value.index, value.level) for value in file.official] == [("topix-growth", D("1500.25"))]
    assert "0075" in file.notes[0]


def test_bars_without_a_code_or_a_volume_are_topix(tmp_path):
    assert only_file(write(tmp_path, "Date,O,H,L,C\n2025-08-01,1,1,1,2900.5\n")).official[0].index == "topix"


def test_a_code_that_is_both_an_index_and_a_share_is_asked_about(tmp_path):
    path = write(tmp_path, "Date,Code,Open,High,Low,Close\n2025-08-01,8200,1,1,1,2200\n")
    assert "two ways" in only_problem(path).cause
    assert only_file(path, index="topix-growth").kind == "official"


def test_jquants_listed_issues_are_described(tmp_path):
    rows = [("2025-08-01", "11110", "見本", "0111"), ("2025-08-01", "13050", "見本ETF", "0109")]
    file = only_file(response(tmp_path, "data", "Date Code CoName Mkt", *rows))
    assert events_of(file) == [IssueDescribed("1111", "見本", date(2025, 8, 1), "prime")]


def test_kabu_prices_leave_out_indices_and_show_splits(tmp_path):
    text = """SC,名称,日付,株価,前日比,前日終値
0001,指数,20250828,40000.12,1,39999.12
1111,甲,20250828,340,6.67,1000
2222,乙,20250828,-,0,750
3333,丙,20250828,505,5,500
"""
    file = only_file(write(tmp_path, text.encode("cp932")))
    assert [(code, close) for _, code, close in closes_of(file)] == [
        ("1111", 340),
        ("2222", 0),
        ("3333", 505),
    ]
    assert splits_of(file) == {("2025-08-28", "1111"): "3"}
    assert file.prices.previous_closes == {(date(2025, 8, 28).toordinal(), "2222"): 7_500_000}


@pytest.mark.parametrize(("first", "second"), [("75%", "25%"), ("0.75", "0.25"), ("75", "25")])
def test_weights_are_fractions_however_they_are_written(tmp_path, first, second):
    text = (
        f"date,code,weight,size\n20250731,1111,{first},TOPIX Core30\n20250731,2222,{second},TOPIX Small 2\n"
    )
    weights = only_file(write(tmp_path, text)).weights
    assert [(each.weight, each.size) for each in weights] == [(D("0.75"), "core30"), (D("0.25"), "small")]


def test_a_weight_file_that_is_cut_short_is_refused(tmp_path):
    assert "add up to 75%" in only_problem(write(tmp_path, "date,code,weight\n20250731,1111,75%\n")).cause


def test_a_constituent_list_needs_a_date(tmp_path):
    path = write(tmp_path, "コード,市場区分,銘柄名,累積採用回数\n1111,プライム,見本,3\n")
    assert "--date" in only_problem(path).fix
    day = date(2025, 8, 29)
    assert events_of(only_file(path, date=day)) == [MemberChanged(day, "jpx-nikkei-400", "1111", "add")]


YAHOO = """Date,Open,High,Low,Close,Adj Close,Volume
2025-08-01,1,1,1,885.299988,871.123456,100
2025-08-04,null,null,null,null,null,null
"""
YAHOO_CLOSES = [("2025-08-01", "1111", D("885.3")), ("2025-08-04", "1111", 0)]


@pytest.mark.parametrize("name", ["1111.T.csv", "1111.csv", "sample_1111_2025.csv"])
def test_a_history_takes_its_code_from_the_file_name(tmp_path, name):
    file = only_file(write(tmp_path, YAHOO, name))
    assert closes_of(file) == YAHOO_CLOSES
    assert any("adjusted for later splits" in note for note in file.notes)


def test_a_year_in_the_file_name_is_not_taken_for_a_code(tmp_path):
    path = write(tmp_path, YAHOO, "history_2025.csv")
    assert "--code" in only_problem(path).fix
    assert closes_of(only_file(path, code="1111.T")) == YAHOO_CLOSES


def test_a_code_that_contradicts_the_ticker_is_refused(tmp_path):
    assert "--code says 2222" in only_problem(write(tmp_path, YAHOO, "1111.T.csv"), code="2222").cause


def test_yfinance_tables_are_read_for_each_ticker(tmp_path):
    frame = pd.DataFrame(
        [[1.5, 2.5, 885.2999877929688, 4000.0]],
        index=pd.DatetimeIndex(["2025-08-01"], tz="Asia/Tokyo", name="Date"),
        columns=pd.MultiIndex.from_product(
            [["Adj Close", "Close"], ["1111.T", "2222.T"]], names=["Price", "Ticker"]
        ),
    )
    for source in (frame, frame.swaplevel(axis=1), write(tmp_path, frame.to_csv())):
        reading = read([source])
        assert reading.problems == []
        assert [closes_of(file) for file in reading.files] == [
            YAHOO_CLOSES[:1],
            [("2025-08-01", "2222", 4000)],
        ]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Close,Volume\n2025-08-01,871.1234,5\n",
        "Date,Close,Volume,Dividends,Stock Splits\n2025-08-01,900,5,0,0\n",
        "Date,Close,Adj Close,Stock Splits\n2025-08-01,450,440,0\n2025-08-04,455,445,2\n",
        "Date,Open,Close*,Adj Close**\n2025-08-04,2:1 Stock Split,,\n2025-08-01,451,450,440\n",
        "Date,Ticker,Open,Close,Volume\n2025-08-01,1111.T,870,871.12,5\n",
        "<TICKER>,<DATE>,<OPEN>,<CLOSE>,<VOL>\n1111.JP,20250801,870,871.123,5\n",
    ],
)
def test_an_adjusted_history_is_refused(tmp_path, text):
    assert "already adjusted" in only_problem(write(tmp_path, text, "1111.T.csv")).cause


WEIGHTS_WITH_FOOTER = [
    "日付,銘柄名,コード,TOPIXに占める個別銘柄のウエイト",
    "20250731,甲,1111,75%",
    "20250731,乙,2222,25%",
    "（注1）見本です。,,,",
    ",,,",
    "お問い合わせ先,,,",
]


@pytest.mark.parametrize("line", ["{row},{n}", "{n},{row}", "{row},memo {n},x,y,z"])
def test_an_extra_column_may_run_through_the_footer(tmp_path, line):
    text = "".join(line.format(row=row, n=n) + "\n" for n, row in enumerate(WEIGHTS_WITH_FOOTER))
    file = only_file(write(tmp_path, text))
    assert [(each.code, each.weight) for each in file.weights] == [("1111", D("0.75")), ("2222", D("0.25"))]
    assert "footer from row 4" in file.notes[0]


@pytest.mark.parametrize("rows", [",,,9\n2025-08-04,1111,5,9\n", "8月4日,見本,,9\n", ",1111,,9\n"])
def test_a_broken_row_with_an_extra_column_is_no_footer(tmp_path, rows):
    path = write(tmp_path, "date,code,close,memo\n2025-08-01,1111,5,9\n" + rows)
    assert {problem.row for problem in read([path]).problems} == {3}


def two_tickers():
    return pd.DataFrame(
        [[885.2999877929688, 4000.0, 100, 200]],
        index=pd.DatetimeIndex(["2025-08-01"], name="Date"),
        columns=pd.MultiIndex.from_product(
            [["Close", "Volume"], ["1111.T", "2222.T"]], names=["Price", "Ticker"]
        ),
    )


def saved(frame, method, path):
    getattr(frame, method)(path)
    return path


TICKER_FORMS = {
    "workbook": lambda frame, path: saved(frame, "to_excel", path.with_suffix(".xlsx")),
    "parquet": lambda frame, path: saved(frame, "to_parquet", path),
    "json": lambda frame, path: write(path, frame.to_json(date_format="iso")),
    "unlabelled": lambda frame, path: saved(frame.rename_axis(columns=[None, None]), "to_csv", path),
    "reset": lambda frame, path: frame.reset_index(),
    "reset and saved": lambda frame, path: saved(frame.reset_index(), "to_csv", path),
    "reset, no index": lambda frame, path: write(path, frame.reset_index().to_csv(index=False)),
    "flattened": lambda frame, path: frame.set_axis(list(map("_".join, frame.columns)), axis=1),
}


@pytest.mark.parametrize("form", TICKER_FORMS)
@pytest.mark.parametrize("by_ticker", [False, True])
def test_no_ticker_is_lost_however_the_frame_is_saved(tmp_path, form, by_ticker):
    frame = two_tickers().swaplevel(axis=1).sort_index(axis=1) if by_ticker else two_tickers()
    reading = read([TICKER_FORMS[form](frame, tmp_path / "saved")])
    assert reading.problems == []
    assert [closes_of(file) for file in reading.files] == [YAHOO_CLOSES[:1], [("2025-08-01", "2222", 4000)]]


@pytest.mark.parametrize(
    "text",
    [
        ",Close,Volume\n2025-08-01,885.3,5\n",
        "Price,Close,Volume\n2025-08-01,885.3,5\n",
        "Date,Close Close price adjusted for splits.,Volume\n2025-08-01,885.3,5\n",
        "1111.T,,\nDate,Close,Volume\n2025-08-01,885.3,5\n",
        "Date,Ticker,Open,Close,Volume\n2025-08-01,1111.T,1,885.2999877929688,5\n",
        '{"Close": {"2025-08-01T00:00:00.000": 885.3}, "Volume": {"2025-08-01T00:00:00.000": 5}}',
        '{"1754006400000": {"Close": 885.3, "Volume": 5}}',
        '{"columns": ["Close", "Volume"], "index": [1754006400000], "data": [[885.3, 5]]}',
    ],
)
def test_a_history_is_read_in_its_other_shapes(tmp_path, text):
    assert closes_of(only_file(write(tmp_path, text, "1111.T.txt"))) == YAHOO_CLOSES[:1]


def test_a_close_repeated_without_volume_is_no_trade(tmp_path):
    text = "Date,Close,Volume\n2018-09-18,905,0\n2018-09-17,900,0\n2018-09-14,900,300\n2018-09-13,900,200\n"
    file = only_file(write(tmp_path, text, "1111.T.csv"))
    assert [close for _, _, close in closes_of(file)] == [905, 0, 900, 900]


def test_closes_between_the_ticks_are_pointed_out(tmp_path):
    text = "Date,Close,Volume\n2021-09-27,999.9,5\n2021-09-28,1200.4,5\n2021-09-29,1200.5,5\n"
    assert "split after 2021-09-28" in only_file(write(tmp_path, text, "1111.T.csv")).notes[-1]


def bars(folder, days):
    text = "Date,Open,Close,Volume\n" + "".join(f"2025-{day},1,900,5\n" for day in days.split())
    return write(folder, text, "1111.T.csv")


@pytest.mark.parametrize(
    ("days", "period"),
    [("06-02 06-09 06-16 06-23 06-30 07-02", "week"), ("04-01 05-01 06-01 07-01 08-01", "month")],
)
def test_weekly_and_monthly_bars_are_not_taken_for_days(tmp_path, days, period):
    assert f"each {period}" in only_problem(bars(tmp_path, days)).cause


@pytest.mark.parametrize("days", ["06-02 06-03 06-09 06-10 06-16", "03-31 04-30 05-30 06-30 07-31"])
def test_a_history_with_gaps_is_read(tmp_path, days):
    assert only_file(bars(tmp_path, days)).rows == 5


def test_a_list_of_pages_is_one_table(tmp_path):
    pages = [
        {"data": [{"Date": day, "Code": "11110", "C": 900, "AdjFactor": 1}], "pagination_key": "next"}
        for day in ("2025-08-01", "2025-08-04")
    ]
    file = only_file(write(tmp_path, json.dumps(pages), "pages.json"))
    assert closes_of(file) == [("2025-08-01", "1111", 900), ("2025-08-04", "1111", 900)]


@pytest.mark.parametrize(("large", "small"), [("0.25%", "0.00%"), ("0.25", "0"), ("0.0025", "0")])
def test_weights_that_a_spreadsheet_rounded_are_refused(tmp_path, large, small):
    rows = (f"20250731,{1000 + n},{large if n < 400 else small}\n" for n in range(900))
    assert "rounded to 0.01%" in only_problem(write(tmp_path, "date,code,weight\n" + "".join(rows))).cause


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("list.csv", "JPX日経400に占める個別銘柄のウェイト"),
        ("jpx_nikkei_index_400_weight_jp.csv", "ウエイト"),
        ("jpx_nikkei_index_400_weight_jp.csv", "ウエート"),
    ],
)
def test_the_weights_of_the_400_are_its_constituents_and_not_topix(tmp_path, name, title):
    path = write(
        tmp_path, f"日付,銘柄名,コード,{title}\n2025/09/30,見本,1111,100%\n本資料は見本です。\n", name
    )
    day = date(2025, 8, 29)
    assert events_of(only_file(path, date=day)) == [MemberChanged(day, "jpx-nikkei-400", "1111", "add")]


def test_the_last_word_of_a_list_is_no_constituent(tmp_path):
    path = write(tmp_path, "Code,Issue\n1111,Sample\nTotal,1\n", "400_e.csv")
    assert [event.code for event in events_of(only_file(path, date=date(2025, 8, 29)))] == ["1111"]


def test_total_return_indices_are_variants(tmp_path):
    rows = [("2025-08-01", code, None, 5000.5) for code in ("6000", "6095", "602C", "B100", "B507", "6096")]
    file = only_file(response(tmp_path, "data", "Date Code O C", *rows))
    assert [(value.index, value.variant) for value in file.official] == [
        ("topix", "total"),
        ("topix", "net"),
        ("topix-500", "total"),
        ("topix-value", "total"),
        ("jpx-nikkei-400", "total"),
        ("jpx-nikkei-400", "net"),
    ]


@pytest.mark.parametrize(
    ("name", "title"),
    [("jpx_nikkei_mid_small_daily_jp.csv", "終値(配当込JPX日経中小型)"), ("nikkei_225_114000.csv", "始値")],
)
def test_nikkeis_other_indices_are_not_taken_for_the_400(tmp_path, name, title):
    reading = read([write(tmp_path, f"データ日付,終値,{title}\n2025/08/01,20000.5,1\n", name)])
    assert (reading.files, len(reading.problems)) == ([], 1)


def test_nikkeis_monthly_history_is_refused(tmp_path):
    text = "データ日付,終値\n" + "".join(f"2025/{month}/1,25000.5\n" for month in range(1, 7))
    assert "each month" in only_problem(write(tmp_path, text, "jpx_nikkei_index_400_monthly_jp.csv")).cause


@pytest.mark.parametrize(
    "text",
    ["SC,日付,始値,終値,前場終値\n1111,20250801,1,900,2\n", "Date,Code,O,C\n2025-08-01,11110,1,900\n"],
)
def test_a_vendors_plain_bars_are_prices(tmp_path, text):
    assert closes_of(only_file(write(tmp_path, text))) == [("2025-08-01", "1111", 900)]


@pytest.mark.parametrize(
    ("factor", "ratio"), [("0.333", "3"), ("0.9091", "1.1"), ("0.125", "8"), ("0.8", "1.25")]
)
def test_a_factor_with_fewer_decimals_gives_the_same_split(tmp_path, factor, ratio):
    path = write(tmp_path, f"Date,Code,C,AdjFactor\n2025-08-01,11110,900,{factor}\n")
    assert splits_of(only_file(path)) == {("2025-08-01", "1111"): ratio}


def test_a_last_constituent_without_its_code_is_no_footer(tmp_path):
    path = write(tmp_path, "コード,市場区分,銘柄名,累積採用回数\n1111,プライム,甲,3\n,プライム,乙,3\n")
    assert only_problem(path, date=date(2025, 8, 29)).cause == "code is blank"
