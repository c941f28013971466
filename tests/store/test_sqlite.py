import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from commands import IndexLedger
from ledger.errors import CheckFailedError, DamagedLedgerError, LedgerError, StorageError
from ledger.log import Log
from ledger.stores import sqlite
from ledger.stores.sqlite import SQLiteStore
from tests.store.backdoor import audit, execute, remove_triggers, started, write
from tests.support.shared import ROOT

# Stops after its last row and before its commit, with more written than SQLite's cache holds.
STALLING_WRITER = """
import sys
from eventsourcing.sqlite import SQLiteConnection
from ledger.stores import open_store

SQLiteConnection.commit = lambda _: (print("stalled", flush=True), sys.stdin.read())
open_store(sys.argv[1]).append([(position, "x", bytes(10_000)) for position in range(4, 600)])
"""


@pytest.fixture
def path(tmp_path):
    started(str(tmp_path / "ledger.db"), 3).close()
    return tmp_path / "ledger.db"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def kill_a_writer(path):
    command = [sys.executable, "-c", STALLING_WRITER, path]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline().strip() == b"stalled"
        writer.kill()
    assert Path(f"{path}-journal").exists()


@pytest.mark.parametrize("name", ["a?mode=memory", "a#b", "100%25 台帳.db", ":memory:", "file:a.db"])
def test_a_path_is_taken_literally(tmp_path, monkeypatch, keep, name):
    monkeypatch.chdir(tmp_path)
    write(keep(started(name)), 1)
    assert keep(Log.open(f"/{tmp_path / name}")).size() == 2
    assert list(contents(tmp_path)) == [name]


def test_a_mistyped_path_creates_nothing(tmp_path):
    for mistyped in (tmp_path / "absent.db", tmp_path / "absent" / "a.db", tmp_path, tmp_path / ("x" * 300)):
        with pytest.raises(LedgerError, match="no such ledger"):
            Log.open(str(mistyped))
    for mistyped in (tmp_path / "absent" / "a.db", tmp_path / ("x" * 300), tmp_path / ("x" * 300) / "a.db"):
        with pytest.raises(LedgerError, match=r"does not exist|cannot be created"):
            started(str(mistyped))
    assert contents(tmp_path) == {}


def test_a_read_only_copy_is_audited_and_left_as_it_was(path, keep):
    before = contents(path.parent)
    path.chmod(0o444)
    log = keep(Log.open(str(path)))
    assert (len(audit(log)), log.store.stray_rows(), log.store.is_append_only()) == (3, 0, True)
    with pytest.raises(StorageError, match="read-only"):
        write(log, 1)
    assert contents(path.parent) == before


def test_a_file_that_is_not_a_ledger_is_named_so_and_left_alone(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "prices.csv").write_text("date,code,close\n" * 100)
    execute(str(tmp_path / "other.db"), "CREATE TABLE other (a)")
    before = contents(tmp_path)
    for name in before:
        with pytest.raises(LedgerError, match="is not a ledger") as caught:
            Log.open(str(tmp_path / name))
        assert not isinstance(caught.value, CheckFailedError)
    assert contents(tmp_path) == before


def test_a_ledger_with_a_broken_header_or_a_lost_end_is_damaged(path):
    whole = path.read_bytes()
    for broken in (b"X" + whole[1:], whole[:5_000]):
        path.write_bytes(broken)
        with pytest.raises(DamagedLedgerError):
            Log.open(str(path))


def test_a_type_that_is_no_longer_text_is_found_at_its_position(path, keep):
    remove_triggers(str(path))
    execute(str(path), "UPDATE stored_events SET topic = CAST(x'ff' AS TEXT) WHERE originator_version = 2")
    with pytest.raises(DamagedLedgerError, match="position 2"):
        audit(keep(Log.open(str(path))))


def test_a_ledger_deleted_while_open_is_not_made_anew(path, keep):
    log = keep(Log.open(str(path)))
    path.unlink()
    with pytest.raises(StorageError):
        write(log, 1)
    assert contents(path.parent) == {}


def test_a_killed_writers_work_is_undone_by_the_next_reader(path, keep):
    before = contents(path.parent)
    kill_a_writer(path)
    assert path.stat().st_size > len(before[path.name])

    log = keep(Log.open(str(path)))
    assert len(audit(log)) == 3
    assert contents(path.parent) == before
    write(log, 1)
    assert len(audit(log)) == 4


def test_a_killed_writers_journal_touches_neither_a_read_only_copy_nor_a_new_ledger(path, tmp_path_factory):
    kill_a_writer(path)
    copy = shutil.copytree(path.parent, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
    before = contents(copy)
    (copy / path.name).chmod(0o444)
    with pytest.raises(StorageError, match="middle of a write"):
        Log.open(str(copy / path.name))
    assert contents(copy) == before

    path.unlink()
    with pytest.raises(LedgerError, match="-journal is left from an earlier database"):
        started(str(path))


def test_a_file_that_is_overwritten_within_one_tick_of_the_clock_is_read_afresh(tmp_path, monkeypatch):
    for name in ("a", "b"):
        IndexLedger.init(tmp_path / name, actor=name).disconnect()
    monkeypatch.setattr(sqlite, "_CLOCK_TICK_NS", 10**15)
    with closing(SQLiteStore(tmp_path / "a")) as store, closing(SQLiteStore(tmp_path / "b")) as other:
        unchanged = store.revision()
        monkeypatch.setattr(store, "revision", lambda: unchanged)
        assert store.read(1, 1) != other.read(1, 1)
        (tmp_path / "a").write_bytes((tmp_path / "b").read_bytes())
        assert store.read(1, 1) == other.read(1, 1)
