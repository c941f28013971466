"""The folder of source files that an auditor checks the log against: keeping it, and looking through it."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

from commands.arguments import PathLike
from commands.reading.containers.files import files_at
from commands.reading.results import Reading
from ledger.errors import LedgerError, StorageError

_PIECE = 1 << 20
_NOT_IN_NAMES = re.compile(r'[\\/:*?"<>|]')
_LONGEST_STEM = 60


def archive(folder: PathLike, inputs: Sequence[object], readings: Iterable[Reading]) -> None:
    """Copies in each input that gave a table, byte for byte. A zip file or a workbook is kept whole."""
    wanted = {file.sha256: file.name for reading in readings for file in reading.files}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, content in _contents(inputs, wanted):
            _keep(Path(folder), name, content, wanted)
    except OSError as error:
        raise StorageError(
            f"the source files cannot be kept in {os.fspath(folder)} ({error.strerror or error}), so nothing was "
            "written. Check the folder's path, its permissions and the space on its disk"
        ) from error
    if wanted:
        raise LedgerError(
            f"{next(iter(wanted.values()))} no longer holds what was read from it, so it cannot be archived and "
            "nothing was written. Save it as an ordinary file, and record that"
        )


def digests_in(folder: PathLike) -> set[bytes]:
    """The SHA-256 of every file in a folder and those below it, whatever its name."""
    if not Path(folder).is_dir():
        raise LedgerError(f"{os.fspath(folder)} is not a folder. Give --sources the folder of source files")
    digests, seen = set(), set()
    for root, folders, names in os.walk(folder, followlinks=True):
        if (real := Path(root).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        digests |= {_digest(path) for name in names if (path := Path(root, name)).is_file()}
    return digests


def _contents(inputs: Sequence[object], wanted: dict[bytes, str]) -> Iterator[tuple[str, Iterator[bytes]]]:
    for given in inputs:
        if isinstance(given, str | os.PathLike):
            for found in files_at(Path(os.fsdecode(given))):
                if not (found.skip or found.fault) and found.path.is_file() and _digest(found.path) in wanted:
                    yield found.name.rpartition("/")[2], _pieces(found.path)
        else:
            from commands.reading.containers.frames import frame_bytes

            yield "data frame.txt", frame_bytes(given)


def _keep(folder: Path, name: str, content: Iterable[bytes], wanted: dict[bytes, str]) -> None:
    """Under its own name if that is free. No file is ever replaced by other content."""
    digest = hashlib.sha256()
    with tempfile.TemporaryDirectory(prefix=".archiving-", dir=folder) as drafts:
        draft = Path(drafts, "draft")
        with draft.open("wb") as file:
            for piece in content:
                digest.update(piece)
                file.write(piece)
            file.flush()
            os.fsync(file.fileno())
        if wanted.pop(digest.digest(), None) is None:
            return
        for place in _places(folder, _NOT_IN_NAMES.sub("_", name), digest.hexdigest()):
            if place.is_file() and _digest(place) == digest.digest():
                return
            try:
                place.touch(exist_ok=False)  # Claims the name against another writer.
            except FileExistsError:
                continue
            draft.replace(place)
            return


def _places(folder: Path, name: str, digest: str) -> Iterator[Path]:
    yield folder / name
    stem, dot, suffixes = name.partition(".")
    yield folder / f"{stem[:_LONGEST_STEM]}-{digest[:12]}{dot}{suffixes}"
    for number in count(2):
        yield folder / f"{stem[:_LONGEST_STEM]}-{digest[:12]}-{number}{dot}{suffixes}"


def _pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while piece := file.read(_PIECE):
            yield piece


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
