"""What every public result has in common: its table and notes, its JSON, a short `repr`, and data frames."""

import re
import sys
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple, SupportsIndex, TypeVar, get_args, overload

from msgspec import Struct
from msgspec.structs import asdict, force_setattr

from ledger.numbers import text

Row = TypeVar("Row")
_PLAIN = {type(None), str, int, bool}
# An annotation may be text, so it is read as text. A record's class is the only one whose name has a capital.
_LIST_OF_RECORDS = re.compile(
    r"\b(?:list|Rows|Sequence)\[(?:\w+\.)*(?!(?:Date|Decimal|Any)\])['\"]?([A-Z]\w*)['\"]?\]"
)


class Table(NamedTuple):
    """A result as rows, the same in a CSV file, a workbook and a download."""

    rows: Sequence[Any]
    columns: Sequence[str]


def table_of(result: Any) -> Table:
    """The table that a result declares: see `Shown`."""
    table: Table = result.__table__()
    return table


def columns_of(record_type: Any) -> list[str]:
    """The fields that fit a cell. Only JSON has those that hold other records."""
    hints = {
        name: str(hint)
        for base in reversed(record_type.__mro__)
        for name, hint in getattr(base, "__annotations__", {}).items()
    }
    return [
        name
        for name in record_type.__struct_fields__
        if not (hints[name].startswith("dict[") or _LIST_OF_RECORDS.search(hints[name]))
    ]


def as_data(value: Any) -> Any:
    """Structs as dictionaries, decimals as text without an exponent, dates as ISO text, bytes as hex."""
    if value.__class__ in _PLAIN:
        return value
    if isinstance(value, date):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, Decimal):
        return text(value)
    if isinstance(value, Struct):
        return fields_as_data(value)
    if isinstance(value, list | tuple):
        return [as_data(item) for item in value]
    if isinstance(value, dict):
        return {key: as_data(item) for key, item in value.items()}
    return value.hex() if isinstance(value, bytes) else value


def fields_as_data(struct: Struct) -> dict[str, Any]:
    data = asdict(struct)
    for name, value in data.items():
        if value.__class__ not in _PLAIN:
            data[name] = as_data(value)
    return data


class Rows(list[Row]):
    """A list of frozen records. Made as `Rows[Level](...)`, it knows its columns even when it is empty.

    `notes` are caveats on the whole list, and `legend` says in words what the positions in its rows are.
    """

    notes: Sequence[str] = ()
    legend: Mapping[int, str] = {}

    def __table__(self) -> Table:
        return Table(self, columns_of(self._record_type()))

    @property
    def columns(self) -> list[str]:
        """The names of the records' fields."""
        return list(getattr(self._record_type(), "__struct_fields__", ()))

    def to_pandas(self, *, numeric: bool = False) -> Any:
        """A data frame with a column for each field. It needs pandas, which is not a dependency.

        Figures stay exact, as `Decimal`. With `numeric` they are floats and dates are `datetime64`, ready to plot.
        """
        from projections.presentation.frames import data_frame

        return data_frame(self, self.columns, self._record_type() if numeric else None)

    def to_polars(self, *, numeric: bool = False) -> Any:
        """The same for polars, which is not a dependency either. Figures stay exact, unless `numeric`."""
        from projections.presentation.frames import polars_frame

        return polars_frame(self, self._record_type(), numeric=numeric).select(self.columns)

    @overload
    def __getitem__(self, place: SupportsIndex) -> Row: ...
    @overload
    def __getitem__(self, place: slice) -> "Rows[Row]": ...
    def __getitem__(self, place: SupportsIndex | slice) -> "Row | Rows[Row]":
        if isinstance(place, slice):
            return _rows_of(self._record_type(), super().__getitem__(place))
        return super().__getitem__(place)

    def __str__(self) -> str:
        from projections.presentation.tables import table

        return (
            table(self, self.columns, None) if self and self.columns else list.__repr__(self) if self else ""
        )

    def __repr__(self) -> str:
        from projections.presentation.notebook import rows_repr

        return rows_repr(self, self.columns)

    def _repr_html_(self) -> str:
        from projections.presentation.notebook import rows_html

        return rows_html(self, self.columns)

    def _record_type(self) -> Any:
        return type(self[0]) if self else next(iter(get_args(getattr(self, "__orig_class__", None))), None)


class _AsDataclass:
    """One of the two attributes by which a record passes for a dataclass, so that pandas makes columns of it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, record: object, record_type: type) -> Any:
        if not hasattr(record_type, "__struct_fields__"):
            raise AttributeError(self._name)
        from projections.presentation.frames import dataclass_like, refuse_polars

        refuse_polars(sys._getframe(1))
        return getattr(dataclass_like(record_type), self._name)


def _pass_for_dataclass(record_type: type) -> None:
    for name in ("__dataclass_fields__", "__dataclass_params__"):
        setattr(record_type, name, _AsDataclass(name))


class Shown:
    """A mixin for a result: `class Level(Shown, Struct, frozen=True)`.

    A field that is annotated as a list of records holds `Rows`, copied from the list that it was given.

    `__rows__` names the field that holds the result's table, or several, of which the first that has rows counts.
    Without it, the result is one row. `__columns__` chooses the columns, where they are not all the plain fields.
    """

    __slots__ = ()
    __rows__: ClassVar[tuple[str, ...]] = ()
    __columns__: ClassVar[tuple[str, ...]] = ()

    def __table__(self) -> Table:
        lists = [getattr(self, name) for name in self.__rows__] or [_rows_of(type(self), [self])]
        rows = next(filter(None, lists), lists[-1])
        return Table(rows, self.__columns__ or table_of(rows).columns)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        lists = {
            name: (found[1], annotation)
            for name, annotation in cls.__annotations__.items()
            if (found := _LIST_OF_RECORDS.search(str(annotation)))
        }
        if lists:  # Most results are rows, made by the million, and they pay nothing.
            _hold_rows(cls, lists)

    def __repr__(self) -> str:
        from projections.presentation.notebook import result_repr

        return result_repr(self)

    def _repr_html_(self) -> str:
        from projections.presentation.notebook import result_html

        return result_html(self)


_pass_for_dataclass(Shown)


def _hold_rows(cls: Any, lists: dict[str, tuple[str, object]]) -> None:
    """`lists` gives each such field's record class by name, and its annotation."""
    its_own = getattr(cls, "__post_init__", None)

    def as_rows(field: str, value: Any) -> Any:
        if field not in lists or type(value) is not list:
            return value
        record, annotation = lists[field]
        named = getattr(sys.modules[cls.__module__], record, None)
        return _rows_of(named or next(iter(get_args(annotation)), None), value)

    def after_init(result: Any) -> None:
        for field in lists:
            force_setattr(result, field, as_rows(field, getattr(result, field)))
        if its_own:
            its_own(result)

    def set_field(result: Any, field: str, value: object) -> None:
        if result.__struct_config__.frozen:
            raise AttributeError(f"immutable type: {cls.__name__!r}")
        force_setattr(result, field, as_rows(field, value))

    cls.__post_init__, cls.__setattr__ = after_init, set_field


def _rows_of(record_type: Any, records: list[Row]) -> Rows[Row]:
    if records and not isinstance(records[0], Shown) and hasattr(records[0], "__struct_fields__"):
        _pass_for_dataclass(type(records[0]))  # A part of an event, which cannot have the mixin.
    return Rows[record_type](records)
