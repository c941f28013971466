"""Lists of dicts and dicts of lists, from JSON or from Python."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from commands.importing.cells.text import cell_of
from commands.importing.faults import Fault, Unrecognised
from commands.importing.tables import Grid, Row, check_extent, check_width


def records_grid(name: str, container: str, records: Sequence[Any]) -> Grid:
    if not any(isinstance(record, Mapping) for record in records):
        raise Unrecognised("it holds no records", "give a list of objects, one for each row")
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise Fault("the record is not an object with named values", "write it like the others", number)
    names = list(dict.fromkeys(chain.from_iterable(records)))
    check_width(len(names))
    check_extent(len(records), len(names))
    rows: list[Row] = [list(map(cell_of, names))]
    rows += [list(map(cell_of, map(record.get, names))) for record in records]
    return Grid(name, container, rows, has_schema=True)


def columns_grid(name: str, container: str, columns: Mapping[Any, Sequence[Any]]) -> Grid:
    if len(set(map(len, columns.values()))) > 1:
        raise Unrecognised("its columns differ in length", "give each column one value for each row")
    rows: list[Row] = [list(map(cell_of, columns))]
    rows += zip(*(map(cell_of, column) for column in columns.values()), strict=True)
    return Grid(name, container, rows, has_schema=True)
