"""Checkpoints (c2sp.org/tlog-checkpoint), and receipts that tie an entry to one (c2sp.org/tlog-proof)."""

from collections.abc import Sequence

from msgspec import Struct

from ledger.errors import CheckFailedError, LedgerError
from ledger.proofs.notes import from_base64, from_decimal, open_note, to_base64
from ledger.proofs.tree import HASH_SIZE, check_inclusion, leaf_hash

RECEIPT_HEADER = "c2sp.org/tlog-proof@v1"
PUBLICATION_HEADER = "index-ledger publication v1"


class Checkpoint(Struct, frozen=True):
    origin: str
    size: int
    root: bytes

    def text(self) -> str:
        """What `sign_note` signs."""
        if not self.origin or "\n" in self.origin:
            raise LedgerError("a checkpoint's origin must be one line of text")
        return f"{self.origin}\n{self.size}\n{to_base64(self.root)}\n"


class Receipt(Struct, frozen=True):
    """An entry with its path to a signed checkpoint.

    `index` counts from 0, so it is the entry's position less one.
    """

    entry: bytes
    index: int
    path: Sequence[bytes]
    checkpoint_note: str

    def text(self) -> str:
        head = [RECEIPT_HEADER, f"extra {to_base64(self.entry)}", f"index {self.index}"]
        return "\n".join([*head, *map(to_base64, self.path), "", self.checkpoint_note])


def open_checkpoint(note: str, verifier_keys: Sequence[str]) -> tuple[Checkpoint, list[str]]:
    """The checkpoint and its signers. The caller decides whether the origin is the one it expects."""
    opened = open_note(note, verifier_keys)
    return checkpoint_in(opened.text), opened.signers


def checkpoint_in(text: str) -> Checkpoint:
    lines = text[:-1].split("\n")
    if len(lines) < 3 or not all(lines):
        raise CheckFailedError("the signed text is not a checkpoint: an origin, a size and a root")
    size = from_decimal(lines[1])
    if size is None:
        raise CheckFailedError("the checkpoint's size is not a plain decimal number")
    # Any further lines are extensions, which the format leaves opaque.
    return Checkpoint(lines[0], size, _hash(lines[2], "the checkpoint's root"))


def check_receipt(text: str, verifier_keys: Sequence[str]) -> tuple[bytes, Checkpoint, list[str]]:
    """The entry that the receipt proves, the checkpoint that covers it, and that checkpoint's signers."""
    receipt = _parsed(text)
    checkpoint, signers = open_checkpoint(receipt.checkpoint_note, verifier_keys)
    check_inclusion(receipt.index, checkpoint.size, leaf_hash(receipt.entry), receipt.path, checkpoint.root)
    return receipt.entry, checkpoint, signers


def _parsed(text: str) -> Receipt:
    if text.startswith(RECEIPT_HEADER + "\r\n"):
        raise CheckFailedError("the receipt has Windows line endings. Use the file as it was issued")
    head, _, note = text.partition("\n\n")
    header, *lines = head.split("\n")
    if header != RECEIPT_HEADER:
        raise CheckFailedError(f"this is not a receipt: its first line is not {RECEIPT_HEADER}")
    if len(lines) < 2 or not lines[0].startswith("extra ") or not lines[1].startswith("index "):
        raise CheckFailedError("the receipt lacks its `extra` line, which holds the event, or its `index`")
    entry = from_base64(lines[0].removeprefix("extra "))
    if entry is None:
        raise CheckFailedError("the receipt's event is not in base64")
    index = from_decimal(lines[1].removeprefix("index "))
    if index is None:
        raise CheckFailedError("the receipt's index is not a plain decimal number")
    path = [_hash(line, f"line {number} of the receipt") for number, line in enumerate(lines[2:], 4)]
    return Receipt(entry, index, path, note)


def _hash(text: str, what: str) -> bytes:
    value = from_base64(text)
    if value is None or len(value) != HASH_SIZE:
        raise CheckFailedError(f"{what} is not a SHA-256 hash in base64")
    return value
