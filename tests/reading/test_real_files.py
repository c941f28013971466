import csv
from collections import Counter
from datetime import date
from decimal import Decimal as D

import pytest

from commands.importing import ReadOptions, read
from tests.reading.helpers import closes_of, events_of, only_file, splits_of
from tests.support.shared import real


@pytest.mark.parametrize(
    ("name", "day", "count", "weight"),
    [
        ("topix-2025-08/topixweight_j_20250731.csv", date(2025, 7, 31), 1682, "0.000297"),
        ("formats/topixweight_j_20251230.csv", date(2025, 12, 30), 1664, "0.000305"),
        ("formats/topixweight_e_20241031.csv", date(2024, 10, 31), 2128, "0.000338"),
        ("formats/TOPIX_weight_jp.xlsx", date(2020, 3, 31), 2164, "0.000329"),
    ],
)
def test_each_edition_of_the_weight_file_is_read(name, day, count, weight):
    weights = only_file(real(name)).weights
    second = weights[1]
    assert (len(weights), second.date, second.code, second.size) == (count, day, "1332", "mid400")
    assert (second.weight, second.row) == (D(weight), 3)


def test_the_list_of_issues_gives_the_shares_with_their_markets():
    events = events_of(only_file(real("formats/data_j_hirax.xls")))
    assert Counter(event.market for event in events) == {
        "first": 2152,
        "second": 485,
        "mothers": 297,
        "jasdaq": 709,
    }
    assert {"2593", "25935"} <= {event.code for event in events}
    assert events[0].date == date(2019, 9, 30)


def test_the_jpx_nikkei_400_list_has_four_hundred_issues():
    events = events_of(only_file(real("formats/400_j.csv"), date=date(2025, 8, 29)))
    assert (len(events), events[0].code, events[-1].code) == (400, "1332", "9989")


def test_nikkeis_history_has_three_variants():
    values = only_file(real("formats/jpx_nikkei_index_400_daily_jp.csv")).official
    last = {value.variant: value.level for value in values if value.date == date(2024, 11, 29)}
    assert last == {"price": D("24380.26"), "total": D("31592.48"), "net": D("30379.29")}
    assert len(values) == 3 * 738


def test_a_jquants_response_is_read():
    assert closes_of(only_file(real("formats/jquants_v1_daily_quotes.json"))) == [
        ("2022-01-18", "8697", 2465)
    ]


def test_of_the_samples_only_the_field_references_are_skipped():
    reading = read([real("formats")], ReadOptions(date=date(2025, 8, 29)))
    assert reading.problems == []
    skipped = [line.partition(":")[0] for line in reading.skipped if ".md:" not in line]
    assert skipped == ["v2_endpoints.json", "v2_reference_data.json"]


def test_every_documented_jquants_header_is_recognised():
    kinds = {
        "LISTED_INFO": "issues",
        "/equities/master": "issues",
        "PRICES_DAILY": "prices",
        "/equities/bars": "prices",
        "FINS_STATEMENTS": "financials",
        "/fins/summary": "financials",
        "FINS_DIVIDEND": "dividends",
        "/fins/dividend": "dividends",
        "INDICES": "official",
        "/indices": "official",
        "MARKETS_TRADING_CALENDAR": "calendar",
        "/markets/calendar": "calendar",
    }
    checked = 0
    for line in real("formats/jquants_columns.md").read_text(encoding="utf-8").splitlines():
        if kind := next((kind for start, kind in kinds.items() if line.startswith(f"- {start}")), None):
            columns = {name: [] for name in line.partition(": ")[2].split(", ")}
            assert only_file(columns, index="topix").kind == kind, line[:40]
            checked += 1
    assert checked == 16


def test_kabu_index_values_give_every_known_index():
    values = only_file(real("topix-2025-08/official/tosho-index-data_20250731.csv")).official
    topix = values[0]
    assert (
        len({value.index for value in values}) == 19 + 4 + 33 + 17
    )  # and the further sizes, sectors and TOPIX-17
    assert (topix.index, topix.level, topix.constituents) == ("topix", D("2943.07"), 1682)
    assert (topix.market_value, topix.base_market_value) == (558249210241112, 18968264976310)


def test_kabu_prices_show_exactly_the_six_splits_among_topix_constituents():
    folder = real("topix-2025-08")
    members = {each.code for each in only_file(folder / "topixweight_j_20250731.csv").weights}
    reading = read([folder / "prices"])
    found = {
        key: ratio for file in reading.files for key, ratio in splits_of(file).items() if key[1] in members
    }
    with (folder / "splits.csv").open(encoding="utf-8") as file:
        assert found == {(row["date"], row["code"]): row["ratio"] for row in csv.DictReader(file)}
    assert (reading.problems, len(reading.files)) == ([], 20)
    assert closes_of(reading.files[0])[2] == ("2025-07-31", "1332", D("885.3"))


def test_kabu_stock_data_and_results_are_read_whole():
    metrics = events_of(only_file(real("formats/japan-all-stock-data.csv"), date=date(2024, 1, 26)))
    assert (len(metrics), metrics[0].code, metrics[0].pbr) == (3844 - 26, "1301", D("0.83"))
    first = events_of(only_file(real("formats/japan-all-stock-financial-results.csv")))[0]
    assert (first.fiscal_year_end, first.net_income) == (date(2023, 3, 31), 5782 * 10**6)


def test_the_names_of_kabus_indices_give_the_same_series_as_their_codes():
    path = real("topix-2025-08/official/tosho-index-data_20250731.csv")
    with path.open(encoding="cp932") as file:
        rows = [{name: row[name] for name in ("日付", "指数名", "終値")} for row in csv.DictReader(file)]
    by_name, by_code = ([(v.index, v.level) for v in only_file(each).official] for each in (rows, path))
    assert by_name == by_code
