"""The reference and the random markets are sound, so that the product can be held against them."""

from pathlib import Path

import pytest

from tests.support import reference
from tests.support.random_market import SHARE_CHANGES, write_market, write_rows
from tests.support.seeds import seeds

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize("case", ["guidebook-example", "eventful-market"])
def test_the_reference_reproduces_the_case_digit_for_digit(case):
    assert reference.levels(CASES / case / "input") == reference.read_csv(CASES / case, "expected-levels")


def test_a_seed_always_gives_the_same_market(tmp_path):
    assert (
        write_market(tmp_path / "a", 7) == write_market(tmp_path / "b", 7) != write_market(tmp_path / "c", 8)
    )


def test_random_markets_have_every_type_of_action_that_the_reference_handles(tmp_path):
    types = {row["type"] for seed in range(3) for row in write_market(tmp_path, seed).rows["actions"]}
    assert types == {
        *SHARE_CHANGES,
        *reference.SPLITS,
        *reference.RIGHTS,
        *reference.EXITS,
        "spin_off",
        "ffw_change",
    }


@pytest.mark.parametrize("seed", seeds(2))
def test_no_index_of_a_random_market_is_ever_empty(tmp_path, seed):
    write_market(tmp_path, seed)
    rows = reference.levels(tmp_path)
    assert len({row["index"] for row in rows}) == 21
    assert all(int(row["constituents"]) > 0 for row in rows)


@pytest.mark.parametrize("seed", seeds(2))
def test_the_reference_uses_nothing_announced_on_or_after_the_day(tmp_path, seed):
    market = write_market(tmp_path / "all", seed)
    day = market.days[70].isoformat()
    known = {
        kind: [row for row in rows if row.get("announced", "") < day] for kind, rows in market.rows.items()
    }
    write_rows(tmp_path / "known", known)
    assert reference.levels(tmp_path / "known", day) == reference.levels(tmp_path / "all", day)
