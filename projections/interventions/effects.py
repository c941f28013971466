"""Each intervention's effect on each index, at the close of the first day on which it counts."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from msgspec.structs import replace

from ledger.entries import Fact
from ledger.events import DayClosed, HistoryRectified, OverrideDecided
from ledger.messages import joined, msg, parts_of
from ledger.numbers import rounded
from projections.cache.progress import Progress, reported
from projections.engine.scenario import Playback, Scenario
from projections.engine.state.state import State
from projections.interventions.counterfactuals import (
    checked_facts,
    close_without,
    effects_between,
    price_effects,
    review_under,
    review_without,
)
from projections.interventions.steps import rectification_steps
from projections.oversight.changes import price_changes
from projections.oversight.entries import InterventionIndex
from projections.oversight.records import Intervention, LevelEffect
from projections.presentation.words import first_phrases

NOT_ASKED_FOR = msg("not measured")
LEFT_TO_CORRECTIONS = msg("not measured here, since days must be run again: `corrections` gives it")
_MOST_IN_WORDS = 3
_MOST_ONE_BY_ONE = 20
_PRICES = ("replaced price", "price correction")
_MOVE_NO_LEVEL = {
    "accept": msg("none: the day was sealed as it was calculated"),
    "upgrade": msg("none: no sealed figure moves"),
    "signers": msg("none"),
    "calendar correction": msg("none: no sealed figure moves"),
    "adoption": msg("none: the indices start at their official levels"),
}


def measured(
    state: State,
    rows: Sequence[Intervention],
    *,
    most_runs: int | None = None,
    progress: Progress | None = None,
) -> list[Intervention]:
    """The same rows with their effects. `state` is left as it was.

    Prices and rectifications cost little. For any other row days are run again, at most `most_runs` times in all,
    newest first. Each is measured on the state of its own time, so that the work does not grow with what came later.
    """
    done: dict[int, Intervention] = {}
    by_day: dict[date, list[Intervention]] = {}
    for row in rows:
        day = _day_to_measure(state, row)
        if settled := _needing_no_close(state, row):
            done[row.position] = settled
        elif day is None:
            done[row.position] = _without_a_day(state, row)
        else:
            done[row.position] = replace(row, effect=msg("none yet: it counts from {day}", day=day))
            by_day.setdefault(day, []).append(row)
    runs: list[tuple[DayClosed, list[Intervention]]] = []
    for at_the_close, seal in _closes(state, sorted(by_day)):
        others = []
        for row in by_day[seal.date]:
            is_its_own_day = row.kind in _PRICES and row.date == seal.date
            effects = _of_price(at_the_close, row, seal) if is_its_own_day else None
            if effects is None:
                others.append(row)
                done[row.position] = replace(row, effect=LEFT_TO_CORRECTIONS)
            else:
                done[row.position] = _with(state, row, seal.date, effects)
        runs += [(seal, group) for group in _groups(others)]
    runs, playback = sorted(runs[::-1][:most_runs], key=lambda run: _known_by(state, *run)), Playback(state)
    for seal, group in reported(runs, progress, "Measuring effects", len(runs)):
        effects = _by_hindsight(state, playback.at(_known_by(state, seal, group)), seal, group)
        for row in group:
            done[row.position] = (
                replace(row, effect=msg("not measured: without it, the review cannot be decided"))
                if effects is None
                else _with(state, row, seal.date, effects, len(group))
            )
    return list(done.values())


def lengthened(row: Intervention, most: int) -> str:
    """The row's `effect`, with up to `most` indices named."""
    if not row.effects:
        return row.effect
    return joined("; ", [in_words(row.effects, most), circumstances(row)])


def circumstances(row: Intervention) -> str:
    """What the row's `effect` says after the figures: at which close they were measured, and how."""
    figures = parts_of(in_words(row.effects), "; ") if row.effects else []
    return joined("; ", parts_of(row.effect, "; ")[len(figures) :])


def in_words(effects: Sequence[LevelEffect], most: int = _MOST_IN_WORDS) -> str:
    return first_phrases(map(_phrase, effects), len(effects), most) or msg("none")


def _phrase(effect: LevelEffect) -> str:
    if effect.bp or not effect.total_bp:
        return msg("{index} {bp:+f} bp", index=effect.index, bp=_shown(effect.bp))
    return msg("{index} total return {bp:+f} bp", index=effect.index, bp=_shown(effect.total_bp))


def _shown(bp: Decimal) -> Decimal:
    return rounded(Fraction(bp), 4 if 0 < abs(bp) < Fraction(1, 100) else 2)


def _with(
    state: State, row: Intervention, day: date, effects: list[LevelEffect], together: int = 1
) -> Intervention:
    phrases = [in_words(effects), msg("at the close of {day}", day=day)]
    if row.kind == "price correction":
        phrases.append(msg("if restated"))
    elif not state.is_closed(day):
        phrases.append(msg("pro-forma"))
    if together > 1:
        phrases.append(msg("together with {n:,} others of its write", n=together - 1))
    return replace(row, effects=effects, effect=joined("; ", phrases))


