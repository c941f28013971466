"""One issue's recorded prices day by day, with its actions and each price that was changed by hand."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date as Date
from decimal import Decimal

from msgspec import Struct

from ledger import events
from ledger.columns import code_key, unpack
from ledger.entries import Entry
from ledger.prices import PriceRow, source_rows
from projections.cache.reader import Reader
from projections.queries.catalogue import Catalogue
from projections.queries.events import price_files
from projections.queries.timeline import Moment, timeline
from projections.rules.arithmetic import as_price


class PriceChange(Struct, frozen=True):
    """A later row for the same day. One that came `after_the_close` changed no sealed figure."""

    position: int
    old: Decimal | None
    new: Decimal | None
    after_the_close: bool
    actor: str
    reason: str | None


class PriceDay(Struct):
    """`price` is the quote or else the close, in the row at `position`. `previous` is the last one before it."""

    date: Date
    closed: bool
    actions: list[Moment]
    changes: list[PriceChange]
    price: Decimal | None = None
    previous: Decimal | None = None
    close: Decimal | None = None
    quote: Decimal | None = None
    position: int | None = None
    source_file: str | None = None
    source_row: int | None = None


def price_history(
    reader: Reader, catalogue: Catalogue, code: str, first: Date | None, last: Date | None
) -> list[PriceDay]:
    """Oldest first. An action stands on each day that it adjusted the issue, or else on its own date."""
    actions: dict[Date, list[Moment]] = defaultdict(list)
    for moment in reversed(timeline(reader, catalogue, code)):
        if not moment.type.startswith("prices-") and (moment.applied or _is_an_action(moment)):
            for day in {step.date for step in moment.applied} if moment.applied else [moment.date]:
                if day and (first or day) <= day <= (last or day):
                    actions[day].append(moment)
    days = {day: PriceDay(day, reader.is_closed(day), own, []) for day, own in actions.items()}
    # From the close before, so that the first day has a price to be compared with.
    for entry in _price_entries(reader, catalogue, first and reader.calendar.before(first), last):
        event = entry.event
        assert isinstance(event, events.DayPrices)
        if (number := _row_number(event, code)) is not None:
            found = days.setdefault(event.date, PriceDay(event.date, reader.is_closed(event.date), [], []))
            _take_in(reader, found, entry, number)
    previous = None
    for row in (ordered := [days[day] for day in sorted(days)]):
        row.previous, previous = previous, row.price or previous
    return [row for row in ordered if row.date >= (first or row.date)]


def _is_an_action(moment: Moment) -> bool:
    return moment.type not in events.TYPE_NAMES.values() or moment.type == "dividend-announced"


def _price_entries(
    reader: Reader, catalogue: Catalogue, first: Date | None, last: Date | None
) -> Iterator[Entry]:
    kinds = (catalogue.positions(reader.known, type=kind) for kind in ("prices-recorded", "prices-corrected"))
    return reader.log.entries_at(sorted(at for kind in kinds for at in catalogue.dated(kind, first, last)))


def _row_number(event: events.DayPrices, code: str) -> int | None:
    keys = unpack(event.codes)
    number = int(keys.searchsorted(key := code_key(code)))
    return number if number < len(keys) and keys[number] == key else None


def _take_in(reader: Reader, day: PriceDay, entry: Entry, number: int) -> None:
    event = entry.event
    assert isinstance(event, events.DayPrices)
    row = PriceRow(
        unpack(event.closes).item(number), unpack(event.quotes).item(number) if event.quotes else 0
    )
    price, is_correction = as_price(row.used) or None, isinstance(event, events.PricesCorrected)
    old = day.changes[-1].new if day.changes else day.price
    if (day.position or is_correction) and price != old:
        day.changes.append(PriceChange(entry.position, old, price, is_correction, entry.actor, entry.reason))
    if not is_correction:
        file = price_files(reader.log, entry)[number]
        day.price, day.close, day.quote = price, as_price(row.close) or None, as_price(row.quote) or None
        day.position, day.source_row = entry.position, source_rows(event).item(number)
        day.source_file = file.name if file else None
