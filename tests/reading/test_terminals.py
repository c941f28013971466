"""Terminals' exports. Every sample is synthetic, in a shape that public descriptions give."""

import random
from decimal import Decimal as D

import pandas as pd
import pytest

from commands.importing import read
from tests.reading.forms import FORMS
from tests.reading.helpers import closes_of, events_of, only_file, only_problem, write

CLOSES = [
    ("2025-09-24", "1001", 1000),
    ("2025-09-24", "130A", 2000),
    ("2025-09-25", "1001", 1020),
    ("2025-09-25", "130A", 0),
    ("2025-09-26", "1001", 1030),
    ("2025-09-26", "130A", 2100),
]
WIDE = "2025-09-24,1000,2000\n2025-09-25,1020,#N/A N/A\n2025-09-26,1030,2100\n"
PAIRS = "2025-09-24,1000,2025-09-24,2000\n2025-09-25,1020,2025-09-26,2100\n2025-09-26,1030,,\n"
SPACED = PAIRS.replace("0,2025", "0,,2025").replace("1030,", "1030,,")
VOLUMES = "2025-09-24,1000,5,2000,5\n2025-09-25,1020,5,2000,0\n2025-09-26,1030,5,2100,5\n"


def long(header, row):
    return f"{header}\n" + "".join(row.format(d=d, c=c, p=p or "NULL") + "\n" for d, c, p in CLOSES)


SHEETS = {
    "tickers over fields": ",1001 JT Equity,130A JT Equity\nDates,PX_LAST,PX_LAST\n" + WIDE,
    "builder": "Start Date,9/24/2025,\nEnd Date,9/26/2025,\n,,\n,1001 JT Equity,130A JP Equity\n"
    ",Last Price,Last Price\nDates,PX_LAST,PX_LAST\n" + WIDE,
    "two fields": ",1001 JT Equity,,130A JT Equity,\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n" + VOLUMES,
    "fields over tickers": ",PX_LAST,PX_LAST\n,1001 JT Equity,130A JT Equity\n" + WIDE,
    "pairs": "Date,1001 JT Equity,Date,130A JT Equity\n" + PAIRS,
    "pairs from a join": "Date_x,1001,Date_y,130A\n" + PAIRS,
    "pairs with serial dates": "Date,1001,,130A\n45924,1000,45924,2000\n45925,1020,45926,2100\n45926,1030,,\n",
    "numbered rows": ",Date,1001,130A\n"
    + "".join(f"{n},{row}" for n, row in enumerate(WIDE.splitlines(True))),
    "a volume for each": "Date,1001,Volume,130A,Volume\n" + VOLUMES,
    "lseg with two dates": long("Instrument,Price Close,Date,Volume,Date", "{c}.T,{p},{d},5,{d}"),
    "one field over all": "Field,PX_LAST\nDate,1001 JT Equity,130A JT Equity\n" + WIDE,
    "pairs from pandas": "Date,1001.T,Date.1,130A.T\n" + PAIRS,
    "pairs with untitled dates": ",1001 JT Equity,,130A JT Equity\n" + PAIRS,
    "tickers over dates": "1001 JT Equity,,130A JT Equity,\n" + PAIRS,
    "blocks": "1001 JT Equity,,,130A JT Equity,\nDate,PX_LAST,,Date,PX_LAST\n" + SPACED,
    "blocks of closes": ",1001.T,,130A.T\nDate,Close,Date,Close\n" + PAIRS,
    "blocks of RICs": "1001.T,,130A.T,\nTimestamp,TRDPRC_1,Timestamp,TRDPRC_1\n" + PAIRS,
    "joined titles": "date,1001 JT Equity PX_LAST,1001 JT Equity PX_VOLUME,130A JT Equity PX_LAST,"
    "130A JT Equity PX_VOLUME\n" + VOLUMES,
    "lseg history": ",1001.T,130A.T\n,TRDPRC_1,TRDPRC_1\nDate,,\n" + WIDE,
    "datastream": "Name,ALPHA,BETA\nCode,1001.T(UP),130A.T(UP)\nCURRENCY,Y,Y\n" + WIDE,
    "bloomberg long": long("date,security,PX_LAST,CRNCY", "{d},{c} JT Equity,{p},JPY"),
    "fields in rows": long(
        "date,ticker,field,value", "{d},{c} JT Equity,PX_LAST,{p}\n{d},{c} JT Equity,PX_LOW,1"
    ),
    "lseg": long("Instrument,Date,Price Close", "{c}.T,{d}T00:00:00Z,{p}") + "1002.T,,\n",
    "lseg fields": long("RIC,TR.PriceClose.date,TR.PriceClose", "{c}.T,{d},{p}"),
    "factset": long("fsymId,date,adjDate,currency,price,requestId", "ABCDEF-R,{d},2021-09-29,JPY,{p},{c}-JP"),
    "capital iq": long("Identifier,Pricing Date,IQ_CLOSEPRICE", "TSE:{c},{d},{p}"),
    "quick": long("銘柄コード,日付,終値", "{c}/T,{d},{p}"),
}


