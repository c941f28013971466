"""The lines of a file or a pipe in UTF-8, each as soon as it has arrived."""

import codecs
from collections.abc import Iterator
from io import BufferedIOBase
from itertools import chain
from typing import BinaryIO, cast

_BLOCK_BYTES = 1 << 20
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")  # The first mark begins with the third.


def lines_of(stream: BinaryIO, limit: int) -> Iterator[bytes]:
    """The lines of a stream, ending in LF, CRLF or CR. Bytes that are not UTF-8 pass unchanged.

    A line of over `limit` bytes may be cut anywhere past that, so that it never has to fit in memory.
    """
    unfinished = bytearray()
    for block in _in_utf8(cast(BufferedIOBase, stream)):
        if block and unfinished.endswith(b"\r") and not block.startswith(b"\n"):
            yield _taken(unfinished)
        lines = block.splitlines(keepends=True)
        # A last CR may yet be followed by its LF.
        rest = lines.pop() if lines and not block.endswith(b"\n") else b""
        if lines and unfinished:
            unfinished += lines[0]
            lines[0] = _taken(unfinished)
        unfinished += rest
        del unfinished[limit + 1 : -1]
        yield from lines
    if unfinished:
        yield _taken(unfinished)


def _taken(buffer: bytearray) -> bytes:
    line = bytes(buffer)
    buffer.clear()
    return line


def _in_utf8(stream: BufferedIOBase) -> Iterator[bytes]:
    start = stream.read(4)
    encoding = _encoding_of(start)
    rest = iter(lambda: stream.read1(_BLOCK_BYTES), b"")
    blocks = chain([start.removeprefix("\ufeff".encode(encoding))], rest)
    return blocks if encoding == "utf-8" else map(str.encode, codecs.iterdecode(blocks, encoding, "replace"))


def _encoding_of(start: bytes) -> str:
    """The encoding, by its mark. JSON starts with an ASCII character, so a zero beside that shows unmarked UTF-16."""
    for encoding in _MARKED:
        if start.startswith("\ufeff".encode(encoding)):
            return encoding
    return {0: "utf-16-be", 1: "utf-16-le"}[start.index(0)] if start[:2].count(0) == 1 else "utf-8"
