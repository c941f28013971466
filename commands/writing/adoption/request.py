"""Chooses the day and the indices that an adoption is about."""

from collections.abc import Mapping
from datetime import date

from msgspec.structs import replace

from commands.writing.adoption.plan import Plan, Planner
from commands.writing.adoption.published import Close
from commands.writing.write import Write, today
from ledger.errors import LedgerError
from projections.reconciliation.sources import WeightList
from projections.rules.views import SIZES, TOPIX, TOPIX_FAMILY, WHOLE, View, Views, broad_size

Closes = Mapping[date, Mapping[str, Close]]


class Request:
    """What `adopt` is asked for. It tries the days that could be meant, and gives the plan of one."""

    def __init__(
        self, write: Write, index: str, closes: Closes, rulebook: str | None, views: Views, *, of_all: bool
    ) -> None:
        self._write, self._index, self._closes, self._rulebook = write, index, closes, rulebook
        self._views, self._of_all, self._list_id = views, of_all, views[index].list_id
        self._has_members = write.state.list_rulebook(self._list_id, date.max) is not None
        if rulebook and index in write.state.core.indices:
            raise LedgerError(
                f"{index} is defined already, so leave out --rulebook. A rulebook-changes file moves it"
            )

    def with_weights(self, weights: WeightList, day: date | None) -> Plan:
        """At the weights' own day. If that leaves only style indices that cannot start then, at a later one."""
        index = self._index
        if index == self._list_id:
            plan = self._planner(weights.date, index, with_views=True).plan(weights)
        elif self._has_members:  # The members of a size or style index are TOPIX's, and stay as they are.
            plan = self._planner(weights.date, index, with_views=False).plan(None)
        else:
            lead, weights = _as_first_of_its_list(index, self._views[index], weights)
            plan = self._planner(weights.date, lead, with_views=True).plan(weights)
        if plan.facts or not plan.lacking or day:
            return plan
        later = [each for each in self._latest_days() if each > weights.date]
        return self._first_with_facts(later, new_only=True) or plan

    def of_bases(self, day: date | None, *, new_only: bool) -> Plan:
        """With `new_only`, TOPIX's views that have yet to start are started, and no running index is touched."""
        if not self._has_members:
            raise LedgerError(
                f"the ledger has no members of {self._index} yet. Give its weights with --weights FILE"
            )
        days = [day] if day else self._latest_days()
        if not days:
            raise LedgerError(
                f"--official has no close of {self._index} for a closed day, nor for a first open day with prices"
            )
        if self._of_all:
            plan = self._bases_at(days[0], False)
            return (
                plan
                if plan.facts or not plan.lacking
                else self._first_with_facts(days[1:], new_only=True) or plan
            )
        return self._first_with_facts(days, new_only=new_only) or self._bases_at(days[0], new_only)

    def _first_with_facts(self, days: list[date], *, new_only: bool) -> Plan | None:
        """A later day is tried only while some index lacks what it needs."""
        for day in days:
            plan = self._bases_at(day, new_only)
            if plan.facts or not plan.lacking:
                return plan
        return None

    def _bases_at(self, day: date, new_only: bool) -> Plan:
        with_views = self._of_all or (new_only and self._index == TOPIX)
        return self._planner(day, self._index, with_views=with_views, new_only=new_only).plan(None)

    def _latest_days(self) -> list[date]:
        """The last closed day with an official close, and then the first open day."""
        state = self._write.state
        given = sorted(day for day, closes in self._closes.items() if self._concerns(closes))
        days = [day for day in given if state.day_record(day).seal][-1:]
        return days + [day for day in given if day == state.next_open_day() and state.day_record(day).prices]

    def _concerns(self, closes: Mapping[str, Close]) -> bool:
        return any(self._index in (name, self._list_of(name)) for name in closes)

    def _list_of(self, name: str) -> str:
        """The list whose adoption brings an index with it. Beyond the Style family, that takes `--all`."""
        return self._views[name].list_id if self._of_all or name in TOPIX_FAMILY else name

    def _planner(self, day: date, index: str, *, with_views: bool, new_only: bool = False) -> Planner:
        state, closes = self._write.state, self._closes.get(day, {})
        if not (self._concerns(closes) if new_only else index in closes):
            raise LedgerError(
                f"--official has no close and market value of {index} for {day}, the day to adopt. "
                "Give that day's index file, or a table of date, index, level and market_value"
            )
        if not state.calendar.is_business_day(day) or day > today():
            raise LedgerError(f"{day} is a holiday or still to come, so it has no close to adopt")
        if (first_open := state.next_open_day()) and first_open < day:
            raise LedgerError(
                f"adopting seals {day}, but {first_open} is still open. Close the days before it first"
            )
        if state.core.first_day and day < state.core.first_day:
            raise LedgerError(
                f"the ledger's first day is {state.core.first_day}, after {day}. Give later files"
            )
        chosen = {
            name: close
            for name, close in closes.items()
            if name == index or (with_views and self._list_of(name) == index)
            if not (new_only and name in state.core.indices)
        }
        return Planner(self._write, day, index, chosen, self._rulebook, self._views)


def _as_first_of_its_list(index: str, view: View, weights: WeightList) -> tuple[str, WeightList]:
    """A view of TOPIX brings TOPIX with it, unless the weights are those of one size alone."""
    if (
        index in TOPIX_FAMILY
        and all(row.size for row in weights.rows)
        and (view.part != WHOLE or len({row.size for row in weights.rows}) > 1)
    ):
        return TOPIX, weights
    sizes = {broad_size(SIZES[size]) for size in view.sizes}
    if len(sizes) > 1 or view.part != WHOLE or index not in TOPIX_FAMILY:
        raise LedgerError(
            f"{index} is a part of TOPIX. Adopt topix first, from a file with each issue's size"
        )
    [size] = sizes
    rows = [
        replace(row, size=size, fine_size=row.fine_size if row.size == size else None) for row in weights.rows
    ]
    return index, WeightList(weights.source, weights.sha256, weights.date, index, rows)
