"""Checkpoints that someone has kept, as files or in a folder, and their timestamps."""

import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from commands.arguments import PathLike
from commands.evidence.proofs.keys import bytes_in, decoded, note_in, verifier_keys_in
from ledger.errors import CheckFailedError, LedgerError
from ledger.proofs import checkpoints, notes
from projections.audit.results import Claim

_LARGEST_IN_A_FOLDER = 64 << 10


def timestamp(checkpoint: str, url: str, certificate: PathLike) -> bytes:
    """An RFC 3161 response for a checkpoint's text. Keep it beside the checkpoint, with `.tsr` added."""
    from ledger.proofs.timestamps import request_timestamp

    return request_timestamp(checkpoint.encode(), url, bytes_in(certificate))


def claims(
    paths: Sequence[PathLike], verifier_keys: str | Sequence[str], certificate: PathLike | None
) -> list[Claim]:
    """What the checkpoints in these files and folders say, once their signatures are known to be good."""
    if paths and not verifier_keys:
        raise LedgerError("a checkpoint can only be checked with its signer's --verifier-key")
    if not paths:
        raise LedgerError("a verifier key or a certificate checks nothing without a --checkpoint")
    keys, found = verifier_keys_in(verifier_keys), []
    for name, file in (each for path in paths for each in checkpoint_files(path)):
        note = note_in(file, keys)
        try:
            checkpoint, signers = checkpoints.open_checkpoint(note, keys)
            stamp = _stamp(file, note, certificate) if certificate else (None, None)
        except CheckFailedError as error:
            raise CheckFailedError(f"{name}: {error}") from error
        found.append(Claim(name, checkpoint.origin, checkpoint.size, checkpoint.root, tuple(signers), *stamp))
    if certificate and not any(claim.stamped for claim in found):
        raise CheckFailedError(f"no checkpoint has a timestamp beside it, such as {found[0].name}.tsr")
    return found


def checkpoint_files(given: PathLike) -> list[tuple[str, Path]]:
    """The file itself, or the checkpoints in a folder and below it, each with its name for reports."""
    path = Path(given)
    if not os.path.isdir(given):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        return [(path.name, path)]
    found = []
    for folder, subfolders, names in os.walk(path, onerror=_refuse_unreadable):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        files = (Path(folder, name) for name in names if not name.startswith("."))
        found += [(file.relative_to(path).as_posix(), file) for file in files if _is_checkpoint(file)]
    if not found:
        raise LedgerError(f"the folder {given} holds no checkpoint. Check the path")
    return sorted(found)


def _refuse_unreadable(error: OSError) -> None:
    raise LedgerError(f"{error.filename} cannot be read: {error.strerror}") from error


def _is_checkpoint(file: Path) -> bool:
    """Whether a file looks like a checkpoint.

    Any one sign will do, so that a damaged one fails and is not passed over.
    """
    if _timestamp_file(file).exists():
        return True
    if not file.is_file() or file.stat().st_size > _LARGEST_IN_A_FOLDER:
        return False
    text = decoded(bytes_in(file))
    return text.startswith("index-ledger/") or (
        notes.ends_in_a_signature(text) and not text.startswith(checkpoints.RECEIPT_HEADER)
    )


def _timestamp_file(checkpoint: Path) -> Path:
    return Path(f"{checkpoint}.tsr")


def _stamp(file: Path, note: str, certificate: PathLike) -> tuple[datetime | None, str | None]:
    if not _timestamp_file(file).exists():
        return None, None
    from ledger.proofs.timestamps import check_timestamp

    forms = map(str.encode, notes.earlier_forms(note))
    stamp = check_timestamp(bytes_in(_timestamp_file(file)), forms, bytes_in(certificate))
    return stamp.time, stamp.authority
