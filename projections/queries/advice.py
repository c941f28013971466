"""The steps that messages advise, each in a form that the ledger will not then refuse."""

from datetime import date

from ledger.events import ActionAnnounced, AnyEvent
from projections.engine.state.state import State
from projections.presentation.command_lines import command_line


def rectify(state: State, options: str = "") -> str:
    command = f"`rectify {options}`" if options else "`rectify`"
    return f"`upgrade` and then {command}" if state.core.format == 1 else command


def is_sealed(state: State, position: int, fact: AnyEvent, due: date) -> bool:
    """Whether a fact that was due on a day has entered a sealed figure."""
    if announced := fact.announced_on:
        due = max(due, state.calendar.next(announced))
    return state.is_closed(state.first_open_when_recorded(position, due))


def take_back(state: State, position: int, fact: AnyEvent, due: date | None) -> str:
    """How to be rid of a fact that was due on a day. Without a day, it is known to be waiting."""
    target = fact.id if isinstance(fact, ActionAnnounced) else str(position)
    if due and is_sealed(state, position, fact, due):
        return f"run {rectify(state, command_line('--without', target))}"
    if isinstance(fact, ActionAnnounced) and state.original_record(target).revisions:
        return f"record a `withdrawal` row that revises {target}"
    # A shell's quotes would not keep an id that starts with a dash from being read as an option.
    return f"run `{command_line('withdraw', position if target.startswith('-') else target)}`"
