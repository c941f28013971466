"""Checks on a corporate action."""

from commands.writing.checks.context import Context, RefusedError
from commands.writing.repeats import is_the_same
from ledger.events import ActionAnnounced
from projections.engine.state import fact_index
from projections.presentation.results import as_data
from projections.queries import advice
from projections.rules import timing
from projections.rules.views import TOPIX


def id_is_free(context: Context, action: ActionAnnounced) -> None:
    """A withdrawn action keeps its id, under which it may come back as it was."""
    known = context.state.action_record(action.id)
    if known and not is_the_same(known.action, action):
        name = action.differences(known.action)[0]
        fix = f"give the row a new id, with `revises` {action.id} if it corrects that action"
        if known.in_force:
            fix = (
                f"if the company has revised it, give the row a new id, with `revises` {action.id}; "
                f"if the mistake was ours, {advice.give_back(context.state)}"
            )
        raise RefusedError(
            f"the id {action.id} is taken by an action with other content "
            f"({name} {as_data(getattr(known.action, name))}, not {as_data(getattr(action, name))})",
            fix,
        )


def names_what_exists(context: Context, action: ActionAnnounced) -> None:
    context.require_issue(action.code)
    if action.other_code == action.code:
        raise RefusedError("other_code is the issue itself", "name the other company")
    if action.type == "succession" and action.other_code:
        context.require_issue(action.other_code)
    if action.type == "new_listing":
        context.require_index(TOPIX, as_list=True)


def calculation_reads_its_columns(context: Context, action: ActionAnnounced) -> None:
    rules = context.state.rules
    for kind, column, is_read in (
        ("spin_off", "ratio", rules.spin_off_opens_the_company),
        ("merger", "main_body", rules.survivor_joins),
    ):
        if not is_read and action.type == kind and getattr(action, column) is not None:
            raise RefusedError(
                f"this ledger is under calculation 1, where the `{column}` of a {kind} has no effect",
                "run `upgrade` first, or empty the cell",
            )


def revises_an_earlier_statement(context: Context, action: ActionAnnounced) -> None:
    if not action.revises:
        return
    revised = context.state.action_record(action.revises)
    if revised is None:
        cause = f"it revises {action.revises}, an unknown action"
        raise RefusedError(cause, "record that action, or mend the id", "actions")
    take_back = advice.take_back(
        context.state,
        revised.position,
        revised.action,
        timing.action_day(context.state.calendar, revised.action),
    )
    if revised.action.code != action.code:
        raise RefusedError(
            f"it revises {action.revises}, which is an action of {revised.action.code}, not {action.code}",
            f"if that action is on the wrong code, {take_back} and record a new one",
        )
    if action.type == revised.action.type == "withdrawal":
        raise RefusedError(
            f"{action.id} withdraws {action.revises}, which is itself a withdrawal, and that brings no action back",
            f"if the action is on again, state it in full in a row that revises {action.revises}",
        )
    if action.announced < revised.action.announced:
        raise RefusedError(
            f"it was announced before {action.revises}, which it revises",
            f"check `announced`; if that of {action.revises} is wrong, {take_back} and record a new action",
        )
    context.require_agreement(action, action.revises, action.announced)


def one_ffw_a_day(context: Context, action: ActionAnnounced) -> None:
    if action.type == "ffw_change" and not action.revises:
        context.require_agreement(action, action.code, action.date, action.announced)


def is_no_exact_twin(context: Context, action: ActionAnnounced) -> None:
    """One that differs a little may be real, so it is left to the guards."""
    if action.type not in timing.EX_RIGHTS and action.type != "succession":
        return
    state = context.state

    def essence(a: ActionAnnounced) -> tuple[object, ...]:
        if a.type == "succession":  # An issue has one successor.
            return (a.type,) if abs((a.date - action.date).days) < 366 else ()
        return a.type in timing.SPLITS, state.calendar.on_or_after(a.date), a.ratio, a.price

    own = state.original_record(action.revises).original if action.revises else None
    for latest in fact_index.statements(state, action.code):
        record = state.original_record(latest.id)
        # A statement that was revised only after its day has applied, and so still counts.
        stated = [latest, record.action] if latest.announced >= record.action.date else [latest]
        if record.original != own and essence(action) in map(essence, stated):
            raise RefusedError(
                f"{action.id} is the same {action.type} of {action.code} as {record.original}, and would apply twice",
                f"leave the row out, or let it revise {record.original}",
            )


ALL = (
    id_is_free,
    names_what_exists,
    calculation_reads_its_columns,
    revises_an_earlier_statement,
    one_ffw_a_day,
    is_no_exact_twin,
)
