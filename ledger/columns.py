"""Columns of unsigned integers, stored compactly, and issue codes as such integers."""

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
import zstandard
from msgspec import Struct
from numpy.typing import NDArray

from ledger.limits import MAX_CODE_LENGTH

Integers = NDArray[np.int64]

_MAX_COLUMN_BYTES = 8 << 20
_SAMPLE = 64
_per_thread = threading.local()


class Column(Struct, frozen=True, array_like=True, gc=False):
    """A packed column of integers.

    Value i is `unit` × Σ planes[k × n + i] × 256^k, for k below `width`, once `planes` is unzstd'd.

    Bytes of equal weight lie together because they compress far better so.
    """

    unit: int
    width: int
    planes: bytes


def pack(values: Integers) -> Column:
    unit = int(np.gcd.reduce(values[:_SAMPLE])) or 1
    reduced = (values // unit).astype("<i8", copy=False)
    if not np.array_equal(reduced * unit, values):  # The first few mostly tell, and a full gcd is slow.
        unit = int(np.gcd.reduce(values))
        reduced = (values // unit).astype("<i8", copy=False)
    width = max(1, (int(reduced.max(initial=0)).bit_length() + 7) // 8)
    planes = reduced.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    return Column(unit, width, _reused(zstandard.ZstdCompressor).compress(planes))


def unpack(column: Column) -> Integers:
    if not 0 <= zstandard.frame_content_size(column.planes) <= _MAX_COLUMN_BYTES:
        raise ValueError("a column does not state a plausible size")
    raw = _reused(zstandard.ZstdDecompressor).decompress(column.planes)
    planes = np.frombuffer(raw, np.uint8).reshape(column.width, -1)
    wide = np.zeros((planes.shape[1], 8), np.uint8)
    for weight in range(column.width):
        wide[:, weight] = planes[weight]
    values: Integers = wide.view("<i8").ravel()
    if column.unit != 1:
        values *= column.unit
    return values


def _reused(codec: type) -> Any:
    """This thread's zstandard context. A zstandard context is slow to make and not safe to share between threads."""
    contexts = _per_thread.__dict__
    if codec.__name__ not in contexts:
        contexts[codec.__name__] = codec()
    return contexts[codec.__name__]


def place_of(keys: Integers, code: str) -> int | None:
    """Where a code stands among keys that are in order, if it is there."""
    place = int(keys.searchsorted(key := code_key(code)))
    return place if place < len(keys) and keys[place] == key else None


def code_key(code: str) -> int:
    """The ASCII code, padded with zero bytes, as a big-endian integer: keys sort as their codes do."""
    return int.from_bytes(code.encode("ascii").ljust(MAX_CODE_LENGTH, b"\0"), "big")


def code_keys(codes: Iterable[str]) -> Integers:
    return np.array(list(codes), dtype="S8").view(">i8").astype(np.int64)


def codes_of(keys: Integers) -> list[str]:
    codes: list[str] = keys.astype(">i8").view("S8").astype("U8").tolist()
    return codes
