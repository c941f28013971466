"""Whether one fact is at odds with the ledger. The look ahead finds the rest.

A check is a small function that is given the `Context` and a fact, and raises `RefusedError`.
"""

from collections.abc import Callable
from typing import Any

from commands.writing.checks import actions, indices, market
from commands.writing.checks.context import Context, RefusedError, UnknownIssueError
from ledger import events
from ledger.events import AnyEvent

__all__ = ["Checker", "RefusedError", "UnknownIssueError"]

_CHECKS: dict[type, tuple[Callable[[Context, Any], None], ...]] = {
    events.ActionAnnounced: (market.applies_on_an_open_day, *actions.ALL),
    events.DividendAnnounced: (market.applies_on_an_open_day, market.dividend),
    events.SecurityOpened: (market.security,),
    events.ShareholdersReported: (market.shareholders,),
    events.MetricsReported: (Context.require_agreement,),
    events.FinancialsReported: (Context.require_agreement,),
    events.IndexDefined: (
        indices.id_is_free,
        indices.has_a_parent_to_cut,
        indices.names_known_sectors,
        indices.follows_a_fitting_rulebook,
        indices.starts_on_an_open_day,
        indices.has_a_rule_that_can_start,
        indices.has_no_review_of_a_former_rule,
    ),
    events.RulebookChanged: (indices.rulebook_change,),
    events.IndexTerminated: (indices.termination,),
    events.MemberChanged: (indices.member,),
    events.OverrideDecided: (indices.override,),
    events.CalendarCorrected: (market.calendar_day,),
    events.TaxRateSet: (Context.require_agreement,),
}


class Checker(Context):
    """Checks the facts of one import in turn, each against a state that holds those before it."""

    def check(self, fact: AnyEvent) -> None:
        market.within_the_calendar(self, fact)
        for check in _CHECKS.get(fact.__class__, ()):
            check(self, fact)
