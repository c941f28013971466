"""The rows of `log`. A price event shows the issue that was asked for, and any price that it replaced."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import cast

from msgspec.structs import replace

from ledger import events
from ledger.columns import code_key, unpack
from ledger.entries import Entry
from ledger.log import Log
from ledger.messages import joined, msg
from ledger.prices import PriceRow, price_rows, source_rows
from projections.oversight.changes import NO_TRADE, PriceChange, of_price
from projections.queries.describe import as_data
from projections.queries.events import EventFilter, LoggedEvent, logged, matching, price_files
from projections.rules.arithmetic import as_price

_MOST_PRICES = 5


def log_rows(log: Log, known: int, wanted: EventFilter) -> Iterator[LoggedEvent]:
    by_day: dict[date, list[int]] | None = None
    for entry in matching(log, known, wanted):
        row, event = logged(entry), entry.event
        if isinstance(event, events.DayPrices):
            by_day = by_day or _price_positions(log, min(known, wanted.last_position or known))
            before = [position for position in by_day[event.date] if position < entry.position]
            earlier = [cast(events.DayPrices, other.event) for other in log.entries_at(before)]
            if wanted.code:
                row = _for_one_issue(log, row, entry, earlier, wanted.code)
            elif earlier:
                old = price_rows(earlier)
                changed = [
                    PriceChange(c, old[c], new)
                    for c, new in price_rows([event]).items()
                    if old.get(c, new) != new
                ]
                row = _showing(row, changed)
        yield row


def _price_positions(log: Log, known: int) -> dict[date, list[int]]:
    by_day = defaultdict(list)
    for entry in log.entries(1, known, ["prices-recorded", "prices-corrected"]):
        by_day[cast(events.DayPrices, entry.event).date].append(entry.position)
    return by_day


def _for_one_issue(
    log: Log, row: LoggedEvent, entry: Entry, earlier: Sequence[events.DayPrices], code: str
) -> LoggedEvent:
    event = cast(events.DayPrices, entry.event)
    place = _place(event, code)
    assert place is not None
    new = _price_at(event, place)
    old = next((_price_at(e, at) for e in reversed(earlier) if (at := _place(e, code)) is not None), None)
    file = price_files(log, entry)[place]
    row = replace(
        row,
        code=code,
        source_file=file.name if file else None,
        source_sha256=file.sha256.hex() if file else None,
        source_row=source_rows(event).item(place),
        fields=row.fields
        | as_data({"close": as_price(new.close) or None, "quote": as_price(new.quote) or None}),
    )
    return _showing(row, [PriceChange(code, None if old == new else old, new)])


def _place(event: events.DayPrices, code: str) -> int | None:
    codes, key = unpack(event.codes), code_key(code)
    place = int(codes.searchsorted(key))
    return place if place < len(codes) and codes[place] == key else None


def _price_at(event: events.DayPrices, place: int) -> PriceRow:
    return PriceRow(unpack(event.closes).item(place), unpack(event.quotes).item(place) if event.quotes else 0)


def _price_in_words(price: str | None) -> str:
    return msg("no trade") if price == NO_TRADE else price or msg("none")


def _showing(row: LoggedEvent, prices: Sequence[PriceChange]) -> LoggedEvent:
    changes = [change for price in prices for change in of_price(price)]
    phrases = [
        msg(
            "{code} {term} {new}, in place of {old}",
            code=c.subject,
            term=c.field,
            new=_price_in_words(c.new),
            old=_price_in_words(c.old),
        )
        if c.old
        else msg("{code} {term} {new}", code=c.subject, term=c.field, new=_price_in_words(c.new))
        for c in changes[:_MOST_PRICES]
    ]
    if len(changes) > _MOST_PRICES:
        phrases.append(msg("and {n:,} more", n=len(changes) - _MOST_PRICES))
    replaced = [change for change in changes if change.old]
    fields = row.fields | {"replaced": as_data(replaced)} if replaced else row.fields
    return replace(row, summary=joined("; ", [row.summary, *phrases]), fields=fields)
