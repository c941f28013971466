"""Checks on the facts about an index."""

from datetime import date

from commands.writing.checks.context import Context, RefusedError
from ledger import events
from ledger.limits import MAX_INDICES
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.queries import advice
from projections.rules.review_kinds import KINDS, kinds_of
from projections.rules.views import TOPIX_FAMILY


def id_is_free(context: Context, row: events.IndexDefined) -> None:
    state = context.state
    known = state.core.indices.get(row.index)
    if known and (known.first_day or not state.is_closed(_start_of(state, known.definition))):
        mend = f"run {advice.withdraw(state, known.position)} first"
        if known.first_day:
            mend = f"run {advice.rectify(state, '--with FILE')} with this file"
        raise RefusedError(
            f"{row.index} is already defined otherwise (position {known.position})",
            f"choose another id; if the first definition is wrong, {mend}",
        )
    if not known and len(state.core.indices) >= MAX_INDICES:
        raise RefusedError(
            f"a ledger holds at most {MAX_INDICES:,} indices", "start another ledger for the rest"
        )
    if row.index == "ffw":
        raise RefusedError("`ffw` names the review of free-float weights", "choose another id")


def follows_a_fitting_rulebook(context: Context, row: events.IndexDefined) -> None:
    if _rulebook(context.state, row.rulebook).family != "topix" and row.index in TOPIX_FAMILY:
        raise RefusedError(f"{row.index} is a view of TOPIX", "give it the rulebook topix-2020 or topix-2023")


def starts_on_an_open_day(context: Context, row: events.IndexDefined) -> None:
    state, start = context.state, row.start_date or row.base_date
    first, last = state.core.calendar_span
    if start < row.base_date:
        raise RefusedError(
            f"{row.index} would start on {start}, before its base date, and a day is sealed only from that date on",
            "leave start_date empty; `levels --restated --with FILE` calculates the days before the base date",
        )
    if not first <= start <= last:
        error = context.beyond_calendar("the start", start)
        raise RefusedError(error.cause, "take the index over later, with start_date and its bases")
    if state.is_closed(_start_of(state, row)):
        raise RefusedError(
            f"{row.index} would start on {start}, but the ledger is closed through {state.core.last_closed}",
            "give it a base_date that is still open, or a start_date with its bases; "
            "`levels --restated --with FILE` calculates it over the closed days",
        )


def rulebook_change(context: Context, row: events.RulebookChanged) -> None:
    context.require_index(row.index)
    family = context.state.rulebook(row.index, row.date).family
    if _rulebook(context.state, row.rulebook).family != family:
        raise RefusedError(f"{row.rulebook} is no edition of {family}, which {row.index} follows")
    context.require_agreement(row)


def termination(context: Context, row: events.IndexTerminated) -> None:
    state = context.state
    context.require_index(row.index)
    index = state.core.indices[row.index]
    if row.date < (start := _start_of(state, index.definition)):
        drop = advice.take_back(state, index.position, index.definition, start)
        raise RefusedError(
            f"{row.index} has not started by {row.date}", f"check the date; to drop the index, {drop}"
        )
    for position, other in fact_index.lookup(state, events.IndexTerminated, row.index):
        mend = f"run {advice.withdraw(state, position)} first"
        if advice.is_sealed(state, position, other, state.calendar.next(other.date)):
            mend = f"run {advice.rectify(state, '--with FILE')} with this file"
        raise RefusedError(
            f"{row.index} already ends on {other.date} (position {position})", f"if that is wrong, {mend}"
        )


def member(context: Context, row: events.MemberChanged) -> None:
    context.require_index(row.index, as_list=True)
    context.require_issue(row.code)
    if row.change == "update":
        context.require_agreement(row)


def override(context: Context, row: events.OverrideDecided) -> None:
    context.require_index(row.index, as_list=True)
    context.require_issue(row.code)
    kinds = kinds_of(row.index, context.state.list_rulebook(row.index, date.max))
    if row.override not in ({word for kind in kinds for word in kind.overrides} or {"include", "exclude"}):
        raise RefusedError("`reclassify` is for the reviews of topix; `include` and `exclude` for the others")
    for position, review in fact_index.lookup(context.state, events.ReviewDecided, row.index, row.year):
        if KINDS[review.kind].takes(row):
            raise RefusedError(
                f"the {row.year} review of {row.index} is decided already (position {position})",
                f"{advice.take_back(context.state, position, review, review.applies)} first, or record a members row",
            )
    context.require_agreement(row)


def _start_of(state: State, row: events.IndexDefined) -> date:
    return state.calendar.on_or_after(row.start_date or row.base_date)


def _rulebook(state: State, name: str) -> events.RulebookRecorded:
    rulebooks = state.core.rulebooks
    if name not in rulebooks:
        raise RefusedError(f"{name} is an unknown rulebook", f"use one of {', '.join(rulebooks)}")
    return rulebooks[name]
