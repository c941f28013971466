"""JSON documents and JSON Lines, in the shapes that APIs and pandas write."""

import json
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import numpy as np

from commands.importing.cells.figures import foreign_currency
from commands.importing.cells.text import cell_of
from commands.importing.containers.encodings import Lines
from commands.importing.containers.files import Packed, printable
from commands.importing.faults import (
    MAX_DIGITS,
    MAX_JSON_BYTES,
    MAX_JSON_DEPTH,
    MAX_JSON_VALUES,
    MIB,
    EmptyResponse,
    Fault,
    Unrecognised,
    shown,
)
from commands.importing.tables import (
    BATCH_ROWS,
    HEAD_ROWS,
    Grid,
    Row,
    Rows,
    Table,
    check_width,
    columns_grid,
    records_grid,
)
from ledger.numbers import EXACT

_QUALIFIERS = "(?i)((price|quote)_?)?(currency|ccy)(_?code)?|通貨|interval|frequency|adjusted"
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise Fault(f"the key {shown(name)} is in one object twice", "keep one")
            seen.add(name)
    return result


def _number(digits: str) -> Decimal | str:
    """One that is out of all range stays text, and is refused in its own row."""
    exponent = digits.lower().partition("e")[2]
    return digits if len(digits) > MAX_DIGITS or len(exponent) > 4 else EXACT.create_decimal(digits)


_decode = json.JSONDecoder(
    object_pairs_hook=_object, parse_float=_number, parse_int=_number, parse_constant=str
).decode


def _parsed(data: bytes, line: int | None = None) -> Any:
    if data.count(b"[") + data.count(b"{") > MAX_JSON_DEPTH:
        _check_depth(data, line)
    try:
        return _decode(data.decode())
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or cut short ({error.msg}, column {error.colno})"
        raise Fault(cause, "correct it, or download it again", line or error.lineno) from None
    except Fault as fault:
        raise fault.at(line) from None


def _check_depth(data: bytes, line: int | None) -> None:
    marks = (
        data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    )
    depth, quotes = 0, 0
    for start in range(0, len(marks), MIB):
        piece = np.frombuffer(marks[start : start + MIB], np.uint8)
        quotes_so_far = quotes + np.cumsum(piece == ord('"'))
        steps = np.isin(piece, list(b"[{")).astype(np.int8) - np.isin(piece, list(b"]}"))
        depths = depth + np.cumsum(steps * (quotes_so_far % 2 == 0))
        if depths.max() > MAX_JSON_DEPTH:
            raise Fault(
                f"the JSON is nested more than {MAX_JSON_DEPTH} deep", "give a list of flat records", line
            )
        depth, quotes = int(depths[-1]), int(quotes_so_far[-1])


def json_tables(packed: Packed, encoding: str | None) -> Iterator[Table]:
    if _is_json_lines(packed, encoding):
        yield JsonLinesTable(packed, encoding)
        return
    with packed.open() as stream:
        lines = Lines(stream, encoding)
        data = lines.whole(MAX_JSON_BYTES)
    if data is None or sum(map(data.count, (b",", b"[", b"{"))) > MAX_JSON_VALUES:
        raise Fault(
            f"the JSON has more than {MAX_JSON_BYTES // MIB} MiB or {MAX_JSON_VALUES:,} values",
            "split it, or save it as JSON Lines or CSV",
        )
    yield from _tables_in(_parsed(data), packed.name, f"JSON, {lines.encoding or 'utf-8'}")


def _is_json_lines(packed: Packed, encoding: str | None) -> bool:
    """A whole object on the first line, and more below it."""
    with packed.open() as stream:
        try:
            first, _, rest = next(Lines(stream, encoding).blocks()).lstrip().partition(b"\n")
        except Fault:
            return False
        return first.startswith(b"{") and first.rstrip().endswith(b"}") and rest.lstrip()[:1] not in b",}]"


def _lists_of_records(document: dict[str, Any]) -> dict[str, list[Any]]:
    return {
        name: value
        for name, value in document.items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    }


