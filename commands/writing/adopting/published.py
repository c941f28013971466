"""Picks, from the files that `adopt` is given, the weights and the official values to adopt."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from commands.importing.official_values import official_values
from commands.importing.other_sources import weight_lists
from commands.importing.results import Reading
from commands.writing.adopting.bases import PUBLISHED
from commands.writing.write import today
from ledger.entries import Source
from ledger.errors import InputError, LedgerError, Problem
from ledger.numbers import rounded
from projections.engine.state.state import State
from projections.presentation.words import some
from projections.reconciliation.official import OfficialValue
from projections.reconciliation.sources import WeightList
from projections.rules.views import view_of

_WEIGHTS_TOLERANCE = Fraction(1, 200)


@dataclass(frozen=True)
class Close:
    """One index's official values of one day, by variant. It always has the price index."""

    variants: dict[str, OfficialValue]
    source: Source

    @property
    def price(self) -> OfficialValue:
        return self.variants["price"]


def closes_by_day(reading: Reading) -> dict[date, dict[str, Close]]:
    values, days = official_values(reading), dict[date, dict[str, Close]]()
    for value, source in values:
        if value.variant == "price":
            days.setdefault(value.date, {})[value.index] = Close({}, source)
    for value, _ in values:
        if close := days.get(value.date, {}).get(value.index):
            close.variants[value.variant] = value
    return days


def chosen_weights(state: State, reading: Reading, index: str | None, day: date | None) -> WeightList:
    """`index` and `day` choose among several lists. A basket is dated by the close that its prices are of."""
    lists = weight_lists(reading, None)
    if not lists:
        held = "".join(f" {file.name} holds {file.kind}." for file in reading.files[:1])
        raise LedgerError(
            f"--weights has no weights in it.{held} Give one of JPX's weight files, an ETF's basket, "
            "or a table with the columns date, code and weight"
        )
    if index:
        lists = _of_index(lists, index)
    dated = [(each.date, each.at_its_close(state)) for each in lists if len(lists) == 1 or day]
    chosen = [each for stated, each in dated if day in (None, stated, each.date)]
    if len(chosen) != 1:
        found = some([f"{each.index or each.source} on {each.date}" for each in lists], 4)
        need = f"--weights needs one list of weights{f' for {day}' if day else ''}"
        raise LedgerError(f"{need}, but has: {found}. Give one file, or choose with --index and --date")
    _require_whole(chosen[0])
    if not state.calendar.is_business_day(chosen[0].date) or chosen[0].date > today():
        cause = f"its date, {chosen[0].date}, is a holiday or still to come"
        raise InputError([Problem(chosen[0].source, None, cause, "give the day of the close that it is of")])
    return chosen[0]


def _of_index(lists: Sequence[WeightList], index: str) -> list[WeightList]:
    own = [each for each in lists if each.index in (None, index, view_of(index).list_id)]
    if not own and (index in PUBLISHED or len(lists) > 1):
        cause = f"it has the weights of {some(sorted({each.index or '' for each in lists}))}, not of {index}"
        raise InputError([Problem(lists[0].source, None, cause, "check --index, and the file")])
    return own or list(lists)


def _require_whole(weights: WeightList) -> None:
    total = sum((Fraction(row.weight) for row in weights.rows), Fraction())
    if abs(total - 1) > _WEIGHTS_TOLERANCE:
        cause = f"its weights add up to {rounded(total * 100, 2)}%"
        raise InputError([Problem(weights.source, None, cause, "give the whole file, as it was published")])
