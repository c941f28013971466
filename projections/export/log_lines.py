"""The whole log as JSON Lines, and back. Line n is the event at position n.

Reading renders each entry's bytes again and compares, so the readable fields are part of the format:
they follow the stored fields alone, and none of the wording that other commands are free to change.
"""

from base64 import b64decode, b64encode
from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from ledger.columns import Column
from ledger.entries import Entry, decode
from ledger.errors import DamagedLedgerError, LedgerError
from ledger.log import Log, require_known_format
from ledger.numbers import text
from ledger.proofs.tree import Tree, leaf_hash
from projections.cache.progress import Progress, reported
from projections.export.scope import Written

FORMAT = "index-ledger-log/1"
MAX_LINE_LENGTH = 256 << 20
_MAX_EXPONENT = 200
_encode = msgspec.json.Encoder().encode
_canonical = msgspec.json.Encoder(order="sorted").encode


class _Whole(Struct, frozen=True, forbid_unknown_fields=True):
    """The log's size and root. They are on the first line, so that a file which was cut anywhere is known to be."""

    format: str
    size: int
    root: str


def write_log(log: Log, known: int, path: Path, progress: Progress | None) -> Written:
    size = _end_of_a_write(log, known)
    whole = _Whole(FORMAT, size, _base64(log.tree(size).root()))
    audited = zip(log.audited(size, Tree()), log.encoded_entries(1, size), strict=True)
    with path.open("wb") as file:
        for entry, (_, data) in reported(audited, progress, "Exporting events", size):
            file.write(_encode(_line(entry, data, whole)) + b"\n")
    note = f"position {known} lies inside a write, which is never split, so the file ends at position {size}"
    return Written(size, {"events": size}, [note] if size != known else [])


def read_log(lines: Iterator[bytes], progress: Progress | None = None) -> Iterator[bytes]:
    """Each entry's bytes, from lines that are not blank.

    It raises DamagedLedgerError with the bad line's place among them, at the latest after the last.
    """
    first = next(lines, b"")
    whole, tree = _whole_of(first), Tree()
    for number, line in enumerate(reported(chain([first], lines), progress, "Restoring", whole.size), 1):
        if number > whole.size:
            raise DamagedLedgerError(f"the file should end after {whole.size:,} events, but goes on", number)
        data = _entry_of(line, number, whole)
        tree.append(data)
        yield data
    if tree.size < whole.size:
        raise DamagedLedgerError(
            f"the file is cut: it ends after {tree.size:,} of its {whole.size:,} events", tree.size + 1
        )
    if _base64(tree.root()) != whole.root:
        raise DamagedLedgerError("the events do not give the root on this line, so the file was edited", 1)


def _end_of_a_write(log: Log, known: int) -> int:
    """The last end of a write up to `known`, or else that of the first write, without which there is no ledger."""
    end = log.entry(known).write_end
    if end == known:
        return known
    return bisect_left(range(1, known + 1), end, key=lambda at: log.entry(at).write_end) or end


def _whole_of(first_line: bytes) -> _Whole:
    _require_text(first_line, 1)
    try:
        stated = msgspec.json.decode(first_line)["log"]
        if stated["format"] != FORMAT:
            raise LedgerError(
                f"the file is in the format {stated['format']!r:.40}, and this program reads {FORMAT}. "
                "Upgrade index-ledger"
            )
        whole = msgspec.convert(stated, _Whole)
    except (msgspec.DecodeError, LookupError, RecursionError, TypeError, ValueError):
        whole = None
    if whole is None or not 0 < whole.size < 2**63:
        raise DamagedLedgerError(
            "this is not the first line of an exported log, which states the log's size and root", 1
        )
    return whole


def _require_text(line: bytes, number: int) -> None:
    try:
        line.decode()
    except UnicodeError:
        raise DamagedLedgerError(
            "it is not Unicode text: the file is compressed, was saved in another encoding, or is no export",
            number,
        ) from None


def _entry_of(line: bytes, number: int, whole: _Whole) -> bytes:
    _require_text(line, number)
    try:
        given = msgspec.json.decode(line)
        data = b64decode(given["entry"], validate=True)
    except (msgspec.DecodeError, LookupError, RecursionError, TypeError, ValueError):
        raise DamagedLedgerError("the line is cut or edited: it is not a whole event", number) from None
    if given.get("leaf_hash") != _base64(leaf_hash(data)):
        raise DamagedLedgerError("the line was edited: its entry does not have its hash", number)
    if number == 1:
        require_known_format(data, "the ledger to restore")
    entry = decode(data, number)
    if entry.position != number:
        raise DamagedLedgerError(
            f"it holds the event at position {entry.position}, so lines were moved, added or removed", number
        )
    try:
        expected = _line(entry, data, whole)
    except (ArithmeticError, ValueError):
        raise DamagedLedgerError("the entry holds a time or a figure that no ledger can", number) from None
    # A tool that only respaces the JSON, or sorts its keys, changes nothing.
    if line.rstrip() != _encode(expected) and _canonical(given) != _canonical(expected):
        names = [
            n for n in expected | given if _canonical(given.get(n, ())) != _canonical(expected.get(n, ()))
        ]
        raise DamagedLedgerError(
            f"the line was edited: its {', '.join(names):.80} is not what its entry says", number
        )
    return data


def _line(entry: Entry, data: bytes, whole: _Whole) -> dict[str, Any]:
    line = {
        "position": entry.position,
        "time": entry.time.isoformat(timespec="microseconds").replace("+00:00", "Z"),
        "type": entry.type,
        "actor": entry.actor,
        "reason": entry.reason,
        "source": _readable(entry.source),
        "event": _readable(entry.event),
        "write_end": entry.write_end,
        "leaf_hash": _base64(leaf_hash(data)),
        "entry": _base64(data),
    }
    return {"log": _readable(whole)} | line if entry.position == 1 else line


def _readable(value: Any) -> Any:
    """A value as JSON data. Fields that are empty are left out, and so are packed columns of prices."""
    if value is None or value.__class__ in (str, int, bool):
        return value
    if isinstance(value, Decimal):
        if abs(value.adjusted()) > _MAX_EXPONENT:
            raise ValueError("a figure is too long to write out")
        return text(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Struct):
        return {
            name: _readable(item)
            for name in value.__struct_fields__
            if (item := getattr(value, name)) is not None and item.__class__ is not Column
        }
    if isinstance(value, dict):
        return {key: _readable(item) for key, item in value.items()}
    return value.hex() if isinstance(value, bytes) else [_readable(item) for item in value]


def _base64(data: bytes) -> str:
    return b64encode(data).decode()
