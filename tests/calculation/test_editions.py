"""An edition's rules follow from its recorded fields, so a copy under a new name calculates and reviews alike."""

import pytest
from msgspec.structs import replace

from commands import IndexLedger
from projections.rules.calculations import Rules, rules_of
from projections.rules.citations import citation
from projections.rules.rulebooks import EDITIONS
from tests.support import random_listings, reference
from tests.support.random_market import write_rows
from tests.support.review_market import refill_market, selection_market, style_market
from tests.support.seeds import seeds, soak

COPIES = {name: f"copy-{number}" for number, name in enumerate(EDITIONS)}
ACCEPT = "a synthetic market"


@pytest.fixture(autouse=True)
def copied_editions(monkeypatch):
    for name, copy in COPIES.items():
        monkeypatch.setitem(EDITIONS, copy, replace(EDITIONS[name], rulebook=copy, title="A copy"))


def under_copies(indices):
    return [row | {"rulebook": COPIES[row["rulebook"]]} for row in indices]


@pytest.mark.parametrize("name", COPIES)
def test_a_copy_has_every_rule_and_citation_of_its_original(name):
    original, copy = EDITIONS[name], EDITIONS[COPIES[name]]
    questions = [ask for n, ask in vars(Rules).items() if callable(ask) and not n.startswith("_")]
    assert questions
    assert [ask(rules_of(3), copy) for ask in questions] == [ask(rules_of(3), original) for ask in questions]
    for cause in ("add", "review", "public_offering", "minor_adjustment"):
        assert citation(copy, cause) == citation(original, cause)


@pytest.mark.parametrize("seed", seeds(3))
def test_copies_give_the_plain_references_figures_for_the_originals(tmp_path, seed):
    market = random_listings.write_market(tmp_path / "originals", seed, days=60)
    write_rows(tmp_path / "copies", market.rows | {"indices": under_copies(market.rows["indices"])})
    with IndexLedger.init(tmp_path / "ledger.db") as ledger:
        ledger.record(tmp_path / "copies")
        ledger.close(market.days[-1], accept=ACCEPT)
        found = {(str(row.date), row.index, row.variant): str(row.level) for row in ledger.levels()}
    expected = reference.levels(tmp_path / "originals")
    assert found == {(row["date"], row["index"], row["variant"]): row["level"] for row in expected}


def decisions(path, market, index):
    with IndexLedger.init(path) as ledger:
        ledger.record(*market.tables())
        ledger.close(market.when.base, accept=ACCEPT)
        proposal = ledger.review(index, market.year)
    return [replace(decision, override_at=None) for decision in proposal.decisions], proposal.thresholds


@pytest.mark.parametrize(
    ("index", "compose"),
    [
        ("topix", lambda: style_market(1, "topix-2020")),
        ("topix", lambda: style_market(1, "topix-2023")),
        soak("topix", lambda: style_market(2, "topix-2023")),
        ("jpx-nikkei-400", lambda: selection_market(0, True)),
        ("mothers-core", lambda: refill_market(1)),
    ],
)
def test_a_copy_reviews_as_its_original_does(tmp_path, index, compose):
    market = compose()
    expected = decisions(tmp_path / "original.db", market, index)
    market.rows["indices"] = under_copies(market.rows["indices"])
    assert expected[0] and decisions(tmp_path / "copy.db", market, index) == expected