@pytest.mark.parametrize("name", SHEETS)
@pytest.mark.parametrize("form", [None, "xlsx", "utf-16 with tabs"])
def test_a_terminals_sheet_gives_each_close_on_its_own_day(tmp_path, name, form):
    text = SHEETS[name]
    content = FORMS[form]([line.split(",") for line in text.splitlines()]) if form else text
    assert sorted(closes_of(only_file(write(tmp_path, content)))) == CLOSES


@pytest.mark.parametrize("method", [None, "to_parquet", "to_csv", "to_excel"])
def test_a_frame_of_tickers_over_fields_is_read(tmp_path, method):
    source = pd.DataFrame(
        [[1000, 2000], [1020, None], [1030, 2100]],
        pd.to_datetime(["2025-09-24", "2025-09-25", "2025-09-26"]),
        pd.MultiIndex.from_product([["1001 JT Equity", "130A JT Equity"], ["PX_LAST"]]),
    )
    if method:
        getattr(source, method)(tmp_path / "saved.xlsx")
        source = tmp_path / "saved.xlsx"
    assert closes_of(only_file(source)) == CLOSES


HISTORY = "Security,{}\nStart Date,9/24/2025\nPeriod,D\nCurrency,JPY\n\nDate,PX_LAST,PX_VOLUME\n9/24/2025,3000.5,9\n"


def test_one_securitys_sheet_names_it_above_the_header(tmp_path):
    file = only_file(write(tmp_path, HISTORY.format("1001 JT Equity")))
    assert closes_of(file) == [("2025-09-24", "1001", D("3000.5"))]


@pytest.mark.parametrize(
    ("text", "series"),
    [
        (HISTORY.format("TPXC30 Index"), [("topix-core30", "price")]),
        ("Instrument,Date,Price Close\n.TOPX,2025-09-24,3000.5\n.N225,2025-09-24,1\n", [("topix", "price")]),
        (
            ",TPX Index,NKY Index,TPXDDVD Index\nDates,PX_LAST,PX_LAST,PX_LAST\n9/24/2025,3000.5,1,3000.5\n",
            [("topix", "price"), ("topix", "total")],
        ),
    ],
)
def test_a_terminals_index_values_are_official(tmp_path, text, series):
    values = only_file(write(tmp_path, text), expected="official").official
    assert [(each.index, each.variant, each.level) for each in values] == [(*s, D("3000.5")) for s in series]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SHEETS["builder"].replace("N/A N/A", "N/A Requesting Data..."), "had not finished"),
        (SHEETS["builder"].replace("N/A N/A", "N/A Invalid Security"), "request failed"),
        (SHEETS["builder"].replace("1020", "1020.333"), "already adjusted"),
        (SHEETS["builder"].replace("130A JP Equity", ""), "1001 has two columns"),
        (SHEETS["builder"].replace(",,\n", "Currency,USD,\n"), "other than yen"),
        (SHEETS["tickers over fields"].replace("PX_LAST", "PX_OPEN"), "no unadjusted close"),
        ("Field,PX_VOLUME\n\nDate,1001,130A\n" + WIDE, "not the closes"),
        (SHEETS["datastream"].replace("Y,Y", "Y,U$"), "other than yen"),
        (HISTORY.format("1001 JT Equity").replace(",D\n", ",W\n"), "not daily"),
        (HISTORY.format("1001 JN Equity"), "not the code of a Tokyo issue"),
    ],
)
def test_a_sheet_that_holds_no_true_closes_is_refused(tmp_path, text, cause):
    assert cause in only_problem(write(tmp_path, text)).cause


