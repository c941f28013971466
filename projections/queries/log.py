"""The events as `log` shows them. A price event shows the issue that was asked for, and any price that it replaced."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date as Date
from datetime import datetime
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, cast

from msgspec import Struct
from msgspec.structs import replace

from ledger import events
from ledger.columns import place_of, unpack
from ledger.entries import Entry
from ledger.errors import LedgerError
from ledger.log import Log
from ledger.messages import joined, msg
from ledger.numbers import plain, text
from ledger.prices import PriceRow, price_row, price_rows, source_rows
from projections.oversight.changes import NO_TRADE, PriceChange, changed_prices, of_price
from projections.oversight.records import FieldChange
from projections.presentation.results import Shown, as_data, fields_as_data
from projections.presentation.words import first_phrases
from projections.queries.event_filter import EventFilter, facets
from projections.queries.mentions import Rectified, rectified
from projections.queries.summary import summary
from projections.rules.arithmetic import as_price

_MOST_PRICES = 5


class LoggedEvent(Shown, Struct, frozen=True):
    """One event, described. `date` is the day that the event is about; `time` is when it was recorded."""

    position: int
    time: datetime
    type: str
    date: Date | None
    code: str | None
    index: str | None
    id: str | None
    summary: str
    actor: str
    reason: str | None
    source_file: str | None
    source_sha256: str | None
    source_row: int | None
    fields: dict[str, Any]


class RecordedPrice(Struct, frozen=True):
    """One issue's row in a price event, with the file and the row that it came from."""

    code: str
    close: Decimal | None
    quote: Decimal | None
    source_file: str | None
    source_row: int


def log_rows(
    log: Log, known: int, wanted: EventFilter, rectified_at: Callable[[int], Rectified] | None = None
) -> Iterator[LoggedEvent]:
    """The wanted events, in log order. `rectified_at` is asked only if one of those read is a rectification."""
    last = known if wanted.last_position is None else min(known, wanted.last_position)
    clauses, code, by_day = wanted.clauses(), wanted.code, cache(lambda: _price_positions(log, last))

    def earlier(event: events.DayPrices, position: int) -> list[events.DayPrices]:
        return price_events(log, [at for at in by_day()[event.date] if at < position])

    for entry in log.entries(max(wanted.first_position, 1), last, wanted.stored_types()):
        event, position, named = entry.event, entry.position, None
        if not wanted.covers(event.day):
            continue
        repriced: list[str] = []
        if isinstance(event, events.HistoryRectified):
            named = rectified_at(position) if rectified_at else rectified(log, None, position)
        elif code and isinstance(event, events.DayPrices) and price_row([event], code):
            repriced = [code] if wanted.daily_prices else repriced_by(event, earlier(event, position))
        found = facets(entry, repriced, named) if clauses else set()
        if any(clause.isdisjoint(found) for clause in clauses):
            continue
        row = logged(entry, named)
        if isinstance(event, events.DayPrices):
            if code:
                row = _for_one_issue(log, row, entry, earlier(event, position), code)
            elif before := earlier(event, position):
                row = _showing(row, changed_prices(event, before))
        yield row


def logged(entry: Entry, named: Rectified | None = None) -> LoggedEvent:
    """An entry, described. A rectification has a `code` or an `index` if its facts name exactly one."""
    event, source = entry.event, entry.source
    row = LoggedEvent(
        entry.position,
        entry.time,
        entry.type,
        event.day,
        event.issue,
        event.index_id,
        event.action_id,
        summary(event),
        entry.actor,
        entry.reason,
        source.file if source else None,
        source.sha256.hex() if source else None,
        source.row if source else None,
        _fields(event),
    )
    if named is None:
        return row
    return replace(
        row,
        code=named.codes[0] if len(named.codes) == 1 else None,
        index=named.indices[0] if len(named.indices) == 1 else None,
        summary=joined("; ", [row.summary, named.in_words]),
        fields=row.fields | {"codes": [*named.codes], "indices": [*named.indices]},
    )


def _fields(event: events.AnyEvent) -> dict[str, Any]:
    """An event's fields as plain data. A price event's packed columns are left out."""
    if isinstance(event, events.DayPrices):
        return {"date": event.date.isoformat(), "issues": len(unpack(event.codes))}
    if isinstance(event, events.DayClosed):
        return fields_as_data(replace(event, figures=())) | {
            "figures": [_named(figures) for figures in event.figures]
        }
    return fields_as_data(event)


