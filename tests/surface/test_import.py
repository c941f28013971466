"""`import index_ledger`, also beside a user's own modules."""

import subprocess
import sys

import pytest

from tests.support.program import environment


def python(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment(), capture_output=True, text=True
    )


def test_both_names_give_the_same_api_and_load_it_on_first_use(tmp_path):
    (tmp_path / "ledger").mkdir()  # A folder of data is no package, and hides nothing.
    code = """
import sys, index_ledger, commands
assert "numpy" not in sys.modules
from index_ledger import *
assert dir(index_ledger) == sorted(commands.__all__)
assert all(globals()[name] is getattr(commands, name) for name in commands.__all__)
assert not hasattr(index_ledger, "loading")
"""
    assert python(tmp_path, "-c", code).stderr == ""


@pytest.mark.parametrize(
    ("file", "imported"),
    [
        ("ledger.py", "index_ledger"),
        ("ledger.py", "commands"),
        ("commands.py", "index_ledger"),
        ("commands/__init__.py", "index_ledger"),
        ("projections.py", "index_ledger"),
    ],
)
def test_a_module_that_shadows_ours_is_named_and_not_run(tmp_path, file, imported):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("print('ran')")
    done = python(tmp_path, "-c", f"import {imported}")
    assert f"{tmp_path / file} shadows index-ledger's own package" in done.stderr
    assert (done.returncode, done.stdout) == (1, "")


def test_a_script_that_is_itself_called_ledger_is_told_so(tmp_path):
    (tmp_path / "ledger.py").write_text("import index_ledger")
    assert "ledger.py shadows" in python(tmp_path, "ledger.py").stderr


def test_the_package_starts_the_program(tmp_path):
    assert python(tmp_path, "-m", "index_ledger", "--help").stdout.startswith("Usage: index-ledger")
