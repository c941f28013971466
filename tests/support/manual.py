"""Runs the commands of a page of the manual, in this process."""

import re
import shlex
import subprocess
from pathlib import Path

from tests.support.program import run

SHOWN = "tutorial-own-index.md", "tutorial-gap.md", "mending.md"  # These pages show what is printed.
BLOCK = re.compile(r"^```(sh|text)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^cat > \S+ <<END\n.*?^END$|^[^\n]+", re.MULTILINE | re.DOTALL)


def printed_by(command, monkeypatch):
    program, *arguments = shlex.split(command, comments=True)
    if program == "cd":
        monkeypatch.chdir(arguments[0])
        return ""
    if program != "index-ledger":
        return subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout
    if arguments[0] == "serve":  # It never ends. test_docs.py starts it.
        return ""
    if ">" in arguments:
        Path(arguments[-1]).write_text(run(*arguments[:-2]).out)
        return ""
    ran = run(*arguments, status=int("# exits 1" in command))
    return f"{ran.out}\n{ran.err}"
