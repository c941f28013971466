"""Key files: making and reading them, and reading the other small files that hold proofs."""

import os
import subprocess
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from commands.arguments import PathLike, to_names
from commands.evidence.destination import Destination
from ledger.errors import CheckFailedError, LedgerError
from ledger.proofs import notes

_MAX_BYTES = 16 << 20
_UTF_16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_OWNER_RIGHTS = "*S-1-3-4"  # Windows' name, in every language, for whoever owns the file.


def keygen(name: str, out: PathLike) -> str:
    """Writes a private key that only its owner can read, never over a file. Returns the verifier key."""
    destination = Destination(out, replace="never")
    secret, verifier_key = notes.generate_key(name)
    destination.write_secret(f"{secret}\n".encode(), while_empty=_keep_to_its_owner)
    return verifier_key


def private_key(path: PathLike) -> str:
    if os.fspath(path).startswith("PRIVATE+KEY+"):
        raise LedgerError("--key takes the path of the key file, not the key itself")
    return decoded(bytes_in(path)).strip()


def verifier_keys_in(given: str | Sequence[str]) -> list[str]:
    """The verifier keys, each given as itself or as a file that holds it."""
    keys = to_names(given)
    return [(decoded(bytes_in(key)) if os.path.isfile(key) else key).strip() for key in keys]  # noqa: PTH113


def bytes_in(path: PathLike) -> bytes:
    if path == "":
        raise LedgerError("the name of a key, a checkpoint or a receipt is empty. Is a shell variable unset?")
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise LedgerError(f"{path} cannot be read: {error.strerror}") from error
    if len(data) > _MAX_BYTES:
        raise LedgerError(f"{path} is too large to be a key, a checkpoint or a receipt")
    return data


def decoded(data: bytes) -> str:
    """A file's text, whichever encoding and line ends Windows gave it when it was redirected or mailed."""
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
    return notes.ungarbled(text, verifier_keys)


def _keep_to_its_owner(path: PathLike) -> None:
    """Makes a file private, or warns. Windows ignores a file's mode, and some drives keep no permissions at all."""
    if sys.platform == "win32":
        is_private = _has_only_its_owner_on_its_access_list(path)
    else:
        is_private = not Path(path).stat().st_mode & 0o077
    if not is_private:
        warnings.warn(
            f"{path} could not be made private, so other users may be able to read the key. "
            "Move it to a drive and folder that only you can open",
            stacklevel=4,
        )


def _has_only_its_owner_on_its_access_list(path: PathLike) -> bool:
    program = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "icacls.exe")
    command = [program, Path(path).absolute(), "/inheritance:r", "/grant:r", f"{_OWNER_RIGHTS}:F"]
    try:
        return subprocess.run(list(map(str, command)), capture_output=True, check=False).returncode == 0
    except OSError:
        return False
