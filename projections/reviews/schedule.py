"""Which review is meant, and its dates."""

from collections.abc import Sequence
from datetime import date as Date

from msgspec import Struct

from ledger.errors import LedgerError
from ledger.events import ReviewDecided, ReviewKind
from projections.engine.state.state import State
from projections.rules.review_kinds import FFW, KINDS, Kind, kinds_of

_ANNOUNCED_ON = 5  # The business day of the month: JPX II.5(2) and III.1(1), Mothers II.4(2)a.


class Schedule(Struct, frozen=True):
    """One review, and its dates. `index` names a list of members, or is `ffw`."""

    index: str
    kind: ReviewKind
    year: int
    base_date: Date
    announced: Date
    applies: Date
    codes: tuple[str, ...] = ()


def kinds_held(state: State, list_id: str, day: Date) -> list[Kind]:
    """The kinds of review that a list holds on a day."""
    index = state.core.indices.get(list_id)
    return kinds_of(list_id, state.list_rulebook(list_id, day), index.definition if index else None)


def periodic(
    state: State, index: str, year: int, month: int | None = None, kind: str | None = None
) -> Schedule:
    """The schedule of an index's review in a year. `month` chooses among several, and defaults to the last."""
    calendar, list_id = state.calendar, state.view_of(index).list_id
    first, last = state.core.calendar_span
    if not first.year <= year <= last.year:
        raise LedgerError(f"{year} lies beyond the recorded calendar, {first.year} to {last.year}")
    held = [k for k in kinds_held(state, list_id, Date(year, 12, 31)) if k.months]
    if not held:
        raise LedgerError(f"{index} has members of its own and no style views. Review `topix` instead")
    chosen = _named(index, held, kind)
    if not (chosen.is_own_rule and len(chosen.months) > 1):
        month = month or chosen.months[-1]
    if month is None or month not in chosen.months:
        raise LedgerError(_wrong_month(index, chosen))
    if chosen.is_own_rule:
        start = state.core.indices[list_id].definition.day
        if (year, month) < (start.year, start.month):
            raise LedgerError(f"{list_id} starts on {start}, so it has no review before that month")
    base, closed = calendar.last_of_month(year, month - chosen.lead), state.core.last_closed
    if list_id == FFW and closed and not (state.core.first_day or closed) <= base <= closed:
        base = closed  # Our ruling: the guidebook gives this review no base date, so any close will do.
    announced = calendar.nth_of_month(year, month, _ANNOUNCED_ON)
    return Schedule(list_id, chosen.name, year, base, announced, calendar.last_of_month(year, month))


def extraordinary(
    state: State, index: str, applies: Date, codes: Sequence[str], kind: str | None = None
) -> Schedule:
    """The schedule of a review for any day. Our ruling: it reads the last close, and is announced the day before."""
    base, applies = state.core.last_closed, state.calendar.on_or_after(applies)
    if base is None or applies <= base:
        raise LedgerError(
            f"an extraordinary review needs a closed day, and applies after the last one ({base})"
        )
    list_id = state.view_of(index).list_id
    held = [k for k in kinds_held(state, list_id, applies) if not k.months]
    if not held:
        if any(kind.is_own_rule for kind in kinds_held(state, list_id, applies)):
            raise LedgerError(f"{index} is reviewed only in the months of its row. Give --year and --month")
        raise LedgerError(f"{index} has no cap, and so no extraordinary review")
    chosen = _named(index, held, kind)
    if chosen.names_issues and not codes:
        raise LedgerError("name the issues whose free-float weight is reviewed, with --code")
    announced = state.calendar.before(applies)
    return Schedule(list_id, chosen.name, applies.year, base, announced, applies, tuple(codes))


def schedule_of(state: State, review: ReviewDecided) -> Schedule:
    """The schedule that the rules give to a recorded review, whatever dates it states."""
    kind = KINDS[review.kind]
    if kind.months:
        return periodic(state, review.index, review.year, review.applies.month, kind.name)
    named = [decision.code for decision in review.decisions] if kind.names_issues else []
    return extraordinary(state, review.index, review.applies, named, kind.name)


def _named(index: str, held: list[Kind], name: str | None) -> Kind:
    for kind in held:
        if name in (None, kind.name):
            return kind
    raise LedgerError(f"{index} has no such review as `{name}`. It has: {', '.join(k.name for k in held)}")


def _wrong_month(index: str, kind: Kind) -> str:
    *others, last = map(str, kind.months)
    if not others:
        return f"the {kind.name} review of {index} is held in month {last} only. Leave out --month"
    subject = "free-float weights are" if index == FFW else f"{index} is"
    return f"{subject} reviewed in months {', '.join(others)} and {last}. Give one as --month"
