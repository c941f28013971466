"""The one writer of files. A file or a folder appears whole or not at all, and destroys nothing that matters.

Make the destination before the work: that is when it refuses. It checks again just before it takes the name.
"""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Literal

from commands.arguments import PathLike
from ledger.errors import LedgerError, StorageError
from ledger.files import (
    drafting,
    drafting_folder,
    leftover_journal,
    remove_abandoned_drafts,
    sync,
    sync_folder,
    try_folder,
)
from ledger.stores.file_kinds import Kind, kind_by_name, kind_of

# The kinds that a newer file of the same kind may replace. Nothing replaces the others.
_RENEWABLE = (Kind.CHECKPOINT, Kind.RECEIPT, Kind.LOG)
Replace = Literal["freely", "with --force", "never"]


class Destination:
    """A file that is about to be written. Making one raises LedgerError if it may not be.

    `ledger` is the open ledger's file, and `inputs` are what else the command reads: those that are paths of
    files or folders count. `kind` is that of the new file, if it is of a protected kind. `replace` says whether an
    ordinary file of that name may go: "with --force" refuses, and advises that option.
    Unless `is_only_checked`, a trial file shows that the folder can be written to.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        ledger: Path | None = None,
        inputs: Iterable[object] = (),
        kind: Kind | None = None,
        replace: Replace = "freely",
        is_only_checked: bool = False,
    ) -> None:
        self.path, self._ledger, self._kind, self._replace = Path(path), ledger, kind, replace
        self._inputs = [Path(given) for given in inputs if isinstance(given, str | os.PathLike) and given]
        if is_only_checked:
            self._require_free()
        else:
            _require_writable(self.path, self._require_free)

    @contextmanager
    def drafted(self) -> Iterator[Path]:
        """Gives a file to write, which takes the destination's name if the block ends well."""
        with _explained(self.path), drafting(self.path, replace=self._replace == "freely") as draft:
            draft.touch(exist_ok=False)
            yield draft
            self._require_free()  # Long work gives others time to take the name.

    def write(self, data: bytes) -> None:
        with self.drafted() as draft:
            draft.write_bytes(data)

    def write_secret(self, data: bytes, while_empty: Callable[[Path], None]) -> None:
        """Writes a new file that only its owner may read. It has no draft, which a kill could leave behind."""
        with _explained(self.path):
            descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            try:
                with os.fdopen(descriptor, "wb") as file:
                    while_empty(self.path)
                    file.write(data)
                    file.flush()
                    sync(descriptor)
                sync_folder(self.path.absolute().parent)
            except OSError:
                self.path.unlink()
                raise

    def _require_free(self) -> None:
        path, exists = self.path, os.path.lexists(self.path)
        if exists and not path.is_file():
            raise LedgerError(f"{path} exists, and is not a file. Choose another name")
        # By identity first: closing a descriptor of our own ledger would drop this process's locks on it.
        is_our_ledger = self._ledger and _is_same(path, self._ledger)
        kind = Kind.LEDGER if is_our_ledger else kind_by_name(path) or (kind_of(path) if exists else None)
        if kind and not (kind is self._kind and kind in _RENEWABLE):
            by_others = " by another kind of file" * (kind in _RENEWABLE)
            raise LedgerError(
                f"{path} is {kind.value}, and is never overwritten{by_others}. Choose another name"
            )
        if any(_is_read(path, given) for given in self._inputs):
            raise LedgerError(
                f"{path} is read by this command, and is never overwritten. Choose another name"
            )
        if exists and self._replace == "never":
            raise LedgerError(f"{path} exists already, and is never overwritten. Choose another name")
        if exists and self._replace == "with --force":
            raise LedgerError(f"{path} exists already. Choose another name, or replace it with --force")
        if leftover := leftover_journal(path):
            raise LedgerError(f"{leftover} belongs to an earlier database. Close that, or move it away")


class FolderDestination:
    """A folder that is about to be written, with files of these `names`. The other arguments are a file's.

    It replaces an earlier folder only if that holds no other names, and each of its files could be replaced.
    """

    def __init__(
        self,
        path: PathLike,
        names: Collection[str],
        *,
        ledger: Path | None = None,
        inputs: Iterable[object] = (),
        kind: Kind | None = None,
    ) -> None:
        self.path, self._names = Path(path), names
        self._ledger, self._inputs, self._kind = ledger, list(inputs), kind
        remove_abandoned_drafts(self.path.absolute().parent)  # One may hold the earlier folder.
        _require_writable(self.path, self._require_free)

    @contextmanager
    def drafted(self) -> Iterator[Path]:
        """Gives an empty folder to fill, which takes the destination's name if the block ends well."""
        with _explained(self.path), drafting_folder(self.path) as draft:
            yield draft
            self._require_free()

    def _require_free(self) -> None:
        if kind := kind_by_name(self.path):
            raise LedgerError(f"{self.path} is the name of {kind.value}. Choose another name")
        if not os.path.lexists(self.path):
            return
        if self.path.is_symlink() or not self.path.is_dir():
            raise LedgerError(f"{self.path} exists, and is not a folder. Choose another name")
        for file in sorted(self.path.iterdir()):
            if file.name not in self._names:
                raise LedgerError(
                    f"{file} would be lost with its folder. Move it away, or choose another folder"
                )
            # A kill would leave a trial file among the earlier ones.
            Destination(file, ledger=self._ledger, inputs=self._inputs, kind=self._kind, is_only_checked=True)


def make_folder(path: Path) -> None:
    """Makes the folder that destinations will lie in, unless it is there."""
    if kind := kind_by_name(path):
        raise LedgerError(f"{path} is the name of {kind.value}. Choose another name")
    if os.path.lexists(path) and not path.is_dir():
        raise LedgerError(f"{path} exists, and is not a folder. Choose another name")
    with _explained(path):
        path.mkdir(parents=True, exist_ok=True)


def write_together(files: Mapping[Destination, bytes]) -> None:
    """Writes several files, or none: all are drafted before any takes its name."""
    with ExitStack() as drafts:
        for destination, data in files.items():
            drafts.enter_context(destination.drafted()).write_bytes(data)
        for destination in files:
            destination._require_free()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"{path} could not be written: {error.strerror or error}") from error


def _require_writable(path: Path, require_free: Callable[[], None]) -> None:
    with _explained(path):
        if not path.absolute().parent.is_dir():
            raise LedgerError(
                f"{path} cannot be written: the folder {path.parent} does not exist. Create it first"
            )
        require_free()
        try_folder(path)


def _is_read(path: Path, given: Path) -> bool:
    """Whether `path` is this input, or a file that is read from this input's folder."""
    if not (os.path.isdir(given) and path.exists()):  # noqa: PTH112 - Path.is_dir raises on a long name
        return _is_same(path, given)
    from commands.importing.containers.files import files_at

    return any(not found.skip and _is_same(path, found.path) for found in files_at(given))


def _is_same(path: Path, other: Path) -> bool:
    """Whether two paths are one file, or will be once it is made."""
    try:
        return path.samefile(other) if path.exists() else os.path.realpath(path) == os.path.realpath(other)
    except (OSError, ValueError):
        return False
