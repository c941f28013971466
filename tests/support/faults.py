"""Runs a case from tests/faults, whose README gives the language of `steps.txt`."""

import re
import shlex
import shutil
from contextlib import chdir
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.program import run
from tests.support.shared import ROOT


def each_case(kind):
    folders = sorted(steps.parent for steps in (ROOT / "tests" / "faults" / kind).glob("*/steps.txt"))
    return pytest.mark.parametrize("folder", folders, ids=lambda folder: folder.name)


def run_case(folder, ledger):
    case = _Case(ledger)
    if "\nkeys " in (folder / "steps.txt").read_text(encoding="utf-8"):  # It writes into its folder.
        folder = shutil.copytree(folder, ledger.parent / "case")
    with chdir(folder):
        for line in ["init", *(folder / "steps.txt").read_text(encoding="utf-8").splitlines(), "verify"]:
            if line and not line.startswith("#"):
                case.step(*shlex.split(line))


class _Case:
    def __init__(self, ledger):
        self.ledger, self.said, self.stopped = ledger, "", False

    def sealed(self, index, variant, day):
        rows = run("levels", self.ledger, index, "--format", "csv", status=None).rows()
        return next((row["level"] for row in rows if (row["date"], row["variant"]) == (day, variant)), None)

    def command(self, name, *arguments, status):
        arguments = [self.after_init + int(a[1:]) if re.fullmatch(r"@\d+", a) else a for a in arguments]
        ran = run(name, self.ledger, *arguments, status=status)
        if name == "init":
            self.after_init = len(run("log", self.ledger, "--format", "csv").rows())
        self.said = ran.out + ran.err
        return ran.status

    def step(self, *words):
        match words:
            case ["keys", *names]:
                for name in names:
                    key = run("keygen", f"example.com/{name}", "--out", f"{name}.key").out.strip()
                    for file in Path().glob("*.csv"):
                        file.write_bytes(file.read_bytes().replace(f"{{{name}}}".encode(), key.encode()))
            case ["try", *command]:
                self.stopped = self.stopped or self.command(*command, status=None) != 0
            case ["level", index, variant, day, level]:
                assert self.sealed(index, variant, day) == level, words
            case ["stopped-or-level", code, index, variant, day, level]:
                sealed = self.sealed(index, variant, day)
                assert sealed == level or (sealed is None and self.stopped and code in self.said), self.said
            case ["holds", index, day, code, field, value]:
                state = run("state", self.ledger, index, "--as-of", day, "--format", "json").json()
                held = [Decimal(str(row[field])) for row in state["constituents"] if row["code"] == code]
                assert held == [Decimal(value)], words
            case ["says" | "never-says" as word, pattern]:
                assert bool(re.search(pattern, self.said, re.MULTILINE)) == (word == "says"), self.said
            case _:
                self.command(*words, status=0)
