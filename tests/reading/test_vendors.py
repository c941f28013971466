"""What KABU+ and J-Quants give besides closes, in synthetic rows."""

import json
from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest

from commands.importing import read
from ledger.events import CalendarCorrected, FinancialsReported, MetricsReported
from tests.reading.helpers import closes_of, events_of, only_file, only_problem, splits_of, write


def test_kabu_prices_carry_the_exchanges_limits(tmp_path):
    text = "SC,日付,株価,値幅下限,値幅上限\n0001,20250929,9,-,-\n1111,20250929,900,750.5,1050\n2222,20250929,5,?,35\n"
    prices = only_file(write(tmp_path, text)).prices
    assert (prices.lower_limits.tolist(), prices.upper_limits.tolist()) == ([7_505_000, 0], [10_500_000, 0])


@pytest.mark.parametrize("in_bulk", [False, True])
def test_a_rights_issue_is_not_offered_as_a_split(in_bulk):
    rows = [
        {"Date": "2025-09-29", "Code": code, "C": 900.0, "AdjFactor": factor, "ExRT": mark}
        for code, factor, mark in (("11110", 0.5, "1"), ("22220", 0.8, "3"), ("33330", 1.0, None))
    ]
    file = only_file(pd.DataFrame(rows) if in_bulk else rows)
    assert splits_of(file) == {("2025-09-29", "1111"): "2"}
    assert file.prices.rights_ratios == {(date(2025, 9, 29).toordinal(), "2222"): "1.25"}


STOCK_DATA = "SC,名称,発行済株式数,PBR（実績）\n0001,指数,-,-\n1111,甲,1000,0.83\n2222,乙,1000,-\n"


def test_kabu_stock_data_are_dated_by_an_option_or_their_name(tmp_path):
    day, path = date(2025, 8, 29), write(tmp_path, STOCK_DATA)
    named = write(tmp_path, STOCK_DATA, "japan-all-stock-data_20250829.csv")
    for file in (only_file(path, date=day), only_file(named)):
        assert events_of(file) == [MetricsReported(day, "1111", D("0.83"))]
        assert "shares and dividends are not recorded" in file.notes[-1]
    assert "--date" in only_problem(path).fix
    assert "name says 2025-08-29" in only_problem(named, date=date(2025, 8, 28)).cause


def test_kabu_results_are_in_millions_and_open_with_the_year_before(tmp_path):
    header = "SC,決算期,決算発表日（本決算）,営業利益（百万円）,当期利益（百万円）,自己資本（百万円）\n"
    write(tmp_path, header + "1111,202402,20240410,-,5,100\n2222,-,-,-,-,-\n", "a.csv")
    write(tmp_path, header + "1111,202502,20250410,8,-12,88\n", "b.csv")
    first, second = read([tmp_path]).files
    assert [event.fiscal_year_end for event in events_of(first)] == [date(2024, 2, 29)]
    figures = D(-12_000_000), D(100_000_000), D(88_000_000)
    assert events_of(second) == [
        FinancialsReported("1111", date(2025, 2, 28), date(2025, 4, 10), *figures, True, D(8_000_000))
    ]


def test_the_calendar_is_open_on_half_days_and_shut_when_only_derivatives_trade():
    rows = [{"Date": f"2025-09-0{n + 1}", "HolDiv": str(n)} for n in range(4)]
    assert events_of(only_file(rows)) == [
        CalendarCorrected(date(2025, 9, n + 1), is_open)
        for n, is_open in enumerate([False, True, True, False])
    ]


def test_statements_without_a_type_leave_out_quarters_and_forecasts(tmp_path):
    text = """Code,DiscDate,CurFYEn,NxtFYEn,NP,Eq,ShEq,TA,EqAR
11110,2025-02-05,2025-03-31,,300,,,,
11110,2025-04-20,2025-03-31,,,,,,
11110,2025-05-12,2025-03-31,2026-03-31,500,4400,4123,10000,0.412
11110,2025-06-02,2025-03-31,,310,,,,
"""
    assert events_of(only_file(write(tmp_path, text))) == [
        FinancialsReported("1111", date(2025, 3, 31), date(2025, 5, 12), D(500), None, D(4123))
    ]


