"""A page's bytes: MessagePack, which is quick, or JSON for a page with an integer too large for that."""

from typing import Any

import msgspec

from ledger.entries import decode_hook, encode_hook

_pack = msgspec.msgpack.Encoder(enc_hook=encode_hook).encode
_write = msgspec.json.Encoder(enc_hook=encode_hook).encode


def encoded(page: object) -> bytes:
    try:
        return _pack(page)
    except OverflowError:
        return _write(page)


def decoded(data: bytes, page_type: Any) -> Any:
    """Reads a page's bytes. Every page is a map, so the first byte tells the two apart. No bytes are an empty page."""
    codec: Any = msgspec.json if data[:1] in (b"{", b"") else msgspec.msgpack
    return codec.decode(data or b"{}", type=page_type, dec_hook=decode_hook)
