"""Whatever is done to a file, reading it gives a result or a clear problem."""

import random

import msgspec
import pytest

from commands.importing import read
from ledger.events import AnyEvent
from tests.reading.forms import FORMS, delimited, rows_of
from tests.reading.helpers import write
from tests.reading.samples import SAMPLES
from tests.support.seeds import seeds
from tests.support.shared import real

ROUNDS = 20
PUBLISHED = [
    "SC,名称,日付,株価,前日比,前日終値\n1111,甲,20250828,340,6.67,1000\n",
    "SC,指数名,日付,終値,銘柄数\n0000,TOPIX,20250828,3000.5,1600\n",
    "Date,Code,C,AdjFactor\n2025-08-28,11110,301.5,0.333333\n",
    "Date,Ticker,Close,Adj Close,Stock Splits\n2025-08-28,1111.T,885.299988,870,0\n",
    "date,code,weight,size\n20250731,1111,75%,TOPIX Core30\n20250731,2222,25%,TOPIX Small 2\n",
    "PubDate,Code,RefNo,CARefNo,StatCode,FRCode,DivRate,ExDate\n2025-03-04,11110,2,1,2,1,12.5,2025-03-28\n",
    "DiscDate,Code,DocType,CurFYEn,NP,Eq,TA,EqAR\n2025-05-09,11110,FYFinancialStatements,2025-03-31,1,5,9,0.4\n",
]
ODD_CELLS = [
    *[
        "",
        "-",
        "0",
        "-0",
        "1/0",
        "1e400",
        "1e-400",
        "NaN",
        "٣",
        "²",
        ".",
        ",",
        "%",
        "'",
        '"',
        "#",
        "\x00",
        "\x1b[2J",
        "令和",
        "R0.0.0",
        "99999999",
        "0.000000001",
        ";",
        "()",
        "¥",
    ],
    *("9999-12-31T23:00:00-12:00", "2025-08-01 25:61", "9" * 64, "0." + "3" * 60, "x" * 3000),
]


def damage(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        end = at + chance.choice([0, 1, 1, 1, 8, len(data)])
        data[at:end] = chance.choice(
            [b"", chance.randbytes(end - at if end < len(data) else 1), data[at // 2 : at]]
        )
    return bytes(data)


def assert_result_or_clear_problem(path):
    reading = read([path])
    assert reading.files or reading.problems
    for problem in reading.problems:
        assert problem.file.startswith(path.name) and problem.cause
        assert len(str(problem)) < 700 and str(problem).isprintable()
    for file in reading.files:
        for fact in file.facts:
            assert msgspec.msgpack.decode(msgspec.msgpack.encode(fact.event), type=AnyEvent) == fact.event
        if file.prices is not None:
            assert len(file.prices.days) == len(file.prices.closes) == len(file.prices.rows)
            assert ((file.prices.closes >= 0) & (file.prices.closes <= 10**13)).all()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", seeds(3))
def test_damaged_bytes_give_a_result_or_a_clear_problem(tmp_path, form, seed):
    chance = random.Random(f"{form} {seed}")
    originals = [FORMS[form](rows_of(SAMPLES[kind])) for kind in ("prices", "actions", "securities")]
    for _ in range(ROUNDS):
        assert_result_or_clear_problem(write(tmp_path, damage(chance.choice(originals), chance)))


@pytest.mark.parametrize("text", [*SAMPLES.values(), *PUBLISHED], ids=lambda text: ascii(text[:24]))
@pytest.mark.parametrize("seed", seeds(3))
def test_odd_cells_give_a_result_or_a_clear_problem(tmp_path, text, seed):
    chance = random.Random(f"{text} {seed}")
    for _ in range(ROUNDS):
        rows = rows_of(text)
        for row in chance.choices(rows[1:], k=2):
            row[chance.randrange(len(row))] = chance.choice(ODD_CELLS)
        assert_result_or_clear_problem(write(tmp_path, delimited(rows)))


def test_a_damaged_xls_file_gives_a_result_or_a_clear_problem(tmp_path):
    original, chance = real("formats/data_j_hirax.xls").read_bytes(), random.Random(0)
    for _ in range(8):
        assert_result_or_clear_problem(write(tmp_path, damage(original, chance), "issues.xls"))
