"""Ex-dates that come from record dates, and those that move: with the calendar, or by a vendor's correction."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date

from msgspec.structs import replace

from commands.importing.results import FileReading
from commands.writing.targets import waiting_positions
from commands.writing.write import Draft, Remarks
from ledger.entries import Fact
from ledger.events import ActionAnnounced, CalendarCorrected, DividendAnnounced, FactWithdrawn
from projections.engine.adjustments import dividend_notices
from projections.engine.derived_facts import going_ex_near, moved_ex_dates, with_ex_date
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.presentation.words import some
from projections.queries import advice
from projections.queries.summary import summary
from projections.rules.calendar import Calendar
from projections.rules.timing import ex_date_for

_KEEPS_RECORD_DATES = 3  # the first format that does


def with_ex_dates(state: State, file: FileReading, notices: list[str]) -> list[Fact]:
    """The file's rows, with the ex-date of each that gave only a record date."""
    first, last = state.core.calendar_span
    corrected = {row.fact.day or first for row in fact_index.all_filed(state, CalendarCorrected)}
    # A fact that had applied when the calendar changed keeps its ex-date until a rectification.
    as_recorded = {anew: state.fetch(at) for at, anew in moved_ex_dates(state, state.calendar, corrected)}
    facts, turned = [], set()
    for fact in file.facts:
        row = fact.event
        assert isinstance(row, ActionAnnounced | DividendAnnounced)
        if (
            fact.source
            and fact.source.row in file.record_dated
            and first <= (day := row.day or first) <= last
        ):
            row = with_ex_date(state.calendar, replace(row, record_date=day))
            turned.add(f"{day} goes ex on {row.day}")
            if state.core.format < _KEEPS_RECORD_DATES:
                row = replace(row, record_date=None)
            fact = replace(fact, event=as_recorded.get(row, row))
        facts.append(fact)
    if turned:
        notices.append(f"{file.name}: the record date {some(list(turned), 3)}")
    return facts


def follow_the_calendar(write: Draft, days: Collection[date], remarks: Remarks) -> None:
    """Moves each waiting fact to the ex-date that its record date has, now that `days` are corrected."""
    state = write.state
    moved = moved_ex_dates(state, state.calendar, days)
    waiting = waiting_positions(state) if moved else set()
    for position, anew in moved:
        old = write.fact_at(position)
        moves = f"{summary(old.event)}: its record date {anew.record_date} now goes ex on {anew.day}"
        if _is_revised_for_good(state, position, anew):
            continue
        if position in waiting:
            write.add(Fact(FactWithdrawn(position), old.source))
            write.add(replace(old, event=anew))
            remarks.notices.append(moves)
        else:
            remarks.warnings.append(f"{moves}, but it has applied. To move it, run {advice.rectify(state)}")


def _is_revised_for_good(state: State, position: int, fact: ActionAnnounced | DividendAnnounced) -> bool:
    if not isinstance(fact, ActionAnnounced):
        return False
    revisions = fact_index.standing_revisions(state, fact.id)
    is_tied = any(f.position > position and f.fact.announced_on == fact.announced for f in revisions)
    return is_tied or position in state.core.replaced


def doubts_about_ex_dates(state: State, before: Calendar, days: Collection[date]) -> Iterator[str]:
    """Older formats did not keep a record date, so only the user knows which ex-dates should follow the calendar."""
    core = state.core
    kept_from = core.versions_set_at[-1] if core.format >= _KEEPS_RECORD_DATES else core.position + 1
    doubted = [
        f"position {position} ({summary(fact)})"
        for position, fact in going_ex_near(state, days)
        if position < kept_from
        and (day := fact.day)
        and ex_date_for(before, before.next(day)) != ex_date_for(state.calendar, before.next(day))
    ]
    if doubted:
        upgrade = ". After an `upgrade`, new rows keep theirs" * (core.format < _KEEPS_RECORD_DATES)
        yield (
            f"any of these that was dated by its record date now has a wrong ex-date: {some(doubted, 3)}. "
            f"Give such rows back with {advice.rectify(state, '--with FILE')}, since their record dates "
            f"were not kept{upgrade}"
        )


def add_correction(write: Draft, fact: Fact, notice: DividendAnnounced) -> None:
    """Adds a notice that replaces another. It deletes a dividend that it moves, and undoes a move of the same day."""
    state = write.state
    for other in fact_index.beside(state, notice) if notice.kind != "deleted" else ():
        assert isinstance(other.fact, DividendAnnounced)
        is_undone = (other.fact.announced, other.fact.replaces) == (notice.announced, notice.replaces)
        if (
            is_undone
            and other.position not in state.core.withdrawn
            and dividend_notices.moves_behind(state, other.fact)
        ):
            write.add(replace(fact, event=FactWithdrawn(other.position)))
    write.add(fact)
    _delete_what_is_left_behind(write, notice, fact)


def delete_what_has_moved(write: Draft, added: Iterable[Fact]) -> None:
    """Deletes each new notice that a correction on record had moved to another ex-date."""
    state = write.state
    named: dict[str, dict[str, Fact]] = {}
    for fact in added:
        if (
            isinstance(notice := fact.event, DividendAnnounced)
            and notice.reference
            and notice.kind != "deleted"
        ):
            named.setdefault(notice.code, {})[notice.reference] = fact
    for code, references in named.items():
        paid = filter(None, [state.dividend(code, ex_date) for ex_date in state.ex_dates_of(code)])
        for row in [row for dividend in paid for row in dividend.rows if row.position <= write.after]:
            cause = references.get(row.notice.replaces or "")
            if cause and row.notice.kind != "deleted" and row.position not in state.core.withdrawn:
                _delete_what_is_left_behind(write, row.notice, cause)


def _delete_what_is_left_behind(write: Draft, correction: DividendAnnounced, cause: Fact) -> None:
    for deletion in dividend_notices.left_behind(write.state, correction):
        write.add(Fact(deletion, cause.source, f"the ex-date moved to {correction.ex_date}"))
