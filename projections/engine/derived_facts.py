"""What `record` and `adopt` worked out from other facts, worked out again when those facts are amended.

Whatever comes out differently is left out and stated anew, so the fold reads the log as it always has.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date
from fractions import Fraction
from typing import TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

from ledger import events
from ledger.entries import Fact, encode
from ledger.events import ActionAnnounced, AnyEvent, DividendAnnounced
from ledger.limits import MAX_LISTED_SHARES
from ledger.numbers import to_scaled
from ledger.prices import price_rows
from projections.engine.state import fact_index
from projections.engine.state.fact_index import line_of
from projections.engine.state.state import State
from projections.rules.arithmetic import SHARE, SHARE_DECIMALS, as_price, as_shares, nearest
from projections.rules.calendar import DAY, Calendar
from projections.rules.timing import EX_RIGHTS, ex_date_for

ExDated = TypeVar("ExDated", bound=ActionAnnounced | DividendAnnounced)
_MOST_DAYS_TO_RECORD_DATE = 16


class Amendments(Struct):
    """The `facts` to add to a history, and the positions that it is to be `without`.

    `replaces` gives, for a fact, the positions that it takes the place of. They are among those `without`.
    Its keys are the encoded events, since one that holds a dict has no hash.
    `starts` has the day from which a new index is to be back-calculated, where its row names one.
    """

    facts: list[Fact] = field(default_factory=list)
    without: list[int] = field(default_factory=list)
    replaces: dict[bytes, list[int]] = field(default_factory=dict)
    starts: dict[str, date] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def note_replacement(self, event: AnyEvent, positions: list[int]) -> None:
        self.replaces[encode(event)] = positions

    def replaced_by(self, event: AnyEvent) -> list[int]:
        return self.replaces.get(encode(event), [])


def derive_again(
    state: State, fact_at: Callable[[int], Fact], amendments: Amendments, left_alone: Collection[int] = ()
) -> None:
    """Adds to the amendments all that follows from them, and from the late facts that are not `left_alone`."""

    def restate(changed: Iterable[tuple[int, AnyEvent]]) -> None:
        for position, event in list(changed):
            if position not in amendments.without:
                amendments.facts.append(replace(fact_at(position), event=event))
                amendments.without.append(position)
                amendments.note_replacement(event, [position])

    if days := _corrected_days(state, amendments):
        calendar = _calendar_in_hindsight(state, amendments, left_alone)
        _date_new_rows(calendar, amendments)
        restate(moved_ex_dates(state, calendar, days))
    restate(_tied_revisions(state, amendments))
    _sort_revisions(state, amendments.facts)
    restate(_adoptions_at_new_prices(state, amendments, left_alone))


def with_ex_date(calendar: Calendar, fact: ExDated) -> ExDated:
    """The fact with the ex-date that its record date has in that calendar."""
    if not fact.record_date:
        return fact
    column = "ex_date" if isinstance(fact, DividendAnnounced) else "date"
    return replace(fact, **{column: ex_date_for(calendar, fact.record_date)})


def going_ex_near(
    state: State, days: Collection[date]
) -> Iterator[tuple[int, ActionAnnounced | DividendAnnounced]]:
    """The standing dividends and actions whose ex-date may depend on whether one of those days is a holiday."""
    reach = range(-_MOST_DAYS_TO_RECORD_DATE, _MOST_DAYS_TO_RECORD_DATE + 1)
    near, withdrawn = {day + offset * DAY for day in days for offset in reach}, state.core.withdrawn
    for day in sorted(near):
        for dividend in state.dividends_on(day).values():
            yield from ((row.position, row.notice) for row in dividend.rows if row.position not in withdrawn)
    for position, action in fact_index.everything(state, ActionAnnounced):
        if action.date in near and action.type in EX_RIGHTS:
            yield position, action


def moved_ex_dates(
    state: State, calendar: Calendar, days: Collection[date]
) -> list[tuple[int, ActionAnnounced | DividendAnnounced]]:
    """The facts near those days whose record date gives another ex-date in `calendar`, each as it then reads."""
    dated = ((at, fact, with_ex_date(calendar, fact)) for at, fact in going_ex_near(state, days))
    return sorted(((at, anew) for at, fact, anew in dated if anew != fact), key=lambda moved: moved[0])


def _corrected_days(state: State, amendments: Amendments) -> set[date]:
    rows = [filed.fact for filed in fact_index.all_filed(state, events.CalendarCorrected)]
    rows += (fact.event for fact in amendments.facts)
    return {row.date for row in rows if isinstance(row, events.CalendarCorrected)}


def _calendar_in_hindsight(state: State, amendments: Amendments, left_alone: Collection[int]) -> Calendar:
    core = state.core
    holidays = set(core.holidays)
    for day in core.turned_days.values():  # Back to the calendar with no correction at all.
        holidays ^= {day}
    rows = [
        row
        for at, row in sorted(fact_index.everything(state, events.CalendarCorrected), key=lambda f: f[0])
        if at not in amendments.without and (at not in left_alone or at in core.turned_days)
    ]
    rows += (fact.event for fact in amendments.facts if isinstance(fact.event, events.CalendarCorrected))
    for row in rows:
        (holidays.discard if row.business_day else holidays.add)(row.date)
    return Calendar(holidays, core.calendar_span[1])


def _date_new_rows(calendar: Calendar, amendments: Amendments) -> None:
    for number, fact in enumerate(amendments.facts):
        if isinstance(row := fact.event, ActionAnnounced | DividendAnnounced) and row.record_date:
            anew = with_ex_date(calendar, row)
            amendments.facts[number] = replace(fact, event=anew)
            amendments.note_replacement(anew, amendments.replaced_by(row))


def _tied_revisions(state: State, amendments: Amendments) -> Iterator[tuple[int, AnyEvent]]:
    """The statements of the same day that followed an amended one. The last in the log counts, so they move too."""
    for fact in amendments.facts:
        if isinstance(action := fact.event, ActionAnnounced) and (record := state.action_record(action.id)):
            for later in fact_index.standing_revisions(state, action.id):
                if later.position > record.position and later.fact.announced_on == action.announced:
                    yield later.position, later.fact


def _sort_revisions(state: State, facts: list[Fact]) -> None:
    """Puts the revisions in the order in which they were first recorded, each after what it revises."""
    revisions = {n: fact for n, fact in enumerate(facts) if fact.event.revised_id}
    revised = {f.event.action_id or "": f.event.revised_id or "" for f in revisions.values()}
    places = {fact.event.action_id: state.core.position + 1 + n for n, fact in revisions.items()}

    def order(fact: Fact) -> tuple[int, int]:
        line = [name for name in line_of(fact.event.action_id or "", revised) if name in revised]
        return max(r.position if (r := state.action_record(name)) else places[name] for name in line), len(
            line
        )

    if any(map(state.action_record, revised)):
        others = [
            fact for fact in facts if isinstance(fact.event, ActionAnnounced) and not fact.event.revises
        ]
        slots = [n for n, fact in enumerate(facts) if isinstance(fact.event, ActionAnnounced)]
        for number, fact in zip(slots, [*others, *sorted(revisions.values(), key=order)], strict=True):
            facts[number] = fact


def _adoptions_at_new_prices(
    state: State, amendments: Amendments, left_alone: Collection[int]
) -> Iterator[tuple[int, AnyEvent]]:
    """What was published is a weight, so adopted shares go up as the price of their day is corrected down."""
    given = [fact.event for fact in amendments.facts if isinstance(fact.event, events.DayPrices)]
    gone = [fact for _, fact in state.fetch.each([*amendments.without]) if isinstance(fact, events.DayPrices)]
    days = {prices.date for prices in (*given, *gone)}
    days.update(day for at, day in state.backdated_facts.items() if at in state.day_record(day).corrections)
    if not days:
        return
    adopted: list[tuple[int, events.SecurityOpened | events.MembersAdopted]] = [
        (at, row) for at, row in fact_index.everything(state, events.SecurityOpened) if row.implied
    ]
    for year in {day.year for day in days}:
        adopted += fact_index.everything(state, events.MembersAdopted, year)
    for day in sorted(days & {row.date for _, row in adopted}):
        changes = _price_changes(state, day, given, amendments.without, left_alone)
        for position, row in sorted(adopted, key=lambda filed: filed[0]):
            if row.date == day and not changes.keys().isdisjoint(row.issues):
                yield position, _at_new_prices(row, changes)


def _price_changes(
    state: State,
    day: date,
    given: Sequence[events.DayPrices],
    without: list[int],
    left_alone: Collection[int],
) -> dict[str, tuple[int, int]]:
    """By code, the price that counts now and the one that will."""
    standing = state.standing_prices(day)
    will_count = [state.price_event(at) for at in standing if at not in without and at not in left_alone]
    old = price_rows(map(state.price_event, state.price_positions(day)))
    new = price_rows([*will_count, *(prices for prices in given if prices.date == day)])
    pairs = {code: (old[code].used, new[code].used) for code in old.keys() & new.keys()}
    return {code: pair for code, pair in pairs.items() if all(pair) and pair[0] != pair[1]}


def _at_new_prices(
    row: events.SecurityOpened | events.MembersAdopted, changes: dict[str, tuple[int, int]]
) -> AnyEvent:
    def whole_shares(code: str, shares: Fraction) -> int:
        return min(max(nearest(shares * Fraction(*changes[code])), 1), MAX_LISTED_SHARES)

    def anew(member: events.AdoptedMember) -> events.AdoptedMember:
        shares = whole_shares(member.code, Fraction(to_scaled(member.index_shares, SHARE_DECIMALS), SHARE))
        price = member.price and as_price(changes[member.code][1])
        return replace(member, index_shares=as_shares(shares * SHARE), price=price)

    if isinstance(row, events.SecurityOpened):
        return replace(row, listed_shares=whole_shares(row.code, Fraction(row.listed_shares)))
    return replace(row, members=tuple(anew(m) if m.code in changes else m for m in row.members))
