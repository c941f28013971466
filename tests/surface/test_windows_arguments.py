"""Windows, imitated: its shells expand nothing, and click expands every argument when `os.name` is `nt`."""

import os
import sys

import click
import pytest

from commands.cli import conventions
from commands.cli.program import program

TRICKY = ("cost $HOME", "*.csv", "~", "100%PATH%")


class Windows:
    name = "nt"

    def __getattr__(self, name):
        return getattr(os, name)


@pytest.fixture
def typed(monkeypatch, tmp_path):
    """Runs the program on `sys.argv`, which is the only list that click expands."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(click.core, "os", Windows())
    monkeypatch.setattr(conventions, "os", Windows())

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["index-ledger", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            program.main(prog_name="index-ledger")
        return ended.value.code

    return run


def price_file(folder, name, day):
    (folder / name).write_text(f"date,code,close\n2021-06-0{day},1001,1000\n")


def test_the_imitation_makes_click_expand(typed, tmp_path, monkeypatch):
    (tmp_path / "a.csv").touch()
    monkeypatch.setattr(sys, "argv", ["plain", "*.csv"])
    plain = click.Command("plain", params=[click.Argument(["word"])], callback=lambda word: word)
    assert plain.main(standalone_mode=False) == "a.csv"


def test_a_reason_is_kept_as_typed_and_paths_are_expanded(market, typed, tmp_path):
    market.open()
    for day, reason in enumerate(TRICKY, 1):
        price_file(tmp_path, f"day{day}-a.csv", day)
        assert typed("record", "mark*.db", f"day{day}-*.csv", "--reason", reason) == 0
    assert tuple(event.reason for event in market.ledger.log(types="prices-recorded")) == TRICKY


def test_a_pattern_takes_every_match_and_a_name_with_brackets_is_itself(market, typed, tmp_path):
    market.open()
    for day, name in enumerate(("p-a.csv", "p-b.csv", "q[1].csv", "q1.csv"), 1):
        price_file(tmp_path, name, day)
    assert typed("record", market.path, "p-*.csv", "q[1].csv") == 0
    assert [event.date.day for event in market.ledger.log(types="prices-recorded")] == [1, 2, 3]


def test_a_pattern_for_one_file_must_match_one(typed, tmp_path, capsys):
    (tmp_path / "a.db").touch()
    (tmp_path / "b.db").touch()
    assert typed("levels", "*.db") == 2
    assert "matches 2 files" in capsys.readouterr().err


def test_a_password_reaches_the_command_as_typed(typed):
    url = "postgresql://me:pa$HOME%PATH%*@localhost/db"
    command = click.Command("any", params=[click.Argument(["ledger"])], callback=lambda ledger: ledger)
    assert conventions.with_conventions(command).main([url], standalone_mode=False) == url


def test_a_writers_key_is_a_path_like_any_other(market, typed, tmp_path, capsys):
    (tmp_path / "a.key").touch()
    (tmp_path / "b.key").touch()
    assert typed("close", market.path, "--key", "*.key") == 2
    assert "matches 2 files" in capsys.readouterr().err
