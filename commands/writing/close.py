"""`close`: calculates and seals each open business day, unless a guard stops it."""

from datetime import date

from msgspec import Struct, field

from commands.writing.guards import Guards, SuggestedAction
from commands.writing.rehearsal import described
from commands.writing.start import keep_calendar_ahead
from commands.writing.write import Write, today
from ledger.errors import CheckFailedError, LedgerError
from ledger.events import DayClosed
from projections.engine.loop.day import lead_in, step
from projections.engine.state.records import Finding
from projections.progress import reported
from projections.queries.levels import Level, levels_of
from projections.results import Shown


class Closed(Shown, Struct):
    """`levels` are those of the last day in `days`. `accepted` lists what `accept` overrode."""

    dry_run: bool
    days: list[date] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)
    accepted: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    position: int = 0


class CloseStoppedError(CheckFailedError):
    """A guard stopped before `day`. The days in `closed` were sealed; `suggestions` would explain the stop."""

    def __init__(
        self, day: date, findings: list[str], suggestions: list[SuggestedAction], closed: Closed
    ) -> None:
        self.day, self.findings, self.suggestions, self.closed = day, findings, suggestions, closed
        super().__init__("\n  ".join([f"stopped before {day}, which stays open:", *findings]))


def close(write: Write, through: date, accept: str | None, *, dry_run: bool) -> Closed:
    result, state = Closed(dry_run), write.state
    keep_calendar_ahead(write)
    days = _open_days(write, through, accept, result)
    findings = lead_in(state, days[0]) if days else []
    guards, stop, last = Guards(accepting=bool(accept)), None, None
    for date_ in reported(days, write.history.progress, "Closing days", len(days)):
        day = step(state, date_)
        alarms = list(guards.alarms(day, day.seal.members))
        findings += day.opening.findings
        stopping = [a.message for a in alarms if a.stops] + [
            _words(write, f) for f in findings if f.stops_close
        ]
        if stopping and not accept:
            stop = CloseStoppedError(date_, stopping, [a.suggestion for a in alarms if a.suggestion], result)
            break
        result.warnings += [a.message for a in alarms if not a.stops]
        result.warnings += [f"{date_}: {_words(write, f)}" for f in findings if not f.stops_close]
        result.accepted += [f"{date_}: {message}" for message in stopping]
        write.seal(day, accept, stopping)
        last = day.seal
        result.days.append(date_)
        findings = []
    result.position = write.after
    if last:
        _finish(write, result, last, state_is_at_the_seal=stop is None)
    if stop:
        raise stop
    return result


def _open_days(write: Write, through: date, accept: str | None, result: Closed) -> list[date]:
    state = write.state
    day = state.next_open_day()
    if day is None:
        raise LedgerError(
            "there is nothing to close: no index is defined. Record an indices file, or use `adopt`"
        )
    if state.calendar.on_or_before(through) > today():
        if accept or day > today():
            raise LedgerError(f"{through} is still to come (it is {today()} in Tokyo), so nothing was sealed")
        result.warnings.append(f"{through} is still to come, so no day after {today()} is sealed")
        through = today()
    days = []
    while day <= through:
        days.append(day)
        day = state.calendar.next(day)
    return days


def _words(write: Write, finding: Finding) -> str:
    return described(write, finding) + (f". Fix: {finding.fix}" if finding.fix else "")


def _finish(write: Write, result: Closed, last: DayClosed, *, state_is_at_the_seal: bool) -> None:
    result.levels = [level for figures in last.figures for level in levels_of(last.date, figures)]
    if not result.dry_run:
        if state_is_at_the_seal:  # Otherwise the next command folds these seals into the cache.
            write.keep_state()
        write.commit()
        result.position = write.after + len(write.facts)
