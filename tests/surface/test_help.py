"""Finding a command, and completing its arguments."""

import re

import pytest
from click.shell_completion import ShellComplete

from commands.cli.program import program
from tests.support.program import run
from tests.support.shared import ROOT


def test_help_groups_the_commands_as_the_manual_does():
    manual = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8").split("\n## ")
    listed = {part.split("\n")[0]: re.findall(r"^\| `([a-z-]+) ", part, re.MULTILINE) for part in manual}
    sections = re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", run("--help").out, re.MULTILINE)[1:]
    shown = [(title, set(re.findall(r"^  (\S+)", lines, re.MULTILINE))) for title, lines in sections]
    assert shown == [(title, set(names)) for title, names in listed.items() if names]


def test_a_typo_gets_the_nearest_command():
    assert "Did you mean 'close'?" in run("clsoe", status=2).err
    assert "Did you mean" not in run("zzz", status=2).err


def test_interventions_is_corrections(demo_db):
    said = [run(name, demo_db, "--no-effects").out for name in ("interventions", "corrections")]
    assert said[0] == said[1] != ""


def offered(*words):
    *before, typed = map(str, words)
    return [
        (each.type, each.value)
        for each in ShellComplete(program, {}, "index-ledger", "").get_completions(before, typed)
    ]


@pytest.mark.parametrize("words", [("state",), ("levels", "topix"), ("log", "--index")])
def test_completion_offers_the_ledgers_indices_and_writes_nothing(demo_db, words):
    demo_db.with_name("demo.db.cache").unlink(missing_ok=True)
    before = {file: file.read_bytes() for file in demo_db.parent.glob("demo.db*")}
    assert offered(words[0], demo_db, *words[1:], "jpx") == [("plain", "jpx-nikkei-400")]
    assert {file: file.read_bytes() for file in demo_db.parent.glob("demo.db*")} == before


def test_completion_is_silent_without_a_ledger(tmp_path):
    assert offered("state", tmp_path / "none.db", "") == []
    assert list(tmp_path.iterdir()) == []


def test_completion_leaves_paths_to_the_shell():
    assert offered("record", "a") == offered("record", "x.db", "a") == [("file", "a")]
    assert offered("record", "x.db", "--archive", "a") == [("dir", "a")]
    assert offered("check-proof", "x", "--verifier-key", "a") == [("file", "a")]


def test_completion_offers_a_commands_other_name():
    assert offered("inter") == [("plain", "interventions")]
