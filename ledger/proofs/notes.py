"""Signed notes (c2sp.org/signed-note) with Ed25519 keys, written as Go's `sumdb/note` writes them.

No message quotes a key or a name that was refused: it may be a private key in the wrong place.
"""

import base64
import re
from collections.abc import Iterator, Sequence
from hashlib import sha256

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import Struct

from ledger.errors import CheckFailedError, LedgerError
from ledger.messages import msg

MAX_SIGNATURES = 100
_ED25519 = b"\x01"
_KEY_SIZE = 32
_ID_SIZE = 4
_SIGNATURE_CHARACTERS = 92  # A key id and an Ed25519 signature, in base64.
_PRIVATE = "PRIVATE+KEY+"
_DASH = "\N{EM DASH}"
_NOT_IN_NOTES = re.compile(r"[\x00-\x09\x0b-\x1f\ud800-\udfff]")
_COUNT = re.compile("0|[1-9][0-9]{0,19}")
_NAME = re.compile(r"[^\s+\x00-\x1f\ud800-\udfff]+")
# An em dash that was read in another code page. In Japanese and Chinese ones, it may swallow the next space.
_GARBLED_DASH = re.compile(rf"^(?!{_DASH})([?\x80-\U0010ffff]{{2,3}}|[?ù窶\ufffd]) ?")


class OpenedNote(Struct, frozen=True):
    """A note whose signatures hold. `signers` names the given keys that signed `text`."""

    text: str
    signers: list[str]


def generate_key(name: str) -> tuple[str, str]:
    """A new private key, and its verifier key."""
    if not _NAME.fullmatch(name):
        raise LedgerError(
            "a key's name cannot be empty or hold a space, a plus sign or a control character. "
            "Use a name like example.com/topix"
        )
    key = Ed25519PrivateKey.generate()
    public = key.public_key().public_bytes_raw()
    return _PRIVATE + _key_text(name, public, key.private_bytes_raw()), _key_text(name, public, public)


def verifier_key_of(private_key: str) -> str:
    name, key = _signer(private_key)
    public = key.public_key().public_bytes_raw()
    return _key_text(name, public, public)


def sign_note(text: str, private_key: str) -> str:
    name, key = _signer(private_key)
    if not text.endswith("\n") or _NOT_IN_NOTES.search(text):
        raise LedgerError("a note's text must end with a newline, and hold no other control character")
    signature = _key_id(name, key.public_key().public_bytes_raw()) + key.sign(text.encode())
    return f"{text}\n{_DASH} {name} {to_base64(signature)}\n"


def open_note(note: str, verifier_keys: Sequence[str]) -> OpenedNote:
    """Checks a note, which needs a good signature from one of the keys and no bad one.

    Others' signatures are ignored.
    """
    known = _verifiers(verifier_keys)
    text, signatures = _parts(note)
    signers = {}
    for name, key_id, signature in signatures:
        if public := known.get((name, key_id)):
            try:
                Ed25519PublicKey.from_public_bytes(public).verify(signature, text.encode())
            except InvalidSignature:
                raise CheckFailedError(
                    msg(
                        "the signature of {name} does not match: the text or the signature was changed",
                        name=name,
                    )
                ) from None
            signers[name, key_id] = name
    if not signers:
        found = ", ".join(repr(f"{name}+{key_id.hex()}") for name, key_id, _ in signatures)
        raise CheckFailedError(
            msg("no signature is from a given verifier key; the note names {found}", found=found)
        )
    return OpenedNote(text, list(signers.values()))


def text_of(note: str) -> str:
    """What a note says, whoever signed it."""
    return _parts(note)[0]


def ends_in_a_signature(text: str) -> bool:
    return bool(re.search(rf"\n\n(.+\n)*{_DASH} \S+ [A-Za-z0-9+/=]{{{_SIGNATURE_CHARACTERS},}}\s*$", text))


def earlier_forms(note: str) -> Iterator[str]:
    """What the note may have been before further signature lines were put above or below its own."""
    text = text_of(note)
    lines = [f"{line}\n" for line in note[len(text) + 1 : -1].split("\n")]
    for count in range(len(lines), 0, -1):
        for first in range(len(lines) - count + 1):
            yield "".join([text, "\n", *lines[first : first + count]])


