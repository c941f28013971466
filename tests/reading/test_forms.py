import gzip
import hashlib
import io
import json
import os
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from commands.importing import ReadOptions, read
from commands.importing.containers.frames import frame_bytes
from tests.reading.forms import FORMS, records, rows_of, workbook, zipped
from tests.reading.helpers import closes_of, events_of, figures_of, only_file, only_problem, write
from tests.reading.samples import SAMPLES

PRICES = SAMPLES["prices"]


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_gives_the_same_figures_in_every_form(tmp_path, form):
    for kind, text in SAMPLES.items():
        saved_again = write(tmp_path, FORMS[form](rows_of(text)), "saved")
        assert figures_of(only_file(saved_again)) == figures_of(only_file(write(tmp_path, text))), kind


@pytest.mark.parametrize("kind", SAMPLES)
def test_every_kind_gives_the_same_figures_from_a_frame(tmp_path, kind):
    path = write(tmp_path, SAMPLES[kind])
    frame = pd.read_csv(path)
    rows = records(rows_of(SAMPLES[kind]))
    for source in (
        frame,
        frame.set_index(frame.columns[0]),
        frame.convert_dtypes(),
        pa.table(frame),
        rows,
        pd.DataFrame(rows),
    ):
        assert figures_of(only_file(source)) == figures_of(only_file(path))


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_is_read_as_pandas_writes_it(tmp_path, orient):
    frame = pd.read_csv(io.StringIO(PRICES), parse_dates=["date"])
    path = write(tmp_path, frame.to_json(orient=orient, date_format="iso"), "prices.json")
    assert figures_of(only_file(path)) == figures_of(only_file(write(tmp_path, PRICES)))


def test_an_unnamed_index_of_times_gives_the_dates_in_tokyo():
    times = pd.to_datetime(["2025-07-31 15:00"], utc=True)
    frame = pd.DataFrame({"code": [7203], "close": pd.array([885.3], "float32")}, index=times)
    assert closes_of(only_file(frame)) == [("2025-08-01", "7203", Decimal("885.3"))]


def test_a_frame_is_hashed_by_its_cells():
    frame = pd.read_csv(io.StringIO(PRICES))
    assert only_file(frame).sha256 == only_file(frame.copy()).sha256 != only_file(frame[:2]).sha256


def test_what_is_no_input_is_a_problem():
    assert "not an input" in only_problem(42).cause


def test_a_folder_is_read_in_order_and_its_strays_are_skipped_aloud(tmp_path):
    write(tmp_path, PRICES, "b/prices.csv")
    write(tmp_path, SAMPLES["actions"], "a.txt")
    strays = [".DS_Store", "README.md", "holidays.csv", "notes.txt", "~$book.xlsx"]
    for name in strays:
        write(tmp_path, "The date and the code of each close, in words.\nday,name\n", name)
    reading = read([tmp_path])
    assert [(file.name, file.named_directly) for file in reading.files] == [
        ("a.txt", False),
        ("b/prices.csv", False),
    ]
    assert [line.partition(":")[0] for line in reading.skipped] == strays
    assert reading.problems == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PRICES.replace("close", "clsoe"), "lacks close"),
        (SAMPLES["members"].replace("change", "what"), "nearest to members, but lacks change"),
        (SAMPLES["members"].replace("cap_ratio", "cap_raito"), "looks like cap_ratio"),
        (SAMPLES["members"].replace("cap_ratio", "cap_ratio (%)"), "looks like cap_ratio"),
        (PRICES.replace("quote", "Close"), "twice"),
        (PRICES.replace("close", "Adj Close"), "adjusted"),
        (PRICES.replace("130A", '"130A'), "quotation mark"),
        (PRICES + "2025-08-14,72", "ends in the middle"),
        (PRICES.replace("2025-08-13,130A", "Second week\n2025-08-13,130A"), "not a row of data"),
        (gzip.compress(PRICES.encode())[:-12], "damaged"),
        (zipped({"a.csv": PRICES})[:-30], "damaged"),
        ('[{"date": "2025-08-01", ', "damaged"),
        ('[{"close": 1, "close": 2}]', "twice"),
        ("<!DOCTYPE html><html>Sign in</html>", "web page"),
        ("", "empty"),
    ],
)
def test_a_damaged_or_nearly_right_file_in_a_folder_is_a_problem(tmp_path, content, cause):
    write(tmp_path, content)
    assert cause in only_problem(tmp_path).cause


def test_a_named_file_that_is_not_recognised_names_the_nearest_kind(tmp_path):
    problem = only_problem(write(tmp_path, "code,ex_date,yen\n"))
    assert "nearest to dividends, but lacks announced, kind, amount" in problem.cause


def test_a_missing_path_is_a_problem(tmp_path):
    assert "no such file" in only_problem(tmp_path / "absent.csv").cause


@pytest.mark.parametrize(("name", "encoding"), [("Société Générale", "cp1252"), ("見本自動車", "euc-jp")])
def test_another_code_page_is_asked_for_and_not_guessed(tmp_path, name, encoding):
    path = write(tmp_path, SAMPLES["securities"].replace("見本自動車", name).encode(encoding))
    assert "--encoding" in only_problem(path).fix
    assert events_of(only_file(path, encoding=encoding))[0].name == name


