"""Which indices and days an export covers."""

from datetime import date
from typing import Literal

from msgspec import Struct

from ledger.errors import LedgerError
from projections.cache.reader import Reader


class Request(Struct, frozen=True):
    indices: tuple[str, ...] = ()
    day: date | None = None
    first: date | None = None
    last: date | None = None


class Scope(Struct, frozen=True):
    """`days` are closed and in order. `request` is what the user asked for."""

    indices: list[str]
    days: list[date]
    request: Request
    notes: list[str]

    @property
    def whole_history(self) -> bool:
        return not (self.request.day or self.request.first or self.request.last)


class Written(Struct, frozen=True):
    position: int
    rows: dict[str, int]
    notes: list[str]


def scope_of(
    reader: Reader, request: Request, *, by_default: Literal["last close", "every close"] | None = None
) -> Scope:
    """`by_default` says which days to take if none is asked for. Without it, a ledger with no close will do."""
    for name in request.indices:
        reader.index(name)
    indices = [name for name in reader.indices if not request.indices or name in request.indices]
    first, last, notes = request.first, request.last, []
    if request.day:
        first = last = reader.calendar.on_or_before(request.day)
        if first != request.day:
            notes.append(f"{request.day} is not a business day, so this is the close of {first}")
    days = reader.closed_days(first, last)
    if not (first or last or by_default):
        return Scope(indices, days, request, notes)
    if not days:
        raise LedgerError(f"there is no closed day to export: {_closed_period(reader)}")
    if not (first or last) and by_default == "last close":
        ends = [end for name in indices if (end := reader.index(name).last_day)]
        days = [min(days[-1], max(ends, default=days[-1]))]
    elif last and reader.calendar.on_or_before(last) > days[-1]:
        notes.append(f"the days after {days[-1]} are not closed, and are left out")
    calculated = [name for name in indices if _runs_within(reader, name, days[0], days[-1])]
    period = f"on {days[0]}" if len(days) == 1 else f"from {days[0]} to {days[-1]}"
    if not calculated:
        raise LedgerError(f"there are no figures {period} for {', '.join(indices)}. See `indices`")
    notes += [f"{name} has no figures {period}" for name in request.indices if name not in calculated]
    return Scope(calculated, days, request, notes)


def _runs_within(reader: Reader, name: str, first: date, last: date) -> bool:
    index = reader.index(name)
    return bool(index.first_day and index.last_day and index.first_day <= last and first <= index.last_day)


def _closed_period(reader: Reader) -> str:
    days = reader.closed_days()
    if not days:
        return f"none was closed at position {reader.known}. Use `close` first"
    return f"at position {reader.known} the closed days run from {days[0]} to {days[-1]}"
