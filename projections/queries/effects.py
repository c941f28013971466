"""One event: where it came from, what became of it, and what it did to each index."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from ledger import events
from ledger.entries import Entry
from ledger.proofs.tree import leaf_hash
from projections.cache.pages import BadCacheError
from projections.cache.reader import Reader
from projections.engine.state.records import Payout
from projections.queries.catalogue import Catalogue
from projections.queries.lines import DIVIDEND_CAUSES, require_sealed_base, scaled_lines, start_of
from projections.queries.log import LoggedEvent
from projections.queries.summary import summary
from projections.rules.arithmetic import as_amount, as_bp, as_price, as_shares
from projections.rules.citations import citation


class Effect(Struct, frozen=True):
    """What an event did to one index on one day. `shares` and `price` are given where it made one line.

    `base_change_bp` is the move of the price base, or for a dividend that of the total return base.
    """

    date: Date
    index: str
    cause: str
    lines: int
    shares: Decimal | None
    price: Decimal | None
    amount: Decimal
    base_change_bp: Decimal
    rule: str


class Relation(Struct, frozen=True):
    """Another event that bears on this one.

    `relation` is `revises`, `revised by`, `withdraws` or `withdrawn by`.
    """

    relation: str
    position: int
    summary: str


class TracedEvent(Struct, frozen=True):
    """An event, with what became of it.

    `applied` holds the closed days on which it took effect. `was_due` is given if it came late.
    """

    event: LoggedEvent
    leaf_hash: str
    write_first: int
    write_last: int
    applied: list[Date]
    was_due: Date | None
    related: list[Relation]
    effects: list[Effect]


def traced(reader: Reader, catalogue: Catalogue, position: int) -> TracedEvent:
    entry, write = reader.log.entry(position), catalogue.write_of(position)
    days = catalogue.applied(position, reader.last_closed)
    lates = [late for late in reader.state.late_at(position) if late.took_effect in (None, *days)]
    return TracedEvent(
        catalogue.logged(entry),
        leaf_hash(reader.log.encoded(position)).hex(),
        write.first,
        write.last,
        days,
        lates[0].rule_day if lates else None,
        [
            Relation(relation, at, summary(reader.log.entry(at).event))
            for relation, at in _relations(reader, catalogue, entry)
        ],
        [
            effect
            for day in days
            for index in _touched(reader, day, position)
            for effect in _effects(reader, index, day, entry)
        ],
    )


def _relations(reader: Reader, catalogue: Catalogue, entry: Entry) -> Iterator[tuple[str, int]]:
    event = entry.event
    if isinstance(event, events.ActionAnnounced):
        if event.revises:
            yield from (("revises", at) for at in catalogue.filed_under(reader.known, "id", event.revises))
        yield from (("revised by", at) for at in catalogue.filed_under(reader.known, "revises", event.id))
    if isinstance(event, events.FactWithdrawn):
        yield "withdraws", event.position
    if (withdrawal := reader.state.core.withdrawn.get(entry.position)) and withdrawal <= reader.known:
        yield "withdrawn by", withdrawal


def _touched(reader: Reader, day: Date, position: int) -> list[str]:
    """The indices in which the event may have a line that day."""
    lines = reader.journal.lines(day)
    lists = {line.list_id for line in lines.adjustments if line.position == position}
    paying = {index for payout in lines.payouts if payout.position == position for index in payout.indices}
    return [
        index for index in reader.indices if index in paying or reader.state.view_of(index).list_id in lists
    ]


def _effects(reader: Reader, index: str, day: Date, entry: Entry) -> Iterator[Effect]:
    own: dict[str, list[tuple[int, int]]] = defaultdict(list)
    amounts, dividends, rule_day = 0, 0, day
    for line, shares, price in scaled_lines(reader, index, day):
        if line.cause in DIVIDEND_CAUSES:
            dividends += shares * price
        else:
            amounts += shares * price
        if line.position == entry.position:
            own[line.cause].append((shares, price))
            rule_day = line.ex_date if isinstance(line, Payout) else day
    if not own:
        return
    old, new = start_of(reader, index, day), reader.figures(index, day)
    if not (old and new):
        raise BadCacheError(f"the cache has adjustments of {index} on {day}, but the seals do not")
    # By the total return base, which every line of the day enters.
    require_sealed_base(old, new, events.VARIANTS.index("total"), as_amount(amounts), as_amount(dividends))
    for cause, lines in own.items():
        amount = as_amount(sum(shares * price for shares, price in lines))
        yield Effect(
            day,
            index,
            cause,
            len(lines),
            as_shares(lines[0][0]) if len(lines) == 1 else None,
            as_price(lines[0][1]) if len(lines) == 1 else None,
            amount,
            as_bp(_sign(cause) * Fraction(amount) / Fraction(old.market_value)),
            citation(reader.rulebook(index, rule_day), cause),
        )


def _sign(cause: str) -> int:
    return -1 if cause in DIVIDEND_CAUSES else 1