def _day_to_measure(state: State, row: Intervention) -> date | None:
    day = row.date if row.kind in _PRICES else row.took_effect
    first = state.core.first_day or state.next_open_day()
    if day is None or first is None:
        return day
    if day <= first and not any(index.definition.base_market_value for index in state.core.indices.values()):
        return state.calendar.next(
            first
        )  # On its first day every index stands at its base value, come what may.
    return max(day, first)


def _needing_no_close(state: State, row: Intervention) -> Intervention | None:
    """The row with its effect, if its kind or its own event tells it."""
    if row.kind in ("rectification", "adoption") and isinstance(state.fetch(row.position), HistoryRectified):
        return _of_rectification(state, row)
    if row.kind in _MOVE_NO_LEVEL:
        return replace(row, effects=[], effect=_MOVE_NO_LEVEL[row.kind])
    if row.kind == "change of calendar":
        return replace(row, effect=msg("not measured: it moves the days on which facts apply"))
    return None


def _without_a_day(state: State, row: Intervention) -> Intervention:
    if row.kind == "checked write":
        return row
    if row.position in state.core.withdrawn:
        why = msg("none: it was withdrawn before it applied")
    elif row.kind == "override":
        why = msg("none: no recorded review was changed by it")
    else:
        why = msg("none: it adjusts no index by itself")
    return replace(row, effects=[], effect=why)


def _closes(state: State, days: list[date]) -> Iterator[tuple[State, DayClosed]]:
    """The seal of each day, or its pro-forma once it has prices, with a state of that close or a later one."""
    for day in days:
        if (position := state.day_record(day).seal) and isinstance(seal := state.fetch(position), DayClosed):
            yield state, seal
    priced = [day for day in days if not state.is_closed(day) and state.day_record(day).prices]
    if priced:
        ahead = Scenario(state)
        yield from (
            (ahead.state, step.seal) for step in ahead.pro_forma(priced[-1]) if step.seal.date in priced
        )


def _groups(rows: list[Intervention]) -> Iterator[list[Intervention]]:
    """The rows to measure together. A write that brings a great many for one day is measured as a whole."""
    for _, of_one_write in groupby(rows, lambda row: (row.recorded, row.kind == "override" and row.index)):
        group = list(of_one_write)
        yield from [group] if len(group) > _MOST_ONE_BY_ONE else ([row] for row in group)


def _of_price(state: State, row: Intervention, seal: DayClosed) -> list[LevelEffect] | None:
    entry = InterventionIndex(state).at(row.position)
    if entry is None:
        return None
    changes = price_changes(state.fetch, replace(entry, by_a_checked_key=False))
    return price_effects(state, seal, changes, in_the_seal=row.kind == "replaced price")


def _of_rectification(state: State, row: Intervention) -> Intervention:
    steps, effects = rectification_steps(state, row.position), []
    day = state.rectifications[row.position].closed
    for price, total, net in zip(steps[::3], steps[1::3], steps[2::3], strict=True):
        if day and price.points is not None and (price.bp or total.bp or net.bp):
            bp, total_bp, net_bp = (step.bp or Decimal(0) for step in (price, total, net))
            effects.append(LevelEffect(price.index, day, price.points, bp, total_bp, net_bp))
    turned = [step for step in steps[::3] if step.points is None]
    phrases = (
        [in_words(effects), msg("the step from the close of {day}", day=day)] if effects or not turned else []
    )
    for step in turned:
        phrases.append(
            msg("{index} runs from now on", index=step.index)
            if step.after
            else msg("{index} is no longer calculated", index=step.index)
        )
    return replace(row, effects=effects, effect=joined("; ", phrases) if day else msg("none"))


def _known_by(state: State, seal: DayClosed, rows: list[Intervention]) -> int:
    """The first position that has both the rows and the close. No later rectification can change their effect."""
    return max(state.day_record(seal.date).seal or state.core.position, *(row.position for row in rows))


def _by_hindsight(
    latest: State, state: State, seal: DayClosed, rows: list[Intervention]
) -> list[LevelEffect] | None:
    """`state` is that of the rows' own time, and only the `latest` lists the interventions."""
    day, positions = seal.date, [row.position for row in rows]
    with_them, instead, event = seal.figures, [], state.fetch(positions[0])
    if rows[0].kind == "price correction":
        with_them = close_without(state, day, (), taken_up=positions)
    elif rows[0].kind == "checked write":
        positions = checked_facts(latest, positions[0])
    elif isinstance(event, OverrideDecided) and (found := review_under(state, positions[0], event)):
        if (review := review_without(state, *found, positions)) is None:
            return None
        instead, positions = [Fact(review)], [found[0]]
    else:
        entries = filter(None, map(InterventionIndex(latest).at, positions))
        positions += [part.position for entry in entries for part in entry.parts]
    without = close_without(state, day, positions, instead=instead)
    return effects_between(state, day, without, with_them)
