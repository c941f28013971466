"""The folder of source files that an auditor checks the log against: keeping it, and looking through it."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

from commands.arguments import PathLike
from commands.importing.containers.files import files_at
from commands.importing.results import Reading
from ledger.errors import LedgerError, StorageError
from ledger.files import drafting
from ledger.stores.file_kinds import kind_by_name

Content = Callable[[], Iterator[bytes]]
_PIECE = 1 << 20
_NOT_IN_NAMES = re.compile(r'[\\/:*?"<>|]')
_LONGEST_STEM = 60


def archive(folder: PathLike, inputs: Sequence[object], readings: Iterable[Reading]) -> None:
    """Copies in each input that gave a table, byte for byte. A zip file or a workbook is kept whole."""
    wanted = {file.sha256: file.name for reading in readings for file in reading.files}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, content in _contents(inputs):
            if wanted.pop(digest := _digest(content()), None):
                _keep(Path(folder), name, content, digest)
    except OSError as error:
        raise StorageError(
            f"the source files cannot be kept in {os.fspath(folder)} ({error.strerror or error}), so nothing was "
            "written. Check the folder's path, its permissions and the space on its disk"
        ) from error
    if wanted:
        raise _changed(next(iter(wanted.values())))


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
        digests |= {_digest(_pieces(path)) for name in names if (path := Path(root, name)).is_file()}
    return digests


def _contents(inputs: Sequence[object]) -> Iterator[tuple[str, Content]]:
    for given in inputs:
        if isinstance(given, str | os.PathLike):
            for found in files_at(Path(os.fsdecode(given))):
                if not (found.skip or found.fault) and found.path.is_file():
                    yield found.name.rpartition("/")[2], partial(_pieces, found.path)
        else:
            from commands.importing.containers.frames import frame_bytes

            yield "data frame.txt", partial(frame_bytes, given)


def _keep(folder: Path, name: str, content: Content, digest: bytes) -> None:
    """Copies a file in, under its own name if that is free. No file is ever replaced."""
    for place in _places(folder, _NOT_IN_NAMES.sub("_", name), digest.hex()):
        if not (os.path.lexists(place) or kind_by_name(place)):
            with suppress(FileExistsError), drafting(place, replace=False) as draft:
                with draft.open("wb") as file:
                    file.writelines(content())
                if _digest(_pieces(draft)) != digest:
                    raise _changed(name)
        if place.is_file() and _digest(_pieces(place)) == digest:
            return


def _changed(name: str) -> LedgerError:
    return LedgerError(
        f"{name} no longer holds what was read from it, so it cannot be archived and nothing was written. "
        "Save it as an ordinary file, and record that"
    )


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


def _digest(pieces: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.digest()
