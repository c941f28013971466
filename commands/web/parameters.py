"""What a URL asks for, made exact, and the paging, searching and sorting of rows."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Generic, TypeVar, get_args

from msgspec import Struct

from commands.arguments import to_choice, to_code, to_index, to_optional_date, to_period
from commands.service import PARAMETERS
from ledger.errors import LedgerError
from ledger.events import TYPE_NAMES, VARIANTS, ActionType, Verdict
from ledger.messages import msg
from projections.translation import LANGUAGES

Row = TypeVar("Row")
MOST_ROWS = 10_000
_LONGEST_VALUE = 200
EVENT_TYPES = tuple(TYPE_NAMES.values())
ACTION_TYPES: tuple[str, ...] = get_args(ActionType)
CHOICES: dict[str, tuple[str, ...]] = {
    **{each.url: each.choices for each in PARAMETERS.values() if each.url and each.choices},
    "type": (*EVENT_TYPES, *ACTION_TYPES),
    "decision": get_args(Verdict),
    "format": ("json", "csv", "xlsx"),
    "adjusted": ("yes", "no"),
    "lang": LANGUAGES,
    **{each.url: ("yes", "no") for each in PARAMETERS.values() if each.url and each.placeholder is None},
}


class NotFoundError(LedgerError):
    """The URL names something that the ledger does not have, or did not have yet."""


class Paged(Struct, Generic[Row], frozen=True):
    """One page of `total` rows."""

    total: int
    page: int
    pages: int
    rows: list[Row]


class Query:
    """The parameters of the path and of the query string. An empty one counts as not given."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = {name: value.strip() for name, value in given.items() if value.strip()}
        for name, value in self._given.items():
            if len(value) > _LONGEST_VALUE:
                raise LedgerError(
                    msg("{name} is longer than {most} characters", name=name, most=_LONGEST_VALUE)
                )
            if name in CHOICES:
                self._given[name] = to_choice(name, value, CHOICES[name])
        self.known_at, self.known_from = (_moment(self._given.get(n)) for n in ("known_at", "known_from"))
        self.as_of = to_optional_date(self.text("as_of"))
        self.first, self.last = to_period(self.text("from"), self.text("to"))
        self.end = min(
            filter(None, (self.last, self.as_of)), default=None
        )  # The as-of date ends a period too.
        self.index = to_index(self._given.get("index", ""))
        self.code = to_code(self._given["code"]) if "code" in self._given else ""
        self.variant = self._given.get("variant", VARIANTS[0])

    def changed(self, **changes: object) -> "Query":
        return Query(self._given | {name: str(value or "") for name, value in changes.items()})

    def text(self, name: str) -> str | None:
        return self._given.get(name)

    def number(self, name: str, default: int = 1, most: int = 10**12) -> int:
        value = self._given.get(name, str(default))
        if not value.isdecimal() or not 1 <= int(value) <= most:
            raise LedgerError(
                msg(
                    "{name} must be a whole number from 1 to {most:,}, not {value!r}",
                    name=name,
                    most=most,
                    value=value,
                )
            )
        return int(value)

    def targets(self, name: str) -> list[int | str]:
        """Positions and actions' ids, separated by commas."""
        parts = [part.strip().removeprefix("#") for part in self._given.get(name, "").split(",")]
        return [Query({name: part}).number(name) if part.isdecimal() else part for part in parts if part]

    def paged(self, rows: Sequence[Row], size: int, name: str = "page") -> Paged[Row]:
        """A page past the end is empty."""
        page = self.number(name)
        pages = max(1, -(-len(rows) // size))
        return Paged(len(rows), page, pages, list(rows[(page - 1) * size : page * size]))

    def searched(self, rows: Sequence[Row]) -> list[Row]:
        """By code, index or name, whatever the case and the width of the letters."""
        wanted = _folded(self._given.get("q", ""))
        if not wanted:
            return list(rows)
        code = None
        with suppress(LedgerError):
            code = to_code(wanted)  # As a vendor writes it: 7203.T or 72030.
        named = (
            (row, getattr(row, "code", getattr(row, "index", "")), getattr(row, "name", "")) for row in rows
        )
        return [row for row, own, name in named if own == code or wanted in _folded(f"{own} {name}")]

    def sorted(self, rows: Sequence[Row], kind: type[Struct], default: str = "") -> list[Row]:
        """`-name` sorts downward. Empty cells come last either way."""
        order = self._given.get("sort", default)
        column, columns = order.removeprefix("-"), kind.__struct_fields__
        if not order:
            return list(rows)
        if column not in columns:
            raise LedgerError(
                msg(
                    "there is no column {column!r} to sort by. Give one of: {listed}",
                    column=column,
                    listed=", ".join(columns),
                )
            )

        def value(row: Row) -> Any:
            return getattr(row, column)

        filled = sorted((row for row in rows if value(row) is not None), key=value, reverse=order != column)
        return filled + [row for row in rows if value(row) is None]


def _moment(written: str | None) -> str | None:
    """Pages write #300 and 09:00:00 UTC, and an address turns the plus of +09:00 into a space."""
    if written is None:
        return None
    written = written.removeprefix("#").replace(" UTC", "Z").replace(" JST", "+09:00")
    return re.sub(r"(:\d\d(?:\.\d+)?) +(\d\d(?::?\d\d)?)$", r"\1+\2", written)


def _folded(words: str) -> str:
    return unicodedata.normalize("NFKC", words).casefold()
