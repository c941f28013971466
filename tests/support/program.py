"""Runs the program as a user does."""

import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass

from click.testing import CliRunner

from commands.cli.program import program
from tests.support.shared import ROOT

COMMAND = [sys.executable, "-m", "commands"]


@dataclass
class Ran:
    status: int
    out: str
    err: str

    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    def json(self):
        return json.loads(self.out)


def run(*arguments, status=0, stdin=None):
    """In this process, which is quick. An exception that would be a traceback fails the test."""
    result = CliRunner().invoke(program, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    return _checked(Ran(result.exit_code, result.stdout, result.stderr), status)


def environment(**extra):
    paths = os.pathsep.join(map(str, (ROOT, ROOT / "commands" / "top_level")))
    return {**os.environ, "PYTHONPATH": paths, **extra}


def run_apart(*arguments, status=0, stdin=None, cwd=None, **variables):
    """In a process of its own."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env=environment(**variables),
        timeout=120,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return _checked(Ran(done.returncode, done.stdout, done.stderr), status)


def _checked(ran, status):
    assert status is None or ran.status == status, f"exit {ran.status}\n{ran.out}\n{ran.err}"
    return ran
