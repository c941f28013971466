"""CSV, TSV and their kin, streamed."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

from commands.importing.containers.encodings import Lines
from commands.importing.faults import MAX_COLUMNS, Fault
from commands.importing.tables import BATCH_ROWS, HEAD_ROWS, Block, Row, Rows, Table, check_width

_SEPARATORS = {",": "CSV", "\t": "TSV", ";": "CSV with semicolons", "|": "CSV with bars"}
_RARE_SEPARATORS = {"，": "CSV with full-width commas", ":": "CSV with colons", " ": "text with spaces"}
_HEAD_BYTES = 1 << 16
_FEWEST_BYTES_IN_BULK = 1 << 19  # For less, importing Arrow costs more than it saves.


class DelimitedTable(Table):
    """Lines of cells. `header_score` says how much a row looks like a header, and so picks the separator."""

    separator: str

    def __init__(self, name: str, lines: Lines, header_score: Callable[[Row], int], size: int = 0) -> None:
        self.name = name
        self._lines = lines
        self._blocks = lines.blocks()
        self._first = next(self._blocks, b"")
        sample = self._first[:_HEAD_BYTES].decode(errors="ignore")
        self.separator = _separator_of(sample, header_score)
        self.head = _head(sample, self.separator)
        check_width(max(map(len, self.head), default=0))
        self.container = self._description()
        if len(self._first) > _FEWEST_BYTES_IN_BULK:
            self.expected_rows = size * self._first.count(b"\n") // len(self._first)

    def body(self, header_at: int) -> Iterator[Rows | Block]:
        width = len(self.head[header_at])
        blocks = self._closed_blocks()
        first = next(blocks)
        *above, below = first.split(b"\n", header_at + 1)
        # A quoted cell may span lines, and then only parsing shows where the header ends.
        if len(below) > _FEWEST_BYTES_IN_BULK and not any(line.count(b'"') % 2 for line in above):
            blocks = chain([below], blocks)
        else:
            yield from self._rows(first, width, 1, skip=header_at + 1)
        for block in blocks:
            yield Block(
                partial(self._columns, block, width), partial(self._rows, block, width), b'"' in block
            )
        self.container = self._description()

    def _description(self) -> str:
        return f"{(_SEPARATORS | _RARE_SEPARATORS)[self.separator]}, {self._lines.encoding or 'utf-8'}"

    def _closed_blocks(self) -> Iterator[bytes]:
        """Blocks that do not end inside a quoted cell."""
        held = b""
        for block in chain([self._first], self._blocks):
            block, held = held + block, b""
            if b'"' in block and (end := self._end_of_last_record(block)):
                block, held = block[:end], block[end:]
            yield block
        if held:
            yield held

    def _end_of_last_record(self, block: bytes) -> int | None:
        """None where the block is whole, or where a stray quote makes counting them useless."""
        quotes, end = block.count(b'"'), len(block)
        while quotes % 2 and len(block) - end < csv.field_size_limit():
            start = block.rfind(b"\n", 0, end - 1) + 1
            if not start:
                return None
            quotes -= block.count(b'"', start, end)
            end = start
        return None if quotes % 2 else end

    def _rows(self, block: bytes, width: int, first: int, skip: int = 0) -> Iterator[Rows]:
        text = block.decode()
        if self.separator != " " and '" ' in text:
            # Space after a closing quote is harmless, but a strict reader stops at it.
            text = re.sub(f'(?<=[^"{self.separator}\n])" +(?=[{self.separator}\r\n]|$)', '"', text)
        records = _records(text, self.separator, strict=True)
        number = first
        cells: list[list[str]] = []
        try:
            number += sum(1 for _ in islice(records, skip))
            while True:
                cells = []
                cells.extend(islice(records, BATCH_ROWS))
                if not cells:
                    break
                self._check_shape(cells, width, number)
                yield Rows(range(number, number + len(cells)), cells)
                number += len(cells)
                last = cells[-1]
        except csv.Error as error:
            if cells:
                yield Rows(range(number, number + len(cells)), cells)
            raise Fault(
                f"a quotation mark is not closed or is out of place, or a cell is too long ({error})",
                'put the whole cell in quotes, and double any " inside it',
                number + len(cells),
            ) from None
        if number > first + skip and not text.endswith("\n"):
            self.unended_row = (number - 1, len(last))

    def _check_shape(self, cells: Sequence[Row], width: int, first: int) -> None:
        if self.separator != " ":
            return
        for number, row in enumerate(cells, first):
            if 1 < len(row) < width and any(str(cell)[:1].isdigit() for cell in row[:2]):
                raise Fault(
                    "a cell is missing, and with spaces between cells there is no telling which",
                    "write - for an empty cell, or save the table as CSV",
                    number,
                )

    def _columns(
        self, block: bytes, width: int, repeating: Sequence[int], varied: Sequence[int]
    ) -> list[Any] | None:
        if self.separator not in _SEPARATORS or not block.endswith(b"\n"):
            return None
        from commands.importing.containers.arrow import csv_columns

        return csv_columns(block, self.separator, width, repeating, varied)


def _records(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines: Iterable[str] = io.StringIO(text, newline="")
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _head(sample: str, separator: str) -> list[Row]:
    try:
        return list(islice(_records(sample, separator, strict=False), HEAD_ROWS))
    except csv.Error:
        return []


def _separator_of(sample: str, header_score: Callable[[Row], int]) -> str:
    best, best_score = ",", 0
    for separator in chain(_SEPARATORS, _RARE_SEPARATORS):
        if separator not in sample or (separator in _RARE_SEPARATORS and best_score > 1):
            continue
        for row in _head(sample, separator):
            score = header_score(row) if 1 < len(row) <= MAX_COLUMNS else 0
            # A sentence that names our columns is not a header with spaces between its cells.
            if score > best_score and (separator in _SEPARATORS or score >= len(row) - 1):
                best, best_score = separator, score
                if score == len(row) > 2:
                    return best
    # A header of nothing but tickers has no word that we know.
    return best if best_score else max(_SEPARATORS, key=sample.partition("\n")[0].count)
