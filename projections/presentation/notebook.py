"""A result at a prompt or in a notebook: a few lines of text, or HTML tables. However large it is, both are short."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from html import escape
from typing import Any

from projections.presentation.tables import cell, grid, printable, width
from projections.presentation.words import counted

_TEXT_ROWS, _TEXT_WIDTH, _LONGEST_CELL = 6, 100, 40
_LONGEST_REPR = 600
_HTML_ROWS, _INNER_HTML_ROWS, _LONGEST_HTML_CELL = 60, 10, 300
_FEW = 3


def result_repr(result: Any) -> str:
    parts, room = [], _LONGEST_REPR
    for name, value in _fields(result).items():
        parts.append(f"{name}={_brief(value)}")
        room -= len(parts[-1])
        if room < 0:
            parts[-1] = "…"
            break
    return f"{type(result).__name__}({', '.join(parts)})"


def rows_repr(rows: Sequence[Any], columns: Sequence[str]) -> str:
    """The first rows, in as many columns as fit a line."""
    if not (rows and columns):
        return _brief(list(rows))
    for count in range(len(columns), 0, -1):
        cells = [[_text_cell(getattr(row, name)) for name in columns[:count]] for row in rows[:_TEXT_ROWS]]
        text = grid(columns[:count], cells, None)
        if max(map(width, text.splitlines()), default=0) <= _TEXT_WIDTH:
            break
    hidden = f"; also {', '.join(columns[count:])}" if columns[count:] else ""
    more = "…\n" if len(rows) > _TEXT_ROWS else ""
    return f"{text}\n{more}[{counted(len(rows), 'row')} of {type(rows[0]).__name__}{hidden}]"


def rows_html(rows: Sequence[Any], columns: Sequence[str], limit: int = _HTML_ROWS) -> str:
    cells = [[getattr(row, name) for name in columns] if columns else [row] for row in rows[:limit]]
    return _html_table(columns, cells, len(rows))


def result_html(result: Any) -> str:
    """A table of the plain fields, and then one for each list of records."""
    plain, tables = [], []
    for name, value in _fields(result).items():
        records = list(value.values()) if isinstance(value, Mapping) else value
        if _is_record(value):
            tables.append((name, rows_html([value], list(_fields(value)))))
        elif not (isinstance(records, list | tuple) and records and _is_record(records[0])):
            plain.append(f"<tr><th>{name}</th>{_html_cell(value)}</tr>")
        elif isinstance(value, Mapping):
            cells = [[key, *_fields(value[key]).values()] for key in list(value)[:_INNER_HTML_ROWS]]
            tables.append((name, _html_table(["", *_fields(records[0])], cells, len(value))))
        else:
            tables.append((name, rows_html(records, list(_fields(records[0])), _INNER_HTML_ROWS)))
    sections = "".join(f"<p><b>{name}</b></p>{table}" for name, table in tables)
    return f"<div><p><b>{type(result).__name__}</b></p><table>{''.join(plain)}</table>{sections}</div>"


def _is_record(value: object) -> bool:
    return hasattr(value, "__struct_fields__")


def _fields(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__struct_fields__}


def _brief(value: object) -> str:
    if _is_record(value):
        return f"{type(value).__name__}(…)"
    if isinstance(value, Mapping):
        items = [f"{_brief(key)}: {_brief(value[key])}" for key in list(value)[:_FEW]]
        return "{" + ", ".join(items + [f"… {len(value):,} in all"] * (len(value) > _FEW)) + "}"
    if isinstance(value, list | tuple):
        if value and _is_record(value[0]):
            return f"[{counted(len(value), 'row')} of {type(value[0]).__name__}]"
        return f"[{', '.join([*map(_brief, value[:_FEW])] + [f'… {len(value):,} in all'] * (len(value) > _FEW))}]"
    if isinstance(value, str):
        return repr(_clipped(value, 2 * _LONGEST_CELL))
    return repr(value) if value is None or isinstance(value, bool) else _clipped(cell(value), _LONGEST_CELL)


def _words(value: object) -> str:
    items = value if isinstance(value, list | tuple) else [value]
    nested = any(_is_record(item) or isinstance(item, Mapping) for item in items[:1])
    return _brief(value) if nested else cell(value)


def _clipped(words: str, longest: int) -> str:
    return words if len(words) <= longest else f"{words[: longest - 1]}…"


def _text_cell(value: object) -> object:
    return value if isinstance(value, int | Decimal) else _clipped(_words(value), _LONGEST_CELL)


def _html_cell(value: object) -> str:
    return f"<td>{escape(printable(_clipped(_words(value), _LONGEST_HTML_CELL)))}</td>"


def _html_table(header: Sequence[str], rows: Sequence[Sequence[object]], count: int) -> str:
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join(f"<tr>{''.join(map(_html_cell, row))}</tr>" for row in rows)
    more = f"<p>The first {len(rows)} of {count:,} rows</p>" if count > len(rows) else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"
