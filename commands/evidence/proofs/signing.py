"""Signing a checkpoint, but never one that contradicts what the same key has signed before.

What a key has signed is noted beside it, in `KEYFILE.signed`, or in the user's own folder where that cannot
be written. Each line has the verifier key, the ledger's origin, the size and the root. This stops accidents:
the key's holder can always delete the lines.
"""

import os
import warnings
from contextlib import suppress
from pathlib import Path

from commands.arguments import PathLike
from commands.evidence.proofs.keys import private_key
from ledger.errors import CheckFailedError, LedgerError
from ledger.files import sync
from ledger.log import Log
from ledger.proofs import notes
from ledger.proofs.checkpoints import Checkpoint
from ledger.proofs.spelling import from_base64, from_decimal, to_base64
from ledger.proofs.tree import HASH_SIZE, Tree
from projections.audit.verify import origin_of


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
