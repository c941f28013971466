"""What only the explorer shows: the log, browsed by its catalogue. For all else it asks the service."""

from datetime import date as Date
from datetime import datetime

from msgspec import Struct

from commands.web.explorer import CachedReader, short_name
from commands.web.parameters import MOST_ROWS, NotFoundError, Paged, Query
from ledger.errors import LedgerError
from ledger.events import DayPrices, ReviewDecided, Thresholds
from ledger.messages import msg
from projections.interventions.listing import listed
from projections.oversight.records import Intervention
from projections.queries import effects
from projections.queries import issues as of_issues
from projections.queries.catalogue import Write
from projections.queries.event_filter import EventFilter
from projections.queries.log import LoggedEvent, RecordedPrice, recorded_prices
from projections.queries.restated import RestatedLevel
from projections.queries.reviews import (
    NamedDecision,
    ReviewSummary,
    named_decisions,
    review_summaries,
    summed_up,
)


class Overview(Struct, frozen=True):
    """The ledger at a glance.

    `known_at` is the position that answers, `recorded` its time, and `events` the size of the log now.
    """

    name: str
    ledger_id: str
    events: int
    known_at: int
    recorded: datetime
    root: str
    last_closed: Date | None


class Issue(Struct, frozen=True):
    """An issue, with its timeline.

    `standing` is at the as-of date or else the last close; there is none before the issue is listed.
    """

    code: str
    name: str
    standing: of_issues.Standing | None
    timeline: list[of_issues.Moment]


class Review(Struct, frozen=True):
    review: ReviewSummary
    withdrawn_at: int | None
    thresholds: dict[str, Thresholds] | None
    decisions: list[NamedDecision]


def overview(at: CachedReader, query: Query) -> Overview:
    log, time = at.log, at.catalogue.write_of(at.known).time
    root = log.tree(at.known).root().hex()
    size = at.catalogue.size
    return Overview(short_name(log), log.identity.ledger_id, size, at.known, time, root, at.last_closed)


def writes(at: CachedReader, query: Query) -> list[Write]:
    return [write for write in at.catalogue.writes if write.first <= at.known]


def asked_for(at: CachedReader, query: Query, rows: list[RestatedLevel]) -> list[RestatedLevel]:
    index = query.index and index_of(at, query)
    first, last, variant = query.first or Date.min, query.end or Date.max, query.text("variant")
    return [
        row
        for row in rows
        if index in ("", row.index) and first <= row.date <= last and variant in (None, row.variant)
    ]


def interventions_in(at: CachedReader, code: str) -> list[Intervention]:
    """The interventions that name an issue, without their effects."""
    if not at.is_latest and not any(
        code in row.codes and row.position <= at.known for row in listed(at.log, at.state)
    ):
        return []  # The list only grows, so this needs no replay.
    return [row for row in at.service.interventions(effects=False) if code in row.codes]


def events(at: CachedReader, query: Query) -> Paged[LoggedEvent]:
    page = event_positions(at, query, 100)
    return Paged(page.total, page.page, page.pages, [at.catalogue.logged(at.log.entry(p)) for p in page.rows])


def event_positions(at: CachedReader, query: Query, size: int) -> Paged[int]:
    """A page of positions, newest first. An issue's events include a changed price, but not each day's."""
    wanted = EventFilter(
        code=query.code,
        index=query.index,
        list_id=query.index and at.state.view_of(query.index).list_id,
        types=[word] if (word := query.text("type")) else (),
        first_date=query.first,
        last_date=query.last,
        actor=query.text("actor"),
        id=query.text("id"),
        daily_prices=False,
    )
    newest_first = at.catalogue.find(at.known, wanted)[::-1]
    return query.paged(newest_first, query.number("limit", size, MOST_ROWS))


def event(at: CachedReader, query: Query) -> effects.TracedEvent:
    return effects.traced(at, at.catalogue, _position_of(at, query))


def prices(at: CachedReader, query: Query) -> list[RecordedPrice]:
    position = _position_of(at, query)
    if not isinstance(at.log.entry(position).event, DayPrices):
        raise NotFoundError(msg("event {position} holds no prices", position=position))
    return query.searched(recorded_prices(at.log, position))


def issues(at: CachedReader, query: Query) -> list[of_issues.Listed]:
    return query.searched([of_issues.Listed(*issue) for issue in of_issues.issue_names(at).items()])


def issue(at: CachedReader, query: Query) -> Issue:
    code = query.code
    moments = of_issues.timeline(at, at.catalogue, code) if code else []
    if not moments:
        raise _not_named(at, code)
    day = at.last_closed
    if day and query.as_of:
        day = min(day, at.calendar.on_or_before(query.as_of))
    standing = of_issues.standing(at, code, day) if day else None
    return Issue(code, of_issues.issue_names(at).get(code, ""), standing, moments)


def price_history(at: CachedReader, query: Query) -> list[of_issues.PriceDay]:
    code = query.code
    days = of_issues.price_history(at, at.catalogue, code, query.first, query.end) if code else []
    if not days and not (code and at.catalogue.filed_under(at.known, "code", code)):
        raise _not_named(at, code)
    return days


def reviews(at: CachedReader, query: Query) -> list[ReviewSummary]:
    return review_summaries(at)


def review(at: CachedReader, query: Query) -> Review:
    entry = at.log.entry(_position_of(at, query))
    if not isinstance(entry.event, ReviewDecided):
        raise NotFoundError(msg("event {position} is not a review", position=entry.position))
    rows = query.searched(named_decisions(entry.event, of_issues.issue_names(at)))
    rows = [row for row in rows if query.text("decision") in (None, row.decision)]
    withdrawn = at.state.core.withdrawn.get(entry.position)
    return Review(
        summed_up(entry, entry.event),
        withdrawn if withdrawn and withdrawn <= at.known else None,
        entry.event.thresholds,
        query.sorted(rows, NamedDecision),
    )


def index_of(at: CachedReader, query: Query) -> str:
    try:
        at.index(query.index)
    except LedgerError as error:
        raise NotFoundError(str(error)) from None
    return query.index


def _not_named(at: CachedReader, code: str) -> NotFoundError:
    return NotFoundError(
        msg("no event up to position {known} names the issue {code}", known=at.known, code=code)
    )


def _position_of(at: CachedReader, query: Query) -> int:
    if query.text("position") is None:
        raise NotFoundError(msg("the address names no event"))
    position = query.number("position")
    if position > at.catalogue.size:
        raise NotFoundError(
            msg(
                "the log has no event {position}: it runs from 1 to {size}",
                position=position,
                size=at.catalogue.size,
            )
        )
    if position > at.known:
        raise NotFoundError(
            msg(
                "event {position} had not been recorded yet at position {known}",
                position=position,
                known=at.known,
            )
        )
    return position
