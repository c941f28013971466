"""Indices starting, changing edition and ending, and the tax rate.

The guidebooks give only base dates and base values, so all but the tax rate is our ruling.
"""

from ledger.events import IndexDefined, IndexTerminated, RulebookChanged, TaxRateSet
from projections.engine.adjustments.membership import lacking_column, warn_if_unplaced
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import Finding, Index, Task
from projections.engine.state.state import State
from projections.presentation.words import some
from projections.rules.views import TOPIX, View


def set_tax(pre_open: PreOpen, task: Task, row: TaxRateSet) -> None:
    """Sets the rate that the net variant deducts from dividends (JPX IV.2(3))."""
    pre_open.state.core.tax_rates[row.date] = row.rate


def change_rulebook(pre_open: PreOpen, task: Task, row: RulebookChanged) -> None:
    """Puts an index under another edition from today on. No base moves."""
    index = _defined(pre_open, row.index)
    index.inherits = False
    index.editions.append((pre_open.day, row.rulebook))
    hand_down_editions(pre_open.state, row.index)


def hand_down_editions(state: State, parent: str) -> None:
    """Gives an index's editions to those that leave their rulebook to it, until one is moved to its own."""
    waiting, seen = [parent], {parent}
    while waiting:
        source = state.core.indices[waiting.pop()]
        for name, index in state.core.indices.items():
            if index.definition.parent == source.definition.index and index.inherits and name not in seen:
                index.editions = list(source.editions)
                waiting.append(name)
                seen.add(name)


def end_index(pre_open: PreOpen, task: Task, row: IndexTerminated) -> None:
    """Stops an index on the morning after its last day. Its list goes on, for any sub-index that reads it."""
    _defined(pre_open, row.index).running = False


def start_index(pre_open: PreOpen, task: Task, row: IndexDefined) -> None:
    """Checks that an index can start today. Its bases are set at the close."""
    if row.parent and row.parent not in pre_open.state.core.indices:
        cause = f"{row.index} cannot start: its parent, {row.parent}, is no longer defined"
        raise CannotApplyError(cause, f"define {row.parent} again, or withdraw {row.index} too")
    view = pre_open.state.view_of(row.index)
    if row.index in pre_open.state.views.cut_by_size:  # Members that have no size take TOPIX's from now on.
        pre_open.cut_by_size.add(view.list_id)
        for issue in pre_open.members_of(view.list_id).values():
            pre_open.adjust(
                issue, "update", task.position, {view.list_id: issue.holdings[view.list_id].factors}
            )
        pre_open.samples.pop(view.list_id, None)
    if (view.list_id == TOPIX or view.slot) and not _can_place_all(pre_open, view):
        _report_unplaced(pre_open, task, row.index, view)
    pre_open.starting.append(row.index)


def _can_place_all(pre_open: PreOpen, view: View) -> bool:
    """Whether every member has what a view reads. Dozens may start on one day, so alike members are asked once."""
    if view.list_id not in pre_open.samples:
        held = (
            (i.holdings[view.list_id].factors, i.sector) for i in pre_open.members_of(view.list_id).values()
        )
        alike = {
            (factors.size, factors.value_fraction is None, sector): (factors, sector)
            for factors, sector in held
        }
        pre_open.samples[view.list_id] = list(alike.values())
    return not any(
        lacking_column(view, factors) or view.cannot_place(factors.size, sector)
        for factors, sector in pre_open.samples[view.list_id]
    )


def _report_unplaced(pre_open: PreOpen, task: Task, name: str, view: View) -> None:
    held = {code: i.holdings[view.list_id].factors for code, i in pre_open.members_of(view.list_id).items()}
    lacking: dict[str, list[str]] = {}
    for code, factors in held.items():
        if column := lacking_column(view, factors):
            lacking.setdefault(column, []).append(code)
    for column, codes in lacking.items():
        cause = f"{name} starts on {pre_open.day} and reads {column}, which {some(codes)} lack"
        pre_open.findings.append(Finding("impossible", (task.position,), cause, f"give each its {column}"))
    if not lacking:
        warn_if_unplaced(pre_open, task.position, [name], held)


def _defined(pre_open: PreOpen, name: str) -> Index:
    if name not in pre_open.state.core.indices:
        raise CannotApplyError(f"the definition of {name} was withdrawn", "", "lapsed")
    return pre_open.state.core.indices[name]