@pytest.mark.parametrize("times", [("9:00:00", "15:30:00"), ("15:30", "9:00")])
@pytest.mark.parametrize("names", [("a.csv", "a.csv"), ("a.csv", "b.csv")])
def test_the_later_of_two_disclosures_on_one_day_counts(tmp_path, times, names):
    texts = dict.fromkeys(names, "Code,DiscDate,DiscTime,CurFYEn,NP\n")
    for name, time in zip(names, times, strict=True):
        texts[name] += f"11110,2025-05-12,{time},2025-03-31,{time.partition(':')[0]}\n"
    files = read([write(tmp_path, text, name) for name, text in texts.items()]).files
    assert [event.net_income for file in files for event in events_of(file)] == [15]


def page(day, **envelope):
    return {"data": [{"Date": day, "Code": "11110", "C": 900, "AdjFactor": 1}] if day else [], **envelope}


def as_lines(pages):
    return "\n".join(map(json.dumps, pages))


@pytest.mark.parametrize("form", [as_lines, json.dumps])
@pytest.mark.parametrize("last", [{}, {"cursor": "c"}, {"cursor": None, "count": 1}, {"pagination_key": "k"}])
def test_every_page_is_read_and_a_missing_one_is_noticed(tmp_path, form, last):
    pages = [page(None), page("2025-08-01", pagination_key="k"), page("2025-08-04", **last)]
    file = only_file(write(tmp_path, form(pages), "pages.json"))
    assert [day for day, _, _ in closes_of(file)] == ["2025-08-01", "2025-08-04"]
    assert any("cut short" in note for note in file.notes) == ("pagination_key" in last)


@pytest.mark.parametrize(
    "text", ['{"data": []}', '{"daily_quotes": [], "cursor": "c"}', as_lines([page(None)] * 2)]
)
def test_an_empty_response_is_nothing_to_record(tmp_path, text):
    file = only_file(write(tmp_path, text, "holiday.json"))
    assert (file.kind, file.rows) == ("empty", 0)


FAILURE = {"message": "Rate limit exceeded"}


@pytest.mark.parametrize(
    "text",
    [json.dumps(FAILURE), as_lines([page("2025-08-01"), FAILURE]), json.dumps([page("2025-08-01"), FAILURE])],
)
def test_a_saved_failure_is_a_problem_even_in_a_folder(tmp_path, text):
    write(tmp_path, text, "prices.json")
    assert "error message, not data: 'Rate limit exceeded'" in only_problem(tmp_path).cause


def test_a_download_that_ends_inside_a_row_is_refused_though_the_close_is_there(tmp_path):
    rows = "".join(f"2025-08-01,{1000 + n}0,900,5,1\n" for n in range(30))
    path = write(tmp_path, f"Date,Code,C,Vo,AdjFactor\n{rows}2025-08-01,20000,9")
    assert "ends in the middle" in only_problem(path).cause


@pytest.mark.parametrize(
    "header",
    [
        "Date,Code,ShrtVol,LongVol,IssType",
        "Date,Code,CoName,FY,SectorNm,FQ,Section",
        "Date,Code,MO,MH,ML,MC,MVo,MVa",
        "DiscDate,DiscTime,Code,DiscNo,DocType,FS",
        "SC,日付,信用売残高,信用買残高",
        "コード,銘柄名,業種",
        "name,address,price,amount",
    ],
)
def test_an_unknown_file_is_not_sent_to_some_other_kind(tmp_path, header):
    problem = only_problem(write(tmp_path, header + "\n"))
    assert "not those of any kind" in problem.cause
    assert "template" in problem.fix


def test_trades_within_the_day_are_no_closes(tmp_path):
    text = "Date,Code,Time,Price,TransactionId\n2025-08-01,11110,09:00:00,900,1\n"
    assert "within the day" in only_problem(write(tmp_path, text)).cause


def test_a_long_file_that_may_end_inside_its_last_figure_gets_a_note(tmp_path):
    text = "date,code,close\n" + "".join(f"2025-08-01,{1000 + n},900\n" for n in range(30))
    assert only_file(write(tmp_path, text)).notes == []
    assert "row 31, the last, has no line end" in only_file(write(tmp_path, text[:-2])).notes[0]
