"""The kinds of file that must not be lost, told by their content, whatever their names."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from enum import Enum
from importlib import import_module
from itertools import islice
from pathlib import Path

import msgspec

from ledger.files import sqlite_uri
from ledger.stores.base import APPLICATION_ID, FIRST_TYPE, TABLE


class Kind(Enum):
    LEDGER = "a ledger"
    CACHE = "a ledger's cache"
    JOURNAL = "a ledger's journal"
    UNREADABLE_DATABASE = "a database that cannot be read, so perhaps a damaged ledger"
    PRIVATE_KEY = "a private key"
    SIGNING_RECORD = "the record of what a key has signed"
    CHECKPOINT = "a checkpoint"
    RECEIPT = "a receipt"
    TIMESTAMP = "a timestamp"
    LOG = "an exported log"


_START_BYTES = 1 << 20
_TEXT_BYTES = 1 << 16
_MOST_MEMBERS = 100
_SQLITE = b"SQLite format 3\0"
_JOURNALS = (b"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7", b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83")
_TIMESTAMP_OID = bytes.fromhex("060b2a864886f70d0109100104")  # RFC 3161's TSTInfo.
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma", b"\x28\xb5\x2f\xfd": "zstandard"}
_BESIDE_A_LEDGER = re.compile(r"(.+?)(\.cache)?(-journal|-wal|-shm)?", re.IGNORECASE | re.DOTALL)
# A receipt ends in a checkpoint, so it is looked for first.
_TEXTS = {
    Kind.PRIVATE_KEY: r"(?m)^[ \t]*(PRIVATE\+KEY\+|-----BEGIN [A-Z ]*PRIVATE KEY)",
    Kind.RECEIPT: r"\A\s*c2sp\.org/tlog-proof@",
    Kind.CHECKPOINT: r"\A\s*(index-ledger/\S+\s+\d+\s|\S+\r?\n\d+\r?\n[A-Za-z0-9+/]{43}=\r?\n)",
    Kind.SIGNING_RECORD: r"\A\S+\+[0-9a-f]{8}\+\S+ index-ledger/",
    Kind.LOG: r'\A\s*\{.*("format": ?"index-ledger-log/|"leaf_hash": ?")',
}


def kind_of(path: Path) -> Kind | None:
    """The kind of an existing file, or of what it holds if it is compressed. None for any other file."""
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if kind := _kind_by_start(start):
        return kind
    if start.startswith(_SQLITE):
        return _kind_of_database(path)
    # What cannot be unpacked is not known to be of any kind, and each library fails in its own way.
    with suppress(Exception):
        return next(filter(None, map(_kind_by_start, _unpacked_starts(path, start))), None)
    return None


def kind_by_name(path: Path) -> Kind | None:
    """The cache or the journal, if a ledger keeps this name for one. The file need not be there yet."""
    for name in {os.fspath(path), os.path.realpath(path)}:
        parts = _BESIDE_A_LEDGER.fullmatch(name)
        if parts and parts[1] != name and os.path.isfile(parts[1]):  # noqa: PTH113 - it never raises
            with suppress(OSError):
                if _kind_of_database(Path(parts[1])) is Kind.LEDGER:
                    return Kind.CACHE if parts[2] else Kind.JOURNAL
    return None


def may_give_way_to_a_cache(path: Path) -> bool:
    """Whether what lies under a cache's name may be deleted: anything but a file of another protected kind."""
    return not path.is_file() or kind_of(path) in (None, Kind.CACHE, Kind.UNREADABLE_DATABASE)


def bears_ledger_marks(start: bytes) -> bool:
    """Whether a file's first bytes are those of a ledger, even a damaged one."""
    if start.startswith(_JOURNALS):  # It may hold some of the ledger's pages.
        return False
    first_event = msgspec.msgpack.encode({"event": FIRST_TYPE})[1:]
    return start[68:72] == APPLICATION_ID or first_event in start or b"ledger_no_update" in start


def _kind_by_start(start: bytes) -> Kind | None:
    # Another database may quote a ledger's words, so an intact one is judged by its header or its tables.
    if b"\0" in start and bears_ledger_marks(start[:100] if start.startswith(_SQLITE) else start):
        return Kind.LEDGER
    if start.startswith(_JOURNALS):
        return Kind.JOURNAL
    if start.startswith(b"\x30") and _TIMESTAMP_OID in start[:256]:
        return Kind.TIMESTAMP
    if start.startswith(_SQLITE):
        return None
    # Without its zeros and its mark, ASCII text is the same in every encoding of Unicode.
    text = start[:_TEXT_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    return next((kind for kind, pattern in _TEXTS.items() if re.search(pattern, text, re.ASCII)), None)


def _kind_of_database(path: Path) -> Kind | None:
    """Asks SQLite, which unlike a plain `open` keeps the locks that this process holds on the file."""
    try:
        with closing(sqlite3.connect(sqlite_uri(path, "immutable=1"), uri=True)) as database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    except (sqlite3.Error, UnicodeError):
        return Kind.UNREADABLE_DATABASE
    return Kind.LEDGER if TABLE in tables else Kind.CACHE if {"head", "pages"} <= tables else None


def _unpacked_starts(path: Path, start: bytes) -> Iterator[bytes]:
    """The first bytes of a compressed file, or of each file in a zip or tar archive."""
    if start.startswith(b"PK\x03\x04"):
        from zipfile import ZipFile

        with ZipFile(path) as archive:
            for entry in archive.infolist()[:_MOST_MEMBERS]:
                with archive.open(entry) as packed:
                    yield packed.read(_TEXT_BYTES)
        return
    library = next((name for mark, name in _COMPRESSED.items() if start.startswith(mark)), "io")
    with import_module(library).open(path, "rb") as file:
        yield (start := file.read(_TEXT_BYTES))
    if start[257:262] == b"ustar":
        import tarfile

        with import_module(library).open(path, "rb") as file, tarfile.open(fileobj=file, mode="r|") as tar:
            for member in islice(tar, _MOST_MEMBERS):
                if member.isfile() and (content := tar.extractfile(member)):
                    yield content.read(_TEXT_BYTES)
