"""The quick ways to effects and gaps give what the plain ones do, on seeded sequences of real commands."""

from datetime import date

import pytest
from freezegun import freeze_time

from commands import IndexLedger
from projections.engine.loop.hindsight import revisions_of
from projections.engine.loop.valuation import standing_figures
from projections.engine.scenario import Scenario, state_at
from projections.queries.restated import differing, gaps, gaps_in
from tests.oversight.simulation import DAYS, Simulation
from tests.support.seeds import seeds


class LatestState:
    """Stands in for the playback: the latest state, unless a later rectification has rewritten it."""

    def __init__(self, state):
        self.state = state

    def at(self, position):
        is_rewritten = max(self.state.rectifications, default=0) > position
        return state_at(self.state, position) if is_rewritten else self.state


def plain_close_without(state, day, left_out, taken_up=(), instead=()):
    scenario = Scenario(state, instead, {*left_out, *revisions_of(state, left_out)})
    scenario.restate(since=day, through=day, left_alone=state.backdated_facts.keys() - taken_up)
    return standing_figures(scenario.state if state.is_closed(day) else scenario.run_through(day))[0]


@pytest.mark.parametrize("seed", seeds(3))
def test_effects_and_gaps_are_those_of_a_full_restatement(seed, tmp_path, monkeypatch):
    with freeze_time("2024-04-01", ignore=["numpy", "pandas", "pyarrow"]) as clock:
        simulation = Simulation(tmp_path, 100 + seed, clock, signed=False)
        for day in DAYS[4:36:4]:
            for _ in range(5):
                simulation.record()
            simulation.step()
            if DAYS.index(day) > simulation.closed:
                simulation.close_come_what_may(day)
                simulation.find_the_last_close()

    with IndexLedger(simulation.path) as ledger:
        quick = list(ledger.interventions())
        monkeypatch.setattr("projections.interventions.effects.Playback", LatestState)
        monkeypatch.setattr("projections.interventions.effects.close_without", plain_close_without)
        assert quick == list(ledger.interventions())
        assert any(row.effects for row in quick)
        widest = ledger._reading(None, lambda reader: gaps_in(reader, DAYS[3], date.max))
        assert widest == ledger._reading(None, lambda reader: gaps(differing(reader, DAYS[3])))