def test_archives_and_workbooks_hold_several_tables(tmp_path):
    book = workbook({"Notes": [["Read me"]], "株価": rows_of(PRICES), "Tax": rows_of(SAMPLES["tax-rates"])})
    data = zipped({"in/book.xlsx": book, "b.csv.gz": gzip.compress(PRICES.encode()), "__MACOSX/._b.csv": "x"})
    reading = read([write(tmp_path, data, "a.zip")])
    names = ["a.zip/b.csv.gz", "a.zip/in/book.xlsx[株価]", "a.zip/in/book.xlsx[Tax]"]
    assert ([file.name for file in reading.files], len(reading.skipped), reading.problems) == (names, 2, [])
    assert reading.files[0].container == "CSV, utf-8 in gzip in zip"
    assert {file.sha256 for file in reading.files} == {hashlib.sha256(data).digest()}


def test_one_sheet_can_be_chosen(tmp_path):
    path = write(tmp_path, workbook({"A": rows_of(PRICES), "Tax": rows_of(SAMPLES["tax-rates"])}), "b.xlsx")
    assert only_file(path, sheet="tax").kind == "tax-rates"
    assert "'A', 'Tax'" in only_problem(path, sheet="C").fix


@pytest.mark.parametrize(("cell", "cause"), [("#N/A", "error mark"), ("=1+1", "formula")])
def test_a_cell_without_a_result_is_not_taken_for_no_trade(tmp_path, cell, cause):
    problem = only_problem(write(tmp_path, workbook({"A": rows_of(PRICES.replace("55120", cell))}), "b.xlsx"))
    assert (problem.row, cause in problem.cause) == (4, True)


def far_corner():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gzip.compress(b"date,code,close\n" + b"7" * 40_000_000, 1), "line is longer"),
        (lambda: zipped({"a.csv": b"\n" * 40_000_000}), "expands to more"),
        (lambda: gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x")))), "nested more than 3"),
        (lambda: gzip.compress(b"date,code,close\n" + b"2025-08-01,7203,1\n" * 2_500_000), "expands to more"),
        (lambda: PRICES + "Some words\n" * 1001, "are not data"),
        (lambda: "[" * 100_000, "nested more than 32"),
        (lambda: "date,code,close" + ",x" * 7000, "more than 6,000 columns"),
        (
            lambda: json.dumps([{"date": "2025-08-01", "code": "7203", "close": 1}]).replace(
                ": 1}", ": 1e999999999}"
            ),
            "more than 64 digits",
        ),
        (far_corner, "1,048,576 rows by 16,384 columns"),
    ],
)
def test_an_input_past_a_limit_is_refused(tmp_path, make, cause):
    assert cause in only_problem(write(tmp_path, make())).cause


def test_progress_ends_at_the_size_of_all_the_files(tmp_path):
    calls = []
    read(
        [write(tmp_path, PRICES, "a.csv"), write(tmp_path, PRICES, "b.csv")],
        ReadOptions(),
        lambda *call: calls.append(call),
    )
    assert calls[-1] == ("b.csv", 2 * len(PRICES), 2 * len(PRICES))


DAYS = pd.period_range("2025-08-01", periods=1, freq="D")


@pytest.mark.parametrize(
    "make",
    [
        lambda columns: pd.DataFrame(columns).astype("category"),
        lambda columns: pd.DataFrame(columns | {"date": DAYS}),
        lambda columns: pd.DataFrame(columns | {"month": DAYS.asfreq("M")}),
        lambda columns: pd.DataFrame(columns).drop(columns="date").set_axis(DAYS),
        lambda columns: {name: pd.Series(cells).to_numpy() for name, cells in columns.items()},
        lambda columns: {name: tuple(cells) for name, cells in columns.items()},
    ],
    ids=["categories", "periods", "extra periods", "index of periods", "arrays", "tuples"],
)
def test_a_frame_may_have_any_type_of_column(make):
    columns = {"date": pd.to_datetime(["2025-08-01"]), "code": [7203.0], "close": [885.3]}
    assert closes_of(only_file(make(columns))) == [("2025-08-01", "7203", Decimal("885.3"))]


def test_a_table_with_only_a_date_is_not_called_a_calendar(tmp_path):
    assert "not those of any kind" in only_problem(write(tmp_path, "Date,rain\n2025-08-01,5\n")).cause
    assert "lacks business_day" in only_problem(write(tmp_path, "date,shut\n", "calendar.csv")).cause


def test_subfolders_are_read_on_a_drive_that_numbers_every_folder_0(tmp_path, monkeypatch):
    for name in ("a/prices.csv", "b/c/prices.csv"):
        write(tmp_path, PRICES, name)
    (tmp_path / "b" / "loop").symlink_to(tmp_path)
    real_stat = Path.stat

    def stat(path, **options):
        mode, _, *others = real_stat(path, **options)
        return os.stat_result([mode, 0, *others])

    monkeypatch.setattr(Path, "stat", stat)
    reading = read([tmp_path])
    assert [file.name for file in reading.files] == ["a/prices.csv", "b/c/prices.csv"]
    assert reading.skipped == ["b/loop: a link to a folder that is read already"]


@pytest.mark.parametrize(
    "make", [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns).assign(tags=[[1]])]
)
def test_a_frames_bytes_are_those_of_its_digest(make):
    frame = make({"date": ["2025-08-01"], "code": ["7203"], "close": [885.3]})
    data = b"".join(frame_bytes(frame))
    assert b"885.3" in data
    assert hashlib.sha256(data).digest() == only_file(frame).sha256