def _named(figures: events.Figures) -> dict[str, Any]:
    return {
        "index": figures.index,
        "market_value": text(plain(figures.market_value)),
        "constituents": figures.constituents,
        "levels": dict(zip(events.VARIANTS, map(text, figures.levels), strict=True)),
        "bases": dict(zip(events.VARIANTS, map(_base_text, figures.bases), strict=True)),
    }


@lru_cache(maxsize=256)
def _base_text(base: Decimal) -> str:
    """A base as text. It is cached, since on most days it is that of the day before."""
    return text(plain(base))


def repriced_by(event: events.DayPrices, earlier: Sequence[events.DayPrices]) -> list[str]:
    """The issues whose price in the `earlier` events of its day a price event replaced."""
    return [change.code for change in changed_prices(event, earlier)] if earlier else []


def price_events(log: Log, positions: Sequence[int]) -> list[events.DayPrices]:
    """The price events at these positions."""
    return [cast(events.DayPrices, entry.event) for entry in log.entries_at(positions)] if positions else []


def recorded_prices(log: Log, position: int) -> list[RecordedPrice]:
    """Every row of the price event at a position."""
    entry = log.entry(position)
    event = entry.event
    if not isinstance(event, events.DayPrices):
        raise LedgerError(msg("the event at position {position} holds no prices", position=position))
    rows = zip(price_rows([event]).items(), price_files(log, entry), source_rows(event).tolist(), strict=True)
    return [_recorded(code, row, file, line) for (code, row), file, line in rows]


def recorded_price(log: Log, entry: Entry, code: str) -> RecordedPrice | None:
    """One issue's row in a price event, if it has one."""
    event = cast(events.DayPrices, entry.event)
    row = price_row([event], code)
    return _recorded(code, row, *_source_of(log, entry, code)) if row else None


def _recorded(code: str, row: PriceRow, file: events.File | None, line: int) -> RecordedPrice:
    close, quote = as_price(row.close) or None, as_price(row.quote) or None
    return RecordedPrice(code, close, quote, file.name if file else None, line)


def _source_of(log: Log, entry: Entry, code: str) -> tuple[events.File | None, int]:
    event = cast(events.DayPrices, entry.event)
    place = cast(int, place_of(unpack(event.codes), code))
    return price_files(log, entry)[place], source_rows(event).item(place)


def price_files(log: Log, entry: Entry) -> list[events.File | None]:
    """The file that each row of a price event came from."""
    event = entry.event
    assert isinstance(event, events.DayPrices)
    if event.files_at and event.file_numbers:
        listed = log.entry(event.files_at).event
        assert isinstance(listed, events.FilesRead)
        return [listed.files[number] for number in unpack(event.file_numbers).tolist()]
    file = events.File(entry.source.file, entry.source.sha256) if entry.source else None
    return [file] * len(unpack(event.codes))


def _price_positions(log: Log, known: int) -> dict[Date, list[int]]:
    by_day = defaultdict(list)
    for entry in log.entries(1, known, ["prices-recorded", "prices-corrected"]):
        by_day[cast(events.DayPrices, entry.event).date].append(entry.position)
    return by_day


def _for_one_issue(
    log: Log, row: LoggedEvent, entry: Entry, earlier: Sequence[events.DayPrices], code: str
) -> LoggedEvent:
    old, new = price_row(earlier, code), price_row([cast(events.DayPrices, entry.event)], code)
    assert new is not None
    file, line = _source_of(log, entry, code)
    price = _recorded(code, new, file, line)
    row = replace(
        row,
        code=code,
        source_file=price.source_file,
        source_sha256=file.sha256.hex() if file else None,
        source_row=line,
        fields=row.fields | as_data({"close": price.close, "quote": price.quote}),
    )
    return _showing(row, [PriceChange(code, None if old == new else old, new)])


def _price_in_words(price: str | None) -> str:
    return msg("no trade") if price == NO_TRADE else price or msg("none")


def _change_in_words(change: FieldChange) -> str:
    code, field, new = change.subject, change.field, _price_in_words(change.new)
    if change.old:
        old = _price_in_words(change.old)
        return msg("{code} {term} {new}, in place of {old}", code=code, term=field, new=new, old=old)
    return msg("{code} {term} {new}", code=code, term=field, new=new)


def _showing(row: LoggedEvent, prices: Sequence[PriceChange]) -> LoggedEvent:
    changes = [change for price in prices for change in of_price(price)]
    words = first_phrases(map(_change_in_words, changes), len(changes), _MOST_PRICES)
    replaced = [change for change in changes if change.old]
    fields = row.fields | {"replaced": as_data(replaced)} if replaced else row.fields
    return replace(row, summary=joined("; ", [row.summary, words]), fields=fields)
