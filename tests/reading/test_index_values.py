"""Index histories and weights, in the forms that people have them. Every row is synthetic."""

from datetime import date
from decimal import Decimal as D

import pytest

from commands.importing import ReadOptions, read
from commands.importing.layouts.index_names import series_named
from tests.reading.helpers import closes_of, only_file, only_problem, write


def levels_of(file):
    return [(value.date.isoformat(), value.index, value.variant, str(value.level)) for value in file.official]


@pytest.mark.parametrize(
    ("name", "index", "variant"),
    [
        ("TOPIX（東証株価指数）", "topix", "price"),
        ("Tokyo Stock Price Index", "topix", "price"),
        ("^TPX", "topix", "price"),
        ("配当込みTOPIX", "topix", "total"),
        ("TOPIX Net Total Return Index", "topix", "net"),
        ("ＴＯＰＩＸ Ｃｏｒｅ３０ グロース", "topix-core30-growth", "price"),
        ("TOPIX 500 Value (Total Return)", "topix-500-value", "total"),
        ("JPX日経インデックス400", "jpx-nikkei-400", "price"),
        ("税引後配当込JPX日経400", "jpx-nikkei-400", "net"),
        ("JPX-Nikkei Index 400", "jpx-nikkei-400", "price"),
        ("東証マザーズCore指数", "mothers-core", "price"),
    ],
)
def test_an_index_is_known_by_its_published_names(name, index, variant):
    assert series_named(name) == (index, variant)


@pytest.mark.parametrize(
    "name",
    [
        "TOPIX 10",
        "TOPIX銀行業高配当指数",
        "TOPIX Ex-Financials",
        "旧東証株価指数",
        "JPX日経400 インバース・インデックス",
    ],
)
def test_a_related_index_is_not_taken_for_ours(name):
    assert series_named(name) is None


@pytest.mark.parametrize(
    "text",
    [
        "Date,Close\n2025-09-25,3185.35\n",
        "日付,指数値\n2025/9/25,3185.35\n",
        "date,TOPIX\n2025-09-25,3185.35\n",
        "Date,TOPIX終値\n2025-09-25,3185.35\n",
        "Date,Index\n2025-09-25,3185.35\n",
        "2025-09-25,3185.35\n",
        "Price,Close,Volume\nTicker,^TPX,^TPX\nDate,,\n2025-09-25,3185.35009765625,0\n",
        "observation_date,value\n2025-09-23,.\n2025-09-25,3185.35\n",
        '"Date","Price","Open","Vol.","Change %"\n"09/25/2025","3,185.35","3,170.00","1.10B","0.47%"\n',
        '"日付け","終値","始値","出来高","変化率 %"\n"2025年09月25日","3,185.35","3,170.00","","0.47%"\n',
        "Date,Open,Close,Adj Close,Volume\n2025-09-25,1,3185.350098,3185.350098,0\n2025-09-26,null,null,null,null\n",
        "date,ticker,close\n2025-09-25,^TPX,3185.35\n2025-09-25,^N225,45000\n",
        "日付,コード,指数名,終値\n20250925,0000,TOPIX,3185.35\n20250925,0075,東証REIT指数,x\n",
    ],
)
def test_a_history_is_read_as_topix_where_official_values_are_expected(tmp_path, text):
    file = only_file(write(tmp_path, text), expected="official")
    assert levels_of(file) == [("2025-09-25", "topix", "price", "3185.35")]
    assert "--code" not in " ".join(file.notes)


@pytest.mark.parametrize(
    ("name", "options", "series"),
    [
        ("TOPIX Core30 Historical Data (1).csv", {}, ("topix-core30", "price")),
        ("配当込みTOPIX_2025.csv", {}, ("topix", "total")),
        ("history.csv", {"index": "mine"}, ("mine", "price")),
    ],
)
def test_the_index_of_a_history_is_in_its_name_or_an_option(tmp_path, name, options, series):
    path = write(tmp_path, "Date,Price,Vol.\n2025-09-25,1500.5,1B\n", name)
    assert levels_of(only_file(path, **options)) == [("2025-09-25", *series, "1500.5")]


def test_another_index_or_a_share_is_not_taken_for_topix(tmp_path):
    text = "Date,Close\n2025-09-25,1500\n"
    assert (
        "not calculated" in only_problem(write(tmp_path, text, "Nikkei 225.csv"), expected="official").cause
    )
    assert only_file(write(tmp_path, text, "1111.T.csv"), expected="official").kind == "prices"
    assert "lacks code" in only_problem(write(tmp_path, text, "prices.csv")).cause
    assert "one index" in only_problem(write(tmp_path, text + "2025-09-25,700\n")).cause
    assert "add a column code" in only_problem(write(tmp_path, "date,name,close\n2025-09-25,見本,9\n")).fix


def test_our_own_levels_keep_an_id_and_translate_a_name(tmp_path):
    text = "date,index,level\n2025-09-25,topix-tr,1\n2025-09-25,TOPIX Small バリュー,2\n"
    assert [value.index for value in only_file(write(tmp_path, text)).official] == [
        "topix-tr",
        "topix-small-value",
    ]


def test_a_column_may_be_headed_by_an_index_of_ones_own(tmp_path):
    file = only_file(write(tmp_path, "date,topix,mine\n2025-09-25,3000,1000\n"), expected="official")
    assert [value.index for value in file.official] == ["topix", "mine"]
    file = only_file(write(tmp_path, "Date,My Index\n2025-09-25,1000\n"), expected="official", index="mine")
    assert levels_of(file) == [("2025-09-25", "mine", "price", "1000")]


