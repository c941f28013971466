"""The files that the inputs name, their bytes, and how far those may expand."""

import hashlib
import io
import os
import stat
import threading
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from msgspec import Struct

from commands.importing.faults import (
    FREE_EXPANSION_BYTES,
    MAX_BYTES_IN_MEMORY,
    MAX_EXPANSION,
    MAX_FILE_BYTES,
    MIB,
    Fault,
    Unrecognised,
)

_READ_AT_ONCE_BYTES = 8 * MIB
DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".gz", ".zip"}
)
# Such a file may hold a table, but nothing is wrong if it does not.
_LOOSE_SUFFIXES = frozenset({"", ".txt", ".tab", ".dat", ".psv"})


class Found(Struct):
    """A file to read, or with `skip` the reason not to."""

    path: Path
    name: str
    named_directly: bool
    size: int = 0
    skip: str | None = None
    fault: Fault | None = None


def suffix_of(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def reason_to_skip(name: str) -> str | None:
    """For a file that nobody asked for by name."""
    parts = PurePosixPath(name).parts
    if any(part.startswith((".", "~$")) or part == "__MACOSX" for part in parts):
        return "a hidden or temporary file"
    suffix = suffix_of(name)
    if suffix not in DATA_SUFFIXES and suffix not in _LOOSE_SUFFIXES:
        return f"{suffix} files are not read from a folder or an archive"
    return None


def kind_of_refusal(name: str) -> type[Fault]:
    """A file that is named like data must be read. Any other may be a stray."""
    return Fault if suffix_of(name) in DATA_SUFFIXES else Unrecognised


def decoded_name(raw: bytes) -> str:
    """A file's name. Japanese Windows writes it in cp932, without saying so."""
    try:
        return raw.decode()
    except UnicodeError:
        return raw.decode("cp932", "replace")


def printable(name: str) -> str:
    """A name that can be stored and shown, even where the file system's is not valid Unicode."""
    if not name.isprintable():
        name = decoded_name(os.fsencode(name))
    return "".join(letter if letter.isprintable() or letter == "\u3000" else "?" for letter in name)


def files_at(path: Path) -> Iterator[Found]:
    name = printable(path.name or str(path))
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        yield Found(path, printable(str(path)), True, fault=unreadable(error))
        return
    if not stat.S_ISDIR(status.st_mode):
        yield Found(path, name, True, status.st_size)
        return
    found = list(_files_in(path, "", {_identity(path, status)}))
    empty = Fault("the folder is empty", "name a folder that holds data files")
    yield from found or [Found(path, name, True, fault=empty)]


def _identity(folder: Path, status: os.stat_result) -> object:
    """Some network and cloud drives on Windows give every folder the number 0."""
    return (status.st_dev, status.st_ino) if status.st_ino else folder.resolve()


def _files_in(folder: Path, prefix: str, folders_seen: set[object]) -> Iterator[Found]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        yield Found(folder, prefix or printable(folder.name), False, fault=unreadable(error))
        return
    for path in paths:
        name = prefix + printable(path.name)
        skip = reason_to_skip(name)
        try:
            status = path.stat()
        except OSError as error:
            yield Found(path, name, False, skip=skip, fault=None if skip else unreadable(error))
            continue
        if not stat.S_ISDIR(status.st_mode):
            skip = skip if stat.S_ISREG(status.st_mode) else "not an ordinary file"
            yield Found(path, name, False, 0 if skip else status.st_size, skip)
        elif path.name.startswith(".") or path.name == "__MACOSX":
            yield Found(path, name, False, skip="a hidden folder")
        elif _identity(path, status) in folders_seen:
            yield Found(path, name, False, skip="a link to a folder that is read already")
        else:
            folders_seen.add(_identity(path, status))
            yield from _files_in(path, name + "/", folders_seen)


def unreadable(error: Exception) -> Fault:
    if isinstance(error, FileNotFoundError):
        return Fault("there is no such file or folder", "check the path")
    detail = getattr(error, "strerror", None) or error
    return Fault(f"it cannot be read ({detail})", "check the path and its permissions")


class DiskFile:
    """A small file is read once. A large one is streamed, while another thread hashes it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._status = path.stat()
        self._data: bytes | None = None
        self._digest = b""
        self._hasher: threading.Thread | None = None
        self._stream: IO[bytes] | None = None
        self.size = self._status.st_size
        if self.size > MAX_FILE_BYTES:
            raise Fault(f"the file is larger than {MAX_FILE_BYTES // MIB:,} MiB", "split it")
        if self.size > _READ_AT_ONCE_BYTES:
            self._hasher = threading.Thread(target=self._hash, daemon=True)
            self._hasher.start()
            return
        with path.open("rb") as stream:
            self._data = read_at_most(stream, MAX_BYTES_IN_MEMORY)
        self.size = len(self._data)
        self._digest = hashlib.sha256(self._data).digest()

    def open(self) -> IO[bytes]:
        self._stream = self._path.open("rb") if self._data is None else io.BytesIO(self._data)
        return self._stream

    def position(self) -> int:
        return 0 if self._stream is None or self._stream.closed else self._stream.tell()

    def sha256(self) -> bytes:
        if self._hasher is not None:
            self._hasher.join()
            now = self._path.stat()
            if not self._digest or (now.st_size, now.st_mtime_ns) != (self.size, self._status.st_mtime_ns):
                raise Fault("the file changed while it was read", "wait until it is complete, and try again")
        return self._digest

    def _hash(self) -> None:
        digest = hashlib.sha256()
        try:
            with self._path.open("rb") as stream:
                # Large pieces, so that this thread seldom waits for the interpreter's lock.
                while piece := stream.read(_READ_AT_ONCE_BYTES):
                    digest.update(piece)
        except OSError:
            return
        self._digest = digest.digest()


def read_at_most(stream: IO[bytes], limit: int) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(MIB):
        pieces.append(piece)
        size += len(piece)
        if size > limit:
            raise Fault(f"it holds more than {limit // MIB:,} MiB", "save it as a plain CSV file")
    return b"".join(pieces)


class Packed(Struct):
    """Bytes that can be opened any number of times. `wrappers` names the archives around them.

    `size` is their number, where that is known without unpacking them.
    """

    name: str
    open: Callable[[], IO[bytes]]
    wrappers: tuple[str, ...] = ()
    size: int = 0


class Refused(Struct):
    """A part of a file that gave no table."""

    name: str
    fault: Fault


class Allowance:
    """The bytes that one file may expand to, over all the archives inside it."""

    def __init__(self, file_size: int) -> None:
        self._left = min(MAX_FILE_BYTES, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * file_size))

    def require(self, size: int) -> None:
        if size > self._left:
            raise Fault(
                f"it expands to more than {MAX_EXPANSION} times its size, or "
                f"past {MAX_FILE_BYTES // MIB:,} MiB",
                "if it is genuine, unpack it first",
            )

    def spend(self, size: int) -> None:
        self._left -= size
        self.require(0)
