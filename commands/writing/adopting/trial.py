"""The ledger at one close, as it would be with more facts and with every correction in time."""

from collections.abc import Sequence
from datetime import date

from commands.writing.write import Write
from ledger.entries import Fact
from projections.engine.loop.day import lead_in, step
from projections.engine.loop.hindsight import run_again
from projections.engine.loop.intake import take_in
from projections.engine.loop.planning import first_days_of, plan_for
from projections.engine.state.records import Holding
from projections.engine.state.state import State
from projections.rules.views import view_of


class Trial:
    """`day` is closed, or is the first open day. The write's own state is not touched."""

    def __init__(
        self, write: Write, day: date, facts: Sequence[Fact] = (), without: Sequence[int] = ()
    ) -> None:
        state = write.state.fork()
        left_out = first_days_of(state, without)
        state.plan, state.fetch = None, state.fetch.with_draft(write.after, facts)
        for position, fact in enumerate(facts, write.after + 1):
            take_in(state, position, fact.event)
            state.core.position = position
        if state.is_closed(day):
            run_again(state, state.core.position + 1, plan_for(state, left_out), since=day, through=day)
        else:
            lead_in(state, day)
            step(state, day)
        self.state: State = state
        self.day = day

    def holdings(self, list_id: str) -> dict[str, Holding]:
        issues = self.state.book.issues
        return {code: issue.holdings[list_id] for code, issue in issues.items() if issue.is_member(list_id)}

    def market_value(self, index: str) -> int:
        view = view_of(index)
        return self.state.tables[view.list_id].market_values(self.state.prices.last)[view.slot]

    def runs(self, index: str) -> bool:
        return index in self.state.core.indices and self.state.core.indices[index].running