def _tables_in(document: Any, name: str, container: str) -> Iterator[Table]:
    for value in document if isinstance(document, list) else [document]:
        _refuse_failure(value)
    if isinstance(document, list):
        if document and all(map(_page_key, document)):
            yield from _tables_in(_joined(document), name, container)
        elif document and all(isinstance(row, list) for row in document):
            yield Grid(name, container, [list(map(cell_of, row)) for row in document])
        else:
            yield _records_grid(name, container, document)
    elif not isinstance(document, dict):
        raise Unrecognised("the JSON holds no records", "give a list of objects")
    elif lists := _lists_of_records(document):
        for json_key, records in lists.items():
            table = _records_grid(
                f"{name}[{printable(json_key)}]" if len(lists) > 1 else name, container, records
            )
            table.json_key = json_key
            table.notes = _notes_on(document)
            table.preamble = _qualifiers_in(document)
            yield table
    elif (only_key := _page_key(document)) and not document[only_key] and "columns" not in document:
        raise EmptyResponse
    elif isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        rows = [document["columns"], *document["data"]]
        if not all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
            raise Fault("the rows of data do not match columns", "give each row one value for each column")
        labels = document.get("index")
        if isinstance(labels, list) and len(labels) == len(rows) - 1 and _are_the_dates(labels, rows[0]):
            rows = [[label, *row] for label, row in zip(["date", *labels], rows, strict=True)]
        yield Grid(name, container, [list(map(cell_of, row)) for row in rows], has_schema=True)
    elif not any(document.values()):
        yield _records_grid(name, container, [])
    else:
        yield _keyed_table(document, name, container)


def _qualifiers_in(envelope: dict[str, Any]) -> list[Row]:
    """What stands beside the records, or under a key such as `meta`, and speaks for every close among them."""
    parts = [envelope, *(value for value in envelope.values() if isinstance(value, dict))]
    return [[name, cell_of(value)] for part in parts for name, value in _own_qualifiers(part)]


def _records_grid(name: str, container: str, records: list[Any]) -> Grid:
    return records_grid(name, container, list(map(_with_nested_qualifiers, records)))


def _with_nested_qualifiers(record: Any) -> Any:
    """Gives a column of its own to what qualifies a close from inside the record, as `meta.currency` does."""
    if not isinstance(record, dict) or {dict, list}.isdisjoint(map(type, record.values())):
        return record
    lifted = dict(record)
    for name, value in _nested_qualifiers(record):
        if lifted.get(name) in (None, "") or foreign_currency(str(value)):
            lifted[name] = value
    return lifted


def _nested_qualifiers(outer: dict[str, Any] | list[Any]) -> Iterator[tuple[str, str | bool]]:
    for inner in outer.values() if isinstance(outer, dict) else outer:
        if isinstance(inner, dict):
            yield from _own_qualifiers(inner)
        if isinstance(inner, dict | list):
            yield from _nested_qualifiers(inner)


def _own_qualifiers(part: dict[str, Any]) -> Iterator[tuple[str, str | bool]]:
    for name, value in part.items():
        if isinstance(value, str | bool) and re.fullmatch(_QUALIFIERS, name):
            yield name, value


def _joined(pages: list[dict[str, Any]]) -> dict[str, Any]:
    """One page with the records of all, and the envelope of the last."""
    joined = {name: value for name, value in pages[-1].items() if not isinstance(value, list)}
    for page in pages:
        json_key = _page_key(page) or ""
        joined.setdefault(json_key, []).extend(page[json_key])
    return joined


def _keyed_table(document: dict[str, Any], name: str, container: str) -> Table:
    values = list(document.values())
    if all(isinstance(value, list) for value in values):
        return columns_grid(name, container, document)
    if not all(isinstance(value, dict) for value in values):
        return _records_grid(name, container, [document])
    if _are_the_dates(document, values[0]):
        return _records_grid(name, container, [{"date": label} | row for label, row in document.items()])
    if all(label.isdigit() for label in document):
        return _records_grid(name, container, values)
    labels = dict.fromkeys(chain.from_iterable(values))
    if len(labels) * len(values) > MAX_JSON_VALUES:
        raise Unrecognised("the JSON holds no records", "give a list of objects")
    columns = {title: list(map(cells.get, labels)) for title, cells in document.items()}
    dates: dict[str, list[Any]] = {"date": list(labels)} if _are_the_dates(labels, document) else {}
    return columns_grid(name, container, dates | columns)


