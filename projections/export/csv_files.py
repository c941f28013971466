"""Records as CSV."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from ledger.numbers import text
from projections.presentation.results import Table, table_of
from projections.presentation.tables import cell

if TYPE_CHECKING:
    from projections.oversight.records import Intervention
    from projections.translation import Translator

_FORMULA = re.compile(r"[\s\ufeff\u200b]*[-=+@\t\r\n＝＋－＠]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_LINES_AT_ONCE = 1_000
_FIGURES: dict[type, Callable[[Any], str]] = {Decimal: text, int: str}  # Most cells, by the quick way.


def inert(value: object) -> str:
    """As `cell`, but text that a spreadsheet would take for a formula gets a leading apostrophe."""
    written = cell(value)
    return f"'{written}" if isinstance(value, str | list | tuple) and _FORMULA.match(written) else written


def csv_file(rows: Iterable[Any], columns: Sequence[str], words: "Translator | None" = None) -> bytes:
    """Without the byte-order mark, Excel garbles Japanese names."""
    parts = (part.encode(errors="replace") for part in csv_parts(rows, columns, words))
    return b"".join([codecs.BOM_UTF8, *parts])


def csv_text(rows: Iterable[Any], columns: Sequence[str]) -> str:
    return "".join(csv_parts(rows, columns))


def csv_parts(
    rows: Iterable[Any], columns: Sequence[str], words: "Translator | None" = None
) -> Iterator[str]:
    """The text, some lines at a time, so that a long table is not held in memory twice."""
    if words and words.language != "en":
        from projections.translation.answers import heading, translated

        listed = list(rows)
        cells = translated(words, {name: [getattr(row, name) for row in listed] for name in columns})
        return _parts_of_values([heading(words, name) for name in columns], zip(*cells, strict=True))
    return _parts_of_values(columns, ([getattr(row, name) for name in columns] for row in rows))


def csv_of_values(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(_parts_of_values(columns, rows))


def _parts_of_values(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    return _csv(columns, ([_FIGURES.get(type(value), inert)(value) for value in row] for row in rows))


def csv_of_row(row: Mapping[str, str]) -> str:
    """A file to record, of one row whose figures are text already."""
    values = [value if _NEGATIVE_NUMBER.fullmatch(value) else inert(value) for value in row.values()]
    return "".join(_csv(row, [values]))


def _csv(header: Iterable[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    # Only with CRLF does `csv` quote a lone CR, after which a spreadsheet would start a new cell.
    writer = csv.writer(SimpleNamespace(write=lambda line: f"{line[:-2]}\n"), lineterminator="\r\n")
    lines = map(writer.writerow, chain([header], rows))
    while part := "".join(islice(lines, _LINES_AT_ONCE)):
        yield part


def table_to_save(result: object) -> Table:
    """The result's table for a file, where an intervention's words are not cut short."""
    rows, columns = table_of(result)
    return Table(
        [in_full(row) for row in rows] if rows and hasattr(rows[0], "approved_by") else rows, columns
    )


def in_full(row: "Intervention", changes: int | None = None, effects: int | None = None) -> "Intervention":
    """With more of its changes and effects in its words: by default, all."""
    from projections.interventions.effects import lengthened
    from projections.oversight import changes as change_words

    old, new = (
        change_words.in_words(row.changes, side, changes or len(row.changes)) for side in ("old", "new")
    )
    return replace(row, old=old, new=new, effect=lengthened(row, effects or len(row.effects or ())))
