"""Folds entries into the state in log order, and holds each seal to what the events give."""

from collections.abc import Callable, Iterable
from datetime import date

from msgspec.structs import replace

from ledger.entries import Entry
from ledger.errors import DamagedLedgerError, LedgerError
from ledger.events import DayClosed, DividendAnnounced, Figures, HistoryRectified
from ledger.messages import joined, msg
from ledger.numbers import plain, text
from projections.engine.loop.day import Day, lead_in, step
from projections.engine.loop.hindsight import rectify
from projections.engine.loop.intake import take_in
from projections.engine.loop.valuation import standing_figures, take_figures
from projections.engine.shortcuts import queue_changes, queue_notices
from projections.engine.state.records import Rectification
from projections.engine.state.state import State
from projections.rules.calculations import CALCULATION_VERSION


class WrongSealError(DamagedLedgerError):
    """A sealed figure that the events before it do not give."""

    def __init__(self, message: str, position: int, day: date, index: str | None = None) -> None:
        self.day, self.index = day, index
        wrong = (
            msg("the seal of {day} is wrong for {index}", day=day, index=index)
            if index
            else msg("the seal of {day} is wrong", day=day)
        )
        super().__init__(joined(": ", [wrong, message]), position)


def fold(
    state: State,
    entries: Iterable[Entry],
    on_day: Callable[[Day], None] | None = None,
    *,
    trusted_through: int = 0,
) -> None:
    """Takes in each entry, and replays each closed day.

    The figures of a seal at or before `trusted_through` are taken as given: someone else recomputes them.
    """
    for entry in entries:
        event = entry.event
        try:
            if event.__class__ is DayClosed:
                day = _replay(state, event, entry.position, trusted=entry.position <= trusted_through)
                if on_day:
                    on_day(day)
            elif event.__class__ is HistoryRectified:
                _rectify(state, event, entry.position, trusted=entry.position <= trusted_through)
            else:
                take_in(state, entry.position, event)
        except LedgerError:
            raise
        except Exception as error:
            raise forged(error, entry.position) from error
        state.core.position = entry.position


def fold_notices(state: State, entries: list[Entry]) -> None:
    """Folds a run of dividends alone, or of actions alone, while no day is closed.

    A loaded history is mostly such runs.
    """
    try:
        if entries[0].event.__class__ is DividendAnnounced:
            queue_notices(state, entries)
        else:
            fold(state, queue_changes(state, entries))
    except LedgerError:
        raise
    except Exception as error:
        raise forged(error, next(e.position for e in entries if e.position > state.core.position)) from error


def forged(error: Exception, position: int) -> DamagedLedgerError:
    """The error for an event that cannot be replayed.

    `record` folds each fact before it writes it, so only a forged event can raise what is no LedgerError.
    """
    return DamagedLedgerError(msg("the event cannot be replayed ({error!r})", error=error), position)


def mark_closed(state: State, day: date, position: int) -> None:
    """Notes that a day which has been stepped is sealed at `position`."""
    core, record = state.core, state.opened_day_record(day)
    core.first_day, core.last_closed, core.position = core.first_day or day, day, position
    record.seal = position
    state.prices_in_memory.put_by(record.prices)
    state.take_snapshot(position)


def _rectify(state: State, event: HistoryRectified, position: int, *, trusted: bool) -> None:
    closed = state.core.last_closed
    if state.core.format < 2 or not all(1 < p < position for p in (*event.left_out, *event.left_alone)):
        raise DamagedLedgerError(
            msg("the rectification is in a format 1 ledger, or names a later event"), position
        )
    plan, snapshots = Rectification(event.date, closed, event.left_out, event.left_alone), state.plan
    if trusted and closed and not (snapshots and snapshots.may_want(event.date, state.calendar.next(closed))):
        state.plan = None  # A snapshot would need the figures that are skipped here.
        rectify(state, position, plan, depth="holdings")
        take_figures(state, closed, event.figures)
        state.plan = snapshots
    else:
        rectify(state, position, plan)
    if trusted:
        return
    figures, members = standing_figures(state)
    if (figures, members) != (event.figures, event.members):
        message, index = _first_difference(event, replace(event, figures=figures, members=members))
        wrong = (
            msg("the rectification is wrong for {index}", index=index)
            if index
            else msg("the rectification is wrong")
        )
        raise DamagedLedgerError(joined(": ", [wrong, message]), position)


def _replay(state: State, seal: DayClosed, position: int, *, trusted: bool) -> Day:
    if seal.calculation > CALCULATION_VERSION:
        raise LedgerError(
            msg(
                "{date} was closed under calculation version {calculation}, newer than this program's "
                "{calculation_version}. Upgrade index-ledger",
                date=seal.date,
                calculation=seal.calculation,
                calculation_version=CALCULATION_VERSION,
            )
        )
    if seal.calculation != state.core.calculation:
        cause = msg(
            "it names calculation version {calculation}, but the ledger was at {ledger_calculation}",
            calculation=seal.calculation,
            ledger_calculation=state.core.calculation,
        )
        raise WrongSealError(cause, position, seal.date)
    if seal.date != state.next_open_day():
        raise WrongSealError(
            msg("the next day to close was {value}", value=state.next_open_day()), position, seal.date
        )
    lead_in(state, seal.date)
    day = step(state, seal.date, "holdings" if trusted else "figures")
    if trusted:
        take_figures(state, seal.date, seal.figures)
    elif day.seal.figures != seal.figures or day.seal.members != seal.members:
        message, index = _first_difference(seal, day.seal)
        raise WrongSealError(message, position, seal.date, index)
    mark_closed(state, seal.date, position)
    return day


def _first_difference(
    sealed: DayClosed | HistoryRectified, computed: DayClosed | HistoryRectified
) -> tuple[str, str | None]:
    """What is wrong first, and with which index or list."""
    ours = {figures.index: figures for figures in computed.figures}
    for theirs in sealed.figures:
        mine = ours.pop(theirs.index, None)
        if mine is None:
            return msg("the events give no such index on that day"), theirs.index
        if wrong := _wrong_figure(theirs, mine):
            return wrong, theirs.index
    if ours:
        return msg("its figures are missing"), next(iter(ours))
    lists = sorted({*sealed.members, *computed.members})
    differing = (name for name in lists if sealed.members.get(name) != computed.members.get(name))
    return msg("its constituents are not those that the events give"), next(differing, None)


def _wrong_figure(sealed: Figures, computed: Figures) -> str | None:
    names = (
        msg("market value"),
        *(msg("price base"), msg("total base"), msg("net base")),
        *(msg("price level"), msg("total level"), msg("net level")),
    )
    theirs, ours = ((each.market_value, *each.bases, *each.levels) for each in (sealed, computed))
    for name, was, right in zip(names, theirs, ours, strict=True):
        if was != right:
            return msg(
                "its {name} is {was}, but the events give {value}",
                name=name,
                was=text(was),
                value=text(plain(right)),
            )
    if sealed.constituents == computed.constituents:
        return None
    return msg(
        "it counts {constituents} constituents, not {computed}",
        constituents=sealed.constituents,
        computed=computed.constituents,
    )