def _are_the_dates(labels: Iterable[Any], titles: Iterable[Any]) -> bool:
    """Whether pandas' index holds the dates, as ISO text or in milliseconds, and no column does."""
    if any(re.search("(?i)date|日", str(title)) for title in titles):
        return False
    return all(re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d{12,13}", str(label)) for label in labels)


class JsonLinesTable(Table):
    """Read twice: a record may leave out keys, so the columns are known only at the end."""

    has_schema = True

    def __init__(self, packed: Packed, encoding: str | None) -> None:
        self.name = packed.name
        self._packed = packed
        self._encoding = encoding
        names: dict[str, Any] = {}
        first: list[dict[str, Any]] = []
        for _, record in self._records():
            names.update(record)
            check_width(len(names))
            if len(first) < HEAD_ROWS:
                first.append(record)
        if not first and self.json_key:
            raise EmptyResponse
        self._names = list(names)
        self.head = [self._names, *map(self._row, first)]

    def body(self, header_at: int) -> Iterator[Rows]:
        records = self._records()
        while batch := list(islice(records, BATCH_ROWS // max(1, len(self._names) // 50))):
            yield Rows([number for number, _ in batch], [self._row(record) for _, record in batch])

    def _row(self, record: dict[str, Any]) -> Row:
        return [cell_of(record.get(name)) for name in self._names]

    def _records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        with self._packed.open() as stream:
            lines = Lines(stream, self._encoding)
            for number, line in enumerate(chain.from_iterable(map(bytes.splitlines, lines.blocks())), 1):
                if text := line.removeprefix(b"\xef\xbb\xbf").strip(b" \t\x1a"):
                    value = _parsed(text, number)
                    _refuse_failure(value, number)
                    json_key = _page_key(value)  # A line may be a whole page of an API's response.
                    self.json_key = json_key or self.json_key
                    self.notes = _notes_on(value) if json_key else []
                    for record in value[json_key] if json_key else [value]:
                        if not isinstance(record, dict):
                            raise Fault(
                                "the line is not a JSON object", "put one object on each line", number
                            )
                        yield number, _with_nested_qualifiers(record)
            self.container = f"JSON Lines, {lines.encoding or 'utf-8'}"


_MORE_FOLLOWS = "pagination_key"
_ENVELOPE = frozenset({_MORE_FOLLOWS, "cursor"})


def _page_key(value: Any) -> str | None:
    """The key of the records, where this is a page: one list of them, and no other list beside it."""
    if not isinstance(value, dict):
        return None
    lists = [name for name, each in value.items() if isinstance(each, list)]
    if len(lists) != 1:
        return None
    if value.keys() - _ENVELOPE == set(lists):
        return str(lists[0])
    # A record may hold a list too, such as its flags, but not one of objects.
    records = value[lists[0]]
    is_page = isinstance(records[0], dict) if records else lists[0] == "data"
    return str(lists[0]) if is_page and not any(name.lower() == "code" for name in value) else None


def _notes_on(last_page: dict[str, Any]) -> list[str]:
    """It is no fault that more pages follow, since they may be in another file."""
    if not last_page.get(_MORE_FOLLOWS):
        return []
    return [
        f"the last page has a {_MORE_FOLLOWS}, so more pages follow it. Unless they are in another file, "
        "the download was cut short and is incomplete: fetch the rest"
    ]


def _refuse_failure(value: Any, row: int | None = None) -> None:
    if isinstance(value, dict) and value.keys() == {"message"} and isinstance(value["message"], str):
        message = "".join(filter(str.isprintable, value["message"][:200]))
        raise Fault(
            f"this is the service's error message, not data: {message!r}",
            "deal with what it says, and download the data again",
            row,
        )
