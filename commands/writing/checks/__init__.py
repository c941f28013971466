"""Whether one fact is new, known already, or at odds with the ledger. The look ahead finds the rest.

A check is a small function that is given the `Context` and a fact, and raises `RefusedError`.
"""

from collections.abc import Callable
from typing import Any

from commands.writing.checks import actions, indices, market
from commands.writing.checks.context import Context, RefusedError, UnknownIssueError
from ledger import events
from ledger.events import AnyEvent
from projections.engine.state import fact_index
from projections.engine.state.state import State

__all__ = ["Checker", "RefusedError", "UnknownIssueError", "recorded_at"]

_CHECKS: dict[type, tuple[Callable[[Context, Any], None], ...]] = {
    events.ActionAnnounced: (market.applies_on_an_open_day, *actions.ALL),
    events.DividendAnnounced: (market.applies_on_an_open_day, market.dividend),
    events.SecurityOpened: (market.security,),
    events.ShareholdersReported: (market.shareholders,),
    events.MetricsReported: (market.metrics,),
    events.FinancialsReported: (market.financials,),
    events.IndexDefined: (
        indices.id_is_free,
        indices.follows_a_fitting_rulebook,
        indices.starts_on_an_open_day,
    ),
    events.RulebookChanged: (indices.rulebook_change,),
    events.IndexTerminated: (indices.termination,),
    events.MemberChanged: (indices.member,),
    events.OverrideDecided: (indices.override,),
    events.CalendarCorrected: (market.calendar_day,),
    events.TaxRateSet: (market.tax_rate,),
}


def recorded_at(state: State, fact: AnyEvent) -> int | None:
    """The position of the very same fact, if the ledger has it."""
    if isinstance(fact, events.DividendAnnounced):
        dividend = state.dividend(fact.code, fact.ex_date)
        return next((row.position for row in dividend.rows if row.notice == fact), None) if dividend else None
    if isinstance(fact, events.ActionAnnounced):
        file = state.action_record(fact.id)
        return file.position if file and file.action == fact else None
    filed = fact_index.beside(state, fact)
    if isinstance(fact, events.CalendarCorrected | events.TaxRateSet):  # These can be set back again.
        filed = [other for other in filed if getattr(other.fact, "date", None) == fact.date][-1:]
    return next((other.position for other in filed if other.fact == fact), None)


class Checker(Context):
    """Checks the facts of one import in turn, each against a state that holds those before it."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._members_rows: dict[AnyEvent, int] = {}
        self._rows_read: dict[tuple[int, str], int] = {}

    def check(self, fact: AnyEvent) -> None:
        market.within_the_calendar(self, fact)
        for check in _CHECKS.get(fact.__class__, ()):
            check(self, fact)

    def recorded_at(self, fact: AnyEvent) -> int | None:
        """An issue has a members row for every index that holds it, so those are not searched one by one."""
        if not isinstance(fact, events.MemberChanged):
            return recorded_at(self.state, fact)
        filed, place = fact_index.beside(self.state, fact), (fact.date.year, fact.code)
        for other in filed[self._rows_read.get(place, 0) :]:
            self._members_rows.setdefault(other.fact, other.position)
        self._rows_read[place] = len(filed)
        return self._members_rows.get(fact)
