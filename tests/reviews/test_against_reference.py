"""The three periodic reviews against a second implementation, on seeded synthetic markets."""

import pytest

from commands import IndexLedger
from tests.support import reference_reviews as reference
from tests.support.reference_reviews import Verdict
from tests.support.review_market import refill_market, selection_market, style_market
from tests.support.seeds import seeds, soak

SPARSE = "synthetic prices are sparse"
OUT = Verdict("out")


@pytest.fixture
def ledger(tmp_path):
    with IndexLedger.init(tmp_path / "market.db", actor="tester") as ledger:
        yield ledger


def review_and_apply(ledger, market, index, expected):
    """Compares every decision, and returns the proposal with the constituents that should follow."""
    when = market.when
    ledger.record(*market.tables())
    ledger.close(when.base, accept=SPARSE)
    proposal = ledger.review(index, market.year, record=True)
    assert (proposal.base_date, proposal.announced, proposal.applies) == (
        when.base,
        when.announced,
        when.applies,
    )
    found = {d.code: Verdict(*(getattr(d, name) for name in Verdict._fields)) for d in proposal.decisions}
    # An issue that had gone by the base date may be `out`, or not named at all.
    differences = {
        code: (found.get(code), expected.get(code))
        for code in sorted(found | expected)
        if found.get(code, OUT) != expected.get(code, OUT)
    }
    assert not differences
    ledger.close(when.applies, accept=SPARSE)
    return proposal, reference.after(market.rows, index, when, expected)


def constituents(ledger, market, index):
    return {member.code: member for member in ledger.state(index, market.when.applies).constituents}


@pytest.mark.parametrize("rulebook", ["topix-2020", "topix-2023"])
@pytest.mark.parametrize("seed", seeds(10))
def test_style(ledger, seed, rulebook):
    market = style_market(seed, rulebook)
    _, held = review_and_apply(ledger, market, "topix", reference.style(market.rows, market.year, rulebook))
    assert constituents(ledger, market, "topix").keys() == held.keys()
    decided = {code: verdict.value_fraction for code, verdict in held.items() if verdict != OUT}
    for index, absent in (("topix", None), ("topix-value", 0), ("topix-growth", 1)):
        found = constituents(ledger, market, index)
        fractions = {code: found[code].value_fraction for code in found.keys() & decided.keys()}
        assert fractions == {code: fraction for code, fraction in decided.items() if fraction != absent}


@pytest.mark.parametrize(("seed", "first"), [(0, True), (1, False), soak(3, False)])
def test_selection(ledger, seed, first):
    market, index = selection_market(seed, first), "jpx-nikkei-400"
    proposal, held = review_and_apply(
        ledger, market, index, reference.jpx_nikkei_400(market.rows, market.year)
    )
    ratios = {code: member.cap_ratio for code, member in constituents(ledger, market, index).items()}
    assert ratios == {code: verdict.cap_ratio for code, verdict in held.items()}

    # The comparison says little unless every cut bites.
    steps = {decision.step for decision in proposal.decisions}
    assert steps >= {
        "trading value",
        "market value",
        "not reached",
        "override",
        *(f"screen ({s})" for s in "abcdefghi"),
    }
    assert first or "beyond the buffer" in steps
    assert first or any(verdict.rank > 400 and verdict.decision == "keep" for verdict in held.values())
    assert min(ratios.values()) < 1


@pytest.mark.parametrize("seed", seeds(12))
def test_refill(ledger, seed):
    market, index = refill_market(seed), "mothers-core"
    _, held = review_and_apply(ledger, market, index, reference.mothers_core(market.rows, market.year))
    assert constituents(ledger, market, index).keys() == held.keys()
