"""Reading and writing the small files that hold keys and proofs."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from commands.arguments import PathLike
from ledger.errors import CheckFailedError, LedgerError
from ledger.files import sync, sync_folder
from ledger.proofs.notes import ungarbled

_MAX_BYTES = 16 << 20
_UTF_16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def bytes_in(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise LedgerError(f"{path} cannot be read: {error.strerror}") from error
    if len(data) > _MAX_BYTES:
        raise LedgerError(f"{path} is too large to be a key, a checkpoint or a receipt")
    return data


def decoded(data: bytes) -> str:
    """Allows for the encodings and line ends that Windows gives to a redirected or mailed file."""
    return data.decode("utf-16" if data[:2] in _UTF_16_MARKS else "utf-8-sig", "replace").replace(
        "\r\n", "\n"
    )


def note_in(path: PathLike, verifier_keys: Sequence[str]) -> str:
    """A checkpoint or a receipt as it was issued, even if PowerShell's `>` has since garbled it."""
    data = bytes_in(path)
    text = decoded(data)
    is_from_windows = data[:2] in _UTF_16_MARKS or b"\r\n" in data
    if not is_from_windows and not data.endswith(text.encode()):
        raise CheckFailedError(f"{path} is damaged: it is not UTF-8 text")
    return ungarbled(text, verifier_keys)


def write_all_new(files: Mapping[str, bytes]) -> None:
    """All of the files, or none. None replaces another."""
    written: list[str] = []
    try:
        for path, data in files.items():
            write_new(path, data)
            written.append(path)
    except LedgerError:
        for path in written:
            Path(path).unlink()
        raise


def write_new(
    path: PathLike, data: bytes, mode: int = 0o644, while_empty: Callable[[PathLike], None] | None = None
) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        raise LedgerError(f"{path} exists already, and is never overwritten. Choose another path") from None
    except OSError as error:
        raise LedgerError(f"{path} cannot be written: {error.strerror}") from error
    try:
        with os.fdopen(descriptor, "wb") as file:
            if while_empty:
                while_empty(path)
            file.write(data)
            file.flush()
            sync(descriptor)
        sync_folder(Path(path).absolute().parent)
    except OSError as error:
        Path(path).unlink()
        raise LedgerError(f"{path} cannot be written: {error.strerror}") from error
