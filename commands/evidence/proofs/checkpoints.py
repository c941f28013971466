"""Checkpoints as files: reading those that someone has kept, with their timestamps, and signing new ones.

A key never signs a checkpoint that contradicts what it has signed before. That is noted beside it, in
`KEYFILE.signed`, or in the user's own folder where that cannot be written. Each line has the verifier key, the
ledger's origin, the size and the root. This stops accidents: the key's holder can always delete the lines.
"""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from commands.arguments import PathLike
from commands.evidence.proofs.keys import bytes_in, decoded, note_in, private_key, verifier_keys_in
from ledger.errors import CheckFailedError, LedgerError
from ledger.files import sync
from ledger.log import Log
from ledger.proofs import checkpoints, notes
from ledger.proofs.checkpoints import Checkpoint
from ledger.proofs.notes import from_base64, from_decimal, to_base64
from ledger.proofs.tree import HASH_SIZE, Tree
from projections.audit.results import Claim
from projections.audit.verify import origin_of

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
        notes.ends_in_a_signature(text)
        and not text.startswith((checkpoints.RECEIPT_HEADER, checkpoints.PUBLICATION_HEADER))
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


def sign_checkpoint(log: Log, size: int, key: PathLike) -> str:
    """Signs the log's first `size` events. Every hash is checked first: a signature must not vouch for damage."""
    signer, tree = Signer(key), Tree()
    for _ in log.audited(size, tree):
        pass
    return signer.sign(log, Checkpoint(origin_of(log), size, tree.root()))


class Signer:
    def __init__(self, key: PathLike) -> None:
        self._private_key = private_key(key)
        self._verifier_key = notes.verifier_key_of(self._private_key)
        self._records = _records_for(Path(key))

    def sign(self, log: Log, checkpoint: Checkpoint) -> str:
        """Signs a checkpoint of `log`, at its end or earlier, unless it conflicts with one signed before."""
        longest = 0
        for record in self._records:
            if last := self._longest_signed(record, checkpoint.origin):
                _require_to_continue(log, last, record)
                longest = max(longest, last.size)
        if checkpoint.size > longest:
            self._note(checkpoint)
        return notes.sign_note(checkpoint.text(), self._private_key)

    def sign_text(self, text: str) -> str:
        """Signs a note that is not a checkpoint."""
        return notes.sign_note(text, self._private_key)

    def _longest_signed(self, record: Path, origin: str) -> Checkpoint | None:
        try:
            lines = record.read_text("utf-8-sig", "replace").splitlines() if os.path.isfile(record) else []  # noqa: PTH113
        except OSError as error:
            raise LedgerError(
                f"{record} says what this key has signed, but cannot be read: {error.strerror}"
            ) from error
        signed = []
        for words in map(str.split, lines):
            if words[:2] == [self._verifier_key, origin] and len(words) == 4:
                size, root = from_decimal(words[2]), from_base64(words[3])
                # A line that a crash cut short is of a signature that was never given out.
                if size and root and len(root) == HASH_SIZE:
                    signed.append(Checkpoint(origin, size, root))
        return max(signed, key=lambda checkpoint: checkpoint.size, default=None)

    def _note(self, checkpoint: Checkpoint) -> None:
        line = f"{self._verifier_key} {checkpoint.origin} {checkpoint.size} {to_base64(checkpoint.root)}\n"
        for record in self._records:
            with suppress(OSError):
                record.parent.mkdir(parents=True, exist_ok=True)
                with record.open("ab+") as file:
                    file.seek(max(file.tell() - 1, 0))
                    file.write((line if file.read(1) in (b"", b"\n") else f"\n{line}").encode())
                    file.flush()
                    sync(file.fileno())
                return
        warnings.warn(
            "what this key has signed could not be noted beside it or in your home folder, "
            "so a later checkpoint that conflicts with this one will not be refused",
            stacklevel=1,
        )


def _records_for(key: Path) -> list[Path]:
    records = [Path(f"{key.resolve()}.signed")] if key.is_file() else []  # A key may come through a pipe.
    with suppress(RuntimeError):  # No home folder.
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
        records.append(folder / "index-ledger" / "signed")
    return records


def _require_to_continue(log: Log, last: Checkpoint, record: Path) -> None:
    if (size := log.size()) < last.size:
        conflict = f"it now has only {size:,}, so it was cut back or is an older copy"
    elif log.tree(last.size).root() != last.root:
        conflict = (
            "they are no longer the same, so the ledger was rewritten or is a copy that went its own way"
        )
    else:
        return
    raise CheckFailedError(
        f"this history conflicts with what the key has signed before ({record}). It signed the first "
        f"{last.size:,} events of this ledger, and {conflict}. Nothing was signed. Use the ledger that was "
        "signed. If that is lost, tell those who hold its checkpoints, and go on with a new key"
    )
