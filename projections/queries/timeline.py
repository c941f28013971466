"""One issue: where it stands at a close, and every event that has concerned it."""

from collections import defaultdict
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from ledger import events
from ledger.messages import joined, msg
from ledger.numbers import rounded
from projections.cache.reader import Reader
from projections.engine.state import fact_index
from projections.queries.catalogue import Catalogue
from projections.queries.events import RecordedPrice, recorded_prices
from projections.queries.summary import summary
from projections.rules.arithmetic import as_amount, as_factor, as_price, as_shares
from projections.rules.views import view_of


class Listed(Struct, frozen=True):
    code: str
    name: str


class Membership(Struct, frozen=True):
    """`weight` is a fraction of 1."""

    index: str
    name: str
    price: Decimal
    price_source: str
    index_shares: Decimal
    weight: Decimal


class Standing(Struct, frozen=True):
    """`recorded_price` is the day's row in the price event at `price_position`, if there is one."""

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
    """`date` is the day that the event first adjusted the issue, or else the day that it is about.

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
        view = view_of(figures.index)
        holding = issue.holdings.get(view.list_id)
        if holding and view.holds(holding.index_shares):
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
                    rounded(weight, 10),
                )
            )
    rows = (
        (row, position)
        for position in reversed(reader.price_positions(day))
        for row in recorded_prices(reader.log, position)
        if row.code == code
    )
    row, position = next(rows, (None, None))
    facts = issue.listed_shares, as_factor(issue.ffw), issue.market, issue.delisted
    return Standing(day, *facts, row, position, memberships, issue.implied)


def timeline(reader: Reader, catalogue: Catalogue, code: str) -> list[Moment]:
    """Newest first."""
    applied: dict[int, list[Applied]] = defaultdict(list)
    for position, day, cause in catalogue.touched(code, reader.last_closed):
        applied[position].append(Applied(day, cause))
    moments = []
    for position in {*catalogue.positions(reader.known, code=code), *applied}:
        entry, steps = reader.log.entry(position), applied[position]
        date = steps[0].date if steps else catalogue.date_of(position)
        kind, words = getattr(entry.event, "type", entry.type), summary(entry.event)
        if isinstance(entry.event, events.ReviewDecided):
            for d in (d for d in entry.event.decisions if d.code == code):
                words = joined("; ", [words, msg("decision: {term}", term=d.decision), d.reason])
        moments.append(Moment(date, position, kind, words, steps, entry.actor, entry.reason))
    return sorted(moments, key=lambda moment: (moment.date or Date.min, moment.position), reverse=True)
