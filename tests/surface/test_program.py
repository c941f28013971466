"""The command line as a whole."""

import ast
import inspect
import re

import pytest

import commands
from commands.cli.program import program
from commands.service.demo import sample_market
from projections.presentation.tables import grid, width
from tests.support.market import action_row
from tests.support.program import run, run_apart

NAMES = program.list_commands(None)


@pytest.mark.parametrize("name", NAMES)
def test_each_commands_help_has_an_example(name):
    assert re.search(rf"Examples?:\n.*index-ledger {name}\b", run(name, "--help").out, re.DOTALL)


def test_the_demo_fits_one_screen_and_can_be_run_again(tmp_path):
    for _ in range(2):
        lines = run_apart("demo", cwd=tmp_path).out.splitlines()
    assert len(lines) <= 30
    assert max(map(width, lines)) <= 100
    assert len(run("indices", tmp_path / "demo.db", "--format", "csv").rows()) == 20


def test_the_demo_never_replaces_someones_work(demo_db):
    run("close", demo_db, "--through", "2021-11-08", "--accept", "mine", "--actor", "operations")
    assert "so it is kept" in run("demo", demo_db.parent, status=2).err


def test_the_same_commands_work_on_both_back_ends(location):
    ran = [run("init", location), run("record", location, sample_market() / "history")]
    ran.append(run("close", location, "--through", "2021-08-05"))
    ran.append(run("review", location, "jpx-nikkei-400", "--year", 2021, "--record"))
    ran += [run("verify", location), run("log", location), run("init", location, status=2)]
    state = run("state", location, "topix-core30", "--as-of", "2021-07-14", "--format", "json").json()
    # 1,800,000,000 × 2,354 + 1,000,000,000 × 9,770 + 7,650,000,000 × 625
    assert state["market_value"] == "18788450000000"
    for password in re.findall(r"://[^:]*:([^@]*)@", location):
        assert not any(password in each.out + each.err for each in ran)


def test_a_password_is_not_echoed_in_a_usage_error():
    assert "hunter2" not in run("pending", "a.db", "postgresql://me:hunter2@localhost/db", status=2).err


@pytest.mark.parametrize("name", ["levels", "verify", "pending", "log"])
def test_a_wrong_path_or_file_gets_a_clear_message_and_creates_nothing(tmp_path, name):
    assert "no such ledger" in run(name, tmp_path / "mistyped.db", status=2).err
    (tmp_path / "notes.txt").write_text("some notes\n" * 99)
    assert "is not a ledger" in run(name, tmp_path / "notes.txt", status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_recorded_text_is_never_a_formula_in_csv_nor_a_control_code_on_screen(market):
    market.open().record(action_row("split", "2021-06-10", id="=1+1", ratio=2), reason="@cmd\x1b[2J")
    [row] = run("log", market.path, "--type", "split", "--format", "csv").rows()
    assert (row["id"], row["reason"][:5]) == ("'=1+1", "'@cmd")
    assert "\x1b" not in run_apart("log", market.path).out


def test_no_figure_is_printed_with_an_exponent(market):
    market.open().record("date,index,code,change,cap_ratio\n2021-06-02,topix,1001,update,0.0000000001")
    market.close("2021-06-02")
    for question in (
        ("levels",),
        ("state", "topix", "--as-of", "2021-06-02"),
        ("explain", "topix", "--date", "2021-06-02"),
        ("log",),
    ):
        for form in ("table", "csv", "json"):
            assert not re.search(
                r"\dE[-+]?\d", run(question[0], market.path, *question[1:], "--format", form).out
            )


def test_tables_line_up_with_japanese_names():
    assert grid(("name", "price"), [("見本電機", 9770), ("abc", 5)]).splitlines() == [
        "name      price",
        "────────  ─────",
        "見本電機  9,770",
        "abc           5",
    ]


def test_every_public_name_can_be_imported():
    assert all(getattr(commands, name).__name__ == name for name in commands.__all__)
    [for_editors] = [part for part in ast.parse(inspect.getsource(commands)).body if isinstance(part, ast.If)]
    assert sorted(name.asname for line in for_editors.body for name in line.names) == commands.__all__


@pytest.mark.parametrize("name", ["backup.jsonl", "tables.sqlite"])
def test_an_export_is_not_taken_for_a_damaged_ledger(demo_db, tmp_path, name):
    run("export", demo_db, tmp_path / name)
    assert "is not a ledger" in run("verify", tmp_path / name, status=2).err
