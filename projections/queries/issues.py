"""One issue: where it stands at a close, every event that has concerned it, and its prices day by day."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from ledger import events
from ledger.entries import Entry
from ledger.messages import joined, msg
from ledger.numbers import rounded
from projections.cache.reader import Reader
from projections.engine.state import fact_index
from projections.queries.catalogue import Catalogue
from projections.queries.event_filter import EventFilter
from projections.queries.log import RecordedPrice, recorded_price
from projections.queries.state import WEIGHT_DECIMALS
from projections.queries.summary import summary
from projections.rules.arithmetic import as_amount, as_factor, as_price, as_shares


class Listed(Struct, frozen=True):
    code: str
    name: str


class Membership(Struct, frozen=True):
    """An issue's place in one index. `weight` is a fraction of 1."""

    index: str
    name: str
    price: Decimal
    price_source: str
    index_shares: Decimal
    weight: Decimal


class Standing(Struct, frozen=True):
    """Where an issue stands at a close.

    `recorded_price` is the day's row in the price event at `price_position`, if there is one.
    """

    as_of: Date
    listed_shares: int
    ffw: Decimal
    market: str | None
    delisted: Date | None
    recorded_price: RecordedPrice | None
    price_position: int | None
    memberships: list[Membership]
    implied: bool = False


class Applied(Struct, frozen=True):
    date: Date
    cause: str


class Moment(Struct, frozen=True):
    """An event in an issue's timeline.

    `date` is the day that the event first adjusted the issue, or else the day that it is about.

    `type` is the action's, or else the event's.
    """

    date: Date | None
    position: int
    type: str
    summary: str
    applied: list[Applied]
    actor: str
    reason: str | None


def issue_names(reader: Reader) -> dict[str, str]:
    """Each issue's latest name among the facts that are known, in the order of their codes."""
    filed = [
        *fact_index.all_filed(reader.state, events.IssueDescribed),
        *fact_index.all_filed(reader.state, events.SecurityOpened),
    ]
    names = {
        f.fact.code: f.fact.name
        for f in filed
        if f.position <= reader.known and isinstance(f.fact, events.IssueDescribed | events.SecurityOpened)
    }
    if reader.last_closed:
        names |= {code: issue.name for code, issue in reader.journal.issues(reader.last_closed).items()}
    return dict(sorted(names.items()))


def standing(reader: Reader, code: str, day: Date) -> Standing | None:
    seal = reader.seal(day)
    issue = reader.journal.issues(day).get(code) if seal else None
    if seal is None or issue is None:
        return None
    memberships, priced = [], None
    for figures in seal.figures:
        view = reader.state.view_of(figures.index)
        if holding := issue.holding_in(view):
            priced = priced or next(m for m in reader.members(figures.index, day) if m.issue.code == code)
            shares = view.shares(holding.index_shares)
            weight = Fraction(as_amount(shares * priced.price)) / Fraction(figures.market_value)
            memberships.append(
                Membership(
                    figures.index,
                    reader.name_of(figures.index),
                    as_price(priced.price),
                    priced.price_source,
                    as_shares(shares),
                    rounded(weight, WEIGHT_DECIMALS),
                )
            )
    rows = (
        (row, position)
        for position in reversed(reader.price_positions(day))
        if (row := recorded_price(reader.log, reader.log.entry(position), code))
    )
    row, position = next(rows, (None, None))
    facts = issue.listed_shares, as_factor(issue.ffw), issue.market, issue.delisted
    return Standing(day, *facts, row, position, memberships, issue.implied)


def timeline(reader: Reader, catalogue: Catalogue, code: str) -> list[Moment]:
    """Every event that has concerned an issue, newest first."""
    applied: dict[int, list[Applied]] = defaultdict(list)
    for position, day, cause in catalogue.touched(code, reader.last_closed):
        applied[position].append(Applied(day, cause))
    moments = []
    for position in {*catalogue.filed_under(reader.known, "code", code), *applied}:
        entry, steps = reader.log.entry(position), applied[position]
        date = steps[0].date if steps else catalogue.date_of(position)
        kind, words = (
            entry.event.type if isinstance(entry.event, events.ActionAnnounced) else entry.type,
            summary(entry.event),
        )
        if isinstance(entry.event, events.ReviewDecided):
            for d in (d for d in entry.event.decisions if d.code == code):
                words = joined("; ", [words, msg("decision: {term}", term=d.decision), d.reason])
        moments.append(Moment(date, position, kind, words, steps, entry.actor, entry.reason))
    return sorted(moments, key=lambda moment: (moment.date or Date.min, moment.position), reverse=True)


class PriceChange(Struct, frozen=True):
    """A later row for the same day. One that came `after_the_close` changed no sealed figure."""

    position: int
    old: Decimal | None
    new: Decimal | None
    after_the_close: bool
    actor: str
    reason: str | None


class PriceDay(Struct):
    """One issue's price on one day.

    `price` is the quote or else the close, in the row at `position`. `previous` is the last one before it.
    """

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
    """An issue's days, oldest first. An action stands on each day that it adjusted it, or else on its own date."""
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
        if recorded := recorded_price(reader.log, entry, code):
            found = days.setdefault(event.date, PriceDay(event.date, reader.is_closed(event.date), [], []))
            _take_in(found, entry, recorded)
    previous = None
    for row in (ordered := [days[day] for day in sorted(days)]):
        row.previous, previous = previous, row.price or previous
    return [row for row in ordered if row.date >= (first or row.date)]


def _is_an_action(moment: Moment) -> bool:
    return moment.type not in events.TYPE_NAMES.values() or moment.type == "dividend-announced"


def _price_entries(
    reader: Reader, catalogue: Catalogue, first: Date | None, last: Date | None
) -> Iterator[Entry]:
    wanted = EventFilter(types=["prices"], first_date=first, last_date=last)
    return reader.log.entries_at(catalogue.find(reader.known, wanted))


def _take_in(day: PriceDay, entry: Entry, row: RecordedPrice) -> None:
    price, is_correction = row.quote or row.close, isinstance(entry.event, events.PricesCorrected)
    old = day.changes[-1].new if day.changes else day.price
    if (day.position or is_correction) and price != old:
        day.changes.append(PriceChange(entry.position, old, price, is_correction, entry.actor, entry.reason))
    if not is_correction:
        day.price, day.close, day.quote = price, row.close, row.quote
        day.position, day.source_file, day.source_row = entry.position, row.source_file, row.source_row
