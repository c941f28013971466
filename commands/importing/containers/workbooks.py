"""xlsx and xls: each sheet is a table."""

import io
import re
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from commands.importing.cells.text import UNCALCULATED, Cell, cell_of, tidy
from commands.importing.containers.archives import open_member
from commands.importing.containers.files import printable, read_at_most
from commands.importing.containers.packed import Allowance, Packed, Refused
from commands.importing.containers.xls_survey import survey_xls
from commands.importing.faults import Fault, Unrecognised, damaged, shown
from commands.importing.limits import MAX_BYTES_IN_MEMORY, MIB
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


def xls_sheets(packed: Packed, data: bytes, wanted: str | None) -> Iterator[Table | Refused]:
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise Fault("the workbook has a password", "save it without one")
    marks = _guarded(lambda: survey_xls(data))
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
