"""What is written out holds all that was asked for, and is safe to open or paste."""

import csv
import io
import re
import shlex
import subprocess
from decimal import Decimal
from types import SimpleNamespace

import openpyxl
import pytest
from index_ledger import IndexLedger, export
from msgspec import Struct

from projections.export import sheets
from projections.export.answer_workbook import answer_workbook
from projections.export.csv_files import csv_of_row, csv_text
from projections.presentation import command_lines
from projections.presentation.command_lines import command_line
from projections.translation import translator
from tests.evidence.tables import query, require_holdings_add_up
from tests.evidence.workbooks import rows
from tests.support.market import action_row
from tests.support.program import run


def test_every_date_is_exported_and_no_day_between(eventful, expected_levels, tmp_path):
    closed = sorted({row["date"] for row in expected_levels})
    days = [closed[1], closed[2], closed[-1]]
    flags = [word for day in (*reversed(days), days[0]) for word in ("--date", day)]
    run("export", eventful, tables := tmp_path / "a.db", *flags)
    require_holdings_add_up(tables, [row for row in expected_levels if row["date"] in days])
    assert not query(tables, f"SELECT 1 FROM constituents WHERE '{closed[3]}' BETWEEN first_day AND last_day")
    with IndexLedger(eventful) as ledger:
        export(ledger, paper := tmp_path / "a.xlsx", "topix", date=days)
    assert [(str(row["Date"].date()), row["Check"]) for row in rows(paper, "Levels")[::3]] == [
        (day, "OK") for day in days
    ]
    assert (
        "2099-01-05"
        in run("export", eventful, tmp_path / "b.db", *flags, "--date", "2099-01-05", status=2).err
    )


def test_the_workbook_of_a_day_with_no_adjustment_holds_the_whole_explanation(market, tmp_path):
    market.open().close("2021-06-02", {"2021-06-02": {"1001": 1100}})
    run("explain", market.path, "topix", "--date", "2021-06-02", "--out", file := tmp_path / "a.xlsx")
    assert (rows(file, "explain"), openpyxl.load_workbook(file).active.title) == ([], "summary")
    assert {"field": "index", "value": "topix"} in rows(file, "summary")
    assert [(row["key"], row["old_level"], row["level"]) for row in rows(file, "variants")] == [
        (variant, 1000, 1050) for variant in ("price", "total", "net")
    ]
    assert ("1001", 50) in [(row["code"], row["points"]) for row in rows(file, "movers")]


class Part(Struct):
    figure: Decimal


class Item(Struct):
    name: str
    codes: list[str]
    parts: list[Part]
    aside: str


def test_long_and_nested_lists_become_rows():
    codes = [str(code) for code in range(100_000, 105_000)]
    items = [Item("short", codes[:2], [], ""), Item("long", codes, [Part(Decimal("1.5"))], "=1+1")]
    file = io.BytesIO(answer_workbook("items", items, items, ["name", "codes"]).data)
    assert rows(file, "items")[0]["codes"] == "100000;100001"
    assert "Lists" in rows(file, "items")[1]["codes"]
    assert rows(file, "Lists") == [{"Sheet": "items", "Cell": "B3", "Content": code} for code in codes]
    assert rows(file, "items.parts") == [{"items row": 3, "items name": "long", "figure": 1.5}]
    assert rows(file, "items.more")[1]["aside"] == "=1+1"


def test_a_workpaper_cuts_no_cell_either(tmp_path):
    changes = [f"{code} close 1,234.5" for code in range(1000, 4000)]
    with sheets.new_workbook(file := tmp_path / "a.xlsx", translator("ja", "projections.export")) as book:
        sheets.Sheet(book, "a", [sheets.Column("old", "old", "text")]).add({"old": "; ".join(changes)})
    assert [row["内容"] for row in rows(file, "一覧")] == changes


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "@A1", " =1", "\u3000＝1", "\t=1", "a\r=1", "a\n=1", "a,=1"]
)
def test_no_cell_of_a_csv_file_is_a_formula(text):
    for written in (csv_of_row({"name": text}), csv_text([SimpleNamespace(name=text)], ["name"])):
        _, [value] = csv.reader(io.StringIO(written, newline=""))
        assert value == (text if text.startswith("a") else f"'{text}")


def test_a_suggested_row_is_recorded_as_it_was_meant(market):
    row = {
        "code": "1003",
        "name": '=HYPERLINK("a","b")',
        "date": "2021-06-01",
        "listed_shares": "100",
        "ffw": "1",
    }
    text = csv_of_row(row)
    assert ",\"'=HYPERLINK" in text
    market.open().record(text)
    assert market.ledger.log(code="1003")[0].fields["name"] == row["name"]
    assert csv_of_row({"shares": "-100"}) == "shares\n-100\n"


def test_a_shell_gives_back_the_words_of_a_command():
    words = ["R&D split (1)", "it's", "$HOME `a` *", "", "~", "#1", "分割", "a\\b", "topix.db"]
    echoed = subprocess.run(
        ["sh", "-c", command_line("printf", "%s\\n", *words)], capture_output=True, check=True
    )
    assert echoed.stdout.decode().splitlines() == words


def test_windows_has_its_own_quotes(monkeypatch):
    monkeypatch.setattr(command_lines, "os", SimpleNamespace(name="nt"))
    words = "C:\\a.db", "R&D", "a b\\", 'a"b', "$5's"
    assert command_line(*words) == r"""C:\a.db "R&D" "a b\\" "a""b" '$5''s' """.strip()


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://me:secret@db:5432/topix", "postgresql://me@db:5432/topix"),
        ("postgres://db/topix?password=secret&sslmode=require", "'postgres://db/topix?sslmode=require'"),
        ("postgresql://db:5432/topix?ssl%70assword=secret", "postgresql://db:5432/topix"),
        ("postgresql://me:sec@ret@db/topix", "URL"),
        ("postgresql://me:sec/ret@db/topix", "URL"),
    ],
)
def test_a_command_has_the_url_without_its_password(url, shown):
    assert command_line(url) == shown


@pytest.mark.parametrize("name", ["R&D split (1)", "it's $HOME", "-a", "7", "a `b`"])
def test_advice_takes_back_the_right_fact_whatever_the_ids(market, name):
    market.open().record(action_row("split", "2021-06-02", id=name, ratio=2))
    position = market.ledger.log(types=["split"])[0].position
    market.record(action_row("split", "2021-06-30", id=str(position), ratio=3))
    market.trade("2021-06-01")
    market.trade("2021-06-02")
    stop = run("close", market.path, "--through", "2021-06-02", status=1).err
    [target] = shlex.split(re.search("`withdraw (.*?)`", stop)[1])
    assert (
        f"withdrew position {position}," in run("withdraw", market.path, target, "--reason", "x").err.lower()
    )


@pytest.mark.parametrize(
    ("name", "advice"), [("R&D split (1)", "withdraw 'R&D split (1)'`"), ("-a", "withdraw {}`")]
)
def test_advice_can_be_pasted(market, name, advice):
    market.open().record(action_row("split", "2021-06-02", id=name, ratio=2))
    position = market.ledger.log(types=["split"])[0].position
    market.trade("2021-06-01")
    market.trade("2021-06-02")
    assert advice.format(position) in run("close", market.path, "--through", "2021-06-02", status=None).err
