"""Indices starting, changing edition and ending, and the tax rate."""

from ledger.events import IndexDefined, IndexTerminated, RulebookChanged, TaxRateSet
from projections.engine.adjustments.membership import lacking_column
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import Finding, Index, Task
from projections.presentation.words import some
from projections.rules.views import TOPIX, view_of


def set_tax(pre_open: PreOpen, task: Task, row: TaxRateSet) -> None:
    """Sets the rate that the net variant deducts from dividends (JPX IV.2(3))."""
    pre_open.state.core.tax_rates[row.date] = row.rate


def change_rulebook(pre_open: PreOpen, task: Task, row: RulebookChanged) -> None:
    _defined(pre_open, row.index).editions.append((pre_open.day, row.rulebook))


def end_index(pre_open: PreOpen, task: Task, row: IndexTerminated) -> None:
    _defined(pre_open, row.index).running = False


def start_index(pre_open: PreOpen, task: Task, row: IndexDefined) -> None:
    """Checks that an index can start today. Its bases are set at the close."""
    list_id = view_of(row.index).list_id
    lacking: dict[str, list[str]] = {}
    for code, issue in pre_open.members_of(list_id).items() if list_id == TOPIX else ():
        if column := lacking_column(row.index, issue.holdings[list_id].factors):
            lacking.setdefault(column, []).append(code)
    for column, codes in lacking.items():
        cause = f"{row.index} starts on {pre_open.day} and reads {column}, which {some(codes)} lack"
        pre_open.findings.append(Finding("impossible", (task.position,), cause, f"give each its {column}"))
    pre_open.starting.append(row.index)


def _defined(pre_open: PreOpen, name: str) -> Index:
    if name not in pre_open.state.core.indices:
        raise CannotApplyError(f"the definition of {name} was withdrawn", "", "lapsed")
    return pre_open.state.core.indices[name]
