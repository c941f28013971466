import resource

import pytest

from tests.support.launcher import Forked
from tests.support.program import run

EXTENSIONS = ["sqlite", "db", "xlsx", "jsonl"]


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_file_is_replaced_only_by_force(guidebook, tmp_path, extension):
    file = tmp_path / f"out?#%.{extension}"
    file.write_text("mine")
    assert "--force" in run("export", guidebook, file, status=2).err
    assert file.read_text() == "mine"
    run("export", guidebook, file, "--force")
    run("export", guidebook, file, "--force")
    assert file.stat().st_size > 1_000
    assert list(tmp_path.iterdir()) == [file]


def test_no_ledger_is_replaced_even_by_force(guidebook, demo_db, tmp_path):
    link = tmp_path / "link.jsonl"
    link.symlink_to(guidebook)
    for target in (guidebook, link, demo_db):
        before = target.read_bytes()
        assert "is a ledger" in run("export", guidebook, target, "--force", status=2).err
        assert target.read_bytes() == before


@pytest.mark.parametrize("extension", ["sqlite", "xlsx", "jsonl"])
def test_a_full_disk_leaves_the_earlier_file_and_no_draft(guidebook, tmp_path, extension):
    file = tmp_path / f"out.{extension}"
    file.write_text("mine")
    process = Forked("export", guidebook, file, "--force", held=True)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (4_096, 4_096))
    process.release()
    status, said = process.outcome()
    assert (status, "could not be written" in said) == (2, True), said
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], "mine")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["out.csv"], ".xlsx (a workpaper)"),
        (["missing/out.db"], "does not exist"),
        (["out.db", "--index", "exampel"], "Did you mean example?"),
        (["out.jsonl", "--index", "example"], "the whole log"),
        (["out.xlsx", "--date", "2020-06-02", "--to", "2020-06-03"], "not both"),
        (["out.xlsx", "--date", "2020-06-04"], "the closed days run from 2020-06-01 to 2020-06-03"),
        (["out.xlsx", "--known-at", "10"], "Use `close` first"),
        (["out.db", "--from", "2020-06-03", "--to", "2020-06-01"], "runs backward"),
    ],
)
def test_a_request_that_cannot_be_met_says_why_and_leaves_nothing(guidebook, tmp_path, arguments, cause):
    assert cause in run("export", guidebook, tmp_path / arguments[0], *arguments[1:], status=2).err
    assert not list(tmp_path.iterdir())
