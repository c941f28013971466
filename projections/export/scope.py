"""Which indices, days and interventions an export covers."""

from datetime import date
from typing import Literal

from msgspec import Struct

from ledger.errors import LedgerError
from projections.cache.reader import Reader
from projections.oversight.records import Intervention


class Request(Struct, frozen=True):
    """What the user asked for: single `days` in order, or the period from `first` to `last`."""

    indices: tuple[str, ...] = ()
    days: tuple[date, ...] = ()
    first: date | None = None
    last: date | None = None


class Scope(Struct, frozen=True):
    """The indices and the closed days, in order, that a request comes to."""

    indices: list[str]
    days: list[date]
    request: Request
    notes: list[str]

    @property
    def whole_history(self) -> bool:
        return not (self.request.days or self.request.first or self.request.last)

    @property
    def periods(self) -> list[tuple[date | None, date | None]]:
        """The spans that were asked for: one for each single day, or else the period."""
        asked = self.request
        return [(day, day) for day in self.days] if asked.days else [(asked.first, asked.last)]


class Written(Struct, frozen=True):
    """What an export wrote: the last position that it knows of, and the count of each table's rows."""

    position: int
    rows: dict[str, int]
    notes: list[str]


def scope_of(
    reader: Reader,
    request: Request,
    *,
    by_default: Literal["last close", "every close"] | None = None,
    verb: str = "export",
) -> Scope:
    """Works out what a request covers.

    `by_default` says which days to take if none is asked for. Without it, a ledger with no close will do.
    """
    for name in request.indices:
        reader.index(name)
    indices = [name for name in reader.indices if not request.indices or name in request.indices]
    first, last, notes = request.first, request.last, list[str]()
    days = _closes_of(reader, request.days, notes, verb) if request.days else reader.closed_days(first, last)
    if not (request.days or first or last or by_default):
        return Scope(indices, days, request, notes)
    if not days:
        raise LedgerError(f"there is no closed day to {verb}: {_closed_period(reader)}")
    if not (request.days or first or last) and by_default == "last close":
        ends = [end for name in indices if (end := reader.index(name).last_day)]
        days = [min(days[-1], max(ends, default=days[-1]))]
    elif last and reader.calendar.on_or_before(last) > days[-1]:
        notes.append(f"the days after {days[-1]} are not closed, and are left out")
    calculated = [name for name in indices if _runs_on_any(reader, name, days)]
    period = (
        f"on {', '.join(map(str, days))}"
        if request.days or len(days) == 1
        else f"from {days[0]} to {days[-1]}"
    )
    if not calculated:
        raise LedgerError(f"there are no figures {period} for {', '.join(indices)}. See `indices`")
    notes += [f"{name} has no figures {period}" for name in request.indices if name not in calculated]
    return Scope(calculated, days, request, notes)


def interventions_within(reader: Reader, scope: Scope) -> list[Intervention]:
    """The interventions of the days and indices that were asked for. By default, that is all of them."""
    from projections.interventions.listing import interventions

    indices, periods = scope.request.indices, scope.periods
    only = indices[0] if len(indices) == 1 else None
    rows = {row.position: row for period in periods for row in interventions(reader, only, *period)}
    if len(indices) <= 1:
        return [rows[position] for position in sorted(rows)]
    concerned = {
        row.position
        for index in indices
        for period in periods
        for row in interventions(reader, index, *period, effects=False)
    }
    return [rows[position] for position in sorted(rows.keys() & concerned)]


def _closes_of(reader: Reader, asked: tuple[date, ...], notes: list[str], verb: str) -> list[date]:
    closes = {day: reader.calendar.on_or_before(day) for day in asked}
    for day, close in closes.items():
        if not reader.closed_days(close, close):
            raise LedgerError(f"there is no closed day to {verb} for {day}: {_closed_period(reader)}")
        if close != day:
            notes.append(f"{day} is not a business day, so this is the close of {close}")
    return sorted(set(closes.values()))


def _runs_on_any(reader: Reader, name: str, days: list[date]) -> bool:
    first, last = (index := reader.index(name)).first_day, index.last_day
    return bool(first and last and any(first <= day <= last for day in days))


def _closed_period(reader: Reader) -> str:
    days = reader.closed_days()
    if not days:
        return f"none was closed at position {reader.known}. Use `close` first"
    return f"at position {reader.known} the closed days run from {days[0]} to {days[-1]}"
