"""`close`: calculates and seals each open business day, unless a guard stops it."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct, field

from commands.evidence.destination import Destination
from commands.writing.guards import Alarm, Guards, SuggestedAction
from commands.writing.guards.alarms import columns_for, of_one_file
from commands.writing.guards.evidence import NEARBY
from commands.writing.guards.official import OfficialMoves
from commands.writing.outlook import described
from commands.writing.start import keep_calendar_ahead
from commands.writing.write import ApprovalWaitingError, Write, today
from ledger.errors import LedgerError, StoppedError, StopReason, with_fix
from ledger.events import DayClosed
from projections.cache.progress import reported
from projections.engine.loop.day import lead_in, step
from projections.engine.state.records import Finding
from projections.presentation.results import Rows, Shown
from projections.queries import advice
from projections.queries.levels import Level, levels_of
from projections.reconciliation.official import OfficialValue
from projections.reviews import due

_NO_INDEX = "there is nothing to close: no index is defined. Record an indices file, or use `adopt`"


class Closed(Shown, Struct):
    """`levels` are those of the last day in `days`. `accepted` lists what `accept` overrode.

    `suggestions` are the rows of an actions or a dividends file that would explain the stops and the warnings.
    `reviews` names each review that was recorded on the way.
    """

    dry_run: bool
    days: list[date] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)
    accepted: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    position: int = 0
    suggestions: list[SuggestedAction] = field(default_factory=list)
    reviews: list[str] = field(default_factory=list)


class CloseStoppedError(StoppedError):
    """`close` stopped before `day`. The days in `closed` were sealed; `suggestions` would explain the stop."""

    def __init__(
        self,
        day: date,
        findings: list[str],
        suggestions: list[SuggestedAction],
        closed: Closed,
        reason: StopReason = "guard",
        positions: Sequence[int] = (),
    ) -> None:
        self.suggestions, self.closed = Rows[SuggestedAction](suggestions), closed
        message = "\n  ".join([f"stopped before {day}, which stays open:", *findings])
        super().__init__(message, reason, day, findings, positions, closed)

    def suggestions_csv(self) -> str:
        """The rows that would explain the stop, as a file to check and record."""
        return _as_csv(self.suggestions)


def close(
    write: Write,
    through: date | None,
    accept: str | None,
    *,
    dry_run: bool,
    official: tuple[Sequence[OfficialValue], Decimal] | None = None,
    look_ahead: bool = False,
    record_reviews: bool = False,
) -> Closed:
    """Seals the open days up to `through`, or else up to the last that has prices.

    `official` has the published values and the tolerance in bp. `look_ahead` seeks suggestions past a stop.
    `record_reviews` records, as proposed, each review that falls due.
    """
    result, state = Closed(dry_run, position=write.after), write.state
    result.warnings += [
        f"{due.title(schedule)} is missing, since it was left out and no other is on record. "
        f"Fix: run `{advice.review(schedule)} --record`, and then {advice.rectify(state)}"
        for schedule in due.left_out(state)
    ]
    if not (through := through or state.last_priced_day(today())):
        result.warnings += _why_nothing_closes(write)
        return result
    try:
        write.require_approvals()
    except ApprovalWaitingError as waiting:
        waiting.result = result
        raise
    keep_calendar_ahead(write)
    days = _open_days(write, through, accept, result)
    if days:
        state.expect_closes_through(days[-1])
    guards, stop, last = Guards(accepting=bool(accept)), None, None
    moves = OfficialMoves(state, *official) if official else None
    offered = _Suggestions(result.suggestions)
    for date_ in reported(days, write.history.progress, "Closing days", len(days)):
        if stop := _review(write, date_, result, record=record_reviews):
            look_ahead = False
            break
        findings = lead_in(state, date_)
        day = step(state, date_)
        alarms = [*guards.alarms(day, day.seal.members), *(moves.alarms(day) if moves else ())]
        findings += day.pre_open.findings
        stopping = [a.message for a in alarms if a.stops]
        stopping += [_words(write, f) for f in findings if f.stops_close]
        result.warnings += [a.message for a in alarms if not a.stops]
        offered.take(date_, alarms)
        if stopping and not accept:
            rows = [row for alarm in alarms if alarm.stops for row in alarm.suggestions]
            rows = of_one_file(rows, rows)
            in_doubt = [a.positions for a in alarms if a.stops]
            in_doubt += [f.positions for f in findings if f.stops_close]
            reason: StopReason = "prices" if any(alarm.lacks_prices for alarm in alarms) else "guard"
            stop = CloseStoppedError(date_, stopping, rows, result, reason, sorted(set().union(*in_doubt)))
            break
        result.warnings += [f"{date_}: {_words(write, f)}" for f in findings if not f.stops_close]
        result.accepted += [f"{date_}: {message}" for message in stopping]
        write.seal(day, accept, stopping)
        last = day.seal
        result.days.append(date_)
    result.warnings += moves.warnings() if moves else []
    result.position = write.after
    if last or result.reviews:
        _finish(write, result, last, state_is_at_the_seal=stop is None)
    if stop:
        for date_ in days[len(result.days) + 1 :] if look_ahead else ():
            day = step(state, date_)
            offered.take(date_, guards.alarms(day, day.seal.members))
    _keep_one_kind_of_row(result, stop.suggestions if stop else [])
    if stop:
        raise stop
    return result


def _why_nothing_closes(write: Write) -> list[str]:
    """The warnings for a close that has no day to seal. That the prices have yet to arrive needs none."""
    if write.state.next_open_day() is None:
        return [_NO_INDEX]
    ahead = write.state.last_priced_day(date.max)
    return [f"{ahead} has prices, but is still to come (it is {today()} in Tokyo)"] if ahead else []


def _review(write: Write, day: date, result: Closed, *, record: bool) -> CloseStoppedError | None:
    """Records the reviews that apply on a day, or gives the stop for those that it cannot be calculated without."""
    if record and write.state.calendar.next(day).month != day.month:
        from commands.writing.review import record_due

        for position, title in record_due(write, day, result.warnings):
            result.reviews.append(f"{title} (position {position})")
            if write.is_checked:
                fix = f"Another signer must run `approve LEDGER {position} --key FILE`. Then close again"
                finding = f"{title} is recorded, and waits for approval as this key is checked. {fix}"
                return CloseStoppedError(day, [finding], [], result, "approval", [position])
    findings = [
        f"{due.title(schedule)} is not on record. Fix: run `{advice.review(schedule)} --record`, "
        "or close with --record-reviews"
        for schedule in due.by_own_rule(write.state, day)
    ]
    return CloseStoppedError(day, findings, [], result, "review") if findings else None


def _keep_one_kind_of_row(result: Closed, for_the_stop: Sequence[SuggestedAction]) -> None:
    kept = of_one_file(result.suggestions, for_the_stop)
    if len(kept) < len(result.suggestions):
        result.warnings.append(
            "one file cannot hold both actions and dividends, so more rows will be suggested once these are recorded"
        )
    result.suggestions[:] = kept


class _Suggestions:
    """Until a row is recorded, later days may show the same thing again. Only the first sign of it counts."""

    def __init__(self, rows: list[SuggestedAction]) -> None:
        self._rows = rows
        self._offered_on: dict[object, date] = {}
        self._revised: set[str | None] = set()

    def take(self, day: date, alarms: Iterable[Alarm]) -> None:
        for rows in (alarm.suggestions for alarm in alarms if alarm.suggestions):
            subject, revised = (
                rows[0].id if rows[0].ex_date else (rows[0].code, rows[-1].type == "delisting"),
                {row.revises for row in rows} - {None},
            )
            if (day - self._offered_on.get(subject, date.min)).days > NEARBY and not revised & self._revised:
                self._offered_on[subject] = day
                self._revised |= revised
                self._rows += rows


def _open_days(write: Write, through: date, accept: str | None, result: Closed) -> list[date]:
    state = write.state
    day = state.next_open_day()
    if day is None:
        raise LedgerError(_NO_INDEX)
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
    return with_fix(described(write, finding), finding.fix)


def _finish(write: Write, result: Closed, last: DayClosed | None, *, state_is_at_the_seal: bool) -> None:
    if last:
        result.levels = Rows[Level](
            level for figures in last.figures for level in levels_of(last.date, figures)
        )
    if not result.dry_run:
        # After a stop, the next command folds these seals into the cache.
        write.commit(state_is_final=state_is_at_the_seal)
        result.position = write.position


def _as_csv(rows: Sequence[SuggestedAction]) -> str:
    """The rows that a close suggests, as an actions file."""
    from projections.export.csv_files import csv_text

    return csv_text(rows, columns_for(rows))


def with_suggestions_in(file: Destination, closing: Callable[[], Closed]) -> Closed:
    """Closes, and saves the suggested rows. The file is claimed first, so that nothing is sealed if that fails."""
    stop = None
    with file.drafted() as draft:
        try:
            closed = closing()
        except CloseStoppedError as error:
            closed, stop = error.closed, error
        draft.write_bytes(_as_csv(closed.suggestions).encode())
    if stop:
        raise stop
    return closed
