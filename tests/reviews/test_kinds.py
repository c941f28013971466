"""A kind of review is one module and one entry in the table, and `verify` compares whatever it decides."""

import sys
from datetime import date
from decimal import Decimal
from importlib import import_module
from types import SimpleNamespace
from typing import get_args

import pytest
from msgspec.structs import replace

from ledger.errors import LedgerError
from ledger.events import Decision, ReviewKind
from projections.queries.reviews import scheduled
from projections.reviews.inputs import Outcome
from projections.reviews.proposal import decided, propose
from projections.reviews.recheck import changed_decisions, differences
from projections.rules.review_kinds import BASE_MONTHS, KINDS, Kind
from tests.support.versions import market_under

DECISION = Decision("1001", "keep", "a step", "a reason")


def test_every_kind_that_a_ledger_may_hold_is_registered_with_its_module():
    assert set(KINDS) == set(get_args(ReviewKind))
    assert all(callable(import_module(f"projections.reviews.{k.module}").review) for k in KINDS.values())
    assert {3, 6, 8, 9, 12} <= BASE_MONTHS


@pytest.mark.parametrize("field", sorted(set(Decision.__struct_fields__) - {"reason"}))
def test_every_field_of_a_decision_is_compared(field):
    assert changed_decisions([replace(DECISION, **{field: "other"})], [DECISION], with_steps=True)


def test_a_field_that_is_added_later_is_compared_and_a_reason_is_not():
    class Wider(Decision, frozen=True):
        colour: str | None = None

    red, blue = (Wider("1001", "keep", "a step", colour, colour=colour) for colour in ("red", "blue"))
    assert changed_decisions([red], [blue]) == [
        "1001 is recorded as keep, colour red, but the inputs give keep, colour blue"
    ]
    assert not changed_decisions([replace(DECISION, reason="other words")], [DECISION], with_steps=True)


def test_an_index_may_hold_a_second_periodic_kind(market, monkeypatch):
    def review(inputs, overrides):
        return Outcome({c: Decision(c, "keep", "half", "", cap_ratio=Decimal("0.5")) for c in inputs.members})

    kind = Kind(name="halving", module="halving", held_by=lambda list_id, _: True, months=(7,), lead=1)
    monkeypatch.setitem(KINDS, "halving", kind)
    monkeypatch.setitem(sys.modules, "projections.reviews.halving", SimpleNamespace(review=review))
    market.open().close("2021-07-01")
    state = market.ledger._reading(None, lambda reader: reader.scratch_state())

    assert scheduled(state, "topix", 2021, None, None, ()).kind == "style"
    schedule = scheduled(state, "topix", 2021, None, None, (), "halving")
    dates = schedule.base_date, schedule.announced, schedule.applies
    assert list(map(str, dates)) == ["2021-06-30", "2021-07-07", "2021-07-30"]
    recorded = decided(schedule, propose(state, schedule))
    assert recorded.decisions and not differences(state, recorded)
    assert len(differences(state, replace(recorded, decisions=recorded.decisions[1:]))) == 1
    with pytest.raises(LedgerError, match="It has: style, size, halving"):
        scheduled(state, "topix", 2021, None, None, (), "refill")


@pytest.mark.parametrize(("calculation", "is_found"), [(2, False), (3, True)])
def test_a_step_is_held_to_the_rule_from_calculation_3(tmp_path, calculation, is_found):
    market = market_under(calculation, tmp_path)
    market.open(rulebook="jpx-nikkei-400-2020", index="jpx-nikkei-400").close("2021-06-02")
    with market.ledger as ledger:
        state = ledger._reading(None, lambda reader: reader.scratch_state())
        schedule = scheduled(state, "jpx-nikkei-400", None, None, date(2021, 6, 10), ())
        review = decided(schedule, propose(state, schedule))
        forged = replace(review, decisions=tuple(replace(d, step="override") for d in review.decisions))
        assert not differences(state, review)
        assert bool(differences(state, forged)) == is_found
