"""Tells a file's container by its first bytes, and opens it down to its tables."""

import io
from collections.abc import Callable, Iterator
from typing import IO

from commands.importing.containers.delimited import DelimitedTable
from commands.importing.containers.encodings import Lines
from commands.importing.containers.files import (
    DATA_SUFFIXES,
    Allowance,
    Packed,
    Refused,
    kind_of_refusal,
    read_at_most,
    reason_to_skip,
    suffix_of,
)
from commands.importing.faults import MAX_BYTES_IN_MEMORY, MAX_NESTED_ARCHIVES, Fault, Unrecognised
from commands.importing.results import ReadOptions
from commands.importing.tables import Row, Table

_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"BZh9": "a bzip2 file",
    b"\xfd7zXZ": "an xz file",
    b"\x28\xb5\x2f\xfd": "a zstd file",
    b"SQLite format 3": "a database",
}


class Unpacker:
    def __init__(self, file_size: int, options: ReadOptions, header_score: Callable[[Row], int]) -> None:
        self._allowance = Allowance(file_size)
        self._options = options
        self._header_score = header_score

    def tables(self, packed: Packed) -> Iterator[Table | Refused]:
        """Each table must be read before the next is asked for."""
        try:
            for item in self._tables(packed):
                if isinstance(item, Table):
                    item.wrappers = item.wrappers or packed.wrappers
                yield item
        except Fault as fault:
            is_loose_text = suffix_of(packed.name) not in DATA_SUFFIXES and "--encoding" in fault.fix
            # A note in some other language is a stray file. A table in it is not.
            if is_loose_text and not self._has_header(packed):
                fault = Unrecognised(fault.cause, fault.fix)
            yield Refused(packed.name, fault)

    def _has_header(self, packed: Packed) -> bool:
        with packed.open() as stream:
            table = DelimitedTable(packed.name, Lines(stream, "latin-1"), self._header_score)
        return any(self._header_score(row) > 1 or len(row) > 2 < len(table.head[0]) for row in table.head)

    def _tables(self, packed: Packed) -> Iterator[Table | Refused]:
        with packed.open() as stream:
            start = stream.read(512)
        if start.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._archive(packed, start)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            from commands.importing.containers.workbooks import xls_sheets

            with packed.open() as stream:
                data = read_at_most(stream, MAX_BYTES_IN_MEMORY)
            yield from xls_sheets(packed, data, self._options.sheet)
        elif start.startswith(b"PAR1"):
            from commands.importing.containers.arrow import parquet_table

            with self._seekable(packed) as stream:
                yield parquet_table(packed, stream)
        else:
            _refuse_other_formats(packed, start)
            yield from self._text(packed)

    def _archive(self, packed: Packed, start: bytes) -> Iterator[Table | Refused]:
        from commands.importing.containers import archives

        if len(packed.wrappers) >= MAX_NESTED_ARCHIVES:
            raise Fault(f"archives are nested more than {MAX_NESTED_ARCHIVES} deep", "unpack it first")
        if start.startswith(b"\x1f\x8b"):
            yield from self.tables(archives.gunzipped(packed, self._allowance))
            return
        with self._seekable(packed) as stream:
            archive = archives.open_zip(stream, self._allowance)
            if "xl/workbook.xml" in archive.namelist():
                from commands.importing.containers.workbooks import xlsx_sheets

                yield from xlsx_sheets(packed, stream, archive, self._allowance, self._options.sheet)
                return
            for member in archives.members(packed, archive, self._allowance):
                if skip := reason_to_skip(member.name.removeprefix(packed.name + "/")):
                    yield Refused(member.name, Unrecognised(skip))
                else:
                    yield from self.tables(member)

    def _seekable(self, packed: Packed) -> IO[bytes]:
        if not packed.wrappers:
            return packed.open()
        with packed.open() as stream:
            return io.BytesIO(read_at_most(stream, MAX_BYTES_IN_MEMORY))

    def _text(self, packed: Packed) -> Iterator[Table | Refused]:
        encoding, kind = self._options.encoding, kind_of_refusal(packed.name)
        with packed.open() as stream:
            start = Lines(stream, encoding).start()
        if start.startswith("<") and start[1:].lower().startswith(
            ("!doctype", "html", "?xml", "table", "head")
        ):
            raise kind("it is a web page or XML, not a data file", "download it again, or save it as CSV")
        if start.startswith("{") or (start.startswith("[") and start[1:].lstrip()[:1] in '{["]'):
            from commands.importing.containers.json_records import json_tables

            yield from json_tables(packed, encoding)
            return
        with packed.open() as stream:
            try:
                table = DelimitedTable(packed.name, Lines(stream, encoding), self._header_score, packed.size)
            except Unrecognised as fault:
                raise kind(fault.cause, fault.fix) from None
            yield table


def _refuse_other_formats(packed: Packed, start: bytes) -> None:
    kind = kind_of_refusal(packed.name)
    if len(start) < 512 and not start.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        raise kind("the file is empty", "download or save it again, or remove it")
    what = next((what for magic, what in _OTHER_FORMATS.items() if start.startswith(magic)), None)
    if what or start[257:262] == b"ustar":
        raise kind(
            f"it is {what or 'a tar archive'}, which is not read", "unpack it, or save the table as CSV"
        )
