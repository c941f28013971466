"""Seeded sequences of real commands. Set INDEX_LEDGER_SEEDS to run more of them. Odd seeds have signers.

Subjects and due days are worked out here from the manual, and not by the code that makes the list.
"""

from contextlib import closing
from datetime import timedelta
from itertools import groupby

import pytest
from freezegun import freeze_time

from ledger import events
from ledger.log import Log
from ledger.prices import price_rows
from tests.oversight.simulation import DAYS, Simulation
from tests.support.program import run
from tests.support.seeds import seeds


def words_of(event):
    """The subjects that an ordinary input speaks of, and the last day by which it must not have been closed."""
    match event:
        case events.DayPrices():
            return [("price", event.date, code) for code in price_rows([event])], event.date
        case events.DividendAnnounced() if event.kind == "actual" and event.announced >= event.ex_date:
            return [("actual", event.code, event.ex_date)], event.announced.replace(day=28) + timedelta(
                days=33
            )
        case events.DividendAnnounced():
            return [("estimate", event.code, event.ex_date)], event.ex_date
        case events.ActionAnnounced():  # An offering applies on the business day after its date.
            return [("action", event.revises or event.id)], DAYS[DAYS.index(event.date) + 1]
        case events.MemberChanged() if not event.price:
            return [("member", event.index, event.code, event.date, event.change == "add")], event.date
        case events.SecurityOpened():
            return [("security", event.code)], event.date
        case events.MetricsReported() | events.ShareholdersReported():
            return [(type(event), event.code, event.date)], None
        case events.ReviewDecided() if event.kind == "style":
            return [("review", event.year)], event.applies
    return None


def unlisted_second_words(path, listed):
    """The facts' positions of each write that is neither on the list, nor wholly first words that came in time."""
    spoken, closed = set(), None
    not_facts = events.DayClosed, events.WriteSigned, events.InterventionApproved, events.SignerRecorded
    with closing(Log.open(str(path))) as log:
        for _, group in groupby(log.entries(1, log.size()), lambda entry: entry.write_end):
            write = list(group)
            facts = [entry for entry in write if not isinstance(entry.event, not_facts)]
            words = [words_of(entry.event) for entry in facts]
            is_ordinary = closed is None or all(
                word and spoken.isdisjoint(word[0]) and (word[1] is None or word[1] > closed)
                for word in words
            )
            if not is_ordinary and listed.isdisjoint(entry.position for entry in write):
                yield [entry.position for entry in facts]
            spoken.update(subject for word in words if word for subject in word[0])
            closed = max(
                (e.event.date for e in write if isinstance(e.event, events.DayClosed)), default=closed
            )


def restated_levels(simulation, without=()):
    rows = simulation.ask("levels", "--restated", *(word for at in without for word in ("--without", at)))
    return [(row["date"], row["index"], row["variant"], row["restated_level"]) for row in rows]


@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_random_commands_keep_every_promise(seed, tmp_path):
    with freeze_time("2024-04-01", ignore=["numpy", "pandas", "pyarrow"]) as clock:
        simulation, earlier = Simulation(tmp_path, seed, clock, signed=seed % 2 == 1), []
        try:
            for _ in range(15 if seed < 2 else 30):
                simulation.step()
                size = simulation.ask("verify")["events"]
                if not earlier or size > earlier[-1][0]:
                    day = DAYS[simulation.closed + simulation.random.choice((0, 1))]
                    earlier.append((size, day, simulation.answers(day)))
                    known, day, answers = simulation.random.choice(earlier)
                    assert simulation.answers(day, "--known-at", known) == answers, known
                simulation.try_the_next_close()
            simulation.close_come_what_may(DAYS[-1])
            rows = simulation.ask("corrections", "--no-effects")
            listed = {row["position"] for row in rows if row["kind"] != "checked write"}
            levels = restated_levels(simulation)
            for positions in unlisted_second_words(simulation.path, listed):
                assert restated_levels(simulation, positions) == levels, positions
            run("verify", simulation.path)
        finally:
            print(*simulation.told, sep="\n")
