"""Constituents over time, as stretches of closes over which nothing about them changed."""

from collections.abc import Iterator, Sequence
from datetime import date

from projections.engine.loop.day import Day
from projections.engine.state.records import Issue
from projections.export.digits import factor_text, shares_text
from projections.rules.views import View, view_of

Row = tuple[object, ...]


class Stretches:
    """Is shown each day in turn, and gives the rows of `constituents` as their stretches end."""

    def __init__(self, indices: Sequence[str]) -> None:
        self._indices = indices
        self._open: dict[str, dict[str, tuple[date, Row]]] = {}
        self._previous = date.min

    def ended_by(self, day: Day) -> Iterator[Row]:
        running, issues = {figures.index for figures in day.seal.figures}, day.pre_open.issues
        for index in self._indices:
            if index not in running:
                yield from self._end_all(index)
                continue
            # A rectification may have changed any issue, or done away with it.
            is_afresh = index not in self._open or day.rectified_at
            view, members = view_of(index), self._open.setdefault(index, {})
            for code in dict.fromkeys([*issues, *members]) if is_afresh else day.pre_open.changed:
                factors = _values(view, issues[code]) if code in issues else None
                if code in members and members[code][1] != factors:
                    yield self._row(index, code, *members.pop(code))
                if factors and code not in members:
                    members[code] = day.seal.date, factors
        self._previous = day.seal.date

    def remaining(self) -> Iterator[Row]:
        for index in self._indices:
            yield from self._end_all(index)

    def _end_all(self, index: str) -> Iterator[Row]:
        for code, stretch in self._open.pop(index, {}).items():
            yield self._row(index, code, *stretch)

    def _row(self, index: str, code: str, first: date, factors: Row) -> Row:
        return index, code, first.isoformat(), self._previous.isoformat(), *factors


def _values(view: View, issue: Issue) -> Row | None:
    holding = issue.holdings.get(view.list_id)
    if holding is None or not view.holds(holding.index_shares):
        return None
    factors = holding.factors
    multipliers = (
        issue.ffw,
        factors.cap_ratio,
        factors.liquidity_factor,
        factors.transition_factor,
        factors.included,
    )
    return (
        issue.name,
        issue.listed_shares,
        *map(factor_text, multipliers),
        factors.size,
        None if factors.value_fraction is None else factor_text(factors.value_fraction),
        int(issue.is_implied_in(holding)),
        shares_text(view.shares(holding.index_shares)),
    )
