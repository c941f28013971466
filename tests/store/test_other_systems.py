"""Windows and macOS are not at hand, so each test imitates one documented behaviour of theirs."""

import errno
import fcntl
import os
import sqlite3
import stat
from contextlib import closing
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from ledger import files
from ledger.stores.sqlite_writer import Writer
from projections.cache import history
from tests.store.backdoor import started
from tests.support.program import run

F_FULLFSYNC = 51


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"\\server\share\a b.db", "file:////server/share/a%20b.db?mode=ro"),
        (r"C:\Users\a#.db", "file:///C:/Users/a%23.db?mode=ro"),
    ],
)
def test_a_windows_path_becomes_a_uri_without_a_host(path, uri):
    assert files.sqlite_uri(PureWindowsPath(path), "mode=ro") == uri


def test_a_ledger_its_cache_and_its_exports_work_on_a_network_share(demo_db, monkeypatch):
    """There, Python puts the path's first part in the host's place. Linux reads //tmp/x as /tmp/x."""
    as_uri = Path.as_uri
    monkeypatch.setattr(Path, "as_uri", lambda path: as_uri(path).replace("file:///", "file://"))
    with pytest.raises(sqlite3.OperationalError, match="invalid uri authority"):
        sqlite3.connect(demo_db.as_uri(), uri=True)

    (cache := Path(f"{demo_db}.cache")).unlink()
    run("levels", demo_db)
    assert cache.stat().st_size
    run("init", demo_db.with_name("new.db"))
    with closing(sqlite3.connect(tables := demo_db.with_name("tables.jsonl"))) as database:
        database.execute("CREATE TABLE mine (a)")
    run("export", demo_db, tables, "--force")


@pytest.mark.parametrize(("platform", "allowed"), [("win32", True), ("linux", False)])
def test_a_folders_read_only_attribute_does_not_stop_the_cache_on_windows(
    tmp_path, keep, monkeypatch, platform, allowed
):
    log = keep(started(str(tmp_path / "ledger.db")))
    monkeypatch.setattr(history, "sys", SimpleNamespace(platform=platform))
    tmp_path.chmod(0o555)  # As `stat` reports that attribute.
    assert history.may_write_cache(log) == allowed
    log.store.path.chmod(0o444)
    assert not history.may_write_cache(log)


@pytest.mark.parametrize("drive_takes_it", [True, False])
def test_macos_is_asked_for_a_full_sync_and_else_for_a_plain_one(tmp_path, monkeypatch, drive_takes_it):
    calls = []

    def control(descriptor, command):
        if not drive_takes_it:
            raise OSError(errno.ENOTSUP, "Operation not supported")
        calls.append(command)

    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", F_FULLFSYNC, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    with files.drafting(tmp_path / "file", replace=False) as draft:
        draft.write_text("whole")
    assert calls == [F_FULLFSYNC if drive_takes_it else "fsync"] * 2  # The file, then its folder.


def test_sqlite_is_told_to_sync_in_full(tmp_path, keep):
    writer = keep(Writer(files.sqlite_uri(tmp_path / "ledger.db", "mode=rwc"), "ledger.db", 1))
    with writer._datastore.transaction(commit=False) as cursor:
        cursor.execute("PRAGMA fullfsync")
        assert cursor.fetchone()[0] == 1


@pytest.mark.parametrize(("number", "status"), [(errno.EINVAL, 0), (errno.ENOTSUP, 0), (errno.EIO, 2)])
def test_a_folder_may_refuse_to_sync_but_a_failing_disk_is_reported(tmp_path, monkeypatch, number, status):
    def sync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", sync)
    run("init", tmp_path / "ledger.db", status=status)


def test_on_windows_a_draft_is_live_while_its_lock_file_cannot_be_deleted(tmp_path, monkeypatch):
    held, unlink = {".0123456789abcdef.draft-lock"}, Path.unlink

    def unlink_unless_open(path):
        if path.name in held:
            raise PermissionError(errno.EACCES, "being used by another process")
        unlink(path)

    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "unlink", unlink_unless_open)
    (theirs := tmp_path / ".0123456789abcdef.draft").touch()
    Path(f"{theirs}-lock").touch()
    for is_live in (True, False):
        with files.drafting(tmp_path / "file", replace=True) as draft:
            draft.touch()
        assert theirs.exists() == is_live
        held.clear()
