"""What `--without` and `withdraw` name: a position, or an action's id."""

from collections.abc import Iterable

from commands.arguments import to_number
from ledger import events
from ledger.errors import LedgerError
from ledger.messages import msg
from projections.engine.state import agenda, fact_index
from projections.engine.state.state import State
from projections.queries.summary import summary

# These are not facts about the market, but the log's own bookkeeping.
_NEVER_LEFT_OUT = {
    events.LedgerStarted: msg("it starts the ledger"),
    events.LedgerUpgraded: msg("an upgrade is for good"),
    events.CalendarExtended: msg("give `--with` a calendar row for the day that is wrong"),
    events.RulebookRecorded: msg("give `--with` the index's definition under another rulebook"),
    events.FilesRead: msg("it only names the files that prices came from"),
    events.DayClosed: msg("a seal stands. Name the fact that spoiled the day"),
    events.HistoryRectified: msg("name a fact that it added, or give `--with` a fact that it left out"),
    events.SignerRecorded: msg("it moves no figure"),
    events.WriteSigned: msg("it moves no figure"),
    events.InterventionApproved: msg("it moves no figure"),
}

ONLY_READ_BY_REVIEWS = (
    events.FinancialsReported,
    events.MetricsReported,
    events.ShareholdersReported,
    events.OverrideDecided,
)


def position_of(state: State, target: int | str) -> int:
    record = state.action_record(target) if isinstance(target, str) else None
    is_number = isinstance(target, int) or target.isdecimal()
    if record and is_number and record.position != to_number(target):
        raise LedgerError(
            msg(
                "{target} is both a position and an id. That action is at position {position}. "
                "To mean a position, write a 0 before it",
                target=target,
                position=record.position,
            )
        )
    if record:
        return record.position
    if not is_number or not 1 <= to_number(target) <= state.core.position:
        raise LedgerError(
            msg(
                "{target} is neither a position in the log nor an action's id. `log` shows both",
                target=target,
            )
        )
    return to_number(target)


def can_be_left_out(event: events.AnyEvent) -> bool:
    return event.__class__ not in _NEVER_LEFT_OUT


def to_leave_out(state: State, targets: Iterable[int | str]) -> list[int]:
    """The positions that the targets name. An action goes together with the rows that revise it."""
    positions = []
    for position in (position_of(state, target) for target in targets):
        event = state.fetch(position)
        if why := _NEVER_LEFT_OUT.get(event.__class__) or _only_tax_rate(state, position, event):
            raise LedgerError(
                msg(
                    "position {position} ({summary}) cannot be left out: {why}",
                    position=position,
                    summary=summary(event),
                    why=why,
                )
            )
        positions.append(position)
        if (
            isinstance(event, events.ActionAnnounced)
            and not event.revises
            and state.position_of(event) == position
        ):
            positions += [revision.position for revision in fact_index.standing_revisions(state, event.id)]
    return list(dict.fromkeys(positions))


def _only_tax_rate(state: State, position: int, event: events.AnyEvent) -> str | None:
    if not isinstance(event, events.TaxRateSet):
        return None
    rates = fact_index.everything(state, events.TaxRateSet)
    is_first = not any(other.date <= event.date for at, other in rates if at != position)
    return (
        msg("no earlier rate would be left. Give `--with` the right rate for that date") if is_first else None
    )


def waiting_positions(state: State) -> set[int]:
    """The facts that have yet to apply."""
    return {task.position for task in (*agenda.queued(state), *state.book.mergers)} - state.core.replaced
