"""Files that appear whole or not at all, and stay through a power cut, on Linux, macOS and Windows."""

import errno
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import BinaryIO

_DRAFT = re.compile(r"(\.[0-9a-f]{16}\.draft)(-journal|-lock|-parts)?")
_ABANDONED_AFTER_SECONDS = 3_600
_SET_ASIDE = "set-aside"
_AT_FDCWD, _EXCHANGE = -100, 2  # The flag is the same on Linux and macOS.
# What network drives and some file systems answer when asked to sync a folder.
_CANNOT_SYNC = {errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EPERM}


@contextmanager
def drafting(path: Path, *, replace: bool) -> Iterator[Path]:
    """Gives a name beside `path` to write to. If the block ends well, that file becomes `path`, on disk.

    Unless `replace`, it raises FileExistsError where the name has been taken meanwhile.
    It first removes the drafts that killed programs have left in that folder. A writer that needs working
    files may make a folder for them, named as the draft with `-parts` added: it goes with the draft.
    """
    remove_abandoned_drafts(path.absolute().parent)
    with _locked_draft(path) as draft:
        yield draft
        with draft.open("rb+") as file:
            sync(file.fileno())
        if replace or not _linked(draft, path):
            draft.replace(path)
        sync_folder(draft.parent)


@contextmanager
def drafting_folder(path: Path) -> Iterator[Path]:
    """Does for a folder of files what `drafting` does for one. An earlier folder goes once the new one has its name.

    The two change places in one step, where the system can. Elsewhere the earlier one is set aside first. If the
    program is killed just then, whoever removes the draft puts that folder back.
    """
    remove_abandoned_drafts(path.absolute().parent)
    with _locked_draft(path) as draft:
        new, old = Path(f"{draft}-parts", "new"), Path(f"{draft}-parts", _SET_ASIDE, path.name)
        new.mkdir(parents=True)
        yield new
        for written in new.iterdir():
            with written.open("rb+") as file:
                sync(file.fileno())
        sync_folder(new)
        if not os.path.lexists(path):
            new.rename(path)
        elif not _exchanged(new, path):
            old.parent.mkdir()
            path.rename(old)
            new.rename(path)
        sync_folder(draft.parent)


def _exchanged(one: Path, other: Path) -> bool:
    """Swaps two names at once, and says whether it could. Python has no call for it."""
    if sys.platform == "win32":
        return False
    import ctypes

    system, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    if hasattr(system, "renameat2"):
        return not system.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _EXCHANGE)
    return hasattr(system, "renamex_np") and not system.renamex_np(first, second, _EXCHANGE)


def try_folder(path: Path) -> None:
    """Raises OSError now if no draft could be made beside `path`."""
    with _locked_draft(path):
        pass


def sync(descriptor: int) -> None:
    """Forces a file's data to the disk.

    On macOS, `fsync` leaves the data in the drive's own cache. Not every drive there takes the full form.
    """
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Makes a new name last, where the system lets a folder be opened and synced. Windows does not."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def sqlite_uri(path: PurePath, query: str) -> str:
    r"""The URI by which SQLite opens a path.

    SQLite refuses a host in a URI, so `\\server\share` has to become `file:////server/share`.
    """
    uri = (path.absolute() if isinstance(path, Path) else path).as_uri()
    return f"{re.sub('^file://(?!/)', 'file:////', uri)}?{query}"


def leftover_journal(path: Path) -> str | None:
    """The journal that an earlier database left under this name, which SQLite would play into a new file there."""
    return next(filter(os.path.lexists, (f"{path}-journal", f"{path}-wal")), None)


def _linked(draft: Path, path: Path) -> bool:
    """Gives the draft its name by a link, and says whether it could.

    Unlike a rename, a link fails if the name is taken. Without hard links, the name is only claimed.
    """
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:
        path.touch(exist_ok=False)
        return False
    return True


@contextmanager
def _locked_draft(beside: Path) -> Iterator[Path]:
    """Gives a draft's name while holding its lock.

    A new lock file looks abandoned until it is locked. If a rival removes it by then, take another name.
    """
    while True:
        draft = beside.absolute().with_name(f".{os.urandom(8).hex()}.draft")
        try:
            with Path(f"{draft}-lock").open("xb") as lock:
                with suppress(OSError):  # On a drive without locks, a draft is judged by its age.
                    _lock(lock, wait=True)
                if os.path.lexists(lock.name):
                    yield draft
                    return
        finally:
            _remove(draft)


def remove_abandoned_drafts(folder: Path) -> None:
    """Removes the drafts whose writers have ended.

    A draft's writer holds its lock file, and the system lets go of that however the writer ends.
    """
    drafts: set[Path] = set()
    with suppress(OSError):
        drafts = {folder / found[1] for file in folder.iterdir() if (found := _DRAFT.fullmatch(file.name))}
    for draft in drafts:
        try:
            with Path(f"{draft}-lock").open("rb+") as lock:
                _lock(lock, wait=False)
                if sys.platform == "win32":
                    lock.close()  # Windows refuses to delete an open file, which is what guards a writer there.
                Path(lock.name).unlink()  # While locked, so that a writer who is about to lock it finds out.
        except (BlockingIOError, PermissionError):
            continue
        except OSError:
            if not _is_old(draft):  # It has no lock, as those of release 1.0 have not.
                continue
        _remove(draft)


def _lock(file: BinaryIO, *, wait: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))


def _is_old(draft: Path) -> bool:
    try:
        return time.time() - draft.lstat().st_mtime > _ABANDONED_AFTER_SECONDS
    except OSError:
        return False


def _remove(draft: Path) -> None:
    if os.path.lexists(parts := f"{draft}-parts"):
        import shutil

        try:
            for earlier in Path(parts, _SET_ASIDE).glob("*"):
                if not os.path.lexists(home := draft.with_name(earlier.name)):
                    earlier.rename(home)
        except OSError:
            return  # The draft stays, since it holds the only copy.
        shutil.rmtree(parts, ignore_errors=True)
    for ending in ("-journal", "", "-lock"):  # A failed SQLite write leaves the first.
        with suppress(OSError):
            Path(f"{draft}{ending}").unlink()
