"""Reads xlsx and xls workbooks, each sheet as a table, after a survey for what the library would hide."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from commands.importing.cells.text import UNCALCULATED, Cell, cell_of, tidy
from commands.importing.containers.archives import open_member
from commands.importing.containers.files import Allowance, Packed, Refused, printable, read_at_most
from commands.importing.faults import MAX_BYTES_IN_MEMORY, MIB, Fault, Unrecognised, damaged, shown
from commands.importing.tables import Grid, Table, check_extent

_T = TypeVar("_T")
_Marks = dict[tuple[int, int], str]

_FILLED_CELL = rb"<(?:\w+:)?c\s(?:[^>]*?\s)?r\s*=\s*[\"']"
_FILLED_COLUMN = re.compile(_FILLED_CELL + rb"([A-Za-z]+)[^>]*(?<!/)>")
_FILLED_ROW = re.compile(_FILLED_CELL + rb"[A-Za-z]+([0-9]{1,12})[^>]*(?<!/)>")
_ROW = re.compile(rb"<(?:\w+:)?row\s(?:[^>]*?\s)?r\s*=\s*[\"']([0-9]{1,12})")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?![^>]*\sr\s*=)[\s>/]")
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^>]* t="e"')
_UNCALCULATED_CELL = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"(?![^>]* t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)

# Of the binary format, xls.
_LAST_SECTOR_NUMBER = 0xFFFFFFF9
_MINI_SECTOR_BYTES = 64
_MINI_STREAM_LIMIT = 4096
_MAX_COLUMNS = 256
_MAX_ROWS = 65_536

_END_OF_SHEET, _SHEET_ENTRY, _DIMENSIONS, _SHARED_STRINGS = 0x000A, 0x0085, 0x0200, 0x00FC
_FORMULA, _BOOLEAN_OR_ERROR = 0x0006, 0x0205
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x027E}


def xls_sheets(packed: Packed, data: bytes, wanted: str | None) -> Iterator[Table | Refused]:
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise Fault("the workbook has a password", "save it without one")
    marks = _guarded(lambda: _survey_xls(data))
    return _sheets(packed, "xls", io.BytesIO(data), wanted, lambda number, name: marks.get(number, {}))


def xlsx_sheets(
    packed: Packed, stream: IO[bytes], archive: ZipFile, allowance: Allowance, wanted: str | None
) -> Iterator[Table | Refused]:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES_IN_MEMORY:
        raise Fault(f"the workbook holds more than {MAX_BYTES_IN_MEMORY // MIB} MiB", "save it as CSV")

    def part(path: str) -> bytes:
        with open_member(archive, archive.getinfo(path), allowance) as member:
            return read_at_most(member, MAX_BYTES_IN_MEMORY)

    paths = _guarded(lambda: _sheet_paths(part))
    stream.seek(0)
    return _sheets(packed, "xlsx", stream, wanted, lambda number, name: _survey_xml(part(paths[name])))


def _sheets(
    packed: Packed,
    container: str,
    stream: IO[bytes],
    wanted: str | None,
    survey: Callable[[int, str], _Marks],
) -> Iterator[Table | Refused]:
    book = _guarded(lambda: CalamineWorkbook.from_filelike(stream))
    sheets = {
        number: sheet
        for number, sheet in enumerate(book.sheets_metadata)
        if sheet.typ == SheetTypeEnum.WorkSheet
        and (wanted is None or tidy(sheet.name).casefold() == tidy(wanted).casefold())
    }
    if not sheets:
        names = ", ".join(map(shown, book.sheet_names))
        raise Fault(
            f"the workbook has no sheet {shown(wanted or 'of cells')}", f"give --sheet one of {names}"
        )

    def grid(number: int, sheet: str, name: str) -> Grid:
        marks = survey(number, sheet)
        rows: list[Any] = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        for at, row in enumerate(rows):
            rows[at] = list(map(cell_of, row))
        _put_marks(rows, marks)
        return Grid(name, container, rows)

    for number, sheet in sheets.items():
        name = f"{packed.name}[{printable(sheet.name)}]"
        try:
            if wanted is None and sheet.visible != SheetVisibleEnum.Visible:
                raise Unrecognised("a hidden sheet", "name it with --sheet to read it")
            yield _guarded(lambda: grid(number, sheet.name, name))  # noqa: B023 (called at once)
        except Fault as fault:
            yield Refused(name, fault)


def _put_marks(rows: list[list[Cell]], marks: _Marks) -> None:
    """The library gives an error or an uncalculated formula as an empty cell, which would mean no trade."""
    for (row, column), mark in marks.items():
        rows += [[] for _ in range(len(rows), row + 1)]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = mark


def _guarded(action: Callable[[], _T]) -> _T:
    try:
        return action()
    except (Fault, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the library's Rust is no Exception
        raise damaged("workbook", error) from None


def _sheet_paths(part: Callable[[str], bytes]) -> dict[str, str]:
    targets = {
        link.get("Id"): link.get("Target", "")
        for link in ElementTree.fromstring(part("xl/_rels/workbook.xml.rels"))
    }
    paths = {}
    for sheet in ElementTree.fromstring(part("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next(value for name, value in sheet.items() if name.endswith("}id"))]
        paths[sheet.get("name", "")] = "xl/" + target.lstrip("/").removeprefix("xl/")
    return paths


def _survey_xml(xml: bytes) -> _Marks:
    """The library makes room for every cell up to the last filled one, so a far corner must be seen first."""
    columns = max(map(_column_number, {match[1][:9] for match in _FILLED_COLUMN.finditer(xml)}), default=0)
    rows = max((int(match[1]) for match in _FILLED_ROW.finditer(xml)), default=0)
    if _UNPLACED_CELL.search(xml):
        rows = max([rows, xml.count(b"row>"), *map(int, _ROW.findall(xml))])
        columns = max(columns, *(row.count(b"<c") + row.count(b":c") for row in xml.split(b"row>")))
    check_extent(rows, columns)
    marks = {}
    for sign, pattern, mark in (
        (b't="e"', _ERROR_CELL, "#ERROR!"),
        (b"<f", _UNCALCULATED_CELL, UNCALCULATED),
    ):
        if sign in xml:
            for column, row in pattern.findall(xml):
                marks[int(row) - 1, _column_number(column) - 1] = mark
    return marks


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def _survey_xls(data: bytes) -> dict[int, _Marks]:
    """The error cells of each sheet, by its number. Raises where the file's structure is unsound.

    The library believes the sizes that a file states, so one damaged byte can make it ask for more memory than
    there is, which ends the process.
    """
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


def _error_cells(stream: bytes, start: int) -> _Marks:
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
