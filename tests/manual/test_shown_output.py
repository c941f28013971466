"""The tutorials' commands run, and print the figures that the pages show."""

import csv
import re
from fractions import Fraction

import pytest

from tests.support.manual import BLOCK, COMMAND, SHOWN, printed_by
from tests.support.program import run_apart
from tests.support.shared import ROOT

FIGURE = re.compile(r"-?\d+(?:[-,.:]\d+)*")


def is_shown_in(shown, printed):
    """A page may leave out columns, so the line's figures need only come in the same order."""
    figures = iter(FIGURE.findall(printed))
    return all(figure in figures for figure in FIGURE.findall(shown))


@pytest.mark.parametrize("page", SHOWN)
def test_the_commands_print_what_the_page_shows(page, demo_db, monkeypatch):
    (demo_db.parent / "fixtures").symlink_to(ROOT / "fixtures")
    monkeypatch.chdir(demo_db.parent)
    blocks = BLOCK.findall((ROOT / "docs" / page).read_text())
    assert {language for language, _ in blocks} == {"sh", "text"}
    for language, text in blocks:
        if language == "sh":
            printed = "\n".join(printed_by(command, monkeypatch) for command in COMMAND.findall(text))
        else:
            lines = printed.splitlines()
            missing = [s for s in text.splitlines() if not any(is_shown_in(s, line) for line in lines)]
            assert missing == [], printed


def test_the_tutorials_official_levels_are_those_of_the_right_shares():
    def rows(name):
        return list(csv.DictReader((ROOT / "fixtures" / "three-bp" / name).read_text().splitlines()))

    issues = {row["code"]: row for row in rows("start/securities.csv")}
    issues["1007"]["listed_shares"] = "450000000"
    values = [
        sum(int(day[code]) * int(row["listed_shares"]) * Fraction(row["ffw"]) for code, row in issues.items())
        for day in rows("start/prices.csv") + rows("monday/prices.csv")
    ]
    official = rows("monday/official.csv")
    assert [Fraction(row["level"]) for row in official] == [round(10_000 * v / values[0], 2) for v in values]
    assert rows("official.csv") == official[:-1]


def test_the_demo_tells_a_mistake_and_its_mending_without_a_warning(tmp_path):
    ran = run_apart("demo", cwd=tmp_path)
    assert ran.err == ""
    assert re.search(r"sealed .*\n +shown .*\n +rectified .*\n.*\n +Verified", ran.out)
