"""Checks on the facts about an index."""

from collections import ChainMap
from collections.abc import Collection
from datetime import date
from difflib import get_close_matches

from commands.writing.checks.context import Context, RefusedError
from ledger import events
from ledger.limits import MAX_INDICES
from ledger.versions import require_format
from projections.engine.adjustments.fading import sets_only_the_factor
from projections.engine.state import fact_index
from projections.engine.state.fact_index import line_of
from projections.engine.state.state import State
from projections.queries import advice
from projections.reviews.schedule import kinds_held
from projections.rules.review_kinds import KINDS
from projections.rules.sectors import SECTORS
from projections.rules.views import TOPIX, TOPIX_FAMILY, cut_of


def id_is_free(context: Context, row: events.IndexDefined) -> None:
    state = context.state
    known = state.core.indices.get(row.index)
    if known and (known.first_day or not state.is_closed(_start_of(state, known.definition))):
        mend = advice.make_way(state, known.position, has_applied=bool(known.first_day))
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


def has_a_parent_to_cut(context: Context, row: events.IndexDefined) -> None:
    state = context.state
    if row.parent or row.sector or row.size or row.rebalance:
        require_format(row, state.core.format)
        if row.index in TOPIX_FAMILY:
            raise RefusedError(
                f"what {row.index} holds is built in", "empty parent, sector, size and rebalance"
            )
    if not row.parent:
        if (row.sector or row.size) and not row.rebalance:
            raise RefusedError(
                "a sector or a size needs a parent to be cut from", "give a parent, such as topix"
            )
        return
    line = line_of(row.index, ChainMap({row.index: row.parent}, context.rows.parents))
    if row.parent == row.index or context.rows.parents.get(line[-1]) == row.index:
        circle = " → ".join([*line, row.index])
        raise RefusedError(f"the parents go round in a circle: {circle}", "give one of them another parent")
    try:
        context.require_index(row.parent)
    except RefusedError as error:
        raise RefusedError(f"the parent {error.cause}", error.fix, error.lacks) from error
    parent = state.core.indices[row.parent].definition
    is_of_topix = state.views.list_of(row.parent) == TOPIX
    if cut_of(row) and not is_of_topix and _start_of(state, row) < (start := _start_of(state, parent)):
        raise RefusedError(
            f"{row.index} would start before its parent, {row.parent}", f"start it on {start} or later"
        )


def names_known_sectors(context: Context, row: events.IndexDefined) -> None:
    for name in row.sector or ():
        if not context.rows.is_sector(name):
            guess = "".join(f"; did you mean {each}?" for each in get_close_matches(name, SECTORS, 1))
            raise RefusedError(
                f"{name} is an unknown sector{guess}",
                "name one of the exchange's 33, or one that an issue on record has",
                "securities",
            )


def follows_a_fitting_rulebook(context: Context, row: events.IndexDefined) -> None:
    if (
        row.rulebook
        and _rulebook(context.state, row.rulebook).family != "topix"
        and row.index in TOPIX_FAMILY
    ):
        raise RefusedError(f"{row.index} is a view of TOPIX", "give it the rulebook topix-2020 or topix-2023")


def starts_on_an_open_day(context: Context, row: events.IndexDefined) -> None:
    state, start = context.state, row.day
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


def has_a_rule_that_can_start(context: Context, row: events.IndexDefined) -> None:
    if not row.rebalance:
        return
    state, base = context.state, row.base_date
    rulebook = _rulebook(state, row.rulebook) if row.rulebook else state.rulebook(row.parent or "", base)
    if rulebook.weighting == "share-units" and row.weighting != "equal":
        raise RefusedError(
            f"{rulebook.rulebook} weights by share units, not by float",
            "name another rulebook, such as topix-2023, or set weighting to equal",
        )
    if row.day > base:  # It is taken over, with its members.
        return
    if (following := first_review_day(state, row.rebalance, base)) != base:
        raise RefusedError(
            f"the base date {base} is not the last business day of a month in rebalance, when a review applies",
            f"the first review chooses the first members, so use such a day: the next is {following}",
        )


def first_review_day(state: State, months: Collection[int], since: date) -> date:
    """The first day from `since` on when a review of an index by rule applies."""
    days = (
        state.calendar.last_of_month(year, month) for year in (since.year, since.year + 1) for month in months
    )
    return min(day for day in days if day >= since)


def has_no_review_of_a_former_rule(context: Context, row: events.IndexDefined) -> None:
    """A review of a row that was withdrawn would otherwise apply under the new one."""
    state = context.state
    for by, former in state.core.dropped_indices:
        is_withdrawn = by <= state.core.position and isinstance(state.fetch(by), events.FactWithdrawn)
        if former.definition.index != row.index or not is_withdrawn:
            continue
        for position, review in fact_index.lookup(
            state, events.ReviewDecided, row.index, former.definition.day.year
        ):
            if position < by and KINDS[review.kind].is_own_rule:
                raise RefusedError(
                    f"the review of {row.index} for {review.applies} was decided under its former row "
                    f"(position {position})",
                    f"run {advice.withdraw(state, position)} first",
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
        has_applied = advice.is_sealed(state, position, other, state.calendar.next(other.date))
        mend = advice.make_way(state, position, has_applied=has_applied)
        raise RefusedError(
            f"{row.index} already ends on {other.date} (position {position})", f"if that is wrong, {mend}"
        )


def member(context: Context, row: events.MemberChanged) -> None:
    state = context.state
    # The adoption that is to come brings the index and its issues.
    awaits_adoption = row.index == TOPIX and not state.indices_of(TOPIX) and sets_only_the_factor(row)
    if not (awaits_adoption and (row.change == "fade" or state.rules.adopted_shares_include_the_transition)):
        context.require_index(row.index, as_list=True)
        context.require_issue(row.code)
    if row.change in ("update", "fade"):
        context.require_agreement(row)


def override(context: Context, row: events.OverrideDecided) -> None:
    context.require_index(row.index, as_list=True)
    context.require_issue(row.code)
    kinds = kinds_held(context.state, row.index, date.max)
    if row.override not in ({word for kind in kinds for word in kind.overrides} or {"include", "exclude"}):
        raise RefusedError("`reclassify` is for the reviews of topix; `include` and `exclude` for the others")
    for position, review in fact_index.lookup(context.state, events.ReviewDecided, row.index, row.year):
        is_the_last = not any(
            k.name == review.kind and review.applies.month < max(k.months, default=0) for k in kinds
        )
        if KINDS[review.kind].takes(row) and is_the_last:
            raise RefusedError(
                f"the {row.year} review of {row.index} is decided already (position {position})",
                f"{advice.take_back(context.state, position, review, review.applies)} first, or record a members row",
            )
    context.require_agreement(row)


def _start_of(state: State, row: events.IndexDefined) -> date:
    return state.calendar.on_or_after(row.day)


def _rulebook(state: State, name: str) -> events.RulebookRecorded:
    rulebooks = state.core.rulebooks
    if name not in rulebooks:
        raise RefusedError(f"{name} is an unknown rulebook", f"use one of {', '.join(rulebooks)}")
    return rulebooks[name]