def test_a_table_may_have_a_column_for_each_index(tmp_path):
    file = only_file(write(tmp_path, "日付,TOPIX,日経平均,配当込みTOPIX\n2025-09-25,3000.5,45000,5000.25\n"))
    assert [each[1:] for each in levels_of(file)] == [
        ("topix", "price", "3000.5"),
        ("topix", "total", "5000.25"),
    ]
    assert "日経平均" in file.notes[0]


@pytest.mark.parametrize(
    ("name", "title", "index"),
    [
        ("a.csv", "TOPIXに占める個別銘柄のウエイト", "topix"),
        ("a.csv", "JPX日経400に占める個別銘柄のウェイト", "jpx-nikkei-400"),
        ("a.csv", "Component Weight (JPX-Nikkei 400)", "jpx-nikkei-400"),
        ("jpx_nikkei_index_400_weight_jp.csv", "ウエート", "jpx-nikkei-400"),
        ("a.csv", "Weight (%)", None),
    ],
)
def test_weights_say_which_index_they_are_of(tmp_path, name, title, index):
    path = write(tmp_path, f"日付,コード,銘柄名,{title}\n20250930,1111,甲,60\n20250930,2222,乙,40\n", name)
    weights = only_file(path, expected="weights", index="mine", date=date(2025, 9, 30)).weights
    assert [(each.index, each.weight) for each in weights] == [(index, D("0.6")), (index, D("0.4"))]


def test_the_weights_of_an_unknown_index_do_not_pass_for_topix(tmp_path):
    path = write(tmp_path, "日付,コード,JPXプライム150指数に占める個別銘柄のウェイト\n20250930,1111,100%\n")
    assert "--index" in only_problem(path).fix
    assert only_file(path, index="prime-150").weights[0].index is None


BASKETS = [
    """ETF Code,ETF Name,Fund Cash Component,Shares Outstanding,Fund Date,,
9990,Example Fund,5000.0000,1000,20250821,,
,,,,,,
Code,Name,ISIN,Exchange,Currency,Shares Amount,Stock Price
1111,ALPHA,JP3000000001,TSE,JPY,300.0,2500.0
130A,BETA,JP3000000002,TSE,JPY,500.0,500.0
,TOPIX 2509,,OSE,JPY,-2,3080.5
""",
    """ETF Code,ETF Name,Cash & Others,Shares Outstanding,Fund Date,AUM
9990,Example Fund,5000,1000,08/21/2025,1005000

Code,Name,Isin,Exchange,Currency,Shares,Stock Price,Market Value,FX Rate
1111,ALPHA,JP3000000001,XTKS,JPY,300,2500,750000,1
TPU5,TOPIX FUTURE,,XOSE,JPY,2,3080.5,0,1
130A,BETA,JP3000000002,XTKS,JPY,500,500,250000,1
JPY,Cash,,,JPY,5000,1,5000,1
"This file is for information, and no offer."
""",
]


@pytest.mark.parametrize("text", [*BASKETS, BASKETS[0].replace("TSE", "Tokyo SE", 1)])
def test_a_basket_gives_the_weights_of_its_shares(tmp_path, text):
    file = only_file(write(tmp_path, text, "9990.csv"), index="topix")
    assert [(each.code, each.shares, each.price, each.weight) for each in file.weights] == [
        ("1111", 300, 2500, D("0.75")),
        ("130A", 500, 500, D("0.25")),
    ]
    assert {each.date for each in file.weights} == {date(2025, 8, 21)}
    assert "TOPIX" in file.notes[1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("130A,", ",", "code is blank"),
        ("130A", "1111", "in row 5 already"),
        ("500.0,500.0", "500.0,", "no price"),
        ("20250821", "", "no Fund Date"),
        (",TSE,", ",OSE,", "no shares"),
        (BASKETS[0].partition("JP3000000002")[2], "", "ends in the middle"),
    ],
)
def test_a_damaged_basket_is_refused(tmp_path, old, new, cause):
    assert cause in read([write(tmp_path, BASKETS[0].replace(old, new))]).problems[-1].cause


def test_one_reading_holds_whatever_reconcile_is_given(tmp_path):
    write(tmp_path, BASKETS[0], "a.csv")
    write(tmp_path, "Date,Close,Volume\n2025-08-21,3000,\n", "b.csv")
    write(tmp_path, "date,code,close\n2025-08-21,1111,2500\n", "c.csv")
    basket, levels, prices = read([tmp_path], ReadOptions(expected="official", index="mine")).files
    assert (basket.kind, levels.official[0].index) == ("weights", "mine")
    assert closes_of(prices) == [("2025-08-21", "1111", 2500)]


def test_a_basket_knows_tokyo_and_the_yen_as_a_price_file_does(tmp_path):
    text = BASKETS[0].replace("JP3000000002,TSE,JPY", ",Tokyo Stock Exchange,円")
    assert [each.code for each in only_file(write(tmp_path, text)).weights] == ["1111", "130A"]


def test_a_400_in_the_name_of_another_index_or_its_folder_is_not_the_jpx_nikkei_400(tmp_path):
    members = write(tmp_path, "code,name\n1001,Aoba\n", "topix_mid400.csv")
    assert "--index" in only_problem(members, date=date(2025, 8, 29)).fix
    assert only_file(members, date=date(2025, 8, 29), index="mid").facts[0].event.index == "mid"
    history = "データ日付,終値\n2025/08/29,42000.5\n"
    write(tmp_path, history, "levels/jpx400/nikkei_stock_average_daily_jp.csv")
    write(tmp_path, history, "levels/jpx400/daily.csv")
    assert [file.name for file in read([tmp_path / "levels"]).files] == ["jpx400/daily.csv"]
