import fcntl
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest

from ledger.files import drafting
from tests.support.program import run
from tests.support.shared import ROOT

STALLING_WRITER = """
import sys
from pathlib import Path
from ledger.files import drafting

with drafting(Path(sys.argv[1]), replace=False) as draft:
    draft.write_text("half")
    Path(f"{draft}-parts", "sheet").mkdir(parents=True)
    print("stalled", flush=True)
    sys.stdin.read()
"""


def names(folder):
    return sorted(file.name for file in folder.iterdir())


def write(path):
    with drafting(path, replace=True) as draft:
        draft.write_text("whole")


def test_the_next_export_removes_a_killed_writers_draft_but_not_a_live_ones(demo_db, tmp_path):
    (folder := tmp_path / "out").mkdir()
    command = [sys.executable, "-c", STALLING_WRITER, folder / "slow"]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline().strip() == b"stalled"
        hidden = names(folder)
        write(folder / "quick")
        assert names(folder) == [*hidden, "quick"]
        writer.kill()
    run("export", demo_db, folder / "log.jsonl")
    assert names(folder) == ["log.jsonl", "quick"]


def test_a_draft_without_a_lock_goes_once_it_is_old_and_other_files_never(tmp_path):
    old, recent, unrelated = ".0123456789abcdef.draft", ".fedcba9876543210.draft", ".letter.draft"
    for name in (old, recent, unrelated):
        (tmp_path / name).touch()
    for name in (old, unrelated):
        os.utime(tmp_path / name, (0, 0))
    write(tmp_path / "file")
    assert names(tmp_path) == [recent, unrelated, "file"]


@pytest.mark.parametrize("ending", [".draft-lock", ".draft-journal", ".draft"])
def test_a_writer_loses_nothing_to_a_rival_that_tidies_up_before_it_has_its_lock(
    tmp_path, monkeypatch, ending
):
    """The rival finds the new lock file free, and is held up just before it deletes the file with that ending."""
    held_up, released, rivals = Event(), Event(), []
    flock, unlink = fcntl.flock, Path.unlink

    def unlink_when_released(path):
        if path.name.endswith(ending) and not held_up.is_set():
            held_up.set()
            assert released.wait(60)
        unlink(path)

    def lock_after_the_rival(file, how):
        if rivals or how & fcntl.LOCK_NB:
            return flock(file, how)
        rivals.append(pool.submit(write, tmp_path / "theirs"))
        assert held_up.wait(60)
        try:
            return flock(file, how | fcntl.LOCK_NB)
        except BlockingIOError:
            released.set()
            return flock(file, how)

    monkeypatch.setattr(Path, "unlink", unlink_when_released)
    monkeypatch.setattr(fcntl, "flock", lock_after_the_rival)
    with ThreadPoolExecutor(1) as pool, drafting(tmp_path / "ours", replace=False) as draft:
        draft.write_text("first half, ")
        released.set()
        rivals[0].result()
        with draft.open("a") as file:
            file.write("second half")
    assert (tmp_path / "ours").read_text() == "first half, second half"
    assert names(tmp_path) == ["ours", "theirs"]
