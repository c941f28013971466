"""`close`: calculates and seals each open business day, unless a guard stops it."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct, field

from commands.evidence.destination import Destination
from commands.writing.guards import Alarm, Guards, SuggestedAction
from commands.writing.guards.alarms import Suggestions, as_csv, of_one_file
from commands.writing.guards.official import OfficialMoves
from commands.writing.outlook import described
from commands.writing.start import keep_calendar_ahead
from commands.writing.write import ApprovalWaitingError, Write, today
from ledger.errors import LedgerError, StoppedError, StopReason, with_fix
from ledger.events import DayClosed
from projections.cache.progress import reported
from projections.engine.loop.day import Day, lead_in, step
from projections.engine.state.records import Finding
from projections.engine.state.state import State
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
        return as_csv(self.suggestions)


class GuardedDay:
    """The next open day, stepped and shown to the guards. `close` and `adopt` seal a day by way of this alone.

    `stopping` is what must be accepted before it is sealed. `impossible` are those of the findings that stop it.
    """

    def __init__(self, write: Write, day: date, watch: Callable[[Day], Iterable[Alarm]]) -> None:
        self._write = write
        findings = lead_in(write.state, day)
        self.day = step(write.state, day)
        self.alarms = list(watch(self.day))
        findings += self.day.pre_open.findings
        self.impossible = [finding for finding in findings if finding.stops_close]
        self.stopping = [alarm.message for alarm in self.alarms if alarm.stops]
        self.stopping += map(self._words, self.impossible)
        self.warnings = [alarm.message for alarm in self.alarms if not alarm.stops]
        self._lapses = [f"{day}: {self._words(finding)}" for finding in findings if not finding.stops_close]

    def seal(self, accept: str | None) -> None:
        """Adds the seal to the write. What it leaves undone for good then joins the `warnings`."""
        self._write.seal(self.day, accept, self.stopping)
        self.warnings += self._lapses

    def stop(self, closed: Closed) -> CloseStoppedError:
        alarms = [alarm for alarm in self.alarms if alarm.stops]
        rows = [row for alarm in alarms for row in alarm.suggestions]
        in_doubt = {
            *(at for a in alarms for at in a.positions),
            *(at for f in self.impossible for at in f.positions),
        }
        reason: StopReason = "prices" if any(alarm.lacks_prices for alarm in alarms) else "guard"
        day = self.day.pre_open.day
        return CloseStoppedError(
            day, self.stopping, of_one_file(rows, rows), closed, reason, sorted(in_doubt)
        )

    def _words(self, finding: Finding) -> str:
        return with_fix(described(self._write, finding), finding.fix)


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
    offered = Suggestions()

    def watch(day: Day) -> list[Alarm]:
        return [*guards.alarms(day, day.seal.members), *(moves.alarms(day) if moves else ())]

    for date_ in reported(days, write.history.progress, "Closing days", len(days)):
        if stop := _review(write, date_, result, record=record_reviews):
            look_ahead = False
            break
        guarded = GuardedDay(write, date_, watch)
        offered.take(date_, guarded.alarms)
        if guarded.stopping and not accept:
            result.warnings += guarded.warnings
            stop = guarded.stop(result)
            break
        guarded.seal(accept)
        result.warnings += guarded.warnings
        result.accepted += [f"{date_}: {message}" for message in guarded.stopping]
        result.days.append(date_)
        last = guarded.day.seal
    result.warnings += moves.warnings() if moves else []
    if last or result.reviews:
        _finish(write, result, last, state_is_at_the_seal=stop is None)
    for date_ in days[len(result.days) + 1 :] if stop and look_ahead else ():
        day = step(state, date_)
        offered.take(date_, guards.alarms(day, day.seal.members))
    result.suggestions += of_one_file(offered.rows, stop.suggestions if stop else [])
    if len(result.suggestions) < len(offered.rows):
        result.warnings.append(
            "one file cannot hold both actions and dividends, so more rows will be suggested once these are recorded"
        )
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
    findings = missing_reviews(write.state, day, ", or close with --record-reviews")
    return CloseStoppedError(day, findings, [], result, "review") if findings else None


def missing_reviews(state: State, day: date, other_fix: str = "") -> list[str]:
    """The reviews that an index's own rule calls for on a day, without which it cannot be sealed."""
    return [
        f"{due.title(schedule)} is not on record. Fix: run `{advice.review(schedule)} --record`{other_fix}"
        for schedule in due.by_own_rule(state, day)
    ]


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


def _finish(write: Write, result: Closed, last: DayClosed | None, *, state_is_at_the_seal: bool) -> None:
    if last:
        result.levels = Rows[Level](
            level for figures in last.figures for level in levels_of(last.date, figures)
        )
    if not result.dry_run:
        # After a stop, the next command folds these seals into the cache.
        write.commit(state_is_final=state_is_at_the_seal)
        result.position = write.position


def with_suggestions_in(file: Destination, closing: Callable[[], Closed]) -> Closed:
    """Closes, and saves the suggested rows. The file is claimed first, so that nothing is sealed if that fails."""
    stop = None
    with file.drafted() as draft:
        try:
            closed = closing()
        except CloseStoppedError as error:
            closed, stop = error.closed, error
        draft.write_bytes(as_csv(closed.suggestions).encode())
    if stop:
        raise stop
    return closed
