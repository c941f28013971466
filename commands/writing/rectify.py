"""`rectify`: makes a what-if real from the first open day, in one write."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date as Date

from msgspec import Struct

from commands.importing.results import Reading
from commands.writing.amendments import amendments_from
from commands.writing.checks.indices import first_review_day
from commands.writing.ex_dates import doubts_about_ex_dates
from commands.writing.member_lists import compare_lists_again
from commands.writing.outlook import described, look_ahead
from commands.writing.what_if import NewRows
from commands.writing.write import Write
from ledger import events
from ledger.entries import Fact
from ledger.errors import InputError
from ledger.versions import UpgradeNeededError
from projections.engine.derived_facts import Amendments, derive_again
from projections.engine.loop import hindsight
from projections.engine.loop.first_affected_day import day_it_counts
from projections.engine.loop.hindsight import first_days_of, plan_for
from projections.engine.loop.valuation import standing_figures
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.interventions.steps import LevelStep, steps_between
from projections.presentation.results import Shown
from projections.queries import advice
from projections.queries.mentions import standing_before
from projections.queries.summary import summary
from projections.rules.calculations import rules_of


class TakenUp(Shown, Struct, frozen=True):
    """One thing that a rectification takes up.

    `kind` is `added`, `mended`, `left out`, `late fact` or `corrected prices`.

    `first_day` is the first closed day that it touches. A row that is `mended` `replaces` recorded ones.
    """

    position: int
    kind: str
    first_day: Date | None
    summary: str
    replaces: tuple[int, ...] = ()


class Rectified(Shown, Struct, frozen=True):
    """What `rectify` did.

    `steps` compare the close of `last_closed` as it stood with the one that the open days now start from.

    `position` is that of the rectification. It is None where there was nothing to take up. `warnings` are about
    rows that look wrong, and recorded facts that can no longer apply.
    """

    dry_run: bool
    position: int | None
    first_day: Date | None
    last_closed: Date | None
    applies: Date | None
    taken_up: list[TakenUp]
    steps: list[LevelStep]
    notices: list[str]
    warnings: list[str]


def rectify(
    write: Write, reading: Reading | None, targets: Sequence[int | str], start: Date | None, *, dry_run: bool
) -> Rectified:
    amendments = amendments_from(write.history, write.state, reading, targets, start)
    _refuse_a_backtest(write.state, amendments.facts)
    return rectify_with(write, amendments, start=start, dry_run=dry_run)


def _refuse_a_backtest(state: State, facts: Sequence[Fact]) -> None:
    """A what-if supposes the reviews of a new index by rule, but nobody decided them."""
    for fact in facts:
        row = fact.event
        if not isinstance(row, events.IndexDefined) or row.index in state.core.indices:
            continue
        if row.rebalance and state.is_closed(row.day):
            cause = f"the reviews of {row.index} cannot be decided for days that are sealed"
            first = first_review_day(state, row.rebalance, state.next_open_day() or row.day)
            fix = (
                f"backtest it with `levels LEDGER {row.index} --with FILE`. To run it from now on, "
                f"`record` it with the base date {first}, when its next review applies"
            )
            raise InputError([fact.problem(cause, fix)])


def rectify_with(
    write: Write, amendments: Amendments, *, start: Date | None = None, dry_run: bool = False
) -> Rectified:
    """Makes the amendments real, with all that follows from them, and takes up the late facts from `start` on."""
    state, closed = write.state, write.state.core.last_closed
    alone = _older_backdated_facts(state, start)
    derive_again(state, write.fact_at, amendments, alone)
    compare_lists_again(state, write.fact_at, amendments, alone)
    facts, without = amendments.facts, amendments.without
    calendar, holidays = state.calendar, state.core.holidays
    if not (facts or without or state.backdated_facts.keys() - alone):
        return Rectified(dry_run, None, None, closed, None, [], [], amendments.notices, [])
    is_outdated = state.core.format == 1
    if is_outdated and not dry_run:
        raise UpgradeNeededError("a rectification")
    # So that a dry run can try a format 1 ledger's new rows.
    writes_in = state.core.format = max(state.core.format, 2)
    left_out = first_days_of(state, without)
    state.fetch = state.fetch.with_draft(write.after, write.facts)
    for fact in facts:
        write.add(fact)
    alone |= _older_backdated_facts(state, start)
    plan, position = plan_for(state, left_out, alone), state.core.position + 1
    taken_up = _taken_up(write, left_out, alone, amendments)
    before = standing_before(state, position)
    rows = NewRows(write.after, list(write.facts))
    findings = hindsight.rectify(state, position, plan, rows.watch)
    if problems := rows.refusals(findings):
        raise InputError(problems)
    figures, members = standing_figures(state)
    state.core.format = writes_in  # Going back has restored the ledger's own.
    write.add(Fact(events.HistoryRectified(plan.first_day, figures, members, plan.left_out, plan.left_alone)))
    applies = state.next_open_day()
    doubts = [
        *rows.doubts,
        *doubts_about_ex_dates(state, calendar, {*holidays} ^ {*state.core.holidays}),
        *_doubts_about_adoptions(write, taken_up),
    ]
    outlook = look_ahead(write, only_prices=all(row.kind == "corrected prices" for row in taken_up))
    if outlook.problems:
        raise InputError(outlook.problems)
    notices = [*amendments.notices, *outlook.notices_and_warnings]
    if not dry_run:
        write.commit()
        notices += write.approval_notices()
    if is_outdated:
        notices.append("the ledger is in format 1, so run `upgrade` before you rectify")
    passed_over = [f"in the rectified history, {described(write, f)}" for f in findings if f.stops_close]
    steps = steps_between(before.figures if before else (), figures)
    return Rectified(
        dry_run,
        position,
        plan.first_day,
        closed,
        applies,
        taken_up,
        steps,
        notices,
        [*doubts, *passed_over],
    )


def _doubts_about_adoptions(write: Write, taken_up: Sequence[TakenUp]) -> Iterator[str]:
    """Calculation 2 treats every adopted member as weighted, even one that now has its shares without the adoption."""
    state = write.state
    changes = (events.ActionAnnounced, events.SecurityOpened, events.MemberChanged)
    days = [
        t.first_day for t in taken_up if t.first_day and isinstance(write.fact_at(t.position).event, changes)
    ]
    for year in fact_index.years(state, events.MembersAdopted) if days else ():
        for position, row in fact_index.everything(state, events.MembersAdopted, year):
            if position <= write.after and min(days) <= row.date and (at := state.day_record(row.date).seal):
                seal = state.fetch(at)
                assert isinstance(seal, events.DayClosed)
                if not rules_of(seal.calculation).adoption_leaves_right_shares_alone:
                    yield (
                        f"the adoption of {row.date} is under calculation {seal.calculation}, so a successor of its "
                        "members gets only the shares that they bring. If it served only to cover this mistake, "
                        f"run {advice.leave_out(state, position)}. Adoptions after an `upgrade` do not need that"
                    )


def _older_backdated_facts(state: State, start: Date | None) -> set[int]:
    if start is None:
        return set()
    days = state.backdated_facts
    return {p for p, fact in state.fetch.each([*days]) if day_it_counts(state, fact, days[p]) < start}


def _taken_up(
    write: Write,
    left_out: Mapping[int, Date],
    alone: Collection[int],
    amendments: Amendments,
) -> list[TakenUp]:
    state, rows = write.state, []
    new = range(write.after + 1, state.core.position + 1)
    replaced = {position for positions in amendments.replaces.values() for position in positions}
    for position, event in state.fetch.each(
        [*{*state.backdated_facts, *left_out, *new} - {*alone, *replaced}]
    ):
        old = amendments.replaced_by(event) if position in new else []
        days = [left_out.get(at) or state.backdated_facts.get(at) for at in (position, *old)]
        if position in left_out:
            kind = "left out"
        elif isinstance(event, events.PricesCorrected):
            kind = "corrected prices"
        else:
            kind = "mended" if old else "added" if position in new else "late fact"
        if not isinstance(event, events.FilesRead):
            counted = (day_it_counts(state, event, day) for day in days if day)
            first_day = min(filter(state.is_closed, counted), default=None)
            rows.append(TakenUp(position, kind, first_day, summary(event), tuple(old)))
    return rows
