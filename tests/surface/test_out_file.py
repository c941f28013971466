"""`--out FILE`, and the two names of a day."""

import json
from datetime import datetime

import openpyxl
import pytest

from commands.cli.program import program
from projections.export import sheets
from tests.support.market import action_row
from tests.support.program import run

FLAGS = {
    name: {flag for parameter in program.get_command(None, name).params for flag in parameter.opts}
    for name in program.list_commands(None)
}
STATE = ("topix", "--as-of", "2021-06-01")


@pytest.fixture
def closed(market):
    market.open().close("2021-06-01")
    return market.path


def test_every_command_that_has_a_table_has_out_and_every_day_has_both_names():
    forms = {
        name: p.type.choices
        for name in FLAGS
        for p in program.get_command(None, name).params
        if p.name == "form"
    }
    assert [name for name in forms if "csv" in forms[name] and "--out" not in FLAGS[name]] == []
    assert [name for name, flags in FLAGS.items() if ("--date" in flags) != ("--as-of" in flags)] == []
    assert {"state", "explain", "indices", "prove", "export", "close"} <= {
        name for name, flags in FLAGS.items() if "--date" in flags
    }


@pytest.mark.parametrize("command", ["state", "explain"])
def test_date_and_as_of_give_the_same_answer(closed, command):
    by_date = run(command, closed, "topix", "--date", "2021-06-01").out
    assert "2021-06-01" in by_date and by_date == run(command, closed, *STATE).out


@pytest.mark.parametrize(
    "question",
    [("indices",), ("levels",), ("state", *STATE), ("explain", *STATE), ("pending",), ("log",), ("verify",)],
    ids=lambda question: question[0],
)
def test_a_file_holds_what_the_screen_would_show(closed, tmp_path, question):
    ask = (question[0], closed, *question[1:])
    for name in ("a.csv", "a.json", "a.TXT", "a.xlsx"):
        assert run(*ask, "--out", tmp_path / name).out == ""
    as_csv = run(*ask, "--format", "csv").out
    assert (tmp_path / "a.csv").read_bytes() == b"\xef\xbb\xbf" + as_csv.encode()
    assert json.loads((tmp_path / "a.json").read_bytes()) == run(*ask, "--format", "json").json()
    assert (tmp_path / "a.TXT").read_text(encoding="utf-8") == run(*ask).out
    header, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx").worksheets[0].values
    assert (",".join(header), len(rows)) == (as_csv.splitlines()[0], len(as_csv.splitlines()) - 1)


def test_a_workbook_has_numbers_and_dates_and_keeps_codes_and_formulas_as_text(market, closed, tmp_path):
    run("state", closed, *STATE, "--out", file := tmp_path / "a.xlsx")
    assert list(openpyxl.load_workbook(file).active.values)[1][:3] == ("1001", "甲", 1000)
    run("levels", closed, "--out", file)
    assert list(openpyxl.load_workbook(file).active.values)[1][:4] == (
        datetime(2021, 6, 1),
        "topix",
        "price",
        1000,
    )
    market.record(action_row("split", "2021-06-10", id="=1+1", ratio=2))
    run("log", closed, "--type", "split", "--out", file)
    assert [c.data_type for c in openpyxl.load_workbook(file).active[2] if c.value == "=1+1"] == ["s"]


def test_a_workbook_says_when_it_cannot_hold_the_digits_or_the_rows(demo_db, tmp_path, monkeypatch):
    assert "base_market_value is rounded" in run("levels", demo_db, "topix", "--out", tmp_path / "a.xlsx").err
    monkeypatch.setattr(sheets, "MAX_ROWS", 10)
    assert "Write it to a .csv" in run("levels", demo_db, "topix", "--out", tmp_path / "b.xlsx", status=2).err
    assert not (tmp_path / "b.xlsx").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--out", "a.pdf"], "does not say what to write"),
        (["--out", "a"], "does not say what to write"),
        (["--format", "json", "--out", "a.csv"], "does not fit"),
        (["--out", "missing/a.csv"], "does not exist"),
        (["--out", "ledger.csv"], "is a ledger"),
        (["--out", "official.csv"], "is read by this command"),
    ],
)
def test_a_bad_destination_is_refused_and_nothing_changes(closed, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ledger.csv").write_bytes(closed.read_bytes())
    (tmp_path / "official.csv").write_text("date,index,level\n2021-06-01,topix,1000\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    assert cause in run("reconcile", closed, "official.csv", *options, status=2).err
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before


def test_a_write_is_not_made_when_its_answer_could_not_be_saved(demo_db, tmp_path):
    before = demo_db.read_bytes()
    review = ("review", demo_db, "topix", "--year", 2021, "--record")
    assert "does not exist" in run(*review, "--out", tmp_path / "missing" / "a.csv", status=2).err
    assert demo_db.read_bytes() == before
