"""`adopt`: takes an index over from its published weights and official values, or brings it back to them."""

from datetime import date as Date

from msgspec import Struct, field

from commands.importing.results import Reading
from commands.writing.adopting.bases import PUBLISHED
from commands.writing.adopting.members import AdoptedChange
from commands.writing.adopting.plan import Plan
from commands.writing.adopting.published import chosen_weights, closes_by_day
from commands.writing.adopting.request import Closes, Request
from commands.writing.adopting.storing import rectified, sealed
from commands.writing.write import Write
from ledger.errors import LedgerError
from projections.interventions.steps import LevelStep
from projections.presentation.results import Shown
from projections.presentation.words import some
from projections.queries.levels import Level
from projections.rules.views import TOPIX, WHOLE, view_of


class Adopted(Shown, Struct, frozen=True):
    """`events` is 0 where the same files had been adopted before.

    Where `date` was still open, it has been sealed and `levels` are its figures. Where it was closed, the adoption
    is a rectification, which `applies` from the first open day, and `steps` compare the last close before and after.
    `started` names the indices that are new to the ledger. `joined`, `left` and `resized` sum up the `changes`.
    """

    date: Date
    issues: int
    events: int
    levels: list[Level]
    notices: list[str]
    index: str = TOPIX
    dry_run: bool = False
    applies: Date | None = None
    started: list[str] = field(default_factory=list)
    joined: list[str] = field(default_factory=list)
    left: list[str] = field(default_factory=list)
    resized: list[str] = field(default_factory=list)
    changes: list[AdoptedChange] = field(default_factory=list)
    steps: list[LevelStep] = field(default_factory=list)
    __rows__ = ("changes",)


def adopt(
    write: Write,
    weights: Reading | None,
    official: Reading,
    accept: str | None,
    *,
    index: str | None = None,
    day: Date | None = None,
    rulebook: str | None = None,
    dry_run: bool = False,
) -> Adopted:
    published = chosen_weights(write.state, weights, index, day) if weights else None
    closes = closes_by_day(official)
    named, index = index is not None, index or (published and published.index) or _only_index(closes) or TOPIX
    request = Request(write, index, closes, rulebook)
    plan = request.with_weights(published, day) if published else request.of_bases(day, new_only=not named)
    if index in plan.lacking or (plan.lacking and not published and not plan.facts):
        name = index if index in plan.lacking else next(iter(plan.lacking))
        raise LedgerError(
            f"{name} cannot start on {plan.day}: {plan.lacking[name]}. "
            "Record a members file with an `update` row for each member, and adopt again"
        )
    notices = plan.notices + _not_started(plan)
    if not plan.facts:
        done = f"what these files give for {plan.day} has been adopted already"
        if not (published or named):
            done = "--official has no index that is waiting to start. To set a running index's base, give --index"
        notices.append(f"nothing was written: {done}")
        return Adopted(plan.day, len(plan.codes), 0, [], notices, index, dry_run)
    store = rectified if write.state.is_closed(plan.day) else sealed
    stored = store(write, plan, accept, dry_run=dry_run)
    joined, left, resized = (
        sorted(each.code for each in plan.changes if each.change == change)
        for change in ("joined", "left", "resized")
    )
    if index in plan.started and index not in PUBLISHED:
        edition = write.state.core.indices[index].definition.rulebook
        notices.append(
            f"{index} is a new index of your own. It follows {edition}, and its base date is {plan.day}"
        )
    return Adopted(
        plan.day,
        len(plan.codes),
        len(write.facts),
        stored.levels,
        notices + stored.notices,
        index=index,
        dry_run=dry_run,
        applies=stored.applies,
        started=plan.started,
        joined=joined,
        left=left,
        resized=resized,
        changes=plan.changes,
        steps=stored.steps,
    )


def _only_index(closes: Closes) -> str | None:
    """The one list of members that all the official values are of, if there is only one."""
    lists = {view_of(index).list_id for of_day in closes.values() for index in of_day}
    return lists.pop() if len(lists) == 1 else None


def _not_started(plan: Plan) -> list[str]:
    notices = []
    if styles := [name for name in plan.lacking if view_of(name).part != WHOLE]:
        notices.append(
            f"{some(styles, 2)} cannot start yet. Record each member's value_fraction in a members file, "
            "and then run `adopt LEDGER --official PATH`"
        )
    if sizes := [name for name in plan.lacking if name not in styles]:
        notices.append(f"{some(sizes)} cannot start: {plan.lacking[sizes[0]]}")
    return notices
