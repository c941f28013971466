"""Takes each input through its container, its layout and its rows, and collects what comes of it."""

import gc
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import replace

from commands.importing.cells.codes import read_code
from commands.importing.containers.encodings import codec_named
from commands.importing.containers.files import DiskFile, Found, Packed, Refused, files_at, unreadable
from commands.importing.containers.unpacking import Unpacker
from commands.importing.faults import EmptyResponse, Fault, TooManyProblems, Unrecognised
from commands.importing.layouts.base import Match
from commands.importing.layouts.disclosures import join_disclosures
from commands.importing.layouts.plain_headers import plain_tables
from commands.importing.layouts.qualifiers import Qualifiers
from commands.importing.layouts.wide_tables import unpivoted
from commands.importing.parsing import Sheet
from commands.importing.recognition import header_score, recognise
from commands.importing.results import FileReading, Reading, ReadOptions
from commands.importing.tables import Table
from ledger.errors import Problem


class Reader:
    def __init__(self, options: ReadOptions, progress: Callable[[str, int, int], None] | None) -> None:
        self._options = options
        self._progress = progress or (lambda label, done, total: None)
        self._reading = Reading()
        self._bytes_done = 0
        self._bytes_in_all = 0

    def read(self, inputs: Sequence[object]) -> Reading:
        try:
            self._options = _checked(self._options)
        except Fault as fault:
            self._refuse(None, fault)
            return self._reading
        items = list(_expanded(inputs))
        self._bytes_in_all = sum(item.size for item in items if isinstance(item, Found))
        frames = 0
        for item in items:
            if isinstance(item, Found):
                self._read_file(item)
            else:
                frames += 1
                self._read_frame(item, f"<data frame {frames}>")
        join_disclosures(self._reading.files)
        return self._reading

    def _read_file(self, found: Found) -> None:
        if found.skip:
            self._reading.skipped.append(f"{found.name}: {found.skip}")
            return
        try:
            if found.fault:
                raise found.fault
            file = DiskFile(found.path)

            def tick() -> None:
                done = self._bytes_done + min(file.position(), found.size)
                self._progress(found.name, done, self._bytes_in_all)

            packed = Packed(found.name, file.open, size=file.size)
            tables = Unpacker(file.size, self._options, header_score).tables(packed)
            self._read_tables(tables, found.named_directly, file.sha256, tick)
        except Fault as fault:
            self._refuse(found.name, fault)
        except OSError as error:
            self._refuse(found.name, unreadable(error))
        self._bytes_done += found.size
        self._progress(found.name, self._bytes_done, self._bytes_in_all)

    def _read_frame(self, frame: object, name: str) -> None:
        from commands.importing.containers.frames import frame_table

        try:
            table, sha256 = frame_table(frame, name)
        except Fault as fault:
            self._refuse(name, fault)
        else:
            self._read_tables([table], True, lambda: sha256, lambda: None)

    def _read_tables(
        self,
        tables: Iterable[Table | Refused],
        named_directly: bool,
        sha256: Callable[[], bytes],
        tick: Callable[[], None],
    ) -> None:
        """A stray sheet or member is skipped, unless the file was named and has nothing else in it."""
        strays: list[Refused] = []
        before = len(self._reading.files), len(self._reading.problems)
        for item in tables:
            try:
                if isinstance(item, Refused):
                    raise item.fault
                for table in plain_tables(item, self._options):
                    self._read_table(recognise(unpivoted(table, self._options), self._options), sha256, tick)
            except EmptyResponse as empty:
                self._reading.files.append(_empty_reading(item.name, sha256(), empty.cause))
            except Unrecognised as fault:
                strays.append(Refused(item.name, fault))
            except Fault as fault:
                self._refuse(item.name, fault)
        for result in self._reading.files[before[0] :]:
            result.named_directly = named_directly
        gave_nothing = before == (len(self._reading.files), len(self._reading.problems))
        for stray in strays:
            if named_directly and gave_nothing:
                self._refuse(stray.name, stray.fault)
            else:
                self._reading.skipped.append(f"{stray.name}: {stray.fault.cause}")

    def _read_table(self, match: Match, sha256: Callable[[], bytes], tick: Callable[[], None]) -> None:
        result = match.blank_result()
        sheet = Sheet(match.header, match.layout.fields, match.positions, result, tick)
        ending: Fault | None = None
        try:
            # Prices need no digest row by row, so theirs is computed while they are read.
            if result.kind != "prices":
                result.sha256 = sha256()
            if result.kind == "official":
                Qualifiers(sheet)  # Prices get theirs with their columns.
            with _collector_paused():
                match.layout.build(sheet)
            sheet.finish()
            result.sha256 = sha256()
        except Fault as fault:
            ending = fault
        except TooManyProblems:
            pass
        result.container = " in ".join([sheet.table.container, *reversed(sheet.table.wrappers)])
        if ending is None or result.rows:
            self._reading.files.append(result)
        self._reading.problems += sheet.problems.listed()
        if ending:
            self._refuse(result.name, ending)

    def _refuse(self, name: str | None, fault: Fault) -> None:
        self._reading.problems.append(Problem(name, fault.row, fault.cause, fault.fix))


def _empty_reading(name: str, sha256: bytes, note: str) -> FileReading:
    return FileReading(
        name=name,
        sha256=sha256,
        kind="empty",
        layout="an empty response",
        container="JSON",
        header_row=None,
        columns={},
        ignored_columns=[],
        rows=0,
        notes=[note],
    )


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows are many small lists without cycles: searching them for garbage takes a fifth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _checked(options: ReadOptions) -> ReadOptions:
    if options.date_order not in (None, "mdy", "dmy"):
        raise Fault("the order of dates is not known", "give --date-order mdy or dmy")
    if options.decimal_mark not in (None, ".", ","):
        raise Fault("the decimal mark is not known", "give --decimal-mark . or --decimal-mark ,")
    return replace(
        options,
        code=None if options.code is None else read_code(options.code),
        index=options.index and options.index.strip().lower(),
        encoding=options.encoding and codec_named(options.encoding),
    )


def _expanded(inputs: object) -> Iterator[object]:
    """Files in place of folders. One path, one frame or one list of dicts may stand for the whole list."""
    if not isinstance(inputs, list | tuple | Iterator) or (
        isinstance(inputs, list | tuple) and inputs and all(map(_is_record, inputs))
    ):
        inputs = [inputs]
    for item in inputs:
        if isinstance(item, str | os.PathLike):
            path = os.fsdecode(item)
            if path:
                yield from files_at(Path(path))
            else:
                yield Found(Path(), "''", True, fault=Fault("the path is empty", "name a file or a folder"))
        else:
            yield item


def _is_record(item: object) -> bool:
    return isinstance(item, Mapping) and not all(map(_is_column, item.values()))


def _is_column(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
