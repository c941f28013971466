"""Records as a data frame, for pandas or polars."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import make_dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from types import FrameType, NoneType, UnionType
from typing import Any, get_args, get_type_hints

_POLARS_DIGITS = 38


def data_frame(rows: Sequence[Any], columns: Sequence[str], numeric_as: type | None) -> Any:
    """With `numeric_as`, the records' class, figures become floats and dates become `datetime64`."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas() needs pandas. Install it with `pip install pandas`") from error

    if not columns:
        return pandas.DataFrame(list(rows))
    declared = _declared(numeric_as) if numeric_as else {}
    data = {}
    for name in columns:
        values: Any = [getattr(row, name) for row in rows]
        if numeric_as:
            # The declaration speaks for a column that has no value to judge by.
            kinds = set(map(type, values)) - {NoneType} or declared.get(name, set())
            if Decimal in kinds and kinds <= {Decimal, int}:
                values = pandas.Series([None if v is None else float(v) for v in values], dtype="float64")
            elif kinds in ({date}, {datetime}):
                values = pandas.to_datetime(pandas.Series(values, dtype=object), utc=kinds == {datetime})
        data[name] = (
            values if len(values) or not isinstance(values, list) else pandas.Series([], dtype=object)
        )
    return pandas.DataFrame(data, columns=list(columns))


def polars_frame(rows: Sequence[Any], record_type: Any, *, numeric: bool) -> Any:
    try:
        import polars
    except ImportError as error:
        raise ImportError("to_polars() needs polars. Install it with `pip install polars`") from error

    if not (columns := getattr(record_type, "__struct_fields__", ())):
        return polars.DataFrame(list(rows))
    plain = {
        str: polars.String,
        int: polars.Int64,
        bool: polars.Boolean,
        float: polars.Float64,
        date: polars.Date,
    }
    types: dict[type, Any] = {**plain, datetime: polars.Datetime("us", "UTC")}
    declared, series = _declared(record_type), []
    for name in columns:
        values = [getattr(row, name) for row in rows]
        given = [value for value in values if value is not None]
        kinds = {str if isinstance(value, str) else type(value) for value in given} or declared.get(
            name, set()
        )
        dtype: Any = polars.Object
        if Decimal in kinds and kinds <= {Decimal, int}:
            values = [None if value is None else (float if numeric else Decimal)(value) for value in values]
            if numeric:
                dtype = polars.Float64
            elif (scale := _scale_for(map(Decimal, given))) is not None:
                dtype = polars.Decimal(_POLARS_DIGITS, scale)
        elif len(kinds) == 1 and (kind := next(iter(kinds))) in types:
            dtype = types[kind]
        elif (
            kinds == {tuple} and len(inner := {type(part) for value in given for part in value} or {str}) == 1
        ):
            dtype = polars.List(types[part]) if (part := inner.pop()) in types else dtype
        elif not given:
            dtype = polars.Null
        series.append(polars.Series(name, values, dtype=dtype))
    return polars.DataFrame(series)


def _scale_for(figures: Iterable[Decimal]) -> int | None:
    """The decimals that hold every figure exactly. None if polars has no room for both those and the largest."""
    whole = scale = 0
    for figure in figures:
        whole, scale = max(whole, figure.adjusted() + 1), max(scale, -int(figure.as_tuple().exponent))
    return scale if whole + scale <= _POLARS_DIGITS else None


@cache
def dataclass_like(record_type: Any) -> type:
    return make_dataclass(record_type.__name__, record_type.__struct_fields__, repr=False)


def refuse_polars(asking: FrameType | None) -> None:
    """Raises if it is polars that asks whether a record is a dataclass, since it fails on a dataclass's decimals.

    Its data frame is told what to use. To the rest of it, a record stays a plain object.
    """
    while asking and asking.f_globals.get("__name__") in ("dataclasses", "polars._utils.construction.utils"):
        asking = asking.f_back
    if asking and (module := asking.f_globals.get("__name__", "")).startswith("polars."):
        error = TypeError if module.endswith(".dataframe") else AttributeError
        raise error("polars cannot make columns of these records. Use rows.to_polars(), or rows.to_pandas()")


def _declared(record_type: type) -> dict[str, set[Any]]:
    with suppress(NameError):  # A field's class may be imported for the type checker alone.
        return {
            name: set(get_args(hint)) - {NoneType} if isinstance(hint, UnionType) else {hint}
            for name, hint in get_type_hints(record_type).items()
        }
    return {}