def ungarbled(note: str, verifier_keys: Sequence[str]) -> str:
    """Undoes what a wrong code page does to signature lines: to the dash, and to the name of a given key.

    Neither is signed, so this cannot make a bad signature good.
    """
    text, blank_line, block = note.rpartition("\n\n")
    names = {key_id: name for name, key_id in _verifiers(verifier_keys)} if verifier_keys else {}
    lines = block.split("\n")
    for number, line in enumerate(lines):
        if _GARBLED_DASH.match(line):
            signature = line[-_SIGNATURE_CHARACTERS:]
            name = names.get((from_base64(signature) or b"")[:_ID_SIZE])
            lines[number] = f"{_DASH} {name} {signature}" if name else _GARBLED_DASH.sub(f"{_DASH} ", line)
    return text + blank_line + "\n".join(lines)


def _parts(note: str) -> tuple[str, list[tuple[str, bytes, bytes]]]:
    """The text, and each signature's key name, key id and bytes."""
    if "\r\n" in note:
        raise CheckFailedError("the signed note has Windows line endings. Use the file as it was issued")
    if _NOT_IN_NOTES.search(note):
        raise CheckFailedError("the signed note holds a control character, or is not UTF-8")
    text, blank_line, block = note.rpartition("\n\n")
    if not blank_line or not block.endswith("\n"):
        raise CheckFailedError("this is not a signed note: text, an empty line, then whole signature lines")
    lines = block[:-1].split("\n")
    if len(lines) > MAX_SIGNATURES:
        raise CheckFailedError(f"the signed note has more than {MAX_SIGNATURES} signatures")
    return text + "\n", [_signature(line) for line in lines]


def _signature(line: str) -> tuple[str, bytes, bytes]:
    dash, _, rest = line.partition(" ")
    name, _, encoded = rest.partition(" ")
    data = from_base64(encoded) or b""
    if dash != _DASH or not _NAME.fullmatch(name) or len(data) <= _ID_SIZE:
        raise CheckFailedError("the signed note has a malformed signature line")
    return name, data[:_ID_SIZE], data[_ID_SIZE:]


def _signer(private_key: str) -> tuple[str, Ed25519PrivateKey]:
    text = private_key.strip()
    if text.startswith(_PRIVATE) and (fields := _key_fields(text.removeprefix(_PRIVATE))):
        name, key_id, seed = fields
        key = Ed25519PrivateKey.from_private_bytes(seed)
        if key_id == _key_id(name, key.public_key().public_bytes_raw()):
            return name, key
    raise LedgerError("the private key is malformed. Give the file that `keygen` wrote")


def _verifiers(verifier_keys: Sequence[str]) -> dict[tuple[str, bytes], bytes]:
    if not verifier_keys:
        raise LedgerError("a signature cannot be checked without a verifier key")
    known: dict[tuple[str, bytes], bytes] = {}
    for text in map(str.strip, verifier_keys):
        if text.startswith(_PRIVATE):
            raise LedgerError("that is a private key. Give the verifier key that `keygen` printed")
        fields = _key_fields(text)
        if not fields or fields[1] != _key_id(fields[0], fields[2]):
            raise LedgerError("the verifier key is malformed. Give the NAME+ID+KEY that `keygen` printed")
        name, key_id, public = fields
        if known.setdefault((name, key_id), public) != public:
            raise LedgerError(f"two different verifier keys are both {name}+{key_id.hex()}. Give only one")
    return known


def _key_fields(text: str) -> tuple[str, bytes, bytes] | None:
    name, _, rest = text.partition("+")
    key_id, _, encoded = rest.partition("+")
    data = from_base64(encoded) or b""
    is_ed25519 = data[:1] == _ED25519 and len(data) == 1 + _KEY_SIZE
    if is_ed25519 and _NAME.fullmatch(name) and re.fullmatch("[0-9a-fA-F]{8}", key_id):
        return name, bytes.fromhex(key_id), data[1:]
    return None


def _key_text(name: str, public: bytes, material: bytes) -> str:
    return f"{name}+{_key_id(name, public).hex()}+{to_base64(_ED25519 + material)}"


def _key_id(name: str, public: bytes) -> bytes:
    return sha256(name.encode() + b"\n" + _ED25519 + public).digest()[:_ID_SIZE]


def to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def from_base64(text: str) -> bytes | None:
    """The bytes, if the text is their one spelling. So no changed character goes unnoticed."""
    try:
        data = base64.b64decode(text, validate=True)
    except ValueError:
        return None
    # The decoder overlooks the spare bits of the last character.
    return data if to_base64(data) == text else None


def from_decimal(text: str) -> int | None:
    """An unsigned 64-bit count, without leading zeros."""
    return int(text) if _COUNT.fullmatch(text) and int(text) < 1 << 64 else None
