"""Any result as a workbook that holds all of it, with numbers as numbers and codes as text.

The first sheet has the rows of the CSV form. The result's single values go to `summary`, and each other list to a
sheet of its own. A list inside a row goes to a further sheet, whose rows name the row that they belong to.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import asdict

from ledger.errors import LedgerError
from projections.export import sheets
from projections.presentation.results import Rows, table_of
from projections.presentation.tables import cell, grid, is_ordinal, width
from projections.translation import Translator, translator
from projections.translation.answers import heading, translated

_SPREADSHEET_DIGITS = 15
_MOST_DECIMALS = 10
_NARROWEST, _WIDEST = 8, 60
_ROWS_MEASURED = 2_000
_LONGEST_NAME = 31
Columns = dict[str, list[Any]]


class AnswerWorkbook(NamedTuple):
    """The bytes of an .xlsx file, and what the user should be told about it."""

    data: bytes
    notes: list[str]


def answer_workbook(
    name: str,
    result: object,
    rows: Iterable[Any] | None = None,
    columns: Sequence[str] = (),
    lang: str = "en",
) -> AnswerWorkbook:
    """Makes the workbook of a result, whose first sheet has this `name`.

    That sheet has the table that the result declares, unless `rows` and `columns` give another.
    """
    if rows is None:
        rows, columns = table_of(result)
    listed = list(rows)
    if len(listed) >= sheets.MAX_ROWS:
        raise LedgerError(
            f"the answer has {len(listed):,} rows, and a sheet holds {sheets.MAX_ROWS - 1:,}. "
            "Write it to a .csv file, or ask for less"
        )
    tables = _all_tables(name, result, rows, listed, columns)
    rounded: dict[str, None] = {}
    words = translator(lang, "projections.export")
    with TemporaryDirectory() as folder:
        with sheets.new_workbook(path := Path(folder, "answer"), words) as book:
            for title, table in tables:
                rounded |= _write(book, title, table, words)
            if not listed and len(tables) > 1:  # It opens on what there is to see.
                book.workbook.worksheets()[1].activate()
        data = path.read_bytes()
    note = f"a spreadsheet keeps 15 digits, so {', '.join(rounded)} is rounded. A .csv or .json file has them all"
    return AnswerWorkbook(data, [note] if rounded else [])


def answer_text(name: str, result: object, rows: Iterable[Any], columns: Sequence[str], lang: str) -> str:
    """The same tables as plain text, for a language in which a command has no prose of its own."""
    words, parts = translator(lang), []
    for title, table in _all_tables(name, result, rows, list(rows), columns):
        cells = [
            [
                cell(value) if isinstance(value, datetime | bool) or is_ordinal(column) else value
                for value in values
            ]
            for column, values in zip(table, translated(words, table), strict=True)
        ]
        if title == "summary":  # Its values are unlike things, so they are set as text, which can be wrapped.
            cells[1] = [format(v, ",f") if isinstance(v, Decimal) else cell(v) for v in cells[1]]
        header = [heading(words, column) for column in table]
        parts.append(
            f"{heading(words, title)}\n{grid(header, list(zip(*cells, strict=True)), in_english=False)}"
        )
    return "\n\n".join(parts)


def _all_tables(
    name: str, result: object, rows: object, listed: list[Any], columns: Sequence[str]
) -> list[tuple[str, Columns]]:
    tables = list(_main_tables(name, listed, columns))
    if isinstance(result, Struct) and not (listed and listed[0] is result):
        tables[1:1] = _other_tables(
            {key: value for key, value in asdict(result).items() if value is not rows}
        )
    elif isinstance(result, Rows):
        if period := getattr(result, "period", None):
            tables[1:1] = _other_tables(asdict(period))
        for title, caveats in (("notes", result.notes), ("legend", result.legend)):
            tables += _tables(title, _records(caveats)) if caveats else ()
    return tables


def _main_tables(name: str, rows: list[Any], columns: Sequence[str]) -> Iterator[tuple[str, Columns]]:
    """The main table, and what its rows hold besides its columns."""
    yield name, (main := {column: [getattr(row, column) for row in rows] for column in columns})
    fields = rows[0].__struct_fields__ if rows and isinstance(rows[0], Struct) else ()
    rest = {field: [getattr(row, field) for row in rows] for field in fields if field not in columns}
    plain, nested = _parted({field: values for field, values in rest.items() if any(map(_is_filled, values))})
    links = _links(name, main)
    if plain:
        yield f"{name}.more", links | plain
    yield from _inner_tables(name, links, nested)


def _other_tables(fields: dict[str, Any]) -> Iterator[tuple[str, Columns]]:
    values = dict(_leaves(fields))
    lists = {
        name: value for name, value in values.items() if isinstance(value, list | tuple | Mapping) and value
    }
    singles = {name: value for name, value in values.items() if name not in lists}
    yield "summary", {"field": list(singles), "value": list(singles.values())}
    for name, value in lists.items():
        yield from _tables(name, _records(value))


def _tables(name: str, records: list[dict[str, Any]]) -> Iterator[tuple[str, Columns]]:
    fields = dict.fromkeys(field for record in records for field in record)
    plain, nested = _parted({field: [record.get(field) for record in records] for field in fields})
    yield name, plain
    yield from _inner_tables(name, _links(name, plain), nested)


def _inner_tables(name: str, links: Columns, nested: Columns) -> Iterator[tuple[str, Columns]]:
    for field, values in nested.items():
        records = [
            {link: cells[number] for link, cells in links.items()} | record
            for number, value in enumerate(values)
            for record in _records(value)
        ]
        yield from _tables(f"{name}.{field}", records)


def _links(name: str, table: Columns) -> Columns:
    """The columns by which another sheet names a row of this one: its number, and its first cell."""
    first, cells = next(iter(table.items()), ("", []))
    return {f"{name} row": list(range(2, len(cells) + 2)), f"{name} {first}": cells}


def _records(value: Any) -> list[dict[str, Any]]:
    """A list, a mapping or one record, as the rows of a table."""
    if isinstance(value, Mapping):
        if all(isinstance(item, Struct) for item in value.values()):
            return [{"key": key} | dict(_leaves(asdict(item))) for key, item in value.items()]
        return [{"key": key, "value": item} for key, item in _leaves(value)]
    items = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return [
        dict(_leaves(asdict(item) if isinstance(item, Struct) else item))
        if isinstance(item, Struct | Mapping)
        else {"value": item}
        for item in items
    ]


def _leaves(fields: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields, with those of an inner record under dotted names. A list or a mapping of records stays whole."""
    for name, value in fields.items():
        if isinstance(value, Struct):
            yield from _leaves(asdict(value), f"{prefix}{name}.")
        elif isinstance(value, Mapping) and not any(isinstance(item, Struct) for item in value.values()):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _parted(table: Columns) -> tuple[Columns, Columns]:
    """The columns whose values fit cells, and those that need tables of their own."""
    nested = {field: values for field, values in table.items() if any(map(_is_nested, values))}
    return {field: values for field, values in table.items() if field not in nested}, nested


