"""Parses a recognised table's rows into typed columns. Each distinct cell of a column is parsed once."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, compress, repeat
from operator import itemgetter
from typing import Any

from msgspec import Struct

from commands.importing.cells.codes import is_class_share
from commands.importing.cells.text import Cell, key, refuse_placeholder, tidy, written
from commands.importing.cells.types import Style
from commands.importing.faults import MAX_BLANK_ROWS, MAX_FOOTER_ROWS, MAX_ROWS, Fault, Problems, shown
from commands.importing.results import FileReading
from commands.importing.tables import Block, Field, Header, Row, Rows, all_rows
from ledger.entries import Fact, Source
from ledger.events import AnyEvent

_MAX_REMEMBERED_CELLS = 200_000
_FEW_ROWS = 20
_LABEL = (
    r"(?i)((grand |sub)?totals?|sum|sources?|notes?|generated|exported|copyright"
    r"|合計|総計|小計|計|件数|出所|出典|注)\b"
    r"|[※©]"
)
_PROSE = r"(?i)[^\0-\x7f]|[ :*#`]|^(end|eof|notes?|[-=_]{3,})$"


class Batch(Struct):
    """The good rows of a stretch of the table. A column that the table lacks is not in `columns`."""

    numbers: Sequence[int]
    columns: dict[str, list[Any]]
    cells: Sequence[Row]


class ColumnParser:
    """Parses one column. `values` holds what each cell met so far gave: a value, or a `Fault`."""

    def __init__(self, field: Field, position: int, style: Style) -> None:
        self.field = field
        self.position = position
        self.values: dict[Cell, Any] = {}
        self.faulty: set[Cell] = set()
        self._style = style

    def unseen(self, cells: Iterable[Cell]) -> set[Cell]:
        if len(self.values) > _MAX_REMEMBERED_CELLS:
            self.values, self.faulty = {}, set()
        return set(cells).difference(self.values)

    def learn(self, cells: Iterable[Cell]) -> None:
        parse, style, values = self.field.type.parse, self._style, self.values
        for cell in cells:
            try:
                # Nothing that starts or ends with a digit is a blank or an error mark.
                is_plain = not isinstance(cell, str) or cell[:1].isdigit() or cell[-1:].isdigit()
                values[cell] = parse(cell, style) if is_plain else self._value_or_blank(cell)
            except Fault as fault:
                is_blank = tidy(cell).lower() in self.field.type.blanks
                subject = self.field.name if is_blank else f"{self.field.name} {shown(written(cell).strip())}"
                values[cell] = fault.about(subject)
                self.faulty.add(cell)

    def _value_or_blank(self, cell: Cell) -> Any:
        value = tidy(cell)
        if value.lower() in self.field.type.blanks:
            if not self.field.may_be_blank:
                raise Fault("is blank", "fill it in")
            return self.field.default
        if value.startswith("#"):
            refuse_placeholder(value)
        return self.field.type.parse(cell, self._style)


class Sheet:
    """A table with its columns found: what a layout's `build` reads from and writes to."""

    def __init__(
        self,
        header: Header,
        fields: Sequence[Field],
        positions: dict[str, int],
        result: FileReading,
        tick: Callable[[], None],
    ) -> None:
        self.header = header
        self.table = header.table
        self.options = header.options
        self.tick = tick
        self.max_rows = MAX_ROWS
        # Set by a layout whose tables hold rows of other things too, which need not parse.
        self.wants: Callable[[Row], bool] | None = None
        # Set for closes: what checks each batch, what checks the whole, and whose they are if no column says.
        self.screen: Callable[[Batch], Batch] = lambda batch: batch
        self.conclude: Callable[[], None] = lambda: None
        self.subject = ""
        self.problems = Problems(self.table.name)
        self.style = Style(self.options, self.table.separator)
        self.result = result
        self._fields = {field.name: field for field in fields}
        self.parsers = {
            name: ColumnParser(self._fields[name], position, self.style)
            for name, position in positions.items()
        }
        self._width = len(header.keys)
        self._named_width = max(at for at, key in enumerate(header.keys) if key) + 1
        # Columns past the last title, where the second half of a number that its comma split would land.
        self.untitled_tail = range(self._named_width, self._width if self.table.separator else 0)
        self._rows_seen = 0
        self.remarks: list[tuple[int, str]] = []
        self._last_row_left_out = 0
        self._blank_rows = 0
        self._short_rows = 0
        self._class_shares: set[str] = set()

    def note(self, text: str) -> None:
        if text not in self.result.notes:
            self.result.notes.append(text)

    def refuse(self, row: int | None, fault: Fault) -> None:
        self.problems.add(row, fault.cause, fault.fix)

    def add_fact(self, row: int, event: AnyEvent, reason: str | None = None) -> None:
        self.result.facts.append(Fact(event, Source(self.table.name, self.result.sha256, row), reason))

    def batches(self) -> Iterator[Batch]:
        for rows in all_rows(self.table, self.header.at):
            yield self.parse(rows)

    def column_batches(self) -> Iterator[Batch]:
        """As `batches`, and quicker on a large table, for a layout that never looks at their `cells`."""
        next_number = self.table.first_number(self.header.at)
        for part in self.table.body(self.header.at):
            if isinstance(part, Block) and (batch := self._parse_whole(part, next_number)):
                next_number += len(batch.numbers)
                yield batch
                continue
            for rows in part.rows(next_number) if isinstance(part, Block) else [part]:
                next_number = rows.numbers[-1] + 1
                yield self.parse(rows)

    def _parse_whole(self, block: Block, first: int) -> Batch | None:
        """None for a block with anything odd, which must go row by row."""
        from commands.importing.containers.arrow import distinct_columns

        positions = [parser.position for parser in self.parsers.values()]
        if block.has_quotes or self.untitled_tail or not (coded := distinct_columns(block, positions)):
            return None
        values = self.values_of({name: cells for name, (cells, _) in zip(self.parsers, coded, strict=True)})
        if values is None:
            return None
        numbers = range(first, first + len(coded[0][1]))
        self.count(len(numbers), numbers[-1], len(numbers))
        columns = {
            name: list(map(values[name].__getitem__, places.tolist()))
            for name, (_, places) in zip(self.parsers, coded, strict=True)
        }
        return Batch(numbers, columns, ())

    def cell(self, row: Row, name: str) -> str:
        """A field's text in a row that is not parsed yet."""
        parser = self.parsers.get(name)
        return tidy(row[parser.position]) if parser and parser.position < len(row) else ""

    def column(self, batch: Batch, name: str) -> Iterable[Any]:
        if name in batch.columns:
            return batch.columns[name]
        return repeat(self._fields[name].default if name in self._fields else None, len(batch.numbers))

    def records(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each good row, as its number and then these fields."""
        for batch in self.batches():
            yield from zip(batch.numbers, *(self.column(batch, name) for name in names), strict=True)

    def count(self, seen: int, last_good_row: int | None, good: int) -> None:
        """Counts a stretch of rows. A remark before a good row is no footer, and is refused."""
        self._rows_seen += seen
        self.result.rows += good
        if self._rows_seen > self.max_rows:
            raise Fault(f"the table has more than {self.max_rows:,} rows", "split it")
        while self.remarks and last_good_row is not None and self.remarks[0][0] < last_good_row:
            row, text = self.remarks.pop(0)
            self.problems.add(row, f"{shown(text)} is not a row of data", "remove it, or start it with #")
        if len(self.remarks) > MAX_FOOTER_ROWS:
            cause = f"more than {MAX_FOOTER_ROWS:,} rows from here on are not data"
            raise Fault(cause, "keep one table to a file", self.remarks[0][0])
        self.tick()

    def values_of(self, cells: dict[str, list[Cell]]) -> dict[str, list[Any]] | None:
        """The values of these cells, by field, or None if any is faulty."""
        values = self._values_or_faults(cells)
        return values if all(self.parsers[name].faulty.isdisjoint(cells[name]) for name in cells) else None

    def parse(self, rows: Rows) -> Batch:
        numbers, cells = self._squared(rows)
        if self.wants is not None:
            is_wanted = list(map(self.wants, cells))
            numbers, cells = list(compress(numbers, is_wanted)), list(compress(cells, is_wanted))
        raw = {name: list(map(itemgetter(parser.position), cells)) for name, parser in self.parsers.items()}
        columns = self._values_or_faults(raw)
        bad: set[int] = set()
        for name, parser in self.parsers.items():
            if parser.faulty:
                bad.update(at for at, cell in enumerate(raw[name]) if cell in parser.faulty)
        if bad:
            for at in sorted(bad):
                self._explain(numbers[at], cells[at])
            is_good = [at not in bad for at in range(len(numbers))]
            numbers, cells = list(compress(numbers, is_good)), list(compress(cells, is_good))
            columns = {name: list(compress(column, is_good)) for name, column in columns.items()}
        batch = self.screen(Batch(numbers, columns, cells))
        self.count(len(rows.numbers), numbers[-1] if numbers else None, len(batch.numbers))
        return batch

    def finish(self) -> None:
        self.conclude()
        remarks = self.remarks
        if remarks:
            self.note(f"the footer from row {remarks[0][0]} on is left out: {shown(remarks[0][1])}")
        if self.table.unended_row is not None and self.table.unended_row[0] != self._last_row_left_out:
            self._check_unended_row(*self.table.unended_row)
        if self._class_shares:
            codes = some_of(sorted(self._class_shares))
            self.note(f"kept apart from the common share, as a preferred or class share: {codes}")
        for text in (*self.style.notes, *self.table.notes):
            self.note(text)

    def _check_unended_row(self, row: int, width: int) -> None:
        """People leave out the last line end, and empty cells before it. A program does so when it is cut off."""
        by_program = self.result.whole_market or self._rows_seen > _FEW_ROWS
        needed = max(parser.position for parser in self.parsers.values() if parser.field.required) + 1
        if width < needed or (by_program and width < self._named_width and self._short_rows == 1):
            self.problems.add(row, "the file ends in the middle of this row", "download or save it again")
        elif by_program and any(
            parser.position == width - 1 and parser.field.type.family == "number"
            for parser in self.parsers.values()
        ):
            self.note(
                f"row {row}, the last, has no line end: if the file was cut short, its last figure is wrong"
            )

    def _values_or_faults(self, cells: dict[str, list[Cell]]) -> dict[str, list[Any]]:
        unseen = {name: self.parsers[name].unseen(column) for name, column in cells.items()}
        families = {name: self._fields[name].type.family for name in cells}
        self.style.learn_dates(chain(*(unseen[name] for name in cells if families[name] == "date")))
        self.style.learn_numbers(chain(*(unseen[name] for name in cells if families[name] == "number")))
        values = {}
        for name, column in cells.items():
            parser = self.parsers[name]
            parser.learn(unseen[name])
            if families[name] == "code":
                codes = map(parser.values.__getitem__, unseen[name] - parser.faulty)
                self._class_shares.update(code for code in codes if code and is_class_share(code))
            values[name] = list(map(parser.values.__getitem__, column))
        return values

    def _squared(self, rows: Rows) -> tuple[Sequence[int], Sequence[Row]]:
        """Rows as wide as the header. One that spills past it has shifted cells, and is refused."""
        widths = set(map(len, rows.cells))
        is_text = self.table.separator is not None
        width = self._named_width if is_text else self._width
        if widths == {width} and any(rows.cells[-1]):
            return rows.numbers, rows.cells
        usual = min((each for each in widths if each >= self._width), default=width)
        numbers, squared = [], []
        for number, row in zip(rows.numbers, rows.cells, strict=True):
            if row.count("") == len(row):
                self._leave_out(number)
                continue
            if len(row) < width:
                self._short_rows += 1
                row = [*row, *[""] * (width - len(row))]
            elif len(row) > width and is_text and self._spills(row, usual):
                self._explain(number, row, spills=True)
                continue
            numbers.append(number)
            squared.append(row)
        return numbers, squared

    def _leave_out(self, number: int) -> None:
        self._last_row_left_out = max(number, self._last_row_left_out)
        self._blank_rows += 1
        if self._blank_rows > MAX_BLANK_ROWS:
            raise Fault(f"the table has more than {MAX_BLANK_ROWS:,} rows without data", "remove them")

    def _spills(self, row: Row, usual_width: int) -> bool:
        if any(tidy(cell) for cell in row[self._width :]):
            return True
        joined = ",".join(map(written, row))
        may_be_split = self.table.separator == "," and (
            len(row) > usual_width or any(row[self._named_width :])
        )
        return may_be_split and re.search(r"(^|,)[0-9]{1,3},[0-9]{3}(\.[0-9]+)?(,|$)", joined) is not None

    def _explain(self, number: int, row: Row, spills: bool = False) -> None:
        """Why a row did not parse: it is blank, a repeated header, a remark, or wrong."""
        filled = [value for value in map(tidy, row) if value]
        if not filled:
            self._leave_out(number)
            return
        if [key(cell) for cell in row[: self._width]] == list(map(key, self.table.head[self.header.at])):
            self.note("the header is repeated further down, and left out there")
        elif (remark := self._remark_in(row, filled)) is not None:
            self._leave_out(number)
            if remark.startswith("#"):
                self.note("comments that start with # are left out")
            else:
                self.remarks.append((number, remark))
        elif number == self.header.at + 2 and not re.search("[0-9]", "".join(filled)):
            cause = "the row below the header has no figures, like a second header or a row of units"
            self.problems.add(number, cause, "remove it, and give the figures in yen and single shares")
        elif spills:
            self.problems.add(
                number,
                f"the row has {len(row)} cells, but the header has {self._named_width}",
                f"put quotes around any name or number that holds {self.table.separator!r}",
            )
        else:
            for parser in self.parsers.values():
                if row[parser.position] in parser.faulty:
                    fault = parser.values[row[parser.position]]
                    if self.table.title_position is not None and parser.field.type.family == "number":
                        fault = fault.about(f"under {shown(row[self.table.title_position])},")
                    self.refuse(number, fault)

    def _remark_in(self, row: Row, filled: list[str]) -> str | None:
        """A column that is not read, such as a row number, may be filled in all through the footer."""
        if self._is_remark(row, filled):
            return filled[0]
        positions = sorted(parser.position for parser in self.parsers.values())
        used = [value for at in positions if (value := tidy(row[at]))]
        if not used:
            return " ".join(filled).lstrip("#")
        # A name with nothing beside it is likelier a row that has lost its code.
        has_text = any(
            each.field.type.family == "text" and row[each.position] for each in self.parsers.values()
        )
        is_alone = (len(used) == 1 and not has_text) or re.match(_LABEL, used[0])
        return used[0] if is_alone and self._is_remark(row, used) else None

    def _is_remark(self, row: Row, filled: list[str]) -> bool:
        """Words, in a row where no cell is a good date, code, figure or keyword. A total may have figures."""
        is_labelled = re.match(_LABEL, filled[0]) is not None
        if not is_labelled and not re.search(_PROSE, filled[0]):
            return False
        if not is_labelled and len(filled) > 1 and len(filled) >= len(self.parsers) and filled[0][:2] != "# ":
            return False
        for parser in self.parsers.values():
            family, cell = parser.field.type.family, row[parser.position]
            if family == "text" or not tidy(cell) or (is_labelled and family != "date"):
                continue
            if family == "code" and not re.search("[0-9]", tidy(cell)):
                continue
            if parser.field.type.accepts(cell, self.style):
                return False
        return True


def some_of(items: Sequence[str]) -> str:
    more = f" and {len(items) - 5:,} more" if len(items) > 5 else ""
    return ", ".join(items[:5]) + more
