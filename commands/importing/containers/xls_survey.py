"""Looks over an xls file before the library does.

The library believes the sizes that a file states, so one damaged byte can make it ask for more memory than
there is, which ends the process. It also gives an error cell as an empty one.
"""

import struct
from collections.abc import Iterator

from commands.importing.faults import Unrecognised
from commands.importing.tables import check_extent

_LAST_SECTOR_NUMBER = 0xFFFFFFF9
_MINI_SECTOR_BYTES = 64
_MINI_STREAM_LIMIT = 4096
_MAX_COLUMNS = 256
_MAX_ROWS = 65_536

_END_OF_SHEET, _SHEET_ENTRY, _DIMENSIONS, _SHARED_STRINGS = 0x000A, 0x0085, 0x0200, 0x00FC
_FORMULA, _BOOLEAN_OR_ERROR = 0x0006, 0x0205
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x027E}


def survey_xls(data: bytes) -> dict[int, dict[tuple[int, int], str]]:
    """The error cells of each sheet, by its number. Raises where the file's structure is unsound."""
    stream = _workbook_stream(data)
    starts = []
    for kind, body in _records(stream, 0):
        if kind == _SHEET_ENTRY:
            starts.append(struct.unpack_from("<I", body)[0])
        elif kind == _SHARED_STRINGS and struct.unpack_from("<I", body, 4)[0] > len(stream):
            raise ValueError("more strings than bytes")
    if len(set(starts)) < len(starts):
        raise ValueError("two sheets in one place")
    return {number: _error_cells(stream, start) for number, start in enumerate(starts)}


def _error_cells(stream: bytes, start: int) -> dict[tuple[int, int], str]:
    errors, rows, columns = {}, 0, 0
    for kind, body in _records(stream, start):
        if kind == _DIMENSIONS:
            first_row, end_row, first_column, end_column = struct.unpack_from(
                "<IIHH" if len(body) > 10 else "<4H", body
            )
            if not (first_row <= end_row <= _MAX_ROWS and first_column <= end_column <= _MAX_COLUMNS + 1):
                raise ValueError("impossible dimensions")
        elif kind in _CELLS:
            row, column = struct.unpack_from("<HH", body)
            if column >= _MAX_COLUMNS:
                raise ValueError("a cell beyond the last column")
            rows, columns = max(rows, row + 1), max(columns, column + 1)
            is_failed_formula = kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff"
            if is_failed_formula or (kind == _BOOLEAN_OR_ERROR and body[7]):
                errors[row, column] = "#ERROR!"
    check_extent(rows, columns)
    return errors


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while True:
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _END_OF_SHEET:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """From the compound file that wraps it: sectors, chained by a table of successors."""
    shift, _, _, *counts = struct.unpack_from("<HH6s9I", data, 30)
    directories, tables, directory_at, _, _, mini_table_at, mini_tables, more_tables_at, more_tables = counts
    size = 1 << shift
    if shift not in (9, 12) or max(directories, tables, mini_tables, more_tables) > len(data) // size:
        raise ValueError("an impossible header")
    sectors = data[size:]
    table_sectors = list(_numbers(data[76:512]))
    for _ in range(more_tables):
        *more, more_tables_at = _numbers(_sector(sectors, size, more_tables_at))
        table_sectors += more
    if more_tables_at <= _LAST_SECTOR_NUMBER:
        raise ValueError("a chain without an end")
    table = _numbers(
        b"".join(_sector(sectors, size, at) for at in table_sectors if at <= _LAST_SECTOR_NUMBER)
    )
    directory = _chain(sectors, size, table, directory_at)
    entries = list(struct.iter_unpack("<64s52xII4x", directory))
    if any(length > len(data) for _, _, length in entries):
        raise ValueError("a stream longer than the file")
    mini_stream = _chain(sectors, size, table, entries[0][1]) if entries[0][2] else b""
    mini_table = _numbers(_chain(sectors, size, table, mini_table_at)) if mini_tables else ()
    for name, first, length in entries:
        if name.decode("utf-16-le", "replace").partition("\0")[0].lower() in ("workbook", "book"):
            if length < _MINI_STREAM_LIMIT:
                return _chain(mini_stream, _MINI_SECTOR_BYTES, mini_table, first)[:length]
            return _chain(sectors, size, table, first)[:length]
    raise Unrecognised("it is an office document other than a workbook", "save the table as xlsx or CSV")


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(data) // 4}I", data)


def _sector(sectors: bytes, size: int, at: int) -> bytes:
    if at * size >= len(sectors):
        raise ValueError("a sector beyond the end")
    return sectors[at * size : (at + 1) * size].ljust(size, b"\0")


def _chain(sectors: bytes, size: int, successors: tuple[int, ...], at: int) -> bytes:
    pieces: list[bytes] = []
    while at <= _LAST_SECTOR_NUMBER:
        if len(pieces) * size > len(sectors):
            raise ValueError("a chain without an end")
        pieces.append(_sector(sectors, size, at))
        at = successors[at]
    return b"".join(pieces)
