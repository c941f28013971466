"""What the commands print fits a screen of 100 columns, and loses nothing by that."""

import random
import unicodedata

import pytest

from commands.cli.program import program
from projections.presentation.tables import grid
from tests.support.program import run

RUNS = [
    "demo other",
    "init new.db",
    "template",
    "record demo.db prices.csv --dry-run",
    "status demo.db",
    "indices demo.db",
    "levels demo.db --from 2021-11-05",
    "levels demo.db --restated --from 2021-11-05",
    "state demo.db topix",
    "state demo.db mothers-core",
    "explain demo.db topix --date 2021-09-29",
    "attribution demo.db topix --from 2021-09-01 --to 2021-11-05",
    "diff demo.db topix --from 2021-08-30 --to 2021-11-05",
    "pending demo.db",
    "log demo.db",
    "corrections demo.db",
    "corrections demo.db --late",
    "approve demo.db",
    "review demo.db jpx-nikkei-400 --year 2021",
    "review demo.db topix --year 2021",
    "reconcile demo.db official.csv",
    "adopt demo.db --official official.csv --index topix --dry-run --accept fine",
    "rectify demo.db --dry-run",
    "upgrade demo.db --reason due",
    "verify demo.db",
    "keygen example.com/a --out a.key",
    "checkpoint demo.db --key a.key",
    "prove demo.db topix --key a.key --out receipt.txt",
    "check-proof receipt.txt --verifier-key KEY",
    "publish demo.db out --index topix",
    "export demo.db log.jsonl",
    "restore restored.db log.jsonl",
    "mirror demo.db copy.db",
    "report demo.db report.html --from 2021-11-05",
    "close demo.db --through 2021-11-08 --accept shut",
    "withdraw demo.db 117 --reason wrong",
]
SIGNED_TEXT = ("checkpoint", "prove")  # Their formats fix their lines.


def columns(line):
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in line)


def test_every_command_fits(demo_db, monkeypatch):
    assert {words.split()[0] for words in RUNS} == set(program.list_commands(None)) - {"serve", "live"}
    monkeypatch.chdir(demo_db.parent)
    (demo_db.parent / "prices.csv").write_text("date,code,close\n2021-11-08,1001,2310\n")
    official = "date,index,level,market_value\n2021-11-05,topix,952.80,30208377481920\n"
    (demo_db.parent / "official.csv").write_text(official)
    key = ""
    for words in RUNS:
        out = run(*words.replace("KEY", key).split()).out
        key = out.strip() if words.startswith("keygen") else key
        if not words.startswith(SIGNED_TEXT):
            assert [line for line in out.splitlines() if columns(line) > 100] == [], words


@pytest.mark.parametrize(
    "words",
    ["status", "state topix", "explain topix --date 2021-09-29", "pending", "corrections --late", "verify"],
)
def test_an_answer_in_japanese_fits(demo_db, words):
    command, *rest = words.split()
    out = run(command, demo_db, *rest, "--lang", "ja").out
    assert max(map(columns, out.splitlines())) <= 100
    assert "In every row" not in out
    assert "corrected price" not in out


def test_every_help_fits():
    for command in program.list_commands(None):
        assert max(map(columns, run(command, "--help").out.splitlines())) <= 100, command


@pytest.mark.parametrize("seed", range(30))
def test_any_table_fits_and_keeps_every_word(seed):
    draw = random.Random(seed)
    words = iter(f"{draw.choice(['w', '銘柄'])}{number}x" for number in range(100_000))
    lengths = [draw.choice([1, 1, 3, 30]) for _ in range(draw.randint(1, 14))]
    rows = [[" ".join(next(words) for _ in range(draw.randint(0, n))) for n in lengths] for _ in range(6)]
    text = grid([f"a title {number}" for number in range(len(lengths))], rows)
    assert max(map(columns, text.splitlines())) <= 100
    assert {word for row in rows for cell in row for word in cell.split()} <= set(text.split())


def test_a_value_that_most_rows_share_is_said_once():
    rows = [(code, "n" * 45, "m" * 45, "quote" if code == "4" else "close") for code in "1234"]
    rows = [(code, name + code, other + code, source) for code, name, other, source in rows]
    lines = grid(("code", "name", "other", "source"), rows).splitlines()
    assert lines[-2:] == ["    source: quote", "In every row that does not say otherwise, source: close"]


@pytest.mark.parametrize("title", ["index", "what"])
@pytest.mark.parametrize("words", ["{}", "a {}", "指数{}の値"])
def test_an_id_is_never_broken(title, words):
    for digits in range(10, 40):
        figure = int("9" * digits)
        names = ["topix-core30-growth", *(f"topix-{n}" for n in range(7))]
        rows = [("2025-08-01", words.format(name), figure + n, figure - n) for n, name in enumerate(names)]
        shown = grid(("date", title, "level", "market value"), rows)
        assert "topix-core30-growth" in shown
        assert f"{figure:,}" in shown


def test_a_dry_run_keeps_long_notes_beside_their_label(market):
    wide = market.open().file("Date,1001.T,1002.T\n2021-06-01,1000,250")
    lines = run("record", market.path, wide, "--dry-run").out.splitlines()
    assert lines[-2].startswith("  notes      Yahoo's Close")
    assert lines[-1].startswith(" " * 13 + "each column")
