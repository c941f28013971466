"""A publication's manifest, which `publish` writes and `check-proof` reads."""

from datetime import date as Date
from hashlib import sha256

import msgspec
from msgspec import Struct

from ledger.entries import decode_hook, encode_hook
from ledger.proofs.checkpoints import PUBLICATION_HEADER
from projections.export.publication import IndexTerms

FORMAT = PUBLICATION_HEADER
MANIFEST, SIGNATURE, RECEIPT = "manifest.json", "manifest.sig", "receipt.txt"
TABLES = ("levels.csv", "closing.csv", "opening.csv", "adjustments.csv", "upcoming.csv", "notices.csv")
FILES = (*TABLES, MANIFEST, SIGNATURE, RECEIPT)


class Manifest(Struct, frozen=True):
    """Where a publication came from: the log `origin`, with that `root` at that `position`.

    `files` has each table's SHA-256.
    """

    format: str
    origin: str
    position: int
    root: str
    date: Date
    next_day: Date
    indices: dict[str, IndexTerms]
    files: dict[str, str]

    def encoded(self) -> bytes:
        return msgspec.json.format(msgspec.json.encode(self, enc_hook=encode_hook)) + b"\n"


def statement(manifest: bytes) -> str:
    """What the key signs. It has two lines, so it can never pass for a checkpoint."""
    return f"{FORMAT}\n{sha256(manifest).hexdigest()}\n"


def manifest_in(data: bytes) -> Manifest | None:
    try:
        manifest = msgspec.json.decode(data, type=Manifest, dec_hook=decode_hook)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
    return manifest if manifest.format == FORMAT else None
