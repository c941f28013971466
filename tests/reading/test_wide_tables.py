"""Tables with a column for each ticker."""

from decimal import Decimal as D

import pandas as pd
import pytest

from commands.importing import read
from tests.reading.helpers import closes_of, only_file, only_problem, write

CLOSES = [
    ("2025-09-24", "1111", D("885.3")),
    ("2025-09-24", "130A", 2000),
    ("2025-09-25", "1111", 890),
    ("2025-09-25", "130A", 0),
]
BODY = "2025-09-24,885.3,2000\n2025-09-25,890,\n"


@pytest.mark.parametrize(
    "text",
    [
        "Date,1111.T,130A.T\n" + BODY.replace("885.3", "885.299988"),
        ",1111,130A\n" + BODY,
        "Ticker,1111.T,130A.T\nDate,,\n" + BODY,
        "終値の一覧\n\n日付,1111 甲,130A 乙\n" + BODY + "出所: 見本\n",
        ("date,1111 JP Equity,130A JP Equity\n" + BODY).replace(",", "\t"),
        (",11110,130A0\n" + BODY).replace(",", "\t"),
    ],
)
def test_each_column_is_an_issues_closes(tmp_path, text):
    assert closes_of(only_file(write(tmp_path, text))) == CLOSES


@pytest.mark.parametrize("method", [None, "to_excel", "to_parquet", "to_json"])
def test_a_frame_of_closes_may_be_saved_in_any_container(tmp_path, method):
    source = pd.DataFrame(
        {"1111.T": [885.2999877929688, 890], "130A.T": [2000, None]},
        index=pd.DatetimeIndex(["2025-09-24", "2025-09-25"], name="Date"),
    )
    if method:
        getattr(source, method)(
            tmp_path / "closes.xlsx", **({"date_format": "iso"} if method == "to_json" else {})
        )
        source = tmp_path / "closes.xlsx"
    assert closes_of(only_file(source)) == CLOSES


def test_a_column_that_is_no_issue_is_named(tmp_path):
    file = only_file(write(tmp_path, "Date,1111,^N225,TOPIX\n2025-09-24,900,45000,3000\n"))
    assert closes_of(file) == [("2025-09-24", "1111", 900)]
    assert "'^N225', 'TOPIX'" in file.notes[-1]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2025-09-26,1,abc", "under '130A', close 'abc' is not a number"),
        ("2025-13-26,1,2", "not a day of the calendar"),
        ("2025-09-26,1,000,2", "has 4 cells"),
        ("2025-09-26,1", "has 2 cells"),
        ("2025-09-26,871.1234,2", "already adjusted"),
    ],
)
def test_a_bad_row_is_named_once(tmp_path, row, cause):
    problem = only_problem(write(tmp_path, f"Date,1111.T,130A.T\n{BODY}{row}\n"))
    assert problem.row == 4
    assert cause in problem.cause


@pytest.mark.parametrize("name", ["volume.csv", "adj_close.csv", "出来高.csv", "weights_2025.csv"])
def test_a_table_of_other_figures_is_not_taken_for_closes(tmp_path, name):
    write(tmp_path, "Date,1111,130A\n" + BODY, name)
    reading = read([tmp_path])
    assert reading.files == []
    assert "not the closes" in reading.skipped[0]
