"""Text in any supported encoding, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from commands.importing.faults import MAX_LINE_BYTES, MIB, Fault, Unrecognised, shown

_FIRST_BLOCK_BYTES = MIB
_BLOCK_BYTES = 2 * MIB
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAME_IT = "name its encoding with --encoding (such as cp932, euc-jp or cp1252), or save it as UTF-8"


def codec_named(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
        codec = codecs.lookup(name).name
    except (LookupError, ValueError):
        raise Fault(f"{shown(name)} is not an encoding", "give --encoding utf-8, cp932 or the like") from None
    # Files called Shift JIS nearly always come from Windows, with its extra characters.
    return {"shift_jis": "cp932", "utf-8-sig": "utf-8"}.get(codec, codec)


class Lines:
    """A stream of text. Its encoding is settled by a mark, the option, or the first bytes that are not ASCII."""

    def __init__(self, stream: IO[bytes], encoding: str | None) -> None:
        self.encoding = encoding
        self._stream = stream
        self._decoder: codecs.IncrementalDecoder | None = None

    def blocks(self) -> Iterator[bytes]:
        """Every line ends in LF or CRLF, except perhaps the file's last."""
        data = self._stream.read(_FIRST_BLOCK_BYTES)
        self.encoding = self._encoding_at_start(data)
        pending, is_first = b"", True
        while data:
            following = self._stream.read(_BLOCK_BYTES)
            block = pending + self._utf8(data, is_last=not following)
            if is_first:
                block, is_first = block.removeprefix(codecs.BOM_UTF8), False
                _refuse_binary(block)
            end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1 if following else len(block)
            block, pending = _without_bare_returns(block[:end]), block[end:]
            if len(pending) > MAX_LINE_BYTES:
                raise Fault(f"a line is longer than {MAX_LINE_BYTES // MIB} MiB", "keep one record to a line")
            if block:
                yield block
            data = following

    def whole(self, limit: int) -> bytes | None:
        """All of the text, or None if it is longer than `limit`."""
        data = self._stream.read(limit + 1)
        if len(data) > limit:
            return None
        self.encoding = self._encoding_at_start(data)
        return self._utf8(data, is_last=True).removeprefix(codecs.BOM_UTF8)

    def start(self) -> str:
        """The first characters, loosely decoded."""
        data = self._stream.read(4096)
        encoding = self._encoding_at_start(data) or "utf-8"
        try:
            return data.decode(encoding, "ignore").lstrip("\ufeff \t\r\n")
        except UnicodeError:
            return ""

    def _encoding_at_start(self, data: bytes) -> str | None:
        marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
        return marked or self.encoding or _unmarked_utf16(data)

    def _utf8(self, data: bytes, is_last: bool) -> bytes:
        if self.encoding is None:
            if data.isascii():
                return data
            self.encoding = _guessed_encoding(data, is_last)
        if self._decoder is None:
            self._decoder = codecs.getincrementaldecoder(self.encoding)()
        if self.encoding in ("utf-8", "cp932") and not self._decoder.getstate()[0] and data.isascii():
            return data
        try:
            return self._decoder.decode(data, is_last).encode()
        except UnicodeError as error:
            row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1 if self._is_first(data) else None
            raise Fault(f"the text is not valid {self.encoding}", _NAME_IT, row) from None

    def _is_first(self, data: bytes) -> bool:
        return self._stream.tell() <= len(data)


def _refuse_binary(data: bytes) -> None:
    if data.count(0, 0, 1024) > 2:
        raise Unrecognised("it is not text, a workbook, Parquet, gzip or zip", "save it as CSV")


def _without_bare_returns(block: bytes) -> bytes:
    if b"\r" in block and block.count(b"\r") != block.count(b"\r\n"):
        return re.sub(rb"\r\r\n|\r\n?", b"\n", block)
    return block


def _unmarked_utf16(data: bytes) -> str | None:
    """Separators and digits leave a zero in every other byte."""
    sample = data[:2048]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 8 and min(even, odd) * 5 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded(data: bytes, encoding: str, is_last: bool) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data, is_last)
    except UnicodeError:
        return None


def _guessed_encoding(data: bytes, is_last: bool) -> str:
    _refuse_binary(data)
    if _decoded(data, "utf-8", is_last) is not None:
        return "utf-8"
    loosely = data[:65536].decode("utf-8", "replace")
    if len(re.findall("[^\0-\u2fff\ufffd]", loosely)) > loosely.count("\ufffd"):
        return "utf-8"  # with a damaged byte, which decoding will place
    text = _decoded(data, "cp932", is_last)
    if text is None or not _looks_japanese(text[:65536]):
        raise Fault("the text is neither UTF-8, UTF-16 nor Japanese cp932", _NAME_IT)
    if _decoded(data, "euc-jp", is_last) is not None and not re.search(b"[\x8e\x8f]", data):
        raise Fault("the text can be read two ways, as cp932 or as EUC-JP", _NAME_IT)
    return "cp932"


def _looks_japanese(text: str) -> bool:
    """A Western accent often decodes as cp932 too, but as one stray character inside a Latin word."""
    if re.search("[\x80\uf8f0-\uf8f3]", text):
        return False
    if re.search("[ぁ-ヶ]{2}", text):
        return True
    # Its punctuation starts with a byte that Western code pages do not use, so it is no stray.
    text = re.sub("[‘’“”―‐…\u3000－～・]", "'", text)
    runs = len(re.findall("[^\0-\x7f]+", text))
    strays = len(re.findall("(?<=[a-z])[^\0-\x7f]{1,2}(?![^\0-\x7f])|(?<![^\0-\x7f])[^\0-\x7f][a-z]", text))
    lone_half_widths = len(re.findall("(?<![｡-ﾟ])[｡-ﾟ](?![｡-ﾟ])", text))
    return 2 * (strays + lone_half_widths) <= runs
