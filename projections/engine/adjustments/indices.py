"""Indices starting, changing edition and ending, and the tax rate."""

from ledger.events import IndexDefined, IndexTerminated, RulebookChanged, TaxRateSet
from projections.engine.adjustments.membership import lacking_column
from projections.engine.state.opening import CannotApplyError, Opening
from projections.engine.state.records import Finding, Index, Task
from projections.rules.views import TOPIX, view_of
from projections.words import some


def set_tax(opening: Opening, task: Task, row: TaxRateSet) -> None:
    opening.state.core.tax_rates[row.date] = row.rate


def change_rulebook(opening: Opening, task: Task, row: RulebookChanged) -> None:
    _defined(opening, row.index).editions.append((opening.day, row.rulebook))


def end_index(opening: Opening, task: Task, row: IndexTerminated) -> None:
    _defined(opening, row.index).running = False


def start_index(opening: Opening, task: Task, row: IndexDefined) -> None:
    """The bases are set at the close."""
    members = view_of(row.index).members
    lacking: dict[str, list[str]] = {}
    for code, issue in opening.members_of(members).items() if members == TOPIX else ():
        if column := lacking_column(row.index, issue.holdings[members].terms):
            lacking.setdefault(column, []).append(code)
    for column, codes in lacking.items():
        cause = f"{row.index} starts on {opening.day} and reads {column}, which {some(codes)} lack"
        opening.findings.append(Finding("impossible", (task.position,), cause, f"give each its {column}"))
    opening.starting.append(row.index)


def _defined(opening: Opening, name: str) -> Index:
    if name not in opening.state.core.indices:
        raise CannotApplyError(f"the definition of {name} was withdrawn", "", "lapsed")
    return opening.state.core.indices[name]
