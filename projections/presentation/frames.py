"""Records as a pandas data frame."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from types import NoneType, UnionType
from typing import Any, get_args, get_type_hints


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


def _declared(record_type: type) -> dict[str, set[Any]]:
    with suppress(NameError):  # A field's class may be imported for the type checker alone.
        return {
            name: set(get_args(hint)) - {NoneType} if isinstance(hint, UnionType) else {hint}
            for name, hint in get_type_hints(record_type).items()
        }
    return {}
