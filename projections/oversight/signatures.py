"""The signature that ends a write. It covers the whole log up to the entry before it."""

from base64 import b64decode, b64encode
from hashlib import sha256

from ledger.errors import LedgerError
from ledger.events import WriteSigned
from ledger.proofs import notes

_KEY_ID_SIZE = 4


def signed_text(ledger_id: str, size: int, root: bytes) -> str:
    """The text that a write's signature is of. Its first line tells it from a checkpoint's."""
    return f"index-ledger write v1\nindex-ledger/{ledger_id}\n{size}\n{b64encode(root).decode()}\n"


def sign(text: str, private_key: str) -> WriteSigned:
    line = notes.sign_note(text, private_key).rstrip("\n")
    return WriteSigned(notes.verifier_key_of(private_key), b64decode(line.rpartition(" ")[2])[_KEY_ID_SIZE:])


def is_verifier_key(text: str) -> bool:
    """Whether it is a key in the one spelling that `keygen` prints, so that keys can be compared as text."""
    try:
        name, key_id, encoded = text.split("+", 2)
        public = b64decode(encoded, validate=True)
    except ValueError:
        return False
    return (
        (public[:1], len(public)) == (b"\x01", 33)
        and b64encode(public).decode() == encoded
        and key_id == sha256(f"{name}\n".encode(errors="replace") + public).digest()[:_KEY_ID_SIZE].hex()
        and name.isprintable()
        and name.split() == [name]
    )


def holds(text: str, signed: WriteSigned) -> bool:
    try:
        name, key_id, _ = signed.verifier_key.split("+", 2)
        signature = b64encode(bytes.fromhex(key_id) + signed.signature).decode()
        notes.open_note(f"{text}\n\N{EM DASH} {name} {signature}\n", [signed.verifier_key])
    except (LedgerError, ValueError):
        return False
    return True
