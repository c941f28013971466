"""A large file is read in blocks, which must give what single rows give."""

import gzip
import subprocess
import sys
from datetime import date
from decimal import Decimal
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from commands.importing import read
from tests.reading.helpers import only_file, write
from tests.support.shared import ROOT

ROWS = 150_000
FIRST_DAY = date(2020, 1, 1).toordinal()
DAYS = [FIRST_DAY + row // 500 for row in range(ROWS)]
CODES = [str(1300 + row % 500) for row in range(ROWS)]
CLOSES = [0 if row % 97 == 0 else row * 7919 % 99_999_989 + 1 for row in range(ROWS)]


@cache
def all_lines():
    dates = {day: str(date.fromordinal(day)) for day in set(DAYS)}
    return [
        f"{dates[day]},{code},{f'{close // 10_000}.{close % 10_000:04}' if close else ''},"
        for day, code, close in zip(DAYS, CODES, CLOSES, strict=True)
    ]


def text(changes=(), header="date,code,close,quote", rows=ROWS):
    lines = all_lines()[:rows]
    for row, line in dict(changes).items():
        lines[row - 2] = line
    return "\n".join([header, *lines, ""])


def assert_exact(table):
    assert table.days.tolist() == DAYS
    assert table.codes.astype(">i8").view("S8").astype(str).tolist() == CODES
    assert table.closes.tolist() == CLOSES


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda csv: gzip.compress(csv.encode(), 1),
        lambda csv: csv.replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_a_large_file_is_read_exactly(tmp_path, save):
    table = only_file(write(tmp_path, save(text()))).prices
    assert_exact(table)
    assert np.array_equal(table.rows, np.arange(2, ROWS + 2))
    assert table.quotes is None


@pytest.mark.parametrize("number", [lambda close: close / 10_000, lambda close: Decimal(close).scaleb(-4)])
def test_a_large_parquet_file_is_read_exactly(tmp_path, number):
    closes = [number(close) if close else None for close in CLOSES]
    path = tmp_path / "prices.parquet"
    pyarrow.parquet.write_table(
        pa.table({"date": list(map(date.fromordinal, DAYS)), "code": CODES, "close": closes}), path
    )
    assert_exact(only_file(path).prices)


def test_odd_rows_deep_in_a_file_keep_every_row_number_right(tmp_path):
    changes = {
        60_000: "",
        70_000: '2025/8/1,７２０３,"¥1,234.5",99',
        80_000: "2025-08-01,7203,1.23456,",
        140_000: "2025-08-01,7203,0,",
        149_000: "2025-13-01,7203,5,",
    }
    reading = read([write(tmp_path, text(changes) + "Source: our desk\n")])
    assert [problem.row for problem in reading.problems] == [80_000, 140_000, 149_000]
    table = reading.files[0].prices
    assert table.rows.tolist() == [row for row in range(2, ROWS + 2) if row == 70_000 or row not in changes]
    (odd,) = np.flatnonzero(table.quotes)
    assert (table.rows[odd], table.closes[odd], table.quotes[odd]) == (70_000, 12_345_000, 990_000)


@pytest.mark.parametrize(
    "close", ["1e3", "-5", "1.2.3", ".", "1/2", "1000000000.1", "18446744073709.5617", "1844674407370956"]
)
def test_a_block_takes_no_close_that_a_single_row_would_not(tmp_path, close):
    problems = read([write(tmp_path, text({59_000: f"2025-08-01,7203,{close},"}, rows=60_000))]).problems
    assert [problem.row for problem in problems] == [59_000]


def test_a_split_deep_in_a_jquants_file_is_found(tmp_path):
    path = write(tmp_path, text({140_000: "2025-08-01,72030,5,0.2"}, "Date,Code,C,AdjFactor"))
    assert only_file(path).prices.split_ratios == {(date(2025, 8, 1).toordinal(), "7203"): "5"}


def test_heavy_libraries_are_imported_only_where_they_help(tmp_path):
    small = write(tmp_path, "\n".join(["date,code,close,quote", *all_lines()[:4000]]), "day.csv")
    parquet = tmp_path / "day.parquet"
    times = pa.array([0], pa.timestamp("ns", "Asia/Tokyo"))
    pyarrow.parquet.write_table(pa.table({"date": times, "code": ["7203"], "close": [1.5]}), parquet)
    script = """
import sys
from commands.importing import read
for path in sys.argv[1:]:
    assert not read([path]).problems
    print(*sorted({"pandas", "pyarrow", "python_calamine"} & set(sys.modules)))
"""
    command = [sys.executable, "-c", script, small, write(tmp_path, text()), parquet]
    output = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert output.splitlines() == ["", "pyarrow", "pyarrow"]


def test_the_first_block_settles_the_decimal_mark_for_the_rest(tmp_path):
    rows = "2025-08-01\t7203\t900,5\n" * 50_000 + "2025-08-01\t7203\t1.200\n" * 100_000
    table = only_file(write(tmp_path, "A title\n\ndate\tcode\tclose\n" + rows)).prices
    assert table.closes.tolist() == [9_005_000] * 50_000 + [12_000_000] * 100_000
    assert (table.rows[0], table.rows[-1]) == (4, 150_003)


def test_a_block_sees_a_close_that_spills_into_an_untitled_column(tmp_path):
    path = write(tmp_path, text({140_000: "2025-08-01,7203,1,234"}, "date,code,close,"))
    assert [problem.row for problem in read([path]).problems] == [140_000]


def test_a_large_file_of_facts_is_read_in_blocks_as_single_rows_are(tmp_path):
    lines = [f"{1300 + n % 500},2025-09-29,2025-05-12,actual,{n},{'x' * 100}" for n in range(12_000)]
    lines[11_000] = "1300,2025-09-31,2025-05-12,actual,1,"
    reading = read([write(tmp_path, "\n".join(["code,ex_date,announced,kind,amount,reason", *lines, ""]))])
    assert [problem.row for problem in reading.problems] == [11_002]
    assert [(fact.source.row, fact.event.code, fact.event.amount) for fact in reading.files[0].facts] == [
        (n + 2, str(1300 + n % 500), n) for n in range(12_000) if n != 11_000
    ]