def _is_nested(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(isinstance(item, Struct | Mapping | list | tuple) for item in value)
    return isinstance(value, Struct | Mapping)


def _is_filled(value: object) -> bool:
    return value is not None and value not in ("", (), [], {})


def _write(book: sheets.Book, name: str, table: Columns, words: Translator) -> dict[str, None]:
    """Writes a table, on as many sheets as it needs, and returns the columns that lost digits."""
    count, room, rounded = len(next(iter(table.values()), ())), sheets.MAX_ROWS - 1, dict[str, None]()
    cells = translated(words, table)
    for start in range(0, max(count, 1), room):
        sheet, formats = book.workbook.add_worksheet(_free_name(book, heading(words, name))), []
        for number, (column, values) in enumerate(zip(table, cells, strict=True)):
            title = heading(words, column)
            pattern, widest = _layout(column, values[:_ROWS_MEASURED])
            formats.append(book.workbook.add_format({"num_format": pattern}))
            sheet.set_column(number, number, min(max(widest, width(title) + 2, _NARROWEST) + 2, _WIDEST))
            book.write_text(sheet, 0, number, title, book.styles.header)
        for line, row in enumerate(zip(*(values[start : start + room] for values in cells), strict=True), 1):
            for number, (column, value) in enumerate(zip(table, row, strict=True)):
                _write_cell(book, sheet, line, number, value, formats[number])
                if _loses_digits(value):
                    rounded[row[0] if name == "summary" else column] = None
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, min(count - start, room), max(len(table) - 1, 0))
    return rounded


def _loses_digits(value: object) -> bool:
    return (
        isinstance(value, int | Decimal)
        and len(cell(value).replace(".", "").strip("-0")) > _SPREADSHEET_DIGITS
    )


def _write_cell(book: sheets.Book, sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | Decimal | float):
        sheet.write_number(row, column, float(value), style)
    # A time stays text, so that it reaches its own event when it is pasted into --known-at.
    elif isinstance(value, date) and not isinstance(value, datetime):
        sheet.write_datetime(row, column, value, book.styles.formulas["date"])
    elif text := value.hex() if isinstance(value, bytes) else cell(value):
        book.write_text(sheet, row, column, text, book.styles.text)


def _free_name(book: sheets.Book, name: str) -> str:
    taken = {"lists", "history", *(sheet.name.lower() for sheet in book.workbook.worksheets())}
    name = re.sub(r"[][:*?/\\']", "_", name)
    numbered = (f"{name} {number}"[-_LONGEST_NAME:] for number in range(2, len(taken) + 3))
    return next(each for each in (name[-_LONGEST_NAME:], *numbered) if each.lower() not in taken)


def _layout(column: str, values: Sequence[object]) -> tuple[str, int]:
    """The column's number format, and the width that its cells need."""
    figures = [Decimal(v) for v in values if isinstance(v, int | Decimal) and not isinstance(v, bool)]
    if not figures:
        return "General", max((width(cell(value)) for value in values), default=0)
    if column == "value" and len({type(value) for value in values} - {type(None)}) > 1:  # Unlike things.
        return "General", max(width(cell(value)) for value in values)
    whole = max(max(figure.adjusted() + 1 for figure in figures), 1)
    given = max(len(cell(figure).partition(".")[2]) for figure in figures)
    decimals = min(given, _MOST_DECIMALS, max(_SPREADSHEET_DIGITS - whole, 0))
    grouped = "0" if is_ordinal(column) else "#,##0"
    return f"{grouped}.{'0' * decimals}" if decimals else grouped, whole * 4 // 3 + decimals + 2
