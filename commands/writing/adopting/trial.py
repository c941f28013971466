"""The ledger at one close, as it would be with more facts and with every correction in time."""

from collections.abc import Sequence
from datetime import date

from commands.writing.write import Write
from ledger.entries import Fact
from projections.engine.scenario import Scenario
from projections.engine.state.records import Holding
from projections.rules.views import view_of


class Trial:
    """`day` is closed, or is the first open day. The write's own state is not touched."""

    def __init__(
        self, write: Write, day: date, facts: Sequence[Fact] = (), without: Sequence[int] = ()
    ) -> None:
        scenario = Scenario(write.state, facts, without)
        if write.state.is_closed(day):
            scenario.restate(since=day, through=day)
        else:
            scenario.run_through(day)
        self.state = scenario.state
        self.day = day

    def holdings(self, list_id: str) -> dict[str, Holding]:
        issues = self.state.book.issues
        return {code: issue.holdings[list_id] for code, issue in issues.items() if issue.is_member(list_id)}

    def market_value(self, index: str) -> int:
        view = view_of(index)
        return self.state.tables[view.list_id].market_values(self.state.prices.last)[view.slot]

    def runs(self, index: str) -> bool:
        return index in self.state.core.indices and self.state.core.indices[index].running
