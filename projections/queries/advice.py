"""The steps that messages advise, each in a form that the ledger will not then refuse."""

import re
from datetime import date

from ledger.events import ActionAnnounced, AnyEvent
from projections.engine.state.state import State
from projections.presentation.command_lines import command_line
from projections.reviews.schedule import Schedule
from projections.rules.review_kinds import KINDS


def rectify(state: State, options: str = "") -> str:
    command = f"`rectify {options}`" if options else "`rectify`"
    return f"`upgrade` and then {command}" if state.core.format == 1 else command


def target(state: State, position: int, action_id: str | None = None) -> str:
    """A fact as `withdraw` and `--without` take it, ready to paste: by its id if that is safe, or by position."""
    # Quotes keep no id from being read as an option or a position, nor a backtick from ending the advice.
    if action_id and action_id.isprintable() and not re.search(r"^-|`|^\d+$", action_id):
        return command_line(action_id)
    number = str(position)
    while (named := state.action_record(number)) and named.position != position:
        number = f"0{number}"  # Another action has this number as its id.
    return number


def withdraw(state: State, position: int, action_id: str | None = None) -> str:
    return f"`withdraw {target(state, position, action_id)}`"


def leave_out(state: State, position: int, action_id: str | None = None) -> str:
    return rectify(state, f"--without {target(state, position, action_id)}")


def give_back(state: State) -> str:
    """How to make a refused file count for days that are sealed."""
    return f"run {rectify(state, '--with FILE')} with this file"


def make_way(state: State, position: int, *, has_applied: bool) -> str:
    """How to put a refused row in the place of the fact at a position."""
    return give_back(state) if has_applied else f"run {withdraw(state, position)} first"


def is_sealed(state: State, position: int, fact: AnyEvent, due: date) -> bool:
    """Whether a fact that was due on a day has entered a sealed figure."""
    if announced := fact.announced_on:
        due = max(due, state.calendar.next(announced))
    return state.is_closed(state.first_open_when_recorded(position, due))


def take_back(state: State, position: int, fact: AnyEvent, due: date | None) -> str:
    """How to be rid of a fact that was due on a day. Without a day, it is known to be waiting."""
    action_id = fact.id if isinstance(fact, ActionAnnounced) else None
    if due and is_sealed(state, position, fact, due):
        return f"run {leave_out(state, position, action_id)}"
    if action_id and state.original_record(action_id).revisions:
        return f"record a `withdrawal` row that revises {action_id}"
    return f"run {withdraw(state, position, action_id)}"


def review(schedule: Schedule) -> str:
    """The command that proposes a review."""
    kind = () if KINDS[schedule.kind].is_own_rule else ("--kind", schedule.kind)
    when = "--year", schedule.year, "--month", schedule.applies.month
    return command_line("review", "LEDGER", schedule.index, *kind, *when)