def test_a_disordered_sheet_gives_a_result_or_a_problem(tmp_path):
    chance = random.Random(1)
    for text in list(SHEETS.values()) * 12:
        rows = [line.split(",") for line in text.splitlines()]
        order = chance.sample(range(len(rows[0])), len(rows[0]) - chance.randrange(2))
        rows = [[row[at] for at in order if at < len(row) and chance.random() > 0.03] for row in rows]
        reading = read([write(tmp_path, "".join(",".join(row) + "\n" for row in rows))])
        assert reading.files or reading.problems


def test_another_exchanges_column_is_left_out(tmp_path):
    file = only_file(write(tmp_path, "Date,1001 JT Equity,2330 TT Equity\n2025-09-24,1000,900\n"))
    assert closes_of(file) == CLOSES[:1]
    assert "'2330 TT Equity'" in file.notes[-1]


@pytest.mark.parametrize(
    ("name", "text", "fix"),
    [
        ("a.csv", "date,code,Schluss,volume\n2025-09-24,1001,1000,5\n", "'Schluss' holds the close"),
        ("a.csv", "Tag,code,close\n2025-09-24,1001,1000\n", "'Tag' holds the date"),
        ("a.csv", "date,Papier,close\n2025-09-24,1001,1000\n", "'Papier' holds the code"),
        ("a.csv", "date,Papier,close,volume\n2025-09-24,1001,1000,5\n", "'Papier' holds the code"),
        ("1001.T.csv", "Tag,open,close,volume\n2025-09-24,1,1000,5\n", "'Tag' holds the date"),
        ("1001.T.csv", "date,open,Schluss,volume\n2025-09-24,1,1000,5\n", "'Schluss' holds the close"),
        (
            "a.csv",
            "code,ex_date,announced,kind,DPS\n1001,2025-09-29,2025-08-01,actual,5\n",
            "'DPS' holds the amount",
        ),
    ],
)
def test_the_one_column_that_is_not_recognised_is_named(tmp_path, name, text, fix):
    assert fix in only_problem(write(tmp_path, text, name)).fix


@pytest.mark.parametrize("word", ["株式併合", "Consolidation", "reverse split"])
def test_a_consolidation_is_a_split_with_a_ratio_below_one(tmp_path, word):
    text = f"id,code,type,announced,record_date,ratio\nc,1001,{word},2025-08-01,2025-09-30,"
    (action,) = events_of(only_file(write(tmp_path, text + "0.1\n")))
    assert (action.type, D(action.ratio)) == ("split", D("0.1"))
    assert "write 1/10 if 10 shares become one" in only_problem(write(tmp_path, text + "10\n")).fix


@pytest.mark.parametrize(
    "ratio", ["5:1", "1：5", "5株→1株", "5株を1株に併合", "10株につき2株の割合", "5対1", "1-for-5", "5分の1"]
)
def test_two_counts_of_shares_have_one_reading_only_in_a_consolidation(tmp_path, ratio):
    text = f"id,code,type,announced,date,ratio\nc,1001,株式併合,2025-08-01,2025-09-29,{ratio}\n"
    assert events_of(only_file(write(tmp_path, text)))[0].ratio == "0.2"
    assert "two ways" in only_problem(write(tmp_path, text.replace("株式併合", "gratis_allotment"))).cause


@pytest.mark.parametrize("header", ["RIC,Exchange Date,Close", "RIC,Trade Date,Universal Close Price"])
def test_lsegs_other_titles_are_read(tmp_path, header):
    path = write(tmp_path, f"{header}\n1001.T,25-Sep-2025,900\n")
    assert closes_of(only_file(path)) == [("2025-09-25", "1001", 900)]
