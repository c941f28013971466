"""The files that the log names as the sources of its events."""

from collections.abc import Container, Iterable

from msgspec import Struct

from ledger.entries import Entry
from ledger.events import FilesRead
from projections.presentation.results import Shown


class SourceFile(Shown, Struct, frozen=True):
    """`position` is that of the first event that names it. Files with the same content count as one."""

    name: str
    sha256: str
    position: int


class SourcesCheck(Shown, Struct, frozen=True):
    """How many files the log names, and which of them the folder lacks."""

    files: int
    missing: list[SourceFile]


class NamedFiles:
    def __init__(self) -> None:
        self._files: dict[bytes, SourceFile] = {}

    def note(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if entry.source:
                self._note(entry.source.file, entry.source.sha256, entry.position)
            for file in entry.event.files if isinstance(entry.event, FilesRead) else ():
                self._note(file.name, file.sha256, entry.position)

    def against(self, at_hand: Container[bytes]) -> SourcesCheck:
        missing = [file for digest, file in self._files.items() if digest not in at_hand]
        return SourcesCheck(len(self._files), missing)

    def _note(self, name: str, digest: bytes, position: int) -> None:
        if digest not in self._files:
            self._files[digest] = SourceFile(name, digest.hex(), position)
